"""Optuna as a tuner, and the storage of its studies."""
