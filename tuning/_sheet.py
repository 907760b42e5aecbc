"""A user's own design and responses, from a CSV file."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lcaopt import InputError
from lcaopt._support.sheets import Sheet, read_sheet

RESPONSE = re.compile(r"(y|response)[\s_.-]*\d*", re.IGNORECASE)
COUNTER = re.compile(r"(#|no\.?|id|row|run|trial|experiment)", re.IGNORECASE)


def read_experiment(
    path: Path, factors: Sequence[str], responses: Sequence[str]
) -> tuple[dict[str, list[Any]], np.ndarray]:
    """The design and the responses. Where they are not named, y1, y2, ... are responses and the rest are factors."""
    sheet = read_sheet(path, required=[*factors, *responses])
    named = {name.casefold() for name in factors}
    if not responses:
        responses = [name for name in sheet.columns if RESPONSE.fullmatch(name) and name.casefold() not in named]
    if not responses:
        raise InputError(
            f"{path} has no column named y, y1, y2, ... or response; name the responses among "
            f"{', '.join(sheet.columns)[:200]!r} with --responses"
        )
    taken = {name.casefold() for name in responses}
    if both := named & taken:
        raise InputError(f"{min(both)} is named both as a factor and as a response")
    if not factors:
        factors = _likely_factors(sheet, [name for name in sheet.columns if name.casefold() not in taken])
    if not factors:
        raise InputError(f"{path} has no column for a factor beside its responses")
    design = {name: _levels(sheet, name) for name in factors}
    return design, np.column_stack([sheet.numbers(name) for name in responses])


def _likely_factors(sheet: Sheet, columns: list[str]) -> list[str]:
    """The columns that vary, but for one that only numbers the rows."""
    texts = {name: sheet.texts(name) for name in columns if name and len(set(sheet.texts(name))) > 1}
    certain_factors = [own for name, own in texts.items() if not COUNTER.fullmatch(name)]
    settings = len(set(zip(*certain_factors, strict=True)))
    counters = {name for name, own in texts.items() if COUNTER.fullmatch(name) and len(set(own)) >= settings}
    return [name for name in texts if name not in counters]


def _levels(sheet: Sheet, column: str) -> list[Any]:
    """Numbers if the whole column is numbers; else the text as it stands, which names a level just as well."""
    texts = [unicodedata.normalize("NFC", text) for text in sheet.texts(column)]
    if "" in texts:
        raise sheet.error(texts.index(""), f"{column} is empty; fill in its level, or name the factors with --factors")
    try:
        numbers = sheet.numbers(column)
    except InputError:
        return texts
    if not np.isfinite(numbers).all():
        return texts
    return [int(number) if number.is_integer() else number for number in numbers.tolist()]
