"""Runs with several objectives."""

import itertools
import pickle

import matplotlib.pyplot as plt
import moocore
import numba
import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize as pymoo_minimize
from pymoo.problems import get_problem as pymoo_problem
from scipy.optimize import LinearConstraint

import lcaopt
from lcaopt import Binary, Choice, InputError, Integer, Permutation, Problem, Real, Run, pareto, solve
from lcaopt._engine.drivers import python_driver
from lcaopt._support.simplex import reference_directions
from lcaopt.adapters.pymoo import to_pymoo
from lcaopt.testing import check_optimizer
from problems.multi_objective import DTLZ, ZDT
from tests.registered import ours

pytestmark = pytest.mark.slow

OURS = ours("constraints", "integers", objectives="several")
BOX = [(-1, 3)] * 3
SENSES = ["min", "max"]


def aims(x):
    return np.sum(x**2), -np.sum((x - 2) ** 2)


def limit(x):
    return np.array([x[0] - 1.5])


def outcome(front):
    return front.x.tolist(), front.fun.tolist(), front.nfev, front.nit, front.message


@pytest.mark.parametrize("name", [*(name for name in OURS if name not in ours()), "pymoo_nsga2"])
def test_the_contract(name):
    check_optimizer(name, quick=True)


@pytest.mark.parametrize("name", OURS)
def test_the_front_is_the_non_dominated_feasible_part_of_all_evaluations(name):
    def f(x):
        cost, gain = aims(x)
        return (np.nan if x[1] > 1.9 else cost), (-np.inf if cost < 0.1 else gain)

    options = {"senses": SENSES, "constraints": limit, "max_evals": 3000, "seed": 1}
    front = pareto(f, BOX, name, record=True, front_size=3000, **options)
    table = front.table(evaluations=True)
    values = table.loc[table["violation"] == 0, ["f1", "f2"]].dropna().to_numpy()
    expected = values[moocore.is_nondominated(values.clip(-1e9), maximise=[False, True])]
    assert front.fun.tolist() == sorted(expected.tolist())
    assert front.fun.tolist() == [list(f(x)) for x in front.x]
    thinned = pareto(f, BOX, name, front_size=10, **options)
    assert len(thinned) == 10
    assert set(map(tuple, thinned.fun)) <= set(map(tuple, front.fun))
    assert thinned.fun[[0, -1]].tolist() == front.fun[[0, -1]].tolist()


@pytest.mark.parametrize("name", OURS)
def test_all_ways_to_run_agree(name, tmp_path, monkeypatch):
    options = {"senses": SENSES, "max_evals": 9000, "seed": 1}
    expected = outcome(pareto(aims, BOX, name, constraints=limit, **options))

    def columns(points):
        return np.sum(points**2, axis=1), -np.sum((points - 2) ** 2, axis=1)

    assert (
        outcome(pareto(columns, BOX, name, vectorized=True, constraints=lambda p: p[:, 0] - 1.5, **options)) == expected
    )
    run = Run(BOX, name, constraints=limit, **options)
    while not run.done:
        points = run.ask()
        if run.result().nit % 40 == 0:
            run.save(tmp_path / "run.npz")
            run = Run.load(tmp_path / "run.npz", constraints=limit)
        run.tell([aims(x) for x in points])
    assert outcome(run.result()) == expected
    if not name.startswith("auto"):  # whose local searches are plain Python
        monkeypatch.delattr(python_driver, "drive")
    assert outcome(pareto(COMPILED[0], BOX, name, constraints=COMPILED[1], **options)) == expected


COMPILED = numba.njit(aims), numba.njit(limit)


@pytest.mark.parametrize("name", ["auto", "pymoo_nsga2"])
def test_a_broken_run_carries_its_front_and_goes_on(name, tmp_path, short_bayes):
    calls = []

    def f(x):
        calls.append(x)
        if len(calls) == 333:
            raise KeyboardInterrupt
        return aims(x)

    options = {"senses": SENSES, "max_evals": 600, "seed": 1}
    with pytest.raises(KeyboardInterrupt) as caught:
        pareto(f, BOX, name, checkpoint=tmp_path / "run.npz", **options)
    assert caught.value.result.nfev == 332
    front = pareto(f, BOX, name, checkpoint=tmp_path / "run.npz", **options)
    assert len(calls) == 601
    assert outcome(front) == outcome(pareto(aims, BOX, name, workers=2 if name == "auto" else map, **options))
    with pytest.warns(RuntimeWarning, match="have changed"):
        longer = pareto(aims, BOX, name, checkpoint=tmp_path / "run.npz", **options | {"max_evals": 1500})
    assert longer.hypervolume([12, -12]) > front.hypervolume([12, -12])
    for change, cause in (({"senses": ["min", "min"]}, "senses"), ({"f": lambda x: (1, 2)}, "another problem")):
        with pytest.raises(InputError, match=cause):
            pareto(
                **options | {"f": f, "max_evals": 1500} | change,
                bounds=BOX,
                optimizer=name,
                checkpoint=tmp_path / "run.npz",
            )


