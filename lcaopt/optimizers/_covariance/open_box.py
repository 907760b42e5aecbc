"""CMA-ES where bounds are open: a side of its box moves out whenever the search comes near it."""

import math
from typing import Any

import numpy as np

from lcaopt._jit.compile import compiled
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._space.reach import HIGHEST, LOWEST
from lcaopt.optimizers._covariance.cma_search import rescale

_GROWTH = 3.0
_NEAR = 0.1  # as a share of the range


def box_fields(task: Task) -> dict[str, Any]:
    """The fields of the State of `CMAES`. They have no columns if there is nowhere to go."""
    if task._reach is None:
        return {"reach": np.zeros((3, 0)), "first_box": np.zeros((2, 0))}
    return {"reach": task._reach, "first_box": np.vstack((task.lower, task.upper))}


@compiled
def reset(state: State) -> None:
    cma = state.cma
    for d in range(state.first_box.shape[1]):
        width = state.first_box[1, d] - state.first_box[0, d]
        if width > 0:
            state.least[d] *= (cma.upper[d] - cma.lower[d]) / width
        cma.lower[d] = state.first_box[0, d]
        cma.upper[d] = state.first_box[1, d]


@compiled
def follow_mean(state: State) -> None:
    """The distribution of the points stays as it is, since its shares of the range shrink as the range grows."""
    cma = state.cma
    for d in range(state.reach.shape[1]):
        lower = cma.lower[d]
        upper = cma.upper[d]
        width = upper - lower
        deviation = cma.sigma * math.sqrt(cma.covariance[0 if cma.separable else d, d])
        margin = _NEAR + min(deviation, 2 * _NEAR)
        if cma.mean[d] > 1 - margin:
            cma.upper[d] = min(lower + _GROWTH * width, state.reach[HIGHEST, d])
        elif cma.mean[d] < margin:
            cma.lower[d] = max(upper - _GROWTH * width, state.reach[LOWEST, d])
        wider = cma.upper[d] - cma.lower[d]
        if wider > width:
            cma.mean[d] = (lower + cma.mean[d] * width - cma.lower[d]) / wider
            state.least[d] *= width / wider
            rescale(cma, d, width / wider)
