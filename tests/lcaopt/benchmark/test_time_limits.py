"""Studies at equal times, on a clock that only the objective moves."""

from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from sqlite3 import connect

import numpy as np
import pandas as pd
import pytest

from experiments import benchmark
from lcaopt import InputError, Problem, Real, State, get_optimizer
from lcaopt._support import clock as clocks
from lcaopt.benchmark import Report, load_runs, run_study, write_report
from lcaopt.benchmark._analysis.times import time_verdict
from lcaopt.benchmark._running.pilots import plans_by_budget

STEP = 2.0**-10  # seconds in an evaluation


@dataclass(frozen=True)
class Slow(Problem):
    variables = (Real("x", -1, 1),)

    @staticmethod
    def kernel(x, p):
        clocks.now.time += STEP
        return x[0] ** 2


class SlowPair(Slow):
    senses = ("min", "min")

    @staticmethod
    def kernel(x, p):
        clocks.now.time += STEP
        return x[0] ** 2, (x[0] - 1) ** 2


@dataclass(frozen=True)
class Sampler:
    def init(self, task, rng):
        return State(size=task.dimension)

    @staticmethod
    def ask(state, rng):
        return rng.uniform(-1, 1, (50, state.size))

    @staticmethod
    def tell(state, rng, points, values, violations):
        pass


class Planner(Sampler):
    def init(self, task, rng):
        return State(size=task.dimension, budget=task.max_evals)


@pytest.fixture(autouse=True)
def steady(clock, monkeypatch):
    monkeypatch.setattr("lcaopt.benchmark._running.work._processor_clock", lambda: clock)
    monkeypatch.setattr("lcaopt.benchmark._running.store.fingerprints", lambda items: list(map(repr, items)))
    monkeypatch.setattr(Report, "figure", lambda *args: None)


def study(algorithm=Sampler, **options):
    return run_study([Slow], [algorithm], **{"runs": 2, "jobs": 1, **options})


def test_a_time_limit_takes_the_place_of_the_usual_budget():
    runs = study(max_time=lambda problem: 10.0, runs=1)
    assert runs.loc[0, ["evaluations", "cpu_seconds", "max_time"]].tolist() == [10_241, 10 + STEP, 10]
    assert runs["budget"].isna().all()
    assert runs["curve"][0][-1] == runs["best"][0]
    assert study(max_time=10, max_evals=70)["evaluations"].tolist() == [70, 70]


def test_a_stored_run_serves_only_the_same_time_limit(tmp_path):
    limits = [None, 0.1, 0.2, None, 0.1]
    studies = [study(max_evals=300, max_time=limit, store=tmp_path / "runs.sqlite") for limit in limits]
    assert [runs.attrs["reused"] for runs in studies] == [0, 0, 0, 2, 2]
    assert [runs["evaluations"][0] for runs in studies] == [300, 103, 205, 300, 103]
    pd.testing.assert_frame_equal(load_runs(tmp_path), studies[1])


def test_processor_seconds_are_stored_always_and_shown_on_request(tmp_path):
    options = {"max_evals": 64, "store": tmp_path / "runs.sqlite"}
    assert "cpu_seconds" not in study(**options)
    again = study(cpu_time=True, **options)
    assert (again.attrs["reused"], again["cpu_seconds"].tolist()) == (2, [64 * STEP] * 2)
    with closing(connect(options["store"])) as db:
        db.execute("DROP TABLE processor_times")
    assert time_verdict(load_runs(tmp_path)) == ["No processor time was recorded for 2 of the 2 runs."]


def test_an_algorithm_that_plans_by_its_budget_gets_the_one_that_fits():
    optimizers = [Sampler(), Planner(), *map(get_optimizer, ["lshade", "auto"])]
    assert [plans_by_budget(optimizer, Slow()) for optimizer in optimizers] == [False, True, True, False]
    assert study(Planner, max_time=1)["evaluations"].tolist() == [1024, 1024]


def test_runs_with_and_without_a_limit_are_not_pooled(tmp_path):
    study(max_time=0.1, store=tmp_path / "timed.sqlite")
    study(max_evals=50, runs=range(3, 5), store=tmp_path / "counted.sqlite")
    runs = load_runs(tmp_path / "timed.sqlite", tmp_path / "counted.sqlite")
    assert list(runs["algorithm"].unique()) == ["Sampler", "Sampler (counted)"]
    write_report(runs, tmp_path)
    assert "did not all have the same time limit" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_front_under_a_time_limit_is_measured_only_at_the_end(tmp_path):
    runs = run_study([SlowPair], ["random"], runs=1, max_time=0.2, jobs=1)
    curve = runs["curve"][0]
    assert curve[np.isfinite(curve)].tolist() == [runs["best"][0]]
    write_report(runs, tmp_path)
    assert "Over time" not in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("facts", "words"),
    [
        ({}, ""),
        ({"budget": 100, "seconds": 0.1}, "used up the evaluations"),
        ({"seconds": 0.5}, "after as little as 50%"),
        ({"seconds": 3.0, "cpu_seconds": 3.0}, "3.0 times the limit"),
        ({"cpu_seconds": 0.5}, "the machine was busy"),
    ],
)
def test_the_verdict_says_when_the_times_were_not_equal(facts, words):
    run = {"problem": "f", "algorithm": "a", "status": "ok", "evaluations": 100, "budget": np.nan}
    sentences = time_verdict(pd.DataFrame([run | {"max_time": 1.0, "seconds": 1.0, "cpu_seconds": 1.0} | facts]))
    assert [words in sentence for sentence in sentences] == ([True] if words else [])


def test_the_command_writes_the_tables_of_time(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = ["--problems", f"{Path(__file__)}:Slow", "--algorithms", f"{Path(__file__)}:Sampler"]
    assert benchmark.main([*names, "--max-time", "0.25", "--runs", "2", "--jobs", "1", "--out", "."]) == 0
    assert "with 2 runs of 0.25 s each" in capsys.readouterr().out
    assert pd.read_csv("cpu_seconds.csv").values.tolist() == [["Slow", 257 * STEP]]
    assert pd.read_csv("evaluations.csv").values.tolist() == [["Slow", 257]]
    assert load_runs("runs.csv")["max_time"].tolist() == [0.25, 0.25]


@pytest.mark.parametrize("seconds", [0, -1, np.nan, np.inf, "long"])
def test_a_time_limit_must_be_a_positive_number(seconds):
    with pytest.raises(InputError, match="max_time"):
        study(max_time=seconds)
