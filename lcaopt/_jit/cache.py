"""Machine code on disk, filed under the fingerprint of its kernel.

Numba's own cache goes by a function's file. It misses a changed global and a changed callee in another file, and two
processes that write at once can mix up its entries. Here each entry is one file, named by all that went into it.
"""

import copy
import hashlib
import io
import pickle
import re
import uuid
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from types import FunctionType
from typing import Any, ClassVar

from llvmlite.binding import address_of_symbol
from numba.core import entrypoints, sigutils
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.compiler import CompileResult
from numba.core.environment import Environment
from numba.core.runtime import rtsys
from numba.core.serialize import NumbaPickler

from lcaopt._jit.digest import callees_are_current, hash_of, note_compiled
from lcaopt._support.files import require_writable, write_atomically

_MOST_ENTRIES = 64  # for each name of a function; the oldest go


class _WritableCheck:
    def ensure_cache_path(self: Any) -> None:
        require_writable(Path(self.get_cache_path()))


class _Locators(CompileResultCacheImpl):
    """Numba's places for a cache. Its own test of a folder can hang on Windows, so they get ours."""

    _locator_classes: ClassVar = [
        type(locator.__name__, (_WritableCheck, locator), {}) for locator in CompileResultCacheImpl._locator_classes
    ]


class KernelCache(NullCache):
    """The part of a dispatcher that Numba asks before it compiles, and tells afterwards."""

    def __init__(self, function: FunctionType, options: dict[str, Any]) -> None:
        self.function = function
        self.options = repr(sorted(options.items()))
        self.symbol = 0
        """A number for the symbol of the code that is being compiled. Other code gets another, in any process."""
        self._files: dict[Any, Path] = {}  # where the code that is being compiled goes, by its argument types

    @cached_property
    def cache_path(self) -> Path | None:
        """Where Numba would cache: beside the source, or else in the user's cache. None if nothing is writable."""
        try:
            return Path(_Locators(self.function).locator.get_cache_path())
        except (RuntimeError, OSError):
            return None

    @property
    def _stem(self) -> str:
        name = f"{Path(self.function.__code__.co_filename).stem}.{self.function.__qualname__}"
        return re.sub(r"[^A-Za-z0-9_.]", "", name)[-80:]

    def load_overload(self, signature: Any, context: Any) -> Any:
        entrypoints.init_all()  # other packages' overloads, which are part of the fingerprint
        result = self._load(signature, context)
        if result is None:
            context.refresh()
        return result

    def _load(self, signature: Any, context: Any) -> Any:
        self.symbol = uuid.uuid4().int >> 64
        self._files.pop(signature, None)
        kernel_hash = hash_of(self.function)
        if kernel_hash.opaque or self.cache_path is None:
            return None
        facts = (kernel_hash.digest(), self.options, str(signature), context.codegen().magic_tuple())
        key = hashlib.sha256(repr(facts).encode()).hexdigest()[:32]
        file = self.cache_path / f"{self._stem}-{key}.kernel"
        note_compiled(self.function, kernel_hash)
        with suppress(Exception):  # there is none, or it is damaged
            argument_types, needed, parts = pickle.loads(file.read_bytes())
            if argument_types == tuple(sigutils.normalize_signature(signature)[0]):
                _provide(needed, context)
                return CompileResult._rebuild(context, *parts)
        if callees_are_current(kernel_hash):
            self.symbol = int(key[:16], 16)
            self._files[signature] = file
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        file = self._files.pop(signature, None)
        if file is None or result.lifted or result.library.has_dynamic_globals:  # it holds addresses of this process
            return
        with suppress(Exception):  # a full disk, or a type that cannot be stored: it is then compiled again next time
            libraries, description, *rest = result._reduce()
            description = copy.copy(description)
            description.modname = __name__
            content = io.BytesIO()
            parts = (libraries, description, *rest)
            _Pickler(content, protocol=4).dump((tuple(result.signature.args), _outside_symbols(result.library), parts))
            file.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(file, content.getvalue())
            entries = sorted(file.parent.glob(f"{self._stem}-*.kernel"), key=lambda entry: entry.stat().st_mtime)
            for entry in entries[:-_MOST_ENTRIES]:
                entry.unlink()


def _outside_symbols(library: Any) -> list[str]:
    """The names that this code uses, and that it expects the process to have."""
    module = library._final_module
    declared = [value.name for value in (*module.functions, *module.global_variables) if value.is_declaration]
    return [name for name in declared if not name.startswith(("llvm.", "NRT_"))]


def _provide(symbols: list[str], context: Any) -> None:
    """Numba loads all of its compiler before any stored code. That is a third of a start, and seldom needed."""
    rtsys.initialize(context)  # the symbols that begin with NRT_
    if not all(map(address_of_symbol, symbols)):
        context.refresh()


class _Pickler(NumbaPickler):
    """Stored code claims this module as its own. Loading would otherwise import the user's, which a worker may lack."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Environment):
            rebuild, (_, *rest) = value.__reduce__()
            return rebuild, (__name__, *rest)
        return super().reducer_override(value)
