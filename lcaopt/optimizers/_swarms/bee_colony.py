"""The artificial bee colony of Karaboga and Basturk, Journal of Global Optimization 39, 2007.

The paper's bees fly one after another. Here those that go to different sources fly in one batch, so a bee may see its
neighbour's source as it was one move earlier.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._support.checks import whole
from lcaopt._support.values import Floats
from lcaopt.optimizers._shared.draws import another, below
from lcaopt.optimizers._shared.population import clip, copy_row, scatter

_START, _EMPLOYED, _ONLOOKERS, _SCOUT = range(4)


@dataclass(frozen=True)
class ABC:
    """Artificial bee colony. Good food sources get more tries, and a spent one is abandoned.

    Each try changes one variable of a source.

    Attributes:
        sources: The number of food sources (SN). There are as many employed bees, and as many onlookers.
        limit: The failed tries after which a source is abandoned. 0 stands for `sources` times the number of variables.
    """

    sources: int = 25
    limit: int = 0

    ranges: ClassVar[dict[str, Any]] = {"sources": range(5, 101), "limit": range(10, 2001)}

    def __post_init__(self) -> None:
        whole("sources", self.sources, at_least=2)
        whole("limit", self.limit, at_least=0)

    def init(self, task: Task, rng: Generator) -> State:
        """The State of a new run, whose first batch places the sources."""
        size = int(self.sources)
        return State(
            lower=task.lower,
            upper=task.upper,
            limit=int(self.limit) or size * task.dimension,
            sources=np.zeros((size, task.dimension)),
            values=np.zeros(size),
            failures=np.zeros(size, np.int64),
            points=np.zeros((size, task.dimension)),
            phase=_START,
            visited=np.arange(size),  # the sources of this batch
            count=size,
            onlookers=np.zeros(size, np.int64),  # that still wait at each source
            odds=np.zeros(size),
        )

    @staticmethod
    @compiled
    def ask(state: State, rng: Generator) -> Floats:
        """A neighbour of each source that a bee visits, or a random point for a scout."""
        if state.phase in (_START, _SCOUT):
            return scatter(state.points[: state.count], state.lower, state.upper, rng)
        try_neighbours(state, rng)
        return state.points[: state.count]

    @staticmethod
    @compiled
    def tell(state: State, rng: Generator, points: Floats, values: Floats) -> None:
        """Keep the neighbours that are better, and choose the sources to visit next."""
        is_new = state.phase in (_START, _SCOUT)
        for bee in range(state.count):
            i = state.visited[bee]
            state.failures[i] += 1
            if is_new or values[bee] < state.values[i]:
                copy_row(points, bee, state.sources, i)
                state.values[i] = values[bee]
                state.failures[i] = 0
        if state.phase == _EMPLOYED:
            send_onlookers(state, rng)
        if is_new or not (serve_onlookers(state) or send_scout(state)):
            state.phase = _EMPLOYED
            state.count = len(state.sources)
            for i in range(state.count):
                state.visited[i] = i


@inlined
def try_neighbours(state: State, rng: Generator) -> None:
    """v_ij = x_ij + phi (x_ij - x_kj), for one variable j, another source k and phi in [-1, 1]."""
    size, dimension = state.sources.shape
    for bee in range(state.count):
        i = state.visited[bee]
        k = another(rng, size, i, i, i)
        j = below(rng, dimension)
        own = state.sources[i, j]
        moved = own + (2 * rng.random() - 1) * (own - state.sources[k, j])
        copy_row(state.sources, i, state.points, bee)
        state.points[bee, j] = clip(moved, state.lower[j], state.upper[j])


@inlined
def fitness(value: float) -> float:
    value = clip(value, -1e200, 1e200)
    return 1 / (1 + value) if value >= 0 else 1 - value


@inlined
def send_onlookers(state: State, rng: Generator) -> None:
    """Each onlooker picks a source with a chance in proportion to its fitness."""
    size = len(state.sources)
    total = 0.0
    for i in range(size):
        total += fitness(state.values[i])
        state.odds[i] = total
    for _ in range(size):
        state.onlookers[roulette(state.odds, rng.random() * total)] += 1
    state.phase = _ONLOOKERS


@inlined
def roulette(odds: Floats, draw: float) -> int:
    """The first entry of a running sum that is above the draw, by halving."""
    first = 0
    count = len(odds)
    while count > 1:
        half = count // 2
        first += half if odds[np.uint64(first + half - 1)] <= draw else 0
        count -= half
    return first


@inlined
def serve_onlookers(state: State) -> bool:
    """The next batch has one onlooker from each source at which any wait. It says whether there are any."""
    count = 0
    for bee in range(state.count):
        i = state.visited[bee]
        waits = state.onlookers[i] > 0
        state.visited[count] = i
        state.onlookers[i] -= waits
        count += waits
    state.count = count
    return count > 0


@inlined
def send_scout(state: State) -> bool:
    """At most one source is abandoned in a cycle: the one with most failures, if those have reached the limit."""
    spent = 0
    for i in range(len(state.sources)):
        if state.failures[i] > state.failures[spent]:
            spent = i
    if state.failures[spent] < state.limit:
        return False
    state.phase = _SCOUT
    state.visited[0] = spent
    state.count = 1
    return True
