"""The results table, with one row for each run."""

import json
import math

import pandas as pd

from lcaopt._support.measures import best_known_values, with_gaps, with_percents
from lcaopt.benchmark._running.plan import Cell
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
    runs = with_gaps(pd.DataFrame(rows, columns=[*facts, "run", "seed", *Outcome._fields]))[COLUMNS]
    in_percent = runs["problem"].isin({cell.problem for cell, _, _ in cells if cell.report_percent})
    if in_percent.any():
        runs = with_percents(runs, best_known_values(runs).where(in_percent))
    runs.attrs["settings"] = json.dumps(settings)  # as text, because pandas copies attrs at every step
    return runs
