"""An equality is met to suit its size, a miss by rounding is no miss, and the worst constraint is named."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import lcaopt
from lcaopt import Binary, InputError, Real, Run, minimize


def metal(x):
    return 2 * np.pi * x[0] * (x[0] + x[1])


def volume(x):
    return np.pi * x[..., 0] ** 2 * x[..., 1]


def holds(form, wanted):
    if form == "limits":
        return NonlinearConstraint(volume, wanted, wanted)
    return {"type": "eq", "fun": lambda x: volume(x) - wanted}


@pytest.mark.parametrize("form", ["limits", "zero"])
@pytest.mark.parametrize(("wanted", "most"), [(5e-5, 0.3), (5e-5, 10), (1, 3), (5e9, 1e4), (5e-18, 1e-5)])
def test_the_default_makes_a_can_of_any_size(form, wanted, most):
    box = [(wanted ** (1 / 3) / 10, most)] * 2
    result = minimize(metal, box, constraints=holds(form, wanted), max_evals=1500, seed=1)
    assert result.success
    assert volume(result.x) == pytest.approx(wanted, rel=1e-6, abs=0)
    assert result.fun == pytest.approx(3 * (2 * np.pi * wanted**2) ** (1 / 3), rel=1e-6, abs=0)


def test_an_optimizer_without_gradients_gets_a_band_that_it_can_move_in():
    result = minimize(metal, [(0.005, 0.3)] * 2, "cmaes", constraints=holds("zero", 5e-5), max_evals=10_000, seed=1)
    assert volume(result.x) == pytest.approx(5e-5, rel=1e-3)
    assert result.fun == pytest.approx(3 * (2 * np.pi * 25e-10) ** (1 / 3), rel=1e-3)


def test_at_an_ordinary_size_that_band_is_the_released_one():
    options = {"constraints": LinearConstraint(np.ones(4), 1, 1), "max_evals": 2000, "seed": 1}
    usual = minimize(lambda x: x @ x, [(0, 1)] * 4, "de", **options)
    assert usual.history == minimize(lambda x: x @ x, [(0, 1)] * 4, "de", equality_tolerance=1e-4, **options).history


def test_each_value_of_a_constraint_has_its_own_tolerance():
    rule = NonlinearConstraint(lambda x: [1e-9 * x[0] ** 2, 1e12 * x[1] ** 2], [2e-9, 3e12], [2e-9, 3e12])
    result = minimize(np.sum, [(0, 5)] * 2, constraints=rule, max_evals=300, seed=1)
    assert result.success
    assert result.x**2 == pytest.approx([2, 3], rel=1e-7)


@dataclass(frozen=True)
class Can(lcaopt.Problem):
    equality_tolerance: float | None = None

    variables = (Real("radius", 0.005, 0.2), Real("height", 0.005, 0.3))

    @staticmethod
    def kernel(x, p):
        return metal(x)

    @staticmethod
    def equalities(x, p):
        return volume(x) - 5e-5


@pytest.mark.parametrize(("own", "given", "short"), [(None, None, 0), (1e-5, None, 1e-5), (1e-5, 2e-5, 2e-5)])
def test_a_stated_tolerance_is_a_band_that_may_be_used(own, given, short):
    result = lcaopt.solve(Can(own), max_evals=300, seed=1, equality_tolerance=given)
    assert volume(result.x) == pytest.approx(5e-5 - short, rel=1e-6)
    run = Run(Can(own), max_evals=300, seed=1, equality_tolerance=given)
    while not run.done:
        run.tell([metal(x) for x in run.ask()])
    assert run.result().history == result.history


def test_a_problem_measures_its_violation_by_the_same_size():
    assert Can().violation([0.005, 0.005]) == pytest.approx(5e-5 - np.pi * 0.005**3, rel=1e-3)
    assert Can().violation(lcaopt.solve(Can(), "cmaes", max_evals=2000, seed=1).x) == 0


@pytest.mark.parametrize("options", [{"workers": map}, {"timeout": 3600}, {"vectorized": True}], ids=str)
def test_the_tolerance_is_the_same_wherever_the_constraints_run(options):
    shared = {"bounds": Can.variables, "constraints": holds("limits", 5e-5), "max_evals": 60, "seed": 1}
    found = minimize(lambda x: metal(x.T), **shared, **options)
    assert found.history == minimize(metal, **shared).history


def test_measuring_an_equality_calls_no_objective_and_keeps_to_kept_constraints():
    calls = []
    seen = []
    rules = [
        NonlinearConstraint(lambda x: seen.append(x[0]) or x[0] * x[1], 2, 2),
        LinearConstraint([1, 0], lb=1, keep_feasible=True),
    ]
    result = minimize(
        lambda x: calls.append(x) or x @ x, [(0, 3)] * 2, constraints=rules, x0=[2, 2], max_evals=200, seed=1
    )
    assert result.fun == pytest.approx(4)
    assert min(seen) >= 1
    assert len(calls) <= result.nfev < len(calls) + 100


@pytest.mark.parametrize(
    ("x0", "rule", "is_met"),
    [
        ([0, 0.1, 0.2], LinearConstraint([0, 1, 1], ub=0.3), True),
        ([0, 1e-25, 0], LinearConstraint([-300, 1, 0], ub=0), True),
        ([0, 0.1, 0.7], LinearConstraint([0, 1, 1], lb=0.8), True),
        ([0, 0.1, 0.2 + 1e-12], LinearConstraint([0, 1, 1], ub=0.3), False),
        ([0, 0.1, 0.2], LinearConstraint([0, 1e-20, 1e-20], ub=2e-21), False),
        ([0, 0.1, 0.2], LinearConstraint([0, 1, 1], ub=0.3, keep_feasible=True), False),
    ],
)
def test_a_linear_inequality_that_is_missed_only_by_rounding_is_met(x0, rule, is_met):
    variables = [Binary("open"), Real("amounts", 0, 300, size=2)]
    assert minimize(np.sum, variables, "random", constraints=rule, x0=x0, max_evals=1).success == is_met


@pytest.mark.parametrize(("size", "count", "budget"), [(100, 500, 3000), (30, 200, 333), (10, 40, 57)])
def test_sqp_ends_inside_whenever_its_budget_ends(size, count, budget):
    rows = np.random.default_rng(0).normal(size=(count, size))
    options = {"constraints": lambda x: rows @ x - 1, "max_evals": budget, "seed": 1}
    result = minimize(lambda x: ((x - 2) ** 2).sum(), [(-5, 5)] * size, "sqp", **options)
    assert result.success
    assert -1e-6 < (rows @ result.x - 1).max() <= 0


def depth_limits(x):
    return [x[0] - 9, 7 - x[1]]


@pytest.mark.parametrize("options", [{}, {"timeout": 3600}], ids=str)
def test_an_infeasible_run_names_its_worst_constraint(options):
    rules = [LinearConstraint([1, 0], lb=1.5), depth_limits]
    result = minimize(np.sum, [(0, 1)] * 2, constraints=rules, x0=[1, 1], max_evals=50, **options)
    assert result.message.endswith("The worst is constraints[1] (depth_limits) at index 1, which is missed by 6.")


def test_so_do_a_front_and_a_stepped_run():
    rule = LinearConstraint([1, 0], 3, 3)
    front = lcaopt.pareto(lambda x: x, [(1, 1), (0, 1)], senses=["min", "min"], constraints=rule, max_evals=50)
    assert "the constraint (linear), which is missed by 2, where equality_tolerance allows 0.0001" in front.message
    run = Run([(0, 1)], "random", max_evals=2)
    run.tell(run.ask()[:, 0], constraints=[[1, 9, 0], [0, 1, 4]])
    assert "given to tell() at index 2, which is missed by 4." in run.result().message


@pytest.mark.parametrize("by_name", [False, True])
def test_a_constraint_that_needs_the_args_is_told_how_to_get_them(by_name):
    with pytest.raises(InputError, match=r"'most'.*do not get the args of f.*functools.partial"):
        minimize(
            lambda width, most: 0.0,
            [Real("width", 0, 1)],
            args=(3,),
            constraints=lambda width, most: width - most,
            by_name=by_name,
        )
