"""Short seeded runs of every kind. Their released outcomes are in data/seeded_outcomes.json."""

import itertools
import math
import random

from scipy.optimize import LinearConstraint

import lcaopt
from lcaopt import Binary, Choice, Integer, Permutation, Real

BOX = [(-3, 5)] * 4
MIXED = [Real("rate", 0.01, 100, log=True), Choice("c", ["a", "b", "c"]), Binary("b", size=3), Permutation("p", 4)]


def ripples(x):
    """In plain Python, whose sums are the same on every processor."""
    return math.fsum((k + 1) * (v - 0.7) * (v - 0.7) + 3 * abs(v - round(v)) for k, v in enumerate(x.tolist()))


def tour(order):
    return float(sum(abs(a * a % 11 - b * b % 13) for a, b in itertools.pairwise(order)))


def noisy():
    noise = random.Random(1)
    return lambda x: ripples(x) + noise.random()


def cases():
    limited = {"constraints": lambda x: 4 - math.fsum(x), "x0": [2] * 5}
    return {
        "plain": (ripples, BOX, {}),
        "constrained": (ripples, [Integer("k", -2, 6), *BOX], limited),
        "linear": (ripples, BOX, {"constraints": LinearConstraint([[1, 2, 0, 1], [0, 1, -1, 0]], [5, 0.5], 9)}),
        "equality": (ripples, BOX, {"constraints": LinearConstraint([1] * 4, 1, 1), "equality_tolerance": 0.1}),
        "order": (tour, [Permutation("order", 12)], {}),
        "mixed": (ripples, MIXED, {}),
        "cache": (ripples, [Integer("k", 0, 6, size=4)], {"cache": True}),
        "noisy": (noisy(), BOX, {"noisy": True, "patience": 150}),
    }


def outcome(optimizer, case, objectives=1):
    """The number of batches, and the best point or the mean point of the front."""
    f, bounds, options = cases()[case]
    if objectives == 1:
        result = lcaopt.minimize(f, bounds, optimizer, max_evals=400, seed=7, **options)
        return [result.nit, *result.x.tolist()]
    front = lcaopt.pareto(
        lambda x: (f(x), f(x[::-1] + 1)), bounds, optimizer, senses=["min"] * 2, max_evals=400, seed=7, **options
    )
    return [front.nit, *(front.x.sum(axis=0) / max(1, len(front))).tolist()]
