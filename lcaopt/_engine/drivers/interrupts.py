"""Ctrl-C during a run. Numba can turn it into another error or swallow it, and it must not cut a save short."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from lcaopt._jit.threads import in_main_thread


class Interrupts:
    def __init__(self) -> None:
        self.has_arrived = False
        self._is_deferred = False

    def raise_if_arrived(self) -> None:
        if self.has_arrived:
            raise KeyboardInterrupt

    @contextmanager
    def watched(self) -> Iterator[None]:
        """An error that follows a Ctrl-C in this block is raised as a KeyboardInterrupt."""
        if not in_main_thread() or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return

        def handler(number: int, frame: FrameType | None) -> None:
            self.has_arrived = True
            if not self._is_deferred:
                raise KeyboardInterrupt

        signal.signal(signal.SIGINT, handler)
        try:
            yield
        except Exception:
            if self.has_arrived:
                raise KeyboardInterrupt from None
            raise
        finally:
            if signal.getsignal(signal.SIGINT) is handler:
                signal.signal(signal.SIGINT, signal.default_int_handler)

    @contextmanager
    def deferred(self) -> Iterator[None]:
        """A Ctrl-C in this block waits for `raise_if_arrived`."""
        self._is_deferred = True
        try:
            yield
        finally:
            self._is_deferred = False
