import math
import pickle
import time

import optuna
import pytest

from lcaopt import LCA, InputError
from lcaopt.adapters.optuna import Sampler

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def new_study(direction="minimize", optimizer=LCA(league_size=10), seed=1, n_trials=400):  # noqa: B008
    return optuna.create_study(direction=direction, sampler=Sampler(optimizer, n_trials=n_trials, seed=seed))


def bowl(trial):
    return (trial.suggest_float("x", -10, 10) - 1) ** 2 + (trial.suggest_float("y", -10, 10) - 2) ** 2


def every_kind(trial):
    return (
        abs(math.log10(trial.suggest_float("rate", 1e-8, 1, log=True)) + 6)
        + abs(trial.suggest_float("share", 0.1, 0.7, step=0.1) - 0.7) * 5
        + abs(trial.suggest_int("depth", -6, 12, step=3) - 3) / 3
        + abs(math.log(trial.suggest_int("width", 1, 1000, log=True) / 2))
        + (trial.suggest_categorical("kind", ["a", None, 2.5]) is not None)
        + trial.suggest_int("constant", 0, 0)
    )


def history(study):
    return [trial.params for trial in study.trials]


# Random search reaches 1e-3 on the bowl in 400 trials once in three hundred studies.
@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
def test_it_converges_in_either_direction(direction, sign):
    study = new_study(direction)
    study.optimize(lambda trial: sign * bowl(trial), n_trials=400)
    assert abs(study.best_value) < 1e-3


def test_every_kind_of_parameter_is_searched_by_the_optimizer(monkeypatch):
    study = new_study(n_trials=600)
    study.optimize(every_kind, n_trials=1)
    monkeypatch.delattr(Sampler, "sample_independent")
    study.optimize(every_kind, n_trials=600)
    rate = pytest.approx(1e-6, rel=0.2)
    assert study.best_params == {"rate": rate, "share": 0.7, "depth": 3, "width": 2, "kind": None, "constant": 0}


@pytest.mark.parametrize("optimizer", ["adaptive_lca", "dynamic_pso", "random", "bipop_cmaes"])
def test_the_seed_decides_the_trials_also_past_the_budget(optimizer):
    studies = [new_study(optimizer=optimizer, seed=seed, n_trials=25) for seed in (0, 0, 1)]
    for study in studies:
        study.optimize(bowl, n_trials=60)
    assert history(studies[0]) == history(studies[1]) != history(studies[2])


def test_failed_and_pruned_trials_count_as_worst():
    def objective(trial):
        value = bowl(trial)
        if trial.params["x"] < -2:
            raise RuntimeError
        if trial.params["y"] > 5:
            trial.report(-100, step=0)
            raise optuna.TrialPruned
        return value

    study = new_study()
    study.optimize(objective, n_trials=400, catch=RuntimeError)
    assert {trial.state.name for trial in study.trials} == {"COMPLETE", "FAIL", "PRUNED"}
    assert {trial.state.name for trial in study.trials[-50:]} == {"COMPLETE"}
    assert study.best_value < 1e-3


def test_threads_share_one_run():
    study = new_study()
    study.optimize(lambda trial: (bowl(trial), time.sleep(0.0005))[0], n_trials=800, n_jobs=3)
    assert study.best_value < 1e-2


def test_a_trial_that_never_ends_does_not_hold_up_the_search():
    study = new_study()
    study.optimize(bowl, n_trials=5)
    bowl(study.ask())
    study.optimize(bowl, n_trials=400)
    assert study.best_value < 1e-3


def test_an_enqueued_trial_does_not_disturb_the_run():
    plain, disturbed = new_study(), new_study()
    plain.optimize(bowl, n_trials=40)
    disturbed.optimize(bowl, n_trials=15)
    disturbed.enqueue_trial({"x": 1.0})
    disturbed.optimize(bowl, n_trials=26)
    assert history(disturbed)[16:] == history(plain)[15:]


def test_conditional_parameters_and_a_pickled_study():
    def objective(trial):
        return bowl(trial) + (trial.suggest_float("extra", 1, 2) if trial.params["x"] < 0 else 0)

    study = new_study()
    study.optimize(objective, n_trials=50)
    study = pickle.loads(pickle.dumps(study))
    study.optimize(objective, n_trials=400)
    assert study.best_value < 1e-3


@pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="needs a newer Optuna")
def test_constraints_are_kept():
    def objective(trial):
        value = bowl(trial)
        trial.set_constraint("x at least 3", 3 - trial.params["x"])
        return value

    study = new_study()
    study.optimize(objective, n_trials=400)
    assert study.best_value == pytest.approx(4, abs=0.1)


def test_several_objectives_are_refused():
    study = optuna.create_study(directions=["minimize"] * 2, sampler=Sampler("lca"))
    with pytest.raises(InputError, match="2 objectives"):
        study.optimize(lambda trial: (bowl(trial), 0), n_trials=1)


def test_the_optimizer_is_told_of_choices_and_searches_logarithms():
    tasks = []

    class Spy(LCA):
        def init(self, task, rng):
            tasks.append(task)
            return super().init(task, rng)

    new_study(optimizer=Spy(league_size=10)).optimize(every_kind, n_trials=2)
    assert tasks[0].kinds.tolist() == [
        "integer",
        "choice",
        "real",
        "integer",
        "real",
    ]  # by name: depth, kind, rate, ...
    assert tasks[0].lower[[2, 4]] == pytest.approx([math.log(1e-8), math.log(0.5)])


def test_a_logarithmic_range_may_be_wider_than_our_variables():
    def objective(trial):
        return math.log(trial.suggest_int("n", 1, 2**62, log=True)) - math.log(
            trial.suggest_float("x", 1, 1e305, log=True)
        )

    study = new_study()
    study.optimize(objective, n_trials=200)
    assert study.best_params["x"] > 1e290
