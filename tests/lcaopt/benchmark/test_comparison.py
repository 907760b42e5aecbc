import numpy as np
import pandas as pd
import pytest
from scipy import stats

from lcaopt import InputError
from lcaopt._studies.curves import checkpoints
from lcaopt._studies.measures import anytime_gaps, gaps, targets_reached
from lcaopt._studies.statistics import holm
from lcaopt.benchmark import compare, run_study, summarize
from lcaopt.benchmark._analysis.findings import analyse
from lcaopt.benchmark._analysis.summary import scores_by_dimension
from lcaopt.benchmark._reporting.figures import cliques
from problems.suites import suite


def table(results, **columns):
    """A results table from {algorithm: [[value for each run] for each problem]}. NaN is a failed run."""
    rows = [
        (f"p{problem}", name, run, value)
        for name, problems in results.items()
        for problem, values in enumerate(problems)
        for run, value in enumerate(values)
    ]
    runs = pd.DataFrame(rows, columns=["problem", "algorithm", "run", "best"])
    usual = {"sense": "min", "optimum": np.nan, "scale": np.nan, "family": runs["problem"], "error": ""}
    usual |= {"status": np.where(runs["best"].isna(), "failed", "ok"), "evaluations": 1, "seconds": 1.0, "dimension": 2}
    return runs.assign(**usual | columns)


def noisy(means, problems=12, runs=9):
    rng = np.random.default_rng(0)
    return {name: rng.normal(mean, 1, (problems, runs)) for name, mean in means.items()}


def test_a_whole_comparison_agrees_with_scipy():
    results = noisy({"a": 0, "b": 0.1, "c": 2})
    comparison = compare(table(results))
    medians = {name: np.median(values, axis=1) for name, values in results.items()}
    pairs = [("a", "b"), ("a", "c"), ("b", "c")]

    assert comparison.friedman_p == pytest.approx(stats.friedmanchisquare(*medians.values()).pvalue)
    assert list(comparison.ranks[["a", "b", "c"]]) == list(stats.rankdata([*medians.values()], axis=0).mean(axis=1))
    across = [stats.wilcoxon(medians[a], medians[b]).pvalue for a, b in pairs]
    assert list(comparison.pairs["p_holm"]) == pytest.approx(holm(across))
    assert list(comparison.pairs["outcome"]) == ["tie", "win", "win"]
    each = np.array(
        [holm([stats.mannwhitneyu(results[a][p], results[b][p]).pvalue for a, b in pairs]) for p in range(12)]
    )
    assert list(comparison.tests["p_holm"]) == pytest.approx(each.ravel())
    assert comparison.pairs["wins"][1] == (each[:, 1] < 0.05).sum()
    assert cliques(comparison) == [(0, 1)]
    assert any(sentence.startswith("a is significantly better than c") for sentence in comparison.verdict)


def test_with_known_optima_differences_count_by_orders_of_magnitude():
    a = 10.0 ** np.array([-6, -5, -5, -4, -3, -6, -4, 3.1])
    b = 10.0 ** np.array([-1, -3, -2, 0, -2, 0, 3, 3.0])
    comparison = compare(table({"a": a[:, None], "b": b[:, None]}, optimum=0.0))
    assert comparison.pairs["p"][0] == pytest.approx(stats.wilcoxon(np.log(a), np.log(b)).pvalue)
    assert comparison.pairs["p"][0] < stats.wilcoxon(a, b).pvalue


def test_higher_is_better_when_maximising():
    runs = table(noisy({"low": 0, "high": 5}), sense="max")
    assert compare(runs).verdict[1].startswith("high is significantly better than low")
    first = summarize(runs).iloc[0]
    values = runs["best"][:9]
    assert list(first[["best", "mean", "median", "std"]]) == pytest.approx(
        [values.max(), values.mean(), values.median(), values.std()]
    )


def test_an_algorithm_that_misses_more_often_loses_although_the_medians_tie():
    runs = table({"sure": [[0, 0, 0, 0, 0]] * 8, "shaky": [[0, 0, 0, 0, p + 1] for p in range(8)]}, optimum=0.0)
    assert list(compare(runs).pairs["outcome"]) == ["win"]


@pytest.mark.parametrize("status", ["failed", "infeasible", "not finite"])
@pytest.mark.parametrize("sense", ["min", "max"])
def test_invalid_runs_rank_last_whatever_their_values(status, sense):
    sign = 1 if sense == "min" else -1
    runs = table(noisy({"cheat": -100 * sign, "honest": 0}), sense=sense, optimum=-50.0 * sign)
    runs.loc[(runs["algorithm"] == "cheat") & (runs["run"] > 1), "status"] = status
    comparison = compare(runs)
    assert comparison.ranks.to_dict() == {"honest": 1.0, "cheat": 2.0}
    assert "cheat: 84 of 108 runs" in comparison.verdict[-1]
    cheat = summarize(runs).iloc[0]
    assert (cheat["valid"], cheat["success"]) == (2, 2 / 9)
    assert np.isnan(cheat["median"])


