"""The user's moves and repair: functions that change a point in place, before it is evaluated."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn

import numpy as np

from lcaopt._space.space import Space
from lcaopt._space.variables import Choice, Variable
from lcaopt._support.checks import InputError


class Operator(NamedTuple):
    """A move is called as `function(x, rng, *args)`, and a repair as `function(x, *args)`."""

    function: Callable[..., Any]
    args: tuple[Any, ...]
    label: str


class Operators(NamedTuple):
    moves: tuple[Operator, ...] = ()
    repair: Operator | None = None
    source: str = "call"
    """Of the moves: the "call", the user's "problem", one of "our" models, or a "checkpoint", which has no code."""

    @property
    def given(self) -> tuple[Operator, ...]:
        return self.moves if self.repair is None else (*self.moves, self.repair)

    @property
    def functions(self) -> list[Any]:
        return [operator.function for operator in self.given]

    @property
    def counts(self) -> list[int]:
        """Of the moves and of the repairs. That is all that a checkpoint holds of them."""
        return [len(self.moves), int(self.repair is not None)]

    @classmethod
    def missing(cls, counts: list[int]) -> "Operators":
        operator = Operator(ask_for_operators, (), "")
        return cls((operator,) * counts[0], operator if counts[1] else None, "checkpoint")


def ask_for_operators(*arguments: object) -> NoReturn:
    raise InputError(
        "this run has moves or a repair, and a checkpoint holds no code; give them again, as in "
        "Run.load(path, moves=..., repair=...) or Run.load(path, problem=...)"
    )


def make_operators(moves: Any, repair: Any, args: tuple[Any, ...], space: Space | None = None) -> Operators:
    """A function gets the `args` if it has parameters for them. With a `space`, it may take variables by name."""
    listed = [] if moves is None else [moves] if callable(moves) else moves
    if not isinstance(listed, list | tuple) or not all(map(callable, listed)):
        raise InputError(f"moves must be a list of functions of (x, rng), got {moves!r:.80}")
    if repair is not None and not callable(repair):
        raise InputError(f"repair must be a function of x, got {repair!r:.80}")
    return Operators(
        tuple(_operator("move", function, ("x", "rng"), args, space) for function in listed),
        None if repair is None else _operator("repair", repair, ("x",), args, space),
    )


def _operator(
    kind: str, function: Any, leading: tuple[str, ...], args: tuple[Any, ...], space: Space | None
) -> Operator:
    name = getattr(function, "__name__", "")
    label = f"the {kind} {name}" if name.isidentifier() and name != kind else f"the {kind}"
    try:
        parameters = inspect.signature(getattr(function, "py_func", function)).parameters
    except (TypeError, ValueError):  # it is built in
        return Operator(function, (), label)
    positional = [each for each in parameters.values() if each.kind <= each.POSITIONAL_OR_KEYWORD]
    names = [each.name for each in positional]
    if space is not None and (parts := [part for part in space.parts if part[0].name in parameters]):
        return Operator(_ByName.of(function, parts, names, label), args, label)
    required = sum(each.default is each.empty for each in positional)
    takes_any = any(each.kind is each.VAR_POSITIONAL for each in parameters.values())
    given = args if required > len(leading) else ()
    if not (required <= len(leading) + len(given) and (takes_any or len(leading) + len(given) <= len(names))):
        also = ", and may take the objective's further arguments after that" if args else ""
        raise InputError(f"{label} must take ({', '.join(leading)}){also}; it takes ({', '.join(names)})")
    if "rng" in leading and "rng" in names[2:]:
        return Operator(_GeneratorLast(function), given, label)
    return Operator(function, given, label)


@dataclass(frozen=True)
class _GeneratorLast:
    """For a move of `(x, p, rng)`."""

    function: Callable[..., Any]

    def __call__(self, x: Any, rng: Any, *args: Any) -> Any:
        return self.function(x, *args, rng=rng)


@dataclass(frozen=True, eq=False)
class _ByName:
    """It gets the arrays that it names, and changes those."""

    function: Callable[..., Any]
    parts: list[tuple[Variable, slice]]
    others: list[str]
    label: str

    @classmethod
    def of(cls, function: Any, parts: list[tuple[Variable, slice]], parameters: list[str], label: str) -> "_ByName":
        for variable, _ in parts:
            if variable.size is None or isinstance(variable, Choice):
                raise InputError(
                    f"{label} cannot change {variable.name} in place, since that is no array of numbers; let it take "
                    "the whole point, under a name that no variable has"
                )
        named = [variable.name for variable, _ in parts]
        return cls(function, parts, [name for name in parameters if name not in named], label)

    def __call__(self, x: Any, *others: Any) -> None:
        arrays = {variable.name: variable._from_entries(x[entries]) for variable, entries in self.parts}
        returned = self.function(**arrays, **dict(zip(self.others, others, strict=False)))
        if isinstance(returned, np.ndarray | list | tuple) and not any(returned is each for each in arrays.values()):
            raise InputError(f"{self.label} must change its arrays in place, as in `order[:] = ...`")
        for variable, entries in self.parts:
            x[entries] = arrays[variable.name].ravel()
