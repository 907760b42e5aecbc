"""Noticing that code reads other values than it did, as it does when a notebook changes a global or a helper.

Numba builds a function's globals into its machine code. A kernel of ours is therefore compiled again when they have
changed. A function of Numba's own belongs to the user, who gets a warning.
"""

from collections.abc import Iterator
from contextlib import suppress
from types import FunctionType
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numba.core import event

from lcaopt._hashing.content_hash import ContentHash
from lcaopt._hashing.references import LONGEST_CONTAINER, is_library_class, is_library_function, reachable, values_read
from lcaopt._support.checks import warn

_LARGEST_COPY = 10**6  # bytes; Numba reads a larger array where it lies, and so sees its changes


class Snapshot:
    """All that some objects lead to, at one moment. It is much quicker to compare than a digest."""

    def __init__(self, *roots: object) -> None:
        found = ((value, _contents(value)) for value in reachable(*roots))
        self._seen = [(value, contents) for value, contents in found if contents is not None]

    def has_changed(self) -> bool:
        return not all(_are_same(contents, _contents(value)) for value, contents in self._seen)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy for another process starts afresh."""
        return Snapshot, ()


def _contents(value: object) -> Any:
    """What a value holds at this moment, or None if that cannot change."""
    if isinstance(value, FunctionType) and not is_library_function(value):
        return [value.__code__, value.__defaults__, *values_read(value).values()]
    if isinstance(value, type) and not is_library_class(value):
        return [member for name, member in vars(value).items() if not name.startswith("__")]
    if isinstance(value, np.ndarray) and value.nbytes <= _LARGEST_COPY:
        return value.tobytes()
    if not isinstance(value, dict | list | set):
        return None
    if len(value) > LONGEST_CONTAINER:
        return str(len(value)).encode()
    return [*value, *value.values()] if isinstance(value, dict) else list(value)


def _are_same(old: Any, new: Any) -> bool:
    if isinstance(old, bytes) or isinstance(new, bytes):
        return bool(old == new)
    return len(old) == len(new) and all(first is second for first, second in zip(old, new, strict=True))


class _Inputs:
    """What a compiled function read when it was first compiled."""

    def __init__(self, function: FunctionType) -> None:
        self.snapshot = Snapshot(function)
        self.digest = _digest(function)

    def differ_from(self, function: FunctionType) -> bool:
        """A cell that is run again makes new objects with the same values, and that is no change."""
        if not self.snapshot.has_changed():
            return False
        if self.digest != _digest(function):
            return True
        self.snapshot = Snapshot(function)
        return False


def _digest(function: FunctionType) -> str:
    content = ContentHash()
    content.add(function)
    return content.digest()


_inputs: WeakKeyDictionary[Any, _Inputs] = WeakKeyDictionary()  # by Numba's dispatcher
_hidden: WeakKeyDictionary[FunctionType, Any] = WeakKeyDictionary()  # the dispatcher that `register_jitable` makes


def refresh(*roots: object) -> bool:
    """Before these objects are used: bring their kernels up to date, and warn of a function that stays out of date.

    It returns whether all are up to date.
    """
    stale = stale_functions(*roots)
    for function in stale:
        warn(
            f"{function.__qualname__} was compiled by Numba, and a global or a helper that it reads has changed since; "
            "it still uses the old one, so define it again, or decorate it with @lcaopt.compiled"
        )
    return not stale


def stale_functions(*roots: object) -> list[FunctionType]:
    """`refresh` without the warnings. It lists the functions that stay out of date."""
    stale = []
    for dispatcher in _dispatchers_in(roots):
        function = dispatcher.py_func
        if dispatcher not in _inputs:
            _inputs[dispatcher] = _Inputs(function)
        elif _inputs[dispatcher].differ_from(function):
            if dispatcher.overloads and not _is_our_kernel(dispatcher):
                stale.append(function)
            else:
                _start_afresh(dispatcher)
    return stale


def _start_afresh(dispatcher: Any) -> None:
    if dispatcher.overloads:
        dispatcher.discard_machine_code()
    dispatcher._MemoMixin__uuid = None  # a worker that knows this number would use the copy that it has
    _inputs[dispatcher] = _Inputs(dispatcher.py_func)


def _dispatchers_in(roots: tuple[object, ...]) -> Iterator[Any]:
    for value in reachable(*roots):
        if type(value).__module__.startswith(("numba.", "lcaopt._jit.")) and _is_users(getattr(value, "py_func", None)):
            yield value
        elif isinstance(value, FunctionType) and value in _hidden:
            yield _hidden[value]


def _is_our_kernel(dispatcher: object) -> bool:
    return hasattr(dispatcher, "discard_machine_code")


def _is_users(function: object) -> bool:
    return isinstance(function, FunctionType) and not is_library_function(function)


class _Listener(event.Listener):
    """It notes what each function reads when Numba first compiles it, which may be long before a run."""

    def on_start(self, event: Any) -> None:
        dispatcher = event.data["dispatcher"]
        if _is_users(dispatcher.py_func) and not dispatcher.overloads:
            with suppress(Exception):  # this code may have nothing to do with us, and must compile whatever it reads
                if dispatcher.targetoptions.get("no_cpython_wrapper") and not _is_our_kernel(dispatcher):
                    _hidden[dispatcher.py_func] = dispatcher
                stale_functions(dispatcher)

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _Listener())
