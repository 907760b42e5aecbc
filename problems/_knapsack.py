"""The 0-1 knapsack problem, with one limit or several."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lcaopt import Binary, InputError, Solution, State, compiled
from lcaopt._support.files import StrPath
from lcaopt._support.wording import counted
from problems import _instances
from problems._discrete import DiscreteProblem, described
from problems._formulas.moves import flip_and_refill, items_by_use
from problems._input.knapsack import read_items
from problems._input.table import Table, require_sound

_MOST_NODES = 10_000  # of branch and bound, for an optimum that nobody has asked `exact` for
_SOLVER_EXPONENT = 20


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Knapsack(DiscreteProblem):
    """The most profitable subset with `weights @ x <= limits`. Its one variable, `chosen`, is 0 or 1 for each item.

    Arguments that have labels are matched by them. Print the problem to see what was read.

    Args:
        profits: one for each item. Or, without `weights`, a table with a row for each item: a pandas table, or the
            path of a CSV file or a workbook. Or the path of one of the OR-Library's files mknap1, mknap2 and mknapcb.
        weights: one for each item, or such a row for each limit.
        limits: a number, one for each row of `weights`, or a mapping from the headings of the weights to their limits.
            A table may have them in a row called capacity.
        name: for the tables of a study.
        best_known: the greatest profit that is known. The knapsacks of the suite `discrete` have their own.
        columns: in a table of items, the heading of the profits and then those of the weights.
        which: one instance of a file that has several, by name or by number from 1.
        sheet: the sheet of a workbook, by name or by number from 1.

    Example:
        >>> Knapsack(profits=[60, 100, 120], weights=[10, 20, 30], limits=50).exact().fun
        220.0
    """

    profits: Any = field(repr=False)
    weights: Any = field(repr=False)
    limits: Any = field(repr=False)
    _: KW_ONLY
    name: str = ""
    best_known: float | None = None
    columns: Sequence[str] | None = field(default=None, repr=False)
    which: int | str | None = field(default=None, repr=False)
    sheet: int | str | None = field(default=None, repr=False)

    sense = "max"
    moves = (flip_and_refill,)

    _optima = ("exact", "optimum", "moves")

    def __init__(
        self,
        profits: ArrayLike | StrPath | Mapping[str, float],
        weights: ArrayLike | StrPath | Mapping[str, ArrayLike] | None = None,
        limits: ArrayLike | Mapping[str, float] | None = None,
        *,
        name: str = "",
        best_known: float | None = None,
        columns: Sequence[str] | None = None,
        which: int | str | None = None,
        sheet: int | str | None = None,
    ) -> None:
        """The fields `weights` and `limits` have no defaults, so that a subclass can add a field without one."""
        arguments = locals()
        vars(self).update({each.name: arguments[each.name] for each in fields(Knapsack)})
        self.__post_init__()

    def __post_init__(self) -> None:
        source = self.profits
        items = read_items(source, self.weights, self.limits, self.columns, self.which, self.sheet)
        profits = items.profits
        weights = items.weights.values
        limits = np.atleast_1d(items.limits)
        if profits.ndim != 1 or not profits.size:
            raise InputError(f"profits must be a list with a number for each item, got the shape {profits.shape}")
        if limits.ndim != 1 or not limits.size:
            raise InputError(f"limits must be a number or a list of numbers, got the shape {limits.shape}")
        shape = (limits.size, profits.size)
        if weights.shape != shape:
            advice = "; transpose it" if weights.shape == shape[::-1] else ""
            raise InputError(
                f"weights must have a row for each limit and a column for each item, which is the shape {shape}, "
                f"got {weights.shape}{advice}"
            )
        require_sound("weights", items.weights)
        require_sound("profits", Table(profits), signed=True)
        require_sound("limits", Table(limits))
        self._keep(profits=profits, weights=weights, limits=limits)
        self._keep(_headings=items.weights.rows, _stated_optimum=items.optimum)
        self._keep(columns=None, which=None, sheet=None)  # A copy starts from the numbers as they are now.
        self._keep_description(f"knapsack_{profits.size}x{limits.size}", source, items.name)
        self._keep_notes(items.weights)

    def _summary(self) -> str:
        limits = tuple(f"{limit:.12g}" for limit in self.limits)
        if self._headings:
            limits = tuple(f"{name} <= {limit}" for name, limit in zip(self._headings, limits, strict=True))
        return f"{counted(self.profits.size, 'item')} and {described(len(limits), 'limit', limits, most=10)}"

    @property
    def variables(self) -> tuple[Binary]:
        """The binaries `chosen`."""
        return (Binary("chosen", size=self.profits.size),)

    @property
    def optimum(self) -> float | None:
        """`best_known`, or else the optimum if the suite or its file states it, or a short search proves it."""
        return self._optimum if self.best_known is None else self.best_known

    @cached_property
    def _optimum(self) -> float | None:
        known = self._stated_optimum or _instances.known_profit(self.profits, self.weights, self.limits)
        if known is not None:
            return known
        proved = self._branch_and_bound(node_limit=_MOST_NODES)
        return None if proved is None else proved.fun

    def kernel_data(self) -> State:
        """The profits, weights and limits, with an allowance for rounding in the limits."""
        # Weights of 0.1 and 0.2 meet a limit of 0.3, although their sum in floats is a little more.
        has_fractions = (self.weights % 1 != 0).any(axis=1)
        rounding = np.where(has_fractions, self.profits.size * np.finfo(float).eps, 0.0)
        units = np.where(self.limits > 0, self.limits, 1.0)
        return State(
            by_use=items_by_use(self.profits, self.weights / units[:, np.newaxis]),
            profits=self.profits.copy(),
            weights=self.weights.T.copy(),
            limits=self.limits * (1 + rounding),
            units=units,
        )

    @staticmethod
    @compiled
    def kernel(x: np.ndarray, p: State) -> float:
        """The profit of the chosen items."""
        profits = p.profits
        profit = 0.0
        for item in range(x.size):
            profit += profits[item] * x[item]
        return profit

    @staticmethod
    @compiled
    def constraints(x: np.ndarray, p: State) -> np.ndarray:
        """By what share each limit is exceeded, so that violations in different units can be added."""
        weights = p.weights
        loads = np.zeros(p.limits.size)
        for item in range(x.size):
            if x[item] != 0:
                for limit in range(loads.size):
                    loads[limit] += weights[item, limit] * x[item]
        for limit in range(loads.size):
            loads[limit] = (loads[limit] - p.limits[limit]) / p.units[limit]
        return loads

    def exact(self) -> Solution:
        """The best subset, by SciPy's `milp` at a gap of zero. With hundreds of items and many limits it takes long."""
        solution = self._branch_and_bound()
        if solution is None:
            raise RuntimeError(f"SciPy's milp could not solve {self.name}")
        return solution

    def _branch_and_bound(self, **options: int) -> Solution | None:
        """The optimum, or None if the solver stops before it has a proof."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        fits = (self.weights <= self._data.limits[:, np.newaxis]).all(axis=0)
        is_candidate = fits & (self.profits > 0)
        profits = self.profits * is_candidate
        rows = _rescaled(np.column_stack((self.weights * is_candidate, self.limits)))
        rules = [LinearConstraint(rows[:, :-1], ub=rows[:, -1])]
        while True:
            found = milp(
                -_rescaled(profits),
                constraints=rules,
                integrality=1,
                bounds=Bounds(0, is_candidate.astype(float)),
                options={"mip_rel_gap": 0, **options},
            )
            if not found.success:
                return None
            chosen = (found.x > 0.5).astype(float)
            if self.violation(chosen) == 0:
                return self.solution(chosen)
            rules.append(LinearConstraint(chosen, ub=chosen.sum() - 1))  # it fitted only by the solver's tolerance


def named_knapsack(name: str) -> Knapsack:
    return Knapsack(*_instances.knapsack_tables(name), name=name)


def _rescaled(rows: np.ndarray) -> np.ndarray:
    """Each row times a power of two, to a size at which the solver's absolute tolerances do no harm."""
    _, exponents = np.frexp(rows.max(axis=-1, keepdims=True))
    return np.ldexp(rows, _SOLVER_EXPONENT - exponents)
