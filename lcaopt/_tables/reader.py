"""The ways to read a user's table: from a CSV file, a workbook or a pandas table."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from lcaopt._support.checks import InputError
from lcaopt._support.decimals import cell_text, is_number, is_text
from lcaopt._tables.grids import Grid, find_header, read_grid, trimmed
from lcaopt._tables.headings import means, stands_above_names, tidy
from lcaopt._tables.levels import find_levels, has_numbers, names_an_axis
from lcaopt._tables.pivots import Pivot, pivot_of, read_pivot
from lcaopt._tables.sheets import Sheet, padded, under_header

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


def read_cells(path: str | Path, sheet: str | int | None) -> tuple[Pivot, bool]:
    """A table of numbers, and whether it has a header. Without one, its columns are called "column 1" and so on.

    Titles above the table and empty rows are passed over. Numbers may also be set apart by spaces alone.
    """
    grid = read_grid(Path(path), sheet)
    if levels := find_levels(grid):
        return read_pivot(grid, levels), True
    grid, caption = _without_titles(grid)
    rows = [trimmed(row) for _, row in grid.records]
    width = max(map(len, rows))
    if len(rows) > 2 and len(rows[0]) < len(rows[1]) == width and not has_numbers(rows[0] + rows[1]):
        return read_pivot(grid, range(2)), True
    rows = [padded(row, width) for row in rows]
    used = [position for position in range(width) if any(row[position] for row in rows)]
    cells = Sheet(grid.source, [], rows, [line for line, _ in grid.records], grid.delimiter, grid.notes)
    if not _has_header(cells, [[row[position] for position in used] for row in rows]):
        columns = [f"column {position + 1}" if position in used else "" for position in range(width)]
        return Pivot(replace(cells, columns=columns), (), [()] * width), False
    header = rows[0]
    if header[0] and not header[-1] and not stands_above_names(header[0]) and all(row[-1] for row in rows[1:]):
        grid = replace(grid, records=[(cells.lines[0], ["", *header]), *grid.records[1:]])  # R writes no corner.
    table = under_header(grid, range(1))
    return Pivot(table, (caption,), [()] * len(table.columns)), True


def _without_titles(grid: Grid) -> tuple[Grid, str]:
    """The grid from its header or its first numbers on, and what a word above the header calls the columns."""
    rows = [trimmed(row) for _, row in grid.records]
    filled = [[cell for cell in row if cell] for row in rows]
    width = max(map(len, rows))
    has_columns = max(map(len, filled)) > 1

    def is_title(cells: list[str]) -> bool:
        if grid.delimiter == " " and len(cells) - len(filled[-1]) not in (0, -1):  # Each of its words is a cell.
            return all(map(is_text, cells[:2]))
        return has_columns and len(cells) == 1 and is_text(cells[0])

    start = next((position for position, cells in enumerate(filled) if not is_title(cells)), 0)
    below = start  # A title may have two cells, as "Week, 12" has, if a header follows.
    while len(rows[below]) == 2 < width and is_text(filled[below][0]) and below + 1 < len(rows):
        below += 1
    if all(map(is_text, filled[below])) or stands_above_names(rows[below][0]):
        start = below
    has_caption = start > 0 and len(filled[start - 1]) == 1 and not rows[start - 1][0]
    return replace(grid, records=grid.records[start:]), filled[start - 1][0] if has_caption else ""


def _has_header(sheet: Sheet, rows: list[list[str]]) -> bool:
    corner, *others = rows[0]
    words = [position for position, cell in enumerate(rows[0]) if is_text(cell)]
    if any(not all(is_text(row[position]) for row in rows) for position in words if position):
        return True
    if len(words) == len(rows[0]):
        return True
    if not corner and len(rows) == len(rows[0]) and not any(row[place] for place, row in enumerate(rows)):
        # These are distances without a diagonal, where a header would repeat the names.
        return [row[0] for row in rows[1:]] == others and _are_counting(others)
    if not corner or stands_above_names(corner):
        return True
    numbered = others if is_text(corner) else rows[0]
    if len(numbered) > 1 and _are_counting(numbered):
        raise sheet.error(0, "this could be a header or a row of data; start the table with a header of words")
    return False


def _are_counting(cells: list[str]) -> bool:
    return any(cells == [str(first + place) for place in range(len(cells))] for first in (0, 1))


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
