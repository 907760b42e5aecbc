"""The measures that are read off a results table: gaps, targets and scales."""

import json
import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from lcaopt._studies.curves import checkpoints
from lcaopt._support.checks import InputError
from lcaopt._support.constants import EASIEST_TARGET, HARDEST_TARGET, PRECISION, TARGET_COUNT
from lcaopt._support.wording import listed, power_of_ten

TARGETS = 10.0 ** np.linspace(math.log10(HARDEST_TARGET), math.log10(EASIEST_TARGET), TARGET_COUNT)
TARGET_SPAN = f"from {power_of_ten(EASIEST_TARGET)} down to {power_of_ten(HARDEST_TARGET)}"
_ROUNDING = 1e-12  # the share by which one sum can differ from itself, when it is added up in another order
_LARGEST_GAP = 1e12  # in an average over the run, where the gap is infinite before the first feasible point
_NEEDED_COLUMNS = ("problem", "algorithm", "best", "status", "sense", "optimum", "scale", "family")


def require_results_table(runs: object) -> None:
    remedy = "runs must be a results table from run_study or load_runs"
    if not isinstance(runs, pd.DataFrame):
        raise InputError(f"{remedy}, got {runs!r:.80}")
    if missing := [name for name in _NEEDED_COLUMNS if name not in runs]:
        raise InputError(f"{remedy}, and this one lacks {listed(missing)}; read a file of your own with load_runs")


def settings_of(runs: pd.DataFrame) -> dict[str, str]:
    return dict(json.loads(runs.attrs.get("settings", "{}")))


def with_gaps(runs: pd.DataFrame) -> pd.DataFrame:
    """The table with its `gap` column, and the usual `scale` where the problem names none.

    A run may beat the optimum, if that is only the best known value or equalities have a tolerance. Its gap is 0.
    """
    size = np.maximum(1.0, runs["optimum"].abs())
    shortfall = signs(runs) * (runs["best"] - runs["optimum"])
    gap = shortfall.clip(lower=0.0).abs() / size  # abs, because a maximum that is met exactly gives -0.0
    return runs.assign(gap=gap, scale=runs["scale"].fillna(size))


def best_known_values(runs: pd.DataFrame) -> pd.Series:
    """For each run, its problem's optimum, or else the best value of any run on that problem."""
    seen = (signs(runs) * runs["best"]).groupby(runs["problem"]).transform("min")
    return runs["optimum"].fillna(signs(runs) * seen)


def percents(runs: pd.DataFrame) -> pd.Series:
    """By how many percent each run falls short of `best_known`. Negative if it is better, and NaN if that is zero."""
    shortfall = signs(runs) * (runs["best"] - runs["best_known"])
    share = shortfall / runs["best_known"].abs().replace(0.0, np.nan)
    return 100 * share.mask(share.abs() < _ROUNDING, 0.0).where(valid(runs))


def with_percents(runs: pd.DataFrame, best_known: pd.Series) -> pd.DataFrame:
    """The table with `best_known` and `percent` after its other columns of single values."""
    runs = runs.assign(best_known=best_known)
    runs["percent"] = percents(runs)
    arrays = [name for name in ("x", "curve", "front") if name in runs]
    return runs[[*runs.columns.drop(arrays), *arrays]]


def groups(runs: pd.DataFrame, column: str) -> Iterator[tuple[str, np.ndarray]]:
    """Each value of a column with the positions of its rows, in order of first appearance."""
    rows_by_value = runs.groupby(column, sort=False).indices
    return iter(sorted(rows_by_value.items(), key=lambda group: group[1][0]))


def signs(runs: pd.DataFrame) -> np.ndarray:
    return np.where(np.asarray(runs["sense"]) == "max", -1.0, 1.0)


def valid(runs: pd.DataFrame) -> np.ndarray:
    return np.asarray(runs["status"]) == "ok"


def summaries(runs: pd.DataFrame) -> np.ndarray:
    """Which rows are not runs but means of several, as a paper prints them."""
    return runs["is_summary"].to_numpy(bool) if "is_summary" in runs else np.zeros(len(runs), bool)


def costs(runs: pd.DataFrame) -> np.ndarray:
    """Each run's result, lower being better in either sense. A run without a valid result costs infinity."""
    return np.where(valid(runs), signs(runs) * runs["best"].to_numpy(float), np.inf)


