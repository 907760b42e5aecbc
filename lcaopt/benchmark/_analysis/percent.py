"""The percent over the best known value, in which the literature on schedules, tours and subsets gives its results."""

import numpy as np
import pandas as pd

from lcaopt._studies.measures import percents, time_limits
from lcaopt._support.wording import counted, listed
from lcaopt._tables.formatting import CaptionedTable

MOST_RECORDS = 5  # that the verdict names one by one


def has_percents(runs: pd.DataFrame) -> bool:
    return "best_known" in runs and not _measured(runs).empty


def percent_tables(runs: pd.DataFrame, algorithms: list[str]) -> list[CaptionedTable]:
    """The mean run and the best run, each with a row for each problem and a column for each of the `algorithms`."""
    measured = _measured(runs)
    best_known = measured.groupby("problem", sort=False)["best_known"].first()
    by_cell = measured.groupby(["problem", "algorithm"])["percent"]
    formats = dict.fromkeys(algorithms, ".2f") | {"best known": ".10g"}
    tables = []
    for run, cells in (("mean", by_cell.mean()), ("best", by_cell.min())):
        table = cells.unstack().reindex(index=best_known.index, columns=algorithms)
        title = f"Percent over the best known value: the {run} of the runs"
        caption = " ".join([f"{title}.", *_notes(measured)])
        tables.append(CaptionedTable(f"percent_{run}", _framed(table, best_known), formats, title, caption))
    return tables


def percent_verdict(runs: pd.DataFrame) -> list[str]:
    measured = _measured(runs)
    return _records(measured) + _own_best_values(measured)


def _records(measured: pd.DataFrame) -> list[str]:
    """A sentence for each problem on which a run has beaten the best known value."""
    better = measured[measured["percent"] < 0].sort_values("percent", kind="stable")
    sentences = []
    for problem, own in better.groupby("problem", sort=False):
        first = own.iloc[0]
        sentences.append(
            f"{counted(len(own), 'run')} beat the best known value of {problem}, {first['best_known']:.10g}, so the "
            f"percent is negative. The best is {first['best']:.10g}, in run {first['run']} of {first['algorithm']}."
        )
    if len(sentences) > MOST_RECORDS:
        others = better["problem"].unique()[MOST_RECORDS:]
        sentences[MOST_RECORDS:] = [f"The best known value was also beaten on {listed(others)}."]
    return sentences


def _measured(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs on the problems that have a best known value, unless that is zero."""
    chosen = runs[runs["best_known"].abs() > 0]
    return chosen.assign(percent=percents(chosen))


def _framed(table: pd.DataFrame, best_known: pd.Series) -> pd.DataFrame:
    """The table with its problems and their best known values in front, and with their average below."""
    problems = list(best_known.index)
    values = list(best_known)
    rows = table.to_numpy()
    if len(problems) > 1:
        problems.append("average")
        values.append(np.nan)
        rows = np.vstack((rows, rows.mean(axis=0)))
    framed = pd.DataFrame(rows, columns=list(table.columns))
    framed.insert(0, "problem", problems, allow_duplicates=True)
    framed.insert(1, "best known", values, allow_duplicates=True)
    return framed


def _own_best_values(measured: pd.DataFrame) -> list[str]:
    """Names the problems whose best known value is only the best of these runs.

    Only a study sets such a value, and its runs have a budget. In a table from elsewhere, the value was stated.
    """
    by_problem = measured[measured["budget"].notna() | time_limits(measured).notna()].groupby("problem", sort=False)
    is_own = by_problem["optimum"].first().isna() & (by_problem["percent"].min() == 0)
    if not is_own.any():
        return []
    return [f"No optimum is stated for {listed(is_own.index[is_own], most=3)}, so the best value seen stands in."]


def _notes(measured: pd.DataFrame) -> list[str]:
    notes = []
    if (measured["sense"] == "max").any():
        notes.append("Where the value is maximised, it is the percent under it.")
    notes += _own_best_values(measured)
    if (measured["percent"] < 0).any():
        notes.append("A negative percent is better than the best known value.")
    if measured["percent"].isna().any():
        notes.append("Runs without a valid result are left out.")
    return notes