@pytest.mark.parametrize("name", [name for name in OURS if name != "random"])
def test_every_kind_of_variable_reaches_the_exact_front(name):
    variables = [Permutation("order", 4), Choice("c", [3, 0, 5]), Binary("b", size=3), Integer("k", 1, 4, log=True)]

    def f(order, c, b, k):
        return order @ [1, 2, 3, 4] + b.sum() + c + k, order @ [4, 1, 3, 2] - b @ [1, 2, 3] + 4 / k

    options = {"senses": ["min", "min"], "by_name": True, "seed": 1, "max_evals": 4000}
    every = pareto(f, variables, "random", cache=True, **options)
    assert every.nfev == 24 * 3 * 8 * 4
    front = pareto(f, variables, name, **options)
    assert front.fun.tolist() == every.fun.tolist()
    assert set(front.table()["c"]) == {0}


@pytest.mark.parametrize(
    ("name", "problem", "least"),
    [
        ("nsga2", "zdt1", 0.985),
        ("nsga2", "zdt4", 0.97),
        ("nsga3", "dtlz1", 0.93),
        ("nsga3", "dtlz2", 0.93),
        ("sms_emoa", "dtlz2", 0.93),
        ("auto", "zdt6", 0.98),
        ("auto", "dtlz3", 0.3),
        ("auto", "dtlz4", 0.93),
    ],
)
def test_the_share_of_the_true_hypervolume(name, problem, least):
    problem = lcaopt.get_problem(problem)
    reference = usual_reference(problem.known_front)
    whole = problem.optimum or moocore.hypervolume(problem.known_front, ref=reference)
    shares = [solve(problem, name, max_evals=25_000, seed=seed).hypervolume(reference) / whole for seed in range(7)]
    assert least < np.median(shares) < 1


def usual_reference(front):
    return front.max(axis=0) + 0.1 * np.ptp(front, axis=0)


@pytest.mark.parametrize("name", [f"zdt{k}" for k in (1, 2, 3, 4, 6)] + [f"dtlz{k}" for k in range(1, 8)])
def test_the_suites_are_pymoos(name):
    ours = lcaopt.get_problem(name)
    theirs = pymoo_problem(name, n_var=len(ours.variables))
    points = np.random.default_rng(1).uniform(theirs.xl, theirs.xu, (20, theirs.n_var))
    assert [(each.low, each.high) for each in ours.variables] == list(zip(theirs.xl, theirs.xu, strict=True))
    assert np.array([ours.evaluate(x) for x in points]) == pytest.approx(theirs.evaluate(points))
    known = ours.known_front
    found = solve(ours, max_evals=60_000, seed=1).fun
    assert moocore.igd_plus(known, ref=found) < 5e-3  # nothing is ahead of it
    assert moocore.igd_plus(found, ref=known) < 0.05  # and all of it can be reached
    if ours.optimum:
        assert 0.985 < moocore.hypervolume(known, ref=usual_reference(known)) / ours.optimum < 1


class Pull(Problem):
    variables = (Real("a", -1, 3), Real("b", -1, 3))
    senses = {"cost": "min", "gain": "max"}  # noqa: RUF012

    @staticmethod
    def kernel(x, p):
        return aims(x)

    @staticmethod
    def constraints(x, p):
        return x[0] - 1.5


def test_pymoo_both_ways():
    theirs = pymoo_problem("bnh")
    for optimizer in ("auto", NSGA2(pop_size=30)):
        front = solve(theirs, optimizer, max_evals=1500, seed=1)
        assert moocore.igd_plus(front.fun, ref=theirs.pareto_front()) < 0.5
    assert len(solve("zdt1", MOEAD(reference_directions(2, 25)), max_evals=100, seed=1)) > 1
    result = pymoo_minimize(to_pymoo(Pull()), NSGA2(pop_size=30), ("n_gen", 20), seed=1)
    assert pytest.approx(np.array([Pull().evaluate(x) for x in result.X])) == result.F * [1, -1]
    assert result.X[:, 0].max() <= 1.5


