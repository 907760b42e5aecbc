"""The 24 noiseless BBOB functions, as the `ioh` package computes them, with logs for IOHanalyzer."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from lcaopt import Problem, Real, State
from lcaopt._support.checks import whole
from lcaopt._support.memory import require_memory
from lcaopt.adapters._ioh_logs import AUTHOR, Log, folder_name

__all__ = ["BBOB"]


def _create(function: int, dimension: int, instance: int) -> Any:
    import ioh

    return ioh.get_problem(function, instance, dimension, ioh.ProblemClass.BBOB)


# An ioh problem cannot be pickled and is slow to build, so each process keeps the last few.
_small = lru_cache(maxsize=32)(_create)
_large = lru_cache(maxsize=2)(_create)


def _shared(function: int, dimension: int, instance: int) -> Any:
    create = _small if dimension <= 500 else _large
    return create(function, dimension, instance)


@dataclass(frozen=True)
class BBOB(Problem):
    """One of the 24 noiseless BBOB functions, on [-5, 5].

    Attributes:
        function: Its number, from 1 to 24.
        dimension: The number of variables, at least 2.
        instance: Each instance moves and rotates the function differently.

    Example:
        >>> from lcaopt.adapters.ioh import BBOB
        >>> sphere = BBOB(function=1, dimension=5)
        >>> sphere.name, sphere.optimum
        ('bbob_f1_5d_i1', 79.48)
    """

    function: int = 1
    dimension: int = 10
    instance: int = 1

    vectorized = True
    error_scale = 1.0  # BBOB's targets are absolute distances from the optimum
    _optima = ("optimum",)

    def __post_init__(self) -> None:
        for name, least, most in (("function", 1, 24), ("dimension", 2, 1_000_000), ("instance", 1, 200_000)):
            object.__setattr__(self, name, whole(name, getattr(self, name), at_least=least, at_most=most))
        require_memory(64 * self.dimension**2, f"the rotations of a BBOB function of {self.dimension} variables")

    @property
    def family(self) -> str:
        """What the instances of one function share in their names."""
        return f"bbob_f{self.function}_{self.dimension}d"

    @property
    def name(self) -> str:
        """Such as "bbob_f3_5d_i7"."""
        return f"{self.family}_i{self.instance}"

    @property
    def variables(self) -> tuple[Real, ...]:
        """The reals x0, x1 and so on."""
        return tuple(Real(f"x{i}", -5, 5) for i in range(self.dimension))

    @property
    def optimum(self) -> float:
        """The least value of this instance."""
        return float(_shared(self.function, self.dimension, self.instance).optimum.y)

    @staticmethod
    def kernel(x: np.ndarray, p: State) -> np.ndarray:
        """The value at each row of `x`."""
        return np.asarray(_shared(p.function, p.dimension, p.instance)(x))

    @contextmanager
    def logged(self, folder: str | os.PathLike[str], algorithm: str, run: int) -> Iterator[Problem]:
        """Record one run for IOHanalyzer, in a `with` block.

        Each run has a subfolder of its own, so parallel workers never share a file and a repeated run replaces its
        earlier log. A run that raises or is killed leaves nothing.

        Args:
            folder: The folder for all logs.
            algorithm: The name under which the run is shown.
            run: Its number.

        Yields:
            The problem to solve in the place of this one.
        """
        with self._recording() as (problem, logs):
            yield problem
        for log in logs:  # IOHanalyzer takes two logs of an instance for copies unless their infos differ
            log.named(algorithm, f"{AUTHOR}, run {run}").write(
                Path(folder, folder_name(algorithm), f"{self.name}_run{run}")
            )

    @contextmanager
    def _recording(self) -> Iterator[tuple[Problem, list[Log]]]:
        """This problem, and a list that gets the run's log at the end, if anything was evaluated."""
        import ioh

        recorder = _create(self.function, self.dimension, self.instance)
        logs: list[Log] = []
        with tempfile.TemporaryDirectory() as scratch:
            logger = ioh.logger.Analyzer(root=scratch, folder_name="log")
            recorder.attach_logger(logger)
            try:
                yield _Recorded(self.function, self.dimension, self.instance, recorder), logs
            finally:
                evaluations = recorder.state.evaluations
                recorder.reset()  # ends the run in the log
                recorder.detach_logger()
                logger.close()
            if evaluations:
                (index_path,) = Path(scratch, "log").glob("*.json")
                logs.append(Log.read(index_path))


@dataclass(frozen=True)
class _Recorded(BBOB):
    recorder: Any = field(default=None, repr=False)

    _optima = ("optimum",)
    optimum = BBOB.optimum

    @staticmethod
    def kernel(x: np.ndarray, p: State) -> np.ndarray:
        return np.asarray(p.recorder(x))
