"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002)."""

from dataclasses import dataclass
from typing import Any, ClassVar

from numpy.random import Generator

from lcaopt._jit.compile import compiled
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._pareto.dominance import crowding_distances
from lcaopt._support.values import Floats
from lcaopt.optimizers._genetic.breeding import RANGES, check_parameters
from lcaopt.optimizers._genetic.generations import generation_fields, next_points, sort_pool, take_in


@dataclass(frozen=True)
class NSGA2:
    """NSGA-II, for several objectives. Parents and children are sorted into fronts, the least crowded first in each.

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
    capabilities: ClassVar[dict[str, Any]] = {"objectives": "several"}
    _takes_moves: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_parameters(self)

    def init(self, task: Task, rng: Generator) -> State:
        """The State of a new run, with room for parents and children."""
        return State(**generation_fields(self, task, int(self.population_size)))

    @staticmethod
    @compiled
    def ask(state: State, rng: Generator) -> Floats:
        """The children of this generation, or at first a random population."""
        return next_points(state, rng)

    @staticmethod
    @compiled
    def tell(state: State, rng: Generator, points: Floats, values: Floats, violations: Floats) -> None:
        """Sort parents and children by front, and then by crowding distance."""
        ranks = take_in(state, points, values, violations)
        distances = crowding_distances(state.values, ranks)
        for row in range(len(ranks)):
            if state.violations[row] == 0:
                state.demerits[row] = -distances[row]
        sort_pool(state)
