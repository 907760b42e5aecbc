"""Differential evolution, rand/1/bin, as a baseline."""

from dataclasses import dataclass
from typing import Any, ClassVar

from numpy.random import Generator

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._support.checks import number, whole
from lcaopt._support.values import Floats
from lcaopt.optimizers._shared.draws import another, below
from lcaopt.optimizers._shared.population import clip, keep_improvements, population, scatter


@dataclass(frozen=True)
class DE:
    """Differential evolution, in Storn and Price's classic scheme rand/1/bin.

    A trial point is clipped to the box, and replaces its parent if better.

    Attributes:
        population_size: The number of members (NP), at least 4.
        mutation: The weight of the difference (F).
        recombination: The chance that a variable comes from the mutant (CR).
    """

    population_size: int = 50
    mutation: float = 0.5
    recombination: float = 0.9

    ranges: ClassVar[dict[str, Any]] = {
        "population_size": range(10, 101),
        "mutation": (0.2, 1.0),
        "recombination": (0.0, 1.0),
    }

    def __post_init__(self) -> None:
        whole("population_size", self.population_size, at_least=4)
        number("mutation", self.mutation, above=0, at_most=2)
        number("recombination", self.recombination, at_least=0, at_most=1)

    def init(self, task: Task, rng: Generator) -> State:
        """The State of a new run, with an empty population."""
        fields = population(task, self.population_size)
        return State(**fields, mutation=float(self.mutation), recombination=float(self.recombination))

    @staticmethod
    @compiled
    def ask(state: State, rng: Generator) -> Floats:
        """A trial point for each member, or at first a random population."""
        if state.iteration == 0:
            return scatter(state.points, state.lower, state.upper, rng)
        make_trials(state, rng)
        return state.points

    @staticmethod
    @compiled
    def tell(state: State, rng: Generator, points: Floats, values: Floats, violations: Floats) -> None:
        """Replace each member whose trial point is better."""
        keep_improvements(state, points, values, violations)


@inlined
def make_trials(state: State, rng: Generator) -> None:
    members = state.best
    size, dimension = members.shape
    for i in range(size):
        base = another(rng, size, i, i, i)
        head = another(rng, size, i, base, base)
        tail = another(rng, size, i, base, head)
        certain = below(rng, dimension)
        trial = state.points[i]
        rng.random(out=trial)  # the draws of the crossover, made first so that the loop can use vector instructions
        trial[certain] = -1.0  # below any rate, so that this variable comes from the mutant
        for d in range(dimension):
            own = members[i, d]
            mutant = members[base, d] + state.mutation * (members[head, d] - members[tail, d])
            trial[d] = clip(mutant if trial[d] < state.recombination else own, state.lower[d], state.upper[d])
