"""The user's moves and repair, judged from what the objective is given."""

from dataclasses import dataclass

import numpy as np
import pytest
from numba import njit

import lcaopt
from lcaopt import Binary, InputError, Integer, Permutation, Problem, Real, Run, minimize
from lcaopt._engine.drivers import python_driver
from problems import FlowShop, Knapsack, Tour
from tests.registered import ours, peers

pytestmark = pytest.mark.slow  # most of its time goes into compiling

SHARES = [Real("rate", 1e-3, 1, log=True), Real("share", 0, 1, size=3)]
ORDER = [Permutation("order", 60)]
WITH_MOVES = ["auto", "annealing", "ga", "lns"]


def distance(x):
    return (x[0] - 0.1) ** 2 + (x[1] - 0.6) ** 2 + x[2] ** 2


def normalise(x):
    x[1:] = (x[1:] + 1e-3) / (x[1:] + 1e-3).sum()


def disorder(x):
    return np.abs(x - np.arange(x.size)).sum()


def put_one_home(x, rng):
    place = rng.integers(0, x.size)
    thing = x[place]
    x[place], x[thing] = x[thing], thing


def spoil(x, rng):
    rng.shuffle(x)


def logged(function, log):
    return lambda x: (log.append(x.copy()), function(x))[1]


@pytest.mark.parametrize("optimizer", [*ours(), *peers()])
def test_every_optimizer_evaluates_and_reports_repaired_points(optimizer):
    log = []
    result = minimize(logged(distance, log), SHARES, optimizer, repair=normalise, x0=[1] * 4, max_evals=150, seed=1)
    assert np.sum(log, axis=0)[1:].sum() == pytest.approx(150)
    assert result.x.tolist() == min(log, key=distance).tolist()
    assert result.fun == distance(result.x)


@pytest.mark.parametrize("optimizer", ["auto(without=bayes)", "annealing", "ga", "lca"])
def test_a_repaired_run_is_the_same_however_it_is_driven(optimizer, tmp_path, monkeypatch):
    options = {"repair": normalise, "max_evals": 330, "seed": 1}
    expected = minimize(distance, SHARES, optimizer, **options)
    recorded = minimize(distance, SHARES, optimizer, workers=map, record=True, **options)
    assert recorded.history == expected.history
    assert recorded.table().filter(like="share").sum(axis=1).to_numpy() == pytest.approx(1)

    run = Run(SHARES, optimizer, **options)
    while not run.done:
        points = run.ask()
        if run.result().nit in (0, 2):
            run.save(tmp_path / "run.npz")
            run = Run.load(tmp_path / "run.npz", repair=normalise)
        run.tell(list(map(distance, points)))
    assert repr(run.result()) == repr(expected)

    monkeypatch.delattr(python_driver, "drive")
    assert repr(minimize(FAST[distance], SHARES, optimizer, **options | {"repair": FAST[normalise]})) == repr(expected)


FAST = {function: njit(function) for function in (distance, normalise, disorder, put_one_home)}


def test_a_repair_stays_here_when_the_objective_goes_to_workers():
    seen = []
    repair = logged(normalise, seen)
    result = minimize(distance, SHARES, "de", repair=repair, workers=2, max_evals=100, seed=1)
    assert len(seen) == 100
    assert result.x[1:].sum() == pytest.approx(1)


def test_the_cache_knows_points_as_they_are_repaired():
    log = []
    result = minimize(logged(sum, log), [Integer("k", 0, 3, size=3)], repair=np.ndarray.sort, cache=True, seed=1)
    assert len({tuple(x) for x in log}) == len(log) == 20
    assert "no new point" in result.message


@pytest.mark.parametrize("optimizer", WITH_MOVES)
def test_a_good_move_is_found_out_among_bad_ones(optimizer):
    calls = {"good": 0, "bad": 0}

    def counted(name, move):
        return lambda x, rng: (calls.update({name: calls[name] + 1}), move(x, rng))[1]

    options = {"max_evals": 2500, "seed": 1}
    moves = [counted("bad", spoil), counted("good", put_one_home)]
    result = minimize(disorder, ORDER, optimizer, moves=moves, **options)
    assert calls["good"] > 2 * calls["bad"] > 0
    assert result.fun < 0.9 * minimize(disorder, ORDER, optimizer, **options).fun


