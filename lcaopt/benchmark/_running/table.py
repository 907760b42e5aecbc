"""The results table, with one row for each run."""

import json
import math

import pandas as pd

from lcaopt._studies.measures import best_known_values, with_gaps, with_percents
from lcaopt._support.constants import UNLIMITED
from lcaopt.benchmark._running.indicators import Indicators
from lcaopt.benchmark._running.plan import PROCESSOR_TIME, Cell
from lcaopt.benchmark._running.work import Outcome

SCALAR_COLUMNS = [
    "problem",
    "algorithm",
    "run",
    "seed",
    "best",
    "gap",
    "evaluations",
    "seconds",
    "status",
    "violation",
    "error",
    "sense",
    "optimum",
    "scale",
    "family",
    "dimension",
    "budget",
]
COLUMNS = [*SCALAR_COLUMNS, "x", "curve"]


def tabulate(cells: list[tuple[Cell, range, dict[int, Outcome]]], settings: dict[str, str]) -> pd.DataFrame:
    facts = ["problem", "algorithm", "sense", "optimum", "scale", "family", "dimension", "budget"]
    rows = []
    for cell, numbers, outcomes in cells:
        stated = [getattr(cell, name) for name in facts]
        shared = [math.nan if fact is None else fact for fact in stated]
        rows += [(*shared, run, cell.seed(run), *outcomes[run]) for run in numbers if run in outcomes]
    whole = with_gaps(pd.DataFrame(rows, columns=[*facts, "run", "seed", *Outcome._fields]))
    by_problem = {cell.problem: cell.indicators for cell, _, _ in cells if cell.indicators}
    runs = _with_fronts(whole, by_problem) if by_problem else whole[COLUMNS]
    runs = _with_times(runs, whole["cpu_seconds"], [cell for cell, _, _ in cells], settings)
    in_percent = runs["problem"].isin({cell.problem for cell, _, _ in cells if cell.report_percent})
    if in_percent.any():
        runs = with_percents(runs, best_known_values(runs).where(in_percent))
    runs.attrs["settings"] = json.dumps(settings)  # as text, because pandas copies attrs at every step
    return runs


def _with_times(
    runs: pd.DataFrame, cpu_seconds: pd.Series, cells: list[Cell], settings: dict[str, str]
) -> pd.DataFrame:
    """The columns on time differ from one study to its repeat, so only a study that asks for them has them."""
    runs = runs.copy(deep=False)
    if PROCESSOR_TIME in settings:
        runs.insert(len(SCALAR_COLUMNS), "cpu_seconds", cpu_seconds)
    if limits := {cell.problem: cell.max_time for cell in cells if cell.max_time}:
        runs.insert(len(SCALAR_COLUMNS), "max_time", runs["problem"].map(limits))
        runs["budget"] = runs["budget"].mask(runs["budget"] == UNLIMITED)
    return runs


def _with_fronts(runs: pd.DataFrame, by_problem: dict[str, Indicators]) -> pd.DataFrame:
    pairs = zip(runs["problem"], runs["front"], strict=True)
    distances = [by_problem[problem].igd_plus(front) if problem in by_problem else math.nan for problem, front in pairs]
    runs = runs.assign(igd_plus=distances)[[*SCALAR_COLUMNS, "igd_plus", "x", "curve", "front"]]
    # Stores have this name for the indicators too.
    runs.attrs["yardsticks"] = json.dumps({problem: each._asdict() for problem, each in by_problem.items()})
    return runs


def indicators_by_problem(runs: pd.DataFrame) -> dict[str, Indicators]:
    """For each problem of a table that has several objectives."""
    stored = json.loads(runs.attrs.get("yardsticks", "{}")) if "front" in runs else {}
    present = set(runs["problem"])
    return {problem: Indicators(**fields) for problem, fields in stored.items() if problem in present}


def has_only_fronts(runs: pd.DataFrame) -> bool:
    return len(indicators_by_problem(runs)) == runs["problem"].nunique()
