"""Constraints in every accepted form, brought to one: `lower <= function(x) <= upper`."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, NoReturn

import numpy as np

from lcaopt._model.linear import LinearConstraints, row_data, row_values
from lcaopt._space.space import Space
from lcaopt._support.checks import InputError, choice
from lcaopt._support.values import Floats, unmasked

HOW_TO_GIVE_ARGS = (
    "constraints do not get the args of f, so bind the value with functools.partial or a lambda, or give SciPy's "
    '{"type": "ineq", "fun": g, "args": (...)}, which asks for g >= 0'
)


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
    matrix: Any = None
    """That of a linear constraint, dense or sparse as it was given."""
    names: Sequence[str] = ()
    """One for each of its values, if they have names."""

    @property
    def has_equalities(self) -> bool:
        return bool((self.lower == self.upper).any())

    @property
    def is_returned(self) -> bool:
        return self.function is _from_objective

    def widened(self, tolerances: Floats | float) -> "Constraint":
        """This constraint with each equality as a band, which reaches so far to each side."""
        margins = np.where(self.lower == self.upper, tolerances, 0.0)
        return self._replace(lower=self.lower - margins, upper=self.upper + margins, tolerances=margins)


def _from_objective(x: Floats) -> NoReturn:
    raise AssertionError("these values come with that of the objective")


RETURNED = Constraint(_from_objective, (), np.array([-np.inf]), np.zeros(1), label="the constraint that is returned")
"""It stands for the values that the objective returns beside its own, with `returns_constraints`."""


def make_constraints(given: Any, space: Space, name: str = "constraints") -> tuple[Constraint, ...]:
    """One constraint or a list of them, which messages call by this name. Their equalities have no tolerance yet."""
    items = listed(given)
    constraints = []
    for place, item in enumerate(items):
        constraint = _convert(item, space.dimension)
        constraint = constraint._replace(label=_label(constraint, f"{name}[{place}]" if len(items) > 1 else name))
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


def _label(constraint: Constraint, place: str) -> str:
    name = "linear" if constraint.matrix is not None else getattr(constraint.function, "__name__", "")
    label = "the constraint" if place == "constraints" else place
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
        return Constraint(row_values, (), *_limits(item.lb, item.ub), pointwise=True, matrix=_matrix(item, dimension))
    raise InputError(
        f"constraints must be a function whose values are <= 0, a SciPy constraint or a list of these, got {item!r:.80}"
    )


def _matrix(item: Any, dimension: int) -> Any:
    from scipy import sparse

    given = getattr(item, "A", None)
    if given is None or sparse.issparse(given):
        matrix = sparse.csr_array(
            sparse.eye_array(dimension) if given is None else given.reshape(-1, given.shape[-1]), dtype=float, copy=True
        )
    else:
        matrix = np.array(unmasked(given), dtype=float, ndmin=2, order="C")
    if matrix.shape[1] != dimension:
        raise InputError(f"constraints: A has {matrix.shape[1]} columns; it needs {dimension}, one per variable")
    return matrix


def _compressed(matrix: Any) -> Any:
    """With the entries of each row in order, so that a sum is the same whether the matrix was dense or sparse."""
    from scipy.sparse import csr_array

    compressed = csr_array(matrix)
    compressed.sum_duplicates()
    compressed.eliminate_zeros()
    return compressed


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
    if constraint.matrix is None:
        return constraint
    count = constraint.matrix.shape[0]
    if constraint.lower.size not in (1, count):
        raise InputError(f"{constraint.label} has {count} rows, and limits for {constraint.lower.size}")
    lower, upper = (-np.inf, np.inf) if constraint.keep_feasible else (constraint.lower, constraint.upper)
    magnitudes = np.maximum(np.abs(space.lower), np.abs(space.upper))
    return constraint._replace(
        args=(row_data(_compressed(constraint.matrix), lower, upper, magnitudes, space.integer),)
    )


def is_linear_in_box(constraint: Constraint, space: Space) -> bool:
    """An optimizer sees a log variable as its logarithm, and a permutation as keys."""
    if constraint.matrix is None:
        return False
    rows = constraint.args[0]
    is_transformed = space.log | space.is_thing
    return bool(np.isfinite(rows.coefficients).all() and not is_transformed[rows.columns].any())


def with_linear_outside(constraints: Sequence[Constraint], space: Space) -> tuple[Constraint, ...]:
    """In this order, the values of the linear constraints are the first and the last of a point's, with no others."""
    return tuple(sorted(constraints, key=lambda rule: is_linear_in_box(rule, space) != rule.keep_feasible))


def linear_part(constraints: Sequence[Constraint], space: Space, tolerance: float | None) -> LinearConstraints | None:
    """Those that are linear, in one matrix. Of a stated tolerance, a little is held back for rounding."""
    rules = [rule.widened((tolerance or 0.0) * (1 - 1e-6)) for rule in constraints if is_linear_in_box(rule, space)]
    if not rules:
        return None
    from scipy.sparse import vstack

    limits = np.hstack([np.broadcast_to([rule.lower, rule.upper], (2, rule.matrix.shape[0])) for rule in rules])
    is_kept = np.concatenate([np.full(rule.matrix.shape[0], rule.keep_feasible) for rule in rules])
    counts = np.isfinite(limits).sum(axis=0)
    matrix = vstack([_compressed(rule.matrix) for rule in rules], format="csr")
    columns_of_g = (int(counts[is_kept].sum()), int(counts[~is_kept].sum()))
    if space.stepped.size:  # an optimizer sees such a variable as the count of its steps
        limits = limits - matrix @ np.where(space.steps > 0, space.lower, 0.0)
        matrix.data *= np.where(space.steps > 0, space.steps, 1.0)[matrix.indices]
    return LinearConstraints(matrix[counts > 0], limits[0, counts > 0], limits[1, counts > 0], columns_of_g)
