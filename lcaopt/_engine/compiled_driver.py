"""The driver for compiled kernels on a compiled objective. It is compiled once, for all of them."""

from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from lcaopt._engine.compiled_calls import breach_of, hand_over
from lcaopt._engine.compiled_front import advance_front
from lcaopt._engine.decoding import clip_and_round
from lcaopt._engine.front_search import FrontSearch
from lcaopt._engine.ledger import admit, close_if_settled, decode, record
from lcaopt._engine.search import Search
from lcaopt._engine.watch import Watch
from lcaopt._jit.calls import (
    INTEGERS,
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
)
from lcaopt._jit.compile import compiled, inlined, is_compiled
from lcaopt._jit.selftest import calls_by_address_work
from lcaopt._jit.state import State, states_in
from lcaopt._model.objective import Objective
from lcaopt._model.optimizer import CONSTRAINTS, VALUES, VIOLATIONS
from lcaopt._model.portfolio import NO_SIGNAL, Portfolio, follow, open_stint, signal_of
from lcaopt._model.ranking import fold_violations
from lcaopt._model.violation import put_row
from lcaopt._support import clock
from lcaopt._support.values import Floats

_SLICE = 0.02  # seconds between returns to Python, for Ctrl-C, progress and time limits
_GROWTH = 16
_NO_STINT = open_stint(0, 0)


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
    ask, tell, state, results_taken = search.kernels()
    functions = [ask[0], tell[0], *objective.functions]
    if objective.vectorized or not all(map(is_compiled, functions)) or not calls_by_address_work():
        return None
    ask_address = address_of(*ask, MATRIX)
    tell_address = address_of(*tell, NOTHING)
    constraints = objective.guards + objective.ordinary
    point_type = INTEGERS if search.space.dtype is np.int64 else VECTOR
    bound = [bind(objective.function, objective.args, NUMBER if search.objectives == 1 else VECTOR, point_type)]
    bound += [bind(constraint.function, constraint.args, VECTOR, point_type) for constraint in constraints]
    calls = [call for call in bound if call is not None]
    if not (ask_address and tell_address and len(calls) == len(bound)):
        return None
    has_stints = isinstance(search.optimizer, Portfolio)
    addresses = State(
        ask=ask_address,
        tell=tell_address,
        results_taken=results_taken,
        state=state._address,
        has_stints=has_stints,
        stint=search.state.stint if has_stints else _NO_STINT,
        signal=signal_of(state) if has_stints else NO_SIGNAL,
        calls=np.array([call.addresses for call in calls]),  # the objective, then the constraints
        point=np.zeros(search.space.dimension),
        gives_integers=point_type is INTEGERS,
        guards=len(objective.guards),  # so many of the first constraints have keep_feasible
        ends=np.array([0, *accumulate(len(rule.lower) for rule in constraints)]),  # where the limits of each end
        lower=np.array([limit for rule in constraints for limit in rule.lower]),
        upper=np.array([limit for rule in constraints for limit in rule.upper]),
    )
    arguments = [*objective.args, *(argument for constraint in constraints for argument in constraint.args)]
    return Program(addresses, calls, [(state, state._block) for state in states_in(tuple(arguments))])


