"""The State of `auto` and `lns`, and how they start each of their components.

A phase is one turn of one component. A result here is `[violation, value]`, so the better of two results is the lesser.
"""

import math
from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.random import Generator

from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._model.portfolio import Portfolio, open_phase, task_fields, task_from
from lcaopt.optimizers._bayesian.bayes import Bayes
from lcaopt.optimizers._covariance.cmaes import CMAES
from lcaopt.optimizers._covariance.noisy_cmaes import NoisyCMAES
from lcaopt.optimizers._differential.lshade import LSHADE
from lcaopt.optimizers._genetic.ga import GA
from lcaopt.optimizers._genetic.nsga2 import NSGA2
from lcaopt.optimizers._genetic.nsga3 import NSGA3
from lcaopt.optimizers._genetic.sms_emoa import SMSEMOA
from lcaopt.optimizers._linear.neighbourhood_search import NeighbourhoodSearch
from lcaopt.optimizers._linear.repairing_annealing import RepairingAnnealing
from lcaopt.optimizers._local.annealing import Annealing
from lcaopt.optimizers._local.learning_annealing import LearningAnnealing
from lcaopt.optimizers._local.sqp import MOST_VARIABLES, SQP
from lcaopt.optimizers._portfolios import open_bounds

COMPONENTS: dict[str, Any] = {
    "sqp": SQP,
    "bayes": Bayes,
    "cmaes": CMAES,
    "noisy_cmaes": NoisyCMAES,
    "lshade": LSHADE,
    "ga": GA,
    "annealing": Annealing,
    "learning_annealing": LearningAnnealing,
    "repairing_annealing": RepairingAnnealing,
    "lns": NeighbourhoodSearch,
    "nsga2": NSGA2,
    "nsga3": NSGA3,
    "sms_emoa": SMSEMOA,
}

_MOST_POINTS = 1_000  # in a population
_MOST_NUMBERS = 2**21  # in its points
_MANY_WHOLE = 8  # variables
_LONGEST_ROUND = 100_000  # evaluations per variable
_FIRST_ROUND = 2_000  # evaluations per variable, when the budget is longer than the longest round


class Phased(Portfolio):
    """A portfolio with the State of `auto_state`. A subclass says which component comes next."""

    _takes_moves = True
    _leaves_box = True

    @abstractmethod
    def _choose(self, state: State, rng: Generator) -> None:
        """Start a component, for no longer than this round lasts."""

    def _begin_phase(self, state: State, rng: Generator) -> None:
        if state._reach is not None and state.result is not None:
            open_bounds.follow_best(state)
        if state.round_left <= 0:
            _open_round(state)
        self._choose(state, rng)

    def _next_phase(self, state: State, rng: Generator) -> None:
        close_phase(state)
        self._begin_phase(state, rng)

    def _later_components(self, state: State) -> list[Any]:
        return []

    @staticmethod
    def _current_component(state: State) -> Any:
        return COMPONENTS[state.name]

    @staticmethod
    def _new_component(state: State, rng: Generator) -> State:
        # One search of CMA-ES needs no room for larger populations.
        budget = 1 if state.name.endswith("cmaes") else state.phase.length
        lower, upper = state.box or (state.lower, state.upper)
        task = task_from(state, max_evals=budget, lower=lower, upper=upper)
        return COMPONENTS[state.name](**state.parameters).init(task, rng)  # type: ignore[no-any-return]


def is_combinatorial(task: Task) -> bool:
    """Whether it has an order, or half of its variables are binaries and choices."""
    is_free = task.lower < task.upper
    has_two_values = task.integer & (task.upper - task.lower == 2)
    is_unordered = has_two_values | (is_free & ~np.isin(task.kinds, ("real", "integer")))
    return bool(task.permutations or task.selections or 2 * is_unordered.sum() >= max(1, is_free.sum()))


