"""An optimizer at work in a space: what the two drivers and `Run` have in common.

Most runs are one stage, in which the optimizer spends the budget. A noisy run ends with a stage of the judge. A run
gets another stage of the optimizer if its budget is raised, and with a cache if the optimizer only repeats itself.
"""

import math
import secrets
import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from lcaopt._engine import judge
from lcaopt._engine.answers import Answers
from lcaopt._engine.kernels import Kernels, kernels_of
from lcaopt._engine.ledger import admit, decode_batch, has_reached_target, open_ledger, record_batch
from lcaopt._engine.log import Log
from lcaopt._engine.repeats import Cache, distinct
from lcaopt._jit.compile import compile_for, is_compiled
from lcaopt._jit.rng import Rng
from lcaopt._jit.selftest import require_shared_memory
from lcaopt._jit.state import State, bytes_in
from lcaopt._model.capabilities import require_capable
from lcaopt._model.optimizer import VALUES, Optimizer, Task, results_taken
from lcaopt._model.portfolio import Portfolio
from lcaopt._model.ranking import fold_violations
from lcaopt._model.space import Space
from lcaopt._support.checks import InputError, choice, whole
from lcaopt._support.constants import UNLIMITED
from lcaopt._support.memory import require_memory, too_large
from lcaopt._support.values import Floats, unmasked

_MOST_REPEATS = 300  # known points in a row, after which the optimizer starts again


class Extras(NamedTuple):
    """The options that decide what a run keeps, and so cannot change when it goes on from a checkpoint."""

    record: bool = False
    cache: bool = False
    noisy: bool = False
    front_size: int = 100

    @property
    def need_points(self) -> bool:
        """Whether Python has to see every point."""
        return self.record or self.cache or self.noisy


NO_EXTRAS = Extras()


