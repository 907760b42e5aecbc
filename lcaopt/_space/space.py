"""The variables of a problem together, and the box of floats that an optimizer searches for them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lcaopt._space import grids
from lcaopt._space.labelled import in_order_of, named_points
from lcaopt._space.variables import Choice, Integer, Permutation, Real, Variable
from lcaopt._support.checks import InputError, unknown
from lcaopt._support.values import Floats, unmasked

LARGEST_REAL = 1e300  # leaves room for the sums of differences that optimizers form
LARGEST_INTEGER = 2.0**51  # beyond it, a float has no halves to round at

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Space:
    """Checked bounds, for each entry of `x`. `integer` marks all that are whole, in choices and permutations too."""

    lower: Floats
    upper: Floats
    integer: Mask
    names: tuple[str, ...]
    declared: tuple[Variable, ...] | None = None
    """None if each entry is a plain real or integer variable, as in most problems."""
    reach: Floats | None = None
    first_box: tuple[Floats, Floats] | None = None
    """A run gives these two to a space with open bounds; see `reach.py`."""

    @property
    def dimension(self) -> int:
        return len(self.names)

    @cached_property
    def parts(self) -> list[tuple[Variable, slice]]:
        """Each variable with its entries."""
        rows = zip(self.names, self.lower.tolist(), self.upper.tolist(), self.integer.tolist(), strict=True)
        variables = self.declared or [(Integer if whole else Real)(name, low, high) for name, low, high, whole in rows]
        parts = []
        start = 0
        for variable in variables:
            parts.append((variable, slice(start, start + variable._count)))
            start += variable._count
        return parts

    def _for_entries(self, values: list[Any]) -> Any:
        """From a value for each declared variable."""
        return np.repeat(values, [variable._count for variable in self.declared or ()])

    @cached_property
    def kinds(self) -> NDArray[np.str_]:
        if self.declared is None:
            return np.where(self.integer, "integer", "real")
        return self._for_entries(list(map(_kind_of, self.declared)))  # type: ignore[no-any-return]

    @property
    def box_kinds(self) -> NDArray[np.str_]:
        """The kinds as an optimizer sees them."""
        kinds = np.where(self.log, "real", self.kinds)
        return np.where(self.rounded & (kinds == "real"), "integer", kinds)

    @cached_property
    def log(self) -> Mask:
        if self.declared is None:
            return np.zeros(self.dimension, bool)
        return self._for_entries([bool(each.log) for each in self.declared])  # type: ignore[no-any-return]

    @cached_property
    def steps(self) -> Floats:
        """Zero for an entry without one."""
        if self.declared is None:
            return np.zeros(self.dimension)
        return self._for_entries([float(_step_of(each)) for each in self.declared])  # type: ignore[no-any-return]

    @cached_property
    def scales(self) -> Floats:
        """Those that the user has stated, and zero for the other entries."""
        if self.declared is None:
            return np.zeros(self.dimension)
        return self._for_entries([getattr(each, "scale", None) or 0.0 for each in self.declared])  # type: ignore[no-any-return]

    @cached_property
    def stepped(self) -> NDArray[np.int64]:
        return np.flatnonzero(self.steps)

    @cached_property
    def grids(self) -> Floats:
        """A row for each of the `stepped` entries."""
        limits = np.column_stack((self.lower, self.upper, self.steps))[self.stepped]
        return np.array([grids.grid_of(*row) for row in limits.tolist()]).reshape(-1, 4)

    @cached_property
    def permutations(self) -> tuple[slice, ...]:
        return self._entries_of("permutation")

    @cached_property
    def selections(self) -> tuple[slice, ...]:
        """The permutations that take only some of their things."""
        return self._entries_of("selection")

    def _entries_of(self, kind: str) -> tuple[slice, ...]:
        return () if self.declared is None else tuple(place for each, place in self.parts if _kind_of(each) == kind)

    @property
    def is_open(self) -> Mask:
        """The entries that lack a bound."""
        return np.isinf(self.lower) | np.isinf(self.upper)

    @cached_property
    def is_thing(self) -> Mask:
        """The entries of permutations and selections."""
        return (self.kinds == "permutation") | (self.kinds == "selection")  # type: ignore[no-any-return]

    @cached_property
    def dtype(self) -> type:
        """Of `x`, as the user's functions get it: a space of permutations alone gives integers, to index with."""
        return np.int64 if self.declared and self.is_thing.all() else np.float64

    @cached_property
    def rounded(self) -> Mask:
        """The entries of the search box that the engine rounds."""
        return self.integer if self.declared is None else (self.integer & ~self.log & ~self.is_thing) | (self.steps > 0)

    def search_box(self) -> tuple[Floats, Floats]:
        """Where an optimizer searches, or with open bounds where it begins to."""
        return self.search_limits() if self.first_box is None else (self.first_box[0].copy(), self.first_box[1].copy())

    def search_limits(self) -> tuple[Floats, Floats]:
        """The bounds as an optimizer sees them. `lcaopt._engine.decoding` turns such a point into the variables.

        A whole variable reaches half a step beyond each bound, so that its end values get a full share. One with a
        step is the count of its steps, and a log variable is its logarithm. `random_keys.py` explains the keys of
        permutations and selections.
        """
        lower = self.lower.copy()
        upper = self.upper.copy()
        if self.declared is not None:
            lower[self.stepped] = 0.0
            upper[self.stepped] = self.grids[:, grids.LAST]
        margin = np.where((self.integer | self.rounded) & (lower < upper), 0.5, 0.0)
        lower -= margin
        upper += margin
        if self.declared is not None:
            lower[self.log] = np.log(lower[self.log])
            upper[self.log] = np.log(upper[self.log])
            lower[self.is_thing] = 0.0
            upper[self.is_thing] = np.where(self.kinds == "selection", self.upper + 1, 1.0)[self.is_thing]
        return lower, upper

    def to_search_box(self, points: Floats) -> Floats:
        """Points of the search box that stand for these."""
        if self.declared is None:
            return points
        proposals = points.copy()
        proposals[:, self.log] = np.log(points[:, self.log])
        proposals[:, self.stepped] = np.round(grids.numbers_of(self.grids, points[:, self.stepped]))
        proposals[:, self.kinds == "selection"] += 0.5
        for entries in self.permutations:
            proposals[:, entries] = (np.argsort(points[:, entries]) + 0.5) / (entries.stop - entries.start)
        return np.clip(proposals, *self.search_limits())

    def nearest(self, points: Floats) -> Floats:
        """The nearest values that the variables can take. It does not make the things of a permutation differ."""
        points = np.clip(np.where(self.integer, np.round(points), points), self.lower, self.upper)
        points[..., self.stepped] = grids.nearest_values(self.grids, points[..., self.stepped])
        return points

    def wanted_at(self, d: int) -> str:
        """What an entry may be, for a message."""
        steps = f", in steps of {self.steps[d]:.12g}" if self.steps[d] else ""
        return f"a {'whole ' if self.integer[d] else ''}number from {self.lower[d]:.12g} to {self.upper[d]:.12g}{steps}"

    def typed(self, x: Floats) -> Any:
        """`x` as the user's functions get it."""
        return x if self.dtype is np.float64 or np.isnan(x).any() else x.astype(self.dtype)

    def by_name(self, x: Any) -> dict[str, Any]:
        """The value of each variable at a point, or its column of values at the rows of a batch."""
        if self.declared is None and x.ndim == 1:
            rows = zip(self.names, x.tolist(), self.integer.tolist(), strict=True)
            return {name: int(value) if whole and value.is_integer() else value for name, value, whole in rows}
        return {variable.name: variable._from_entries(x[..., entries]) for variable, entries in self.parts}

    def points(self, name: str, given: Any) -> Floats:
        """One point or several, as the rows of a new array. A point may be labelled with the variables' names."""
        given = named_points(name, given, self.parts)
        if isinstance(given, Mapping):
            given = self._from_names(name, given)
        elif isinstance(given, list | tuple) and any(isinstance(point, Mapping) for point in given):
            given = [self._from_names(name, point) if isinstance(point, Mapping) else point for point in given]
        try:
            points = np.array(unmasked(given), dtype=float, ndmin=2, order="C")
        except (TypeError, ValueError):
            points = np.empty((0, 0))
        if points.ndim != 2 or points.shape[1] != self.dimension:
            names = ", ".join(self.names[:6]) + (", ..." if self.dimension > 6 else "")
            advice = "; or give a dictionary by name, with a choice as its option" if self.declared else ""
            wanted = f"{self.dimension} numbers per point ({names})"
            raise InputError(f"{name} must have {wanted}, got {given!r:.80}{advice}")
        if self.declared is not None:
            for variable, entries in self.parts:
                if isinstance(variable, Permutation | Choice):
                    _require_members(name, variable, points[:, entries])
        return points

    def _from_names(self, name: str, given: Mapping[str, Any]) -> list[Any]:
        known = {variable.name: variable for variable, _ in self.parts}
        for key in given:
            if key not in known:
                raise unknown(f"variable in {name}:", key, known)
        point: list[Any] = []
        for variable in known.values():
            if variable.name not in given:
                raise InputError(f"{name} lacks the variable {variable.name}")
            entries = np.asarray(unmasked(variable._to_entries(given[variable.name])))
            if entries.size != variable._count:
                raise InputError(f"{name} must have {variable._count} for {variable.name}, got {entries.size}")
            if min(entries.ndim, len(variable._shape)) > 1 and entries.shape != variable._shape:
                raise InputError(
                    f"{name} must have the shape {variable._shape} for {variable.name}, got {entries.shape}"
                )
            point += entries.ravel().tolist()
        return point

    def starts(self, x0: Any) -> Floats:
        return np.empty((0, self.dimension)) if x0 is None else self.valid_points("x0", x0)

    def valid_points(self, name: str, given: Any) -> Floats:
        """As `points`, but only values that the variables can take."""
        points = self.points(name, given)
        nearest = self.nearest(points)
        with np.errstate(invalid="ignore"):
            allowed = np.abs(points - nearest) <= grids.NEAR * self.steps
        if not allowed.all():
            row, d = np.argwhere(~allowed)[0]
            raise InputError(f"{name} has {points[row, d]} for {self.names[d]}; give {self.wanted_at(d)}")
        return np.where(self.steps > 0, nearest, points)


