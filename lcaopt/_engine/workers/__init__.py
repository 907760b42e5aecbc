"""Evaluating the points of a run on workers."""
