"""The default optimizer: what it picks, and the small problems that users bring."""

import numpy as np
import pytest
from numba import njit
from scipy.optimize import NonlinearConstraint
from scipy.stats import ortho_group

import lcaopt
from lcaopt import Auto, Binary, InputError, Integer, Permutation, Real, Run, minimize
from lcaopt._engine import precompile
from lcaopt._engine.drivers import python_driver
from lcaopt._support import spare_core
from lcaopt.optimizers._portfolios.auto import MECHANISMS
from problems import Tour

BOX = [(-4, 6)] * 4


@njit
def rastrigin(x):
    total = 0.0
    for value in x:
        total += (value - 1) ** 2 + 10 - 10 * np.cos(2 * np.pi * (value - 1))
    return total


def stepped(bounds, optimizer="auto", f=rastrigin, **options):
    """The component at work and the size of each batch, and the result."""
    run = Run(bounds, optimizer, seed=1, **options)
    batches = []
    while not run.done:
        points = run.ask()
        batches.append((run._search.proposer.state.name, len(points)))
        run.tell([f(x.astype(float)) for x in points])
    return batches, run.result()


def components(batches):
    return list(dict.fromkeys(name for name, _ in batches))


def test_it_is_the_default():
    assert minimize(rastrigin, BOX, seed=1).history == minimize(rastrigin, BOX, Auto(), seed=1).history


def test_an_equality_with_an_integer():
    rules = [NonlinearConstraint(lambda x: x @ x, 52, 52), NonlinearConstraint(np.prod, 40, np.inf)]
    variables = [Integer("a", 1, 6), Real("rest", 1, 6, size=3)]
    for seed in range(3):
        result = minimize(
            lambda x: 2 * x[0] * x[3] + x[1] * (x[2] + x[3]) + 1.5 * x[2],
            variables,
            constraints=rules,
            seed=seed,
        )
        assert result.success
        assert result.fun == pytest.approx(24.9976, abs=2e-4)


@pytest.mark.parametrize("seed", range(10))
def test_it_first_improves_a_good_start(seed):
    rng = np.random.default_rng(seed)
    rotation = ortho_group.rvs(8, random_state=seed)
    optimum = rng.uniform(-9, 9, 8)
    x0 = optimum + rng.choice([-0.03, 0.03], 8)
    weights = np.logspace(0, 2, 8)
    result = minimize(
        lambda x: weights @ (rotation @ (x - optimum)) ** 2, [(-10, 10)] * 8, x0=x0, max_evals=300, seed=seed
    )
    assert result.fun < 1e-8


def test_it_improves_a_good_start_among_integers_and_orders():
    optimum = np.arange(100.0, 700, 100)
    result = minimize(
        lambda x: np.abs(x - optimum).sum(), Integer("n", 0, 1000, size=6), x0=optimum + 9, max_evals=600, seed=1
    )
    assert result.fun < 25
    x0 = np.arange(12)
    x0[[2, 3]] = 3, 2
    result = minimize(lambda x: np.abs(x - np.arange(12)).sum(), Permutation("order", 12), x0=x0, seed=1)
    assert result.history.at(500) == 0


@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        (BOX, ["sqp", "cmaes", "lshade"]),
        ([Integer("n", -9, 9, size=4)], ["cmaes", "lshade"]),
        ([Permutation("order", 6)], ["learning_annealing"]),
        ([Binary("open", size=6)], ["learning_annealing"]),
        ([Permutation("order", 6), Real("rate", 0, 1)], ["ga", "learning_annealing", "sqp"]),
    ],
)
def test_it_picks_its_parts_by_the_kinds_of_variable(bounds, expected):
    assert components(stepped(bounds, max_evals=4000)[0]) == expected


def test_it_learns_the_links_of_a_tour_that_is_a_black_box():
    """The cities lie on a circle, so the best tour goes round it."""
    angles = np.random.default_rng(1).permutation(120) * 2 * np.pi / 120
    tour = Tour(np.column_stack((np.cos(angles), np.sin(angles))))
    found = {name: lcaopt.solve(tour, name, moves=[], max_evals=40_000, seed=1).fun for name in ("auto", "annealing")}
    assert found["auto"] < min(1.1 * 2 * np.pi, found["annealing"])


