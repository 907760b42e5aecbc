"""BIPOP-CMA-ES by the `cma` package, as a baseline."""

import math
from collections.abc import Generator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from lcaopt import Task
from lcaopt._support.checks import number
from lcaopt.adapters import _cma_setup
from lcaopt.adapters._peer import Peer, Search, Told, require_package

__all__ = ["BipopCMAES"]

_MOST_DOUBLINGS = 9


@dataclass(frozen=True)
class BipopCMAES(Peer):
    """Active CMA-ES with Hansen's BIPOP restarts, each from a random point in the middle 80% of the box.

    The schedule is that of `cma.fmin2(..., restarts=9, bipop=True)`, which itself cannot be stepped: runs with a
    doubling population take turns, at equal cost, with runs of a small population and a small first step.

    Attributes:
        sigma: The first step size, as a share of each variable's range.
    """

    sigma: float = 0.2

    ranges: ClassVar = {"sigma": (0.02, 0.33)}

    def __post_init__(self) -> None:
        require_package("cma", "bipop_cmaes")
        number("sigma", self.sigma, above=0, at_most=1)

    def _check_memory(self, dimension: int) -> None:
        _cma_setup.check_memory(dimension, _cma_setup.usual_population(dimension))

    def _search(self, box: Task, rng: np.random.Generator) -> Search:
        if box.dimension == 1:
            yield from _cma_setup.without_spare_variable(self._search(_cma_setup.with_spare_variable(box), rng))
            return
        usual = _cma_setup.usual_population(box.dimension)
        iterations = 100 + 150 * (box.dimension + 3) ** 2 // math.sqrt(usual)
        spent_small = yield from _run(box, rng, self.sigma, popsize=usual, maxiter=iterations)
        spent_large = 0
        for doublings in range(1, _MOST_DOUBLINGS + 1):
            while spent_small < spent_large:
                size = int(usual * (2 ** (doublings - 1)) ** (rng.random() ** 2))
                limit = min(iterations, 0.5 * spent_large / size)
                spent_small += yield from _run(box, rng, self.sigma * 0.01 ** rng.random(), popsize=size, maxiter=limit)
            spent_large += yield from _run(box, rng, self.sigma, popsize=usual * 2**doublings, maxiter=iterations)


def _run(box: Task, rng: np.random.Generator, sigma: float, **options: Any) -> Generator[np.ndarray, Told, int]:
    """One run of CMA-ES in the unit cube, until cma stops it. Returns the evaluations spent."""
    import cma

    width = box.upper - box.lower
    start = yield box.lower + width * rng.uniform(0.1, 0.9, (1, box.dimension))  # evaluated, so that x0 can replace it
    options = _cma_setup.default_options() | options | _cma_setup.isolated_options(rng)
    options |= {"bounds": [0, 1], "minstd": _cma_setup.least_steps(box)}
    strategy = cma.CMAEvolutionStrategy(np.clip((start.points[0] - box.lower) / width, 0, 1), sigma, options)
    while not strategy.stop():
        solutions = strategy.ask()
        points = box.lower + width * np.array(solutions)
        told = yield points
        if strategy.countiter == 0:  # further rows of x0 arrive here
            for row in np.flatnonzero((told.points != points).any(axis=1)):
                solutions[row] = np.clip((told.points[row] - box.lower) / width, 0, 1)
        strategy.tell(solutions, told.scores().tolist())
    return 1 + strategy.countevals
