"""Genetic algorithms, for one objective and for several."""
