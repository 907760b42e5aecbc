"""Evaluating the points of a batch in other processes or threads."""

import itertools
import math
import multiprocessing.pool
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager
from functools import partial
from typing import Any

from lcaopt._engine.evaluation import Deliver, Evaluation, failure
from lcaopt._engine.options import Options
from lcaopt._engine.workers.copied_generators import CopyDetector
from lcaopt._engine.workers.idleness import IdleWatch
from lcaopt._engine.workers.job import EvaluationJob, JobResult, evaluate_received, receive
from lcaopt._model.objective import Objective
from lcaopt._parallel.pool import POLL, JobTimeoutError, Pool, core_count, first_finished
from lcaopt._support.checks import InputError
from lcaopt._support.values import Floats

Receive = Callable[[int, JobResult], None]
Submit = Callable[[Floats], Future[JobResult]]


class Dispatcher:
    """The workers of one call. It evaluates a batch when it is called, and single points through `submit`.

    A callback may change the objective's data between batches, and the workers then get them again.
    """

    def __init__(
        self, job: EvaluationJob, options: Options, is_late: Callable[[], bool], submit: Submit | None
    ) -> None:
        """Without `submit`, the workers are a function like `map`."""
        self._job = job
        self._options = options
        self._is_late = is_late
        self._submit = submit
        self._size = _our_size(options) if job.is_for_our_pool else _size_of(job.pool)
        self._detector = CopyDetector(job.objective, has_one_worker=options.workers == 1)
        self.idle_watch = IdleWatch(self._size)
        self.at_once = self._count_at_once() if options.asynchronous else 0
        """How many evaluations an asynchronous run keeps under way."""

    def _count_at_once(self) -> int:
        if self._submit is None:
            raise InputError("asynchronous needs workers as a number or an Executor; a map takes whole batches")
        count = self._size if self._options.asynchronous is True else self._options.asynchronous
        if not count:
            raise InputError(
                "the executor does not say how many workers it has; give that number, as in asynchronous=8"
            )
        return int(count)

    def __call__(self, points: Floats, deliver: Deliver) -> None:
        seconds = []

        def receive(row: int, result: JobResult) -> None:
            deliver(row, result.evaluation)
            seconds.append(result.seconds)
            self._look_for_copies(result)

        self._send_changes()
        if self._submit is None:
            _through_map(_polling(self._options.workers), self._job, points, receive)
        else:
            most_at_once = _our_size(self._options) if self._job.is_for_our_pool else math.inf
            _through_futures(self._submit, most_at_once, self._result_of, self._is_late, points, receive)
        self.idle_watch.add_batch(seconds)

    def submit(self, x: Floats) -> Future[JobResult]:
        assert self._submit is not None
        self._send_changes()
        return self._submit(x)

    def evaluation_of(self, future: Future[JobResult]) -> Evaluation:
        result = self._result_of(future)
        self._look_for_copies(result)
        return result.evaluation

    def _send_changes(self) -> None:
        if self._options.callback is not None:
            self._job.forget_copies()

    def _look_for_copies(self, result: JobResult) -> None:
        if result.positions:
            self._detector.note(result.positions)

    def _result_of(self, future: Future[JobResult]) -> JobResult:
        """In our own pool, a job that took too long is a failure, and so is a crash that is skipped."""
        objective = self._job.objective
        error = future.exception() if self._job.is_for_our_pool else None
        if isinstance(error, JobTimeoutError):
            timeout = self._options.timeout or 0.0
            late = TimeoutError(f"the evaluation took longer than {timeout:g} s")
            return JobResult(failure(objective, late), [], timeout)
        if isinstance(error, BrokenExecutor) and objective.skips_errors:
            return JobResult(failure(objective, ChildProcessError("the evaluation crashed its process")), [])
        return future.result()


@contextmanager
def parallel(
    objective: Objective, options: Options, example: Floats, is_late: Callable[[], bool]
) -> Iterator[Dispatcher]:
    """`example` is a point of the type that the workers will get."""
    workers = options.workers
    if callable(workers) or isinstance(workers, Executor):
        users: Any = workers if isinstance(workers, Executor) else getattr(workers, "__self__", None)
        job = EvaluationJob(objective, users, is_for_our_pool=False)
        numbers = itertools.count()

        def submit_to_users(x: Floats) -> Future[JobResult]:
            return users.submit(job, x, next(numbers))  # type: ignore[no-any-return]

        has_futures = users is workers or _is_standard_map(workers)
        yield Dispatcher(job, options, is_late, submit_to_users if has_futures else None)
        return
    job = EvaluationJob(objective, None, is_for_our_pool=True)
    first = _packed(job, workers, options.timeout)
    with Pool(_our_size(options), partial(receive, first, example), options.timeout) as pool:

        def submit(x: Floats) -> Future[JobResult]:
            return pool.submit(evaluate_received, x, None if job.packed() == first else job.packed())

        yield Dispatcher(job, options, is_late, submit)


def _our_size(options: Options) -> int:
    return core_count() if options.workers == -1 else int(options.workers)


def _size_of(pool: Any) -> int | None:
    """`Executor` has no way to ask, so these are the names in the standard library, in mpi4py and in Dask."""
    for name in ("_max_workers", "_processes", "num_workers"):
        if isinstance(size := getattr(pool, name, None), int):
            return size
    client = getattr(pool, "_client", None)
    return sum(client.nthreads().values()) if client is not None and hasattr(client, "nthreads") else None


def _packed(job: EvaluationJob, workers: int, timeout: float | None) -> bytes:
    try:
        return job.packed()
    except Exception as error:
        option = f"workers={workers}" if timeout is None else "timeout"
        advice = "use workers=1, or the map of a thread pool" if timeout is None else "make what it needs inside it"
        raise InputError(
            f"{option} sends the objective and its args to other processes, which failed ({error}); {advice}"
        ) from error


def _through_futures(
    submit: Submit,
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


def _is_standard_map(mapper: Callable[..., Any]) -> bool:
    is_executors = isinstance(getattr(mapper, "__self__", None), Executor)
    return is_executors and mapper.__module__.startswith("concurrent.") and mapper.__name__ == "map"


def _polling(mapper: Any) -> Any:
    """The `map` of a standard pool waits without a limit, so that on Windows Ctrl-C would wait too."""
    is_standard = getattr(mapper, "__func__", None) is multiprocessing.pool.Pool.map
    return partial(_map_in_polls, mapper.__self__) if is_standard else mapper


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