def test_it_finds_out_whether_integers_are_labels_or_amounts():
    rng = np.random.default_rng(1)
    prices = rng.random((40, 10))
    labels = lcaopt.minimize(
        lambda x: prices[range(40), x.astype(int)].sum(), [lcaopt.Integer("k", 0, 9, size=40)], max_evals=6000, seed=1
    )
    assert labels.fun == pytest.approx(prices.min(axis=1).sum(), rel=0.02)
    slant = np.linalg.qr(rng.normal(size=(10, 10)))[0] * np.geomspace(1, 30, 10)
    amounts = [lcaopt.Integer("k", -1000, 1000, size=10)]
    assert lcaopt.minimize(lambda x: np.sum(((x - 7) @ slant) ** 2), amounts, max_evals=8000, seed=1).fun < 200


@pytest.mark.parametrize("mechanism", MECHANISMS[:4])
def test_each_mechanism_can_be_left_out(mechanism):
    batches, _ = stepped(BOX, Auto(without=mechanism), max_evals=4000)
    assert mechanism not in components(batches)
    assert batches != stepped(BOX, max_evals=4000)[0]


def test_wide_batches_on_request():
    batches, result = stepped(BOX, "auto(batch_size=16)", max_evals=8000)
    assert result.nfev / len(batches) > 14
    assert (
        minimize(rastrigin, BOX, "auto(batch_size=16)", max_evals=8000, seed=1, workers=map).history == result.history
    )


@pytest.mark.parametrize("constraints", [None, njit(lambda x: x[0] + x[1] - 1.5)])
def test_all_its_stints_are_the_same_on_both_drivers_and_through_checkpoints(constraints, tmp_path, monkeypatch):
    options = {"max_evals": 6000, "seed": 3, "constraints": constraints}
    run = Run(BOX, **options)
    phase = None
    while not run.done:
        run.tell([rastrigin(x) for x in run.ask()])
        if run._search.proposer.state.phase.is_over or phase != (phase := run._search.proposer.state.left):
            run.save(tmp_path / "run.npz")
            run = Run.load(tmp_path / "run.npz", constraints=constraints)
    monkeypatch.delattr(python_driver, "drive")
    assert minimize(rastrigin, BOX, **options).history == run.result().history


def test_a_checkpoint_whose_part_has_other_shapes_is_refused(tmp_path):
    run = Run(BOX, seed=1)
    run._search.proposer.state.component.samples = np.zeros((1, 1))
    run.save(tmp_path / "run.npz")
    with pytest.raises(InputError, match="does not fit"):
        Run.load(tmp_path / "run.npz")


def test_a_huge_budget_does_not_delay_the_answer():
    result = minimize(rastrigin, BOX, max_evals=10**15, target=1e-8, seed=1)
    assert result.nfev < 200_000


def local_share(f):
    batches, _ = stepped([(-4, 6)] * 8, Auto(without="bayes"), f=f, max_evals=600)
    return sum(size for name, size in batches[: [name for name, _ in [*batches, ("cmaes", 0)]].index("cmaes")]) / 600


def test_on_a_small_budget_the_local_method_keeps_a_smooth_objective_and_leaves_a_rugged_one():
    def valley(x):
        return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (x[:-1] - 1) ** 2)

    assert local_share(valley) > 0.6
    assert local_share(lambda x: np.sum((x - 1) ** 2 + 3 * np.sin(40 * x))) < 0.2


def test_another_process_compiles_the_later_parts_and_ends_with_the_run(monkeypatch):
    monkeypatch.setattr(spare_core, "_has_a_spare_core", lambda: True)
    ahead = precompile.Precompiler()
    component = type("CMAES", (), {"ask": lcaopt.compiled(lambda: 0)})
    with ahead.on_compiling([component]):
        assert ahead._process is None
        njit(lambda: 1)()
    assert ahead._process.poll() is None
    ahead.stop()
    assert ahead._process.poll() is not None
    ahead.wait_for(component)
