"""Choosing among points of which none dominates another. Lower is better in every objective."""

import heapq

import numpy as np

from lcaopt._jit.compile import compiled
from lcaopt._jit.state import State
from lcaopt._model.ranking import Indices
from lcaopt._pareto.contributions import contribution, open_meter
from lcaopt._pareto.hypervolume import REFERENCE
from lcaopt._pareto.penalties import without_penalties
from lcaopt._space.space import Mask
from lcaopt._support.values import Floats

_LARGEST = 1e308
_STEEPEST = 100  # a trade-off beyond this ratio marks an outlier, which does not count for a front's range
_CHOICE = 10  # points to choose from, for each that is chosen


def is_nondominated(values: Floats) -> Mask:
    """Of equal points, only the first counts."""
    if len(values) < 2:
        return np.ones(len(values), bool)
    if values.shape[1] == 2:  # in a third of moocore's time, which matters beside a compiled objective
        return _sweep(np.ascontiguousarray(values), np.argsort(values[:, 0]))  # type: ignore[no-any-return]
    import moocore

    if np.isinf(values).any():  # which moocore keeps for itself
        values = np.column_stack([np.unique(column, return_inverse=True)[1] for column in values.T]).astype(float)
    found: Mask = moocore.is_nondominated(values, keep_weakly=True)
    rows = np.flatnonzero(found)
    if len(np.unique(values[rows, 0])) < len(rows):
        found[:] = False
        found[rows[np.unique(values[rows] + 0.0, axis=0, return_index=True)[1]]] = True
    return found


@compiled
def _sweep(values: Floats, order: Indices) -> Mask:
    """In the order of the first objective, a point counts if it is the best so far in the second."""
    found = np.zeros(len(values), np.bool_)
    best = order[0]
    found[best] = True
    for i in order:
        is_tied = values[i, 0] == values[best, 0]
        if values[i, 1] < values[best, 1] or (is_tied and values[i, 1] == values[best, 1] and i < best):
            found[best] = not is_tied
            found[i] = True
            best = i
    return found


def _shares(values: Floats) -> Floats:
    """Each finite value as a share of its objective's range."""
    values = np.asfortranarray(values)  # NumPy is slow along the short axis of rows
    is_finite = np.isfinite(values)
    low = np.where(is_finite, values, _LARGEST).min(axis=0) / 2
    high = np.where(is_finite, values, -_LARGEST).max(axis=0) / 2
    points = (values / 2 - low) / np.where(high > low, high - low, 1.0)
    return np.where(is_finite, points, np.where(values > 0, 1.05, 0.0))


def scaled(values: Floats) -> Floats:
    """The values with each objective from 0 to 1, but for outliers.

    With three or more objectives, a search finds points that are a hair better in one and far worse in another. They
    would flatten the rest.
    """
    points = _shares(without_penalties(values))
    if values.shape[1] == 2:
        return points
    bulk = np.quantile(points, 0.75, axis=0)
    worst = np.where(bulk > 1e-6, bulk, 1.0)
    for _ in range(2):
        shares = points / worst
        usual = points[is_nondominated(shares + shares.sum(axis=1, keepdims=True) / _STEEPEST)]
        worst = np.maximum(bulk, np.asfortranarray(usual).max(axis=0))
        worst = np.where(worst > 1e-6, worst, 1.0)
    return points / worst  # type: ignore[no-any-return]


def extremes(values: Floats) -> Indices:
    """For each objective, a point that is best in it."""
    return np.unique(values.argmin(axis=0))


def spread_out(values: Floats, count: int) -> Indices:
    """At most about `count` rows: the extremes, and the best of each cell of a grid that is as fine as that allows."""
    points = scaled(values)
    rows = np.arange(min(count, len(points)))
    coarse, fine = 0.0, 24.0  # the logarithm of the cells along an axis
    for _ in range(10):
        level = (coarse + fine) / 2
        found = _best_of_cells(np.ascontiguousarray(points), 2**level)
        if len(found) > count:
            fine = level
            continue
        coarse = level
        rows = found
        if len(found) > 0.7 * count:
            break
    is_kept = np.zeros(len(values), bool)
    is_kept[rows] = True
    is_kept[extremes(values)] = True
    return np.flatnonzero(is_kept)


@compiled
def _best_of_cells(points: Floats, steps: float) -> Indices:
    """For each occupied cell, the point with the least sum. The cells are found in a hash table."""
    size = 3 * len(points) + 1
    cells = np.zeros(size, np.uint64)
    owners = np.full(size, -1)
    sums = np.zeros(len(points))
    for i in range(len(points)):
        cell = np.uint64(0)
        for k in range(points.shape[1]):
            cell = (cell + np.uint64(min(points[i, k], 1e9) * steps)) * np.uint64(0x9E3779B97F4A7C15)
            sums[i] += points[i, k]
        slot = np.int64((cell >> np.uint64(32)) * np.uint64(size) >> np.uint64(32))
        while owners[slot] >= 0 and cells[slot] != cell:
            slot = (slot + 1) % size
        if owners[slot] < 0 or sums[i] < sums[owners[slot]]:
            cells[slot] = cell
            owners[slot] = i
    return owners[owners >= 0]  # type: ignore[no-any-return]


def most_valuable(values: Floats, count: int) -> Indices:
    """`count` rows: the extremes, and then one by one the point that adds most hypervolume.

    Outliers may be a true tail of the front, so they are chosen among themselves, in proportion to their number.
    """
    if len(values) <= count:
        return np.arange(len(values))
    points = scaled(values)
    outliers = np.flatnonzero(points.max(axis=1) >= REFERENCE)
    wanted = int(count * len(outliers) / len(values))
    kept = extremes(values)[:count]
    if wanted > 2 * len(kept) and len(outliers) < len(values):
        kept = np.union1d(kept, outliers[most_valuable(values[outliers], wanted - len(kept))])
    rows = np.arange(len(values))
    if len(values) > 2 * _CHOICE * count:
        spread = np.union1d(spread_out(values, _CHOICE * count), kept)
        rows = spread if len(spread) >= count else rows
    meter = open_meter(count, values.shape[1], REFERENCE)
    chosen = _choose_greedily(meter, np.ascontiguousarray(points[rows]), np.searchsorted(rows, kept), count)
    return np.sort(rows[chosen])


@compiled
def _choose_greedily(meter: State, points: Floats, first: Indices, count: int) -> Indices:
    """A point's gain can only shrink, so only the one with the largest known gain is measured again."""
    chosen = np.empty(count, np.int64)
    is_chosen = np.zeros(len(points), np.bool_)
    for size in range(len(first)):
        _insert(chosen, size, points, first[size])
        is_chosen[first[size]] = True
    size = len(first)
    heap = [(-contribution(meter, points, i, chosen, size), i) for i in range(len(points)) if not is_chosen[i]]
    heapq.heapify(heap)
    while size < count:
        _, i = heapq.heappop(heap)
        entry = (-contribution(meter, points, i, chosen, size), i)
        if len(heap) and entry > heap[0]:
            heapq.heappush(heap, entry)
        else:
            _insert(chosen, size, points, i)
            size += 1
    return chosen


@compiled
def _insert(chosen: Indices, size: int, points: Floats, i: int) -> None:
    """Keep the chosen in the order of the last objective."""
    place = size
    while place > 0 and points[chosen[place - 1], -1] > points[i, -1]:
        chosen[place] = chosen[place - 1]
        place -= 1
    chosen[place] = i