def test_a_front_as_a_table_a_compromise_and_text():
    front = pickle.loads(pickle.dumps(solve(Pull(), max_evals=3000, seed=1)))
    assert list(front.table()) == ["a", "b", "cost", "gain"]
    assert front.table().to_numpy().tolist() == np.hstack((front.x, front.fun)).tolist()
    assert front.compromise().x == pytest.approx([1, 1], abs=0.15)
    assert front.compromise({"gain": 1, "cost": 0}).fun[1] == front.fun[:, 1].max()
    expected = moocore.hypervolume(front.fun, ref=[9, -9], maximise=[False, True])
    assert front.hypervolume({"cost": 9, "gain": -9}) == pytest.approx(expected)
    assert "cost (min) from" in str(front)
    with pytest.raises(InputError, match="finite number for each of cost, gain"):
        front.hypervolume([1])


def test_the_compromise_follows_its_formula():
    run = Run([(0, 1)], "random(batch_size=7)", senses=["min", "min"], max_evals=7)
    run.ask()
    run.tell([[-1, np.inf], [0, 1000], [1, 10], [2, 6], [4, 3], [7, 1], [10, 0]])
    assert run.result().compromise().fun.tolist() == [1, 10]


def test_the_default_follows_a_linear_equality():
    returns = np.array([0.05, 0.08, 0.12, 0.15])
    variances = np.array([0.01, 0.03, 0.06, 0.12])
    budget = LinearConstraint(np.ones(4), 1, 1)
    options = {"senses": ["min", "max"], "constraints": budget, "max_evals": 20_000, "seed": 1}
    front = pareto(lambda w: (w**2 @ variances, w @ returns), [(0, 1)] * 4, **options)
    assert front.fun[0, 0] == pytest.approx(1 / np.sum(1 / variances), rel=0.03)
    assert front.fun[-1, 1] > 0.14


def test_without_a_feasible_point_the_front_is_empty():
    front = pareto(aims, BOX, senses=SENSES, constraints=lambda x: 2.0, max_evals=50)
    assert (front.success, front.x.shape, front.fun.shape, front.hypervolume()) == (False, (0, 3), (0, 2), 0)
    assert "the least violation was 2" in str(front.message)
    with pytest.raises(InputError, match="empty"):
        front.compromise()


@pytest.mark.parametrize("objectives", [2, 3, 5])
def test_fronts_share_axes(objectives):
    first, second = (solve(f"dtlz2(objectives={objectives})", name, max_evals=300) for name in ("nsga2", "random"))
    ax = second.plot(first.plot())
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["nsga2", "random"]
    drawn = ax.lines[1].get_data_3d() if objectives == 3 else ax.lines[1].get_data()
    if objectives <= 3:
        assert np.array(drawn).T.tolist() == second.fun.tolist()
    else:
        assert np.isfinite(drawn[1]).sum() == second.fun.size
    ax.figure.canvas.draw()
    plt.close(ax.figure)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"senses": None}, "senses must have"),
        ({"senses": ["min"]}, "two or more"),
        ({"senses": ["min", "maximum"]}, "sense of f2"),
        ({"senses": ["min"] * 3}, "must return 3 values, .* returned 2"),
        ({"senses": ["min"] * 3, "f": COMPILED[0]}, "must return 3 values, .* returned 2"),
        ({"f": np.sum}, "returned 1"),
        ({"f": lambda p: p[:, :2].T, "vectorized": True}, "a row of 2 values"),
        ({"optimizer": "lca"}, "LCA optimises one objective, and this problem has 2"),
        ({"optimizer": GA()}, "optimises one objective"),
        ({"target": 0}, "target needs one"),
        ({"patience": 9}, "patience needs one"),
        ({"noisy": True}, "noisy=True needs one"),
        ({"front_size": 0}, "at least 1"),
    ],
)
def test_a_mistake_gets_a_clear_error(change, cause):
    with pytest.raises(InputError, match=cause):
        pareto(**{"f": aims, "bounds": BOX, "senses": SENSES, "max_evals": 200} | change)


def test_minimize_points_to_pareto():
    for f, options in ((aims, {}), (np.sum, {"optimizer": "nsga2"}), (aims, {"senses": SENSES})):
        with pytest.raises(InputError, match=r"lcaopt\.pareto"):
            lcaopt.minimize(f, BOX, **options)


