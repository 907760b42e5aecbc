"""L-SHADE: success-history based adaptive differential evolution with linear population size reduction.

Tanabe and Fukunaga, "Improving the search performance of SHADE using linear population size reduction", CEC 2014.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._support.values import Floats
from lcaopt.optimizers._differential import adaptive_de, shade
from lcaopt.optimizers._shared.draws import below, cauchy
from lcaopt.optimizers._shared.population import scatter


@dataclass(frozen=True)
class LSHADE:
    """L-SHADE, the differential evolution that won the CEC 2014 competition, with the paper's parameters.

    It plans for its budget.

    Attributes:
        population_size: The first number of members (N_init), which falls to 4. 0 stands for 18 per variable.
        memory_size: The number of pairs of means of F and CR that it remembers (H).
        archive_rate: The size of the archive of defeated parents, as a multiple of the population (r_arc).
        p: The share of the best members that the others move toward.
    """

    population_size: int = 0
    memory_size: int = 6
    archive_rate: float = 2.6
    p: float = 0.11

    ranges: ClassVar[dict[str, Any]] = {
        "population_size": range(10, 401),
        "memory_size": range(2, 21),
        "archive_rate": (0.0, 3.0),
        "p": (0.05, 0.3),
    }

    def __post_init__(self) -> None:
        shade.check_shade(self.population_size, self.memory_size, self.archive_rate, self.p)

    def init(self, task: Task, rng: Generator) -> State:
        """The State of a new run, with all means of F and CR at 0.5."""
        size = self.population_size or 18 * task.dimension
        memory = np.full(int(self.memory_size), 0.5)
        return shade.shade_state(task, size, self.archive_rate, self.p, memory, memory.copy())

    @staticmethod
    @compiled
    def ask(state: State, rng: Generator) -> Floats:
        """A trial point for each member, or at first a random population."""
        de = state.de
        if state.nfe == 0:
            return scatter(de.trials[: de.size], de.lower, de.upper, rng)
        make_trials(state, rng)
        return de.trials[: de.size]

    @staticmethod
    @compiled
    def tell(state: State, rng: Generator, points: Floats, values: Floats, violations: Floats) -> None:
        """Select the survivors, shrink the population, and remember the F and CR that succeeded."""
        mean_f, mean_cr = shade.end_generation(state, rng, points, values, violations)
        if mean_f > 0:
            state.memory_f[state.k] = mean_f
            if state.memory_cr[state.k] != shade.TERMINAL:
                state.memory_cr[state.k] = mean_cr
            state.k = (state.k + 1) % len(state.memory_f)


@inlined
def make_trials(state: State, rng: Generator) -> None:
    de = state.de
    best = shade.pick_pbest(state, state.p)
    for i in range(de.size):
        r = below(rng, len(state.memory_f))
        de.cr[i] = shade.draw_cr(rng, state.memory_cr[r])
        de.f[i] = adaptive_de.draw_f(rng, state.memory_f[r], cauchy)
        shade.make_trial(state, rng, i, de.order[below(rng, best)], 1.0)
