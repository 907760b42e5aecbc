"""A k-d tree that says the highest rank among the points that dominate another, without looking at each of them.

The points are inserted in lexicographic order, so the first objective needs no test. The tree is balanced over all the
points from the start: a node is a stretch of places, its point stands in the middle, between its two children.
"""

import numpy as np

from lcaopt._jit.compile import compiled, inlined
from lcaopt._model.ranking import Indices, sort_indices
from lcaopt._support.values import Floats

Tree = tuple[Indices, Floats, Floats, Indices, Indices]
"""For each node: the rank of its own point and the highest below it, or -1; its point; and the least values among the
points that were inserted below it. Then the node of each point, and room to work in."""

_DEEPEST = 64


@compiled
def plant(columns: Floats) -> Tree:
    """`columns` has a row for each objective."""
    m, count = columns.shape
    order = np.empty(count, np.int64)
    for i in range(count):
        order[i] = i
    stack = np.zeros((_DEEPEST, 3), np.int64)  # where a stretch starts and stops, and its depth
    stack[0, 1] = count
    size = 1
    while size:
        size -= 1
        start, stop, depth = stack[size, 0], stack[size, 1], stack[size, 2]
        if stop - start > 1:
            column = columns[1 + depth % (m - 1)]
            sort_indices(order[start:stop], column, column, stop - start)
            middle = (start + stop) // 2
            for first, last in ((start, middle), (middle + 1, stop)):
                stack[size, 0], stack[size, 1], stack[size, 2] = first, last, depth + 1
                size += 1
    ranks = np.empty((count, 2), np.int64)
    points = np.empty((count, m - 1))
    least = np.empty((count, m - 1))
    nodes = np.empty(count, np.int64)
    for node in range(count):
        nodes[order[node]] = node
        ranks[node, 0] = ranks[node, 1] = -1
        for k in range(m - 1):
            points[node, k] = columns[k + 1, order[node]]
            least[node, k] = np.inf
    return ranks, points, least, nodes, stack


@compiled
def insert(tree: Tree, i: int) -> int:
    """Give point `i` the rank after those of all that dominate it, and return that."""
    ranks, points, least, nodes, _ = tree
    own = nodes[i]
    rank = _highest_rank(tree, own) + 1
    ranks[own, 0] = rank
    start = 0
    stop = len(nodes)
    while start <= own < stop:
        node = (start + stop) // 2
        ranks[node, 1] = max(ranks[node, 1], rank)
        for k in range(points.shape[1]):
            least[node, k] = min(least[node, k], points[own, k])
        start, stop = (start, node) if own <= node else (node + 1, stop)
    return rank


@inlined
def _highest_rank(tree: Tree, own: int) -> int:
    """It passes over a node if nothing below it can dominate the point, or has a higher rank than is known."""
    ranks, points, least, nodes, stack = tree
    highest = -1
    stack[0, 0], stack[0, 1] = 0, len(nodes)
    size = 1
    while size:
        size -= 1
        start, stop = stack[size, 0], stack[size, 1]
        node = (start + stop) // 2
        if start == stop or ranks[node, 1] <= highest or not _is_no_worse(least, node, points, own):
            continue
        if _is_no_worse(points, node, points, own):
            highest = max(highest, ranks[node, 0])
        stack[size, 0], stack[size, 1] = start, node
        stack[size + 1, 0], stack[size + 1, 1] = node + 1, stop  # the worse side, with the higher ranks, comes first
        size += 2
    return highest


@inlined
def _is_no_worse(rows: Floats, row: int, points: Floats, own: int) -> bool:
    is_no_worse = True
    for k in range(points.shape[1]):
        is_no_worse &= rows[row, k] <= points[own, k]
    return is_no_worse
