"""The cells of Excel and OpenDocument workbooks."""

import datetime
import io
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from lcaopt._support.checks import InputError
from lcaopt._support.decimals import cell_text
from lcaopt._support.files import read_bytes
from lcaopt._support.wording import listed

Records = list[tuple[int, list[str]]]
"""The rows that are not empty, each with its number in the file."""

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class _Worksheet(NamedTuple):
    is_hidden: bool
    rows: Callable[[], Iterable[Sequence[object]]]


def is_workbook(path: Path) -> bool:
    """By its content, since programs also save plain text under the name .xls."""
    return read_bytes(path, 4) in _SIGNATURES


def read_workbook(path: Path, sheet: str | int | None) -> tuple[str, Records, list[str]]:
    """The name and rows of the chosen sheet, or else of the only one with a table, and a note on that choice."""
    worksheets = _worksheets(path)
    if sheet is not None:
        name = _find(list(worksheets), sheet)
        if name is None:
            raise InputError(f"{path} has no sheet {sheet!r}; its sheets are {listed(map(repr, worksheets))}")
        return name, _records(path, worksheets[name]), []
    sheets = {name: _records(path, worksheet) for name, worksheet in worksheets.items()}
    filled = [name for name, records in sheets.items() if records and not worksheets[name].is_hidden]
    tables = [name for name in filled if _has_table(sheets[name])] or filled
    if not tables:
        raise InputError(f"{path} is empty")
    if len(tables) > 1:
        raise InputError(
            f"{path} has tables on the sheets {listed(map(repr, tables))}; choose one with --sheet, or with sheet= "
            "in Python"
        )
    has_others = sum(map(bool, sheets.values())) > 1
    return tables[0], sheets[tables[0]], [f"Only the sheet {tables[0]!r} was read."] if has_others else []


def has_sheet(path: Path, sheet: str | int) -> bool:
    return _find(list(_worksheets(path)), sheet) is not None


def _worksheets(path: Path) -> dict[str, _Worksheet]:
    """Calamine opens more kinds of workbook, but only as the second choice.

    It gives an error cell as an empty one, and it reserves memory for all cells up to the farthest one.
    """
    content = read_bytes(path)
    with suppress(InputError), _reading(path):
        if worksheets := _by_openpyxl(content):
            return worksheets
    with _reading(path):
        return _by_calamine(content)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # It warns of the styles and charts that it skips.
            yield
    except Exception as error:  # A damaged file raises whatever the zip or XML parser raises.
        remedy = "save it again as .xlsx, without a password"
        raise InputError(f"cannot read {path} as a workbook ({error}); {remedy}") from error


def _by_openpyxl(content: bytes) -> dict[str, _Worksheet]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    worksheets = {}
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Otherwise every row is as wide as the widest.
        worksheets[sheet.title] = _Worksheet(sheet.sheet_state != "visible", partial(sheet.iter_rows, values_only=True))
    return worksheets


def _by_calamine(content: bytes) -> dict[str, _Worksheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def rows(name: str) -> Iterable[Sequence[object]]:
        return book.get_sheet_by_name(name).to_python(skip_empty_area=False)

    return {
        sheet.name: _Worksheet(sheet.visible != SheetVisibleEnum.Visible, partial(rows, sheet.name))
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    }


def _find(names: list[str], sheet: str | int) -> str | None:
    """A name comes before a number, since a sheet may be called "30"."""
    by_number = {str(number): name for number, name in enumerate(names, 1)}
    by_name = {name.strip().casefold(): name for name in names} if isinstance(sheet, str) else {}
    return (by_number | by_name).get(str(sheet).strip().casefold())


def _records(path: Path, worksheet: _Worksheet) -> Records:
    records = []
    with _reading(path):
        for line, values in enumerate(worksheet.rows(), 1):
            if values.count("") < len(values) and any(row := [_text(value) for value in values]):
                records.append((line, row))
    return records


def _text(value: object) -> str:
    is_day = isinstance(value, datetime.datetime) and value.time() == datetime.time()
    return f"{value:%Y-%m-%d}" if is_day else cell_text(value)


def _has_table(records: Records) -> bool:
    """Whether at least two rows have several cells, with a digit among them."""
    rows = [row for _, row in records if sum(map(bool, row)) > 1]
    return len(rows) > 1 and any(cell.lstrip("+-")[:1].isdigit() for row in rows for cell in row)
