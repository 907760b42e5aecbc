"""CSV files as spreadsheets save them, and as they can safely open them."""

import csv
import io
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from lcaopt._support.checks import InputError
from lcaopt._support.decimals import PLAIN_NUMBER, read_number
from lcaopt._support.files import read_text, write_atomically

if TYPE_CHECKING:
    import pandas as pd

FORMULA = re.compile(r"'*\s*[=+\-@\t\r]")
MISSING = {"", "-", "nan", "na", "n/a", "null", "none", "#n/a", "#num!", "#div/0!", "#value!"}
GROUPING = re.compile("(?<=\\d)[ '\u2019\u00a0\u2009\u202f](?=\\d{3}(?!\\d))")
DELIMITERS = ",;\t|"


def write_csv(frame: "pd.DataFrame", path: Path) -> None:
    """Write a table at full precision. Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    safe = frame.rename(columns=_defuse)
    for position, kind in enumerate(safe.dtypes):
        if kind.kind == "O":
            safe.isetitem(position, safe.iloc[:, position].map(_defuse))
    text = safe.to_csv(index=False, lineterminator="\n")
    # Excel needs the byte-order mark to read anything but ASCII; other readers are better off without it.
    write_atomically(path, text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace"))


def _defuse(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    value = value.replace("\r", "\n")  # a lone carriage return is not quoted, and would start a new row
    return "'" + value if FORMULA.match(value) and not PLAIN_NUMBER.fullmatch(value) else value


@dataclass(frozen=True)
class Sheet:
    """The cells of a CSV file, as text. Columns are found by name, whatever its case."""

    path: Path
    columns: list[str]
    rows: list[list[str]]
    lines: list[int]
    delimiter: str
    encoding_guessed: bool

    def __contains__(self, column: str) -> bool:
        return _key(column) in map(_key, self.columns)

    def texts(self, column: str) -> list[str]:
        positions = [position for position, name in enumerate(self.columns) if _key(name) == _key(column)]
        if len(positions) != 1:
            raise InputError(f"{self.path} must have one column named {column!r}, and has {len(positions)}")
        return [row[positions[0]] for row in self.rows]

    def numbers(self, column: str) -> np.ndarray:
        """A column's numbers, with a decimal point or a decimal comma. An empty cell, NA or the like is NaN."""
        texts = self.texts(column)
        cells = [_ungrouped(text) for text in texts]
        mark = self._decimal_mark(column, cells)
        values = [_number(cell, mark) for cell in cells]
        if None in values:
            row = values.index(None)
            raise self.error(row, f"{column} is {texts[row]!r}, which is not a number such as -1234{mark}5")
        return np.array(values, dtype=float)

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {message}")

    def _decimal_mark(self, column: str, cells: list[str]) -> str:
        """The mark under which the column makes sense. 1,234 alone could be either, and is not guessed."""
        marked = [(row, cell) for row, cell in enumerate(cells) if "," in cell or "." in cell]
        commas_are_likely = self.delimiter == ";" or any("," in cell for cell in cells)
        if not marked or not commas_are_likely:
            return "."
        for _, cell in marked:
            fits_point = _number(cell, ".") is not None
            fits_comma = _number(cell, ",") is not None
            if fits_point != fits_comma:
                return "." if fits_point else ","
        row, cell = marked[0]
        if _number(cell, ".") is None:
            return "."
        raise self.error(row, f"{column} is {cell!r}, which may have decimals or thousands; save it with more decimals")


def _ungrouped(text: str) -> str:
    return GROUPING.sub("", text).replace("\N{MINUS SIGN}", "-")


def _number(cell: str, mark: str) -> float | None:
    return math.nan if cell.lower() in MISSING else read_number(cell, mark)


def read_sheet(path: str | Path, required: Sequence[str] = (), *, guess_encoding: bool = False) -> Sheet:
    """Read a CSV file whose header has the `required` columns. Titles above it and empty rows are passed over.

    With `guess_encoding`, a file that is not Unicode is read as Windows-1252, as Excel saves plain CSV in the West. A
    wrong guess garbles names and no numbers, but the caller should tell the user.
    """
    path = Path(path)
    text, guessed = _decoded(path, guess_encoding)
    delimiter, header_line, header = _find_header(path, text, required)
    while not header[-1]:
        header.pop()
    rows = []
    lines = []
    for line, row in _records(text, delimiter):
        repeats_header = row[: len(header)] == header
        if line <= header_line or repeats_header or _is_comment(row):
            continue
        if any(row[len(header) :]):
            raise InputError(
                f"{path}, line {line}: {len(row)} cells under {len(header)} column names; "
                f"put a value that holds {delimiter!r} in double quotes"
            )
        rows.append(row + [""] * (len(header) - len(row)))
        lines.append(line)
    if not rows:
        raise InputError(f"{path} has a header and no rows")
    if text.count('"') % 2 and any("\n" in cell for cell in rows[-1]):
        raise InputError(f"{path}, line {lines[-1]}: a double quote is opened and never closed")
    return Sheet(path, header, rows, lines, delimiter, guessed)


