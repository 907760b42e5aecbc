"""The driver for `asynchronous`: it starts a new evaluation whenever one ends."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from lcaopt._engine import handing_out
from lcaopt._engine.drivers.monitor import Monitor
from lcaopt._engine.evaluation import Evaluation
from lcaopt._engine.search import Search
from lcaopt._engine.workers.dispatch import Dispatcher
from lcaopt._parallel.pool import first_finished
from lcaopt._support.values import Floats


def drive(
    search: Search, monitor: Monitor, workers: Dispatcher, note: Callable[[Floats, Evaluation], None] | None
) -> None:
    """Whatever ends the run, but for Ctrl-C, the evaluations under way are finished and count. `note` journals one."""
    running: dict[Future[Any], Floats] = {}
    errors: list[BaseException] = []
    monitor.time_limit.start()
    try:
        while running or not (errors or search.done or monitor.stopped_by):
            while len(running) < workers.at_once and not (errors or monitor.stopped_by):
                x = None if running and monitor.is_late() else handing_out.hand_out(search)
                if x is None:
                    break
                running[workers.submit(x)] = x.astype(float)
            for future in first_finished(running) if running else ():
                x = running.pop(future)
                try:
                    evaluation = workers.evaluation_of(future)
                except BaseException as error:
                    errors.append(error)
                    continue
                if note:
                    note(x, evaluation)
                handing_out.settle(search, x, x, evaluation)
            if not (errors or monitor.stopped_by or (running and monitor.is_late())):
                monitor.should_stop()
    finally:
        for future in running:
            future.cancel()
    if errors:
        raise errors[0]
