"""The compiled generator's whole numbers, choices and shuffles, with NumPy's names, arguments, errors and values."""

import math
from typing import Any

import numpy as np
from numba.core import types
from numba.core.errors import TypingError
from numba.extending import overload, register_jitable
from numba.np.random import random_methods

from lcaopt._jit.broadcast import absent, draw, method, typed_method
from lcaopt._jit.rng import INLINE, next_half_word, next_unit, next_word

_HALF = np.uint64(32)
_LOW_HALF = np.uint64(2**32 - 1)
_SUM_TOLERANCE = math.sqrt(np.finfo(float).eps)


@register_jitable(**INLINE)
def _up_to(rng: Any, most: Any) -> Any:
    """One of 0 to `most`, by Lemire's method: scale random bits, and draw again on the few that would bias it."""
    most = np.uint64(most)
    if most == 0:
        return np.int64(0)
    if most > _LOW_HALF:
        return np.int64(random_methods.bounded_lemire_uint64(rng, most))
    count = most + np.uint64(1)
    scaled = next_half_word(rng) * count
    if scaled & _LOW_HALF < count:
        while scaled & _LOW_HALF < (_LOW_HALF - most) % count:
            scaled = next_half_word(rng) * count
    return np.int64(scaled >> _HALF)


@register_jitable(**INLINE)
def _between(rng: Any, low: Any, high: Any) -> Any:
    if not np.int64(low) < np.int64(high):
        raise ValueError("low >= high")
    return np.int64(low) + _up_to(rng, np.int64(high) - np.int64(low) - 1)


@typed_method
def integers(rng: Any, low: Any, high: Any = None, size: Any = None, endpoint: Any = False) -> Any:
    if absent(high):
        return lambda rng, low, high=None, size=None, endpoint=False: draw(_between, rng, size, 0, low + endpoint)
    return lambda rng, low, high=None, size=None, endpoint=False: draw(_between, rng, size, low, high + endpoint)


@register_jitable(**INLINE)
def _masked(rng: Any, most: int) -> Any:
    """One of 0 to `most`, as NumPy's shuffle draws it: just enough bits, again and again until they are in range."""
    mask = np.uint64(most)
    for shift in (1, 2, 4, 8, 16, 32):
        mask |= mask >> np.uint64(shift)
    while True:
        value = np.int64((next_word(rng) if most > _LOW_HALF else next_half_word(rng)) & mask)
        if value <= most:
            return value


@typed_method
def shuffle(rng: Any, x: Any) -> Any:
    def entries(rng: Any, x: Any) -> None:
        for i in range(len(x) - 1, 0, -1):
            j = _masked(rng, i)
            x[i], x[j] = x[j], x[i]

    def rows(rng: Any, x: Any) -> None:
        for i in range(len(x) - 1, 0, -1):
            first = x[i].flat
            second = x[_masked(rng, i)].flat
            for k in range(len(first)):
                first[k], second[k] = second[k], first[k]

    return rows if getattr(x, "ndim", 1) > 1 else entries


@method
def permutation(rng: Any, x: Any) -> Any:
    shuffled = _as_new_array(x)
    rng.shuffle(shuffled)
    return shuffled


def _as_new_array(x: Any) -> Any:
    raise NotImplementedError("this exists in compiled code only")


@overload(_as_new_array, strict=False)
def _new_array(x: Any) -> Any:
    if isinstance(x, types.Integer):
        return lambda x: np.arange(x)
    if isinstance(x, types.RangeType):
        return lambda x: np.arange(x.start, x.stop, x.step)
    return (lambda x: x.copy()) if isinstance(x, types.Array) else (lambda x: np.array(x))


@typed_method
def choice(rng: Any, a: Any, size: Any = None, replace: Any = True, p: Any = None) -> Any:
    if isinstance(a, types.Integer):
        return lambda rng, a, size=None, replace=True, p=None: _indices(rng, a, size, replace, p)
    if not isinstance(a, types.Array):
        return lambda rng, a, size=None, replace=True, p=None: rng.choice(_as_new_array(a), size, replace, p)
    if absent(size) and a.ndim == 1:
        return lambda rng, a, size=None, replace=True, p=None: a[_indices(rng, len(a), size, replace, p)]
    if absent(size):
        return lambda rng, a, size=None, replace=True, p=None: a[_indices(rng, len(a), size, replace, p)].copy()

    def several(rng: Any, a: Any, size: Any = None, replace: Any = True, p: Any = None) -> Any:
        indices = _indices(rng, len(a), size, replace, p)
        return a[indices.ravel()].reshape(indices.shape + a.shape[1:])

    return several


