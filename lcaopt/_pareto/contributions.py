"""The hypervolume that one point adds to others, for use in compiled loops. Lower is better in every objective.

It is exact for two and three objectives. For more, it is estimated along fixed directions, as in Shang, Ishibuchi and
Ni, R2-based hypervolume contribution approximation (2020), and is then right up to a constant factor.
"""

import math

import numpy as np

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt._model.ranking import Indices
from lcaopt._support.values import Floats

_DIRECTIONS = 64


def open_meter(most_points: int, objectives: int, reference: float) -> State:
    """Room to measure in. The reference point has the same value in each objective."""
    directions = np.abs(np.random.default_rng(0).standard_normal((objectives, _DIRECTIONS)))
    return State(
        reference=float(reference),
        slopes=np.linalg.norm(directions, axis=0) / directions,
        lengths=np.zeros((2, _DIRECTIONS)),
        stairs=np.zeros((2, most_points + 2)),
    )


@compiled
def contribution(meter: State, points: Floats, i: int, others: Indices, count: int) -> float:
    """The volume that point `i` dominates and the first `count` of `others` do not. It may be among them.

    They must be sorted by the last objective.
    """
    for k in range(points.shape[1]):
        if points[i, k] >= meter.reference:
            return 0.0
    if points.shape[1] > 3:
        return _estimate(meter, points, i, others, count)
    return _sweep(meter, points, i, others, count)


@inlined
def _sweep(meter: State, points: Floats, i: int, others: Indices, count: int) -> float:
    """Go up the third objective. The area that is left to the point lies under stairs, which each other point cuts."""
    xs = meter.stairs[0]
    ys = meter.stairs[1]
    left, bottom = points[i, 0], points[i, 1]
    is_flat = points.shape[1] == 2
    level = 0.0 if is_flat else points[i, 2]
    top = 1.0 if is_flat else meter.reference
    xs[0], ys[0] = left, meter.reference
    xs[1], ys[1] = meter.reference, bottom
    steps = 2
    volume = 0.0
    for place in range(count):
        other = others[place]
        x = max(points[other, 0], left)
        y = max(points[other, 1], bottom)
        if x >= xs[steps - 1] or y >= ys[0] or other == i:
            continue
        height = level if is_flat else min(max(points[other, 2], level), top)
        if height > level:
            volume += _area(xs, ys, steps, bottom) * (height - level)
            level = height
        steps = _cut(xs, ys, steps, x, y)
        if steps == 1:
            return volume
    return volume + _area(xs, ys, steps, bottom) * (top - level)


@inlined
def _area(xs: Floats, ys: Floats, steps: int, bottom: float) -> float:
    area = 0.0
    for step in range(steps - 1):
        area += (xs[step + 1] - xs[step]) * (ys[step] - bottom)
    return area


@inlined
def _cut(xs: Floats, ys: Floats, steps: int, x: float, y: float) -> int:
    """Add a corner to stairs that go down from left to right, and return how many they then have."""
    first = 0
    while xs[first] < x:
        first += 1
    if (first > 0 and ys[first - 1] <= y) or (xs[first] == x and ys[first] <= y):
        return steps
    stop = first
    while stop < steps and ys[stop] >= y:
        stop += 1
    shift = first + 1 - stop
    for moved in range(steps - stop):
        step = steps - 1 - moved if shift > 0 else stop + moved
        xs[step + shift] = xs[step]
        ys[step + shift] = ys[step]
    xs[first] = x
    ys[first] = y
    return steps + shift


@inlined
def _estimate(meter: State, points: Floats, i: int, others: Indices, count: int) -> float:
    """Along each direction from the point, how far it is to the reference box's edge or into another's volume."""
    slopes = meter.slopes
    free = meter.lengths[0]
    reach = meter.lengths[1]
    for w in range(free.size):
        free[w] = math.inf
        for k in range(len(slopes)):
            free[w] = min(free[w], (meter.reference - points[i, k]) * slopes[k, w])
    for place in range(count):
        if others[place] == i:
            continue
        for w in range(free.size):
            reach[w] = 0.0
        for k in range(len(slopes)):
            gap = points[others[place], k] - points[i, k]
            if gap > 0:
                for w in range(free.size):
                    reach[w] = gap * slopes[k, w] if gap * slopes[k, w] > reach[w] else reach[w]
        for w in range(free.size):
            free[w] = reach[w] if reach[w] < free[w] else free[w]
    total = 0.0
    for length in free:
        total += length ** len(slopes)
    return total / free.size
