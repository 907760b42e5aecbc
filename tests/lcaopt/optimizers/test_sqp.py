"""`sqp`, its quadratic program, and the constraints' values that it asks the engine for."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from scipy import optimize
from scipy.optimize import LinearConstraint, NonlinearConstraint

from lcaopt import Integer, Real, Run, State, compiled, minimize
from lcaopt._engine.drivers import python_driver
from lcaopt.optimizers._local.quadratic_program import program_part, solve

BOX = [(-2, 3)] * 3


@given(st.integers(0, 10**6), st.integers(1, 6), st.integers(0, 8))
def test_the_quadratic_program_meets_the_optimality_conditions_or_has_no_solution(seed, size, m):
    rng = np.random.default_rng(seed)
    qp = program_part(size, 8)
    qp.m = m
    qp.factor[:] = rng.normal(size=(size, size)) + 3 * np.eye(size)
    qp.jacobian[:] = rng.normal(size=(8, size))
    qp.norms[:] = np.linalg.norm(qp.jacobian, axis=1)
    qp.limits[:] = rng.normal(0.3, 0.5, 8)
    qp.low[:], qp.high[:] = -rng.random(size), rng.random(size)
    gradient = rng.normal(size=size)
    rows = np.vstack([qp.jacobian[:m], np.eye(size), -np.eye(size)])
    limits = np.concatenate([qp.limits[:m], qp.high, -qp.low])
    is_solvable = optimize.linprog(np.zeros(size), rows, limits, bounds=(None, None)).success
    assert solve(qp, gradient) == is_solvable
    if is_solvable:
        multipliers = qp.multipliers[: len(rows)]
        slack = limits - rows @ qp.d
        residual = gradient + np.linalg.solve(qp.factor.T @ qp.factor, qp.d) + rows.T @ multipliers
        assert residual == pytest.approx(0, abs=1e-6)
        assert min(slack.min(), multipliers.min()) > -1e-9
        assert slack * multipliers == pytest.approx(0, abs=1e-6)


def test_it_solves_hock_and_schittkowskis_problem_71_on_the_feasible_side():
    rules = [NonlinearConstraint(np.prod, 25, np.inf), NonlinearConstraint(lambda x: x @ x, 40, 40)]
    result = minimize(
        lambda x: x[0] * x[3] * x[:3].sum() + x[2],
        [(1, 5)] * 4,
        "sqp",
        constraints=rules,
        equality_tolerance=1e-9,
        x0=[1, 5, 5, 1],
        max_evals=200,
        seed=1,
    )
    assert result.violation == 0
    assert result.fun == pytest.approx(17.0140173, abs=1e-6)


def test_it_finds_the_vertex_of_a_linear_program_with_more_constraints_than_it_keeps():
    angles = np.linspace(0, np.pi / 2, 500)
    rows = np.column_stack([np.cos(angles), np.sin(angles)])
    expected = optimize.linprog([-1, -2], rows, np.ones(500), bounds=(0, 2)).fun
    rule = LinearConstraint(rows, ub=1)
    result = minimize(lambda x: -x[0] - 2 * x[1], [(0, 2)] * 2, "sqp", constraints=rule, max_evals=500, seed=1)
    assert result.success
    assert result.fun == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("name", ["sqp", "sqp(batch_size=8)"])
@pytest.mark.parametrize(("centre", "width"), [(0, 4), (1e6, 4), (0, 4e-6), (0, 4e6)])
def test_it_solves_rosenbrocks_function_in_any_box(name, centre, width):
    box = [(centre - width / 2, centre + width / 2)] * 3
    result = minimize(lambda x: optimize.rosen((x - centre) / width * 4), box, name, max_evals=2000, seed=1)
    assert result.fun < 1e-8


@pytest.mark.parametrize(
    "distort",
    [lambda f: f + 1e9, lambda f: round(f, 6), lambda f: f * 1e-200, lambda f: f * 1e200],
    ids=["offset", "rounded", "tiny", "huge"],
)
def test_it_solves_rosenbrocks_function_whatever_its_offset_digits_or_scale(distort):
    result = minimize(lambda x: distort(optimize.rosen(x)), BOX, "sqp", x0=[0, 0, 0], max_evals=400, seed=1)
    assert result.x == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(("slope", "offset"), [(1, 1e9), (0, 1)])
def test_it_follows_an_equality_where_the_objective_seems_flat_or_is(slope, offset):
    rule = NonlinearConstraint(lambda x: x @ x, 1, 1)
    result = minimize(lambda x: slope * x.sum() + offset, BOX, "sqp", constraints=rule, max_evals=300, seed=1)
    assert result.success
    assert result.fun - offset == pytest.approx(-slope * np.sqrt(3), abs=1e-3)


def test_it_solves_a_large_linear_program_in_a_few_steps():
    rng = np.random.default_rng(1)
    costs = rng.normal(size=150)
    rows = rng.random((5, 150))
    expected = optimize.linprog(costs, rows, np.full(5, 20), bounds=(0, 1)).fun
    rule = LinearConstraint(rows, ub=20)
    result = minimize(lambda x: costs @ x, [(0, 1)] * 150, "sqp", constraints=rule, max_evals=1500, seed=1)
    assert result.success
    assert result.fun == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("place", range(7))
def test_the_first_search_starts_at_the_best_of_several_starting_points(place):
    x0 = np.full((7, 3), 2.5)
    x0[place] = 0.99
    assert minimize(optimize.rosen, BOX, "sqp", x0=x0, max_evals=70, seed=1).fun < 1e-8


def test_it_searches_round_integers():
    def cost(x):
        return (x[0] - 31) ** 2 + 100 * (x[1] - x[0] / 50) ** 2 / 1e4

    result = minimize(cost, [Integer("n", 0, 50), Real("r", 0, 1)], "sqp", x0=[25, 0], max_evals=1000, seed=1)
    assert result.x == pytest.approx([31, 0.62], abs=1e-5)


@pytest.mark.parametrize(("name", "max_evals", "error"), [("sqp", 500, 1e-2), ("auto", 5000, 1e-6)])
def test_it_nears_a_curved_edge_beyond_which_the_model_is_undefined(name, max_evals, error):
    rule = NonlinearConstraint(lambda x: x @ x, -np.inf, 1, keep_feasible=True)
    result = minimize(np.sum, BOX, name, constraints=rule, x0=[0, 0, 0], max_evals=max_evals, seed=1)
    assert result.fun == pytest.approx(-np.sqrt(3), abs=error)


@pytest.mark.parametrize("kind", ["flat", "steps", "nan", "noise"])
def test_a_search_gives_way_quickly_where_gradients_mean_nothing(kind):
    noise = np.random.default_rng(1)
    f = {
        "flat": lambda x: 1.0,
        "steps": lambda x: np.floor(x).sum(),
        "nan": lambda x: np.nan,
        "noise": lambda x: x @ x + noise.normal(),
    }[kind]
    run = Run(BOX, "sqp", max_evals=2000, seed=1)
    while not run.done:
        run.tell([f(x) for x in run.ask()])
    assert run._search.proposer.state.searches > 2000 / 80


class Listener:
    """It keeps the first batch, and the constraints' values that come with it."""

    def __init__(self):
        self.state = State(points=np.random.default_rng(1).uniform(-2, 3, (40, 3)), g=np.zeros((40, 6)))

    def init(self, task, rng):
        return self.state

    @staticmethod
    @compiled
    def ask(state, rng):
        return state.points

    @staticmethod
    @compiled
    def tell(state, rng, points, values, violations, constraints):
        if constraints.shape != state.g.shape:
            raise ValueError("the constraints have another shape")
        for i in range(constraints.size):
            state.g.flat[i] = constraints.flat[i]