def auto_state(task: Task, batch_size: int) -> State:
    is_real = (task.lower < task.upper) & (task.kinds == "real")
    is_small = task.dimension <= min(MOST_VARIABLES, task.max_evals // 2)
    return State(
        **task_fields(task),  # of which `starts` counts those that are still to be evaluated
        **linear_fields(),
        **costly_fields(),
        **front_fields(follows_fronts=True),
        **open_bounds.fields(task),
        batch_size=batch_size,
        is_combinatorial=is_combinatorial(task),
        suits_annealing=bool(task._moves) or _has_many_integers(task),  # as one of several
        annealer="learning_annealing",
        suits_sqp=bool(is_real.any() and is_small and not task.noisy),
        left=task.max_evals,
        round_length=0,
        round_left=0,
        spent={},  # in this round, by the name of the component that gets the credit
        results={},  # and the best result of each
        population=0,  # the largest of CMA-ES in this round
        best=np.zeros(task.dimension),
        result=None,
        name="",  # from here on, the phase
        credit="",
        before=None,  # the best result of its credit when it began
        parameters={},
        component=None,
        phase=None,
    )


def _has_many_integers(task: Task) -> bool:
    """Those with wide ranges are no labels, and count only if the budget can spare annealing a turn."""
    widths = task.upper - task.lower
    counts = (task.kinds != "real") & (widths > 0) & ((widths <= 30) | (task.max_evals >= 500 * task.dimension))
    return bool(counts.sum() >= max(_MANY_WHOLE, np.count_nonzero(widths) / 2))


def linear_fields() -> dict[str, Any]:
    """Those that only a task with linear constraints uses."""
    return {
        "first_point": None,  # one that meets them
        "least_violating": None,
        "memory": None,  # of the large neighbourhood search, from its last phase
        "box": None,  # narrower bounds for this phase
    }


def costly_fields() -> dict[str, Any]:
    """Those that only a run with Bayesian optimisation uses."""
    return {
        "suits_bayes": False,
        "bayes": None,  # its State, while another component is at work
    }


def front_fields(follows_fronts: bool) -> dict[str, Any]:
    """Those that only a task with several objectives uses."""
    return {
        "follows_fronts": follows_fronts,  # whether it makes searches, and breeds by differences
        "members": None,  # the points, values and violations that go on from phase to phase
        "aims": [],  # the values that each search for one point has aimed at
        "reached": [],  # the point and the values at which each ended, if that was on the front
        "failed_searches": 0,  # in a row
    }


def _open_round(state: State) -> None:
    """Most budgets are one round. A huge one may be cut short, so it is spent in rounds that grow."""
    n = len(state.lower)
    length = min(max(2 * state.round_length, _FIRST_ROUND * n), _LONGEST_ROUND * n)
    if (state.round_length == 0 and state.left <= _LONGEST_ROUND * n) or state.left < 2 * length:
        length = state.left
    state.round_length = state.round_left = open_bounds.round_length(state, length)
    state.spent = {}
    state.results = {}
    state.population = 0


def close_phase(state: State) -> None:
    phase = state.phase
    result = [phase.violation, phase.value]
    state.left -= phase.nfe
    state.round_left -= phase.nfe
    state.starts = max(0, state.starts - phase.nfe)
    state.spent[state.credit] = state.spent.get(state.credit, 0) + phase.nfe
    state.before = state.results.get(state.credit)
    state.results[state.credit] = min(state.results.get(state.credit, result), result)
    if state.result is None or result < state.result:
        state.result = result
        state.best = phase.best
    if state.name == "lns":
        state.memory = state.component.memory
    if state.name == "bayes":
        state.bayes = state.component
    state.box = None


def leader(state: State) -> str:
    """The component with the best result in this round. Of those that agree to nine digits, the cheapest."""
    if not state.results:
        return "cmaes"
    violation, value = min(state.results.values())
    level = value + 1e-9 * abs(value) if math.isfinite(value) else value
    leaders = [name for name, result in state.results.items() if result <= [violation, level]]
    return str(min(leaders, key=state.spent.get))


def is_catching_up(state: State, rival: str) -> bool:
    """Whether the component of the last phase has gained, in that phase, half of what it still lacks."""
    if state.component.is_over[0] or state.before is None:
        return not state.component.is_over[0]
    now = state.results[state.credit]
    k = 0 if now[0] > 0 or state.before[0] > 0 else 1  # the violation, until there is none
    return bool(2 * (state.before[k] - now[k]) > now[k] - state.results[rival][k])


def go_on(state: State, length: float) -> None:
    state.phase = open_phase(len(state.lower), max(1, int(min(length, state.round_left))))


def start(state: State, rng: Generator, name: str, length: float, patience: int = 0, **parameters: Any) -> State:
    state.name = state.credit = name
    state.parameters = parameters
    state.phase = open_phase(len(state.lower), max(state.starts, 1, int(min(length, state.round_left))), patience)
    state.component = Phased._new_component(state, rng)
    return state.component  # type: ignore[no-any-return]


def population_size(state: State, size: float, fewest: int) -> int:
    """A population that fits in memory, and fills whole batches."""
    size = max(fewest, min(size, _MOST_POINTS, _MOST_NUMBERS // len(state.lower)))
    return int(state.batch_size * math.ceil(int(size) / state.batch_size))


def sqp(
    state: State, rng: Generator, length: float, *, searches: int = 0, from_best: bool = False, gives_way: bool = False
) -> None:
    """SQP is told the best point so far, so that it can give up searches that will not beat it."""
    component = start(state, rng, "sqp", length, batch_size=state.batch_size)
    component.most_searches = searches
    component.gives_way = gives_way and state.starts == 0  # it judges by its random samples
    if state.result is not None:
        component.best[0] = state.best
        component.best_violation, component.best_value = state.result
        component.local.rival = component.best_value if component.best_violation == 0 else math.inf
        component.resumes = from_best


def cmaes(
    state: State,
    rng: Generator,
    length: float,
    size: float,
    *,
    sigma: float,
    from_best: bool = False,
    repair: bool = False,
    credit: str = "cmaes",
) -> None:
    """One search. It learns only scales if the round is too short for a whole matrix."""
    n = len(state.lower)
    size = population_size(state, 2 * int(size / 2), 6)
    separable = n > 100 or state.round_length < 20 * n**2
    parameters: dict[str, Any] = {"population_size": size, "sigma": sigma, "separable": separable, "repair": repair}
    name = "noisy_cmaes" if state.noisy else "cmaes"
    component = start(state, rng, name, length, mirrored=True, **parameters)
    state.credit = credit
    state.population = max(state.population, size)
    if from_best and state.result is not None:
        component.start[:] = state.best
        component.start_violation = 0.0  # any finite violation makes the search begin at `start`


def lshade(state: State, rng: Generator, length: float) -> None:
    """L-SHADE starts afresh, since the best point would draw its population into a valley that is already known."""
    size = population_size(state, 0.2 * math.sqrt(length * min(len(state.lower), 30)), 8)
    component = start(state, rng, "lshade", length, patience=5, population_size=size)
    component.last_size = min(component.first_size, max(component.last_size, state.batch_size))


def ga(state: State, rng: Generator, length: float) -> None:
    start(state, rng, "ga", length, population_size=population_size(state, min(100, math.sqrt(length)), 8))


def annealing(
    state: State, rng: Generator, length: float, *, only_descends: bool = False, from_best: bool = False
) -> None:
    cold: dict[str, Any] = {"first_acceptance": 1e-9, "last_acceptance": 1e-9} if only_descends else {}
    component = start(state, rng, state.annealer, length, batch_size=state.batch_size, **cold)
    state.credit = "annealing"
    if from_best and state.result is not None:
        component.points[:] = state.best
        component.is_placed = True
