"""Permutations, binaries, choices, log scales and sizes, with every optimizer and on every driver."""

import enum
import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from scipy import stats
from scipy.optimize import LinearConstraint

import lcaopt
from lcaopt import Binary, Choice, InputError, Integer, Permutation, Real, Run, minimize
from lcaopt._engine.drivers import python_driver
from lcaopt._model.random_keys import order_of
from tests.registered import ours

MIXTURE = [
    Real("rate", 1e-9, 1e2, log=True),
    Permutation("order", 4),
    Real("share", 0, [1, 2], size=2),
    Binary("bought", size=3),
    Choice("material", ["steel", "wood", "clay"]),
    Integer("count", 1, 1000, log=True),
    Permutation("route", 3),
]
X0 = {"rate": 7e-5, "order": [3, 1, 0, 2], "share": [0.1, 2], "bought": [1, 0, 1]}
X0 |= {"material": "wood", "count": 1000, "route": [1, 2, 0]}


def cost(rate, order, share, bought, material, count, route, weight):
    sums = (order.sum(), (order * order).sum(), route.sum(), (route * route).sum())
    if not (1e-9 <= rate <= 1e2 and sums == (6, 14, 3, 5)):  # pytest's assert would not compile
        raise ValueError("a variable is out of its range")
    total = abs(1e3 * rate - 1) / (1e3 * rate + 1) + abs(share[0] - 0.3) + share[1] + bought.sum()
    return total + (material != "clay") + weight * abs(count - 17) + order[0] + 3 - order[3] + route[1]


def one_bought(bought):
    return 1 - bought[0] - bought[2]


FAST = njit(cost), njit(one_bought)


@pytest.mark.parametrize("name", ours("compiled", "constraints", "integers", "checkpoints"))
def test_a_mixture_gives_one_run_on_both_drivers_and_through_a_checkpoint(name, tmp_path, monkeypatch):
    options = {"max_evals": 700, "seed": 1, "x0": X0}
    named = {"by_name": True, "args": 0.01, **options}
    result = minimize(cost, MIXTURE, name, constraints=one_bought, **named)
    assert result.history.fun[0] == cost(**{key: np.array(value) for key, value in X0.items()}, weight=0.01)
    assert result.fun == cost(**result.variables, weight=0.01) < 6

    def rule(x):
        return 1 - x[7] - x[9]

    run = Run(MIXTURE, name, constraints=rule, **options)
    while not run.done:
        points = run.ask()
        if run.result().nit in (0, 3):
            run.save(tmp_path / "run.npz")
            run = Run.load(tmp_path / "run.npz", constraints=rule)
        run.tell([cost(**run._search.space.by_name(x), weight=0.01) for x in points])
    assert repr(run.result()) == repr(result)
    monkeypatch.delattr(python_driver, "drive")
    assert minimize(FAST[0], MIXTURE, name, constraints=FAST[1], **named).history == result.history


@pytest.mark.parametrize("name", ["ga", "annealing"])
def test_the_native_optimizers_solve_it(name):
    result = minimize(FAST[0], MIXTURE, name, constraints=FAST[1], by_name=True, args=0.01, max_evals=30_000, seed=1)
    assert result.fun == pytest.approx(1, abs=0.01)


def test_under_random_search_all_is_equally_likely():
    variables = [Permutation("order", 4), Choice("option", ["a", "b", "c"]), Binary("bit")]
    variables += [Real("rate", 1e-6, 1e2, log=True), Integer("count", 1, 5, log=True)]
    points = Run(variables, "random(batch_size=24000)", max_evals=24_000, seed=1).ask()
    orders = Counter(map(tuple, points[:, :4]))
    assert set(orders) == set(itertools.permutations(range(4)))
    for counts in (list(orders.values()), np.bincount(points[:, 4].astype(int)), np.bincount(points[:, 5].astype(int))):
        assert stats.chisquare(counts).pvalue > 0.01
    assert stats.kstest(points[:, 6], stats.loguniform(1e-6, 1e2).cdf).pvalue > 0.01
    shares = np.diff(np.log(np.arange(0.5, 6))) / np.log(11)
    assert stats.chisquare(np.bincount(points[:, 7].astype(int))[1:], 24_000 * shares).pvalue > 0.01


def test_the_ends_of_a_log_range_are_reached_exactly():
    variables = [Real("rate", 3e-7, 70, log=True), Integer("count", 3, 999, log=True)]
    assert minimize(np.prod, variables, "de", seed=1).x.tolist() == [3e-7, 3]
    assert lcaopt.maximize(np.prod, variables, "de", seed=1).x.tolist() == [70, 999]


@given(st.lists(st.floats(0, 1) | st.floats(0.5, 0.501), min_size=1, max_size=9), st.integers(1, 20))
def test_keys_are_sorted_as_numpy_sorts_them(keys, repeats):
    keys = np.tile(keys, repeats)
    order = np.zeros(len(keys), int)
    order_of(keys, order, np.zeros(len(keys), int))
    assert order.tolist() == np.argsort(keys, kind="stable").tolist()


