"""Which algorithm is better: tests on each problem, and across problems."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from lcaopt import InputError
from lcaopt._studies.measures import pooled_results, require_results_table, scales
from lcaopt._studies.statistics import advantages, friedman, holm, signed_rank, tied_ranks
from lcaopt._support.checks import number
from lcaopt._support.constants import LEVEL, PRECISION
from lcaopt.benchmark._analysis.cautions import cautions
from lcaopt.benchmark._analysis.group_winners import changes_of_winner
from lcaopt.benchmark._analysis.pooled_fronts import as_ranked
from lcaopt.benchmark._analysis.samples import Sample, Samples, beats, difference, samples_of, tolerance
from lcaopt.benchmark._analysis.verdict import verdict

Measure = Callable[[pd.Series], Any]


@dataclass(frozen=True, eq=False)
class Comparison:
    """The statistics of a study. In both tables each pair stands once, and `outcome` is that of `algorithm`.

    Attributes:
        tests: On each problem: problem, algorithm, rival, p (Mann-Whitney), p_holm, effect (Vargha-Delaney), outcome.
        pairs: Across problems: algorithm, rival, wins, ties, losses, p (Wilcoxon), p_holm, outcome.
        places: The rank of each algorithm (a column) on each problem (a row) for which all have results.
        ranks: Mean ranks, best first.
        friedman_p: Friedman's p-value. None with fewer than three algorithms or two problems.
        level: The significance level of the tests.
        verdict: The findings in plain sentences, and what cannot be concluded.
    """

    tests: pd.DataFrame
    pairs: pd.DataFrame
    places: pd.DataFrame
    ranks: pd.Series
    friedman_p: float | None
    level: float
    verdict: list[str]


def compare(runs: pd.DataFrame, *, level: float = LEVEL, precision: float = PRECISION) -> Comparison:
    """Test the differences between the algorithms of a study. Runs without a valid result rank last.

    Args:
        runs: A results table, from `run_study` or `load_runs`. The verdict says if the winner changes with the
            problems' size, or with a column `group`.
        level: The significance level of the tests.
        precision: Values closer than this, in units of the problem's scale, are ties.

    Returns:
        The tests, the ranks and the verdict.

    Example:
        >>> from lcaopt.benchmark import compare, run_study
        >>> runs = run_study(["sphere_2d"], ["de", "random"], runs=5, max_evals=2000, jobs=1)
        >>> compare(runs).verdict[0]
        'de is significantly better than random on sphere_2d (p = 0.0079).'
    """
    level = number("level", level, above=0, below=1)
    precision = number("precision", precision, at_least=0)
    require_results_table(runs)
    if runs.empty:
        raise InputError("the table holds no runs to compare")
    runs = pooled_results(as_ranked(runs))
    names = list(runs["algorithm"].unique())
    samples = samples_of(runs)
    wanted = list(combinations(names, 2))
    tests = compare_on_each(samples, wanted, level, precision)

    complete = _complete(samples, names)
    medians, means = _medians_and_means(complete, names)
    rows = [
        _places_by_mean([sample[name] for name in names], precision)
        if _has_summary(sample)
        else _places(medians.loc[problem], means.loc[problem], precision)
        for problem, sample in complete.items()
    ]
    places = pd.DataFrame(rows, index=list(complete), columns=names, dtype=float)
    friedman_p = friedman(places)[1] if len(names) > 2 and len(complete) > 1 else None
    pairs = _test_across_problems(wanted, [medians, means], _size_measure(runs), tests, complete, precision)
    differ = friedman_p is None or friedman_p < level
    pairs["outcome"] = _outcomes(differ & (pairs["p_holm"] < level), pairs.pop("effect"))
    ranks = places.mean().dropna().sort_values(kind="stable")
    remarks = changes_of_winner(runs, samples, places, level, precision) + cautions(samples, tests, level, precision)
    sentences = verdict(runs, tests, pairs, places, friedman_p, level, remarks)
    return Comparison(tests, pairs, places, ranks, friedman_p, level, sentences)


def compare_with_first(runs: pd.DataFrame, level: float, precision: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`tests` and `pairs` for the first algorithm against each other one, corrected for those comparisons only.

    They are chosen before the results are seen, so Friedman's test need not come first.
    """
    runs = pooled_results(runs)
    names = list(runs["algorithm"].unique())
    samples = samples_of(runs)
    wanted = [(names[0], rival) for rival in names[1:]]
    tests = compare_on_each(samples, wanted, level, precision)
    complete = _complete(samples, names)
    averages = _medians_and_means(complete, names)
    pairs = _test_across_problems(wanted, averages, _size_measure(runs), tests, complete, precision)
    pairs["outcome"] = _outcomes(pairs["p_holm"] < level, pairs.pop("effect"))
    return tests, pairs