class Search:
    objectives = 1

    def __init__(
        self,
        space: Space,
        optimizer: Optimizer,
        *,
        sense: str,
        constrained: bool,
        max_evals: int | None,
        seed: int | None,
        x0: Any = None,
        target: float | None = None,
        patience: int | None = None,
        extras: Extras = NO_EXTRAS,
    ) -> None:
        sign = 1.0 if choice("sense", sense, ("min", "max")) == "min" else -1.0
        if max_evals is None:
            max_evals = max(10_000, 2_000 * space.dimension)
        max_evals = min(whole("max_evals", max_evals, at_least=1), UNLIMITED)
        if target is not None and not _is_a_float(target):
            raise InputError(f"target must be the value at which to stop, or None, got {target!r}")
        self.sense: Any = sense
        self.space = space
        self.optimizer = optimizer
        self.constrained = constrained
        self.extras = extras
        self.patience = None if patience is None else whole("patience", patience, at_least=1)
        self.seed = secrets.randbits(32) if seed is None else whole("seed", seed, at_least=0)
        self.rng = Rng(self.seed)
        self.budgets = [max_evals]  # the first, and each to which it was raised
        self.stage = 0  # the index of the one that is being spent
        starts = space.starts(x0)
        if extras.cache:
            starts = distinct(starts)
        share = self.optimizers_share()
        if extras.noisy:
            _check_noisy_run(max_evals, share - len(starts), target, extras)
        self.ledger = open_ledger(space, sign, share, math.nan if target is None else sign * float(target), starts)
        lower, upper = space.search_box()
        self.task = Task(
            lower=lower,
            upper=upper,
            integer=space.rounded.copy(),
            max_evals=share,
            constrained=constrained,
            starts=len(starts),
            kinds=np.where(space.log, "real", space.kinds) if space.declared else space.kinds.copy(),
            permutations=space.permutations,
            noisy=extras.noisy,
            objectives=self.objectives,
        )
        require_capable(optimizer, self.task)
        self.results_taken = results_taken(optimizer)
        self.state = self.initial_state(self.task, self.rng)
        self.proposals = np.empty((0, space.dimension))  # the optimizer's batch
        self.batch = self.proposals  # what of it is to be evaluated
        self.told: Answers | None = None  # the results that the optimizer has not yet heard
        self.waiting = self.proposals  # points from which the optimizer is to start again
        self.log = Log(space.dimension, self.objectives, extras.record) if extras.record or extras.noisy else None
        self.cache = Cache(space) if extras.cache else None
        self.case: State | None = None  # the judge's
        self.ended_by: str | None = None  # "patience", "time" or "space", if the optimizer did not use its share
        self.asked = 0  # points since the optimizer started, if there is a cache
        self.repeats = 0  # the known ones among them since the last new one
        self.restarts = 0
        self.failures = 0
        self.first_error: str | None = None
        self.worst_constraint = ""  # a sentence on it, while no point is feasible
        self.label = type(optimizer).__name__
        self.head_start: Any = None

    @property
    def done(self) -> bool:
        return self.ledger.done or (self.ended_by is not None and self.case is None)

    @property
    def is_between_batches(self) -> bool:
        return self.told is None and self.ledger.settled == self.ledger.due and not len(self.waiting)

    @property
    def room(self) -> int:
        """How many more evaluations may be made without an improvement."""
        ledger = self.ledger
        if self.patience is None or self.case is not None:
            return UNLIMITED
        last = int(ledger.history[ledger.improvements - 1, 0]) if ledger.improvements else 0
        if self.extras.noisy:  # the judge cannot begin while starting points wait
            last = max(last, len(ledger.starts))
        return last + self.patience - int(ledger.nfev)

    def compile(self) -> None:
        """Compile the kernels that are at work, if this process has not got them yet."""
        missing = [
            (kernel, argument_types)
            for kernel, argument_types in self.kernels()[:2]
            if is_compiled(kernel) and argument_types not in kernel.overloads
        ]
        require_shared_memory()
        with self._looking_ahead() if missing and isinstance(self.optimizer, Portfolio) else nullcontext():
            for kernel, argument_types in missing:
                compile_for(kernel, argument_types)

    def _looking_ahead(self) -> AbstractContextManager[None]:
        from lcaopt._engine.head_start import HeadStart

        portfolio: Any = self.optimizer
        self.head_start = self.head_start or HeadStart()
        self.head_start.wait_for(portfolio._part_at_work(self.state))
        return self.head_start.on_compiling(portfolio._parts_to_come(self.state))

    def with_constraints(self) -> "Search":
        """This search, now that constraints have turned up. An optimizer that has learnt nothing starts again."""
        ledger = self.ledger
        if self.constrained:
            return self
        require_capable(self.optimizer, replace(self.task, constrained=True))
        self.constrained = True
        if ledger.nfev:
            return self
        target = None if math.isnan(ledger.target) else ledger.sign * ledger.target
        fresh = type(self)(
            self.space,
            self.optimizer,
            sense=self.sense,
            constrained=True,
            max_evals=self.budgets[-1],
            seed=self.seed,
            x0=ledger.starts,
            target=target,
            extras=self.extras,
        )
        fresh.label = self.label
        if ledger.due and not np.array_equal(fresh.ask(), self.points()):  # the values in hand are for those points
            return self
        return fresh

    def initial_state(self, task: Task, rng: Rng) -> State:
        what = f"{type(self.optimizer).__name__} in {task.dimension:,} variables"
        try:
            state = self.optimizer.init(task, rng)
        except (MemoryError, ValueError) as error:
            if isinstance(error, MemoryError) or str(error).startswith(("array is too big", "Maximum allowed")):
                raise too_large(what) from error
            raise
        if not isinstance(state, State):
            raise InputError(f"{type(self.optimizer).__name__}.init must return an lcaopt.State, got {state!r:.80}")
        # Arrays from np.zeros and np.empty take no memory until they are written, so this is in time.
        require_memory(bytes_in(state), what)
        return state

    def kernels(self) -> Kernels:
        return kernels_of(self.optimizer, self.state, self.rng, self.results_taken, self.objectives)

    def change_stint(self) -> bool:
        """Between two batches of a portfolio, start the next stint if one is due, and say whether it was."""
        if not (isinstance(self.optimizer, Portfolio) and self.state.stint.is_over) or self.case is not None:
            return False
        self.optimizer._next_stint(self.state, self.rng)
        return True

    def ask(self) -> Floats:
        """The points to evaluate next, as the objective gets them: the rest of the open batch, or else a new one."""
        ledger = self.ledger
        while ledger.settled == ledger.due and not self.done:
            self._open_batch()
        return self.points()

    def points(self) -> Floats:
        settled = self.ledger.settled
        count = min(self.ledger.due - settled, max(1, self.room))
        return self.space.typed(self.decoded(self.batch, settled, count))  # type: ignore[no-any-return]

    def decoded(self, proposals: Floats, first: int = 0, count: int | None = None) -> Floats:
        points = np.empty((len(proposals) if count is None else count, self.space.dimension))
        decode_batch(self.ledger, proposals, first, points)
        return points

    def _open_batch(self) -> None:
        proposals = self._propose() if self.case is None else judge.ask(self.case)
        admit(self.ledger, proposals)
        if len(self.waiting):
            proposals[: len(self.waiting)] = self.waiting[: len(proposals)]
            self.waiting = self.waiting[len(proposals) :]
        self.proposals = self.batch = proposals
        if self.cache is not None:
            self._leave_out_repeats(self.cache)

    def _propose(self) -> Floats:
        proposals = self.optimizer.ask(self.state, self.rng)
        if np.ndim(proposals) != 2:
            name = type(self.optimizer).__name__
            raise InputError(f"{name}.ask must return an array of shape (n, dimension), got {proposals!r:.80}")
        proposals = np.ascontiguousarray(unmasked(proposals), dtype=float)
        # A compiled ask often returns a view of the State, which a plain tell may overwrite while it reads the points.
        at_risk = is_compiled(self.optimizer.ask) and not is_compiled(self.optimizer.tell)
        return proposals.copy() if at_risk or not proposals.flags.writeable else proposals  # type: ignore[no-any-return]

    def _leave_out_repeats(self, cache: Cache) -> None:
        ledger = self.ledger
        self.batch = self.proposals[cache.new_rows(self.decoded(self.proposals))]
        ledger.due = min(len(self.batch), ledger.max_evals - ledger.nfev)
        self.asked += len(self.proposals)
        self.repeats = 0 if ledger.due else self.repeats + len(self.proposals)
        if not ledger.due:
            self._close_cached_batch(cache)

    def tell(self, values: Floats, violations: Floats, g: Floats | None = None, errors: Sequence[str] = ()) -> None:
        """Record the first of the points that wait, or all. The optimizer hears only of whole batches."""
        ledger = self.ledger
        if errors:
            self.failures += len(errors)
            self.first_error = self.first_error or errors[0]
        if self.extras.need_points:
            points = self.decoded(self.batch, ledger.settled, len(values))
        if self.log is not None:
            self.log.add(ledger.nit + 1, points, values, violations)
        self._record(values, violations)
        told = Answers(values, violations, np.empty((len(values), 0)) if g is None else g)
        if self.cache is not None:
            self.cache.add(points, told)
        if self.case is not None:
            judge.tell(self.case, values, violations)
        else:
            self.told = told if self.told is None else self.told.then(told)
        self.go_on()

    def _record(self, values: Floats, violations: Floats) -> None:
        record_batch(self.ledger, self.batch, values, violations)

    def _fold(self, values: Floats, violations: Floats) -> None:
        fold_violations(values, violations)

    def best(self) -> tuple[Floats, Floats, Floats]:
        """The points of the result so far, as rows, with their values in the user's sense and their violations."""
        last = self.ledger.history[self.ledger.improvements - 1]
        return self.ledger.best_x[np.newaxis].copy(), last[1:2], last[2:]

    def hold(self, proposals: Floats, values: Floats, violations: Floats, g: Floats) -> None:
        """Take over the batch that the compiled driver has in hand."""
        settled = self.ledger.settled
        self.proposals = self.batch = proposals
        self.told = None
        if settled < len(proposals) or self.ledger.done:
            rows = g[:settled] if g.size else np.empty((settled, 0))
            self.told = Answers(values[:settled], violations[:settled], rows)

    def go_on(self) -> None:
        """After some evaluations: close the batch if it is whole, and end the stage if it is over."""
        ledger = self.ledger
        if ledger.done:
            if not has_reached_target(ledger):
                self._next_stage()
            return
        if self.told is not None and ledger.settled == len(self.batch):
            told = self.told
            self.told = None
            if self.cache is None:
                self._tell_optimizer(told)
            else:
                self._close_cached_batch(self.cache)
        if self.room <= 0:
            self.end_early("patience")

    def _tell_optimizer(self, told: Answers) -> None:
        if self.constrained and self.results_taken == VALUES:
            self._fold(told.values, told.violations)
        results = (told.values, told.violations, np.ascontiguousarray(told.g))[: self.results_taken]
        returned = self.optimizer.tell(self.state, self.rng, self.proposals, *results)
        if returned is not None and returned is not self.state:
            name = type(self.optimizer).__name__
            raise InputError(f"{name}.tell must change the State that it is given; what it returns would be lost")

    def _close_cached_batch(self, cache: Cache) -> None:
        """The optimizer counts repeats as evaluations, so it comes to the end of its plan before the run does."""
        ledger = self.ledger
        is_stuck = self.repeats >= _MOST_REPEATS
        if not (is_stuck or cache.is_full or self.asked >= self.task.max_evals):
            self._tell_optimizer(cache.answers(self.decoded(self.proposals)))
            return
        ledger.settled = ledger.due = 0
        self.restarts += 1  # each takes more new points than the last, so that the last corners are soon found
        count = min(self.restarts, ledger.max_evals - ledger.nfev)
        starts = self.waiting[:0] if cache.is_full else cache.unknown_proposals(count, self.rng, self.decoded)
        if not len(starts):
            self.ended_by = "space"
        else:
            self._start_again(starts if is_stuck else np.vstack((starts, self._best_proposals())))

    def end_early(self, reason: str) -> None:
        """The optimizer stops here. A noisy run goes on to its judge, who gets a share in proportion."""
        self.ended_by = self.ended_by or reason
        if self.extras.noisy:
            nfev = self.ledger.nfev
            self._call_judge(min(self.budgets[self.stage], nfev + max(3, judge.reserve(nfev))))

    def _next_stage(self) -> None:
        if self.extras.noisy and self.case is None:
            self._call_judge(self.budgets[self.stage])
        elif self.stage + 1 < len(self.budgets) and self.ended_by is None:
            self.stage += 1
            self.spend_the_rest()

    def spend_the_rest(self) -> None:
        """Go on from the best point. A little more budget for a noisy run only measures its answer better."""
        ledger = self.ledger
        share = self.optimizers_share()
        if self.case is not None and share <= ledger.nfev:
            self._open_stage(self.budgets[self.stage])
            judge.measure_further(self.case, ledger.max_evals - ledger.nfev)
            return
        starts = self._best_proposals()
        self.case = None
        self._open_stage(share)
        self._start_again(starts)

    def _call_judge(self, end: int) -> None:
        assert self.log is not None
        nfev = self.ledger.nfev
        seen = self.log.evaluations(only_latest=True)
        self.case = judge.open_case(self.space, seen, self.ledger.sign, end - nfev, nfev)
        self._open_stage(end)

    def _open_stage(self, end: int) -> None:
        ledger = self.ledger
        if 0 < ledger.settled < ledger.due:  # a batch that is left unfinished counts too
            ledger.nit += 1
        ledger.settled = ledger.due = 0
        ledger.max_evals = end
        ledger.done = False
        self.told = None
        self.waiting = self.waiting[:0]

    def _start_again(self, starts: Floats) -> None:
        ledger = self.ledger
        unused = ledger.starts[ledger.nfev :]  # of the user's, which come first
        ledger.started = len(ledger.starts) - len(unused)
        self.waiting = starts[:0] if len(unused) else starts
        left = ledger.max_evals if ledger.max_evals == UNLIMITED else ledger.max_evals - ledger.nfev
        self.task = replace(self.task, max_evals=left, starts=len(unused) + len(self.waiting))
        self.state = self.initial_state(self.task, self.rng)
        self.asked = 0
        self.repeats = 0

    def _best_proposals(self) -> Floats:
        if self.case is not None:
            return self.case.candidates[self.case.alive[:1]]  # type: ignore[no-any-return]
        return self.space.to_search_box(self.best()[0])

    def optimizers_share(self) -> int:
        budget = self.budgets[self.stage]
        return budget - judge.reserve(budget) if self.extras.noisy and budget < UNLIMITED else budget


def _check_noisy_run(max_evals: int, spare: int, target: float | None, extras: Extras) -> None:
    if extras.cache:
        raise InputError("noisy=True evaluates points again, which cache=True forbids; leave out one of them")
    if target is not None:
        raise InputError("noisy=True takes no target, since one lucky value would reach it; use max_evals or max_time")
    if max_evals < judge.FEWEST_EVALUATIONS:
        raise InputError(f"noisy=True needs max_evals of at least {judge.FEWEST_EVALUATIONS}, got {max_evals}")
    if spare < 0:
        raise InputError("noisy=True keeps part of the budget for the end, so x0 needs a larger max_evals")


def _is_a_float(value: Any) -> bool:
    size: Any = abs(value) if isinstance(value, Real) else math.nan
    return bool(size <= sys.float_info.max or size == math.inf)
