"""What a study consists of: labelled problems and algorithms, budgets and seeds."""

import hashlib
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lcaopt import InputError, Problem, get_optimizer, get_problem
from lcaopt._checks import choice, whole
from lcaopt._registry import split_specs

from ._limits import MAX_COUNT

Specs = Iterable[Any] | Mapping[str, Any]
Budget = int | Callable[[Problem], int]


@dataclass(frozen=True)
class Cell:
    """The facts that all runs of one algorithm on one problem share."""

    problem: str
    algorithm: str
    sense: str
    optimum: float | None
    scale: float | None
    family: str
    dimension: int
    budget: int
    study_seed: int

    def seed(self, run: int) -> int:
        """A run's seed. It has 48 bits, so that a spreadsheet keeps every digit."""
        digest = hashlib.sha256(f"{self.study_seed}/{self.problem}/{run}".encode()).digest()
        return int.from_bytes(digest[:6], "big")


@dataclass(frozen=True, eq=False)
class Entry:
    """A cell with the objects that it takes to run it."""

    cell: Cell
    problem: Problem
    optimizer: Any


def plan(problems: dict[str, Problem], algorithms: dict[str, Any], max_evals: Budget, seed: int) -> list[Entry]:
    """The grid, problem by problem, so that slow and fast algorithms alternate and progress is even."""
    seed = whole("seed", seed, at_least=0)
    entries = []
    for label, problem in problems.items():
        given = max_evals(problem) if callable(max_evals) else max_evals
        budget = whole("max_evals", given, at_least=1, at_most=MAX_COUNT)
        optimum = problem.optimum
        optimum = float(optimum) if optimum is not None and math.isfinite(optimum) else None
        scale = getattr(problem, "error_scale", None)
        family = getattr(problem, "family", label) if label == problem.name else label
        dimension = problem._space.dimension
        sense = choice(f"the sense of {label}", problem.sense, ("min", "max"))
        for name, optimizer in algorithms.items():
            cell = Cell(label, name, sense, optimum, scale, family, dimension, budget, seed)
            entries.append(Entry(cell, problem, optimizer))
    return entries


def run_numbers(runs: int | range) -> range:
    if not isinstance(runs, range):
        return range(1, whole("runs", runs, at_least=1, at_most=MAX_COUNT) + 1)
    if not runs:
        raise InputError(f"runs must hold at least one run number, got {runs}")
    if max(abs(runs[0]), abs(runs[-1]), abs(runs[-1] - runs[0])) > MAX_COUNT:
        raise InputError(f"run numbers must be at most {MAX_COUNT} from zero and from each other, got {runs}")
    return runs


def label_problems(problems: Specs) -> dict[str, Problem]:
    """Problems by label: a mapping's own keys, or else each problem's name."""
    if isinstance(problems, Mapping):
        return _unique("problem", [(label, get_problem(spec)) for label, spec in problems.items()])
    resolved = [get_problem(spec) for spec in _listed(problems)]
    return _unique("problem", [(problem.name, problem) for problem in resolved])


def label_algorithms(algorithms: Specs) -> dict[str, Any]:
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
    return list(specs) if isinstance(specs, Iterable) else [specs]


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
