"""The grey wolf optimizer of Mirjalili, Mirjalili and Lewis, Advances in Engineering Software 69, 2014."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.rng import fill_with_singles
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._support.checks import whole
from lcaopt._support.values import Floats
from lcaopt.optimizers._shared.population import clip, copy_row, copy_rows, scatter

_LEADERS = 3  # alpha, beta and delta


@dataclass(frozen=True)
class GWO:
    """The grey wolf optimizer. Each wolf moves to the mean of three random points around the three best so far.

    It plans for its budget. Its steps are in proportion to the leaders' distance from the origin, so it is precise
    only on optima near zero.

    Attributes:
        pack_size: The number of wolves.
    """

    pack_size: int = 30

    ranges: ClassVar[dict[str, Any]] = {"pack_size": range(5, 101)}

    def __post_init__(self) -> None:
        whole("pack_size", self.pack_size, at_least=_LEADERS)

    def init(self, task: Task, rng: Generator) -> State:
        """The State of a new run, with no leaders yet."""
        return State(
            lower=task.lower,
            upper=task.upper,
            wolves=np.zeros((int(self.pack_size), task.dimension)),
            leaders=np.zeros((_LEADERS, task.dimension)),
            leader_values=np.full(_LEADERS, np.inf),
            draws=np.zeros((2 * _LEADERS, task.dimension), np.float32),
            max_evals=task.max_evals,
            nfe=0,
        )

    @staticmethod
    @compiled
    def ask(state: State, rng: Generator) -> Floats:
        """The next position of each wolf, or at first random ones."""
        if state.nfe == 0:
            return scatter(state.wolves, state.lower, state.upper, rng)
        hunt(state, rng)
        return state.wolves

    @staticmethod
    @compiled
    def tell(state: State, rng: Generator, points: Floats, values: Floats) -> None:
        """Update the three leaders."""
        copy_rows(points, state.wolves)
        if state.nfe == 0:
            copy_rows(points[:_LEADERS], state.leaders)  # in case fewer than three have a finite value
        for i in range(len(points)):
            promote(state, i, values[i])
        state.nfe += len(points)


@inlined
def hunt(state: State, rng: Generator) -> None:
    """D = |C x_leader - x| and x' = x_leader - A D, with A in [-a, a] and C in [0, 2], while a falls from 2 to 0."""
    a = 2 * (1 - state.nfe / state.max_evals)
    wolves = state.wolves
    for i in range(len(wolves)):
        fill_with_singles(rng, state.draws)
        for d in range(wolves.shape[1]):
            total = 0.0
            for k in range(_LEADERS):
                leader = state.leaders[k, d]
                distance = abs(2.0 * state.draws[2 * k, d] * leader - wolves[i, d])
                total += leader - (2 * a * state.draws[2 * k + 1, d] - a) * distance
            wolves[i, d] = clip(total / _LEADERS, state.lower[d], state.upper[d])


@inlined
def promote(state: State, i: int, value: float) -> None:
    """Put a wolf among the leaders if it beats one, and does not tie with another."""
    place = _LEADERS
    while place > 0 and value < state.leader_values[place - 1]:
        place -= 1
    if place == _LEADERS or (place > 0 and value == state.leader_values[place - 1]):
        return
    for k in range(_LEADERS - 1, place, -1):
        copy_row(state.leaders, k - 1, state.leaders, k)
        state.leader_values[k] = state.leader_values[k - 1]
    copy_row(state.wolves, i, state.leaders, place)
    state.leader_values[place] = value
