"""The parameters to tune and the values that each may take: from text, from a file, or as the optimizer declares."""

import dataclasses
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from lcaopt import LCA, InputError, Optimizer
from lcaopt._support.checks import number, unknown, whole
from lcaopt._support.constants import UNLIMITED
from lcaopt._support.decimals import doubt_about_list
from lcaopt._support.files import read_mapping
from lcaopt._support.parameters import convert, parameter_fields, split_specs, type_names, with_parameters
from tuning._taguchi.arrays import MAX_LEVELS

FactorValues = Iterable[str | float | None] | Mapping[str, float] | str | None
"""A factor's values as a user gives them."""
Domain = list[Any] | range | tuple[float, float]
"""These choices, these whole numbers, or any real number between two."""

FORMAT_VERSION = 1
MAX_LISTED = 100_000
PAPER_LEVELS: dict[str, list[Any]] = {
    "pc": [-1.0, 0.25, 0.6, 0.9],
    "retreat": [0.2, 0.5, 1.0, 1.5],
    "approach": [0.2, 0.5, 1.0, 1.5],
    "league_size": [10, 20, 30, 50],
}


def parse_factors(texts: Iterable[str]) -> dict[str, str | None]:
    """Options such as "pc=0.1,0.5", "pc=0:0.9" or "pc", by name."""
    factors: dict[str, str | None] = {}
    for text in texts:
        name, equals, values = (part.strip() for part in text.partition("="))
        if name in factors:
            raise InputError(f"the factor {name} is given twice; put its levels in one list, as in {name}=1,2,3")
        factors[name] = values if equals else None
    return factors


@dataclasses.dataclass(frozen=True)
class _AmbiguousLevels:
    """Levels whose commas may be decimal commas, unless the parameter takes only whole numbers."""

    levels: list[int]
    message: str


def read_factors(path: str | Path, *, encoding: str | None = None) -> dict[str, Any]:
    """The table `factors` of a TOML or JSON file, or the whole file if it has no such table."""
    doubts: dict[str, str] = {}
    factors = _factors_in(path, read_mapping(path, encoding=encoding, doubts=doubts))
    return {name: _AmbiguousLevels(given, doubts[name]) if name in doubts else given for name, given in factors.items()}


def _factors_in(path: str | Path, content: dict[str, Any]) -> dict[str, Any]:
    version = whole(f"the version of {path}", content.pop("version", 1), at_least=1)
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format {version}, and this lcaopt reads up to {FORMAT_VERSION}; upgrade lcaopt")
    if not isinstance(content.get("factors"), dict):
        return content
    factors = content.pop("factors")
    if content:
        raise InputError(f"{path} has {', '.join(content)} outside [factors]; move it there or take it out")
    return dict(factors)


def resolve(optimizer: Optimizer, factors: Mapping[str, Any] | None) -> dict[str, Domain]:
    """Each factor's domain, checked against the optimizer. Without `factors`, the ranges that it declares."""
    kind = type(optimizer).__name__
    declared = getattr(optimizer, "ranges", {})
    if factors is None:
        factors = dict.fromkeys(PAPER_LEVELS if type(optimizer) is LCA else declared)
    fields = parameter_fields(optimizer)
    if not fields:
        raise InputError(f"{kind} has no parameters to tune")
    if not isinstance(factors, Mapping) or not factors:
        raise InputError(f"there are no factors; give values for some of {', '.join(fields)}, or give {kind} `ranges`")
    domains = {}
    for name, given in factors.items():
        if name not in fields:
            raise unknown(f"{kind} parameter", name, fields)
        if given is None or (isinstance(given, dict) and not given):
            if name not in declared:
                raise InputError(f"{kind} declares no range for {name}; give its values, as in {name}=1,2,3")
            given = declared[name]
        domains[name] = _domain(fields[name], given, declared.get(name))
    _check_values(optimizer, domains)
    return domains


def _domain(field: dataclasses.Field[Any], given: Any, declared: Any) -> Domain:
    name = field.name
    if isinstance(given, _AmbiguousLevels):
        if not _takes_whole_numbers(field):
            raise InputError(given.message)
        given = given.levels
    is_comma_list = isinstance(given, str) and ";" not in given
    if is_comma_list and not _takes_whole_numbers(field) and (doubt := doubt_about_list(given)):
        raise InputError(f"{name} {doubt}, without the brackets")
    if isinstance(given, str) and re.search(r":(?![/\\])", given):  # not the colon of a path such as C:\data
        return _interval(field, given.split(":"), declared)
    if isinstance(given, str):
        given = [part.strip() for part in given.split(";")] if ";" in given else split_specs(given)
    if isinstance(given, Mapping):
        if not {"low", "high"} <= set(given) <= {"low", "high", "step"}:
            raise InputError(f"the range of {name} takes low, high and perhaps step, got {', '.join(map(str, given))}")
        return _interval(field, [given[key] for key in ("low", "high", "step") if key in given], declared)
    if isinstance(given, tuple) and len(given) == 2:
        ends = [_as_python(end) for end in given]
        if all(type(end) in (int, float) for end in ends):
            return _interval(field, ends, declared)
    if isinstance(given, range) and given[1:]:  # at least two numbers; len() overflows on a huge range
        return _checked_range(name, given if given.step > 0 else given[::-1])
    return _listed_levels(field, given)


