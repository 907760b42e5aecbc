"""Which columns of a table of results hold labels, and whose results the others hold."""

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise

from lcaopt import InputError
from lcaopt._support.decimals import is_missing
from lcaopt._support.wording import listed
from lcaopt._tables.headings import (
    Statistic,
    heading_key,
    may_be_name,
    means,
    mostly_mean,
    name_key,
    role_of,
    split_statistic,
    statistic,
    without_unit,
)
from lcaopt._tables.sheets import Sheet, filled_down
from lcaopt.benchmark._importing.header import REQUIRED, has_own_names
from lcaopt.benchmark._importing.printed import holds_result, lone_deviation, names_other_pair, split_printed

FACTS = ("dimension", "optimum", "best_known", "sense")
_NAMES = ("problem", "algorithm")
_PERCENT = re.compile(r"[-+]?[\d.,]+ ?%.*")


@dataclass(frozen=True)
class ValueColumn:
    """A column of results, with all that its heading says about them."""

    position: int
    problem: str = ""
    algorithm: str = ""
    run: str = ""
    statistic: Statistic | None = None


@dataclass
class Layout:
    labels: dict[str, int] = field(default_factory=dict)  # the position of the column in each role
    values: list[ValueColumn] = field(default_factory=list)
    is_wide: bool = False  # a row holds several runs, or the results of several algorithms or problems
    notes: list[str] = field(default_factory=list)


def find_layout(sheet: Sheet, groups: list[str], stem: str) -> Layout:
    """`stem` names the problem or the algorithm of a table that has only one, and does not name it."""
    if has_own_names(sheet.columns):
        return _own_layout(sheet)
    _refuse_other_pairs(sheet)
    layout = Layout(_labels(sheet, groups))
    filled = [position for position in range(len(groups)) if any(sheet.cells(position))]
    free = [position for position in filled if position not in layout.labels.values()]
    _find_statistics_column(sheet, layout, free)
    if "run" not in layout.labels:
        _find_seeds(sheet, layout, free)
    if "run" not in layout.labels:
        _find_counter(sheet, layout, [position for position in free if not groups[position]])
    free = [position for position in free if position not in layout.labels.values()]
    numeric = [position for position in free if any(map(holds_result, sheet.cells(position)))]
    if not numeric:
        _refuse_percents(sheet)
    words = [position for position in free if position not in numeric and _holds_names(sheet, position)]
    plain = [position for position in numeric if not groups[position]]
    measures = _measures(sheet, layout, plain)
    named = [position for position in numeric if groups[position] or may_be_name(sheet.columns[position])]

    absent = [role for role in _NAMES if role not in layout.labels]
    is_long = not absent or (measures and (not named or len(words) >= len(absent)) and not _is_paired(sheet, named))
    splitting = [position for position in words if _splits_problems(sheet, layout, words, position)]
    if is_long or (splitting and len(named) == 1 and not any(groups)):
        layout.values = measures or _only_column(sheet, layout, [each for each in named if not groups[each]], numeric)
        _name_long_rows(sheet, layout, words, stem)
    else:
        if splitting and "run" not in layout.labels:
            name = sheet.columns[splitting[0]]
            raise _error(sheet, f"it is unclear what {name!r} tells apart; call it algorithm or run, or delete it")
        _refuse_unclear_columns(sheet, layout, measures, plain)
        _name_wide_columns(sheet, layout, groups, numeric, words, stem)
    used = {*layout.labels.values(), *(column.position for column in layout.values)}
    unused = [sheet.columns[position] or f"column {position + 1}" for position in free if position not in used]
    if not layout.is_wide:
        details = ("violation", "status", "seconds", "evaluations", "cpu_seconds", "max_time", "group")
        unused = [name for name in unused if name.casefold() not in details]
    if unused:
        layout.notes.append(f"Columns that are not used: {listed(dict.fromkeys(unused), most=8)}.")
    return layout


def _error(sheet: Sheet, message: str) -> InputError:
    return InputError(f"{sheet.source}, in the header above line {sheet.lines[0]}: {message}")


def _refuse_other_pairs(sheet: Sheet) -> None:
    """Two numbers in a cell are read as a mean and its deviation, so their caption must not say otherwise."""
    has_means = any(statistic(name) == "mean" for name in sheet.columns)
    for position, heading in enumerate(sheet.columns):
        is_left_out = has_means and statistic(heading) == "other"
        for caption in [heading, *sheet.units[position : position + 1]]:
            if is_left_out or not names_other_pair(caption):
                continue
            if any(split_printed(cell).deviation or lone_deviation(cell) for cell in sheet.cells(position)):
                remedy = "give means with those, or the means alone"
                raise _error(sheet, f"{caption!r} gives no standard deviations beside means; {remedy}")


