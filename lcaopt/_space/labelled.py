"""Reading what has labels, such as a pandas Series or table, by those labels and not by position."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from lcaopt._space.variables import Choice, Variable
from lcaopt._support.checks import InputError, warn


def named_points(name: str, given: Any, parts: Sequence[tuple[Variable, slice]]) -> Any:
    """`given`, with a dictionary by variable in place of each point that is labelled with the variables' names.

    A label is a variable's name, or that of one of its entries, such as "depths[0]". Further columns are ignored, so
    rows of `result.table()` are points.
    """
    if isinstance(given, list | tuple) and not hasattr(given, "_fields"):
        return [point if isinstance(point, float | int) else named_points(name, point, parts) for point in given]
    columns = _columns_of(given)
    if columns is None:
        return given
    variables = [variable for variable, _ in parts]
    if hasattr(given, "T") and _lacking(variables, columns) and not _lacking(variables, _columns_of(given.T) or {}):
        return named_points(name, given.T, parts)  # the points are its columns
    if lacking := _lacking(variables, columns):
        _require_other_labels(name, columns, variables, lacking[0])
        return by_row_number(given) if np.ndim(given) == 1 else given
    if len(columns) < len(_labels_of(given)):
        raise InputError(f"{name} has the same label twice; give each variable once")
    count = len(next(iter(columns.values())))
    points = [{each.name: _value_of(each, columns, row) for each in variables} for row in range(count)]
    return points[0] if count == 1 else points


def _labels_of(given: Any) -> list[Any]:
    """Those of a table's columns, a Series, a named tuple or a structured array. Anything else has none."""
    if hasattr(given, "columns"):
        return list(given.columns)
    if _has_index(given):
        return list(given.index)
    return list(getattr(given, "_fields", None) or getattr(getattr(given, "dtype", None), "names", None) or ())


def _has_index(given: Any) -> bool:
    return hasattr(given, "iloc")


def _columns_of(given: Any) -> dict[Any, list[Any]] | None:
    """For each label, its value at each point."""
    labels = _labels_of(given)
    if not labels:
        return None
    if hasattr(given, "columns"):
        return {label: list(given[label]) for label in labels}
    if isinstance(given, np.ndarray):
        return {label: list(np.atleast_1d(given)[label]) for label in labels}
    return {label: [value] for label, value in zip(labels, given, strict=True)}


def _lacking(variables: list[Variable], columns: Mapping[Any, Any]) -> list[str]:
    return [
        variable.name
        for variable in variables
        if variable.name not in columns and not all(entry in columns for entry in variable._entry_names())
    ]


def _require_other_labels(name: str, labels: Iterable[Any], variables: list[Variable], lacking: str) -> None:
    """Labels that are not the variables' names leave only their order to go by. That may be a slip."""
    names = [variable.name for variable in variables]
    words = [label for label in labels if isinstance(label, str)]
    if not words or len(names) == 1 or names == [f"x{d}" for d in range(len(names))]:
        return
    if set(words) & {*names, *(entry for variable in variables for entry in variable._entry_names())}:
        raise InputError(f"{name} lacks the variable {lacking}; it has the labels {words!r:.200}")
    warn(f"the labels of {name}, {words!r:.80}, are not the variables' names, {names!r:.80}, so it was read in order")


def _value_of(variable: Variable, columns: Mapping[Any, list[Any]], row: int) -> Any:
    if variable.name in columns:
        value = columns[variable.name][row]
        return _option_for(variable, value) if variable.size is None else value
    values = [_option_for(variable, columns[entry][row]) for entry in variable._entry_names()]
    return variable._nested(values)


def _option_for(variable: Variable, value: Any) -> Any:
    """A labelled copy of `x` has the index of an option. It cannot be mistaken where the options are no numbers."""
    numbers = (int, float, np.number)
    if not isinstance(variable, Choice) or any(isinstance(option, numbers) for option in variable.options):
        return value
    return variable._option_at(float(value)) if isinstance(value, numbers) else value


def by_row_number(given: Any) -> Any:
    """A Series or a table whose index numbers its rows from 0, in the order of those numbers, as before a sort."""
    if type(given) is tuple:
        return tuple(map(by_row_number, given))
    if not _has_index(given) or given.index.dtype.kind not in "iu" or given.index.is_monotonic_increasing:
        return given
    if np.array_equal(np.sort(given.index), np.arange(len(given))):
        return given.sort_index()
    warn(
        f"values with the index {given.index.tolist()!r:.60} were read in the order in which they stand; if they were "
        "sorted or shuffled, call sort_index() on them first"
    )
    return given


def in_rows_of(points: Any, given: Any) -> Any:
    """A Series or a table in the order of the points' own index, if they have one, and else as it stands."""
    if not (_has_index(given) and hasattr(points, "columns") and _has_index(points)) or given.index.equals(
        points.index
    ):
        return given
    if given.index.is_unique and len(given) == len(points) and set(given.index) == set(points.index):
        return given.loc[points.index]
    warn("the points and their results have different indices, so they were paired in the order in which they stand")
    return given


def in_order_of(labels: Any, given: Any) -> Any:
    """A Series with just these labels, in their order. Anything else stays as it is."""
    if not (_has_index(given) and isinstance(labels, Iterable) and given.index.is_unique):
        return given
    labels = list(labels)
    return given[labels] if len(labels) == len(given) and set(labels) == set(given.index) else given
