"""Fronts that breeding alone does not find: under equalities, along a curve, and with far ends."""

import itertools

import moocore
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, milp

import lcaopt
from lcaopt import Binary

pytestmark = pytest.mark.slow  # most of its time goes into compiling

TWO = {"senses": ["min", "min"], "seed": 1}


def share(found, exact):
    low, high = exact.min(axis=0), exact.max(axis=0)
    volumes = [moocore.hypervolume((values - low) / (high - low), ref=[1.1, 1.1]) for values in (found, exact)]
    return volumes[0] / volumes[1]


def supported(costs, **model):
    return np.array([costs @ milp([a, 1 - a] @ costs, **model).x for a in np.linspace(0.001, 0.999, 25)])


def test_it_reaches_the_corners_of_a_linear_program():
    rng = np.random.default_rng(0)
    costs = rng.random((2, 12))
    rules = [LinearConstraint(np.ones(12), 3, 3), LinearConstraint(rng.random((2, 12)), 1.2, 1.6)]
    front = lcaopt.pareto(
        lambda x: costs @ x, [(0, 1)] * 12, constraints=rules, equality_tolerance=1e-9, max_evals=8000, **TWO
    )
    exact = supported(costs, constraints=rules, bounds=Bounds(0, 1))
    assert share(front.fun, exact) > 0.99
    assert front.fun.min(axis=0) == pytest.approx(exact.min(axis=0), abs=0.01)


def test_it_follows_a_curved_equality():
    sphere = NonlinearConstraint(lambda x: x @ x, 1, 1)
    front = lcaopt.pareto(lambda x: x[:2], [(-2, 2)] * 5, constraints=sphere, max_evals=5000, **TWO)
    angles = np.linspace(0, np.pi / 2, 200)
    assert share(front.fun, -np.column_stack((np.cos(angles), np.sin(angles)))) > 0.97


def test_it_follows_variables_that_depend_on_each_other():
    """UF1 of Zhang and others (2008), in 10 variables."""
    j = np.arange(2, 11)

    def uf1(x):
        squares = (x[1:] - np.sin(6 * np.pi * x[0] + j * np.pi / 10)) ** 2
        return x[0] + 2 * squares[1::2].mean(), 1 - np.sqrt(x[0]) + 2 * squares[::2].mean()

    front = lcaopt.pareto(uf1, [(0, 1)] + [(-1, 1)] * 9, max_evals=8000, **TWO)
    first = np.linspace(0, 1, 500)
    assert share(front.fun, np.column_stack((first, 1 - np.sqrt(first)))) > 0.9


def test_it_reaches_the_ends_of_a_knapsack():
    rng = np.random.default_rng(0)
    weights, *profits = rng.integers(10, 100, (3, 50))
    costs = -np.array(profits, float)
    front = lcaopt.pareto(
        lambda x: costs @ x, [Binary("x", size=50)], constraints=lambda x: weights @ x - 1300, max_evals=25_000, **TWO
    )
    exact = supported(costs, constraints=LinearConstraint(weights, 0, 1300), integrality=1, bounds=Bounds(0, 1))
    assert share(front.fun, exact) > 0.97


def test_it_finds_the_front_of_an_assignment_in_binaries():
    costs = np.random.default_rng(0).integers(1, 30, (2, 6, 6))
    once = LinearConstraint(np.vstack((np.kron(np.eye(6), np.ones(6)), np.kron(np.ones(6), np.eye(6)))), 1, 1)
    front = lcaopt.pareto(
        lambda x: costs.reshape(2, -1) @ x, [Binary("x", size=36)], constraints=once, max_evals=3000, **TWO
    )
    every = np.array([costs[:, range(6), order].sum(axis=1) for order in itertools.permutations(range(6))])
    assert share(front.fun, moocore.filter_dominated(every)) > 0.9
