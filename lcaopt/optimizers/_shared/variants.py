"""Subclasses of our optimizers that replace one operator, and inherit the rest compiled.

Such an operator is a static method. It gets what the published one gives, and returns what is to be used instead.
"""

import difflib
import inspect
from collections.abc import Callable, Mapping
from typing import Any

from lcaopt._hashing.references import calling_users_code
from lcaopt._jit.compile import compiled
from lcaopt._jit.state import State, fields_of
from lcaopt._model.optimizer import Task
from lcaopt._support.checks import InputError
from lcaopt._support.parameters import parameter_fields, parameters_of

Operators = Mapping[str, Callable[..., Any]]


def install(variant: Any, parent: type, unchanged: Operators, make: Callable[..., Operators]) -> None:
    """Give a new subclass the kernels that `make` builds from its operators, if it has any and no kernels of its own.

    `unchanged` has, for each operator's name, a function that keeps the published result.
    """
    has_kernels = any(name in vars(variant) for name in ("ask", "tell"))
    if has_kernels or not (variant.ask is parent.ask or hasattr(variant, "_operators")):  # type: ignore[attr-defined]
        return
    _refuse_near_misses(variant, list(unchanged))
    own = {name: _operator(variant, name, usual) for name, usual in unchanged.items()}
    replaced = {name: operator for name, operator in own.items() if operator is not None}
    if replaced:
        variant._operators = tuple(replaced)
        for name, kernel in make(**{**unchanged, **replaced}).items():
            kernel.__module__ = variant.__module__  # so that it is compiled and checked as users' kernels are
            setattr(variant, name, staticmethod(compiled(calling_users_code(kernel))))


def _operator(variant: type, name: str, usual: Callable[..., Any]) -> Any:
    operator = getattr(variant, name, None)
    if not callable(operator):
        return None
    wanted = list(inspect.signature(getattr(usual, "py_func", usual)).parameters)
    found = list(inspect.signature(getattr(operator, "py_func", operator)).parameters)
    if len(found) != len(wanted) or found[0] == "self":
        raise InputError(
            f"{variant.__name__}.{name} must be a @staticmethod of ({', '.join(wanted)}), got ({', '.join(found)}); "
            "it finds the parameters in the state"
        )
    return operator


def _refuse_near_misses(variant: type, names: list[str]) -> None:
    for name, member in vars(variant).items():
        near = difflib.get_close_matches(name, names, n=1, cutoff=0.8)
        if isinstance(member, staticmethod) and near and near[0] not in vars(variant):
            raise InputError(f"{variant.__name__}.{name} would never be called; did you mean {near[0]!r}?")


def with_variants_fields(state: State, optimizer: Any, parent: type, task: Task, **more: Any) -> State:
    """For a variant, the State with the budget, the variant's own parameters, and `more`."""
    if not hasattr(optimizer, "_operators"):
        return state
    fields = fields_of(state) | more | {"max_evals": task.max_evals}
    for name, value in parameters_of(optimizer).items():
        if name in fields and name not in parameter_fields(parent):
            raise InputError(f"the State of {parent.__name__} has its own {name!r}; give your parameter another name")
        fields.setdefault(name, value)
    return State(**fields)
