"""The active parts of a Pyomo model, sorted into what becomes a matrix and what becomes a function."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.base.component import ActiveComponent
from pyomo.core.expr import identify_variables
from pyomo.repn import generate_standard_repn

from lcaopt._support.checks import InputError, unknown

_TAKEN = ("Block", "Objective", "Constraint", "Suffix")
_ADVICE = {
    "Disjunct": "apply TransformationFactory('gdp.bigm') first",
    "Disjunction": "apply TransformationFactory('gdp.bigm') first",
    "LogicalConstraint": "apply TransformationFactory('core.logical_to_linear') first",
    "DerivativeVar": "discretise the model first",
    "SOSConstraint": "state it with binaries, as Piecewise does with pw_repn='INC'",
}


class Row(NamedTuple):
    """`lower <= body <= upper`."""

    name: str
    lower: float
    body: Any
    upper: float
    terms: Any
    """Pyomo's standard form of the body, with its constant, its linear terms and the rest. None if it has none."""

    @property
    def is_linear(self) -> bool:
        return self.terms is not None and bool(self.terms.is_linear())


class Reading:
    def __init__(self, model: Any) -> None:
        _require_known_components(model)
        self.objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if not self.objectives:
            raise InputError("the model has no active Objective; to find any feasible point, give it a constant one")
        constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        bodies = [*(each.expr for each in self.objectives), *(each.body for each in constraints)]
        found = [list(identify_variables(body)) for body in bodies]
        self.uses = Counter(id(variable) for variables in found for variable in variables)
        """In how many objectives and constraints each variable stands."""
        declared = [*model.component_data_objects(pyo.Var), *(each for variables in found for each in variables)]
        variables = {id(variable): variable for variable in declared}
        for variable in variables.values():
            if variable.fixed and variable.value is None:
                raise InputError(f"{variable.name} is fixed, but has no value")
        self.definitions: dict[int, tuple[Any, Any]] = {}
        """The variables that only name a part of an objective, each with the expression that it stands for."""
        in_objectives = Counter(id(variable) for variables in found[: len(self.objectives)] for variable in variables)
        self.rows = [self._substituted(_row_of(constraint), in_objectives) for constraint in constraints]
        self.variables = [variable for key, variable in variables.items() if key not in self.definitions]
        self.columns = {id(variable): column for column, variable in enumerate(self.variables)}

    def _substituted(self, row: Row, in_objectives: Counter[int]) -> Row:
        """`cost == f(x)` with the objective `cost`, as GAMS has it, would turn a plain objective into an equality.

        So such a variable is replaced by its expression, and only its bounds remain of the row.
        """
        terms = row.terms
        if terms is None or row.is_linear or row.lower != row.upper:
            return row
        nonlinear = set(map(id, terms.nonlinear_vars))
        linear = list(zip(terms.linear_coefs, terms.linear_vars, strict=True))
        for coefficient, variable in linear:
            key = id(variable)
            is_only_here = 0 < in_objectives[key] == self.uses[key] - 1 and key not in nonlinear
            if is_only_here and coefficient != 0 and variable.is_continuous():
                others = sum(factor * other for factor, other in linear if other is not variable)
                expression = (row.lower - terms.constant - others - terms.nonlinear_expr) / coefficient
                self.definitions[key] = variable, expression
                lower, upper = limits_of(variable)
                return Row(f"the bounds of {variable.name}", lower, expression, upper, terms)
        return row

    def set_values(self, values: Mapping[str, Any]) -> None:
        """Nothing is set unless the names are those of this model."""
        by_name = {variable.name: variable for variable in self.variables}
        for name in values.keys() - by_name:
            raise unknown("variable of this model:", name, by_name)
        for name in by_name.keys() - values:
            raise InputError(f"the answer has no value for {name}, so it is not one of this model")
        for name, variable in by_name.items():
            if not variable.fixed:
                variable.set_value(values[name], skip_validation=True)
        for variable, expression in self.definitions.values():
            variable.set_value(pyo.value(expression), skip_validation=True)


def limits_of(component: Any) -> tuple[float, float]:
    """Of a variable or a constraint."""
    lower, upper = component.lb, component.ub
    return -math.inf if lower is None else float(lower), math.inf if upper is None else float(upper)


def _row_of(constraint: Any) -> Row:
    try:
        lower, upper = limits_of(constraint)
    except (ValueError, ArithmeticError) as error:
        raise InputError(f"the constraint {constraint.name} cannot be taken: {error}") from error
    if lower > upper:
        raise InputError(f"the constraint {constraint.name} has the lower limit {lower:g}, above its upper, {upper:g}")
    try:
        terms = generate_standard_repn(constraint.body, quadratic=False)
    except (ValueError, TypeError, ArithmeticError):  # as for a maximum; the tape takes it, or says what is wrong
        terms = None
    return Row(constraint.name, lower, constraint.body, upper, terms)


def _require_known_components(model: Any) -> None:
    if not isinstance(model, pyo.Block) and getattr(model, "ctype", None) is not pyo.Block:
        raise InputError(f"a Pyomo model must be a ConcreteModel of pyomo.environ, got {model!r:.80}")
    if not model.parent_component().is_constructed():
        raise InputError("this Pyomo model is abstract; give model.create_instance(data)")
    for component in model.component_objects(active=True):
        kind = component.ctype.__name__
        if kind == "DerivativeVar" or (kind not in _TAKEN and _is_active(component)):
            advice = _ADVICE.get(kind, "state it with ordinary constraints, or deactivate it")
            raise InputError(f"{component.name} is a {kind}, which lcaopt cannot take; {advice}")


def _is_active(component: Any) -> bool:
    return isinstance(component, ActiveComponent) and any(each.active for each in component.values())
