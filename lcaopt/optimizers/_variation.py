"""Crossover and mutation of real variables within bounds, as in Deb's genetic algorithms."""

from lcaopt._jit.compile import inlined
from lcaopt.optimizers._population import clip


@inlined
def sbx(first: float, second: float, low: float, high: float, eta: float, u: float) -> tuple[float, float]:
    """Simulated binary crossover (Deb and Agrawal, 1995): the lower and the upper child, for a uniform draw `u`."""
    middle = (first + second) / 2
    half = abs(first - second) / 2
    if half == 0:
        return first, second
    lower = middle - half * _spread((middle - low) / half, eta, u)
    upper = middle + half * _spread((high - middle) / half, eta, u)
    return clip(lower, low, high), clip(upper, low, high)


@inlined
def _spread(beta: float, eta: float, u: float) -> float:
    """The spread factor, from a density that is cut off at `beta`, where the child would be on the bound."""
    alpha = 2 - beta ** -(eta + 1)
    return (u * alpha if u * alpha <= 1 else 1 / (2 - u * alpha)) ** (1 / (eta + 1))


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
