"""`checkpoint=`: a run that is broken off in any way goes on to the end of the unbroken one."""

import json
import os
import random
import re
import signal
import subprocess
import sys
import textwrap
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

import numba
import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import lcaopt
from lcaopt import Choice, InputError, Integer, Permutation, Real, Run, State, minimize
from lcaopt._checkpoint import saver

pytestmark = pytest.mark.slow

BOX = [(-3, 5)] * 3
SAMPLES = Path(__file__).parents[2] / "data" / "formats"


def bowl(x):
    return float(np.sum((x - 0.7) ** 2 + np.abs(x - np.round(x))))


class Fragile:
    """It raises at the calls with these numbers, and notes the others."""

    def __init__(self, *failing, error=ZeroDivisionError):
        self.failing = failing
        self.error = error
        self.calls = 0
        self.points = []

    def __call__(self, x):
        self.calls += 1
        if self.calls in self.failing:
            raise self.error
        self.points.append(x.tolist())
        return bowl(x)


def outcome(result):
    return result.x.tolist(), result.fun, result.nfev, result.nit, np.array(result.history).tolist(), result.message


def to_the_end(f, *arguments, **options):
    while True:
        try:
            return minimize(f, *arguments, **options)
        except (ZeroDivisionError, KeyboardInterrupt):
            pass


@dataclass(frozen=True)
class Unsavable:
    def init(self, task, rng):
        return State(lower=task.lower, upper=task.upper, thing=object())

    @staticmethod
    def ask(state, rng):
        return rng.uniform(state.lower, state.upper, (7, len(state.lower)))

    @staticmethod
    def tell(state, rng, points, values):
        pass


@pytest.fixture(params=["journal", "snapshots"])
def path(request, tmp_path, monkeypatch):
    if request.param == "snapshots":
        monkeypatch.setattr(saver, "_SHORTEST_PERIOD", 0)
        monkeypatch.setattr(saver, "_WORK_PER_SAVE", 0.1)
    return tmp_path / "run.npz"


@pytest.mark.parametrize("optimizer", ["auto", "lca", "pymoo_de", Unsavable()], ids=str)
@pytest.mark.parametrize(
    "options",
    [{}, {"constraints": lambda x: 3 - x.sum(), "record": True}, {"noisy": True, "patience": 70}, {"patience": 90}],
    ids=["plain", "constrained", "noisy", "patience"],
)
def test_a_broken_run_makes_the_evaluations_of_the_unbroken_one(path, optimizer, options, short_bayes):
    options = options | {"max_evals": 300, "seed": 1}
    unbroken = Fragile()
    expected = minimize(unbroken, BOX, optimizer, **options)
    f = Fragile(1, 2, 44, 45, 130, 250, 280, 306)
    found = to_the_end(f, BOX, optimizer, checkpoint=path, **options)
    assert f.points == unbroken.points
    assert outcome(found) == outcome(expected)
    assert outcome(minimize(f, BOX, optimizer, checkpoint=path, **options)) == outcome(expected)
    assert f.points == unbroken.points
    if options.get("record"):
        assert found.table().equals(expected.table())


def test_the_cache_and_the_failures_survive(path):
    variables = [Integer("k", 0, 4, size=2), Choice("c", [min, max]), Permutation("p", 3)]
    options = {"seed": 1, "cache": True, "errors": "skip"}
    f = Fragile(20, 100, 290, error=KeyboardInterrupt)

    def g(x):
        return f(x) / int(x[0])

    result = to_the_end(g, variables, checkpoint=path, **options)
    assert len(f.points) == len({*map(tuple, f.points)}) == 300
    assert result.failures == 60
    assert outcome(result) == outcome(minimize(g, variables, **options))


def test_a_file_that_is_cut_anywhere_in_its_journal_goes_on(tmp_path, monkeypatch):
    monkeypatch.setattr(saver, "_SHORTEST_PERIOD", 1e9)
    path = tmp_path / "run.npz"
    copies = []
    options = {"max_evals": 200, "seed": 1, "checkpoint": path}
    expected = minimize(bowl, BOX, callback=lambda result: copies.append(path.read_bytes()), **options)
    for length in random.Random(1).sample(range(len(copies[0]), len(copies[-1])), 10):
        path.write_bytes(copies[-1][:length] + b"\0" * (length % 2))
        assert outcome(minimize(bowl, BOX, **options)) == outcome(expected)


