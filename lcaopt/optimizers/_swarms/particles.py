"""What the two particle swarms share: all but their coefficients."""

from typing import Any

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.lanes import LANES, clip_lanes, load_lanes, store_lanes, zero_unless_equal
from lcaopt._jit.rng import fill_with_singles
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._support.checks import number, whole
from lcaopt._support.values import Floats
from lcaopt.optimizers._shared import variants
from lcaopt.optimizers._shared.population import copy_rows, keep_improvements, population, scatter


def check_swarm(swarm_size: int, max_velocity: float) -> None:
    whole("swarm_size", swarm_size, at_least=2)
    number("max_velocity", max_velocity, above=0)


def swarm(task: Task, size: int, max_velocity: float) -> dict[str, Any]:
    return {
        **population(task, size),
        "velocities": np.zeros((int(size), task.dimension)),
        "coefficients": np.zeros((int(size), 3)),  # inertia, cognitive and social
        "speed_limit": max_velocity * (task.upper - task.lower),
        "draws": np.zeros((int(size), 2, task.dimension), np.float32),
    }


@inlined
def fly(state: State, rng: Generator) -> None:
    """Move each particle, with its row of `state.coefficients`."""
    points = state.points
    velocities = state.velocities
    size, n = points.shape
    fill_with_singles(rng, state.draws)
    for i in range(size):
        weights = state.coefficients[i, 0], state.coefficients[i, 1], state.coefficients[i, 2]
        if n < LANES:
            for d in range(n):
                points[i, d], velocities[i, d] = move_one(state, weights, i, d)
            continue
        last = move_lanes(state, weights, i, n - LANES)  # before the others, with which these may overlap
        for d in range(0, n - LANES, LANES):
            put(state, move_lanes(state, weights, i, d), i, d)
        put(state, last, i, n - LANES)


@inlined
def move(weights: Any, draws: Any, x: Any, velocity: Any, own: Any, leader: Any, limits: Any) -> tuple[Any, Any]:
    """The new position and velocity, as floats or as lanes. A particle that would leave the box stops on its edge."""
    inertia, cognitive, social = weights
    lower, upper, top_speed = limits
    pull = cognitive * draws[0] * (own - x) + social * draws[1] * (leader - x)
    velocity = clip_lanes(inertia * velocity + pull, -1.0 * top_speed, top_speed)
    landing = clip_lanes(x + velocity, lower, upper)
    return landing, zero_unless_equal(velocity, landing, x + velocity)


@inlined
def move_one(state: State, weights: Any, i: int, d: int) -> tuple[float, float]:
    draws = state.draws[i, 0, d], state.draws[i, 1, d]
    limits = state.lower[d], state.upper[d], state.speed_limit[d]
    own, leader = state.best[i, d], state.best[state.leader, d]
    return move(weights, draws, state.points[i, d], state.velocities[i, d], own, leader, limits)  # type: ignore[no-any-return]


@inlined
def move_lanes(state: State, weights: Any, i: int, d: int) -> tuple[Any, Any]:
    draws = load_lanes(state.draws, i, 0, d), load_lanes(state.draws, i, 1, d)
    limits = load_lanes(state.lower, d), load_lanes(state.upper, d), load_lanes(state.speed_limit, d)
    own, leader = load_lanes(state.best, i, d), load_lanes(state.best, state.leader, d)
    return move(weights, draws, load_lanes(state.points, i, d), load_lanes(state.velocities, i, d), own, leader, limits)  # type: ignore[no-any-return]


@inlined
def put(state: State, moved: tuple[Any, Any], i: int, d: int) -> None:
    store_lanes(state.points, moved[0], i, d)
    store_lanes(state.velocities, moved[1], i, d)


@compiled
def _same_coefficients(
    state: State, rng: Generator, particle: int, inertia: float, cognitive: float, social: float
) -> tuple[float, float, float]:
    return inertia, cognitive, social


def install_variant(variant: type, parent: type, fill_table: Any) -> None:
    """For a subclass that has its own `coefficients`. `fill_table` writes the parent's into the State."""

    def kernels(coefficients: Any) -> variants.Operators:
        def ask(state: State, rng: Generator) -> Floats:
            """The next position of each particle, or at first random ones."""
            if state.iteration == 0:
                return scatter(state.points, state.lower, state.upper, rng)
            fill_table(state, rng)
            table = state.coefficients
            for i in range(len(table)):
                table[i, 0], table[i, 1], table[i, 2] = coefficients(
                    state, rng, i, table[i, 0], table[i, 1], table[i, 2]
                )
            fly(state, rng)
            return state.points

        return {"ask": ask}

    variants.install(variant, parent, {"coefficients": _same_coefficients}, kernels)


@compiled
def tell(state: State, rng: Generator, points: Floats, values: Floats, violations: Floats) -> None:
    """Update each particle's best point, and the swarm's."""
    if points.ctypes.data != state.points.ctypes.data:  # they are the same array, unless the run was loaded
        copy_rows(points, state.points)
    keep_improvements(state, points, values, violations)
