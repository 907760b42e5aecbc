"""The header of a table of results: where it stands, and what its levels say about each column."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from lcaopt._support.decimals import is_missing
from lcaopt._support.wording import listed
from lcaopt._tables.grids import Grid, find_header
from lcaopt._tables.headings import Name, are_statistics, may_be_name, means, mostly_mean, role_of, statistic, tidy
from lcaopt._tables.levels import find_levels, has_numbers
from lcaopt._tables.pivots import Pivot, read_pivot
from lcaopt._tables.reader import read_frame
from lcaopt._tables.sheets import Sheet, filled_down, padded, without_units
from lcaopt.benchmark._importing.printed import holds_result

REQUIRED = ("problem", "algorithm", "run", "best")
_WHOLE = re.compile(r"\d+([.,]0+)?")


class Headed(NamedTuple):
    table: Sheet
    groups: list[str]
    """For each column, the name of its group. That is empty unless two levels of the header remain."""
    is_stacked: bool
    """Whether levels of the header have become columns, so that each line has given several rows."""


def has_own_names(header: list[str]) -> bool:
    return set(REQUIRED) <= {name.casefold() for name in header}


def read_headed(given: Path | pd.DataFrame, encoding: str | None, sheet: str | int | None) -> Headed:
    if isinstance(given, pd.DataFrame):
        pivot = read_frame(given, "the pandas table")
    else:
        grid, position = find_header(given, _merit, encoding, sheet)
        pivot = read_pivot(grid, _header_rows(grid, position))
    pivot = pivot.without_margins()
    n_lines = len(pivot.sheet.rows)
    pivot = _with_two_levels(pivot)
    names, groups = _names_and_groups(pivot)
    table = without_units(replace(pivot.sheet, columns=names), holds_result)
    roles = [role_of(name) for name in names]
    names = [Name(name) if _heads_results(table, roles, position) else name for position, name in enumerate(names)]
    return Headed(_with_runs_unmerged(replace(table, columns=names)), groups, len(pivot.sheet.rows) > n_lines)


def _with_two_levels(pivot: Pivot) -> Pivot:
    """The table with at most two levels, of which the lower holds the statistics if there are any."""
    for level in reversed(range(len(pivot.names))):
        if pivot.names[level] and not are_statistics(pivot.level(level)):
            pivot = pivot.stack(level, values="best")
    for level in reversed(range(len(pivot.names))):
        if len(pivot.names) > 1 and (measure := _measure(pivot, level)):
            if others := [label for label in pivot.level(level) if label != measure]:
                note = f"The results are those under {measure}, and not those under {listed(others, most=8)}."
                pivot = replace(pivot, sheet=pivot.sheet.noting(note))
            pivot = pivot.select(level, measure)
    order = sorted(range(len(pivot.names)), key=lambda level: _rank(pivot.level(level)))
    labels = [tuple(own[level] for level in order) if own else () for own in pivot.labels]
    pivot = Pivot(pivot.sheet, tuple(pivot.names[level] for level in order), labels)
    while len(pivot.names) > 2:
        pivot = pivot.stack(0)
    return pivot


def _rank(labels: list[str]) -> int:
    """The place of a level: names come first, then the numbers of runs, and then statistics."""
    if are_statistics(labels):
        return 2
    return int(mostly_mean(labels, "a run") and len(labels) > 1 and min(labels) in ("0", "1"))


def _measure(pivot: Pivot, level: int) -> str | None:
    """If a level says what was measured, such as best and time, the label of the results."""
    labels = pivot.level(level)
    if _rank(labels):
        return None
    sheet = pivot.sheet
    plain = [(name, sheet.cells(place)) for place, name in enumerate(sheet.columns) if not pivot.labels[place]]
    n_columns = sum(role_of(name) in ("problem", "algorithm") or not (name or has_numbers(own)) for name, own in plain)
    n_levels = sum(not _rank(pivot.level(each)) for each in range(len(pivot.names)))
    is_spare = n_columns + n_levels > 2  # One names the problems, and one the algorithms.
    names = list(filter(may_be_name, labels))
    best = [label for label in labels if role_of(label) == "best"]
    if len(best) > 1:
        best = [label for label in best if label.casefold() == "best"]
    if len(best) == 1 and (is_spare or not names):
        return best[0]
    return names[0] if is_spare and len(names) == 1 and not mostly_mean(names, "a problem", "an algorithm") else None


def _names_and_groups(pivot: Pivot) -> tuple[list[str], list[str]]:
    """The heading of each column, and the label above it if that says more."""
    lowest = [labels[-1] for labels in pivot.labels if labels]
    names = []
    groups = []
    for heading, labels in zip(pivot.sheet.columns, pivot.labels, strict=True):
        group, name = ("", "", *labels)[-2:] if labels else ("", tidy(heading))
        if role_of(group) == "run" and statistic(name):
            group = Name(group)
        if role_of(name) == "run" and labels and lowest.count(name) > 1:
            name = Name(name)
        is_alone = role_of(name) in ("problem", "algorithm", "run")
        adds_nothing = role_of(group) or (lowest.count(name) == 1 and not statistic(name) and not name.isdigit())
        names.append(name)
        groups.append("" if is_alone or adds_nothing else group)
    return names, groups


def _with_runs_unmerged(table: Sheet) -> Sheet:
    """A run's number or a statistic is merged over its rows if it stands to the left of their names."""
    roles = [role_of(name) for name in table.columns]
    names = [position for position, role in enumerate(roles) if role in ("problem", "algorithm")]
    rows = [list(row) for row in table.rows]
    for outer in range(max(names, default=0)):
        if roles[outer] == "run" or are_statistics(list(set(table.cells(outer)) - {""})):
            for above, row in pairwise(rows):
                if not row[outer] and any(row[name] and not statistic(row[name]) for name in names if name > outer):
                    row[outer] = above[outer]
    return replace(table, rows=rows)


