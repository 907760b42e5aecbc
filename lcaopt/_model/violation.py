"""How far constraint values lie outside their limits. Both drivers add in this order, so they agree to the bit."""

from lcaopt._jit.compile import compiled
from lcaopt._support.checks import InputError
from lcaopt._support.values import Floats


@compiled
def excess(values: Floats, lower: Floats, upper: Floats) -> float:
    """The summed distance of `values` from their limits, or NaN if one is NaN. One pair of limits serves for all."""
    if lower.size != 1 and lower.size != values.size:
        raise InputError("a constraint returned another number of values than it has limits; make them agree")
    total = 0.0
    for i in range(values.size):
        k = min(i, lower.size - 1)
        if values[i] < lower[k]:
            total += lower[k] - values[i]
        elif not values[i] <= upper[k]:
            total += values[i] - upper[k]
    return total


@compiled
def add_excess(rows: Floats, lower: Floats, upper: Floats, totals: Floats) -> None:
    for i in range(len(rows)):
        totals[i] += excess(rows[i], lower, upper)
