"""Eight floats side by side, as one value that the processor adds or multiplies in a step.

The compiler does this by itself for long, simple loops. A product of small matrices needs several such sums kept in
registers at once, which it cannot find. Each lane is rounded as a single float is, so no result depends on this.
"""

import operator
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, overload, register_model, type_callable

LANES = 8

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INLINE = {"forceinline": True, "_nrt": False}


def load_lanes(matrix: Any, row: int, column: int) -> Any:
    """The entries of a row from `column` on. The matrix must be C-ordered, and have that many."""
    return matrix[row, column : column + LANES].copy()


def store_lanes(matrix: Any, row: int, column: int, lanes: Any) -> None:
    matrix[row, column : column + LANES] = lanes


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("lanes")


_LANES_TYPE = LanesType()


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: LanesType) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _pointer(context: Any, builder: Any, matrix_type: Any, matrix: Any, row: Any, column: Any) -> Any:
    array = context.make_array(matrix_type)(context, builder, matrix)
    entry = cgutils.get_item_pointer(context, builder, matrix_type, array, [row, column])
    return builder.bitcast(entry, _VECTOR.as_pointer())


@intrinsic
def _load(typing_context: Any, matrix: Any, row: Any, column: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, matrix, *values), align=8)

    return _LANES_TYPE(matrix, types.intp, types.intp), generate


@intrinsic
def _store(typing_context: Any, matrix: Any, row: Any, column: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[3], _pointer(context, builder, matrix, *values[:3]), align=8)
        return context.get_dummy_value()

    return types.none(matrix, types.intp, types.intp, lanes), generate


@overload(load_lanes, strict=False, jit_options=_INLINE)
def _load_lanes(matrix: Any, row: Any, column: Any) -> Any:
    return (lambda matrix, row, column: _load(matrix, row, column)) if _is_plain_matrix(matrix) else None


@overload(store_lanes, strict=False, jit_options=_INLINE)
def _store_lanes(matrix: Any, row: Any, column: Any, lanes: Any) -> Any:
    return (lambda matrix, row, column, lanes: _store(matrix, row, column, lanes)) if _is_plain_matrix(matrix) else None


def _is_plain_matrix(matrix: Any) -> bool:
    return bool(matrix == types.float64[:, ::1])


@type_callable(operator.add)
def _type_sum(context: Any) -> Any:
    return lambda first, second: _LANES_TYPE if first == second == _LANES_TYPE else None


@type_callable(operator.mul)
def _type_product(context: Any) -> Any:
    return lambda factor, lanes: _LANES_TYPE if factor == types.float64 and lanes == _LANES_TYPE else None


@lower_builtin(operator.add, LanesType, LanesType)
def _sum(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.fadd(*values)


@lower_builtin(operator.mul, types.float64, LanesType)
def _product(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    blank = ir.Constant(_VECTOR, ir.Undefined)
    first = builder.insert_element(blank, values[0], ir.IntType(32)(0))
    everywhere = ir.Constant(ir.VectorType(ir.IntType(32), LANES), [0] * LANES)
    return builder.fmul(builder.shuffle_vector(first, blank, everywhere), values[1])