@pytest.mark.parametrize("wrap", [lambda f: f, njit])
def test_permutations_alone_are_integers_to_index_with(wrap):
    weights = np.array([5.0, 1, 4, 2, 3])
    f, rule = wrap(lambda x, w: (w[x] * np.arange(5)).sum()), LinearConstraint([[1, 0, 0, 0, 0]], lb=1)
    result = minimize(f, Permutation("order", 5), "annealing", args=weights, constraints=rule, max_evals=900, seed=1)
    assert (result.x.tolist(), result.x.dtype) == ([2, 0, 4, 3, 1], np.int64)
    assert Run([Permutation("order", 5)]).ask().dtype == np.int64


def test_vectorized_functions_get_columns_by_name():
    def f(share, material):
        return abs(share - [0.2, 0.7]).sum(axis=1) + (material != "wood")

    variables = [Real("share", 0, 1, size=2), Choice("material", ["steel", "wood"])]
    found = minimize(f, variables, by_name=True, vectorized=True, constraints=lambda share: 0.5 - share[:, 0], seed=1)
    assert (found.variables["material"], found.fun) == ("wood", pytest.approx(0.3))


class Fuel(enum.IntEnum):
    GAS, OIL = 1, 2


@pytest.mark.parametrize("options", [[(1, 2), None, "a", 0.5], [min, max], list(Fuel)])
def test_options_come_back_from_a_checkpoint_or_are_asked_for(tmp_path, options):
    variables = [Choice("pick", options, size=2)]
    run = Run(variables, "de", x0={"pick": options[:2]})
    run.tell(np.arange(len(run.ask())))
    run.save(path := tmp_path / "run.npz")
    if len(options) == 2:
        with pytest.raises(InputError, match="give the variables again"):
            Run.load(path)
    loaded = Run.load(path, bounds=variables if len(options) == 2 else None)
    assert repr(loaded.result().variables) == repr({"pick": options[:2]})


def test_an_optimizer_is_told_the_kinds():
    task = Run(MIXTURE, "random")._search.proposer.task
    assert "".join(kind[0] for kind in task.kinds) == "rpppprrbbbcrppp"
    assert task.permutations == (slice(1, 5), slice(12, 15))
    assert np.flatnonzero(task.integer).tolist() == [7, 8, 9, 10]


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Real("rate", 0, 1, log=True), "rate has log=True, so its range must lie above zero"),
        (lambda: Integer("count", -1, 9, log=True), "above zero"),
        (lambda: Choice("material", []), "material has no options"),
        (lambda: Choice("material", "steel"), "must be a list"),
        (lambda: Permutation(5, "order"), "name comes first"),
        (lambda: Permutation("order", 0), "size of order must be a whole number of at least 1"),
        (lambda: Run([Real("share", 0, [1, 2, 3], size=2)]), "each bound of share"),
        (lambda: Run([Binary("a", 2), Real("a", 0, 1)]), "two variables are called 'a'"),
        (lambda: Run(MIXTURE, x0=X0 | {"order": [0, 1, 1, 3]}), "order in x0 .* repeats 1 and lacks 2"),
        (lambda: Run(MIXTURE, x0=X0 | {"order": [1, 2, 3, 4]}), "each of 0 to 3 once, and it has 4"),
        (lambda: Run(MIXTURE, x0=X0 | {"material": "iron"}), "material has no option 'iron'"),
        (lambda: Run(MIXTURE, x0=X0 | {"bought": [1, 0]}), "must have 3 for bought"),
        (lambda: Run(MIXTURE, x0=X0 | {"rat": 1}), "did you mean 'rate'"),
        (lambda: Run([Choice("material", [5, 7])], x0=[5]), "the index of an option, from 0 to 1"),
        (lambda: minimize(lambda x: 0, MIXTURE, by_name=True), "f must take the variables by name"),
        (lambda: minimize(lambda **all: 0, MIXTURE, by_name=True, constraints=lambda rate, cuont: 0), "'cuont'"),
    ],
)
def test_mistakes_are_explained(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake()


@pytest.mark.parametrize(("name", "limit"), [("ta001", 1.5), ("tour20_1", 0.5), ("knapsack30_1", 1.0)])
@pytest.mark.parametrize("optimizer", ["annealing", "ga"])
def test_small_instances_come_near_their_optima(name, limit, optimizer):
    problem = lcaopt.get_problem(name)
    best = [lcaopt.solve(problem, optimizer, max_evals=30_000, seed=seed).fun for seed in range(3)]
    assert 100 * np.abs(np.array(best) / problem.optimum - 1).min() < limit


def test_annealing_steers_its_temperature_whatever_the_scale_of_the_values():
    tour = lcaopt.get_problem("tour20_1")
    runs = [
        minimize(lambda x, scale=scale: scale * tour.evaluate(x), tour.variables, "annealing", max_evals=1500, seed=1)
        for scale in (2.0**-40, 2.0**40)
    ]
    assert (runs[0].history.evaluations == runs[1].history.evaluations).all()
