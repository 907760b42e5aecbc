"""Compiling kernels, and saying where one that does not compile went wrong."""

import dis
import inspect
import re
from collections.abc import Callable
from pathlib import Path
from types import CodeType
from typing import Any

import numba
from numba.core.compiler import Compiler
from numba.core.errors import NumbaError
from numba.core.registry import CPUDispatcher

from lcaopt._jit.cache import KernelCache
from lcaopt._support.checks import InputError
from lcaopt._support.references import PACKAGE

# A callee would take over any of these that it did not state from an inlined caller.
_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "forceinline": False, "_nrt": True}


class Kernel(CPUDispatcher):
    """A Numba function with our cache. It keeps that when it is sent to another process."""

    def __init__(self, py_func: Any, locals: dict[str, Any], targetoptions: dict[str, Any]) -> None:
        cache = KernelCache(py_func, targetoptions)

        class Pipeline(Compiler):
            def define_pipelines(self) -> Any:
                self.state.func_id.unique_id = cache.symbol  # Numba's own counter repeats from process to process
                return super().define_pipelines()

        super().__init__(py_func, locals, targetoptions, pipeline_class=Pipeline)
        self._cache = cache

    def enable_caching(self) -> None:
        """It is always on."""


def compiled(function: Callable[..., Any]) -> Any:
    """Like `numba.njit`, without the GIL and with NumPy's division by zero.

    The machine code is kept on disk for as long as the function, its globals and all that it calls are unchanged.
    """
    return _kernel(function)


def inlined(function: Callable[..., Any]) -> Any:
    """For the steps of an inner loop: compiled into the caller, with no reference counts. They cannot make arrays."""
    return _kernel(function, forceinline=True, _nrt=False, no_cfunc_wrapper=True)


def _kernel(function: Any, **options: bool) -> Any:
    if not inspect.isfunction(function):
        raise TypeError(f"compiled takes a plain function, with @staticmethod above it if needed, got {function!r:.80}")
    return function if numba.config.DISABLE_JIT else Kernel(function, {}, _OPTIONS | options)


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
    ours = (PACKAGE, Path(numba.__file__).parent.resolve())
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
