"""From a point of the search box to the user's variables, and back. `Space.search_limits` says what stands for what."""

import math
from typing import Any

import numpy as np

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.lanes import LANES, clip_lanes, load_lanes, store_lanes
from lcaopt._jit.state import State
from lcaopt._model.random_keys import block_table, keys_for, order_of, pick_things
from lcaopt._space.grids import DENOMINATOR, FIRST, STEP
from lcaopt._space.reach import farthest_points
from lcaopt._space.space import Space
from lcaopt._support.values import Floats


def make_decoder(space: Space, starts: Floats) -> State:
    """`lower` and `upper` are those of the box, without the margins of whole variables.

    `least` and `most` are the user's bounds.
    """
    users = {"least": space.lower, "most": space.upper, "is_whole": space.integer, **_far_limits(space, starts)}
    if space.declared is None:
        plain = {"lower": space.lower, "upper": space.upper, "integers": np.flatnonzero(space.integer)}
        return State(**_NOTHING_SPECIAL, **plain, **users, starts=starts)
    lower, upper = space.search_limits()
    lower[space.rounded] = np.ceil(lower[space.rounded]) + 0.0
    upper[space.rounded] = np.floor(upper[space.rounded])
    is_special = space.log.any() or space.stepped.size or space.permutations or space.selections
    longest = max((int(space.upper[entries.start]) + 1 for entries in space.permutations + space.selections), default=0)
    return State(
        is_special=bool(is_special),
        logs=np.flatnonzero(space.log),
        stepped=space.stepped,
        grids=space.grids,
        permutations=block_table(space.permutations),
        selections=block_table(space.selections),
        order=np.zeros(longest, np.int64),  # these two are room to work in
        counts=np.zeros(longest, np.int64),
        lower=lower,
        upper=upper,
        integers=np.flatnonzero(space.rounded),
        **users,
        starts=space.to_search_box(starts),
    )


def _far_limits(space: Space, starts: Floats) -> dict[str, Any]:
    """The entries that lack a bound, and for each the values beyond which it has run away."""
    if space.reach is None:
        return _NONE_OPEN
    entries = np.flatnonzero(space.is_open)
    lower, upper = farthest_points(space, starts)
    limits = np.where(np.isinf([space.lower, space.upper]), [lower / 10, upper / 10], [[-np.inf], [np.inf]])
    return {"open_entries": entries, "far": np.ascontiguousarray(limits[:, entries].T)}


_NONE_OPEN = {"open_entries": np.zeros(0, np.int64), "far": np.zeros((0, 2))}
_NOTHING_SPECIAL = {
    "is_special": False,
    "logs": np.zeros(0, np.int64),
    "stepped": np.zeros(0, np.int64),
    "grids": np.zeros((0, 4)),
    "permutations": block_table(()),
    "selections": block_table(()),
    "order": np.zeros(0, np.int64),
    "counts": np.zeros(0, np.int64),
}


@inlined
def clip_and_round(decoder: State, proposals: Floats, i: int, x: Floats) -> None:
    """Write proposal `i` into `x`: inside the bounds, and whole where it must be. For most spaces that is all."""
    lower = decoder.lower
    upper = decoder.upper
    integers = decoder.integers
    if x.size < LANES:
        for d in range(x.size):
            x[d] = clip_lanes(proposals[i, d], lower[d], upper[d])
    else:
        for start in range(0, x.size, LANES):
            d = min(start, x.size - LANES)  # the last lanes overlap those before
            store_lanes(x, clip_lanes(load_lanes(proposals, i, d), load_lanes(lower, d), load_lanes(upper, d)), d)
    for k in range(integers.size):
        x[integers[k]] = np.floor(x[integers[k]] + 0.5)


@compiled
def decode_rows(decoder: State, proposals: Floats, points: Floats) -> None:
    for i in range(len(points)):
        clip_and_round(decoder, proposals, i, points[i])
        if decoder.is_special:
            _decode_special(decoder, points[i])


@inlined
def _decode_special(decoder: State, x: Floats) -> None:
    """After `clip_and_round`: from logarithms and counts of steps to values, and from keys to things."""
    for k in range(decoder.logs.size):
        d = decoder.logs[k]
        if x[d] <= decoder.lower[d]:  # exp(log(low)) can miss low by a digit
            x[d] = decoder.least[d]
        elif x[d] >= decoder.upper[d]:
            x[d] = decoder.most[d]
        else:
            value = np.floor(math.exp(x[d]) + 0.5) if decoder.is_whole[d] else math.exp(x[d])
            x[d] = min(max(value, decoder.least[d]), decoder.most[d])
    for k in range(decoder.stepped.size):
        x[decoder.stepped[k]] = value_on_grid(decoder, k, x[decoder.stepped[k]])
    for k in range(len(decoder.permutations)):
        keys = x[decoder.permutations[k, 0] : decoder.permutations[k, 1]]
        order_of(keys, decoder.order, decoder.counts)
        for place in range(keys.size):
            keys[place] = decoder.order[place]
    for k in range(len(decoder.selections)):
        start = decoder.selections[k, 0]
        pick_things(x[start : decoder.selections[k, 1]], int(decoder.most[start]) + 1, decoder.counts)


@inlined
def value_on_grid(decoder: State, k: int, number: float) -> float:
    grids = decoder.grids
    return (grids[k, FIRST] + number * grids[k, STEP]) / grids[k, DENOMINATOR]  # type: ignore[no-any-return]


@inlined
def number_on_grid(decoder: State, k: int, value: float) -> float:
    grids = decoder.grids
    return (value * grids[k, DENOMINATOR] - grids[k, FIRST]) / grids[k, STEP]  # type: ignore[no-any-return]


@compiled
def encode(decoder: State, x: Floats, proposal: Floats) -> None:
    """Write a point of the search box that stands for `x`."""
    for d in range(x.size):
        proposal[d] = x[d]
    for d in decoder.logs:
        proposal[d] = min(max(math.log(x[d]), decoder.lower[d]), decoder.upper[d])
    for k in range(decoder.stepped.size):
        proposal[decoder.stepped[k]] = np.floor(number_on_grid(decoder, k, x[decoder.stepped[k]]) + 0.5)
    for k in range(len(decoder.permutations)):
        start, stop = decoder.permutations[k, 0], decoder.permutations[k, 1]
        keys_for(x[start:stop], proposal[start:stop])
    for k in range(len(decoder.selections)):
        for d in range(decoder.selections[k, 0], decoder.selections[k, 1]):
            proposal[d] += 0.5
