"""`cache=` and `patience=`: no evaluation is wasted."""

import itertools

import numba
import numpy as np
import pytest

from lcaopt import Binary, Choice, Integer, Permutation, Real, minimize
from tests.registered import ours

OPTIMIZERS = [*ours("constraints", "integers"), "pymoo_ga"]


def bowl(x):
    return np.sum((x - 2.2) ** 2)


def noting(points):
    return lambda x: points.append(tuple(x.tolist())) or bowl(x)


@pytest.mark.parametrize("optimizer", OPTIMIZERS)
def test_the_cache_evaluates_each_point_of_a_small_space_once(optimizer):
    variables = [Integer("k", -1, 2), Integer("n", 1, 3, log=True), Binary("b"), Choice("c", ["a", "b"])]
    variables += [Permutation("p", 3), Real("fixed", 0.5, 0.5)]
    points = []
    x0 = [[0, 1, 0, 0, 2, 1, 0, 0.5]] * 2
    result = minimize(noting(points), variables, optimizer, cache=True, x0=x0, seed=1)
    heads = itertools.product(range(-1, 3), range(1, 4), range(2), range(2))
    every = [(*head, *order, 0.5) for head in heads for order in itertools.permutations(range(3))]
    assert sorted(points) == every
    assert result.nfev == 288
    assert result.fun == min(bowl(np.array(x)) for x in every)
    assert result.message == "The space is used up: each of its 288 points was evaluated."


@pytest.mark.parametrize("optimizer", OPTIMIZERS)
def test_the_cache_spends_the_whole_budget_on_new_points(optimizer):
    points = []
    options = {"cache": True, "max_evals": 500, "seed": 1, "constraints": lambda x: 8 - x.sum()}
    result = minimize(noting(points), [Integer("k", 0, 9, size=3)], optimizer, **options)
    assert len(points) == len(set(points)) == result.nfev == 500
    assert result.fun == min(bowl(np.array(x)) for x in points if sum(x) >= 8)


def test_the_optimizer_gets_the_values_of_its_repeats():
    plain = []
    cached = []
    minimize(noting(plain), [Integer("k", 0, 9, size=4)], "de", max_evals=600, seed=1)
    minimize(noting(cached), [Integer("k", 0, 9, size=4)], "de", max_evals=600, seed=1, cache=True, workers=map)
    distinct = list(dict.fromkeys(plain))
    assert len(distinct) < 550
    assert cached[: len(distinct)] == distinct


def test_the_cache_ends_on_a_range_of_a_few_floats():
    result = minimize(bowl, [(1, 1 + 2**-50)], cache=True, seed=1)
    assert result.nfev == 5
    assert "no new point" in result.message
    assert "no new point" in minimize(bowl, [Integer("k", 10**15, 10**15 + 50, log=True)], cache=True, seed=1).message


@pytest.mark.parametrize("optimizer", ["auto", "lca", "pymoo_de"])
@pytest.mark.parametrize("options", [{}, {"workers": map}, {"vectorized": True}, {"compiled": True}], ids=str)
def test_patience_stops_exactly_that_long_after_an_improvement(optimizer, options):
    def steps(x):
        return np.floor(np.abs(x - 2.2).sum(axis=-1) * 4)

    options = dict(options)
    f = numba.njit(lambda x: np.floor(np.abs(x - 2.2).sum() * 4)) if options.pop("compiled", False) else steps
    values = minimize(steps, [(0, 9)] * 3, optimizer, max_evals=2000, seed=1, record=True).table()["value"].to_numpy()
    best = np.minimum.accumulate(values)
    expected = next(n for n in range(78, 2000) if best[n - 1] == best[n - 78])
    result = minimize(f, [(0, 9)] * 3, optimizer, max_evals=2000, seed=1, patience=77, **options)
    assert result.nfev == expected == result.history.evaluations[-1] + 77
    assert result.message == "The patience ran out: 77 evaluations brought no improvement."
