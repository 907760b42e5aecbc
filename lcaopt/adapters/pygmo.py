"""pygmo's self-adaptive differential evolution, as a baseline."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from lcaopt import Task
from lcaopt._support.checks import whole
from lcaopt._support.memory import require_memory
from lcaopt.adapters._peer import Peer, Search, require_package

__all__ = ["PygmoSADE"]


@dataclass(frozen=True)
class PygmoSADE(Peer):
    """`pygmo.sade` with jDE's adaptation and its stopping tolerances at zero.

    pygmo has no ask and tell. But the trial points of a generation do not depend on each other's values, so a copy of
    the algorithm makes a dry run of each generation to reveal them, and the original then gets their true values.

    Attributes:
        population_size: The number of members, at least 7.
        variant: pygmo's number for the mutation and crossover, 1 to 18. Its default, 2, is rand/1/exp.
    """

    population_size: int = 20
    variant: int = 2

    ranges: ClassVar = {"population_size": range(8, 101), "variant": list(range(1, 19))}

    def __post_init__(self) -> None:
        require_package("pygmo", "pygmo_sade")
        whole("population_size", self.population_size, at_least=7)
        whole("variant", self.variant, at_least=1, at_most=18)

    def _check_memory(self, dimension: int) -> None:
        what = f"a population of {self.population_size} in {dimension} variables"
        require_memory(self.population_size * (96 * dimension + 500), what)

    def _search(self, box: Task, rng: np.random.Generator) -> Search:
        import pygmo

        asked: list[np.ndarray] = []
        answers: list[float] = []  # none in a dry run

        def fitness(x: np.ndarray) -> list[float]:
            asked.append(x)
            return [answers.pop(0) if answers else 0.0]

        seed = int(rng.integers(2**32))
        algorithm = pygmo.algorithm(pygmo.sade(1, int(self.variant), ftol=0, xtol=0, memory=True, seed=seed))
        population = pygmo.population(PygmoProblem(box, fitness), seed=seed)
        told = yield rng.uniform(box.lower, box.upper, (int(self.population_size), box.dimension))
        for point, score in zip(told.points, told.scores(), strict=True):
            population.push_back(point, [score])
        while True:
            asked.clear()
            copy.copy(algorithm).evolve(population)
            told = yield np.array(asked)
            answers += told.scores().tolist()
            population = algorithm.evolve(population)


@dataclass(frozen=True)
class PygmoProblem:
    """A function of a point, as pygmo takes it."""

    box: Task
    fitness: Callable[[np.ndarray], ArrayLike]

    def get_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return self.box.lower, self.box.upper

    def get_nobj(self) -> int:
        return self.box.objectives

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # pygmo copies its problem at every step
