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
from numba.core.compiler_lock import global_compiler_lock
from numba.core.errors import NumbaError, UnsupportedBytecodeError
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.untyped_passes import InlineClosureLikes

from lcaopt._hashing.references import globals_in
from lcaopt._hashing.staleness import stale_functions
from lcaopt._jit.cache import KernelCache
from lcaopt._jit.digest import hash_of, is_known_by_name
from lcaopt._jit.explain import explain
from lcaopt._jit.helpers import ReplaceCallees
from lcaopt._support.notice import announce_compiling

# A callee would take over any of these that it did not state from an inlined caller.
_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "forceinline": False, "_nrt": True}


class Kernel(CPUDispatcher):
    """A Numba function with our cache. It keeps that when it is sent to another process."""

    is_step = False

    def __init__(self, py_func: Any, locals: dict[str, Any], targetoptions: dict[str, Any]) -> None:
        store = KernelCache(py_func, targetoptions)

        checked = bool(targetoptions.get("boundscheck"))
        make_library = _library_for_linking if self.is_step else _library

        class Pipeline(Compiler):
            def define_pipelines(self) -> Any:
                self.state.func_id.unique_id = store.symbol  # Numba's own counter repeats from process to process
                self.state.replace_callee = partial(_callee, checked=checked)
                self.state.library = make_library(self.state)
                pipelines = super().define_pipelines()
                pipelines[0].add_pass_after(ReplaceCallees, InlineClosureLikes)
                pipelines[0].finalize()
                return pipelines

        super().__init__(py_func, locals, targetoptions, pipeline_class=Pipeline)
        self._cache = store
        if self.is_step:
            store.cache_path = None

    def enable_caching(self) -> None:
        """It is always on."""

    def compile(self, signature: Any) -> Any:
        if not _is_ours(self):
            stale_functions(self)  # so that it is not linked with the old machine code of a helper
        return super().compile(signature)

    def discard_machine_code(self) -> None:
        """The next call compiles it with the globals and helpers as they are then."""
        with global_compiler_lock:
            self._make_finalizer()()
            self._reset_overloads()


class _Step(Kernel):
    """A kernel of ours as another kernel calls it. It becomes machine code only as a part of that one.

    Numba would optimise it and make machine code for it, and then do both again in each caller up the chain.
    """

    is_step = True


@cache
def _step(kernel: Kernel) -> _Step:
    return _Step(kernel.py_func, {}, kernel.targetoptions | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True})


def _library_for_linking(state: Any) -> Any:
    announce_compiling()
    library = state.targetctx.codegen().create_library(state.func_id.func_qualname)

    def keep_for_callers() -> None:
        library._shared_module = library._final_module.clone()
        for function in library._shared_module.functions:
            if not function.is_declaration and function.linkage == Linkage.external:
                function.linkage = Linkage.linkonce_odr
        for function in library._final_module.functions:
            if not function.is_declaration:
                function.linkage = Linkage.available_externally  # for which no machine code is made

    library._optimize_final_module = keep_for_callers
    return library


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
    """Compile a function like `numba.njit`, without the GIL and with NumPy's division by zero.

    The machine code is kept on disk for as long as the function, its globals and all that it calls are unchanged. That
    is left out for one that reads a global array of over a megabyte, makes an instance of a class of yours, or calls
    a function that Numba's own cache holds.

    Args:
        function: An objective, a constraint, or a kernel of a problem or an optimizer. Plain functions that it calls
            are compiled with it.

    Returns:
        A Numba function, which is compiled at its first call.

    Example:
        >>> import lcaopt
        >>> @lcaopt.compiled
        ... def parabola(x):
        ...     return (x[0] - 1) ** 2
        >>> lcaopt.minimize(parabola, [(-5, 5)], "random", max_evals=100_000, seed=1).x.round(2)
        array([1.])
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
    if type(value) is Kernel and _is_ours(value):
        return _step(value)
    if checked and is_compiled(value):
        return with_bounds_checks(value)
    if not inspect.isfunction(value) or is_known_by_name(value.__module__):
        return value
    try:
        cpu_target.typing_context.resolve_value_type(value)
    except ValueError:  # Numba has no overload of it
        return _variant(value, hash_of(value).digest(), tuple((_OPTIONS | {"boundscheck": checked or None}).items()))
    return value


def _is_ours(kernel: Any) -> bool:
    return (kernel.py_func.__module__ or "").startswith("lcaopt.")


def with_bounds_checks(kernel: Any) -> Any:
    """A user's kernel that raises IndexError for an index out of range, in its own code or in what it calls."""
    if not is_compiled(kernel) or _is_ours(kernel):
        return kernel
    options = kernel.targetoptions | {"boundscheck": True}
    if not all(isinstance(value, Hashable) for value in options.values()) or options.get("forceobj"):
        return kernel
    return _variant(kernel.py_func, hash_of(kernel.py_func).digest(), tuple(options.items()))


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