def references(runs: pd.DataFrame) -> np.ndarray:
    """For each run, the cost to aim at: the optimum, or the best seen on that problem where that is unknown."""
    known = signs(runs) * runs["optimum"].to_numpy(float)
    if not np.isnan(known).any():
        return known
    seen = pd.Series(costs(runs)).groupby(runs["problem"].to_numpy()).transform("min").to_numpy()
    seen = np.where(np.isfinite(seen), seen, 0.0)
    return np.where(np.isnan(known), seen, known)


def scales(runs: pd.DataFrame) -> np.ndarray:
    """For each run, the unit in which ties, successes and targets are measured."""
    stated = runs["scale"].to_numpy(float)
    unknown = np.isnan(stated)
    if not unknown.any():
        return stated
    usual = np.maximum(1.0, np.abs(references(runs)))
    return np.where(unknown, usual, stated)


def gaps(runs: pd.DataFrame) -> np.ndarray:
    """How far each run falls short of its reference, in units of scale: never negative, infinite if not valid."""
    return np.maximum(0.0, (costs(runs) - references(runs)) / scales(runs))


def anchored(runs: pd.DataFrame) -> pd.DataFrame:
    """The table with references and scales written in, so that any part of it is measured as the whole is."""
    return runs.assign(optimum=signs(runs) * references(runs), scale=scales(runs))


def time_limits(runs: pd.DataFrame) -> pd.Series:
    """Each run's limit in seconds, or NaN."""
    return runs["max_time"] if "max_time" in runs else pd.Series(np.nan, runs.index)


def with_spent_budgets(runs: pd.DataFrame) -> pd.DataFrame:
    """The table with `budget` as the count at which each curve ends: under a time limit, the run's own evaluations."""
    is_timed = time_limits(runs).notna()
    if not is_timed.any():
        return runs
    return runs.assign(budget=runs["budget"].mask(is_timed, runs["evaluations"].clip(lower=1)).astype(np.int64))


def gaps_at(runs: pd.DataFrame, counts: np.ndarray) -> np.ndarray:
    """Gaps by run (rows) and count of evaluations (columns): infinite before the first feasible point."""
    values = np.empty((len(runs), len(counts)))
    curves = runs["curve"].to_numpy()
    for budget, rows in groups(runs, "budget"):
        latest = np.searchsorted(checkpoints(int(budget)), counts, side="right") - 1
        values[rows] = np.stack(curves[rows])[:, latest]
    values *= signs(runs)[:, None]
    values -= references(runs)[:, None]
    values /= scales(runs)[:, None]
    values[~np.isfinite(values) | ~valid(runs)[:, None]] = np.inf
    return np.maximum(values, 0.0, out=values)


def anytime_gaps(runs: pd.DataFrame) -> np.ndarray:
    """Each run's gap, clipped and averaged over its budget on a logarithmic scale. Infinite if not valid."""
    runs = anchored(with_spent_budgets(runs))
    means = np.empty(len(runs))
    for budget, rows in groups(runs, "budget"):
        counts = checkpoints(int(budget))
        logs = np.log10(gaps_at(runs.iloc[rows], counts).clip(PRECISION, _LARGEST_GAP))
        means[rows] = np.trapezoid(logs, counts) / (counts[-1] - 1) if len(counts) > 1 else logs[:, 0]
    return np.where(valid(runs), 10.0**means, np.inf)


def targets_reached(gap: np.ndarray) -> np.ndarray:
    """The share of the targets that each gap meets."""
    return 1.0 - np.searchsorted(TARGETS, gap, side="left") / len(TARGETS)


def pool_instances(runs: pd.DataFrame) -> pd.DataFrame:
    """The table with the instances of a family as runs of one problem, their values measured from their optima.

    Instances of one function are repeats, not independent problems, and the tests must not count them as such.
    """
    is_instance = (runs["family"] != runs["problem"]) & runs["optimum"].notna()
    if not is_instance.any():
        return runs
    in_family = runs["family"].isin(runs["family"][is_instance].unique())  # one instance may have the family's name
    member = (in_family & runs["optimum"].notna()).to_numpy()
    offset = np.where(member, runs["optimum"], 0.0)
    pooled = runs.assign(
        problem=np.where(member, runs["family"], runs["problem"]),
        best=runs["best"] - offset,
        optimum=runs["optimum"] - offset,
    )
    if "curve" in runs:
        pooled["curve"] = [curve - shift for curve, shift in zip(runs["curve"], offset, strict=True)]
    return pooled


def pooled_results(runs: pd.DataFrame) -> pd.DataFrame:
    """`pool_instances` without the points and the curves, which are slow to copy."""
    return pool_instances(runs.drop(columns=["x", "curve"], errors="ignore"))
