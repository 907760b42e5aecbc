"""The rules that end a run before its budget does. The target is the ledger's, since compiled code must see it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from lcaopt._jit.state import State
from lcaopt._support import clock
from lcaopt._support.constants import UNLIMITED


class Stopping:
    """The patience, and why the optimizer has stopped early. Both last from call to call."""

    def __init__(self, patience: int | None) -> None:
        self.patience = patience
        self.reason: str | None = None  # "patience", "time" or "space"

    def room(self, ledger: State, not_before: int) -> int:
        """How many more evaluations may be made without an improvement, counting from `not_before` at the earliest."""
        if self.patience is None:
            return UNLIMITED
        last = int(ledger.history[ledger.improvements - 1, 0]) if ledger.improvements else 0
        return max(last, not_before) + self.patience - int(ledger.nfev)

    def stop(self, reason: str) -> None:
        self.reason = self.reason or reason

    def reopen(self, patience: int | None) -> None:
        """Let the optimizer go on, unless it has no points left."""
        self.patience = patience
        self.reason = "space" if self.reason == "space" else None

    def saved(self) -> dict[str, Any]:
        return {"ended_by": self.reason}

    def restore(self, saved: State) -> None:
        self.reason = saved.ended_by


class TimeLimit:
    """The `max_time` of one call."""

    def __init__(self, seconds: float | None) -> None:
        self.seconds = seconds
        self.deadline: float | None = None

    def start(self) -> None:
        if self.seconds is not None and self.deadline is None:
            self.deadline = clock.now() + self.seconds

    def has_passed(self, share: float) -> bool:
        """Whether this share of the time is used."""
        if self.seconds is None or self.deadline is None:
            return False
        return clock.now() > self.deadline - (1 - share) * self.seconds

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Compiling does not count."""
        began = clock.now()
        yield
        if self.deadline is not None:
            self.deadline += clock.now() - began
