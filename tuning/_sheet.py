"""A user's own design and responses, from a CSV file or a workbook."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lcaopt import InputError
from lcaopt._support.decimals import is_error, is_number, is_text
from lcaopt._support.wording import listed
from lcaopt._tables.headings import heading_key, means, name_key, split_statistic, statistic, without_unit
from lcaopt._tables.reader import read_sheet
from lcaopt._tables.sheets import Sheet, filled_down, without_units

_STORED = re.compile(r"P?(SNRA|MEAN|STDE|LSTD|FITS|RESI|SRES)\d+")  # by Minitab, always in capitals
_SYMBOL_LENGTH = 2  # in a level this short, as in "a" and "A", the letter case may be the whole difference


def read_experiment(
    path: Path,
    factors: Sequence[str],
    responses: Sequence[str],
    *,
    encoding: str | None = None,
    sheet: str | int | None = None,
    notes: list[str] | None = None,
) -> tuple[dict[str, list[Any]], np.ndarray]:
    """The design and the responses. Where they are not named, y1, y2, ... are responses and the rest are factors.

    A sentence for each thing that was guessed or left out is added to `notes`.
    """
    notes = [] if notes is None else notes
    table = read_sheet(path, [*factors, *responses], expected=_is_response, encoding=encoding, sheet=sheet)
    table = without_units(table)
    notes += table.notes
    named = {name.casefold() for name in factors}
    if len({name.casefold() for name in responses}) < len(responses):
        raise InputError(f"a response is named twice among {', '.join(responses)}; give each column once")
    responses = responses or _likely_responses(table, named)
    taken = {name.casefold() for name in responses}
    if both := named & taken:
        raise InputError(f"{min(both)} is named both as a factor and as a response")
    others = [name for name in table.columns if name and name.casefold() not in taken]
    table = _without_summaries(table, taken, notes)
    if not factors:
        factors = _likely_factors(table, others, notes)
    if not factors:
        raise InputError(f"{table.source} has no column for a factor beside its responses")
    _refuse_stray_row(table, factors)
    design = {str(name): _levels(table, name, notes) for name in factors}
    return design, np.column_stack([table.numbers(name, like=responses) for name in responses])


def _is_response(name: str) -> bool:
    return means(name, "response")


def _likely_responses(sheet: Sheet, factors: set[str]) -> list[str]:
    free = [name for name in sheet.columns if name.casefold() not in factors]
    responses = list(filter(_is_response, free))
    responses = [name for name in responses if name == without_unit(name)] or responses
    if not responses:
        raise InputError(
            f"{sheet.source} has no column named y, y1, y2, ... or response; name the responses among "
            f"{', '.join(sheet.columns)[:200]!r} with --responses"
        )
    return responses


def _without_summaries(sheet: Sheet, responses: set[str], notes: list[str]) -> Sheet:
    """The sheet without rows such as Mean, and without remarks at its foot. A level may be called "mean" too."""
    positions = [position for position, name in enumerate(sheet.columns) if name.casefold() not in responses]

    def is_summary(row: list[str], above: list[list[str]] | None = None) -> bool:
        """`above` is given for the last row only, where any label that no earlier row has is suspect."""
        labels = [position for position in positions if row[position] and is_text(row[position])]
        if len(labels) != 1:
            return False
        (position,) = labels
        label = row[position]
        is_numbered = means(sheet.columns[position], "row number", "experiment", "repeat")
        if is_numbered and any(map(is_number, sheet.cells(position))):
            return statistic(label) is not None or sum(map(bool, row)) == 1
        if all(row[other] for other in positions):
            return False
        if above is None:
            return statistic(label) in ("mean", "std") and any(map(is_number, sheet.cells(position)))
        is_new = all(other[position] != label for other in above)
        return is_new and (statistic(label) is not None or sum(map(bool, row)) == 1)

    kept = [row for row, cells in enumerate(sheet.rows) if not is_summary(cells)]
    while len(kept) > 1 and is_summary(sheet.rows[kept[-1]], sheet.rows[: kept[-1]]):
        kept.pop()
    if dropped := sorted(set(range(len(sheet.rows))) - set(kept)):
        lines = listed((str(sheet.lines[row]) for row in dropped), most=6)
        noun = "line" if len(dropped) == 1 else "lines"
        notes.append(f"Left out as summaries or remarks: {noun} {lines}.")
    return sheet.take(kept)


def _likely_factors(sheet: Sheet, columns: list[str], notes: list[str]) -> list[str]:
    """The columns that vary, except those that number the rows or were computed from the responses."""
    varying = [name for name in columns if _varies(sheet.texts(name))]
    texts = {name: [name_key(text) for text in filled_down(sheet.texts(name))] for name in varying}
    suspects = [name for name in varying if _may_be_no_factor(name, texts[name])]
    certain = [texts[name] for name in varying if name not in suspects]
    settings = len(set(zip(*certain, strict=True)))

    def is_factor(name: str) -> bool:
        if len(set(texts[name])) == 1 or _STORED.fullmatch(name) or _numbers_repeats(name, texts[name]):
            return False
        if means(name, "counter") and len(set(texts[name])) >= settings:
            return False  # whereas a row may be a place in a field
        others = [other for other in varying if other != name and not means(other, "counter", "row number")]
        rivals = certain or [texts[other] for other in others]
        return all(_are_crossed(texts[name], other) for other in rivals)

    left_out = [name for name in suspects if not is_factor(name)]
    factors = [name for name in varying if name not in left_out]
    for position, name in enumerate(sheet.columns):
        if not name and any(sheet.cells(position)):
            left_out.append(f"column {position + 1}, which has no name")
    if left_out:
        notes.append(f"Not taken as factors: {listed(left_out)}; to choose the factors, use --factors.")
    return factors


def _varies(texts: list[str]) -> bool:
    """Whether a column has several levels. One cell that is merged over all the rows is a single level."""
    return len(set(texts)) > 1 and any(texts[1:])


def _numbers_repeats(name: str, texts: list[str]) -> bool:
    return means(name, "repeat") and set(texts) == set(_counting(len(set(texts))))


def _counting(last: int) -> list[str]:
    return [str(number) for number in range(1, last + 1)]


def _may_be_no_factor(name: str, texts: list[str]) -> bool:
    if name == "#" or texts == _counting(len(texts)) or _numbers_repeats(name, texts):
        return True
    is_letter = len(heading_key(name)) == 1  # factors are often called H, N, P or S
    is_computed = {statistic(name), split_statistic(name)[1]} & {"mean", "std"}
    return not is_letter and bool(is_computed or means(name, "row number", "experiment", "by-product", "remark"))


def _are_crossed(first: list[str], second: list[str]) -> bool:
    """Whether every level of one column meets every level of the other, as those of two factors do."""
    return len(set(zip(first, second, strict=True))) == len(set(first)) * len(set(second))


def _refuse_stray_row(sheet: Sheet, factors: Sequence[str]) -> None:
    """Repeats under merged cells have no levels of their own. A lone row without levels could also be a mean."""
    columns = [sheet.texts(name) for name in factors]
    bare = [row for row, levels in enumerate(zip(*columns, strict=True)) if not any(levels)]
    if bare and 2 * len(bare) < len(sheet.rows) and bare[0] == len(sheet.rows) - len(bare):
        raise sheet.error(bare[0], "the row has no levels; fill them in, or delete the row if it is not an experiment")


def _levels(sheet: Sheet, column: str, notes: list[str]) -> list[Any]:
    """Numbers if the whole column is numbers; else the text as it stands, which names a level just as well."""
    written = sheet.texts(column)
    for row, cell in enumerate(written):
        if is_error(cell):
            raise sheet.error(row, f"{column} is the error {cell}; fill in its level")
    if not written[0]:
        raise sheet.error(0, f"{column} is empty; fill in its level, or name the factors with --factors")
    if "" in written:
        row = written.index("")
        if _is_balanced(written) or len(set(written)) == 2:
            raise sheet.error(row, f"{column} is empty, which may be a level or a merged cell; fill in its level")
        line = sheet.lines[row]
        notes.append(f"An empty cell of {column}, as on line {line}, is taken to be merged with the one above.")
    cells = filled_down(written)
    try:
        numbers = sheet.parse([(row, column, cell) for row, cell in enumerate(cells)])
    except InputError:
        numbers = np.array([np.nan])
    if not np.isfinite(numbers).all():
        if suspects := [cell for cell in cells if statistic(cell) in ("mean", "std")]:
            notes.append(f"{suspects[0]} is taken to be a level of {column}; if its rows are summaries, delete them.")
        return _one_spelling(column, [unicodedata.normalize("NFC", str(cell)) for cell in cells], notes)
    return [int(number) if number.is_integer() else number for number in numbers.tolist()]


def _one_spelling(column: str, levels: list[str], notes: list[str]) -> list[str]:
    """Levels that differ only in letter case are one, unless the design is balanced in a way that needs them apart."""
    first: dict[str, str] = {}
    merged = [first.setdefault(name_key(level), level) for level in levels]
    if merged == levels:
        return levels
    pairs = listed(dict.fromkeys(f"{new} / {old}" for old, new in zip(levels, merged, strict=True) if old != new))
    are_symbols = all(len(level) <= _SYMBOL_LENGTH for level in levels)
    if _is_balanced(levels) and (are_symbols or len(first) == 1 or not _is_balanced(merged)):
        notes.append(f"The levels {pairs} of {column} differ only in spelling, and are kept apart.")
        return levels
    notes.append(f"The levels {pairs} of {column} differ only in spelling, and are taken to be the same.")
    return merged


def _is_balanced(levels: list[str]) -> bool:
    return len(set(Counter(levels).values())) == 1
