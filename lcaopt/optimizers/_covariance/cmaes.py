"""CMA-ES with restarts: IPOP by Auger and Hansen (CEC 2005), or BIPOP by Hansen (GECCO 2009).

The strategy itself is in `cma_search.py`. This file decides when a search is over, and how the next begins.
"""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._model.ranking import best_of, better
from lcaopt._support.checks import choice, flag, number, whole
from lcaopt._support.values import Floats
from lcaopt.optimizers._covariance import cma_search, open_box
from lcaopt.optimizers._shared.population import scatter

_MOST_DOUBLINGS = 9
_MOST_NUMBERS = 2**22  # in the points of a generation, unless the first population needs more
_WIDEST = 1 / 3  # the standard deviation of a variable, as a share of its range
_NARROWEST = 1e-12  # TolX


@dataclass(frozen=True)
class CMAES:
    """The active covariance matrix adaptation evolution strategy. Each search starts at random, or the first at `x0`.

    Attributes:
        sigma: The first step size, as a share of each variable's range.
        population_size: The first population (lambda). 0 stands for 4 + 3 ln(n) in n variables.
        restarts: "ipop" doubles the population for each new search. "bipop" spends as much again on searches with a
            small population and a small first step.
        separable: Learn only a scale for each variable. Time and memory then grow with n, not with its square.
        mirrored: Sample in pairs, on opposite sides of the mean.
        repair: Reflect a point that leaves the box, and learn from the step that it then made. This suits a large
            population and an optimum inside the box. By default the box is folded, which suits an optimum on a bound.

    Example:
        >>> import lcaopt
        >>> ipop = lcaopt.CMAES(restarts="ipop")
        >>> lcaopt.minimize(lambda x: sum((x - 1) ** 2), [(-5, 5)] * 2, ipop, max_evals=1000, seed=1).x.round(3)
        array([1., 1.])
    """

    sigma: float = 0.2
    population_size: int = 0
    restarts: str = "bipop"
    separable: bool = False
    mirrored: bool = False
    repair: bool = False

    ranges: ClassVar[dict[str, Any]] = {
        "sigma": (0.02, 0.33),
        "population_size": range(6, 101),
        "restarts": ["bipop", "ipop"],
    }
    _leaves_box: ClassVar[bool] = True

    def __post_init__(self) -> None:
        number("sigma", self.sigma, above=0, at_most=1)
        if self.population_size != 0:
            whole("population_size", self.population_size, at_least=4)
        choice("restarts", self.restarts, ("bipop", "ipop"))
        flag("separable", self.separable)
        flag("mirrored", self.mirrored)
        flag("repair", self.repair)

    def init(self, task: Task, rng: Generator) -> State:
        """The State of a new run, with room for the largest population that a restart can have."""
        n = task.dimension
        size = int(self.population_size) or int(4 + 3 * math.log(n))
        most = max(size, min(size << _MOST_DOUBLINGS, task.max_evals // 10, _MOST_NUMBERS // n))
        return State(
            cma=cma_search.cma_part(
                task, most, separable=bool(self.separable), mirrored=bool(self.mirrored), simplified=False
            ),
            first_sigma=float(self.sigma),
            first_size=size,
            repairs=bool(self.repair),
            bipop=self.restarts == "bipop",
            least=least_deviations(task),
            **open_box.box_fields(task),
            starts=task.starts,  # that are still to be evaluated
            start=np.full(n, np.nan),  # the best of them
            start_value=math.inf,
            start_violation=math.inf,
            is_over=np.zeros(1, np.bool_),  # the search; a portfolio reads this too
            flat=0,  # generations in a row whose values were all alike
            most_generations=0.0,
            large_size=0,
            is_small=False,  # whether this search belongs to BIPOP's second regime
            spent_large=0,
            spent_small=0,
        )

    @staticmethod
    @compiled
    def ask(state: State, rng: Generator) -> Floats:
        """A generation from the search distribution, after a restart if the last search is over."""
        cma = state.cma
        if state.starts > 0:
            return scatter(cma.points[: state.starts], cma.lower, cma.upper, rng)
        if state.is_over[0] or state.large_size == 0:
            restart(state, rng)
        cma_search.sample(cma, rng)
        if state.repairs:
            cma_search.repair(cma)
        return cma.points[: cma.size]

    @staticmethod
    @compiled
    def tell(state: State, rng: Generator, points: Floats, values: Floats, violations: Floats) -> None:
        """Update the mean, the step size and the covariance matrix, and decide whether the search is over."""
        if state.starts > 0:
            keep_best_start(state, points, values, violations)
            return
        cma_search.update(state.cma, values, violations)
        state.is_over[0] = search_is_over(state, values, violations)
        if state.is_small:
            state.spent_small += len(points)
        else:
            state.spent_large += len(points)


def least_deviations(task: Task) -> Floats:
    """A floor under the deviation of each integer variable, so that it does not freeze: 0.2, or less among many."""
    width = np.where(task.lower < task.upper, task.upper - task.lower, np.inf)
    return np.where(task.integer, min(0.2, 2 / task.dimension) / width, 0.0)


@inlined
def keep_best_start(state: State, points: Floats, values: Floats, violations: Floats) -> None:
    best = best_of(values, violations)
    if better(values[best], violations[best], state.start_value, state.start_violation):
        state.start_value = values[best]
        state.start_violation = violations[best]
        for d in range(state.start.size):
            state.start[d] = points[best, d]
    state.starts -= len(points)


@inlined
def restart(state: State, rng: Generator) -> None:
    """The regime that has spent less goes next. The very first search counts as a small one."""
    cma = state.cma
    n = cma.mean.size
    is_first = state.large_size == 0
    sigma = state.first_sigma
    state.is_small = is_first or (state.bipop and state.spent_small < state.spent_large)
    if is_first:
        size = state.large_size = state.first_size
    elif state.is_small:
        size = int(state.first_size * max(1.0, state.large_size / state.first_size / 2) ** (rng.random() ** 2))
        sigma *= 0.01 ** rng.random()
    else:
        size = state.large_size = min(2 * state.large_size, len(cma.points))
    state.most_generations = 100 + 150 * (n + 3) ** 2 / math.sqrt(size)
    if state.is_small and not is_first:
        state.most_generations = min(state.most_generations, state.spent_large / 2 / size)
    open_box.reset(state)
    if not (is_first and state.start_violation < math.inf):
        for d in range(n):
            state.start[d] = cma.lower[d] + (0.1 + 0.8 * rng.random()) * (cma.upper[d] - cma.lower[d])
    cma_search.start(cma, state.start, sigma, size)
    state.flat = 0
    state.is_over[0] = False


@inlined
def search_is_over(state: State, values: Floats, violations: Floats) -> bool:
    """Hansen's criteria: TolFun, here relative to the values; TolX; Stagnation; MaxIter; and a C that is singular."""
    cma = state.cma
    n = cma.mean.size
    state.flat = state.flat + 1 if cma_search.has_converged(cma, values, violations) else 0
    open_box.follow_mean(state)
    largest = cma_search.limit_deviations(cma, state.least, _WIDEST)
    if state.flat >= 3 or 0 < largest < _NARROWEST:
        return True
    if cma.stalled > 120 + 30 * n / cma.size or cma.generation >= state.most_generations:
        return True
    gap = 1 if cma.separable else 1 + int(0.5 / (n * (cma.c_1 + cma.c_mu)))  # C changes little in so many generations
    return cma.generation % gap == 0 and not cma_search.factorise(cma)
