"""How the time of an evaluation divides among the objective, the engine and the optimizer."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from experiments._speed.runs import HIGH, LOW, POPULATION, rosenbrock, run_ours
from experiments._speed.timing import TimedRun, time_in_turns
from lcaopt import LCA, DynamicPSO, State, Task, compiled
from lcaopt._support.values import Floats


@dataclass(frozen=True)
class _Idle:
    """An optimizer that does no work: it asks for the same points every time."""

    def init(self, task: Task, rng: Generator) -> State:
        return State(points=rng.uniform(task.lower, task.upper, (POPULATION, task.dimension)))

    @staticmethod
    @compiled
    def ask(state: State, rng: Generator) -> Floats:
        return state.points

    @staticmethod
    @compiled
    def tell(state: State, rng: Generator, points: Floats, values: Floats) -> None:
        pass


@compiled
def _objective_alone(points: Floats, evaluations: int) -> tuple[int, float]:
    batches = evaluations // len(points)
    total = 0.0
    for _ in range(batches):
        for i in range(len(points)):
            total += rosenbrock(points[i])
    return batches * len(points), total


def time_split(evaluations: int, seed: int, dimensions: Sequence[int], repeats: int) -> Iterator[dict[str, Any]]:
    """Nanoseconds per evaluation. Each part is the difference between a run with it and a run without it."""
    optimizers = {"idle": _Idle(), "lca": LCA(POPULATION), "dynamic_pso": DynamicPSO(POPULATION)}
    for n in dimensions:
        points = np.random.default_rng(seed).uniform(LOW, HIGH, (POPULATION, n))
        timed_runs: dict[str, TimedRun] = {"objective": partial(_objective_alone, points, evaluations)}
        for name, optimizer in optimizers.items():
            timed_runs[name] = partial(run_ours, rosenbrock, n, optimizer, max_evals=evaluations, seed=seed)
        best = {name: timing.best for name, timing in time_in_turns(timed_runs, repeats).items()}
        yield {
            "variables": n,
            "objective": best["objective"],
            "engine": best["idle"] - best["objective"],
            "lca": best["lca"] - best["idle"],
            "dynamic_pso": best["dynamic_pso"] - best["idle"],
        }
