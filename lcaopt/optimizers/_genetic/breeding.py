"""How the genetic algorithms breed: binary tournaments, simulated binary crossover and polynomial mutation.

Other kinds of variable have operators of their own. Choices get uniform crossover, and mutate to any other option. A
permutation gets Davis's order crossover, and mutates by one reversal or insertion. If the user gives moves, some
children are one parent after one such move. A move pays when its child survives.
"""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._support.checks import number, whole
from lcaopt._support.values import Floats
from lcaopt.optimizers._genetic.variation import polynomial_mutation, sbx
from lcaopt.optimizers._shared import genomes
from lcaopt.optimizers._shared.draws import another, below
from lcaopt.optimizers._shared.genomes import CHOICE, INTEGER, PERMUTATION, REAL
from lcaopt.optimizers._shared.move_shares import draw_move, has_choice, reward_move, share_fields
from lcaopt.optimizers._shared.population import clip, copy_row

RANGES = {
    "population_size": range(10, 201),
    "crossover_rate": (0.5, 1.0),
    "crossover_eta": (1.0, 30.0),
    "mutations": (0.2, 3.0),
    "mutation_eta": (5.0, 100.0),
}

_MOST_TRIES = 10  # to breed a child that is not a copy of its parent


def check_parameters(optimizer: Any) -> None:
    whole("population_size", optimizer.population_size, at_least=2)
    number("crossover_rate", optimizer.crossover_rate, at_least=0, at_most=1)
    for name in ("crossover_eta", "mutations", "mutation_eta"):
        number(name, getattr(optimizer, name), at_least=0)


def breeding_fields(optimizer: Any, task: Task, offspring: int) -> dict[str, Any]:
    """The fields of a State that `breed` uses."""
    size = int(optimizer.population_size)
    rate = min(0.5, optimizer.mutations / task.dimension)
    return {
        "lower": task.lower,
        "upper": task.upper,
        "genome": genomes.genome(task),
        "size": size,
        "crossover_rate": float(optimizer.crossover_rate),
        "crossover_eta": float(optimizer.crossover_eta),
        "mutation_rate": rate,
        "gap_scale": 1 / math.log1p(-max(rate, 1e-300)),
        "mutation_eta": float(optimizer.mutation_eta),
        "leaps": 0.0,  # the share of mutations that may go anywhere in the range; `auto` sets it
        "slides": 0.0,  # likewise, the share of children that `slide` makes
        "pool": np.zeros((size + offspring, task.dimension)),  # the genes of the members, and room for their children's
        "violations": np.full(size + offspring, np.inf),
        "order": np.arange(size + offspring),  # of the pool, best first, so the first `size` are the members
        "children": np.zeros((offspring + 1, task.dimension)),
        "points": np.zeros((offspring, task.dimension)),
        "picked": np.zeros(task.dimension, np.uint64),  # these two are room to work in
        "twins": np.zeros(2),
        "generation": 0,
        **share_fields(task, offspring),
        "rows": np.full(offspring, -1),  # of the pool, to which the last children went
    }


@inlined
def breed(state: State, rng: Generator) -> None:
    born = 0
    tries = 0
    while born < len(state.points):
        parents = tournament(state, rng), tournament(state, rng)
        first = state.children[born]
        second = state.children[born + 1]
        copy_row(state.pool, parents[0], state.children, born)
        copy_row(state.pool, parents[1], state.children, born + 1)
        is_sliding = state.slides > 0 and rng.random() < state.slides
        if is_sliding:
            slide(state, rng, first)
            slide(state, rng, second)
        elif rng.random() < state.crossover_rate:
            cross(state, rng, first, second)
            if len(state.genome.permutations):
                cross_orders(state, rng, first, state.pool[parents[1]])
                cross_orders(state, rng, second, state.pool[parents[0]])
        tries += 1
        start = born
        for child in range(start, start + 2):
            if not is_sliding:
                mutate(state, rng, state.children[child])
            if tries > _MOST_TRIES or not is_copy(state, child, parents):
                if child != born:
                    copy_row(state.children, child, state.children, born)
                born += 1
                tries = 0
    if has_choice(state):
        share_out(state, rng)
    for i in range(len(state.points)):
        genomes.replace_repeats(state.genome, rng, state.children[i])
        genomes.express(state.genome, state.children[i], state.points[i])


@compiled
def share_out(state: State, rng: Generator) -> None:
    """Reward the moves of the last children, and put a parent in the place of each child that is to get a user's."""
    is_member = np.zeros(len(state.order), np.bool_)
    for place in range(state.size):
        is_member[state.order[place]] = True
    for i in range(len(state.points)):
        if state.rows[i] >= 0:
            reward_move(state, i, 1.0 if is_member[state.rows[i]] else 0.0)
        state.rows[i] = state.order[state.size + i]
        if draw_move(state, rng, i) >= 0:
            copy_row(state.pool, tournament(state, rng), state.children, i)


