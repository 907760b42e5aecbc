"""The fingerprint of a kernel: a digest of all that goes into its machine code."""

import hashlib
import sys
from functools import cache
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any
from weakref import WeakKeyDictionary

from numba.core import config
from numba.core.caching import FunctionCache
from numba.core.typing.templates import builtin_registry

from lcaopt._hashing.content_hash import ContentHash
from lcaopt._hashing.references import is_library_class, is_library_module, names_in, values_read

_KNOWN_BY_VERSION = ("numpy", "numba", "llvmlite", "scipy")


def is_known_by_name(module: str | None) -> bool:
    """Whether a version, or the source of this folder, says all about the code of a module."""
    package = (module or "").partition(".")[0]
    if package in _KNOWN_BY_VERSION or (module or "").startswith(__package__):
        return True
    return package in sys.stdlib_module_names and is_library_module(sys.modules.get(package))


class KernelHash(ContentHash):
    """Follows every function that a kernel calls, wherever its file is, with the globals that each reads.

    So no list of files says what a kernel depends on, and moving a file cannot leave one out.
    """

    def __init__(self) -> None:
        super().__init__()
        self.functions: list[FunctionType] = []
        self.dispatchers: list[Any] = []

    def is_library(self, module: ModuleType | None) -> bool:
        return module is not None and is_known_by_name(module.__name__)

    def is_library_function(self, function: FunctionType) -> bool:
        return is_known_by_name(function.__globals__.get("__name__"))

    def _add_function(self, function: FunctionType) -> None:
        if not self.is_library_function(function):
            self.functions.append(function)
            if "objmode" in names_in(function.__code__):  # such a block looks its globals up as it runs
                self.opaque.append("objmode")
        super()._add_function(function)

    def _add_wrapper(self, wrapper: Any, inner: Any) -> None:
        dispatcher = getattr(wrapper, "_dispatcher", wrapper)  # a ufunc has one inside
        if hasattr(dispatcher, "overloads"):
            self.dispatchers.append(dispatcher)
        super()._add_wrapper(wrapper, inner)

    def _add_class(self, owner: type) -> None:
        if not (is_library_class(owner) or is_plain_class(owner)):
            self.opaque.append(owner.__qualname__)  # stored code would bring a copy of the class
        super()._add_class(owner)


def is_plain_class(value: Any) -> bool:
    """Whether it is a user's class of which Numba makes no instances, so that a kernel can only use its members."""
    if type(value) is not type or issubclass(value, BaseException | tuple):
        return False
    return not is_library_class(value)


def hash_of(function: FunctionType) -> KernelHash:
    content = KernelHash()
    content.add(function, extensions_digest(), config.BOUNDSCHECK, repr(config.OPT), config.DEBUGINFO_DEFAULT)
    if not (function.__module__ or "").startswith("lcaopt."):
        content.add(*_users_overloads())
    content.digest()  # which also finds the members of modules that are read
    packages = sorted({module.partition(".")[0] for module in content.modules} & {"scipy"} | {"numpy", "numba"})
    content.add(sys.version, *(sys.modules[package].__version__ for package in packages))
    return content


@cache
def extensions_digest() -> bytes:
    """The source of this folder. It holds all of lcaopt that Numba finds by type, and not by a name in a kernel."""
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py")))).digest()


def _users_overloads() -> list[FunctionType]:
    """What others have taught Numba with `@overload`: a kernel names only the function that it stands in for."""
    templates = [*builtin_registry.functions, *builtin_registry.attributes]
    functions = [getattr(template, "_overload_func", None) for template in templates]
    return [function for function in functions if function and not is_known_by_name(function.__module__)]


_compiled_with: WeakKeyDictionary[FunctionType, str | None] = WeakKeyDictionary()


def note_compiled(function: FunctionType, content: KernelHash) -> None:
    _compiled_with.setdefault(function, content.digest())


def callees_are_current(content: KernelHash) -> bool:
    """Whether the functions that a kernel calls will have the globals that the hash saw.

    Numba freezes a function's globals when it first compiles it, and they may have changed since.
    """
    current = True
    for dispatcher in content.dispatchers:
        has_unknown_past = dispatcher.overloads or isinstance(getattr(dispatcher, "_cache", None), FunctionCache)
        if has_unknown_past and not _reads_only_modules(dispatcher.py_func):
            _compiled_with.setdefault(dispatcher.py_func, None)
    for function in content.functions[1:]:
        if not (function.__module__ or "").startswith("lcaopt."):
            digest = hash_of(function).digest()
            current &= _compiled_with.setdefault(function, digest) == digest
    return current


def _reads_only_modules(function: FunctionType) -> bool:
    return all(isinstance(value, ModuleType) for value in values_read(function).values())
