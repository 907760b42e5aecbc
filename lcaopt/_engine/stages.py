"""The stages in which a run spends its budget.

Most runs are one stage, in which the optimizer spends it all. A run under noise ends with a stage of final selection.
A budget that is raised adds another stage, unless the optimizer can simply go on.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lcaopt._engine.batch import Batch
from lcaopt._engine.best import BestPoint
from lcaopt._engine.cache import Cache
from lcaopt._engine.ledger import decoded, move_end, open_stage, reopen, unused_starts
from lcaopt._engine.pending import Pending
from lcaopt._engine.proposer import Proposer
from lcaopt._engine.selection import FinalSelection
from lcaopt._engine.stopping import Stopping
from lcaopt._hashing.content_hash import ContentHash
from lcaopt._jit.rng import Rng
from lcaopt._jit.state import State
from lcaopt._space.space import Space
from lcaopt._support.constants import UNLIMITED
from lcaopt._support.values import Floats


@dataclass(eq=False)
class Stages:
    space: Space
    ledger: State
    proposer: Proposer
    batch: Batch
    pending: Pending
    best: BestPoint
    stopping: Stopping
    selection: FinalSelection
    cache: Cache | None
    budgets: list[int]
    """The first budget, and each to which it was raised."""
    index: int = field(default=0, init=False)
    """Of the budget that is being spent."""

    def advance(self) -> None:
        """Open the next stage, if there is one, now that this one has used its evaluations."""
        if self.selection.is_to_come:
            self._select_until(self.budgets[self.index])
        elif self.index + 1 < len(self.budgets) and self.stopping.reason is None:
            self.index += 1
            self._spend_the_rest()

    def end_early(self, reason: str) -> None:
        """The optimizer stops here. A final selection gets a share in proportion."""
        self.stopping.stop(reason)
        if self.selection.is_to_come:
            nfev = self.ledger.nfev
            self._select_until(min(self.budgets[self.index], nfev + max(3, self.selection.reserve(nfev))))

    def evaluate_only(self, point: Floats) -> None:
        """A search that cannot succeed evaluates the user's starting points, or else this one, and ends."""
        starts = len(self.ledger.starts)
        if not starts:
            self.batch.restart_from(point[np.newaxis])
        move_end(self.ledger, min(max(1, starts), self.ledger.max_evals), 0)

    def tell_the_stream(self) -> None:
        """An optimizer that streams also learns from a batch that is left unfinished."""
        told = self.batch.told
        if told is not None and self.proposer.streams:
            self.batch.told = None
            self.proposer.tell(self.space.to_search_box(self.batch.new[: len(told.values)]), told)

    def _select_until(self, end: int) -> None:
        self._open(end)
        self.selection.begin(self.ledger, end - len(self.pending), decoded(self.ledger, self.proposer.favourites()))

    def _open(self, end: int) -> None:
        self.tell_the_stream()
        open_stage(self.ledger, end)
        self.batch.restart_from(self.batch.restarts[:0])

    def _optimizers_share(self) -> int:
        budget = self.budgets[self.index]
        return budget - self.selection.reserve(budget)

    def _spend_the_rest(self) -> None:
        """Go on from the best point. A little more budget after a final selection only measures its choice better."""
        share = self._optimizers_share()
        if self.selection.has_begun and share <= self.ledger.nfev:
            self._open(self.budgets[self.index])
            self.selection.measure_further(self.ledger.max_evals - self.ledger.nfev)
            return
        starts = self.best_proposals()
        self.selection.reset()
        self._open(share)
        if not self.proposer.keep_observations(self._left()):
            self.restart_from(starts)

    def _left(self) -> int:
        ledger = self.ledger
        return int(ledger.max_evals if ledger.max_evals == UNLIMITED else ledger.max_evals - ledger.nfev)

    def best_proposals(self) -> Floats:
        return self.selection.leader() if self.selection.has_begun else self.space.to_search_box(self.best.found()[0])

    def restart_from(self, starts: Floats) -> None:
        """The optimizer begins anew, with the evaluations that are left. Unused points of `x0` come before `starts`."""
        unused = unused_starts(self.ledger)
        self.batch.restart_from(starts[:0] if unused else starts)
        self.proposer.restart(self._left(), unused or len(starts))
        if self.cache is not None:
            self.cache.note_restart()

    def resume(self, max_evals: int, patience: int | None) -> None:
        """Go on after loading, with a budget and a patience that may differ from the saved ones."""
        ledger = self.ledger
        stopping = self.stopping
        if max_evals < self.budgets[-1]:
            self._set_first_budget(max_evals)
        is_larger = max_evals > self.budgets[-1]
        has_lost_its_batch = ledger.done and self.batch.told is None and not self.selection.has_begun  # as in version 1
        if is_larger and not (has_lost_its_batch or self._has_planned_for_less(max_evals)):
            self._raise_budget(max_evals)
        elif is_larger:
            self.budgets.append(max_evals)
        if not self.selection.has_begun:
            stopping.reopen(patience)
            reopen(ledger)
            if has_lost_its_batch and not ledger.done:
                self._spend_the_rest()
            return
        may_go_on = is_larger or (patience or UNLIMITED) > (stopping.patience or UNLIMITED)
        if ledger.done and stopping.reason and (may_go_on or stopping.reason == "time"):
            stopping.reopen(patience)
            self.index = len(self.budgets) - 1
            if ledger.nfev < self.budgets[-1]:
                self._spend_the_rest()
        elif may_go_on or stopping.reason != "patience":
            stopping.patience = patience

    def _has_planned_for_less(self, max_evals: int) -> bool:
        """Whether the optimizer would have begun otherwise if it had known of this budget."""
        proposer = self.proposer
        has_restarted = proposer.task.max_evals != self.budgets[0] or len(self.budgets) > 1
        if self.selection.is_needed or self.cache is not None or has_restarted:
            return True
        digests = set()
        for budget in (self.budgets[-1], max_evals):
            content = ContentHash()
            content.add(proposer.initial_state(replace(proposer.task, max_evals=budget), Rng(proposer.seed)))
            digests.add(content.digest())
        return len(digests) > 1 or bool(content.opaque)

    def _set_first_budget(self, max_evals: int) -> None:
        """A run that had only a time limit keeps its plan, and ends at this budget."""
        self.budgets[-1] = max_evals
        if self.ledger.max_evals == UNLIMITED:
            move_end(self.ledger, max(self._optimizers_share(), self.ledger.nfev), self.ledger.due)

    def _raise_budget(self, max_evals: int) -> None:
        """The run then goes on as if it had always had this budget, from the batch that the old one cut short."""
        self.proposer.raise_budget(max_evals)
        self.budgets = [max_evals]
        is_open = self.batch.told is not None or self.ledger.settled < self.ledger.due
        move_end(self.ledger, max_evals, len(self.batch.new) if is_open else self.ledger.due)

    def saved(self) -> dict[str, Any]:
        """The budgets stand in a checkpoint's header."""
        return {"stage": self.index}

    def restore(self, saved: State) -> None:
        self.index = saved.stage
