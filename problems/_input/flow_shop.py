"""The times of a flow shop, from a user's table or from a file of Taillard's or of the OR-Library."""

import re
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from lcaopt import InputError
from lcaopt._support.wording import counted, listed
from lcaopt._tables.headings import first_part, means, mostly_mean
from problems._input.columns import read_table
from problems._input.instance_files import InstanceFile, Line, are_sizes, open_text, refuse_choice
from problems._input.table import Names, Table, checked_names, counts_rows, has_all, require_sound

_TAILLARD = re.compile(r"(number|nb) of jobs", re.IGNORECASE)
_LONGEST_SIZES = 5  # Taillard gives the jobs, the machines, the seed, and an upper and a lower bound.
_NAME_MACHINES = "to choose the columns, name them in machines="
_NAME_JOBS = "to choose the rows, name them in jobs="


class Shop(NamedTuple):
    times: Table
    name: str = ""
    upper_bound: float | None = None


def read_flow_shop(
    given: Any, jobs: Any, machines: Any, jobs_in: str | None, which: int | str | None, sheet: str | int | None
) -> Shop:
    """The times, with a row for each job."""
    names_in = jobs if isinstance(jobs, str) else None
    jobs = None if names_in else checked_names("jobs", jobs)
    machines = checked_names("machines", machines)
    file = open_text(given, sheet)
    if file is not None and _starts_with_sizes(file):
        shop = _from_file(file, jobs_in, which)
    else:
        refuse_choice(which)
        table = read_table("times", given, sheet=sheet, names_in=names_in, data_in=machines)
        shop = Shop(_from_table(table, jobs, machines, jobs_in))
    times = shop.times.named("machines", machines).named_rows("jobs", jobs)
    require_sound("times", times)
    return shop._replace(times=times)


def _from_table(table: Table, jobs: Names, machines: Names, jobs_in: str | None) -> Table:
    job = next((heading for heading in table.labels if means(heading, "job")), None)
    machine = next((heading for heading in reversed(list(table.labels)) if means(heading, "machine")), None)
    if job and machine and len(set(table.labels[job])) < len(table.values) > len(set(table.labels[machine])):
        table = _from_operations(table, job, machine, machines)
    elif table.columns is None and not table.is_array and _has_pairs(table.values):
        pairs = _from_pairs(table.values)
        return replace(table, values=pairs).noting("read pairs of a machine and a time, as the OR-Library has them")
    else:
        table = _upright(table, jobs, machines, jobs_in)
    keeps_columns = machines is not None and len(machines) == table.values.shape[1]
    if machines is not None and has_all(machines, table.columns):
        table = table.select("machine", machines)
        keeps_columns = True
    if not keeps_columns:
        others = table.meaning("attribute", "summary", "row number", "name", "job", "machine")
        table = table.without(others, f"as no machine's times; {_NAME_MACHINES}")
    if jobs is None or not (has_all(jobs, table.rows) or len(jobs) == len(table.values)):
        table = table.without_total_rows(_NAME_JOBS)
    if not keeps_columns:
        table = table.without_totals(_NAME_MACHINES)
    return _with_doubts(_without_margins(table)) if machines is None else table


def _without_margins(table: Table) -> Table:
    """Margins may have any name, and need not be sums. Jobs and machines may both be called 1, 2, 3 or A, B, C."""
    rows = table.rows or ()
    columns = table.columns or ()
    if min(len(rows), len(columns)) < 2 or not {rows[-1]} == {columns[-1]} == set(rows) & set(columns):
        return table
    if len(rows[-1]) == 1 or rows[-1].isdecimal():
        return table
    table = table.without([len(columns) - 1], f"as the margins; {_NAME_MACHINES}")
    return table.take_rows(range(len(rows) - 1))


def _from_operations(table: Table, job: str, machine: str, machines: Names) -> Table:
    """The times of a table with a row for each job on each machine."""
    routes: dict[str, list[str]] = {}
    for own_job, own_machine in zip(table.labels[job], table.labels[machine], strict=True):
        routes.setdefault(own_job, []).append(own_machine)
    times = table.unstacked(job, machine)
    is_complete = not np.isnan(times.values).any()
    if is_complete and len(set(map(tuple, routes.values()))) > 1 and not has_all(machines, times.columns):
        raise InputError(
            "the jobs list the machines in different orders; if this is a flow shop, give its one order in machines="
        )
    return times


def _upright(table: Table, jobs: Names, machines: Names, jobs_in: str | None) -> Table:
    """The table with a row for each job. The user's word counts first, then the labels, and then the headings."""
    turned = table.transposed()
    if jobs_in is not None:
        return table if jobs_in == "rows" else turned
    evidence = _evidence(table, jobs, machines)
    against = _evidence(turned, jobs, machines)
    if against[:-1] > evidence[:-1]:
        return turned.noting("read a job from each column")
    if against > evidence:
        return turned.doubting("read a job from each column, as the headings suggest; say so with jobs_in=")
    n_rows, n_columns = table.values.shape
    is_numbered = all(len(name) == 1 or name.isdecimal() for name in table.columns or ())
    is_clear = any(evidence[:-1]) or (evidence[-1] and not is_numbered)
    if n_columns > n_rows and not (is_clear or table.is_array):
        return table.doubting(f"read {counted(n_rows, 'row')} as jobs; if the columns are, give jobs_in='columns'")
    return table


