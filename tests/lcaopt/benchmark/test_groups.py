"""Results by size and by the user's groups."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from experiments import report
from lcaopt import InputError
from lcaopt._plotting.style import styles
from lcaopt._studies.groups import assign_groups
from lcaopt._studies.statistics import van_elteren
from lcaopt.benchmark import Report, compare, load_runs, write_report
from lcaopt.benchmark._analysis.groupings import group_results, groupings
from lcaopt.benchmark._reporting.groups_section import interval_plots

CROSSING = {20: (0.1, 1.0), 50: (0.5, 1.0), 200: (2.9, 0.4)}  # by size, the percents of lshade and ga


@pytest.fixture(autouse=True)
def without_figures(monkeypatch):
    monkeypatch.setattr(Report, "figure", lambda *args: None)


def table(percents=CROSSING, instances=2, runs=6):
    rng = np.random.default_rng(0)
    rows = [
        (f"p{size}_{instance}", name, run, 1000 + 10 * percent + rng.normal(0, 0.1), 1000, size)
        for size, pair in percents.items()
        for instance in range(instances)
        for name, percent in zip(("lshade", "ga"), pair, strict=True)
        for run in range(1, runs + 1)
    ]
    return pd.DataFrame(rows, columns=["problem", "algorithm", "run", "best", "optimum", "dimension"])


def results_of(runs):
    places = compare(runs).places
    return group_results(runs, groupings(runs, places.index)[0], places, 0.05)


def test_the_verdict_says_when_the_winner_changes_with_size():
    verdict = " ".join(compare(load_runs(table())).verdict)
    assert "The winner changes with size, although lshade has the best mean rank" in verdict
    assert "With 200 variables (2 problems), ga is better than lshade" in verdict
    assert "against 2.9%" in verdict
    assert "winner" not in " ".join(compare(load_runs(table({20: (0.1, 1.0), 200: (1.0, 2.0)}))).verdict)


def test_a_lead_that_may_be_chance_is_not_called_a_change():
    verdict = " ".join(compare(load_runs(table({20: (0.1, 1.0), 50: (0.1, 1.0), 200: (1.1, 1.0)}, 1, 3))).verdict)
    assert "may change with size" in verdict
    assert "winner changes" not in verdict


def test_van_elterens_test_is_mann_whitneys_for_one_problem_and_the_sign_test_for_single_runs():
    a, b = [1, 2, 2, 5, 7], [2, 6, 8, 8, 9, np.inf]
    expected = stats.mannwhitneyu(b, a, method="asymptotic", use_continuity=False)
    assert van_elteren([(a, b)]) == pytest.approx((expected.pvalue, expected.statistic / 30))
    signs = [([0], [1])] * 9 + [([1], [0])] * 3
    assert van_elteren(signs) == pytest.approx((stats.chisquare([9, 3]).pvalue, 0.75))
    assert van_elteren([([1, 1], [1])]) == (1, 0.5)


def test_the_interval_is_welchs_and_the_plot_shows_it():
    runs = load_runs(table())
    results = results_of(runs)
    first, second = (runs.query(f"problem == 'p20_{k}' and algorithm == 'lshade'")["best"] / 10 - 100 for k in (0, 1))
    expected = np.array(stats.ttest_ind(first, -second, equal_var=False).confidence_interval()) / 2
    assert results.table.loc[0, ["low", "high"]].tolist() == pytest.approx(expected)
    axes = interval_plots(results, styles(["lshade", "ga"])).axes
    assert len(axes) == 3
    assert axes[0].collections[0].get_segments()[0][:, 1] == pytest.approx(expected)


def test_means_alone_get_the_interval_over_the_problems_and_an_optimum_of_zero_gives_gaps():
    means = table(instances=4, runs=1).drop(columns="run").assign(optimum=0)
    results = results_of(load_runs(means))
    logs = np.log10(means.query("dimension == 20 and algorithm == 'lshade'")["best"])
    expected = 10 ** np.array(stats.ttest_1samp(logs, 0).confidence_interval())
    assert results.table.loc[0, ["low", "high"]].tolist() == pytest.approx(expected, rel=1e-9)
    assert not results.in_percent


def test_many_sizes_are_joined_and_a_problem_without_a_valid_run_leaves_no_mean():
    runs = table(dict.fromkeys(range(1, 13), (1, 2)), instances=1, runs=3)
    runs.loc[:2, "best"] = np.nan
    found = results_of(load_runs(runs)).table
    assert list(found["group"].unique()) == [f"{size} to {size + 1} variables" for size in range(1, 13, 2)]
    assert found["mean"].isna().tolist() == [True] + [False] * 11


def test_groups_from_the_command_line_are_kept_in_runs_csv(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table().to_csv("in.csv", index=False)
    assert report.main(["in.csv", "--group", "<b>big</b>=P200*", "--group", "@small=p20_0,p20_1", "--out", "a"]) == 0
    assert "In <b>big</b> (2 problems), ga is better" in capsys.readouterr().out
    page = (tmp_path / "a/report.html").read_text(encoding="utf-8")
    assert "<b>" not in page
    assert "p50_0 and p50_1" in page
    assert list(pd.read_csv("a/by_group.csv")["group"].unique()) == ["<b>big</b>", "'@small"]
    assert set(load_runs("a/runs.csv")["group"].dropna()) == {"<b>big</b>", "@small"}
    assert report.main(["in.csv", "--group", "p20*"]) == 2
    assert "a name and its problems" in capsys.readouterr().err


def test_a_column_group_that_is_about_algorithms_is_not_used(tmp_path):
    runs = table()
    names = {path.stem for path in write_report(load_runs(runs.assign(group=runs["algorithm"] + "!")), tmp_path)}
    assert names & {"by_size", "by_group"} == {"by_size"}
    assert "group differs within a problem" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ({"a": "h*"}, "fits no problem; the study has f, f_i2 and g"),
        ({"a": "*", "b": "g"}, "g is in the groups a and b"),
        ({"a": "f_i2"}, "instances of f count as one"),
        ({"a": [1]}, "list of problems' names"),
        (["g"], "must map names to problems"),
    ],
)
def test_unclear_groups_are_refused(groups, message):
    with pytest.raises(InputError, match=message):
        assign_groups(groups, {"f": "f", "f_i2": "f", "g": "g"})
