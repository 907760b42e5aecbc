"""How far constraint values lie outside their limits. Both drivers add in this order, so they agree to the bit.

Some optimizers get each constraint's value too, in the standard form g <= 0. A point has one g for each finite limit:
for each constraint, first `value - upper`, then `lower - value`. So an equality, widened by its tolerance, has two.
"""

from collections.abc import Sequence

import numpy as np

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


@compiled
def extend_standard_form(row: Floats, values: Floats, lower: Floats, upper: Floats) -> Floats:
    """A point's row of g, with those of one more constraint. `excess` has checked the number of its values."""
    longer = np.empty(row.size + 2 * values.size)
    count = row.size
    for k in range(count):
        longer[k] = row[k]
    for sign, limits in ((1.0, upper), (-1.0, lower)):
        for i in range(values.size):
            limit = limits[min(i, limits.size - 1)]
            if abs(limit) < np.inf:
                longer[count] = sign * (values[i] - limit)
                count += 1
    return longer[:count]


def standard_form(rows: Floats, lower: Floats, upper: Floats) -> Floats:
    """The same for one constraint at many points."""
    lower, upper = (np.broadcast_to(limits, rows.shape[1]) for limits in (lower, upper))
    has_upper = np.isfinite(upper)
    has_lower = np.isfinite(lower)
    return np.hstack((rows[:, has_upper] - upper[has_upper], -(rows[:, has_lower] - lower[has_lower])))


@compiled
def put_row(matrix: Floats, i: int, row: Floats) -> Floats:
    """The g of a batch, with those of point `i`. The first point with any sets the width, and other widths get NaN."""
    if matrix.shape[1] == 0 and row.size > 0:
        matrix = np.empty((len(matrix), row.size))
        for k in range(matrix.size):
            matrix.flat[k] = np.nan
    if row.size == matrix.shape[1]:
        for k in range(row.size):
            matrix[i, k] = row[k]
    return matrix


def stack_rows(rows: Sequence[Floats | None]) -> Floats:
    matrix = np.empty((len(rows), 0))
    for i, row in enumerate(rows):
        if row is not None:
            matrix = put_row(matrix, i, row)
    return matrix
