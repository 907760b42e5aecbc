"""Studies of problems with several objectives."""

from dataclasses import dataclass
from pathlib import Path

import moocore
import numpy as np
import pandas as pd
import pytest

import tuning
from lcaopt import InputError, Problem, Real, get_problem, solve
from lcaopt.benchmark import compare, load_runs, run_study, write_report
from lcaopt.benchmark._running.table import indicators_by_problem

SAMPLE = Path(__file__).parents[2] / "data" / "formats" / "runs_v1_fronts.sqlite"


@dataclass(frozen=True)
class Pull(Problem):
    reference_point: tuple | None = None

    variables = (Real("a", 0, 2),)
    senses = ("min", "max")

    @staticmethod
    def kernel(x, p):
        return x[0] ** 2, -((x[0] - 2) ** 2)


@pytest.mark.slow
def test_a_runs_value_is_its_hypervolume_and_the_store_keeps_its_front(tmp_path):
    problems = {"zdt1": "zdt1", "stated": Pull((5, -5)), "sampled": Pull()}
    runs = run_study(problems, ["nsga2", "random"], runs=2, max_evals=5000, jobs=1, store=tmp_path / "runs.sqlite")
    first = runs.iloc[0]
    front = solve("zdt1", "nsga2", max_evals=5000, seed=int(first["seed"]))
    assert first["front"].tolist() == front.fun.tolist()
    assert first["best"] == first["curve"][-1] == pytest.approx(moocore.hypervolume(front.fun, ref=[1.1, 1.1]))
    assert first["optimum"] == pytest.approx(1.21 - 1 / 3, rel=1e-3)
    assert first["igd_plus"] == pytest.approx(moocore.igd_plus(front.fun, ref=get_problem("zdt1").known_front), rel=0.1)
    assert runs.loc[runs["problem"] == "stated", "best"].to_numpy() == pytest.approx(25 - 8 / 3, rel=0.01)

    other = run_study({"sampled": Pull()}, ["sms_emoa"], runs=1, max_evals=10, seed=5, jobs=1)
    assert indicators_by_problem(other)["sampled"] == indicators_by_problem(runs)["sampled"]
    assert indicators_by_problem(other)["sampled"].reference == pytest.approx([4.4, -4.4], abs=0.1)

    stored = load_runs(tmp_path)
    pd.testing.assert_frame_equal(stored, runs)
    names = {path.name for path in write_report(stored, tmp_path)}
    assert {"fronts.png", "igd_plus.tex", "reference_points.csv"} <= names
    assert pd.read_csv(tmp_path / "fronts.csv")[["f1", "f2"]].to_numpy() == pytest.approx(np.vstack(runs["front"]))


@pytest.mark.slow
def test_tiny_volumes_are_told_apart_and_a_reference_out_of_reach_is_named(tmp_path):
    class Tiny(Pull):
        variables = (Real("a", 0, 2), Real("b", 0, 9))
        kernel = staticmethod(lambda x, p: 1e-6 * np.array([x[0] ** 2 + x[1], -((x[0] - 2) ** 2)]))

    problems = {"tiny": Tiny(), "far": Pull((-1, 1))}
    runs = run_study(problems, ["auto", "random"], runs=5, max_evals=600, jobs=1)
    assert compare(runs).tests["outcome"].tolist() == ["win", "tie"]
    write_report(runs, tmp_path)
    assert "On far, no run came inside" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_stored_study_with_fronts_opens_whole():
    runs = load_runs(SAMPLE)
    assert runs["best"].tolist() == pytest.approx([moocore.hypervolume(f, ref=[1.1, 1.1]) for f in runs["front"]])
    assert runs["igd_plus"].notna().all()


@pytest.mark.slow
def test_both_tuners_improve_a_poor_setting():
    setup = tuning.Setup(
        "nsga2(population_size=200)", "zdt1_8d", {"population_size": [10, 60, 200]}, runs=2, max_evals=1500, jobs=1
    )
    assert tuning.tune_taguchi(setup).optimizer.population_size == 10
    assert tuning.tune_optuna(setup, trials=8).optimizer.population_size == 10
    with pytest.raises(InputError, match="LCA optimises one objective"):
        tuning.Setup("lca", "zdt1")
