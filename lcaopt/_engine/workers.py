"""Evaluating the points of a batch side by side."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, Any

from lcaopt._engine.python_driver import Evaluate
from lcaopt._model.objective import Objective
from lcaopt._support.checks import InputError
from lcaopt._support.values import Floats

if TYPE_CHECKING:
    from lcaopt._engine.errand import Answer, Errand

MOST_WORKERS = 1024

Mapper = Callable[["Errand", Floats], Iterable["Answer"]]


@contextmanager
def parallel(workers: Any, objective: Objective, may_change: bool) -> Iterator[Evaluate]:
    """`workers` is a number of processes, -1 for one a core, or a function like `map`.

    If the objective's data `may_change` between batches, the workers get them again when they have.
    """
    from lcaopt._engine.errand import Errand
    from lcaopt._engine.noise import CopyDetector

    pool = getattr(workers, "__self__", None)
    errand = Errand(objective, pool)
    detector = CopyDetector(objective)

    def evaluate(points: Floats) -> Iterator[tuple[float, float, Floats | None]]:
        if may_change:
            errand.forget_copies()
        count = 0
        for answer in mapper(errand, points):
            count += 1
            if count > len(points):
                continue
            if answer.positions:
                detector.note(answer.positions)
            yield answer.value, answer.violation, answer.g
        if count != len(points):
            raise InputError(f"workers must give one result a point, as map does; it gave {count} for {len(points)}")

    with nullcontext(workers) if callable(workers) else _own_pool(workers, errand) as mapper:
        yield evaluate


@contextmanager
def _own_pool(workers: int, errand: "Errand") -> Iterator[Mapper]:
    import loky

    try:
        first = errand.packed()
    except Exception as error:
        raise InputError(
            f"workers={workers} sends the objective and its args to other processes, which failed ({error}); "
            "use workers=1, or the map of a thread pool"
        ) from error
    count = loky.cpu_count() if workers == -1 else int(workers)
    pool = loky.ProcessPoolExecutor(count, initializer=_receive, initargs=(os.getpid(), first))

    def in_order(errand: "Errand", points: Floats) -> Iterator["Answer"]:
        changed = None if errand.packed() == first else errand.packed()
        for future in [pool.submit(_evaluate, x, changed) for x in points]:
            yield future.result()

    try:
        yield in_order
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    pool.shutdown()


_first: list[bytes] = []  # in a worker: the objective, which is sent once however large its args are


def _receive(parent: int, packed: bytes) -> None:
    prepare_worker(parent)
    _first.append(packed)


def _evaluate(x: Floats, changed: bytes | None) -> "Answer":
    from lcaopt._engine.errand import Parcel

    return Parcel(changed or _first[0])(x)


def prepare_worker(parent: int, *surroundings: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's business
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    """End this worker when its parent has ended, however that came about."""
    import psutil

    try:
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    except psutil.NoSuchProcess:
        pass
    os._exit(1)
