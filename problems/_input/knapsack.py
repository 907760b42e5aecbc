"""The numbers of a knapsack, from its three arguments, from a table of items, or from a file of the OR-Library."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lcaopt import InputError
from lcaopt._support.wording import counted, listed
from lcaopt._tables.headings import means
from lcaopt._tables.reader import has_row_labels, is_pandas, texts_of
from problems._input.columns import read_table
from problems._input.instance_files import InstanceFile, Line, are_sizes, open_text, refuse_choice
from problems._input.table import Names, Table, aligned, checked_names, find, has_all, numbers, positions_as_names

_NAME_COLUMNS = "name the column of profits and then those of weights in columns="
_KEEP_ITEM = "if that is an item, give it another name"


class Items(NamedTuple):
    profits: np.ndarray
    weights: Table
    """It has a row for each limit, and a column for each item."""
    limits: np.ndarray
    name: str = ""
    optimum: float | None = None


def read_items(
    profits: Any, weights: Any, limits: Any, columns: Any, which: int | str | None, sheet: str | int | None
) -> Items:
    columns = checked_names("columns", columns)
    if weights is not None:
        refuse_choice(which)
        if limits is None or columns or _is_table(profits):
            raise InputError("give profits, weights and limits as numbers, or give one table of items and no weights")
        return _from_arguments(profits, weights, limits, sheet)
    if not _is_table(profits):
        raise InputError("a Knapsack needs weights and limits beside its profits, or else a file or a table of items")
    file = open_text(profits, sheet)
    if file is not None and columns is None and _starts_with_sizes(file):
        items = _from_file(file, which)
        return items if limits is None else items._replace(limits=_labelled("limits", limits)[0], optimum=None)
    refuse_choice(which)
    return _from_table(profits, limits, columns, sheet)


def _is_table(given: object) -> bool:
    return isinstance(given, str | os.PathLike) or is_pandas(given, "DataFrame")


def _labelled(what: str, given: Any) -> tuple[np.ndarray, Names]:
    """The numbers of a list, a mapping or a pandas Series, and their labels."""
    if isinstance(given, Mapping):
        return numbers(what, list(given.values())), tuple(map(str, given))
    if not is_pandas(given, "Series") or not has_row_labels(given):
        return numbers(what, given), None
    return numbers(what, given), tuple(map(str, texts_of(given.index.to_flat_index())))


def _from_arguments(given_profits: Any, given_weights: Any, given_limits: Any, sheet: str | int | None) -> Items:
    """What has labels is matched by them. The items keep the order of the profits."""
    profits, items = _labelled("profits", given_profits)
    limits, resources = _labelled("limits", given_limits)
    if _is_table(given_weights) or sheet is not None:
        weights = _with_items_across(read_table("weights", given_weights, sheet=sheet), items, resources, profits.size)
    else:
        values, labels = _labelled("weights", given_weights)
        weights = Table(values, rows=labels) if values.ndim > 1 else Table(np.atleast_2d(values), columns=labels)
    if profits.ndim != 1 or weights.values.ndim != 2 or not profits.size:
        return Items(profits, weights, limits)
    if items is None and is_pandas(given_profits, "Series"):
        items = positions_as_names(profits.size)
    if items and (weights.columns or is_pandas(given_weights, "Series")):
        weights = aligned(weights, items, "profits and weights")
    if resources and weights.rows:
        turned = weights.transposed()
        is_chosen = has_all(resources, weights.rows)
        turned = turned.select("limit", resources) if is_chosen else aligned(turned, resources, "limits and weights")
        weights = turned.transposed()
    if items and means(items[-1], "total") and weights.values.shape[1] == len(items) > 1:
        return Items(profits[:-1], replace(weights, columns=items).without([len(items) - 1]), limits)
    return Items(profits, weights, limits)


def _with_items_across(table: Table, items: Names, resources: Names, count: int) -> Table:
    """A table of weights with a column for each item, if its labels or its shape show that it has a row for each."""

    def evidence(table: Table) -> tuple[bool, bool, bool]:
        is_named = means(table.column_heading, "job") or any(means(name, "weight") for name in table.rows or ())
        return has_all(items, table.columns) or has_all(resources, table.rows), table.values.shape[1] == count, is_named

    if table.is_array:
        return table
    if count not in table.values.shape:
        table = table.without_totals(_KEEP_ITEM).without_total_rows(_KEEP_ITEM)
    if evidence(table.transposed()) > evidence(table):
        table = table.transposed().noting("read an item from each row of weights")
    elif evidence(table.transposed()) == evidence(table) and len(table.values) == count > 1:
        table = table.doubting("read an item from each column of weights; label the profits or the limits alike")
    if table.values.shape[1] > count:
        table = table.without_totals(_KEEP_ITEM)
    return table if has_all(resources, table.rows) else table.without_total_rows(_KEEP_ITEM)


def _from_table(given: Any, given_limits: Any, columns: Names, sheet: str | int | None) -> Items:
    limits, resources = (None, None) if given_limits is None else _labelled("limits", given_limits)
    table = read_table("the table of items", given, sheet=sheet, data_in=columns or resources)
    turned = table.transposed()
    if _has_profits(turned, columns) and not _has_profits(table, columns):
        table = turned.noting("read an item from each column")
    table, stated = _without_limits(table)
    table = table.without_total_rows(_KEEP_ITEM)
    table = table.select("column", columns) if columns else _profits_and_weights(table, resources, limits, stated)
    weights = table.take_columns(range(1, table.values.shape[1]))
    if resources:
        weights = aligned(weights, resources, "limits and weights")
    if limits is None:
        if not all(name in stated for name in weights.columns or ()):
            raise InputError("the table of items has no row called capacity for each weight; add it, or give limits=")
        limits = np.array([stated[name] for name in weights.columns or ()])
    weights = replace(weights.noting(f"profits from {(table.columns or ('',))[0]!r}"), faults=table.faults)
    return Items(table.values[:, 0], weights.transposed(), limits)


def _has_profits(table: Table, columns: Names) -> bool:
    return has_all(columns, table.columns) if columns else bool(table.meaning("profit"))


def _without_limits(table: Table) -> tuple[Table, dict[str, float]]:
    """The items alone, and the limit on each column that a row or a column such as "capacity" gives."""
    names = table.columns or ()
    if rows := table.transposed().meaning("limit"):
        stated = {name: value for name, value in zip(names, table.values[rows[0]], strict=True) if not np.isnan(value)}
        return table.take_rows([row for row in range(len(table.values)) if row != rows[0]]), stated
    for position in table.meaning("limit"):
        values = {value for value in table.values[:, position] if not np.isnan(value)}
        if len(values) == 1 and len(names) == 3:
            others = [place for place in range(len(names)) if place != position]
            return table.take_columns(others), dict.fromkeys(names, values.pop())
    return table, {}


def _profits_and_weights(
    table: Table, resources: Names, limits: np.ndarray | None, stated: Mapping[str, float]
) -> Table:
    """The column of profits and then those of weights, as far as the headings show them."""
    names = table.columns or ()
    named = [position for position in find(resources or (), names) if position is not None]
    profits = [position for position in table.meaning("profit") if position not in named]
    if len(profits) != 1:
        found = listed(map(repr, names), most=8) or "'column 1' and so on"
        raise InputError(f"the items need one column called profit or value, among {found}; {_NAME_COLUMNS}")
    if resources:
        return table.select("limit", (names[profits[0]], *resources))
    no_weights = profits + table.meaning("total", "row number", "name")
    others = [place for place in range(len(names)) if place not in no_weights]
    if limits is None:
        return table.keeping(profits + ([place for place in others if names[place] in stated] or others))
    weights = others if len(others) == limits.size else table.meaning("weight")
    if len(weights) != limits.size:
        found = listed((repr(names[place]) for place in others), most=8) or "none"
        raise InputError(f"limits has {counted(limits.size, 'number')} for the columns {found}; {_NAME_COLUMNS}")
    table = table.keeping(profits + weights)
    if len(table.meaning("weight")) < len(weights) > 1:
        found = listed(repr(names[place]) for place in weights)
        return table.doubting(f"took the limits to be those of {found}, in this order; give limits as a dict to say so")
    return table


def _starts_with_sizes(file: InstanceFile) -> bool:
    """Whether a file is made of numbers. A table has headings, or other marks than spaces between its cells."""
    file.skip_preface()
    first = next(file.ahead(), None)
    if first is None or not are_sizes(first.values[:2]):
        return False
    above = [line.text for line in file.lines[file.position :] if line.number < first.number]
    return not above or not any(means(word, "profit") for word in above[-1].split())


def _from_file(file: InstanceFile, which: int | str | None) -> Items:
    """mknap1 and mknapcb begin with the number of instances. mknap2 does not, and has another layout."""
    first = next(file.ahead())
    stated = file.next_line() if len(first.values) == 1 else None
    instances = []
    while sizes := file.next_line():
        instances.append(_next_items(file, sizes))
    if stated is not None and stated.values != [len(instances)]:
        raise file.error(stated, f"{stated.text} instances are stated, and {len(instances)} follow; correct it")
    position, name = file.choose([items.name for items in instances], which)
    items = instances[position]._replace(name=name)
    if len(instances) > 1:
        return items._replace(weights=items.weights.noting(f"instance {position + 1} of {len(instances)}"))
    return items


def _next_items(file: InstanceFile, sizes: Line) -> Items:
    """An optimum of 0 stands for one that is not known."""
    if len(sizes.values) not in (2, 3) or not are_sizes(sizes.values[:2]):
        raise file.error(sizes, f"an instance of the OR-Library begins with its sizes; for a table, {_NAME_COLUMNS}")
    is_mknap2 = len(sizes.values) == 2
    n_items, n_limits = map(int, sizes.values[1::-1] if is_mknap2 else sizes.values[:2])
    what = f"as in the OR-Library, {counted(n_items, 'item')} and {counted(n_limits, 'limit')}"
    values = np.array(file.take(n_items + n_limits + n_items * n_limits, sizes, what))
    if is_mknap2:
        profits, limits, weights = np.split(values, [n_items, n_items + n_limits])
        following = next(file.ahead(), None)
        has_optimum = following is not None and len(following.values) == 1
        optimum = file.take(1, sizes, what)[0] if has_optimum else 0
    else:
        profits, weights, limits = np.split(values, [n_items, values.size - n_limits])
        optimum = sizes.values[2]
    return Items(profits, Table(weights.reshape(n_limits, n_items)), limits, sizes.title, optimum or None)
