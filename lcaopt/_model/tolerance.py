"""How closely each equality must be met, and which constraint a point misses most.

A tolerance of 1e-4 is nothing to a constraint in dollars, and is twice the whole of a can of 50 ml in cubic metres. So
the default follows the size of each equality, which is measured at a few fixed points before the run.

An optimizer that follows constraints by their gradients gets a tolerance near rounding. Any other needs a band that it
can move in: without one it stops at the first feasible point.
"""

import sys
from dataclasses import replace

import numpy as np

from lcaopt._model.constraints import Constraint
from lcaopt._model.objective import Inspect, Inspection, Objective, inspect_here
from lcaopt._space.reach import FIRST_SIZES, SCALE
from lcaopt._space.space import Space
from lcaopt._support.values import Floats

_REACHES = (1.0, 1.0, 0.3, 0.1, 0.01, 0.0)  # of the points, from the one of the box that is nearest to zero
_FARTHEST = 1e6  # from it; a wider bound only stands in for none
_UNMEASURED = 1e-2  # the size of an equality that had no value at any of them


def with_tolerances(
    objective: Objective, space: Space, stated: float | None, is_tight: bool = False, inspect: Inspect = inspect_here
) -> Objective:
    """The objective with each equality as a band: as wide as the user has stated, or else to suit its size."""
    equalities = [rule for rule in objective.constraints if rule.has_equalities]
    if not equalities:
        return objective
    tolerances: dict[int, Floats | float] = dict.fromkeys(map(id, equalities), stated or 0.0)
    functions = [rule for rule in equalities if rule.matrix is None]
    if stated is None:
        tolerances |= {id(rule): _linear_tolerances(rule, is_tight) for rule in equalities if rule.matrix is not None}
    if stated is None and functions:
        found = inspect(Inspection.of(objective, [*functions, *objective.guards]), space.typed(_points(space)))
        for place, rule in enumerate(functions):
            values = [row for rows in found if (row := rows[place]) is not None]
            tolerances[id(rule)] = _default_tolerances(rule, values, _grain(space), is_tight)
    rules = [rule.widened(tolerances[id(rule)]) if id(rule) in tolerances else rule for rule in objective.constraints]
    return replace(objective, constraints=tuple(rules))


def _linear_tolerances(rule: Constraint, is_tight: bool) -> Floats | float:
    """A row has the size of its limit, or else of its coefficients. `row_value` allows for rounding where it is."""
    rows = rule.args[0]
    limits = np.abs(np.broadcast_to(rule.lower, rows.least_sizes.shape))
    sizes = np.where((limits > 1e-9 * rows.least_sizes) & (limits < np.inf), limits, rows.least_sizes)
    return _as_one([_power_of_ten(_wanted(size or _UNMEASURED, is_tight)) for size in sizes.tolist()])


def _wanted(size: float, is_tight: bool) -> float:
    return min(1e-8 * size, 1e-7) if is_tight else max(min(1e-3 * size, 1e-4), 1e-7 * size)


def _power_of_ten(tolerance: float) -> float:
    return float(f"1e{np.floor(np.log10(max(tolerance, 1e-300)) + 1e-9):.0f}")


def _as_one(tolerances: list[float]) -> Floats | float:
    return tolerances[0] if len(set(tolerances)) == 1 else np.array(tolerances or [0.0])


def _points(space: Space) -> Floats:
    """They lie ever nearer to zero, since bounds are often far wider than the answer is large."""
    rng = np.random.default_rng(0)
    lower, upper = _finite_bounds(space)
    nearest = np.clip(0.0, lower, upper)
    lower = np.maximum(lower, nearest - _FARTHEST)
    upper = np.minimum(upper, nearest + _FARTHEST)
    drawn = rng.uniform(lower, upper, (len(_REACHES), space.dimension))
    points = nearest + np.array(_REACHES)[:, np.newaxis] * (drawn - nearest)
    for entries in space.permutations + space.selections:
        points[:, entries] = np.argsort(drawn[:, entries])
    return space.nearest(points)


