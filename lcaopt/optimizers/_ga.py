"""A genetic algorithm after Deb: binary tournaments, simulated binary crossover, polynomial mutation, and elitism."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._model.ranking import sort_indices
from lcaopt._support.checks import number, whole
from lcaopt._support.values import Floats
from lcaopt.optimizers._draws import another, below
from lcaopt.optimizers._population import copy_row, scatter
from lcaopt.optimizers._variation import polynomial_mutation, sbx

_MOST_TRIES = 10  # to breed a child that is no copy of its parent


@dataclass(frozen=True)
class GA:
    """Each generation breeds as many children as it has members, and the best of both survive.

    Attributes:
        population_size: The number of members.
        crossover_rate: The chance that two parents are crossed. Each variable then is with a chance of one half.
        crossover_eta: The distribution index of the crossover. The higher, the nearer children are to their parents.
        mutations: The mean number of variables that mutate in a child. It is at most half of them.
        mutation_eta: The distribution index of the mutation.
    """

    population_size: int = 100
    crossover_rate: float = 0.9
    crossover_eta: float = 15.0
    mutations: float = 1.0
    mutation_eta: float = 20.0

    ranges: ClassVar[dict[str, Any]] = {
        "population_size": range(10, 201),
        "crossover_rate": (0.5, 1.0),
        "crossover_eta": (1.0, 30.0),
        "mutations": (0.2, 3.0),
        "mutation_eta": (5.0, 100.0),
    }

    def __post_init__(self) -> None:
        whole("population_size", self.population_size, at_least=2)
        number("crossover_rate", self.crossover_rate, at_least=0, at_most=1)
        for name in ("crossover_eta", "mutations", "mutation_eta"):
            number(name, getattr(self, name), at_least=0)

    def init(self, task: Task, rng: Generator) -> State:
        size = int(self.population_size)
        return State(
            lower=task.lower,
            upper=task.upper,
            size=size,
            crossover_rate=float(self.crossover_rate),
            crossover_eta=float(self.crossover_eta),
            mutation_rate=min(0.5, self.mutations / task.dimension),
            mutation_eta=float(self.mutation_eta),
            pool=np.zeros((2 * size, task.dimension)),  # the members, and room for their children
            values=np.full(2 * size, np.inf),
            violations=np.full(2 * size, np.inf),
            order=np.arange(2 * size),  # of the pool, best first, so the first `size` are the members
            children=np.zeros((size + 1, task.dimension)),
            generation=0,
        )

    @staticmethod
    @compiled
    def ask(state: State, rng: Generator) -> Floats:
        if state.generation == 0:
            return scatter(state.children[: state.size], state.lower, state.upper, rng)
        breed(state, rng)
        return state.children[: state.size]

    @staticmethod
    @compiled
    def tell(state: State, rng: Generator, points: Floats, values: Floats, violations: Floats) -> None:
        first_free = state.size if state.generation else 0
        for i in range(state.size):
            row = state.order[first_free + i]
            copy_row(points, i, state.pool, row)
            state.values[row] = values[i]
            state.violations[row] = violations[i]
        sort_indices(state.order, state.values, state.violations, first_free + state.size)
        state.generation += 1


@inlined
def breed(state: State, rng: Generator) -> None:
    born = 0
    tries = 0
    while born < state.size:
        parents = tournament(state, rng), tournament(state, rng)
        first = state.children[born]
        second = state.children[born + 1]
        copy_row(state.pool, parents[0], state.children, born)
        copy_row(state.pool, parents[1], state.children, born + 1)
        if rng.random() < state.crossover_rate:
            cross(state, rng, first, second)
        tries += 1
        start = born
        for child in range(start, start + 2):
            mutate(state, rng, state.children[child])
            if tries > _MOST_TRIES or not is_copy(state, child, parents):
                copy_row(state.children, child, state.children, born)
                born += 1
                tries = 0


@inlined
def tournament(state: State, rng: Generator) -> int:
    """The better of two members."""
    first = below(rng, state.size)
    return state.order[min(first, another(rng, state.size, first, first, first))]


@inlined
def cross(state: State, rng: Generator, first: Floats, second: Floats) -> None:
    for d in range(first.size):
        coin = rng.random()
        if coin < 0.5:
            lower, upper = sbx(first[d], second[d], state.lower[d], state.upper[d], state.crossover_eta, rng.random())
            first[d], second[d] = (lower, upper) if coin < 0.25 else (upper, lower)


@inlined
def mutate(state: State, rng: Generator, child: Floats) -> None:
    for d in range(child.size):
        if rng.random() < state.mutation_rate:
            child[d] = polynomial_mutation(child[d], state.lower[d], state.upper[d], state.mutation_eta, rng.random())


@inlined
def is_copy(state: State, child: int, parents: tuple[int, int]) -> bool:
    for parent in parents:
        same = True
        for d in range(state.lower.size):
            same &= state.children[child, d] == state.pool[parent, d]
        if same:
            return True
    return False
