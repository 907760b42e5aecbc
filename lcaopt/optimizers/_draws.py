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
