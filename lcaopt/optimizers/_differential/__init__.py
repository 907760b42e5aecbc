"""Differential evolution, plain and adaptive."""
