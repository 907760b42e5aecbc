"""The travelling salesman's problem: the shortest round trip through all cities."""

from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from lcaopt import InputError, Permutation, State, compiled
from lcaopt._support.checks import flag
from lcaopt._support.limits import require_fit
from problems import _instances
from problems._discrete import DiscreteProblem
from problems._tables import Table, checked_names, read_table, require_sound


@dataclass(frozen=True, eq=False)
class Tour(DiscreteProblem):
    """The shortest round trip. Its one variable, `order`, lists the cities by their rows, from any start.

    Give `coordinates` or `distances`, as an array, a list of lists, a pandas table or the path of a CSV file.

    Args:
        coordinates: a row for each city. Distances are then straight lines.
        distances: from each city (a row) to each city (a column). The way back may differ. The diagonal is not read.
        rounded: round each distance to a whole number, as TSPLIB does.
        cities: their names. By default those of the table's rows.
        name: for the tables of a study.
        best_known: the least length that is known. The tours of the suite `discrete` have their own.
    """

    coordinates: Any = field(default=None, repr=False)
    _: KW_ONLY
    distances: Any = field(default=None, repr=False)
    rounded: bool = False
    cities: Any = field(default=None, repr=False)
    name: str = ""
    best_known: float | None = None

    def __post_init__(self) -> None:
        if (self.coordinates is None) == (self.distances is None):
            raise InputError("a Tour needs coordinates or distances, and not both")
        if self.distances is None:
            source = self.coordinates
            table = _read_coordinates(source)
            self._keep(coordinates=table.values)
        else:
            source = self.distances
            table = _read_distances(source)
            self._keep(distances=table.values)
        count = len(table.values)
        require_fit(24 * count**2, f"the distances between {count:,} cities", "use fewer cities")
        self._keep(
            rounded=flag("rounded", self.rounded),
            cities=checked_names("cities", table.rows if self.cities is None else self.cities, count),
        )
        self._keep_description(f"tour_{count}", source)

    @property
    def variables(self) -> tuple[Permutation]:
        return (Permutation("order", len(self.coordinates if self.distances is None else self.distances)),)

    @property
    def optimum(self) -> float | None:
        """`best_known`, or else the optimum of the suite's tour that has these cities."""
        if self.best_known is None and self.rounded and self.coordinates is not None:
            return _instances.known_length(self.coordinates)
        return self.best_known

    def kernel_data(self) -> State:
        if self.distances is None:
            distances = np.sqrt(sum(np.subtract.outer(axis, axis) ** 2 for axis in self.coordinates.T))
        else:
            distances = self.distances.copy()
        return State(distances=np.floor(distances + 0.5) if self.rounded else distances)

    @staticmethod
    @compiled
    def kernel(x: np.ndarray, p: State) -> float:
        distances = p.distances
        length = 0.0
        previous = np.uint64(x[x.size - 1])
        for place in range(x.size):
            city = np.uint64(x[place])
            length += distances[previous, city]
            previous = city
        return length


def named_tour(name: str) -> Tour:
    return Tour(_instances.tour_coordinates(name), rounded=True, name=name)


def _read_coordinates(given: Any) -> Table:
    table = read_table("coordinates", given)
    rows, columns = table.values.shape
    if rows == columns > 2 and not np.nan_to_num(np.diagonal(table.values), posinf=0).any():
        raise InputError("these coordinates look like a matrix of distances; give it as Tour(distances=...)")
    if columns > 3 and columns >= rows:
        raise InputError(
            f"coordinates must have a row for each city, and has {rows} rows of {columns} numbers; "
            "transpose it, or give a matrix of distances as Tour(distances=...)"
        )
    require_sound("coordinates", table, signed=True)
    return table


def _read_distances(given: Any) -> Table:
    values, rows, columns = read_table("distances", given)
    if values.shape[0] != values.shape[1]:
        raise InputError(f"distances must have a row and a column for each city, got a table of shape {values.shape}")
    if rows and columns and sorted(rows) == sorted(columns):  # perhaps in another order
        values = values[:, [columns.index(city) for city in rows]]
        columns = rows
    np.fill_diagonal(values, 0.0)
    table = Table(values, rows or columns, columns)
    require_sound("distances", table)
    return table