@pytest.mark.parametrize("optimizer", ["auto", "nsga2", "nsga3", "sms_emoa"])
def test_moves_serve_several_objectives(optimizer):
    def jump(x, rng):
        x[:] = rng.integers(0, 2)

    def aims(x):
        return x.sum(), (1 - x).sum() + 0.001 * x[0]

    options = {"senses": ["min", "min"], "moves": [jump], "max_evals": 400, "seed": 1}
    front = lcaopt.pareto(aims, [Binary("y", size=200)], optimizer, **options)
    assert (front.fun[:, 0].min(), front.fun[:, 0].max()) == (0, 200)


@pytest.mark.parametrize("noisy", [False, True])
def test_the_default_uses_moves_on_real_variables(noisy):
    def to_the_needle(x, rng):
        x[rng.integers(3)] = 0.123

    result = minimize(
        lambda x: np.sum(x != 0.123), [(0, 1)] * 3, moves=to_the_needle, noisy=noisy, max_evals=900, seed=1
    )
    assert result.fun == 0


@pytest.mark.parametrize("optimizer", ["auto", "ga"])
def test_a_run_with_moves_is_the_same_compiled_and_through_a_crash(optimizer, tmp_path, monkeypatch):
    options = {"moves": [put_one_home], "max_evals": 400, "seed": 1, "x0": range(59, -1, -1)}
    expected = minimize(disorder, ORDER, optimizer, **options).history
    assert expected.fun[0] == 1800
    log = []

    def failing(x):
        log.append(x)
        if len(log) == 250:
            raise KeyboardInterrupt
        return disorder(x)

    path = tmp_path / "run.npz"
    with pytest.raises(KeyboardInterrupt):
        minimize(failing, ORDER, optimizer, checkpoint=path, **options)
    with pytest.raises(InputError, match="moves"):
        minimize(failing, ORDER, optimizer, checkpoint=path, **options | {"moves": None})
    assert minimize(failing, ORDER, optimizer, checkpoint=path, **options).history == expected
    assert len(log) == 401
    assert Run.load(path).result().history == expected
    with pytest.raises(InputError, match="give them again"):
        Run.load(path, max_evals=500).ask()

    monkeypatch.delattr(python_driver, "drive")
    assert minimize(FAST[disorder], ORDER, optimizer, **options | {"moves": FAST[put_one_home]}).history == expected


def test_an_optimizer_that_cannot_use_moves_says_so():
    with pytest.raises(InputError, match="LCA cannot use moves"):
        minimize(disorder, ORDER, "lca", moves=[put_one_home])
    with pytest.warns(RuntimeWarning, match="LCA cannot use the problem's moves"):
        lcaopt.solve(Sorting, "lca", max_evals=50)


def set_first(x, value):
    x[0] = value


@pytest.mark.parametrize("compile_", [njit, lambda function: function])
@pytest.mark.parametrize(
    ("variable", "value", "message"),
    [
        (Real("a", 0, 1), 1.5, "a to 1.5; it must be a number from 0 to 1"),
        (Real("a", 0, 1), np.nan, "a to nan"),
        (Integer("a", 0, 5), 2.5, "must be a whole number"),
        (Real("a", 0, 1, step=0.25), 0.3, "in steps of 0.25"),
        (Permutation("a", 5), 2.0, "breaks the permutation a"),
        (Permutation("a", 5, take=2), 5.0, "breaks the permutation a"),
    ],
)
def test_a_point_that_is_not_allowed_is_an_error(variable, value, message, compile_):
    objective, repair = COMPILED[compile_ is njit]
    with pytest.raises(InputError, match=f"the repair set_first has set .*{message}|{message}"):
        minimize(objective, [variable, Real("b", 0, 1)], "random", args=value, repair=repair, max_evals=99, seed=1)


COMPILED = {False: (lambda x, value: x[0], set_first), True: (njit(lambda x, value: x[0]), njit(set_first))}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"repair": np.sort}, "must change x in place"),
        ({"moves": [lambda x, rng: x[::-1]]}, "must change x in place"),
        ({"moves": [lambda x: None]}, r"must take \(x, rng\)"),
        ({"moves": ["swap"]}, "moves must be a list of functions"),
        ({"repair": lambda x, rng: None}, r"must take \(x\)"),
    ],
)
def test_a_function_of_the_wrong_form_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        minimize(disorder, ORDER, max_evals=99, seed=1, **options)


