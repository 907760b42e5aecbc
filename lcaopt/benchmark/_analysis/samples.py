"""The results of one algorithm on one problem, and the test between two such samples."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from lcaopt._studies.measures import costs, groups, references, scales, summaries
from lcaopt._studies.statistics import Test, mann_whitney, welch

UNTESTED = Test(math.nan, 0.5)


class Sample(NamedTuple):
    """Costs, measured from the problem's reference in units of its scale. A printed summary has only its mean."""

    costs: np.ndarray
    deviation: float
    size: float
    is_summary: bool = False
    rounding: float = 0.0
    """By how much a printed mean may be off."""


Samples = dict[str, dict[str, Sample]]
"""By problem and algorithm."""


def samples_of(runs: pd.DataFrame) -> Samples:
    units = scales(runs)
    values = (costs(runs) - references(runs)) / units
    is_summary = summaries(runs)

    def sample(rows: np.ndarray) -> Sample:
        if not is_summary[rows[0]]:
            has_spread = len(rows) > 1 and np.isfinite(values[rows]).all()
            with np.errstate(over="ignore"):
                return Sample(values[rows], values[rows].std(ddof=1) if has_spread else math.nan, len(rows))
        row = runs.iloc[rows[0]]
        unit = units[rows[0]]
        return Sample(values[rows], row["std"] / unit, row["count"], True, _rounding(row["best"]) / unit)

    return {
        problem: {name: sample(rows[own]) for name, own in groups(runs.iloc[rows], "algorithm")}
        for problem, rows in groups(runs, "problem")
    }


def _rounding(value: float) -> float:
    """Half a unit in the last digit. At least three digits are taken to have been printed."""
    if value == 0 or not math.isfinite(value):
        return 0.0
    decimals = next(count for count in range(2, 18) if float(f"{value:.{count}e}") == value)
    return 0.5 * 10.0 ** (math.floor(math.log10(abs(value))) - decimals)


def difference(a: Sample, b: Sample, precision: float) -> Test:
    """Mann-Whitney's test, or Welch's if one is a summary. That needs both deviations and both counts."""
    if not (a.is_summary or b.is_summary):
        return mann_whitney(a.costs, b.costs, precision)
    lead = float(b.costs.mean()) - float(a.costs.mean())
    if not (math.isfinite(lead + a.deviation + b.deviation) and a.size > 1 and b.size > 1):
        return UNTESTED
    certain = max(0.0, abs(lead) - a.rounding - b.rounding)
    certain_lead = math.copysign(certain, lead) if certain > precision else 0.0
    return welch(certain_lead, (a.deviation, b.deviation), (a.size, b.size))


def tolerance(a: Sample, b: Sample, precision: float) -> float:
    """Up to this difference, the two means are a tie."""
    return max(precision, a.rounding, b.rounding)


def beats(a: Sample, b: Sample, precision: float) -> bool:
    """Whether the mean of `a` is better than that of `b`, by more than a tie."""
    return bool(a.costs.mean() + tolerance(a, b, precision) < b.costs.mean())
