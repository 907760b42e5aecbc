"""`noisy=True`: the answer is good, and its value is honest."""

import math

import numpy as np
import pytest
from scipy.stats import norm

from lcaopt import Binary, Choice, Integer, Permutation, Real, maximize, minimize

CENTRE = np.array([1, -0.7, 0.4, 1.5, -1.2])
BOX = [(-3, 3)] * 5


def truth(x):
    return 1 + (x - CENTRE) @ (x - CENTRE)


def with_noise(f, seed, deviation=0.5):
    rng = np.random.default_rng(seed)
    return lambda x: f(x) + deviation * rng.standard_normal()


def test_the_default_finds_the_optimum_under_noise():
    found = [minimize(with_noise(truth, seed), BOX, max_evals=10_000, seed=seed, noisy=True) for seed in range(9)]
    assert np.median([truth(result.x) for result in found]) < 1.03


def test_the_default_finds_the_newsvendors_best_order_although_the_profit_is_skewed():
    def order(seed):
        rng = np.random.default_rng(seed)
        result = maximize(
            lambda x: 10 * min(x[0], rng.normal(100, 25)) - 3 * x[0],
            [(0, 300)],
            max_evals=10_000,
            seed=seed,
            noisy=True,
        )
        return result.x[0]

    assert np.median([order(seed) for seed in range(7)]) == pytest.approx(norm.ppf(0.7, 100, 25), abs=8)


def test_the_default_is_not_drawn_to_where_the_noise_is_large():
    def error(seed):
        rng = np.random.default_rng(seed)
        result = minimize(
            lambda x: truth(x) + np.exp(x.sum() / 3) * rng.normal(), BOX, max_evals=5_000, seed=seed, noisy=True
        )
        return truth(result.x) - 1

    assert np.median([error(seed) for seed in range(7)]) < 0.25


@pytest.mark.parametrize("elsewhere", [math.nan, math.inf, 1e300])
def test_points_without_a_usable_value_do_not_lead_the_search_astray(elsewhere):
    f = with_noise(lambda x: truth(x) if x[0] < 1.3 else elsewhere, 1)
    assert truth(minimize(f, BOX, max_evals=5_000, seed=1, noisy=True).x) < 1.2


def test_two_standard_errors_cover_the_truth():
    found = [minimize(with_noise(truth, seed), BOX, max_evals=400, seed=seed, noisy=True) for seed in range(200)]
    scores = np.array([(result.fun - truth(result.x)) / result.standard_error for result in found])
    assert 0.91 <= np.mean(np.abs(scores) < 2) <= 0.985
    assert abs(scores.mean()) < 0.25


@pytest.mark.parametrize("optimizer", ["auto", "lca", "sqp", "pymoo_de"])
@pytest.mark.parametrize("budget", [10, 37, 1000])
def test_the_value_is_the_mean_of_the_last_evaluations(optimizer, budget):
    f = with_noise(lambda x: -truth(x), 1)
    result = maximize(f, BOX, optimizer, max_evals=budget, seed=1, noisy=True, record=True)
    count = int(result.message.split("mean of ")[1].split()[0])
    table = result.table()
    fresh = table.tail(count)
    assert len(table) == result.nfev == budget
    assert (fresh.filter(like="x").to_numpy() == result.x).all()
    assert result.fun == pytest.approx(fresh["value"].mean()) == result.history.fun[-1]
    assert result.standard_error == pytest.approx(fresh["value"].sem())
    assert fresh["batch"].min() > table.head(budget - count)["batch"].max()


def test_the_choice_does_not_depend_on_the_fresh_values():
    def run(shift):
        f = with_noise(truth, 1)
        calls = []
        return minimize(
            lambda x: calls.append(x) or f(x) + shift * (len(calls) > 960), BOX, max_evals=1000, seed=1, noisy=True
        )

    assert run(100).x.tolist() == run(0).x.tolist()
    assert run(100).fun > 50


def test_every_kind_of_variable_gets_a_valid_and_good_answer():
    variables = [Permutation("p", 5), Choice("c", list("abcd")), Binary("b", size=3), Integer("k", 0, 9)]
    variables.append(Real("r", 1e-3, 1e3, log=True))

    def cost(x):
        return np.abs(x[:5] - [3, 0, 4, 1, 2]).sum() + (x[5] != 2) + x[6:9].sum() + abs(x[9] - 4) + abs(np.log10(x[10]))

    result = minimize(with_noise(cost, 1), variables, max_evals=5000, seed=1, noisy=True)
    assert result.x[:10].tolist() == [3, 0, 4, 1, 2, 2, 0, 0, 0, 4]
    assert cost(result.x) < 0.3


def test_the_answer_is_feasible_where_the_centre_of_good_points_is_not():
    f = with_noise(lambda x: x @ x, 1)
    result = minimize(f, [(-3, 3)] * 2, constraints=lambda x: 1 - x @ x, max_evals=2000, seed=1, noisy=True)
    assert result.success
    assert 1 <= result.x @ result.x < 1.3


@pytest.mark.parametrize("options", [{"patience": 200, "max_evals": 10**6}, {"max_time": 1}])
def test_an_early_end_leaves_room_to_measure_the_answer(options, clock):
    result = minimize(clock.slow(with_noise(truth, 1), 0.001), BOX, seed=1, noisy=True, **options)
    assert result.nfev < 10**6
    assert abs(result.fun - truth(result.x)) < 4 * result.standard_error


def test_a_time_limit_inside_the_first_batch_still_gives_a_measured_answer(clock):
    f = clock.slow(with_noise(truth, 1), 0.01)
    result = minimize(f, BOX, "random(batch_size=1000)", seed=1, noisy=True, max_time=0.3)
    assert result.standard_error > 0
    assert result.nfev < 40


def test_a_run_that_is_stopped_before_the_comparison_says_that_its_value_is_luck():
    result = minimize(with_noise(truth, 1), BOX, noisy=True, callback=lambda result: True)
    assert math.isnan(result.standard_error)
    assert "probably too good" in result.message
    assert minimize(truth, BOX, max_evals=10).standard_error is None
