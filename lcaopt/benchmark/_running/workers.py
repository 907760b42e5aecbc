"""Where runs are done: in this thread, on threads, in local processes, or on the caller's executor."""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from lcaopt import InputError, Problem
from lcaopt._jit.compile import is_compiled
from lcaopt._model.portfolio import Portfolio
from lcaopt._parallel.pool import Pool, core_count
from lcaopt.benchmark._running.plan import Entry
from lcaopt.benchmark._running.work import run_batch, run_packed_batch

MANY_RUNS = 5000
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


@dataclass(frozen=True)
class Workers:
    """`submit(entry, runs)` starts a batch, and `window` batches keep every worker busy."""

    submit: Callable[[Entry, Sequence[int]], Future]
    window: int
    is_death: Callable[[BaseException], bool] = lambda error: False  # did a worker die, and may we try again?


@contextmanager
def start_workers(
    pending: dict[Entry, list[int]], jobs: int | None, executor: Executor | None, logs: Path | None
) -> Iterator[Workers]:
    """The quickest workers for these runs."""
    count = core_count() if jobs is None else jobs
    total = sum(map(len, pending.values()))
    may_crash = any(getattr(entry.optimizer, "_may_crash", False) for entry in pending)
    if executor is not None:
        count = count if jobs else getattr(executor, "_max_workers", count)
        yield Workers(_packing(executor.submit, logs), 2 * count, _is_killed_dask_worker)
    elif (count == 1 or total <= 1) and not may_crash:
        from threadpoolctl import threadpool_limits

        with threadpool_limits(1):  # as in the workers: sums must be taken in the same order everywhere
            yield Workers(_sharing(_call_now, logs), 1)
    elif _suits_threads(pending, total):
        yield Workers(_sharing(partial(_call_in_thread, threading.Semaphore(count)), logs), 2 * count)
    else:
        pool = _kept_pool(count)
        try:
            yield Workers(_packing(pool.submit, logs), 2 * count, lambda error: isinstance(error, BrokenExecutor))
        except BaseException:
            _close_pool()
            raise
        if total > MANY_RUNS:  # the report on so many needs the memory, and a new pool is cheap by comparison
            _close_pool()


def _suits_threads(pending: dict[Entry, list[int]], total: int) -> bool:
    """Threads start at once but take turns in Python, so they suit compiled runs unless those are many and short."""
    if any(entry.cell.max_time for entry in pending):  # waiting for a turn would count against the limit
        return False
    if total > MANY_RUNS and min(entry.cell.budget for entry in pending) < 20_000:
        return False
    return all(_is_compiled(entry.problem, entry.optimizer) for entry in pending)


def _is_compiled(problem: Problem, optimizer: Any) -> bool:
    kernels = [problem.kernel, problem.constraints, problem.equalities, *problem._operators().functions]
    if not isinstance(optimizer, Portfolio):  # whose parts are all compiled
        kernels += [optimizer.ask, optimizer.tell]
    return not problem.vectorized and all(is_compiled(kernel) for kernel in kernels if kernel is not None)


def _call_in_thread(turn: threading.Semaphore, function: Callable[..., Any], *args: Any) -> Future:
    """Like a thread pool's `submit`, but on a daemon thread: after Ctrl-C, Python would wait for a pool's long runs."""
    future: Future = Future()

    def call() -> None:
        with turn:
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(function(*args))
                except BaseException as error:
                    future.set_exception(error)

    threading.Thread(target=call, daemon=True).start()
    return future


def _call_now(function: Callable[..., Any], *args: Any) -> Future:
    future: Future = Future()
    future.set_result(function(*args))
    return future


def _sharing(submit: Callable[..., Future], logs: Path | None) -> Callable[[Entry, Sequence[int]], Future]:
    return lambda entry, runs: submit(run_batch, entry.cell, entry.problem, entry.optimizer, runs, logs)


def _packing(submit: Callable[..., Future], logs: Path | None) -> Callable[[Entry, Sequence[int]], Future]:
    import cloudpickle

    packed: dict[int, bytes] = {}

    def pack(item: Any, label: str) -> bytes:
        if id(item) not in packed:
            try:
                packed[id(item)] = cloudpickle.dumps(item)
            except Exception as error:
                raise InputError(f"{label} cannot be sent to a worker ({error}); run with one job") from error
        return packed[id(item)]

    def start(entry: Entry, runs: Sequence[int]) -> Future:
        problem = pack(entry.problem, entry.cell.problem)
        optimizer = pack(entry.optimizer, entry.cell.algorithm)
        return submit(partial(run_packed_batch, entry.cell, problem, optimizer, runs, logs))

    return start


def _is_killed_dask_worker(error: BaseException) -> bool:
    distributed = sys.modules.get("distributed")
    return distributed is not None and isinstance(error, distributed.KilledWorker)


_kept = threading.local()  # a pool, and what its processes took over from this one


def _kept_pool(count: int) -> Pool:
    """The pool of the last study serves again, unless the folder or the import path has changed."""
    surroundings = (count, os.getpid(), Path.cwd(), tuple(sys.path))
    if getattr(_kept, "surroundings", None) != surroundings:
        _close_pool()
        _kept.pool = Pool(count, environment=ONE_THREAD)
        _kept.surroundings = surroundings
    return _kept.pool  # type: ignore[no-any-return]


def _close_pool() -> None:
    if hasattr(_kept, "pool"):
        _kept.pool.shutdown()
        del _kept.pool, _kept.surroundings
