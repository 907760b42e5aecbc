"""A database as Optuna's storage: opened without showing its password, and waited for while it restarts."""

import gc
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, cast

import optuna
import sqlalchemy
from optuna.exceptions import StorageInternalError
from sqlalchemy import exc

from lcaopt import InputError
from lcaopt._cli.secrets import hide_secrets

LONGEST_OUTAGE = 300.0  # seconds for which a study waits for its database server
RETRY_PAUSE = 0.5  # seconds
OPENING_ATTEMPTS = 5
URL_FORM = "postgresql://user:password@host:5432/database"

_may_wait = ContextVar("may_wait", default=True)


class StorageError(InputError):
    """The storage failed in the middle of a study."""


@contextmanager
def open_database(url: str, **engine: object) -> Iterator[optuna.storages.BaseStorage]:
    """The connections are closed afterwards, since Windows cannot move or delete an SQLite file that is open."""
    database = _open(url, engine)
    try:
        yield cast(optuna.storages.BaseStorage, _Reconnecting(database, url))
    finally:
        database.engine.dispose()


def _open(url: str, engine: dict[str, object]) -> optuna.storages.RDBStorage:
    """Errors are raised outside the `except` blocks, so that no error that quotes the URL stays chained to them."""
    if mistake := _mistake_in(url):
        raise InputError(f"cannot open the storage {hide_secrets(url)}: {mistake}")
    # Optuna passes the URL through str.format, to fill in this one field.
    template = re.sub(r"\{SCHEMA_VERSION}|([{}])", r"\g<0>\1", url)
    for _ in range(OPENING_ATTEMPTS):
        try:
            return optuna.storages.RDBStorage(template, engine_kwargs=engine)
        except ImportError as error:
            reason = f"it needs a database driver that is not installed: {_reason(error.__cause__ or error, url)}"
            break
        except Exception as error:  # each driver has its own errors for the options in a URL
            reason = _reason(error, url)
        time.sleep(0.2)  # processes that start together collide while they create the tables
    gc.collect()  # nothing else reaches the connections of the failed attempts, which keep the file open
    raise InputError(f"cannot open the storage: {reason}")


def _mistake_in(url: str) -> str | None:
    if re.match(r"sqlite://[A-Za-z]:", url):
        return "three slashes go before a drive, as in sqlite:///C:/folder/study.db; the path alone will do too"
    try:
        parts = sqlalchemy.make_url(url)
    except exc.ArgumentError:
        return f"a database URL has the form {URL_FORM}"
    except ValueError:
        return f"the port must be a number, as in {URL_FORM}, and an @ in the password must be written as %40"
    # SQLAlchemy ends a password at its first @, and would look up the rest of it as the name of a host.
    after_password = url.split(":", 2)[2].partition("@")[2] if parts.password is not None else ""
    in_password = re.match(r"[^?]*@|[^=]*@", after_password)  # an @ in the value of an option does no harm
    took_the_query = "?" in (parts.username or "") or re.match(r"\d+(/[^?]*)?\?\w+=", parts.password or "")
    return "an @ in a password must be written as %40" if in_password or took_the_query else None


def _reason(error: BaseException, url: str) -> str:
    """The first line of what the driver said."""
    cause = getattr(error, "orig", None) or error
    return hide_secrets(str(cause), [url]).strip().partition("\n")[0] or type(cause).__name__


@contextmanager
def without_waiting() -> Iterator[None]:
    """Within this block, this thread tries one new connection and does not wait for a server that is unreachable."""
    token = _may_wait.set(False)
    try:
        yield
    finally:
        _may_wait.reset(token)


class _Reconnecting:
    """Passes each call on to Optuna's storage, and repeats it while the server is unreachable.

    A write whose answer was lost is thus made twice. That is harmless: a second result for a trial is refused, and a
    trial that was begun twice leaves one without an owner, which becomes stale.
    """

    def __init__(self, database: optuna.storages.RDBStorage, url: str) -> None:
        self._storage = optuna.storages.get_storage(database)  # adds Optuna's cache of finished trials
        self._has_server = database.engine.name != "sqlite"
        self._url = url

    def __getattr__(self, name: str) -> Any:
        member = getattr(self._storage, name)
        return partial(self._call, member) if callable(member) else member

    def _call(self, method: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
        deadline = None
        while True:
            try:
                return method(*args, **kwargs)
            except StorageInternalError as error:
                failure = error.__cause__ or error
            except exc.SQLAlchemyError as error:
                failure = error
            reason = _reason(failure, self._url)
            if not (self._has_server and _is_outage(failure)):
                raise StorageError(f"the storage failed ({reason}); finished trials are kept")
            if deadline is None:  # the server may be back already, so the first new attempt is made at once
                deadline = time.monotonic() + LONGEST_OUTAGE
            elif not _may_wait.get() or time.monotonic() >= deadline:
                raise StorageError(
                    f"the database has been unreachable for {LONGEST_OUTAGE:g} seconds ({reason}); "
                    "finished trials are kept, so run this again when it is back"
                )
            else:
                time.sleep(RETRY_PAUSE)


def _is_outage(error: BaseException) -> bool:
    """Optuna answers a failed read of the trials with a second query, which then gives the PendingRollbackError."""
    broke_off = isinstance(error, exc.DBAPIError) and error.connection_invalidated
    return broke_off or isinstance(error, exc.OperationalError | exc.InterfaceError | exc.PendingRollbackError)
