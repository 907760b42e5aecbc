"""The travelling salesman's problem: the shortest round trip through all cities."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from lcaopt import InputError, Permutation, State, compiled
from lcaopt._studies.limits import require_fit
from lcaopt._support.checks import choice, flag
from problems import _instances
from problems._discrete import DiscreteProblem, described
from problems._formulas.moves import nearest_cities, or_opt, two_opt
from problems._input.metrics import METRICS
from problems._input.tour import read_cities


@dataclass(frozen=True, eq=False, repr=False)
class Tour(DiscreteProblem):
    """The shortest round trip. Its one variable, `order`, lists the cities by their rows, from any start.

    Give `coordinates` or `distances`, as an array, a list of lists, a pandas table, or the path of a CSV file, a
    workbook or a TSPLIB file. Print the problem to see what was read.

    Args:
        coordinates: a row for each city.
        distances: from each city (a row) to each city (a column). The way back may differ. The diagonal is not read.
        rounded: round each distance to a whole number, as TSPLIB does.
        cities: their names, or the heading of the column that has them. By default the table's names. Names that the
            table has choose its rows.
        name: for the tables of a study.
        best_known: the least length that is known. The tours of the suite `discrete` have their own.
        columns: the headings of the coordinates. By default x, y and z, or latitude and longitude.
        metric: "euclidean", "manhattan", "chebyshev", "great_circle" (kilometres, from latitude and longitude in
            degrees), or TSPLIB's "CEIL_2D", "ATT" or "GEO". By default straight lines, unless the headings are latitude
            and longitude, or a TSPLIB file states its own metric and rounding.
        sheet: the sheet of a workbook, by name or by number from 1.

    Example:
        >>> Tour([[0, 0], [3, 0], [3, 4]]).evaluate([0, 1, 2])
        12.0
    """

    coordinates: Any = field(default=None, repr=False)
    _: KW_ONLY
    distances: Any = field(default=None, repr=False)
    rounded: bool = False
    cities: Any = field(default=None, repr=False)
    name: str = ""
    best_known: float | None = None
    columns: Sequence[str] | None = field(default=None, repr=False)
    metric: str | None = field(default=None, repr=False)
    sheet: int | str | None = field(default=None, repr=False)

    moves = (two_opt, or_opt)

    _optima = ("optimum", "moves")

    def __post_init__(self) -> None:
        if (self.coordinates is None) == (self.distances is None):
            raise InputError("a Tour needs coordinates or distances, and not both")
        source = self.coordinates if self.distances is None else self.distances
        found = read_cities(source, self.cities, self.columns, self.sheet, is_matrix=self.distances is not None)
        table = found.table
        count = len(table.values)
        require_fit(24 * count**2, f"the distances between {count:,} cities", "use fewer cities")
        self._keep(
            coordinates=None if found.is_matrix else table.values,
            distances=table.values if found.is_matrix else None,
            rounded=flag("rounded", self.rounded) or (found.is_rounded and self.metric is None),
            cities=table.rows,
            metric=found.metric if self.metric is None else choice("metric", self.metric, list(METRICS)),
            _headings=None if found.is_matrix else table.columns,
        )
        self._keep(columns=None, sheet=None)  # A copy of the problem starts from the numbers as they are now.
        self._check_metric()
        self._keep_description(f"tour_{count}", source)
        self._keep_notes(table)

    def _check_metric(self) -> None:
        if self.metric is not None and self.coordinates is None:
            raise InputError(f"the metric {self.metric} is for coordinates; leave it out where distances are given")
        if self.metric in ("great_circle", "GEO"):
            if self.coordinates.shape[1] != 2:
                raise InputError(f"the metric {self.metric} needs two coordinates: latitude, and then longitude")
            if self.metric == "great_circle" and (np.abs(self.coordinates) > [90, 360]).any():
                raise InputError(
                    "a latitude must be within 90 degrees of 0, and a longitude within 360; "
                    "check their order, or give metric='euclidean' if these are no degrees"
                )

    def _summary(self) -> str:
        cities = described(self.variables[0].size, "city", self.cities)
        rounding = ", rounded" if self.rounded else ""
        if self.coordinates is None:
            return f"{cities} with given distances{rounding}"
        axes = described(self.coordinates.shape[1], "coordinate", self._headings, most=8)
        return f"{cities} with {axes}; {self.metric or 'euclidean'} distances{rounding}"

    @property
    def variables(self) -> tuple[Permutation]:
        """The permutation `order`."""
        return (Permutation("order", len(self.coordinates if self.distances is None else self.distances)),)

    @property
    def optimum(self) -> float | None:
        """`best_known`, or else the optimum of the suite's tour that has these cities."""
        is_euclidean = self.coordinates is not None and self.metric in (None, "euclidean")
        if self.best_known is None and self.rounded and is_euclidean:
            return _instances.known_length(self.coordinates)
        return self.best_known

    def kernel_data(self) -> State:
        """The matrix of distances, and the nearest cities to each."""
        if self.distances is None:
            distances = METRICS[self.metric or "euclidean"](self.coordinates)
        else:
            distances = self.distances.copy()
        return State(
            distances=np.floor(distances + 0.5) if self.rounded else distances, nearest=nearest_cities(distances)
        )

    @staticmethod
    @compiled
    def kernel(x: np.ndarray, p: State) -> float:
        """The length of the round trip."""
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
