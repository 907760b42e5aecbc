"""The header of a table of results: where it stands, and the words by which its columns are known."""

import re
from dataclasses import replace
from pathlib import Path

from lcaopt._support.decimals import is_missing
from lcaopt._support.grids import Grid, find_header
from lcaopt._support.headings import Name, role_of, statistic, tidy
from lcaopt._support.sheets import Sheet, filled_down, padded, under_header, without_units
from lcaopt.benchmark._analysis.printed import holds_result

REQUIRED = ("problem", "algorithm", "run", "best")
_WHOLE = re.compile(r"\d+([.,]0+)?")


def has_own_names(header: list[str]) -> bool:
    return set(REQUIRED) <= {name.casefold() for name in header}


def read_headed(path: Path, encoding: str | None, sheet: str | int | None) -> tuple[Sheet, list[str]]:
    """The table, and for each column the name of its group. That is empty unless the header has two rows."""
    grid, position = find_header(path, _merit, encoding, sheet)
    header = _header_rows(grid, position)
    table = under_header(grid, header)
    names = [tidy(name) for name in table.columns]
    groups = [""] * len(names)
    if len(header) == 2:
        above = padded(grid.records[header.start][1], len(names))
        names, groups = _joined([tidy(name) for name in above], names)
    table = without_units(replace(table, columns=names), holds_result)
    roles = [role_of(name) for name in names]
    names = [Name(name) if _heads_results(table, roles, position) else name for position, name in enumerate(names)]
    return replace(table, columns=names), groups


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
    known_headings = len(roles) + int(has_values) if len(filled) > 1 else 0
    has_only_names = not has_numbers and len(names) > 1
    return known_headings, has_only_names, len(names)


def _header_rows(grid: Grid, position: int) -> range:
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


def _joined(upper: list[str], lower: list[str]) -> tuple[list[str], list[str]]:
    names = []
    groups = []
    group = ""
    for top, bottom in zip(upper, lower, strict=True):
        above = Name(top) if role_of(top) == "run" and statistic(bottom) else top
        below = Name(bottom) if role_of(bottom) == "run" and lower.count(bottom) > 1 else bottom
        group = above or group
        is_alone = not below or role_of(below) in ("problem", "algorithm", "run")
        adds_nothing = role_of(group) or (lower.count(below) == 1 and not statistic(below) and not below.isdigit())
        names.append(below or above)
        groups.append("" if is_alone or adds_nothing else group)
        if is_alone:
            group = ""
    return names, groups