@inlined
def tournament(state: State, rng: Generator) -> int:
    """The better of two members."""
    first = below(rng, state.size)
    return state.order[min(first, another(rng, state.size, first, first, first))]


@inlined
def slide(state: State, rng: Generator, child: Floats) -> None:
    """Move the real variables along the difference of two members, and not past a bound.

    This keeps a linear equality that all three meet, which crossing the variables one by one would break.
    """
    genome = state.genome
    one = state.pool[state.order[below(rng, state.size)]]
    other = state.pool[state.order[below(rng, state.size)]]
    length = 1.5 * 0.01 ** (rng.random() ** 2)
    for d in range(child.size):
        step = one[d] - other[d]
        if genome.kinds[d] == REAL and step != 0:
            length = min(length, ((genome.upper[d] if step > 0 else genome.lower[d]) - child[d]) / step)
    for d in range(child.size):
        if genome.kinds[d] == REAL:
            child[d] = clip(child[d] + length * (one[d] - other[d]), genome.lower[d], genome.upper[d])


@inlined
def cross(state: State, rng: Generator, first: Floats, second: Floats) -> None:
    """Coins decide through indices here. A branch on each would stall the processor half of the time."""
    genome = state.genome
    picked = state.picked
    twins = state.twins
    count = 0
    for d in range(first.size):
        picked[np.uint64(count)] = d
        count += (rng.random() < 0.5) & (genome.kinds[d] != PERMUTATION)
    for k in range(count):
        d = picked[k]
        if genome.kinds[d] == CHOICE:
            first[d], second[d] = second[d], first[d]
            continue
        lower, upper = sbx(first[d], second[d], genome.lower[d], genome.upper[d], state.crossover_eta, rng.random())
        if genome.kinds[d] == INTEGER:
            lower, upper = np.floor(lower + 0.5), np.floor(upper + 0.5)
        side = np.uint64(rng.random() < 0.5)
        twins[side] = lower
        twins[np.uint64(1) - side] = upper
        first[d], second[d] = twins[0], twins[1]


@compiled
def cross_orders(state: State, rng: Generator, child: Floats, other: Floats) -> None:
    """A stretch of each order stays where it is. The rest is filled in the other parent's order."""
    genome = state.genome
    is_kept = genome.counts
    for k in range(len(genome.permutations)):
        start, stop = genome.permutations[k, 0], genome.permutations[k, 1]
        ends = start + below(rng, stop - start), start + below(rng, stop - start)
        first, last = min(ends), max(ends)
        for place in range(start, stop):
            is_kept[int(child[place])] = first <= place <= last
        place = start
        for thing in other[start:stop]:
            if not is_kept[int(thing)]:
                place = last + 1 if place == first else place
                child[place] = thing
                place += 1


@inlined
def mutate(state: State, rng: Generator, child: Floats) -> None:
    genome = state.genome
    d = -1
    while state.mutation_rate > 0:
        d += 1 + int(min(math.log(1 - rng.random()) * state.gap_scale, child.size))  # a geometric draw
        if d >= child.size:
            break
        kind = genome.kinds[d]
        if kind == PERMUTATION:
            continue
        if kind == CHOICE:
            child[d] = genomes.another_option(genome, rng, d, child[d])
            continue
        eta = 0.0 if state.leaps > 0 and rng.random() < state.leaps else state.mutation_eta
        moved = polynomial_mutation(child[d], genome.lower[d], genome.upper[d], eta, rng.random())
        if kind == INTEGER:  # it moves by at least one
            moved = np.ceil(moved) if moved > child[d] else np.floor(moved)
        child[d] = moved
    for k in range(len(genome.permutations)):
        order = child[genome.permutations[k, 0] : genome.permutations[k, 1]]
        if order.size > 1 and rng.random() < state.mutation_rate * order.size:
            one = below(rng, order.size)
            other = another(rng, order.size, one, one, one)
            first, last = min(one, other), max(one, other)
            if rng.random() < 0.5:
                genomes.reverse(order, first, last)
            else:
                genomes.rotate(order, first, last, 1 if one < other else last - first)


@inlined
def is_copy(state: State, child: int, parents: tuple[int, int]) -> bool:
    genes = state.children[child]
    return are_equal(genes, state.pool[parents[0]]) or are_equal(genes, state.pool[parents[1]])


@inlined
def are_equal(genes: Floats, others: Floats) -> bool:
    same = True
    for d in range(genes.size):
        same &= genes[d] == others[d]
    return same
