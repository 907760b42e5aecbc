"""The one pool of processes, and sending functions to it."""
