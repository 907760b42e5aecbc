"""Random search: the baseline, and the template for a new algorithm."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import compiled
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._support.checks import whole
from lcaopt._support.values import Floats


@dataclass(frozen=True)
class RandomSearch:
    """Points drawn uniformly from the box.

    Attributes:
        batch_size: The number of points at a time. It does not change which points are drawn.
    """

    batch_size: int = 50

    capabilities: ClassVar = {"objectives": "any"}

    def __post_init__(self) -> None:
        whole("batch_size", self.batch_size, at_least=1)

    def init(self, task: Task, rng: Generator) -> State:
        """The State of a new run: the box, and room for a batch."""
        return State(lower=task.lower, upper=task.upper, points=np.zeros((int(self.batch_size), task.dimension)))

    @staticmethod
    @compiled
    def ask(state: State, rng: Generator) -> Floats:
        """A batch of uniform points."""
        for i in range(len(state.points)):
            for d in range(state.lower.size):
                state.points[i, d] = state.lower[d] + (state.upper[d] - state.lower[d]) * rng.random()
        return state.points

    @staticmethod
    @compiled
    def tell(state: State, rng: Generator, points: Floats, values: Floats, violations: Floats) -> None:
        """There is nothing to learn, and the engine keeps the best point."""
