"""The percent over the best known value."""

import math
from pathlib import Path

import pandas as pd
import pytest

from lcaopt.benchmark import Report, load_runs, run_study, write_report
from problems import FlowShop


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr(Report, "figure", lambda *args: None)


def table_of(results):
    rows = [(*cell, run, best) for cell, values in results.items() for run, best in enumerate(values, 1)]
    columns = ["problem", "sense", "best_known", "algorithm", "run", "best"]
    pd.DataFrame(rows, columns=columns).to_csv("given.csv", index=False)
    return load_runs("given.csv")


@pytest.mark.usefixtures("no_figures")
def test_the_percents_are_those_worked_by_hand():
    runs = table_of(
        {
            ("shop", "min", 200, "a"): [202, 206],
            ("shop", "min", 200, "b"): [210, math.nan],
            ("sack", "max", 50, "a"): [49, 51],
            ("sack", "max", 50, "b"): [math.nan, math.nan],
            ("plain", "min", math.nan, "a"): [1, 2],
            ("nought", "min", 0, "a"): [1, 2],
        }
    )
    write_report(runs, "out")
    mean = pd.read_csv("out/percent_mean.csv", index_col="problem")
    best = pd.read_csv("out/percent_best.csv", index_col="problem")
    assert mean["a"].to_dict() == pytest.approx({"shop": 2, "sack": 0, "average": 1})
    assert best["a"].to_dict() == pytest.approx({"shop": 1, "sack": -2, "average": -0.5})
    assert list(mean["b"]) == pytest.approx([5, math.nan, math.nan], nan_ok=True)
    assert "$-$2.00" in Path("out/percent_best.tex").read_text()
    assert "1 run beat the best known value of sack, 50" in Path("out/report.html").read_text(encoding="utf-8")


@pytest.mark.usefixtures("no_figures")
def test_rounding_is_no_record_and_any_name_is_a_column():
    write_report(table_of({("tour", "min", 0.1 + 0.2, name): [0.3] for name in ("problem", "b")}), "out")
    assert Path("out/percent_best.csv").read_text().split()[-1] == "tour,0.30000000000000004,0.0,0.0"
    assert "beat the best" not in Path("out/report.html").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("error")
def test_a_beaten_value_and_an_unknown_one_break_nothing():
    times = FlowShop("ta001").times
    shops = [FlowShop(times, name="beaten", best_known=2000), FlowShop(times + 1, name="new")]
    runs = run_study([*shops, "sphere_2d"], ["ga", "random"], runs=6, max_evals=2000, jobs=1)
    write_report(runs, "out")
    by_problem = runs.groupby("problem")
    assert (by_problem.get_group("beaten")["percent"] < -30).all()
    assert by_problem.get_group("new")["percent"].min() == 0
    assert by_problem.get_group("sphere_2d")["percent"].isna().all()
    assert "12 runs beat the best known value of beaten" in Path("out/report.html").read_text(encoding="utf-8")
    assert pd.read_csv("out/leader.csv", index_col="problem").loc["beaten", "outcome"] == "win"
    assert "No optimum is stated for new" in Path("out/report.html").read_text("utf-8")


@pytest.mark.usefixtures("no_figures")
def test_other_studies_have_no_percents():
    runs = run_study(["spring"], ["random"], runs=1, max_evals=200, jobs=1)
    assert "percent" not in runs
    assert not [path for path in write_report(runs, "out") if "percent" in path.name]
