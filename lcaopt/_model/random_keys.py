"""Permutations and selections as points of a box.

A permutation has a key from 0 to 1 for each thing, and is the order that sorts them (Bean, 1994). A selection of some
of n things has a key from 0 to n for each place, whose whole part is the thing.
"""

import numpy as np

from lcaopt._jit.compile import compiled, inlined
from lcaopt._model.ranking import Indices, sort_indices
from lcaopt._support.values import Floats

_CROWDED = 32  # keys in one bucket; with more, merging is quicker than insertion


def block_table(blocks: tuple[slice, ...]) -> Indices:
    """For compiled code: a row for each permutation or selection, with where its entries start and stop."""
    return np.array([(entries.start, entries.stop) for entries in blocks], np.int64).reshape(-1, 2)


@compiled
def pick_things(keys: Floats, count: int, is_used: Indices) -> None:
    """Turn the keys of a selection into its things. `is_used` is room to work in.

    If a thing is already used, the fraction of the key picks one of the others. So all selections have equal shares.
    """
    for thing in range(count):
        is_used[thing] = 0
    for place in range(keys.size):
        thing = min(int(keys[place]), count - 1)
        if is_used[thing]:
            to_pass = min(int((keys[place] - thing) * (count - place)), count - place - 1)
            thing = 0
            while is_used[thing] or to_pass > 0:
                to_pass -= 1 - is_used[thing]
                thing += 1
        is_used[thing] = 1
        keys[place] = thing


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
