"""What a function or an object refers to: its globals, its closure, its attributes, and theirs."""

import dis
import inspect
import site
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

PACKAGE = Path(sys.modules["lcaopt"].__path__[0]).resolve()
_LOAD_GLOBAL = dis.opmap["LOAD_GLOBAL"]
LONGEST_CONTAINER = 1000  # a longer one is data, and is not searched


@lru_cache(maxsize=4096)
def is_library(file: str | None) -> bool:
    """Whether a file belongs to Python, to an installed package or to lcaopt. A built-in module has no file."""
    if file is None or file.startswith("<frozen"):
        return True
    path = Path(file).resolve()
    return any(path.is_relative_to(folder) for folder in _library_folders())


def _library_folders() -> list[Path]:
    """On Windows, `site` also lists the folder that Python is installed in, where a user may keep scripts."""
    sites = [Path(folder) for folder in (*site.getsitepackages(), site.getusersitepackages())]
    packages = [folder for folder in sites if folder.name.lower().endswith("-packages")]
    return [folder.resolve() for folder in (Path(sysconfig.get_path("stdlib")), *packages, PACKAGE)]


def is_library_module(module: ModuleType | None) -> bool:
    """A notebook's `__main__` has no file either, but is the user's."""
    return module is not None and module.__name__ != "__main__" and is_library(vars(module).get("__file__"))


def is_library_class(owner: type) -> bool:
    return is_library_module(sys.modules.get(owner.__module__))


def codes_in(code: CodeType) -> list[CodeType]:
    """A function's code, and that of the functions and comprehensions inside it."""
    inner = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return [code, *(nested for constant in inner for nested in codes_in(constant))]


def names_in(code: CodeType) -> list[str]:
    """The global names and the attribute names that a function uses."""
    return list(dict.fromkeys(name for part in codes_in(code) for name in part.co_names))


@lru_cache(maxsize=4096)
def globals_in(code: CodeType) -> tuple[str, ...]:
    """The global names that a function reads. `dis` would find the same, in twenty times the time."""
    names = []
    for part in codes_in(code):
        high = 0
        for operation, argument in zip(part.co_code[::2], part.co_code[1::2], strict=True):
            if operation == _LOAD_GLOBAL:
                names.append(part.co_names[(high | argument) >> 1])
            high = (high | argument) << 8 if operation == dis.EXTENDED_ARG else 0
    return tuple(dict.fromkeys(names))


def values_read(function: FunctionType, is_closed: Callable[[ModuleType], bool] = is_library_module) -> dict[str, Any]:
    """The globals and enclosed variables that a function reads, and what it may read from modules but closed ones."""
    namespace = function.__globals__
    values = {name: namespace[name] for name in globals_in(function.__code__) if name in namespace and name[:2] != "__"}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # it has no value yet
            values[name] = cell.cell_contents
    modules = [(name, value) for name, value in values.items() if isinstance(value, ModuleType)]
    for prefix, module in modules:
        if is_closed(module):
            continue
        for name in filter(vars(module).__contains__, names_in(function.__code__)):
            value = values[f"{prefix}.{name}"] = vars(module)[name]
            if isinstance(value, ModuleType) and all(value is not seen for _, seen in modules):
                modules.append((f"{prefix}.{name}", value))
    return values


def inner_function(value: Any) -> Any:
    """The function inside a method, a property or a compiled function, or None."""
    if isinstance(value, staticmethod | classmethod | MethodType):
        return value.__func__
    if isinstance(value, property):
        return value.fget
    attributes = getattr(value, "__dict__", None)
    if not isinstance(attributes, dict) or isinstance(value, FunctionType | ModuleType):
        return None
    # Numba's dispatchers, ufuncs and cfuncs, and the wrappers of functools.
    inner = next((attributes[name] for name in ("py_func", "_dispatcher", "__wrapped__") if name in attributes), None)
    return attributes.get("func") if type(value).__name__ == "cached_property" else inner


def calling_users_code(function: Any) -> Any:
    """Mark a function of ours that has a user's function in its closure, so that it is watched as that one is."""
    function._calls_users_code = True
    return function


def is_library_function(function: FunctionType) -> bool:
    return is_library(function.__code__.co_filename) and "_calls_users_code" not in vars(function)


def reachable(*roots: Any) -> Iterator[Any]:
    """Each object that the roots lead to, once. It does not enter the code of libraries, or long containers."""
    seen: dict[int, Any] = {}
    waiting = list(roots)
    while waiting:
        value = waiting.pop()
        if id(value) not in seen and not isinstance(value, str | float | int | None):
            seen[id(value)] = value
            yield value
            waiting += _parts(value)


def _parts(value: Any) -> list[Any]:
    if isinstance(value, list | tuple | set | dict):
        items = value.values() if isinstance(value, dict) else value
        return list(items) if len(value) <= LONGEST_CONTAINER else []
    if isinstance(value, FunctionType):
        if is_library_function(value):
            return [vars(value).get("__wrapped__")]
        return [*values_read(value).values(), value.__defaults__, value.__kwdefaults__]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if inspect.isroutine(value) and hasattr(value, "__self__"):
        return [inner_function(value), value.__self__]
    if (inner := inner_function(value)) is not None:
        return [inner]
    if isinstance(value, ModuleType):
        return []
    if isinstance(value, type):
        return [] if is_library_class(value) else [*vars(value).values(), *value.__bases__]
    owner = type(value)
    if owner.__module__.startswith("lcaopt") or not is_library_class(owner):
        return [owner, getattr(value, "__dict__", None) or getattr(value, "_fields", None)]
    return []