def drive(search: Search, program: Program, watch: Watch) -> None:
    """Run until the end, until the watch says stop, or until a batch ends a stint or finds the program stale.

    It starts between two batches. It keeps no journal, so a run with a checkpoint is saved when it returns.
    """
    ledger = search.ledger
    addresses = program.addresses
    quota = 1
    advance = partial(advance_front, search) if isinstance(search, FrontSearch) else partial(_advance, ledger)
    values = np.empty(0 if search.objectives == 1 else (0, search.objectives))
    batch = search.proposals, values, np.empty(0), np.empty((0, 0))
    if watch.max_time is not None:
        advance(addresses, search.rng, *batch, 0, False)  # loads the machine code before the clock starts
    watch.start()
    is_whole = True  # an exception from the compiled loop takes the open batch with it
    try:
        while not search.done:
            began = clock.now()
            spent = ledger.nfev
            pause = watch.wants_every_batch or program.is_stale()
            quota = min(quota, search.room, watch.milestones.next_count - spent)
            with watch.holding_interrupts():
                is_whole = False
                batch = advance(addresses, search.rng, *batch, quota, pause)
                search.hold(*batch)
                stage = search.stage
                search.go_on()
                is_whole = True
            quota = 1 + int((ledger.nfev - spent) * min(_GROWTH, _SLICE / (clock.now() - began + 1e-9)))
            if watch.should_stop(search) or addresses.stint.is_over or search.stage != stage:
                return
            if program.is_stale() and ledger.settled == ledger.due:
                return
    finally:
        if is_whole:
            watch.save()


@compiled
def _advance(
    ledger: State,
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
                values = np.empty(len(proposals))
                violations = np.empty(len(proposals))
            if program.results_taken == CONSTRAINTS:
                g = np.empty((len(proposals), 0))
        stop = min(ledger.due, ledger.settled + quota)
        quota -= stop - ledger.settled
        if len(program.calls) == 1 and not ledger.decoder.is_special:
            _evaluate(ledger, program, proposals, values, violations, stop, x)
        else:
            g = _evaluate_in_full(ledger, program, proposals, values, violations, g, stop, x)
        close_if_settled(ledger)
        if stop == len(proposals) and not ledger.done:
            _tell(program, rng, proposals, values, violations, g)
            if pause or program.stint.is_over:
                break
    return proposals, values, violations, g


@inlined
def _tell(program: State, rng: Any, proposals: Floats, values: Floats, violations: Floats, g: Floats) -> None:
    if program.results_taken == VIOLATIONS:
        call_for_nothing(program.tell, (program.state, rng, proposals, values, violations))
    elif program.results_taken == VALUES:
        if len(program.calls) > 1:
            fold_violations(values, violations)
        call_for_nothing(program.tell, (program.state, rng, proposals, values))
    else:
        call_for_nothing(program.tell, (program.state, rng, proposals, values, violations, g))
    if program.has_stints:
        follow(program.stint, program.signal, proposals, values, violations)


@inlined
def _evaluate(
    ledger: State, program: State, proposals: Floats, values: Floats, violations: Floats, stop: int, x: Floats
) -> None:
    objective = program.calls[0, 0]
    data = program.calls[0, 1]
    for i in range(ledger.settled, stop):
        clip_and_round(ledger.decoder, proposals, i, x)
        value = call_for_number(objective, (x, data)) if data else call_for_number(objective, (x,))
        values[i], violations[i] = record(ledger, proposals, i, value, 0.0)


@compiled
def _evaluate_in_full(
    ledger: State,
    program: State,
    proposals: Floats,
    values: Floats,
    violations: Floats,
    g: Floats,
    stop: int,
    x: Floats,
) -> Floats:
    """The same with constraints, or with variables that take more decoding. It returns `g`, which may be new."""
    objective = program.calls[0, 0]
    data = program.calls[0, 1]
    first_ordinary = 1 + program.guards
    for i in range(ledger.settled, stop):
        decode(ledger, proposals, i, program.point)
        row = program.point[:0]
        breach = 0.0
        if program.guards:
            breach, row = breach_of(program, x, np.int64(1), first_ordinary, row)
        value = np.nan
        violation = 0.0 - breach  # as in Objective
        if breach == 0:
            hand_over(program, x)
            value = call_for_number(objective, (x, data)) if data else call_for_number(objective, (x,))
            if len(program.calls) > 1:
                violation, row = breach_of(program, x, first_ordinary, len(program.calls), row)
            if row.size:
                g = put_row(g, i, row)
        values[i], violations[i] = record(ledger, proposals, i, value, violation)
    return g
