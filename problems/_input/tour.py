"""The coordinates or the distances of a tour, from a user's table or from a file of TSPLIB."""

from dataclasses import replace
from typing import Any

import numpy as np

from lcaopt import InputError
from lcaopt._support.wording import listed
from lcaopt._tables.headings import first_part, means
from problems._input.columns import read_table
from problems._input.instance_files import open_text
from problems._input.table import (
    Names,
    Table,
    aligned,
    checked_names,
    counts_rows,
    find,
    has_all,
    positions_as_names,
    require_sound,
)
from problems._input.tsplib import Cities, is_tsplib, read_tsplib

_PLANE = ("x", "y")
_GLOBE = ("latitude", "longitude")
_NO_AXES = ("attribute", "total", "row number", "name", "city")
_NAME_COLUMNS = "to choose the coordinates, name them in columns="
_NAME_CITIES = "to choose the cities, name them in cities="


def read_cities(given: Any, cities: Any, columns: Any, sheet: str | int | None, *, is_matrix: bool) -> Cities:
    names_in = cities if isinstance(cities, str) else None
    cities = None if names_in else checked_names("cities", cities)
    columns = checked_names("columns", columns)
    file = open_text(given, sheet)
    is_published = file is not None and is_tsplib(file)
    if columns and (is_matrix or is_published):
        raise InputError("columns is for a table of coordinates; leave it out, and choose cities with cities=")
    if file is not None and is_published:
        found = read_tsplib(file)
    elif is_matrix:
        found = Cities(_distances(read_table("distances", given, sheet=sheet, names_in=names_in), cities), True)
    else:
        table = read_table("coordinates", given, sheet=sheet, names_in=names_in, data_in=columns)
        found = _coordinates(table, cities, columns)
    table = found.table.named_rows("cities", cities)
    if found.is_matrix:
        if has_all(cities, found.table.rows):
            table = table.take_columns([place for place in find(cities or (), found.table.rows) if place is not None])
        np.fill_diagonal(table.values, 0.0)
        require_sound("distances", table)
    else:
        require_sound("coordinates", table, signed=True)
    return found._replace(table=table)


def _coordinates(table: Table, cities: Names, columns: Names) -> Cities:
    turned = table.transposed()
    is_shown = has_all(columns, turned.columns) if columns else bool(_axes(turned)) and len(table.values) < 10
    if is_shown and not (has_all(columns, table.columns) if columns else _axes(table)):
        table = turned.noting("read a city from each column")
    if cities is None or not (has_all(cities, table.rows) or len(cities) == len(table.values)):
        table = table.without_total_rows(_NAME_CITIES)
    if columns:
        table = table.select("column", columns)
    axes = _axes(table)
    if len(axes) > 1:
        raise InputError(f"the table has both x and y, and latitude and longitude; {_NAME_COLUMNS}")
    if _GLOBE in axes and (not columns or len(columns) == len(_GLOBE)):
        return Cities(_keeping_axes(table, axes[_GLOBE]), metric="great_circle")
    if columns:
        return Cities(table)
    return Cities(_keeping_axes(table, axes[_PLANE] + table.meaning("z")) if axes else _without_axes(table))


def _axes(table: Table) -> dict[tuple[str, str], list[int]]:
    """For each pair of axes that the headings name once, its columns."""
    found = {pair: [table.meaning(axis) for axis in pair] for pair in (_PLANE, _GLOBE)}
    return {pair: first + second for pair, (first, second) in found.items() if len(first) == len(second) == 1}


def _keeping_axes(table: Table, axes: list[int]) -> Table:
    """Leaving out a column is a guess only if its heading is not known."""
    known = {*axes, *table.meaning(*_NO_AXES)}
    return table.keeping(axes, "" if len(known) == table.values.shape[1] else f"as no coordinates; {_NAME_COLUMNS}")


def _without_axes(table: Table) -> Table:
    """The coordinates of a table whose headings do not say which they are."""
    rows, columns = table.values.shape
    has_no_diagonal = rows == columns and not np.nan_to_num(np.diagonal(table.values), posinf=0).any()
    is_labelled_alike = set(table.rows or ()) == set(table.columns or ()) and not (table.rows or ("0",))[0].isdecimal()
    has_roads = any(means(heading, "destination") for heading in table.labels)
    if has_roads or (rows > 2 and (has_no_diagonal or is_labelled_alike)):
        raise InputError("these coordinates look like a table of distances; give it as Tour(distances=...)")
    table = table.without(table.meaning(*_NO_AXES), f"as no coordinates; {_NAME_COLUMNS}")
    columns = table.values.shape[1]
    if columns > 3 and columns >= rows:
        raise InputError(
            f"coordinates must have a row for each city, and has {rows} rows of {columns} numbers; "
            "transpose it, or give a matrix of distances as Tour(distances=...)"
        )
    if columns > 2 and (not table.is_array or (rows > 4 and counts_rows(table.values[:, 0]))):
        found = listed(map(repr, table.columns)) if table.columns else f"all {columns} columns"
        remedy = "if some are not, leave them out" if table.is_array else _NAME_COLUMNS
        return table.doubting(f"took {found} for coordinates; {remedy}")
    return table


def _distances(table: Table, cities: Names) -> Table:
    origin = next((heading for heading in table.labels if means(heading, "origin")), None)
    destination = next((heading for heading in table.labels if means(heading, "destination")), None)
    if origin and destination:
        table = _from_roads(table.unstacked(origin, destination))
    elif means(first_part(table.row_heading), "destination"):
        table = table.transposed().noting("read the distances from each column to each row")
    if cities is None or len(cities) != len(table.values):
        table = table.without_total_rows(_NAME_CITIES)
    if table.values.shape[1] > len(table.values):
        unmatched = [place for place, row in enumerate(find(table.columns or (), table.rows)) if row is None]
        others = sorted(set(table.meaning(*_NO_AXES, *_PLANE, *_GLOBE)) & set(unmatched))
        table = table.without(others)
    if table.values.shape[1] > len(table.values):
        table = table.without_totals(_NAME_CITIES)
    count = len(table.values)
    if count != table.values.shape[1]:
        shape = table.values.shape
        raise InputError(f"distances must have a row and a column for each city, got a table of shape {shape}")
    if table.rows or has_all(positions_as_names(count), table.columns):
        table = aligned(table, table.rows or positions_as_names(count), "the rows and the columns of distances")
    names = table.rows or table.columns
    return _with_way_back(replace(table, rows=names, columns=names))


def _from_roads(table: Table) -> Table:
    """The square table of a list of roads, in which a city may be only an origin or only a destination."""
    rows, columns = table.rows or (), table.columns or ()
    names = tuple(dict.fromkeys([*rows, *columns]))
    values = np.full((len(names), len(names)), np.nan)
    values[: len(rows), [names.index(name) for name in columns]] = table.values
    return replace(table, values=values, rows=names, columns=names)


def _with_way_back(table: Table) -> Table:
    """A table that has each distance in one direction only stands for a symmetric one."""
    is_given = ~np.isnan(table.values)
    is_given_once = is_given != is_given.T
    np.fill_diagonal(is_given_once, True)
    if len(is_given) < 3 or not is_given_once.all() or table.is_array:
        return table
    values = np.where(is_given, table.values, table.values.T)
    return replace(table, values=values).doubting("took each way back to be as long, since only one way is given")
