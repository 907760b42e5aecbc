"""Driving a library that has no ask and tell, and only calls the objective itself."""

import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass
from queue import SimpleQueue
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from lcaopt import State, Task
from lcaopt.adapters._peer import Peer, Search, Told

Evaluate = Callable[[ArrayLike], Told]  # of a point or a batch


class _RunEnded(BaseException):
    """It unwinds the library. It is no `Exception`, which the library might take for a failed evaluation."""


@dataclass(frozen=True)
class CallbackPeer(Peer):
    """A peer whose library runs on a thread, where each call of the objective waits for the engine's answer.

    The library cannot be told that `x0` has replaced one of its points, so such a peer is for benchmarks only.
    """

    _may_crash: ClassVar[bool] = True  # so a study runs it in another process, even with one job

    def _optimize(self, evaluate: Evaluate, box: Task, rng: np.random.Generator) -> None:
        """Call the library once. It is ended when the budget is spent, and called again if it returns before."""
        raise NotImplementedError

    @staticmethod
    def tell(  # type: ignore[override]
        state: State,
        rng: np.random.Generator,
        points: np.ndarray,
        values: np.ndarray,
        violations: np.ndarray,
        constraints: np.ndarray,
    ) -> None:
        state.told = Told(points.copy(), values.copy(), violations.copy(), constraints.copy())

    def _search(self, box: Task, rng: np.random.Generator) -> Search:
        requests: SimpleQueue[np.ndarray | BaseException | None] = SimpleQueue()
        answers: SimpleQueue[Told | None] = SimpleQueue()

        def evaluate(points: ArrayLike) -> Told:
            requests.put(np.nan_to_num(np.array(points, dtype=float, ndmin=2)))
            told = answers.get()
            if told is None:
                answers.put(None)  # for a library that calls again
                raise _RunEnded
            return told

        def optimize() -> None:
            try:
                with np.errstate(all="ignore"):
                    self._optimize(evaluate, box, rng)
                requests.put(None)
            except BaseException as error:
                requests.put(error)

        thread = threading.Thread(target=optimize, daemon=True)
        thread.start()
        try:
            while (request := requests.get()) is not None:
                if isinstance(request, BaseException):
                    raise request
                answers.put((yield request))
        finally:
            if not sys.is_finalizing():  # a thread that wakes then is killed, and in C++ code that aborts the process
                answers.put(None)
                thread.join()
