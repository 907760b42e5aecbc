"""The options by which the case studies take a model's parameters."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from lcaopt import InputError, get_problem
from lcaopt._cli import cli
from lcaopt._support.files import read_mapping
from lcaopt._support.parameters import parameters_of, parse_assignments

Variant = Annotated[str | None, cli.option("Your subclass of the model, as file.py:Name or module:Name.")]
Params = Annotated[Path | None, cli.option("A TOML or JSON file of parameters. --set overrides it.")]


def model_and_changes(spec: str | None, published: type, changes: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The class that `--problem` names, and the user's changes with those parameters that differ in that model."""
    if spec is None:
        return published, changes
    model = get_problem(spec)
    if not isinstance(model, published):
        raise InputError(
            f"--problem must be a subclass of problems.{published.__name__}, and {type(model).__name__} is none; for "
            "any other model, use experiments.sensitivity or experiments.benchmark"
        )
    usual = parameters_of(published())
    own = {name: value for name, value in parameters_of(model).items() if name not in usual or value != usual[name]}
    return type(model), own | changes


def read_changes(params: Path | None, assignments: list[str] | None, encoding: str | None) -> dict[str, Any]:
    """The parameters that the user gave, by name."""
    from_file = {} if params is None else read_mapping(params, encoding=encoding)
    if params is not None and not from_file:
        raise InputError(f"{params} sets no parameter; write lines such as: name = 1")
    for name, value in from_file.items():
        if isinstance(value, dict):
            raise InputError(f"{params} has a section {name!r}; put the parameters at the top level")
    return from_file | parse_assignments(assignments or [])


def scenario_values(
    name: str, chosen: Sequence[Any] | None, changes: dict[str, Any], default: Sequence[Any]
) -> list[Any]:
    """The values of a parameter that tells scenarios apart: from its own option, else from `changes`, else all."""
    if chosen is not None:
        return list(chosen)
    if name not in changes:
        return list(default)
    given = changes[name]
    return given if isinstance(given, list) and given else [given]


def split_values(text: str | None) -> list[str] | None:
    """The distinct values of an option such as "a,b,c"."""
    return None if text is None else list(dict.fromkeys(value.strip() for value in text.split(",")))
