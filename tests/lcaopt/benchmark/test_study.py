import re
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import lcaopt
from lcaopt import InputError, get_optimizer
from lcaopt._studies.curves import checkpoints
from lcaopt._studies.labels import label_algorithms
from lcaopt.benchmark import audit_centre_bias, run_study
from problems.suites import select, suite

PLUGINS = Path(__file__).parents[2] / "data" / "benchmark_plugins.py"
HILL, CLIMBER, FAULTY = (f"{PLUGINS}:{name}" for name in ("Hill", "Climber", "Faulty"))


def timeless(runs):
    return runs.drop(columns="seconds").reset_index(drop=True)


def test_each_row_is_the_run_that_its_seed_gives():
    runs = run_study([HILL], ["lca", "random"], runs=2, max_evals=300, jobs=1)
    assert runs[["algorithm", "run"]].values.tolist() == [["lca", 1], ["lca", 2], ["random", 1], ["random", 2]]
    for row in runs.itertuples():
        result = lcaopt.solve(HILL, row.algorithm, max_evals=300, seed=row.seed)
        assert (row.best, row.evaluations, list(row.x)) == (result.fun, 300, list(result.x))
        assert row.gap == (50 - result.fun) / 50
        assert list(row.curve) == list(result.history.at(checkpoints(300)))


def test_seeds_depend_on_the_study_the_problem_and_the_run_alone():
    problems = select(problems="sphere,ackley", dims=2)
    whole = run_study(problems, "lca,de", runs=3, max_evals=50, jobs=1)
    part = run_study(problems[1:], "de", runs=range(2, 4), max_evals=50, jobs=1)
    assert_frame_equal(timeless(part), timeless(whole.tail(2)))
    assert whole["seed"].nunique() == 6
    assert set(whole["seed"]).isdisjoint(run_study(problems, "de", runs=3, max_evals=50, seed=2, jobs=1)["seed"])


@pytest.mark.parametrize("algorithms", [["lca", "de"], ["lca", CLIMBER]], ids=["threads", "processes"])
def test_workers_change_nothing(algorithms):
    def study(**workers):
        return timeless(run_study(suite("engineering")[:2], algorithms, runs=7, max_evals=400, **workers))

    assert_frame_equal(study(jobs=2), study(jobs=1), check_exact=True)
    with ThreadPoolExecutor(3) as executor:
        assert_frame_equal(study(executor=executor), study(jobs=1), check_exact=True)


def test_progress_ends_at_the_total_and_stays_in_the_calling_thread():
    calls = []
    run_study(
        select(problems="sphere", dims=[2, 3]),
        "lca",
        runs=5,
        max_evals=lambda problem: 10 * len(problem.variables),
        jobs=2,
        progress=lambda done, total: calls.append((done, total, threading.get_ident())),
    )
    assert calls == sorted(calls)
    assert {call[1:] for call in calls} == {(250, threading.get_ident())}
    assert (calls[0][0], calls[-1][0]) == (0, 250)


def test_runs_without_a_result_have_a_status_and_no_value():
    problems = [HILL, f"{PLUGINS}:Impossible", f"{PLUGINS}:Undefined"]
    runs = run_study(problems, [CLIMBER, f"{FAULTY}(rate=1)"], runs=1, max_evals=40, jobs=1)
    assert list(runs["status"]) == ["ok", "failed", "infeasible", "failed", "not finite", "failed"]
    assert list(runs["best"].notna()) == list(runs["gap"].notna()) == [True] + [False] * 5
    assert re.fullmatch(r"RuntimeError: out of <b>luck</b> \(\w+\.py, line \d+\)", runs["error"][1])


def test_only_the_run_that_ends_its_worker_fails():
    options = {"runs": 4, "max_evals": 40}
    expected = run_study([HILL], {"a": f"{FAULTY}(rate=0.3)"}, jobs=1, **options)
    runs = run_study([HILL], {"a": f"{FAULTY}(rate=0.3, fatal=true)"}, jobs=2, **options)
    assert (expected["status"] == "failed").sum() == 1
    assert_frame_equal(runs[["status", "best"]], expected[["status", "best"]])
    assert "ended its worker" in "".join(runs["error"])


def test_labels_are_short_unless_that_would_confuse_them(tmp_path):
    lcaopt.save_settings(lcaopt.LCA(pc=0.5), tmp_path / "tuned.json")
    specs = ["lca(pc=0.1, league_size=8)", f"{CLIMBER}(pull=0.1)", tmp_path / "tuned.json", lcaopt.DE()]
    assert list(label_algorithms(specs, get_optimizer)) == [
        "lca(pc=0.1, league_size=8)",
        "Climber(pull=0.1)",
        "tuned",
        "DE",
    ]
    assert list(label_algorithms([lcaopt.LCA(), lcaopt.LCA(pc=0.5)], get_optimizer)) == [
        str(lcaopt.LCA()),
        str(lcaopt.LCA(pc=0.5)),
    ]


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        ({"algorithms": "lca,lca"}, "'lca' is given 2 times"),
        ({"algorithms": []}, "at least one algorithm"),
        ({"runs": 0}, "runs must"),
        ({"runs": range(0)}, "runs must"),
        ({"max_evals": 0}, "max_evals must"),
        ({"jobs": 0}, "jobs must"),
        ({"seed": -1}, "seed must"),
    ],
)
def test_mistakes_are_refused(mistake, words):
    with pytest.raises(InputError, match=words):
        run_study(**{"problems": [HILL], "algorithms": "lca"} | mistake)


def test_the_audit_flags_a_pull_toward_the_centre_and_none_of_ours():
    ours = ["adaptive_lca", "lca", "lca_case_study", "dynamic_pso", "pso", "de", "random"]
    algorithms = [*ours, f"{CLIMBER}(pull=0.1)"]
    audit = audit_centre_bias(suite("classic", dims=5), algorithms, runs=5, max_evals=1000, jobs=1)
    assert list(audit["biased"]) == [False] * len(ours) + [True]
    assert np.all(audit["ratio"][:-1] < 10)


def test_the_audit_refuses_a_problem_whose_shift_is_not_a_parameter():
    class Fixed(type(suite("engineering")[0])):
        shifted = True

    with pytest.raises(InputError, match="a dataclass field `shifted`"):
        audit_centre_bias([Fixed()], "lca")
