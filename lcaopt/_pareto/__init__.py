"""Pareto dominance, the archive of a front, its thinning and its hypervolume."""
