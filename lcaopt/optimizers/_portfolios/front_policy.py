"""How `auto` spends its budget on several objectives.

A wide population finds the parts of the front. Searches for one objective then reach its ends, and fill its widest gaps
for as long as that pays; unlike breeding, they follow constraints. A small population converges from all those points,
and at last a wide one fills the front.
"""

import math

import numpy as np
from numpy.random import Generator

from lcaopt._jit.state import State
from lcaopt._pareto.dominance import crowding_distances, pareto_ranks, rank_fronts
from lcaopt._support.values import Floats
from lcaopt.optimizers._bayesian.bayes import Bayes
from lcaopt.optimizers._genetic.generations import members_of, take_in
from lcaopt.optimizers._portfolios import open_bounds, phases
from lcaopt.optimizers._portfolios.scalarised import Scalarised

phases.COMPONENTS["scalarised"] = Scalarised  # it is made of a portfolio itself, so `phases` cannot import it
_MOST_MEMBERS = 1_000
_SIDE_WEIGHT = 0.01  # of the other objectives, so that an end of the front is not dominated
_LEAST_GAIN = 0.01  # of a search, on a front that spans 0 to 1
_MOST_FAILURES = 4  # in a row


def choose(state: State, rng: Generator, without: str) -> None:
    budget = state.round_length
    _collect(state)
    small = min(max(8, math.sqrt(budget * max(3, state.objectives) / 125)), 60)
    wide = (4 if state.objectives <= 3 else 2) * small
    if not state.spent:
        name = "nsga2" if state.objectives <= 3 else "nsga3"
        _evolve(state, rng, name, 0.1 * budget, min(8 + budget / 250, 100))
    elif "sms_emoa" not in state.spent and (method := _method(state, without)) and _search_pays(state, method):
        _search(state, rng, method)
    elif "sms_emoa" not in state.spent:
        _evolve(
            state,
            rng,
            "sms_emoa",
            0.7 * budget - state.spent.get("scalarised", 0),
            max(small, min(wide, len(state.reached))),
        )
    else:
        _evolve(state, rng, "sms_emoa", state.round_left, wide)


def _collect(state: State) -> None:
    """Bring `members` up to date with the phase that is over: its points, values and violations, best first."""
    component = state.component
    if component is None or state.starts > 0:
        return
    if state.name == "scalarised":
        found = (component.best[np.newaxis], component.best_values[np.newaxis], np.array(component.best_result[:1]))
        _judge(state, *found)
        members = [np.concatenate(pair) for pair in zip(state.members, found, strict=True)]
    else:
        members = list(Bayes._results(component) if state.name == "bayes" else members_of(component))
    _, values, violations = members
    ranks = rank_fronts(values, violations, True)
    rows = np.lexsort((-crowding_distances(values, ranks), ranks))[:_MOST_MEMBERS]
    state.members = [array[rows] for array in members]
    if state._reach is not None:
        open_bounds.hold(state, state.members[0][ranks[rows] == 0])


def _evolve(state: State, rng: Generator, name: str, length: float, size: float) -> None:
    size = phases.population_size(state, size, 8)
    more = {"offspring": phases.population_size(state, size / 4, 1)} if name == "sms_emoa" else {}
    component = phases.start(state, rng, name, length, population_size=size, **more)
    has_reals = (state.kinds == "real").any()
    component.leaps = 0.25  # a lost part of the front may be far from every member
    component.slides = 0.4 if state.constrained and has_reals else 0.0
    component.differences = 0.2 if has_reals and state.follows_fronts else 0.0
    if state.members is not None and state.starts == 0:
        rows = np.resize(np.arange(len(state.members[0])), size)
        take_in(component, *(array[rows] for array in state.members))


def _method(state: State, without: str) -> str | None:
    """Of the searches. Annealing would not get the user's moves here, and breeding does."""
    is_whole = (state.kinds != "real") & (state.lower < state.upper)
    if without != "lns" and state.linear is not None and is_whole[state.linear.columns].any():
        return "lns"
    if state.is_combinatorial:
        return None if state._moves else "annealing"
    return "sqp" if state.suits_sqp and without != "sqp" else None


