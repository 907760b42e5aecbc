import pytest

from lcaopt import InputError
from problems.suites import suite
from tuning import Setup, compare_tuners, tune_optuna, tune_taguchi


@pytest.mark.slow
def test_both_tuners_beat_the_case_study_preset_on_the_classic_suite():
    tuning = compare_tuners(Setup("lca_case_study", suite("classic", dims=10), runs=2, fresh_runs=5, max_evals=2000))
    assert tuning.fresh.helped == tuning.held_out.helped == {"taguchi": True, "optuna": True}
    assert list(tuning.fresh.summary["setting"][:4]) == ["paper", "defaults", "taguchi", "optuna"]
    tuned_on = set(tuning.taguchi.runs["problem"])
    assert tuning.taguchi.runs["evaluations"].sum() == tuning.optuna.runs["evaluations"].sum()
    assert tuned_on == set(tuning.optuna.runs["problem"]) == set(tuning.fresh.runs["problem"])
    assert tuned_on.isdisjoint(tuning.held_out.runs["problem"])
    assert set(tuning.fresh.runs["seed"]).isdisjoint([*tuning.taguchi.runs["seed"], *tuning.optuna.runs["seed"]])


def test_it_says_so_when_tuning_did_not_help(setup, dial, line):
    tuning = compare_tuners(setup(dial(a=1, b=0)), held_out=line("other"), levels=2)
    assert tuning.fresh.helped == tuning.held_out.helped == {"taguchi": False, "optuna": False}
    assert sum("did not help" in sentence for sentence in tuning.verdict) == 4


def test_instances_of_a_function_are_left_out_together():
    setup = Setup("lca", ["sphere", "sphere_i2", "rastrigin", "rastrigin_i2"], runs=1, fresh_runs=1, max_evals=50)
    assert set(compare_tuners(setup, levels=2).held_out.runs["problem"]) == {"rastrigin_10d", "rastrigin_10d_i2"}


def test_one_problem_is_not_enough(setup):
    with pytest.raises(InputError, match="two or more"):
        compare_tuners(setup())


def test_too_many_problems_left_out_are_refused_before_any_run(setup, line, monkeypatch):
    monkeypatch.setattr("lcaopt._studies.limits.MAX_PROBLEMS", 2)
    monkeypatch.setattr("tuning._tune.run_taguchi", lambda *args: pytest.fail("it began to tune"))
    with pytest.raises(InputError, match="at most 2 problems"):
        compare_tuners(setup(), held_out={name: line(name) for name in "abc"})


def test_both_tuners_work_on_orders_and_subsets(tmp_path, monkeypatch):
    monkeypatch.setattr("lcaopt.benchmark.Report.figure", lambda *args: None)
    problems = "ta001(best_known=2000),knapsack30_1,tour20_1"
    setup = Setup("ga", problems, {"population_size": [10, 2000]}, runs=2, fresh_runs=2, max_evals=2000, jobs=1)
    tuning = compare_tuners(setup)
    assert set(tuning.held_out.runs["problem"]) == {"tour20_1"}
    lengths = tuning.held_out.runs.groupby("algorithm")["best"].mean()
    assert lengths["taguchi"] < 60_000  # a population of 2,000 is random search, which ends near 75,000
    assert tmp_path / "report.html" in tuning.write(tmp_path)


@pytest.mark.parametrize("tuner", [tune_taguchi, tune_optuna, compare_tuners])
def test_an_optimizer_in_place_of_a_setup_is_refused(tuner):
    with pytest.raises(InputError, match="takes a Setup"):
        tuner("de")
