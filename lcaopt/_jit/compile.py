"""Compiling kernels, and saying where one that does not compile went wrong."""

import dis
import re
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import CodeType
from typing import Any

import numba
from numba.core.errors import NumbaError

from lcaopt._checks import InputError

_LIBRARY = Path(__file__).parent.parent
_SHARED = ("_jit/*.py", "optimizers/*.py", "_ranking.py", "_ledger.py", "_violation.py")

# Numba's cache does not notice a change to a callee in another file, but it does key on argument types. Every kernel
# takes a State, whose type carries this stamp, so new shared code retires all old machine code.
STAMP = zlib.crc32(b"".join(path.read_bytes() for pattern in _SHARED for path in sorted(_LIBRARY.glob(pattern))))


def compiled(function: Callable[..., Any]) -> Any:
    """Like `numba.njit`, without the GIL and with NumPy's division by zero.

    It is not cached on disk, where it would keep stale globals and be confused with a file of the same name.
    """
    return _jit(function, cache=False)


def compiled_once(function: Callable[..., Any]) -> Any:
    """For our own kernels: cached on disk, where that is possible."""
    return _jit(function)


def inlined(function: Callable[..., Any]) -> Any:
    """For the steps of an inner loop: compiled into the caller, with no reference counts. They cannot make arrays."""
    return _jit(function, forceinline=True, _nrt=False, no_cfunc_wrapper=True)


def _jit(function: Callable[..., Any], cache: bool = True, **options: bool) -> Any:
    options = {"forceinline": False, "_nrt": True, **options}  # or else it would take these over from an inlined caller
    jit = partial(numba.njit, function, nogil=True, error_model="numpy", **options)
    try:
        return jit(cache=cache)
    except RuntimeError:  # no writable folder
        return jit()


def is_compiled(function: object) -> bool:
    return isinstance(function, numba.core.dispatcher.Dispatcher)


def compile_for(function: Any, argument_types: tuple[Any, ...]) -> Any:
    """Numba's compile result for these argument types."""
    if result := function.overloads.get(argument_types):
        return result
    try:
        function.compile(argument_types)
    except (NumbaError, TypeError) as error:
        raise InputError(_explain(function, error)) from error
    return function.overloads[argument_types]


def _explain(function: Any, error: Exception) -> str:
    source = function.py_func
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    ours = (_LIBRARY.resolve(), Path(numba.__file__).parent.resolve())
    places = [
        (file, line)
        for file, line in re.findall(r'File "([^"]+)", line (\d+)', text)
        if not any(Path(file).resolve().is_relative_to(folder) for folder in ours)
    ]
    file, line = places[0] if places else (source.__code__.co_filename, _line_of_name(source.__code__, text))
    reasons = [row.strip() for row in text.splitlines() if row.strip() and not row.startswith("Failed in ")]
    reason = " ".join(reasons[:2] if reasons[0].endswith(":") else reasons[:1]).rstrip(".")
    return (
        f"{source.__qualname__} does not compile, at {file}, line {line}: {reason}; "
        "change that line, or remove the decorator to run it as plain Python"
    )


def _line_of_name(code: CodeType, message: str) -> int:
    """Numba gives no place for an undefined name, so find where the function uses it."""
    uses = (step.positions for step in dis.get_instructions(code) if f"name '{step.argval}'" in message)
    return next((place.lineno for place in uses if place and place.lineno), code.co_firstlineno)
