"""Results by the size of the problems, and by the user's groups."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lcaopt._studies.measures import costs, gaps, references, scales, signs, summaries, valid
from lcaopt._studies.statistics import half_width
from lcaopt._support.constants import PRECISION

MOST_SIZES = 6  # more are joined into ranges
_LEAST_SHARE = 0.1  # of its scale; a best value below that may be on its way to 0, and gives no percents


class Grouping(NamedTuple):
    kind: str
    """Either size or group."""
    problems: dict[str, list[str]]
    """Those of each group, in the order in which the groups are shown."""


class GroupResults(NamedTuple):
    table: pd.DataFrame
    """group, algorithm, problems, mean rank, mean, and the interval's ends, low and high."""
    in_percent: bool
    """Whether the mean is of percents. Otherwise it is the geometric mean of the gaps."""
    is_over_runs: bool
    """Whether the intervals come from the spread of the runs. Otherwise they come from that of the problems."""


def groupings(runs: pd.DataFrame, problems: pd.Index) -> list[Grouping]:
    """The ways to divide these problems, of a table with pooled instances. A single size is no division."""
    runs = runs[runs["problem"].isin(problems)]
    found = []
    if "dimension" in runs:
        sizes = runs.groupby("problem", sort=False)["dimension"].first()
        if sizes.nunique() > 1:
            found.append(Grouping("size", _by_size(sizes.dropna())))
    if "group" in runs and not has_split_problems(runs):
        labels = runs.dropna(subset="group").drop_duplicates("problem")
        is_ordered = isinstance(labels["group"].dtype, pd.CategoricalDtype)
        members = labels.groupby("group", sort=is_ordered, observed=True)["problem"]
        if len(labels):
            found.append(Grouping("group", {str(name): list(own) for name, own in members}))
    return found


def has_split_problems(runs: pd.DataFrame) -> bool:
    """Whether a column `group` says something about runs or algorithms, and not about problems."""
    return "group" in runs and bool((runs.groupby("problem")["group"].nunique() > 1).any())


def _by_size(sizes: pd.Series) -> dict[str, list[str]]:
    distinct = np.sort(sizes.unique())
    groups = {}
    for part in np.array_split(distinct, min(MOST_SIZES, len(distinct))):
        span = f"{part[0]:.10g}" + (f" to {part[-1]:.10g}" if len(part) > 1 else "")
        groups[f"{span} variable{'s' * (span != '1')}"] = list(sizes.index[sizes.isin(part)])
    return groups


def group_results(runs: pd.DataFrame, grouping: Grouping, places: pd.DataFrame, level: float) -> GroupResults:
    """Each problem counts alike. Invalid runs are left out of the means, and a problem with no others leaves none."""
    percent = _percents(runs)
    with np.errstate(invalid="ignore"):
        values = np.log10(gaps(runs).clip(PRECISION)) if percent is None else percent
    values = pd.Series(np.where(valid(runs), values, np.nan), runs.index)
    cells = values.groupby([runs["algorithm"], runs["problem"]]).agg(["mean", "std", "count"])
    is_over_runs = bool((runs[~summaries(runs)].value_counts(["problem", "algorithm"]) > 1).any())
    rows = []
    for group, problems in grouping.problems.items():
        for algorithm in places.columns:
            own = cells.loc[algorithm].loc[problems]
            mean = own["mean"].mean(skipna=False)
            if is_over_runs:
                margin = half_width(own["std"], own["count"], level)
            else:
                margin = half_width([own["mean"].std()], [len(own)], level)
            rank = places.loc[problems, algorithm].mean()
            rows.append((group, algorithm, len(problems), rank, mean, mean - margin, mean + margin))
    table = pd.DataFrame(rows, columns=["group", "algorithm", "problems", "mean rank", "mean", "low", "high"])
    if percent is None:
        table[["mean", "low", "high"]] = 10 ** table[["mean", "low", "high"]].clip(-300, 300)
    return GroupResults(table, percent is not None, is_over_runs)


def _percents(runs: pd.DataFrame) -> np.ndarray | None:
    """Over the best known value, or None if some problem measures its gaps in another unit than that value."""
    stated = signs(runs) * runs["best_known"].to_numpy(float) if "best_known" in runs else np.full(len(runs), np.nan)
    best = np.where(np.isnan(stated), references(runs), stated)
    has_own_unit = (
        np.isnan(stated) & runs["optimum"].notna().to_numpy() & ~np.isclose(scales(runs), np.abs(best), atol=0)
    )
    is_near_zero = np.isnan(stated) & runs["optimum"].isna().to_numpy() & (np.abs(best) < _LEAST_SHARE * scales(runs))
    if (has_own_unit | is_near_zero | (best == 0)).any():
        return None
    return 100 * (costs(runs) - best) / np.abs(best)  # type: ignore[no-any-return]
