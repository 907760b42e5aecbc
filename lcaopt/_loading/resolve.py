"""From whatever the user wrote to an optimizer or a problem."""

import os
import re
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from lcaopt._loading.registry import OPTIMIZERS, PROBLEMS
from lcaopt._loading.settings import read_settings, write_settings
from lcaopt._model.optimizer import Optimizer
from lcaopt._model.problem import Problem
from lcaopt._support.checks import InputError
from lcaopt._support.files import StrPath, read_mapping
from lcaopt._support.parameters import parse_assignments, split_specs, with_parameters

_CALL = re.compile(r"(?P<name>.*?\w)\s*\(\s*(?P<assignments>\w+\s*=.*|)\)", re.DOTALL)  # as in lca(pc=0.5)


def get_optimizer(spec: Any, /, **parameters: Any) -> Optimizer:
    """The optimizer that `spec` stands for, with any `parameters` changed.

    `spec` is an instance, a class, a registered name, `file.py:Name`, `module:Name` or the path of a settings file.
    Text may end in parameters, as in `"lca(league_size=50, variant=recent)"`. A pymoo algorithm is taken too.
    """
    found = _resolve(spec, parameters, _find_optimizer)
    if _is_pymoo(found, "Algorithm"):
        return OPTIMIZERS.find("lcaopt.adapters.pymoo:PymooAlgorithm")(found)  # type: ignore[no-any-return]
    missing = [name for name in ("init", "ask", "tell") if not callable(getattr(found, name, None))]
    if missing:
        raise InputError(
            f"optimizer must be a name such as 'lca', or have init, ask and tell; {spec!r} lacks {', '.join(missing)}"
        )
    return found  # type: ignore[no-any-return]


def _find_optimizer(name: str) -> Any:
    if not name.lower().endswith((".json", ".toml")):
        return OPTIMIZERS.find(name)
    content = read_mapping(name)
    try:
        reference, parameters = read_settings(content, Path(name).parent)
        return with_parameters(get_optimizer(reference), parameters)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def save_settings(optimizer: Any, path: StrPath) -> None:
    """Write an optimizer and all its parameters to a JSON file, whose path then stands for that optimizer."""
    write_settings(get_optimizer(optimizer), path)


def get_problem(spec: Any, /, **parameters: Any) -> Problem:
    """The problem that `spec` stands for, written as for `get_optimizer`. A pymoo problem is taken too."""
    found = _resolve(spec, parameters, PROBLEMS.find)
    if _is_pymoo(found, "Problem"):
        return PROBLEMS.find("lcaopt.adapters.pymoo:from_pymoo")(found)  # type: ignore[no-any-return]
    if not isinstance(found, Problem):
        raise InputError(f"problem must be a subclass of lcaopt.Problem, got {spec!r}; for a function, use minimize")
    return found


def is_problem(value: object) -> bool:
    return isinstance(value, Problem | str) or _is_pymoo(value, "Problem")


def _is_pymoo(value: object, base: str) -> bool:
    module = sys.modules.get(f"pymoo.core.{base.lower()}")
    return module is not None and isinstance(value, getattr(module, base))


def _resolve(spec: Any, parameters: Mapping[str, Any], find: Callable[[str], Any]) -> Any:
    if isinstance(spec, str | os.PathLike):
        name = os.fspath(spec).strip()
        if call := _CALL.fullmatch(name):
            name = call["name"]
            written = parse_assignments(split_specs(call["assignments"]))
            unquoted = {key: text.strip("'\"") for key, text in written.items()}
            parameters = {**unquoted, **parameters}
        spec = find(name)
    return with_parameters(spec, parameters) if parameters or isinstance(spec, type) else spec
