"""The box of `auto` and `lns` where bounds are open.

SQP and CMA-ES leave the box by themselves. The other components stay in it, so it follows the best point from phase to
phase. Where those do most of the work, short rounds come first, until the best point no longer ends at a side.
"""

from typing import Any

import numpy as np

from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._space.reach import FIRST_SIZES, HIGHEST, LOWEST, SCALE, box_around
from lcaopt._support.values import Floats

_NEAR = 0.02  # to a side, as a share of the range
_GROWTH = 30.0  # of a range whose side the best point has reached


def fields(task: Task | None) -> dict[str, Any]:
    return {
        "is_scouting": task is not None and task._reach is not None,  # whether the next round is a short one
        "result_at_growth": None,  # the best when the box last grew; it grows again only after a better one
    }


def _stays_in_box(state: State) -> bool:
    """Whether the components that do most of the work cannot leave it."""
    has_whole = ((state.kinds != "real") & (state.lower < state.upper)).any()
    return bool(state.is_combinatorial or (state.linear is not None and (has_whole or not state.suits_sqp)))


def round_length(state: State, usual: int) -> int:
    is_short = state.is_scouting and state.objectives == 1 and _stays_in_box(state)
    state.is_scouting = False
    return min(usual, max(usual // 10, 20 * len(state.lower))) if is_short else usual


def follow_best(state: State) -> None:
    if state.objectives > 1:
        return
    if not _stays_in_box(state):
        state.lower, state.upper = _around(state, state.best[np.newaxis], FIRST_SIZES)
    elif (state.result_at_growth is None or state.result < state.result_at_growth) and grow(state, state.best):
        state.result_at_growth = state.result
        state.memory = None
        state.is_scouting = True
        state.round_left = 0
    if state.round_left <= 0 and _stays_in_box(state):
        state.round_length = 0  # so that the next round may have all that is left


def _around(state: State, points: Floats, sizes: float) -> tuple[Floats, Floats]:
    """An entry that has outgrown its scale gets a box to suit its size."""
    reach = state._reach.copy()
    reach[SCALE] = np.where(reach[SCALE] > 0, np.maximum(reach[SCALE], np.abs(points).max(axis=0)), 0.0)
    return box_around(reach, state.integer, points, sizes)


def hold(state: State, points: Floats) -> None:
    """Widen the box so that it has room around these points."""
    lower, upper = _around(state, points, 1.0)
    state.lower = np.minimum(state.lower, lower)
    state.upper = np.maximum(state.upper, upper)


def grow(state: State, point: Floats | None) -> bool:
    """Move out each open side that the point is near or beyond, or without one all. False if there is none."""
    width = state.upper - state.lower
    is_low = state.lower > state._reach[LOWEST]
    is_high = state.upper < state._reach[HIGHEST]
    if point is not None:
        is_low &= point < state.lower + _NEAR * width + state.integer
        is_high &= point > state.upper - _NEAR * width - state.integer
    if not (is_low.any() or is_high.any()):
        return False
    state.lower = np.maximum(state.lower - _GROWTH * width * is_low, state._reach[LOWEST])
    state.upper = np.minimum(state.upper + _GROWTH * width * is_high, state._reach[HIGHEST])
    if point is not None:
        hold(state, point[np.newaxis])
    return True
