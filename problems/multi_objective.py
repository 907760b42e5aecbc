"""The usual test problems with several objectives, all to be minimised.

ZDT is from Zitzler, Deb and Thiele (2000), and DTLZ from Deb, Thiele, Laumanns and Zitzler (2005).
"""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lcaopt import Problem, Real, State, compiled, pareto_ranks
from lcaopt._studies.limits import require_size
from lcaopt._support.checks import choice, whole
from lcaopt._support.simplex import lattice
from problems._fields import check_fields

__all__ = ["DTLZ", "ZDT"]

ZDT_DIMENSIONS = {1: 30, 2: 30, 3: 30, 4: 10, 6: 10}
DTLZ_DISTANCES = {1: 5, 2: 10, 3: 10, 4: 10, 5: 10, 6: 10, 7: 20}  # k, the usual number of variables that set g

_ZDT6_LEAST = 0.2807753188  # of the first objective
_FRONT_POINTS = 10_000


@dataclass(frozen=True)
class ZDT(Problem):
    """A ZDT problem, with two objectives.

    Attributes:
        function: 1, 2, 3, 4 or 6. ZDT5, a problem of bits, is not among them.
        dimension: The number of variables. 0 stands for the usual one.

    Example:
        >>> from problems.multi_objective import ZDT
        >>> ZDT(1, dimension=3).evaluate([0.25, 0, 0])
        array([0.25, 0.5 ])
    """

    function: int = 1
    dimension: int = 0

    senses: ClassVar = ("min", "min")
    usual_max_evals: ClassVar = 25_000
    _optima = ("known_front",)

    def __post_init__(self) -> None:
        check_fields(self, whole, "function", "dimension")
        choice("function", self.function, list(ZDT_DIMENSIONS))
        if self.dimension != 0:
            require_size(1, whole("dimension", self.dimension, at_least=2), runs=0)

    @property
    def name(self) -> str:
        """Such as "zdt1", or "zdt1_10d" if a dimension is given."""
        return f"zdt{self.function}" + (f"_{self.dimension}d" if self.dimension else "")

    @property
    def variables(self) -> tuple[Real, ...]:
        """The reals x0, x1 and so on."""
        low, high = (-5, 5) if self.function == 4 else (0, 1)
        count = self.dimension or ZDT_DIMENSIONS[self.function]
        return Real("x0", 0, 1), *(Real(f"x{i}", low, high) for i in range(1, count))

    @staticmethod
    @compiled
    def kernel(x: np.ndarray, p: State) -> np.ndarray:
        """The two objectives."""
        total = 0.0
        for i in range(1, x.size):
            total += 10 + x[i] ** 2 - 10 * math.cos(4 * math.pi * x[i]) if p.function == 4 else x[i]
        f1 = x[0]
        if p.function == 4:
            g = 1 + total
        elif p.function == 6:
            f1 = 1 - math.exp(-4 * x[0]) * math.sin(6 * math.pi * x[0]) ** 6
            g = 1 + 9 * (total / (x.size - 1)) ** 0.25
        else:
            g = 1 + 9 * total / (x.size - 1)
        return np.array([f1, g * _zdt_shape(p.function, f1, g)])

    @property
    def known_front(self) -> np.ndarray:
        """Points of the true Pareto front, as rows of values."""
        first = np.linspace(_ZDT6_LEAST if self.function == 6 else 0, 1, _FRONT_POINTS)
        if self.function in (1, 3, 4):  # these are steep at the start
            first **= 2
        return _nondominated(np.column_stack((first, [_zdt_shape(self.function, f1, 1.0) for f1 in first])))


@compiled
def _zdt_shape(function: int, f1: float, g: float) -> float:
    if function == 2 or function == 6:
        return 1 - (f1 / g) ** 2
    if function == 3:
        return 1 - math.sqrt(f1 / g) - f1 / g * math.sin(10 * math.pi * f1)
    return 1 - math.sqrt(f1 / g)


