"""A journal file as Optuna's storage, which goes on after a kill, a full disk or a power cut."""

import itertools
import json
import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from optuna.storages.journal import JournalFileBackend

from lcaopt import InputError
from lcaopt._support.files import retry_if_in_use, write_atomically
from tuning._optuna.database import StorageError

RECORD_START = b'{"op_code"'
LOCK_TIMEOUT = 5.0  # seconds; a lock is held for one short write
RETRY_PAUSE = 0.01  # seconds

_RECORD_HEAD = re.compile(rb'\{"op_code": ?\d+, ?"worker_id"')
_PART_OF_HEAD = re.compile(rb'\{"op_code"(?:: ?(?:\d+(?:, ?(?:"[a-z_]*)?)?)?)?')
_END_OF_TRIAL = re.compile(rb'\{"op_code": ?6,[^{}]*"state": ?[12]\b')  # the states are "complete" and "pruned"


class Journal(JournalFileBackend):
    """Optuna's journal, which repairs its end before it is read or extended, and adds a sentence to `notes` if so.

    Optuna itself would append to a record that was cut short, and could then read nothing from that line on.
    """

    def __init__(self, path: Path, notes: list[str]) -> None:
        self._path = path
        self._notes = notes
        if path.is_file() and not _is_journal(path):
            raise InputError(f"{path} is not an Optuna journal; name a new file, a .db file or a database URL")
        super().__init__(str(path))
        with _locked(path):
            self._repair()

    def append_logs(self, logs: list[dict[str, Any]]) -> None:
        records = "".join(json.dumps(log, separators=(",", ":")) + "\n" for log in logs)
        try:
            with _locked(self._path), retry_if_in_use(lambda: self._path.open("a+b")) as file:
                file.seek(max(file.tell() - 1, 0))
                if file.read(1) not in (b"", b"\n"):
                    self._repair()
                file.seek(0, os.SEEK_END)
                file.write(records.encode())
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise StorageError(
                f"cannot write to {self._path} ({error.strerror}); finished trials are kept, so mend that and run "
                "this again"
            ) from error

    def _repair(self) -> None:
        """Move a damaged end to a file of its own. Windows cannot replace an open file, so the journal is truncated."""
        content = retry_if_in_use(self._path.read_bytes)
        records = list(itertools.takewhile(_is_record, content.split(b"\n")))
        intact = b"".join(record + b"\n" for record in records)
        if intact == content:
            return
        damaged = content[len(intact) :]
        if _END_OF_TRIAL.search(damaged, 1):
            raise InputError(
                f"line {len(records) + 1} of the journal {self._path} is damaged, and finished trials follow it; "
                "restore the file, or keep a copy and delete that line and all after it"
            )
        if damaged:
            names = (Path(f"{self._path}.damaged-{number}") for number in itertools.count(1))
            backup = next(name for name in names if not os.path.lexists(name))
            write_atomically(backup, damaged)
            self._notes.append(f"The journal was cut short. Its finished trials are kept, and its end is in {backup}.")
        with retry_if_in_use(lambda: self._path.open("r+b")) as file:
            if damaged:
                file.truncate(len(intact))
            else:  # the last record lacks only its line end
                file.seek(0, os.SEEK_END)
                file.write(b"\n")


def starts_as_journal(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(RECORD_START)) == RECORD_START


def _is_journal(path: Path) -> bool:
    """Whether the file begins with a record, or holds only the first bytes of one. A power cut may add zero bytes."""
    with path.open("rb") as file:
        head = file.read(64)
        if _RECORD_HEAD.match(head):
            return True
        head = head.rstrip(b"\0")
        is_part = RECORD_START.startswith(head) or _PART_OF_HEAD.fullmatch(head)
        return bool(is_part) and not any(block.strip(b"\0") for block in iter(lambda: file.read(2**20), b""))


def _is_record(line: bytes) -> bool:
    try:
        record = json.loads(line.decode())
    except ValueError:
        return False
    return isinstance(record, dict) and "op_code" in record


@contextmanager
def _locked(journal: Path) -> Iterator[None]:
    """Hold the lock file that Optuna's own locks use, and remove one that a killed process has left.

    Optuna's locks would not do. One needs a privilege on Windows, both fail if Windows denies access for a moment,
    and both wait for ever behind a symbolic link that leads nowhere.
    """
    lock = Path(f"{journal}.lock")
    last_change = None
    deadline = 0.0
    while True:
        with suppress(FileExistsError):
            retry_if_in_use(lambda: lock.touch(exist_ok=False))
            break
        with suppress(FileNotFoundError):
            change = retry_if_in_use(lock.lstat).st_mtime_ns
            if change != last_change:  # another machine's clock may differ, so only our own measures the age
                last_change = change
                deadline = time.monotonic() + LOCK_TIMEOUT
            elif time.monotonic() >= deadline:
                retry_if_in_use(lock.unlink)
        time.sleep(RETRY_PAUSE)
    try:
        yield
    finally:
        retry_if_in_use(lambda: lock.unlink(missing_ok=True))
