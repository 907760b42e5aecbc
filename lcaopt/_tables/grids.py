"""The rows of a CSV file or of a workbook's sheet, before anything is known of their meaning."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from lcaopt._support.checks import InputError
from lcaopt._support.decimals import is_error
from lcaopt._support.files import read_any_text
from lcaopt._support.wording import listed
from lcaopt._tables.workbooks import Records, is_workbook, read_workbook

FORMULA = re.compile(r"'*\s*[=+\-@\t\r]")
_DELIMITERS = ",;\t|"
HEAD = 50  # a header stands within this many lines
_FAR = 20  # So many empty rows or columns part a stray cell from the table.
_SMALLEST_TABLE = 4


@dataclass(frozen=True)
class Grid:
    source: str  # as messages name it
    records: Records
    delimiter: str  # empty for a workbook
    notes: tuple[str, ...]
    has_odd_quotes: bool = False


def find_header(
    path: Path, merit: Callable[[list[str]], tuple[int, ...]], encoding: str | None, sheet: str | int | None
) -> tuple[Grid, int]:
    """The rows of a file, and which is the header: of the first rows under each delimiter, that of greatest `merit`."""

    def best(candidates: list[tuple[str, int, list[str]]]) -> tuple[str, int, list[str]]:
        if not candidates:
            raise _empty(path, sheet)
        return max(candidates, key=lambda each: (merit(each[2]), -each[1], sum(map(bool, each[2]))))

    if is_workbook(path):
        grid = _from_workbook(path, sheet)
    else:
        text, notes = _read_text(path, encoding, sheet)
        head = "\n".join(text.split("\n", HEAD)[:HEAD])
        delimiter, _, _ = best([(each, line, row) for each in _DELIMITERS for line, row in _records(head, each)])
        grid = _from_text(path, text, delimiter, notes)
    _, position, _ = best([("", position, row) for position, (_, row) in enumerate(grid.records[:HEAD])])
    return grid, position


def read_grid(path: Path, sheet: str | int | None) -> Grid:
    """The rows of a file that need not have a header, without comments."""
    if is_workbook(path):
        grid = _from_workbook(path, sheet)
    else:
        text, notes = _read_text(path, None, sheet)
        delimiter = _find_delimiter(text)
        grid = _without_stray_cells(Grid(str(path), _content(text, delimiter), delimiter, tuple(notes)))
    if not grid.records:
        raise _empty(path, sheet)
    return grid


def trimmed(row: list[str]) -> list[str]:
    """A row up to its last cell that is not empty."""
    return row[: max((position for position, cell in enumerate(row) if cell), default=-1) + 1]


def is_comment(row: list[str]) -> bool:
    return row[0].startswith("#") and not is_error(row[0]) and not any(row[1:])


def _empty(path: Path, sheet: str | int | None) -> InputError:
    return InputError(f"{path} is empty" if sheet is None else f"the sheet {sheet!r} of {path} is empty")


def _read_text(path: Path, encoding: str | None, sheet: str | int | None) -> tuple[str, list[str]]:
    if sheet is not None:
        raise InputError(f"{path} is not a workbook, so it has no sheet {sheet!r}; leave --sheet or sheet= out")
    return read_any_text(path, encoding)


def _from_workbook(path: Path, sheet: str | int | None) -> Grid:
    name, records, notes = read_workbook(path, sheet)
    return _without_stray_cells(Grid(f"{path}, sheet {name!r}", records, "", tuple(notes)))


def _from_text(path: Path, text: str, delimiter: str, notes: list[str]) -> Grid:
    records = list(_records(text, delimiter))
    return _without_stray_cells(Grid(str(path), records, delimiter, tuple(notes), text.count('"') % 2 == 1))


def _without_stray_cells(grid: Grid) -> Grid:
    """The grid without the cells that lie far from the table, and that are too few to be another table."""
    row_blocks = _blocks(line for line, _ in grid.records)
    column_blocks = _blocks({column for _, row in grid.records for column, cell in enumerate(row) if cell})
    if not any(row_blocks.values()) and not any(column_blocks.values()):
        return grid
    blocks = defaultdict(list)
    for line, row in grid.records:
        for column in (column for column, cell in enumerate(row) if cell):
            blocks[row_blocks[line], column_blocks[column]].append((line, column))
    small = [cells for cells in blocks.values() if len(cells) < _SMALLEST_TABLE]
    if len(small) in (0, len(blocks)):
        return grid
    strays = sorted(cell for cells in small for cell in cells)
    rows = {line: list(row) for line, row in grid.records}
    for line, column in strays:
        rows[line][column] = ""
    names = listed((f"{_column_letters(column)}{line}" for line, column in strays), most=4)
    records = [(line, trimmed(row)) for line, row in rows.items() if any(row)]
    return replace(grid, records=records, notes=(*grid.notes, f"Cells far from the table are left out: {names}."))


def _blocks(positions: Iterable[int]) -> dict[int, int]:
    """For each position, the number of wide gaps before it."""
    ordered = sorted(positions)
    blocks = dict.fromkeys(ordered, 0)
    for before, position in pairwise(ordered):
        blocks[position] = blocks[before] + (position - before > _FAR)
    return blocks


def _column_letters(column: int) -> str:
    """A spreadsheet's name for a column, which is counted from 0."""
    higher, last = divmod(column, 26)
    return (_column_letters(higher - 1) if higher else "") + chr(ord("A") + last)


def _find_delimiter(text: str) -> str:
    """The first that splits at least half of the rows. A comma comes late, since it may be a decimal mark."""
    for delimiter in "\t;|, ":
        rows = [row for _, row in _content(text, delimiter)]
        if rows and 2 * sum(len(row) > 1 for row in rows) >= len(rows):
            return delimiter
    return ","


def _content(text: str, delimiter: str) -> Records:
    if delimiter == " ":
        text = re.sub(r"(?m)^ *(#\S*).*$", lambda line: line[0] if is_error(line[1]) else "", text)
    return [(line, row) for line, row in _records(text, delimiter) if not is_comment(row)]


def _records(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not empty, trimmed, with their line numbers. Excel's first line `sep=;` is left out."""
    csv.field_size_limit(max(csv.field_size_limit(), min(len(text), 2**31 - 1)))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    is_first = True
    for row in reader:
        cells = [cell.strip().strip("\ufeff\x1a") for cell in row]
        if any(cells):
            if not (is_first and cells[0].lower().startswith("sep=")):
                yield line, [_as_written(cell) for cell in cells]
            is_first = False
        line = reader.line_num + 1


def _as_written(cell: str) -> str:
    """A cell without the apostrophe that `write_csv` puts in front of a formula."""
    return cell.removeprefix("'") if FORMULA.match(cell) else cell
