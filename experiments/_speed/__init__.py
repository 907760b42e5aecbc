"""What `experiments.speed` times, and how."""
