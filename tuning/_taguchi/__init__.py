"""Taguchi's method: orthogonal arrays, their analysis, and the tuner that runs them."""
