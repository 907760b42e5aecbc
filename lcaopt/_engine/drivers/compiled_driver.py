"""The driver for compiled kernels on a compiled objective. It links them, and runs the compiled loop in slices."""

from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from lcaopt._engine.drivers.compiled_loop import BrokenPointError, WrongCountError, advance
from lcaopt._engine.drivers.monitor import Monitor
from lcaopt._engine.modifying import broken_point
from lcaopt._engine.search import Search
from lcaopt._jit.calls import INTEGERS, MATRIX, NOTHING, NUMBER, VECTOR, Call, address_of, bind
from lcaopt._jit.compile import is_compiled
from lcaopt._jit.selftest import calls_by_address_work
from lcaopt._jit.state import State, states_in
from lcaopt._model.objective import Objective
from lcaopt._model.portfolio import NO_SIGNAL, Portfolio, open_phase, signal_of
from lcaopt._support import clock
from lcaopt._support.values import Floats, wrong_count

_SLICE = 0.02  # seconds between returns to Python, for Ctrl-C, progress and time limits
_GROWTH = 16
_NO_PHASE = open_phase(0, 0)


class Program(NamedTuple):
    """The addresses of a run's kernels, and the objects that must live as long as those are in use."""

    addresses: State
    operators: State | None
    calls: list[Call]
    blocks: list[tuple[State, Any]]  # each State that a user's function gets, with the memory that it had

    def is_stale(self) -> bool:
        """Whether a State has moved to other memory, as it does when a callback replaces one of its arrays."""
        return any(state._block is not block for state, block in self.blocks)


def link(search: Search, objective: Objective) -> Program | None:
    """The run as a program for `drive`, or None if some part of it needs Python."""
    ask, tell, state, results_taken = search.proposer.kernels()
    functions = [ask[0], tell[0], *objective.functions, *search.structure.operators.functions]
    if objective.vectorized or not all(map(is_compiled, functions)) or not calls_by_address_work():
        return None
    ask_address = address_of(*ask, MATRIX)
    tell_address = address_of(*tell, NOTHING)
    constraints = objective.guards + objective.ordinary
    point_type = INTEGERS if search.space.dtype is np.int64 else VECTOR
    bound = [bind(objective.function, objective.args, NUMBER if search.objectives == 1 else VECTOR, point_type)]
    bound += [bind(constraint.function, constraint.args, VECTOR, point_type) for constraint in constraints]
    calls = [call for call in bound if call is not None]
    operators = _bound_operators(search, point_type)
    if not (ask_address and tell_address and len(calls) == len(bound) and operators):
        return None
    has_phases = isinstance(search.proposer.optimizer, Portfolio)
    is_modified = search.proposer.task._is_modified
    addresses = State(
        ask=ask_address,
        tell=tell_address,
        results_taken=results_taken,
        state=state._address,
        has_phases=has_phases,
        phase=search.proposer.state.phase if has_phases else _NO_PHASE,
        signal=signal_of(state) if has_phases else NO_SIGNAL,
        calls=np.array([call.addresses for call in calls]),  # the objective, then the constraints
        is_simple=len(calls) == 1 and search.objectives == 1 and not (search.ledger.decoder.is_special or is_modified),
        returned=0,  # the number of values, when the objective has returned a wrong one
        point=np.zeros(search.space.dimension),
        gives_integers=point_type is INTEGERS,
        guards=len(objective.guards),  # so many of the first constraints have keep_feasible
        ends=np.array([0, *accumulate(len(rule.lower) for rule in constraints)]),  # where the limits of each end
        lower=np.array([limit for rule in constraints for limit in rule.lower]),
        upper=np.array([limit for rule in constraints for limit in rule.upper]),
    )
    arguments = [*objective.args, *(argument for constraint in constraints for argument in constraint.args)]
    arguments += [argument for operator in search.structure.operators.given for argument in operator.args]
    modifying = State(
        calls=np.array([call.addresses for call in operators]),
        wanted_moves=search.proposer.wanted_moves,
        fault=np.zeros(2, np.int64),  # the operator that has broken a point, and the entry
    )
    return Program(
        addresses,
        modifying if is_modified else None,
        calls + operators,
        [(state, state._block) for state in states_in(tuple(arguments))],
    )


def _bound_operators(search: Search, point_type: Any) -> list[Call]:
    """The moves and then the repair, or nothing if one of them needs Python."""
    moves, repair, _ = search.structure.operators
    bound = [bind(move.function, move.args, NOTHING, point_type, takes_rng=True) for move in moves]
    bound.append(Call((0, 0), ()) if repair is None else bind(repair.function, repair.args, NOTHING, point_type))
    return [] if None in bound else bound  # type: ignore[return-value]


def drive(search: Search, program: Program, monitor: Monitor) -> None:
    """Run until the end, until the monitor says stop, or until a batch ends a phase or finds the program stale.

    It starts between two batches. It keeps no journal, so a run with a checkpoint is saved when it returns.
    """
    ledger = search.ledger
    addresses = program.addresses
    quota = 1
    values = np.empty(0 if search.objectives == 1 else (0, search.objectives))
    batch = search.batch.proposals, search.batch.points, values, np.empty(0), np.empty((0, 0))
    if monitor.time_limit.seconds is not None:
        _advance(search, program, batch, 0, False)  # loads the machine code before the clock starts
    monitor.time_limit.start()
    is_whole = True  # an exception from the compiled loop takes the open batch with it
    try:
        while not search.done:
            began = clock.now()
            spent = ledger.nfev
            stage = search.stages.index
            pause = monitor.options.callback is not None or program.is_stale()
            quota = min(quota, search.room, monitor.next_milestone - spent)
            with monitor.deferring_interrupts():
                is_whole = False
                batch = _advance(search, program, batch, quota, pause)
                search.take_over(*batch)
                is_whole = True
            quota = 1 + int((ledger.nfev - spent) * min(_GROWTH, _SLICE / (clock.now() - began + 1e-9)))
            if monitor.should_stop() or addresses.phase.is_over or search.stages.index != stage:
                return
            if program.is_stale() and ledger.settled == ledger.due:
                return
    finally:
        if is_whole:
            monitor.save()


def _advance(search: Search, program: Program, batch: tuple[Floats, ...], quota: int, pause: bool) -> Any:
    addresses = program.addresses
    buffer = search.best.buffer
    if buffer is not None:
        quota = min(quota, len(buffer.values) - buffer.count)
    try:
        return advance(search.ledger, buffer, program.operators, addresses, search.proposer.rng, *batch, quota, pause)
    except WrongCountError:
        raise wrong_count(addresses.returned, search.objectives) from None
    except BrokenPointError:
        assert program.operators is not None
        operator, entry = program.operators.fault
        raise broken_point(search.structure.operators.given[operator], search.space, addresses.point, entry) from None
