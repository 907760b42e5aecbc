"""What the case studies of the five papers are made of."""
