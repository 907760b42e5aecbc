"""What a worker does: one run after another, each reduced to a small record."""

import math
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lcaopt import Front, Problem, Result
from lcaopt._api.execute import execute_problem
from lcaopt._engine.options import Options
from lcaopt._hashing.references import is_library
from lcaopt._studies.curves import checkpoints
from lcaopt.adapters._ioh_logs import Log
from lcaopt.adapters.ioh import BBOB
from lcaopt.benchmark._running.pilots import ready_for_time_limit
from lcaopt.benchmark._running.plan import Cell

TIME_SLICE = 0.25  # seconds after which a batch hands back what it has, so that a kill loses little


class Outcome(NamedTuple):
    """What is kept of a run. Except for a log, its size does not depend on the budget."""

    status: str
    best: float
    violation: float
    evaluations: int
    seconds: float
    error: str
    x: np.ndarray
    curve: np.ndarray
    log: str | None = None
    """For a logged BBOB run, its `Log` as text. It is empty if the run evaluated nothing."""
    front: np.ndarray | None = None
    """For several objectives, the values of its points. `x` is then the compromise."""
    cpu_seconds: float = math.nan


def failure(cell: Cell, error: str, seconds: float = 0.0) -> Outcome:
    curve = np.full(len(cell.counts(0)), math.nan)
    return Outcome("failed", math.nan, math.nan, 0, seconds, " ".join(error.split())[:500], np.empty(0), curve)


def returns_log(problem: Any) -> bool:
    """Whether a run's log comes back in its outcome. A problem with a `logged` of its own writes its own files."""
    return isinstance(problem, BBOB) and type(problem).logged is BBOB.logged


@contextmanager
def _logging(problem: Any, logs: Path | None, algorithm: str, run: int) -> Iterator[tuple[Problem, list[Log]]]:
    """The problem to solve, and a list that gets any log that is to be returned."""
    if logs and returns_log(problem):
        with problem._recording() as recording:
            yield recording
    elif logs and getattr(problem, "logged", None):
        with problem.logged(logs, algorithm, run) as logged:
            yield logged, []
    else:
        yield problem, []


def run_once(cell: Cell, problem: Problem, optimizer: Any, run: int, logs: Path | None) -> Outcome:
    start = time.perf_counter()
    earlier: list[Front] = []
    processor_time = _processor_clock()
    milestones = dict.fromkeys(_milestones(cell), earlier.append) if cell.indicators else None
    options = Options(cell.budget, cell.seed(run), max_time=cell.max_time, milestones=milestones, is_compared=True)
    try:
        with _logging(problem, logs, cell.algorithm, run) as (logged, recorded):
            start = time.perf_counter()
            processor_start = processor_time()
            result = execute_problem(logged, optimizer, options)
            cpu_seconds = processor_time() - processor_start
            seconds = time.perf_counter() - start
        if cell.indicators:
            return _front_outcome(cell, result, earlier, seconds)._replace(cpu_seconds=cpu_seconds)
    except (Exception, SystemExit) as error:
        return failure(cell, f"{type(error).__name__}: {error}{_place(error)}", time.perf_counter() - start)
    status = _status(result)
    best = float(result.fun) + 0.0 if status == "ok" else math.nan  # SQLite drops the sign of zero
    x = np.array(result.x, dtype=float)
    curve = result.history.at(cell.counts(result.nfev))
    log = "".join(log.to_text() for log in recorded) if logs and returns_log(problem) else None
    return Outcome(
        status, best, float(result.violation), int(result.nfev), seconds, "", x, curve, log, None, cpu_seconds
    )


def _processor_clock() -> Callable[[], float]:
    """A run on a main thread has its process to itself. One on another thread shares it with other runs."""
    return time.process_time if threading.current_thread() is threading.main_thread() else time.thread_time


def _milestones(cell: Cell) -> list[int]:
    """Choosing a front takes time, so a hypervolume is measured at fewer counts than a best value."""
    if cell.max_time is not None:
        return []  # it would be charged to the limit
    counts = checkpoints(cell.budget)
    wanted = counts[-1] * np.array([0.003, 0.01, 0.02, 0.04, 0.06, *np.arange(1, 10) / 10])
    return list(set(counts[np.searchsorted(counts, wanted.astype(np.int64))].tolist()))


def _front_outcome(cell: Cell, front: Front, earlier: list[Front], seconds: float) -> Outcome:
    assert cell.indicators is not None
    fronts = [*(each for each in earlier if each.nfev < front.nfev), front]
    volumes = np.array([math.nan, *map(cell.indicators.hypervolume, fronts)])
    curve = volumes[np.searchsorted([each.nfev for each in fronts], cell.counts(front.nfev), side="right")]
    if not math.isfinite(volumes[-1]):
        status = "infeasible" if "no feasible point" in front.message else "not finite"
        return Outcome(status, math.nan, math.nan, front.nfev, seconds, "", np.empty(0), curve)
    x = np.array(front.compromise().x, dtype=float)
    return Outcome("ok", float(volumes[-1]), 0.0, front.nfev, seconds, "", x, curve, front=front.fun)


def _status(result: Result) -> str:
    if not math.isfinite(result.fun):
        return "not finite"
    return "infeasible" if result.violation > 0 else "ok"


def _place(error: BaseException) -> str:
    """The innermost line outside lcaopt and the installed libraries, which is where the user should look."""
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if not is_library(frame.filename):
            return f" ({Path(frame.filename).name}, line {frame.lineno})"
    return ""


def run_batch(cell: Cell, problem: Problem, optimizer: Any, runs: Sequence[int], logs: Path | None) -> list[Outcome]:
    """The outcomes of the first few `runs`: at least one, and as many as fit in a time slice."""
    if cell.max_time is not None:
        cell = ready_for_time_limit(cell, problem, optimizer)
    end = time.monotonic() + TIME_SLICE
    outcomes = []
    for run in runs:
        outcomes.append(run_once(cell, problem, optimizer, run, logs))
        if time.monotonic() > end:
            break
    return outcomes


def run_packed_batch(
    cell: Cell, problem: bytes, optimizer: bytes, runs: Sequence[int], logs: Path | None
) -> list[Outcome]:
    """`run_batch` for another process. The objects travel as bytes, so an executor need not know cloudpickle."""
    try:
        unpacked = _unpack(problem), _unpack(optimizer)
    except Exception as error:
        return [failure(cell, f"the worker could not load it: {type(error).__name__}: {error}") for _ in runs]
    return run_batch(cell, *unpacked, runs, logs)


@lru_cache(maxsize=64)
def _unpack(packed: bytes) -> Any:
    """Kept between batches, along with the tables and compiled code that the object has built."""
    import cloudpickle

    return cloudpickle.loads(packed)
