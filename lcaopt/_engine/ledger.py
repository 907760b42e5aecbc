"""The books of a run: budget, starting points, rounding, best point and history. Both drivers keep them here."""

import math
import sys

import numpy as np

from lcaopt._engine.decoding import decode_rows, make_decoder
from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt._model.ranking import better
from lcaopt._space.space import Space
from lcaopt._support.checks import InputError
from lcaopt._support.values import Floats

HISTORY_SIZE = 2048
_LARGEST = sys.float_info.max
_NOT_EVALUATED = 1e200  # multiplies the violation of such a point, so that it ranks below those that were evaluated


def open_ledger(space: Space, sign: float, max_evals: int, target: float, starts: Floats) -> State:
    """`sign` turns the objective into one to minimise. `target` is in that sense too, and NaN if there is none."""
    return State(
        decoder=make_decoder(space, starts),
        sign=sign,
        max_evals=max_evals,
        target=target,
        starts=starts,
        started=0,
        nfev=0,
        nit=0,
        due=0,  # points of the current batch that fit the budget
        settled=0,  # those of them that are recorded
        done=False,
        saw_finite=False,
        best_x=np.full(space.dimension, np.nan),
        best_value=math.inf,
        best_violation=math.inf,
        history=np.zeros((HISTORY_SIZE, 3)),  # evaluations, value in the user's sense, violation
        improvements=0,
    )


def open_stage(ledger: State, end: int) -> None:
    """Leave the open batch, and go on until there are `end` evaluations."""
    if 0 < ledger.settled < ledger.due:  # a batch that is left unfinished counts too
        ledger.nit += 1
    ledger.settled = ledger.due = 0
    ledger.max_evals = end
    ledger.done = False


def move_end(ledger: State, end: int, batch_size: int) -> None:
    """Change the budget of this stage. So much of a batch of this size is then due as fits."""
    if ledger.settled == ledger.due < batch_size:  # it was counted, and is now open again
        ledger.nit -= 1
    ledger.max_evals = end
    ledger.due = min(batch_size, ledger.settled + end - ledger.nfev)


def reopen(ledger: State) -> None:
    """Work out again whether the run is done, after its budget or its target has changed."""
    is_settled = ledger.nfev > 0 and ledger.settled == ledger.due
    ledger.done = is_settled and bool(has_ended_early(ledger) or ledger.nfev == ledger.max_evals)


def resize_batch(ledger: State, size: int) -> None:
    ledger.settled = 0
    ledger.due = min(size, ledger.max_evals - ledger.nfev)


def unused_starts(ledger: State) -> int:
    """How many of the user's starting points are not yet evaluated. They come first in the next batches."""
    ledger.started = min(len(ledger.starts), ledger.nfev)
    return int(len(ledger.starts) - ledger.started)


def decoded(ledger: State, proposals: Floats, starts: int = 0) -> Floats:
    """As the user's variables. So many of the first are the latest starting points that were admitted."""
    points = np.empty(proposals.shape)
    decode_batch(ledger, proposals, starts, points)
    return points


@inlined
def admit(ledger: State, proposals: Floats) -> int:
    """Open a batch: put waiting starting points in, and cut it to the budget. It says how many were put in."""
    if len(proposals) == 0 or proposals.shape[1] != ledger.best_x.size:
        raise InputError("the optimizer's ask must return at least one point, in an array of shape (n, dimension)")
    starts = min(len(proposals), len(ledger.starts) - ledger.started)
    for i in range(starts):
        for d in range(proposals.shape[1]):
            proposals[i, d] = ledger.decoder.starts[ledger.started, d]
        ledger.started += 1
    ledger.due = min(len(proposals), ledger.max_evals - ledger.nfev)
    ledger.settled = 0
    return starts  # type: ignore[no-any-return]


@compiled
def decode_batch(ledger: State, proposals: Floats, starts: int, points: Floats) -> None:
    decode_rows(ledger.decoder, proposals, points)
    for i in range(starts):  # a starting point must not lose its last digit in a logarithm
        for d in range(points.shape[1]):
            points[i, d] = ledger.starts[ledger.started - starts + i, d]


