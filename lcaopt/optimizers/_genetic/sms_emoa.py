"""SMS-EMOA (Beume, Naujoks and Emmerich, 2007)."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._model.ranking import sort_indices
from lcaopt._pareto.contributions import contribution, open_meter
from lcaopt._support.checks import whole
from lcaopt._support.values import Floats
from lcaopt.optimizers._genetic.breeding import RANGES, check_parameters
from lcaopt.optimizers._genetic.generations import (
    contested_front,
    finite_range,
    generation_fields,
    next_points,
    sort_pool,
    take_in,
)
from lcaopt.optimizers._shared.population import clip

_REFERENCE = 2.0  # for a front that spans 0 to 1; so far out that its ends survive


@dataclass(frozen=True)
class SMSEMOA:
    """SMS-EMOA, for several objectives. Parents and children are sorted into fronts.

    The last front that survives drops the points that add least hypervolume.

    Attributes:
        population_size: The number of members.
        crossover_rate: The chance that two parents are crossed. Each variable then is with a chance of one half.
        crossover_eta: The distribution index of the crossover. The higher, the nearer children are to their parents.
        mutations: The mean number of variables that mutate in a child. It is at most half of them.
        mutation_eta: The distribution index of the mutation.
        offspring: The number of children in a generation. The paper has 1, which is slower and leaves no work for a
            second worker.
    """

    population_size: int = 100
    crossover_rate: float = 0.9
    crossover_eta: float = 15.0
    mutations: float = 1.0
    mutation_eta: float = 20.0
    offspring: int = 20

    ranges: ClassVar[dict[str, Any]] = RANGES
    capabilities: ClassVar[dict[str, Any]] = {"objectives": "several"}
    _takes_moves: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_parameters(self)
        whole("offspring", self.offspring, at_least=1)

    def init(self, task: Task, rng: Generator) -> State:
        """The State of a new run, with room for parents and children."""
        rows = int(self.population_size + self.offspring)
        return State(
            **generation_fields(self, task, int(self.offspring)),
            meter=open_meter(rows, task.objectives, _REFERENCE),
            scaled=np.zeros((rows, task.objectives)),
            keys=np.zeros(rows),
            alive=np.zeros(rows, np.int64),
            contributions=np.zeros(rows),
        )

    @staticmethod
    @compiled
    def ask(state: State, rng: Generator) -> Floats:
        """The children of this generation, or at first a random population."""
        return next_points(state, rng)

    @staticmethod
    @compiled
    def tell(state: State, rng: Generator, points: Floats, values: Floats, violations: Floats) -> None:
        """Sort parents and children by front, and choose from the last front by hypervolume."""
        take_in(state, points, values, violations)
        for row in range(len(state.demerits)):  # so that a tournament within a front goes to either
            state.demerits[row] = rng.random() if state.violations[row] == 0 else 0.0
        sort_pool(state)
        start, stop = contested_front(state)
        if start < stop:
            scale(state, start, stop)
            reduce_front(state, start, stop)
            sort_pool(state)


@inlined
def scale(state: State, start: int, stop: int) -> None:
    for k in range(state.values.shape[1]):
        low, high = finite_range(state, k, start, stop)
        for place in range(start, stop):
            row = state.order[place]
            state.scaled[row, k] = clip((state.values[row, k] - low) / (high - low if high > low else 1.0), -0.5, 1.5)


@inlined
def reduce_front(state: State, start: int, stop: int) -> None:
    """A contribution can only grow when another point goes, so only the least is measured again."""
    alive = state.alive
    count = stop - start
    for place in range(count):
        row = alive[place] = state.order[start + place]
        state.keys[row] = state.scaled[row, -1]
    sort_indices(alive, state.keys, state.keys, count)
    for place in range(count):
        state.contributions[alive[place]] = contribution(state.meter, state.scaled, alive[place], alive, count)
    while count > state.size - start:
        least = 0
        for place in range(1, count):
            if state.contributions[alive[place]] < state.contributions[alive[least]]:
                least = place
        row = alive[least]
        now = contribution(state.meter, state.scaled, row, alive, count)
        if now > state.contributions[row]:
            state.contributions[row] = now
            continue
        state.demerits[row] = 1.0
        count -= 1
        for place in range(least, count):
            alive[place] = alive[place + 1]
