"""A run as `ask` and `tell`: the core that the two drivers and `Run` have in common, and the parts around it."""

import math
import secrets
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from lcaopt._engine.batch import Batch
from lcaopt._engine.best import BestFront, BestPoint
from lcaopt._engine.cache import Cache, distinct
from lcaopt._engine.evaluation import Evaluations, Failures
from lcaopt._engine.ledger import admit, decoded, has_ended_early, open_ledger, resize_batch
from lcaopt._engine.modifying import NO_WISHES, modify
from lcaopt._engine.options import Options
from lcaopt._engine.pending import Pending
from lcaopt._engine.proposer import Proposer
from lcaopt._engine.record import Record
from lcaopt._engine.selection import FinalSelection
from lcaopt._engine.stages import Stages
from lcaopt._engine.stopping import Stopping
from lcaopt._jit.state import State
from lcaopt._model.linear import LinearConstraints
from lcaopt._model.operators import Operators
from lcaopt._model.optimizer import Optimizer, Task
from lcaopt._model.senses import Senses, are_several, make_senses
from lcaopt._space.reach import around
from lcaopt._space.space import Space
from lcaopt._support.checks import choice
from lcaopt._support.constants import UNLIMITED
from lcaopt._support.values import Floats


class Part(Protocol):
    """A part of a search holds its own state. In a checkpoint, the fields of all parts stand side by side."""

    def saved(self) -> dict[str, Any]: ...

    def restore(self, saved: State) -> None: ...


class Structure(NamedTuple):
    """What the user has declared about the problem, beside its variables."""

    constrained: bool
    linear: LinearConstraints | None
    operators: Operators