def _search_pays(state: State, method: str) -> bool:
    budget = state.round_length
    if not state.follows_fronts or state.members is None or not np.isfinite(state.members[1][0]).all():
        return False
    has_share = state.spent.get("scalarised", 0) < (0.6 if method == "lns" else 0.4) * budget
    has_room = state.round_left > 0.3 * budget and _search_length(state, method) < budget / 8
    return has_share and has_room and (len(state.aims) < state.objectives or state.failed_searches < _MOST_FAILURES)


def _search_length(state: State, method: str) -> int:
    """Of one that fills a gap. Those for the ends get twice as much."""
    n = len(state.lower)
    if method == "sqp":
        return 15 * (n + 3)
    share = int(state.round_length) // 25
    return max(2 * n + 10, share) if method == "lns" else max(10 * n, min(share, 100 * n))


def _front(state: State) -> tuple[Floats, Floats, Floats, Floats]:
    """The best members' points, and their values as shares of their range; then where that starts, and its spans."""
    points, values, violations = state.members
    is_finite = np.isfinite(values).all(axis=1)
    is_best = is_finite & (pareto_ranks(values, violations) == 0)
    origin = values[is_best].min(axis=0)
    spans = np.maximum(np.ptp(values[is_best] / 2, axis=0), 0.1 * np.ptp(values[is_finite] / 2, axis=0))
    spans = np.where(spans > 1e-14 * np.abs(origin), 2 * np.minimum(spans, 1e300), np.maximum(np.abs(origin), 1.0))
    return points[is_best], (values[is_best] - origin) / spans, origin, spans


def _search(state: State, rng: Generator, method: str) -> None:
    """The first go to the ends. Each later one aims between two points that earlier ones have reached."""
    points, shares, origin, spans = _front(state)
    turn = len(state.aims) % state.objectives
    weights = np.where(np.arange(state.objectives) == turn, 1.0, _SIDE_WEIGHT)
    levels = np.full(state.objectives, np.inf)
    if len(state.aims) < state.objectives or len(state.reached) < 2:
        row = (shares @ weights).argmin()
        start, aim = points[row], shares[row]
    else:
        start, aim, sides = _widest_gap(state, rng, origin, spans)
        if method != "sqp":
            weights = np.maximum(sides.min() / sides, _SIDE_WEIGHT)
        else:
            turn = sides.argmin()
            weights = np.where(np.arange(state.objectives) == turn, 1.0, _SIDE_WEIGHT)
            levels = np.where(np.arange(state.objectives) == turn, np.inf, aim)
    state.aims.append(origin + aim * spans)
    length = _search_length(state, method) * (2 if len(state.aims) <= state.objectives else 1)
    component = phases.start(state, rng, "scalarised", length, method=method, batch_size=state.batch_size)
    Scalarised.aim(component, np.clip(start, state.lower, state.upper), origin, spans, weights, levels)


def _widest_gap(state: State, rng: Generator, origin: Floats, spans: Floats) -> tuple[Floats, Floats, Floats]:
    """Of the middles between two reached points, that farthest from all of them and from earlier aims.

    It returns the middle as a point and as shares, and how far the two are apart in each objective.
    """
    points, values = (np.array(column) for column in zip(*state.reached, strict=True))
    shares = (values - origin) / spans
    first, second = rng.integers(len(points), size=(2, 200))
    middles = (shares[first] + shares[second]) / 2
    known = np.vstack((shares, (np.array(state.aims) - origin) / spans))
    gaps = np.linalg.norm(middles[:, np.newaxis] - known, axis=2).min(axis=1)
    lengths = np.linalg.norm(shares[first] - shares[second], axis=1)
    best = np.argmax(gaps * (2 * gaps / (lengths + 1e-300)) ** 2)  # a pair with no others between them comes first
    one, other = first[best], second[best]
    start = np.where(state.kinds == "real", points[one] / 2 + points[other] / 2, points[one])
    return start, middles[best], np.abs(shares[one] - shares[other]) + 1e-9


def _judge(state: State, points: Floats, values: Floats, violations: Floats) -> None:
    """A search has paid if its point is clearly better than each member in some objective."""
    gain = 0.0
    if violations[0] == 0 and np.isfinite(values).all():
        _, shares, origin, spans = _front(state)
        gain = (shares - (values - origin) / spans).max(axis=1).min() if state.members[2][0] == 0 else math.inf
        if gain > -_LEAST_GAIN:
            state.reached.append([points[0], values[0]])
    state.failed_searches = 0 if gain > _LEAST_GAIN else state.failed_searches + 1
