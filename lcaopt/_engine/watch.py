"""What looks in on a run from outside: the time limit, the callback, the progress bar, the saver and Ctrl-C."""

import math
import signal
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, Protocol

import numpy as np

from lcaopt._engine.outcome import result_of
from lcaopt._engine.search import Search
from lcaopt._jit.threads import in_main_thread
from lcaopt._model.result import Result
from lcaopt._support import clock
from lcaopt._support.checks import InputError, flag, number
from lcaopt._support.constants import UNLIMITED
from lcaopt._support.progress import progress_bar

_JUDGES_TIME = 0.2  # the share of a noisy run's time limit


class Saves(Protocol):
    def save(self) -> None: ...

    def save_if_due(self) -> None: ...

    def note_time_up(self) -> None: ...


class Milestones:
    """A callback that keeps the result so far at some counts of evaluations, and lets the run go on in between."""

    def __init__(self, counts: Iterable[int]) -> None:
        self.counts = sorted(counts)
        self.results: list[Any] = []

    @property
    def next_count(self) -> int:
        return self.counts[0] if self.counts else UNLIMITED

    def __call__(self, result: Any) -> None:
        self.results.append(result)
        self.counts = [count for count in self.counts if count > result.nfev]


class Watch:
    def __init__(self, max_time: float | None, callback: Callable[[Result], Any] | None, progress: bool) -> None:
        if callback is not None and not callable(callback):
            raise InputError(f"callback must be a function of the result so far, got {callback!r}")
        self.max_time = None if max_time in (None, math.inf) else number("max_time", max_time, above=0)
        self.milestones = callback if isinstance(callback, Milestones) else Milestones(())
        self.callback = None if callback is self.milestones else callback
        self.progress = flag("progress", progress)
        self.wants_every_batch = self.callback is not None
        self.deadline: float | None = None
        self.stopped_by: str | None = None
        self.saver: Saves | None = None
        self._batches_seen = 0
        self._noisy_search: Search | None = None
        self._holds_interrupts = False
        self._interrupts: list[int] = []
        self._draw: Callable[[], None] | None = None

    def follow(self, search: Search) -> None:
        """Batches that a checkpoint holds are not shown to the callback again."""
        self._batches_seen = search.ledger.nit
        self._noisy_search = search if search.extras.noisy else None

    @property
    def was_interrupted(self) -> bool:
        return bool(self._interrupts)

    def raise_if_interrupted(self) -> None:
        if self._interrupts:
            raise KeyboardInterrupt

    def is_late(self) -> bool:
        """A noisy search leaves time for its judge, who is never cut off."""
        if self.max_time is None or self.deadline is None:
            return False
        if self._noisy_search is None:
            return clock.now() > self.deadline
        return self._noisy_search.case is None and clock.now() > self.deadline - _JUDGES_TIME * self.max_time

    def save(self) -> None:
        if self.saver:
            self.saver.save()

    def start(self) -> None:
        if self.max_time is not None and self.deadline is None:
            self.deadline = clock.now() + self.max_time

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Compiling does not count against the time limit."""
        began = clock.now()
        yield
        if self.deadline is not None:
            self.deadline += clock.now() - began

    def should_stop(self, search: Search) -> bool:
        if self._draw:
            self._draw()
        is_late = self.is_late()
        if is_late and search.extras.noisy and search.ledger.nfev >= len(search.ledger.starts):
            if self.saver:
                self.saver.note_time_up()
            search.end_early("time")
        if self.saver:
            self.saver.save_if_due()
        if self.milestones.counts and search.ledger.nfev >= self.milestones.next_count:
            self.milestones(result_of(search))
        reason = None
        if self.callback is not None and search.ledger.nit > self._batches_seen:
            self._batches_seen = search.ledger.nit
            answer = self.callback(result_of(search))  # only True stops it, not the count that file.write returns
            reason = "The callback stopped the run" if answer is True or answer is np.True_ else None
        if not reason and search.case is None and (is_late if search.extras.noisy else self.is_late()):
            reason = f"The time limit of {self.max_time:g} s was reached"
        if not reason:
            self.raise_if_interrupted()
        if reason and not search.done:
            self.stopped_by = reason
        return reason is not None

    @contextmanager
    def showing_progress(self, search: Search) -> Iterator[None]:
        if not self.progress:
            yield
            return
        ledger = search.ledger
        budget = search.budgets[-1]
        with progress_bar(None if budget == UNLIMITED else budget) as show:

            def draw() -> None:
                best = f"best {ledger.sign * ledger.best_value:.8g}" if search.objectives == 1 else "searching"
                show(ledger.nfev, "none feasible" if ledger.best_violation else best)

            self._draw = draw
            yield

    @contextmanager
    def whole_interrupts(self) -> Iterator[None]:
        """Numba can turn a Ctrl-C into another error, or swallow it. This and `should_stop` bring it back."""
        if not in_main_thread() or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return
        arrived = self._interrupts

        def handler(number: int, frame: Any) -> None:
            arrived.append(number)
            if not self._holds_interrupts:
                raise KeyboardInterrupt

        signal.signal(signal.SIGINT, handler)
        try:
            yield
        except Exception:
            if arrived:
                raise KeyboardInterrupt from None
            raise
        finally:
            if signal.getsignal(signal.SIGINT) is handler:
                signal.signal(signal.SIGINT, signal.default_int_handler)

    def holding_interrupts(self) -> AbstractContextManager[None]:
        """In a run that is being saved, a Ctrl-C in this block waits for `should_stop`."""
        return self._holding() if self.saver else nullcontext()

    @contextmanager
    def _holding(self) -> Iterator[None]:
        self._holds_interrupts = True
        try:
            yield
        finally:
            self._holds_interrupts = False