def read_cells(path: str | Path) -> Sheet:
    """Read a CSV file that need not have a header. Its columns are called "column 1" and so on.

    Titles above the table, empty rows and empty columns are passed over. Numbers may also be set apart by spaces
    alone. The encoding is guessed as in `read_sheet`.
    """
    path = Path(path)
    text, guessed = _decoded(path, guess_encoding=True)
    delimiter = _find_delimiter(text)
    records = _content(text, delimiter)
    if not records:
        raise InputError(f"{path} is empty")
    if any(sum(map(bool, row)) > 1 for _, row in records):
        while sum(map(bool, records[0][1])) == 1 and is_text("".join(records[0][1])):  # a title
            del records[0]
    width = max(len(row) for _, row in records)
    padded = [row + [""] * (width - len(row)) for _, row in records]
    used = [position for position in range(width) if any(row[position] for row in padded)]
    rows = [[row[position] for position in used] for row in padded]
    columns = [f"column {position + 1}" for position in used]
    return Sheet(path, columns, rows, [line for line, _ in records], delimiter, guessed)


def is_text(cell: str) -> bool:
    """Whether a cell holds something that is neither a number nor a sign for a missing one."""
    return all(_number(_ungrouped(cell), mark) is None for mark in ".,")


def _decoded(path: Path, guess_encoding: bool) -> tuple[str, bool]:
    """The text of a file, and whether its encoding was guessed."""
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError(f"{path} is a workbook; save the sheet as CSV")
    try:
        return read_text(path), False
    except InputError as error:
        if not (guess_encoding and isinstance(error.__cause__, UnicodeDecodeError)) or 0 in path.read_bytes():
            raise
        return path.read_text(encoding="cp1252", errors="backslashreplace"), True


def _find_delimiter(text: str) -> str:
    """The first that splits at least half of the rows. A comma comes late, since it may be a decimal mark."""
    for delimiter in "\t;|, ":
        rows = [row for _, row in _content(text, delimiter)]
        if rows and 2 * sum(len(row) > 1 for row in rows) >= len(rows):
            return delimiter
    return ","


def _content(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    """The records without comments, and without Excel's line that names the delimiter."""
    if delimiter == " ":
        text = re.sub(r"(?m)^ *#.*$", "", text)
    records = _records(text, delimiter)
    return [(line, row) for line, row in records if not (_is_comment(row) or row[0].lower().startswith("sep="))]


def _is_comment(row: list[str]) -> bool:
    return row[0].startswith("#") and not any(row[1:])


def _find_header(path: Path, text: str, required: Sequence[str]) -> tuple[str, int, list[str]]:
    """Of the first rows under each delimiter, the one with most of the required names, and then with most cells."""
    wanted = set(map(_key, required))
    head = "\n".join(text.split("\n", 50)[:50])
    candidates = [
        (delimiter, line, row)
        for delimiter in DELIMITERS
        for line, row in _records(head, delimiter)
        if not row[0].lower().startswith("sep=")
    ]
    if not candidates:
        raise InputError(f"{path} is empty")

    def merit(candidate: tuple[str, int, list[str]]) -> tuple[int, bool, int, int]:
        _, line, row = candidate
        filled = sum(map(bool, row))
        return len(wanted & set(map(_key, row))), filled > 1, -line, filled

    delimiter, line, header = max(candidates, key=merit)
    missing = [name for name in required if _key(name) not in map(_key, header)]
    if missing:
        raise InputError(
            f"{path} has no column named {' or '.join(missing)}; "
            f"it needs {', '.join(required)}, and line {line} has {', '.join(header)[:200]!r}"
        )
    return delimiter, line, header


def _records(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not empty, trimmed, with their line numbers."""
    csv.field_size_limit(max(csv.field_size_limit(), min(len(text), 2**31 - 1)))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    for row in reader:
        cells = [cell.strip().strip("\ufeff\x1a") for cell in row]
        if any(cells):
            yield line, [_as_written(cell) for cell in cells]
        line = reader.line_num + 1


def _as_written(cell: str) -> str:
    """A cell without the apostrophe that `write_csv` puts in front of a formula."""
    return cell.removeprefix("'") if FORMULA.match(cell) else cell


def _key(name: str) -> str:
    return name.strip().casefold()
