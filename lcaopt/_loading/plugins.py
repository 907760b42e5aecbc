"""Loading a class from `file.py:Name` or `module:Name`."""

import hashlib
import importlib
import importlib.util
import sys
import traceback
from functools import reduce
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

from lcaopt._hashing.sources import imported_siblings, neighbours
from lcaopt._support.checks import InputError, unknown
from lcaopt._support.files import read_text

_loaded: dict[Path, tuple[str, ModuleType]] = {}


def load(reference: str) -> Any:
    """The object that `file.py:Name` or `module:Name` names."""
    place, _, name = reference.rpartition(":")
    module = _load_file(Path(place)) if place.lower().endswith(".py") else _load_module(place)
    try:
        return reduce(getattr, name.split("."), module)
    except AttributeError:
        names = getattr(module, "__all__", None) or _names_defined_in(module)
        raise unknown(f"name in {place}:", name, names) from None


def _names_defined_in(module: ModuleType) -> list[str]:
    return [name for name, value in vars(module).items() if getattr(value, "__module__", None) == module.__name__]


def _load_module(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except Exception as error:
        raise InputError(f"cannot import {name!r}: {type(error).__name__}: {error}") from error


def _load_file(given: Path) -> ModuleType:
    import cloudpickle

    path = given.resolve()
    source = read_text(given)
    if path in _loaded and _loaded[path][0] == source:
        return _loaded[path][1]
    name = _module_name(path)
    if str(path.parent) not in sys.path:  # as when a script is run, its neighbours can be imported
        sys.path.append(str(path.parent))
    for sibling in imported_siblings(path):
        if _module_name(sibling) != sibling.stem:
            raise InputError(f"{given} imports {sibling.name}, but another module has that name; rename {sibling}")
    already_imported = name in sys.modules and path not in _loaded
    module = sys.modules[name] if already_imported else _execute(name, given, source)
    # Workers, on this machine or another, then get the code itself and need not find the file.
    for carried in (module, *neighbours(module)):
        cloudpickle.register_pickle_by_value(carried)
    _loaded[path] = source, module
    return module


def _execute(name: str, given: Path, source: str) -> ModuleType:
    path = str(given.resolve())
    module = ModuleType(name)
    sys.modules[name] = module
    module.__file__ = path
    module.__spec__ = importlib.util.spec_from_file_location(name, path, loader=SourceFileLoader(name, path))
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except Exception as error:
        del sys.modules[name]
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
        line = lines[-1] if lines else getattr(error, "lineno", 1)
        raise InputError(f"cannot load {given}, line {line}: {type(error).__name__}: {error}") from error
    return module


def _module_name(path: Path) -> str:
    """The name that `import` would give, if it is free: Numba's cache finds a kernel's module by name."""
    name = path.stem
    if name in sys.modules:
        owner = getattr(sys.modules[name], "__file__", None) or "built in"
    else:
        spec = importlib.util.find_spec(name) if name.isidentifier() else None
        owner = path if spec is None else spec.origin or "a namespace package"
    if name.isidentifier() and Path(owner).resolve() == path:
        return name
    return f"plugin_{hashlib.sha256(str(path).encode()).hexdigest()[:12]}"
