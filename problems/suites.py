"""Named sets of problems to benchmark and tune on."""

import copy
import itertools
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from numbers import Integral
from typing import Any

from lcaopt import InputError, Problem, get_problem
from lcaopt._support.checks import unknown
from lcaopt._support.entry_points import installed
from lcaopt._support.limits import MAX_PROBLEMS, require_size, stated_dimension
from lcaopt._support.parameters import (
    as_plain_data,
    parameter_fields,
    parameters_of,
    parse_assignments,
    split_specs,
    with_parameters,
)
from lcaopt.adapters.ioh import BBOB
from problems.classic import FUNCTIONS, Classic
from problems.engineering import PressureVessel, SpeedReducer, Spring, WeldedBeam

__all__ = ["SUITES", "select", "suite"]

_ENGINEERING = {problem.name: problem for problem in (Spring(), WeldedBeam(), PressureVessel(), SpeedReducer())}
_BBOB = {f"bbob_f{number}": BBOB(number) for number in range(1, 25)}
_NAMED: dict[str, Problem] = {**{name: Classic(name) for name in FUNCTIONS}, **_ENGINEERING, **_BBOB}
_MEMBERS = {
    "papers": ("led", "lot", "perishable"),
    "classic": FUNCTIONS,
    "engineering": tuple(_ENGINEERING),
    "bbob": tuple(_BBOB),
}
SUITES = tuple(_MEMBERS)

_FULL_NAME = re.compile(r"(?P<name>\w+?)(_(?P<dimension>\d+)d)?(_i(?P<instance>\d+))?")

_Numbers = Iterable[int] | int | None
_Sizes = dict[str, list[int]]


def suite(name: str, *, dims: _Numbers = None, instances: _Numbers = None) -> list[Problem]:
    """The problems of one of the `SUITES`. Those of any size come in each of `dims` (10) and `instances` (1)."""
    return select(name, None, dims, instances)


def select(
    suite: str | None = None,
    problems: str | Iterable[Any] | None = None,
    dims: _Numbers = None,
    instances: _Numbers = None,
) -> list[Problem]:
    """The problems of `suite` (one name, or several with commas), then the single `problems`, each once.

    A single problem is a member of a suite, as in `"rastrigin"`, `"rastrigin_30d"` or `"rastrigin(shifted=false)"`, or
    anything that `get_problem` takes. `dims` and `instances` apply to the problems given as text that have a parameter
    `dimension` or `instance` and do not set it themselves.
    """
    return select_for_runs(suite, problems, dims, instances, runs=0)


def select_for_runs(
    suite: str | None, problems: str | Iterable[Any] | None, dims: _Numbers, instances: _Numbers, *, runs: int
) -> list[Problem]:
    """`select`, which also refuses the choice if there is no room for so many `runs` on each problem."""
    specs: list[Any] = []
    for name in split_specs(suite or ""):
        if name not in _MEMBERS:
            raise unknown("suite", name, SUITES)
        specs += _MEMBERS[name]
    if isinstance(problems, str):
        specs += split_specs(problems)
    elif problems:
        specs += problems
    if not specs:
        raise InputError(f"no problem was chosen; name some, or one of the suites {', '.join(SUITES)}")
    sizes = {"dimension": _listed("dims", dims), "instance": _listed("instances", instances)}
    families = [_with_sizes(spec, sizes) for spec in specs]
    _require_room(families, runs)
    chosen = [problem for family in families for problem in _expand(*family)]
    for option, field in (("dims", "dimension"), ("instances", "instance")):
        if sizes[field] and not any(field in parameter_fields(problem) for problem in chosen):
            raise InputError(f"{option} was given, but none of these problems has a parameter {field}; leave it out")
    return _told_apart(chosen)


def _listed(option: str, numbers: Any) -> list[int]:
    if numbers is None:
        return []
    listed = list(itertools.islice(numbers, MAX_PROBLEMS + 1)) if isinstance(numbers, Iterable) else [numbers]
    if not listed:
        raise InputError(f"{option} is empty; give at least one number, or leave it out")
    if len(listed) > MAX_PROBLEMS:
        raise InputError(f"{option} takes at most {MAX_PROBLEMS:,} numbers, and has more")
    return listed


def _with_sizes(spec: Any, sizes: _Sizes) -> tuple[Problem, _Sizes]:
    """The problem, and those of the sizes that apply to it."""
    if not isinstance(spec, str):
        return get_problem(spec), {}
    problem, settled = _find(spec.strip())
    free = set(parameter_fields(problem)) - settled
    return problem, {field: numbers for field, numbers in sizes.items() if numbers and field in free}


def _require_room(families: list[tuple[Problem, _Sizes]], runs: int) -> None:
    """Refuse a choice that is too large before its problems are built."""
    problems = variables = 0
    for problem, sizes in families:
        problems += math.prod(map(len, sizes.values()))
        dimensions = sizes.get("dimension") or [stated_dimension(problem) or 1]
        instances = len(sizes["instance"]) if "instance" in sizes else 1
        variables += instances * sum(int(size) for size in dimensions if isinstance(size, Integral))
    require_size(problems, variables, runs)


def _expand(problem: Problem, sizes: _Sizes) -> list[Problem]:
    expanded = [problem]
    for field, numbers in sizes.items():
        expanded = [with_parameters(each, {field: number}) for each in expanded for number in numbers]
    return expanded


def _find(spec: str) -> tuple[Problem, set[str]]:
    """The problem, and the parameters that its text sets."""
    head, _, tail = spec.partition("(")
    parts = _FULL_NAME.fullmatch(head.strip())
    if parts and parts["name"] in _NAMED and tail[-1:] in ("", ")"):
        parameters = {field: parts[field] for field in ("dimension", "instance") if parts[field]}
        parameters |= parse_assignments(split_specs(tail[:-1]))
        return with_parameters(_NAMED[parts["name"]], parameters), set(parameters)
    if head in _MEMBERS:
        raise InputError(f"{head!r} is a suite, not a single problem; give it as the suite")
    if parts and ":" not in spec and head.strip() not in installed("problem"):
        raise unknown("problem", head.strip(), [*installed("problem"), *_NAMED])
    return get_problem(spec), set(re.findall(r"(\w+)\s*=", tail))


def _told_apart(problems: list[Problem]) -> list[Problem]:
    """Drop repeats. Where different problems share a name, add to it the parameters in which they differ."""
    by_identity = {}
    for problem in problems:
        identity = (problem.name, type(problem), as_plain_data(parameters_of(problem)))
        by_identity[repr(identity)] = problem
    distinct = list(by_identity.values())
    namesakes = defaultdict(list)
    for problem in distinct:
        namesakes[problem.name].append(problem)
    differing = {name: _differing_fields(group) for name, group in namesakes.items() if len(group) > 1}
    named = [_renamed(each, differing[each.name]) if each.name in differing else each for each in distinct]
    for name, count in Counter(problem.name for problem in named).items():
        if count > 1:
            raise InputError(f"{count} different problems are called {name!r}; give each its own `name`")
    return named


def _differing_fields(problems: list[Problem]) -> set[str]:
    parameters = [parameters_of(problem) for problem in problems]
    fields = {field for own in parameters for field in own}
    return {field for field in fields if len({repr(own.get(field)) for own in parameters}) > 1}


def _renamed(problem: Problem, fields: set[str]) -> Problem:
    differences = [f"{field}={value}" for field, value in parameters_of(problem).items() if field in fields]
    renamed = copy.copy(problem)
    vars(renamed)["name"] = f"{problem.name}({', '.join(differences)})" if differences else problem.name
    return renamed
