"""Applying the user's moves and repair to a batch, and checking what they leave. `compiled_loop.py` does the same.

An optimizer never calls a move. It proposes the point that is to be moved, and writes the number of the move into the
field `wanted_moves` of its State. One that has this field is told the points as they were evaluated. Any other is told
its own proposals, so for it a repair is just a part of the objective.
"""

from typing import Any

import numpy as np
from numpy.random import Generator

from lcaopt._engine.decoding import encode, number_on_grid, value_on_grid
from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt._model.operators import Operator, Operators
from lcaopt._model.ranking import Indices
from lcaopt._space.grids import NEAR
from lcaopt._space.space import Space
from lcaopt._support.checks import InputError
from lcaopt._support.values import Floats

MOST_TRIES = 4  # of a move that changes nothing
NO_WISHES = np.zeros(0, np.int64)
SOUND, UNCHANGED = -1, -2

_ROUNDING = 1e-12  # the share of a range by which a real variable may overshoot, and is then put on its bound


def modify(
    operators: Operators, space: Space, decoder: State, wanted: Any, rng: Any, proposals: Floats, points: Floats
) -> None:
    """Change the `points` of a batch, and its `proposals` too if `wanted` has any entries."""
    for i, point in enumerate(points):
        if i < len(wanted) and wanted[i] >= 0:
            for _ in range(MOST_TRIES):
                if _apply(operators.moves[wanted[i]], space, decoder, point, rng) != UNCHANGED:
                    break
        if operators.repair is not None:
            _apply(operators.repair, space, decoder, point)
        if len(wanted):
            encode(decoder, point, proposals[i])


def _apply(operator: Operator, space: Space, decoder: State, point: Floats, *rng: Generator) -> int:
    x: Any = point.astype(space.dtype)
    returned = operator.function(x, *rng, *operator.args)
    if returned is not x and isinstance(returned, np.ndarray | list | tuple):
        raise InputError(f"{operator.label} must change x in place, as in `x[:] = ...`; what it returns would be lost")
    changed = x.astype(float, copy=False)
    verdict = take_change(decoder, changed, point)
    if verdict >= 0:
        raise broken_point(operator, space, changed, verdict)
    return verdict  # type: ignore[no-any-return]


def broken_point(operator: Operator, space: Space, x: Floats, d: int) -> InputError:
    found = f"{operator.label} has set {space.names[d]} to {x[d]:.12g}"
    for variable, entries in space.parts:
        if entries in space.permutations + space.selections and entries.start <= d < entries.stop:
            return InputError(
                f"{found}, which breaks the permutation {variable.name}; it must hold different whole numbers from 0 "
                f"to {variable.high}"
            )
    return InputError(f"{found}; it must be {space.wanted_at(d)}")


@compiled
def take_change(decoder: State, x: Floats, point: Floats) -> int:
    """Copy `x` into `point`, without rounding errors. It returns SOUND, UNCHANGED, or an entry that is not allowed."""
    fault = _check_special(decoder, x)
    if fault >= 0:
        return fault
    verdict = UNCHANGED
    for d in range(x.size):
        if x[d] != point[d]:
            least, most = decoder.least[d], decoder.most[d]
            margin = _ROUNDING * (most - least if most - least < np.inf else 1 + abs(point[d]))
            if not (least - margin <= x[d] <= most + margin and abs(x[d]) < np.inf):
                return d
            if decoder.is_whole[d] and x[d] != np.floor(x[d]):
                return d
            point[d] = min(max(x[d], least), most)
            verdict = SOUND
    return verdict


@inlined
def _check_special(decoder: State, x: Floats) -> int:
    for k in range(decoder.stepped.size):
        d = decoder.stepped[k]
        number = number_on_grid(decoder, k, x[d])
        if not abs(number - np.floor(number + 0.5)) <= NEAR:
            return d  # type: ignore[no-any-return]
        x[d] = value_on_grid(decoder, k, np.floor(number + 0.5))
    return max(_check_things(decoder, x, decoder.permutations), _check_things(decoder, x, decoder.selections))


@inlined
def _check_things(decoder: State, x: Floats, blocks: Indices) -> int:
    is_used = decoder.counts
    for k in range(len(blocks)):
        most = decoder.most[blocks[k, 0]]
        for thing in range(int(most) + 1):
            is_used[thing] = 0
        for d in range(blocks[k, 0], blocks[k, 1]):
            if not 0 <= x[d] <= most or is_used[np.uint64(x[d])]:
                return d
            is_used[np.uint64(x[d])] = 1
    return SOUND