@numba.njit
def compiled_bowl(x):
    return np.sum((x - 0.7) ** 2)


@pytest.mark.parametrize("optimizer", ["auto", "lca"])
def test_a_compiled_run_is_saved_too(tmp_path, optimizer):
    options = {"max_evals": 60_000, "seed": 1}
    expected = minimize(compiled_bowl, BOX, optimizer, **options)
    options["checkpoint"] = tmp_path / "run.npz"
    part = minimize(compiled_bowl, BOX, optimizer, callback=lambda result: result.nfev > 20_000, **options)
    assert Run.load(tmp_path / "run.npz").result().nfev == part.nfev < 30_000
    assert outcome(minimize(compiled_bowl, BOX, optimizer, **options)) == outcome(expected)


KILLED = """
    import json, sys, time, lcaopt

    def f(x):
        time.sleep(0.004)
        with open("calls", "a") as file:
            print(x.tolist(), file=file)
        return (x - 0.7) @ (x - 0.7)

    r = lcaopt.minimize(f, [(-3, 5)] * 3, "de", max_evals=400, seed=1, checkpoint="run.npz", workers=int(sys.argv[1]))
    print(json.dumps([r.x.tolist(), r.fun, r.nfev, r.nit]))
"""


@pytest.mark.skipif(os.name != "posix", reason="it sends SIGKILL")
@pytest.mark.parametrize("workers", [1, 2])
def test_a_killed_run_ends_as_the_unbroken_one(tmp_path, workers):
    (tmp_path / "script.py").write_text(textwrap.dedent(KILLED))
    calls = tmp_path / "calls"
    calls.touch()
    command = [sys.executable, "script.py", str(workers)]
    for count in (70, 230):
        with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL, start_new_session=True) as process:
            while calls.read_text().count("\n") < count and process.poll() is None:
                time.sleep(0.005)
            os.killpg(process.pid, signal.SIGKILL)
    found = json.loads(subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout)
    expected = minimize(lambda x: (x - 0.7) @ (x - 0.7), BOX, "de", max_evals=400, seed=1)
    assert found == [expected.x.tolist(), expected.fun, expected.nfev, expected.nit]
    assert calls.read_text().count("\n") < 440


@pytest.mark.parametrize("first", [90, 100], ids=["whole batch", "cut batch"])
def test_a_larger_budget_extends_an_optimizer_without_a_plan_exactly(path, first):
    f = Fragile()
    minimize(f, BOX, "lca", max_evals=first, seed=1, checkpoint=path)
    run = Run.load(path, max_evals=250)
    while not run.done:
        run.tell([bowl(x) for x in run.ask()])
    extended = minimize(f, BOX, "lca", max_evals=250, seed=1, checkpoint=path)
    assert len(f.points) == 250
    assert outcome(extended) == outcome(run.result()) == outcome(minimize(bowl, BOX, "lca", max_evals=250, seed=1))


@pytest.mark.parametrize("optimizer", ["auto(without=bayes)", "lshade", "pymoo_de"])
def test_an_optimizer_with_a_plan_ends_it_and_goes_on_from_the_best_point(path, optimizer):
    f = Fragile(50)
    with pytest.raises(ZeroDivisionError):
        minimize(f, BOX, optimizer, max_evals=120, seed=1, checkpoint=path)
    extended = minimize(f, BOX, optimizer, max_evals=400, checkpoint=path)
    short = minimize(bowl, BOX, optimizer, max_evals=120, seed=1)
    assert len(f.points) == extended.nfev == 400
    assert f.points[120] == short.x.tolist()
    assert extended.fun == min(bowl(np.array(x)) for x in f.points) <= short.fun
    assert outcome(Run.load(path).result()) == outcome(extended)


@pytest.mark.parametrize(("more", "fresh"), [(20, 70), (1000, 100)])
def test_a_noisy_run_is_extended(path, more, fresh):
    rng = np.random.default_rng(1)
    options = {"noisy": True, "seed": 1, "checkpoint": path}
    for budget in (1000, 1000 + more):
        result = minimize(lambda x: bowl(x) + rng.normal(), BOX, max_evals=budget, **options)
    assert result.nfev == 1000 + more
    assert int(result.message.split("mean of ")[1].split()[0]) == pytest.approx(fresh, abs=5)


