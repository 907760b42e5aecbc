"""jSO: L-SHADE with a weighted mutation, and with F and CR held in bounds early in the run.

Brest, Sepesy Maucec and Boskovic, "Single objective real-parameter optimization: Algorithm jSO", CEC 2017. As in the
authors' program, the memory of F starts at 0.3, and p falls to half its first value over the run.
"""

import math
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
class JSO:
    """jSO, the differential evolution that came second in the CEC 2017 competition, with the authors' parameters.

    It plans for its budget.

    Attributes:
        population_size: The first number of members, which falls to 4. 0 stands for 25 ln(n) sqrt(n) in n variables.
        memory_size: The number of pairs of means of F and CR that it remembers (H). The last is fixed at 0.9.
        archive_rate: The size of the archive of defeated parents, as a multiple of the population.
        p: The share of the best members that the others move toward, at the start.
    """

    population_size: int = 0
    memory_size: int = 5
    archive_rate: float = 1.0
    p: float = 0.25

    ranges: ClassVar[dict[str, Any]] = {
        "population_size": range(10, 401),
        "memory_size": range(2, 21),
        "archive_rate": (0.0, 3.0),
        "p": (0.05, 0.5),
    }

    def __post_init__(self) -> None:
        shade.check_shade(self.population_size, self.memory_size, self.archive_rate, self.p)

    def init(self, task: Task, rng: Generator) -> State:
        """The State of a new run, with the paper's first means of F and CR."""
        n = max(task.dimension, 2)  # the formula gives no members for one variable
        size = self.population_size or round(25 * math.log(n) * math.sqrt(n))
        memory_f = np.full(int(self.memory_size), 0.3)
        memory_cr = np.full(int(self.memory_size), 0.8)
        memory_f[-1] = memory_cr[-1] = 0.9
        return shade.shade_state(task, size, self.archive_rate, self.p, memory_f, memory_cr)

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
        if mean_f == 0:
            return
        k = state.k
        if k < len(state.memory_f) - 1:  # each entry but the last moves halfway to the new means
            state.memory_f[k] = (state.memory_f[k] + mean_f) / 2
            is_terminal = min(state.memory_cr[k], mean_cr) == shade.TERMINAL
            state.memory_cr[k] = shade.TERMINAL if is_terminal else (state.memory_cr[k] + mean_cr) / 2
        state.k = (k + 1) % len(state.memory_f)


@inlined
def schedule(spent: float) -> tuple[float, float, float]:
    """When this share of the budget is spent: the least CR, the largest F, and F_w over F."""
    least_cr = 0.0
    if spent < 0.5:
        least_cr = 0.7 if spent < 0.25 else 0.6
    most_f = 0.7 if spent < 0.6 else 1.0
    weight = 1.2
    if spent < 0.4:
        weight = 0.7 if spent < 0.2 else 0.8
    return least_cr, most_f, weight


@inlined
def make_trials(state: State, rng: Generator) -> None:
    de = state.de
    spent = min(1.0, state.nfe / state.max_evals)
    least_cr, most_f, weight = schedule(spent)
    best = shade.pick_pbest(state, state.p * (1 - spent / 2))
    for i in range(de.size):
        r = below(rng, len(state.memory_f))
        de.cr[i] = max(least_cr, shade.draw_cr(rng, state.memory_cr[r]))
        de.f[i] = min(most_f, adaptive_de.draw_f(rng, state.memory_f[r], cauchy))
        pbest = de.order[below(rng, best)]
        while pbest == i and spent < 0.5:
            pbest = de.order[below(rng, best)]
        shade.make_trial(state, rng, i, pbest, weight)
