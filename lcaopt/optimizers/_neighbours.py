"""Random moves that suit each kind of variable, and that are chosen by how they have fared.

Each kind of move has a score, which is how often it has lately been accepted and changed the value. Beyond that, a table
remembers how far single moves went uphill, by the things that they brought together or the entries that they changed. A
move that was hopeless is mostly passed over, and costs no evaluation. All of this comes from the objective's values.
"""

import math

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._support.values import Floats
from lcaopt.optimizers import _genome
from lcaopt.optimizers._draws import another, below
from lcaopt.optimizers._genome import CHOICE, INTEGER, PERMUTATION
from lcaopt.optimizers._population import clip

INSERTION, BLOCK_INSERTION, REVERSAL, SWAP, FLIP, EXCHANGE, STEP, JUMP = range(8)
_MOST_BITS = 18
_MOST_TRIES = 30
K = {}


def neighbourhood(task: Task, batch_size: int) -> State:
    genome = _genome.genome(task)
    free = genome.lower < genome.upper
    for entries in task.permutations:
        free[entries] = entries.stop - entries.start > 1
    groups = [genome.kinds == PERMUTATION, genome.kinds == CHOICE, genome.kinds <= INTEGER]
    members = [np.flatnonzero(group & free) for group in groups]
    counts = [len(group) for group in members]
    shares = np.array([counts[0] / 4] * 4 + [counts[1] / 2] * 2 + [counts[2] / 2] * 2)
    if counts[1] < 2:
        shares[EXCHANGE] = 0
    shares[:4] *= K.get("mask", 1)
    block = np.zeros((task.dimension, 2), np.int64)
    for entries in task.permutations:
        block[entries] = entries.start, entries.stop
    return State(
        genome=genome,
        orders=members[0],
        choices=members[1],
        numbers=members[2],
        block=block,  # for each entry of a permutation: where that starts and stops
        shares=shares,
        scores=np.full(8, 0.1),
        steps=0.1 * (genome.upper - genome.lower),
        rises=np.zeros(1 << min(_MOST_BITS, (16 * task.dimension**2).bit_length()), np.float64),
        kind=np.zeros(batch_size, np.int64),  # of each move of the batch
        entry=np.zeros(batch_size, np.int64),
        slots=np.zeros((batch_size, 2), np.int64),
        kappa=K.get("kappa", 3.0), floor=K.get("floor", 0.05), ema=K.get("ema", 0.5), tries=K.get("tries", 30),
        near=K.get("near", 0.0), power=K.get("power", 1.0), forget=K.get("forget", 1.0), mode=K.get("mode", 0),
    )


@compiled
def move(moves: State, rng: Generator, i: int, genes: Floats, temperature: float) -> None:
    """Change the genes by one move, which is number `i` of the batch."""
    kind = moves.kind[i] = _draw_kind(moves, rng)
    if kind < 0:
        return
    if kind >= STEP:
        _move_number(moves, rng, i, kind, genes)
        return
    for _ in range(moves.tries):
        if kind <= SWAP:
            one, other, count = _draw_places(moves, rng, i, kind, genes)
        else:
            one, other, count = _draw_entries(moves, rng, i, kind, genes)
        a, b = moves.rises[moves.slots[i, 0]], moves.rises[moves.slots[i, 1]]
        expected = (a + b) / 2 if moves.mode == 0 else (max(a, b) if moves.mode == 1 else min(a, b))
        if expected <= 0 or rng.random() < moves.floor + math.exp(-expected / (moves.kappa * temperature)):
            break
        moves.rises[moves.slots[i, 0]] *= moves.forget
        moves.rises[moves.slots[i, 1]] *= moves.forget
    first, last = min(one, other), max(one, other)
    if kind == FLIP:
        genes[one] = count
    elif kind in (SWAP, EXCHANGE):
        genes[one], genes[other] = genes[other], genes[one]
    elif kind == REVERSAL:
        _genome.reverse(genes, first, last)
    else:
        _genome.rotate(genes, first, last, count if one < other else last - first + 1 - count)
        if count > 1 and rng.random() < 0.5:
            start = last - count + 1 if one < other else first
            _genome.reverse(genes, start, start + count - 1)


