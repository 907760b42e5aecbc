"""The ways to read a user's table: from a CSV file, a workbook or a pandas table."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from lcaopt._support.checks import InputError
from lcaopt._support.decimals import cell_text, is_number
from lcaopt._support.grids import find_header
from lcaopt._support.headings import means, tidy
from lcaopt._support.levels import find_levels, names_an_axis
from lcaopt._support.pivots import Pivot, pivot_of, read_pivot
from lcaopt._support.sheets import Sheet

if TYPE_CHECKING:
    import pandas as pd


def read_sheet(
    path: str | Path,
    required: Sequence[str] = (),
    *,
    expected: Callable[[str], object] = lambda name: False,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Sheet:
    """Read a CSV file or a workbook's sheet whose header has the `required` columns, and perhaps `expected` ones.

    Titles above the header, empty rows and margins are passed over. Of a header with several levels, a named level
    becomes a column unless it numbers repeats. The labels of the others are joined, as in "y 1".
    """
    wanted = {name.strip().casefold() for name in required}

    def merit(row: list[str]) -> tuple[int, ...]:
        likely = 0 if any(map(is_number, row)) else sum(bool(expected(cell)) for cell in row)
        return len(wanted & set(map(str.casefold, row))), sum(map(bool, row)) > 1, likely

    grid, position = find_header(Path(path), merit, encoding, sheet)
    header = find_levels(grid) or range(position, position + 1)
    pivot = read_pivot(grid, header).without_margins()
    for level, name in reversed(list(enumerate(pivot.names))):
        if name and not means(name, "run", "seed") and len(pivot.names) > 1:
            pivot = pivot.stack(level)
    table = pivot.flat()
    if missing := [name for name in required if name not in table]:
        raise InputError(
            f"{grid.source} has no column named {' or '.join(missing)}; it needs {', '.join(required)}, "
            f"and line {grid.records[header.start][0]} has {', '.join(table.columns)[:200]!r}"
        )
    return table


def is_pandas(given: object, kind: str) -> bool:
    """Whether something is a "DataFrame" or a "Series". Asking does not import pandas."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(given, getattr(pandas, kind))


def read_frame(frame: "pd.DataFrame", source: str) -> Pivot:
    """A pandas table. Its lines are counted as in the file that `to_csv` would write."""
    if frame.empty:
        raise InputError(f"{source} is empty")
    index = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    if not has_row_labels(frame):
        index = []
    columns = [texts_of(column) for column in [*index, *(column for _, column in frame.items())]]
    first = 2 if frame.columns.nlevels == 1 else frame.columns.nlevels + 1 + any(frame.index.names)
    rows = [list(row) for row in zip(*columns, strict=True)]
    sheet = Sheet(source, [], rows, list(range(first, first + len(rows))), "", ())
    levels = [texts_of(frame.columns.get_level_values(level)) for level in range(frame.columns.nlevels)]
    labels = list(zip(*(map(tidy, level) for level in levels), strict=True))
    names = [cell_text(name) for name in frame.columns.names]
    headings = [cell_text(level.name) for level in index]
    is_reset = any(names_an_axis(label) and not label.isupper() for label in levels[0])  # RUN is an algorithm.
    if len(names) == 1 and (is_reset or not names[0]):
        return Pivot(replace(sheet, columns=[*headings, *levels[0]]), (), [()] * len(columns))
    return pivot_of(sheet, headings, names, labels)


def has_row_labels(frame: "pd.DataFrame | pd.Series") -> bool:
    """Whether the index is more than the one that pandas gives by default."""
    return any(frame.index.names) or frame.index.tolist() != list(range(len(frame)))


def texts_of(column: "pd.Series | pd.Index") -> list[str]:
    pairs = zip(column.tolist(), column.isna().tolist(), strict=True)
    return ["" if is_empty else cell_text(value) for value, is_empty in pairs]
