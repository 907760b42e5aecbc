"""A permutation as keys from 0 to 1, one for each thing: it is the order that sorts them (Bean, 1994)."""

import numpy as np

from lcaopt._jit.compile import compiled, inlined
from lcaopt._model.ranking import Indices, sort_indices
from lcaopt._support.values import Floats

_CROWDED = 32  # keys in one bucket; with more, merging is quicker than insertion


@inlined
def keys_for(order: np.ndarray, keys: Floats) -> None:
    """Keys that stand for an order. They are evenly spread, which `order_of` undoes without a comparison."""
    step = 1 / len(order)
    for place in range(len(order)):
        keys[np.uint64(order[place])] = (place + 0.5) * step


@compiled
def order_of(keys: Floats, order: Indices, counts: Indices) -> None:
    """A stable `argsort` into `order`, by as many buckets as there are keys. `counts` is room to work in."""
    n = keys.size
    for bucket in range(n):
        counts[bucket] = 0
    fullest = 0
    for thing in range(n):
        slot = _bucket(keys[thing], n)
        order[slot] = thing
        counts[slot] += 1
        fullest = max(fullest, counts[slot])
    if fullest == 1:
        return
    end = 0
    for bucket in range(n):
        end += counts[bucket]
        counts[bucket] = end
    for thing in range(n - 1, -1, -1):
        slot = _bucket(keys[thing], n)
        counts[slot] -= 1
        order[np.uint64(counts[slot])] = thing
    if fullest > _CROWDED:
        sort_indices(order, keys, np.zeros(n), n)
        return
    for place in range(1, n):
        thing = order[place]
        while place > 0 and keys[np.uint64(thing)] < keys[np.uint64(order[place - 1])]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = thing


@inlined
def _bucket(key: float, n: int) -> np.uint64:
    return np.uint64(min(int(key * n), n - 1))
