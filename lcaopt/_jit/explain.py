"""Saying where a kernel that does not compile went wrong, and what to write instead."""

import dis
import linecache
import re
from pathlib import Path
from types import CodeType
from typing import Any

import numba
from numba.core.errors import NumbaError

from lcaopt._hashing.references import PACKAGE
from lcaopt._jit.broadcast import METHODS
from lcaopt._support.checks import InputError

_ALONG_AN_AXIS = "median|min|max|amin|amax|std|var|ptp|prod|any|all|norm|cumsum|sort|argsort|average"

# What Numba's message holds, what the user's line holds, and the advice. The first that fits is given.
_ADVICE = [
    (r"Unknown attribute '\w+' of type rng", "", "a compiled rng has only {methods}"),
    (r"Untyped global name '(?P<name>\w+)'.*class 'function'", "", "decorate {name} with @lcaopt.compiled"),
    (
        r"(?:global name|assigned to variable) '(?P<name>\w+)'.*(?:list|dict)",
        "",
        "a kernel cannot read a global list or dictionary; make {name} a tuple or an array",
    ),
    ("keepdims|unexpected keyword", "keepdims", "Numba has no keepdims; write x.sum(axis=1).reshape(-1, 1)"),
    ("mean", r"mean\(.*(axis|, *-?\d\))|\.mean\(-?\d", "Numba's mean takes no axis; write x.sum(axis=0) / len(x)"),
    (
        rf"(?<![a-z])(?P<name>{_ALONG_AN_AXIS})\b",
        r"axis *=|\.\w+\(-?\d\)|, *-?\d\)",
        "Numba's {name} takes no axis; take one column at a time, as in "
        "np.array([{function}(x[:, d]) for d in range(x.shape[1])]), or one row with x[i]",
    ),
    (
        r"(?P<name>vstack|hstack|column_stack|concatenate|stack)\b.*list",
        "",
        "Numba's {name} takes a tuple, as in np.{name}((a, b)); for a list that grows, make the whole array "
        "with np.empty first, and fill it",
    ),
    (
        r"function (as)?array.*list\(array|setitem\(array.*, 1d, C\), int64, array|not allowed in a homogeneous",
        "",
        "Numba makes no array from a list of arrays; make np.empty((n, dimension)) first and fill its rows",
    ),
    (
        r"class '(?P<name>float|int)'",
        r"\b(float|int)\b(?!\()",
        "Numba does not take Python's {name} as a dtype; write np.{name}64",
    ),
    ("class 'bool'", r"\bbool\b(?!\()", "Numba does not take Python's bool as a dtype; write np.bool_"),
    ("tile", r"np\.tile", "Numba has no np.tile; write np.zeros((n, len(row))) + row"),
    ("argsort|kind", "stable", 'write kind="mergesort", which is stable too'),
    (
        "etitem|ndexing",
        r"\[",
        "Numba cannot index or assign like this; an index must be an int, and for a mask write np.where(mask, a, b)",
    ),
    ("Cannot unify", "", "a variable keeps one type in a kernel; give the second value another name"),
    ("", r"\b(scipy|stats|special)\.", "SciPy does not compile; use math, as in math.gamma, or work it out in init"),
]


class CompileError(InputError):
    """A kernel does not compile. Numba's own error is the `__context__`."""


def explain(function: Any, error: Exception) -> CompileError:
    source = function.py_func
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    file, number = _place(source.__code__, text)
    line = linecache.getline(file, number).strip()
    reason = _reason(text)
    advice = _advice(reason, line)
    if reason.startswith("state."):  # one of ours, which has its advice
        summary = reason
    else:
        summary = advice or f"{reason[:300]}; change that line, or remove the decorator to run it as plain Python"
    shown = f"\n    {line}" if line else ""
    return CompileError(f"{source.__qualname__} does not compile, at {file}, line {number}: {summary}{shown}")


def _place(code: CodeType, text: str) -> tuple[str, int]:
    """The innermost line of the user's that the message names."""
    ours = (PACKAGE, Path(numba.__file__).parent.resolve())
    for file, line in re.findall(r'File "([^"]+)", line (\d+)', text):
        if not any(Path(file).resolve().is_relative_to(folder) for folder in ours):
            return str(Path(file).resolve()), int(line)
    # Numba gives no place for an undefined name, so find where the function uses it.
    uses = (step.positions for step in dis.get_instructions(code) if f"name '{step.argval}'" in text)
    return code.co_filename, next((place.lineno for place in uses if place and place.lineno), code.co_firstlineno)


def _reason(text: str) -> str:
    preambles = ("Failed in ", "- Resolution failure")
    rows = [row.strip() for row in text.splitlines() if row.strip() and not row.startswith(preambles)]
    return " ".join(rows[:2] if rows[0].endswith(":") else rows[:1]).rstrip(".")


def _advice(reason: str, line: str) -> str | None:
    for in_reason, in_line, advice in _ADVICE:
        found = re.search(in_reason, reason)
        if found and re.search(in_line, line):
            name = found.groupdict().get("name", "")
            function = "np.linalg.norm" if name == "norm" else f"np.{name}"
            return advice.format(name=name, function=function, methods=", ".join(sorted(METHODS)))
    return None


def is_from_compiling(error: BaseException) -> bool:
    return isinstance(error, NumbaError)
