"""The results table, one row a run."""

import json
import math

import pandas as pd

from lcaopt._support.measures import with_gaps
from lcaopt.benchmark._running.plan import Cell
from lcaopt.benchmark._running.work import Outcome

COLUMNS = ["problem", "algorithm", "run", "seed", "best", "gap", "evaluations", "seconds", "status", "violation"]
COLUMNS += ["error", "sense", "optimum", "scale", "family", "dimension", "budget", "x", "curve"]


def tabulate(cells: list[tuple[Cell, dict[int, Outcome]]], numbers: range, settings: dict[str, str]) -> pd.DataFrame:
    facts = ["problem", "algorithm", "sense", "optimum", "scale", "family", "dimension", "budget"]
    rows = []
    for cell, outcomes in cells:
        shared = [math.nan if (fact := getattr(cell, name)) is None else fact for name in facts]
        rows += [(*shared, run, cell.seed(run), *outcomes[run]) for run in numbers if run in outcomes]
    runs = with_gaps(pd.DataFrame(rows, columns=[*facts, "run", "seed", *Outcome._fields]))[COLUMNS]
    runs.attrs["settings"] = json.dumps(settings)  # as text, because pandas copies attrs at every step
    return runs
