"""A table's values as text, the same on the terminal, in HTML and in LaTeX."""

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import pandas as pd


class Grid(NamedTuple):
    """A formatted table. `numeric` has an entry a column, and `bold` holds (row, column) positions."""

    header: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    bold: frozenset[tuple[int, int]]


def format_table(
    frame: "pd.DataFrame", formats: Mapping[str, str] | None = None, bold: "pd.DataFrame | None" = None
) -> Grid:
    columns = [column.astype(object).where(column.notna(), None).tolist() for _, column in frame.items()]
    specs = [(formats or {}).get(name) for name in frame.columns]
    texts = [[format_value(value, spec) for value in values] for values, spec in zip(columns, specs, strict=True)]
    numeric = [all(value is None or _is_number(value) for value in values) for values in columns]
    marked = frozenset(
        (row, list(frame.columns).index(name))
        for name, flags in ([] if bold is None else bold.items())
        for row, flag in enumerate(flags)
        if flag
    )
    return Grid([str(name) for name in frame.columns], [list(row) for row in zip(*texts, strict=True)], numeric, marked)


def format_value(value: Any, spec: str | None = None) -> str:
    if value is None or (_is_number(value) and math.isnan(value)):
        return "-"
    if not _is_number(value):
        return " ".join(str(value).split())
    return format(value, spec or ("d" if isinstance(value, Integral) else ".6g"))


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
