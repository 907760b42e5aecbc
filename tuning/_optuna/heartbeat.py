"""Signs of life of a running trial, by which any process can tell that the trial's owner has died.

Optuna has a heartbeat too, but it cannot replace this one:

- It exists only for databases, and a study may be kept in a journal.
- It beats only within `Study.optimize`, and the search uses `ask` and `tell`.
- Its thread ends at the first failed write, so a restart of the server would cost every long trial.
- It goes by silence alone, so a study that is resumed after a kill would have to wait for the grace period.
"""

import os
import platform
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Event, Thread

import optuna
import psutil
from optuna.exceptions import UpdateFinishedTrialError
from optuna.trial import FrozenTrial

from tuning._optuna.database import StorageError, without_waiting

INTERVAL = 10.0  # seconds between beats
GRACE_PERIOD = 60.0  # seconds without a beat after which a trial is stale

# The heartbeats that this process has ended. In a notebook, the process outlives a study that broke off.
_ended: set[str] = set()


@contextmanager
def heartbeat(trial: optuna.Trial) -> Iterator[None]:
    """Show the other processes that this trial is being worked on."""
    identifier = uuid.uuid4().hex
    owner = {"host": platform.node(), "pid": os.getpid(), "id": identifier}
    finished = Event()

    def beat() -> None:
        with suppress(UpdateFinishedTrialError):  # the work itself finds that out at its next write
            trial.set_user_attr("owner", {**owner, "seen": time.time()})

    def keep_beating() -> None:
        while not finished.wait(INTERVAL):
            with without_waiting(), suppress(StorageError):  # the next beat tries again
                beat()

    thread = Thread(target=keep_beating, daemon=True)
    thread.start()
    try:
        beat()
        yield
    finally:
        finished.set()
        _ended.add(identifier)
        thread.join()


def has_owner(trial: FrozenTrial) -> bool:
    """A running trial has none if it has just begun, or if its process was killed at once."""
    return "owner" in trial.user_attrs


def is_stale(trial: FrozenTrial) -> bool:
    """Whether nobody works on this running trial any more."""
    if not has_owner(trial):
        return trial.datetime_start is None or abs(time.time() - trial.datetime_start.timestamp()) > INTERVAL
    owner = trial.user_attrs["owner"]
    if owner.get("id") in _ended:
        return True
    if owner["host"] == platform.node() and not _is_alive(owner["pid"], owner["seen"]):
        return True
    return bool(time.time() - owner["seen"] > GRACE_PERIOD)


def _is_alive(pid: int, last_seen: float) -> bool:
    """A process that began after the last beat has only been given the same number, which Windows does soon."""
    try:
        process = psutil.Process(pid)
        is_successor = last_seen < process.create_time() <= time.time()
        return bool(process.status() != psutil.STATUS_ZOMBIE) and not is_successor
    except psutil.Error as error:
        return not isinstance(error, psutil.NoSuchProcess)
