"""Bringing a point back inside the linear constraints, one variable at a time.

After a move, some rows are broken. One of them is mended by the variable that leaves the least violation, and that may
break others. No variable moves twice, so the chain cannot undo the move. In an assignment this gives a swap, in a
covering problem a replacement, and where a binary is switched off it moves that binary's amounts elsewhere.
"""

import math

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt._model.linear import row_value, sparse_fields
from lcaopt._support.values import Floats
from lcaopt.optimizers._linear.region import Region
from lcaopt.optimizers._shared.draws import below
from lcaopt.optimizers._shared.population import clip

_LONGEST_CHAIN = 60
_MOST_CANDIDATES = 40  # of a row's variables, for one link of a chain


def repair_state(region: Region, slopes: Floats) -> State:
    """`slopes` has the change of the objective for each unit of a variable, as far as that is known."""
    count, dimension = region.matrix.shape
    steps = np.where(region.is_integer, 1.0, region.upper - region.lower)
    sizes = abs(region.matrix) @ steps / np.maximum(1, np.diff(region.matrix.indptr))
    return State(
        rows=region.rows,
        row_lower=region.row_lower,  # it aims at these, which lack the allowance for rounding
        row_upper=region.row_upper,
        by_column=State(**sparse_fields(region.matrix.tocsc())),
        lower=region.lower,
        upper=region.upper,
        is_integer=region.is_integer,
        slopes=slopes,
        weights=1 / np.where(sizes > 0, sizes, 1.0),  # with these, a usual step changes each row by about 1
        known=np.full(dimension, np.nan),  # the point of which `values` are the rows
        values=np.zeros(count),
        broken=np.zeros(count, np.int64),  # the first `count` of these rows are
        places=np.full(count, -1),  # of each row in `broken`
        count=0,
        chain=0,
        moved_in=np.zeros(dimension, np.int64),  # the last chain in which each variable moved
        stale=np.zeros(count, np.bool_),
    )


@compiled
def repair(state: State, rng: Generator, origin: Floats, x: Floats) -> bool:
    """Change `x`, which was reached by a move from `origin`, until it meets all rows. It says whether it does."""
    state.chain += 1
    for d in range(x.size):
        if x[d] != origin[d]:
            state.moved_in[d] = state.chain
    _follow(state, x)
    heeds_slopes = rng.random() < 0.5
    for _ in range(_LONGEST_CHAIN):
        if state.count == 0:
            return True
        row = state.broken[below(rng, state.count)]
        d, value = _best_link(state, rng, x, row, heeds_slopes)
        if d < 0:
            return False
        x[d] = state.known[d] = value
        state.moved_in[d] = state.chain
        columns = state.by_column
        for k in range(columns.starts[d], columns.starts[d + 1]):
            _update_row(state, x, np.int64(columns.columns[k]))
    return state.count == 0  # type: ignore[no-any-return]


@inlined
def _follow(state: State, x: Floats) -> None:
    """Work out again the rows whose variables have changed since the last point."""
    columns = state.by_column
    for d in range(x.size):
        if x[d] != state.known[d]:
            state.known[d] = x[d]
            for k in range(columns.starts[d], columns.starts[d + 1]):
                state.stale[columns.columns[k]] = True
    for row in range(state.stale.size):
        if state.stale[row]:
            state.stale[row] = False
            _update_row(state, x, row)


@inlined
def _update_row(state: State, x: Floats, row: int) -> None:
    state.values[row] = row_value(x, state.rows, row)
    place = state.places[row]
    is_broken = _miss(state, row, state.values[row]) > 0
    if is_broken and place < 0:
        state.places[row] = state.count
        state.broken[state.count] = row
        state.count += 1
    elif place >= 0 and not is_broken:
        state.count -= 1
        state.broken[place] = state.broken[state.count]
        state.places[state.broken[place]] = place
        state.places[row] = -1


@inlined
def _miss(state: State, row: int, value: float) -> float:
    return max(state.rows.lower[row] - value, value - state.rows.upper[row], 0.0)


@inlined
def _best_link(state: State, rng: Generator, x: Floats, row: int, heeds_slopes: bool) -> tuple[int, float]:
    """A variable that brings a broken row nearer to its limit, or -1, and the value for it."""
    rows = state.rows
    needed = clip(state.values[row], state.row_lower[row], state.row_upper[row]) - state.values[row]
    first = np.int64(rows.starts[row])
    length = np.int64(rows.starts[row + 1]) - first
    offset = below(rng, length)
    best = -1
    best_value = 0.0
    best_score = math.inf
    candidates = 0
    for step in range(length):
        k = first + (offset + step if offset + step < length else offset + step - length)
        d = np.int64(rows.columns[k])
        change = needed / rows.coefficients[k]
        if state.is_integer[d]:
            change = math.copysign(max(1.0, np.ceil(abs(change) - 1e-9)), change)
        value = clip(x[d] + change, state.lower[d], state.upper[d])
        if value == x[d] or state.moved_in[d] == state.chain:
            continue
        gain = _gain(state, d, value - x[d])
        luck = 0.5 + rng.random()
        if gain <= 1e-9 * abs(needed) * state.weights[row]:
            score = 1e200 * luck * (0.1 - gain)
        elif heeds_slopes:
            price = state.slopes[d] * (value - x[d]) / gain
            score = price * luck if price != 0 else -1e-200 * gain * luck
        else:
            score = -gain * luck
        if score < best_score:
            best, best_value, best_score = int(d), value, score
        candidates += 1
        if candidates == _MOST_CANDIDATES:
            break
    return best, best_value


@inlined
def _gain(state: State, d: int, change: float) -> float:
    """By how much the weighted violation falls if a variable changes so."""
    columns = state.by_column
    gain = 0.0
    for k in range(columns.starts[d], columns.starts[d + 1]):
        row = np.int64(columns.columns[k])
        value = state.values[row]
        gain += state.weights[row] * (
            _miss(state, row, value) - _miss(state, row, value + columns.coefficients[k] * change)
        )
    return gain
