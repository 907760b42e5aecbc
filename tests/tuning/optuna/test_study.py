import optuna
import pytest
from optuna.trial import TrialState

from lcaopt import InputError
from tuning import tune_optuna


@pytest.mark.parametrize(
    ("response", "sense", "offset", "known"),
    [("gap", "min", 0, True), ("anytime", "max", -7, True), ("objective", "max", -7, True), ("gap", "min", -7, False)],
)
def test_the_search_nears_the_known_best(setup, line, response, sense, offset, known):
    problem = line(offset=offset, sense=sense, known=known)
    tuning = tune_optuna(setup(problems=problem, response=response, runs=1), trials=25)
    assert tuning.optimizer.b == 0
    assert tuning.optimizer.a == pytest.approx(1, abs=0.35)
    assert tuning.fresh.helped == {"optuna": True}
    assert list(tuning.optuna.trials.loc[0, ["a", "b"]]) == [0, 2]


def test_pruning_saves_runs_and_importance_finds_the_parameter_that_matters(setup):
    study = tune_optuna(setup(factors={"a": None, "mood": ["calm", "still"]}, runs=8), trials=20).optuna
    pruned = study.trials[study.trials["outcome"] == "pruned"]
    assert len(pruned) >= 10
    assert set(pruned["runs"]) == {5}
    assert len(study.runs) == 8 * 20 - 3 * len(pruned)
    assert study.importances["a"] > 0.7
    assert set(tune_optuna(setup(runs=8), trials=6, pruning=False).optuna.trials["runs"]) == {8}


def test_equal_scores_keep_the_start(setup, dial):
    tuning = tune_optuna(setup(dial(mood="perfect")), trials=11)
    assert tuning.optimizer == dial(mood="perfect")
    assert "did not help" in tuning.verdict[0]
    assert "cannot tell the settings apart" in tuning.verdict[-1]


@pytest.mark.parametrize(
    ("mood", "best", "note"), [("fragile", (1.5, 0), "the dial broke"), ("picky", (1.5, 0), "refused the parameters")]
)
def test_failing_and_invalid_settings_lose_and_none_is_run_twice(setup, dial, mood, best, note):
    tuning = tune_optuna(setup(dial(mood=mood), factors={"a": [1, 1.5], "b": [0, 2]}), trials=1000)
    assert (tuning.optimizer.a, tuning.optimizer.b) == best
    assert (tuning.optuna.trials["outcome"] != "repeat").sum() == 4
    assert note in " ".join(tuning.verdict)
    assert "ended early" in " ".join(tuning.verdict)


def test_nothing_is_chosen_if_every_run_fails(setup, dial):
    with pytest.raises(InputError, match="the dial broke"):
        tune_optuna(setup(dial(mood="broken")), trials=2)


@pytest.mark.parametrize(("seconds", "trials"), [(1, 1), (25, 3)])
def test_no_trial_starts_after_the_time_is_up_except_the_first(setup, dial, clock, seconds, trials):
    class Slow(dial):
        def init(self, task, rng):
            clock.sleep(5)
            return super().init(task, rng)

    assert len(tune_optuna(setup(Slow(), runs=2), max_time=seconds).optuna.trials) == trials


def test_ctrl_c_queues_the_trial_again(setup, tmp_path, monkeypatch):
    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("tuning._setup.run_study", interrupt)
        tune_optuna(setup(), storage=tmp_path / "study.log")
    storage = optuna.storages.JournalStorage(optuna.storages.journal.JournalFileBackend(str(tmp_path / "study.log")))
    failed, waiting = optuna.load_study(study_name=None, storage=storage).trials
    assert (failed.state, waiting.state) == (TrialState.FAIL, TrialState.WAITING)
    assert waiting.system_attrs["fixed_params"] == failed.params == {"a": 0, "b": 2}


def test_the_seed_changes_the_proposals(setup):
    one, other = (tune_optuna(setup(seed=seed), trials=3).optuna.trials["a"][1:] for seed in (1, 2))
    assert set(one).isdisjoint(other)
