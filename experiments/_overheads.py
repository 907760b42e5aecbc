"""What a run costs besides its evaluations, and how the cost grows with its size."""

import math
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numba
from numba.core import event

from experiments._races import POPULATION, Contestant, rosenbrock, run_ours, time_interleaved
from lcaopt import LCA, Problem, solve
from problems import LedWarranty, LotInspection, PerishablePricing

_OUR_START = "import lcaopt, problems\nlcaopt.solve(problems.LedWarranty(), max_evals=5000, seed=1)"
_PLUGIN = """
import numpy as np, lcaopt

class Cloud:
    def init(self, task, rng):
        return lcaopt.State(lower=task.lower, upper=task.upper, centre=task.lower.copy())

    @staticmethod
    @lcaopt.compiled
    def ask(state, rng):
        return np.clip(state.centre + rng.normal(size=(20, len(state.centre))), state.lower, state.upper)

    @staticmethod
    @lcaopt.compiled
    def tell(state, rng, points, values):
        state.centre[:] = points[np.argmin(values)]
"""
_START_WITH = "import lcaopt, problems\nlcaopt.solve(problems.LedWarranty(), {!r}, max_evals=5000, seed=1)"
_NUMBA_START = "import numba\n@numba.njit(cache=True)\ndef f(x):\n    return x + 1\nf(1.0)"


class Measure(NamedTuple):
    measure: str
    value: float
    at_most: float = math.nan
    at_least: float = math.nan


def overheads(evaluations: int, seed: int, repeats: int) -> Iterator[Measure]:
    def best(**contestants: Contestant) -> list[float]:
        return [timing.nanoseconds for timing in time_interleaved(contestants, repeats).values()]

    def league(dimension: int = 10, size: int = POPULATION, budget: int = evaluations) -> Contestant:
        return partial(run_ours, rosenbrock, dimension, LCA(league_size=size), max_evals=budget, seed=seed)

    (call,) = best(call=partial(_solve_often, LedWarranty(), "adaptive_lca", 1, 100))
    yield Measure("a warm call of one evaluation, ms", call / 1e6, at_most=0.3)
    with tempfile.TemporaryDirectory() as folder:
        ours, bare = best(
            ours=_process(Path(folder, "a.py"), _OUR_START), bare=_process(Path(folder, "b.py"), _NUMBA_START)
        )
        Path(folder, "cloud.py").write_text(_PLUGIN, encoding="utf-8")
        plugin, built_in = best(
            plugin=_process(Path(folder, "c.py"), _START_WITH.format(f"{Path(folder, 'cloud.py')}:Cloud")),
            built_in=_process(Path(folder, "d.py"), _START_WITH.format("de")),
        )
    yield Measure("a new process with a user's compiled optimizer / with ours", plugin / built_in, at_most=1.5)
    yield Measure("a new process that solves the LED case / a bare Numba one", ours / bare, at_most=1.5)
    few, many = best(few=league(10), many=league(1_000))
    yield Measure("time an evaluation, 1,000 variables / 10", many / few, at_most=100)
    yield Measure("kernels of ours compiled for a new function", _recompiled(), at_most=0)
    few, many = best(few=league(size=50), many=league(size=5_000))
    yield Measure("time an evaluation, 5,000 teams / 50", many / few, at_most=1.5)
    long_run = league(budget=20 * evaluations)
    one, two = best(one=partial(_on_threads, long_run, 1), two=partial(_on_threads, long_run, 2))
    yield Measure("speed on two threads / one", one / two, at_least=1.8)
    models = {
        "LED": LedWarranty(),
        "lot size": LotInspection(policy="sample_discard"),
        "perishable": PerishablePricing(),
        "hyperbolic perishable": PerishablePricing(backlog="hyperbolic"),
    }
    for name, problem in models.items():
        (time,) = best(run=partial(_solve_often, problem, "random", evaluations, 1))
        yield Measure(f"{name} model under random search, ns an evaluation", time, at_most=1_000)


def _solve_often(problem: Problem, optimizer: str, evaluations: int, calls: int) -> tuple[int, float]:
    return sum(solve(problem, optimizer, max_evals=evaluations, seed=seed).nfev for seed in range(calls)), math.nan


def _process(path: Path, source: str) -> Contestant:
    path.write_text(source, encoding="utf-8")

    def start() -> tuple[int, float]:
        subprocess.run([sys.executable, str(path)], check=True)
        return 1, math.nan

    return start


def _recompiled() -> int:
    with event.install_recorder("numba:compile") as recorder:
        run_ours(numba.njit(lambda x: x[0] * x[1]), 2, "lca", max_evals=100)
    modules = [entry.data["dispatcher"].py_func.__module__ for _, entry in recorder.buffer if entry.is_start]
    return sum(module.startswith("lcaopt") for module in modules)


def _on_threads(run: Contestant, count: int) -> tuple[int, float]:
    with ThreadPoolExecutor(count) as threads:
        return sum(threads.map(lambda _: run()[0], range(2))), math.nan
