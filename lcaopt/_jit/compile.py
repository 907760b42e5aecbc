"""Compiling kernels."""

import inspect
from collections.abc import Callable, Hashable
from functools import cache, partial
from types import FunctionType
from typing import Any

import numba
from llvmlite.binding import Linkage
from numba.core.caching import FunctionCache
from numba.core.compiler import Compiler
from numba.core.errors import NumbaError, UnsupportedBytecodeError
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.untyped_passes import InlineClosureLikes

from lcaopt._jit.cache import KernelCache
from lcaopt._jit.digest import is_known_by_name, outline_of
from lcaopt._jit.explain import explain
from lcaopt._jit.helpers import ReplaceCallees
from lcaopt._support.references import globals_in

# A callee would take over any of these that it did not state from an inlined caller.
_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "forceinline": False, "_nrt": True}


class Kernel(CPUDispatcher):
    """A Numba function with our cache. It keeps that when it is sent to another process."""

    def __init__(self, py_func: Any, locals: dict[str, Any], targetoptions: dict[str, Any]) -> None:
        store = KernelCache(py_func, targetoptions)

        checked = bool(targetoptions.get("boundscheck"))

        class Pipeline(Compiler):
            def define_pipelines(self) -> Any:
                self.state.func_id.unique_id = store.symbol  # Numba's own counter repeats from process to process
                self.state.replace_callee = partial(_callee, checked=checked)
                self.state.library = _library(self.state)
                pipelines = super().define_pipelines()
                pipelines[0].add_pass_after(ReplaceCallees, InlineClosureLikes)
                pipelines[0].finalize()
                return pipelines

        super().__init__(py_func, locals, targetoptions, pipeline_class=Pipeline)
        self._cache = store

    def enable_caching(self) -> None:
        """It is always on."""


def _library(state: Any) -> Any:
    """Room for a kernel's machine code, in which the functions that it calls are private.

    Numba would leave their symbols public. Stored code could then call another function that has the same symbol.
    """
    library = state.targetctx.codegen().create_library(state.func_id.func_qualname)
    library.enable_object_caching()
    optimize = library._optimize_final_module

    def hide_and_optimize() -> None:
        for function in library._final_module.functions:
            if function.linkage == Linkage.linkonce_odr and function.name.startswith("_ZN"):
                function.linkage = Linkage.internal
        optimize()

    library._optimize_final_module = hide_and_optimize
    return library


def compiled(function: Callable[..., Any]) -> Any:
    """Like `numba.njit`, without the GIL and with NumPy's division by zero.

    Plain functions that it calls are compiled with it.
    The machine code is kept on disk for as long as the function, its globals and all that it calls are unchanged. That
    is left out for one that reads a global array of over a megabyte, makes an instance of a class of yours, or calls
    a function that Numba's own cache holds.
    """
    return _kernel(function)


def inlined(function: Callable[..., Any]) -> Any:
    """For the steps of an inner loop: compiled into the caller, with no reference counts. They cannot make arrays."""
    return _kernel(function, forceinline=True, _nrt=False, no_cfunc_wrapper=True)


def _kernel(function: Any, **options: bool) -> Any:
    if not inspect.isfunction(function):
        raise TypeError(f"compiled takes a plain function, with @staticmethod above it if needed, got {function!r:.80}")
    return function if numba.config.DISABLE_JIT else Kernel(function, {}, _OPTIONS | options)


def _callee(value: Any, checked: bool) -> Any:
    """What a kernel calls in place of `value`: a plain helper compiled, with bounds checks if the kernel has them."""
    if checked and is_compiled(value):
        return with_bounds_checks(value)
    if not inspect.isfunction(value) or is_known_by_name(value.__module__):
        return value
    try:
        cpu_target.typing_context.resolve_value_type(value)
    except ValueError:  # Numba has no overload of it
        return _variant(value, outline_of(value).digest(), tuple((_OPTIONS | {"boundscheck": checked or None}).items()))
    return value


def with_bounds_checks(kernel: Any) -> Any:
    """A user's kernel that raises IndexError for an index out of range, in its own code or in what it calls."""
    if not is_compiled(kernel) or (kernel.py_func.__module__ or "").startswith("lcaopt."):
        return kernel
    options = kernel.targetoptions | {"boundscheck": True}
    if not all(isinstance(value, Hashable) for value in options.values()) or options.get("forceobj"):
        return kernel
    return _variant(kernel.py_func, outline_of(kernel.py_func).digest(), tuple(options.items()))


@cache
def _variant(function: Any, digest: str, options: tuple[tuple[str, Any], ...]) -> Kernel:
    """The digest is an argument so that a function whose globals have changed is compiled again."""
    return Kernel(function, {}, dict(options))


def as_python(function: Any, made: dict[Any, Any] | None = None) -> Any:
    """A kernel without its compiler, and so without that of the kernels that it calls by name."""
    made = {} if made is None else made
    source = function.py_func if is_compiled(function) else function
    if not inspect.isfunction(source) or is_known_by_name(source.__module__):
        return function
    if source not in made:
        namespace = dict(source.__globals__)
        made[source] = FunctionType(source.__code__, namespace, None, source.__defaults__, source.__closure__)
        for name in namespace.keys() & globals_in(source.__code__):
            namespace[name] = as_python(namespace[name], made)
    return made[source]


def is_compiled(function: object) -> bool:
    return isinstance(function, numba.core.dispatcher.Dispatcher)


def can_be_linked(function: Any) -> bool:
    """Whether a kernel of ours that calls this function by keywords gets what a direct call gets.

    Code from Numba's own cache may share its symbol with another function's.
    """
    if not is_compiled(function) or function.targetoptions.get("forceobj") or not function._can_compile:
        return False
    has_keywords = function.py_func.__code__.co_flags & inspect.CO_VARKEYWORDS
    return not (has_keywords or isinstance(function._cache, FunctionCache))


def compile_for(function: Any, argument_types: tuple[Any, ...]) -> Any:
    """Numba's compile result for these argument types."""
    if result := function.overloads.get(argument_types):
        return result
    try:
        function.compile(argument_types)
    except (NumbaError, TypeError, UnsupportedBytecodeError) as error:
        raise explain(function, error) from None
    return function.overloads[argument_types]
