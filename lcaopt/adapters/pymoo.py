"""pymoo both ways: its algorithms as our optimizers, its problems as ours, and ours as its."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from lcaopt import InputError, Problem, Task
from lcaopt._support.checks import choice, flag, number, whole
from lcaopt._support.memory import require_memory
from lcaopt._support.simplex import reference_directions
from lcaopt.adapters import _cma_setup
from lcaopt.adapters._peer import Peer, Search

if TYPE_CHECKING:
    from pymoo.core.algorithm import Algorithm

    from lcaopt.adapters._pymoo_problems import FromPymoo, PymooProblem, ToPymoo

__all__ = [
    "PymooAlgorithm",
    "PymooCMAES",
    "PymooDE",
    "PymooGA",
    "PymooNSGA2",
    "PymooNSGA3",
    "PymooPSO",
    "PymooSMSEMOA",
    "from_pymoo",
    "to_pymoo",
]

_DE_VARIANTS = [
    f"DE/{base}/{differences}/{crossover}"
    for base in ("rand", "best", "target-to-best")
    for differences in (1, 2)
    for crossover in ("bin", "exp")
]


def from_pymoo(problem: "PymooProblem", *, permutation: bool | None = None) -> "FromPymoo":
    """A pymoo problem as one of ours, with its objectives, constraints, equalities and kinds of variable.

    Args:
        problem: An instance of a pymoo problem.
        permutation: Its variables are an order of 0 to `n_var - 1`. That is the default for pymoo's
            `TravelingSalesman` and `FlowshopScheduling` and their subclasses.

    Returns:
        A `Problem`. Its method `decode(x)` gives a point in the form that the pymoo problem takes.

    Example:
        >>> from pymoo.problems import get_problem
        >>> from lcaopt.adapters.pymoo import from_pymoo
        >>> from_pymoo(get_problem("rosenbrock", n_var=2)).evaluate([0, 0])
        1.0
    """
    from lcaopt.adapters._pymoo_problems import FromPymoo

    return FromPymoo(problem, permutation)


def to_pymoo(problem: Problem, *, mixed: bool = False) -> "ToPymoo":
    """Our problem as a pymoo problem. pymoo only minimises, so its `F` is the negative of a value that we maximise.

    Any algorithm can run: whole variables are rounded before evaluation, a log variable is its logarithm, and a
    permutation is an order, if the operators make one, or else keys to sort.

    Args:
        problem: An instance of `lcaopt.Problem`.
        mixed: Declare the entries one by one, each of its kind, as `MixedVariableGA` wants them.

    Returns:
        A pymoo problem. Its method `solution(x)` turns pymoo's `result.X` into our variables and their value.
    """
    from lcaopt.adapters._pymoo_problems import ToPymoo

    if not isinstance(problem, Problem):
        raise InputError(f"to_pymoo needs an instance of lcaopt.Problem, got {problem!r}")
    return ToPymoo(problem, flag("mixed", mixed))


class _Pymoo(Peer):
    def _algorithm(self, box: Task) -> Any:
        """With new instances of any operators that have settings, since pymoo shares its default ones with the user."""
        raise NotImplementedError

    def _search(self, box: Task, rng: np.random.Generator) -> Search:
        from lcaopt.adapters._pymoo_search import search

        return search(self._algorithm(box), box, rng)


def _check_population(size: int, dimension: int, bytes_per_pair: int) -> None:
    """pymoo keeps an object for each member, and some of its algorithms measure the distance between every two."""
    n_bytes = size * (5000 + 160 * dimension) + size**2 * bytes_per_pair
    require_memory(n_bytes, f"a pymoo population of {size} in {dimension} variables")


@dataclass(frozen=True)
class PymooAlgorithm(_Pymoo):
    """Any pymoo algorithm as one of our optimizers.

    Attributes:
        algorithm: An instance that has not been run, such as `NelderMead()`. Each run works on a copy, with a seed of
            its own.
    """

    algorithm: "Algorithm"

    def __post_init__(self) -> None:
        from pymoo.core.algorithm import Algorithm

        if not isinstance(self.algorithm, Algorithm):
            raise InputError(f"algorithm must be an instance of a pymoo algorithm, like GA(), got {self.algorithm!r}")
        if self.algorithm.is_initialized:
            raise InputError(f"this {type(self.algorithm).__name__} has already been run; pass a new one")

    @property
    def capabilities(self) -> dict[str, Any]:  # type: ignore[override]
        """pymoo declares nothing, but keeps algorithms for one objective in `soo`, and for several in `moo`."""
        modules = [base.__module__ for base in type(self.algorithm).__mro__]
        is_single = any(".soo." in name for name in modules) and not any(".moo." in name for name in modules)
        return Peer.capabilities | {"objectives": "one" if is_single else "any"}

    def _check_memory(self, dimension: int) -> None:
        from pymoo.core.variable import get

        _check_population(get(getattr(self.algorithm, "pop_size", None)) or 1, dimension, 24)

    def _algorithm(self, box: Task) -> Any:
        return self.algorithm


@dataclass(frozen=True)
class PymooPSO(_Pymoo):
    """pymoo's particle swarm, which adapts its own inertia and accelerations.

    Attributes:
        pop_size: The number of particles.
        max_velocity_rate: The longest step, as a share of the variable's range.
    """

    pop_size: int = 25
    max_velocity_rate: float = 0.2

    ranges: ClassVar = {"pop_size": range(10, 101), "max_velocity_rate": (0.05, 1.0)}

    def __post_init__(self) -> None:
        whole("pop_size", self.pop_size, at_least=2)
        number("max_velocity_rate", self.max_velocity_rate, above=0)

    def _check_memory(self, dimension: int) -> None:
        _check_population(self.pop_size, dimension, 32 * dimension + 24)

    def _algorithm(self, box: Task) -> Any:
        from pymoo.algorithms.soo.nonconvex.pso import PSO
        from pymoo.operators.sampling.lhs import LHS

        return PSO(pop_size=int(self.pop_size), sampling=LHS(), max_velocity_rate=self.max_velocity_rate)


@dataclass(frozen=True)
class PymooDE(_Pymoo):
    """pymoo's differential evolution.

    The defaults do much better on BBOB than pymoo's own, which are `pop_size=100, F=0.5, CR=0.2`.

    Attributes:
        pop_size: The number of members, at least 6.
        variant: The base vector ("rand", "best" or "target-to-best"), the number of differences (1 or 2) and the
            crossover ("bin" or "exp").
        F: The weight of a difference.
        CR: The crossover rate.
    """

    pop_size: int = 50
    variant: str = "DE/best/1/bin"
    F: float = 0.7
    CR: float = 0.9

    ranges: ClassVar = {"pop_size": range(10, 201), "variant": _DE_VARIANTS, "F": (0.2, 1.0), "CR": (0.0, 1.0)}

    def __post_init__(self) -> None:
        whole("pop_size", self.pop_size, at_least=6)
        choice("variant", self.variant, _DE_VARIANTS)
        number("F", self.F, above=0)
        number("CR", self.CR, at_least=0, at_most=1)

    def _check_memory(self, dimension: int) -> None:
        _check_population(self.pop_size, dimension, 16)

    def _algorithm(self, box: Task) -> Any:
        from pymoo.algorithms.soo.nonconvex.de import DE

        return DE(pop_size=int(self.pop_size), variant=self.variant, F=float(self.F), CR=float(self.CR))


@dataclass(frozen=True)
class PymooGA(_Pymoo):
    """pymoo's genetic algorithm: tournaments, no duplicates, and its usual operators for each kind of variable.

    Attributes:
        pop_size: The number of members.
    """

    pop_size: int = 100

    ranges: ClassVar = {"pop_size": range(10, 201)}

    def __post_init__(self) -> None:
        whole("pop_size", self.pop_size, at_least=2)

    def _check_memory(self, dimension: int) -> None:
        _check_population(self.pop_size, dimension, 24)

    def _algorithm(self, box: Task) -> Any:
        from pymoo.algorithms.soo.nonconvex.ga import GA, FitnessSurvival, comp_by_cv_and_fitness

        return GA(survival=FitnessSurvival(), **self._arguments(box, comp_by_cv_and_fitness))

    def _arguments(self, box: Task, tournament: Callable[..., Any], **sbx: float) -> dict[str, Any]:
        from lcaopt.adapters._pymoo_operators import genetic_operators

        return genetic_operators(box, int(self.pop_size), tournament, **sbx)


@dataclass(frozen=True)
class PymooCMAES(_Pymoo):
    """pymoo's CMA-ES, restarted with a doubled population whenever it stops.

    Attributes:
        sigma: The first step size, as a share of each variable's range.
        pop_size: The first population. 0 stands for the usual 4 + 3 ln(dimension).
    """

    sigma: float = 0.2
    pop_size: int = 0

    ranges: ClassVar = {"sigma": (0.02, 0.33), "pop_size": range(6, 101)}

    def __post_init__(self) -> None:
        number("sigma", self.sigma, above=0, at_most=1)
        if self.pop_size != 0:
            whole("pop_size", self.pop_size, at_least=4)

    def _check_memory(self, dimension: int) -> None:
        _cma_setup.check_memory(dimension, self.pop_size or _cma_setup.usual_population(dimension))

    def _algorithm(self, box: Task) -> Any:
        from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
        from pymoo.core.initialization import Initialization
        from pymoo.operators.sampling.lhs import LHS

        algorithm = CMAES(sigma=self.sigma, pop_size=int(self.pop_size) or None, restarts=9)
        algorithm.initialization = Initialization(LHS())
        algorithm.options = _cma_setup.default_options() | algorithm.options
        return algorithm


@dataclass(frozen=True)
class _ForFronts(PymooGA):
    capabilities: ClassVar[dict[str, Any]] = Peer.capabilities | {"objectives": "several"}


@dataclass(frozen=True)
class PymooNSGA2(_ForFronts):
    """pymoo's NSGA-II, with its usual operators for each kind of variable.

    Attributes:
        pop_size: The number of members.
    """

    def _algorithm(self, box: Task) -> Any:
        from pymoo.algorithms.moo.nsga2 import NSGA2, binary_tournament
        from pymoo.operators.survival.rank_and_crowding import RankAndCrowding

        return NSGA2(survival=RankAndCrowding(), **self._arguments(box, binary_tournament))


@dataclass(frozen=True)
class PymooNSGA3(_ForFronts):
    """pymoo's NSGA-III, with as many reference directions as the population allows.

    Attributes:
        pop_size: The number of members.
    """

    def _algorithm(self, box: Task) -> Any:
        from pymoo.algorithms.moo.nsga3 import NSGA3, comp_by_cv_then_random

        directions = reference_directions(box.objectives, int(self.pop_size))
        return NSGA3(directions, **self._arguments(box, comp_by_cv_then_random, eta=30, prob=1.0))


@dataclass(frozen=True)
class PymooSMSEMOA(_ForFronts):
    """pymoo's SMS-EMOA, which breeds a whole population at a time.

    Attributes:
        pop_size: The number of members.
    """

    def _algorithm(self, box: Task) -> Any:
        from pymoo.algorithms.moo.sms import SMSEMOA, LeastHypervolumeContributionSurvival, cv_and_dom_tournament

        return SMSEMOA(survival=LeastHypervolumeContributionSurvival(), **self._arguments(box, cv_and_dom_tournament))
