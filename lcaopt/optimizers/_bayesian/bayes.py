"""Bayesian optimisation. This file decides which kind of step comes next."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from lcaopt._jit.state import State
from lcaopt._model.capabilities import UnsupportedError
from lcaopt._model.optimizer import Task
from lcaopt._model.portfolio import task_fields, task_from
from lcaopt._support.checks import flag, whole
from lcaopt._support.values import Floats
from lcaopt.optimizers._bayesian import observations, trust_region
from lcaopt.optimizers._bayesian.cube import Cube, distances_to_nearest
from lcaopt.optimizers._bayesian.global_step import global_step, objective_processes
from lcaopt.optimizers._bayesian.observations import best_first, is_defined

MOST_VARIABLES = 50
LONGEST_PERMUTATION = 12
MOST_EVALUATIONS = 300  # that the Gaussian processes choose


@dataclass(frozen=True)
class Bayes:
    """Bayesian optimisation, for an objective that can be evaluated only 20 to 300 times.

    It fits a Gaussian process to the objective and to each constraint, and evaluates where it expects the most
    improvement. In turn with that, trust-region steps refine the best point. It can propose points while others are
    being evaluated, so it suits `Run.ask(n)` and `asynchronous`.

    It takes up to 50 variables, 3 objectives, and permutations of 12 things. After 300 evaluations it goes on by
    differential evolution, so that a proposal never takes long.

    Attributes:
        batch_size: The number of points that it asks for at a time. More than 1 suits workers.
        local: Whether it takes the trust-region steps.

    Example:
        >>> import lcaopt
        >>> cost = lambda x: (x[0] - 1) ** 2 + 3 * (x[1] - 2) ** 2
        >>> lcaopt.minimize(cost, [(-5, 5), (-5, 5)], "bayes", max_evals=20, seed=1).x.round(2)
        array([1., 2.])
    """

    batch_size: int = 1
    local: bool = True

    ranges: ClassVar[dict[str, Any]] = {"local": [True, False]}
    capabilities: ClassVar[dict[str, Any]] = {"objectives": "any", "max_variables": MOST_VARIABLES}

    def __post_init__(self) -> None:
        whole("batch_size", self.batch_size, at_least=1, at_most=1_000)
        flag("local", self.local)

    @staticmethod
    def _refusal(task: Task) -> str | None:
        if task.dimension > MOST_VARIABLES:
            return f"takes at most {MOST_VARIABLES} variables"
        if task.objectives > 3:
            return "takes at most 3 objectives"
        if any(entries.stop - entries.start > LONGEST_PERMUTATION for entries in task.permutations):
            return f"takes permutations of at most {LONGEST_PERMUTATION} things"
        return None

    def init(self, task: Task, rng: Generator) -> State:
        """The State of a new run, with a Latin hypercube as its first points."""
        if reason := self._refusal(task):
            raise UnsupportedError(f"Bayes {reason}; choose another optimizer, such as the default")
        cube = Cube(task)
        n = int(cube.is_free.sum())
        return State(
            task=State(**task_fields(task)),
            batch_size=int(self.batch_size),
            takes_local_steps=bool(self.local and cube.is_real.any() and task.objectives == 1 and not task.noisy),
            design=cube.latin_hypercube(rng, max(6, min(2 * n, n + 6))),
            seen=observations.no_observations(task.dimension, task.objectives),
            fits={},  # what is remembered of each Gaussian process
            modelled=0,  # points that those have chosen
            region=trust_region.new_region(),
            gives_way=False,  # for a portfolio: whether `is_over` is set if the constraints prove to have an equality
            is_over=np.zeros(1, np.bool_),
        )

    @staticmethod
    def ask(state: State, rng: Generator) -> Floats:
        """The rest of the first design, or else as many new points as a batch has."""
        count = max(state.batch_size, _first_count(state) - len(state.seen.points))
        return Bayes._ask_beside(state, rng, np.empty((0, len(state.task.lower))), count)

    @staticmethod
    def _ask_beside(state: State, rng: Generator, pending: Floats, count: int) -> Floats:
        cube = Cube(task_from(state.task))
        points = cube.from_box(pending)
        for _ in range(count):
            points = np.vstack((points, _next_point(state, cube, points, rng)))
        return cube.to_box(points[len(pending) :])

    @staticmethod
    def tell(
        state: State, rng: Generator, points: Floats, values: Floats, violations: Floats, constraints: Floats
    ) -> None:
        """Add to the observations. Any points will do, in any order."""
        task = task_from(state.task)
        first, last = (0, 0) if task.linear is None else task.linear._columns_of_g
        g = constraints[:, first : max(first, constraints.shape[1] - last)]
        observations.add(state.seen, Cube(task).from_box(points), values, violations, g)
        state.is_over[0] = state.gives_way and observations.show_an_equality(state.seen.g)

    @staticmethod
    def _keep_observations(state: State, earlier: State, rng: Generator) -> bool:
        for name in ("seen", "fits", "modelled", "region"):
            setattr(state, name, getattr(earlier, name))
        return True

    @staticmethod
    def _favourites(state: State) -> Floats:
        """The feasible points that were evaluated, by the mean that the model expects there, best first."""
        seen = state.seen
        cube = Cube(task_from(state.task))
        points = seen.points[is_defined(seen) & (seen.violations == 0)]
        if len(points) >= 3:
            points = points[np.argsort(objective_processes(state, cube)[0].predict(points)[0], kind="stable")]
        return cube.to_box(points)

    @staticmethod
    def _results(state: State) -> tuple[Floats, Floats, Floats]:
        """The points, values and violations of the observations."""
        seen = state.seen
        return Cube(task_from(state.task)).to_box(seen.points), seen.values, seen.violations


def _first_count(state: State) -> int:
    """Of the points that no model chooses. Starting points take the places of the design's."""
    return int(max(len(state.design), state.task.starts if state.modelled == 0 else 0))


