"""What looks in on a run between its batches: the time limit, the callback, the progress bar, the saver and Ctrl-C."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Protocol

import numpy as np

from lcaopt._engine.drivers.interrupts import Interrupts
from lcaopt._engine.options import Options
from lcaopt._engine.outcome import result_of
from lcaopt._engine.search import Search
from lcaopt._engine.stopping import TimeLimit
from lcaopt._support.constants import UNLIMITED
from lcaopt._support.progress import Draw, progress_bar


class Saves(Protocol):
    def save(self) -> None: ...

    def save_if_due(self) -> None: ...

    def note_time_up(self) -> None: ...


class Monitor:
    """It belongs to one call, so a checkpoint holds nothing of it. `label` is what a result calls the optimizer."""

    def __init__(self, search: Search, options: Options, label: str, saver: Saves | None) -> None:
        self.search = search
        self.options = options
        self.label = label
        self.saver = saver
        self.time_limit = TimeLimit(options.max_time)
        self.interrupts = Interrupts()
        self.stopped_by: str | None = None
        self._milestones = dict(options.milestones or {})
        self._batches_seen = search.ledger.nit  # those that a checkpoint holds are not shown to the callback again
        self._draw: Draw | None = None

    @property
    def next_milestone(self) -> int:
        return min(self._milestones, default=UNLIMITED)

    def is_late(self) -> bool:
        """A final selection is left its share of the time, and is never cut off."""
        selection = self.search.selection
        return self.time_limit.has_passed(1 - selection.share_of_time) and not selection.has_begun

    def save(self) -> None:
        if self.saver:
            self.saver.save()

    def should_stop(self) -> bool:
        search = self.search
        self._show_progress()
        if self.saver:
            self.saver.save_if_due()
        while search.ledger.nfev >= self.next_milestone:
            self._milestones.pop(self.next_milestone)(result_of(search, self.label))
        reason = self._ask_callback() or self._check_time()
        if not reason:
            self.interrupts.raise_if_arrived()
        if reason and not search.done:
            self.stopped_by = reason
        return reason is not None

    def _ask_callback(self) -> str | None:
        if self.options.callback is None or self.search.ledger.nit == self._batches_seen:
            return None
        self._batches_seen = self.search.ledger.nit
        answer = self.options.callback(result_of(self.search, self.label))
        is_true = answer is True or answer is np.True_  # and not, say, the count that file.write returns
        return "The callback stopped the run" if is_true else None

    def _check_time(self) -> str | None:
        search = self.search
        if not self.is_late():
            return None
        if not (search.selection.is_to_come and search.ledger.nfev >= search.selection.earliest):
            return f"The time limit of {self.time_limit.seconds:g} s was reached"
        if self.saver:
            self.saver.note_time_up()
        search.stages.end_early("time")
        return None

    @contextmanager
    def watching(self) -> Iterator[None]:
        budget = self.search.stages.budgets[-1]
        bar = progress_bar(None if budget == UNLIMITED else budget) if self.options.progress else nullcontext()
        with self.interrupts.watched(), bar as self._draw:
            yield

    def _show_progress(self) -> None:
        if self._draw:
            ledger = self.search.ledger
            best = f"best {ledger.sign * ledger.best_value:.8g}" if self.search.objectives == 1 else "searching"
            self._draw(ledger.nfev, "none feasible" if ledger.best_violation else best)

    def deferring_interrupts(self) -> AbstractContextManager[None]:
        """In a run that is being saved, a Ctrl-C in this block waits for `should_stop`."""
        return self.interrupts.deferred() if self.saver else nullcontext()
