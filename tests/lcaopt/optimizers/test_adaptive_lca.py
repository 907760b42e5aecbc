import numpy as np
import pytest
from numba import njit
from scipy.stats import ortho_group

import lcaopt
from lcaopt import AdaptiveLCA, Run
from lcaopt.optimizers._league.adaptive_lca import MECHANISMS
from lcaopt.testing import check_optimizer
from problems import LedWarranty
from problems.classic import Classic
from problems.led import LIFE_CYCLES, SUPPORTS
from problems.suites import suite


@njit
def quadratic(x, matrix):
    return (((x - 1) * matrix).sum(axis=1) ** 2).sum()


def slanted_valley(dimension, condition):
    return np.geomspace(1, condition**0.5, dimension)[:, None] * ortho_group.rvs(dimension, random_state=1)


def batches(optimizer, f, dimension, max_evals):
    run, asked = Run([(-5, 5)] * dimension, optimizer, max_evals=max_evals, seed=1), []
    while not run.done:
        asked.append(run.ask())
        run.tell(f(asked[-1]))
    return asked, run._search.proposer.state


def test_it_runs_alike_by_name_and_on_a_plain_function():
    options = {"max_evals": 500, "seed": 1}
    expected = lcaopt.solve("led", AdaptiveLCA(), **options).history
    options["optimizer"] = "adaptive_lca"
    problem = LedWarranty()
    assert lcaopt.solve(problem, **options).history == expected
    assert lcaopt.maximize(problem.evaluate, problem.variables, **options).history == expected


def test_the_camp_learns_the_inverse_of_the_hessian():
    matrix = slanted_valley(5, 1e4)
    _, state = batches(AdaptiveLCA(), lambda points: [quadratic(x, matrix) for x in points], 5, 1500)
    factor, covariance = state.cma.factor[:5, :5].T, state.cma.covariance[:5, :5].T
    assert factor == pytest.approx(np.linalg.cholesky(covariance), rel=1e-6)
    reflections = np.where(state.cma.mean % 2 < 1, 1, -1)
    assert np.linalg.cond(matrix * reflections @ factor) ** 2 < 30


def test_a_slanted_narrow_valley_is_solved():
    result = lcaopt.minimize(
        quadratic, [(-5, 5)] * 10, "adaptive_lca", args=slanted_valley(10, 1e6), max_evals=10_000, seed=1
    )
    assert result.fun < 1e-8


def test_many_separate_valleys_are_solved():
    assert (
        sum(
            lcaopt.solve(Classic("rastrigin"), "adaptive_lca", max_evals=20_000, seed=seed).fun < 1e-8
            for seed in range(10)
        )
        >= 8
    )


def test_it_stays_usable_in_a_thousand_variables():
    problem = Classic("sphere", dimension=1000)
    result = lcaopt.solve(problem, "adaptive_lca", max_evals=50_000, seed=1)
    assert result.fun < 1e-4 * result.history.fun[0]


def test_only_the_order_of_values_matters():
    def bumpy(points):
        return (points**2 + 3 * np.cos(5 * points)).sum(axis=1)

    for optimizer in (AdaptiveLCA(), AdaptiveLCA(without="camp")):
        plain, _ = batches(optimizer, bumpy, 6, 600)
        bent, _ = batches(optimizer, lambda points: np.exp(bumpy(points) / 4), 6, 600)
        assert (np.concatenate(plain) == np.concatenate(bent)).all()


def test_relegation_leaves_four_teams_when_the_budget_ends():
    noise = np.random.default_rng(1)
    asked, _ = batches(AdaptiveLCA(without="camp"), lambda points: noise.random(len(points)), 10, 20_000)
    sizes = [len(points) for points in asked[:-1]]
    assert sizes == sorted(sizes, reverse=True)
    assert (sizes[0], sizes[-1]) == (88, 4)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["adaptive_lca", "auto"])
def test_the_led_study_is_solved_nearly_always(name):
    problems = [LedWarranty(life_cycle, support) for life_cycle in LIFE_CYCLES for support in SUPPORTS]
    gaps = [
        1 - lcaopt.solve(p, name, max_evals=5000, seed=seed).fun / p.optimum for p in problems for seed in range(50)
    ]
    assert np.mean(np.array(gaps) <= 1e-6) >= 0.99


@pytest.mark.slow
@pytest.mark.parametrize("problem", suite("engineering") + suite("papers")[1:], ids=lambda problem: problem.name)
@pytest.mark.parametrize("name", ["adaptive_lca", "auto"])
def test_the_best_known_value_is_reached_in_nine_runs_of_ten(problem, name):
    results = [lcaopt.solve(problem, name, max_evals=50_000, seed=seed) for seed in range(30)]
    assert sum(result.success and result.fun == pytest.approx(problem.optimum, rel=1e-6) for result in results) >= 27


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_each_ablation_is_another_sound_optimizer(mechanism):
    check_optimizer(AdaptiveLCA(without=mechanism), quick=True)
    f = Classic("rastrigin", dimension=3).evaluate
    whole, reduced = (
        np.concatenate(batches(optimizer, lambda points: [f(x) for x in points], 3, 4000)[0])
        for optimizer in (AdaptiveLCA(), AdaptiveLCA(without=mechanism))
    )
    assert (whole != reduced).any()


def test_an_unlimited_budget_starts_like_a_large_one():
    def first_batches(**budget):
        return lcaopt.solve("led", "adaptive_lca", seed=1, callback=lambda result: result.nit == 20, **budget).history

    assert first_batches(max_time=1e9) == first_batches(max_evals=10**6)


def test_a_good_start_is_refined_wherever_it_stands_among_many():
    def needle(x):
        return min(0.0, ((x - 4) ** 2).sum() - 1)

    starts = np.random.default_rng(1).uniform(-5, 0, (100, 5))
    starts[60] = 4.2
    assert lcaopt.minimize(needle, [(-5, 5)] * 5, "adaptive_lca", x0=starts, max_evals=10_000, seed=1).fun < -0.999
