"""Variables without bounds, and bounds that are huge beside the start."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from scipy.optimize import LinearConstraint, NonlinearConstraint

import lcaopt
from lcaopt import Binary, InputError, Integer, Real, Run, minimize
from lcaopt.adapters.scipy import as_method

OPEN = ["auto", "sqp", "cmaes"]
TIMES = np.linspace(0, 10, 60)


def misfit(p):
    with np.errstate(all="ignore"):
        return float(np.sum((p[0] * np.exp(-p[1] * TIMES) + p[2] - 3 * np.exp(-0.7 * TIMES) - 1.2) ** 2))


@pytest.mark.parametrize("name", OPEN)
@pytest.mark.parametrize("pair", [None, (None, None), (0, math.inf), (0, 1e8), (-1e10, 1e10), (-1e300, 1e300)])
def test_a_curve_fit_needs_no_bounds(name, pair):
    result = minimize(misfit, pair and [pair] * 3, name, x0=[1, 1, 1], max_evals=2000, seed=1)
    assert result.x == pytest.approx([3, 0.7, 1.2], abs=1e-4)
    assert result.success


@pytest.mark.parametrize("name", OPEN)
@pytest.mark.parametrize(
    ("start", "answer"),
    [([1, 1], [3e9, -2e4]), ([0, 0], [5e6, 1e-3]), ([2e7, 3e-8], [1e7, 1e-8])],
)
def test_it_travels_far_and_suits_each_size(name, start, answer):
    def f(x):
        return np.sum((x / answer - 1) ** 2)

    assert minimize(f, None, name, x0=start, max_evals=4000, seed=1).x == pytest.approx(answer, rel=1e-4)


def test_a_start_that_is_tiny_by_chance_does_no_harm():
    result = minimize(lambda x: np.sum((x - [4, 7]) ** 2), x0=[1e-12, 1e5], max_evals=300, seed=1)
    assert result.x == pytest.approx([4, 7], rel=1e-4)


def test_a_stated_scale_stands_in_for_the_start():
    variables = [Real("tiny", None, None, scale=1e-12), Real("large", 0, 1e3, scale=1)]
    result = minimize(
        lambda x: (1e12 * x[0] - 3) ** 2 + (x[1] - 2) ** 2, variables, "cmaes", x0=[0, 1e-15], max_evals=900, seed=1
    )
    assert result.x == pytest.approx([3e-12, 2], rel=1e-4, abs=0)


@pytest.mark.parametrize("name", OPEN)
def test_the_one_bound_is_kept_and_reached(name):
    bounds = [(2, None), (None, -1), Real("rate", 1e-3, None, log=True)]
    result = minimize(
        lambda x: x[0] - x[1] + np.log(x[2] / 1e9) ** 2,
        bounds,
        name,
        x0=[50, -50, 1],
        max_evals=3000,
        seed=1,
        record=True,
    )
    assert result.x == pytest.approx([2, -1, 1e9], rel=1e-3)
    assert result.table()["x0"].min() >= 2 and result.table()["x1"].max() <= -1


def test_an_equality_is_met_closely():
    """Problem 26 of Hock and Schittkowski."""
    rule = NonlinearConstraint(lambda x: (1 + x[1] ** 2) * x[0] + x[2] ** 4, 3, 3)
    result = minimize(
        lambda x: (x[0] - x[1]) ** 2 + (x[1] - x[2]) ** 4, x0=[-2.6, 2, 2], constraints=rule, max_evals=450, seed=1
    )
    assert result.fun < 1e-8 and rule.fun(result.x) == pytest.approx(3, abs=2e-7)


@pytest.mark.parametrize("name", OPEN)
@pytest.mark.parametrize("f", [lambda x: x[0] ** 2 - x[1], lambda x: x[0] ** 2 - np.log(x[1]), lambda x: -np.exp(x[1])])
def test_an_objective_that_falls_without_end_stops_and_says_so(name, f):
    with np.errstate(over="ignore"):
        result = minimize(f, [(-1, 1), Real("stock", 1, None)], name, x0=[1, 2], max_evals=50_000, seed=1)
    assert result.nfev < 50_000 and not result.success
    assert "falls without end as stock goes to" in result.message


@pytest.mark.parametrize("name", OPEN)
def test_a_variable_that_does_not_matter_raises_no_alarm(name):
    result = minimize(lambda x: np.cos(3 * x[0]) + x[0] ** 2 / 9, None, name, x0=[1, 1], max_evals=30_000, seed=1)
    assert result.success and result.nfev == 30_000


def test_a_front_without_end_says_so():
    options = {"senses": ["max", "max"], "x0": [1, 1], "max_evals": 5000, "seed": 1}
    front = lcaopt.pareto(lambda x: x, [(0, None), (0, 5)], **options)
    assert not front.success and "improves without end as x0 goes to" in front.message


def test_whole_variables_may_be_open():
    variables = [Integer("trucks", 0, None), Real("load", None, None)]
    result = minimize(lambda x: (x[0] - 123_456.3) ** 2 + (x[1] + 5) ** 2, variables, x0=[1, 1], max_evals=5000, seed=1)
    assert result.x == pytest.approx([123_456, -5], abs=1e-4)
    variables = [Binary("open", size=4), Integer("batch", 0, None)]
    result = minimize(
        lambda x: x[:4].sum() + abs(x[4] - 5000), variables, x0=[1] * 5, max_evals=20_000, seed=1, cache=True
    )
    assert result.fun == 0


def test_a_mixed_integer_program_finds_its_amounts_far_from_the_start():
    costs = np.array([5e4, 2e4, 1.0, 3.0])
    rows = LinearConstraint([[0, 0, 1, 1], [-1e6, 0, 1, 0], [0, -1e6, 0, 1]], [7e4, -np.inf, -np.inf], [np.inf, 0, 0])
    exact = optimize.milp(costs, constraints=rows, integrality=[1, 1, 0, 0], bounds=(0, [1, 1, np.inf, np.inf]))
    variables = [Binary("open", size=2), Real("made", 0, None, size=2)]
    result = minimize(lambda x: costs @ x, variables, x0=[0] * 4, constraints=rows, max_evals=3000, seed=1)
    assert result.success and result.fun == pytest.approx(exact.fun)


def test_under_noise_it_travels_too():
    rng = np.random.default_rng(0)
    result = minimize(lambda x: np.sum((x - 300) ** 2) + rng.normal(), x0=[1, 1], noisy=True, max_evals=4000, seed=1)
    assert result.x == pytest.approx([300, 300], abs=1)


def test_a_front_may_lie_far_from_the_start():
    front = lcaopt.pareto(
        lambda x: [np.sum((x - 100) ** 2), np.sum((x - 300) ** 2)],
        senses=["min"] * 2,
        x0=[1, 1],
        max_evals=3000,
        seed=1,
    )
    assert np.sqrt(front.fun).sum(axis=1) == pytest.approx(200 * 2**0.5, rel=0.01)  # on the line between the two
    assert (front.x.min(), front.x.max()) == pytest.approx((100, 300), abs=5)


@pytest.mark.parametrize("name", OPEN)
def test_a_saved_run_goes_on_as_the_unbroken_one(name, tmp_path):
    options = {"x0": [1, 1, 1], "max_evals": 400, "seed": 1}
    bounds = [Real("a", 0, None, scale=2), (None, None), (-1e9, 1e9)]
    run = Run(bounds, name, **options)
    while not run.done:
        run.tell(list(map(misfit, run.ask())))
        if run.result().nit % 10 == 1:
            run.save(tmp_path / "run.npz")
            run = Run.load(tmp_path / "run.npz")
    assert repr(run.result()) == repr(minimize(misfit, bounds, name, **options))


@pytest.mark.parametrize("form", [dict, pd.Series])
def test_a_labelled_start_names_the_variables(form):
    result = minimize(lambda a, b: (a - 20) ** 2 + b**2, x0=form({"a": 1.0, "b": 2.0}), by_name=True, max_evals=200)
    assert result.variables == pytest.approx({"a": 20, "b": 0}, abs=1e-4)


def test_a_problem_gives_its_own_start_only_where_it_is_needed():
    @dataclass(frozen=True)
    class Model(lcaopt.Problem):
        high: float
        x0: float = 70.0

        @property
        def variables(self):
            return [Real("x", 0, self.high)]

        @staticmethod
        def kernel(x, p):
            return (x[0] - 5) ** 2

    assert lcaopt.solve(Model(math.inf), max_evals=1).x == [70]
    assert lcaopt.solve(Model(10), max_evals=1).x < 10


def test_scipy_needs_no_bounds():
    result = optimize.minimize(optimize.rosen, [-1.2, 1], method=as_method(max_evals=400, seed=1))
    assert result.x == pytest.approx([1, 1], abs=1e-4)


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        (([(0, None)],), {}, "x0 lacks a bound, so the search needs a start"),
        (([Real("v", 0, 1, scale=0.1)],), {}, "v has a scale, so the search needs a start"),
        (([(0, None)], "lca"), {"x0": [1]}, "LCA searches a box, and x0 lacks a bound; give it the range"),
        (([(0, math.nan)],), {"x0": [1]}, "must be numbers; for no bound, give None"),
        (([(math.inf, math.inf)],), {"x0": [1]}, "must be numbers"),
        (([Real("v", 0, None, step=1)],), {"x0": [1]}, "over a billion steps"),
        ((None,), {"x0": [math.inf]}, "x0 has inf"),
        ((None,), {}, "bounds must be a list"),
    ],
)
def test_what_cannot_be_searched_is_refused(arguments, options, words):
    with pytest.raises(InputError, match=words):
        minimize(np.sum, *arguments, **options)
