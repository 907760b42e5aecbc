"""From an array, a pandas table or a file to a `Table`: which of its columns hold labels, and which hold numbers."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lcaopt import InputError
from lcaopt._support.checks import unknown
from lcaopt._support.decimals import StoredNumber, cell_text, decimal_mark, is_error, is_missing, is_text
from lcaopt._support.wording import listed
from lcaopt._tables.headings import means, stands_above_names
from lcaopt._tables.pivots import Pivot
from lcaopt._tables.reader import has_row_labels, is_pandas, read_cells, read_frame, texts_of
from lcaopt._tables.sheets import Sheet, filled_down, without_units
from problems._input.table import Names, Table, counts_rows, find, has_all, numbers, positions_as_names

if TYPE_CHECKING:
    import pandas as pd

_FEWEST_COUNTED_ROWS = 5  # In a shorter column, 1, 2, 3, ... is likely enough to be data.


class _Column(NamedTuple):
    heading: str
    values: np.ndarray
    texts: Sequence[str] = ()
    """Empty for a pandas column of numbers."""
    fault: InputError | None = None
    lines: Sequence[int] = ()
    is_index: bool = False

    def labels(self) -> tuple[str, ...]:
        texts = self.texts or ["" if np.isnan(value) else cell_text(value) for value in self.values.tolist()]
        return tuple(map(str, texts))

    def holds_words(self) -> bool:
        """Fewer words are slips among numbers, and are reported as such."""
        filled = [text for text in self.texts if not is_missing(text)] if self.fault else []
        return 2 * sum(map(is_text, filled)) > len(filled)


def read_table(
    what: str, given: Any, *, sheet: str | int | None = None, names_in: str | None = None, data_in: Names = None
) -> Table:
    """`given` as a table of floats, in which an empty cell is NaN.

    `names_in` is the heading of the column that names the rows, and `data_in` has headings of columns of numbers.
    """
    if sheet is not None and not isinstance(given, str | os.PathLike):
        raise InputError(f"sheet={sheet!r} is for a workbook, and {what} is no file; leave it out")
    if isinstance(given, str | os.PathLike):
        pivot, has_header = read_cells(os.fspath(given), sheet)
        pivot = _with_one_level(pivot, data_in)
        cells = _without_remarks(without_units(pivot.flat()) if has_header else pivot.sheet)
        columns = _of_sheet(cells)
        what = cells.source
        start = Table(np.empty(0), column_heading="".join(pivot.names), doubts=tuple(map(_clause, cells.notes)))
    elif is_pandas(given, "DataFrame") and given.size:
        columns, heading = _of_frame(what, given, data_in)
        has_header = given.columns.tolist() != list(range(given.shape[1]))
        is_array = not has_header and not has_row_labels(given)
        start = Table(np.empty(0), column_heading=heading, is_array=is_array)
    else:
        return _of_array(what, given, names_in)
    return _with_columns(what, start, columns, names_in, data_in, has_header=has_header)


def _clause(sentence: str) -> str:
    return sentence[0].lower() + sentence[1:].removesuffix(".")


def _of_array(what: str, given: object, names_in: str | None) -> Table:
    values = numbers(what, given)
    if values.ndim != 2 or not values.size:
        raise InputError(f"{what} must be a table with rows and columns, got one of shape {values.shape}")
    if names_in is not None:
        raise InputError(f"{what} has no headings, so it has no column {names_in!r}; give a list of names")
    return Table(values, is_array=True)


def _with_one_level(pivot: Pivot, data_in: Names) -> Pivot:
    """A level with one label, such as "time" or "sum", says nothing about any column."""
    for level in reversed(range(len(pivot.names))):
        if len(pivot.names) > 1 and len(labels := pivot.level(level)) == 1:
            pivot = pivot.select(level, labels[0])
    if len(pivot.names) < 2:
        return pivot
    lowest = [labels[-1:] for labels in pivot.labels]
    if len(pivot.level(-1)) == sum(map(bool, lowest)):
        return Pivot(pivot.sheet, pivot.names[-1:], lowest)
    headings = pivot.flat().columns
    if data_in is None or None in find(data_in, tuple(headings)):
        found = listed((repr(heading) for heading, own in zip(headings, lowest, strict=True) if own), most=6)
        raise InputError(f"{pivot.sheet.source} holds several tables side by side; name the columns among {found}")
    return pivot


def _without_remarks(sheet: Sheet) -> Sheet:
    """The sheet without a last row that has only a sentence, such as the source of the figures."""
    count = len(sheet.rows)
    while count > 1 and re.fullmatch(r"\S+ .* .*|\w+: .*", "".join(last := sheet.rows[count - 1])):
        if sum(map(bool, last)) > 1 or sum(map(bool, sheet.rows[0])) == 1:
            break
        count -= 1
    if count == len(sheet.rows):
        return sheet
    return sheet.take(range(count)).noting(f"The remarks from line {sheet.lines[count]} on are left out.")


def _of_sheet(sheet: Sheet) -> list[_Column]:
    typed = [cell for row in sheet.rows for cell in row if not isinstance(cell, StoredNumber)]
    decisive = [next((cell for cell in typed if ("," in cell or "." in cell) and decimal_mark([cell])), "")]
    return [
        _parsed(sheet, heading, f"column {position + 1}", texts, decisive)
        for position, heading in enumerate(sheet.columns)
        if any(texts := sheet.cells(position)) or heading
    ]


def _parsed(sheet: Sheet, heading: str, name: str, texts: list[str], others: Sequence[str] = ()) -> _Column:
    try:
        values = sheet.parse([(row, name, text) for row, text in enumerate(texts)], others)
    except InputError as fault:
        return _Column(heading, np.full(len(texts), np.nan), texts, fault, sheet.lines)
    return _Column(heading, values, texts, None, sheet.lines)


def _of_frame(what: str, frame: "pd.DataFrame", data_in: Names) -> tuple[list[_Column], str]:
    """The columns of a pandas table, and their heading. Its numbers do not go through text, which would be slow."""
    pivot = _with_one_level(read_frame(frame.iloc[:1].reset_index(drop=True), what), data_in)
    lines = Sheet(what, [], [], list(range(2, len(frame) + 2)), "", ())
    columns = []
    for level in range(frame.index.nlevels if has_row_labels(frame) else 0):
        index = frame.index.get_level_values(level)
        columns.append(_Column(cell_text(index.name), np.full(len(frame), np.nan), texts_of(index), is_index=True))
    for heading, (_, column) in zip(pivot.flat().columns, frame.items(), strict=True):
        if column.dtype.kind not in "biuf":
            columns.append(_parsed(lines, heading, f"column {heading!r}", texts_of(column)))
        elif column.notna().any() or not means(heading, "row number"):  # pandas calls an empty column Unnamed.
            columns.append(_Column(heading, column.to_numpy(dtype=float, na_value=np.nan)))
    return columns, "".join(pivot.names)


def _with_columns(
    what: str, table: Table, columns: list[_Column], names_in: str | None, data_in: Names, *, has_header: bool
) -> Table:
    """`table` with the numbers of these columns, and with the names of its rows."""
    headings = tuple(column.heading for column in columns)
    (chosen,) = find([names_in], headings) if names_in else [None]
    if names_in and chosen is None:
        raise unknown("column", names_in, filter(None, headings))
    wanted = set(find(data_in or (), headings))
    first_labels = set(columns[0].texts)
    labels: list[_Column] = []
    data: list[_Column] = []
    for position, column in enumerate(columns):
        if position > 0 and is_text(column.heading) and column.heading in first_labels:  # ID may be Idaho.
            wanted.add(position)
        is_label = position not in wanted and _holds_labels(column, precedes_data=not data, is_leftmost=position == 0)
        (labels if is_label or column.is_index or position == chosen else data).append(column)
    if not data:
        raise InputError(f"{what} has no column of numbers beside {listed(map(repr, headings), most=6)}")
    if has_header and (nameless := [column for column in data if not column.heading]):
        raise InputError(f"{what} has a column of numbers without a heading, from {nameless[0].labels()[0]}; name it")
    if not labels and not wanted and not table.is_array:
        _refuse_counter(what, data[0])
    is_named = has_header or has_all(data_in, headings)
    table = replace(
        table,
        values=np.column_stack([column.values for column in data]),
        columns=tuple(column.heading for column in data) if is_named else None,
        faults={column.heading: column.fault for column in data if column.fault},
        labels={column.heading: tuple(filled_down(list(column.labels()))) for column in labels},
    )
    if chosen is not None:
        labels.sort(key=lambda column: column is not columns[chosen])
    return _with_row_names(what, table, labels, is_chosen=chosen is not None) if labels else table


def _holds_labels(column: _Column, *, precedes_data: bool, is_leftmost: bool) -> bool:
    """Numbers are labels only to the left of all data. Cells such as "4 h" are faulty data, unless they come first."""
    if precedes_data and (not column.heading or stands_above_names(column.heading)):
        return True
    is_faulty = any(text[:1].isdigit() for text in column.texts) and not means(column.heading, "name", "remark")
    return column.holds_words() and (is_leftmost or not is_faulty)


def _refuse_counter(what: str, column: _Column) -> None:
    is_data = means(column.heading, "x", "a machine", "a job", "profit", "weight") or column.heading.isdecimal()
    if not is_data and len(column.values) >= _FEWEST_COUNTED_ROWS and counts_rows(column.values):
        raise InputError(
            f"the first column of {what} counts the rows, so it could be names or data; "
            "give the table a first column of names, headed 'name'"
        )


def _with_row_names(what: str, table: Table, labels: list[_Column], *, is_chosen: bool) -> Table:
    """The rows take their names from a column that tells them apart: words before numbers, and positions last."""

    def merit(column: _Column) -> tuple[bool, ...]:
        names = column.labels()
        is_position = names == positions_as_names(len(names)) and not column.heading
        has_words = any(map(is_text, names)) and not means(column.heading, "remark", "attribute")
        return len(set(names)) == len(names) and all(names), has_words, not is_position, bool(column.heading)

    best = labels[0] if is_chosen else max(labels, key=merit)
    names = best.labels()
    joined = tuple(" ".join(each) for each in zip(*(filled_down(list(own.labels())) for own in labels), strict=True))
    if not is_chosen and len(set(names)) < len(names) == len(set(joined)) and len(labels) > 1:
        return replace(table, rows=joined, row_heading=labels[0].heading)
    for row, name in enumerate(names):
        if not name or is_error(name):
            place = f"{what}, line {best.lines[row]}" if best.lines else f"{what}, row {row} (counted from 0)"
            raise InputError(f"{place}: the name is {name or 'empty'}; fill it in, or delete the row")
    table = replace(table, rows=names, row_heading=best.heading)
    for column in labels:
        if column is best or not column.heading:
            continue
        is_known = stands_above_names(column.heading) or means(column.heading, "remark", "attribute")
        if column.is_index or means(column.heading, "row number", "name") or (is_known and column.holds_words()):
            table = table.noting(f"left out {column.heading!r}")
        else:
            table = table.doubting(f"left out {column.heading!r}, which is taken to hold labels")
    return table
