"""Crossover and mutation of real variables within bounds, as in Deb's genetic algorithms."""

import numpy as np

from lcaopt._jit.compile import inlined
from lcaopt.optimizers._shared.population import clip


@inlined
def sbx(first: float, second: float, low: float, high: float, eta: float, u: float) -> tuple[float, float]:
    """Simulated binary crossover (Deb and Agrawal, 1995): the lower and the upper child, for a uniform draw `u`."""
    middle = (first + second) / 2
    half = abs(first - second) / 2
    lower = middle - half * _spread(half / (middle - low + 1e-300), eta, u)
    upper = middle + half * _spread(half / (high - middle + 1e-300), eta, u)
    return clip(lower, low, high), clip(upper, low, high)


@inlined
def _spread(closeness: float, eta: float, u: float) -> float:
    """The spread factor, from a density that is cut off at 1 / `closeness`, where the child would be on the bound."""
    is_usual = eta == 15  # squares and square roots then take a third of the time of powers
    alpha = 2 - (max(closeness, 1e-3) ** 16 if is_usual else closeness ** (eta + 1))
    base = (u * alpha if u * alpha <= 1 else 1.0) / min(1.0, 2 - u * alpha)
    if is_usual:  # seven digits are enough for a random factor
        return np.sqrt(np.sqrt(np.sqrt(np.sqrt(np.float32(base)))))  # type: ignore[no-any-return]
    return base ** (1 / (eta + 1))  # type: ignore[no-any-return]


@inlined
def polynomial_mutation(x: float, low: float, high: float, eta: float, u: float) -> float:
    """Polynomial mutation (Deb and Goyal, 1996), with a density that is cut off at the bounds."""
    width = high - low
    if width == 0:
        return x
    if u <= 0.5:
        step = (2 * u + (1 - 2 * u) * ((high - x) / width) ** (eta + 1)) ** (1 / (eta + 1)) - 1
    else:
        step = 1 - (2 * (1 - u) + (2 * u - 1) * ((x - low) / width) ** (eta + 1)) ** (1 / (eta + 1))
    return clip(x + step * width, low, high)
