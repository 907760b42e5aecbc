"""Particle swarm optimisation with constant coefficients, as a baseline."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._support.checks import number
from lcaopt._support.values import Floats
from lcaopt.optimizers._shared.population import scatter
from lcaopt.optimizers._shared.variants import with_variants_fields
from lcaopt.optimizers._swarms.particles import check_swarm, fly, install_variant, swarm, tell


@dataclass(frozen=True)
class PSO:
    """Global-best particle swarm optimisation. The default coefficients are those of Clerc and Kennedy's constriction.

    A subclass may replace the coefficients by a static method, which is compiled:
    `coefficients(state, rng, particle, inertia, cognitive, social)` gets the usual three, and returns those to use.

    Attributes:
        swarm_size: The number of particles.
        inertia: The share of its velocity that a particle keeps (w).
        cognitive: The pull toward its own best point (c1).
        social: The pull toward the swarm's best point (c2).
        max_velocity: The longest step, as a share of the variable's range.
    """

    swarm_size: int = 40
    inertia: float = 0.7298
    cognitive: float = 1.49618
    social: float = 1.49618
    max_velocity: float = 0.2

    ranges: ClassVar[dict[str, Any]] = {
        "swarm_size": range(10, 101),
        "inertia": (0.2, 0.95),
        "cognitive": (0.5, 2.5),
        "social": (0.5, 2.5),
        "max_velocity": (0.05, 1.0),
    }

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        install_variant(cls, PSO, fill_table)

    def __post_init__(self) -> None:
        check_swarm(self.swarm_size, self.max_velocity)
        for name in ("inertia", "cognitive", "social"):
            number(name, getattr(self, name), at_least=0)

    def init(self, task: Task, rng: Generator) -> State:
        """The State of a new run, with an empty swarm."""
        constants = np.array([self.inertia, self.cognitive, self.social], float)
        state = State(**swarm(task, self.swarm_size, self.max_velocity), constants=constants)
        return with_variants_fields(state, self, PSO, task)

    @staticmethod
    @compiled
    def ask(state: State, rng: Generator) -> Floats:
        """The next position of each particle, or at first random ones."""
        if state.iteration == 0:
            return scatter(state.points, state.lower, state.upper, rng)
        fill_table(state, rng)
        fly(state, rng)
        return state.points

    tell = staticmethod(tell)


@inlined
def fill_table(state: State, rng: Generator) -> None:
    for i in range(len(state.points)):
        for k in range(3):
            state.coefficients[i, k] = state.constants[k]
