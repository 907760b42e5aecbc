"""What a run, or an exact solver, gives back."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lcaopt._model.solution import Solution
from lcaopt._results import display
from lcaopt._results.recorded import Recorded
from lcaopt._space.space import Space
from lcaopt._support.checks import InputError
from lcaopt._support.values import Floats

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class History:
    """The improvements of the best point in a run.

    At most 2,048 are kept. Beyond that they are thinned evenly on a logarithmic scale of evaluations; the first and
    the last always stay.

    Attributes:
        evaluations: The number of the evaluation that brought each improvement, from 1.
        fun: The value there.
        violation: The violation there.

    Example:
        >>> import lcaopt
        >>> history = lcaopt.minimize(lambda x: x[0] ** 2, [(-5, 5)], "random", x0=[[3], [4], [1]], max_evals=3).history
        >>> history.evaluations, history.at([1, 2, 3])
        (array([1, 3]), array([9., 9., 1.]))
    """

    evaluations: NDArray[np.int64]
    fun: Floats
    violation: Floats

    def __len__(self) -> int:
        return len(self.evaluations)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, History) and np.array_equal(self, other, equal_nan=True)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        """One row per improvement: evaluations, value, violation."""
        return np.column_stack((self.evaluations, self.fun, self.violation))

    def at(self, evaluations: ArrayLike) -> Floats:
        """The best feasible value so far, at some moments of the run.

        Args:
            evaluations: A number of evaluations, or several.

        Returns:
            The value after each, or NaN while no point was feasible.
        """
        feasible = np.concatenate(([np.nan], np.where(self.violation == 0, self.fun, np.nan)))
        return feasible[np.searchsorted(self.evaluations, evaluations, side="right")]


class Origin(NamedTuple):
    """What a result needs of its run in order to draw and tabulate it."""

    optimizer: str = "run"
    record: tuple[Space, Recorded] | None = None

    def table(self, objectives: list[str]) -> "pd.DataFrame":
        if self.record is None:
            raise InputError("this run kept no record of its evaluations; run it with record=True")
        space, evaluations = self.record
        return evaluations.table(space, objectives)


@dataclass(frozen=True, eq=False, repr=False)
class Result(Solution):
    """The best point that a run evaluated, and how the run went.

    Attributes:
        x: The point, as the objective gets it.
        fun: The objective's value there. In a noisy run it is a mean.
        variables: The point by name.
        violation: By how much, in sum, it breaks the constraints. It is 0 if the point is feasible.
        success: Whether the point is feasible and a finite value was seen. It does not mean optimal.
        message: Why the run ended.
        nfev: The number of evaluations.
        nit: The number of batches.
        seed: The seed that repeats this run.
        history: The improvements of the best point.
        standard_error: That of `fun`, if the run was noisy.
        failures: How many evaluations were skipped for an exception, or ended by the timeout.
        first_error: The text of the first of these.

    Example:
        >>> import lcaopt
        >>> result = lcaopt.minimize(lambda x: x[0], [(0, 5)], constraints=lambda x: 2 - x[0], max_evals=100, seed=1)
        >>> round(result.fun, 4), result.success, result.nfev
        (2.0, True, 100)
    """

    fun: float
    violation: float
    success: bool
    message: str
    nfev: int
    nit: int
    seed: int
    history: History
    standard_error: float | None = None
    failures: int = 0
    first_error: str | None = None
    _origin: Origin = field(default=Origin(), kw_only=True)

    def table(self) -> "pd.DataFrame":
        """Every evaluation of a run with `record=True`.

        Returns:
            A row for each, with its batch, its variables, its value and its violation.
        """
        return self._origin.table(["value"])

    def plot(self, ax: "Axes | None" = None, label: str | None = None) -> "Axes":
        """Draw the best feasible value against the evaluations.

        Args:
            ax: The axes to draw on, such as those of another result. By default new ones.
            label: For the legend. By default the optimizer's name.

        Returns:
            The axes.
        """
        from lcaopt._results.plots import plot_convergence

        steps = np.append(self.history.evaluations, self.nfev)
        name = self._origin.optimizer if label is None else label
        return plot_convergence(ax, name, steps, self.history.at(steps), self.standard_error)

    def __repr__(self) -> str:
        return display.as_text("Result", self._rows())

    def _repr_html_(self) -> str:
        return display.as_html("Result", self._rows())

    def _rows(self) -> display.Rows:
        fun = display.brief(self.fun)
        if self.standard_error is not None:
            fun += f" (standard error {self.standard_error:.2g})"
        rows = [("message", self.message), ("success", str(self.success)), ("fun", fun)]
        if self.violation != 0:
            rows.append(("violation", display.brief(self.violation)))
        rows.append(("variables", display.assignments(self.variables)))
        return [*rows, *display.effort(self.nfev, self.nit, self.seed)]