def test_a_run_that_reached_its_target_goes_on_without_it(path):
    first = minimize(bowl, BOX, "lca", max_evals=600, seed=1, target=3, checkpoint=path)
    assert first.nfev < 600
    assert outcome(minimize(bowl, BOX, "lca", max_evals=600, seed=1, checkpoint=path)) == outcome(
        minimize(bowl, BOX, "lca", max_evals=600, seed=1)
    )


def test_a_finished_run_of_the_first_release_is_extended():
    run = Run.load(SAMPLES / "checkpoint_v1_finished.npz", max_evals=400)
    before = run.result()
    while not run.done:
        run.tell([bowl(x) for x in run.ask()])
    assert (before.nfev, run.result().nfev) == (100, 400)
    assert run.result().fun < before.fun


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"bounds": [(-3, 6)] * 3}, "other variables"),
        ({"bounds": [Real(name, -3, 5) for name in "abc"]}, "other variables"),
        ({"optimizer": "de"}, "saved by lca"),
        ({"optimizer": "lca"}, "league_size=10"),
        ({"seed": 2}, "seed=1"),
        ({"x0": [0, 0, 0]}, "another x0"),
        ({"max_evals": 50}, "can only be raised"),
        ({"constraints": lambda x: -1.0}, "without constraints"),
        ({"cache": True}, "cache=False"),
        ({"record": True}, "record=False"),
        ({"args": (2.0,)}, "another problem"),
        ({"f": lambda x, shift: bowl(x) + 2}, "another problem"),
        ({"call": lcaopt.maximize}, "lowest value"),
    ],
)
def test_a_file_of_another_run_is_refused_and_left_whole(tmp_path, change, cause):
    path = tmp_path / "run.npz"
    options = {"f": lambda x, shift: bowl(x) + shift, "bounds": BOX, "optimizer": "lca(league_size=10)", "args": (1.0,)}
    options |= {"max_evals": 60, "seed": 1, "checkpoint": path}
    minimize(**options)
    content = path.read_bytes()
    options |= change
    with pytest.raises(InputError, match=f"run.npz.*{cause}.*give another file"):
        options.pop("call", minimize)(**options)
    assert path.read_bytes() == content


def test_another_scenario_of_a_problem_is_refused(tmp_path):
    options = {"max_evals": 100, "seed": 1, "checkpoint": tmp_path / "run.npz"}
    expected = lcaopt.solve("rastrigin_3d_i1", **options)
    assert outcome(lcaopt.solve("rastrigin_3d_i1", **options)) == outcome(expected)
    with pytest.raises(InputError, match="another problem"):
        lcaopt.solve("rastrigin_3d_i2", **options)


def test_a_rewritten_objective_is_checked_at_the_best_point(tmp_path):
    options = {"max_evals": 100, "seed": 1, "checkpoint": tmp_path / "run.npz"}
    with pytest.raises(ZeroDivisionError) as caught:
        minimize(Fragile(60), BOX, **options)
    calls = []
    with pytest.warns(RuntimeWarning, match="checked only where it was best") as warned:
        result = minimize(lambda x: calls.append(x) or bowl(x), BOX, **options)
    assert warned[0].filename == __file__
    assert calls[0].tolist() == caught.value.result.x.tolist()
    assert len(calls) == 1 + 41
    assert outcome(result) == outcome(minimize(bowl, BOX, max_evals=100, seed=1))


def test_after_an_error_only_a_changed_switch_passes_for_its_repair(tmp_path):
    def simulation(fails_at, shift=0.0):
        return lambda x: 1 / (len(calls) - fails_at) * 0 + (calls.append(x) or bowl(x)) + shift

    calls = []
    options = {"max_evals": 100, "seed": 1, "checkpoint": tmp_path / "run.npz", "constraints": lambda x: x[0] - 9}
    with pytest.raises(ZeroDivisionError):
        minimize(simulation(60), BOX, "random", **options)
    for f, change in ((simulation(-1, 2.0), {}), (simulation(-1), {"constraints": lambda x: 9 - x[0]})):
        calls.clear()
        with pytest.raises(InputError, match="another problem"):
            minimize(f, BOX, "random", **options | change)
    calls.clear()
    with pytest.warns(RuntimeWarning, match="taken as the repair") as caught:
        minimize(simulation(-1), BOX, "random", **options)
    assert caught[0].filename == __file__
    assert len(calls) == 40