@dataclass(frozen=True)
class DTLZ(Problem):
    """A DTLZ problem, with any number of objectives.

    Attributes:
        function: From 1 to 7.
        objectives: Their number, from 2 to 100.
        dimension: The number of variables. 0 stands for the usual one.
    """

    function: int = 2
    objectives: int = 3
    dimension: int = 0

    usual_max_evals: ClassVar = 25_000
    _optima = ("known_front", "optimum")

    def __post_init__(self) -> None:
        check_fields(self, whole, "function", "dimension")
        choice("function", self.function, list(DTLZ_DISTANCES))
        check_fields(self, whole, "objectives", at_least=2, at_most=100)
        if self.dimension != 0:
            require_size(1, whole("dimension", self.dimension, at_least=self.objectives), runs=0)

    @property
    def name(self) -> str:
        """Such as "dtlz2", with the dimension and the number of objectives if they are not the defaults."""
        name = f"dtlz{self.function}" + (f"_{self.dimension}d" if self.dimension else "")
        return name if self.objectives == 3 else f"{name}(objectives={self.objectives})"

    @property
    def senses(self) -> tuple[str, ...]:
        """All objectives are minimised."""
        return ("min",) * self.objectives

    @property
    def variables(self) -> tuple[Real, ...]:
        """The reals x0, x1 and so on, from 0 to 1."""
        count = self.dimension or self.objectives - 1 + DTLZ_DISTANCES[self.function]
        return tuple(Real(f"x{i}", 0, 1) for i in range(count))

    def kernel_data(self) -> State:
        """The function's number and the number of objectives."""
        return State(function=self.function, objectives=self.objectives)

    @staticmethod
    @compiled
    def kernel(x: np.ndarray, p: State) -> np.ndarray:
        """A value for each objective."""
        m = p.objectives
        g = _dtlz_distance(p.function, x[m - 1 :])
        values = np.empty(m)
        if p.function == 7:
            values[m - 1] = m * (1 + g)
            for k in range(m - 1):
                values[k] = x[k]
                values[m - 1] -= x[k] * (1 + math.sin(3 * math.pi * x[k]))
            return values
        rest = (1 + g) * (0.5 if p.function == 1 else 1.0)
        for k in range(m - 1):
            position = x[k] ** 100.0 if p.function == 4 else x[k]
            if p.function in (5, 6) and k > 0:
                position = (1 + 2 * g * position) / (2 * (1 + g))
            values[m - 1 - k] = rest * (1 - position if p.function == 1 else math.sin(position * math.pi / 2))
            rest *= position if p.function == 1 else math.cos(position * math.pi / 2)
        values[0] = rest
        return values

    @property
    def known_front(self) -> np.ndarray | None:
        """Points of the true Pareto front. None for DTLZ5 and DTLZ6 beyond three objectives, and DTLZ7 beyond five."""
        m = self.objectives
        if self.function <= 4:
            points = lattice(m, _FRONT_POINTS)
            return points / 2 if self.function == 1 else points / np.linalg.norm(points, axis=1, keepdims=True)
        if m > (5 if self.function == 7 else 3):
            return None
        axes = m - 1 if self.function == 7 else 1
        steps = np.linspace(0, 1, round(_FRONT_POINTS ** (1 / axes)))
        if self.function == 7:  # each objective has two stretches on the front
            steps = np.concatenate((steps[::2] * 0.2514118361, 0.6316265308 + steps[1::2] * 0.2277743258))
        x = np.full((len(steps) ** axes, len(self.variables)), 0.5 if self.function == 5 else 0.0)
        x[:, :axes] = np.stack(np.meshgrid(*[steps] * axes), axis=-1).reshape(-1, axes)
        data = self.kernel_data()
        return _nondominated(np.array([self.kernel(point, data) for point in x]))

    @property
    def optimum(self) -> float | None:
        """The hypervolume of the true front, where a formula gives it."""
        m = self.objectives
        if self.function == 1:
            return 0.55**m - 0.5**m / math.factorial(m)
        if self.function <= 4:
            return 1.1**m - (math.sqrt(math.pi) / 2) ** m / math.gamma(m / 2 + 1)
        return None


@compiled
def _dtlz_distance(function: int, x: np.ndarray) -> float:
    """g, which is least on the front."""
    total = 0.0
    for value in x:
        if function == 1 or function == 3:
            total += 100 * (1 + (value - 0.5) ** 2 - math.cos(20 * math.pi * (value - 0.5)))
        elif function == 6:
            total += value**0.1
        elif function == 7:
            total += 9 * value / x.size
        else:
            total += (value - 0.5) ** 2
    return 1 + total if function == 7 else total


def _nondominated(values: np.ndarray) -> np.ndarray:
    return values[pareto_ranks(values, np.zeros(len(values))) == 0]  # type: ignore[no-any-return]