def _indices(rng: Any, count: int, size: Any, replace: bool, p: Any) -> Any:
    raise NotImplementedError("this exists in compiled code only")


@overload(_indices, strict=False)
def _indices_for(rng: Any, count: Any, size: Any, replace: Any, p: Any) -> Any:
    if not isinstance(replace, types.Boolean | types.Integer):
        raise TypingError("replace must be True or False; give the weights as p=...")
    if absent(size) and absent(p):
        return lambda rng, count, size, replace, p: _up_to(rng, _checked(count, 1, replace) - 1)
    if absent(size):
        return lambda rng, count, size, replace, p: _indices(rng, count, 1, replace, p)[0]

    def equal(rng: Any, count: int, size: Any, replace: bool, p: Any) -> Any:
        out = np.empty(size, np.int64)
        _choose(rng, _checked(count, out.size, replace), replace, out.ravel())
        return out

    def weighted(rng: Any, count: int, size: Any, replace: bool, p: Any) -> Any:
        out = np.empty(size, np.int64)
        weights = np.asarray(p).astype(np.float64)
        _check_weights(weights, _checked(count, out.size, replace), 1 if replace else out.size)
        _choose_by_weight(rng, weights, replace, out.ravel())
        return out

    return equal if absent(p) else weighted


@register_jitable(**INLINE)
def _checked(count: int, wanted: int, replace: bool) -> int:
    if count <= 0 and wanted > 0:
        raise ValueError("a must be positive, or not empty, unless no samples are taken")
    if wanted > max(count, 0) and not replace:
        raise ValueError("Cannot take a larger sample than population when replace is False")
    return count


@register_jitable
def _choose(rng: Any, count: int, replace: bool, out: Any) -> None:
    wanted = len(out)
    if replace:
        for i in range(wanted):
            out[i] = _up_to(rng, count - 1)
    elif count > 10_000 and wanted > count // 50:  # shuffle just the tail of all of them
        everyone = np.arange(count)
        _shuffle_tail(rng, everyone, max(count - wanted, 1))
        for i in range(wanted):
            out[i] = everyone[count - wanted + i]
    else:
        _floyd(rng, count, out)
        _shuffle_tail(rng, out, 1)


@register_jitable
def _floyd(rng: Any, count: int, out: Any) -> None:
    """Floyd's sample without repeats. The numbers that are taken stand in a hash table."""
    taken = np.full(2 * len(out) + 1, -1)
    for i in range(len(out)):
        most = count - len(out) + i
        out[i] = _up_to(rng, most)
        if taken[_slot(taken, out[i])] == out[i]:
            out[i] = most
        taken[_slot(taken, out[i])] = out[i]


@register_jitable(**INLINE)
def _slot(table: Any, value: int) -> int:
    slot = value % len(table)
    while table[slot] != -1 and table[slot] != value:
        slot = (slot + 1) % len(table)
    return slot


@register_jitable
def _shuffle_tail(rng: Any, x: Any, first: int) -> None:
    for i in range(len(x) - 1, first - 1, -1):
        j = _up_to(rng, i)
        x[i], x[j] = x[j], x[i]


@register_jitable
def _check_weights(weights: Any, count: int, distinct: int) -> None:
    if len(weights) != count:
        raise ValueError("a and p must have same size")
    total = 0.0
    positive = 0
    for weight in weights:
        if math.isnan(weight):
            raise ValueError("Probabilities contain NaN")
        if weight < 0:
            raise ValueError("Probabilities are not non-negative")
        total += weight
        positive += weight > 0
    if not abs(total - 1) <= _SUM_TOLERANCE:
        raise ValueError("Probabilities do not sum to 1")
    if positive < distinct:
        raise ValueError("Fewer non-zero entries in p than size")


@register_jitable
def _choose_by_weight(rng: Any, weights: Any, replace: bool, out: Any) -> None:
    """Without replacement, it draws all that are missing, keeps the new ones, and repeats without those."""
    found = 0
    while found < len(out):
        odds = np.cumsum(weights)
        for _ in range(len(out) - found):
            index = _first_above(odds, next_unit(rng))
            if replace or weights[index] > 0:
                out[found] = index
                found += 1
            if not replace:
                weights[index] = 0.0


@register_jitable(**INLINE)
def _first_above(odds: Any, share: float) -> int:
    low = 0
    high = len(odds) - 1
    while low < high:
        middle = (low + high) // 2
        if odds[middle] / odds[-1] > share:
            high = middle
        else:
            low = middle + 1
    return low
