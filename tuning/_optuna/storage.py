"""Where an Optuna study is kept, and which of the studies there belongs to a setup."""

import hashlib
import json
import re
import sqlite3
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path

import optuna
from optuna.storages import BaseStorage, InMemoryStorage, JournalStorage
from sqlalchemy import QueuePool

from lcaopt import InputError
from lcaopt._cli.secrets import hide_secrets, looks_like_address
from tuning._optuna.database import URL_FORM, open_database
from tuning._optuna.journal import Journal, starts_as_journal

FORMAT_VERSION = 1
PREFIX = "lcaopt-"
SQLITE_TIMEOUT = 60.0  # seconds for which a process waits for another's write

_DRIVE = re.compile(r"[A-Za-z]:[/\\]")


def open_study(storage: BaseStorage, settings: dict[str, object], notes: list[str]) -> optuna.Study:
    """The study made under exactly these settings, new if there is none. `notes` gets what else there is to know.

    A study is named by a digest of its settings, so trials made under different settings cannot meet.
    """
    text = json.dumps(settings, sort_keys=True)
    name = PREFIX + hashlib.sha256(text.encode()).hexdigest()[:16]
    settings = json.loads(text)
    stored = {
        study.study_name: study.user_attrs["lcaopt"]
        for study in storage.get_all_studies()
        if study.study_name.startswith(PREFIX) and "lcaopt" in study.user_attrs
    }
    version = max((record["version"] for record in stored.values()), default=0)
    if version > FORMAT_VERSION:
        raise InputError(
            f"the storage holds a study in format {version}, and this lcaopt reads up to {FORMAT_VERSION}; "
            "upgrade lcaopt or use another storage"
        )
    study = optuna.create_study(storage=storage, study_name=name, direction="minimize", load_if_exists=True)
    if name in stored:
        return study
    study.set_user_attr("lcaopt", {"version": FORMAT_VERSION, "settings": settings})
    differences = [
        [key for key in settings if other["settings"].get(key) != settings[key]] for other in stored.values()
    ]
    if differences:
        fewest = min(differences, key=len)
        notes.append(
            f"The storage holds a study that differs in {', '.join(fewest)}. "
            "Its trials are kept but not used: a new study was begun."
        )
    return study


def open_storage(location: str | Path | None, notes: list[str]) -> AbstractContextManager[BaseStorage]:
    """Memory for None, a database for a URL or a path that ends in .db or .sqlite, else a journal file."""
    if location is None:
        return nullcontext(InMemoryStorage())
    text = str(location)
    if "://" in text and not _DRIVE.match(text):
        return open_database(text)
    path = Path(location)
    if looks_like_address(text) and not path.is_file():
        raise InputError(
            f"cannot open the storage {hide_secrets(text)}: a database URL has the form {URL_FORM}; "
            "if you mean a file, put ./ before its name"
        )
    try:
        # Windows and macOS take STUDY.DB for study.db. Earlier releases made a journal under such a name.
        if path.suffix.lower() in (".db", ".sqlite", ".sqlite3") and not (path.is_file() and starts_as_journal(path)):
            # "?" and "%" have a meaning in a URL, so the path goes to sqlite3 directly.
            connect = partial(sqlite3.connect, path, timeout=SQLITE_TIMEOUT, check_same_thread=False)
            return open_database("sqlite://", creator=connect, poolclass=QueuePool)
        return nullcontext(JournalStorage(Journal(path, notes)))
    except OSError as error:
        raise InputError(f"cannot open the storage {path}: {error.strerror}; choose another file") from None
