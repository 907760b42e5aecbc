"""What the population algorithms share: a uniform start, and each member's best point so far."""

from typing import Any

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.lanes import LANES, load_lanes, store_lanes
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._model.ranking import better
from lcaopt._support.values import Floats


def population(task: Task, size: int) -> dict[str, Any]:
    """The fields of a State that the kernels below use."""
    size = int(size)
    return {
        "lower": task.lower,
        "upper": task.upper,
        "points": np.zeros((size, task.dimension)),
        "best": np.zeros((size, task.dimension)),
        "best_values": np.zeros(size),
        "best_violations": np.zeros(size),
        "leader": 0,  # the member with the best of the best points
        "iteration": 0,
    }


@compiled
def scatter(points: Floats, lower: Floats, upper: Floats, rng: Generator) -> Floats:
    """Put the points anywhere in the box."""
    for i in range(len(points)):
        for d in range(lower.size):
            points[i, d] = lower[d] + (upper[d] - lower[d]) * rng.random()
    return points


@inlined
def copy_row(source: Floats, i: int, target: Floats, k: int) -> None:
    """`target[k] = source[i]`, which Numba would do through views and a check for overlap."""
    n = source.shape[1]
    if n < LANES:
        for d in range(n):
            target[k, d] = source[i, d]
        return
    for start in range(0, n, LANES):
        d = min(start, n - LANES)  # the last lanes overlap those before
        store_lanes(target, load_lanes(source, i, d), k, d)


@inlined
def copy_rows(source: Floats, target: Floats) -> None:
    """`target[:] = source`, as one loop."""
    for k in range(source.size):
        target.flat[k] = source.flat[k]


@inlined
def clip(value: float, low: float, high: float) -> float:
    value = value if value > low else low
    return value if value < high else high


@inlined
def keep_improvements(state: State, points: Floats, values: Floats, violations: Floats) -> None:
    """End an iteration: update each member's best point, and the leader."""
    best_values = state.best_values
    best_violations = state.best_violations
    leader = state.leader
    for i in range(len(points)):
        if state.iteration == 0 or better(values[i], violations[i], best_values[i], best_violations[i]):
            copy_row(points, i, state.best, i)
            best_values[i] = values[i]
            best_violations[i] = violations[i]
            if better(values[i], violations[i], best_values[leader], best_violations[leader]):
                leader = i
    state.leader = leader
    state.iteration += 1