class Search:
    def __init__(
        self, space: Space, optimizer: Optimizer, sense: str | Senses, options: Options, structure: Structure
    ) -> None:
        self.structure = structure
        self.sense: Any = make_senses(sense) if are_several(sense) else choice("sense", sense, ("min", "max"))
        self.options = options
        objectives = len(self.sense) if are_several(sense) else 1
        options.require_objectives(objectives)
        budget = options.budget(space.dimension)
        starts = distinct(space.starts(options.x0)) if options.cache else space.starts(options.x0)
        self.space = space = around(space, starts, type(optimizer).__name__, hasattr(optimizer, "_leaves_box"))

        self.record = Record(space.dimension, objectives, options.record)
        self.selection = FinalSelection(space, self.record, options, len(starts))
        self.cache = Cache(space) if options.cache else None
        self.stopping = Stopping(options.patience)
        self.failures = Failures()
        self.batch = Batch(space.dimension)
        self.pending = Pending(space)

        share = budget - self.selection.reserve(budget)
        sign = -1.0 if self.sense == "max" else 1.0
        target = math.nan if options.target is None else sign * float(options.target)
        self.ledger = open_ledger(space, sign, share, target, starts)
        front_size = options.lasting["front_size"]
        self.best = (
            BestFront(self.ledger, self.sense, front_size) if isinstance(self.sense, dict) else BestPoint(self.ledger)
        )
        task = _task(space, structure, share, len(starts), options.noisy, objectives)
        self.proposer = Proposer(optimizer, task, secrets.randbits(32) if options.seed is None else options.seed)
        self.stages = Stages(
            space,
            self.ledger,
            self.proposer,
            self.batch,
            self.pending,
            self.best,
            self.stopping,
            self.selection,
            self.cache,
            [budget],
        )
        if self.proposer.least_violating is not None:
            self.stages.evaluate_only(self.proposer.least_violating)

    @property
    def parts(self) -> list[Part]:
        parts = (self.proposer, self.batch, self.best, self.stages, self.stopping, self.selection, self.failures)
        return [*parts, self.pending, self.record, *([] if self.cache is None else [self.cache])]

    @property
    def objectives(self) -> int:
        return self.proposer.task.objectives

    @property
    def done(self) -> bool:
        return self.ledger.done or (self.stopping.reason is not None and not self.selection.has_begun)

    @property
    def is_between_batches(self) -> bool:
        return self.batch.told is None and self.ledger.settled == self.ledger.due and not len(self.batch.restarts)

    @property
    def room(self) -> int:
        """How many more evaluations may be made without an improvement."""
        return UNLIMITED if self.selection.has_begun else self.stopping.room(self.ledger, self.selection.earliest)

    @property
    def is_phase_over(self) -> bool:
        """Whether a portfolio is between two phases."""
        return self.proposer.is_phase_over and not self.selection.has_begun

    def change_phase(self) -> None:
        if self.is_phase_over:
            self.proposer.next_phase()

    def ask(self) -> Floats:
        """The points to evaluate next, as the objective gets them: the rest of the open batch, or else a new one."""
        ledger = self.ledger
        while ledger.settled == ledger.due and not self.done:
            self.open_batch(self.selection.ask() if self.selection.has_begun else self.proposer.ask())
            if self.cache is not None:
                self._leave_out_known_points(self.cache)
        return self.points()

    def open_batch(self, proposals: Floats) -> None:
        ledger = self.ledger
        starts = admit(ledger, proposals)
        self.batch.put_restarts_in(proposals[starts:] if starts else proposals)
        points = decoded(ledger, proposals, starts)
        if self.proposer.task._is_modified and not self.selection.has_begun:
            wanted = self.proposer.wanted_moves
            wanted[:starts] = -1
            try:
                self._modify(wanted, proposals, points)
            except BaseException:
                ledger.started -= starts
                resize_batch(ledger, 0)
                raise
        self.batch.hold(proposals, points, None)

    def _modify(self, wanted: Any, proposals: Floats, points: Floats) -> None:
        modify(self.structure.operators, self.space, self.ledger.decoder, wanted, self.proposer.rng, proposals, points)

    def repaired_points(self, proposals: Floats) -> Floats:
        points = decoded(self.ledger, proposals)
        self._modify(NO_WISHES, proposals, points)
        return points

    def points(self) -> Floats:
        settled = self.ledger.settled
        count = min(self.ledger.due - settled, max(1, self.room))
        return self.batch.new[settled : settled + count].astype(self.space.dtype)

    def tell(
        self,
        values: Floats,
        violations: Floats,
        g: Floats | None = None,
        errors: Sequence[str] = (),
        asked: Floats | None = None,
    ) -> None:
        """Record the first of the open batch's points, or all. The optimizer hears only of whole batches.

        `asked` is the point that was handed out, for a single result that may come out of turn.
        """
        ledger = self.ledger
        self.failures.add(errors)
        points = self.batch.new[ledger.settled : ledger.settled + len(values)]
        if self.options.record or self.selection.is_needed:
            self.record.add(ledger.nit + 1, points, values, violations)
        self.best.record(self.batch.new, values, violations)
        told = Evaluations(values, violations, np.empty((len(values), 0)) if g is None else g)
        if self.cache is not None:
            self.cache.add(points, told)
        if not self.selection.has_begun:
            self.batch.add(told)
        elif asked is None or self.selection.expect(asked, points[0]):
            self.selection.tell(values, violations)
        self.go_on()

    def take_over(self, proposals: Floats, points: Floats, values: Floats, violations: Floats, g: Floats) -> None:
        """Go on from the batch that the compiled loop has in hand."""
        settled = self.ledger.settled
        told = None
        if settled < len(proposals) or self.ledger.done:
            told = Evaluations(
                values[:settled], violations[:settled], g[:settled] if g.size else np.empty((settled, 0))
            )
        self.batch.hold(proposals, points if len(points) else decoded(self.ledger, proposals), told)
        self.best.tidy()
        self.go_on()

    def go_on(self) -> None:
        """After some evaluations: close the batch if it is whole, and end the stage if it is over."""
        ledger = self.ledger
        if ledger.done:
            if not has_ended_early(ledger):
                self.stages.advance()
            return
        if ledger.settled == len(self.batch.new) and (told := self.batch.close()) is not None:
            if self.cache is None:
                self.proposer.tell(self.batch.proposals, told)
            else:
                self._close_cached_batch(self.cache)
        if self.room <= 0 and not self.pending:
            self.stages.end_early("patience")

    def _leave_out_known_points(self, cache: Cache) -> None:
        self.batch.keep_only(cache.admit(self.batch.points))
        resize_batch(self.ledger, len(self.batch.new))
        if not self.ledger.due:
            self._close_cached_batch(cache)

    def _close_cached_batch(self, cache: Cache) -> None:
        """The optimizer counts known points too, so it comes to the end of its plan before the run does."""
        ledger = self.ledger
        if not (cache.sees_only_repeats or cache.is_full or cache.asked >= self.proposer.task.max_evals):
            self.proposer.tell(self.batch.proposals, cache.evaluations(self.batch.points))
            return
        resize_batch(ledger, 0)
        starts = cache.unknown_proposals(ledger.max_evals - ledger.nfev, self.proposer.rng, self.repaired_points)
        if not len(starts):
            self.stopping.stop("space")
        else:
            self.stages.restart_from(
                starts if cache.sees_only_repeats else np.vstack((starts, self.stages.best_proposals()))
            )

    def resume(self, max_evals: int, target: float, patience: int | None) -> None:
        """Go on after loading, with these ways to end. The target is as the ledger has it."""
        self.ledger.target = target
        self.stages.resume(max_evals, patience)
        self.go_on()

    def with_constraints(self) -> Self:
        """This search, now that constraints have turned up. An optimizer that has learnt nothing starts again."""
        ledger = self.ledger
        if self.proposer.constrained:
            return self
        self.proposer.add_constraints()
        if ledger.nfev or self.pending.is_in_use:
            return self
        target = None if math.isnan(ledger.target) else ledger.sign * ledger.target
        options = replace(self.options, max_evals=self.stages.budgets[-1], seed=self.proposer.seed, target=target)
        fresh = type(self)(
            self.space, self.proposer.optimizer, self.sense, options, self.structure._replace(constrained=True)
        )
        if ledger.due and not np.array_equal(fresh.ask(), self.points()):  # the values in hand are for those points
            return self
        return fresh


def _task(space: Space, structure: Structure, max_evals: int, starts: int, noisy: bool, objectives: int) -> Task:
    lower, upper = space.search_box()
    return Task(
        lower=lower,
        upper=upper,
        integer=space.rounded.copy(),
        max_evals=max_evals,
        constrained=structure.constrained,
        starts=starts,
        kinds=space.box_kinds if space.declared else space.kinds.copy(),
        permutations=space.permutations,
        noisy=noisy,
        objectives=objectives,
        linear=structure.linear,
        selections=space.selections,
        _moves=len(structure.operators.moves),
        _is_modified=any(structure.operators.counts),
        _reach=space.reach,
    )
