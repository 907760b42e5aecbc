"""The constrained problems g1 to g24 of the CEC 2006 competition, as pymoo computes them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from lcaopt import Problem, Real, State, get_problem
from lcaopt._support.checks import whole
from problems._fields import check_fields

__all__ = ["GProblem"]

_Kernel = Callable[[np.ndarray, State], np.ndarray]

# The best known values, with equalities met to 1e-4. pymoo's own are higher for several: some of its points meet the
# equalities exactly, and some are not quite optimal.
OPTIMA = {
    1: -15.0,
    2: -0.8036191042,
    3: -1.0005001,
    4: -30665.5386717834,
    5: 5126.4967140071,
    6: -6961.8138755802,
    7: 24.3062090681,
    8: -0.0958250415,
    9: 680.6300573745,
    10: 7049.2480205286,
    11: 0.7499,
    12: -1.0,
    13: 0.053941514,
    14: -47.7648884595,
    15: 961.7150222899,
    16: -1.9051552586,
    17: 8853.5338748065,  # the competition's 8853.5396748064 can be beaten
    18: -0.8660254038,
    19: 32.6555929502,
    20: None,  # no feasible point is known
    21: 193.72451007,
    22: None,  # the competition's 236.430975504 can be beaten, and the least value is not known
    23: -400.0551,
    24: -5.5080132716,
}
_RELAXED = 11  # pymoo states this problem's equality as an inequality, which makes it much easier


@cache
def _from_pymoo(function: int) -> Problem:
    import pymoo.problems

    return get_problem(pymoo.problems.get_problem(f"g{function}"))


@dataclass(frozen=True)
class GProblem(Problem):
    """A constrained problem of the CEC 2006 competition.

    Attributes:
        function: Its number, from 1 to 24.
    """

    function: int = 1

    vectorized = True
    equality_tolerance = 1e-4  # the competition's
    _reads_rows = True
    _optima = ("optimum",)

    def __post_init__(self) -> None:
        check_fields(self, whole, "function", at_least=1, at_most=len(OPTIMA))

    @property
    def name(self) -> str:
        """From "g1" to "g24"."""
        return f"g{self.function}"

    @property
    def variables(self) -> tuple[Real, ...]:
        """The reals x0, x1 and so on."""
        return _from_pymoo(self.function).variables

    @property
    def optimum(self) -> float | None:
        """The best known value with equalities met to 1e-4. g20 and g22 have none."""
        return OPTIMA[self.function]

    def kernel_data(self) -> State:
        """pymoo's problem, which the kernels call."""
        return _from_pymoo(self.function).kernel_data()

    @property
    def kernel(self) -> _Kernel:
        """The objective, for a batch of points."""
        return _from_pymoo(self.function).kernel

    @property
    def constraints(self) -> _Kernel | None:
        """The inequalities, or None if there are none."""
        return None if self.function == _RELAXED else _from_pymoo(self.function).constraints

    @property
    def equalities(self) -> _Kernel | None:
        """The equalities, or None if there are none."""
        original = _from_pymoo(self.function)
        return original.constraints if self.function == _RELAXED else original.equalities
