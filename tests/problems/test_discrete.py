"""Flow shops, tours and knapsacks against slow and obvious answers, and the optima of the suite proved again."""

import csv
import dataclasses
import io
import itertools
import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from pymoo.problems.single.flowshop_scheduling import FlowshopScheduling
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import problems
from lcaopt import InputError, Run, get_problem, solve
from lcaopt._hashing.fingerprint import fingerprints
from problems import FlowShop, Knapsack, Tour
from problems.suites import select, suite

RNG = np.random.default_rng(1)
TIMES = RNG.integers(0, 30, (6, 4))
EACH_KIND = pytest.mark.parametrize("name", ["ta001", "tour20_1", "knapsack30_1"])


def test_the_generator_gives_taillards_times():
    with Path(problems.__file__).with_name("data").joinpath("taillard_published.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 120
    for row in rows:
        shop = get_problem(row["name"])
        assert shop.times.shape == (int(row["jobs"]), int(row["machines"]))
        assert shop.times.sum() == int(row["total_time"])
        assert shop.optimum == int(row["best_known"])
    assert FlowShop("TA001").times[:6, 0].tolist() == [54, 83, 15, 71, 77, 36]  # as he prints them


def test_the_makespan_is_pymoos():
    shop = FlowShop("ta011")
    theirs = FlowshopScheduling(shop.times.T)
    for seed in range(20):
        order = np.random.default_rng(seed).permutation(20)
        assert shop.evaluate(order) == theirs.makespan(order) == shop.schedule(order)["finish"].max()


def test_a_schedule_worked_by_hand():
    shop = FlowShop([[3, 2], [1, 4]], jobs=["door", "desk"], machines=["saw", "paint"])
    expected = [["desk", "saw", 0, 1], ["desk", "paint", 1, 5], ["door", "saw", 1, 4], ["door", "paint", 5, 7]]
    assert shop.schedule([1, 0]).to_numpy().tolist() == expected
    assert shop.schedule(["desk", "door"]).to_numpy().tolist() == expected
    with pytest.raises(InputError, match="repeats 1"):
        shop.schedule(["desk", "desk"])
    with pytest.raises(InputError, match="did you mean 'door'"):
        shop.gantt(["desk", "dor"])


def test_the_gantt_chart_draws_the_schedule_and_shows_names_as_text():
    shop = FlowShop(TIMES, jobs=[r"$\bad{$", *"bcdef"], machines=["$_$", *"xyz"])
    order = [3, 1, 0, 5, 4, 2]
    figure = shop.gantt(order)
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    for bars, (_, rows) in zip(figure.axes[0].collections, shop.schedule(order).groupby("machine"), strict=True):
        spans = [[path.vertices[:, 0].min(), path.vertices[:, 0].max()] for path in bars.get_paths()]
        assert spans == rows[["start", "finish"]].to_numpy().tolist()


def test_a_tour_follows_its_coordinates_or_its_one_way_distances():
    corners = [[0, 0], [3, 0], [3, 4], [0, 4]]
    assert Tour(corners).evaluate([0, 1, 2, 3]) == 14
    assert Tour(corners).evaluate([0, 2, 1, 3]) == 18
    assert Tour([[0, 0], [1, 1]], rounded=True).evaluate([0, 1]) == 2
    one_way = Tour(distances=[[math.inf, 1, 50], [60, math.nan, 2], [4, 70, 9999]])
    assert one_way.evaluate([0, 1, 2]) == 7
    assert one_way.evaluate([0, 2, 1]) == 180


@pytest.mark.parametrize("problem", [FlowShop(TIMES), Tour(distances=RNG.random((6, 6))), FlowShop([[2, 3]])], ids=repr)
def test_a_small_problem_is_solved(problem):
    orders = itertools.permutations(range(problem.variables[0].size))
    best = min(map(problem.evaluate, orders))
    assert solve(problem, "ga", max_evals=3000, seed=1).fun == pytest.approx(best)


def shortest_tour(coordinates):
    """Dantzig, Fulkerson and Johnson's program, with a cut added for each subtour until there is none."""
    count = len(coordinates)
    one, other = np.triu_indices(count, 1)
    lengths = np.rint(np.linalg.norm(coordinates[one] - coordinates[other], axis=1))
    cities = np.arange(count)[:, np.newaxis]
    rules = [LinearConstraint((one == cities) | (other == cities), 2, 2)]
    while True:
        found = milp(lengths, constraints=rules, integrality=1, bounds=Bounds(0, 1), options={"mip_rel_gap": 0})
        assert found.success
        used = found.x > 0.5
        edges = coo_array((np.ones(count), (one[used], other[used])), shape=(count, count))
        subtours, labels = connected_components(edges, directed=False)
        if subtours == 1:
            return lengths[used].sum()
        rules += [LinearConstraint((labels[one] == k) != (labels[other] == k), lb=2) for k in range(subtours)]


@pytest.mark.parametrize("name", ["tour20_1", "tour50_1", "tour50_2", "tour50_4", "tour50_5"])
def test_the_optimum_of_a_tour_is_proved_again(name):
    tour = get_problem(name)
    assert tour.optimum == shortest_tour(tour.coordinates)


@pytest.mark.parametrize("name", ["knapsack30_1", "knapsack100_3"])
def test_the_optimum_of_a_knapsack_is_proved_again(name):
    knapsack = get_problem(name)
    assert knapsack.exact().fun == knapsack.optimum
    assert knapsack.limits.tolist() == (knapsack.weights.sum(axis=1) // 4).tolist()


@pytest.mark.parametrize("scale", [1, 1e-9, 1e12])
@pytest.mark.parametrize("limits", [1, 3])
def test_exact_finds_the_best_of_all_subsets(scale, limits):
    rng = np.random.default_rng(limits)
    profits = scale * rng.uniform(-0.2, 1, 12)
    weights = scale * rng.random((limits, 12))
    knapsack = Knapsack(profits, weights, weights.sum(axis=1) / 3)
    subsets = np.array(list(itertools.product((0, 1), repeat=12)))
    allowed = subsets[(subsets @ weights.T <= knapsack.limits).all(axis=1)]
    best = allowed[np.argmax(allowed @ profits)]
    assert knapsack.exact().variables["chosen"].tolist() == best.tolist()
    assert knapsack.optimum == pytest.approx(best @ profits, abs=0)
    assert [knapsack.violation(x) == 0 for x in subsets[::41]] == [
        x in allowed.tolist() for x in subsets[::41].tolist()
    ]


def test_a_limit_is_met_to_rounding_and_no_further():
    assert Knapsack([1, 1], [0.1, 0.2], 0.3).exact().fun == 2
    assert Knapsack([1, 1], [0.1, 0.2 + 1e-13], 0.3).exact().fun == 1
    assert Knapsack([1, 5], [0, 2], 0).exact().x.tolist() == [1, 0]
    assert Knapsack([1, 5], [3, 2], 1).exact().fun == 0


def test_a_knapsack_has_no_optimum_if_a_short_search_proves_none(monkeypatch):
    monkeypatch.setattr("problems._knapsack._MOST_NODES", 1)
    hard = get_problem("knapsack100_1")
    assert dataclasses.replace(hard, limits=hard.limits + 1).optimum is None


def test_a_changed_instance_loses_its_known_value():
    shop = FlowShop("ta001")
    assert dataclasses.replace(shop, times=shop.times[:, ::-1]).optimum is None
    assert get_problem("tour20_1(rounded=false)").optimum is None
    assert get_problem("ta001(best_known=1300)").optimum == 1300


def test_the_suite_has_some_of_each():
    chosen = suite("discrete")
    assert [sum(isinstance(each, kind) for each in chosen) for kind in (FlowShop, Tour, Knapsack)] == [13, 7, 6]
    assert {each.usual_max_evals for each in chosen} == {100_000}
    assert select(problems=[each.name for each in chosen]) == chosen


def test_two_problems_of_one_name_are_refused():
    with pytest.raises(InputError, match="its own `name`"):
        select(problems=[FlowShop(TIMES), FlowShop(TIMES + 1)])


@pytest.mark.slow
@EACH_KIND
def test_the_seed_decides_a_run_in_workers_in_threads_and_across_a_checkpoint(name, tmp_path):
    problem = get_problem(name)
    options = {"max_evals": 400, "seed": 1}
    alone = solve(name, "ga", **options)
    assert solve(problem, "ga", workers=2, **options).history == alone.history
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(lambda _: solve(problem, "ga", **options).fun, range(2))) == [alone.fun] * 2
    run = Run(problem, "ga", **options)
    while not run.done:
        run.tell([problem.evaluate(x) for x in run.ask()])
        run.save(tmp_path / "run.npz")
        run = Run.load(tmp_path / "run.npz")
    assert run.result().history == alone.history


@pytest.mark.parametrize(
    ("name", "field"), [("ta001", "times"), ("tour20_1", "coordinates"), ("knapsack30_1", "profits")]
)
def test_the_fingerprint_follows_the_data_alone(name, field):
    problem = get_problem(name)
    solve(problem, "random", max_evals=5, seed=1)
    changed = getattr(problem, field).copy()
    changed[-1] += 1
    others = [get_problem(name), pickle.loads(pickle.dumps(problem)), dataclasses.replace(problem, **{field: changed})]
    first, *prints = fingerprints([problem, *others])
    assert [each == first for each in prints] == [each == problem for each in others] == [True, True, False]


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: FlowShop("ta121"), "ta001 to ta120"),
        (lambda: FlowShop("missing.csv"), "missing.csv"),
        (lambda: FlowShop([1, 2, 3]), "rows and columns"),
        (lambda: FlowShop([[]]), "rows and columns"),
        (lambda: FlowShop([[1, 2], [3]]), "equal length"),
        (lambda: FlowShop([[1, 2], [3, -4]], name="a"), "-4 in row 1"),
        (lambda: FlowShop([[1, math.nan]]), "no number in row 0"),
        (lambda: FlowShop(TIMES, jobs=["a"]), "6 names"),
        (lambda: FlowShop([[1], [2]], jobs=["a", "a"]), "called 'a'"),
        (lambda: FlowShop(TIMES, best_known="low"), "best_known"),
        (lambda: Tour(), "coordinates or distances"),
        (lambda: Tour(1 - np.eye(3)), r"Tour\(distances="),
        (lambda: Tour(np.ones((2, 9))), "transpose"),
        (lambda: Tour(distances=np.ones((2, 3))), "a row and a column"),
        (lambda: Tour(distances=[[0, math.inf], [1, 0]]), "inf in row 0"),
        (lambda: Tour(np.ones((10**6, 2))), "memory"),
        (lambda: Knapsack([1, 2, 3], np.ones((3, 2)), [1, 1]), "transpose"),
        (lambda: Knapsack([1, 2], [1, 2], -1), "limits has -1"),
        (lambda: Knapsack([], [], 1), "profits"),
    ],
)
def test_mistakes_are_named(build, words):
    with pytest.raises(InputError, match=words):
        build()
