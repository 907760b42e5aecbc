"""Breeding by the differences between neighbours on a front, as in MOEA/D-DE (Li and Zhang, 2009). Only `auto` does.

Where the variables depend on each other, the best points lie on a curve. Such a difference points along it, while
crossing the variables one by one leaves it. The share of these children follows how often they survive.
"""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt.optimizers._genetic.breeding import mutate, tournament
from lcaopt.optimizers._shared import genomes
from lcaopt.optimizers._shared.draws import below
from lcaopt.optimizers._shared.genomes import REAL
from lcaopt.optimizers._shared.population import clip, copy_row

_LEAST_SHARE = 0.1
_MOST_SHARE = 0.5
_MEMORY = 0.995  # of the rates of survival, for each child
_DRAWS = 4  # of members, of which the nearest is a neighbour


def difference_fields(offspring: int) -> dict[str, Any]:
    return {
        "differences": 0.0,  # the share of children that are bred so
        "last_rows": np.full(offspring, -1),  # of the pool, to which the last children went
        "last_ways": np.zeros(offspring, np.int64),  # 1 for those that were bred so
        "survival": np.full(2, 0.1),  # the rate for each way
    }


@compiled
def breed_by_differences(state: State, rng: Generator) -> None:
    """Replace some of the children that `breed` has made."""
    _learn_share(state)
    for i in range(len(state.points)):
        state.last_rows[i] = state.order[state.size + i]
        state.last_ways[i] = state.wanted_moves[i] < 0 and rng.random() < state.differences
        if state.last_ways[i]:
            _breed_one(state, rng, i)
            genomes.replace_repeats(state.genome, rng, state.children[i])
            genomes.express(state.genome, state.children[i], state.points[i])


@compiled
def _learn_share(state: State) -> None:
    is_member = np.zeros(len(state.order), np.bool_)
    for place in range(state.size):
        is_member[state.order[place]] = True
    for i in range(len(state.points)):
        if state.last_rows[i] >= 0:
            way = state.last_ways[i]
            state.survival[way] = _MEMORY * state.survival[way] + (1 - _MEMORY) * is_member[state.last_rows[i]]
    share = state.survival[1] / (state.survival[0] + state.survival[1] + 1e-300)
    state.differences = clip(share, _LEAST_SHARE, _MOST_SHARE)


@inlined
def _breed_one(state: State, rng: Generator, i: int) -> None:
    """Under constraints, half move straight towards a neighbour or away, which keeps the linear ones that both meet."""
    genome = state.genome
    parent = tournament(state, rng)
    one = _neighbour(state, rng, parent, parent)
    is_blend = state.slides > 0 and rng.random() < 0.5
    other = parent if is_blend else _neighbour(state, rng, parent, one)
    length = rng.uniform(-0.5, 1.0) if is_blend else 0.5
    copy_row(state.pool, parent, state.children, i)
    child = state.children[i]
    for d in range(child.size):
        if genome.kinds[d] == REAL:
            step = length * (state.pool[one, d] - state.pool[other, d])
            child[d] = clip(child[d] + step, genome.lower[d], genome.upper[d])
    if not is_blend:
        mutate(state, rng, child)


@inlined
def _neighbour(state: State, rng: Generator, parent: int, taken: int) -> int:
    """Near by its variables, as shares of their ranges."""
    genome = state.genome
    nearest = parent
    least = math.inf
    for _ in range(_DRAWS):
        row = state.order[below(rng, state.size)]
        distance = 0.0
        for d in range(state.pool.shape[1]):
            distance += abs(state.pool[row, d] - state.pool[parent, d]) / (genome.upper[d] - genome.lower[d] + 1e-300)
        if distance < least and row != parent and row != taken:
            nearest = row
            least = distance
    return nearest
