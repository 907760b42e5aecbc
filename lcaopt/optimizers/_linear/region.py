"""The points of a task that meet its bounds and its linear constraints."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from lcaopt._jit.compile import compiled
from lcaopt._jit.state import State
from lcaopt._model.linear import row_data, row_value, row_values
from lcaopt._model.optimizer import Task
from lcaopt._space.space import Mask
from lcaopt._support.values import Floats
from lcaopt.optimizers._linear import highs
from lcaopt.optimizers._shared.population import clip

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_FIRST_NODES = 2_000  # of the search for a feasible point
_SLACK = 1e-12  # the share of its terms by which a point of ours may miss an equality


@dataclass(frozen=True, eq=False)
class Region:
    matrix: "csr_array"
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    is_integer: Mask
    is_ordered: Mask
    """The entries for which a slope means something: no keys of permutations, and no choices that the rows ignore."""

    @classmethod
    def of(cls, task: Task) -> Self:
        from scipy.sparse import csr_array

        linear = task.linear
        matrix = csr_array((0, task.dimension)) if linear is None else linear.matrix
        limits = (np.empty(0), np.empty(0)) if linear is None else (linear.lower, linear.upper)
        lower = np.where(task.integer, np.ceil(task.lower), task.lower)
        upper = np.where(task.integer, np.floor(task.upper), task.upper)
        is_in_rows = np.bincount(matrix.indices, minlength=task.dimension) > 0
        is_ordered = ~np.isin(task.kinds, ("permutation", "selection"))
        is_ordered &= (task.kinds != "choice") | is_in_rows | (upper - lower < 2)
        return cls(matrix, *limits, lower, upper, task.integer, is_ordered)

    @cached_property
    def width(self) -> Floats:
        return self.upper - self.lower

    @property
    def is_free(self) -> Mask:
        return self.is_ordered & (self.lower < self.upper)

    @cached_property
    def rows(self) -> State:
        """The rows for compiled code, in which an equality is a band as thin as its rounding."""
        magnitudes = np.maximum(np.abs(self.lower), np.abs(self.upper))
        sizes = np.abs(self.row_upper) + abs(self.matrix) @ (np.minimum(magnitudes, 1.0) * ~self.is_integer)
        slack = np.where(self.row_lower == self.row_upper, _SLACK * sizes, 0.0)
        return row_data(self.matrix, self.row_lower - slack, self.row_upper + slack, magnitudes, self.is_integer)

    def holds(self, x: Floats) -> bool:
        values = row_values(x, self.rows)
        return bool(((self.rows.lower <= values) & (values <= self.rows.upper)).all())

    def program(self, costs: Floats) -> highs.Program:
        return highs.Program(
            costs, self.matrix, self.row_lower, self.row_upper, self.lower, self.upper, self.is_integer
        )

    def cleaned(self, x: Floats) -> Floats:
        """A point of HiGHS without its rounding errors, which a run would count as violations."""
        x = np.clip(np.where(self.is_integer, np.round(x), x), self.lower, self.upper) + 0.0
        near = 1e-11 * np.minimum(self.width, 1.0)
        x = np.where(x - self.lower < near, self.lower, np.where(self.upper - x < near, self.upper, x))
        _project(self.rows, x, self.lower, self.upper, self.is_integer)
        return x

    def with_fixed(self, fixed: Mask, x: Floats) -> tuple[Floats, Floats]:
        """The bounds that are left when these entries stay as they are in `x`. Each row tightens them once."""
        lower = np.where(fixed, x, self.lower)
        upper = np.where(fixed, x, self.upper)
        _tighten(self.rows, lower, upper)
        is_closed = upper - lower <= 1e-9 * np.minimum(self.width, 1.0)
        return np.where(is_closed, x, self.lower), np.where(is_closed, x, self.upper)

    def first_point(self, costs: Floats) -> tuple[Floats, bool]:
        """A point inside, or else one that misses the rows least, and whether they are proved to contradict."""
        answer = highs.solve(self.program(costs)._replace(is_integer=np.zeros_like(self.is_integer)), 0)
        if answer.x is not None and not self.holds(self.cleaned(answer.x)):
            answer = highs.solve(self.program(costs), _FIRST_NODES, gap=0.5)
        if answer.x is not None:
            return self.cleaned(answer.x), False
        nearest = highs.solve(self._elastic(), _FIRST_NODES // 10).x
        x = self.cleaned(self.lower if nearest is None else nearest[: len(costs)])
        return x, answer.is_proved and self._is_clearly_outside(x)

    def _is_clearly_outside(self, x: Floats) -> bool:
        """Whether it would be even with the widest tolerance that an equality gets by default."""
        values = row_values(x, self.rows)
        bands = np.where(self.row_lower == self.row_upper, 1e-4 + 1e-7 * np.abs(self.row_upper), 0.0)
        return bool(((values < self.row_lower - bands) | (values > self.row_upper + bands)).any())

    def _elastic(self) -> highs.Program:
        """Each row may be missed, at a cost of 1 for each unit."""
        from scipy.sparse import eye_array, hstack

        count, dimension = self.matrix.shape
        wider = replace(
            self,
            matrix=hstack((self.matrix, eye_array(count), -eye_array(count)), format="csr"),
            lower=np.append(self.lower, np.zeros(2 * count)),
            upper=np.append(self.upper, np.full(2 * count, np.inf)),
            is_integer=np.append(self.is_integer, np.zeros(2 * count, bool)),
        )
        return wider.program(np.repeat([0.0, 1.0], [dimension, 2 * count]))


@compiled
def _project(rows: State, x: Floats, lower: Floats, upper: Floats, is_integer: Mask) -> None:
    """Kaczmarz's method: onto each broken row in turn, along its real variables that are off their bounds."""
    for sweep in range(200):
        is_inside = True
        for row in range(len(rows.lower)):
            value = row_value(x, rows, row)
            miss = value - clip(value, rows.lower[row], rows.upper[row])
            if miss == 0:
                continue
            is_inside = False
            band = rows.upper[row] - rows.lower[row]
            miss += np.sign(miss) * min(abs(miss), band / 2) * (sweep > 0)
            length = 0.0
            for is_measuring in (True, False):
                for k in range(rows.starts[row], rows.starts[row + 1]):
                    d = rows.columns[k]
                    coefficient = rows.coefficients[k]
                    has_room = x[d] > lower[d] if miss * coefficient > 0 else x[d] < upper[d]
                    if is_integer[d] or not (lower[d] < x[d] < upper[d] or (sweep > 20 and has_room)):
                        continue
                    if is_measuring:
                        length += coefficient**2
                    else:
                        x[d] = clip(x[d] - miss * coefficient / length, lower[d], upper[d])
        if is_inside:
            return


@compiled
def _tighten(rows: State, lower: Floats, upper: Floats) -> None:
    for row in range(len(rows.lower)):
        for sign, limit in ((1.0, rows.upper[row]), (-1.0, -rows.lower[row])):
            room = limit  # that is left when every variable makes the row as small as it can
            for k in range(rows.starts[row], rows.starts[row + 1]):
                coefficient = sign * rows.coefficients[k]
                room -= coefficient * (lower[rows.columns[k]] if coefficient > 0 else upper[rows.columns[k]])
            for k in range(rows.starts[row], rows.starts[row + 1]):
                d = rows.columns[k]
                coefficient = sign * rows.coefficients[k]
                if coefficient > 0:
                    upper[d] = min(upper[d], lower[d] + max(room, 0.0) / coefficient)
                else:
                    lower[d] = max(lower[d], upper[d] + max(room, 0.0) / coefficient)
