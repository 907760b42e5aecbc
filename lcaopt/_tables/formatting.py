"""A table's values as text, the same on the terminal, in HTML and in LaTeX."""

import math
from collections.abc import Mapping
from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple

from lcaopt._support.checks import is_real

if TYPE_CHECKING:
    import pandas as pd


class Grid(NamedTuple):
    """A formatted table. `numeric` has an entry for each column, and `bold` holds (row, column) positions."""

    header: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    bold: frozenset[tuple[int, int]]
    block: int = 1
    """The number of rows that belong together, and so stay on one page."""
    foot: int = 0
    """The number of rows at the end that sum up the others."""


class CaptionedTable(NamedTuple):
    """A table with the name of its files, a title for the terminal and a caption for the report."""

    name: str
    frame: "pd.DataFrame"
    formats: dict[str, str]
    title: str
    caption: str


def format_table(
    frame: "pd.DataFrame", formats: Mapping[str, str] | None = None, bold: "pd.DataFrame | None" = None
) -> Grid:
    columns = [column.astype(object).where(column.notna(), None).tolist() for _, column in frame.items()]
    specs = [(formats or {}).get(name) for name in frame.columns]
    texts = [[format_value(value, spec) for value in values] for values, spec in zip(columns, specs, strict=True)]
    numeric = [all(value is None or is_real(value) for value in values) for values in columns]
    header = [str(name) for name in frame.columns]
    rows = [list(row) for row in zip(*texts, strict=True)]
    return Grid(header, rows, numeric, _positions(bold, list(frame.columns)))


def _positions(flags: "pd.DataFrame | None", columns: list[Any]) -> frozenset[tuple[int, int]]:
    """The row and the place among `columns` of each cell that is True."""
    if flags is None:
        return frozenset()
    return frozenset(
        (row, columns.index(name)) for name, column in flags.items() for row, flag in enumerate(column) if flag
    )


def format_value(value: Any, spec: str | None = None) -> str:
    if value is None or (is_real(value) and math.isnan(value)):
        return "-"
    if not is_real(value):
        return " ".join(str(value).split())
    return format(value, spec or ("d" if isinstance(value, Integral) else ".6g"))