def _next_point(state: State, cube: Cube, pending: Floats, rng: Generator) -> Floats:
    seen = state.seen
    taken = np.vstack((seen.points, pending))
    if len(taken) < _first_count(state):
        return _farthest(state.design, taken, cube)
    if is_defined(seen).sum() < 3:
        return _farthest(cube.valid(rng.random((10, cube.dimension))), taken, cube)
    region = state.region
    if state.takes_local_steps:
        trust_region.judge(region, seen, pending)
    if state.takes_local_steps and region.is_due and region.trial is None:
        lengths = np.exp(state.fits["objective_0"]["parameters"][:-1])
        if (point := trust_region.local_step(region, seen, cube, lengths, pending)) is not None:
            return point
    state.modelled += 1
    if state.modelled > MOST_EVALUATIONS:
        region.is_due = state.modelled % 20 == 0
        return cube.finished(_bred(seen, cube, rng))
    region.is_due = True
    return cube.finished(global_step(state, cube, pending, rng))


def _farthest(candidates: Floats, taken: Floats, cube: Cube) -> Floats:
    distances = np.minimum(distances_to_nearest(candidates, taken), 1.0)
    return cube.finished(candidates[(distances - 1e6 * cube.linear_violations(candidates)).argmax()])


def _bred(seen: State, cube: Cube, rng: Generator) -> Floats:
    """Differential evolution among the best observations, from one of them towards one of the very best."""
    parents = seen.points[best_first(seen)[: min(20 + 6 * cube.dimension, observations.MOST_POINTS // 2)]]
    own, first, second = parents[rng.integers(len(parents), size=3)]
    leader = parents[rng.integers(len(parents) // 5 + 1)]
    mutant = own + rng.uniform(0.4, 1.0) * (leader - own + first - second)
    mutant = np.where(rng.random(cube.dimension) < 0.1 / cube.dimension, rng.random(cube.dimension), mutant)
    is_crossed = rng.random(cube.dimension) < (0.9 if rng.random() < 0.7 else 0.2)
    is_crossed[rng.integers(cube.dimension)] = True
    return np.where(is_crossed, mutant, own)
