"""`by_name=True`: calling the user's functions with each variable as an argument of its own."""

import difflib
import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from lcaopt._hashing.references import is_library_module
from lcaopt._jit.compile import can_be_linked, compiled
from lcaopt._model.constraints import HOW_TO_GIVE_ARGS, Constraint
from lcaopt._space.space import Space
from lcaopt._space.variables import Choice, Variable
from lcaopt._support.checks import InputError, warn

_VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


def objective_by_name(function: Callable[..., Any], space: Space, args: tuple[Any, ...], vectorized: bool) -> Any:
    """A function of `(x, *args)`. The `args` go to those parameters of `function` that are no variables, in order."""
    names = [variable.name for variable, _ in space.parts]
    signature = inspect.signature(function)
    others = [each.name for each in signature.parameters.values() if _is_free(each, names)][: len(args)]
    try:
        if len(others) < len(args):
            raise TypeError(f"it has no parameter left for {len(args) - len(others)} of the args")
        signature.bind(**dict.fromkeys(names + others))
    except TypeError as error:
        shown = ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")
        raise InputError(f"with by_name=True, f must take the variables by name ({shown}), but {error}") from None
    return _caller(function, space, tuple(names), tuple(others), vectorized)


def constraint_by_name(constraint: Constraint, space: Space, vectorized: bool) -> Constraint:
    """A constraint gets the variables that it names, and its `args` in its other parameters.

    One that names no variable gets `x`.
    """
    if constraint.matrix is not None:
        return constraint
    try:
        parameters = list(inspect.signature(constraint.function).parameters.values())
    except ValueError:  # it is built in
        return constraint
    variables = [variable.name for variable, _ in space.parts]
    takes_all = any(each.kind is each.VAR_KEYWORD for each in parameters)
    names = variables if takes_all else [each.name for each in parameters if each.name in variables]
    others = [each for each in parameters if _is_free(each, variables)]
    if constraint.args and [each.name for each in parameters[:1]] == ["x"] and "x" not in variables:
        return constraint  # the args follow the point, whatever their names
    if names and len(others) < len(constraint.args):
        raise InputError(
            f"with by_name=True, we cannot tell which parameters of {constraint.label} take its args; give those "
            "other names than the variables have, or call its first parameter x if that is the whole point"
        )
    if not names:
        _warn_of_near_miss(constraint, others[:1], variables, "it gets the whole point")
        return constraint
    filled = others[: len(constraint.args)]
    left_over = others[len(constraint.args) :]
    for each in left_over:
        if each.default is each.empty:
            near = _near_miss(each.name, variables)
            advice = f"did you mean {near!r}?" if near else HOW_TO_GIVE_ARGS
            raise InputError(
                f"with by_name=True, {constraint.label} takes variables by name, and {each.name!r} is none; {advice}"
            )
    unused = [name for name in variables if name not in names]
    _warn_of_near_miss(constraint, left_over, unused, "it keeps its default")
    function = _caller(constraint.function, space, tuple(names), tuple(each.name for each in filled), vectorized)
    return constraint._replace(function=function)


def _is_free(parameter: inspect.Parameter, variables: list[str]) -> bool:
    return parameter.name not in variables and parameter.kind not in _VARIADIC


def _warn_of_near_miss(
    constraint: Constraint, parameters: list[inspect.Parameter], variables: list[str], taken_as: str
) -> None:
    if is_library_module(sys.modules.get(getattr(constraint.function, "__module__", ""))):  # as np.prod(a) is
        return
    for each in parameters:
        if near := _near_miss(each.name, variables):
            warn(f"{each.name!r} in {constraint.label} is no variable, so {taken_as}; did you mean {near!r}?")


def _near_miss(name: str, variables: list[str]) -> str | None:
    """The variable that a parameter's name may be a misspelt or short form of. `x` is the usual name of a point."""
    by_lower_case = {variable.lower(): variable for variable in variables}
    if name.lower() in by_lower_case or name.lower() == "x":
        return by_lower_case.get(name.lower())
    longer = [variable for variable in by_lower_case if variable.startswith(name.lower())]
    matches = difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.7) or longer
    return by_lower_case[matches[0]] if matches else None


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
    part = part if variable._kind == "real" else f"{part}.astype(np.int64)"
    return f"{part}.reshape({variable._shape})" if len(variable._shape) > 1 else part


@lru_cache(maxsize=64)
def _compiled_caller(source: str, function: Any) -> Any:
    """The source holds only names from the function's signature, and literals."""
    return compiled(eval(source, {"__name__": __name__, "function": function, "np": np}))
