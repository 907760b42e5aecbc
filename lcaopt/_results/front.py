"""What a run with several objectives gives back."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lcaopt._model.senses import Senses, one_for_each, signs_of
from lcaopt._model.solution import Solution
from lcaopt._pareto import thinning
from lcaopt._pareto.archive import Archive
from lcaopt._pareto.hypervolume import hypervolume, reference_beyond
from lcaopt._pareto.penalties import without_penalties
from lcaopt._results import display
from lcaopt._results.recorded import columns_of, free_name
from lcaopt._results.result import Origin
from lcaopt._space.space import Space
from lcaopt._support.checks import InputError
from lcaopt._support.values import Floats

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Front:
    """A Pareto front: feasible points that no evaluated point dominates, from best to worst in the first objective.

    The points are in `x`, `fun` and `variables`, and `len(front)` is their number.

    Attributes:
        senses: Each objective's name, with "min" or "max".
        success: Whether a feasible point with finite values was found.
        message: Why the run ended.
        nfev: The number of evaluations.
        nit: The number of batches.
        seed: The seed that repeats this run.
        failures: How many evaluations were skipped for an exception, or ended by the timeout.
        first_error: The text of the first of these.

    Example:
        >>> import lcaopt
        >>> trade_off = lambda x: (x[0], x[0] ** 2)
        >>> senses = {"output": "max", "cost": "min"}
        >>> front = lcaopt.pareto(trade_off, [lcaopt.Integer("n", 1, 3)], "random", senses=senses, max_evals=50, seed=1)
        >>> front.fun.tolist()
        [[3.0, 9.0], [2.0, 4.0], [1.0, 1.0]]
        >>> front.compromise().variables
        {'n': 2}
    """

    senses: Senses
    success: bool
    message: str
    nfev: int
    nit: int
    seed: int
    failures: int
    first_error: str | None
    _archive: Archive = field(kw_only=True)
    _size: int = field(kw_only=True)
    _space: Space = field(kw_only=True)
    _origin: Origin = field(kw_only=True)

    @cached_property
    def _chosen(self) -> np.ndarray:
        """The points are chosen when they are first wanted, so a callback that does not look at them costs little."""
        rows = self._archive.front(self._size)
        return rows[np.lexsort(self._archive.values[rows].T[::-1])]

    @property
    def _costs(self) -> Floats:
        """The values, with every objective as one to minimise."""
        return self._archive.values[self._chosen]

    @cached_property
    def x(self) -> NDArray[Any]:
        """A row for each point."""
        return self._space.typed(self._archive.points[self._chosen])  # type: ignore[no-any-return]

    @cached_property
    def fun(self) -> Floats:
        """A row for each point, with each objective in its own sense."""
        return signs_of(self.senses) * self._costs

    @cached_property
    def variables(self) -> list[dict[str, Any]]:
        """Each point by name."""
        return [self._space.by_name(x) for x in self.x]

    def __len__(self) -> int:
        return len(self._chosen)

    def hypervolume(self, reference: ArrayLike | None = None) -> float:
        """The volume that the front dominates, up to a reference point.

        Args:
            reference: A poor value for each objective. To compare fronts, give each the same point. The default lies a
                tenth of this front's range beyond its worst.

        Returns:
            The volume, in the objectives' own units. More is better.
        """
        costs = self._costs
        if reference is not None:
            return hypervolume(costs, signs_of(self.senses) * one_for_each("reference", reference, self.senses))
        finite = costs[np.isfinite(without_penalties(costs)).all(axis=1)]
        return hypervolume(finite, reference_beyond(finite)) if len(finite) else 0.0

    def compromise(self, weights: ArrayLike | None = None) -> Solution:
        """The point whose largest shortfall is least.

        A shortfall is the distance from the best value of an objective, as a share of the front's range, times the
        objective's weight. A point with a penalty, such as 1e6 beside values near 1, is passed over.

        Args:
            weights: One for each objective, at least 0. By default they are equal.

        Returns:
            The point, whose `fun` has a value for each objective.
        """
        if not len(self):
            raise InputError(f"the front is empty. {self.message}")
        given = np.ones(len(self.senses)) if weights is None else one_for_each("weights", weights, self.senses)
        if given.min() < 0 or given.max() == 0:
            raise InputError(f"weights must be at least 0, and not all 0, got {weights!r:.80}")
        costs = self._costs
        has_failed = without_penalties(costs) == np.inf
        is_sound = ~has_failed[:, given > 0].any(axis=1)
        rows = np.flatnonzero(is_sound) if is_sound.any() else np.arange(len(costs))
        shortfalls = given * np.where(has_failed[rows], 1e100, thinning.scaled(costs[rows]))
        row = rows[np.lexsort((shortfalls.sum(axis=1), shortfalls[:, given > 0].max(axis=1)))[0]]
        return Solution(self.x[row].copy(), self.fun[row].copy(), self.variables[row])

    def table(self, evaluations: bool = False) -> "pd.DataFrame":
        """The front as a table.

        Args:
            evaluations: Give every evaluation instead. The run needs `record=True`.

        Returns:
            A row for each point, and a column for each variable and objective.
        """
        import pandas as pd

        if evaluations:
            return self._origin.table(list(self.senses))
        columns = columns_of(self._space, self.x)
        for name, values in zip(self.senses, self.fun.T, strict=True):
            columns[free_name(name, columns)] = values
        return pd.DataFrame(columns)

    def plot(self, ax: "Axes | None" = None, label: str | None = None) -> "Axes":
        """Draw the front: a scatter for two or three objectives, and else parallel coordinates.

        Args:
            ax: The axes to draw on, such as those of another front. By default new ones.
            label: For the legend. By default the optimizer's name.

        Returns:
            The axes.
        """
        from lcaopt._results.plots import plot_front

        return plot_front(ax, self._origin.optimizer if label is None else label, self.fun, self.senses)

    def __repr__(self) -> str:
        return display.as_text("Front", self._rows())

    def _repr_html_(self) -> str:
        return display.as_html("Front", self._rows())

    def _rows(self) -> display.Rows:
        rows = [("message", self.message), ("success", str(self.success)), ("points", f"{len(self):,}")]
        if len(self):
            spans = zip(self.senses.items(), self.fun.min(axis=0).tolist(), self.fun.max(axis=0).tolist(), strict=True)
            ranges = [f"{name} ({sense}) from {low:.7g} to {high:.7g}" for (name, sense), low, high in spans]
            rows.append(("fun", ", ".join(ranges)))
        return [*rows, *display.effort(self.nfev, self.nit, self.seed)]