def _finite_bounds(space: Space) -> tuple[Floats, Floats]:
    """Where bounds are open, those of the box in which the search begins."""
    nearest = np.clip(0.0, space.lower, space.upper)
    lower = np.where(np.isinf(space.lower), nearest - FIRST_SIZES, space.lower)
    upper = np.where(np.isinf(space.upper), nearest + FIRST_SIZES, space.upper)
    if space.reach is None:
        return lower, upper
    is_wide = (space.reach[SCALE] > 0) & ~space.log
    box = space.search_box()
    return np.where(is_wide, box[0], lower), np.where(is_wide, box[1], upper)


def _grain(space: Space) -> float:
    """By what factor rounding is coarser for a box that lies far from zero."""
    is_free = ~space.integer & (space.lower < space.upper) & ~space.is_open
    lower = space.lower[is_free]
    upper = space.upper[is_free]
    return float((np.maximum(-lower, upper) / (upper - lower)).max(initial=1.0))


def _default_tolerances(rule: Constraint, values: list[Floats], grain: float, is_tight: bool) -> Floats | float:
    """Powers of ten: one for each value of the constraint, or one for all if they are the same."""
    counts = {row.size for row in values}
    if len(counts) == 1 and rule.lower.size in (1, *counts):
        table = np.array(values)
    else:  # it has no values, or not always equally many
        pooled = np.concatenate([[], *values]) if rule.lower.size == 1 else np.empty(0)
        table = pooled.reshape(-1, rule.lower.size)
    limits = np.broadcast_to(rule.lower, table.shape[1])
    with np.errstate(invalid="ignore"):
        misses = np.abs(table - limits)
    return _as_one([_tolerance(misses[:, k], limit, grain, is_tight) for k, limit in enumerate(limits)])


def _tolerance(misses: Floats, limit: float, grain: float, is_tight: bool) -> float:
    """For one equality, from the amounts by which the points miss it. The last of those is its constant term."""
    others = [miss for miss in misses[:-1] if 0 < miss < np.inf]
    constant = [miss for miss in misses[-1:] if 1e-14 * min(others, default=0) < miss < np.inf]  # not mere rounding
    sizes = others + constant or [abs(limit) if 0 < abs(limit) < np.inf else _UNMEASURED]
    size = min([float(np.median(sizes)), *constant])
    rounding = min(1e-12 * grain * max(sizes), 1e-6 * min(sizes))
    return _power_of_ten(max(_wanted(size, is_tight), rounding, 100 * sys.float_info.epsilon * min(abs(limit), 1e300)))


def worst_constraint(objective: Objective, x: Floats, inspect: Inspect = inspect_here) -> tuple[float, str]:
    """The most by which a point misses a constraint, and a sentence about it. It calls the constraints once."""
    worst = (0.0, "")
    if objective.returns_constraints:  # the worst may be among those, which only another evaluation would show
        return worst
    for found in inspect(Inspection.of(objective, objective.constraints), x[np.newaxis]):
        for rule, values in zip(objective.constraints, found, strict=True):
            if values is not None:
                worst = max(worst, worst_value(rule, values))
    return worst


def worst_value(rule: Constraint, values: Floats) -> tuple[float, str]:
    """The same among the values of one constraint."""
    with np.errstate(invalid="ignore"):
        misses = np.fmax(np.fmax(rule.lower - values, values - rule.upper), 0.0)
    misses[np.isnan(values)] = np.inf
    if not misses.any():
        return 0.0, ""
    index = int(misses.argmax())
    what = f"{rule.label} at index {index}" if values.size > 1 else rule.label
    what = f"the constraint {rule.names[index]}" if rule.names else what
    if np.isnan(values[index]):
        return np.inf, f"The worst is {what}, which is NaN."
    tolerance = 0.0 if rule.tolerances is None else np.broadcast_to(rule.tolerances, values.shape)[index]
    sentence = f"The worst is {what}, which is missed by {misses[index] + tolerance:.3g}"
    if tolerance:
        sentence += f", where equality_tolerance allows {tolerance:g}"
    return float(misses[index]), f"{sentence}."
