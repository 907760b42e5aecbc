"""What the tables of a study call its problems and algorithms."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from lcaopt._support.checks import InputError
from lcaopt._support.names import is_pyomo
from lcaopt._support.parameters import split_specs

Specs = Iterable[Any] | Mapping[str, Any]


def label_problems(problems: Specs, get_problem: Callable[[Any], Any]) -> dict[str, Any]:
    """Problems by label: a mapping's own keys, or else each problem's name."""
    if isinstance(problems, Mapping):
        return _unique("problem", [(label, get_problem(spec)) for label, spec in problems.items()])
    resolved = [get_problem(spec) for spec in _listed(problems)]
    return _unique("problem", [(problem.name, problem) for problem in resolved])


def label_algorithms(algorithms: Specs, get_optimizer: Callable[[Any], Any]) -> dict[str, Any]:
    """Optimizers by label: a mapping's own keys, or else the shortest name that tells them apart."""
    if isinstance(algorithms, Mapping):
        return _unique("algorithm", [(label, get_optimizer(spec)) for label, spec in algorithms.items()])
    specs = _listed(algorithms)
    optimizers = [get_optimizer(spec) for spec in specs]
    short = [_short_label(spec) for spec in specs]
    labels = [label if short.count(label) == 1 else str(spec) for label, spec in zip(short, specs, strict=True)]
    return _unique("algorithm", list(zip(labels, optimizers, strict=True)))


def _listed(specs: Any) -> list[Any]:
    if isinstance(specs, str):
        return list(split_specs(specs))
    return list(specs) if isinstance(specs, Iterable) and not is_pyomo(specs) else [specs]


def _short_label(spec: Any) -> str:
    """A spec without its folder, file or module."""
    if not isinstance(spec, str | Path):
        return spec.__name__ if isinstance(spec, type) else type(spec).__name__
    text = str(spec).strip()
    if text.lower().endswith((".json", ".toml")):
        return Path(text).stem
    named = re.search(r":(\w+\s*(\(.*\))?)$", text)
    return named[1] if named else text


def _unique(kind: str, labelled: list[tuple[str, Any]]) -> dict[str, Any]:
    if not labelled:
        raise InputError(f"a study needs at least one {kind}, got none")
    label, count = Counter(str(label) for label, _ in labelled).most_common(1)[0]
    if count > 1:
        raise InputError(f"the {kind} {label!r} is given {count} times; give it once, or give each its own name")
    return {str(label): item for label, item in labelled}
