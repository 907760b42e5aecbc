"""The ways in: whole runs, ask and tell, and checkpoints."""
