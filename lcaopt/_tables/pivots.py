"""A table whose header may have several levels, and the steps that lead from it to a header of one row."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from lcaopt._support.decimals import is_text
from lcaopt._tables.grids import Grid, trimmed
from lcaopt._tables.headings import are_statistics, may_be_name, means, mostly_mean, role_of, tidy
from lcaopt._tables.levels import Rows, has_index_names, has_numbers, has_repeats, names_an_axis, unmerged
from lcaopt._tables.sheets import Sheet, padded, under_header

MARGINS = "All"  # This is what pandas calls them, unless it is told otherwise.


@dataclass(frozen=True)
class Pivot:
    """A sheet with the names of the levels of its header, and for each column its label in each level.

    A column that the levels do not label, such as one of the index, has no labels and only its heading in the sheet.
    """

    sheet: Sheet
    names: tuple[str, ...]
    labels: list[tuple[str, ...]]

    def level(self, level: int) -> list[str]:
        """The different labels of a level."""
        return list(dict.fromkeys(labels[level] for labels in self.labels if labels))

    def flat(self) -> Sheet:
        """The sheet, in which the labels of each column are joined to one heading."""
        pairs = zip(self.sheet.columns, self.labels, strict=True)
        return replace(self.sheet, columns=[" ".join(filter(None, labels)) or heading for heading, labels in pairs])

    def select(self, level: int, label: str) -> "Pivot":
        """The table without a level, and with only those of its columns that have `label`."""
        kept = self._take([place for place, labels in enumerate(self.labels) if not labels or labels[level] == label])
        return Pivot(kept.sheet, _without(self.names, level), [_without(labels, level) for labels in kept.labels])

    def stack(self, level: int, values: str = "") -> "Pivot":
        """The table with a level moved from the header to a column, as by pandas's `stack`.

        If no level remains, the one column of numbers gets the heading `values`.
        """
        plain = [position for position, labels in enumerate(self.labels) if not labels]
        positions: dict[str, dict[tuple[str, ...], int]] = defaultdict(dict)
        for position, labels in enumerate(self.labels):
            if labels and positions[labels[level]].setdefault(_without(labels, level), position) != position:
                raise self.sheet.error(0, f"two columns are headed {' '.join(labels)!r}; give each its own heading")
        others = list(dict.fromkeys(_without(labels, level) for labels in self.labels if labels))
        rows = [
            [*(row[place] for place in plain), label, *(row[own[each]] if each in own else "" for each in others)]
            for row in self.sheet.rows
            for label, own in positions.items()
        ]
        lines = [line for line in self.sheet.lines for _ in positions]
        headings = [self.sheet.columns[place] for place in plain]
        columns = [*headings, self.names[level], *("" if labels else values for labels in others)]
        sheet = replace(self.sheet, columns=columns, rows=rows, lines=lines)
        return Pivot(sheet, _without(self.names, level), [*[()] * (len(plain) + 1), *others])

    def without_margins(self) -> "Pivot":
        """The table without a last row of margins, and without the columns that have the label of that row."""
        sheet = self.sheet
        position, label = next((pair for pair in enumerate(sheet.rows[-1]) if is_text(pair[1])), (0, ""))
        if len(sheet.rows) < 2 or not label or sheet.cells(position).count(label) > 1:
            return self
        levels = [level for level in range(len(self.names)) if not are_statistics(self.level(level))]
        margins = {place for place, own in enumerate(self.labels) if own and label in [own[each] for each in levels]}
        if may_be_name(label) or any(self.names):
            margins |= {place for place, heading in enumerate(sheet.columns) if heading == label and place > position}
        if label != MARGINS and not margins:
            return self
        kept = self._take([place for place in range(len(self.labels)) if place not in margins])
        note = f"The margins, called {label}, are left out."
        return replace(kept, sheet=kept.sheet.take(range(len(sheet.rows) - 1)).noting(note))

    def _take(self, positions: list[int]) -> "Pivot":
        rows = [[row[position] for position in positions] for row in self.sheet.rows]
        sheet = replace(self.sheet, columns=[self.sheet.columns[position] for position in positions], rows=rows)
        return Pivot(sheet, self.names, [self.labels[position] for position in positions])


def read_pivot(grid: Grid, header: range) -> Pivot:
    """The table under the records that make its header."""
    sheet = under_header(grid, header)
    width = len(sheet.columns)
    levels = [[tidy(cell) for cell in padded(grid.records[position][1], width)] for position in header]
    if len(levels) == 1:
        return Pivot(sheet, (), [()] * width)
    if has_index_names(levels):
        index = trimmed(levels.pop())
        names = ["".join(level[: len(index)]) for level in levels]
    else:
        index, names = _corner(sheet, levels)
    columns = unmerged([level[len(index) :] for level in levels])
    return pivot_of(_with_index_unmerged(sheet, len(index)), index, names, columns)


def pivot_of(sheet: Sheet, index: Sequence[str], names: Sequence[str], columns: list[tuple[str, ...]]) -> Pivot:
    """A column with one label only is a plain one, such as those that pandas's `reset_index` makes."""
    filled = [[label for label in labels if label] for labels in columns]
    is_plain = [len(own) < min(2, len(names)) for own in filled]
    headings = ["".join(own) if plain else "" for own, plain in zip(filled, is_plain, strict=True)]
    labels = [() if plain else own for own, plain in zip(columns, is_plain, strict=True)]
    return Pivot(replace(sheet, columns=[*index, *headings]), tuple(names), [*[()] * len(index), *labels])


