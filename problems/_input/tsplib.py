"""Travelling salesman's problems in the format of TSPLIB (Reinelt, 1991)."""

import re
from typing import NamedTuple

import numpy as np

from lcaopt import InputError
from lcaopt._support.checks import choice
from problems._input.instance_files import InstanceFile, Line
from problems._input.table import Table

_SECTION = re.compile(r"[A-Z_]+_SECTION\s*:?", re.IGNORECASE)
_TYPES = {  # Each has a metric, and so many coordinates. None stands for straight lines.
    "EUC_2D": (None, 2),
    "EUC_3D": (None, 3),
    "MAN_2D": ("manhattan", 2),
    "MAN_3D": ("manhattan", 3),
    "MAX_2D": ("chebyshev", 2),
    "MAX_3D": ("chebyshev", 3),
    "CEIL_2D": ("CEIL_2D", 2),
    "ATT": ("ATT", 2),
    "GEO": ("GEO", 2),
}
_TRIANGLES = {  # The columns of one triangle are the rows of the other.
    "UPPER_ROW": (np.triu_indices, 1),
    "LOWER_COL": (np.triu_indices, 1),
    "UPPER_DIAG_ROW": (np.triu_indices, 0),
    "LOWER_DIAG_COL": (np.triu_indices, 0),
    "LOWER_ROW": (np.tril_indices, -1),
    "UPPER_COL": (np.tril_indices, -1),
    "LOWER_DIAG_ROW": (np.tril_indices, 0),
    "UPPER_DIAG_COL": (np.tril_indices, 0),
}


class Cities(NamedTuple):
    table: Table
    """The coordinates, or the distances if `is_matrix`."""
    is_matrix: bool = False
    metric: str | None = None
    is_rounded: bool = False


def is_tsplib(file: InstanceFile) -> bool:
    return any(_SECTION.fullmatch(line.text) for line in file.lines)


def read_tsplib(file: InstanceFile) -> Cities:
    facts, sections = _facts_and_sections(file)
    kind = facts.get("TYPE", "CVRP" if "DEMAND_SECTION" in sections else "TSP")
    if kind not in ("TSP", "ATSP"):
        raise InputError(f"{file.path} has the TYPE {kind}, which is not one round trip; give a TSP or an ATSP")
    if not facts.get("DIMENSION", "").isdecimal() or not int(facts["DIMENSION"]):
        raise InputError(f"{file.path} does not state its number of cities; add a line such as DIMENSION: 52")
    count = int(facts["DIMENSION"])
    rule = choice(f"the EDGE_WEIGHT_TYPE of {file.path}", facts.get("EDGE_WEIGHT_TYPE"), [*_TYPES, "EXPLICIT"])
    if rule == "EXPLICIT":
        formats = ["FULL_MATRIX", *_TRIANGLES]
        layout = str(choice(f"the EDGE_WEIGHT_FORMAT of {file.path}", facts.get("EDGE_WEIGHT_FORMAT"), formats))
        distances = _matrix(file, sections, layout, count)
        names = tuple(str(number) for number in range(1, count + 1))
        cities = Cities(Table(distances, names, names), is_matrix=True)
    else:
        metric, axes = _TYPES[str(rule)]
        nodes = _section(file, sections, "NODE_COORD_SECTION", count * (1 + axes)).reshape(count, -1)
        table = Table(nodes[:, 1:], tuple(f"{number:.15g}" for number in nodes[:, 0]))
        cities = Cities(table, metric=metric, is_rounded=True)
    table = cities.table.noting(f"TSPLIB's {rule}")
    if "FIXED_EDGES_SECTION" in sections:
        table = table.doubting("left out the FIXED_EDGES_SECTION, so a tour need not have those edges")
    return cities._replace(table=table)


def _facts_and_sections(file: InstanceFile) -> tuple[dict[str, str], dict[str, list[Line]]]:
    """The first word after each keyword, and the lines of each section."""
    facts = {}
    sections: dict[str, list[Line]] = {}
    lines: list[Line] = []
    for line in file.lines:
        if _SECTION.fullmatch(line.text):
            lines = sections.setdefault(line.text.rstrip(": \t").upper(), [])
        elif line.text.upper() == "EOF":
            break
        elif match := re.fullmatch(r"([A-Za-z_]{4,})\b[\s:]*(\w*).*", line.text):
            facts[match[1].upper()] = match[2].upper()
        elif not line.text.startswith("#"):
            lines.append(line)
    return facts, sections


def _section(file: InstanceFile, sections: dict[str, list[Line]], name: str, count: int) -> np.ndarray:
    for line in sections.get(name, ()):
        if not line.values:
            raise file.error(line, f"{line.text[:60]!r} must hold only numbers, with decimal points; correct it")
    values = [value for line in sections.get(name, ()) for value in line.values]
    if len(values) != count:
        raise InputError(
            f"{file.path} has {len(values):,} numbers in its {name}, and needs {count:,}; "
            "check its DIMENSION, and that the file is complete"
        )
    return np.array(values)


def _matrix(file: InstanceFile, sections: dict[str, list[Line]], layout: str, count: int) -> np.ndarray:
    if layout == "FULL_MATRIX":
        return _section(file, sections, "EDGE_WEIGHT_SECTION", count**2).reshape(count, count)
    indices, offset = _TRIANGLES[layout]
    values = _section(file, sections, "EDGE_WEIGHT_SECTION", count * (count + 1) // 2 - abs(offset) * count)
    rows, columns = indices(count, offset)
    distances = np.zeros((count, count))
    distances[rows, columns] = values
    distances[columns, rows] = values
    return distances
