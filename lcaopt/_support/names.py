"""Reading the name of an optimizer, a problem or a suite: its letter case, its sizes and its parameters."""

import re
from collections.abc import Collection

from lcaopt._support.checks import InputError
from lcaopt._support.parameters import parse_assignments, split_specs

_CALL = re.compile(r"(?P<name>.*?\w)\s*\(\s*(?P<assignments>\w+\s*=.*|)\)", re.DOTALL)  # as in lca(pc=0.5)
_SIZED = re.compile(r"(?P<name>\w+?)(_(?P<dimension>\d+)d)?(_i(?P<instance>\d+))?", re.IGNORECASE)


def known_spelling(name: str, known: Collection[str]) -> str | None:
    """The known name that `name` is in some letter case, if there is one. An exact match wins."""
    if name in known:
        return name
    matches = [candidate for candidate in known if candidate.casefold() == name.casefold()]
    if len(matches) > 1:
        raise InputError(f"{name!r} could be {' or '.join(map(repr, matches))}; write it in the same letter case")
    return matches[0] if matches else None


def split_parameters(text: str) -> tuple[str, dict[str, str]]:
    """`"lca(pc=0.5)"` as `"lca"` and `{"pc": "0.5"}`."""
    call = _CALL.fullmatch(text.strip())
    if call is None:
        return text.strip(), {}
    written = parse_assignments(split_specs(call["assignments"]))
    return call["name"], {key: value.strip("'\"") for key, value in written.items()}


def split_sizes(name: str) -> tuple[str, dict[str, str]]:
    """`"bbob_f3_5d_i7"` as `"bbob_f3"` and `{"dimension": "5", "instance": "7"}`."""
    parts = _SIZED.fullmatch(name)
    if parts is None:
        return name, {}
    return parts["name"], {field: parts[field] for field in ("dimension", "instance") if parts[field]}


def is_pyomo(value: object) -> bool:
    """Whether this is a Pyomo model, or a part of one. It can be iterated over, but is no list of problems."""
    return any(str(base.__module__).startswith("pyomo.") for base in type(value).__mro__)
