"""Calling the user's functions from Python, and checking what they return."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from lcaopt._model.constraints import Constraint
from lcaopt._model.operators import Operators
from lcaopt._model.senses import in_order
from lcaopt._model.violation import add_excess, excess, extend_standard_form, stack_rows, standard_form
from lcaopt._space.labelled import by_row_number
from lcaopt._support.checks import InputError
from lcaopt._support.values import Floats, as_excesses, as_floats, as_number, as_objectives, as_rows

_POINTS_ARE_ROWS = (
    "points are rows here, not columns as in SciPy, so sum over axis 1, or give a function of columns as "
    "lambda points: f(points.T)"
)


_NO_VALUES = np.empty(0)
_NO_OPERATORS = Operators()

Found = TypeVar("Found")


class Violations(NamedTuple):
    """What some constraints say of many points."""

    violations: Floats
    g: Floats
    """A row for each point, in the standard form g <= 0. It has no columns unless the optimizer asks for them."""

    def then(self, others: "Violations") -> "Violations":
        """These are of the `keep_feasible` constraints, and `others` of the rest, at the points that keep to these."""
        allowed = self.violations == 0
        violations = 0.0 - self.violations  # the minus sign marks a point that is not evaluated
        violations[allowed] = others.violations
        g = np.full((len(allowed), self.g.shape[1] + others.g.shape[1] if allowed.any() else 0), np.nan)
        if g.size:
            g[allowed] = np.hstack((self.g[allowed], others.g))
        return Violations(violations, g)


@dataclass(eq=False)
class Objective:
    """A function with its constraints, for one run. Each gets its own copy of a point, to change or to keep.

    At a point that breaks a constraint with `keep_feasible`, nothing else is called. Its value is then NaN, and its
    violation is given with a minus sign, by which the ledger knows it.
    """

    function: Callable[..., Any] | Any
    args: tuple[Any, ...] = ()
    vectorized: bool = False
    constraints: tuple[Constraint, ...] = ()
    check_axis: bool = True
    """Whether the vectorized functions must prove that they read points as rows."""
    gives_g: bool = False
    """Whether the optimizer asks for each constraint's value."""
    skips_errors: bool = False
    """Whether an exception only makes a point undefined."""
    names: tuple[str, ...] = ()
    """Those of the objectives, if there are several. A value is then a row of numbers."""
    operators: Operators = _NO_OPERATORS
    """The search applies them, in the process of the run."""
    _proven: set[int] = field(default_factory=set, init=False)  # ids of the functions that have

    def __post_init__(self) -> None:
        self.objectives = len(self.names) or 1
        self.returns_constraints = any(rule.is_returned for rule in self.constraints)
        self.guards = tuple(rule for rule in self.constraints if rule.keep_feasible)
        self.ordinary = tuple(rule for rule in self.constraints if not rule.keep_feasible)

    @property
    def functions(self) -> list[Any]:
        return [self.function, *(rule.function for rule in self.constraints)]

    def __call__(self, x: Floats) -> tuple[Any, float, Floats | None]:
        """The value, the violation and the row of g at one point."""
        if self.vectorized:
            values, violations, rows = self.batch(x[np.newaxis])
            return values.tolist()[0], float(violations[0]), rows[0]
        violation, g = _violation(self.guards, x, _NO_VALUES if self.gives_g else None)
        if violation != 0:
            return self.undefined(1).tolist()[0], -violation, None
        returned = self.function(x.copy(), *self.args)
        returned, its_g = _pair(returned) if self.returns_constraints else (returned, None)
        value = as_objectives(in_order(returned, self.names), self.objectives) if self.names else as_number(returned)
        return value, *_violation(self.ordinary, x, g, its_g)

    def undefined(self, count: int) -> Floats:
        """The values of so many points that have none."""
        return np.full(count if self.objectives == 1 else (count, self.objectives), np.nan)

    def batch(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """The same at many points, if the functions are vectorized."""
        if not self.guards:
            values, returned = self._values(points)
            return values, *self.violations_of(points, self.ordinary, returned)
        values = self.undefined(len(points))
        returned = _NO_VALUES
        guarded = self.violations_of(points, self.guards)
        allowed = guarded.violations == 0
        if allowed.any():
            values[allowed], returned = self._values(points[allowed])
        return values, *guarded.then(self.violations_of(points[allowed], self.ordinary, returned))

    def violations_of(
        self, points: Floats, constraints: tuple[Constraint, ...], returned: Floats | None = None
    ) -> Violations:
        """By how much each point breaks these constraints. `returned` has the rows that came with the values."""
        totals = np.zeros(len(points))
        g = np.empty((len(points), 0))
        if not (constraints and len(points)):
            return Violations(totals, g)
        if not self.vectorized:
            found = [_violation(constraints, x, _NO_VALUES if self.gives_g else None) for x in points]
            return Violations(np.array([total for total, _ in found]), stack_rows([row for _, row in found]))
        for rule in constraints:
            rows = returned if rule.is_returned and returned is not None else self._rows(rule, points)
            add_excess(rows, rule.lower, rule.upper, totals)
            if self.gives_g:
                g = np.hstack((g, standard_form(rows, rule.lower, rule.upper)))
        return Violations(totals, g)

    def _values(self, points: Floats) -> tuple[Floats, Floats]:
        """With the rows of the constraints that come with them, if any do.

        A square batch would not show along which axis it was read, so the first one is given in two parts.
        """
        if not self._must_prove(self.function):
            return self._call(points)
        if len(points) not in (points.shape[1], self.objectives) or len(points) == 1:
            values, rows = _with_hint(self._call, points)
        else:
            values, rows = map(np.concatenate, zip(_on_fewer(self._call, points), self._call(points[-1:]), strict=True))
        self._proven.add(id(self.function))
        return values, rows

    def _call(self, points: Floats) -> tuple[Floats, Floats]:
        returned = self.function(points.copy(), *self.args)
        if not self.returns_constraints:
            return self._as_values(returned, points), _NO_VALUES
        values, g = _pair(returned)
        return self._as_values(values, points), _as_rows_of_g(by_row_number(g), len(points))

    def _as_values(self, returned: Any, points: Floats) -> Floats:
        returned = in_order(by_row_number(returned), self.names)
        values = as_floats("the objective", returned)
        if self.objectives > 1:
            return self._as_table(values.T if isinstance(returned, tuple) else values, len(points))
        if values.size != len(points) or (values.ndim > 1 and len(points) not in values.shape):
            raise InputError(
                f"a vectorized objective must return one value for each row of its {points.shape} array, "
                f"got shape {values.shape}; {_POINTS_ARE_ROWS}"
            )
        return values.ravel()

    def _as_table(self, values: Floats, count: int) -> Floats:
        if values.shape != (count, self.objectives):
            raise InputError(
                f"a vectorized objective must return a row of {self.objectives} values for each of {count} points, or "
                f"a tuple of {self.objectives} columns, got shape {values.shape}; {_POINTS_ARE_ROWS}"
            )
        return np.ascontiguousarray(values)

    def _rows(self, rule: Constraint, points: Floats) -> Floats:
        """A row of values for each point. If the shapes would also fit the other axis, it is called once more."""

        def call(points: Floats) -> Floats:
            if rule.pointwise:
                returned = [np.ravel(as_excesses("a constraint", rule.function(x.copy(), *rule.args))) for x in points]
            else:
                returned = by_row_number(rule.function(points.copy(), *rule.args))
            return _as_rows_of_g(returned, len(points))

        if rule.pointwise or not self._must_prove(rule.function):
            return call(points)
        rows = _with_hint(call, points)
        if len(points) > 1:
            if len({*points.shape, rows.shape[1]}) < 3:
                _on_fewer(call, points)
            self._proven.add(id(rule.function))
        return rows

    def _must_prove(self, function: Any) -> bool:
        return self.check_axis and id(function) not in self._proven


class Inspection(Objective):
    """It calls only the constraints, and its value at a point is a list with the values of each.

    So they can be looked at wherever a run evaluates, under its timeout. Where a constraint with `keep_feasible` is
    broken, the ordinary ones have None.
    """

    @classmethod
    def of(cls, objective: Objective, constraints: Sequence[Constraint]) -> Self:
        return cls(None, (), objective.vectorized, tuple(constraints), check_axis=False, skips_errors=True)

    def __call__(self, x: Floats) -> tuple[list[Floats | None], float, None]:
        with np.errstate(all="ignore"):
            found = {id(rule): self._values_of(rule, x) for rule in self.guards}
            if all(excess(found[id(rule)], rule.lower, rule.upper) == 0 for rule in self.guards):
                found |= {id(rule): self._values_of(rule, x) for rule in self.ordinary}
        return [found.get(id(rule)) for rule in self.constraints], 0.0, None

    def _values_of(self, rule: Constraint, x: Floats) -> Floats:
        if self.vectorized:
            return self._rows(rule, x[np.newaxis])[0]  # type: ignore[no-any-return]
        return as_excesses("a constraint", rule.function(x.copy(), *rule.args)).ravel()


Inspect = Callable[[Inspection, Floats], list[list[Floats | None]]]
"""It gives the values of an inspection at each of some points, leaving out those where it fails."""


def inspect_here(inspection: Inspection, points: Floats) -> list[list[Floats | None]]:
    found = []
    for x in points:
        with suppress(Exception):  # the run will report it, if it comes to such a point
            found.append(inspection(x)[0])
    return found


def _pair(returned: Any) -> tuple[Any, Any]:
    """The value and the constraints. One NaN stands for both, at a point that is undefined."""
    if isinstance(returned, float) and math.isnan(returned):
        return returned, returned
    if not (isinstance(returned, tuple | list) and len(returned) == 2):
        raise InputError(
            "with returns_constraints, the objective must return a pair (value, g), where g is a number or a list and "
            f"several objectives stand together as the value; got {returned!r:.80}"
        )
    return returned[0], returned[1]


def _as_rows_of_g(returned: Any, count: int) -> Floats:
    if isinstance(returned, tuple):  # one array for each constraint
        returned = as_excesses("a constraint", returned).T
    return as_rows("a vectorized constraint", returned, count)


def _violation(
    constraints: tuple[Constraint, ...], x: Floats, g: Floats | None, returned: Any = None
) -> tuple[float, Floats | None]:
    """The violation at a point. A row of g, if there is one, comes back with the values of these constraints added."""
    total = 0.0
    for rule in constraints:
        values = returned if rule.is_returned else rule.function(x.copy(), *rule.args)
        values = as_excesses("a constraint", values).ravel()
        total += excess(values, rule.lower, rule.upper)
        if g is not None:
            g = extend_standard_form(g, values, rule.lower, rule.upper)
    return total, g


def _with_hint(call: Callable[[Floats], Found], points: Floats) -> Found:
    """The first call of a vectorized function. One that reads columns often fails on the shape by itself."""
    try:
        return call(points)
    except (IndexError, ValueError) as error:
        if not isinstance(error, InputError):
            error.add_note(f"This vectorized function was given an array of shape {points.shape}: {_POINTS_ARE_ROWS}")
        raise


def _on_fewer(call: Callable[[Floats], Found], points: Floats) -> Found:
    """The result for all points but the last. A function that works only on all of them does not read rows."""
    try:
        return call(points[:-1])
    except InputError:
        raise
    except (IndexError, ValueError) as error:
        try:
            call(points)
        except (IndexError, ValueError):
            raise error from None
        raise InputError(
            f"a vectorized function must take any number of points, but takes {len(points)} and fails on "
            f"{len(points) - 1}; {_POINTS_ARE_ROWS}"
        ) from error
