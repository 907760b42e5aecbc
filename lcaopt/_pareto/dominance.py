"""Putting points with several objectives in order: into fronts, and within a front by how crowded they are.

A row of `values` is a point, and lower is better in every column.
"""

import math

import numpy as np

from lcaopt._jit.compile import compiled, inlined
from lcaopt._model.ranking import Indices, presort, sort_indices
from lcaopt._pareto import rank_tree
from lcaopt._support.values import Floats

_MOST_WITHOUT_TREE = 1_000  # points; comparing with each member of a front takes the square of their number


@compiled
def pareto_ranks(values: Floats, violations: Floats) -> Indices:
    """Non-dominated sorting. Equal points have the same rank.

    Args:
        values: An array with a row for each point. Lower is better in every column, and a NaN comes last.
        violations: One for each point. Infeasible points follow the others, with a rank for each violation.

    Returns:
        0 for the points that none dominates, 1 for those that only these dominate, and so on.

    Example:
        >>> import numpy as np
        >>> import lcaopt
        >>> lcaopt.pareto_ranks(np.array([[1.0, 4.0], [2.0, 2.0], [3.0, 3.0]]), np.zeros(3))
        array([0, 0, 1])
    """
    if values.ndim != 2 or len(values) != len(violations):
        raise ValueError("pareto_ranks needs a row of values and a violation for each point")
    columns, misses, order = _sorted(values, violations)
    ranks = np.empty(len(order), np.int64)
    links = np.empty((2, len(order)), np.int64)
    if values.shape[1] > 2 and len(order) > _MOST_WITHOUT_TREE:
        _assign(columns, misses, order, False, ranks, links, rank_tree.plant(columns))
    else:
        _assign(columns, misses, order, False, ranks, links, None)
    return ranks


@compiled
def rank_fronts(values: Floats, violations: Floats, demotes_copies: bool) -> Indices:
    """The efficient non-dominated sort with binary search of Zhang, Tian, Cheng and Jin (2015).

    With `demotes_copies`, a point counts as dominated by an earlier one with the same values.
    """
    columns, misses, order = _sorted(values, violations)
    ranks = np.empty(len(order), np.int64)
    _assign(columns, misses, order, demotes_copies, ranks, np.empty((2, len(order)), np.int64), None)
    return ranks


@compiled
def _sorted(values: Floats, violations: Floats) -> tuple[Floats, Floats, Indices]:
    """A row for each objective, the violations, and the lexicographic order of the points with the violation first."""
    count, m = values.shape
    columns = np.empty((m, count))
    misses = np.empty(count)
    order = np.empty(count, np.int64)
    _prepare(values, violations, columns, misses, order)
    for k in range(m - 1, -1, -2):  # stable sorts by two keys, from the last to the first
        presort(order, columns[max(0, k - 1)])
        sort_indices(order, columns[k], columns[k - 1] if k else misses, count)
    if m % 2 == 0 and _has_any(misses):
        sort_indices(order, misses, misses, count)
    return columns, misses, order


@inlined
def _prepare(values: Floats, violations: Floats, columns: Floats, misses: Floats, order: Indices) -> None:
    for i in range(len(values)):
        order[i] = i
        miss = violations[i]
        for k in range(len(columns)):
            columns[k, i] = 0.0 if math.isnan(values[i, k]) else values[i, k]
            miss = math.nan if math.isnan(values[i, k]) else miss
        misses[i] = math.inf if math.isnan(miss) else max(miss, 0.0)


@inlined
def _has_any(misses: Floats) -> bool:
    found = False
    for miss in misses:
        found |= miss > 0
    return found


@inlined
def _assign(
    columns: Floats,
    misses: Floats,
    order: Indices,
    demotes_copies: bool,
    ranks: Indices,
    links: Indices,
    tree: rank_tree.Tree | None,
) -> None:
    """In lexicographic order, only an earlier point can dominate a later one."""
    latest = links[0]  # the member that each front got last
    earlier = links[1]  # for each point, the member that its front got before it
    fronts = 0
    for place in range(len(order)):
        i = order[place]
        before = order[max(0, place - 1)]
        if misses[i] > 0:
            ranks[i] = fronts - 1 if place > 0 and misses[before] == misses[i] else fronts
        elif place > 0 and not demotes_copies and _is_no_worse(columns, i, before, 0):
            ranks[i] = ranks[before]
        elif tree is not None:
            ranks[i] = rank_tree.insert(tree, i)
        else:
            low = 0
            high = fronts
            while low < high:
                middle = (low + high) // 2
                if _is_dominated(columns, i, latest[middle], earlier):
                    low = middle + 1
                else:
                    high = middle
            ranks[i] = low
            earlier[i] = latest[low] if low < fronts else -1
            latest[low] = i
        fronts = max(fronts, ranks[i] + 1)


