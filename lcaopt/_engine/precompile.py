"""While this process compiles the first component of a portfolio, another compiles the next ones into the cache."""

import atexit
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

from lcaopt._support.spare_core import start_python

_PROGRAM = """
import sys, lcaopt
for name in sys.argv[1:]:
    lcaopt.Run([(0, 1)] * 2, getattr(lcaopt, name)(), seed=0)
    print(name, flush=True)
"""


class Precompiler(event.Listener):
    """Nothing depends on the other process: what it leaves undone is compiled here, when it is needed."""

    def __init__(self) -> None:
        self._wanted: list[Any] = []
        self._coming: list[str] = []
        self._process: subprocess.Popen[bytes] | None = None

    @contextmanager
    def on_compiling(self, components: list[Any]) -> Iterator[None]:
        """If anything is compiled in this block, the cache is cold, and the other process starts on these."""
        self._wanted = [
            component for component in components if not component.ask.overloads and component.ask._cache.cache_path
        ]
        with event.install_listener("numba:compile", self):
            yield

    def on_start(self, event: Any) -> None:
        names = [component.__name__ for component in self._wanted]
        self._wanted = []
        if not names or self._process is not None:
            return
        self._process = start_python(_PROGRAM, *names)
        if self._process is not None:
            self._coming = names
            atexit.register(self.stop)

    def on_end(self, event: Any) -> None:
        pass

    def wait_for(self, component: Any) -> None:
        while component.__name__ in self._coming:
            assert self._process is not None and self._process.stdout is not None
            self._process.stdout.readline()
            self._coming.pop(0)
            if not self._coming:
                self.stop()

    def stop(self) -> None:
        """The cache is written a whole file at a time, so the process can be ended at any moment."""
        self._coming = []
        if self._process is not None and self._process.returncode is None:
            self._process.kill()
            self._process.communicate()
            atexit.unregister(self.stop)
