"""Suites that serve only to check `auto`, and so have no registered names."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from lcaopt import Problem, Real, State
from lcaopt._support.values import Floats
from lcaopt.adapters.cec import CEC


@lru_cache(maxsize=8)
def _many_affine(instance: int, dimension: int) -> Any:
    import ioh

    return ioh.problem.ManyAffine(instance, dimension)


@dataclass(frozen=True)
class ManyAffine(Problem):
    """MA-BBOB: a random mixture of BBOB functions, whose optimum lies anywhere in the box."""

    instance: int
    dimension: int

    vectorized = True
    error_scale = 1.0
    _reads_rows = True

    @property
    def name(self) -> str:
        return f"ma_bbob_{self.dimension}d_i{self.instance}"

    @property
    def variables(self) -> tuple[Real, ...]:
        return tuple(Real(f"x{i}", -5, 5) for i in range(self.dimension))

    @property
    def optimum(self) -> float:
        return float(_many_affine(self.instance, self.dimension).optimum.y)

    @staticmethod
    def kernel(x: Floats, p: State) -> Floats:
        return np.asarray(_many_affine(p.instance, p.dimension)(x))


@dataclass(frozen=True)
class CEC2014(CEC):
    """One of the 30 functions of that competition."""

    year: int = 2014

    def __post_init__(self) -> None:
        """`CEC` takes only the years whose functions were compared with the organisers' code."""

    @property
    def optimum(self) -> float:
        return 100.0 * self.function
