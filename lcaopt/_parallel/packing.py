"""Sending an objective to another process without overwriting what that process has set up for itself.

A function from a script or a notebook travels with the values of its globals. But a pool's initializer gives some
globals a value of their own in each worker, such as a connection or a seeded generator. Those stay the worker's.
"""

import dis
import io
import random
import sys
from contextlib import ExitStack
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from lcaopt._hashing.references import codes_in, globals_in, inner_function, is_library_module, reachable
from lcaopt._parallel.errors import can_be_sent

GENERATORS = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)
_KEPT_GENERATORS = 256


def pack(value: Any, run: str, pool: Any = None, is_for_new_process: bool = False) -> bytes:
    """`run` is a name for the run: a generator that a worker has received under it goes on, and is not reset."""
    content = io.BytesIO()
    packer = _Packer(content, run, pool, is_for_new_process)
    with packer.sent_whole:
        packer.dump(value)
    return content.getvalue()


class _Packer(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, run: str, pool: Any, is_for_new_process: bool) -> None:
        super().__init__(file)
        self.run = run
        self.is_for_new_process = is_for_new_process
        self.sent_whole = ExitStack()
        # Only the initializer tells a global that each worker sets from one that the script sets for all of them, and
        # the standard pools have no public name for it. Without it, a worker keeps every global that is assigned.
        self.knows_pool = hasattr(pool, "_initializer")
        found = reachable(getattr(pool, "_initializer", None))
        self.initializers = [value for value in found if isinstance(value, FunctionType)]
        self.assigned: dict[int, set[str]] = {}  # by the id of a module's globals

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, GENERATORS) and not isinstance(value, random.SystemRandom):
            return _continued, ((self.run, id(value)), cloudpickle.dumps(value))
        if self.is_for_new_process and isinstance(value, FunctionType | type):
            self._send_whole_if_out_of_reach(sys.modules.get(value.__module__))
        reduced = super().reducer_override(value)
        if isinstance(value, FunctionType) and reduced is not NotImplemented:
            _, slots = reduced[2]
            self._leave_to_worker(value, slots["__globals__"])
        return reduced

    def _send_whole_if_out_of_reach(self, module: ModuleType | None) -> None:
        """A module that was loaded by its path, as test runners do, has a name that a new process cannot import."""
        if module is None or module.__name__ == "__main__" or is_library_module(module):
            return
        if module.__name__ not in cloudpickle.list_registry_pickle_by_value() and not _can_be_imported(module):
            cloudpickle.register_pickle_by_value(module)
            self.sent_whole.callback(cloudpickle.unregister_pickle_by_value, module)

    def _leave_to_worker(self, function: FunctionType, sent: dict[str, Any]) -> None:
        namespace = function.__globals__
        for name in globals_in(function.__code__):
            if self._is_set_up_in_worker(function, name):
                ours = sent.get(name)
                spare = ours if name in sent and can_be_sent(ours) else _Unsent(name)
                sent[name] = _WorkersGlobal(namespace.get("__name__"), namespace.get("__file__"), name, spare)

    def _is_set_up_in_worker(self, function: FunctionType, name: str) -> bool:
        """Either side may have changed a global since the worker began, so go by what the code does with it."""
        namespace = function.__globals__
        if name in _assigned_by(self.initializers):
            return True
        if name not in namespace and name in _assigned_by([function]):  # it makes the value itself when it is missing
            return False
        if id(namespace) not in self.assigned:
            self.assigned[id(namespace)] = _assigned_by(_functions_of(namespace))
        value = namespace.get(name)
        if name in self.assigned[id(namespace)] and (value is None or not self.knows_pool):
            return True
        if isinstance(value, int | float | str | tuple | ModuleType | None) or callable(value):
            return False
        is_empty = isinstance(value, list | dict | set) and not value
        is_used = any(name in globals_in(initializer.__code__) for initializer in self.initializers)
        return is_empty or is_used or isinstance(value, GENERATORS) or not can_be_sent(value)


def _can_be_imported(module: ModuleType) -> bool:
    folders = None
    name = ""
    for part in module.__name__.split("."):
        name = f"{name}.{part}".lstrip(".")
        found = (finder.find_spec(name, folders) for finder in sys.meta_path if hasattr(finder, "find_spec"))
        spec = next(filter(None, found), None)
        if spec is None:
            return False
        folders = list(spec.submodule_search_locations or [])
    return True


def _functions_of(namespace: dict[str, Any]) -> list[FunctionType]:
    """The functions and methods of a module."""
    members = list(namespace.values())
    members += [member for owner in members if isinstance(owner, type) for member in vars(owner).values()]
    functions = [inner_function(member) if isinstance(member, staticmethod) else member for member in members]
    return [each for each in functions if isinstance(each, FunctionType) and each.__globals__ is namespace]


def _assigned_by(functions: list[FunctionType]) -> set[str]:
    """The names that they assign after a `global` statement."""
    return {name for function in functions for name in _assigned_in(function.__code__)}


@lru_cache(maxsize=4096)
def _assigned_in(code: CodeType) -> list[str]:
    steps = [step for part in codes_in(code) for step in dis.get_instructions(part)]
    return [step.argval for step in steps if step.opname == "STORE_GLOBAL"]


@dataclass(frozen=True)
class _Unsent:
    name: str


@dataclass(frozen=True)
class _WorkersGlobal:
    """Arrives as the worker's own value of a global, or as `spare` if the worker has none."""

    module: str | None
    file: str | None
    name: str
    spare: Any

    def __reduce__(self) -> tuple[Any, ...]:
        return _own_global, (self.module, self.file, self.name, self.spare)


def _own_global(module: str, file: str | None, name: str, spare: Any) -> Any:
    namespace = getattr(sys.modules.get(module), "__dict__", {})
    if name in namespace and Path(namespace.get("__file__") or "").name == Path(file or "").name:
        return namespace[name]
    if isinstance(spare, _Unsent):
        raise NameError(f"a worker has no global {name}, and it cannot be sent; set it in the initializer of your pool")
    return spare


_generators: dict[tuple[str, int], Any] = {}  # in a worker


def _continued(key: tuple[str, int], packed: bytes) -> Any:
    if key not in _generators:
        _generators[key] = cloudpickle.loads(packed)
        if len(_generators) > _KEPT_GENERATORS:
            del _generators[next(iter(_generators))]
    return _generators[key]
