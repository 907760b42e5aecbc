"""No tuner saves a setting that it found worse than the start, and each says what it saved."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from lcaopt import State, get_optimizer
from lcaopt.benchmark import run_study
from tuning import Setup, compare_tuners, tune_optuna, tune_taguchi
from tuning._commands import main
from tuning._confirmation.selection import select

LEVELS = {"a": [0, 1, 2], "b": [0, 1, 2]}


@pytest.fixture
def spike(dial):
    """The best row is a = 0 with b = 0, and the main effects are best at a = 1 with b = 1."""

    class Spike(dial):
        def init(self, task, rng):
            gaps = [[1e-5, 10, 10], [10, 1e-3, 1e-2], [10, 1e-2, 1e-2], [1e-4, 1e-6, 1]]
            return State(x=gaps[int(self.a)][self.b])

    return Spike


@pytest.fixture
def figures(monkeypatch):
    """Collects a report's figures by name, which is much quicker than saving them."""
    drawn = {}
    monkeypatch.setattr("lcaopt.benchmark.Report.figure", lambda _, name, figure, caption: drawn.update({name: figure}))
    return drawn


def gaps_of(confirmation):
    return dict(zip(confirmation.summary["setting"], confirmation.summary["gap"], strict=True))


def test_the_best_row_is_saved_where_the_main_effects_mislead(setup, spike):
    tuning = tune_taguchi(setup(spike(a=3, b=0), factors=LEVELS))
    assert tuning.taguchi.analysis.best == {"a": 1, "b": 1}
    assert tuning.optimizer == tuning.taguchi.optimizer == tuning.choices["taguchi"] == spike(a=0, b=0)
    assert gaps_of(tuning.fresh) == pytest.approx(
        {"start": 1e-4, "defaults": 10, "taguchi": 1e-5, "main effects": 1e-3}
    )
    assert tuning.fresh.helped == {"taguchi": True}
    assert tuning.verdict[1] == (
        "Taguchi saves the design's best row. On fresh seeds its gap is 1e-05, against 0.0001 for the starting setting "
        "and 0.001 for the choice by main effects."
    )
    assert "also picked it" in tuning.verdict[2]
    assert "best row has a ratio of 100.0 dB, and the choice by main effects only 60.0 dB" in tuning.verdict[3]


def test_holms_correction_counts_the_candidate_that_was_not_saved(setup, spike):
    tests = tune_taguchi(setup(spike(), factors=LEVELS)).fresh.tests
    pairs = [("taguchi", "defaults"), ("main effects", "defaults"), ("main effects", "taguchi")]
    assert list(zip(tests["setting"], tests["rival"], strict=True)) == pairs
    assert list(tests["p_holm"]) == pytest.approx([3 * 2 / 2**10] * 3)


def test_the_main_effects_are_saved_where_they_beat_every_row(setup, dial):
    class Additive(dial):
        def init(self, task, rng):
            return State(x=10.0 ** -(self.a + self.b + (self.mood == "keen")))

    tuning = tune_taguchi(setup(Additive(b=0), factors={"a": [0, 1], "b": [0, 1], "mood": ["calm", "keen"]}))
    assert tuning.optimizer == Additive(a=1, b=1, mood="keen")
    assert tuning.fresh.saved == {"taguchi": "main effects"}
    assert gaps_of(tuning.fresh)["best row"] == pytest.approx(0.01)
    assert "do not add up" not in " ".join(tuning.verdict)


@pytest.mark.parametrize("tuner", ["taguchi", "optuna", "compare"])
def test_a_start_that_beats_every_candidate_is_saved(setup, spike, line, tuner):
    start = spike(a=3, b=1)
    own = setup(start, factors=LEVELS)
    if tuner == "compare":
        tuning = compare_tuners(own, held_out=line("other"))
    else:
        tuning = tune_taguchi(own) if tuner == "taguchi" else tune_optuna(own, trials=3)
    assert {tuning.optimizer, *tuning.choices.values()} == {start}
    assert set(tuning.fresh.saved.values()) == {"start"}
    assert not any(tuning.fresh.helped.values())
    verdict = " ".join(tuning.verdict)
    assert verdict.count("saves the start, unchanged. On fresh seeds its gap is 1e-06") == len(tuning.choices)
    assert "also picked it" not in verdict


