"""The compiled loop of ask, evaluate and tell. It calls every kernel by its address, and so is compiled once for all.

Numba makes one form of it for a vector of `values` and one for a matrix, with a column for each objective. It drops the
branches on `values.ndim` that do not apply, so neither form pays for the other. Likewise a run without moves and
repair compiles no code for them.
"""

from typing import Any

import numpy as np

from lcaopt._engine.best import record_row
from lcaopt._engine.decoding import clip_and_round, encode
from lcaopt._engine.ledger import admit, close_if_settled, decode_batch, record, record_result
from lcaopt._engine.modifying import MOST_TRIES, UNCHANGED, take_change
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


class BrokenPointError(Exception):
    """A move or the repair has left `program.point` with an entry that is not allowed. `operators.fault` says which."""


@compiled
def advance(
    ledger: State,
    buffer: State | None,
    operators: State | None,
    program: State,
    rng: Any,
    proposals: Floats,
    points: Floats,
    values: Floats,
    violations: Floats,
    g: Floats,
    quota: int,
    pause: bool,
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Make up to `quota` evaluations, pausing after a batch if asked to, and return the batch in hand.

    A simple program has no `points`: it decodes each proposal as it needs it.
    """
    x = np.empty(ledger.best_x.size)
    while quota > 0 and not ledger.done:
        if ledger.settled == ledger.due:
            proposals = call_for_matrix(program.ask, (program.state, rng))
            starts = admit(ledger, proposals)
            if len(values) != len(proposals):
                values = np.empty((len(proposals), *values.shape[1:]))
                violations = np.empty(len(proposals))
                points = np.empty((0 if program.is_simple else len(proposals), x.size))
            if not program.is_simple:
                decode_batch(ledger, proposals, starts, points)
            if operators is not None:
                _modify(ledger.decoder, operators, program, rng, starts, proposals, points, x)
            if program.results_taken == CONSTRAINTS:
                g = np.empty((len(proposals), 0))
        stop = min(ledger.due, ledger.settled + quota)
        quota -= stop - ledger.settled
        if program.is_simple:
            _evaluate_simply(ledger, program, proposals, values, violations, stop, x)
        else:
            g = _evaluate(ledger, buffer, program, points, values, violations, g, stop, x)
        close_if_settled(ledger)
        if stop == len(proposals) and not ledger.done:
            _tell(program, rng, proposals, values, violations, g)
            if pause or program.phase.is_over:
                break
    return proposals, points, values, violations, g


@compiled
def _modify(
    decoder: State,
    operators: State,
    program: State,
    rng: Any,
    starts: int,
    proposals: Floats,
    points: Floats,
    x: Floats,
) -> None:
    """As `modifying.modify` does it. The last of the operators is the repair, whose address is 0 if there is none."""
    wanted = operators.wanted_moves
    repair = len(operators.calls) - 1
    for i in range(len(points)):
        if starts <= i < wanted.size and wanted[i] >= 0:
            for _ in range(MOST_TRIES):
                if _apply(decoder, operators, program, rng, wanted[i], points[i], x) != UNCHANGED:
                    break
        if operators.calls[repair, 0]:
            _apply(decoder, operators, program, rng, repair, points[i], x)
        if wanted.size:
            encode(decoder, points[i], proposals[i])
    wanted[:starts] = -1


@compiled
def _apply(decoder: State, operators: State, program: State, rng: Any, k: int, point: Floats, x: Floats) -> int:
    function = operators.calls[k, 0]
    data = operators.calls[k, 1]
    _copy_point(program, point, x)
    if k < len(operators.calls) - 1:
        call_for_nothing(function, (x, rng, data)) if data else call_for_nothing(function, (x, rng))
    else:
        call_for_nothing(function, (x, data)) if data else call_for_nothing(function, (x,))
    for d in range(x.size):
        program.point[d] = np.float64(x[d]).view(np.int64) if program.gives_integers else x[d]
    verdict = take_change(decoder, program.point, point)
    if verdict >= 0:
        operators.fault[0] = k
        operators.fault[1] = verdict
        raise BrokenPointError
    return verdict  # type: ignore[no-any-return]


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
            values[i], violations[i], is_best = record_result(ledger, value, 0.0)
            if is_best:
                clip_and_round(ledger.decoder, proposals, i, ledger.best_x)


@compiled
def _evaluate(
    ledger: State,
    buffer: State | None,
    program: State,
    points: Floats,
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
        point = points[i]
        row = point[:0]
        guarded = 0.0
        if program.guards:
            guarded, row = _violation(program, point, x, np.int64(1), first_ordinary, row)
        values[i] = np.nan
        violation = 0.0 - guarded  # as in Objective
        if guarded == 0:
            _copy_point(program, point, x)
            if values.ndim == 1:
                values[i] = call_for_number(objective, (x, data)) if data else call_for_number(objective, (x,))
            else:
                _take(
                    program,
                    call_for_vector(objective, (x, data)) if data else call_for_vector(objective, (x,)),
                    values[i],
                )
            if len(program.calls) > 1:
                violation, row = _violation(program, point, x, first_ordinary, len(program.calls), row)
            if row.size:
                g = put_row(g, i, row)
        if values.ndim == 1:
            values[i], violations[i] = record(ledger, point, values[i], violation)
        else:
            violations[i] = record_row(ledger, buffer, point, values[i], violation)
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
def _copy_point(program: State, point: Floats, x: Floats) -> None:
    """Each function gets a fresh copy of the point, since the last may have changed it.

    A function of integers is called in the same way as one of floats, and finds their bits in the same array.
    """
    if program.gives_integers:
        for d in range(x.size):
            x[d] = np.int64(point[d]).view(np.float64)
    else:
        for d in range(x.size):
            x[d] = point[d]


@compiled
def _violation(program: State, point: Floats, x: Floats, start: int, stop: int, row: Floats) -> tuple[float, Floats]:
    """By how much the point breaks the constraints whose calls are from `start` to before `stop`, and its row of g."""
    total = 0.0
    for k in range(start, stop):
        _copy_point(program, point, x)
        function = program.calls[k, 0]
        data = program.calls[k, 1]
        values = call_for_vector(function, (x, data)) if data else call_for_vector(function, (x,))
        first, last = program.ends[k - 1], program.ends[k]
        total += excess(values, program.lower[first:last], program.upper[first:last])
        if program.results_taken == CONSTRAINTS:
            row = extend_standard_form(row, values, program.lower[first:last], program.upper[first:last])
    return total, row
