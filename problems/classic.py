"""Twelve standard test functions, compiled, in any dimension.

Each is written in the offset ``z = x - p.minimiser`` and is nowhere below its value 0 at ``z = 0``, so the minimiser
can be moved anywhere in the box and stays the global one.
"""

import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lcaopt import Problem, Real, State, compiled
from lcaopt._studies.limits import require_size
from lcaopt._support.checks import flag, unknown, whole

__all__ = ["FUNCTIONS", "Classic"]

_SCHWEFEL_PEAK = 420.96874635998205  # where y sin(sqrt|y|) is greatest on [-500, 500]
_STYBLINSKI_ROOT = -2.903534027771177  # where y^4 - 16 y^2 + 5 y is least


@compiled
def _sphere(x: np.ndarray, p: State) -> float:
    total = 0.0
    for i in range(x.size):
        total += (x[i] - p.minimiser[i]) ** 2
    return total


@compiled
def _ellipsoid(x: np.ndarray, p: State) -> float:
    """Weights rise geometrically from 1 to a million."""
    total = 0.0
    weight = 1.0
    growth = 1e6 ** (1 / max(x.size - 1, 1))
    for i in range(x.size):
        total += weight * (x[i] - p.minimiser[i]) ** 2
        weight *= growth
    return total


@compiled
def _schwefel_1_2(x: np.ndarray, p: State) -> float:
    total = 0.0
    running = 0.0
    for i in range(x.size):
        running += x[i] - p.minimiser[i]
        total += running**2
    return total


@compiled
def _schwefel_2_21(x: np.ndarray, p: State) -> float:
    largest = 0.0
    for i in range(x.size):
        largest = max(largest, abs(x[i] - p.minimiser[i]))
    return largest


@compiled
def _zakharov(x: np.ndarray, p: State) -> float:
    squares = 0.0
    weighted = 0.0
    for i in range(x.size):
        z = x[i] - p.minimiser[i]
        squares += z * z
        weighted += 0.5 * (i + 1) * z
    return squares + weighted**2 + weighted**4


@compiled
def _rosenbrock(x: np.ndarray, p: State) -> float:
    """In y = z + 1. The usual sum is empty in one variable, where (y - 1)^2 stands for it."""
    z = x[0] - p.minimiser[0]
    total = z * z if x.size == 1 else 0.0
    for i in range(1, x.size):
        following = x[i] - p.minimiser[i]
        total += 100 * (following - z * (z + 2)) ** 2 + z * z
        z = following
    return total


@compiled
def _rastrigin(x: np.ndarray, p: State) -> float:
    total = 0.0
    for i in range(x.size):
        z = x[i] - p.minimiser[i]
        total += z * z + 10 * (1 - math.cos(2 * math.pi * z))
    return total


@compiled
def _ackley(x: np.ndarray, p: State) -> float:
    squares = 0.0
    waves = 0.0
    for i in range(x.size):
        z = x[i] - p.minimiser[i]
        squares += z * z
        waves += math.cos(2 * math.pi * z) - 1
    return abs(20 * math.expm1(-0.2 * math.sqrt(squares / x.size)) + math.e * math.expm1(waves / x.size))


@compiled
def _griewank(x: np.ndarray, p: State) -> float:
    squares = 0.0
    product = 1.0
    for i in range(x.size):
        z = x[i] - p.minimiser[i]
        squares += z * z
        product *= math.cos(z / math.sqrt(i + 1))
    return squares / 4000 + (1 - product)


@compiled
def _levy(x: np.ndarray, p: State) -> float:
    """In v = w - 1 = z / 4."""
    last = x.size - 1
    total = math.sin(math.pi * (x[0] - p.minimiser[0]) / 4) ** 2
    for i in range(last):
        v = (x[i] - p.minimiser[i]) / 4
        total += v * v * (1 + 10 * math.sin(math.pi * v + 1) ** 2)
    v = (x[last] - p.minimiser[last]) / 4
    return total + v * v * (1 + math.sin(2 * math.pi * v) ** 2)


