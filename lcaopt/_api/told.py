"""Reading what `Run.tell` is given."""

from typing import Any

import numpy as np

from lcaopt._engine.search import Search
from lcaopt._model.senses import in_order
from lcaopt._space.labelled import by_row_number, in_rows_of
from lcaopt._support.checks import InputError
from lcaopt._support.values import Floats, as_floats, as_rows


def read_values(search: Search, given: Any, count: int, points: Any) -> Floats:
    """A value for each of so many points, or a row. `points` are those that the caller gave with them, if any."""
    which = "asked" if points is None else "given"
    objectives = search.objectives
    values = _as_floats(search, _in_order_of_points(given, points))
    if objectives == 1 and values.shape not in ((count,), (count, 1)) and not (count == 1 and values.ndim == 0):
        advice = "; to tell only some, give them as points=" if points is None and 0 < values.size < count else ""
        raise InputError(f"tell() needs {count} values, one for each point {which}, got shape {values.shape}{advice}")
    is_one_row = count == 1 and values.shape == (objectives,)
    if objectives > 1 and values.shape != (count, objectives) and (count or values.size) and not is_one_row:
        raise InputError(
            f"tell() needs a row of {objectives} values for each of the {count} points {which}, got shape "
            f"{values.shape}"
        )
    return values.reshape(count if objectives == 1 else (count, objectives))


def read_constraints(given: Any, count: int, points: Any) -> Floats:
    if given is None:
        return np.empty((count, 0))
    given = _in_order_of_points(given, points)
    return as_rows("constraints", [given] if count == 1 and np.ndim(given) < 2 and np.size(given) else given, count)


def _in_order_of_points(given: Any, points: Any) -> Any:
    return by_row_number(given) if points is None else in_rows_of(points, given)


def _as_floats(search: Search, values: Any) -> Floats:
    """With several objectives, the columns or each row may be labelled with their names."""
    if search.objectives == 1:
        return as_floats("tell()", values)
    names = search.sense
    if isinstance(values, list | tuple):
        return as_floats("tell()", [in_order(row, names) for row in values])
    columns = in_order(values, names)
    return as_floats("tell()", values) if columns is values else as_floats("tell()", columns).T
