"""What looks in on a run from outside: the time limit, the callback, the progress bar and Ctrl-C."""

import math
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import Any

import numpy as np

from lcaopt._engine.search import Search
from lcaopt._jit.threads import in_main_thread
from lcaopt._model.result import Result
from lcaopt._support.checks import InputError, flag, number
from lcaopt._support.constants import UNLIMITED


class Watch:
    def __init__(self, max_time: float | None, callback: Callable[[Result], Any] | None, progress: bool) -> None:
        if callback is not None and not callable(callback):
            raise InputError(f"callback must be a function of the result so far, got {callback!r}")
        self.max_time = None if max_time in (None, math.inf) else number("max_time", max_time, above=0)
        self.callback = callback
        self.progress = flag("progress", progress)
        self.wants_every_batch = callback is not None
        self.deadline: float | None = None
        self.stopped_by: str | None = None
        self._batches_seen = 0
        self._interrupts: list[int] = []
        self._draw: Callable[[], None] | None = None

    def start(self) -> None:
        if self.max_time is not None and self.deadline is None:
            self.deadline = perf_counter() + self.max_time

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Compiling does not count against the time limit."""
        began = perf_counter()
        yield
        if self.deadline is not None:
            self.deadline += perf_counter() - began

    def should_stop(self, search: Search) -> bool:
        if self._draw:
            self._draw()
        reason = None
        if self.callback is not None and search.ledger.nit > self._batches_seen:
            self._batches_seen = search.ledger.nit
            answer = self.callback(search.result())  # only True stops it, not the count that file.write returns
            reason = "The callback stopped the run" if answer is True or answer is np.True_ else None
        if not reason and self.deadline and perf_counter() > self.deadline:
            reason = f"The time limit of {self.max_time:g} s was reached"
        if not reason and self._interrupts:
            raise KeyboardInterrupt
        if reason and not search.ledger.done:
            self.stopped_by = reason
        return reason is not None

    @contextmanager
    def showing_progress(self, search: Search) -> Iterator[None]:
        if not self.progress:
            yield
            return
        from rich.console import Console
        from rich.progress import MofNCompleteColumn, Progress

        ledger = search.ledger
        with Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=Console(stderr=True)) as bar:
            task = bar.add_task("starting", total=None if ledger.max_evals == UNLIMITED else ledger.max_evals)

            def draw() -> None:
                best = f"best {ledger.sign * ledger.best_value:.8g}" if ledger.best_violation == 0 else "none feasible"
                bar.update(task, completed=ledger.nfev, description=best)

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