@pytest.mark.parametrize(
    ("results", "words"),
    [
        ({"a": [[1, 2, 3]]}, "nothing to compare"),
        ({"a": [[1]], "b": [[2]]}, "With one run each"),
        ({"a": [[1, 2]], "b": [[3, 4]]}, "2 runs each are too few"),
        ({"a": [range(9)], "b": [range(10, 19)]}, "1 problem cannot show"),
        ({"a": [[1, 1]] * 9, "b": [[1, 1 + 1e-12]] * 9, "c": [[1, 1]] * 9}, "The results are equal"),
        ({"a": [[np.nan]], "b": [[np.nan]]}, "No run gave a valid result"),
        ({"a": [[1, 2], [1, 2]], "b": [[3, 4], []]}, "1 of 2 problems lack results"),
        ({"a": [[1], []], "b": [[], [1]]}, "cannot be compared"),
    ],
)
def test_the_verdict_says_what_cannot_be_concluded(results, words):
    comparison = compare(table(results))
    assert words in " ".join(comparison.verdict)
    assert "nan" not in " ".join(comparison.verdict).lower()
    assert not comparison.pairs.isna().any(axis=None)
    assert not comparison.tests.isna().any(axis=None)


@pytest.mark.slow
@pytest.mark.parametrize("problems", [3, 8])
def test_two_copies_of_an_algorithm_are_seldom_called_different(problems):
    """At the 5% level, more than 8 false alarms in 60 studies has a chance of 0.3%."""
    runs = run_study(suite("classic", dims=2)[:problems], ["lca"], runs=600, max_evals=60, jobs=1).drop(columns="curve")
    runs["algorithm"] = np.where(runs["run"] % 2, "one", "other")
    comparisons = [compare(study) for _, study in runs.groupby((runs["run"] - 1) // 10)]
    assert sum("significantly better" in " ".join(comparison.verdict) for comparison in comparisons) <= 8
    assert np.mean([comparison.tests["outcome"] != "tie" for comparison in comparisons]) < 0.08


def test_instances_are_runs_of_one_problem_measured_from_their_own_optima():
    optima = np.array([100.0, -300.0, 7.0, 50.0])
    runs = table({"a": optima[:, None] + 1e-3 * 1.01, "b": optima[:, None] + 5}, family="f", scale=1.0)
    runs["optimum"] = np.tile(optima, 2)
    assert summarize(runs)[["problem", "runs", "median"]].values.tolist() == [
        ["f", 4, pytest.approx(1.01e-3)],
        ["f", 4, 5.0],
    ]
    assert list(compare(runs).tests["outcome"]) == ["win"]
    assert list(scores_by_dimension(runs)[2]) == pytest.approx([25 / 51, 7 / 51])


def test_an_instance_with_the_name_of_its_family_is_measured_from_its_optimum_too():
    runs = table({"a": [[101.0], [-297.0]]}, family="p0", optimum=[100.0, -300.0])
    assert summarize(runs)[["problem", "runs", "mean"]].values.tolist() == [["p0", 2, 2.0]]


def test_instances_without_an_optimum_are_not_said_to_be_pooled():
    runs = table({"a": [[1.0, 2.0], [3.0, 4.0]]}, family="f", budget=10)
    assert analyse(runs).scope == "1 algorithm on 2 problems, with 2 runs of 10 evaluations each."


@pytest.mark.parametrize("function", [compare, summarize, analyse])
def test_what_is_not_a_results_table_is_refused(function):
    with pytest.raises(InputError, match="lacks status, sense, optimum, scale and family; read"):
        function(table({"a": [[1.0]]})[["problem", "algorithm", "run", "best"]])
    with pytest.raises(InputError, match=r"load_runs, got 'runs\.csv'"):
        function("runs.csv")


def test_targets_run_from_a_hundred_down_to_1e_8():
    assert list(51 * targets_reached(np.array([np.inf, 101, 100, 1, 1e-8, 0]))) == pytest.approx([0, 0, 1, 11, 51, 51])


def test_gaps_fall_back_on_the_best_value_seen():
    assert list(gaps(table({"a": [[-200, -100, np.nan]]}))) == [0, 0.5, np.inf]


def test_the_anytime_gap_is_the_geometric_mean_over_the_budget():
    counts = checkpoints(1001)
    runs = table({"a": [[1e-4, 0, np.nan]]}, optimum=0.0, budget=1001)
    runs["curve"] = [10 ** (-4 * (counts - 1) / 1000), np.zeros(len(counts)), np.zeros(len(counts))]
    assert list(anytime_gaps(runs)) == pytest.approx([1e-2, 1e-8, np.inf])
