"""The table of errors that the CEC competitions ask for."""

import numpy as np
import pandas as pd

from lcaopt._studies.measures import costs, references, summaries

NEGLIGIBLE = 1e-8  # by the competitions' rules, a smaller error is 0
STATISTICS = ["best", "worst", "median", "mean", "std"]
_NAME = r"^cec(?P<year>[0-9]{4})_f(?P<function>[0-9]{1,3})_(?P<dimension>[0-9]{1,6})d$"


def on_competitions(runs: pd.DataFrame) -> np.ndarray:
    """Which rows are on a competition's function, with its optimum known."""
    return (runs["problem"].str.match(_NAME) & runs["optimum"].notna()).to_numpy(bool)


def as_errors(runs: pd.DataFrame) -> pd.DataFrame:
    """The table with errors in the place of its values."""
    errors = costs(runs) - references(runs)
    is_negligible = np.where(summaries(runs), np.abs(errors), errors) < NEGLIGIBLE  # a printed mean may lie below
    return runs.assign(best=np.where(is_negligible, 0.0, errors), optimum=0.0, sense="min")


def competition_errors(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each competition, dimension, algorithm and function. Problems count by name, as `cec2017_f5_30d` does.

    `best`, `mean` and `std` are those of the `valid` runs. `worst` and `median` count the other runs as the worst.
    What cannot be computed is NaN, and so is a `budget` that is unknown or differs between the runs.
    """
    names = runs["problem"].str.extract(_NAME)
    chosen = on_competitions(runs) & ~summaries(runs)
    runs = runs[chosen]
    errors = as_errors(runs)["best"].to_numpy()
    measured = names[chosen].astype(int)
    measured = measured.assign(
        algorithm=pd.Categorical(runs["algorithm"], categories=runs["algorithm"].unique()),  # in the study's order
        budget=runs["budget"].to_numpy(),
        error=errors,
        valid_error=np.where(np.isfinite(errors), errors, np.nan),
    )
    table = measured.groupby(["year", "dimension", "algorithm", "function"], observed=True).agg(
        budget=("budget", lambda budgets: budgets.iloc[0] if budgets.nunique(dropna=False) == 1 else np.nan),
        runs=("error", "size"),
        valid=("valid_error", "count"),
        best=("error", "min"),
        worst=("error", "max"),
        median=("error", "median"),
        mean=("valid_error", "mean"),
        std=("valid_error", "std"),
    )
    return table.replace(np.inf, np.nan).reset_index().astype({"algorithm": str})
