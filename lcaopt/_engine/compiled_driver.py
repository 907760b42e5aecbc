"""The driver for compiled kernels on a compiled objective. It is compiled once, for all of them."""

from itertools import accumulate
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from lcaopt._engine.ledger import admit, decode, record
from lcaopt._engine.search import Search
from lcaopt._engine.watch import Watch
from lcaopt._jit.calls import (
    MATRIX,
    NOTHING,
    NUMBER,
    VECTOR,
    Call,
    address_of,
    bind,
    call_for_matrix,
    call_for_nothing,
    call_for_number,
    call_for_vector,
)
from lcaopt._jit.compile import compiled, inlined, is_compiled
from lcaopt._jit.selftest import calls_by_address_work
from lcaopt._jit.state import State, states_in
from lcaopt._model.objective import Objective
from lcaopt._model.ranking import fold_violations
from lcaopt._model.violation import excess
from lcaopt._support.values import Floats

_SLICE = 0.02  # seconds between returns to Python, for Ctrl-C, progress and time limits
_GROWTH = 16


class Program(NamedTuple):
    """The addresses of a run's kernels, and the objects that must live as long as those are in use."""

    addresses: State
    calls: list[Call]
    blocks: list[tuple[State, Any]]  # each State that a user's function gets, with the memory that it had

    def is_stale(self) -> bool:
        """Whether a State has moved to other memory, as it does when a callback replaces one of its arrays."""
        return any(state._block is not block for state, block in self.blocks)


def link(search: Search, objective: Objective) -> Program | None:
    """The run as a program for `drive`, or None if some part of it needs Python."""
    functions = [search.optimizer.ask, search.optimizer.tell, *objective.functions]
    if objective.vectorized or not all(map(is_compiled, functions)) or not calls_by_address_work():
        return None
    ask, tell = search.kernels()
    ask_address = address_of(*ask, MATRIX)
    tell_address = address_of(*tell, NOTHING)
    constraints = objective.guards + objective.ordinary
    bound = [bind(objective.function, objective.args, NUMBER)]
    bound += [bind(constraint.function, constraint.args, VECTOR) for constraint in constraints]
    calls = [call for call in bound if call is not None]
    if not (ask_address and tell_address and len(calls) == len(bound)):
        return None
    addresses = State(
        ask=ask_address,
        tell=tell_address,
        takes_violations=search.takes_violations,
        state=search.state._address,
        calls=np.array([call.addresses for call in calls]),  # the objective, then the constraints
        guards=len(objective.guards),  # so many of the first constraints have keep_feasible
        ends=np.array([0, *accumulate(len(rule.lower) for rule in constraints)]),  # where the limits of each end
        lower=np.array([limit for rule in constraints for limit in rule.lower]),
        upper=np.array([limit for rule in constraints for limit in rule.upper]),
    )
    arguments = [*objective.args, *(argument for constraint in constraints for argument in constraint.args)]
    return Program(addresses, calls, [(state, state._block) for state in states_in(tuple(arguments))])


def drive(search: Search, program: Program, watch: Watch) -> None:
    """Run until the end, until the watch says stop, or until the end of a batch at which the program is stale."""
    ledger = search.ledger
    quota = 1
    batch = search.proposals, np.empty(0), np.empty(0)
    _advance(ledger, program.addresses, search.rng, *batch, 0, False)  # loads the machine code before the clock starts
    watch.start()
    while not ledger.done:
        began = perf_counter()
        spent = ledger.nfev
        pause = watch.wants_every_batch or program.is_stale()
        batch = _advance(ledger, program.addresses, search.rng, *batch, quota, pause)
        quota = 1 + int((ledger.nfev - spent) * min(_GROWTH, _SLICE / (perf_counter() - began + 1e-9)))
        if watch.should_stop(search) or (program.is_stale() and ledger.settled == ledger.due):
            return


@compiled
def _advance(
    ledger: State,
    program: State,
    rng: Any,
    proposals: Floats,
    values: Floats,
    violations: Floats,
    quota: int,
    pause: bool,
) -> tuple[Floats, Floats, Floats]:
    """Make up to `quota` evaluations, pausing after a batch if asked to, and return the batch in hand."""
    x = np.empty(ledger.lower.size)
    while quota > 0 and not ledger.done:
        if ledger.settled == ledger.due:
            proposals = call_for_matrix(program.ask, (program.state, rng))
            admit(ledger, proposals)
            if len(values) != len(proposals):
                values = np.empty(len(proposals))
                violations = np.empty(len(proposals))
        stop = min(ledger.due, ledger.settled + quota)
        quota -= stop - ledger.settled
        if len(program.calls) == 1:
            _evaluate(ledger, program, proposals, values, violations, stop, x)
        else:
            _evaluate_constrained(ledger, program, proposals, values, violations, stop, x)
        record(ledger, proposals, values, violations, stop)
        if stop == len(proposals) and not ledger.done:
            _tell(program, rng, proposals, values, violations)
            if pause:
                break
    return proposals, values, violations


@inlined
def _tell(program: State, rng: Any, proposals: Floats, values: Floats, violations: Floats) -> None:
    if program.takes_violations:
        call_for_nothing(program.tell, (program.state, rng, proposals, values, violations))
        return
    if len(program.calls) > 1:
        fold_violations(values, violations)
    call_for_nothing(program.tell, (program.state, rng, proposals, values))


@inlined
def _evaluate(
    ledger: State, program: State, proposals: Floats, values: Floats, violations: Floats, stop: int, x: Floats
) -> None:
    objective = program.calls[0, 0]
    data = program.calls[0, 1]
    for i in range(ledger.settled, stop):
        decode(ledger, proposals, i, x)
        values[i] = call_for_number(objective, (x, data)) if data else call_for_number(objective, (x,))
        violations[i] = 0.0


@compiled
def _evaluate_constrained(
    ledger: State, program: State, proposals: Floats, values: Floats, violations: Floats, stop: int, x: Floats
) -> None:
    objective = program.calls[0, 0]
    data = program.calls[0, 1]
    first_ordinary = 1 + program.guards
    last = len(program.calls)
    for i in range(ledger.settled, stop):
        breach = _violation(ledger, program, proposals, i, x, np.int64(1), first_ordinary) if program.guards else 0.0
        if breach != 0:
            values[i] = np.nan
            violations[i] = -breach  # as in Objective
            continue
        decode(ledger, proposals, i, x)
        values[i] = call_for_number(objective, (x, data)) if data else call_for_number(objective, (x,))
        violations[i] = _violation(ledger, program, proposals, i, x, first_ordinary, last)


@compiled
def _violation(ledger: State, program: State, proposals: Floats, i: int, x: Floats, start: int, stop: int) -> float:
    """By how much proposal `i` breaks the constraints whose calls are from `start` to before `stop`."""
    total = 0.0
    for k in range(start, stop):
        decode(ledger, proposals, i, x)  # again, since the last function may have changed it
        function = program.calls[k, 0]
        data = program.calls[k, 1]
        values = call_for_vector(function, (x, data)) if data else call_for_vector(function, (x,))
        first = program.ends[k - 1]
        last = program.ends[k]
        total += excess(values, program.lower[first:last], program.upper[first:last])
    return total
