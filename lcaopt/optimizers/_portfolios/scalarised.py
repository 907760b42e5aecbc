"""One search for a point of a Pareto front, by an optimizer for one objective."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._support.values import Floats
from lcaopt.optimizers._local.learning_annealing import LearningAnnealing
from lcaopt.optimizers._local.sqp import SQP
from lcaopt.optimizers._portfolios.lns import LNS

_LEAST_GAIN = 1e-4  # on a front that spans 0 to 1
_PATIENCE = 2  # iterations of SQP with less
_LNS = LNS(effort=0.1)
_METHODS: dict[str, Any] = {"sqp": SQP, "lns": _LNS, "annealing": LearningAnnealing}


@dataclass(frozen=True)
class Scalarised:
    """It minimises a weighted sum of the objectives. SQP also keeps each below its level (the ε-constraint method).

    Before the first `ask`, `aim` must say where the search starts and what it aims at.
    """

    method: str = "sqp"
    batch_size: int = 1

    def init(self, task: Task, rng: Generator) -> State:
        inner = _LNS if self.method == "lns" else _METHODS[self.method](batch_size=self.batch_size)
        return State(
            method=self.method,
            inner=inner.init(replace(task, objectives=1), rng),
            spans=np.ones(task.objectives),  # by which the objectives are divided
            origin=np.zeros(task.objectives),  # and what is subtracted first
            weights=np.ones(task.objectives),
            levels=np.full(task.objectives, np.inf),
            best=np.zeros(task.dimension),
            best_values=np.full(task.objectives, np.inf),
            best_result=[math.inf, math.inf],  # its violation and its score
            merit=math.inf,  # of SQP, at its last gain that mattered
            idle=0,  # evaluations since
            is_over=np.zeros(1, np.bool_),
        )

    @staticmethod
    def aim(state: State, start: Floats, origin: Floats, spans: Floats, weights: Floats, levels: Floats) -> None:
        """The levels are shares of the spans."""
        state.origin = origin
        state.spans = spans
        state.weights = weights
        state.levels = levels
        if state.method == "annealing":
            state.inner.points[:] = start
            state.inner.is_placed = True
        elif state.method == "sqp":
            state.inner.best[0] = start
            state.inner.resumes = True
            state.inner.most_searches = 1

    @staticmethod
    def ask(state: State, rng: Generator) -> Floats:
        return _METHODS[state.method].ask(state.inner, rng)  # type: ignore[no-any-return]

    @staticmethod
    def tell(
        state: State, rng: Generator, points: Floats, values: Floats, violations: Floats, constraints: Floats
    ) -> None:
        shares = np.clip(values / 2 - state.origin / 2, -1e150, 1e150) / (state.spans / 2)
        sums = np.where(violations < np.inf, shares @ state.weights, np.inf)
        has_level = state.levels < np.inf
        excesses = shares[:, has_level] - state.levels[has_level]
        beyond = np.maximum(excesses, 0).sum(axis=1)
        _keep_best(state, points, values, violations, sums + 10 * beyond)
        if state.method == "annealing":
            LearningAnnealing.tell(state.inner, rng, points, sums, violations)
        elif state.method == "lns":
            _LNS.tell(state.inner, rng, points, sums, violations, constraints)
            state.is_over[0] = bool(state.inner.memory and state.inner.memory["is_exact"])
        else:
            SQP.tell(state.inner, rng, points, sums, violations + beyond, np.hstack((constraints, excesses)))
            _end_if_stalled(state, len(points))
            state.is_over[0] = state.inner.is_over[0]


def _end_if_stalled(state: State, count: int) -> None:
    """A front does not need the last digits. With no evaluations left, SQP steps back inside and ends."""
    local = state.inner.local
    state.idle += count
    if abs(local.merit - state.merit) > _LEAST_GAIN:
        state.merit = local.merit
        state.idle = 0
    if state.idle > _PATIENCE * (local.free.size + 3):
        local.left = 0


def _keep_best(state: State, points: Floats, values: Floats, violations: Floats, scores: Floats) -> None:
    row = np.lexsort((scores, violations))[0]
    result = [float(violations[row]), float(scores[row])]
    if result < state.best_result:
        state.best = points[row].copy()
        state.best_values = values[row].copy()
        state.best_result = result
