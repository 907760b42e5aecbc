"""Particle swarm optimisation with dynamic parameters, as the LED warranty paper describes it."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

from numpy.random import Generator

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._support.values import Floats
from lcaopt.optimizers._shared.draws import small_tangent
from lcaopt.optimizers._shared.population import scatter
from lcaopt.optimizers._shared.variants import with_variants_fields
from lcaopt.optimizers._swarms.particles import check_swarm, fly, install_variant, swarm, tell


@dataclass(frozen=True)
class DynamicPSO:
    """A swarm in which each particle draws its own inertia and accelerations in every iteration.

    A subclass may replace the coefficients by a static method, which is compiled:
    `coefficients(state, rng, particle, inertia, cognitive, social)` gets the usual three, and returns those to use.

    Attributes:
        swarm_size: The number of particles (h).
        max_velocity: The longest step, as a share of the variable's range.
    """

    swarm_size: int = 40
    max_velocity: float = 0.2

    ranges: ClassVar[dict[str, Any]] = {"swarm_size": range(10, 101), "max_velocity": (0.05, 1.0)}

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        install_variant(cls, DynamicPSO, fill_table)

    def __post_init__(self) -> None:
        check_swarm(self.swarm_size, self.max_velocity)

    def init(self, task: Task, rng: Generator) -> State:
        """The State of a new run, with an empty swarm."""
        return with_variants_fields(State(**swarm(task, self.swarm_size, self.max_velocity)), self, DynamicPSO, task)

    @staticmethod
    @compiled
    def ask(state: State, rng: Generator) -> Floats:
        """The next position of each particle, under newly drawn coefficients, or at first random ones."""
        if state.iteration == 0:
            return scatter(state.points, state.lower, state.upper, rng)
        fill_table(state, rng)
        fly(state, rng)
        return state.points

    tell = staticmethod(tell)


@inlined
def fill_table(state: State, rng: Generator) -> None:
    size = len(state.points)
    table = state.coefficients
    for i in range(size):
        table[i, 0], table[i, 1], table[i, 2] = coefficients(i + 1, size, rng.random(), rng.random())


@inlined
def coefficients(number: int, size: int, balance: float, jitter: float) -> tuple[float, float, float]:
    """Inertia (w) and the two accelerations (c1, c2) of particle `number`, counted from 1, from two uniform draws."""
    return 1 - (number - math.exp(-small_tangent(jitter / 2))) / size, balance * math.e, math.e - balance