def test_by_name_a_move_gets_the_arrays_that_it_names():
    def tidy(grid):
        grid[0, :] = 1

    variables = [Real("a", 0, 1), Binary("grid", size=(2, 3)), *ORDER]
    options = {"by_name": True, "moves": lambda order, rng: order.sort(), "repair": tidy, "max_evals": 300, "seed": 1}
    result = minimize(lambda a, grid, order: disorder(order), variables, "annealing", **options)
    assert (result.fun, result.variables["grid"][0].tolist()) == (0, [1, 1, 1])
    with pytest.raises(InputError, match="cannot change a in place"):
        minimize(lambda a, grid, order: a, variables, by_name=True, repair=lambda a: None)


@dataclass(frozen=True)
class Sorting(Problem):
    last: int = 7

    variables = ORDER
    kernel = staticmethod(lambda x, p: disorder(x))
    moves = (put_one_home, lambda x, rng, p: x.sort(), lambda x, p, rng: rng.shuffle(x[: p.last]))

    @staticmethod
    def repair(x, p):
        x[x == p.last], x[-1] = x[-1], p.last


def test_a_problem_brings_its_moves_and_repair():
    result = lcaopt.solve(Sorting(last=58), "annealing", max_evals=100, seed=1)
    assert result.x.tolist() == [*range(58), 59, 58]
    assert lcaopt.solve(Sorting, "annealing", moves=[], max_evals=100, seed=1).fun > 300


def test_a_model_may_mean_something_else_by_these_names():
    @dataclass(frozen=True)
    class Warranty(Problem):
        repair: float = 3.0
        moves: int = 2
        variables = (Real("age", 0, 5),)
        kernel = staticmethod(lambda x, p: abs(x[0] - p.repair) + p.moves)

    assert lcaopt.solve(Warranty, max_evals=300, seed=1).fun == pytest.approx(2, abs=1e-4)


CITIES = np.random.default_rng(1).random((80, 2))


@pytest.mark.parametrize("problem", [Tour(CITIES), FlowShop("ta041"), lcaopt.get_problem("knapsack100_1")], ids=repr)
def test_our_models_moves_pay_and_leave_named_optimizers_their_runs(problem):
    sign = -1 if isinstance(problem, Knapsack) else 1
    plain = lcaopt.solve(problem, "annealing", max_evals=2000, seed=1)
    assert plain.history == lcaopt.solve(problem, "annealing", moves=[], max_evals=2000, seed=1).history
    assert sign * lcaopt.solve(problem, max_evals=2000, seed=1).fun < sign * plain.fun


def test_a_move_of_a_tour_makes_near_cities_neighbours():
    tour = Tour(CITIES)
    apart = np.linalg.norm(CITIES[:, None] - CITIES, axis=2)
    rank = apart.argsort(axis=1).argsort(axis=1)
    rng = lcaopt._jit.rng.Rng(1)

    def links(x):
        return {frozenset(pair) for pair in zip(x, np.roll(x, 1), strict=True)}

    for move, most in zip(tour.moves, (2, 3), strict=True):
        for _ in range(200):
            before = rng.permutation(80)
            after = before.copy()
            move(after, rng, tour.kernel_data())
            new = links(after) - links(before)
            assert sorted(after) == list(range(80))
            assert len(new) <= most
            assert any(min(rank[a, b], rank[b, a]) <= 8 for a, b in (new and links(after)) or [(0, 0)])


@pytest.mark.parametrize("size", [1, 2, 3])
def test_our_models_moves_take_the_smallest_instances(size):
    times = np.arange(1.0, 2 * size + 1).reshape(size, 2)
    assert lcaopt.solve(FlowShop(times), max_evals=200, seed=1).fun == [3, 8, 15][size - 1]
    assert lcaopt.solve(Tour(times), max_evals=200, seed=1).fun == pytest.approx(2 * (size - 1) * 8**0.5)
    assert lcaopt.solve(Knapsack(times[:, 0], times[:, 1], 2), max_evals=200, seed=1).fun == 1
