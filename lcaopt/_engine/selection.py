"""The final selection under noise: tell the best candidates apart, then measure the winner with fresh evaluations.

The candidates are compared by successive halving (Karnin, Koren and Somekh, 2013): each round evaluates those that are
left equally often, and drops the worse half. The winner's mean in those rounds is too good, so it is not reported.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from lcaopt._engine.cache import distinct
from lcaopt._engine.options import Options
from lcaopt._engine.record import Record
from lcaopt._jit.state import State
from lcaopt._results.recorded import Recorded
from lcaopt._space.space import Space
from lcaopt._support.checks import InputError
from lcaopt._support.constants import UNLIMITED
from lcaopt._support.values import Floats

_SHARE = 0.2  # of the budget, and of the time
_MOST_EVALUATIONS = 20_000
_ENOUGH_FOR_AN_ERROR = 30  # values, for two standard errors to cover the truth about 95 times in 100
_MOST_CANDIDATES = 32
_LARGEST_BATCH = 64
_NO_VALUE = 1e150  # a ranked violation above this marks a point that is undefined or was not evaluated


class Estimate(NamedTuple):
    """The winner, and the mean of its `samples` fresh evaluations."""

    proposal: Floats
    value: float
    violation: float
    standard_error: float
    samples: int


class FinalSelection:
    """A run without noise has one too, which takes no evaluations and never begins."""

    def __init__(self, space: Space, record: Record, options: Options, starts: int) -> None:
        self.space = space
        self.record = record
        self.is_needed = options.noisy
        self.share_of_time = _SHARE if self.is_needed else 0.0
        self.fewest_evaluations = 10 if self.is_needed else 0  # in a run
        self.earliest = starts if self.is_needed else 0  # the count of evaluations from which it can begin
        self.state: Any = None  # a State, once it has begun
        if self.is_needed:
            self._check(options, options.budget(space.dimension))

    def _check(self, options: Options, budget: int) -> None:
        if options.cache:
            raise InputError("noisy=True evaluates points again, which cache=True forbids; leave out one of them")
        if options.target is not None:
            raise InputError("noisy=True takes no target, which one lucky value would reach; use max_evals or max_time")
        if budget < self.fewest_evaluations:
            raise InputError(f"noisy=True needs max_evals of at least {self.fewest_evaluations}, got {budget}")
        if budget - self.reserve(budget) < self.earliest:
            raise InputError("noisy=True keeps part of the budget for the end, so x0 needs a larger max_evals")

    @property
    def has_begun(self) -> bool:
        return self.state is not None

    @property
    def is_to_come(self) -> bool:
        return self.is_needed and self.state is None

    def reserve(self, budget: int) -> int:
        """How many evaluations of a budget are kept for it."""
        if not self.is_needed or budget == UNLIMITED:
            return 0
        return min(budget - 1, max(3, min(int(_SHARE * budget), _MOST_EVALUATIONS)))

    def reset(self) -> None:
        self.state = None

    def saved(self) -> dict[str, Any]:
        return {"case": self.state}

    def restore(self, saved: State) -> None:
        self.state = saved.case

    def begin(self, ledger: State, end: int, favourites: Floats) -> None:
        """It has the evaluations from now until there are `end`. Any `favourites` come before its own candidates."""
        budget = end - ledger.nfev
        fresh = min(budget, max(2, budget // 4, min(_ENOUGH_FOR_AN_ERROR, budget // 2)))
        count = 1
        while count < _MOST_CANDIDATES and 2 * (2 * count) * math.log2(2 * count) <= budget - fresh:
            count *= 2
        candidates = _candidates(self.space, self.record.evaluations(only_latest=True), ledger.sign, count)
        if len(favourites):
            candidates = distinct(np.vstack((self.space.to_search_box(favourites), candidates)))[:count]
        self.state = State(
            start=ledger.nfev,
            candidates=candidates,
            left=budget,
            fresh=fresh,
            queue=np.zeros(0, np.int64),  # the candidate of each evaluation that is still to come in this round
            owners=np.zeros(0, np.int64),  # that of each one that counts, with its result
            values=np.zeros(0),
            violations=np.zeros(0),
            alive=np.arange(len(candidates)),
        )
        self._open_round()

    def ask(self) -> Floats:
        if not len(self.state.queue):  # evaluations that were pending when it began have been given up
            self.measure_further(1)
        return self.state.candidates[self.state.queue[:_LARGEST_BATCH]]  # type: ignore[no-any-return]

    def ask_beside(self, pending: Floats) -> Floats:
        """The candidate with the fewest evaluations, counting those that are pending."""
        state = self.state
        candidates = state.candidates[state.alive]
        counts = (state.owners == state.alive[:, np.newaxis]).sum(axis=1) + self._are_same(candidates, pending).sum(
            axis=1
        )
        return candidates[[counts.argmin()]]  # type: ignore[no-any-return]

    def expect(self, asked: Floats, point: Floats) -> bool:
        """The next result is at `point`, whoever's turn it was. False if that is no candidate, or none any more.

        If the caller has set a candidate a little differently from the first, that setting becomes the candidate.
        """
        state = self.state
        proposals = self.space.to_search_box(np.vstack((asked, point)))
        is_asked, is_told = self._are_same(state.candidates[state.alive], proposals).T
        if is_asked.any() and not is_told.any() and state.alive[is_asked.argmax()] not in state.owners:
            state.candidates[state.alive[is_asked.argmax()]] = proposals[1]
            is_told = is_asked
        if is_told.any():
            state.queue = np.append(state.alive[is_told.argmax()], state.queue[1:])
        return bool(is_told.any())

    def _are_same(self, proposals: Floats, others: Floats) -> Any:
        """For each pair. A point may lose its last digits on the way through a logarithm."""
        lower, upper = self.space.search_box()
        return (np.abs(proposals[:, np.newaxis] - others) <= 1e-12 * (upper - lower)).all(axis=2)

    def tell(self, values: Floats, violations: Floats) -> None:
        state = self.state
        state.owners = np.concatenate((state.owners, state.queue[: len(values)]))
        state.values = np.concatenate((state.values, values))
        state.violations = np.concatenate((state.violations, violations))
        state.queue = state.queue[len(values) :]
        state.left -= len(values)
        if len(state.queue) or len(state.alive) == 1:
            return
        ranked = sorted(state.alive, key=self._standing)
        state.alive = np.array(ranked[: math.ceil(len(ranked) / 2)])
        self._open_round()

    def leader(self) -> Floats:
        return self.state.candidates[self.state.alive[:1]]  # type: ignore[no-any-return]

    def measure_further(self, count: int) -> None:
        """Give the winner more fresh evaluations."""
        self.state.queue = np.repeat(self.state.alive, count)
        self.state.left = count

    def estimate(self) -> Estimate | None:
        """None until there is a winner, and it has been measured."""
        state = self.state
        if state is None or len(state.alive) > 1 or not len(state.owners):
            return None
        values, violations = self._results(state.alive[0])
        if not len(values):
            return Estimate(self.leader(), math.nan, math.inf, math.nan, 0)
        with np.errstate(invalid="ignore", over="ignore"):
            deviation = float(np.std(values, ddof=1)) if len(values) > 1 else math.nan
            mean = float(values.mean())
        return Estimate(self.leader(), mean, float(violations.mean()), deviation / len(values) ** 0.5, len(values))

    def _open_round(self) -> None:
        state = self.state
        rounds = math.ceil(math.log2(len(state.alive)))
        if rounds:
            state.queue = np.tile(state.alive, max(1, (state.left - state.fresh) // (rounds * len(state.alive))))
            return
        state.queue = np.repeat(state.alive, max(0, state.left))
        state.owners = np.zeros(0, np.int64)
        state.values = np.zeros(0)
        state.violations = np.zeros(0)

    def _results(self, candidate: int) -> tuple[Floats, Floats]:
        state = self.state
        counts = (state.owners == candidate) & (state.violations < _NO_VALUE)
        return state.values[counts], state.violations[counts]

    def _standing(self, candidate: int) -> tuple[float, float]:
        values, violations = self._results(candidate)
        if not len(values):
            return math.inf, math.inf
        with np.errstate(invalid="ignore", over="ignore"):
            return float(violations.mean()), float(np.nan_to_num(values.mean(), nan=math.inf))


def _candidates(space: Space, seen: Recorded, sign: float, count: int) -> Floats:
    """Points of the search box. Centres of good points come first, since an average cancels much of their luck."""
    is_defined = ~np.isnan(seen.values)
    order = np.lexsort((sign * seen.values, seen.violations, ~is_defined))
    good = order[is_defined[order] & (seen.violations[order] == 0)]
    listed = seen.points[order[: 50 * count]]
    if count >= 4:  # with fewer, there are too few evaluations to find out whether a centre is any good
        centres = [_centre(space, seen.points[rows]) for rows in _groups(good, sign * seen.values)]
        listed = np.array([*centres[:1], listed[0], *centres[1 : count // 2], *listed[1:]])
    return space.to_search_box(distinct(listed)[:count])


def _groups(best_first: np.ndarray, values: Floats) -> list[np.ndarray]:
    """Sets of rows that may surround an optimum: the latest, the best of those, the best, and the best stretch."""
    in_order = np.sort(best_first)
    groups = []
    for share in (4, 16, 2, 64):
        size = len(in_order) // share
        if size < 4:
            continue
        latest = in_order[-size:]
        stretches = np.array_split(in_order, share)
        with np.errstate(invalid="ignore"):
            best_stretch = min(stretches, key=lambda rows: float(np.median(values[rows])))
        groups += [latest[np.argsort(values[latest], kind="stable")[: size // 2]], latest, best_stretch]
        groups.append(best_first[: max(2, size // 4)])
    return groups


def _centre(space: Space, points: Floats) -> Floats:
    """The mean, as a valid point. A choice takes its commonest option, and an order sorts things by mean place."""
    centre = points.mean(axis=0)
    centre[space.log] = np.exp(np.log(points[:, space.log]).mean(axis=0))
    for d in np.flatnonzero(space.kinds == "choice"):
        centre[d] = np.bincount(points[:, d].astype(np.int64)).argmax()
    for entries in space.permutations:
        centre[entries] = np.argsort(np.argsort(points[:, entries]).mean(axis=0), kind="stable")
    for entries in space.selections:
        centre[entries] = points[0, entries]
    return space.nearest(centre)
