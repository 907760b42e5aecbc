"""Evaluating the points of a batch in other processes or threads."""

import math
import multiprocessing.pool
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager
from functools import partial
from typing import Any

from lcaopt._engine.evaluation import Deliver, Evaluate, failure
from lcaopt._engine.options import Options
from lcaopt._engine.workers.copied_generators import CopyDetector
from lcaopt._engine.workers.job import EvaluationJob, JobResult, evaluate_received, receive
from lcaopt._model.objective import Objective
from lcaopt._parallel.pool import POLL, JobTimeoutError, Pool, core_count, first_finished
from lcaopt._support.checks import InputError
from lcaopt._support.values import Floats

Receive = Callable[[int, JobResult], None]
Send = Callable[[Floats, Receive], None]


@contextmanager
def parallel(
    objective: Objective, options: Options, example: Floats, is_late: Callable[[], bool]
) -> Iterator[Evaluate]:
    """`example` is a point of the type that the workers will get.

    A callback may change the objective's data between batches, and the workers then get them again.
    """
    workers = options.workers
    timeout = options.timeout
    job = EvaluationJob(objective, workers)
    detector = CopyDetector(objective, has_one_worker=workers == 1)

    def evaluate(points: Floats, deliver: Deliver) -> None:
        def receive(row: int, result: JobResult) -> None:
            deliver(row, result.evaluation)
            if result.positions:
                detector.note(result.positions)

        if options.callback is not None:
            job.forget_copies()
        send(points, receive)

    if callable(workers):
        send = _sender_for(workers, job, is_late)
        yield evaluate
        return
    first = _packed(job, workers, timeout)
    with Pool(core_count() if workers == -1 else int(workers), partial(receive, first, example), timeout) as pool:

        def submit(x: Floats) -> Future[JobResult]:
            return pool.submit(evaluate_received, x, None if job.packed() == first else job.packed())

        send = partial(_through_futures, submit, pool.size, partial(_outcome, objective, timeout), is_late)
        yield evaluate


def _packed(job: EvaluationJob, workers: int, timeout: float | None) -> bytes:
    try:
        return job.packed()
    except Exception as error:
        option = f"workers={workers}" if timeout is None else "timeout"
        advice = "use workers=1, or the map of a thread pool" if timeout is None else "make what it needs inside it"
        raise InputError(
            f"{option} sends the objective and its args to other processes, which failed ({error}); {advice}"
        ) from error


def _outcome(objective: Objective, timeout: float | None, future: Future[JobResult]) -> JobResult:
    """What a job of our own pool has given. One that took too long is a failure, and so is a crash that is skipped."""
    error = future.exception()
    if isinstance(error, JobTimeoutError):
        return JobResult(failure(objective, TimeoutError(f"the evaluation took longer than {timeout:g} s")), [])
    if isinstance(error, BrokenExecutor) and objective.skips_errors:
        return JobResult(failure(objective, ChildProcessError("the evaluation crashed its process")), [])
    return future.result()


def _through_futures(
    submit: Callable[[Floats], Future[JobResult]],
    most_at_once: float,
    outcome: Callable[[Future[JobResult]], JobResult],
    is_late: Callable[[], bool],
    points: Floats,
    receive: Receive,
) -> None:
    """If evaluations raise, the error is that of the first such point, as it would be with one worker."""
    waiting = deque(range(len(points)))
    running: dict[Future[JobResult], int] = {}
    errors: dict[int, BaseException] = {}
    try:
        while waiting or any(row < min(errors, default=math.inf) for row in running.values()):
            while waiting and len(running) < most_at_once:
                row = waiting.popleft()
                running[submit(points[row])] = row
            for future in sorted(first_finished(running), key=running.__getitem__):
                row = running.pop(future)
                try:
                    result = outcome(future)
                except BaseException as error:
                    errors[row] = error
                else:
                    receive(row, result)
            if errors or is_late():
                waiting.clear()
    finally:
        for future in running:
            future.cancel()
    if errors:
        raise errors[min(errors)]


def _sender_for(mapper: Callable[..., Any], job: EvaluationJob, is_late: Callable[[], bool]) -> Send:
    """The `map` of a standard pool waits without a limit, so that on Windows Ctrl-C would wait too."""
    pool = getattr(mapper, "__self__", None)
    if isinstance(pool, Executor) and mapper.__module__.startswith("concurrent.") and mapper.__name__ == "map":
        return partial(_through_futures, lambda x: pool.submit(job, x), math.inf, Future.result, is_late)
    if getattr(mapper, "__func__", None) is multiprocessing.pool.Pool.map:
        mapper = partial(_map_in_polls, pool)
    return partial(_through_map, mapper, job)


def _map_in_polls(pool: Any, job: EvaluationJob, points: Floats) -> list[JobResult]:
    results = pool.map_async(job, points)
    while not results.ready():
        results.wait(POLL)
    return results.get()  # type: ignore[no-any-return]


def _through_map(mapper: Callable[..., Any], job: EvaluationJob, points: Floats, receive: Receive) -> None:
    """The last evaluation is held back until the count is known to be right."""
    count = 0
    for count, result in enumerate(mapper(job, points), 1):
        if count < len(points):
            receive(count - 1, result)
    if count != len(points):
        raise InputError(f"workers must give one result per point, as map does; it gave {count} for {len(points)}")
    receive(count - 1, result)
