"""Executors as workers, and runs that start a new evaluation whenever one ends."""

import os
import threading
import warnings
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import numpy as np
import pytest

import lcaopt
from lcaopt import InputError, Run, minimize
from lcaopt._engine.drivers import asynchronous_driver
from lcaopt._engine.workers.idleness import IdleWatch

BOX = [(-5, 5)] * 2


def bowl(x):
    return float(np.sum((x - 1) ** 2))


class Shuffling(Executor):
    """Its jobs end one at a time, in an order that a seed decides."""

    def __init__(self, monkeypatch):
        self.jobs = {}
        self.under_way = []
        self.rng = np.random.default_rng(0)
        monkeypatch.setattr(asynchronous_driver, "first_finished", self.finish_one)

    def submit(self, function, *args):
        future = Future()
        self.jobs[future] = lambda: function(*args)
        return future

    def finish_one(self, running):
        self.under_way.append(len(running))
        future = list(running)[self.rng.integers(len(running))]
        try:
            future.set_result(self.jobs.pop(future)())
        except Exception as error:
            future.set_exception(error)
        return {future}


@pytest.fixture
def workers(monkeypatch):
    return Shuffling(monkeypatch)


def test_an_executor_gives_the_run_of_one_worker():
    with ThreadPoolExecutor(3) as pool:
        result = minimize(bowl, BOX, "lca", max_evals=200, seed=1, workers=pool)
    assert repr(result) == repr(minimize(bowl, BOX, "lca", max_evals=200, seed=1))


def test_all_workers_are_busy_until_the_budget_runs_out(workers):
    result = minimize(bowl, BOX, max_evals=40, seed=1, workers=workers, asynchronous=8)
    assert workers.under_way == [8] * 33 + [7, 6, 5, 4, 3, 2, 1]
    assert result.nfev == 40 and result.fun == bowl(result.x) < 0.01


def test_an_optimizer_with_batches_gives_its_usual_points(workers):
    options = {"max_evals": 100, "seed": 1, "optimizer": "lca(league_size=10)"}
    result = minimize(bowl, BOX, workers=workers, asynchronous=4, **options)
    assert result.x.tolist() == minimize(bowl, BOX, **options).x.tolist()
    assert workers.under_way[:10] == [4] * 7 + [3, 2, 1]


def test_a_slow_evaluation_holds_up_no_other():
    """The first ends only once twelve others have."""
    others = threading.Semaphore(0)
    is_first = threading.Lock()

    def f(x):
        if is_first.acquire(blocking=False):
            assert all(others.acquire(timeout=120) for _ in range(12))
        others.release()
        return bowl(x)

    with ThreadPoolExecutor(2) as pool:
        assert minimize(f, BOX, max_evals=15, workers=pool, asynchronous=True).nfev == 15


@pytest.mark.parametrize("stop", [{"target": 2.0}, {"patience": 4}, {"callback": lambda result: result.nfev == 9}])
def test_what_is_under_way_at_a_stop_still_counts(workers, stop):
    values = []
    options = {"max_evals": 300, "seed": 1, "workers": workers, "asynchronous": 4}
    result = minimize(lambda x: values.append(round(bowl(x))) or values[-1], BOX, **options, **stop)
    assert not workers.jobs
    assert (result.nfev, result.fun) == (len(values), min(values))
    assert result.nfev < 60


def test_a_time_limit_ends_a_noisy_run_with_its_measurement(workers, clock):
    rng = np.random.default_rng(0)
    f = clock.slow(lambda x: bowl(x) + rng.normal(), 1.0)
    result = minimize(f, BOX, max_time=40, noisy=True, seed=1, workers=workers, asynchronous=3)
    assert 35 <= result.nfev <= 50 and "fresh evaluations" in result.message


