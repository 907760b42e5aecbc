"""An objective as workers call it: on a thread of this process, or in another process."""

import threading
import uuid
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from lcaopt._engine.evaluation import Evaluation, attempt
from lcaopt._engine.workers.copied_generators import generators_of, position
from lcaopt._jit.compile import is_compiled
from lcaopt._jit.threads import own_copy, turn_for
from lcaopt._model.objective import Objective
from lcaopt._parallel.errors import sendable
from lcaopt._parallel.packing import pack
from lcaopt._support import clock
from lcaopt._support.values import Floats

_WATCHED_CALLS = 5  # a worker looks this often for draws from a generator


class JobResult(NamedTuple):
    evaluation: Evaluation
    positions: list[bytes]
    """Where the generators stood that this call was the first in its worker to draw from."""
    seconds: float = 0.0


def _timed(objective: Objective, x: Floats) -> JobResult:
    began = clock.now()
    evaluation = attempt(objective, x)
    return JobResult(evaluation, [], clock.now() - began)


class EvaluationJob:
    """What a `map` is given. Each thread or process that calls it works on its own copy of the objective's arrays."""

    def __init__(self, objective: Objective, pool: Any, is_for_our_pool: bool) -> None:
        """`pool` is the user's, if it is known."""
        self.objective = objective
        self.pool = pool
        self.is_for_our_pool = is_for_our_pool
        self.run = uuid.uuid4().hex
        self.caller = threading.get_ident()
        self.forget_copies()

    def forget_copies(self) -> None:
        """Workers get the objective as it is now."""
        self._threads = threading.local()
        self._packed: bytes | None = None

    def packed(self) -> bytes:
        if self._packed is None:
            self._packed = pack((self.run, self.objective), self.run, self.pool, self.is_for_our_pool)
        return self._packed

    def __reduce__(self) -> tuple[Any, ...]:
        return SerialisedJob, (self.packed(),)

    def __call__(self, x: Floats, number: int = 0) -> JobResult:
        """`number` makes each call differ, since Dask would answer two equal ones with one evaluation."""
        mine = self._threads
        if not hasattr(mine, "objective"):
            mine.turn = turn_for(self.objective.functions)
            mine.objective = (
                self.objective if threading.get_ident() == self.caller else _with_own_arrays(self.objective)
            )
        with mine.turn:
            return _timed(mine.objective, x)


def _with_own_arrays(objective: Objective) -> Objective:
    args, *others = own_copy((objective.args, *(rule.args for rule in objective.constraints)))
    constraints = tuple(rule._replace(args=own) for rule, own in zip(objective.constraints, others, strict=True))
    return replace(objective, args=args, constraints=constraints)


class SerialisedJob:
    """A job in another process. It is opened only when called, since a pool hangs on what it cannot unpickle."""

    def __init__(self, packed: bytes) -> None:
        self.packed = packed

    def __call__(self, x: Floats, number: int = 0) -> JobResult:
        try:
            return _received(self.packed, threading.get_ident())(x)
        except Exception as error:
            if sendable(error) is error:
                raise
            raise sendable(error) from error


_first: list[bytes] = []  # in a process of our own pool: the objective, which is sent once however large its args are


def receive(packed: bytes, example: Floats) -> None:
    """Unpack the objective and compile it for such points, which should not count against a timeout."""
    _first.append(packed)
    objective = _received(packed, threading.get_ident()).objective
    point = example[np.newaxis] if objective.vectorized else example
    calls: list[tuple[Any, Any]] = [
        (objective.function, objective.args),
        *((rule.function, rule.args) for rule in objective.constraints),
    ]
    for function, args in calls:
        if is_compiled(function):
            with suppress(Exception):  # the evaluation will report it
                function.compile(tuple(map(function.typeof_pyval, (point.copy(), *args))))


def evaluate_received(x: Floats, changed: bytes | None) -> JobResult:
    return _received(changed or _first[0], threading.get_ident())(x)


class _Received:
    """An objective that stays in its worker from batch to batch, with all that it has worked out or drawn."""

    def __init__(self, objective: Objective) -> None:
        self.objective = objective
        self.unused = generators_of(objective)
        self.calls = 0

    def __call__(self, x: Floats) -> JobResult:
        self.calls += 1
        if self.calls > _WATCHED_CALLS:
            return _timed(self.objective, x)
        before = [(generator, position(generator)) for generator in self.unused]
        result = _timed(self.objective, x)
        self.unused = [generator for generator, start in before if position(generator) == start]
        return result._replace(positions=[start for generator, start in before if position(generator) != start])


@lru_cache(maxsize=8)
def _received(packed: bytes, thread: int) -> _Received:
    _run, objective = cloudpickle.loads(packed)  # the name of the run keeps the copies of two runs apart
    return _Received(objective)
