"""Sending an exception from one process to another, whatever its class does in `__init__`."""

from typing import Any

import cloudpickle
import numpy as np


def sendable(error: BaseException) -> BaseException:
    """An exception that arrives as this one."""
    if isinstance(error, _CarriedError):
        return error
    try:
        is_sound = str(cloudpickle.loads(cloudpickle.dumps(error))) == str(error)
    except Exception:
        is_sound = False
    return error if is_sound else _CarriedError(error)


class _CarriedError(Exception):
    """It arrives as the error that it holds. Pickle would call that one's `__init__`, with the wrong arguments."""

    def __reduce__(self) -> tuple[Any, ...]:
        (error,) = self.args
        args = tuple(value if can_be_sent(value) else repr(value) for value in error.args)
        attributes = {name: value for name, value in vars(error).items() if can_be_sent(value)}
        return _rebuilt_error, (cloudpickle.dumps((type(error), args, attributes)),)


def _rebuilt_error(packed: bytes) -> BaseException:
    owner, args, attributes = cloudpickle.loads(packed)
    error: BaseException = owner.__new__(owner)
    error.args = args
    vars(error).update(attributes)
    return error


def can_be_sent(value: object) -> bool:
    if isinstance(value, np.ndarray):  # which may be too large to try
        return True
    try:
        cloudpickle.dumps(value)
    except Exception:
        return False
    return True
