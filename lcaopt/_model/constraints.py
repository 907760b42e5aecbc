"""Constraints in every accepted form, brought to one: `lower <= function(x) <= upper`."""

import inspect
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from lcaopt._jit.compile import compiled
from lcaopt._jit.state import State
from lcaopt._model.space import Space
from lcaopt._support.checks import InputError, choice
from lcaopt._support.values import Floats, unmasked

HOW_TO_GIVE_ARGS = (
    "constraints do not get the args of f, so bind the value with functools.partial or a lambda, or give SciPy's "
    '{"type": "ineq", "fun": g, "args": (...)}, which asks for g >= 0'
)
_ROUNDING = 8 * sys.float_info.epsilon  # of a linear constraint, as a share of the sum of its terms


class Constraint(NamedTuple):
    function: Callable[..., Any]
    args: tuple[Any, ...]
    lower: Floats
    upper: Floats
    pointwise: bool = False
    """Whether it takes one point even when the user's functions are vectorized."""
    keep_feasible: bool = False
    """Whether the objective and the ordinary constraints are not called where it is broken."""
    label: str = "the constraint"
    tolerances: Floats | None = None
    """By how much `widened` has moved each limit."""

    @property
    def has_equalities(self) -> bool:
        return bool((self.lower == self.upper).any())

    def widened(self, tolerances: Floats | float) -> "Constraint":
        """This constraint with each equality as a band, which reaches so far to each side."""
        margins = np.where(self.lower == self.upper, tolerances, 0.0)
        return self._replace(lower=self.lower - margins, upper=self.upper + margins, tolerances=margins)


def make_constraints(given: Any, space: Space) -> tuple[Constraint, ...]:
    """One constraint or a list of them. Their equalities have no tolerance yet."""
    items = listed(given)
    constraints = []
    for place, item in enumerate(items):
        constraint = _convert(item, space.dimension)
        constraint = constraint._replace(label=_label(constraint, place if len(items) > 1 else None))
        constraints += [_with_rounding(part, space) for part in _split(constraint, item)]
    return tuple(constraints)


def require_arguments(constraint: Constraint) -> None:
    """Refuse a constraint that has a parameter for which it gets no value."""
    try:
        signature = inspect.signature(
            getattr(constraint.function, "py_func", constraint.function), follow_wrapped=False
        )
    except (TypeError, ValueError):  # it is built in
        return
    try:
        signature.bind("x", *constraint.args)
    except TypeError as error:
        raise InputError(
            f"{constraint.label} cannot be called with a point, as it is {error}; {HOW_TO_GIVE_ARGS}"
        ) from None


def listed(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if type(given) in (list, tuple) else [given]


def matrix_of(constraint: Constraint) -> Floats | None:
    """None unless it is linear."""
    return constraint.args[0].matrix if constraint.function is _linear else None


def _split(constraint: Constraint, item: Any) -> list[Constraint]:
    """SciPy's `keep_feasible` may hold for some of a constraint's values only, and never holds for an equality."""
    asked = np.ravel(getattr(item, "keep_feasible", False)).astype(bool)
    if not asked.any():
        return [constraint]
    try:
        lower, upper, asked = np.broadcast_arrays(constraint.lower, constraint.upper, asked)
    except ValueError:
        raise InputError(f"constraints: keep_feasible has {asked.size} entries; give one for each limit") from None
    kept = asked & (lower < upper)
    return [
        constraint._replace(
            lower=np.where(chosen, lower, -np.inf), upper=np.where(chosen, upper, np.inf), keep_feasible=keep_feasible
        )
        for chosen, keep_feasible in ((kept, True), (~kept, False))
        if chosen.any()
    ]


def _label(constraint: Constraint, place: int | None) -> str:
    """What messages call it. `place` is its index in the user's list."""
    name = "linear" if constraint.function is _linear else getattr(constraint.function, "__name__", "")
    label = "the constraint" if place is None else f"constraints[{place}]"
    return f"{label} ({name})" if name.isidentifier() else label


def _convert(item: Any, dimension: int) -> Constraint:
    if callable(item):
        return Constraint(item, (), *_limits(-np.inf, 0))
    if isinstance(item, Mapping) and callable(item.get("fun")):  # SciPy's older form, in which "ineq" means >= 0
        kind = choice("a constraint's type", str(item.get("type")).lower(), ("eq", "ineq"))
        args = item.get("args", ())
        args = tuple(args) if isinstance(args, Iterable) else (args,)
        return Constraint(item["fun"], args, *_limits(0, 0 if kind == "eq" else np.inf))
    if hasattr(item, "lb") and callable(getattr(item, "fun", None)):
        return Constraint(item.fun, (), *_limits(item.lb, item.ub))
    if hasattr(item, "lb"):  # LinearConstraint or Bounds
        matrix = getattr(item, "A", None)
        if matrix is None:
            matrix = np.eye(dimension)
        elif hasattr(matrix, "toarray"):  # it is sparse
            matrix = matrix.toarray()
        matrix = np.array(unmasked(matrix), dtype=float, ndmin=2, order="C")
        if matrix.shape[1] != dimension:
            raise InputError(f"constraints: A has {matrix.shape[1]} columns; it needs {dimension}, one per variable")
        return Constraint(_linear, (State(matrix=matrix),), *_limits(item.lb, item.ub), pointwise=True)
    raise InputError(
        f"constraints must be a function whose values are <= 0, a SciPy constraint or a list of these, got {item!r:.80}"
    )


def _limits(low: Any, high: Any) -> tuple[Floats, Floats]:
    lower, upper = (
        np.array(limit, dtype=float).ravel() for limit in np.broadcast_arrays(unmasked(low), unmasked(high))
    )
    if not (lower <= upper).all():
        raise InputError(f"constraints: each lower limit must be at most its upper limit, got {low} and {high}")
    return lower, upper


def _with_rounding(constraint: Constraint, space: Space) -> Constraint:
    """A linear constraint gets what it needs to tell a miss from a rounding error.

    One with `keep_feasible` stays strict, since the objective may be undefined just beyond it.
    """
    matrix = matrix_of(constraint)
    if matrix is None:
        return constraint
    if constraint.lower.size not in (1, len(matrix)):
        raise InputError(f"{constraint.label} has {len(matrix)} rows, and limits for {constraint.lower.size}")
    magnitudes = np.minimum(1.0, np.maximum(np.abs(space.lower), np.abs(space.upper)))
    is_strict = constraint.keep_feasible | (constraint.lower == constraint.upper)
    data = State(
        matrix=matrix,
        lower=np.where(is_strict, -np.inf, constraint.lower) + np.zeros(len(matrix)),
        upper=np.where(is_strict, np.inf, constraint.upper) + np.zeros(len(matrix)),
        least_sizes=np.abs(matrix) @ magnitudes,  # a variable that should be 0 often comes out as 1e-17
    )
    return constraint._replace(args=(data,))


@compiled
def _linear(x: Floats, p: State) -> Floats:
    """`matrix @ x`. A value that is beyond its limit only by rounding is given as that limit."""
    values = np.empty(len(p.matrix))
    for row in range(values.size):
        value = 0.0
        size = p.least_sizes[row]
        for d in range(x.size):
            term = p.matrix[row, d] * x[d]
            value += term
            size += abs(term)
        nearest = min(max(value, p.lower[row]), p.upper[row])
        values[row] = nearest if abs(value - nearest) <= _ROUNDING * size < np.inf else value
    return values
