"""The runs and the means in a table of results, whatever its layout."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from lcaopt._support.decimals import is_error, is_missing
from lcaopt._support.wording import counted, listed
from lcaopt._tables.headings import Statistic, means, name_key, split_statistic, statistic, tidy
from lcaopt._tables.sheets import Sheet, filled_down
from lcaopt.benchmark._importing.layout import Layout
from lcaopt.benchmark._importing.printed import holds_result, lone_deviation, split_printed

_RUN_LABEL = re.compile(r".*\d.*|\w|[ivx]+", re.IGNORECASE)


@dataclass(slots=True)
class Entry:
    """One cell of results."""

    row: int
    position: int
    problem: str
    algorithm: str
    run: str
    statistic: Statistic | None
    text: str
    dimension: str


@dataclass(slots=True)
class Result:
    """A run, or a mean with what is known about it."""

    entry: Entry
    is_summary: bool = False
    deviation: Entry | None = None
    count: Entry | None = None


def read_results(sheet: Sheet, layout: Layout, notes: list[str], *, is_ours: bool) -> list[Result]:
    """In a table that `is_ours`, the labels are taken exactly as they stand."""
    entries = list(_entries(sheet, layout, notes))
    if not is_ours:
        _refuse_unknown_labels(sheet, entries)
        _part_dimensions(entries, notes)
        for role in ("problem", "algorithm"):
            _unify_spelling(entries, role, notes)
    cells: dict[tuple[str, str], list[Entry]] = defaultdict(list)
    for entry in entries:
        cells[entry.problem, entry.algorithm].append(entry)
    _mark_means(sheet, layout, list(cells.values()), notes)
    results = []
    omitted: dict[str, list[Entry]] = defaultdict(list)
    for own in cells.values():
        results += _results_of_cell(sheet, layout, own, omitted)
    for reason, own in omitted.items():
        if own:
            first = min(sheet.lines[entry.row] for entry in own)
            notes.append(f"{reason}: {counted(len(own), 'cell')}, from line {first} on.")
    if not results:
        raise sheet.error(0, "the table has neither runs nor means from here on")
    if layout.is_wide:  # in the order of a table with a row for each run
        order = {cell: place for place, cell in enumerate(cells)}
        return sorted(results, key=lambda result: order[result.entry.problem, result.entry.algorithm])
    return sorted(results, key=lambda result: result.entry.row)


def _entries(sheet: Sheet, layout: Layout, notes: list[str]) -> Iterator[Entry]:
    for row, labels, kind in _labelled_rows(sheet, layout, notes):
        for column in layout.values:
            text = sheet.rows[row][column.position]
            run = column.run or labels.get("run", "")
            own_kind = kind or column.statistic
            if column.statistic and run and not kind:
                raise sheet.error(row, f"run {run} has a mean and no result; call the column of results best")
            if not run and own_kind in (None, "std") and (deviation := lone_deviation(text)):
                text = deviation
                own_kind = "std"
            if "run" in layout.labels and not run and not own_kind:
                if not split_printed(text).deviation and text:
                    raise sheet.error(row, "run is empty; fill it in, or label the row Mean or Std if it is not a run")
                own_kind = "mean" if text else "other"
            problem = column.problem or labels["problem"]
            algorithm = str(column.algorithm) or labels["algorithm"]
            yield Entry(row, column.position, problem, algorithm, run, own_kind, text, labels.get("dimension", ""))


def _labelled_rows(
    sheet: Sheet, layout: Layout, notes: list[str]
) -> Iterator[tuple[int, dict[str, str], Statistic | None]]:
    """The rows of results, with merged labels filled in, and with the statistic that each holds if it is not a run."""
    roles = [role for role in layout.labels if role in ("problem", "algorithm", "dimension")]
    names = [role for role in roles if role != "dimension"]
    roles.sort(key=lambda role: layout.labels[role])
    above = dict.fromkeys(roles, "")
    is_under_heading = False
    totals = _totals(sheet, [layout.labels[role] for role in names])
    merged = []
    dropped = {}
    for row, cells in enumerate(sheet.rows):
        labels = {role: tidy(cells[position]) for role, position in layout.labels.items()}
        run = labels.get("run", "")
        kind = _run_statistic(run) if run else statistic(labels.get("statistic", ""))
        has_results = any(cells[column.position] for column in layout.values)
        if kind:
            labels["run"] = ""
        own_kinds = {role: _name_statistic(labels[role]) for role in names if not labels.get("run") or row in totals}
        footer = next((role for role, own_kind in own_kinds.items() if own_kind), None)
        if footer and is_under_heading and not kind and statistic(labels[footer]):
            kind = own_kinds[footer]
            labels[footer] = ""
        elif footer:
            dropped[row] = labels[footer]
            continue
        elif not has_results and not run and sum(map(bool, cells)) == 1 and (len(names) > 1 or layout.is_wide):
            above |= {role: labels[role] for role in roles if labels[role]}
            is_under_heading = True
            dropped[row] = "".join(cells)
            continue
        else:
            is_under_heading = False
        for role in roles:
            if is_error(labels[role]):
                raise sheet.error(row, f"{role} is the error {labels[role]}; correct the cell")
            if not labels[role] and role in names:
                if not above[role]:
                    raise sheet.error(row, f"{role} is empty; fill it in, at least on the first row that it covers")
                merged.append(row)
            labels[role] = labels[role] or above[role]
            if role == "problem" and labels[role] != above[role] and "dimension" in roles[roles.index(role) :]:
                above["dimension"] = ""
            above[role] = labels[role]
        yield row, labels, kind
    if merged:
        notes.append(f"An empty name, as on line {sheet.lines[merged[0]]}, is taken to be merged with the one above.")
    if dropped:
        shown = [f"{sheet.lines[row]} ({label[:30]})" for row, label in dropped.items()]
        noun = "line" if len(shown) == 1 else "lines"
        notes.append(f"Not counted as results: {noun} {listed(shown, most=4)}.")


def _totals(sheet: Sheet, positions: list[int]) -> set[int]:
    """The rows such as Total in which even the numbers of the runs were summed. Unlike a name, the word stands once."""
    columns = [filled_down(sheet.cells(position)) for position in positions]
    if len(set(zip(*columns, strict=True))) == len(sheet.rows):
        return set()
    counts = Counter(label for column in columns for label in column)
    return {row for column in columns for row, label in enumerate(column) if counts[label] == 1 and statistic(label)}


def _run_statistic(label: str) -> Statistic | None:
    if len(label) == 1 and label.isascii() and label.isalnum():  # runs may be called a, b, c, ...
        return None
    return statistic(label) or split_statistic(label)[1]


def _name_statistic(label: str) -> Statistic | None:
    """The statistic of a row that has "Mean" or "F1 mean" in the place of a name."""
    if len(label) == 1 and label.isalpha() and label.isascii():
        return None
    if means(label, "footer"):
        return "other"
    kind = split_statistic(label)[1]
    return statistic(label) or (kind if kind in ("mean", "std") else None)


def _refuse_unknown_labels(sheet: Sheet, entries: list[Entry]) -> None:
    """A word among the numbers of runs is most likely a statistic, which must not count as a run."""
    labels = {entry.run for entry in entries if entry.run}
    words = {label for label in labels if not _RUN_LABEL.fullmatch(label)}
    if any(map(str.isdigit, labels)):
        words |= {label for label in labels if label.lower() in ("m", "s", "n")}
    if words and (words != labels or any(entry.statistic for entry in entries)):
        entry = next(entry for entry in entries if entry.run in words)
        raise sheet.error(
            entry.row, f"{entry.run!r} could be a run or a statistic; number it, call it Mean or Std, or delete the row"
        )


def _part_dimensions(entries: list[Entry], notes: list[str]) -> None:
    dimensions = defaultdict(set)
    for entry in entries:
        if entry.dimension:
            dimensions[name_key(entry.problem)].add(entry.dimension)
    parted = [entry for entry in entries if entry.dimension and len(dimensions[name_key(entry.problem)]) > 1]
    for entry in parted:
        entry.problem += f"_{entry.dimension.casefold().strip('d= ')}d"
    if parted:
        notes.append(f"A problem in several dimensions counts once for each, as in {parted[0].problem}.")


def _unify_spelling(entries: list[Entry], role: str, notes: list[str]) -> None:
    """Names that differ only in letter case are one name, unless both have a result for the same run."""
    spellings = defaultdict(list)
    for name in dict.fromkeys(getattr(entry, role) for entry in entries):
        spellings[name_key(name)].append(name)
    other_role = "algorithm" if role == "problem" else "problem"
    same = []
    for names in spellings.values():
        if len(names) == 1:
            continue
        own = [entry for entry in entries if getattr(entry, role) in names]
        filled = [entry for entry in own if entry.text]
        places = {(getattr(each, role), getattr(each, other_role), each.run, each.statistic) for each in filled}
        shared = Counter(place[1:] for place in places if place[2] or place[3] == "mean")
        columns = {(getattr(entry, role), entry.row) for entry in filled}
        if max(shared.values(), default=0) > 1 or len(columns) > len({row for _, row in columns}):
            notes.append(f"The {role}s {listed(names)} are kept apart, since each has its own results for one run.")
            continue
        used = {(getattr(entry, role), getattr(entry, other_role)) for entry in filled}
        others = {other for _, other in used}
        blanks = {(name, other) for name in names for other in others} - used
        if len({entry.position for entry in own}) > 1:  # each spelling has a column, empty where the other is filled
            entries[:] = [each for each in entries if (getattr(each, role), getattr(each, other_role)) not in blanks]
        for entry in own:
            setattr(entry, role, names[0])
        same.append(" = ".join(names))
    if same:
        notes.append(f"Names of {role}s that differ only in case or form are taken to be one: {listed(same, most=6)}.")


def _mark_means(sheet: Sheet, layout: Layout, cells: list[list[Entry]], notes: list[str]) -> None:
    """Decide whether the results that have no label are runs or means."""
    unlabelled = [[entry for entry in own if not entry.run and not entry.statistic] for own in cells]
    most = max(map(len, unlabelled), default=0)
    entries = [entry for own in unlabelled for entry in own]
    has_deviations = any(entry.statistic == "std" for own in cells for entry in own)
    if not entries:
        return
    has_deviations_in_cells = any(split_printed(entry.text).deviation for entry in entries)
    if most == 1 or has_deviations_in_cells:
        if not has_deviations and not has_deviations_in_cells:
            notes.append("The table has one number for each algorithm and problem, which is taken to be a mean.")
        for entry in entries:
            entry.statistic = "mean"
        return
    if most == 2 and layout.is_wide:
        second = next(own[1] for own in unlabelled if len(own) == 2)
        raise sheet.error(second.row, "this could be a second run or a deviation; add a column run, or Mean and Std")
    notes.append("The table does not number its runs, so each row is taken to be one.")
    for own in unlabelled:
        for number, entry in enumerate(own, 1):
            entry.run = str(number)


def _results_of_cell(sheet: Sheet, layout: Layout, own: list[Entry], omitted: dict[str, list[Entry]]) -> list[Result]:
    """The runs of one algorithm on one problem or, if it has none, its mean."""
    runs = [entry for entry in own if not entry.statistic]
    statistics = [entry for entry in own if entry.statistic and entry.text]
    if layout.is_wide:
        given = len(runs) if any(not is_missing(entry.text) for entry in runs) else _stated_failures(runs)
        while given and not runs[given - 1].text:
            given -= 1
        omitted["Left out as runs that were not made, since they are empty"] += runs[given:]
        runs = runs[:given]
    if runs:
        omitted["Statistics beside the runs, such as Mean and Std, are left out"] += statistics
        return [Result(entry) for entry in runs]
    found: dict[Statistic | None, Entry] = {}
    for entry in statistics:
        if entry.statistic in found and entry.statistic != "other":
            raise sheet.error(
                entry.row, f"the {entry.statistic} of {entry.algorithm} on {entry.problem} is given twice"
            )
        found[entry.statistic] = entry
    mean = found.get("mean")
    if mean is None or is_missing(mean.text):
        means = [entry for entry in own if entry.statistic == "mean"]
        stated = [entry for entry in statistics if holds_result(entry.text)]
        if stated and not means:
            raise sheet.error(stated[0].row, f"{own[0].algorithm} on {own[0].problem} has neither runs nor a mean")
        omitted["Means that are missing are left out"] += means
        return []
    omitted["Statistics other than means and deviations are left out"] += [
        entry for entry in statistics if entry.statistic == "other"
    ]
    return [Result(mean, True, found.get("std"), found.get("count"))]


def _stated_failures(runs: list[Entry]) -> int:
    """Of runs without any number: NaN says that they failed, whereas a dash says that they were not made."""
    return len(runs) if any(entry.text.lower() == "nan" or is_error(entry.text) for entry in runs) else 0