def _refuse_percents(sheet: Sheet) -> None:
    for row, cells in enumerate(sheet.rows):
        for cell in filter(_PERCENT.fullmatch, cells):
            raise sheet.error(row, f"{cell!r} has a percent sign; save the results as plain numbers")


def _own_layout(sheet: Sheet) -> Layout:
    """With problem, algorithm, run and best, no other heading needs to be guessed at."""
    names = [name.casefold() for name in sheet.columns]
    for name in REQUIRED:
        sheet.texts(name)  # refuses a name that is given twice
    labels = {name: names.index(name) for name in ("problem", "algorithm", "run", *FACTS) if name in names}
    if "dimension" not in labels and "dim" in names:
        labels["dimension"] = names.index("dim")
    return Layout(labels, [ValueColumn(names.index("best"))])


def _labels(sheet: Sheet, groups: list[str]) -> dict[str, int]:
    labels = {}
    for role in ("problem", "algorithm", "run", *FACTS):
        found = [place for place, name in enumerate(sheet.columns) if role_of(name) == role and not groups[place]]
        if role not in REQUIRED or len(found) > 1:
            found = [place for place in found if not _is_lone_letter(sheet, place)]
        found = [place for place in found if sheet.columns[place].casefold() == role] or found
        if len(found) > 1:
            names = listed(sheet.columns[place] for place in found)
            raise _error(sheet, f"each of {names} could name the {role}; call one of them {role}, or join them")
        if found:
            labels[role] = found[0]
    has_algorithms = any(means(heading, "an algorithm") for heading in (*sheet.columns, *groups))
    is_corner = has_algorithms and "algorithm" in labels and "problem" not in labels
    if is_corner and _are_problems(sheet.cells(labels["algorithm"])):  # It names the headings beside it.
        labels["problem"] = labels.pop("algorithm")
    return labels


def _is_lone_letter(sheet: Sheet, position: int) -> bool:
    """Whether "D" or "F" is just one of the letters A, B, C, ... that name algorithms."""
    letters = {name.casefold() for name in sheet.columns}
    return len(sheet.columns[position]) == 1 and {"a", "b", "c"} <= letters


def _find_statistics_column(sheet: Sheet, layout: Layout, free: list[int]) -> None:
    """A column that says Mean and Std, whatever its heading, stands in the place of the run's number."""
    for position in free:
        if any(statistic(cell) in ("mean", "std") for cell in set(sheet.cells(position))):
            named = layout.labels.keys() & set(_NAMES)
            is_first = (position == free[0] and not named) or (position == 0 and len(named) == 1)
            has_names = any(cell and not statistic(cell) and not holds_result(cell) for cell in sheet.cells(position))
            if not (is_first and has_names):
                layout.labels["statistic" if "run" in layout.labels else "run"] = position
                return


def _find_seeds(sheet: Sheet, layout: Layout, free: list[int]) -> None:
    """A column of seeds tells the runs apart, as their numbers would."""
    seeds = [position for position in free if means(sheet.columns[position], "seed")]
    if seeds:
        layout.labels["run"] = seeds[0]


def _find_counter(sheet: Sheet, layout: Layout, free: list[int]) -> None:
    """A first column of numbers that counts 1, 2, 3 holds no results, whatever its heading."""
    numeric = [position for position in free if any(map(holds_result, sheet.cells(position)))]
    if len(numeric) < 2 or not may_be_name(sheet.columns[numeric[0]]):
        return
    position = numeric[0]
    cells = [cell for cell in sheet.cells(position) if cell]
    if len(cells) < 3 or not all(map(str.isdecimal, cells)):
        return
    numbers = [int(cell) for cell in cells]
    first = numbers[0]
    if first > 1 or max(numbers) == first or any(new not in (first, old + 1) for old, new in pairwise(numbers)):
        return
    names = [filled_down(sheet.cells(place)) for place in range(position)]
    if 2 * len(set(zip(*names, strict=True))) <= len(sheet.rows):
        layout.labels["run"] = position
        layout.notes.append(f"The column {sheet.columns[position]} is taken to number the runs.")
    elif numbers.count(first) == 1:
        layout.labels["row"] = position
        layout.notes.append(f"The column {sheet.columns[position]} is taken to number the rows.")


def _splits_problems(sheet: Sheet, layout: Layout, words: list[int], position: int) -> bool:
    """Whether a column of words changes within the rows of one problem, as a second name for the problem does not."""
    problems = filled_down(sheet.cells(layout.labels.get("problem", layout.labels.get("algorithm", words[0]))))
    pairs = {(problem, cell) for problem, cell in zip(problems, sheet.cells(position), strict=True) if cell}
    return len(pairs) > len({problem for problem, _ in pairs})


