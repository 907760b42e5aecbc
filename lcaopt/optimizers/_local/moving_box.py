"""SQP where bounds are open. The box moves with the point, and each finite difference suits its variable's size."""

from typing import Any

import numpy as np

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._model.ranking import Indices
from lcaopt._space.reach import HIGHEST, LOWEST, SCALE

_SIZES = 10.0  # that a step may go in each variable
_DRIFT = 100.0  # the factor by which a variable's size may change before the matrix starts afresh
_FORWARD_STEP = 1e-8  # as a share of the size
_CENTRAL_STEP = 1e-6
_ROUNDING = 1e-13  # a change under this share of a value is mostly rounding error


def open_box_fields(task: Task, free: Indices) -> dict[str, Any]:
    """Those of the State of a search. Each has an entry for each real variable."""
    reach = np.zeros((3, len(free))) if task._reach is None else task._reach[:, free]
    return {
        "is_open": bool(reach[SCALE].any()),
        "lowest": reach[LOWEST].copy(),
        "highest": reach[HIGHEST].copy(),
        "scales": reach[SCALE].copy(),
        "sizes": reach[SCALE].copy(),  # the least that a variable's differences are a share of
    }


@inlined
def open_step(local: State, k: int) -> float:
    size = max(abs(local.x[local.free[k]]), local.sizes[k])
    return size * (_CENTRAL_STEP if local.is_central else _FORWARD_STEP)  # type: ignore[no-any-return]


@compiled
def follow_point(local: State, is_new_search: bool) -> bool:
    """Move the box to the current point. True if the widths have changed, so that the matrix no longer fits.

    The gradient and the Jacobian are then in shares of the new widths.
    """
    if not local.is_open:
        return False
    has_drifted = is_new_search
    for k, d in enumerate(local.free):
        if local.scales[k] > 0:
            if is_new_search:
                local.sizes[k] = local.scales[k]
            size = max(abs(local.x[d]), local.sizes[k])
            local.lower[d] = max(local.x[d] - _SIZES * max(size, local.scales[k]), local.lowest[k])
            local.upper[d] = min(local.x[d] + _SIZES * max(size, local.scales[k]), local.highest[k])
            has_drifted |= not 1 / _DRIFT < size / local.width[k] < _DRIFT
    for k, d in enumerate(local.free):
        if has_drifted and local.scales[k] > 0:
            factor = max(abs(local.x[d]), local.sizes[k]) / local.width[k]
            local.width[k] *= factor
            local.grain[k] = 1.0
            local.gradient[k] *= factor
            for j in range(local.qp.m):
                local.qp.jacobian[j, k] *= factor
    return has_drifted


@compiled
def adapt_differences(local: State) -> bool:
    """After a gradient, widen the differences that showed nothing, and let the others shrink with their variables.

    True if the first gradient of a search must be taken again, since a start may say little about a variable's size.
    """
    has_widened = False
    for k, d in enumerate(local.free):
        if local.scales[k] == 0:
            continue
        share = open_step(local, k) / local.width[k]
        is_seen = abs(local.gradient[k]) * share > _ROUNDING * abs(local.value)
        for j in range(local.qp.m):
            is_seen |= abs(local.qp.jacobian[j, k]) * share > _ROUNDING * abs(local.g[j])
        size = max(abs(local.x[d]), local.sizes[k])
        if is_seen:
            local.sizes[k] = max(local.sizes[k] / 2, min(local.sizes[k], 0.1 * min(local.scales[k], 1.0)))
        elif local.iteration == 0 and size < 1.0:
            local.sizes[k] = min(1e3 * size, 1.0)
            has_widened = True
        else:
            local.sizes[k] = min(4 * size, max(local.scales[k], 1.0, size))
    return has_widened
