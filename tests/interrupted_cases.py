"""Calls of `auto` that were killed under release 0.2. Their checkpoints are nearly all journal, over several phases."""

import numpy as np
from scipy.optimize import LinearConstraint

import lcaopt
from lcaopt import Binary, Integer, Permutation, Real


def bumps(x):
    return float(np.sum((np.arange(x.size) + 1) * (x - 0.7) ** 2 + np.cos(5 * x)))


def two_aims(x):
    return bumps(x), bumps(x - 1)


BOX = [(-3, 5)] * 3
CASES = {  # the variables, the options, and the number of evaluations that were made
    "short": (BOX, {"max_evals": 60}, 45),
    "numbers": ([Integer("k", 0, 9, size=12)], {"max_evals": 500}, 420),
    "linear": ([Binary("y", size=4), Real("x", 0, 2, size=4)], {"constraints": LinearConstraint([1] * 8, 3, 3)}, 280),
    "order": ([Permutation("order", 30)], {"x0": range(30)}, 200),
    "front": (BOX, {"senses": ["min", "min"], "constraints": LinearConstraint([1, 1, 1], ub=3)}, 280),
}


def call(case, path, before_each):
    variables, options, _ = CASES[case]
    search, function = (lcaopt.pareto, two_aims) if "senses" in options else (lcaopt.minimize, bumps)

    def objective(x):
        before_each()
        return function(x)

    return search(objective, variables, checkpoint=path, **{"max_evals": 300, "seed": 1} | options)