def test_a_whole_float_does_not_change_the_name_of_a_test_problem():
    assert ZDT(1.0, dimension=8.0).name == "zdt1_8d"
    assert DTLZ(2.0, objectives=4.0, dimension=8.0).name == "dtlz2_8d(objectives=4)"


def test_labelled_values_are_read_by_name():
    def labelled(x):
        return {"cost": 100 + x, "profit": x**0.5}

    options = {"senses": {"profit": "max", "cost": "min"}, "max_evals": 40, "seed": 1}
    expected = pareto(lambda x: (x[0] ** 0.5, 100 + x[0]), [(0, 1)], "random", **options)
    fronts = [
        pareto(lambda x: labelled(x[0]), [(0, 1)], "random", **options),
        pareto(lambda x: pd.Series(labelled(x[0])), [(0, 1)], "random", **options),
        pareto(lambda x: pd.DataFrame(labelled(x[:, 0])), [(0, 1)], "random", vectorized=True, **options),
    ]
    for told in (lambda x: pd.DataFrame(labelled(x)), lambda x: [pd.Series(labelled(each)) for each in x]):
        run = Run([(0, 1)], "random", **options)
        while not run.done:
            run.tell(told(run.ask()[:, 0]))
        fronts.append(run.result())
    for front in fronts:
        assert front.fun == pytest.approx(expected.fun)
    assert expected.compromise(pd.Series({"cost": 0, "profit": 1})).x == expected.x.max()
    with pytest.raises(InputError, match="use the same names"):
        pareto(lambda x: pd.Series({"cost": 1, "gain": 2}), [(0, 1)], "random", **options)


def test_the_seed_decides_the_ties_of_pymoos_tournaments(tmp_path):
    def run(**options):
        options |= {"senses": ["min", "min"], "constraints": lambda x: float(x[0] > 0), "max_evals": 400, "seed": 1}
        return pareto(lambda x: (x @ x, (x - 1) @ (x - 1)), [(-3, 3)] * 3, "pymoo_nsga3", **options).x.tolist()

    assert run() == run(checkpoint=tmp_path / "run.npz") == run(checkpoint=tmp_path / "run.npz")


def test_a_problem_that_pymoo_refuses_gets_our_error():
    with pytest.raises(InputError, match="MOEAD does not take this problem"):
        moead = MOEAD(np.eye(2), n_neighbors=2)
        pareto(lambda x: (x[0], -x[0]), [(0, 1)], moead, senses=["min", "min"], constraints=lambda x: x[0] - 0.5)


@pytest.mark.parametrize("optimizer", ["auto", "nsga2"])
@pytest.mark.parametrize("penalty", [100, 1e6, 1e20])
def test_a_penalty_decides_neither_the_compromise_nor_the_thinning(optimizer, penalty):
    def cost_and_error(x):
        return x[0], penalty if x[0] < 0.1 else 1 - np.sqrt(x[0]) + x[1]

    options = {"senses": ["min", "min"], "max_evals": 3000, "seed": 0, "front_size": 20}
    front = lcaopt.pareto(cost_and_error, [(0, 1)] * 2, optimizer, **options)
    assert front.compromise().fun[0] == pytest.approx(0.49, abs=0.05)  # where (x - 0.1) / 0.9 = (1 - √x) / 0.684
    assert np.diff(front.fun[1:, 0]).max() < 0.12
    assert front.hypervolume() < 1


@pytest.mark.parametrize("penalty", [1e3, 1e6])
def test_nor_does_it_where_much_of_a_front_in_three_objectives_has_it(penalty):
    def compromise(failure):
        def f(x):
            return x[0], x[1], failure if abs(x[0] - x[1]) > 0.45 else 2 - x[0] - x[1]

        return lcaopt.pareto(f, [(0, 1), (0, 1)], "random", senses=["min"] * 3, max_evals=3000, seed=0).compromise().fun

    assert compromise(penalty) == pytest.approx(compromise(np.nan), abs=0.1)


def test_the_hypervolume_of_50_objectives_is_that_by_inclusion_and_exclusion():
    rows = 0.1 * np.random.default_rng(0).random((3, 50))
    front = lcaopt.pareto(
        lambda x: rows[int(x[0])], [lcaopt.Integer("k", 0, 2)], "random", senses=["min"] * 50, cache=True
    )
    subsets = [list(subset) for size in (1, 2, 3) for subset in itertools.combinations(range(3), size)]
    exact = sum((-1) ** (len(subset) + 1) * (1 - rows[subset].max(axis=0)).prod() for subset in subsets)
    assert front.hypervolume(np.ones(50)) == pytest.approx(exact, rel=0.01)
