"""The peers of the quality and agreement commands. Each is one library's own driver, at its best fair setting."""

import math
import warnings
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np

from lcaopt import Task
from lcaopt.adapters._callbacks import CallbackPeer, Evaluate
from lcaopt.adapters._peer import Peer, Told
from lcaopt.adapters.pygmo import PygmoProblem

_MARGIN = 1e-10  # inside each constraint; without it, SLSQP often ends just outside


@dataclass(frozen=True)
class ScipyMinimize(CallbackPeer):
    """A method of `scipy.optimize.minimize`, from near the centre and then from random points.

    It sees each constraint's value, and all the functions at one point count as one evaluation.
    """

    method: str
    options: dict[str, Any] = field(default_factory=dict)

    def _optimize(self, evaluate: Evaluate, box: Task, rng: np.random.Generator) -> None:
        from scipy.optimize import Bounds, minimize

        @lru_cache(maxsize=4 * box.dimension)
        def told(point: bytes) -> Told:
            return evaluate(np.frombuffer(point))

        def value(x: np.ndarray) -> float:
            return float(told(x.tobytes()).values[0])

        def slack(x: np.ndarray) -> np.ndarray:
            return -told(x.tobytes()).constraints[0] - _MARGIN

        rules = [{"type": "ineq", "fun": slack}] if box.constrained else []
        # `catch_warnings` would silence the engine's thread too, for as long as this one waits.
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        bounds = Bounds(box.lower, box.upper)
        start = box.lower + (box.upper - box.lower) * rng.uniform(0.45, 0.55, box.dimension)
        while True:
            minimize(value, start, method=self.method, bounds=bounds, constraints=rules, options=self.options)
            start = rng.uniform(box.lower, box.upper)


@dataclass(frozen=True)
class Minion(CallbackPeer):
    """An algorithm of minionpy, by its name there."""

    name: str
    options: dict[str, Any] = field(default_factory=dict)

    def _optimize(self, evaluate: Evaluate, box: Task, rng: np.random.Generator) -> None:
        import minionpy

        def scores(points: list[list[float]], *ignored: object) -> list[float]:
            return evaluate(points).scores().tolist()

        bounds = list(zip(box.lower, box.upper, strict=True))
        start = [rng.uniform(box.lower, box.upper).tolist()]
        settings = {"maxevals": box.max_evals, "seed": int(rng.integers(2**31)), "options": dict(self.options)}
        minionpy.Minimizer(scores, bounds, start, self.name, **settings).optimize()


@dataclass(frozen=True)
class CmaFmin(CallbackPeer):
    """`cma.fmin2` with BIPOP restarts, in the unit cube. It seeds and uses NumPy's global generator."""

    def _optimize(self, evaluate: Evaluate, box: Task, rng: np.random.Generator) -> None:
        import cma

        def start() -> np.ndarray:
            return rng.uniform(0.1, 0.9, box.dimension)

        def scores(shares: list[np.ndarray]) -> list[float]:
            return evaluate(box.lower + (box.upper - box.lower) * np.array(shares)).scores().tolist()

        quiet = {"verbose": -9, "verb_log": 0, "verb_disp": 0}
        options = {"bounds": [0, 1], "seed": int(rng.integers(1, 2**31)), "eval_final_mean": False, **quiet}
        cma.fmin2(None, start, 0.2, options, restarts=9, bipop=True, parallel_objective=scores)


@dataclass(frozen=True)
class PygmoAlgorithm(CallbackPeer):
    """An algorithm of pygmo, by its name there. A generation evaluates the population `batches` times."""

    name: str
    population_size: int
    batches: int = 1
    options: dict[str, Any] = field(default_factory=dict)

    capabilities: ClassVar[dict[str, Any]] = Peer.capabilities | {"objectives": "any"}  # pygmo refuses what it must

    def _optimize(self, evaluate: Evaluate, box: Task, rng: np.random.Generator) -> None:
        import pygmo

        def fitness(x: np.ndarray) -> np.ndarray:
            told = evaluate(x)
            return told.scores() if box.objectives == 1 else told.values[0]

        size = self.population_size
        seed = int(rng.integers(2**31))
        generations = max(1, math.ceil((box.max_evals - size) / (self.batches * size)))
        algorithm = pygmo.algorithm(getattr(pygmo, self.name)(gen=generations, seed=seed, **self.options))
        algorithm.evolve(pygmo.population(PygmoProblem(box, fitness), size, seed=seed + 1))
