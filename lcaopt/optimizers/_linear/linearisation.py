"""A linear model of the objective and of the black-box constraints, from differences, and its linear program."""

from collections.abc import Generator
from typing import NamedTuple, TypeVar

import numpy as np

from lcaopt._space.space import Mask
from lcaopt._support.values import Floats
from lcaopt.optimizers._linear import highs
from lcaopt.optimizers._linear.region import Region

_MOST_NUMBERS = 2**20  # in a batch of points

T = TypeVar("T")


class Outputs(NamedTuple):
    """For each point of a batch."""

    points: Floats
    """Only a single point comes back, since the user's `x0` or repair may have changed it."""
    values: Floats
    """The objective's value, and then those of the black-box constraints, as g <= 0."""
    violations: Floats


Steps = Generator[Floats, Outputs, T]
"""A procedure that yields batches of points, and is sent their outputs."""


class Point(NamedTuple):
    x: Floats
    values: Floats
    violation: float

    def is_like(self, other: "Point") -> bool:
        """Whether all its outputs are defined, and are as many as those of the other point."""
        return len(self.values) == len(other.values) and bool((np.abs(self.values) < 1e100).all())


def evaluate(x: Floats) -> Steps[Point]:
    outputs = yield x[np.newaxis]
    return Point(outputs.points[0], outputs.values[0], float(outputs.violations[0]))


def measure_slopes(
    region: Region, point: Point, entries: np.ndarray, share: float, is_two_sided: bool
) -> Steps[Floats]:
    """For each of these entries and each output: the slope above the point, and that below it.

    A whole variable steps by 1, and a real one by this share of its range. A side that has no room, that is not asked
    for or that is undefined takes the slope of the other.
    """
    x = point.x[entries]
    step = np.where(region.is_integer[entries], 1.0, share * region.width[entries])
    above = np.minimum(x + step, region.upper[entries])
    below = np.maximum(x - step, region.lower[entries])
    has_room = np.array([above - x, x - below]) > 0.01 * step
    is_first = np.array([above - x >= 0.99 * (x - below), above - x < 0.99 * (x - below)])
    slopes = np.full((2, len(entries), len(point.values)), np.nan)
    for wanted in (has_room & (is_first | is_two_sided), has_room & ~(is_first | is_two_sided)):
        sides, places = np.nonzero(wanted & np.isnan(slopes[:, :, 0]).all(axis=0))
        targets = np.where(sides == 0, above[places], below[places])
        values = yield from _probe(point, entries[places], targets)
        with np.errstate(all="ignore"):
            slopes[sides, places] = (values - point.values) / (targets - x[places])[:, np.newaxis]
        slopes[~(np.abs(slopes) < 1e150).all(axis=2)] = np.nan
    return np.nan_to_num(np.where(np.isnan(slopes), slopes[::-1], slopes))


def _probe(point: Point, entries: np.ndarray, targets: Floats) -> Steps[Floats]:
    """The outputs where one entry at a time is changed."""
    values = np.full((len(entries), len(point.values)), np.nan)
    size = max(1, _MOST_NUMBERS // point.x.size)
    for first in range(0, len(entries), size):
        rows = np.arange(first, min(first + size, len(entries)))
        points = np.tile(point.x, (len(rows), 1))
        points[rows - first, entries[rows]] = targets[rows]
        outputs = yield points
        if outputs.values.shape[1] == values.shape[1]:
            values[rows] = outputs.values
    return values


def predict(point: Point, slopes: Floats, x: Floats) -> Floats:
    change = x - point.x
    return point.values + np.maximum(change, 0) @ slopes[0] + np.minimum(change, 0) @ slopes[1]


def program_for(region: Region, point: Point, slopes: Floats, lower: Floats, upper: Floats) -> highs.Program:
    """The model's best point within these bounds. Its first variables are x, and its last rows the black boxes'.

    Where the objective is steeper above the point than below it, a further variable has the excess over the point.
    A black-box constraint may be missed at a high price, since its model may have no feasible point.
    """
    from scipy.sparse import csr_array, vstack

    n = point.x.size
    bend = slopes[0, :, 0] - slopes[1, :, 0]
    kinks = np.flatnonzero((bend > 1e-9 * np.abs(slopes[:, :, 0]).sum(axis=0)) & (lower < point.x) & (point.x < upper))
    means = slopes.mean(axis=0)
    costs = np.where(lower >= point.x, slopes[0, :, 0], np.where(upper <= point.x, slopes[1, :, 0], means[:, 0]))
    costs[kinks] = slopes[1, kinks, 0]
    program = region.program(costs)._replace(lower=lower, upper=upper)
    jacobian = means[:, 1:].T
    extra = len(kinks) + len(jacobian)
    if not extra:
        return program
    reach = np.abs(jacobian) @ (upper - lower)
    prices = 1e3 * max(float(np.abs(costs) @ (upper - lower)), 1e-100) / np.where(reach > 0, reach, 1.0)
    units = csr_array((np.ones(len(kinks)), kinks, np.arange(len(kinks) + 1)), shape=(len(kinks), n))
    matrix = vstack((region.matrix, units, csr_array(jacobian)), format="csr")
    matrix.resize((matrix.shape[0], n + extra))
    rows = region.matrix.shape[0] + np.arange(extra)
    excesses = csr_array((np.ones(extra), (rows, n + np.arange(extra))), shape=matrix.shape)
    return highs.Program(
        costs=np.concatenate((costs, bend[kinks], prices)),
        matrix=matrix - excesses,
        row_lower=np.append(region.row_lower, np.full(extra, -np.inf)),
        row_upper=np.concatenate(
            (region.row_upper, point.x[kinks], jacobian @ point.x - point.values[1:] - 1e-12 * reach)
        ),
        lower=np.append(lower, np.zeros(extra)),
        upper=np.append(upper, np.full(extra, np.inf)),
        is_integer=np.append(region.is_integer, np.zeros(extra, bool)),
    )


def within_flips(program: highs.Program, x: Floats, is_binary: Mask, most: int) -> highs.Program:
    """Local branching (Fischetti and Lodi, 2003): at most so many of the two-valued variables may change."""
    from scipy.sparse import csr_array, vstack

    entries = np.flatnonzero(is_binary)
    signs = np.where(x[entries] > program.lower[entries], -1.0, 1.0)
    row = csr_array((signs, entries, [0, len(entries)]), shape=(1, program.matrix.shape[1]))
    return program._replace(
        matrix=vstack((program.matrix, row), format="csr"),
        row_lower=np.append(program.row_lower, -np.inf),
        row_upper=np.append(program.row_upper, most + signs @ x[entries]),
    )
