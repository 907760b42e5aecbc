"""No constraint gets lost: not at a load, not on the way to a peer, and not its `keep_feasible`."""

import math

import numpy as np
import pytest
from numba import njit
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import lcaopt
from lcaopt import InputError, Run, minimize
from lcaopt._engine.drivers import python_driver
from problems import LotInspection

BOX = [(-5, 5)] * 2
SHARES = [(0.01, 1)] * 3
BUDGET = LinearConstraint([[1, 1, 1]], ub=1, keep_feasible=True)


def bowl(x):
    return x @ x


def at_least_two(x):
    return 2 - x[0]


def finish(run, f=bowl):
    while not run.done:
        run.tell([f(x) for x in run.ask()])
    return run.result()


def cost(x):
    if x[0] + x[1] + x[2] > 1:
        raise ValueError("outside the budget")
    return -math.log(x[0]) - 2 * math.log(x[1]) - 3 * math.log(x[2])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.npz"


def test_the_objective_is_never_called_where_a_kept_constraint_is_broken(path, monkeypatch):
    options = {"constraints": BUDGET, "max_evals": 3000, "seed": 1}
    calls = []
    result = minimize(lambda x: calls.append(x) or cost(x), SHARES, **options)
    assert result.x == pytest.approx([1 / 6, 2 / 6, 3 / 6], abs=1e-3)
    assert len(calls) < result.nfev == 3000

    assert minimize(lambda X: list(map(cost, X)), SHARES, vectorized=True, **options).history == result.history
    assert minimize(cost, SHARES, workers=map, **options).history == result.history
    run = Run(SHARES, **options)
    for _ in range(5):
        points = run.ask()
        run.save(path)
        run = Run.load(path, constraints=BUDGET)
        run.tell(list(map(cost, points)))
    assert finish(run, cost).history == result.history
    assert minimize(njit(cost), SHARES, **options).history == result.history
    on_python_driver = minimize(cost, SHARES, "cmaes", **options)
    monkeypatch.delattr(python_driver, "drive")
    assert minimize(njit(cost), SHARES, "cmaes", **options).history == on_python_driver.history


@pytest.mark.parametrize("wrap", [lambda f: f, njit])
def test_nor_are_the_other_constraints_and_those_still_count(wrap):
    small_cost = NonlinearConstraint(wrap(cost), -np.inf, 6.2)
    result = minimize(wrap(lambda x: x[2]), SHARES, constraints=[small_cost, BUDGET], max_evals=4000, seed=1)
    assert result.success
    assert cost(result.x) == pytest.approx(6.2, abs=1e-4)


def test_keep_feasible_may_hold_for_some_values_and_never_for_an_equality():
    seen = []
    rules = [
        Bounds([1, 1], 5, keep_feasible=[True, False]),
        LinearConstraint([[1, -1]], 0, 0, keep_feasible=True),
    ]
    result = minimize(lambda x: seen.append(x) or bowl(x), BOX, constraints=rules, seed=1)
    assert result.x == pytest.approx([1, 1], abs=1e-3)
    assert np.min(seen, axis=0)[0] >= 1 > np.min(seen, axis=0)[1]


def test_a_kept_constraint_that_no_point_meets():
    options = {"constraints": LinearConstraint([[1, 0]], lb=7, keep_feasible=True), "max_evals": 400, "seed": 1}
    result = minimize(lambda x: pytest.fail("called"), BOX, "de", **options)
    assert math.isnan(result.fun)
    assert result.violation == 7 - result.x[0] < 2.1
    assert not result.success
    assert "keep_feasible" in result.message
    run = Run(BOX, "de", **options)
    assert run.ask().shape == (0, 2)
    run.tell([])
    assert run.done
    assert run.result().history == result.history


def test_a_loaded_run_hands_out_no_point_without_its_kept_constraint(path):
    Run(SHARES, constraints=BUDGET).save(path)
    with pytest.raises(InputError, match="give them again"):
        Run.load(path).ask()


def test_a_constraint_added_at_a_load_is_remembered(path):
    Run(BOX, "de", max_evals=2000, seed=1).save(path)
    Run.load(path, constraints=at_least_two).save(path)
    Run.load(path).save(path)
    with pytest.raises(InputError, match="give them again"):
        finish(Run.load(path))
    assert finish(Run.load(path, constraints=at_least_two)).fun == pytest.approx(4, abs=1e-3)


def test_so_is_a_problem_added_at_a_load(path):
    problem = LotInspection(policy="sample_replace", defect_cost=50)
    options = {"optimizer": "lca", "max_evals": 600, "seed": 1}
    Run(problem.variables, sense=problem.sense, **options).save(path)
    Run.load(path, problem=problem).save(path)
    assert finish(Run.load(path), problem.evaluate).history == lcaopt.solve(problem, **options).history


def test_one_of_two_constraints_is_not_enough(path):
    Run(BOX, constraints=[at_least_two, bowl]).save(path)
    with pytest.raises(InputError, match="give them again"):
        finish(Run.load(path, constraints=at_least_two))


def test_a_constraint_that_the_best_point_breaks_cannot_be_added(path):
    run = Run(BOX, "de", max_evals=2000, seed=1, x0=[0, 0])
    run.tell([bowl(x) for x in run.ask()])
    run.save(path)
    with pytest.raises(InputError, match="best point so far breaks"):
        Run.load(path, constraints=at_least_two)
    assert finish(Run.load(path, constraints=lambda x: x[0] - 2)).fun == 0


@pytest.mark.parametrize("name", ["pymoo_pso", "pymoo_de"])
def test_told_constraints_reach_a_peer_as_given_ones_do(name):
    options = {"max_evals": 600, "seed": 1}
    run = Run(BOX, name, **options)
    while not run.done:
        points = run.ask()
        run.tell([bowl(x) for x in points], constraints=2 - points[:, 0])
    assert run.result().history == minimize(bowl, BOX, name, constraints=at_least_two, **options).history


def test_they_reach_it_when_they_turn_up_later_too():
    run = Run(BOX, "pymoo_pso", max_evals=1500, seed=1)
    run.tell(np.full(len(run.ask()), 100.0))
    while not run.done:
        points = run.ask()
        run.tell([bowl(x) for x in points], constraints=2 - points[:, 0])
    assert 4 <= run.result().fun < 4.01


def test_told_constraints_that_stop_coming_draw_a_warning(path):
    run = Run(BOX, "de", seed=1)
    points = run.ask()
    run.tell(points[:, 0], constraints=points[:, 1])
    run.save(path)
    run = Run.load(path)
    with pytest.warns(RuntimeWarning, match="no constraints for these"):
        run.tell(run.ask()[:, 0])
