import numpy as np
import pytest

from lcaopt import InputError
from tuning import tune_taguchi

LEVELS = {"a": [0, 1, 1.5], "b": [0, 1, 2]}


@pytest.mark.parametrize("response", ["gap", "anytime", "objective"])
@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize("offset", [-7.0, 0.0, 50.0])
@pytest.mark.parametrize("known", [True, False])
@pytest.mark.slow
def test_the_best_levels_are_found_in_any_sense_and_sign(setup, line, dial, response, sense, offset, known):
    problem = line(offset=offset, sense=sense, known=known)
    tuning = tune_taguchi(setup(problems=problem, factors=LEVELS, response=response))
    assert tuning.optimizer == dial(a=1, b=0)
    assert tuning.fresh.helped == {"taguchi": True}
    assert np.isfinite(tuning.fresh.summary[["gap", "ratio"]]).all(axis=None)
    misleading = response == "objective" and (offset < 0 or (offset == 0 and sense == "max"))
    assert any("so the gap was used" in sentence for sentence in tuning.verdict) == misleading


def test_the_raw_objective_gets_the_ratio_of_its_sense(setup, line):
    tuning = tune_taguchi(setup(problems=line(offset=0.2, sense="max"), factors=LEVELS, response="objective"))
    profits = tuning.taguchi.runs["best"].to_numpy().reshape(9, 2)
    assert tuning.taguchi.analysis.ratios == pytest.approx(-10 * np.log10(np.mean(1 / profits**2, axis=1)))


def test_the_confirmation_meets_the_prediction_on_other_seeds(setup, line):
    tuning = tune_taguchi(setup(problems=[line("one"), line("two", offset=10.0)], factors=LEVELS))
    assert tuning.taguchi.analysis.predicted == pytest.approx(90, abs=1)  # gaps of 1e-4 and 1e-5
    assert list(tuning.fresh.summary["ratio"]) == pytest.approx([50, 90], abs=1)
    assert list(tuning.fresh.tests.iloc[0][["gap_ratio", "wins", "losses"]]) == pytest.approx([0.01, 2, 0])
    assert tuning.taguchi.runs.groupby("algorithm")["seed"].apply(tuple).nunique() == 1
    assert set(tuning.taguchi.runs["seed"]).isdisjoint(tuning.fresh.runs["seed"])


@pytest.mark.parametrize("mood", ["perfect", "deaf"])
def test_zero_gaps_and_equal_responses_keep_the_start(setup, dial, mood):
    start = dial(a=0.3, mood=mood)
    tuning = tune_taguchi(setup(start, factors=LEVELS))
    assert tuning.optimizer == start
    assert "did not help" in tuning.verdict[0]
    assert any("cannot tell the levels apart" in sentence for sentence in tuning.verdict)
    assert np.isfinite(tuning.taguchi.analysis.ratios).all()


def test_a_level_whose_runs_fail_is_not_chosen(setup, dial):
    tuning = tune_taguchi(setup(dial(mood="fragile"), factors=LEVELS))
    assert (tuning.optimizer.a, tuning.optimizer.b) == (1.5, 0)
    assert any("6 of 18" in sentence and "the dial broke" in sentence for sentence in tuning.verdict)


def test_the_best_row_is_taken_if_the_best_levels_are_invalid_together(setup, dial):
    tuning = tune_taguchi(setup(dial(mood="picky"), factors={"a": [0, 1], "b": [2, 0], "mood": ["calm", "picky"]}))
    assert tuning.optimizer == dial(a=1, b=0, mood="calm")
    assert "the best row was taken" in tuning.verdict[-1]


def test_nothing_is_chosen_if_every_run_fails(setup, dial):
    with pytest.raises(InputError, match=r"none of the 18 .* the dial broke"):
        tune_taguchi(setup(dial(mood="broken"), factors=LEVELS))


def test_a_worse_choice_is_called_worse(setup):
    tuning = tune_taguchi(setup(factors={"b": [3, 4]}))
    assert "did not help" in tuning.verdict[0]
    assert "significantly worse than the defaults" in tuning.verdict[0]


def test_too_few_fresh_runs_are_pointed_out(setup):
    tuning = tune_taguchi(setup(factors=LEVELS, fresh_runs=1))
    assert tuning.fresh.helped == {"taguchi": False}
    assert "no difference can be significant" in tuning.verdict[1]


def test_two_tests_need_seven_fresh_runs(setup, dial):
    six, seven = (tune_taguchi(setup(dial(b=3), factors=LEVELS, fresh_runs=count)) for count in (6, 7))
    assert "fewer than 7 fresh runs no difference can be significant" in six.verdict[1]
    assert seven.fresh.helped == {"taguchi": True}


def test_progress_rises_to_the_end(setup):
    shares = []
    tune_taguchi(setup(), progress=lambda done, total: shares.append(done / total))
    assert shares == sorted(shares)
    assert shares[-1] == pytest.approx(1)
