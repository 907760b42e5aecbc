"""Tests on arrays of costs. Lower is better, infinity is the worst, and no test's result is ever NaN.

The p-values are SciPy's, where it has the test. `scipy.stats` is slow to import, so that is put off.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lcaopt._support.constants import LEVEL

_EXACT_PAIRS_WITH_TIES = 13  # up to so many, SciPy tries all signs
_CONCLUSIVE_RUNS = 10_000  # for two samples that do not overlap, the p-value is 0 from this size on


class Test(NamedTuple):
    """A two-sided p-value, and an effect from 0 to 1 that is above one half when the first sample is better."""

    p: float
    effect: float


def tied_ranks(values: ArrayLike, tolerance: float = 0.0) -> np.ndarray:
    """Ranks from 1, shared by values within `tolerance` of the lowest of their group. SciPy has no tolerance."""
    distinct, position, counts = np.unique(np.asarray(values, dtype=float), return_inverse=True, return_counts=True)
    leaders = np.arange(len(distinct))
    for index in np.flatnonzero(distinct[1:] <= distinct[:-1] + tolerance) + 1:
        if distinct[index] <= distinct[leaders[index - 1]] + tolerance:
            leaders[index] = leaders[index - 1]
    sizes = np.bincount(leaders, weights=counts)
    return (np.cumsum(sizes) - (sizes - 1) / 2)[leaders][position]


def mann_whitney(a: ArrayLike, b: ArrayLike, tolerance: float = 0.0) -> Test:
    """Two independent samples. The effect is Vargha and Delaney's A: the chance that `a` beats `b`, ties halved."""
    from scipy import stats

    ranks = tied_ranks(np.concatenate([a, b]), tolerance)
    first, second = np.split(ranks, [np.size(a)])
    if not len(first) or not len(second) or np.ptp(ranks) == 0:
        return Test(1.0, 0.5)
    wins, p = stats.mannwhitneyu(second, first)
    return Test(float(p), float(wins) / (len(first) * len(second)))


def van_elteren(strata: Iterable[tuple[ArrayLike, ArrayLike]], tolerance: float = 0.0) -> Test:
    """Mann-Whitney's test over several pairs of samples, each ranked by itself. The p-value is the normal one.

    The effect is the mean of Vargha and Delaney's. With one value in each sample, this is the sign test.
    """
    lead = variance = 0.0
    effects = []
    for a, b in strata:
        m, n = np.size(a), np.size(b)
        centred = tied_ranks(np.concatenate([a, b]), tolerance) - (m + n + 1) / 2
        lead += centred[m:].sum() / (m + n + 1)
        variance += m * n * (centred**2).mean() / (m + n - 1) / (m + n + 1) ** 2
        effects.append(0.5 + centred[m:].sum() / (m * n))
    if variance == 0:
        return Test(1.0, 0.5)
    return Test(math.erfc(abs(lead) / math.sqrt(2 * variance)), float(np.mean(effects)))


def half_width(deviations: ArrayLike, counts: ArrayLike, level: float) -> float:
    """That of the confidence interval for the average of several samples' means, by Welch and Satterthwaite.

    It is NaN if a deviation is.
    """
    from scipy import stats

    sizes = np.asarray(counts, dtype=float)
    variances = np.square(deviations) / sizes
    total = variances.sum()
    if not 0 < total < math.inf:
        return float(total)
    freedom = 1 / ((variances / total) ** 2 / (sizes - 1)).sum()
    return float(stats.t.ppf(1 - level / 2, freedom) * math.sqrt(total) / len(sizes))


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
    from scipy import stats

    differences = differences[differences != 0]
    if not len(differences):
        return Test(1.0, 0.5)
    ranks = tied_ranks(np.abs(differences))
    signed = np.copysign(ranks, differences)
    if len(set(ranks)) < len(ranks) <= _EXACT_PAIRS_WITH_TIES:  # `wilcoxon` does the same, 20 times as slowly
        result = stats.permutation_test((signed,), np.sum, permutation_type="samples")
    else:
        result = stats.wilcoxon(signed)
    return Test(float(result.pvalue), float(ranks[differences > 0].sum() / ranks.sum()))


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
