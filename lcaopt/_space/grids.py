"""The values of a variable with a `step`. Each is a quotient of two whole numbers, so 10.3 is not 10.299999."""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from lcaopt._support.values import Floats

FIRST, STEP, DENOMINATOR, LAST = range(4)
"""The columns of a grid. Its value number k, from 0 to LAST, is (FIRST + k * STEP) / DENOMINATOR."""

NEAR = 1e-6  # the share of a step by which a value may miss the grid, and still count as on it


@lru_cache(maxsize=1024)
def grid_of(low: float, high: float, step: float) -> tuple[float, float, float, float]:
    first, size = _as_meant(low), _as_meant(step)
    last = math.floor((_as_meant(high) - first) / size + NEAR)
    denominator = math.lcm(first.denominator, size.denominator)
    if max(1.0, float(abs(first) + last * size)) * min(denominator, 2**54) > 2**53:
        return low, step, 1.0, float(last)
    return float(first * denominator), float(size * denominator), float(denominator), float(last)


def _as_meant(number: float) -> Fraction:
    """One tenth for 0.1, and one third for 1 / 3."""
    simple = Fraction(number).limit_denominator(10_000)
    return simple if float(simple) == number else Fraction(repr(number))


def values_at(grids: Floats, numbers: Floats) -> Floats:
    """`grids` has a row for each entry on the last axis."""
    return (grids[:, FIRST] + numbers * grids[:, STEP]) / grids[:, DENOMINATOR]  # type: ignore[no-any-return]


def numbers_of(grids: Floats, values: Floats) -> Floats:
    """They are not yet rounded."""
    return (values * grids[:, DENOMINATOR] - grids[:, FIRST]) / grids[:, STEP]  # type: ignore[no-any-return]


def nearest_values(grids: Floats, values: Floats) -> Floats:
    return values_at(grids, np.clip(np.round(numbers_of(grids, values)), 0, grids[:, LAST]))
