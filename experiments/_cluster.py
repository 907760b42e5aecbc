"""Workers on other machines, through a Dask scheduler."""

import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager
from typing import Any

from lcaopt import InputError
from lcaopt._cli.secrets import hide_secrets

TIMEOUT = 10  # seconds to wait for the scheduler, and again for its first worker


@contextmanager
def dask_executor(address: str) -> Iterator[tuple[Executor, int]]:
    """An executor on the scheduler at `address`, and the number of threads that its workers have."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("--scheduler needs Dask; install lcaopt with its extra 'cluster'") from error
    if not address.strip():
        raise InputError("--scheduler must be an address, such as tcp://127.0.0.1:8786")
    shown = hide_secrets(address)
    if shown != address and not address.startswith(("ws://", "wss://")):  # Dask would take it for part of the host
        raise InputError(
            f"--scheduler must be an address without a password, such as tcp://127.0.0.1:8786, got {shown}"
        )
    with _quiet(logging.getLogger("distributed.client")), _connect(Client, address) as client:
        try:
            client.wait_for_workers(1, timeout=TIMEOUT)
        except TimeoutError:
            raise InputError(f"the scheduler has no workers; start some with `dask worker {shown}`") from None
        try:
            yield client.get_executor(pure=False), sum(client.nthreads().values())
        except Exception as error:
            if client.status == "running" and not isinstance(error, CancelledError):
                raise
            raise InputError(f"lost the scheduler at {shown}; finished runs are stored, so run this again") from None


def _connect(client_class: Any, address: str) -> Any:
    """Dask's errors quote the address, so none of them is chained to ours."""
    try:
        return client_class(address, timeout=TIMEOUT, set_as_default=False)
    except Exception as error:
        message = f"cannot reach a Dask scheduler at {address} ({error}); is `dask scheduler` running?"
    raise InputError(hide_secrets(message, [address]))


@contextmanager
def _quiet(logger: logging.Logger) -> Iterator[None]:
    """The client logs a page of traceback on losing its scheduler, which we report in a line."""
    before = logger.disabled
    logger.disabled = True
    try:
        yield
    finally:
        logger.disabled = before
