"""The options of a run, checked and in one frozen object."""

import math
import sys
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, Self

import numpy as np

from lcaopt._support.checks import InputError, choice, flag, number, whole
from lcaopt._support.constants import UNLIMITED
from lcaopt._support.files import StrPath

_MOST_WORKERS = 1024
_USUAL_FRONT_SIZE = 100


@dataclass(frozen=True)
class Options:
    """`lcaopt.minimize` explains them. The last two are for the benchmark, and have no public argument."""

    max_evals: int | None = None
    seed: int | None = None
    x0: Any = None
    constraints: Any = None
    moves: Any = None
    repair: Any = None
    equality_tolerance: float | None = None
    target: float | None = None
    patience: int | None = None
    max_time: float | None = None
    callback: Callable[[Any], object] | None = None
    progress: bool = False
    workers: Any = 1
    asynchronous: bool | int = False
    timeout: float | None = None
    errors: str = "raise"
    checkpoint: StrPath | None = None
    force_resume: bool = False
    record: bool = False
    cache: bool = False
    noisy: bool = False
    front_size: int | None = None
    milestones: Mapping[int, Callable[[Any], object]] | None = None
    """For some counts of evaluations, a function that gets the result so far. Unlike a callback it costs no speed."""
    is_compared: bool = False
    """Whether the equalities get the same default tolerance whatever the optimizer, so that a comparison is fair."""

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        """The options among the arguments of a public function."""
        return cls(**{name: arguments[name] for name in _NAMES if name in arguments})

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {}
        for name in ("progress", "force_resume", "record", "cache", "noisy"):
            checked[name] = flag(name, getattr(self, name))
        for name, least, most in (
            ("max_evals", 1, None),
            ("seed", 0, None),
            ("patience", 1, None),
            ("front_size", 1, 10**9),
        ):
            if getattr(self, name) is not None:
                checked[name] = whole(name, getattr(self, name), at_least=least, at_most=most)
        for name in ("max_time", "timeout"):
            seconds = getattr(self, name)
            checked[name] = None if seconds in (None, math.inf) else number(name, seconds, above=0)
        if self.equality_tolerance is not None:
            checked["equality_tolerance"] = number("equality_tolerance", self.equality_tolerance, at_least=0)
        vars(self).update(checked)
        choice("errors", self.errors, ("raise", "skip"))
        if self.callback is not None and not callable(self.callback):
            raise InputError(f"callback must be a function of the result so far, got {self.callback!r}")
        if self.target is not None and not _is_a_float(self.target):
            raise InputError(f"target must be the value at which to stop, or None, got {self.target!r}")
        self._check_workers()

    def _check_workers(self) -> None:
        workers = self.workers
        if hasattr(workers, "get_executor"):
            raise InputError("workers needs the executor of a Dask client; give client.get_executor()")
        is_users = callable(workers) or isinstance(workers, Executor)
        if not is_users and whole("workers", workers, at_most=_MOST_WORKERS) != -1 and workers < 1:
            raise InputError(
                f"workers must be a count of at least 1, -1 for all cores, an Executor or a map, got {workers}"
            )
        if is_users and self.timeout is not None:
            raise InputError(
                "timeout cannot end an evaluation in a pool of yours; give workers as a number of processes"
            )
        if isinstance(self.asynchronous, bool | np.bool_):
            vars(self)["asynchronous"] = bool(self.asynchronous)
        elif whole("asynchronous", self.asynchronous, at_least=1) > 1 and workers == 1:
            raise InputError(f"asynchronous={self.asynchronous} needs workers; give workers={self.asynchronous} too")

    def require_objectives(self, count: int) -> None:
        """Refuse the options that do not go with so many objectives."""
        if count == 1:
            if self.front_size is not None:
                raise InputError("front_size needs several objectives, as in lcaopt.pareto")
            return
        for name in ("target", "patience"):
            if getattr(self, name) is not None:
                raise InputError(f"{name} needs one objective; with several, stop by max_evals, max_time or a callback")
        if self.noisy:
            raise InputError("noisy=True needs one objective; with several, fix the simulation's seed")

    def budget(self, dimension: int) -> int:
        if self.max_evals is not None:
            return min(self.max_evals, UNLIMITED)
        return UNLIMITED if self.max_time else max(10_000, 2_000 * dimension)

    @property
    def lasting(self) -> dict[str, Any]:
        """Those that decide what a run keeps, and so cannot change when it goes on from a checkpoint."""
        front_size = self.front_size or _USUAL_FRONT_SIZE
        return {"record": self.record, "cache": self.cache, "noisy": self.noisy, "front_size": front_size}

    @property
    def keeps_points(self) -> bool:
        """Whether Python has to see every point."""
        return self.record or self.cache or self.noisy

    @property
    def evaluates_elsewhere(self) -> bool:
        return bool(self.workers != 1 or self.timeout is not None)


_NAMES = [field.name for field in fields(Options)]


def _is_a_float(value: Any) -> bool:
    size: Any = abs(value) if isinstance(value, Real) else math.nan
    return bool(size <= sys.float_info.max or size == math.inf)
