"""Adaptive differential evolution as a part of an optimizer: the steps that JADE, SHADE and L-SHADE have in common.

JADE is by Zhang and Sanderson (2009), and SHADE and L-SHADE are by Tanabe and Fukunaga (2013, 2014). The optimizer that
uses these steps decides where F and CR are drawn, which members take part in a mutation, and how fast the size falls.
"""

import math

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._model.ranking import better, sort_indices
from lcaopt._support.values import Floats
from lcaopt.optimizers._draws import below
from lcaopt.optimizers._population import clip, copy_row


def de_part(task: Task, most_members: int) -> State:
    """The state of a population of up to `most_members`. `start` begins one."""
    return State(
        lower=task.lower,
        upper=task.upper,
        size=0,  # N
        members=np.zeros((most_members, task.dimension)),
        values=np.zeros(most_members),
        violations=np.zeros(most_members),
        order=np.zeros(most_members, np.int64),  # the members, best first
        trials=np.zeros((most_members, task.dimension)),
        f=np.zeros(most_members),  # the scale factor of each trial
        cr=np.zeros(most_members),  # and its crossover rate
        coins=np.zeros(task.dimension),
    )


@compiled
def start(de: State, size: int) -> None:
    """Begin with members that any trial replaces."""
    de.size = size
    for i in range(size):
        de.order[i] = i
        de.values[i] = de.violations[i] = math.inf


@inlined
def draw_f(rng: Generator, mu_f: float) -> float:
    """Parameter control: a Cauchy draw of scale 0.1, cut off at 1, and drawn again until it is positive."""
    f = 0.0
    while f <= 0:
        f = min(1.0, mu_f + 0.1 * math.tan(math.pi * (rng.random() - 0.5)))
    return f


@inlined
def draw_pbest(de: State, rng: Generator, p: float) -> int:
    """One of the best members: of the share `p` of them, and of at least two."""
    return de.order[below(rng, max(2, int(p * de.size)))]


@inlined
def make_trial(de: State, rng: Generator, i: int, pbest: int, r1: int, r2: int) -> None:
    """Mutation current-to-pbest/1 and binomial crossover for member `i`, with its F and CR. It clips to the box."""
    members = de.members
    coins = de.coins
    f = de.f[i]
    cr = de.cr[i]
    rng.random(out=coins)
    coins[below(rng, coins.size)] = -1.0  # j_rand: one variable always comes from the mutant
    for d in range(coins.size):
        own = members[i, d]
        mutant = own + f * (members[pbest, d] - own + members[r1, d] - members[r2, d])
        de.trials[i, d] = clip(mutant, de.lower[d], de.upper[d]) if coins[d] < cr else own


@inlined
def improves(de: State, i: int, values: Floats, violations: Floats) -> bool:
    return better(values[i], violations[i], de.values[i], de.violations[i])


@compiled
def select(de: State, points: Floats, values: Floats, violations: Floats) -> None:
    """Selection: a trial replaces its parent unless it is worse, so that members can drift across a plateau."""
    for i in range(de.size):
        if not better(de.values[i], de.violations[i], values[i], violations[i]):
            copy_row(points, i, de.members, i)
            de.values[i] = values[i]
            de.violations[i] = violations[i]
    sort_indices(de.order, de.values, de.violations, de.size)


@compiled
def shrink(de: State, size: int) -> None:
    """Population size reduction: drop the worst members. The last member takes over each row that falls free."""
    while de.size > size:
        de.size -= 1
        last = de.size
        dropped = de.order[last]
        copy_row(de.members, last, de.members, dropped)
        de.values[dropped] = de.values[last]
        de.violations[dropped] = de.violations[last]
        for place in range(de.size):
            de.order[place] = dropped if de.order[place] == last else de.order[place]
