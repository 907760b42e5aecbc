"""A Pyomo model as a `Problem`. It holds only arrays, so a worker or a stored study needs no model."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint
from scipy.sparse import csr_array

from lcaopt import Binary, InputError, Integer, Problem, Real, State, compiled
from lcaopt._hashing.content_hash import ContentHash
from lcaopt._support.values import Floats
from lcaopt.adapters._pyomo.bounds import bounds_of
from lcaopt.adapters._pyomo.expressions import tape_of
from lcaopt.adapters._pyomo.reading import Reading, Row
from lcaopt.adapters._pyomo.tape import evaluate, evaluate_with_calls


@dataclass(frozen=True, eq=False, repr=False)
class Translation:
    variables: tuple[Real | Integer | Binary, ...]
    start: list[float]
    senses: dict[str, str]
    linear: LinearConstraint
    tapes: dict[str, State]
    """For the `kernel`, the `constraints` and the `equalities`."""
    row_names: dict[str, list[str]]
    """For the last two of those, and for the `linear_constraints`."""

    def __repr__(self) -> str:
        """A study and a checkpoint tell models apart by this."""
        content = ContentHash()
        content.add(self.variables, self.senses, self.linear, self.tapes, *self.start)
        return f"<Pyomo model {content.digest()[:12]}>"


@dataclass(frozen=True)
class FromPyomo(Problem):
    name: str
    model: Translation

    _optima = ()

    @property
    def variables(self) -> tuple[Real | Integer | Binary, ...]:
        return self.model.variables

    @property
    def x0(self) -> list[float]:
        return self.model.start

    @property
    def sense(self) -> Any:
        senses = self.model.senses
        return senses if len(senses) > 1 else next(iter(senses.values()))

    @property
    def linear_constraints(self) -> LinearConstraint | None:
        return self.model.linear if self.model.row_names["linear_constraints"] else None

    @property
    def _row_names(self) -> dict[str, list[str]]:
        return self.model.row_names

    @property
    def _has_calls(self) -> bool:
        return any(hasattr(tape, "calls") for tape in self.model.tapes.values())

    def kernel_data(self) -> State:
        return State(**self.model.tapes)

    @property
    def kernel(self) -> Any:
        if self._has_calls:
            return lambda x, p: evaluate_with_calls(x, p.kernel).squeeze()
        return _objectives if len(self.model.senses) > 1 else _objective

    @property
    def constraints(self) -> Any:
        if not self.model.row_names["constraints"]:
            return None
        return (lambda x, p: evaluate_with_calls(x, p.constraints)) if self._has_calls else _constraints

    @property
    def equalities(self) -> Any:
        if not self.model.row_names["equalities"]:
            return None
        return (lambda x, p: evaluate_with_calls(x, p.equalities)) if self._has_calls else _equalities


@compiled
def _objective(x: Floats, p: State) -> float:
    return evaluate(x, p.kernel)[0]  # type: ignore[no-any-return]


@compiled
def _objectives(x: Floats, p: State) -> Floats:
    return evaluate(x, p.kernel)  # type: ignore[no-any-return]


@compiled
def _constraints(x: Floats, p: State) -> Floats:
    return evaluate(x, p.constraints)  # type: ignore[no-any-return]


@compiled
def _equalities(x: Floats, p: State) -> Floats:
    return evaluate(x, p.equalities)  # type: ignore[no-any-return]


def translate(model: Any) -> FromPyomo:
    reading = Reading(model)
    if not reading.variables:
        raise InputError("the model has no variables")
    limited = [row for row in reading.rows if np.isfinite([row.lower, row.upper]).any()]
    linear_rows = [row for row in limited if row.is_linear and not _is_settled(row)]
    linear = _matrix_of(linear_rows, reading)
    functions = _functions_of([row for row in limited if not row.is_linear])
    row_names = {member: [name for name, _ in expressions] for member, expressions in functions.items()}
    functions["kernel"] = [(objective.name, objective.expr) for objective in reading.objectives]
    variables = _variables_of(model, reading, linear)
    translation = Translation(
        variables=variables,
        start=_start_of(reading, variables),
        senses={objective.name: "min" if objective.is_minimizing() else "max" for objective in reading.objectives},
        linear=linear,
        tapes={member: tape_of(reading, expressions) for member, expressions in functions.items()},
        row_names=row_names | {"linear_constraints": [row.name for row in linear_rows]},
    )
    return FromPyomo("Pyomo model" if model.name == "unknown" else model.name.strip("'"), translation)


def _matrix_of(rows: list[Row], reading: Reading) -> LinearConstraint:
    coefficients = [float(coefficient) for row in rows for coefficient in row.terms.linear_coefs]
    columns = [reading.columns[id(variable)] for row in rows for variable in row.terms.linear_vars]
    starts = np.cumsum([0, *(len(row.terms.linear_vars) for row in rows)])
    matrix = csr_array((coefficients, np.array(columns, int), starts), shape=(len(rows), len(reading.variables)))
    constants = np.array([row.terms.constant for row in rows], float)
    lower, upper = np.array([(row.lower, row.upper) for row in rows]).reshape(-1, 2).T - constants
    rounding = np.where(lower < upper, 4 * np.spacing(np.abs(constants)) * (constants != 0), 0.0)
    return LinearConstraint(matrix, lower - rounding, upper + rounding)


def _is_settled(row: Row) -> bool:
    """Whether all its variables are fixed, at values that meet it as closely as a solver's answer does."""
    value = row.terms.constant
    slack = 1e-6 * max(1.0, abs(value))
    return not row.terms.linear_vars and bool(row.lower - slack <= value <= row.upper + slack)


def _functions_of(rows: list[Row]) -> dict[str, list[tuple[str, Any]]]:
    """The expressions that must be at most zero, and those that must be zero, each with its name."""
    inequalities = [row for row in rows if row.lower < row.upper]
    from_below = [(row.name, row.lower - row.body) for row in inequalities if np.isfinite(row.lower)]
    from_above = [(row.name, row.body - row.upper) for row in inequalities if np.isfinite(row.upper)]
    equalities = [(row.name, row.body - row.upper) for row in rows if row.lower == row.upper]
    return {"constraints": from_below + from_above, "equalities": equalities}


def _variables_of(model: Any, reading: Reading, linear: LinearConstraint) -> tuple[Real | Integer | Binary, ...]:
    is_integer = np.array([each.is_integer() and not (each.fixed and each.value % 1) for each in reading.variables])
    bounds = bounds_of(model, reading, linear, is_integer)
    variables: list[Real | Integer | Binary] = []
    for variable, is_whole, (low, high) in zip(reading.variables, is_integer, bounds.tolist(), strict=True):
        if is_whole and (low, high) == (0, 1):
            variables.append(Binary(variable.name))
        else:
            variables.append((Integer if is_whole else Real)(variable.name, low, high))
    return tuple(variables)


def _start_of(reading: Reading, variables: tuple[Real | Integer | Binary, ...]) -> list[float]:
    """The variables' values, or zero, as near as their bounds allow. It is empty if all have bounds."""
    if all(np.isfinite([variable.low, variable.high]).all() for variable in variables):
        return []
    start = []
    for given, variable in zip(reading.variables, variables, strict=True):
        value = float(np.clip(given.value or 0.0, variable.low, variable.high))
        start.append(value if isinstance(variable, Real) else float(round(value)))
    return start
