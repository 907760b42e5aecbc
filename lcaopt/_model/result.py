"""What a run, or an exact solver, gives back."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lcaopt._support.values import Floats


@dataclass(frozen=True, eq=False)
class History:
    """The improvements of the best point: at which evaluation each came, its value and its violation.

    At most 2,048 are kept. Beyond that they are thinned evenly on a logarithmic scale of evaluations; the first and
    the last always stay.
    """

    evaluations: NDArray[np.int64]
    fun: Floats
    violation: Floats

    def __len__(self) -> int:
        return len(self.evaluations)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, History) and np.array_equal(self, other, equal_nan=True)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        """One row an improvement: evaluations, value, violation."""
        return np.column_stack((self.evaluations, self.fun, self.violation))

    def at(self, evaluations: ArrayLike) -> Floats:
        """The best feasible value after each of these numbers of evaluations, or NaN while there was none."""
        feasible = np.concatenate(([np.nan], np.where(self.violation == 0, self.fun, np.nan)))
        return feasible[np.searchsorted(self.evaluations, evaluations, side="right")]


@dataclass(frozen=True, eq=False)
class Solution:
    """A point, its value in the problem's own sense, and the same point by name.

    There an integer is an `int`, a choice its option, and a variable with a size an array, or a list of options.
    """

    x: NDArray[Any]
    fun: float
    variables: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Result(Solution):
    """The best point that a run evaluated. `success` says that it is feasible and that its value means something."""

    violation: float
    success: bool
    message: str
    nfev: int
    nit: int
    seed: int
    history: History = field(repr=False)