def _as_python(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _takes_whole_numbers(field: dataclasses.Field[Any]) -> bool:
    return "int" in type_names(field) and "float" not in type_names(field)


def _listed_levels(field: dataclasses.Field[Any], given: Any) -> list[Any]:
    name = field.name
    if isinstance(given, np.ndarray):
        values = given.tolist()
    elif isinstance(given, Iterable):
        values = given
    else:
        values = [given]
    values = list(itertools.islice(values, MAX_LISTED + 1))
    if len(values) > MAX_LISTED:
        raise InputError(f"{name} may list at most {MAX_LISTED:,} levels; give a range, as in {name}=1:9")
    levels = [convert(field, _as_python(value)) for value in values]
    if len(levels) < 2:
        raise InputError(f"{name} needs at least two levels, got {given!r}; set a fixed value on the optimizer itself")
    for level in levels:
        if level is not None and not isinstance(level, str | int | float):
            raise InputError(f"a level of {name} must be a number, a word, true, false or none, got {level!r}")
    for level, count in Counter(levels).items():
        if count > 1:
            raise InputError(f"{name} has the level {level!r} twice; decimals take a point, as in 0.5")
    return levels


def _checked_range(name: str, numbers: range) -> range:
    if numbers[UNLIMITED:]:  # len() would overflow
        raise InputError(f"the range of {name} may hold at most {UNLIMITED} numbers; narrow it")
    return numbers


def _interval(field: dataclasses.Field[Any], parts: list[Any], declared: Any) -> Domain:
    name = field.name
    if len(parts) not in (2, 3):
        raise InputError(f"the range of {name} must be low:high or low:high:step, got {':'.join(parts)!r}")
    values = [convert(field, part) for part in parts]
    low, high, *step = values
    for value in values:
        number(f"each part of the range of {name}", value)
    if low >= high:
        raise InputError(f"the range of {name} must rise, got {low} to {high}")
    if _takes_whole_numbers(field):
        if not step:
            step = [declared.step if isinstance(declared, range) else 1]
        stride = whole(f"the step of {name}", step[0], at_least=1, at_most=whole(name, high) - whole(name, low))
        return _checked_range(name, range(int(low), int(high) + 1, stride))
    if step:
        raise InputError(f"only whole numbers take a step; list the levels of {name}, or leave the step out")
    return float(low), float(high)


def _check_values(optimizer: Optimizer, domains: dict[str, Domain]) -> None:
    """Refuse a value that the optimizer rejects, unless other values of the other factors make it valid."""
    samples = {
        name: [*domain[:2], domain[-1]] if isinstance(domain, range) else list(domain)
        for name, domain in domains.items()
    }
    all_first = {name: values[0] for name, values in samples.items()}
    all_last = {name: values[-1] for name, values in samples.items()}
    contexts = [{}, all_first, all_last]
    for name, values in samples.items():
        for value in values:
            errors = [rejection(optimizer, {**others, name: value}) for others in contexts]
            if all(errors):
                raise InputError(f"the factor {name} cannot be {value!r}: {errors[0]}")


def rejection(optimizer: Optimizer, parameters: Mapping[str, Any]) -> str:
    """Why the optimizer refuses these parameters; empty if it takes them."""
    try:
        with_parameters(optimizer, parameters)
    except (ValueError, TypeError, AssertionError) as error:
        return str(error) or type(error).__name__
    return ""


def is_logarithmic(interval: tuple[float, float]) -> bool:
    return 0 < 100 * interval[0] <= interval[1]


def spread(domain: Domain, count: int, *, declared: bool = False) -> list[Any]:
    """Levels for a design: `count` of them across a range, ends included, or the choices as they are."""
    if isinstance(domain, list) and (len(domain) <= MAX_LEVELS or not declared):
        return domain
    if not isinstance(domain, tuple):
        count = min(count, len(domain))
    whole("levels", count, at_most=MAX_LEVELS)
    if isinstance(domain, tuple):
        points = np.geomspace(*domain, count) if is_logarithmic(domain) else np.linspace(*domain, count)
        resolution = np.diff(points).min() / 100
        decimals = -int(np.floor(np.log10(resolution)))
        inner = [round(float(point), decimals) for point in points[1:-1]]
        return [domain[0], *inner, domain[1]]
    last = len(domain) - 1
    return [domain[min(round(index), last)] for index in np.linspace(0, last, count)]


def contains(domain: Domain, value: Any) -> bool:
    if isinstance(domain, tuple):
        return isinstance(value, int | float) and domain[0] <= value <= domain[1]
    if isinstance(domain, range):  # a range looks for anything but an int by trying every number
        return isinstance(value, Real) and value % 1 == 0 and int(value) in domain  # type: ignore[call-overload]
    return value in domain


def in_words(domain: Domain) -> str:
    if isinstance(domain, list):
        return ", ".join(map(str, domain))
    if isinstance(domain, range):
        return f"{domain[0]} to {domain[-1]} in steps of {domain.step}"
    return f"{domain[0]} to {domain[-1]}"
