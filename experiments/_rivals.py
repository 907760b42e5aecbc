"""Optimizers of other libraries, each run in its own way, on an objective that counts and keeps the best value."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from lcaopt import Problem
from lcaopt._support.values import Floats


class BudgetSpentError(Exception):
    """It ends a rival that has no exact limit on evaluations."""


class Counted:
    """A vectorized problem to minimise in a box. Only the first `budget` evaluations count."""

    def __init__(self, problem: Problem, budget: int) -> None:
        self.problem = problem
        self.data = problem.kernel_data()
        self.lower, self.upper = np.array([(each.low, each.high) for each in problem.variables], float).T
        self.left = budget
        self.best = math.inf

    def __call__(self, points: Any, *ignored: Any) -> list[float]:
        values = self.problem.kernel(np.clip(points, self.lower, self.upper), self.data).tolist()
        self.best = min([self.best, *values[: max(self.left, 0)]])
        self.left -= len(values)
        return values  # type: ignore[no-any-return]

    # These two make it a problem for pygmo.
    def fitness(self, x: Floats) -> list[float]:
        return self([x])

    def get_bounds(self) -> tuple[Floats, Floats]:
        return self.lower, self.upper

    def __deepcopy__(self, memo: dict[int, Any]) -> "Counted":
        return self


Rival = Callable[[Counted, int], None]  # it gets the objective and a seed


def cma_bipop(objective: Counted, seed: int) -> None:
    import cma

    rng = np.random.default_rng(seed)
    width = objective.upper - objective.lower

    def evaluate(shares: list[Floats]) -> list[float]:
        if objective.left <= 0:
            raise BudgetSpentError
        return objective(objective.lower + width * np.array(shares))

    options = {"bounds": [0, 1], "seed": seed, "verbose": -9, "verb_log": 0, "verb_disp": 0, "eval_final_mean": False}
    with suppress(BudgetSpentError):
        while objective.left > 0:
            start = lambda: rng.uniform(0.1, 0.9, len(width))  # noqa: E731
            cma.fmin2(None, start, 0.2, options, restarts=9, bipop=True, parallel_objective=evaluate)
            options["seed"] = int(rng.integers(1, 2**31))


def minion(name: str, **options: Any) -> Rival:
    """One of minionpy's, started again while budget is left."""

    def run(objective: Counted, seed: int) -> None:
        import minionpy

        rng = np.random.default_rng(seed)
        bounds = list(zip(objective.lower, objective.upper, strict=True))
        while objective.left > 0:
            start = [rng.uniform(objective.lower, objective.upper, len(bounds)).tolist()]
            seed = int(rng.integers(2**31))
            minionpy.Minimizer(
                objective, bounds, start, name, maxevals=objective.left, seed=seed, options=options
            ).optimize()

    return run


def pygmo_algorithm(name: str, size: int, batches: int, **options: Any) -> Rival:
    """One of pygmo's, whose generation evaluates so many batches of `size`."""

    def run(objective: Counted, seed: int) -> None:
        import pygmo

        generations = math.ceil((objective.left - size) / (batches * size))
        algorithm = pygmo.algorithm(getattr(pygmo, name)(gen=generations, seed=seed, **options))
        algorithm.evolve(pygmo.population(objective, size, seed=seed + 1))

    return run
