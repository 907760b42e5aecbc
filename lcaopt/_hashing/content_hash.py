"""A digest of a value as it is in memory: of data by content, and of the user's code by what it does and reads."""

import enum
import hashlib
import inspect
from functools import cached_property, partial
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from lcaopt._hashing.references import (
    inner_function,
    is_library,
    is_library_class,
    is_library_function,
    is_library_module,
    values_read,
)

_PLAIN = (bool, int, float, complex, str, bytes, range, slice, np.generic, np.dtype, PurePath)


class ContentHash:
    """Takes values with `add`. Equal values give an equal `digest` in any process.

    Code from a library is known by its name alone, and `modules` lists where code came from, so that the caller can add
    versions and files. `opaque` lists the types of the values that could not be read.
    """

    def __init__(self) -> None:
        self.modules: set[str] = set()
        self.opaque: list[str] = []
        self._open_modules: list[ModuleType] = []  # those that are not a library's
        self._words: dict[str, None] = {}  # the names and the texts in all code so far, in order
        self._members: set[tuple[int, str]] = set()
        self._hash = hashlib.sha256()
        self._seen: dict[int, tuple[int, Any]] = {}

    def digest(self) -> str:
        """A module can be handed from function to function, so any word of any of them may be a member that is read."""
        while found := [
            (module, word)
            for module in self._open_modules
            for word in self._words
            if word in vars(module) and (id(module), word) not in self._members and not word.startswith("__")
        ]:
            for module, word in found:
                self._members.add((id(module), word))
                self.add(word, vars(module)[word])
        return self._hash.hexdigest()

    def add(self, *values: Any) -> None:
        for value in values:
            try:
                self._add(value)
            except RecursionError:
                self.opaque.append(type(value).__qualname__)

    def is_library(self, module: ModuleType | None) -> bool:
        return is_library_module(module)

    def is_library_function(self, function: FunctionType) -> bool:
        return is_library_function(function)

    def _write(self, *words: Any) -> None:
        self._hash.update(repr(words).encode(errors="backslashreplace"))

    def _add(self, value: Any) -> None:
        if isinstance(value, enum.Enum):
            self.add(type(value).__qualname__, value.name, value.value)
        elif value is None or value is Ellipsis or isinstance(value, _PLAIN):
            self._write(type(value).__name__, value.tobytes() if isinstance(value, np.generic) else value)
        elif isinstance(value, tuple):
            self._write("tuple", len(value), getattr(value, "_fields", None))
            self.add(*value)
        elif isinstance(value, set | frozenset):
            self._write("set", sorted(map(self._digest_apart, value)))
        elif type(value) is np.ndarray and not value.dtype.hasobject:
            self._write(value.dtype, value.shape, value.flags.c_contiguous, value.flags.f_contiguous)
            self._hash.update(value.tobytes())
        elif isinstance(value, CodeType):
            self._write(value.co_code, value.co_exceptiontable, value.co_names, value.co_varnames, value.co_freevars)
            self._write(value.co_argcount, value.co_kwonlyargcount, value.co_flags)
            self.add(value.co_consts)
            self._words |= dict.fromkeys(word for word in value.co_names + value.co_consts if isinstance(word, str))
        elif id(value) in self._seen:
            self._write("again", self._seen[id(value)][0])
        else:
            self._seen[id(value)] = len(self._seen), value
            self._add_object(value)

    def _digest_apart(self, value: Any) -> str:
        part = type(self)()
        part.add(value)
        self.modules |= part.modules
        self.opaque += part.opaque
        return part.digest()

    def _add_object(self, value: Any) -> None:
        if isinstance(value, list):
            self.add("list", tuple(value))
        elif isinstance(value, dict):
            self.add("dict", tuple(value.items()))
        elif isinstance(value, ModuleType):
            self._add_name(value.__name__, "", self.is_library(value))
            if not self.is_library(value):
                self._open_modules.append(value)
        elif isinstance(value, FunctionType):
            self._add_function(value)
        elif isinstance(value, type):
            self._add_class(value)
        elif isinstance(value, partial):
            self.add(value.func, value.args, value.keywords)
        elif isinstance(value, MethodType):
            self.add(value.__func__, value.__self__)
        elif (inner := inner_function(value)) is not None:
            self._add_wrapper(value, inner)
        else:
            self._add_instance(value)

    def _add_wrapper(self, wrapper: Any, inner: Any) -> None:
        options = [getattr(wrapper, name, None) for name in ("targetoptions", "locals")]
        signatures = None if getattr(wrapper, "_can_compile", True) else wrapper.nopython_signatures
        self._write(type(wrapper).__name__, options, signatures)
        self.add(inner)

    def _add_name(self, module: str | None, name: str, in_library: bool) -> None:
        self.modules.add(module or "")
        self._write(module if in_library else None, name)  # a user's module is named by what else was loaded

    def _add_function(self, function: FunctionType) -> None:
        in_library = self.is_library_function(function)
        self._add_name(function.__globals__.get("__name__"), function.__qualname__, in_library)
        if in_library:
            enclosed = values_read(function)
            self.add(tuple(enclosed.get(name) for name in function.__code__.co_freevars))
        else:
            self.add(function.__code__, function.__defaults__, function.__kwdefaults__)
            self.add(tuple(values_read(function, self.is_library).items()))

    def _add_class(self, owner: type) -> None:
        in_library = is_library_class(owner)
        self._add_name(owner.__module__, owner.__qualname__, in_library)
        if not in_library:
            self.add(owner.__bases__, tuple(item for item in sorted(vars(owner).items()) if _is_written(*item)))

    def _add_instance(self, value: Any) -> None:
        owner = type(value)
        self.add(owner)
        try:
            parts = value.__reduce_ex__(4)  # what pickle would store: how to make it, its attributes and its items
        except Exception:
            self.opaque.append(owner.__qualname__)
            return
        if isinstance(parts, str):  # it is a global of its module, as a built-in function is
            self._add_name(getattr(value, "__module__", None), parts, True)
            return
        maker, arguments, attributes, items, pairs = (*parts, None, None, None)[:5]
        if isinstance(attributes, dict):
            attributes = tuple(without_caches(owner, attributes).items())
        self.add(maker, arguments, attributes or None, tuple(items or ()), tuple(pairs or ()))


def without_caches(owner: type, attributes: dict[str, Any]) -> dict[str, Any]:
    """An object's attributes, without those that it has only once they were asked for."""
    return {
        name: value
        for name, value in attributes.items()
        if not isinstance(inspect.getattr_static(owner, str(name), None), cached_property)
    }


def _is_written(name: str, member: Any) -> bool:
    """Whether a member of a class is its author's, and not one that Python or `dataclass` put there."""
    if name.startswith("__"):
        if not isinstance(member, FunctionType) or name.startswith("__annotate"):
            return False
        code = getattr(inspect.unwrap(member), "__code__", member.__code__)
        return not is_library(code.co_filename) and "__create_fn__" not in code.co_qualname
    is_slot = inspect.isdatadescriptor(member) and not isinstance(member, property)
    return not (name.startswith("_abc") or is_slot)