def _heads_results(table: Sheet, roles: list[str | None], position: int) -> bool:
    """Whether a heading such as RUN or Heuristic stands above numbers that cannot be labels."""
    if roles[position] not in ("run", "algorithm") or "best" in roles:
        return False
    cells = [cell for cell in table.cells(position) if not is_missing(cell)]
    if not all(map(holds_result, cells)):
        return False
    if roles[position] == "run" and "algorithm" not in roles and not all(map(_WHOLE.fullmatch, cells)):
        return True
    problems = filled_down(table.cells(roles.index("problem"))) if "problem" in roles else []
    return len(set(problems)) == len(table.rows) and len(set(cells)) > 1


def _merit(row: list[str]) -> tuple[int, ...]:
    """How much a row looks like the header: first by its known headings, then by having only names, then by length."""
    if has_own_names(row):
        return (len(REQUIRED) + 1,)
    filled = [cell for cell in row if cell]
    names = [cell for cell in filled if not holds_result(cell)]
    has_numbers = len(names) < len(filled)
    roles = set(map(role_of, names)) & {"problem", "algorithm", "run"}
    has_values = not has_numbers and any(role_of(name) == "best" or statistic(name) == "mean" for name in names)
    is_pivot = means(row[0], "corner of a pivot table")
    known_headings = len(roles) + has_values + is_pivot if len(filled) > 1 or not row[0] else 0
    has_only_names = not has_numbers and len(names) > 1
    return known_headings, has_only_names, len(names)


def _header_rows(grid: Grid, position: int) -> range:
    if levels := find_levels(grid):
        return levels
    row = grid.records[position][1]
    if not has_own_names(row):
        if position > 0 and _are_two_tiers(grid.records[position - 1][1], row):
            return range(position - 1, position + 1)
        if position + 2 < len(grid.records) and _are_two_tiers(row, grid.records[position + 1][1]):
            return range(position, position + 2)
    return range(position, position + 1)


def _are_two_tiers(upper: list[str], lower: list[str]) -> bool:
    """Whether the upper row names groups of the columns that the lower row names."""
    width = max(len(upper), len(lower))
    pairs = list(zip(padded(upper, width), padded(lower, width), strict=True))
    numbers = [cell for cell in lower if holds_result(cell)]
    number_runs = numbers[:2] == ["1", "2"] and all(map(str.isdigit, numbers))
    if (numbers and not number_runs) or not any(upper[1:]):
        return False
    labels = [(above, below) for above, below in pairs if role_of(above) in ("problem", "run")]
    if numbers and any(role_of(above) == "problem" and below for above, below in labels):
        return False
    spans = any(below and not above for above, below in pairs[1:])
    if spans and any(not below for _, below in labels):
        return True
    names = [below for below in lower if below]
    if len(set(names)) == len(names):
        return False
    groups = [above for above in upper if above]
    has_means = any(statistic(name) == "mean" for name in names)
    return has_means or ((spans or len(set(groups)) < len(groups)) and len(groups) > 1)
