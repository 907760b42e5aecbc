"""Linear constraints as sparse matrices: how they are evaluated, and how an optimizer gets them."""

import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt._support.values import Floats

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_ROUNDING = 8 * sys.float_info.epsilon  # of a row, as a share of the sum of its terms


@dataclass(frozen=True, eq=False)
class LinearConstraints:
    """All the linear constraints of a run, as `lower <= matrix @ x <= upper` for a point `x` of the box.

    Attributes:
        matrix: A SciPy sparse array, with a row for each constraint and a column for each entry of `x`.
        lower: The lower limit of each row, or minus infinity.
        upper: The upper limit, or infinity. An equality has the same two limits, unless the user states a tolerance.
    """

    matrix: "csr_array"
    lower: Floats
    upper: Floats
    _columns_of_g: tuple[int, int] = (0, 0)
    """How many of the first and of the last constraint values are theirs, for an optimizer with `_uses_linear`."""

    def _is_same(self, other: Self) -> bool:
        has_same_limits = np.array_equal([self.lower, self.upper], [other.lower, other.upper])
        return has_same_limits and (self.matrix != other.matrix).nnz == 0

    def as_state(self) -> State:
        """Plain arrays, which a checkpoint can hold."""
        limits = {"lower": self.lower, "upper": self.upper, "columns_of_g": self._columns_of_g}
        return State(**sparse_fields(self.matrix), dimension=self.matrix.shape[1], **limits)

    @classmethod
    def from_state(cls, state: State) -> Self:
        from scipy.sparse import csr_array

        parts = (state.coefficients, state.columns.astype(np.int64), state.starts.astype(np.int64))
        matrix = csr_array(parts, shape=(len(state.lower), state.dimension))
        matrix.check_format()  # compiled code trusts the indices
        return cls(matrix, state.lower, state.upper, state.columns_of_g)


def sparse_fields(matrix: Any) -> dict[str, Any]:
    """The arrays of a compressed matrix. Unsigned indices spare compiled code the test for negative ones."""
    return {
        "starts": matrix.indptr.astype(np.uint64),
        "columns": matrix.indices.astype(np.uint32),
        "coefficients": np.ascontiguousarray(matrix.data, dtype=float),
    }


def row_data(matrix: "csr_array", lower: Any, upper: Any, magnitudes: Floats, is_whole: Any) -> State:
    """What `row_values` needs. `magnitudes` has the largest absolute value of each variable."""
    sizes = abs(matrix)
    least_sizes = sizes @ np.where(is_whole, 0.0, np.minimum(1.0, magnitudes))  # a real that should be 0 may be 1e-17
    return State(
        **sparse_fields(matrix),
        lower=lower + np.zeros(matrix.shape[0]),
        upper=upper + np.zeros(matrix.shape[0]),
        least_sizes=least_sizes,
        least_errors=np.where(lower == upper, 1e-9 * least_sizes, 0.0),  # less is within an equality's tolerance
        largest_errors=_ROUNDING * (least_sizes + sizes @ magnitudes),
    )


@compiled
def row_values(x: Floats, rows: State) -> Floats:
    """`matrix @ x`, as the function of a constraint."""
    values = np.empty(len(rows.lower))
    for row in range(values.size):
        values[row] = row_value(x, rows, row)
    return values


@inlined
def row_value(x: Floats, rows: State, row: int) -> float:
    """A value that is beyond its limit only by rounding is given as that limit."""
    columns = rows.columns
    coefficients = rows.coefficients
    value = 0.0
    for k in range(rows.starts[row], rows.starts[row + 1]):
        value += coefficients[k] * x[columns[k]]
    nearest = min(max(value, rows.lower[row]), rows.upper[row])
    if not rows.least_errors[row] < abs(value - nearest) <= rows.largest_errors[row]:
        return value
    size = rows.least_sizes[row]
    for k in range(rows.starts[row], rows.starts[row + 1]):
        size += abs(coefficients[k] * x[columns[k]])
    return nearest if abs(value - nearest) <= _ROUNDING * size < np.inf else value
