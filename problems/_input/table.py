"""A table of numbers with the names of its rows and columns, and with notes on how it was read."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from lcaopt import InputError
from lcaopt._support.checks import unknown
from lcaopt._support.values import as_floats
from lcaopt._support.wording import listed
from lcaopt._tables.headings import means, name_key
from lcaopt._tables.pivots import MARGINS

Names = tuple[str, ...] | None

_LARGEST = 1e100  # Sums and squares of such numbers stay finite.


@dataclass(frozen=True)
class Table:
    values: np.ndarray
    rows: Names = None
    columns: Names = None
    row_heading: str = ""
    """What the table calls its rows, such as "job"."""
    column_heading: str = ""
    is_array: bool = False
    """Whether the numbers came without a file and without names. Nothing is then left out."""
    labels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The columns that hold labels and no data, by their headings."""
    faults: Mapping[str, InputError] = field(default_factory=dict)
    """For each column with text among its numbers, the error to raise if the column is used."""
    notes: tuple[str, ...] = ()
    """What was done to the table. The problem shows this when it is printed."""
    doubts: tuple[str, ...] = ()
    """What was guessed. The problem also warns of this."""

    def noting(self, note: str) -> "Table":
        return replace(self, notes=(*self.notes, note))

    def doubting(self, doubt: str) -> "Table":
        return replace(self, doubts=(*self.doubts, doubt))

    def transposed(self) -> "Table":
        return replace(
            self,
            values=self.values.T,
            rows=self.columns,
            columns=self.rows,
            row_heading=self.column_heading,
            column_heading=self.row_heading,
        )

    def take_columns(self, positions: Sequence[int]) -> "Table":
        if self.columns is None:
            return replace(self, values=self.values[:, positions])
        dropped = set(self.columns) - {self.columns[position] for position in positions}
        faults = {name: fault for name, fault in self.faults.items() if name not in dropped}
        columns = tuple(self.columns[position] for position in positions)
        return replace(self, values=self.values[:, positions], columns=columns, faults=faults)

    def take_rows(self, positions: Sequence[int]) -> "Table":
        return self.transposed().take_columns(positions).transposed()

    def keeping(self, positions: Sequence[int], doubt: str = "") -> "Table":
        """The table with only these columns. The others are named in a note, or in a doubt that ends with `doubt`."""
        others = sorted(set(range(self.values.shape[1])) - set(positions))
        table = self.take_columns(positions)
        if not others:
            return table
        names = (repr(self.columns[place]) if self.columns else f"number {place + 1}" for place in others)
        note = f"left out {listed(names, most=8)}"
        return table.doubting(f"{note}, {doubt}") if doubt else table.noting(note)

    def meaning(self, *meanings: str) -> list[int]:
        """The columns whose headings have one of these meanings."""
        return [position for position, name in enumerate(self.columns or ()) if means(name, *meanings)]

    def without(self, positions: Sequence[int], doubt: str = "") -> "Table":
        """The table without these columns, unless it has no others."""
        kept = sorted(set(range(self.values.shape[1])) - set(positions))
        return self.keeping(kept, doubt) if kept else self

    def without_totals(self, remedy: str) -> "Table":
        """The table without the columns that its headings, or else its numbers, show to be totals."""
        last = self.values.shape[1] - 1
        name = self.columns[last] if self.columns else ""
        if means(name, "total") or name == MARGINS:
            return self.without([last]).without_totals(remedy) if last else self
        if means(name, "summary") and last:
            return self.without([last], f"as a summary of the others; {remedy}").without_totals(remedy)
        if totals := self.meaning("total"):
            return self.without(totals, f"as totals; {remedy}")
        sums = set() if self.is_array else set(_sums(self.values)) - set(self.meaning("a job", "a machine", "a run"))
        return self.without(list(sums), f"as the sum of the others; {remedy}")

    def without_total_rows(self, remedy: str) -> "Table":
        return self.transposed().without_totals(remedy).transposed()

    def select(self, what: str, names: Sequence[str]) -> "Table":
        """The columns that have these headings, in this order."""
        positions = find(names, self.columns)
        for name, position in zip(names, positions, strict=True):
            if position is None:
                raise unknown(what, name, self.columns or ())
        return self.keeping([position for position in positions if position is not None])

    def named(self, what: str, names: Names) -> "Table":
        """The columns that have these headings. If they are not the table's headings, they replace those."""
        if names is None:
            return replace(self, columns=checked_names(what, self.columns))
        count = self.values.shape[1]
        positions = find(names, self.columns)
        shared = [(new, old) for new, old in enumerate(positions) if old is not None and not names[new].isdecimal()]
        if None not in positions or any(new != old or len(names) != count for new, old in shared):
            return self.select(f"name among the {what}", names)
        if len(names) != count:
            found = f"; the table has {listed(self.columns, most=8)}" if self.columns else ""
            raise InputError(f"{what} must have {count} names, got {len(names)}{found}")
        return replace(self, columns=names)

    def named_rows(self, what: str, names: Names) -> "Table":
        return self.transposed().named(what, names).transposed()

    def unstacked(self, rows: str, columns: str) -> "Table":
        """A table with a row for each number as one with rows and columns, which two columns of labels name."""
        used = (f"left out {rows!r}", f"left out {columns!r}")
        table = replace(self, notes=(), doubts=tuple(doubt for doubt in self.doubts if not doubt.startswith(used)))
        numbers = table.without(self.meaning("attribute"), "as no part of this model")
        if numbers.values.shape[1] > 1:
            found = listed(map(repr, numbers.columns or ()))
            raise InputError(f"the table has a row for each {rows} and {columns}; keep only one of {found}")
        pairs = list(zip(self.labels[rows], self.labels[columns], strict=True))
        ((pair, count),) = Counter(pairs).most_common(1)
        if count > 1:
            raise InputError(f"{count} rows have the {rows} {pair[0]!r} and the {columns} {pair[1]!r}; keep one")
        row_of = _positions(self.labels[rows])
        column_of = _positions(self.labels[columns])
        values = np.full((len(row_of), len(column_of)), np.nan)
        for (row, column), value in zip(pairs, numbers.values[:, 0], strict=True):
            values[row_of[row], column_of[column]] = value
        table = replace(numbers, values=values, rows=tuple(row_of), columns=tuple(column_of))
        return replace(table, row_heading=rows, column_heading=columns)


