"""What the genetic algorithms for several objectives share. They differ in who survives of the last front that fits."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._model.ranking import Indices, presort, sort_indices
from lcaopt._pareto.dominance import rank_fronts
from lcaopt._support.values import Floats
from lcaopt.optimizers._genetic.breeding import breed, breeding_fields
from lcaopt.optimizers._genetic.differences import breed_by_differences, difference_fields
from lcaopt.optimizers._shared import genomes
from lcaopt.optimizers._shared.population import copy_row, scatter


def generation_fields(optimizer: Any, task: Task, offspring: int) -> dict[str, Any]:
    size = int(optimizer.population_size)
    return {
        **breeding_fields(optimizer, task, offspring),
        "values": np.full((size + offspring, task.objectives), np.inf),
        **difference_fields(offspring),
        "founders": np.zeros((size, task.dimension)),
        "ranks": np.zeros(size + offspring),
        "demerits": np.zeros(size + offspring),  # within a rank, the lower the better
    }


def members_of(state: State) -> tuple[Floats, Floats, Floats]:
    """Their points, values and violations. `take_in` makes such arrays the first generation of another population."""
    rows = state.order[: state.size]
    return _expressed(state, rows), state.values[rows], state.violations[rows]


@compiled
def _expressed(state: State, rows: Indices) -> Floats:
    points = np.empty((len(rows), state.pool.shape[1]))
    for i in range(len(rows)):
        genomes.express(state.genome, state.pool[rows[i]], points[i])
    return points


@compiled
def next_points(state: State, rng: Generator) -> Floats:
    if state.generation == 0:
        return scatter(state.founders, state.lower, state.upper, rng)
    breed(state, rng)
    if state.differences > 0:
        breed_by_differences(state, rng)
    return state.points


@compiled
def take_in(state: State, points: Floats, values: Floats, violations: Floats) -> Indices:
    """Put a batch in the pool, and return the pool's ranks. A copy of another's values ranks behind it."""
    first_free = state.size if state.generation else 0
    for i in range(len(points)):
        row = state.order[first_free + i]
        genomes.read(state.genome, points[i], state.pool[row])
        copy_row(values, i, state.values, row)
        state.violations[row] = violations[i]
    ranks = rank_fronts(state.values, state.violations, True)
    for row in range(len(ranks)):
        state.ranks[row] = ranks[row]
        state.demerits[row] = 0.0
    state.generation += 1
    return ranks


@compiled
def sort_pool(state: State) -> None:
    """By rank and then by demerit. The first are the members of the next generation."""
    keys = np.empty(len(state.order))  # they give a rough order, which only makes the exact sort faster
    for row in range(len(keys)):
        keys[row] = min(state.ranks[row], 3.0) + 1 / (1 + state.size / 2 * max(0.0, -state.demerits[row]))
    presort(state.order, keys)
    sort_indices(state.order, state.demerits, state.ranks, len(state.order))


@inlined
def contested_front(state: State) -> tuple[int, int]:
    """Where the feasible front that fits only in part starts and stops in a sorted pool. It may be empty."""
    order = state.order
    rank = state.ranks[order[state.size]]
    start = stop = state.size
    if state.violations[order[state.size]] > 0 or state.ranks[order[state.size - 1]] != rank:
        return start, stop
    while start > 0 and state.ranks[order[start - 1]] == rank:
        start -= 1
    while stop < len(order) and state.ranks[order[stop]] == rank:
        stop += 1
    return start, stop


@inlined
def finite_range(state: State, k: int, start: int, stop: int) -> tuple[float, float]:
    """The lowest and the highest finite value of objective `k` at these places of the pool, or zeros."""
    low = math.inf
    high = -math.inf
    for place in range(start, stop):
        value = state.values[state.order[place], k]
        if abs(value) < 1e300:
            low = min(low, value)
            high = max(high, value)
    return (low, high) if low <= high else (0.0, 0.0)
