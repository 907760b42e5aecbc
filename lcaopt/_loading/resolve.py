"""From whatever the user wrote to an optimizer or a problem."""

import inspect
import os
import re
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from lcaopt._loading.registry import OPTIMIZERS, PROBLEMS, find_problem
from lcaopt._loading.settings import read_settings, write_settings
from lcaopt._model.optimizer import Optimizer
from lcaopt._model.problem import Problem
from lcaopt._support.checks import InputError
from lcaopt._support.files import StrPath, read_mapping
from lcaopt._support.names import is_pyomo, split_parameters
from lcaopt._support.parameters import call_with, with_parameters

OptimizerLike: TypeAlias = Optimizer | type | str | os.PathLike[str]
ProblemLike: TypeAlias = Problem | type[Problem] | str | os.PathLike[str]


def get_optimizer(spec: OptimizerLike, /, **parameters: object) -> Optimizer:
    """The optimizer that a name or another description stands for.

    Args:
        spec: An instance, a class, a registered name in any letter case, `file.py:Name`, `module:Name`, the path of a
            settings file, or a pymoo algorithm. Text may end in parameters, as in `"lca(league_size=50)"`.
        **parameters: Parameters to change. A value may be text, such as "50".

    Returns:
        An instance of the optimizer.

    Example:
        >>> import lcaopt
        >>> lcaopt.get_optimizer("de(population_size=20)", mutation=0.8)
        DE(population_size=20, mutation=0.8, recombination=0.9)
    """
    found: Any = spec
    if isinstance(spec, str | os.PathLike):
        name, written = split_parameters(os.fspath(spec))
        found = _find_optimizer(name)
        parameters = written | parameters
    found = _instance(found, parameters)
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


def save_settings(optimizer: OptimizerLike, path: StrPath) -> None:
    """Write an optimizer and all its parameters to a JSON file, whose path then stands for that optimizer.

    Args:
        optimizer: An instance, or anything else that `get_optimizer` takes.
        path: The file, such as "tuned.json".
    """
    write_settings(get_optimizer(optimizer), path)


def get_problem(spec: ProblemLike | object, /, **parameters: object) -> Problem:
    """The problem that a name or another description stands for.

    Args:
        spec: It is written as for `get_optimizer`, or is a pymoo problem or a Pyomo model. Each member of a suite has
            a name, which may end in a dimension and an instance: `"spring"`, `"bbob_f3_5d_i7"`.
        **parameters: Parameters to change. A value may be text, such as "50".

    Returns:
        An instance of the problem.

    Example:
        >>> import lcaopt
        >>> lcaopt.get_problem("rastrigin_30d", instance=2)
        Classic(function='rastrigin', dimension=30, instance=2, shifted=True)
    """
    found: Any = spec
    if isinstance(spec, str | os.PathLike):
        name, written = split_parameters(os.fspath(spec))
        found, sizes = find_problem(name)
        parameters = sizes | written | parameters
        if inspect.isfunction(found):
            found, parameters = call_with(found, parameters), {}
    if is_pyomo(found):
        found = PROBLEMS.find("lcaopt.adapters.pyomo:from_pyomo")(found)
        if isinstance(spec, str) and found.name == "Pyomo model":
            found = replace(found, name=re.sub(r"^[^(]*:", "", spec))
    found = _instance(found, parameters)
    if _is_pymoo(found, "Problem"):
        return PROBLEMS.find("lcaopt.adapters.pymoo:from_pymoo")(found)  # type: ignore[no-any-return]
    if not isinstance(found, Problem):
        raise InputError(
            f"problem must be a subclass of lcaopt.Problem, got {spec!r}. Give a plain function to minimize; to "
            "benchmark or tune on it, call it in the kernel of such a class"
        )
    found._refresh()
    return found


def is_problem(value: object) -> bool:
    return isinstance(value, Problem | str) or _is_pymoo(value, "Problem") or is_pyomo(value)


def _is_pymoo(value: object, base: str) -> bool:
    module = sys.modules.get(f"pymoo.core.{base.lower()}")
    return module is not None and isinstance(value, getattr(module, base))


def _instance(found: Any, parameters: Mapping[str, Any]) -> Any:
    return with_parameters(found, parameters) if parameters or isinstance(found, type) else found
