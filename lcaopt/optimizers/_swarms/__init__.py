"""Particle swarms, the grey wolf optimizer and the bee colony."""