def test_a_winner_that_is_worse_on_the_problems_left_out_is_not_saved(setup, dial, line):
    class Reciprocal(line):
        @staticmethod
        def kernel(x, p):
            return 1 / x[0]

    tuning = compare_tuners(setup(factors={"b": [0, 2]}), held_out=Reciprocal("other"))
    assert tuning.choices == {"taguchi": dial(), "optuna": dial()}
    assert tuning.fresh.settings["main effects"] == dial(b=0)
    gaps = gaps_of(tuning.held_out)
    assert gaps["main effects"] == pytest.approx(10 * gaps["defaults"])
    assert "but on the problems left out it has 10 times the gap" in " ".join(tuning.verdict)


def test_a_smaller_mean_does_not_save_a_setting_that_loses_nearly_every_run():
    logs = {"start": np.zeros(20), "best row": np.array([-8.0, *np.linspace(0.1, 0.2, 19)])}
    name, reason = select(logs, "start", ["best row"])
    assert name == "start"
    assert "A few runs give the design's best row its smaller gap" in reason


@given(st.integers(0, 2**32), st.integers(1, 30))
def test_the_selection_has_the_smallest_gap_of_those_not_found_worse(seed, runs):
    rng = np.random.default_rng(seed)
    logs = {name: rng.standard_cauchy(runs).clip(-8, 8) for name in ("start", "main effects", "best row")}
    allowed = ["start"]
    for name in ("main effects", "best row"):
        if stats.wilcoxon(logs[name] - logs["start"], alternative="greater", method="exact").pvalue >= 0.025:
            allowed.append(name)
    expected = min(allowed, key=lambda name: logs[name].mean())
    assert select(logs, "start", ["main effects", "best row"]).name == expected


def test_the_command_and_every_part_of_its_report_say_what_is_saved(tmp_path, capsys, figures):
    options = "--algorithm de --problems sphere_2d --factor mutation=1.8,1.9 --runs 1 --max-evals 1000 --jobs 1"
    assert main(["taguchi", *options.split(), "--out", str(tmp_path)]) == 0
    assert get_optimizer(tmp_path / "taguchi.json") == get_optimizer("de")
    assert f"{tmp_path / 'taguchi.json'} holds the start, unchanged." in capsys.readouterr().out
    assert list(pd.read_csv(tmp_path / "summary.csv")["status"]) == ["start", "saved: start", "not saved"]
    legend = [text.get_text() for text in figures["fresh_convergence"].legends[0].get_texts()]
    assert legend == ["defaults, start", "taguchi, saved: start", "main effects, not saved"]
    assert "The best levels are not saved" in (tmp_path / "factors.tex").read_text(encoding="utf-8")
    for page in ("report.html", "report.tex"):
        assert "Taguchi saves the start, unchanged." in (tmp_path / page).read_text(encoding="utf-8")


@pytest.mark.slow
def test_tuned_de_beats_its_defaults_on_other_seeds():
    names = ["sphere_10d", "rosenbrock_10d", "rastrigin_10d", "ackley_10d", "griewank_10d"]
    tuning = tune_taguchi(Setup("de", names, runs=1, fresh_runs=8, jobs=1))
    settings = {"saved": tuning.optimizer, "start": "de", "additive": tuning.fresh.settings["main effects"]}
    runs = run_study(names, settings, runs=5, max_evals=5000, seed=2, jobs=1)
    log_gaps = np.log10(runs["gap"] + 1e-8).groupby(runs["algorithm"]).mean()
    assert log_gaps["saved"] + 1 < log_gaps["start"] < log_gaps["additive"] - 1
