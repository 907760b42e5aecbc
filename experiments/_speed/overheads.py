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
import numpy as np
from numba.core import event

from experiments._speed.runs import POPULATION, rosenbrock, run_ours
from experiments._speed.timing import Estimate, TimedRun, Timing, duration, ratio, time_in_turns
from lcaopt import LCA, Problem, compiled, solve
from lcaopt._support.constants import DEFAULT_OPTIMIZER
from problems import LedWarranty, LotInspection, PerishablePricing

_PLUGIN = """
import numpy as np, lcaopt

class Sampling:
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
    estimate: Estimate
    at_most: float = math.nan
    at_least: float = math.nan


def overheads(evaluations: int, seed: int, repeats: int) -> Iterator[Measure]:
    def timed(*timed_runs: TimedRun) -> list[Timing]:
        numbered = {str(number): timed_run for number, timed_run in enumerate(timed_runs)}
        return list(time_in_turns(numbered, repeats).values())

    def league(dimension: int = 10, size: int = POPULATION, budget: int = evaluations) -> TimedRun:
        return partial(run_ours, rosenbrock, dimension, LCA(league_size=size), max_evals=budget, seed=seed)

    (call,) = timed(partial(_solve_often, LedWarranty(), "adaptive_lca", 1, 100))
    yield Measure("a warm call of one evaluation, ms", duration(call, unit=1e6), at_most=0.3)

    with tempfile.TemporaryDirectory() as folder:
        plugin_file = Path(folder, "sampling.py")
        plugin_file.write_text(_PLUGIN, encoding="utf-8")
        ours, bare, plugin, built_in = timed(
            _process(Path(folder, "ours.py"), _START_WITH.format(DEFAULT_OPTIMIZER)),
            _process(Path(folder, "bare.py"), _NUMBA_START),
            _process(Path(folder, "plugin.py"), _START_WITH.format(f"{plugin_file}:Sampling")),
            _process(Path(folder, "built_in.py"), _START_WITH.format("de")),
        )
    yield Measure("a new process with a user's compiled optimizer / with ours", ratio(plugin, built_in), at_most=1.5)
    yield Measure("a new process that solves the LED case / a bare Numba one", ratio(ours, bare), at_most=1.5)

    count = _recompiled()
    yield Measure("kernels of ours compiled for a new function", Estimate(count, count, count), at_most=0)
    usual, many_variables, many_teams = timed(league(), league(dimension=1_000), league(size=5_000))
    yield Measure("time per evaluation, 1,000 variables / 10", ratio(many_variables, usual), at_most=100)
    yield Measure("time per evaluation, 5,000 teams / 50", ratio(many_teams, usual), at_most=1.5)

    long_run = league(budget=40 * evaluations)
    control = partial(_share_nothing, 200 * evaluations)
    one, two, control_one, control_two = timed(
        partial(_on_threads, long_run, 1),
        partial(_on_threads, long_run, 2),
        partial(_on_threads, control, 1),
        partial(_on_threads, control, 2),
    )
    yield Measure("speed on two threads / one", ratio(one, two), at_least=1.8)
    yield Measure("the same for a loop that shares nothing: the machine's limit", ratio(control_one, control_two))

    models = {
        "LED": LedWarranty(),
        "lot size": LotInspection(policy="sample_discard"),
        "perishable": PerishablePricing(),
        "hyperbolic perishable": PerishablePricing(backlog="hyperbolic"),
    }
    for name, problem in models.items():
        (run,) = timed(partial(_solve_often, problem, "random", evaluations, 1))
        yield Measure(f"{name} model under random search, ns per evaluation", duration(run), at_most=1_000)


@compiled
def _share_nothing(evaluations: int) -> tuple[int, float]:
    """The objective in a bare loop, with no engine and no memory in common with another thread."""
    x = np.zeros(1_000)[500:510]
    total = 0.0
    for k in range(evaluations):
        x[0] = k
        total += rosenbrock(x)
    return evaluations, total


def _solve_often(problem: Problem, optimizer: str, evaluations: int, calls: int) -> tuple[int, float]:
    return sum(solve(problem, optimizer, max_evals=evaluations, seed=seed).nfev for seed in range(calls)), math.nan


def _process(path: Path, source: str) -> TimedRun:
    path.write_text(source, encoding="utf-8")

    def start() -> tuple[int, float]:
        subprocess.run([sys.executable, str(path)], check=True)
        return 1, math.nan

    return start


def _recompiled() -> int:
    run_ours(rosenbrock, 2, "lca", max_evals=100)
    with event.install_recorder("numba:compile") as recorder:
        run_ours(numba.njit(lambda x: x[0] * x[1]), 2, "lca", max_evals=100)
    modules = [entry.data["dispatcher"].py_func.__module__ for _, entry in recorder.buffer if entry.is_start]
    return sum(module.startswith("lcaopt") for module in modules)


def _on_threads(run: TimedRun, count: int) -> tuple[int, float]:
    with ThreadPoolExecutor(count) as threads:
        return sum(threads.map(lambda _: run()[0], range(2))), math.nan
