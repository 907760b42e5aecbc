"""What a study consists of: labelled problems and algorithms, budgets and seeds."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from lcaopt import InputError, Problem
from lcaopt._studies.curves import checkpoints
from lcaopt._support.checks import choice, flag, number, whole
from lcaopt._support.constants import UNLIMITED
from lcaopt.benchmark._running.indicators import Indicators, indicators_of

Budget = int | Callable[[Problem], int]
Seconds = float | Callable[[Problem], float]
Runs = int | range | Callable[[Problem], int | range]

PROCESSOR_TIME = "processor time"  # among the settings of a study whose table has `cpu_seconds`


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
    report_percent: bool = False
    indicators: Indicators | None = None
    """For several objectives. A run's value is then its hypervolume."""
    max_time: float | None = None
    """Seconds. `budget` may then be `UNLIMITED`."""
    has_pilot: bool = False
    """Whether a pilot run finds the evaluations that fit in the time, for an optimizer that plans by them."""

    def counts(self, evaluations: int) -> np.ndarray:
        """Where the curve of a run with so many evaluations is kept. Under a time limit, each run has its own end."""
        return checkpoints(self.budget if self.max_time is None else max(1, evaluations))

    def seed(self, run: int) -> int:
        """A run's seed. It has 48 bits, so that a spreadsheet keeps every digit."""
        digest = hashlib.sha256(f"{self.study_seed}/{self.problem}/{run}".encode()).digest()
        return int.from_bytes(digest[:6], "big")


@dataclass(frozen=True, eq=False)
class Entry:
    """A cell with the objects that it takes to run it, and the numbers of its runs."""

    cell: Cell
    problem: Problem
    optimizer: Any
    runs: range


def plan(
    problems: dict[str, Problem],
    algorithms: dict[str, Any],
    runs: dict[str, range],
    max_evals: Budget,
    seed: int,
    max_time: Seconds | None = None,
) -> list[Entry]:
    """The grid, problem by problem, so that slow and fast algorithms alternate and progress is even."""
    seed = whole("seed", seed, at_least=0)
    entries = []
    for label, problem in problems.items():
        given = max_evals(problem) if callable(max_evals) else max_evals
        budget = whole("max_evals", given, at_least=1, at_most=UNLIMITED)
        seconds = None
        if max_time is not None:
            seconds = float(number("max_time", max_time(problem) if callable(max_time) else max_time, above=0))
        optimum = problem.optimum
        optimum = float(optimum) if optimum is not None and math.isfinite(optimum) else None
        scale = getattr(problem, "error_scale", None)
        family = getattr(problem, "family", label) if label == problem.name else label
        dimension = problem._space.dimension
        indicators = None
        if problem._senses is None:
            sense = choice(f"the sense of {label}", problem.sense, ("min", "max"))
        else:
            sense = "max"
            indicators, best_volume, usual_volume = indicators_of(problem, label)
            optimum = optimum or best_volume
            scale = scale or optimum or usual_volume
        in_percent = flag(f"report_percent of {label}", getattr(problem, "report_percent", False))
        for name, optimizer in algorithms.items():
            cell = Cell(
                label, name, sense, optimum, scale, family, dimension, budget, seed, in_percent, indicators, seconds
            )
            entries.append(Entry(cell, problem, optimizer, runs[label]))
    return entries


def run_numbers(problems: dict[str, Problem], runs: Runs) -> dict[str, range]:
    """The numbers of each problem's runs, by its label."""
    return {label: _numbers(runs(problem) if callable(runs) else runs) for label, problem in problems.items()}


def _numbers(runs: int | range) -> range:
    if not isinstance(runs, range):
        return range(1, whole("runs", runs, at_least=1, at_most=UNLIMITED) + 1)
    if not runs:
        raise InputError(f"runs must hold at least one run number, got {runs}")
    if max(abs(runs[0]), abs(runs[-1]), abs(runs[-1] - runs[0])) > UNLIMITED:
        raise InputError(f"run numbers must be at most {UNLIMITED} from zero and from each other, got {runs}")
    return runs