def _kind_of(variable: Variable) -> str:
    return "selection" if isinstance(variable, Permutation) and variable._count < variable.size else variable._kind


def _step_of(variable: Variable) -> float:
    return getattr(variable, "step", None) or 0.0


def _require_members(name: str, variable: Permutation | Choice, rows: Floats) -> None:
    """Kernels index with these entries, and so cannot be given any others."""
    members = np.arange(variable.high + 1)
    strangers = rows[~np.isin(rows, members)]
    if isinstance(variable, Choice):
        if strangers.size:
            wanted = f"the index of an option, from 0 to {variable.high}"
            raise InputError(f"{name} has {strangers[0]:g} for {variable.name}; give {wanted}")
        return
    is_whole_order = variable._count == variable.size
    wanted = (
        f"{variable.name} in {name} must hold each of 0 to {variable.high} {'' if is_whole_order else 'at most '}once"
    )
    if strangers.size:
        raise InputError(f"{wanted}, and it has {strangers[0]:g}")
    for row in rows:
        counts = np.bincount(row.astype(int), minlength=len(members))
        if counts.max() > 1:
            lacking = f" and lacks {counts.argmin()}" if is_whole_order else ""
            raise InputError(f"{wanted}, and it repeats {counts.argmax()}{lacking}")


def make_space(bounds: Any, integrality: Any = None, x0: Any = None) -> Space:
    """The space of pairs, variables, or anything with `lb` and `ub`, as `scipy.optimize.Bounds` has.

    Without bounds, it has an open variable for each entry or label of `x0`.
    """
    items = _open_like(x0) if bounds is None and x0 is not None else _listed(bounds)
    declared = None
    if not all(map(_is_plain, items)):
        declared = _declared(items, bounds, integrality)
        names = tuple(name for variable in declared for name in variable._entry_names())
        pairs = np.vstack([_pairs_of(variable) for variable in declared])
        integer = np.repeat([each._kind != "real" for each in declared], [each._count for each in declared])
        _require_distinct([variable.name for variable in declared])
    else:
        names = tuple(item.name if isinstance(item, Variable) else f"x{d}" for d, item in enumerate(items))
        pairs = _as_pairs([(item.low, item.high) if isinstance(item, Variable) else item for item in items], bounds)
        integer = np.array([isinstance(item, Integer) for item in items])
        if integrality is not None:
            integer |= _flags(in_order_of(names, integrality), len(names))
    _require_distinct(names)
    lower = np.where(integer, np.ceil(pairs[:, 0]), pairs[:, 0])
    upper = np.where(integer, np.floor(pairs[:, 1]), pairs[:, 1])
    limit = np.where(integer, LARGEST_INTEGER, LARGEST_REAL)
    sound = ((np.abs(lower) <= limit) | (lower == -np.inf)) & ((np.abs(upper) <= limit) | (upper == np.inf))
    sound &= lower <= upper
    if not sound.all():
        d = int(np.argmin(sound))
        raise InputError(f"the bounds of {names[d]}, ({pairs[d, 0]}, {pairs[d, 1]}), {_fault(pairs[d], limit[d])}")
    return _on_grids(Space(lower, upper, integer, names, declared))


