"""`by_name=True`: calling the user's functions with each variable as an argument of its own."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from lcaopt._jit.compile import can_be_linked, compiled
from lcaopt._model.space import Space
from lcaopt._model.variables import Choice, Variable
from lcaopt._support.checks import InputError

_VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


def objective_by_name(function: Callable[..., Any], space: Space, args: tuple[Any, ...], vectorized: bool) -> Any:
    """A function of `(x, *args)`. The `args` go to those parameters of `function` that are no variables, in order."""
    names = [variable.name for variable, _ in space.parts]
    signature = inspect.signature(function)
    parameters = signature.parameters.values()
    others = [each.name for each in parameters if each.name not in names and each.kind not in _VARIADIC][: len(args)]
    try:
        if len(others) < len(args):
            raise TypeError(f"it has no parameter left for {len(args) - len(others)} of the args")
        signature.bind(**dict.fromkeys(names + others))
    except TypeError as error:
        shown = ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")
        raise InputError(f"with by_name=True, f must take the variables by name ({shown}), but {error}") from None
    return _caller(function, space, tuple(names), tuple(others), vectorized)


def constraint_by_name(function: Callable[..., Any], space: Space, vectorized: bool) -> Any:
    """A constraint gets the variables that it names. One that names none of them gets `x`."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # it is built in
        return function
    names = [variable.name for variable, _ in space.parts]
    if not any(each.kind is each.VAR_KEYWORD for each in parameters):
        names = [each.name for each in parameters if each.name in names]
    if not names:
        return function
    for each in parameters:
        if each.name not in names and each.kind not in _VARIADIC and each.default is each.empty:
            raise InputError(f"with by_name=True, a constraint takes variables by name, and {each.name!r} is none")
    return _caller(function, space, tuple(names), (), vectorized)


def _caller(function: Any, space: Space, names: tuple[str, ...], others: tuple[str, ...], vectorized: bool) -> Any:
    parts = [(variable, entries) for variable, entries in space.parts if variable.name in names]
    if vectorized or not can_be_linked(function):
        return _ByName(function, parts, others)
    if not all(_has_plain_options(variable) for variable, _ in parts if isinstance(variable, Choice)):
        return _ByName(function, parts, others)
    values = [f"{variable.name}={_expression(variable, entries)}" for variable, entries in parts]
    extras = [f"extra_{i}" for i in range(len(others))]
    values += [f"{name}={extra}" for name, extra in zip(others, extras, strict=True)]
    source = f"lambda {', '.join(['x', *extras])}: function({', '.join(values)})"
    return _compiled_caller(source, function)


@dataclass(frozen=True, eq=False)
class _ByName:
    function: Callable[..., Any]
    parts: list[tuple[Variable, slice]]
    others: tuple[str, ...]

    def __call__(self, x: Any, *args: Any) -> Any:
        values = {variable.name: variable._from_entries(x[..., entries]) for variable, entries in self.parts}
        return self.function(**values, **dict(zip(self.others, args, strict=True)))


def _has_plain_options(choice: Choice) -> bool:
    """Whether compiled code can pick among them: they are all of one simple type."""
    kinds = set(map(type, choice.options))
    if kinds in ({int}, {float}) and not all(abs(option) < 2**63 for option in choice.options):
        return False
    return kinds in ({int}, {float}, {bool}, {str}) and choice.size is None and len(choice.options) <= 256


def _expression(variable: Variable, entries: slice) -> str:
    """Code for a variable's value, of the type that `_from_entries` gives."""
    if isinstance(variable, Choice):
        return f"{variable.options!r}[int(x[{entries.start}])]"
    if variable.size is None:
        return f"x[{entries.start}]" if variable._kind == "real" else f"int(x[{entries.start}])"
    part = f"x[{entries.start}:{entries.stop}]"
    return part if variable._kind == "real" else f"{part}.astype(np.int64)"


@lru_cache(maxsize=64)
def _compiled_caller(source: str, function: Any) -> Any:
    """The source holds only names from the function's signature, and literals."""
    return compiled(eval(source, {"__name__": __name__, "function": function, "np": np}))
