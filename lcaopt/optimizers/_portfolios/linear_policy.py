"""How `auto` and `lns` spend their budget where there are linear constraints.

The large neighbourhood search comes first. Its programs take far more time than a cheap objective does, so they get a
limited amount of work, and annealing with repairs has the evaluations that are left. It also gets them where it does
better. At the end SQP polishes the real variables.
"""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from lcaopt._jit.state import State
from lcaopt._model.portfolio import task_from
from lcaopt._support.values import Floats
from lcaopt.optimizers._linear.iteration import new_memory
from lcaopt.optimizers._linear.neighbourhood_search import has_work_left
from lcaopt.optimizers._linear.region import Region
from lcaopt.optimizers._local.sqp import MOST_VARIABLES
from lcaopt.optimizers._portfolios import open_bounds, phases

CREDITS = ("lns", "repairing_annealing", "descent", "polish")

_USUAL_WORK = 3_800  # for 40,000 evaluations and a small matrix; it grows with the root of each
_MOST_GROWTHS = 7  # of an open box, beyond which HiGHS loses too many digits
_LONG_CYCLE = 200  # evaluations per variable, with which annealing can afford to start afresh


def find_first_point(state: State, rng: Generator) -> None:
    """Where bounds are open, the box grows until it has such a point."""
    for growths in range(_MOST_GROWTHS + 1):
        region = Region.of(task_from(state))
        x, is_contradiction = region.first_point(rng.random(len(state.lower)) / np.maximum(region.width, 1e-100))
        is_settled = state._reach is None or region.holds(x) or growths == _MOST_GROWTHS
        if is_settled or not open_bounds.grow(state, None):
            break
    state.first_point = np.where(region.is_ordered, x, rng.uniform(state.lower, state.upper))
    state.least_violating = state.first_point if is_contradiction else None


def is_only_choice(state: State) -> bool:
    """Whether the methods that know nothing of the matrix have no chance, so that they need no turn."""
    has_equalities = (state.linear.lower >= state.linear.upper - 1e-3).any()
    is_whole = (state.kinds != "real") & (state.lower < state.upper)
    return bool(has_equalities or state.is_combinatorial or is_whole.sum() > 10)


def choose(state: State, rng: Generator, left: int, effort: float = 1.0) -> None:
    """Start the next phase, with so many evaluations left for all that are to come."""
    region = Region.of(task_from(state))
    spent = state.spent
    room = left - (min(left, state.round_length // 12) if _can_polish(state, region) else 0)
    measuring = int(1.2 * region.is_free.sum()) + 3  # evaluations, for one model and its optimum
    work = effort * _most_work(state)
    has_work = has_work_left(state.memory, work) if state.memory else left > measuring
    can_search = has_work and region.is_free.any() and not state.noisy
    has_amounts = len(set(region.is_integer[region.is_free])) == 2
    if state.starts > 0:
        _anneal(state, rng, region, state.round_length // 50, only_descends=True)
    elif room <= 0:
        _polish(state, rng, region, left)
    elif can_search and "lns" not in spent:
        share = 0.5 if has_amounts else 0.2
        _search(state, rng, region, max(share * room, measuring), work if state.memory else 0.65 * work)
    elif "repairing_annealing" not in spent:
        _anneal(state, rng, region, (0.2 if can_search else 0.3) * room)
    elif can_search and not _annealing_pays(state):
        _search(state, rng, region, room, work)
    elif can_search and has_amounts and state.name != "lns" and room > 40 * measuring:
        _search(state, rng, region, 0.5 * room, work)  # it sets the amounts far more closely than annealing does
    elif _annealing_pays(state) and room > 2 * _LONG_CYCLE * len(state.lower):
        _anneal(state, rng, region, max(_LONG_CYCLE * len(state.lower), state.round_length / 8), is_afresh=True)
    else:
        _anneal(state, rng, region, room)


def _can_polish(state: State, region: Region) -> bool:
    has_reals = (region.is_free & ~region.is_integer).any()
    is_needless = "polish" in state.spent or (state.memory and state.memory["is_exact"])
    return bool(has_reals and not (state.noisy or is_needless) and len(state.lower) <= MOST_VARIABLES)


def _annealing_pays(state: State) -> bool:
    """Whether it has beaten the neighbourhood search by more than that search's own steps go up and down."""
    if "lns" not in state.results:
        return True
    violation, value = state.results["lns"]
    return bool(state.results["repairing_annealing"] < [violation, value - state.memory["temperature"]])


def _most_work(state: State) -> float:
    entries = 0 if state.linear is None else len(state.linear.columns)
    evaluations = state.max_evals - state.left + state.round_left  # by the end of this round
    return _USUAL_WORK * math.sqrt(max(evaluations, 10_000) / 40_000 * max(1, entries / 1_000))


def _best(state: State, region: Region) -> Floats:
    is_inside = state.result is not None and (state.result[0] == 0 or region.holds(state.best))
    return np.clip(state.best if is_inside else state.first_point, state.lower, state.upper)  # type: ignore[no-any-return]


def _search(state: State, rng: Generator, region: Region, length: float, work: float) -> None:
    component = phases.start(state, rng, "lns", length, work=work)
    x = _best(state, region)
    component.memory = state.memory | {"x": x, "values": None, "measuring": 0} if state.memory else new_memory(x)


def _anneal(
    state: State, rng: Generator, region: Region, length: float, *, only_descends: bool = False, is_afresh: bool = False
) -> None:
    """The more evaluations there are for each variable, the hotter it begins."""
    first = 1e-9 if only_descends else min(max(length / len(state.lower) / 1_500, 0.005), 0.12)
    schedule: dict[str, Any] = {"first_acceptance": first, "last_acceptance": min(first / 10, 0.005)}
    component = phases.start(state, rng, "repairing_annealing", length, batch_size=state.batch_size, **schedule)
    if only_descends:
        state.credit = "descent"
    component.points[:] = _best(state, region)
    component.walk = 10 * len(state.lower) if is_afresh else 0
    if state.memory and state.memory["slopes"] is not None:
        component.chains.slopes[:] = state.memory["slopes"][:, :, 0].mean(axis=0)


def _polish(state: State, rng: Generator, region: Region, length: int) -> None:
    """SQP moves only the real variables that the whole ones leave free."""
    x = _best(state, region)
    state.box = region.with_fixed(region.is_integer | ~region.is_ordered, x)
    phases.sqp(state, rng, length, searches=1, from_best=True)
    state.credit = "polish"
    state.component.best[0] = x
