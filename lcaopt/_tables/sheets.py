"""Tables as spreadsheets save them, and CSV files that spreadsheets can safely open."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from lcaopt._support.checks import InputError
from lcaopt._support.decimals import (
    PLAIN_NUMBER,
    StoredNumber,
    cell_number,
    decimal_mark,
    is_missing,
    is_number,
    is_text,
)
from lcaopt._support.files import write_atomically
from lcaopt._tables.grids import FORMULA, Grid, is_comment, trimmed

if TYPE_CHECKING:
    import pandas as pd


def write_csv(frame: "pd.DataFrame", path: Path) -> None:
    """Write a table at full precision. Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    safe = frame.rename(columns=_escape_formula)
    for position, kind in enumerate(safe.dtypes):
        if kind.kind == "O":
            safe.isetitem(position, safe.iloc[:, position].map(_escape_formula))
    text = safe.to_csv(index=False, lineterminator="\n")
    # Excel needs the byte-order mark to read anything but ASCII; other readers are better off without it.
    write_atomically(path, text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace"))


def _escape_formula(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    value = value.replace("\r", "\n")  # a lone carriage return is not quoted, and would start a new row
    return "'" + value if FORMULA.match(value) and not PLAIN_NUMBER.fullmatch(value) else value


@dataclass(frozen=True)
class Sheet:
    """The cells of a table, as text. Columns are found by name, whatever its case."""

    source: str
    columns: list[str]
    rows: list[list[str]]
    lines: list[int]
    delimiter: str
    notes: tuple[str, ...]  # what was guessed, for the user to see
    units: tuple[str, ...] = ()  # the row of units, if there was one

    def __contains__(self, column: str) -> bool:
        return _key(column) in map(_key, self.columns)

    def texts(self, column: str) -> list[str]:
        positions = [position for position, name in enumerate(self.columns) if _key(name) == _key(column)]
        if len(positions) != 1:
            raise InputError(f"{self.source} must have one column named {column!r}, and has {len(positions)}")
        return self.cells(positions[0])

    def cells(self, position: int) -> list[str]:
        return [row[position] for row in self.rows]

    def numbers(self, column: str, like: Sequence[str] = ()) -> np.ndarray:
        """A column's numbers, with a decimal point or a decimal comma. An empty cell, NA or the like is NaN.

        If its own cells leave the decimal mark open, those of the columns that it is `like` decide.
        """
        cells = [(row, column, text) for row, text in enumerate(self.texts(column))]
        return self.parse(cells, [text for name in like for text in self.texts(name)])

    def parse(self, cells: Sequence[tuple[int, str, str]], others: Sequence[str] = ()) -> np.ndarray:
        """The numbers in cells that share a decimal mark, each given by its row, its column's name and its text."""
        mark = self._decimal_mark(cells, others)
        values = [cell_number(text, mark) for _, _, text in cells]
        if None in values:
            row, column, text = cells[values.index(None)]
            raise self.error(row, f"{column} is {text!r}, which is not a number such as -1234{mark}5")
        return np.array(values, dtype=float)

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.source}, line {self.lines[row]}: {message}")

    def take(self, rows: Iterable[int]) -> "Sheet":
        chosen = list(rows)
        return replace(self, rows=[self.rows[row] for row in chosen], lines=[self.lines[row] for row in chosen])

    def noting(self, *notes: str) -> "Sheet":
        return replace(self, notes=(*self.notes, *notes))

    def _decimal_mark(self, cells: Sequence[tuple[int, str, str]], others: Sequence[str]) -> str:
        """The mark under which the cells make sense. 1,234 alone could be either, and is not guessed."""
        marked = [cell for cell in cells if ("," in cell[2] or "." in cell[2]) and type(cell[2]) is not StoredNumber]
        texts = [text for _, _, text in marked]
        commas_are_likely = self.delimiter == ";" or any("," in text for text in (*texts, *others))
        if not marked or not commas_are_likely:
            return "."
        if mark := decimal_mark([*texts, *others]):
            return mark
        row, column, text = marked[0]
        if is_text(text):
            return "."
        raise self.error(row, f"{column} is {text!r}, which may have decimals or thousands; save it with more decimals")


def under_header(grid: Grid, header: range) -> Sheet:
    """The rows below the records that make the header. The last of these gives the names of the columns."""
    headings = [trimmed(grid.records[position][1]) for position in header]
    width = max(map(len, headings))
    rows = []
    lines = []
    for line, row in grid.records[header.stop :]:
        repeats_header = any(row[: len(heading)] == heading for heading in headings)
        if repeats_header or is_comment(row):
            continue
        if any(row[width:]):
            quote = f"put a value that holds {grid.delimiter!r} in double quotes"
            advice = f"name every column, or {quote}" if grid.delimiter else "name every column"
            raise InputError(f"{grid.source}, line {line}: {len(row)} cells under {width} column names; {advice}")
        rows.append(padded(row, width))
        lines.append(line)
    if not rows:
        raise InputError(f"{grid.source} has a header and no rows")
    if grid.has_odd_quotes and any("\n" in cell for cell in rows[-1]):
        raise InputError(f"{grid.source}, line {lines[-1]}: a double quote is opened and never closed")
    return Sheet(grid.source, padded(headings[-1], width), rows, lines, grid.delimiter, grid.notes)


def without_units(sheet: Sheet, holds_number: Callable[[str], bool] = is_number) -> Sheet:
    """The sheet without a first row of units: one that has no number, and none of the labels of the rows below."""
    first, *others = sheet.rows
    if any(map(holds_number, first)) or not any(holds_number(cell) for row in others for cell in row):
        return sheet
    units = {position: cell for position, cell in enumerate(first) if not is_missing(cell)}
    if any(row[position] == cell for row in others for position, cell in units.items()):
        return sheet
    has_unit_over_numbers = any(holds_number(row[position]) for row in others for position in units)
    if not has_unit_over_numbers and not all(cell[0] in "([" for cell in units.values()):
        return sheet
    note = f"Line {sheet.lines[0]} is taken to hold units, and is left out."
    return replace(sheet, units=tuple(first)).take(range(1, len(sheet.rows))).noting(note)


def filled_down(texts: list[str]) -> list[str]:
    """A column in which each merged cell is repeated on all the rows that it covers."""
    filled: list[str] = []
    for text in texts:
        filled.append(text or (filled[-1] if filled else ""))
    return filled


def padded(row: list[str], width: int) -> list[str]:
    return row[:width] + [""] * (width - len(row))


def _key(name: str) -> str:
    return name.strip().casefold()
