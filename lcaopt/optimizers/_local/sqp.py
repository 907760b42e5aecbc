"""Sequential quadratic programming with restarts. One search is in `sqp_iteration.py`; this file picks the starts."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._model.ranking import best_of, better
from lcaopt._support.checks import whole
from lcaopt._support.values import Floats
from lcaopt.optimizers._local import sqp_iteration
from lcaopt.optimizers._local.sqp_iteration import GRADIENT, OVER
from lcaopt.optimizers._shared.draws import below
from lcaopt.optimizers._shared.population import clip, copy_row, scatter

MOST_VARIABLES = 2_000  # its matrices grow with the square


@dataclass(frozen=True)
class SQP:
    """Sequential quadratic programming, a local method for smooth problems.

    It takes quasi-Newton steps on finite differences, which follow the constraints. The first search starts at `x0`,
    if there is one. A search moves only the real variables. If there are others, every second search starts at the
    best point with one of them changed.

    Attributes:
        samples: A search starts at the best of this many random points.
        batch_size: The number of step lengths that are tried at a time. More than 1 suits workers.
    """

    samples: int = 3
    batch_size: int = 1

    ranges: ClassVar[dict[str, Any]] = {"samples": range(1, 51)}
    capabilities: ClassVar[dict[str, Any]] = {"max_variables": MOST_VARIABLES}
    _leaves_box: ClassVar[bool] = True

    def __post_init__(self) -> None:
        whole("samples", self.samples, at_least=1)
        whole("batch_size", self.batch_size, at_least=1)

    @staticmethod
    def _follows_equalities(task: Task) -> bool:
        return not task.noisy and task.dimension <= MOST_VARIABLES and bool((task.kinds == "real").any())

    def init(self, task: Task, rng: Generator) -> State:
        """The State of a new run, before its first search."""
        size = int(max(self.samples, self.batch_size))
        return State(
            local=sqp_iteration.local_part(task, int(self.batch_size)),
            discrete=np.flatnonzero((task.kinds != "real") & (task.lower < task.upper)),
            is_ordered=task.kinds == "integer",
            samples=np.zeros((size, task.dimension)),
            sample_values=np.zeros(size),
            starts=task.starts,  # that are still to be evaluated
            best=np.zeros((1, task.dimension)),
            best_value=math.inf,
            best_violation=math.inf,
            resumes=False,  # whether the next search starts at `best`
            searches=0,
            most_searches=0,  # after which `is_over` is set, for a portfolio
            gives_way=False,  # whether it is also set once the objective proves rugged
            doubts=0,  # gradients that were too steep for a smooth objective
            is_over=np.zeros(1, np.bool_),
        )

    @staticmethod
    @compiled
    def ask(state: State, rng: Generator) -> Floats:
        """The points of a gradient or of a line search, or the candidates for a new start."""
        local = state.local
        if local.phase != OVER:
            return local.points[: sqp_iteration.propose(local)]
        return state.samples[: propose_starts(state, rng)]

    @staticmethod
    @compiled
    def tell(
        state: State, rng: Generator, points: Floats, values: Floats, violations: Floats, constraints: Floats
    ) -> None:
        """Advance the search, or begin a new one at the best candidate."""
        local = state.local
        local.left -= len(points)
        best = keep_best(state, points, values, violations)
        local.lacks_feasible &= state.best_violation > 0
        if local.phase != OVER:
            has_gradient = local.phase == GRADIENT
            sqp_iteration.learn(local, points, values, constraints)
            if state.gives_way and has_gradient and local.iteration >= 3 and is_too_steep(state):
                state.doubts += 1
        else:
            for i in range(len(points)):
                state.sample_values[i] = values[i]
            has_last_start = 0 < state.starts <= len(points)
            is_beaten = better(state.best_value, state.best_violation, values[best], violations[best])
            state.starts = max(0, state.starts - len(points))
            state.resumes = has_last_start and is_beaten  # a search needs the constraints at the best start again
            if state.starts > 0 or state.resumes:
                return
            sqp_iteration.begin(local, points, values, constraints, best)
        if local.phase == OVER:
            local.rival = state.best_value if state.best_violation == 0 else math.inf
            state.searches += 1
        has_made_all_searches = state.most_searches > 0 and state.searches == state.most_searches
        state.is_over[0] = has_made_all_searches or state.doubts >= 2


@inlined
def is_too_steep(state: State) -> bool:
    """Whether the gradient promises more change on the way to the search's samples than they show.

    In a smooth valley the slope falls as the search descends. On a rugged objective it stays that of the ripples.
    """
    local = state.local
    promised = 0.0
    shown = 0.0
    for i in range(len(state.samples)):
        if not math.isfinite(state.sample_values[i]):
            continue
        change = 0.0
        for k, d in enumerate(local.free):
            change += local.gradient[k] * (state.samples[i, d] - local.x[d]) / local.width[k]
        promised += abs(change)
        shown += state.sample_values[i] - local.value
    return promised > 1.1 * shown


@inlined
def propose_starts(state: State, rng: Generator) -> int:
    local = state.local
    if state.resumes:
        local.rival = math.inf
        copy_row(state.best, 0, state.samples, 0)
        return 1
    if state.searches % 2 == 0 or state.discrete.size == 0:
        scatter(state.samples, local.lower, local.upper, rng)
        if state.best_value == math.inf and 0 < state.best_violation < math.inf:
            draw_near_best(state, rng)
        return min(state.starts, len(state.samples)) if state.starts > 0 else len(state.samples)
    for i in range(local.batch_size):
        copy_row(state.best, 0, state.samples, i)
        d = state.discrete[below(rng, state.discrete.size)]
        moved = local.lower[d] + rng.random() * (local.upper[d] - local.lower[d])
        if state.is_ordered[d] and rng.random() < 0.5:  # a step of one, in place of a jump
            moved = state.best[0, d] + (1.0 if moved > state.best[0, d] else -1.0)
        state.samples[i, d] = clip(moved, local.lower[d], local.upper[d])
    return local.batch_size


@inlined
def draw_near_best(state: State, rng: Generator) -> None:
    """All points so far broke a `keep_feasible` constraint. There is no gradient, but the violations lead in."""
    for i in range(len(state.samples)):
        reach = rng.random() ** 2
        for d in range(state.samples.shape[1]):
            low = state.local.lower[d]
            high = state.local.upper[d]
            step = 2 * state.samples[i, d] - low - high
            state.samples[i, d] = clip(state.best[0, d] + reach * step, low, high)


@inlined
def keep_best(state: State, points: Floats, values: Floats, violations: Floats) -> int:
    """Keep the best point of the run, and say which is the best of this batch."""
    best = best_of(values, violations)
    if not better(state.best_value, state.best_violation, values[best], violations[best]):
        copy_row(points, best, state.best, 0)
        state.best_value = values[best]
        state.best_violation = violations[best]
    return best
