"""Random moves that suit each kind of variable, for `annealing`.

Most random moves near a good point are hopeless. So a table remembers how far moves went uphill, by the things that
they made neighbours or the options that they set. A move that is expected to fail is mostly passed over, which costs
no evaluation. The table knows nothing but the objective's values.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._support.values import Floats
from lcaopt.optimizers._local import links
from lcaopt.optimizers._shared import genomes
from lcaopt.optimizers._shared.draws import another, below
from lcaopt.optimizers._shared.genomes import CHOICE, INTEGER, REAL
from lcaopt.optimizers._shared.move_shares import OWN
from lcaopt.optimizers._shared.population import clip

INSERTION, BLOCK_INSERTION, TURNED_INSERTION, REVERSAL, SWAP, FLIP, EXCHANGE, STEP, JUMP, NOTHING, GIVEN, LINKED = (
    range(12)
)
REPLACING, RELABELLING, LINKING, SWAPPING = -2, -3, -4, -5  # these can have shares of their own, as a user's moves do
_ORDER_SHARES = (0.35, 0.1, 0.1, 0.3, 0.15)
_CHOICE_SHARES = (0.5, 0.5)
_NUMBER_SHARES = (0.75, 0.25)

_FIRST_STEP = 0.1  # as a share of the range
_MOST_TRIES = 30
_MOST_BITS = 18  # of an index into the table


class _Judging(NamedTuple):
    unjudged: float  # the share of moves that are tried whatever the table says
    doubt: float  # the others are judged at this multiple of the temperature
    tries: int
    learning_rate: float


# What an option does to the value depends less on the rest of the point than what two neighbours do.
_ORDERS = _Judging(unjudged=0.3, doubt=12.0, tries=12, learning_rate=0.15)
_CHOICES = _Judging(unjudged=0.1, doubt=4.0, tries=24, learning_rate=0.05)


def neighbourhood(task: Task, batch_size: int, own_moves: list[int]) -> State:
    """The moves of a task. Each entry that can change gets an equal share of them."""
    genome = genomes.genome(task)
    is_free = genome.lower < genome.upper
    blocks = np.zeros((task.dimension, 2), np.int64)
    for entries in task.permutations + task.selections:
        is_free[entries] = entries.stop - entries.start > 1
        blocks[entries] = entries.start, entries.stop
    orders = np.flatnonzero(is_free & (blocks[:, 1] > 0))
    choices = np.flatnonzero(is_free & (genome.kinds == CHOICE) & (task.kinds != "selection"))
    numbers = np.flatnonzero(is_free & np.isin(genome.kinds, (REAL, INTEGER)))
    things = int(task.upper[task.kinds == "selection"].sum())
    groups = ((orders, _ORDER_SHARES), (choices, _CHOICE_SHARES), (numbers, _NUMBER_SHARES))
    return State(
        genome=genome,
        orders=orders,
        choices=choices,
        numbers=numbers,
        selected=np.flatnonzero(task.kinds == "selection"),
        labels=np.flatnonzero(is_free & (genome.kinds == INTEGER)),
        links=links.link_table(task, batch_size, LINKING in own_moves),
        blocks=blocks,  # for each entry of a permutation: where that starts and stops
        odds=np.cumsum([len(entries) * share for entries, shares in groups for share in shares]),
        level=0.0,  # the share of recent unjudged moves that changed nothing
        steps=_FIRST_STEP * (genome.upper - genome.lower),
        rises=np.zeros(1 << min(_MOST_BITS, (16 * max(task.dimension**2, things)).bit_length())),
        kinds=np.zeros(batch_size, np.int64),  # of each move of the batch
        limits=np.zeros(batch_size),  # the largest rise that it could be expected to have
        marks=np.zeros((batch_size, 2), np.int64),  # its two places in the table, or the entry that it changed
    )


@compiled
def move(moves: State, rng: Generator, i: int, genes: Floats, temperature: float, wanted: int) -> None:
    """Change the genes by one move, which is number `i` of the batch. `wanted` is what `draw_move` gave."""
    if wanted >= 0:  # the engine applies it
        moves.kinds[i] = GIVEN
        moves.limits[i] = 0.0
    elif wanted == OWN:
        _any_move(moves, rng, i, genes, temperature)
    elif wanted == LINKING:
        moves.kinds[i] = LINKED
        moves.limits[i] = 0.0
        one = moves.orders[below(rng, len(moves.orders))]
        start, stop = moves.blocks[one, 0], moves.blocks[one, 1]
        links.move(moves.links, rng, i, genes[start:stop], start, temperature)
    elif wanted == SWAPPING:
        moves.limits[i] = _draw_limit(rng, _ORDERS, temperature)
        _move_in_order(moves, rng, i, genes, wanted)
    else:
        moves.kinds[i] = EXCHANGE if wanted == RELABELLING and rng.random() < 0.5 else FLIP
        moves.limits[i] = _draw_limit(rng, _CHOICES, temperature)
        _move_choice(moves, rng, i, genes, moves.labels if wanted == RELABELLING else moves.selected)


@inlined
def _any_move(moves: State, rng: Generator, i: int, genes: Floats, temperature: float) -> None:
    kind = moves.kinds[i] = _draw_kind(moves, rng, NOTHING - 1)
    moves.limits[i] = math.inf
    if kind <= SWAP:
        if not has_plateaus(moves):  # with those the value is not a sum, and neighbours do not predict it
            moves.limits[i] = _draw_limit(rng, _ORDERS, temperature)
        _move_in_order(moves, rng, i, genes, np.int64(OWN))
    elif kind <= EXCHANGE:
        moves.limits[i] = _draw_limit(rng, _CHOICES, temperature)
        _move_choice(moves, rng, i, genes, moves.choices)
    elif kind <= JUMP:
        _move_number(moves, rng, i, genes)


@inlined
def _draw_kind(moves: State, rng: Generator, last: int) -> int:
    draw = rng.random() * moves.odds[last]
    kind = 0
    for k in range(last + 1):
        kind += moves.odds[k] <= draw
    return kind


@inlined
def _draw_limit(rng: Generator, judging: _Judging, temperature: float) -> float:
    return math.inf if rng.random() < judging.unjudged else judging.doubt * temperature * -math.log(1 - rng.random())


@compiled
def _move_in_order(moves: State, rng: Generator, i: int, genes: Floats, wanted: int) -> None:
    """`count` things from the place `one` on go to the place `other`; or those two are swapped, or end a reversal."""
    for _ in range(_ORDERS.tries):
        kind = _draw_kind(moves, rng, SWAP)
        if wanted == SWAPPING:
            kind = SWAP
        elif has_plateaus(moves):  # as in a schedule, where the direction matters and single things move best
            kind = SWAP if rng.random() < 0.3 else INSERTION
        moves.kinds[i] = kind
        one = moves.orders[below(rng, len(moves.orders))]
        start, stop = moves.blocks[one, 0], moves.blocks[one, 1]
        other = start + another(rng, stop - start, one - start, one - start, one - start)
        way = 1 if one < other else -1
        count = min(2 + below(rng, 2), abs(other - one)) if kind in (BLOCK_INSERTION, TURNED_INSERTION) else 1
        end = one + way * (count - 1)
        if kind in (REVERSAL, SWAP):
            meetings = (one, other + way), (other, one - way)
        elif kind == TURNED_INSERTION:
            meetings = (end, other), (one, other + way)
        else:
            meetings = (one, other), (end, other + way)
        for k in range(2):
            place, beside = meetings[k]
            thing = start + 1 + genes[place]
            partner = start + 1 + genes[beside] if start <= beside < stop else 0.0
            moves.marks[i, k] = _slot(moves, kind, min(thing, partner), max(thing, partner))
        if _expected_rise(moves, i) <= moves.limits[i]:
            break
    first, last = min(one, other), max(one, other)
    if kind == SWAP:
        genes[one], genes[other] = genes[other], genes[one]
    elif kind == REVERSAL:
        genomes.reverse(genes, first, last)
    else:
        if kind == TURNED_INSERTION:
            genomes.reverse(genes, min(one, end), max(one, end))
        genomes.rotate(genes, first, last, count if one < other else last - first + 1 - count)


@inlined
def _move_choice(moves: State, rng: Generator, i: int, genes: Floats, entries: Any) -> None:
    """One of these entries takes another option. In an exchange it takes that of a second entry, which gets its own."""
    lower = moves.genome.lower
    for _ in range(_CHOICES.tries):
        one = entries[below(rng, len(entries))]
        other = _partner(moves, rng, one, genes, entries) if moves.kinds[i] == EXCHANGE else one
        option = genomes.another_option(moves.genome, rng, one, genes[one]) if other == one else genes[other]
        moves.marks[i, 0] = moves.marks[i, 1] = _slot(moves, moves.kinds[i], one, option - lower[one])
        if moves.blocks[one, 1]:  # the places of a selection also learn together
            moves.marks[i, 1] = _slot(moves, NOTHING, moves.blocks[one, 0], option)
        if other != one:
            moves.marks[i, 1] = _slot(moves, EXCHANGE, other, genes[one] - lower[one])
        if _expected_rise(moves, i) <= moves.limits[i]:
            break
    for d in range(moves.blocks[one, 0], moves.blocks[one, 1]):  # a thing that is already selected changes places
        other = d if genes[d] == option else other
    genes[other] = genes[one]
    genes[one] = option


@inlined
def _partner(moves: State, rng: Generator, one: int, genes: Floats, entries: Any) -> int:
    """An entry with the same options and another value, or `one` itself if none turns up."""
    genome = moves.genome
    for _ in range(_MOST_TRIES):
        other = entries[below(rng, len(entries))]
        is_alike = genome.lower[one] == genome.lower[other] and genome.upper[one] == genome.upper[other]
        if is_alike and genes[one] != genes[other]:
            return other
    return one


@inlined
def _move_number(moves: State, rng: Generator, i: int, genes: Floats) -> None:
    """A normal step of the variable's own size, or a jump to anywhere in its range."""
    genome = moves.genome
    d = moves.marks[i, 0] = moves.numbers[below(rng, len(moves.numbers))]
    low, high = genome.lower[d], genome.upper[d]
    if moves.kinds[i] == JUMP and genome.kinds[d] == INTEGER:
        genes[d] = genomes.another_option(genome, rng, d, genes[d])
    elif moves.kinds[i] == JUMP:
        genes[d] = low + (high - low) * rng.random()
    else:
        step = moves.steps[d] * rng.standard_normal()
        if genome.kinds[d] == INTEGER:
            step = math.copysign(np.floor(abs(step)) + 1, step)
        is_blocked = genes[d] == (high if step > 0 else low)
        genes[d] = clip(genes[d] - step if is_blocked else genes[d] + step, low, high)


