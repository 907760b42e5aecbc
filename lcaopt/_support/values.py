"""From what a user gave or returned to floats, without reading anything as what it is not."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lcaopt._support.checks import InputError

Floats = NDArray[np.float64]


def unmasked(values: Any) -> Any:
    """`values` with NaN for each masked entry. NumPy alone would use the number that lies under the mask."""
    if "numpy.ma" not in sys.modules:
        return values
    if isinstance(values, np.ma.MaskedArray):
        return np.where(values.mask, np.nan, values.data) if np.ma.is_masked(values) else values.data
    if isinstance(values, list | tuple):
        return [item if isinstance(item, float | int) else unmasked(item) for item in values]
    return values


def as_number(value: Any) -> float:
    if isinstance(value, float):
        return float(value)
    array = as_floats("the objective", value)
    if array.size != 1:
        raise InputError(
            f"the objective must return one number, got an array of shape {array.shape}; for several objectives, use "
            "lcaopt.pareto, or give a Problem its senses; for a value with its constraints, set returns_constraints"
        )
    return array.item()


def as_objectives(values: Any, count: int) -> Floats:
    """One NaN stands for all, at a point that is undefined."""
    array = as_floats("the objective", values).ravel()
    if array.size == 1 and np.isnan(array[0]):
        return np.full(count, np.nan)
    if array.size != count:
        raise wrong_count(array.size, count)
    return array


def wrong_count(found: int, count: int) -> InputError:
    return InputError(f"the objective must return {count} values, one for each of the senses, but it returned {found}")


def as_floats(source: str, values: Any) -> Floats:
    """A new array. NumPy alone would read None as NaN, and text as numbers."""
    try:
        array = np.asarray(unmasked(values))
        if array.dtype.kind == "O":
            return np.array([_object_as_float(value) for value in array.flat]).reshape(array.shape)
        if array.dtype.kind in "biuf":
            return np.array(array, dtype=float, order="C")
    except (TypeError, ValueError):
        pass
    is_pair = source == "the objective" and isinstance(values, tuple) and len(values) == 2
    advice = "; for a value with its constraints, set returns_constraints" if is_pair else ""
    raise InputError(f"{source} must give real numbers, got {values!r:.80}{advice}")


def _object_as_float(value: Any) -> float:
    if isinstance(value, str | bytes | np.complexfloating):
        raise TypeError
    return float(unmasked(value))


def as_excesses(source: str, values: Any) -> Floats:
    """Constraint values. True would count as 1, a violation, which is the opposite of what its writer means."""
    array = as_floats(source, values)
    if _holds_truth_values(values):
        raise InputError(f"{source} must give numbers, <= 0 where it holds, such as 1 - x[0], not True or False")
    return array


def _holds_truth_values(values: Any) -> bool:
    if isinstance(values, list | tuple):
        return any(map(_holds_truth_values, values))
    return not isinstance(values, float) and np.asarray(values).dtype == bool


def as_rows(source: str, values: Any, count: int) -> Floats:
    array = as_excesses(source, values)
    if array.ndim not in (1, 2) or len(array) != count:
        raise InputError(
            f"{source} must give a value or a row for each of {count} points, got shape {array.shape}; points are "
            "rows here, not columns as in SciPy, and np.column_stack makes rows of one array for each constraint"
        )
    return array if array.ndim == 2 else array[:, np.newaxis]