@inlined
def _is_dominated(columns: Floats, i: int, member: int, earlier: Indices) -> bool:
    if len(columns) == 2:  # the latest member is then the best in the second objective
        return columns[1, member] <= columns[1, i]  # type: ignore[no-any-return]
    while member >= 0:
        if _is_no_worse(columns, member, i, 1):
            return True
        member = earlier[member]
    return False


@inlined
def _is_no_worse(columns: Floats, i: int, other: int, first: int) -> bool:
    is_no_worse = True
    for k in range(first, len(columns)):
        is_no_worse &= columns[k, i] <= columns[k, other]
    return is_no_worse


@compiled
def crowding_distances(values: Floats, ranks: Indices) -> Floats:
    """For each point, the distance between its neighbours of the same rank, summed over the objectives (Deb, 2002).

    Args:
        values: An array with a row for each point. Each column is scaled by its range in the point's front.
        ranks: One for each point, as `pareto_ranks` gives them.

    Returns:
        The distances. The ends of a range have an infinite one.
    """
    if values.ndim != 2 or len(values) != len(ranks):
        raise ValueError("crowding_distances needs a row of values and a rank for each point")
    count = len(values)
    distances = np.zeros(count)
    if count and not 0 <= ranks.min() <= ranks.max() < count:
        raise ValueError("crowding_distances needs ranks from 0, as pareto_ranks gives them")
    column = np.empty(count)
    order = np.empty(count, np.int64)
    grouped = np.empty(count, np.int64)
    ends = np.empty(count + 1, np.int64)
    for k in range(values.shape[1]):
        for i in range(count):
            order[i] = i
            column[i] = math.inf if math.isnan(values[i, k]) else values[i, k]
        if k > 0 and _falls_in_each_front(column, grouped, ranks):  # as the second of two objectives does
            column *= -1
        else:
            presort(order, column)
            sort_indices(order, column, column, count)
            _group_by_rank(order, ranks, grouped, ends)
        start = 0
        for stop in ends[:count]:
            if start < stop:
                _add_gaps(column, grouped, start, stop - 1, distances)
            start = stop
    return distances


@inlined
def _falls_in_each_front(column: Floats, grouped: Indices, ranks: Indices) -> bool:
    falls = True
    for place in range(1, len(grouped)):
        i, before = grouped[place], grouped[place - 1]
        falls &= (ranks[i] != ranks[before]) | (column[i] <= column[before])
    return falls


@inlined
def _group_by_rank(order: Indices, ranks: Indices, grouped: Indices, ends: Indices) -> None:
    """A counting sort, which keeps the order within each front. `ends` then has where each front stops."""
    for rank in range(len(ends)):
        ends[rank] = 0
    for rank in ranks:
        ends[rank + 1] += 1
    for rank in range(1, len(ends)):
        ends[rank] += ends[rank - 1]
    for i in order:
        grouped[ends[ranks[i]]] = i
        ends[ranks[i]] += 1


@inlined
def _add_gaps(column: Floats, order: Indices, first: int, last: int, distances: Floats) -> None:
    """An objective in which all are equal has no ends. Infinite values lie beyond the ends of the finite ones."""
    if first < last and column[order[first]] == column[order[last]]:
        return
    distances[order[first]] = distances[order[last]] = math.inf
    while first < last and column[order[first]] == -math.inf:
        first += 1
    while first < last and column[order[last]] == math.inf:
        last -= 1
    distances[order[first]] = distances[order[last]] = math.inf
    width = column[order[last]] / 2 - column[order[first]] / 2  # halves cannot overflow
    for place in range(first + 1, last):
        if width > 0:
            distances[order[place]] += (column[order[place + 1]] / 2 - column[order[place - 1]] / 2) / width
