import math
import statistics
from pathlib import Path

import pandas as pd
import pytest

from lcaopt.benchmark import Report, load_runs, summarize, write_report


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Report, "figure", lambda *args: None)


def table_of(results):
    rows = [
        (problem, algorithm, run, optimum + error, optimum)
        for (problem, optimum, algorithm), errors in results.items()
        for run, error in enumerate(errors, 1)
    ]
    pd.DataFrame(rows, columns=["problem", "algorithm", "run", "best", "optimum"]).to_csv("given.csv", index=False)
    return load_runs("given.csv")


def test_the_errors_are_the_competitions_statistics():
    results = {
        ("cec2017_f10_30d", 1000, "a"): [4, 1, 16, 2],
        ("cec2017_f3_30d", 300, "a"): [9e-9, -1e-12, 2e-8, 0],
        ("cec2022_f3_10d", 600, "a"): [1, 3, math.nan, 8],
        ("mine", 0, "a"): [1, 2, 3, 4],
    }
    files = [path.name for path in write_report(table_of(results), "out") if path.name.startswith("errors")]
    stems = ["errors_cec2017_30d_a", "errors_cec2022_10d_a"]
    assert files == ["errors.csv", *(f"{stem}.{suffix}" for stem in stems for suffix in ("csv", "tex"))]
    table = pd.read_csv("out/errors_cec2017_30d_a.csv", index_col="function")
    assert list(table.index) == ["f3", "f10"]
    assert list(table.columns) == ["best", "worst", "median", "mean", "std"]
    assert list(table.loc["f3"]) == pytest.approx([0, 2e-8, 0, 5e-9, 1e-8], rel=1e-4, abs=0)
    assert list(table.loc["f10"]) == pytest.approx([1, 16, 3, 5.75, statistics.stdev([4, 1, 16, 2])])
    with_failure = pd.read_csv("out/errors_cec2022_10d_a.csv").iloc[0, 1:]
    assert list(with_failure) == pytest.approx([1, math.nan, 5.5, 4, statistics.stdev([1, 3, 8]), 3], nan_ok=True)
    assert "Errors of a on CEC 2017 in 30 variables, over 4 runs." in Path("out/report.html").read_text("utf-8")


def test_each_algorithm_has_its_own_file_whatever_its_name():
    names = ["lca(pc=0.5)", "LCA pc 0/5", "../\N{GREEK SMALL LETTER MU}"]
    write_report(table_of({("cec2022_f1_10d", 300, name): [error] * 2 for error, name in enumerate(names)}), "out")
    for error, label in enumerate(["lca_pc_0_5", "lca_pc_0_5_2", "algorithm"]):
        assert pd.read_csv(f"out/errors_cec2022_10d_{label}.csv")["mean"].item() == error


def test_other_problems_get_no_table_of_errors():
    assert not [path for path in write_report(table_of({("f", 0, "a"): [1, 2]}), "out") if "errors" in path.name]


def test_a_run_that_beats_the_optimum_is_a_success_without_a_gap():
    runs = table_of({("g5", 5000, "a"): [-0.5, 0.5]})
    assert list(runs["gap"]) == [0, 1e-4]
    assert summarize(runs)["success"].item() == 0.5
    assert list(load_runs("given.csv", sense="max")["gap"]) == [1e-4, 0]
