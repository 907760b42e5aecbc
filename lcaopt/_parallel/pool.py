"""The one pool of processes, for the evaluations of a run and for the runs of a study.

The pools of the standard library and of loky break as a whole when one worker dies, and cannot end a single job. Here
each process has a thread of its own, which ends and replaces it when its job crashes or takes too long.
"""

import multiprocessing
import os
import threading
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

import cloudpickle
import loky

from lcaopt._parallel import worker
from lcaopt._support import clock

POLL = 0.2  # seconds; on Windows, a wait without a limit is deaf to Ctrl-C
_IDLE = 60.0  # seconds after which a process that has had no job ends
_STARTING = threading.Lock()


class JobTimeoutError(TimeoutError):
    """A job took too long, and its process was ended. A job's own TimeoutError is not of this class."""


class Pool(Executor):
    """Up to `size` processes, which start when they are first needed.

    Each calls `setup` first, which does not count against the `timeout` of a job.
    """

    def __init__(
        self,
        size: int,
        setup: Callable[[], None] | None = None,
        timeout: float | None = None,
        environment: Mapping[str, str] | None = None,
    ) -> None:
        self.size = size
        self.timeout = timeout
        self._setup = setup
        self._environment = dict(environment or {})
        self._jobs: SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = SimpleQueue()
        self._threads: list[threading.Thread] = []
        self._is_closed = threading.Event()

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._jobs.put((future, partial(function, *args, **kwargs)))
        if len(self._threads) < self.size:
            self._threads.append(threading.Thread(target=self._serve, daemon=True))
            self._threads[-1].start()
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        """A process that is at work is killed. An idle one ends in good order, so that its files are flushed."""
        self._is_closed.set()
        for _ in self._threads:
            self._jobs.put(None)
        for thread in self._threads if wait else ():
            thread.join()

    def _serve(self) -> None:
        process = _Process(self._is_closed, self._environment)
        while True:
            try:
                job = self._jobs.get(timeout=_IDLE)
            except Empty:
                process.stop()
                continue
            if job is None:
                return process.stop()
            future, call = job
            if self._is_closed.is_set():
                future.cancel()
            if future.set_running_or_notify_cancel():
                try:
                    process.start(self._setup)
                    future.set_result(process.run(call, self.timeout))
                except BaseException as error:
                    future.set_exception(error)


class _Process:
    """A worker, and the pipe to it. It can be started again after it has ended."""

    def __init__(self, is_closed: threading.Event, environment: dict[str, str]) -> None:
        self._is_closed = is_closed
        self._environment = environment
        self._process: Any = None

    def start(self, setup: Callable[[], None] | None) -> None:
        if self._process is not None and self._process.is_alive():
            return
        self.kill()
        context = loky.backend.get_context("loky")  # which, unlike spawn, does not run the user's script again
        self._pipe, other_end = context.Pipe()
        arguments = (other_end, os.getpid(), multiprocessing.get_start_method(allow_none=True))
        process = context.Process(target=worker.serve, args=arguments, daemon=True, env=self._environment)
        with other_end:
            _start_from_any_process(process)
        self._process = process
        try:
            self.run(setup or int, None)
        except BaseException as error:
            self.kill()
            if isinstance(error, loky.BrokenProcessPool):
                raise ChildProcessError("a worker process ended as it started") from error
            raise

    def run(self, call: Callable[[], Any], timeout: float | None) -> Any:
        job = cloudpickle.dumps((call, timeout))
        try:
            self._pipe.send_bytes(job)
            has_answered = self._wait(timeout)
            reply = self._pipe.recv_bytes() if has_answered else None
        except (EOFError, OSError):
            self.kill()
            raise loky.BrokenProcessPool(
                "a worker process ended in its job: it crashed, or ran out of memory"
            ) from None
        if reply is None:
            self.kill()
            raise JobTimeoutError
        return worker.unpacked(reply)

    def _wait(self, timeout: float | None) -> bool:
        """Whether the answer came in time. A child of a worker that has died may keep the pipe open."""
        deadline = clock.now() + (timeout or float("inf"))
        while not self._pipe.poll(max(0.0, min(POLL, deadline - clock.now()))):
            if not self._process.is_alive() and not self._pipe.poll():
                raise EOFError
            if self._is_closed.is_set() or clock.now() >= deadline:
                return False
        return True

    def stop(self) -> None:
        if self._process is not None:
            with suppress(OSError):
                self._pipe.send_bytes(b"")
            self._process.join(worker.GRACE)
            self.kill()

    def kill(self) -> None:
        """End it with all that it has started."""
        if self._process is not None:
            worker.kill_with_children(self._process.pid, self._process.is_alive())
            self._process.join()
            self._pipe.close()
            self._process = None


def _start_from_any_process(process: Any) -> None:
    """A worker of another pool is a daemon, which may have no children lest they outlive it. Ours end with it."""
    current = multiprocessing.current_process()
    with _STARTING:
        is_daemon = current.daemon
        current.daemon = False
        try:
            process.start()
        finally:
            current.daemon = is_daemon


def first_finished(futures: Iterable[Future[Any]]) -> set[Future[Any]]:
    """Wait until some of these are done, and return them."""
    while True:
        finished, _ = wait(futures, timeout=POLL, return_when=FIRST_COMPLETED)
        if finished:
            return finished


def core_count() -> int:
    """Of the cores that this process may use."""
    return int(loky.cpu_count())