def test_answers_that_came_ahead_of_the_first_are_kept_and_checked(tmp_path):
    def f(x):
        with (tmp_path / "calls").open("a") as file:
            print(x[0], file=file)
        while x[0] == 0 and not (tmp_path / "mended").exists():
            if len(re.findall(rb"^\[\d,", (tmp_path / "run.npz").read_bytes(), re.MULTILINE)) == 9:
                raise ZeroDivisionError
        return bowl(x)

    options = {"max_evals": 10, "seed": 1, "x0": [0, 0, 0], "checkpoint": tmp_path / "run.npz"}
    with pytest.raises(ZeroDivisionError):
        minimize(f, BOX, "random", workers=2, **options)
    with pytest.raises(InputError, match="another problem"):
        minimize(lambda x: 1000.0, BOX, "random", **options)
    (tmp_path / "mended").touch()
    assert minimize(f, BOX, "random", **options).nfev == 10
    assert (tmp_path / "calls").read_text().count("\n") == 11


def test_a_cached_run_is_extended_by_a_little(tmp_path):
    options = {"cache": True, "seed": 1, "checkpoint": tmp_path / "run.npz"}
    for budget in (250, 259, 259, 1000, 1009, 1009):
        result = minimize(bowl, [Integer("k", 0, 6, size=3)], "cmaes", max_evals=budget, **options)
        assert result.nfev == min(budget, 343)


@pytest.mark.parametrize("noisy", [False, True])
def test_a_run_with_only_a_time_limit_can_be_given_a_budget(path, noisy, clock):
    options = {"seed": 1, "checkpoint": path, "noisy": noisy}
    f = clock.slow(bowl, 0.01)
    made = minimize(f, BOX, max_time=2, **options).nfev
    assert 150 < made < 250
    with pytest.raises(InputError, match="evaluations already"):
        minimize(f, BOX, max_evals=made - 1, **options)
    assert minimize(f, BOX, max_evals=made + 55, **options).nfev == made + 55
    assert minimize(f, BOX, max_time=5, **options).nfev == made + 55


def test_a_noisy_run_goes_on_with_more_patience(path):
    options = {"seed": 1, "checkpoint": path, "noisy": True, "max_evals": 1000}
    first = minimize(bowl, BOX, "random", patience=20, **options)
    assert outcome(minimize(bowl, BOX, "random", patience=10, **options)) == outcome(first)
    assert minimize(bowl, BOX, "random", patience=5000, **options).nfev == 1000


