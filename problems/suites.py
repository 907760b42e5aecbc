"""Named sets of problems to benchmark and tune on."""

import copy
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from numbers import Integral
from typing import Any

from lcaopt import InputError, Problem, get_problem
from lcaopt._studies.limits import MAX_PROBLEMS, require_size, stated_dimension
from lcaopt._support.checks import unknown
from lcaopt._support.names import known_spelling, split_parameters, split_sizes
from lcaopt._support.parameters import as_plain_data, parameter_fields, parameters_of, split_specs, with_parameters
from problems import _catalogue
from problems._discrete import DiscreteProblem

__all__ = ["SUITES", "select", "suite"]

SUITES = tuple(_catalogue.SUITES)

_Numbers = Iterable[int] | int | None
_Sizes = dict[str, list[int]]


def suite(name: str, *, dims: _Numbers = None, instances: _Numbers = None) -> list[Problem]:
    """The problems of a suite.

    Args:
        name: One of `SUITES`.
        dims: Problems of any size come in each of these dimensions. By default that is 10, but a competition's suite
            comes in all the dimensions of that competition.
        instances: Likewise for the problems that have instances. By default the first.

    Returns:
        The problems, each with its own name.

    Example:
        >>> from problems.suites import suite
        >>> [problem.name for problem in suite("classic", dims=[2, 5])][:3]
        ['sphere_2d', 'sphere_5d', 'ellipsoid_2d']
    """
    return select(name, None, dims, instances)


def select(
    suite: str | None = None,
    problems: str | Iterable[Any] | None = None,
    dims: _Numbers = None,
    instances: _Numbers = None,
) -> list[Problem]:
    """Choose problems as the commands do: some suites, and some single ones.

    Args:
        suite: One of `SUITES`, or several with commas.
        problems: Anything that `get_problem` takes, in a list or with commas, such as `"rastrigin_30d,spring"`.
        dims: Dimensions for the problems given as text that have a parameter `dimension`, and do not set it.
        instances: Likewise for the parameter `instance`.

    Returns:
        The problems of the suites and then the single ones, each once.
    """
    return select_for_runs(suite, problems, dims, instances, runs=0)


def select_for_runs(
    suite: str | None, problems: str | Iterable[Any] | None, dims: _Numbers, instances: _Numbers, *, runs: int
) -> list[Problem]:
    """`select`, which also refuses the choice if there is no room for this many `runs` on each problem."""
    sizes = {"dimension": _listed("dims", dims), "instance": _listed("instances", instances)}
    families = [family for name in split_specs(suite or "") for family in _members(name, sizes)]
    specs = split_specs(problems) if isinstance(problems, str) else problems or ()
    families += [_with_sizes(spec, sizes) for spec in specs]
    if not families:
        raise InputError(f"no problem was chosen; name some, or one of the suites {', '.join(SUITES)}")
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


def _members(name: str, sizes: _Sizes) -> list[tuple[Problem, _Sizes]]:
    """The problems of a suite, each with the sizes that apply to it."""
    known = known_spelling(name, SUITES)
    if known is None:
        raise unknown("suite", name, SUITES)
    chosen = _catalogue.SUITES[known]
    sizes = sizes | {"dimension": sizes["dimension"] or list(chosen.dims)}
    return [_with_sizes(member, sizes) for member in chosen.problems if member not in chosen.left_out]


def _with_sizes(spec: Any, sizes: _Sizes) -> tuple[Problem, _Sizes]:
    """The problem, and those of the sizes that apply to it."""
    problem = get_problem(spec)
    if not isinstance(spec, str):
        return problem, {}
    name, written = split_parameters(spec)
    _, in_name = split_sizes(name)
    free = set(parameter_fields(problem)) - set(written) - set(in_name)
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


def _told_apart(problems: list[Problem]) -> list[Problem]:
    """Drop repeats. Where different problems share a name, add to it the parameters in which they differ."""
    by_identity = {}
    for problem in problems:
        identity = (problem.name, type(problem), as_plain_data(parameters_of(problem)))
        by_identity[repr(identity)] = problem
    distinct = list(by_identity.values())
    by_name = defaultdict(list)
    for problem in distinct:
        if not isinstance(problem, DiscreteProblem):  # its tables would not fit in a name
            by_name[problem.name].append(problem)
    differing = {name: _differing_fields(group) for name, group in by_name.items() if len(group) > 1}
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
