"""Checks of single arguments, with errors that name the argument, the value and the remedy."""

import difflib
import inspect
import itertools
import math
import sys
import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import wraps
from numbers import Integral, Real
from typing import Any, ParamSpec, TypeVar

import numpy as np

P = ParamSpec("P")
T = TypeVar("T")


class InputError(ValueError):
    """A mistake in what the user gave. The message is one line and says what to change."""


def warn(message: str) -> None:
    """Give a RuntimeWarning that points at the line from which lcaopt was called."""
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in ("lcaopt", "contextlib"):
        frame = frame.f_back
        level += 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)


def is_real(value: object) -> bool:
    return isinstance(value, int | float | Real) and not isinstance(value, bool)


def whole(name: str, value: Any, at_least: int | None = None, at_most: int | None = None) -> int:
    """`value` as an int. A float counts if it is whole, as 1e6 is."""
    if not is_real(value) or not (isinstance(value, Integral) or float(value).is_integer()):
        raise InputError(f"{name} must be a whole number, got {value!r}")
    if at_least is not None and value < at_least:
        raise InputError(f"{name} must be a whole number of at least {at_least}, got {value}")
    if at_most is not None and value > at_most:
        raise InputError(f"{name} must be a whole number of at most {at_most}, got {value}")
    return int(value)


def number(
    name: str,
    value: Any,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
) -> float:
    """`value` as a finite float within the given limits."""
    if not is_real(value) or not -math.inf < value < math.inf or abs(value) > sys.float_info.max:
        raise InputError(f"{name} must be a finite number, got {value!r}")
    if (
        (above is not None and value <= above)
        or (at_least is not None and value < at_least)
        or (below is not None and value >= below)
        or (at_most is not None and value > at_most)
    ):
        limits = {"above": above, "at least": at_least, "below": below, "at most": at_most}
        wanted = " and ".join(f"{words} {limit:g}" for words, limit in limits.items() if limit is not None)
        raise InputError(f"{name} must be {wanted}, got {value}")
    return float(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, got {value!r}")
    return bool(value)


def choice(name: str, value: T, options: Sequence[T]) -> T:
    if value not in options:
        names = [str(option) for option in options]
        raise InputError(f"{name} must be one of {', '.join(names)}, got {value!r}{_nearest(str(value), names)}")
    return value


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that does not exist: it suggests the nearest, or else lists them all."""
    names = list(known)
    if not names:
        return InputError(f"unknown {kind} {name!r}; there are none")
    advice = _nearest(name, names) or f"; choose from {', '.join(_with_ranges(names))}"
    return InputError(f"unknown {kind} {name!r}{advice}")


def advises_on_names(function: Callable[P, T]) -> Callable[P, T]:
    """An unknown argument gets an InputError with the nearest name, like any other mistake, and not a TypeError."""
    known = inspect.signature(function).parameters

    @wraps(function)
    def checked(*args: P.args, **kwargs: P.kwargs) -> T:
        for name in kwargs.keys() - known.keys():
            if name == "senses":
                raise InputError("senses goes with lcaopt.pareto, or is an attribute of a Problem")
            raise unknown("argument", name, known)
        return function(*args, **kwargs)

    return checked


def _with_ranges(names: list[str]) -> list[str]:
    """The names, with each long series of numbered ones as "g1 to g24"."""
    shown = []
    for _, group in itertools.groupby(names, key=lambda name: name.rstrip("0123456789")):
        series = list(group)
        shown += [f"{series[0]} to {series[-1]}"] if len(series) > 10 else series
    return shown


def _nearest(name: str, names: list[str]) -> str:
    by_lower_case = {known.lower(): known for known in names}
    matches = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1)
    return f"; did you mean {by_lower_case[matches[0]]!r}?" if matches else ""