@compiled
def _styblinski_tang(x: np.ndarray, p: State) -> float:
    """The usual quartic, expanded about its minimum so that nothing cancels there."""
    total = 0.0
    for i in range(x.size):
        z = x[i] - p.minimiser[i]
        total += 0.5 * z * z * (z * z + 4 * _STYBLINSKI_ROOT * z + 6 * _STYBLINSKI_ROOT**2 - 16)
    return total


@compiled
def _schwefel_2_26(x: np.ndarray, p: State) -> float:
    """Wrapped around at -500 and 500, because the formula has deeper minima beyond them."""
    total = 0.0
    peak = _SCHWEFEL_PEAK * math.sin(math.sqrt(_SCHWEFEL_PEAK))
    for i in range(x.size):
        y = x[i] - p.minimiser[i] + _SCHWEFEL_PEAK
        y -= 1000 * np.floor((y + 500) / 1000)
        total += abs(peak - y * math.sin(math.sqrt(abs(y))))  # rounding can leave the difference just below 0
    return total


_KERNEL_AND_RADIUS = {
    "sphere": (_sphere, 100.0),
    "ellipsoid": (_ellipsoid, 100.0),
    "schwefel_1_2": (_schwefel_1_2, 100.0),
    "schwefel_2_21": (_schwefel_2_21, 100.0),
    "zakharov": (_zakharov, 10.0),
    "rosenbrock": (_rosenbrock, 30.0),
    "rastrigin": (_rastrigin, 5.12),
    "ackley": (_ackley, 32.768),
    "griewank": (_griewank, 600.0),
    "levy": (_levy, 10.0),
    "styblinski_tang": (_styblinski_tang, 5.0),
    "schwefel_2_26": (_schwefel_2_26, 500.0),
}
FUNCTIONS = tuple(_KERNEL_AND_RADIUS)


@dataclass(frozen=True)
class Classic(Problem):
    """A standard test function, on a box centred at the origin, with least value 0.

    Attributes:
        function: One of the names in `FUNCTIONS`.
        dimension: The number of variables.
        instance: It chooses the minimiser, a fixed point in the middle 80% of the box.
        shifted: False puts the minimiser at the centre of the box.

    Example:
        >>> from problems.classic import Classic
        >>> rastrigin = Classic("rastrigin", dimension=3)
        >>> rastrigin.evaluate(rastrigin.minimiser)
        0.0
    """

    function: str = "sphere"
    dimension: int = 10
    instance: int = 1
    shifted: bool = True

    _optima = ("optimum",)

    def __post_init__(self) -> None:
        if self.function not in FUNCTIONS:
            raise unknown("function", self.function, FUNCTIONS)
        require_size(1, whole("dimension", self.dimension, at_least=1), runs=0)
        whole("instance", self.instance, at_least=1)
        flag("shifted", self.shifted)

    @property
    def family(self) -> str:
        """What the instances of one function share in their names."""
        family = f"{self.function}_{self.dimension}d"
        return family if self.shifted else f"{family}_centred"

    @property
    def name(self) -> str:
        """Such as "rastrigin_30d", or "rastrigin_30d_i2" for a later instance."""
        return self.family if self.instance == 1 else f"{self.family}_i{self.instance}"

    @property
    def variables(self) -> tuple[Real, ...]:
        """The reals x0, x1 and so on, in the function's usual box."""
        radius = _KERNEL_AND_RADIUS[self.function][1]
        return tuple(Real(f"x{i}", -radius, radius) for i in range(int(self.dimension)))

    @property
    def kernel(self) -> Callable[[np.ndarray, State], float]:
        """The compiled function."""
        return _KERNEL_AND_RADIUS[self.function][0]

    @property
    def optimum(self) -> float:
        """Always 0."""
        return 0.0

    @property
    def minimiser(self) -> np.ndarray:
        """Where the function is 0."""
        if not self.shifted:
            return np.zeros(int(self.dimension))
        reach = 0.8 * _KERNEL_AND_RADIUS[self.function][1]
        rng = np.random.Generator(np.random.PCG64([zlib.crc32(self.function.encode()), int(self.instance)]))
        return rng.uniform(-reach, reach, int(self.dimension))

    def kernel_data(self) -> State:
        """The minimiser."""
        return State(minimiser=self.minimiser)
