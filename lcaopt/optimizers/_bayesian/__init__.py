"""Bayesian optimisation, for objectives that are too costly for more than a few hundred evaluations."""
