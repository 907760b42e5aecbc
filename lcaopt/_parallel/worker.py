"""What runs in a process of the pool: it takes jobs from a pipe, and sends back what they return or raise."""

import faulthandler
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import reduce
from multiprocessing.reduction import ForkingPickler
from pathlib import Path
from types import FunctionType
from typing import Any

import cloudpickle
import psutil

from lcaopt._parallel.errors import sendable

GRACE = 5.0  # seconds after a timeout, at which a worker whose parent has not ended it ends itself


def serve(pipe: Any, parent: int, start_method: str | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's business
    guard = _lead_process_group()
    threading.Thread(target=_exit_with, args=(parent, guard), daemon=True).start()
    _allow_pools(start_method)
    with suppress(EOFError, OSError):
        while job := pipe.recv_bytes():
            pipe.send_bytes(_reply_to(job))


def _reply_to(job: bytes) -> bytes:
    try:
        return cloudpickle.dumps((_call(*cloudpickle.loads(job)), None, ""))  # type: ignore[no-any-return]
    except BaseException as error:
        return cloudpickle.dumps((None, sendable(error), traceback.format_exc()))  # type: ignore[no-any-return]


def unpacked(reply: bytes) -> Any:
    """In the parent: what the job returned. What it raised is raised, with the worker's traceback as its cause."""
    result, error, trace = cloudpickle.loads(reply)
    if error is not None:
        raise error from WorkerTracebackError(f"\n{trace}")
    return result


class WorkerTracebackError(Exception):
    """Its text shows where an error was raised in a worker."""


def _call(call: Callable[[], Any], timeout: float | None) -> Any:
    if timeout is None:
        return call()
    with Path(os.devnull).open("w") as nowhere:  # this timer needs no GIL, which a hung job may hold
        faulthandler.dump_traceback_later(min(timeout + GRACE, 1e6), file=nowhere, exit=True)
        try:
            return call()
        finally:
            faulthandler.cancel_dump_traceback_later()


def _allow_pools(start_method: str | None) -> None:
    """A job may have a pool of its own, which must work as it does in the user's process."""
    multiprocessing.current_process().daemon = False
    multiprocessing.set_start_method(start_method, force=True)
    ForkingPickler.reducer_override = _by_value_if_nameless  # type: ignore[method-assign, assignment]


def _by_value_if_nameless(pickler: object, value: object) -> Any:
    """The functions of a script came here by value, so pickle cannot find them by their names."""
    if isinstance(value, FunctionType | type) and value.__module__ != "builtins":
        module = sys.modules.get(value.__module__)
        if reduce(lambda owner, name: getattr(owner, name, None), value.__qualname__.split("."), module) is not value:
            return cloudpickle.loads, (cloudpickle.dumps(value),)
    return NotImplemented


def _lead_process_group() -> "subprocess.Popen[bytes] | None":
    """So that the programs that a job starts end with this process, however that ends."""
    if not hasattr(os, "setsid"):
        return None
    os.setsid()
    # The shell waits for the end of its input, which comes with the end of this process.
    return subprocess.Popen(["/bin/sh", "-c", "read _; kill -9 0"], stdin=subprocess.PIPE)


def kill_with_children(pid: int, is_alive: bool) -> None:
    """Windows has no process groups, so there the children of a process can be found only while it lives."""
    if is_alive:
        with suppress(psutil.Error):
            process = psutil.Process(pid)
            _kill_each([process, *process.children(recursive=True)])
    if hasattr(os, "killpg"):
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGKILL)


def _kill_each(processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


def _exit_with(parent: int, guard: "subprocess.Popen[bytes] | None") -> None:
    """End this worker when its parent has ended, however that came about."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    _kill_each([child for child in psutil.Process().children(recursive=True) if not guard or child.pid != guard.pid])
    os._exit(1)
