"""Random numbers as our optimizers draw them. Each uses `rng.random` alone, so a seed's run never changes."""

import math

from numpy.random import Generator

from lcaopt._jit.compile import inlined


@inlined
def below(rng: Generator, count: int) -> int:
    """One of 0 to `count - 1`. For the size of a population, its bias is far below anything that a run can show."""
    return int(rng.random() * count)


@inlined
def another(rng: Generator, count: int, first: int, second: int, third: int) -> int:
    """One of 0 to `count - 1` that is none of these three."""
    member = first
    while member == first or member == second or member == third:  # noqa: SIM109  # a tuple would be searched in a loop
        member = below(rng, count)
    return member


@inlined
def box_muller(rng: Generator) -> float:
    """A normal draw. It is slower than `rng.standard_normal`, and is kept for the runs of `adaptive_lca`."""
    return math.sqrt(-2.0 * math.log(1.0 - rng.random())) * math.cos(2.0 * math.pi * rng.random())


@inlined
def small_tangent(angle: float) -> float:
    """Lambert's continued fraction. Up to an angle of 1/2 it is `math.tan` to 15 digits, in a fraction of the time."""
    numerator, denominator = _tangent_fraction(angle)
    return numerator / denominator


@inlined
def _tangent_fraction(angle: float) -> tuple[float, float]:
    s = angle * angle
    return angle * (135135 - s * (17325 - s * (378 - s))), 135135 - s * (62370 - s * (3150 - 28 * s))


@inlined
def cauchy(rng: Generator) -> float:
    """A standard Cauchy draw: the tangent of a uniform angle, found by doubling a quarter of that angle twice."""
    sine, cosine = _tangent_fraction(math.pi / 4 * (rng.random() - 0.5))  # both times the same factor
    for _ in range(2):
        sine, cosine = 2 * sine * cosine, cosine * cosine - sine * sine
    return sine / cosine


@inlined
def exact_cauchy(rng: Generator) -> float:
    """The same to the last digit of `math.tan`. It is slower, and is kept for the runs of `adaptive_lca`."""
    return math.tan(math.pi * (rng.random() - 0.5))
