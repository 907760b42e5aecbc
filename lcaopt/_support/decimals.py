"""Numbers as people write them: with a decimal point or a decimal comma, and perhaps with marks between thousands."""

import re

from lcaopt._support.checks import InputError

PLAIN_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)", re.IGNORECASE | re.ASCII)
COMMA_NUMBER = re.compile(r"[+-]?\d+,\d+(?:[eE][+-]?\d+)?")


def read_number(text: str, mark: str) -> float | None:
    """The number that `text` is when `mark` is the decimal mark, or None if it is no number."""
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
