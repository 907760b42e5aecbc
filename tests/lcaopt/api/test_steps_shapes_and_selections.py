"""`step=`, a tuple as `size=`, and `Permutation(take=)`."""

import itertools
from collections import Counter
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numba import njit
from scipy.optimize import LinearConstraint
from scipy.stats import chisquare

import lcaopt
from lcaopt import Binary, Choice, InputError, Integer, Permutation, Real, Run, minimize
from tests.registered import ours, peers

MIXTURE = [
    Real("size", 10, 20, step=0.1),
    Integer("crates", 3, 30, step=5, size=2),
    Binary("grid", size=(2, 3)),
    Permutation("team", 9, take=3),
    Choice("colour", ["red", "blue"], size=(2, 1)),
]
X0 = {"size": 10.1 + 0.2, "crates": [8, 28], "grid": [[1, 0, 0], [0, 0, 1]], "team": [8, 0, 4]}
X0["colour"] = [["blue"], ["red"]]


def cost(size, crates, grid, team, colour):
    assert size == round(size, 1)
    assert set(crates % 5) == {3}
    assert len(set(team)) == 3
    return abs(size - 13.3) + crates.sum() + grid[1, 2] - grid[0].sum() + team @ [3, 2, 1] + (colour[1][0] == "red")


def all_points(variables, count=3000, **options):
    seen = []
    minimize(lambda x: seen.append(tuple(x)) or 0, variables, "random", max_evals=count, seed=1, **options)
    return seen


@pytest.mark.parametrize("optimizer", [*ours("integers"), *peers("integers")])
def test_every_optimizer_takes_a_mixture(optimizer):
    result = minimize(cost, MIXTURE, optimizer, by_name=True, x0=X0, max_evals=250, seed=1)
    assert result.history.fun[0] == pytest.approx(3 + 36 + 0 + 28 + 1)
    assert result.fun == cost(**result.variables) < 68


def test_the_default_solves_a_mixture_and_its_table_starts_another_run(tmp_path):
    result = minimize(cost, MIXTURE, by_name=True, record=True, max_evals=4000, seed=1)
    assert (result.fun, result.variables["size"], result.variables["team"].tolist()) == (7, 13.3, [0, 1, 2])
    table = result.table()
    assert {"grid[1,2]", "team[2]", "colour[1,0]"} < set(table)
    Run(MIXTURE, x0=table.iloc[-1], seed=1).save(tmp_path / "run.npz")
    run = Run.load(tmp_path / "run.npz")
    assert run.ask()[0][:12].tolist() == table.iloc[-1]["size":"team[2]"].tolist()


@settings(max_examples=25)
@given(st.integers(-9999, 9999), st.integers(1, 999), st.integers(0, 12), st.integers(-9, 2), st.floats(0, 0.9))
def test_a_stepped_value_is_the_decimal_that_a_person_would_write(first, step, count, exponent, spare):
    values = [float(Decimal(first + k * step).scaleb(exponent)) for k in range(count + 1)]
    size = float(Decimal(step).scaleb(exponent))
    seen = all_points([Real("a", values[0], values[-1] + spare * size, step=size)], cache=True)
    assert sorted(seen) == [(value,) for value in values]


def test_thirds_reach_their_end():
    assert sorted(all_points([Real("a", 0, 1, step=1 / 3)], cache=True)) == [(0,), (1 / 3,), (2 / 3,), (1,)]


@pytest.mark.parametrize(("variable", "count"), [(Permutation("p", 4, take=3), 24), (Real("a", 0, 1, step=0.3), 4)])
def test_each_value_has_an_equal_share(variable, count):
    counts = Counter(all_points([variable]))
    assert len(counts) == count
    assert chisquare(list(counts.values())).pvalue > 0.001


def test_the_cache_uses_up_a_selection():
    assert sorted(all_points([Permutation("p", 6, take=2)], cache=True)) == list(itertools.permutations(range(6), 2))


def test_six_of_200():
    prices = np.random.default_rng(1).random(200)
    weights = np.arange(6.0, 0, -1)
    result = minimize(lambda x: weights @ prices[x], [Permutation("team", 200, take=6)], max_evals=5000, seed=1)
    assert result.fun < 1.2 * weights @ np.sort(prices)[:6]


def test_a_linear_constraint_counts_values_and_not_steps():
    variables = [Real("a", 0.5, 3, step=0.25, size=6), Integer("b", 10, 100, step=10)]
    rule = LinearConstraint([1] * 6 + [0.1], 12.25, 12.25)
    result = minimize(lambda x: x @ [1, 2, 3, 4, 5, 6, 0.35], variables, constraints=rule, max_evals=60, seed=1)
    assert result.x.tolist() == [3, 3, 2.75, 0.5, 0.5, 0.5, 20]


def test_a_matrix_is_a_matrix_in_compiled_and_vectorized_functions():
    variables = [Real("m", [[0], [1]], [2, 3, 4], size=(2, 3))]
    options = {"by_name": True, "max_evals": 300, "seed": 1}
    result = lcaopt.maximize(njit(lambda m: m[0].sum() - m[1].sum()), variables, **options)
    assert result.variables["m"] == pytest.approx(np.array([[2, 3, 4], [1, 1, 1]]))
    batched = lcaopt.maximize(lambda m: (m[:, 0] - m[:, 1]).sum(axis=1), variables, vectorized=True, **options)
    assert batched.fun == pytest.approx(result.fun)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Real("a", 1, 9, step=0), "step of a"),
        (lambda: Integer("a", 1, 9, step=0.5), "step of a"),
        (lambda: Real("a", 1, 9, step=1, log=True), "leave one out"),
        (lambda: Run([Real("a", 0, 1, step=1e-12)]), "billion steps"),
        (lambda: Binary("a", size=(2, 0)), "size of a"),
        (lambda: Permutation("a", 5, take=6), "take of a"),
        (lambda: Run(MIXTURE, x0=X0 | {"size": 10.35}), "in steps of 0.1"),
        (lambda: Run(MIXTURE, x0=X0 | {"team": [1, 1, 2]}), "at most once"),
        (lambda: Run(MIXTURE, x0=X0 | {"grid": np.zeros((3, 2))}), r"shape \(2, 3\)"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
