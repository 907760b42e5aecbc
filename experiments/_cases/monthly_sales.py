"""Reading a company's table of monthly sales."""

import re
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lcaopt import InputError
from lcaopt._support.wording import counted
from lcaopt._tables.headings import heading_key
from lcaopt._tables.reader import read_sheet
from lcaopt._tables.sheets import Sheet, without_units

_HEADINGS = {
    "sales": r"(monthly )?(sales|demand|quantity|qty|volume|sold|units|sets)( sold| sales| volume)?|sales units",
    "month": r"month( no| number)?|date|period|time|t",
    "year": r"year",
    "price": r"(unit |sale |sales |selling )?price",
    "warranty": r"(base )?warranty( months)?",
}
_TOTAL = re.compile(r"(grand )?(total|sum|average|mean)", re.IGNORECASE)
_LAST_MONTH = 1200


class Sales(NamedTuple):
    """By month since the launch. `prices` and `warranties` are None if the table has no such column."""

    source: str
    months: np.ndarray
    sets: np.ndarray
    prices: np.ndarray | None
    warranties: np.ndarray | None
    notes: list[str]


def read_sales(path: Path, encoding: str | None) -> Sales:
    sheet = read_sheet(path, expected=_meaning, encoding=encoding)
    columns = _columns(sheet)
    if not sheet.rows:
        raise InputError(f"{sheet.source} has no rows of sales")
    has_label = "month" in columns and re.search(r"\d", sheet.texts(columns["month"])[0])  # so it is no row of units
    sheet = _without_totals(sheet if has_label else without_units(sheet))
    months, note = _months(sheet, columns)
    numbers = {name: sheet.numbers(columns[name]) for name in ("sales", "price", "warranty") if name in columns}
    is_known = ~np.isnan(numbers["sales"])
    for name, values in numbers.items():
        for row in np.flatnonzero(is_known & ~((values >= 0) & (values < np.inf)))[:1]:
            raise sheet.error(row, f"{columns[name]} is {sheet.texts(columns[name])[row]!r}; it must be 0 or more")
    notes = [*sheet.notes, *note]
    if not is_known.all():
        notes.append(f"The sales of {counted((~is_known).sum(), 'month')} are missing, and the fit leaves them out.")
    rows = np.flatnonzero(is_known)[np.argsort(months[is_known])]
    prices, warranties = (numbers[name][rows] if name in numbers else None for name in ("price", "warranty"))
    return Sales(sheet.source, months[rows], numbers["sales"][rows], prices, warranties, notes)


def _meaning(heading: str) -> str | None:
    return next((name for name, words in _HEADINGS.items() if re.fullmatch(words, heading_key(heading))), None)


def _columns(sheet: Sheet) -> dict[str, str]:
    columns: dict[str, str] = {}
    for heading in sheet.columns:
        if (meaning := _meaning(heading)) in columns:
            raise InputError(
                f"{sheet.source} has both {columns[meaning]!r} and {heading!r}, and either could be the {meaning}; "
                "rename or remove one"
            )
        if meaning:
            columns[meaning] = heading
    if "sales" not in columns:
        raise InputError(
            f"{sheet.source} needs a column named sales, with the sets sold in each month; it has "
            f"{', '.join(sheet.columns)[:200]!r}"
        )
    return columns


def _without_totals(sheet: Sheet) -> Sheet:
    totals = [row for row, cells in enumerate(sheet.rows) if any(_TOTAL.fullmatch(cell.strip(": ")) for cell in cells)]
    notes = [f"Line {sheet.lines[row]} is a summary, and is left out." for row in totals]
    return sheet.take(row for row in range(len(sheet.rows)) if row not in totals).noting(*notes)


def _months(sheet: Sheet, columns: dict[str, str]) -> tuple[np.ndarray, list[str]]:
    if "month" not in columns:
        others = [heading for heading in sheet.columns if heading and heading not in columns.values()]
        ignored = f" It ignores {', '.join(others)}." if others else ""
        return np.arange(1.0, len(sheet.rows) + 1), [
            f"With no column named month, the rows count from month 1.{ignored}"
        ]
    texts = sheet.texts(columns["month"])
    are_numbers = all(re.fullmatch(r"\d{1,4}([.,]0*)?", text) for text in texts)
    months = sheet.numbers(columns["month"]) if are_numbers else _calendar_months(sheet, texts)
    if "year" in columns:
        months = 12 * sheet.numbers(columns["year"]) + (months - 1) % 12 + 1
    notes = []
    if not are_numbers or "year" in columns or months.min() == 0:
        notes.append(f"Line {sheet.lines[months.argmin()]} is taken as month 1, the first after the launch.")
        months = months - months.min() + 1
    for row in range(len(months)):
        if not months[row] <= _LAST_MONTH:
            raise sheet.error(
                row, f"the month is {texts[row]!r}; count the months from 1, or give dates such as 2025-03"
            )
        if months[row] in months[:row]:
            raise sheet.error(row, f"the month {texts[row]!r} stands twice; give one row for each month, with its year")
    return months, notes


def _calendar_months(sheet: Sheet, texts: list[str]) -> np.ndarray:
    """Of the ways to read the dates, only one gives each row its own month."""
    by_pattern = [[_month_of(text, pattern) for text in texts] for pattern in _date_patterns()]
    readings = [
        (len(set(months)) < len(months), np.ptp(months), np.array(months)) for months in by_pattern if all(months)
    ]
    if not readings:
        row = max(months.index(0.0) for months in by_pattern)
        raise sheet.error(row, f"the month is {texts[row]!r}; all must be numbers from 1, or dates such as 2025-03")
    return min(readings, key=lambda reading: reading[:2])[2]


def _month_of(text: str, pattern: str) -> float:
    """Counted from the year 0, or 0 if it does not fit. Five digits are a spreadsheet's count of days."""
    try:
        if re.fullmatch(r"\d{5}", text):
            date = datetime(1899, 12, 30) + timedelta(days=int(text))
        else:
            date = datetime.strptime(re.sub(r"[ T]00:00(:00)?$", "", text), pattern)
    except ValueError:
        return 0.0
    return 12.0 * date.year + date.month


def _date_patterns() -> list[str]:
    """`strptime` reads the names of months in English, unless a program has set a locale."""
    orders = ["Ym", "Ymd", "mY", "dmY", "mdY", "dmy", "mdy", "bY", "by", "BY", "Yb", "dbY", "dby", "dBY"]
    joined = [mark.join(f"%{letter}" for letter in order) for order in orders for mark in "-/. "]
    return [*joined, "%Y%m", "%b %d, %Y", "%B %d, %Y", "%b", "%B"]