def _corner(sheet: Sheet, levels: Rows) -> tuple[list[str], list[str]]:
    """The headings of the index and the names of the levels, which share the corner above the index."""
    count = next((place for place in range(len(sheet.columns)) if _heads_values(sheet, levels, place)), 0)
    columns = unmerged([level[count:] for level in levels])
    is_regular = all(map(all, columns))
    index = []
    names = [""] * len(levels)
    for position in range(count):
        words = {level: row[position] for level, row in enumerate(levels) if row[position]}
        lowest = max(words, default=0)
        below = sheet.cells(position)
        beside = [labels[lowest] for labels in columns]
        is_position = position + 1 < count and below == [str(row) for row in range(len(below))]
        # People merge the cells that pandas repeats in a CSV file.
        is_likely = len(words) > 1 or (lowest > 0 and has_repeats(levels[0]))
        if not words or is_position or _names_its_level(words[lowest], beside, below, is_likely=is_likely):
            index.append("")
        else:
            index.append(words.pop(lowest))
            others = {level: word for level, word in words.items() if role_of(word) != role_of(index[-1])}
            words = {level: word for level, word in others.items() if is_regular and names_an_axis(word)}
        for level, word in words.items():
            names[level] = word
    return index, names


def _heads_values(sheet: Sheet, levels: Rows, position: int) -> bool:
    """Whether a column has a label in every level, and numbers below them."""
    lowest = levels[-1][position]
    cells = sheet.cells(position)
    is_heading = names_an_axis(lowest) and levels[-1].count(lowest) == 1
    is_index = is_heading or (any(map(is_text, cells)) and not has_numbers(cells))
    return all(level[position] for level in levels) and not is_index


def _names_its_level(word: str, beside: list[str], below: list[str], *, is_likely: bool) -> bool:
    """Whether the lowest word above a column of the index names the labels beside it, and not those below it."""
    role = "run" if means(word, "seed") else role_of(word)
    kind_beside = _kind(beside)
    kind_below = _kind(below)
    if not names_an_axis(word) or (role and kind_below == role) or kind_beside not in (None, "number", role):
        return False
    if (role and kind_beside == role) or (role == "run" and kind_beside == "number"):
        return True
    if kind_below == "number":  # Problems, runs and jobs are numbered, whereas algorithms have names.
        return role == "algorithm" or (is_likely and role != "run")
    return kind_below is not None or (is_likely and kind_beside is None)


def _kind(labels: list[str]) -> str | None:
    """What some labels are, as far as they show it themselves."""
    filled = list(filter(None, labels))
    if are_statistics(filled):
        return "statistic"
    if 2 * sum(map(str.isdecimal, filled)) > len(filled):
        return "number"
    if mostly_mean(filled, "a problem"):
        return "problem"
    algorithms = sum(means(label, "an algorithm") for label in filled)
    return "algorithm" if algorithms and 3 * algorithms >= len(filled) else None


def _with_index_unmerged(sheet: Sheet, count: int) -> Sheet:
    """In a workbook, an outer label of the index is merged over the rows that share it."""
    rows = sheet.rows[:1]
    for row in sheet.rows[1:]:
        first = next((position for position in range(count) if row[position]), 0)
        rows.append(rows[-1][:first] + row[first:])
    return replace(sheet, rows=rows)


def _without(labels: tuple[str, ...], level: int) -> tuple[str, ...]:
    return labels[:level] + labels[level + 1 :]
