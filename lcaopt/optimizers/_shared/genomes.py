"""Points with their permutations written out, and the moves that are native to each kind of variable.

An optimizer with such moves keeps genes: a point of the box in which each permutation is an order, not its keys, and
each whole variable is whole. `express` turns genes into a point of the box, and `read` does the reverse.
"""

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import inlined
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._model.random_keys import block_table, keys_for, order_of, pick_things
from lcaopt._support.values import Floats
from lcaopt.optimizers._shared.draws import below
from lcaopt.optimizers._shared.population import clip

REAL, INTEGER, CHOICE, PERMUTATION = range(4)  # a binary is a choice of two, and each place of a selection is one


def genome(task: Task) -> State:
    is_selected = task.kinds == "selection"
    is_choice = np.isin(task.kinds, ("binary", "choice")) | (task.integer & (task.upper - task.lower == 2))
    is_choice |= is_selected
    kinds = np.select([task.kinds == "permutation", is_choice, task.integer], [PERMUTATION, CHOICE, INTEGER], REAL)
    blocks = block_table(task.permutations)
    longest = int(max(np.diff(blocks).max(initial=0), task.upper[is_selected].max(initial=0)))
    return State(
        kinds=kinds,
        lower=np.where(task.integer, np.ceil(task.lower), task.lower),
        upper=np.where(task.integer, np.floor(task.upper), task.upper - is_selected),
        permutations=blocks,
        selections=block_table(task.selections),
        order=np.zeros(longest, np.int64),  # these two are room to work in
        counts=np.zeros(longest, np.int64),
    )


@inlined
def express(genome: State, genes: Floats, point: Floats) -> None:
    for d in range(point.size):
        point[d] = genes[d]
    for k in range(len(genome.permutations)):
        start, stop = genome.permutations[k, 0], genome.permutations[k, 1]
        keys_for(genes[start:stop], point[start:stop])
    for k in range(len(genome.selections)):
        for d in range(genome.selections[k, 0], genome.selections[k, 1]):
            point[d] += 0.5


@inlined
def read(genome: State, point: Floats, genes: Floats) -> None:
    kinds = genome.kinds
    lower = genome.lower
    upper = genome.upper
    for d in range(point.size):
        is_whole = (kinds[d] == INTEGER) | (kinds[d] == CHOICE)
        rounded = np.floor(point[d] + 0.5)
        genes[d] = clip(rounded if is_whole else point[d], lower[d], upper[d])
    for k in range(len(genome.permutations)):
        order = genes[genome.permutations[k, 0] : genome.permutations[k, 1]]
        order_of(order, genome.order, genome.counts)
        for place in range(order.size):
            order[place] = genome.order[place]
    for k in range(len(genome.selections)):
        start, stop = genome.selections[k, 0], genome.selections[k, 1]
        for d in range(start, stop):
            genes[d] = clip(point[d], 0.0, upper[d] + 1)
        pick_things(genes[start:stop], int(upper[start]) + 1, genome.counts)


@inlined
def replace_repeats(genome: State, rng: Generator, genes: Floats) -> None:
    """Where a thing stands twice in a selection, a random other one takes its second place."""
    for k in range(len(genome.selections)):
        start, stop = genome.selections[k, 0], genome.selections[k, 1]
        for d in range(start, stop):
            genes[d] += 0.999 * rng.random()
        pick_things(genes[start:stop], int(genome.upper[start]) + 1, genome.counts)


@inlined
def another_option(genome: State, rng: Generator, d: int, option: float) -> float:
    """Any value of a whole variable but this one. Options have no neighbours, so all are equally likely."""
    others = int(genome.upper[d] - genome.lower[d])
    if others == 0:
        return option
    drawn = genome.lower[d] + below(rng, others)
    return drawn + 1 if drawn >= option else drawn


@inlined
def reverse(order: Floats, first: int, last: int) -> None:
    """Reverse a stretch, both ends included."""
    for k in range((last - first + 1) // 2):
        left, right = np.uint64(first + k), np.uint64(last - k)
        order[left], order[right] = order[right], order[left]


@inlined
def rotate(order: Floats, first: int, last: int, count: int) -> None:
    """Move the first `count` of a stretch to its end. That is an insertion, of one thing or of a few in a row."""
    reverse(order, first, first + count - 1)
    reverse(order, first + count, last)
    reverse(order, first, last)