def _evidence(table: Table, jobs: Names, machines: Names) -> tuple[int, int, bool]:
    """How much speaks for a job in each row, from the strongest sign to the weakest."""
    given = has_all(jobs, table.rows) + has_all(machines, table.columns)
    labels = mostly_mean(table.rows or (), "a job") + mostly_mean(table.columns or (), "a machine")
    is_named = means(table.row_heading, "job") and means(table.column_heading, "machine")
    is_headed = means(first_part(table.row_heading), "job") or means(first_part(table.column_heading), "machine")
    return given, labels + is_named, is_headed


def _with_doubts(table: Table) -> Table:
    """The table with a doubt about each column that is kept, although it may be no machine."""
    values = table.values
    n_jobs, n_machines = values.shape
    numbered = table.meaning("a machine")
    if table.columns is None:
        if n_jobs > 1 and _has_pairs(values):
            return table.doubting("every other column numbers the machines; if they are no times, give times[:, 1::2]")
        if n_jobs > 2 and list(values[0, :2]) in ([n_jobs - 1, n_machines], [n_machines, n_jobs - 1]):
            return table if table.is_array else table.doubting("the first row is read as a job, not as the sizes")
    elif len(numbered) > 1:
        order = [int(digits) for place in numbered if (digits := re.sub(r"\D", "", table.columns[place]))]
        if order != sorted(order):
            table = table.doubting("the machines are not in the order of their numbers; give the order in machines=")
    names = table.columns or [f"column {place + 1}" for place in range(n_machines)]
    fewest = 5 if table.is_array else 3
    doubtful = [
        name
        for place, name in enumerate(names)
        if place not in numbered
        and (len(numbered) > 1 or (n_jobs >= fewest and n_machines > 1 and (np.diff(values[:, place]) == 1).all()))
    ]
    if doubtful:
        return table.doubting(f"took {listed(map(repr, doubtful))} for a machine's times; {_NAME_MACHINES}")
    return table


def _has_pairs(values: np.ndarray) -> bool:
    """Whether each row has every machine's number, counted from 0 or from 1, and a time after it."""
    if values.shape[1] % 2 or values.shape[1] < 4:
        return False
    machines = np.sort(values[:, ::2], axis=1)
    return counts_rows(machines[0]) and bool((machines == machines[0]).all())


def _from_pairs(values: np.ndarray) -> np.ndarray:
    machines = values[:, ::2]
    if (machines != machines[0]).any():
        raise InputError("the jobs visit the machines in different orders, so this is a job shop; give a flow shop")
    return values[:, 1::2]


def _starts_with_sizes(file: InstanceFile) -> bool:
    """Whether the first numbers are those of the jobs and machines. A table's first row is as long as the next."""
    file.skip_preface()
    lines = list(islice(file.ahead(), 2))
    if len(lines) < 2 or not 2 <= len(lines[0].values) <= _LONGEST_SIZES or not are_sizes(lines[0].values[:2]):
        return False
    first, second = (np.array(line.values) for line in lines)
    is_header = counts_rows(first) and len(second) == len(first) + 1  # It numbers the columns, and has no corner.
    return (len(first) != len(second) and not is_header) or _is_taillards(file)


def _is_taillards(file: InstanceFile) -> bool:
    return any(_TAILLARD.match(line.text) for line in file.lines)


def _from_file(file: InstanceFile, jobs_in: str | None, which: int | str | None) -> Shop:
    if any("machine seed" in line.text.lower() for line in file.lines):
        raise InputError(f"{file.path} holds job shops or open shops; give one of Taillard's files of flow shops")
    instances = []
    while sizes := file.next_line():
        instances.append((sizes, _next_times(file, sizes, jobs_in)))
    position, name = file.choose([sizes.title for sizes, _ in instances], which)
    sizes, values = instances[position]
    times = Table(values if values.shape[1] == sizes.values[1] else _from_pairs(values))
    if len(instances) > 1:
        times = times.noting(f"instance {position + 1} of {len(instances)}")
    return Shop(times, name, (sizes.values[3] or None) if len(sizes.values) == _LONGEST_SIZES else None)


def _next_times(file: InstanceFile, sizes: Line, jobs_in: str | None) -> np.ndarray:
    """A row for each job, with its times or with its pairs of a machine and a time."""
    if len(sizes.values) < 2 or not are_sizes(sizes.values[:2]):
        raise file.error(sizes, "an instance must begin with its numbers of jobs and machines; check the sizes above")
    n_jobs, n_machines = map(int, sizes.values[:2])
    what = f"{counted(n_jobs, 'job')} on {counted(n_machines, 'machine')}"
    lines = [line.values for line in islice(file.ahead(), 2 * n_jobs * n_machines)]
    ahead = [value for line in lines for value in line][: 2 * n_jobs * n_machines]
    is_taillards = len(sizes.values) == _LONGEST_SIZES or _is_taillards(file)
    if not is_taillards and len(ahead) >= 2 * n_machines and _has_pairs(np.array([ahead[: 2 * n_machines]])):
        pairs = np.reshape(file.take(2 * n_jobs * n_machines, sizes, what), (n_jobs, -1))
        if not _has_pairs(pairs):
            raise file.error(sizes, "each job must have a pair of a machine and a time for every machine")
        return pairs
    values = np.array(file.take(n_jobs * n_machines, sizes, what))
    fits = [side for side, count in (("rows", n_machines), ("columns", n_jobs)) if len(lines[0]) == count]
    side = "columns" if is_taillards and fits != ["rows"] else jobs_in or "".join(fits)
    if side not in ("rows", "columns"):
        raise file.error(sizes, "the jobs may be the rows or the columns below; say which with jobs_in=")
    return values.reshape(n_jobs, n_machines) if side == "rows" else values.reshape(n_machines, n_jobs).T
