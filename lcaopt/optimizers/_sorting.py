"""Putting results in order."""

import numpy as np
from numpy.typing import NDArray

from lcaopt._jit.compile import compiled, inlined
from lcaopt._model.ranking import better
from lcaopt._support.values import Floats

Indices = NDArray[np.int64]

_RUN = 16  # so many are sorted by insertion, and such runs are then merged


@compiled
def sort_indices(order: Indices, values: Floats, violations: Floats, count: int) -> None:
    """Sort the first `count` of `order`, best first. Equals keep their places."""
    for start in range(0, count, _RUN):
        _insert(order, values, violations, start, min(start + _RUN, count))
    if count <= _RUN:
        return
    spare = np.empty(count, np.int64)
    width = _RUN
    while width < count:
        for start in range(0, count - width, 2 * width):
            _merge(order, values, violations, start, start + width, min(start + 2 * width, count), spare)
        width *= 2


@inlined
def _insert(order: Indices, values: Floats, violations: Floats, start: int, stop: int) -> None:
    for place in range(start + 1, stop):
        i = order[place]
        while place > start and _precedes(i, order[place - 1], values, violations):
            order[place] = order[place - 1]
            place -= 1
        order[place] = i


@inlined
def _merge(
    order: Indices, values: Floats, violations: Floats, start: int, middle: int, stop: int, spare: Indices
) -> None:
    for place in range(start, middle):
        spare[place] = order[place]
    left = start
    right = middle
    while left < middle and right < stop:
        takes_right = _precedes(order[right], spare[left], values, violations)
        order[left + right - middle] = order[right] if takes_right else spare[left]
        right += takes_right
        left += not takes_right
    for place in range(left, middle):
        order[place + right - middle] = spare[place]


@inlined
def _precedes(i: int, k: int, values: Floats, violations: Floats) -> bool:
    first = np.uint64(i)
    second = np.uint64(k)
    return better(values[first], violations[first], values[second], violations[second])


@inlined
def alike(values: Floats, violations: Floats, first: int, last: int) -> bool:
    """Whether the best and the worst result agree to twelve digits, which is when a search has converged."""
    results = values if violations[last] == 0 else violations
    return results[first] == results[last] or results[last] - results[first] < 1e-12 * abs(results[first])
