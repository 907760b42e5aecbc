"""What the two particle swarms share: all but their coefficients."""

from typing import Any

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.rng import fill_with_singles
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._support.checks import number, whole
from lcaopt._support.values import Floats
from lcaopt.optimizers._population import clip, copy_rows, keep_improvements, population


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
    """Move each particle, with its row of `state.coefficients`. One that would leave the box stops on its edge."""
    points = state.points
    velocities = state.velocities
    best = state.best
    leader = state.leader
    draws = state.draws
    fill_with_singles(rng, draws)  # in a block, so that the loop below vectorises
    for i in range(len(points)):
        inertia = state.coefficients[i, 0]
        cognitive = state.coefficients[i, 1]
        social = state.coefficients[i, 2]
        for d in range(points.shape[1]):
            x = points[i, d]
            pull = cognitive * draws[i, 0, d] * (best[i, d] - x) + social * draws[i, 1, d] * (best[leader, d] - x)
            velocity = clip(inertia * velocities[i, d] + pull, -state.speed_limit[d], state.speed_limit[d])
            landing = clip(x + velocity, state.lower[d], state.upper[d])
            points[i, d] = landing
            velocities[i, d] = velocity if landing == x + velocity else 0.0


@compiled
def tell(state: State, rng: Generator, points: Floats, values: Floats, violations: Floats) -> None:
    copy_rows(points, state.points)
    keep_improvements(state, points, values, violations)
