"""Tune any optimizer's parameters, with a Taguchi design or with Optuna."""

from tuning._setup import Setup
from tuning._taguchi.analysis import Analysis, analyse
from tuning._taguchi.arrays import OrthogonalArray, orthogonal_array
from tuning._tune import Tuning, compare_tuners, tune_optuna, tune_taguchi

__all__ = [
    "Analysis",
    "OrthogonalArray",
    "Setup",
    "Tuning",
    "analyse",
    "compare_tuners",
    "orthogonal_array",
    "tune_optuna",
    "tune_taguchi",
]
