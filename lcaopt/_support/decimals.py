"""Numbers as people write them: with a decimal point or a decimal comma, and perhaps with marks between thousands."""

import math
import re
from collections.abc import Iterable
from numbers import Integral, Real

from lcaopt._support.checks import InputError

PLAIN_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)", re.IGNORECASE | re.ASCII)
COMMA_NUMBER = re.compile(r"[+-]?\d+,\d+(?:[eE][+-]?\d+)?")
_MISSING = {"", "-", "\N{EN DASH}", "\N{EM DASH}", "nan", "na", "n/a", "<na>", "null", "none", "*"}  # Minitab writes *.
_ERROR = re.compile(  # Most errors end in ! or ?, in any language of Excel. LibreOffice also numbers them.
    r"#[^\s#]+[!?]|#(n/?[adv]|n/b|i/t|н/д|getting_data)|err:\d{3}", re.IGNORECASE
)
_GROUPING = re.compile("(?<=\\d)[ '\u2019\u00a0\u2009\u202f](?=\\d{3}(?!\\d))")


class StoredNumber(str):
    """The text of a cell that a workbook holds as a number. Its point is a decimal point, whatever the others have."""


def cell_text(value: object) -> str:
    """The text of a value that a workbook or a pandas table holds."""
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, int | float | Real):
        return str(value).strip()
    return StoredNumber(str(int(value)) if isinstance(value, Integral) else repr(float(value)).removesuffix(".0"))


def is_error(cell: str) -> bool:
    """Whether a cell holds a spreadsheet's error value, such as #DIV/0! or #REF!."""
    return bool(_ERROR.fullmatch(cell))


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or holds an error value or a sign such as NA."""
    return cell.lower() in _MISSING or is_error(cell)


def cell_number(cell: str, mark: str) -> float | None:
    """The number in a cell: NaN for an empty cell, NA or the like, and None for any other text."""
    if isinstance(cell, StoredNumber):
        return float(cell)
    plain = _GROUPING.sub("", cell).replace("\N{MINUS SIGN}", "-")
    return math.nan if is_missing(plain) else read_number(plain, mark)


def is_text(cell: str) -> bool:
    """Whether a cell holds something that is neither a number nor a sign for a missing one."""
    return all(cell_number(cell, mark) is None for mark in ".,")


def is_number(cell: str) -> bool:
    return not is_missing(cell) and not is_text(cell)


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark of the first cell that makes sense under one mark only."""
    for cell in cells:
        fits_point = cell_number(cell, ".") is not None
        fits_comma = cell_number(cell, ",") is not None
        if fits_point != fits_comma:
            return "." if fits_point else ","
    return None


def doubt_about_list(text: str) -> str:
    """What is wrong with a list such as "0,2, 1,5", whose spacing suggests decimal commas. Empty for any other."""
    items = re.split(r"\s*,\s+|\s+,|\s*;\s*", text.strip().rstrip(","))
    has_pairs = any(COMMA_NUMBER.fullmatch(item) for item in items)
    others_are_whole = all(COMMA_NUMBER.fullmatch(item) or re.fullmatch(r"[+-]?\d+", item) for item in items)
    if len(items) < 2 or not has_pairs or not others_are_whole:
        return ""
    as_decimals = ", ".join(item.replace(",", ".") for item in items)
    as_whole = ", ".join(item.replace(",", ", ") for item in items)
    return f"is ambiguous, since some of its commas may be decimal commas; write [{as_decimals}] or [{as_whole}]"


def read_number(text: str, mark: str) -> float | None:
    """The number that `text` is when `mark` is the decimal mark, or None if it is not a number."""
    plain = _plain(text, mark)
    if plain is None or not PLAIN_NUMBER.fullmatch(plain):
        return None
    return float(plain)


def with_decimal_point(text: str) -> str:
    """Turn "0,5" into "0.5", and refuse "1,500". Any other text is returned as it is."""
    number = text.strip()
    if not COMMA_NUMBER.fullmatch(number):
        return text
    as_decimals = _plain(number, mark=",")
    as_thousands = _plain(number, mark=".")
    if as_thousands is not None:
        raise InputError(f"{number} can be read in two ways; write {as_thousands} or {as_decimals}")
    return as_decimals or text


def _plain(text: str, mark: str) -> str | None:
    """`text` with a point for `mark`, and without the other mark. None if that one does not separate thousands."""
    separator = "," if mark == "." else "."
    in_thousands = rf"[+-]?[1-9]\d{{0,2}}([{separator}]\d{{3}})+([{mark}]\d*)?"
    if separator in text and not re.fullmatch(in_thousands, text):
        return None
    return text.replace(separator, "").replace(mark, ".")
