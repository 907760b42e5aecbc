"""NSGA-III (Deb and Jain, 2014), with the normalisation of Blank, Deb and Roy (2019)."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._model.ranking import sort_indices
from lcaopt._support.simplex import reference_directions
from lcaopt._support.values import Floats
from lcaopt.optimizers._genetic.breeding import RANGES, check_parameters
from lcaopt.optimizers._genetic.generations import (
    contested_front,
    finite_range,
    generation_fields,
    next_points,
    sort_pool,
    take_in,
)
from lcaopt.optimizers._shared.draws import below
from lcaopt.optimizers._shared.population import clip


@dataclass(frozen=True)
class NSGA3:
    """NSGA-III, for many objectives. Parents and children are sorted into fronts.

    The last front that survives fills the emptiest reference directions.

    Attributes:
        population_size: The number of members. The directions are as many as this allows.
        crossover_rate: The chance that two parents are crossed. Each variable then is with a chance of one half.
        crossover_eta: The distribution index of the crossover. The higher, the nearer children are to their parents.
        mutations: The mean number of variables that mutate in a child. It is at most half of them.
        mutation_eta: The distribution index of the mutation.
    """

    population_size: int = 100
    crossover_rate: float = 1.0
    crossover_eta: float = 30.0
    mutations: float = 1.0
    mutation_eta: float = 20.0

    ranges: ClassVar[dict[str, Any]] = RANGES
    capabilities: ClassVar[dict[str, Any]] = {"objectives": "several"}
    _takes_moves: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_parameters(self)

    def init(self, task: Task, rng: Generator) -> State:
        """The State of a new run, with its reference directions."""
        size = int(self.population_size)
        m = task.objectives
        directions = reference_directions(m, size)
        return State(
            **generation_fields(self, task, size),
            directions=np.ascontiguousarray((directions / np.linalg.norm(directions, axis=1, keepdims=True)).T),
            ideal=np.full(m, 1e300),
            extremes=np.full((m, m), 1e300),  # for each axis, the point nearest to it so far
            intercepts=np.ones(m),
            system=np.zeros((m, m + 1)),
            niches=np.zeros(2 * size, np.int64),  # each point's direction, and its distance from it
            distances=np.zeros(2 * size),
            projections=np.zeros(len(directions)),
            niche_counts=np.zeros(len(directions), np.int64),
        )

    @staticmethod
    @compiled
    def ask(state: State, rng: Generator) -> Floats:
        """The children of this generation, or at first a random population."""
        return next_points(state, rng)

    @staticmethod
    @compiled
    def tell(state: State, rng: Generator, points: Floats, values: Floats, violations: Floats) -> None:
        """Sort parents and children by front, and choose from the last front by niche."""
        take_in(state, points, values, violations)
        sort_pool(state)
        start, stop = contested_front(state)
        if start < stop:
            normalize(state, stop)
            associate(state, stop)
            fill_niches(state, rng, start, stop)
            sort_pool(state)
        shuffle_members(state, rng)


@inlined
def normalize(state: State, stop: int) -> None:
    """Algorithm 2: find the ideal point, and where the plane through the extreme points meets the axes."""
    m = state.ideal.size
    best = 0
    while best < stop and state.ranks[state.order[best]] == 0:
        best += 1
    for k in range(m):
        state.ideal[k] = min(state.ideal[k], finite_range(state, k, 0, stop)[0])
    for axis in range(m):
        for place in range(best):
            row = state.values[state.order[place]]
            if achievement(state, row, axis) < achievement(state, state.extremes[axis], axis):
                for k in range(m):
                    state.extremes[axis, k] = row[k]
    has_plane = solve_plane(state)
    for k in range(m):
        worst = finite_range(state, k, 0, stop)[1] - state.ideal[k]
        intercept = 1 / state.system[k, m] if has_plane else finite_range(state, k, 0, best)[1] - state.ideal[k]
        intercept = intercept if intercept > 1e-6 * worst else worst
        state.intercepts[k] = intercept if intercept > 0 else 1.0


@inlined
def achievement(state: State, point: Floats, axis: int) -> float:
    """The achievement scalarizing function. What is within a thousandth of the ideal counts as on the axis."""
    largest = 0.0
    for k in range(point.size):
        share = (point[k] - state.ideal[k]) / state.intercepts[k]
        largest = max(largest, share if k == axis else 1e6 * share * (share > 1e-3))
    return largest


@inlined
def solve_plane(state: State) -> bool:
    """Gauss-Jordan elimination. The last column then has the inverses of the intercepts, if all are positive."""
    system = state.system
    m = len(system)
    for i in range(m):
        for k in range(m):
            system[i, k] = state.extremes[i, k] - state.ideal[k]
        system[i, m] = 1.0
    for k in range(m):  # the extreme points put the largest entries on the diagonal
        pivot = system[k, k]
        if not abs(pivot) > 1e-9 * (state.extremes[k, k] - state.ideal[k]):
            return False
        for column in range(m + 1):
            system[k, column] /= pivot
        for i in range(m):
            factor = 0.0 if i == k else system[i, k]
            for column in range(m + 1):
                system[i, column] -= factor * system[k, column]
    is_sound = True
    for k in range(m):
        is_sound &= 0 < system[k, m] < math.inf
    return is_sound


@inlined
def associate(state: State, stop: int) -> None:
    """Algorithm 3: the nearest direction is the one on which a point has the longest projection."""
    projections = state.projections
    for place in range(stop):
        row = state.order[place]
        length = 0.0
        for j in range(projections.size):
            projections[j] = 0.0
        for k in range(state.ideal.size):
            share = clip((state.values[row, k] - state.ideal[k]) / state.intercepts[k], 0.0, 1e6)
            length += share * share
            for j in range(projections.size):
                projections[j] += share * state.directions[k, j]
        nearest = 0
        longest = projections[0]
        for j in range(projections.size):
            if projections[j] > longest:
                nearest = j
                longest = projections[j]
        state.niches[row] = nearest
        state.distances[row] = length - longest * longest


@inlined
def fill_niches(state: State, rng: Generator, start: int, stop: int) -> None:
    """Algorithm 4, as one sort: a point's demerit is the count that its niche would have before it came.

    An empty niche takes its nearest point first. Other ties are broken at random.
    """
    counts = state.niche_counts
    nearest = state.projections  # used again, for the least distance in each niche
    for j in range(counts.size):
        counts[j] = 0
        nearest[j] = math.inf
    for place in range(start):
        counts[state.niches[state.order[place]]] += 1
    shuffle(state, rng, start, stop)
    for place in range(start, stop):
        row = state.order[place]
        nearest[state.niches[row]] = min(nearest[state.niches[row]], state.distances[row])
    for turn in range(2):
        for place in range(start, stop):
            row = state.order[place]
            niche = state.niches[row]
            is_opener = counts[niche] == 0 and state.distances[row] == nearest[niche]
            if state.demerits[row] == 0 and (is_opener or turn == 1):
                counts[niche] += 1
                state.demerits[row] = counts[niche] + rng.random()


@inlined
def shuffle_members(state: State, rng: Generator) -> None:
    """A tournament then goes to the one with less violation, and otherwise to either."""
    shuffle(state, rng, 0, state.size)
    sort_indices(state.order, state.violations, state.violations, state.size)


@inlined
def shuffle(state: State, rng: Generator, start: int, stop: int) -> None:
    order = state.order
    for place in range(start + 1, stop):
        other = start + below(rng, place - start + 1)
        order[place], order[other] = order[other], order[place]
