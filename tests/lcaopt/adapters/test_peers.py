"""The contract of a run, for every wrapped optimizer of another library."""

import importlib.util
import itertools
import pickle
import random
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from lcaopt import InputError, Integer, Real, Run, get_optimizer, maximize, minimize, pareto
from lcaopt.testing import check_optimizer
from tests.registered import peers

needs_pygmo = pytest.mark.skipif(importlib.util.find_spec("pygmo") is None, reason="pygmo is not installed")
each_peer = pytest.mark.parametrize("peer", peers())
pytestmark = pytest.mark.filterwarnings("error")


class Recorded:
    def __init__(self, function):
        self.function, self.points = function, []

    def __call__(self, x):
        self.points.append(x.copy())
        return self.function(x)


def sphere(x):
    return float(np.sum((x - 1) ** 2))


@pytest.mark.slow
@each_peer
def test_the_conformance_checks_pass(peer):
    check_optimizer(peer, quick=True)


@each_peer
def test_a_mixed_constrained_maximum_is_found(peer):
    result = maximize(
        lambda x: x[0] - (x[1] - 3.2) ** 2 + x[2],
        [Real("a", 0, 10), Integer("n", 0, 9), Real("fixed", 2, 2)],
        constraints=lambda x: [x[0] - 4],
        optimizer=peer,
        max_evals=1200,
        seed=1,
    )
    assert result.success
    assert result.x == pytest.approx([4, 3, 2], abs=0.05)


@each_peer
@pytest.mark.parametrize("bounds", [[(-5, 5)], [(-5, 5), (2, 2)], [(1, 1), (2, 2)], [Integer("bit", 0, 1)]], ids=str)
def test_the_budget_is_spent_in_a_degenerate_box(peer, bounds):
    objective = Recorded(sphere)
    result = minimize(objective, bounds, optimizer=peer, max_evals=501, seed=0)
    assert result.nfev == len(objective.points) == 501
    assert result.x[0] == pytest.approx(1, abs=0.05)


@each_peer
@pytest.mark.parametrize("value", [0.0, np.nan, np.inf, -np.inf])
def test_the_budget_is_spent_on_a_plateau_where_the_peer_gives_up(peer, value):
    objective = Recorded(lambda x: value)
    assert minimize(objective, [(0, 1)] * 2, optimizer=peer, max_evals=250, seed=1).nfev == 250
    assert np.all(np.abs(np.array(objective.points) - 0.5) <= 0.5)


@each_peer
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_bad_half_of_the_box_is_avoided(peer, value):
    result = minimize(lambda x: value if x[0] < 0 else sphere(x), [(-5, 5)] * 2, optimizer=peer, max_evals=1000, seed=1)
    assert result.fun < 0.01


@each_peer
def test_a_good_x0_draws_the_later_points_toward_it(peer):
    x0, objective = np.array([0.9, 0.1, 0.9, 0.1, 0.9, 0.1]), Recorded(lambda x: float(np.sum((x - x0) ** 2)))
    distances = []
    for start in (x0, None):
        objective.points.clear()
        minimize(objective, [(0, 1)] * 6, optimizer=peer, max_evals=200, seed=1, x0=start)
        distances.append(np.sum((np.array(objective.points[1:]) - x0) ** 2))
    assert distances[0] < distances[1]


@each_peer
def test_two_threads_repeat_a_lone_run_and_touch_nothing_global(peer, tmp_path, monkeypatch, capfd):
    def points(seed):
        objective = Recorded(lambda x: round(sphere(x)))  # ties and restarts draw random numbers too
        minimize(objective, [(-5, 5)] * 2, optimizer=peer, max_evals=400, seed=seed)
        return np.array(objective.points).tobytes()

    def global_state():
        return pickle.dumps((np.random.get_state(), random.getstate()))  # noqa: NPY002

    monkeypatch.chdir(tmp_path)
    before, alone = global_state(), [points(1), points(2)]
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(points, [1, 2])) == alone
    assert alone[0] != alone[1]
    assert global_state() == before
    assert (list(tmp_path.iterdir()), *capfd.readouterr()) == ([], "", "")


@pytest.mark.parametrize("peer", ["pymoo_cmaes", "bipop_cmaes"])
def test_cma_leaves_the_global_generator_alone_in_many_variables(peer):
    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    minimize(sphere, [(-5, 5)] * 300, optimizer=peer, max_evals=200, seed=1)
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