def _holds_names(sheet: Sheet, position: int) -> bool:
    if statistic(sheet.columns[position]) or heading_key(sheet.columns[position]) in ("status", "winner"):
        return False
    return any(re.search(r"[^\W\d]", cell) and not is_missing(cell) for cell in sheet.cells(position))


def _run(heading: str) -> str:
    """The number in a heading such as "Run 3"."""
    return re.sub(r"\D", "", heading_key(heading)) if means(heading, "a run") else ""


def _measures(sheet: Sheet, layout: Layout, numeric: list[int]) -> list[ValueColumn]:
    """The columns whose headings say what kind of result they hold, and not whose it is."""
    headings = {position: sheet.columns[position] for position in numeric}
    runs = [ValueColumn(position, run=_run(name)) for position, name in headings.items() if _run(name)]
    kinds = [ValueColumn(position, statistic=statistic(name)) for position, name in headings.items()]
    summaries = [column for column in kinds if column.statistic in ("mean", "std", "count")]
    if runs and "run" not in layout.labels:
        return runs + [column for column in summaries if column.statistic != "count"]
    best = [position for position, name in headings.items() if role_of(name) == "best"]
    best = [position for position in best if headings[position].casefold() == "best"] or best
    has_means = any(column.statistic == "mean" for column in summaries)
    if has_means and not (best and ("run" in layout.labels or _repeats_labels(sheet, layout))):
        return summaries
    if len(best) > 1:
        names = listed(headings[position] for position in best)
        raise _error(sheet, f"each of {names} could hold the results; call one of them best")
    if best and "run" not in layout.labels and not has_means:
        others = [name for name in headings.values() if means(name, "order statistic")]
        if others and statistic(headings[best[0]]) and not _repeats_labels(sheet, layout):
            found = listed([headings[best[0]], *others])
            raise _error(sheet, f"{found} are neither runs nor means; give the runs, or add a column Mean")
        return [ValueColumn(best[0]), *summaries]
    return [ValueColumn(position) for position in best]


def _repeats_labels(sheet: Sheet, layout: Layout) -> bool:
    """Whether the rows mostly share their labels, as the runs of one algorithm do."""
    positions = [*layout.labels.values(), *(place for place in range(len(sheet.columns)) if _holds_names(sheet, place))]
    columns = [filled_down(sheet.cells(position)) for position in positions]
    return 2 * len(set(zip(*columns, strict=True))) <= len(sheet.rows)


def _is_paired(sheet: Sheet, named: list[int]) -> bool:
    """Whether a column of deviations follows each of several names, as in "GWO, Std, PSO, Std"."""
    following = [*sheet.columns[1:], ""]
    return len(named) > 1 and all(statistic(following[position]) == "std" for position in named)


def _only_column(sheet: Sheet, layout: Layout, named: list[int], numeric: list[int]) -> list[ValueColumn]:
    if len(named) != 1:
        found = listed(repr(sheet.columns[position]) for position in numeric)
        reason = f"call the one with the results best, among {found}" if found else "it has no column of numbers"
        raise _error(sheet, f"there is no column named best or mean; {reason}")
    layout.notes.append(f"The column {sheet.columns[named[0]]} is taken to hold the results.")
    return [ValueColumn(named[0])]


def _name_long_rows(sheet: Sheet, layout: Layout, words: list[int], stem: str) -> None:
    absent = [role for role in _NAMES if role not in layout.labels]
    if words and absent and len(words) != len(absent):
        raise _error(sheet, f"there is no column named {' or '.join(absent)}; give that name to the right column")
    if len(absent) == 2 and not words:
        raise _error(sheet, "there is no column named problem or algorithm; add them")
    if len(words) == len(absent) == 2 and _are_problems(sheet.cells(words[1])):
        absent.reverse()
    for role, position in zip(absent, words, strict=False):
        _take_as(sheet, layout, role, position)
    if absent and not words:
        _name_after_file(layout, absent[0], stem)
    layout.is_wide = any(column.run for column in layout.values)


def _take_as(sheet: Sheet, layout: Layout, role: str, position: int) -> None:
    layout.labels[role] = position
    example = next(filter(None, sheet.cells(position)))
    layout.notes.append(f"Labels such as {example} are taken to name the {role}s.")


def _name_after_file(layout: Layout, role: str, stem: str) -> None:
    layout.values = [_with_name(column, role, stem) for column in layout.values]
    layout.notes.append(f"The table names no {role}, so it is taken to have one, called {stem}.")