def _complete(samples: Samples, names: list[str]) -> Samples:
    return {problem: sample for problem, sample in samples.items() if len(sample) == len(names)}


def _has_summary(sample: dict[str, Sample]) -> bool:
    return any(each.is_summary for each in sample.values())


def _medians_and_means(samples: Samples, names: list[str]) -> list[pd.DataFrame]:
    """On a problem with a printed mean, the means stand in for the medians."""
    medians = _averages(samples, names, np.median)
    means = _averages(samples, names, np.mean)
    printed = [problem for problem, sample in samples.items() if _has_summary(sample)]
    medians.loc[printed] = means.loc[printed]
    return [medians, means]


def _averages(samples: Samples, names: list[str], average: Callable[[np.ndarray], Any]) -> pd.DataFrame:
    """A row for each problem and a column for each algorithm."""
    rows = [[average(sample[name].costs) for name in names] for sample in samples.values()]
    return pd.DataFrame(rows, index=list(samples), columns=names, dtype=float)


def compare_on_each(samples: Samples, wanted: list[tuple[str, str]], level: float, precision: float) -> pd.DataFrame:
    """These pairs of algorithms on each problem, corrected for that problem's tests."""
    rows = []
    for problem, sample in samples.items():
        pairs = [(a, b) for a, b in wanted if a in sample and b in sample]
        results = [difference(sample[a], sample[b], precision) for a, b in pairs]
        adjusted = np.array([result.p for result in results])
        is_tested = ~np.isnan(adjusted)
        adjusted[is_tested] = holm(adjusted[is_tested])
        for pair, result, p_holm in zip(pairs, results, adjusted, strict=True):
            rows.append((problem, *pair, result.p, p_holm, result.effect))
    tests = pd.DataFrame(rows, columns=["problem", "algorithm", "rival", "p", "p_holm", "effect"])
    outcomes = _outcomes(tests["p_holm"] < level, tests["effect"])
    return tests.assign(outcome=np.where(tests["p"].isna(), "untested", outcomes))


def _places(medians: pd.Series, means: pd.Series, precision: float) -> np.ndarray:
    """Ranks by median. Means break ties, or an easy problem could not show that one algorithm misses more often."""
    return tied_ranks(tied_ranks(medians, precision) * 2 * len(means) + tied_ranks(means, precision))


def _places_by_mean(samples: list[Sample], precision: float) -> np.ndarray:
    """Ranks from all pairs, since a rounded mean may tie with two others that do not tie with each other."""
    wins = np.array([[beats(a, b, precision) for b in samples] for a in samples])
    return (len(samples) + 1 + wins.sum(axis=0) - wins.sum(axis=1)) / 2


def _size_measure(runs: pd.DataFrame) -> Measure:
    """What the size of a difference is measured on: orders of magnitude of the gap or, lacking optima, the values."""
    if runs["optimum"].notna().all():
        return lambda gaps: np.arcsinh(gaps / PRECISION)  # a logarithm that also takes gaps of zero and below
    units = pd.Series(scales(runs)).groupby(runs["problem"].to_numpy()).first()
    return lambda gaps: gaps * units[gaps.index]


def _test_across_problems(
    wanted: list[tuple[str, str]],
    averages: list[pd.DataFrame],
    measure: Measure,
    tests: pd.DataFrame,
    samples: Samples,
    precision: float,
) -> pd.DataFrame:
    """Each problem counts with the first of its `averages` in which the two algorithms are not tied."""
    counts = tests.value_counts(["algorithm", "rival", "outcome"]).to_dict()
    rows = []
    for a, b in wanted:
        tolerances = [tolerance(sample[a], sample[b], precision) for sample in samples.values()]
        decided = [advantages(average[a], average[b], tolerances) != 0 for average in averages]
        sizes = [advantages(measure(average[a]), measure(average[b])) for average in averages]
        result = signed_rank(np.select(decided, sizes, 0.0))
        wins, ties, losses = (counts.get((a, b, outcome), 0) for outcome in ("win", "tie", "loss"))
        rows.append((a, b, wins, ties, losses, result.p, result.effect))
    pairs = pd.DataFrame(rows, columns=["algorithm", "rival", "wins", "ties", "losses", "p", "effect"])
    return pairs.assign(p_holm=holm(pairs["p"]))


def _outcomes(significant: pd.Series, effect: pd.Series) -> np.ndarray:
    return np.where(significant, np.where(effect > 0.5, "win", "loss"), "tie")