@pytest.mark.filterwarnings("ignore:the problem's code or data have changed")
@pytest.mark.parametrize("goes_on", [4, False])
@pytest.mark.parametrize("tick", [0, 0.1])
@pytest.mark.parametrize("name", ["auto", "lca(league_size=6)", "pymoo_de"])
def test_a_crash_loses_no_finished_evaluation(workers, clock, tmp_path, name, tick, goes_on):
    """With a tick there are snapshots between the lines of the journal."""
    clock.tick = tick
    finished = []
    crashes = [KeyboardInterrupt]

    def f(x):
        if len(finished) == 17 and crashes:
            raise crashes.pop()
        finished.append(tuple(x))
        return bowl(x)

    options = {"max_evals": 30, "seed": 1, "checkpoint": tmp_path / "run.npz", "record": True, "x0": [[4, 4], [3, 3]]}
    with pytest.raises(KeyboardInterrupt):
        minimize(f, BOX, name, workers=workers, asynchronous=4, **options)
    assert Run.load(options["checkpoint"]).result().nfev == 17
    result = minimize(f, BOX, name, workers=workers if goes_on else 1, asynchronous=goes_on, **options)
    recorded = list(map(tuple, result.table()[["x0", "x1"]].to_numpy()))
    assert recorded[:17] == finished[:17]
    assert len(recorded) == 30 >= len(finished) - 1  # a changed objective is checked at its best point
    assert {(4, 4), (3, 3)} <= set(recorded)


def test_an_exception_waits_for_the_other_evaluations(workers):
    calls = []

    def f(x):
        calls.append(1)
        return 1 / (len(calls) - 10)

    with pytest.raises(ZeroDivisionError) as caught:
        minimize(f, BOX, max_evals=30, seed=1, workers=workers, asynchronous=4)
    assert caught.value.result.nfev == len(calls) - 1 == 12


def test_it_takes_a_front_and_a_cache(workers):
    bounds = [lcaopt.Integer("k", 0, 3, size=2)]
    options = {"senses": ["min", "max"], "cache": True, "max_evals": 50, "seed": 1}
    front = lcaopt.pareto(lambda x: (x.sum(), x[0]), bounds, workers=workers, asynchronous=3, **options)
    assert front.nfev == 16
    assert sorted(front.x.tolist()) == [[0, 0], [1, 0], [2, 0], [3, 0]]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"asynchronous": 4}, "give workers=4 too"),
        ({"asynchronous": 0, "workers": 2}, "asynchronous"),
        ({"asynchronous": 2, "workers": map}, "a map takes whole batches"),
        ({"asynchronous": True, "workers": Executor()}, "does not say how many workers"),
        ({"timeout": 5, "workers": Executor()}, "timeout cannot end"),
    ],
)
def test_what_cannot_work_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        minimize(bowl, BOX, max_evals=5, **options)


@pytest.mark.parametrize(
    ("batch", "is_idle"), [([1.0], True), ([9, 1, 1, 1], True), ([1, 2, 1, 2], False), ([0.001], False)]
)
def test_idle_workers_are_mentioned_once(batch, is_idle):
    watch = IdleWatch(4)
    with warnings.catch_warnings(record=True, action="always") as said:
        for _ in range(700):
            watch.add_batch(batch)
        watch.decide()
    assert ["asynchronous=True" in str(each.message) for each in said] == [True] * is_idle


def test_a_run_says_that_its_workers_are_idle(clock):
    with ThreadPoolExecutor(8) as pool, pytest.warns(RuntimeWarning, match=r"the 8 workers stood idle for \d\d%"):
        minimize(clock.slow(bowl, 1.0), BOX, "annealing", max_evals=20, seed=1, workers=pool)


@pytest.mark.slow
def test_a_dask_cluster_goes_on_when_a_worker_is_killed(tmp_path):
    distributed = pytest.importorskip("distributed")
    mark = tmp_path / "killed"

    def f(x):
        if x[0] > 0 and not mark.exists():
            mark.touch()
            os._exit(1)
        return float(np.sum((x - 1) ** 2))

    cluster = distributed.LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, distributed.Client(cluster) as client:
        with pytest.raises(InputError, match=r"client\.get_executor\(\)"):
            minimize(f, BOX, workers=client)
        result = minimize(f, BOX, max_evals=30, seed=1, workers=client.get_executor(), asynchronous=True)
    assert mark.exists()
    assert result.nfev == 30 and result.fun < 0.01