def _on_grids(space: Space) -> Space:
    """The upper bound of a variable with a step becomes its last value."""
    if space.declared is not None:
        counts = (space.upper - space.lower)[space.stepped] / space.steps[space.stepped]
        for d in space.stepped[counts > 1e9][:1]:
            raise InputError(f"{space.names[d]} has over a billion steps; give it a narrower range, or a larger step")
        space.upper[space.stepped] = grids.values_at(space.grids, space.grids[:, grids.LAST])
    return space


def _open_like(x0: Any) -> list[Any]:
    if isinstance(x0, list | tuple) and x0 and hasattr(x0[0], "keys"):
        return _open_like(x0[0])
    if hasattr(x0, "keys") and all(isinstance(name, str) for name in x0.keys()):  # noqa: SIM118, for a pandas Series
        shapes = {name: () if hasattr(x0, "columns") else np.shape(x0[name]) for name in x0.keys()}  # noqa: SIM118
        return [Real(name, None, None, size=shape or None) for name, shape in shapes.items()]
    return [(None, None)] * np.shape(np.array(x0, dtype=object, ndmin=1))[-1]


def _listed(bounds: Any) -> list[Any]:
    if isinstance(bounds, Variable):
        return [bounds]
    try:
        if hasattr(bounds, "lb"):
            return list(np.column_stack(np.broadcast_arrays(unmasked(bounds.lb), unmasked(bounds.ub))))
        return list(bounds)
    except (TypeError, ValueError):
        return []


