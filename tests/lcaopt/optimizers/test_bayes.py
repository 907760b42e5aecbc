"""What Bayesian optimisation finds in few evaluations, by itself and within `auto`."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint
from scipy.spatial.distance import pdist

import lcaopt
from lcaopt import Binary, Choice, InputError, Integer, Permutation, Real, Run, minimize
from lcaopt.optimizers._bayesian.observations import MOST_POINTS
from lcaopt.testing import check_optimizer

SQUARE = [(-5, 5)] * 2


def branin(x):
    valley = x[1] - 5.1 / (4 * np.pi**2) * x[0] ** 2 + 5 / np.pi * x[0] - 6
    return valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x[0]) + 10


def bowl(x):
    return np.sum((x - 1) ** 2)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["bayes", "auto"])
def test_it_keeps_the_contract(name, short_bayes):
    check_optimizer(name, quick=True)


@pytest.mark.parametrize(
    ("name", "error"), [("auto", 1e-4), ("bayes(local=false)", 0.02), ("bayes(batch_size=4)", 0.02)]
)
def test_it_finds_the_published_minimum_of_branin(name, error):
    assert minimize(branin, [(-5, 10), (0, 15)], name, max_evals=40, seed=1).fun - 0.397887 < error


def test_it_follows_a_narrow_valley():
    slant = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0] * np.geomspace(1, 300, 4)
    assert minimize(lambda x: np.sum(((x - 1) @ slant) ** 2), [(-5, 5)] * 4, max_evals=70, seed=1).fun < 1e-2


def test_it_meets_a_curved_constraint_from_inside():
    result = minimize(np.sum, SQUARE, constraints=lambda x: x @ x - 2, max_evals=35, seed=1)
    assert result.success and result.fun == pytest.approx(-2, abs=1e-3)


def test_an_equality_goes_to_sqp():
    circle = NonlinearConstraint(lambda x: x @ x, 2, 2)
    result = minimize(np.sum, SQUARE, constraints=circle, max_evals=150, seed=1)
    assert result.success and result.fun == pytest.approx(-2, abs=1e-5)


def test_a_small_budget_finds_the_right_option_under_an_equality():
    def cost(x):
        return (x[0] - 2) ** 2 + (x[1] - 1) ** 2 + (x[2] - 7) ** 2 + 5 * (x[3] != 1)

    variables = [*SQUARE, Integer("k", 0, 10), Choice("c", ["a", "b", "c"])]
    circle = NonlinearConstraint(lambda x: x[0] ** 2 + x[1] ** 2, 1, 1)
    result = minimize(cost, variables, constraints=circle, max_evals=60, seed=1)
    assert result.success and result.fun == pytest.approx((5**0.5 - 1) ** 2, abs=0.01)


def test_a_penalty_is_taken_for_a_failure():
    def volume(failed):
        def f(x):
            return [failed] * 2 if x[1] > 1 else [bowl(x), bowl(x + 2)]

        return lcaopt.pareto(f, SQUARE, senses=["min", "min"], max_evals=35, seed=1).hypervolume([9, 9])

    assert volume(1e6) > 0.97 * volume(np.nan)


def test_a_mixture_is_kept_at_every_point():
    shares = LinearConstraint(np.ones(4), 1, 1)
    best = np.array([0.5, 0.3, 0.2, 0.0])
    result = minimize(
        lambda x: np.sum((x - best) ** 2), [(0, 1)] * 4, constraints=shares, max_evals=30, seed=1, record=True
    )
    assert (result.table()["violation"] == 0).all()
    assert result.x == pytest.approx(best, abs=0.01)


def test_it_takes_every_kind_of_variable_and_repeats_no_point():
    variables = [
        Choice("metal", ["iron", "zinc", "tin"]),
        Binary("lid"),
        Integer("stages", 1, 9),
        Real("dose", 1e-4, 1, log=True),
        Real("heat", 20, 100, step=5),
    ]

    def loss(metal, lid, stages, dose, heat):
        return (metal != "zinc") + lid + (stages - 6) ** 2 / 9 + (np.log10(dose) + 2) ** 2 + ((heat - 65) / 30) ** 2

    result = minimize(loss, variables, by_name=True, max_evals=50, seed=1, record=True)
    assert result.fun < 0.03
    assert not result.table().drop(columns="batch").duplicated().any()


@pytest.mark.parametrize("variable", [Permutation("order", 6), Permutation("order", 9, take=3)])
def test_it_takes_short_orders_and_selections(variable):
    best = np.array([2, 0, 5, 1, 4, 3])
    result = minimize(lambda x: np.sum(x != best[: len(x)]), [variable], "bayes", max_evals=70, seed=1, record=True)
    assert result.fun == 0
    assert not result.table().drop(columns="batch").duplicated().any()


def test_it_learns_where_evaluations_fail():
    def fragile(x):
        return np.nan if x[0] < 0 else bowl(x)

    result = minimize(fragile, SQUARE, max_evals=40, seed=1, record=True)
    assert result.fun < 1e-4
    assert result.table()["value"][10:].isna().mean() < 0.25


def test_a_laboratory_gets_no_finite_differences():
    def ridges(x):
        return np.sum(np.abs(x - 1) + np.sin(2 * x))

    points = minimize(ridges, [(-5, 5)] * 4, max_evals=40, seed=1, record=True).table().filter(like="x")
    assert pdist(points).min() > 1e-4


def test_under_noise_it_goes_by_the_mean():
    rng = np.random.default_rng(1)
    result = minimize(lambda x: bowl(x) + rng.normal(0, 2), SQUARE, noisy=True, max_evals=80, seed=1)
    assert bowl(result.x) < 0.4
    assert abs(result.fun - bowl(result.x)) < 3 * result.standard_error


@pytest.mark.parametrize("objectives", [2, 3])
def test_it_spreads_over_a_front(objectives):
    """The front is the line or the triangle between the corners."""
    corners = np.array([[0, 0], [2, 0], [0, 2]])[:objectives]

    def distances(x):
        return np.sum((x - corners) ** 2, axis=1)

    options = {"senses": ["min"] * objectives, "seed": 1}
    reference = [9] * objectives
    best = lcaopt.pareto(distances, SQUARE, "nsga2", max_evals=5000, **options).hypervolume(reference)
    assert lcaopt.pareto(distances, SQUARE, max_evals=35, **options).hypervolume(reference) > 0.95 * best


def test_a_larger_budget_keeps_what_was_learnt(tmp_path):
    calls = []

    def f(x):
        calls.append(tuple(x))
        return branin(x)

    for budget in (20, 35):
        result = minimize(f, [(-5, 10), (0, 15)], max_evals=budget, seed=1, checkpoint=tmp_path / "run.npz")
    assert result.nfev == 35 and result.fun - 0.397887 < 1e-3
    assert len(set(calls)) == 35


def test_it_is_the_same_run_after_every_save_and_load(tmp_path):
    options = {"max_evals": 25, "seed": 2, "constraints": lambda x: 3 - x.sum()}
    run = Run(SQUARE, **options)
    while not run.done:
        run.tell(list(map(bowl, run.ask())))
        run.save(tmp_path / "run.npz")
        run = Run.load(tmp_path / "run.npz", constraints=options["constraints"])
    assert repr(run.result()) == repr(minimize(bowl, SQUARE, **options))


def test_its_memory_is_bounded_and_it_goes_on_converging(short_bayes):
    run = Run(SQUARE, "bayes(local=false)", max_evals=700, seed=1)
    while not run.done:
        run.tell(list(map(bowl, run.ask())))
    assert len(run._search.proposer.state.seen.points) <= MOST_POINTS
    assert run.result().fun < 1e-6


@pytest.mark.parametrize(
    ("bounds", "words"), [([(0, 1)] * 51, "at most 50 variables"), ([Permutation("p", 13)], "at most 12 things")]
)
def test_it_says_what_is_too_large(bounds, words):
    with pytest.raises(InputError, match=words):
        minimize(np.sum, bounds, "bayes", max_evals=10)
