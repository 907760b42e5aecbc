"""Which of two points is better, and putting many in order."""

import math
from typing import Any

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from lcaopt._jit.compile import compiled, inlined
from lcaopt._support.values import Floats


@register_jitable(forceinline=True)
def better(
    value: float | Floats, violation: float | Floats, rival_value: float | Floats, rival_violation: float | Floats
) -> Any:
    """Deb's rule: less violation wins, and at equal violation the lower value. For numbers or arrays, also in kernels.

    Args:
        value: The objective's value at a point.
        violation: The violation there, 0 if the point is feasible.
        rival_value: The value at the point that it is compared with.
        rival_violation: The violation there.

    Returns:
        Whether the first point is strictly better.

    Example:
        >>> import lcaopt
        >>> lcaopt.better(5.0, 0.0, 1.0, 0.2)
        True
    """
    return (violation < rival_violation) | ((violation == rival_violation) & (value < rival_value))


Indices = NDArray[np.int64]
_INFEASIBLE = 2.0**425  # about 1e128; a power of two, so that multiplying loses no digit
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
            if _precedes(order[start + width], order[start + width - 1], values, violations):
                _merge(order, values, violations, start, start + width, min(start + 2 * width, count), spare)
        width *= 2


@compiled
def presort(order: Indices, keys: Floats) -> None:
    """Put all of `order` roughly in the order of the keys, by buckets. `sort_indices` then has little left to do."""
    low = math.inf
    high = -math.inf
    for key in keys:
        low = key if -1e300 < key < low else low
        high = key if high < key < 1e300 else high
    if not high - low > 1e-300:
        return
    last = 2 * len(order)
    scale = last / (high - low)
    starts = np.zeros(last + 2, np.int64)
    buckets = np.empty((2, len(order)), np.uint64)
    for place in range(len(order)):
        share = (keys[np.uint64(order[place])] - low) * scale
        buckets[0, place] = int(min(max(share, 0.0), last))
        buckets[1, place] = order[place]
        starts[buckets[0, place] + np.uint64(1)] += 1
    for bucket in range(1, last + 1):
        starts[bucket] += starts[bucket - 1]
    for place in range(len(order)):
        order[np.uint64(starts[buckets[0, place]])] = buckets[1, place]
        starts[buckets[0, place]] += 1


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
    while not _precedes(order[middle], order[start], values, violations):  # these are in their places
        start += 1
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
def best_of(values: Floats, violations: Floats) -> int:
    """The index of the best of a batch. Of equals it is the first."""
    best = 0
    for i in range(1, len(values)):
        if better(values[i], violations[i], values[best], violations[best]):
            best = i
    return best


@inlined
def alike(values: Floats, violations: Floats, first: int, last: int) -> bool:
    """Whether the best and the worst result agree to twelve digits, which is when a search has converged."""
    results = values if violations[last] == 0 else violations
    return results[first] == results[last] or results[last] - results[first] < 1e-12 * abs(results[first])


@compiled
def best_first(values: Floats, violations: Floats) -> Indices:
    """Sort a population by `better`, as `np.argsort` sorts numbers. Equals keep their order.

    Args:
        values: An array with the objective's value at each point.
        violations: An array with the violation at each point.

    Returns:
        The indices of the points, from the best to the worst.

    Example:
        >>> import numpy as np
        >>> import lcaopt
        >>> lcaopt.best_first(np.array([1.0, 5.0, 3.0]), np.array([0.2, 0.0, 0.0]))
        array([2, 1, 0])
    """
    if len(values) != len(violations):
        raise ValueError("best_first needs one violation for each value")
    order = np.arange(len(values))
    sort_indices(order, values, violations, len(values))
    return order


@compiled
def fold_violations(values: Floats, violations: Floats) -> None:
    """Make `values` sort as `better` does, by a rule that is the same in every batch.

    A feasible value stays as it is up to 1e100. An infeasible point gets a multiple of its violation, above 1e104, and
    an undefined one infinity. The extremes are squeezed by a logarithm, so that even a square cannot overflow.
    """
    for i in range(len(values)):
        violation = violations[i]
        if violation == math.inf:
            values[i] = math.inf
        elif violation > 1e20:
            values[i] = _INFEASIBLE * 1e20 * (1 + math.log(violation / 1e20))
        elif violation >= 1e-20:
            values[i] = _INFEASIBLE * violation
        elif violation > 0:
            values[i] = _INFEASIBLE * 1e-20 / (1 + math.log(1e-20 / violation))
        elif values[i] > 1e100:
            values[i] = 1e100 * (1 + min(math.log(values[i] / 1e100), 1000))


@compiled
def fold_violations_in(values: Floats, violations: Floats) -> None:
    """The same for one objective or for a column of each, so that less violation dominates more."""
    if values.ndim == 1:
        fold_violations(values, violations)
    else:
        for k in range(values.shape[1]):
            fold_violations(values[:, k], violations)


@compiled
def partition_indices(order: Indices, values: Floats, violations: Floats, count: int, wanted: int) -> None:
    """Bring the `wanted` best of the first `count` of `order` to the front, in no order. It is quicker than a sort."""
    start = 0
    stop = count
    while start < wanted < stop:
        pivot = order[wanted]
        ahead = _move_ahead(order, values, violations, start, stop, pivot, False)
        if wanted <= ahead:
            stop = ahead
        else:
            start = _move_ahead(order, values, violations, ahead, stop, pivot, True)


@inlined
def _move_ahead(
    order: Indices, values: Floats, violations: Floats, start: int, stop: int, pivot: int, ties: bool
) -> int:
    """Move those that beat the pivot, or with `ties` are no worse, to the front. It returns where they end."""
    value = values[pivot]
    violation = violations[pivot]
    end = np.uint64(start)
    for place in range(np.uint64(start), np.uint64(stop)):
        i = np.uint64(order[place])
        order[place] = order[end]
        order[end] = i
        if ties:
            end += np.uint64(not better(value, violation, values[i], violations[i]))
        else:
            end += np.uint64(better(values[i], violations[i], value, violation))
    return np.int64(end)  # type: ignore[return-value]