def test_a_bad_path_is_found_before_any_evaluation(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    f = Fragile()
    bad = {tmp_path / "no" / "run.npz": "cannot write", tmp_path: "cannot read", True: "name of a file"}
    for path, cause in (bad | {tmp_path / "notes.txt": "not an lcaopt checkpoint"}).items():
        with pytest.raises(InputError, match=cause):
            minimize(f, BOX, checkpoint=path)
    assert f.calls == 0
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("name", ["journal", "peer"])
def test_a_stored_file_with_a_journal_opens_whole(name):
    """Each ended with an exception at the 80th call, and has a record."""
    table = Run.load(SAMPLES / f"checkpoint_v2_{name}.npz", optimizer=Unsavable() if name == "peer" else None)
    table = table.result().table()
    assert len(table) == 79
    assert table["value"].tolist() == pytest.approx([bowl(x) for x in table[["x0", "x1", "x2"]].to_numpy()])


def two_bowls(x):
    return x @ x, (x - 1) @ (x - 1)


@pytest.mark.parametrize(("matrix", "upper"), [([1, 0, 0], 9), ([0.01, 0, 0], 0.5)])
def test_a_loosened_limit_is_refused_though_the_best_point_still_meets_it(tmp_path, matrix, upper):
    options = {"max_evals": 50, "seed": 1, "checkpoint": tmp_path / "run.npz"}
    minimize(bowl, BOX, "random", constraints=LinearConstraint([1, 0, 0], ub=0.5), **options)
    with pytest.raises(InputError, match="other constraints"):
        minimize(bowl, BOX, "random", constraints=LinearConstraint(matrix, ub=upper), **options)


def test_options_that_are_objects_are_part_of_the_problem(tmp_path):
    def run(*options):
        variables = [Choice("c", options)]
        return minimize(
            lambda c: c(0.5), variables, "random", by_name=True, max_evals=20, checkpoint=tmp_path / "c.npz"
        )

    run(np.sin, np.cos, lambda x: 3)
    with pytest.raises(InputError, match="other options"):
        run(np.sin, np.log, lambda x: 3)
    with pytest.warns(RuntimeWarning, match="checked only where it was best"):
        run(np.sin, np.cos, lambda x: -3)


def test_a_front_is_checked_at_both_ends_and_when_it_is_empty(tmp_path):
    def run(f, name, **options):
        options |= {"senses": ["min", "min"], "max_evals": 200, "seed": 1, "checkpoint": tmp_path / name}
        return lcaopt.pareto(f, [(-1, 2)], "random", **options)

    run(two_bowls, "ends.npz", constraints=lambda x: x[0] - 9)
    with pytest.raises(InputError, match="the violation at its best point was 0"):
        run(two_bowls, "ends.npz", constraints=lambda x: x[0] - 0.5)
    run(lambda x: 1 / 0, "empty.npz", errors="skip")
    with pytest.raises(InputError, match="had no value"):
        run(two_bowls, "empty.npz", errors="skip")


def simulator(offset, jitter=0.0):
    return lambda x: (offset + float(x @ x)) + jitter


@pytest.mark.parametrize("offset", [1.0, 0.0, -1e6])
def test_noise_in_the_sixth_digit_gets_a_warning_and_no_refusal(tmp_path, offset):
    options = {"seed": 1, "checkpoint": tmp_path / "run.npz"}
    minimize(simulator(offset), BOX, max_evals=100, **options)
    with pytest.warns(RuntimeWarning, match="is now .* taken as noise"):
        assert minimize(simulator(offset, 2e-6 * max(1, -offset)), BOX, max_evals=150, **options).nfev == 150


@pytest.mark.parametrize("change", [{"f": simulator(5.0)}, {"constraints": LinearConstraint([1, 0, 0], ub=9)}])
def test_a_changed_problem_goes_on_if_the_user_insists(tmp_path, change):
    options = {"f": simulator(1.0), "bounds": BOX, "constraints": LinearConstraint([1, 0, 0], ub=8), "seed": 1}
    options |= {"checkpoint": tmp_path / "run.npz"}
    first = minimize(**options, max_evals=50)
    options |= change | {"max_evals": 80}
    with pytest.raises(InputError, match="force_resume=True") as refusal:
        minimize(**options)
    assert "delete" not in str(refusal.value)
    with pytest.warns(RuntimeWarning, match="keeps its old values"):
        result = minimize(**options, force_resume=True)
    assert (result.nfev, result.history.fun[0]) == (80, first.history.fun[0])
    assert minimize(**options).nfev == 80


def test_a_run_goes_on_with_the_tolerance_that_it_was_saved_with(tmp_path):
    options = {"constraints": LinearConstraint([1, 1, 1], 3, 3), "seed": 1, "checkpoint": tmp_path / "run.npz"}
    minimize(simulator(0), BOX, max_evals=20, equality_tolerance=0.3, **options)
    with pytest.warns(RuntimeWarning, match="equality_tolerance=0.3"):
        assert minimize(simulator(0), BOX, max_evals=300, **options).x.sum() == pytest.approx(2.7)


@pytest.mark.parametrize("denials", [2, 10**6])
def test_a_file_that_windows_will_not_let_be_replaced_loses_nothing(tmp_path, monkeypatch, clock, denials):
    replace = os.replace
    tries = []

    def deny(source, target):
        if Path(target).name == "run.npz":
            tries.append(target)
            if 1 < len(tries) <= 1 + denials:
                raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", deny)
    monkeypatch.setattr(time, "sleep", lambda seconds: None)
    with warnings.catch_warnings(record=True, action="always") as told:
        result = minimize(clock.slow(bowl, 0.01), BOX, "de", max_evals=300, seed=1, checkpoint=tmp_path / "run.npz")
    assert len(tries) > 4
    assert bool(told) == (denials > 2)
    assert outcome(Run.load(tmp_path / "run.npz").result()) == outcome(result)
    assert result.nfev == 300
    assert [path.name for path in tmp_path.iterdir()] == ["run.npz"]
