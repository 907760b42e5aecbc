"""A genetic algorithm after Deb, with elitism. Its operators are in `breeding.py`."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._model.ranking import sort_indices
from lcaopt._support.values import Floats
from lcaopt.optimizers._genetic.breeding import RANGES, are_equal, breed, breeding_fields, check_parameters
from lcaopt.optimizers._shared import genomes
from lcaopt.optimizers._shared.population import scatter


@dataclass(frozen=True)
class GA:
    """A genetic algorithm. Each generation breeds as many children as it has members, and the best of both survive.

    Attributes:
        population_size: The number of members.
        crossover_rate: The chance that two parents are crossed. Each variable then is with a chance of one half.
        crossover_eta: The distribution index of the crossover. The higher, the nearer children are to their parents.
        mutations: The mean number of variables that mutate in a child. It is at most half of them.
        mutation_eta: The distribution index of the mutation.
    """

    population_size: int = 100
    crossover_rate: float = 0.9
    crossover_eta: float = 15.0
    mutations: float = 1.0
    mutation_eta: float = 20.0

    ranges: ClassVar[dict[str, Any]] = RANGES
    _takes_moves: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_parameters(self)

    def init(self, task: Task, rng: Generator) -> State:
        """The State of a new run, with room for parents and children."""
        size = int(self.population_size)
        return State(**breeding_fields(self, task, size), values=np.full(2 * size, np.inf))

    @staticmethod
    @compiled
    def ask(state: State, rng: Generator) -> Floats:
        """The children of this generation, or at first a random population."""
        if state.generation == 0:
            return scatter(state.points, state.lower, state.upper, rng)
        breed(state, rng)
        return state.points

    @staticmethod
    @compiled
    def tell(state: State, rng: Generator, points: Floats, values: Floats, violations: Floats) -> None:
        """Sort parents and children together, with duplicates last."""
        first_free = state.size if state.generation else 0
        for i in range(state.size):
            row = state.order[first_free + i]
            genomes.read(state.genome, points[i], state.pool[row])
            state.values[row] = values[i]
            state.violations[row] = violations[i]
        sort_indices(state.order, state.values, state.violations, first_free + state.size)
        if state.generation:
            demote_twins(state)
        state.generation += 1


@compiled
def demote_twins(state: State) -> None:
    """Put each point that is in the pool a second time behind all others, so that copies cannot take over."""
    order = state.order
    kept = 1
    for place in range(1, len(order)):
        row = order[place]
        if not is_twin(state, row, order[kept - 1]):
            order[place] = order[kept]
            order[kept] = row
            kept += 1


@inlined
def is_twin(state: State, row: int, other: int) -> bool:
    return state.values[row] == state.values[other] and are_equal(state.pool[row], state.pool[other])