def first_two(x):
    return x[..., :2]


@pytest.mark.parametrize("way", ["python", "compiled", "vectorized", "threads", "processes", "run"])
def test_an_optimizer_that_asks_gets_each_constraints_value(way, monkeypatch):
    listener = Listener()
    total, pair = (lambda x: x.sum(axis=-1)), first_two
    options = {"max_evals": 41, "equality_tolerance": 0.25}
    if way == "compiled":
        total, pair = njit(lambda x: x[0] + x[1] + x[2]), njit(lambda x: x[:2])
        monkeypatch.delattr(python_driver, "drive")
    rules = [
        NonlinearConstraint(pair, [1, -np.inf], [1, 2]),
        LinearConstraint([0, 0, 1], -1, np.inf, keep_feasible=True),
        NonlinearConstraint(total, -np.inf, 4),
    ]
    if way == "run":
        run = Run(BOX, listener, constraints=rules, **options)
        points = run.ask()
        run.tell(total(points), constraints=total(points))
    else:
        with ThreadPoolExecutor(2) as pool:
            options["workers"] = {"threads": pool.map, "processes": 2}.get(way, 1)
            minimize(total, BOX, listener, constraints=[*rules, total], vectorized=way == "vectorized", **options)
    a, b, c = listener.state.points.T
    expected = np.column_stack([-1 - c, a - 1.25, b - 2, 0.75 - a, a + b + c - 4, a + b + c])
    expected[c < -1] = np.nan
    assert 0 < (c < -1).sum() < 40
    assert listener.state.g == pytest.approx(expected, nan_ok=True)


def test_it_follows_constraints_that_are_only_told():
    run = Run(BOX, "sqp", max_evals=200, seed=1)
    while not run.done:
        points = run.ask()
        run.tell(points.sum(axis=1), constraints=(points**2).sum(axis=1) - 1)
    assert run.result().success
    assert run.result().fun == pytest.approx(-np.sqrt(3), abs=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_it_finds_its_way_into_a_small_region_that_must_be_kept(seed):
    simplex = LinearConstraint(np.ones(10), ub=1, keep_feasible=True)  # one part in 3.6 million of the box
    result = minimize(lambda x: ((x - 0.5) ** 2).sum(), [(0, 1)] * 10, "sqp", constraints=simplex, seed=seed)
    assert result.fun == pytest.approx(10 * 0.4**2, rel=1e-3)