@inlined
def _slot(moves: State, kind: int, first: float, second: float) -> Any:
    """A place in the table, by multiplicative hashing."""
    key = np.uint64(kind) + (np.uint64(first) << np.uint64(4)) + (np.uint64(second) << np.uint64(28))
    return np.int64((key * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(64 - _MOST_BITS)) & (len(moves.rises) - 1)


@inlined
def _expected_rise(moves: State, i: int) -> float:
    return moves.rises[moves.marks[i, 0]] + moves.rises[moves.marks[i, 1]]


@inlined
def has_plateaus(moves: State) -> bool:
    return moves.level > 0.01


@inlined
def is_like_a_schedule(moves: State) -> bool:
    """Many moves miss its critical path, and change nothing. Where most do, much of the order is not even read."""
    return 0.08 < moves.level < 0.5


@inlined
def is_jump(moves: State, i: int) -> bool:
    """Whether a move is not a step. A step's size follows the temperature, and so cannot steer the temperature."""
    return moves.kinds[i] != STEP


@inlined
def learn(moves: State, i: int, rise: float, change: float, chance: float) -> None:
    """Note how far a move went uphill, the change of the objective alone, and the chance that it had.

    A step's size settles where a third are accepted.
    """
    if moves.limits[i] == math.inf:
        moves.level += 0.0005 * ((1.0 if rise == 0 else 0.0) - moves.level)
    if moves.kinds[i] == STEP:
        d = moves.marks[i, 0]
        width = moves.genome.upper[d] - moves.genome.lower[d]
        moves.steps[d] = clip(moves.steps[d] * math.exp(0.75 * (chance - 1 / 3)), 1e-15 * width, width)
    elif moves.kinds[i] == LINKED and abs(change) < 1e150:
        links.learn(moves.links, i, change)
    elif moves.kinds[i] <= EXCHANGE and abs(rise) < 1e150:
        judging = _ORDERS if moves.kinds[i] <= SWAP else _CHOICES
        correction = judging.learning_rate * (rise - _expected_rise(moves, i))
        for k in range(2):
            moves.rises[moves.marks[i, k]] += correction


@inlined
def reset_steps(moves: State) -> None:
    for d in range(moves.steps.size):
        moves.steps[d] = _FIRST_STEP * (moves.genome.upper[d] - moves.genome.lower[d])
