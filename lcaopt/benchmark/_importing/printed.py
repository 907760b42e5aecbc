"""A result as papers print it, such as "1.2e-3 ± 4e-4 (+)"."""

import re
from typing import NamedTuple

from lcaopt._support.decimals import is_number, is_text

_SIGNS = "+\\-=≈~<>*†‡§↑↓"
_MARK = rf"[{_SIGNS}]+|[(\[]\s*[{_SIGNS}]+\s*[)\]]"
_NUMBER = r"[+-]?[\d.,](?:[\d.,']| (?=\d{3}(?!\d)))*(?:[eE][+-]?\d+)?"
_PRINTED = re.compile(
    rf"(?P<mean>{_NUMBER})\s*(?:{_MARK})?\s*"
    rf"(?:±\s*(?P<after>{_NUMBER})(?:\s*\(\d+\))?|[(\[]\s*±?\s*(?P<within>{_NUMBER})\s*[)\]])?\s*(?:{_MARK})?"
)
_ALONE = re.compile(rf"(?:±\s*({_NUMBER})|\(\s*±?\s*({_NUMBER})\s*\))\s*(?:{_MARK})?")
_PLAIN = str.maketrans("\N{MINUS SIGN}\N{EN DASH}⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹", "---+0123456789")
_POWER = re.compile(
    r"(?<=[\d)])\s*(?:[eE]|[x\N{MULTIPLICATION SIGN}·*]\s*10(?=[\^+\-⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹])\^?)\s*([+\-⁻⁺]?)\s*"
)
_SHARED_POWER = re.compile(r"^\(\s*([+-]?[\d.,]+)\s*±\s*([\d.,]+)\s*\)(e[+-]?\d+)")

_BESIDE = r"\s*(±|\+/?-|[(\[])\s*"
_OTHER_PAIR = re.compile(
    rf"{_BESIDE}(sem?|s\.e|(std\.?|standard) ?err(or)?|(\d+ ?% ?)?ci|var|variance|iqr|mad|range)\b"
    rf"|\b(mean|average|avg){_BESIDE}(rank|best|worst|median)\b"
    rf"|(?<!mean )(?<!average )\b(best|worst|min|max|median){_BESIDE}(mean|average|avg|sd|std|worst)\b(?!{_BESIDE})",
    re.IGNORECASE,
)


class Printed(NamedTuple):
    value: str
    deviation: str = ""
    is_bracketed: bool = False


def split_printed(cell: str) -> Printed:
    """The texts of a cell's mean and deviation, without marks. A cell of any other kind is all value."""
    if not is_text(cell):
        return Printed(cell)
    match = _PRINTED.fullmatch(_plain(cell))
    if not match:
        return Printed(cell)
    return Printed(match["mean"], match["after"] or match["within"] or "", bool(match["within"]))


def lone_deviation(cell: str) -> str:
    """The number in "(0.4)" or "± 0.4", as it stands below a mean. Empty for any other cell."""
    match = _ALONE.fullmatch(_plain(cell))
    return (match[1] or match[2]) if match else ""


def holds_result(cell: str) -> bool:
    return is_number(split_printed(cell).value) or bool(lone_deviation(cell))


def names_other_pair(caption: str) -> bool:
    """Whether a caption, such as "Mean ± SE" or "Best (Avg)", names two numbers that are not a mean and a deviation."""
    return bool(_OTHER_PAIR.search(caption))


def _plain(cell: str) -> str:
    text = re.sub(r"\+/?-(?=\s*[\d.,])|\\pm", "±", re.sub("[\N{MINUS SIGN}\N{EN DASH}]", "-", " ".join(cell.split())))
    text = _POWER.sub(r"e\1", text)
    text = re.sub("(?<=e)[⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda power: power[0].translate(_PLAIN), text)
    return _SHARED_POWER.sub(r"\1\3 ± \2\3", text)
