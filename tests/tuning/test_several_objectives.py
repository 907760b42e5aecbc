import numpy as np
import pytest

from tuning import tune_optuna, tune_taguchi

SIZES = {"population_size": [10, 20]}


def test_the_gap_is_explained_as_a_share_of_the_hypervolume(setup):
    tuning = tune_taguchi(setup("nsga2", "dtlz2", SIZES, max_evals=200, fresh_runs=2))
    runs = tuning.fresh.runs.query("algorithm == 'taguchi'")
    lacking = 1 - runs["best"] / runs["optimum"]
    assert tuning.fresh.summary.set_index("setting")["gap"]["taguchi"] == pytest.approx(np.sqrt(lacking.prod()))
    assert any("share of the known front's hypervolume" in sentence for sentence in tuning.verdict)


def test_runs_without_hypervolume_are_told_to_run_longer(setup):
    short = setup("nsga2", "zdt1", SIZES, max_evals=20, fresh_runs=2)
    taguchi = " ".join(tune_taguchi(short).verdict)
    assert "On zdt1, 6 of 6 runs found no point" in taguchi
    assert "fewer evaluations" not in taguchi
    assert "On zdt1, 6 of 6 runs found no point" in " ".join(tune_optuna(short, trials=1).verdict)
