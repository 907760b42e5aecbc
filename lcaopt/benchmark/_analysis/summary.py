"""Descriptive tables: by problem and algorithm, by algorithm, and by dimension."""

import numpy as np
import pandas as pd

from lcaopt._studies.measures import (
    costs,
    gaps,
    pooled_results,
    require_results_table,
    signs,
    summaries,
    targets_reached,
    valid,
)
from lcaopt._support.constants import SUCCESS


def summarize(runs: pd.DataFrame) -> pd.DataFrame:
    """Descriptive statistics of a study, in each problem's own sense.

    Args:
        runs: A results table, from `run_study` or `load_runs`.

    Returns:
        A row for each problem and algorithm. `best`, `mean` and `std` are those of the `valid` runs. `median`,
        `median_gap` and `success` (the share of runs within 1e-6 of the optimum) count the other runs as the worst.
        What cannot be computed is NaN.

    Example:
        >>> import pandas as pd
        >>> from lcaopt.benchmark import load_runs, summarize
        >>> table = pd.DataFrame({"problem": "F1", "algorithm": "Mine", "run": [1, 2, 3], "best": [1.0, 2.0, 6.0]})
        >>> summarize(load_runs(table))[["runs", "best", "mean", "median"]]
           runs  best  mean  median
        0     3   1.0   3.0     2.0
    """
    require_results_table(runs)
    measured = _measured(runs)
    summary = measured.groupby(["problem", "algorithm"], sort=False).agg(
        runs=("cost", "size"),
        valid=("value", "count"),
        best=("cost", "min"),
        mean=("value", "mean"),
        median=("cost", "median"),
        std=("value", "std"),
        median_gap=("gap", "median"),
        success=("success", "mean"),
        sign=("sign", "first"),
    )
    summary[["best", "median"]] = summary[["best", "median"]].mul(summary.pop("sign"), axis=0)
    if summaries(runs).any():
        printed = runs[summaries(runs)].set_index(["problem", "algorithm"])
        summary = summary.astype({"runs": "Int64", "valid": "Int64"})
        summary.loc[printed.index, ["best", "median", "median_gap"]] = np.nan
        summary.loc[printed.index, "std"] = printed["std"]
        for column in ("runs", "valid"):
            summary.loc[printed.index, column] = printed["count"].astype("Int64")
    return summary.replace([np.inf, -np.inf], np.nan).reset_index()


def overview(runs: pd.DataFrame) -> pd.DataFrame:
    """For each algorithm: its score and success rate over all problems, its cost in time, and its invalid runs."""
    measured = _measured(runs)
    by_problem = measured.groupby(["algorithm", "problem"], sort=False).agg(
        score=("score", "mean"), success=("success", "mean"), microseconds=("microseconds", "median")
    )
    table = by_problem.groupby("algorithm", sort=False).agg(
        {"score": "mean", "success": "mean", "microseconds": "median"}  # medians leave out the run that compiled
    )
    return table.assign(invalid=measured["value"].isna().groupby(measured["algorithm"]).sum())


def scores_by_dimension(runs: pd.DataFrame) -> pd.DataFrame:
    """The share of targets reached, averaged over the problems: by algorithm (rows) and dimension (columns)."""
    by_problem = _measured(runs).groupby(["algorithm", "dimension", "problem"])["score"].mean()
    return by_problem.groupby(["algorithm", "dimension"]).mean().unstack()


def _measured(runs: pd.DataFrame) -> pd.DataFrame:
    runs = pooled_results(runs)
    gap = gaps(runs)
    known = runs["optimum"].notna() & ~summaries(runs)
    evaluations = runs["evaluations"].where(runs["evaluations"] > 0)
    return runs[["problem", "algorithm", "dimension"]].assign(
        sign=signs(runs),
        cost=costs(runs),
        value=runs["best"].where(valid(runs)).to_numpy(),
        gap=np.where(known, gap, np.nan),
        success=np.where(known, gap <= SUCCESS, np.nan),
        score=np.where(known, targets_reached(gap), np.nan),
        microseconds=(1e6 * runs["seconds"] / evaluations).to_numpy(),
    )