@each_peer
def test_saving_is_refused_and_the_run_goes_on(peer, tmp_path):
    run = Run([(-5, 5)] * 2, optimizer=peer, max_evals=150, seed=1)
    with pytest.raises(InputError, match="save"):
        run.save(tmp_path / "state.npz")
    while not run.done:
        run.tell([sphere(x) for x in run.ask()])
    assert run.result().fun == minimize(sphere, [(-5, 5)] * 2, optimizer=peer, max_evals=150, seed=1).fun
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("peer", "dimension"),
    [
        ("pymoo_pso(pop_size=1000000)", 10),
        ("pymoo_de(pop_size=10000000000)", 10),
        ("pymoo_ga(pop_size=10000000)", 10),
        ("pymoo_cmaes(pop_size=10000000000)", 10),
        ("bipop_cmaes", 200_000),
        pytest.param("pygmo_sade(population_size=100000000000)", 10, marks=needs_pygmo),
    ],
)
def test_a_size_beyond_memory_is_refused(peer, dimension):
    with pytest.raises(InputError, match="memory"):
        minimize(sphere, [(0, 1)] * dimension, optimizer=peer, max_evals=10, seed=1)


@pytest.mark.parametrize(
    "spec", ["pymoo_pso(pop_size=1)", "pymoo_de(CR=2)", "pymoo_de(variant=x)", "bipop_cmaes(sigma=0)"]
)
def test_a_bad_parameter_is_named(spec):
    with pytest.raises(InputError, match=spec.split("(")[1].split("=")[0]):
        get_optimizer(spec)


@pytest.mark.parametrize(("peer", "package"), [("bipop_cmaes", "cma"), ("pygmo_sade", "pygmo")])
def test_a_missing_package_is_named(peer, package, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(InputError, match=f"pip install {package}"):
        get_optimizer(peer)


@needs_pygmo
@pytest.mark.parametrize("variant", [2, 6, 18])
def test_stepped_sade_evaluates_the_points_that_one_call_of_evolve_does(variant):
    import pygmo

    from lcaopt import Task
    from lcaopt.adapters._peer import Told
    from lcaopt.adapters.pygmo import PygmoSADE

    box = Task(np.full(4, -5.0), np.full(4, 10.0), np.zeros(4, bool), 1000, False)
    original = pygmo.problem(pygmo.rosenbrock(4))
    search = PygmoSADE(variant=variant)._search(box, np.random.default_rng(1))
    points, population, best = next(search), pygmo.population(original), np.inf
    for x in points:
        population.push_back(x)
    for _ in range(31):
        values = np.array([original.fitness(x)[0] for x in points])
        best = min(best, values.min())
        points = search.send(Told(points, values, np.zeros(20)))
    seed = int(np.random.default_rng(1).integers(2**32))
    evolved = pygmo.algorithm(pygmo.sade(30, variant, ftol=0, xtol=0, seed=seed)).evolve(population)
    assert evolved.champion_f[0] == best


def test_bipop_doubles_its_population_with_small_runs_in_between():
    run, sizes = Run([(-5, 5)] * 2, optimizer="bipop_cmaes", max_evals=6000, seed=1), []
    while not run.done:
        points = run.ask()
        sizes.append(len(points))
        run.tell([round(sphere(x), 3) for x in points])
    populations = [size for previous, size in itertools.pairwise(sizes[:-1]) if previous == 1]
    assert sorted(set(itertools.accumulate(populations, max)))[:4] == [6, 12, 24, 48]
    assert any(size < 24 for size in populations[populations.index(24) :])


def seeded_points(peer):
    objective = Recorded(sphere)
    if get_optimizer(peer).capabilities.get("objectives") == "several":
        pareto(lambda x: (objective(x), x[0]), [(-5, 5)] * 2, peer, senses=["min", "min"], max_evals=220, seed=1)
    else:
        minimize(objective, [(-5, 5)] * 2, peer, max_evals=220, seed=1)
    return np.array(objective.points).tolist()


@pytest.mark.parametrize("peer", peers() + peers(objectives="several"))
def test_the_users_changes_to_a_librarys_shared_defaults_change_no_run(peer, monkeypatch):
    from cma.options_parameters import cma_default_options
    from pymoo.algorithms.moo import nsga2, nsga3, sms
    from pymoo.algorithms.soo.nonconvex import cmaes, ga, pso

    before = seeded_points(peer)
    for algorithm in (ga.GA(), nsga2.NSGA2(), nsga3.NSGA3(np.eye(2)), sms.SMSEMOA()):
        monkeypatch.setattr(algorithm.mating.crossover.eta, "value", 2)
        monkeypatch.setattr(algorithm.mating.mutation.eta, "value", 2)
        monkeypatch.setattr(algorithm.mating.selection, "pressure", 3)
    for algorithm in (pso.PSO(), cmaes.CMAES()):
        monkeypatch.setattr(algorithm.initialization.sampling, "smooth", False)
    monkeypatch.setitem(cma_default_options, "CMA_active", False)
    monkeypatch.setitem(cma_default_options, "popsize", 17)
    assert seeded_points(peer) == before