@inlined
def _draw_kind(moves: State, rng: Generator) -> int:
    best = 0.0
    for kind in range(8):
        best = max(best, moves.scores[kind] if moves.shares[kind] > 0 else 0.0)
    total = 0.0
    for kind in range(8):
        total += moves.shares[kind] * ((moves.scores[kind] / best) ** moves.power + 0.03)
    draw = rng.random() * total
    for kind in range(8):
        draw -= moves.shares[kind] * ((moves.scores[kind] / best) ** moves.power + 0.03)
        if draw < 0:
            return kind
    return -1


@inlined
def _slot(moves: State, kind: int, first: float, second: float) -> int:
    key = np.uint64(kind) + np.uint64(8) * np.uint64(first) + (np.uint64(second) << np.uint64(32))
    return np.int64((key * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(40)) & np.uint64(len(moves.rises) - 1))


@inlined
def _pair(moves: State, kind: int, genes: Floats, place: int, other: int, start: int, stop: int) -> int:
    thing = start + 1 + genes[place]
    partner = start + 1 + genes[other] if start <= other < stop else 0.0
    return _slot(moves, kind, min(thing, partner), max(thing, partner))


@inlined
def _draw_places(moves: State, rng: Generator, i: int, kind: int, genes: Floats) -> tuple[int, int, int]:
    one = moves.orders[below(rng, len(moves.orders))]
    start, stop = moves.block[one, 0], moves.block[one, 1]
    other = start + another(rng, stop - start, one - start, one - start, one - start)
    if rng.random() < moves.near:
        distance = int((abs(other - one) + 1.0) ** rng.random())
        other = one + distance if other > one else one - distance
    way = 1 if one < other else -1
    count = min(2 + below(rng, 2), abs(other - one)) if kind == BLOCK_INSERTION else 1
    if kind == REVERSAL:
        moves.slots[i, 0] = _pair(moves, kind, genes, one, other + way, start, stop)
        moves.slots[i, 1] = _pair(moves, kind, genes, other, one - way, start, stop)
    elif kind == SWAP:
        moves.slots[i, 0] = _pair(moves, kind, genes, one, other + way, start, stop)
        moves.slots[i, 1] = _pair(moves, kind, genes, other, one - way, start, stop)
    else:
        moves.slots[i, 0] = _pair(moves, kind, genes, one, other, start, stop)
        moves.slots[i, 1] = _pair(moves, kind, genes, one + way * (count - 1), other + way, start, stop)
    return one, other, count


@inlined
def _draw_entries(moves: State, rng: Generator, i: int, kind: int, genes: Floats) -> tuple[int, int, int]:
    genome = moves.genome
    one = moves.choices[below(rng, len(moves.choices))]
    if kind == EXCHANGE:
        for _ in range(_MOST_TRIES):
            other = moves.choices[below(rng, len(moves.choices))]
            fits = genome.lower[one] == genome.lower[other] and genome.upper[one] == genome.upper[other]
            if fits and genes[one] != genes[other]:
                moves.slots[i, 0] = _slot(moves, kind, one, genes[other] - genome.lower[one])
                moves.slots[i, 1] = _slot(moves, kind, other, genes[one] - genome.lower[one])
                return one, other, 0
    option = _genome.another_option(genome, rng, one, genes[one])
    moves.slots[i, 0] = moves.slots[i, 1] = _slot(moves, FLIP, one, option - genome.lower[one])
    return one, one, int(option)


@inlined
def _move_number(moves: State, rng: Generator, i: int, kind: int, genes: Floats) -> None:
    pass


@inlined
def is_jump(moves: State, i: int) -> bool:
    return moves.kind[i] != STEP


@inlined
def learn(moves: State, i: int, rise: float, chance: float) -> None:
    kind = moves.kind[i]
    moves.scores[kind] += 0.002 * ((chance if rise != 0 else 0.0) + 1e-6 - moves.scores[kind])
    if kind < STEP and math.isfinite(rise):
        for k in range(2):
            slot = moves.slots[i, k]
            moves.rises[slot] += moves.ema * (rise - moves.rises[slot])
