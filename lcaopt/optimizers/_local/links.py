"""Moves of an order that are chosen by what its links are worth. A link is two things that stand side by side.

The value of a tour or a route is a sum over links, and a move changes only a few. So each evaluation is an equation in
their worths, and a table learns those. Moves that it expects to fail are passed over, which costs no evaluation.
"""

import math

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._support.values import Floats
from lcaopt.optimizers._shared import genomes
from lcaopt.optimizers._shared.draws import another, below

REVERSAL, ROTATION, SWAP = range(3)

_MOST_WORTHS = 2**20
_MOST_TRIES = 24
_UNJUDGED = 0.1  # the share of moves that are tried whatever the table says
_DOUBT = 3.0  # the others are judged at this multiple of the temperature, and at more if the table has lately erred
_NEW_RATE = 0.05  # of learning, for a link that a move adds
_OLD_RATE = 0.01  # for one of the current point, which is seen far more often
_GOOD_NEWS = 5.0  # a factor on both if a move is better than expected, since a penalty makes many look worse


def link_table(task: Task, batch_size: int, is_used: bool) -> State:
    things = task.dimension + 1 if is_used else 0
    return State(
        worths=np.zeros(min(things * (things + 1) // 2 + 1, _MOST_WORTHS)),
        added=np.zeros((batch_size, 4), np.int64),  # for each move of the batch, the places of its links in the table
        removed=np.zeros((batch_size, 4), np.int64),
        counts=np.zeros(batch_size, np.int64),  # of each of those
        error=0.0,  # of its recent predictions
    )


@compiled
def move(table: State, rng: Generator, i: int, order: Floats, start: int, temperature: float) -> None:
    """Change an order, whose entries begin at `start`, by move number `i` of the batch."""
    limit = math.inf if rng.random() < _UNJUDGED else (_DOUBT * temperature + table.error) * -math.log(1 - rng.random())
    best = (REVERSAL, 0, 0, 0, 0)
    least = math.inf
    for _ in range(_MOST_TRIES):
        drawn = _draw(rng, order.size)
        _mark(table, i, order, start, drawn)
        rise = _expected_rise(table, i)
        if rise < least:
            best, least = drawn, rise
        if rise <= limit:
            break
    _mark(table, i, order, start, best)
    kind, first, last, count, turned = best
    if kind == SWAP:
        order[first], order[last] = order[last], order[first]
    elif kind == REVERSAL:
        genomes.reverse(order, first, last)
    else:
        if turned == 1:
            genomes.reverse(order, first, first + count - 1)
        elif turned == 2:
            genomes.reverse(order, first + count, last)
        genomes.rotate(order, first, last, count)


@inlined
def _draw(rng: Generator, size: int) -> tuple[int, int, int, int, int]:
    """The kind of a move, and the ends of its stretch.

    A rotation moves `count` things from its front to its back. It may turn them (1) or the others (2) round.
    """
    one = below(rng, size)
    other = another(rng, size, one, one, one)
    first, last = min(one, other), max(one, other)
    draw = rng.random()
    if draw < 0.45 or last == first + 1:
        return REVERSAL, first, last, 0, 0
    if draw < 0.6:
        return SWAP, first, last, 0, 0
    count = min(1 + int(3 * rng.random() ** 2), last - first)
    turned = int(rng.random() < 0.5)
    if one < other:
        return ROTATION, first, last, count, turned
    return ROTATION, first, last, last - first + 1 - count, 2 * turned


@inlined
def _mark(table: State, i: int, order: Floats, start: int, drawn: tuple[int, ...]) -> None:
    """Note the links that a move removes and adds. Beyond each end of the order stands a thing with the number 0."""
    kind, first, last, count, turned = drawn
    before = _thing(order, start, first - 1)
    after = _thing(order, start, last + 1)
    a = _thing(order, start, first)
    z = _thing(order, start, last)
    if kind == REVERSAL:
        table.counts[i] = 2
        _note(table, i, 0, (before, a), (before, z))
        _note(table, i, 1, (z, after), (a, after))
    elif kind == SWAP:
        b = _thing(order, start, first + 1)
        y = _thing(order, start, last - 1)
        table.counts[i] = 4
        _note(table, i, 0, (before, a), (before, z))
        _note(table, i, 1, (z, after), (a, after))
        _note(table, i, 2, (a, b), (z, b))
        _note(table, i, 3, (y, z), (y, a))
    else:  # from a..m n..z to n..z a..m
        m = _thing(order, start, first + count - 1)
        n = _thing(order, start, first + count)
        front = (z, n) if turned == 2 else (n, z)
        back = (m, a) if turned == 1 else (a, m)
        table.counts[i] = 3
        _note(table, i, 0, (before, a), (before, front[0]))
        _note(table, i, 1, (m, n), (front[1], back[0]))
        _note(table, i, 2, (z, after), (back[1], after))


@inlined
def _thing(order: Floats, start: int, place: int) -> int:
    return start + 1 + int(order[place]) if 0 <= place < order.size else 0


@inlined
def _note(table: State, i: int, k: int, removed: tuple[int, int], added: tuple[int, int]) -> None:
    table.removed[i, k] = _slot(removed)
    table.added[i, k] = _slot(added)


@inlined
def _slot(link: tuple[int, int]) -> int:
    """In a very long order, several links share one."""
    return (max(link) * (max(link) + 1) // 2 + min(link)) & (_MOST_WORTHS - 1)


@inlined
def _expected_rise(table: State, i: int) -> float:
    rise = 0.0
    for k in range(table.counts[i]):
        rise += table.worths[table.added[i, k]] - table.worths[table.removed[i, k]]
    return rise


@inlined
def learn(table: State, i: int, rise: float) -> None:
    error = (rise - _expected_rise(table, i)) * 2 / table.counts[i]
    table.error += 0.01 * (abs(error) - table.error)
    error = error * _GOOD_NEWS if error < 0 else error
    for k in range(table.counts[i]):
        table.worths[table.added[i, k]] += _NEW_RATE * error
        table.worths[table.removed[i, k]] -= _OLD_RATE * error
