"""Libraries that only call the objective themselves, driven as optimizers."""

import threading

import numpy as np
import pytest
from scipy import optimize

from lcaopt import minimize, pareto
from lcaopt.adapters._callback_peers import CmaFmin, Minion, PygmoAlgorithm, ScipyMinimize
from lcaopt.adapters._callbacks import CallbackPeer

BOX = [(-5, 5)] * 3


def sphere(x):
    return float(np.sum((x - 1) ** 2))


def noting(points):
    return lambda x: points.append(x.tolist()) or sphere(x)


@pytest.mark.parametrize(
    ("package", "peer"),
    [
        ("scipy", ScipyMinimize("SLSQP")),
        ("minionpy", Minion("jSO")),
        ("cma", CmaFmin()),
        ("pygmo", PygmoAlgorithm("gwo", 10)),
    ],
)
def test_the_seed_decides_a_run_that_spends_the_budget_and_leaves_no_thread(package, peer):
    pytest.importorskip(package)
    threads = set(threading.enumerate())
    first, again = [], []
    assert minimize(noting(first), BOX, peer, max_evals=601, seed=1).fun < 0.05
    minimize(noting(again), BOX, peer, max_evals=601, seed=1)
    assert len(first) == 601
    assert first == again
    assert set(threading.enumerate()) <= threads


def test_slsqp_sees_each_constraint_and_pays_once_for_a_point():
    def limits(x):
        return np.array([2 - x[0], x[1] + x[2] - 1])

    ours, direct = [], []
    result = minimize(noting(ours), BOX, ScipyMinimize("SLSQP"), constraints=limits, max_evals=100, seed=1)
    rule = {"type": "ineq", "fun": lambda x: -limits(x) - 1e-10}
    optimize.minimize(noting(direct), ours[0], method="SLSQP", bounds=BOX, constraints=rule)
    assert ours[: len(direct)] == direct
    assert result.x == pytest.approx([2, 0.5, 0.5], abs=1e-3)


def test_pygmo_gets_several_objectives():
    pytest.importorskip("pygmo")
    moead = PygmoAlgorithm("moead", 24)
    front = pareto(lambda x: (x @ x, sphere(x)), BOX, moead, senses=["min", "min"], max_evals=1500, seed=1)
    assert np.median(np.sqrt(front.fun).sum(axis=1)) == pytest.approx(np.sqrt(3), rel=0.05)


def test_a_library_that_returns_is_called_again_with_what_is_left():
    budgets = []

    class Brief(CallbackPeer):
        def _optimize(self, evaluate, box, rng):
            budgets.append(box.max_evals)
            evaluate(np.full((4, box.dimension), np.nan))

    assert minimize(sphere, BOX, Brief(), max_evals=10).nfev == 10
    assert budgets == [10, 6, 2]


@pytest.mark.filterwarnings("ignore:Method")
def test_an_error_of_the_library_reaches_the_caller():
    with pytest.raises(ValueError, match="Unknown solver"):
        minimize(sphere, BOX, ScipyMinimize("no such method"), max_evals=10)
