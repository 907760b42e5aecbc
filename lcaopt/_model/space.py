"""Variables, and the box that they span."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lcaopt._support.checks import InputError
from lcaopt._support.values import Floats, unmasked

_LARGEST_REAL = 1e300  # leaves room for the sums of differences that optimizers form
_LARGEST_INTEGER = 2.0**51  # beyond it, a float has no halves to round at


@dataclass(frozen=True)
class Variable:
    name: str
    low: float
    high: float

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            kind = type(self).__name__
            raise InputError(f"a variable's name comes first, as in {kind}('price', 1, 10), got {self.name!r}")


class Real(Variable):
    """A variable that takes any value from `low` to `high`."""


class Integer(Variable):
    """A variable that takes the whole values from `low` to `high`, both included."""


@dataclass(frozen=True, eq=False)
class Space:
    """Checked bounds. Those of integer variables are whole."""

    lower: Floats
    upper: Floats
    integer: NDArray[np.bool_]
    names: tuple[str, ...]

    @property
    def dimension(self) -> int:
        return len(self.names)

    def search_box(self) -> tuple[Floats, Floats]:
        """Half a step wider on each side of an integer variable, so that its end values get a full share."""
        margin = 0.5 * (self.integer & (self.lower < self.upper))
        return self.lower - margin, self.upper + margin

    def by_name(self, x: Floats) -> dict[str, float | int]:
        rows = zip(self.names, x.tolist(), self.integer.tolist(), strict=True)
        return {name: int(value) if whole and value.is_integer() else value for name, value, whole in rows}

    def points(self, name: str, given: Any) -> Floats:
        """One point or several, as the rows of a new array. A point may be a mapping from names to values."""
        if isinstance(given, Mapping) and set(given) == set(self.names):
            given = [given[variable] for variable in self.names]
        try:
            points = np.array(unmasked(given), dtype=float, ndmin=2, order="C")
        except (TypeError, ValueError):
            points = np.empty((0, 0))
        if points.ndim != 2 or points.shape[1] != self.dimension:
            names = ", ".join(self.names[:6]) + (", ..." if self.dimension > 6 else "")
            raise InputError(f"{name} must have {self.dimension} numbers a point ({names}), got {given!r:.80}")
        return points

    def starts(self, x0: Any) -> Floats:
        if x0 is None:
            return np.empty((0, self.dimension))
        points = self.points("x0", x0)
        allowed = (self.lower <= points) & (points <= self.upper) & (~self.integer | (points == np.floor(points)))
        if not allowed.all():
            row, d = np.argwhere(~allowed)[0]
            kind = "whole number" if self.integer[d] else "number"
            raise InputError(
                f"x0 has {points[row, d]} for {self.names[d]}; give a {kind} "
                f"from {self.lower[d]:g} to {self.upper[d]:g}"
            )
        return points


def make_space(bounds: Any, integrality: Any = None) -> Space:
    """The space of pairs, variables, or anything with `lb` and `ub`, as `scipy.optimize.Bounds` has."""
    try:
        if hasattr(bounds, "lb"):
            bounds = np.column_stack(np.broadcast_arrays(unmasked(bounds.lb), unmasked(bounds.ub)))
        items = list(bounds)
        pairs = np.array(unmasked([(v.low, v.high) if isinstance(v, Variable) else v for v in items]), dtype=float)
    except (TypeError, ValueError):
        pairs = np.empty(0)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        raise InputError(
            f"bounds must be a list with a (low, high) pair, Real or Integer a variable, got {bounds!r:.80}"
        )
    names = tuple(v.name if isinstance(v, Variable) else f"x{d}" for d, v in enumerate(items))
    if len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise InputError(f"two variables are called {repeated!r}; give each its own name")
    integer = np.array([isinstance(v, Integer) for v in items])
    if integrality is not None:
        integer |= _flags(integrality, len(names))
    lower = np.where(integer, np.ceil(pairs[:, 0]), pairs[:, 0])
    upper = np.where(integer, np.floor(pairs[:, 1]), pairs[:, 1])
    limit = np.where(integer, _LARGEST_INTEGER, _LARGEST_REAL)
    sound = (-limit <= lower) & (lower <= upper) & (upper <= limit)
    if not sound.all():
        d = int(np.argmin(sound))
        raise InputError(f"the bounds of {names[d]}, ({pairs[d, 0]}, {pairs[d, 1]}), {_fault(pairs[d], limit[d])}")
    return Space(lower, upper, integer, names)


def _flags(integrality: Sequence[bool] | bool, dimension: int) -> NDArray[np.bool_]:
    flags = np.asarray(integrality)
    if flags.shape not in ((), (1,), (dimension,)) or not np.isin(flags, (0, 1)).all():
        raise InputError(
            f"integrality must be True or False for each of {dimension} variables, got {integrality!r:.80}"
        )
    return flags.astype(bool)


def _fault(pair: Floats, limit: float) -> str:
    if not np.isfinite(pair).all():
        return "must be finite; give the widest range that makes sense"
    if pair[0] > pair[1]:
        return "are reversed; put the lower one first"
    if np.abs(pair).max() > limit:
        return f"must lie within {limit:.3g} of zero; rescale the variable"
    return "hold no whole number; widen them"
