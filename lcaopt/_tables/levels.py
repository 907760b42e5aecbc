"""Where a header of several levels stands, as pandas writes it for a pivot table or for `groupby().agg()`.

Each level has a row. Its labels are repeated in a CSV file, and merged in a workbook. The name of a level, if it has
one, stands to the left of its labels. A last row may give the names of the index, and nothing else.
"""

import re
from itertools import pairwise

from lcaopt._support.decimals import is_error
from lcaopt._tables.grids import HEAD, Grid, trimmed
from lcaopt._tables.headings import means, mostly_mean, role_of, statistic
from lcaopt._tables.sheets import padded

Rows = list[list[str]]

_MOST_LEVELS = 6
_STARTS_WITH_NUMBER = re.compile(  # The labels 25%, 10D and 2-opt do not.
    r"[(\[±+\N{MINUS SIGN}\N{EN DASH}\s-]*+(?>[.,]?\d[\d.,]*(e[+-]?\d+)?)(?![^\W\d]|%$|-[^\W\d])", re.IGNORECASE
)


def find_levels(grid: Grid) -> range | None:
    """The records that make a header of several levels, or None if the table has no such header."""
    rows = [trimmed(row) for _, row in grid.records]
    for start in range(min(HEAD, len(rows) - 2)):
        if stop := _stop_by_index_names(rows, start) or _stop_by_repeats(rows, start):
            return range(start, stop)
        if sum(has_numbers([cell]) for cell in rows[start]) > 1:  # The rows of data have begun.
            break
    return None


def has_index_names(header: Rows) -> bool:
    """Whether the last row of a header names the index. The labels of all levels begin where its names end."""
    *levels, names = map(trimmed, header)
    count = len(names)
    are_labelled = all(len(level) > count and level[count] and sum(map(bool, level[:count])) <= 1 for level in levels)
    return are_labelled and not has_numbers(names)


def unmerged(levels: Rows) -> list[tuple[str, ...]]:
    """The labels of each column. A merged label goes on to the right, until a label of a higher level begins."""
    width = max(map(len, levels))
    columns: list[tuple[str, ...]] = []
    for labels in zip(*(padded(level, width) for level in levels), strict=True):
        first = next((level for level, label in enumerate(labels) if label), 0)
        is_merged = bool(columns) and bool(columns[-1][-1])
        columns.append(columns[-1][:first] + labels[first:] if is_merged else labels)
    return columns


def names_an_axis(label: str) -> bool:
    """Whether a label says what the labels beside it or below it are."""
    is_role = role_of(label) in ("problem", "algorithm", "run", "dimension")
    return len(label) > 1 and (is_role or means(label, "seed", "job", "machine", "city", "origin", "destination"))


def has_numbers(cells: list[str]) -> bool:
    """Whether any cell begins with a number, as "1.2 ± 0.3" does, or holds an error in the place of one."""
    return any(_STARTS_WITH_NUMBER.match(cell) or is_error(cell) for cell in cells)


def _stop_by_index_names(rows: Rows, start: int) -> int | None:
    """The end of a header that begins at `start`, and whose last row names the index."""
    stops = range(start + 2, min(start + _MOST_LEVELS + 2, len(rows)))
    stop = next((stop for stop in stops if has_index_names(rows[start:stop])), None)
    if stop is None:
        return None
    *levels, names = rows[start:stop]
    count = len(names)
    is_known = any(map(names_an_axis, names))
    are_named = [names_an_axis("".join(level[:count])) for level in levels]
    if len(levels) == 1:
        return stop if is_known and are_named[0] else None
    is_title = len(levels[0]) == count + 1 < len(levels[-1]) and any(levels[0][:count]) and not are_named[0]
    if is_title or (not is_known and _heads_section(levels, names, rows[stop:])):
        return None
    labels = [level[count:] for level in levels]
    for level, own in enumerate(labels):
        is_grouped = level == 0 or _are_grouped(labels[:level], own)
        is_unnamed = level > 0 and not any(levels[level][:count])
        if has_numbers(own) and not are_named[level] and not (is_grouped and (is_known or is_unnamed)):
            return None  # This is a row of data.
    return stop


def _heads_section(levels: Rows, row: list[str], body: Rows) -> bool:
    """Whether a row without numbers heads some of the rows below it, as "Unimodal" does, and not the index."""
    has_more = any(len(other) == len(row) and not has_numbers(other) for other in body[:-1])
    has_heading = any(role_of(level[0]) == "problem" for level in levels)
    return has_more or (has_heading and mostly_mean((other[0] for other in body), "a problem"))


def _stop_by_repeats(rows: Rows, start: int) -> int | None:
    """The end of a header that begins at `start`, and whose rows together tell the columns apart."""
    stop = start
    while stop < min(start + _MOST_LEVELS, len(rows) - 1) and _may_be_level(rows[stop]):
        stop += 1
    levels = rows[start:stop]
    if len(levels) < 2 or not all(any(level[1:]) for level in levels) or not has_numbers(rows[stop][1:]):
        return None
    if sum(map(bool, levels[0][1:])) == 1 and not _names_values(levels[0][-1]):
        return None  # A title says nothing about any one column.
    columns = [labels for labels in unmerged(levels) if all(labels)]
    if len(columns) < 2 or len(set(columns)) < len(columns):
        return None
    has_units = len({labels[:-1] for labels in columns}) == len(columns) and not _names_values(columns[-1][-1])
    is_merged = not levels[0][0] and (len(levels) > 2 or _names_values(levels[0][-1]))
    return stop if not has_units and (is_merged or any(has_repeats(level[1:]) for level in levels)) else None


def _names_values(label: str) -> bool:
    return label.isalpha() and (role_of(label) == "best" or statistic(label) == "mean")


def _are_grouped(levels: Rows, below: list[str]) -> bool:
    """Whether neighbours in the row `below` share all the labels above them."""
    columns = [labels for labels in unmerged([*levels, below]) if all(labels)]
    return any(left[:-1] == right[:-1] for left, right in pairwise(columns))


def _may_be_level(row: list[str]) -> bool:
    """Whole numbers may be labels if they follow the name of their level, as in "run, 1, 2, 1, 2", or no name."""
    numbers = [cell for cell in row if has_numbers([cell])]
    words = [cell for cell in row[:2] if cell and cell not in numbers]
    is_named = names_an_axis(words[0]) if words else not row[0]
    return not numbers or (is_named and all(map(str.isdecimal, numbers)))


def has_repeats(row: list[str]) -> bool:
    labels = list(filter(None, row))
    return len(set(labels)) < len(labels)
