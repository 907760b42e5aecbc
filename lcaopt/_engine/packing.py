"""Sending an objective to another process without overwriting what that process has set up for itself.

A function from a script or a notebook travels with the values of its globals. But a pool's initializer gives some
globals a value of their own in each worker, such as a connection or a seeded generator. Those stay the worker's.
"""

import dis
import io
import random
import sys
from dataclasses import dataclass
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from lcaopt._support.references import codes_in, inner_function, names_in, reachable

GENERATORS = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)
_KEPT_GENERATORS = 256


def pack(value: Any, run: str, initializer: Any = None) -> bytes:
    """`run` is a name for the run: a generator that a worker has received under it goes on, and is not reset."""
    content = io.BytesIO()
    _Packer(content, run, initializer).dump(value)
    return content.getvalue()


class _Packer(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, run: str, initializer: Any) -> None:
        super().__init__(file)
        self.run = run
        functions = [value for value in reachable(initializer) if isinstance(value, FunctionType)]
        self.initialized = {name for function in functions for name in names_in(function.__code__)}
        self.assigned: dict[int, set[str]] = {}  # by the id of a module's globals

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, GENERATORS) and not isinstance(value, random.SystemRandom):
            return _continued, ((self.run, id(value)), cloudpickle.dumps(value))
        reduced = super().reducer_override(value)
        if isinstance(value, FunctionType) and reduced is not NotImplemented:
            _, slots = reduced[2]
            self._leave_to_worker(value, slots["__globals__"])
        return reduced

    def _leave_to_worker(self, function: FunctionType, sent: dict[str, Any]) -> None:
        namespace = function.__globals__
        if id(namespace) not in self.assigned:
            self.assigned[id(namespace)] = _assigned_by_functions(namespace)
        assigned = self.assigned[id(namespace)]
        for name in names_in(function.__code__):
            if name in assigned or (name in sent and self._is_set_up_in_worker(name, sent[name])):
                ours = sent.get(name)
                spare = ours if _can_be_sent(ours) else _Unsent(name)
                sent[name] = _WorkersGlobal(namespace.get("__name__"), namespace.get("__file__"), name, spare)

    def _is_set_up_in_worker(self, name: str, value: Any) -> bool:
        if isinstance(value, int | float | str | tuple | ModuleType) or callable(value):
            return False
        is_blank = value is None or (isinstance(value, list | dict | set) and not value)
        return is_blank or name in self.initialized or isinstance(value, GENERATORS) or not _can_be_sent(value)


def _assigned_by_functions(namespace: dict[str, Any]) -> set[str]:
    """The names that the functions and methods of a module assign after a `global` statement."""
    members = list(namespace.values())
    members += [member for owner in members if isinstance(owner, type) for member in vars(owner).values()]
    functions = [inner_function(member) if isinstance(member, staticmethod) else member for member in members]
    return {
        step.argval
        for function in functions
        if isinstance(function, FunctionType) and function.__globals__ is namespace
        for code in codes_in(function.__code__)
        for step in dis.get_instructions(code)
        if step.opname == "STORE_GLOBAL"
    }


def _can_be_sent(value: Any) -> bool:
    if isinstance(value, np.ndarray):  # which may be too large to try
        return True
    try:
        cloudpickle.dumps(value)
    except Exception:
        return False
    return True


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
        raise NameError(f"the global {name} cannot be sent to a worker; set it up in the initializer of your own pool")
    return spare


_generators: dict[tuple[str, int], Any] = {}  # in a worker


def _continued(key: tuple[str, int], packed: bytes) -> Any:
    if key not in _generators:
        _generators[key] = cloudpickle.loads(packed)
        if len(_generators) > _KEPT_GENERATORS:
            del _generators[next(iter(_generators))]
    return _generators[key]
