"""The variables of a run, as a checkpoint stores them."""

from dataclasses import fields
from enum import Enum
from typing import Any

from lcaopt._checkpoint.encoding import Decoder, Encoder
from lcaopt._jit.state import State
from lcaopt._space.space import Space, make_space
from lcaopt._space.variables import KINDS, Choice, Integer, Real
from lcaopt._support.checks import InputError


def describe_space(space: Space, encoder: Encoder) -> list[dict[str, Any]]:
    """Each variable as its kind and its arguments. Options that are no plain data leave only their count."""
    described = []
    for number, (variable, entries) in enumerate(space.parts):
        arguments = {field.name: getattr(variable, field.name) for field in fields(KINDS[variable._kind])}  # type: ignore[arg-type]
        if isinstance(variable, Real | Integer):
            for name, bounds in (("low", space.lower), ("high", space.upper)):
                arguments[name] = bounds[entries].reshape(variable._shape).tolist()
            arguments["log"] = bool(variable.log)
        if isinstance(variable, Choice):
            arguments["options"] = _options(variable, encoder, f"options.{number}")
        described.append({"kind": variable._kind, **arguments})
    return described


def _options(choice: Choice, encoder: Encoder, path: str) -> Any:
    if any(isinstance(option, Enum) for option in choice.options):  # which may pass for a number or for text
        return len(choice.options)
    try:
        return encoder.encode(choice.options, path)
    except InputError:
        return len(choice.options)


def restore_space(described: list[dict[str, Any]], decoder: Decoder, bounds: Any) -> Space:
    """`bounds` are the variables as the user has given them again, or None."""
    variables = []
    for number, entry in enumerate(described):
        arguments = {name: value for name, value in entry.items() if name != "kind"}
        if isinstance(entry.get("options"), int):
            arguments["options"] = _options_given_again(entry["name"], entry["options"], bounds)
        elif "options" in entry:
            arguments["options"] = decoder.decode(entry["options"], f"options.{number}")
        variables.append(KINDS[entry["kind"]](**arguments))
    return make_space(variables)


def _options_given_again(name: str, count: int, bounds: Any) -> Any:
    parts = [] if bounds is None else make_space(bounds).parts
    for variable, _ in parts:
        if isinstance(variable, Choice) and (variable.name, len(variable.options)) == (name, count):
            return variable.options
    raise InputError(
        f"the {count} options of {name} are objects, which a checkpoint cannot hold; give the variables again, as in "
        "Run.load(path, bounds=...) or Run.load(path, problem=...)"
    )


def space_of_version_1(names: list[str], ledger: State) -> Space:
    """It had the names in its header, and the rest in its ledger."""
    integers = set(ledger.integers.tolist())
    rows = enumerate(zip(names, ledger.lower, ledger.upper, strict=True))
    return make_space([(Integer if d in integers else Real)(*row) for d, row in rows])