def _with_name(column: ValueColumn, role: str, name: str) -> ValueColumn:
    return replace(column, problem=name) if role == "problem" else replace(column, algorithm=name)


def _are_problems(names: list[str]) -> bool:
    return mostly_mean(names, "a problem")


def _refuse_unclear_columns(sheet: Sheet, layout: Layout, measures: list[ValueColumn], plain: list[int]) -> None:
    for column in measures:
        if column.statistic is None:
            absent = " or ".join(role for role in _NAMES if role not in layout.labels)
            raise _error(
                sheet,
                f"there is no column named {absent}, and {sheet.columns[column.position]!r} stands beside other "
                "columns of numbers; add that column, or keep one column for each algorithm and no others",
            )
    for position in plain:
        if not sheet.columns[position] and any(sheet.columns[:position]):
            raise _error(sheet, f"column {position + 1} has numbers and no name; name it or delete it")


def _name_wide_columns(
    sheet: Sheet, layout: Layout, groups: list[str], numeric: list[int], words: list[int], stem: str
) -> None:
    columns = _headed_columns(sheet, groups, numeric)
    if not columns:
        raise _error(sheet, f"there is no column named best or mean, nor one for each algorithm: {sheet.columns[:9]}")
    layout.is_wide = True
    inner = [names[-1] for _, names in columns]
    depths = {len(names) for _, names in columns}
    if depths == {1} and not layout.labels.keys() & set(_NAMES) and words:
        _take_as(sheet, layout, "algorithm" if _are_problems(inner) else "problem", words[0])
    absent = [role for role in _NAMES if role not in layout.labels]
    if len(depths) > 1 or max(depths) > len(absent):
        raise _error(sheet, "the two rows of the header are unclear; put each algorithm's name above its Mean and Std")
    is_one_problem = len(absent) > max(depths)
    if is_one_problem and ("run" not in layout.labels or _are_problems(inner)):
        raise _error(sheet, "there is no column named problem or algorithm, so the rows could be either, or runs")
    if is_one_problem:
        absent = ["algorithm"]
    elif _are_problems(inner):
        absent.reverse()
    for column, names in columns:
        for role, name in zip(absent, names, strict=True):
            column = _with_name(column, role, name)
        layout.values.append(column)
    for role in absent:
        found = dict.fromkeys(getattr(column, role) for column in layout.values)
        layout.notes.append(f"The header is taken to name the {role}s: {listed(found)}.")
    if is_one_problem:
        _name_after_file(layout, "problem", stem)
    for position in numeric:
        heading = sheet.columns[position]
        if not groups[position] and heading_key(heading) != "n" and statistic(heading) == "count":
            layout.labels["count"] = position


def _headed_columns(sheet: Sheet, groups: list[str], numeric: list[int]) -> list[tuple[ValueColumn, list[str]]]:
    """The columns of results in a wide table, each with the one or two names that stand above it."""
    plain = [position for position in numeric if not groups[position] and may_be_name(sheet.columns[position])]
    headings = _without_shared_unit(sheet.columns, plain)
    splits = {position: split_statistic(headings[position]) for position in plain}
    with_means = {name_key(name) for name, kind in splits.values() if kind == "mean"}
    is_paired = _is_paired(sheet, plain)
    columns = []
    for position in numeric:
        heading = headings[position]
        group = groups[position]
        if group and (statistic(heading) == "other" or not may_be_name(group)):
            continue
        if group and (statistic(heading) or _run(heading)):
            columns.append((ValueColumn(position, run=_run(heading), statistic=statistic(heading)), [group]))
        elif group:
            columns.append((ValueColumn(position), [group, heading]))
        elif is_paired and position - 1 in plain:
            columns.append((ValueColumn(position, statistic="std"), [headings[position - 1]]))
        elif position in plain:
            name, kind = splits[position]
            is_cost = re.search(r"\b(time|rank|p value)$", heading_key(heading))
            if kind in ("mean", "std"):
                columns.append((ValueColumn(position, statistic=kind), [name]))
            elif not (kind and (is_cost or name_key(name) in with_means)):  # "DE best" is an algorithm
                columns.append((ValueColumn(position), [heading]))
    return columns


def _without_shared_unit(headings: list[str], positions: list[int]) -> list[str]:
    """Brackets that follow every name hold a unit, whereas those of "GWO (2014)" alone are part of its name."""
    endings = {headings[position].removeprefix(without_unit(headings[position])) for position in positions}
    if len(positions) < 2 or len(endings) > 1 or statistic(min(endings)):
        return headings
    return [without_unit(name) if position in positions else name for position, name in enumerate(headings)]