@inlined
def record(ledger: State, point: Floats, value: float, violation: float) -> tuple[float, float]:
    """Settle the next point of the batch. Return its value and violation as the optimizer is told them."""
    value, violation, is_best = record_result(ledger, value, violation)
    if is_best:
        for d in range(point.size):
            ledger.best_x[d] = point[d]
    return value, violation


@inlined
def record_result(ledger: State, value: float, violation: float) -> tuple[float, float, bool]:
    """The same without the point. It also says whether the caller must write that into `best_x`."""
    ranked_value = ledger.sign * value
    ranked_violation = violation
    if violation != 0 or math.isnan(value):
        ranked_value, ranked_violation = _as_ranked(ranked_value, violation)
    ledger.saw_finite |= math.isfinite(ranked_value)
    ledger.nfev += 1
    ledger.settled += 1
    is_best = better(ranked_value, ranked_violation, ledger.best_value, ledger.best_violation) or ledger.nfev == 1
    if is_best:
        ledger.best_value = ranked_value
        ledger.best_violation = ranked_violation
        _note_improvement(ledger, value, math.inf if math.isnan(violation) else abs(violation))
    return ranked_value, ranked_violation, is_best


@inlined
def close_if_settled(ledger: State) -> None:
    if ledger.settled == ledger.due:
        ledger.nit += 1
        ledger.done = has_ended_early(ledger) or ledger.nfev == ledger.max_evals


@inlined
def has_ended_early(ledger: State) -> bool:
    return has_reached_target(ledger) or has_run_away(ledger)


@inlined
def has_run_away(ledger: State) -> bool:
    """Whether the objective seems to fall without end, as a variable without a bound grows."""
    decoder = ledger.decoder
    if decoder.open_entries.size == 0 or ledger.best_violation > 0:
        return False
    has_run = ledger.best_value == -math.inf
    for k in range(decoder.open_entries.size):
        x = ledger.best_x[decoder.open_entries[k]]
        has_run |= x < decoder.far[k, 0] or x > decoder.far[k, 1]
    return has_run  # type: ignore[no-any-return]


@inlined
def has_reached_target(ledger: State) -> bool:
    return ledger.best_violation == 0 and ledger.best_value <= ledger.target  # type: ignore[no-any-return]


@compiled
def record_batch(ledger: State, points: Floats, values: Floats, violations: Floats) -> None:
    """Settle the next points of the batch, and turn their values and violations into what the optimizer is told."""
    for k in range(len(values)):
        values[k], violations[k] = record(ledger, points[ledger.settled], values[k], violations[k])
    close_if_settled(ledger)


@inlined
def _as_ranked(value: float, violation: float) -> tuple[float, float]:
    """A value and a violation that put the point in its place, and are never NaN."""
    if violation < 0:  # it breaks a constraint with keep_feasible, so it has no value
        return math.inf, _NOT_EVALUATED * min(max(-violation, 1e-50), 1e100)
    if math.isnan(value) or math.isnan(violation):
        return math.inf, math.inf
    return value, min(violation, _LARGEST)  # so that NaN alone is last


@inlined
def _note_improvement(ledger: State, value: float, violation: float) -> None:
    if ledger.improvements == HISTORY_SIZE:
        _thin(ledger)
    history = ledger.history
    row = ledger.improvements
    history[row, 0] = ledger.nfev
    history[row, 1] = value
    history[row, 2] = violation
    ledger.improvements += 1


@compiled
def _thin(ledger: State) -> None:
    """Keep the last improvement in each of HISTORY_SIZE / 2 equal steps of log(evaluations)."""
    history = ledger.history
    kept = 0
    scale = HISTORY_SIZE / 2 / math.log(ledger.max_evals)
    last_step = -1
    for row in range(HISTORY_SIZE):
        step = int(scale * math.log(history[row, 0]))
        if step != last_step:
            kept += 1
        last_step = step
        for column in range(3):
            history[kept - 1, column] = history[row, column]
    ledger.improvements = kept
