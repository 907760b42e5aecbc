"""The compiled loop of ask, evaluate and tell. It calls every kernel by its address, and so is compiled once for all.

Numba makes one form of it for a vector of `values` and one for a matrix, with a column for each objective. It drops the
branches on `values.ndim` that do not apply, so neither form pays for the other.
"""

from typing import Any

import numpy as np

from lcaopt._engine.best import record_row
from lcaopt._engine.decoding import clip_and_round
from lcaopt._engine.ledger import admit, close_if_settled, decode, record
from lcaopt._jit.calls import call_for_matrix, call_for_nothing, call_for_number, call_for_vector
from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt._model.optimizer import CONSTRAINTS, VALUES, VIOLATIONS
from lcaopt._model.portfolio import follow
from lcaopt._model.ranking import fold_violations_in
from lcaopt._model.violation import excess, extend_standard_form, put_row
from lcaopt._support.values import Floats


class WrongCountError(Exception):
    """The objective returned another number of values than it should. `program.returned` says how many."""


@compiled
def advance(
    ledger: State,
    buffer: State | None,
    program: State,
    rng: Any,
    proposals: Floats,
    values: Floats,
    violations: Floats,
    g: Floats,
    quota: int,
    pause: bool,
) -> tuple[Floats, Floats, Floats, Floats]:
    """Make up to `quota` evaluations, pausing after a batch if asked to, and return the batch in hand."""
    x = np.empty(ledger.best_x.size)
    while quota > 0 and not ledger.done:
        if ledger.settled == ledger.due:
            proposals = call_for_matrix(program.ask, (program.state, rng))
            admit(ledger, proposals)
            if len(values) != len(proposals):
                values = np.empty((len(proposals), *values.shape[1:]))
                violations = np.empty(len(proposals))
            if program.results_taken == CONSTRAINTS:
                g = np.empty((len(proposals), 0))
        stop = min(ledger.due, ledger.settled + quota)
        quota -= stop - ledger.settled
        if program.is_simple:
            _evaluate_simply(ledger, program, proposals, values, violations, stop, x)
        else:
            g = _evaluate(ledger, buffer, program, proposals, values, violations, g, stop, x)
        close_if_settled(ledger)
        if stop == len(proposals) and not ledger.done:
            _tell(program, rng, proposals, values, violations, g)
            if pause or program.phase.is_over:
                break
    return proposals, values, violations, g


@inlined
def _tell(program: State, rng: Any, proposals: Floats, values: Floats, violations: Floats, g: Floats) -> None:
    if program.results_taken == VIOLATIONS:
        call_for_nothing(program.tell, (program.state, rng, proposals, values, violations))
    elif program.results_taken == VALUES:
        if len(program.calls) > 1:
            fold_violations_in(values, violations)
        call_for_nothing(program.tell, (program.state, rng, proposals, values))
    else:
        call_for_nothing(program.tell, (program.state, rng, proposals, values, violations, g))
    if program.has_phases:
        if values.ndim == 1:
            follow(program.phase, program.signal, proposals, values, violations)
        else:  # several objectives have no best point, so a phase follows the violations alone
            follow(program.phase, program.signal, proposals, violations, violations)


@inlined
def _evaluate_simply(
    ledger: State, program: State, proposals: Floats, values: Floats, violations: Floats, stop: int, x: Floats
) -> None:
    """For one objective without constraints, and variables that need only clipping and rounding."""
    if values.ndim == 1:
        objective = program.calls[0, 0]
        data = program.calls[0, 1]
        for i in range(ledger.settled, stop):
            clip_and_round(ledger.decoder, proposals, i, x)
            value = call_for_number(objective, (x, data)) if data else call_for_number(objective, (x,))
            values[i], violations[i] = record(ledger, proposals, i, value, 0.0)


@compiled
def _evaluate(
    ledger: State,
    buffer: State | None,
    program: State,
    proposals: Floats,
    values: Floats,
    violations: Floats,
    g: Floats,
    stop: int,
    x: Floats,
) -> Floats:
    """For any problem. It returns `g`, which may be new."""
    objective = program.calls[0, 0]
    data = program.calls[0, 1]
    first_ordinary = 1 + program.guards
    for i in range(ledger.settled, stop):
        decode(ledger, proposals, i, program.point)
        row = program.point[:0]
        guarded = 0.0
        if program.guards:
            guarded, row = _violation(program, x, np.int64(1), first_ordinary, row)
        values[i] = np.nan
        violation = 0.0 - guarded  # as in Objective
        if guarded == 0:
            _copy_point(program, x)
            if values.ndim == 1:
                values[i] = call_for_number(objective, (x, data)) if data else call_for_number(objective, (x,))
            else:
                _take(
                    program,
                    call_for_vector(objective, (x, data)) if data else call_for_vector(objective, (x,)),
                    values[i],
                )
            if len(program.calls) > 1:
                violation, row = _violation(program, x, first_ordinary, len(program.calls), row)
            if row.size:
                g = put_row(g, i, row)
        if values.ndim == 1:
            values[i], violations[i] = record(ledger, proposals, i, values[i], violation)
        else:
            violations[i] = record_row(ledger, buffer, proposals, i, values[i], violation)
    return g


@inlined
def _take(program: State, returned: Floats, row: Floats) -> None:
    is_undefined = returned.size == 1 and np.isnan(returned[0])
    if returned.size != row.size and not is_undefined:
        program.returned = returned.size
        raise WrongCountError
    for k in range(returned.size):
        row[k] = returned[k]


@inlined
def _copy_point(program: State, x: Floats) -> None:
    """Each function gets a fresh copy of the point, since the last may have changed it.

    A function of integers is called in the same way as one of floats, and finds their bits in the same array.
    """
    point = program.point
    if program.gives_integers:
        for d in range(x.size):
            x[d] = np.int64(point[d]).view(np.float64)
    else:
        for d in range(x.size):
            x[d] = point[d]


@compiled
def _violation(program: State, x: Floats, start: int, stop: int, row: Floats) -> tuple[float, Floats]:
    """By how much the point breaks the constraints whose calls are from `start` to before `stop`, and its row of g."""
    total = 0.0
    for k in range(start, stop):
        _copy_point(program, x)
        function = program.calls[k, 0]
        data = program.calls[k, 1]
        values = call_for_vector(function, (x, data)) if data else call_for_vector(function, (x,))
        first, last = program.ends[k - 1], program.ends[k]
        total += excess(values, program.lower[first:last], program.upper[first:last])
        if program.results_taken == CONSTRAINTS:
            row = extend_standard_form(row, values, program.lower[first:last], program.upper[first:last])
    return total, row