def _is_plain(item: Any) -> bool:
    if not isinstance(item, Variable):
        return True
    return isinstance(item, Real | Integer) and item.size is None and not (item.log or item.step or item.scale)


def _as_pairs(items: list[Any], bounds: Any) -> Floats:
    try:
        pairs = np.array(unmasked(items), dtype=float)
        if pairs.shape[1:] == (2,) and np.isnan(pairs).any():
            pairs = _opened(unmasked(items), [-np.inf, np.inf])
    except (TypeError, ValueError):
        pairs = np.empty(0)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        raise InputError(
            f"bounds must be a list of (low, high) pairs or of variables, such as Real and Integer, got {bounds!r:.80}"
        )
    return pairs


def _opened(given: Any, infinity: Any) -> Floats:
    """None stands for no bound. NaN does not."""
    objects = np.array(given, dtype=object)
    return np.where(np.equal(objects, None), infinity, objects).astype(float)  # type: ignore[call-overload]


def _declared(items: list[Any], bounds: Any, integrality: Any) -> tuple[Variable, ...]:
    if integrality is not None:
        raise InputError("integrality goes with plain bounds; among these variables, declare a whole one as an Integer")
    return tuple(
        item if isinstance(item, Variable) else Real(f"x{d}", *_as_pairs([item], bounds)[0].tolist())
        for d, item in enumerate(items)
    )


def _pairs_of(variable: Variable) -> Floats:
    pairs = np.empty((*(variable._shape or (1,)), 2))
    try:
        pairs[..., 0] = _opened(unmasked(variable.low), -np.inf)
        pairs[..., 1] = _opened(unmasked(in_order_of(getattr(variable.low, "index", None), variable.high)), np.inf)
    except (TypeError, ValueError):
        raise InputError(f"each bound of {variable.name} must be a number, or one for each of its entries") from None
    return pairs.reshape(-1, 2)


def _require_distinct(names: Sequence[str]) -> None:
    if len(set(names)) < len(names):
        ((repeated, _),) = Counter(names).most_common(1)
        raise InputError(f"two variables are called {repeated!r}; give each its own name")


def _flags(integrality: Sequence[bool] | bool, dimension: int) -> NDArray[np.bool_]:
    flags = np.asarray(integrality)
    if flags.shape not in ((), (1,), (dimension,)) or not np.isin(flags, (0, 1)).all():
        raise InputError(
            f"integrality must be True or False for each of {dimension} variables, got {integrality!r:.80}"
        )
    return flags.astype(bool)


def _fault(pair: Floats, limit: float) -> str:
    if np.isnan(pair).any() or pair[0] == np.inf or pair[1] == -np.inf:
        return "must be numbers; for no bound, give None"
    if pair[0] > pair[1]:
        return "are reversed; put the lower one first"
    if np.abs(pair[np.isfinite(pair)]).max() > limit:
        return f"must lie within {limit:.3g} of zero; rescale the variable"
    return "hold no whole number; widen them"
