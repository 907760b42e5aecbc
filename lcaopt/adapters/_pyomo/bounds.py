"""The bounds of a model's variables, with those that it leaves out derived from its constraints."""

import logging
from contextlib import suppress
from typing import Any

import numpy as np
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.fbbt.fbbt import fbbt
from pyomo.core.expr import Expr_ifExpression, identify_components
from pyomo.environ import Constraint

from lcaopt._space.space import Mask
from lcaopt._support.checks import InputError
from lcaopt._support.values import Floats
from lcaopt.adapters._pyomo.reading import Reading, limits_of
from lcaopt.optimizers._linear import highs

_MOST_SWEEPS = 20
_FAILURES = (InfeasibleConstraintException, NotImplementedError, KeyError, ValueError, TypeError, ArithmeticError)


def bounds_of(model: Any, reading: Reading, linear: Any, is_integer: Mask) -> Floats:
    """A row for each variable. `linear` is the `LinearConstraint` of the model."""
    bounds = np.array([_stated(variable, reading) for variable in reading.variables]).reshape(-1, 2)
    if not np.isfinite(bounds).all():
        bounds = np.where(np.isfinite(bounds), bounds, _by_intervals(model, reading.variables))
        _close_by_linear_programs(bounds, linear)
        bounds[is_integer] += [-1e-6, 1e-6]  # a derived bound may be a rounding error short of a whole number
    bounds[is_integer] = np.column_stack((np.ceil(bounds[is_integer, 0]), np.floor(bounds[is_integer, 1])))
    return bounds


def _stated(variable: Any, reading: Reading) -> tuple[float, float]:
    """A variable that the model does not use is fixed too, so that no search is spent on it."""
    lower, upper = limits_of(variable)
    if variable.fixed and not lower - 1e-9 <= variable.value <= upper + 1e-9:
        raise InputError(f"{variable.name} is fixed at {variable.value}, outside its bounds {variable.bounds}")
    if variable.fixed:
        return float(variable.value), float(variable.value)
    if not (variable.is_continuous() or variable.is_integer()):
        raise InputError(f"the domain of {variable.name} is no range of reals or integers; state it with binaries")
    if variable.is_integer() and np.ceil(lower) > upper:
        raise InputError(f"the bounds of {variable.name}, {variable.bounds}, hold no whole number")
    if reading.uses[id(variable)]:
        return lower, upper
    if variable.is_integer():
        lower, upper = float(np.ceil(lower)), float(np.floor(upper))
    value = float(min(max(variable.value or 0.0, lower), upper))
    return (round(value),) * 2 if variable.is_integer() else (value, value)


def _by_intervals(model: Any, variables: list[Any]) -> Floats:
    """Pyomo's interval arithmetic, on a copy of the model.

    A constraint that it cannot follow is passed over. So is one that cannot be met, which the run will report.
    """
    copies: dict[Any, Any] = {}
    copy = model.clone(copies)
    variables = [copies.get(id(variable), variable) for variable in variables]
    constraints = [each for each in copy.component_data_objects(Constraint, active=True) if not _branches(each.body)]
    missing = np.inf
    with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
        for _ in range(_MOST_SWEEPS):
            for constraint in constraints:
                with suppress(*_FAILURES):
                    fbbt(constraint)
            bounds = np.array([limits_of(variable) for variable in variables])
            before, missing = missing, np.isinf(bounds).sum()
            if missing in (0, before):
                break
            constraints.reverse()
    return bounds


def _branches(expression: Any) -> bool:
    """Pyomo would take the domain of a function in one branch for that of the whole."""
    return next(identify_components(expression, [Expr_ifExpression]), None) is not None


def _close_by_linear_programs(bounds: Floats, linear: Any) -> None:
    """Several rows together may bound a variable that no single one does."""
    dimension = len(bounds)
    is_in_rows = np.bincount(linear.A.indices, minlength=dimension) > 0
    for d, side in np.argwhere(np.isinf(bounds) & is_in_rows[:, np.newaxis]):
        costs = np.zeros(dimension)
        costs[d] = -1.0 if side else 1.0
        lower, upper = bounds.T.copy()
        program = highs.Program(costs, linear.A, linear.lb, linear.ub, lower, upper, np.zeros(dimension, bool))
        answer = highs.solve(program, nodes=0)
        if answer.is_proved and answer.x is not None:
            bounds[d, side] = answer.x[d] - 1e-9 * abs(answer.x[d]) * costs[d]
