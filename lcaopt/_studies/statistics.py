"""Tests on arrays of costs. Lower is better, infinity is the worst, and no result is ever NaN.

The p-values are SciPy's. Those that every study needs are written out here, since `scipy.stats` takes longer to import
than a small study takes to run.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lcaopt._support.constants import LEVEL

# Up to these sizes SciPy's tests are exact. Above them, they use the normal approximation.
_EXACT_RUNS = 8
_EXACT_PAIRS = 50
_EXACT_PAIRS_WITH_TIES = 13

_CONCLUSIVE_RUNS = 10_000  # for two samples that do not overlap, the p-value is 0 from this size on


class Test(NamedTuple):
    """A two-sided p-value, and an effect from 0 to 1 that is above one half when the first sample is better."""

    p: float
    effect: float


def tied_ranks(values: ArrayLike, tolerance: float = 0.0) -> np.ndarray:
    """Ranks from 1, shared by values that lie within `tolerance` of the lowest of their group."""
    distinct, position, counts = np.unique(np.asarray(values, dtype=float), return_inverse=True, return_counts=True)
    leaders = np.arange(len(distinct))
    for index in np.flatnonzero(distinct[1:] <= distinct[:-1] + tolerance) + 1:
        if distinct[index] <= distinct[leaders[index - 1]] + tolerance:
            leaders[index] = leaders[index - 1]
    sizes = np.bincount(leaders, weights=counts)
    return (np.cumsum(sizes) - (sizes - 1) / 2)[leaders][position]


def mann_whitney(a: ArrayLike, b: ArrayLike, tolerance: float = 0.0) -> Test:
    """Two independent samples. The effect is Vargha and Delaney's A: the chance that `a` beats `b`, ties halved."""
    a = np.asarray(a, dtype=float)
    b = np.asarray(b, dtype=float)
    ranks = tied_ranks(np.concatenate([a, b]), tolerance)
    if not len(a) or not len(b) or np.ptp(ranks) == 0:
        return Test(1.0, 0.5)
    pairs = len(a) * len(b)
    wins = float(ranks[len(a) :].sum()) - len(b) * (len(b) + 1) / 2
    if min(len(a), len(b)) <= _EXACT_RUNS and not _has_ties(ranks):
        from scipy import stats

        return Test(float(stats.mannwhitneyu(ranks[len(a) :], ranks[: len(a)]).pvalue), wins / pairs)
    variance = pairs * ranks.var() / (len(ranks) - 1)
    distance = abs(wins - pairs / 2) - 0.5  # with the correction for continuity
    return Test(_normal_p(distance, variance), wins / pairs)


def _has_ties(ranks: np.ndarray) -> bool:
    return len(np.unique(ranks)) < len(ranks)


def _normal_p(distance: float, variance: float) -> float:
    """The chance that a normal statistic lies at least this far from its mean, on either side."""
    return min(1.0, math.erfc(distance / math.sqrt(2 * variance)))


def welch(lead: float, deviations: tuple[float, float], counts: tuple[float, float]) -> Test:
    """Two samples of which only the moments are known. The mean of the first is lower by `lead`.

    The effect is what Vargha and Delaney's would be if both were normal.
    """
    from scipy import stats

    spread = math.hypot(*deviations)
    if lead == 0:
        return Test(1.0, 0.5)
    if spread <= 1e-150 * abs(lead):  # each is one value, so only the ranks say anything
        sizes = [int(min(count, _CONCLUSIVE_RUNS)) for count in counts]
        return mann_whitney(np.zeros(sizes[0]), np.full(sizes[1], lead))
    first, second = ((deviation / spread, count) for deviation, count in zip(deviations, counts, strict=True))
    result = stats.ttest_ind_from_stats(0.0, *first, lead / spread, *second, equal_var=False)
    return Test(float(result.pvalue), float(stats.norm.cdf(lead / spread)))


def runs_needed(tests: int, level: float) -> int:
    """The fewest runs with which one of this many Mann-Whitney tests can be significant after Holm's correction."""
    runs = 2
    while 2 * tests / math.comb(2 * runs, runs) >= level:
        runs += 1
    return runs


def advantages(a: ArrayLike, b: ArrayLike, tolerance: ArrayLike = 0.0) -> np.ndarray:
    """By how much each of `a` is lower than its partner in `b`: zero for a tie, and for two infinities."""
    a = np.asarray(a, dtype=float)
    b = np.asarray(b, dtype=float)
    difference = np.subtract(b, a, out=np.zeros_like(a), where=a != b)
    return np.where(np.abs(difference) <= np.asarray(tolerance), 0.0, difference)


def signed_rank(differences: np.ndarray) -> Test:
    """Wilcoxon's test that differences are centred on zero. The effect is the positive ones' share of the ranks."""
    differences = differences[differences != 0]
    if not len(differences):
        return Test(1.0, 0.5)
    ranks = tied_ranks(np.abs(differences))
    positive = ranks[differences > 0].sum()
    total = ranks.sum()
    effect = float(positive / total)
    distance = abs(positive - total / 2)
    if len(ranks) > (_EXACT_PAIRS_WITH_TIES if _has_ties(ranks) else _EXACT_PAIRS):
        return Test(_normal_p(distance, variance=np.sum(ranks**2) / 4), effect)
    chances = _chances_of_sums(ranks)
    sums = np.arange(len(chances)) / 2
    return Test(float(chances[np.abs(sums - total / 2) >= distance].sum()), effect)


def _chances_of_sums(ranks: np.ndarray) -> np.ndarray:
    """If each rank is taken on the toss of a coin, the chance that they add up to 0, 0.5, 1, 1.5 and so on."""
    chances = np.ones(1)
    for rank in ranks:
        gap = np.zeros(round(2 * rank))
        chances = (np.concatenate([chances, gap]) + np.concatenate([gap, chances])) / 2
    return chances


def wilcoxon(a: ArrayLike, b: ArrayLike, tolerance: ArrayLike = 0.0) -> Test:
    """Two paired samples. Tied pairs are left out."""
    return signed_rank(advantages(a, b, tolerance))


def holm(p_values: ArrayLike) -> np.ndarray:
    """P-values adjusted so that the chance of any false finding among them stays within the level."""
    p = np.asarray(p_values, dtype=float)
    order = np.argsort(p)
    adjusted = np.empty_like(p)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1.0)


def friedman(values: ArrayLike) -> tuple[float, float]:
    """Friedman's statistic and p-value, with a row for each problem and a column for each of 3 or more algorithms."""
    from scipy import stats

    ranks = np.array([tied_ranks(row) for row in np.asarray(values, dtype=float)])
    if np.ptp(ranks) == 0:
        return 0.0, 1.0
    result = stats.friedmanchisquare(*ranks.T)
    return max(0.0, float(result.statistic)), float(result.pvalue)


def nemenyi_distance(algorithms: int, problems: int, level: float = LEVEL) -> float:
    """The critical difference of mean ranks in Nemenyi's test."""
    from scipy import stats

    quantile = stats.studentized_range.ppf(1 - level, algorithms, np.inf) / np.sqrt(2)
    return float(quantile * np.sqrt(algorithms * (algorithms + 1) / (6 * problems)))
