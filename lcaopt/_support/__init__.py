"""What all packages share. It imports nothing else of lcaopt, and is the only private part that the others may use."""