def _sums(values: np.ndarray) -> list[int]:
    """The columns that are the sums of the others. With few numbers that may be chance, as in a square's corners."""
    n_rows, n_columns = values.shape
    is_sum = (np.isclose(2 * values, values.sum(axis=1, keepdims=True)) & (values > 0)).all(axis=0)
    if n_columns > 2 and n_rows > 3:
        return np.flatnonzero(is_sum).tolist()
    is_enough = (n_rows == 3 and n_columns > 2) or (n_rows == 2 and n_columns > 5)
    return [n_columns - 1] if is_enough and is_sum[-1] else []


def _positions(labels: Sequence[str]) -> dict[str, int]:
    return {label: position for position, label in enumerate(dict.fromkeys(labels))}


def find(names: Iterable[str], among: Names) -> list[int | None]:
    """The position of each name, or None. Letter case counts only where it tells two names apart."""
    exact = {name: position for position, name in enumerate(among or ())}
    loose = {name_key(name): position for name, position in exact.items()}
    return [exact.get(name, loose.get(name_key(name))) for name in names]


def has_all(names: Names, among: Names) -> bool:
    return names is not None and None not in find(names, among)


def positions_as_names(count: int) -> tuple[str, ...]:
    """The labels that pandas gives by default."""
    return tuple(map(str, range(count)))


def aligned(table: Table, names: Sequence[str], what: str) -> Table:
    """The table with its columns in the order of `names`, as far as their labels allow it."""
    own = table.columns or positions_as_names(table.values.shape[1])
    positions = find(names, own)
    found = [position for position in positions if position is not None]
    if len(names) != len(own):
        return table
    if len(set(found)) == len(own):
        return table.take_columns(found)
    if not found or any(map(_are_counted_from_0, (own, names))):
        return table
    unmatched = names[positions.index(None)] if None in positions else names[0]
    if any(position not in (None, place) for place, position in enumerate(positions)):
        raise InputError(f"{what} have different labels, and only the first have {unmatched!r}; spell them alike")
    return table.doubting(f"{what} are matched by position, since only the first have the label {unmatched!r}")


def _are_counted_from_0(names: Sequence[str]) -> bool:
    return tuple(names) == positions_as_names(len(names))


def counts_rows(column: np.ndarray) -> bool:
    """Whether a column is 0, 1, 2, ... or 1, 2, 3, ..."""
    return column[0] in (0, 1) and bool((np.diff(column) == 1).all())


def numbers(what: str, given: object) -> np.ndarray:
    """A new array of floats."""
    try:
        return as_floats(what, given)
    except InputError:
        shown = " ".join(repr(given).split())
        raise InputError(f"{what} must hold only numbers, in rows of equal length, got {shown:.80}") from None


def require_sound(what: str, table: Table, *, signed: bool = False) -> None:
    """Refuse text, a missing or infinite number, and a negative one unless `signed`."""
    for fault in table.faults.values():
        raise fault
    values = table.values
    faulty = ~(np.abs(values) <= _LARGEST) | ((values < 0) & (not signed))
    if not faulty.any():
        return
    place = np.argwhere(faulty)[0]
    value = values[tuple(place)]
    if values.ndim == 1:
        where = f"at index {place[0]}"
    else:
        where = f"in row {_label(table.rows, place[0])}, column {_label(table.columns, place[1])}"
    found = "no number" if np.isnan(value) else f"{value:g}"
    lowest = -_LARGEST if signed else 0
    raise InputError(f"{what} has {found} {where}; give a number from {lowest:g} to {_LARGEST:g}")


def _label(names: Names, position: int) -> str:
    return repr(names[position]) if names else f"{position} (counted from 0)"


def checked_names(what: str, given: object) -> Names:
    if given is None:
        return None
    names = () if isinstance(given, str | set) or not isinstance(given, Iterable) else tuple(map(str, given))
    if not names:
        raise InputError(f"{what} must be a list of names, got {given!r:.80}")
    ((name, times),) = Counter(names).most_common(1)
    if times > 1:
        raise InputError(f"{times} of the {what} are called {name!r}; give each its own name")
    return names
