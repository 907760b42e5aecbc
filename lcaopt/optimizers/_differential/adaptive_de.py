"""Adaptive differential evolution as a part of an optimizer: the steps that JADE, SHADE and L-SHADE have in common.

JADE is by Zhang and Sanderson (2009), and SHADE and L-SHADE are by Tanabe and Fukunaga (2013, 2014). The optimizer that
uses these steps decides where F and CR are drawn, which members take part in a mutation, and how fast the size falls.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._model.ranking import better
from lcaopt._support.values import Floats
from lcaopt.optimizers._shared.population import clip, copy_row


def de_part(task: Task, most_members: int) -> State:
    """The state of a population of up to `most_members`. `start` begins one."""
    return State(
        lower=task.lower,
        upper=task.upper,
        size=0,  # N
        members=np.zeros((most_members, task.dimension)),
        values=np.zeros(most_members),
        violations=np.zeros(most_members),
        order=np.zeros(most_members, np.int64),  # of the members, better ones first
        trials=np.zeros((most_members, task.dimension)),
        f=np.zeros(most_members),  # the scale factor of each trial
        cr=np.zeros(most_members),  # and its crossover rate
    )


@compiled
def start(de: State, size: int) -> None:
    """Begin with members that any trial replaces."""
    de.size = size
    for i in range(size):
        de.order[i] = i
        de.values[i] = de.violations[i] = math.inf


@inlined
def draw_f(rng: Generator, mu_f: float, draw_cauchy: Callable[[Generator], float]) -> float:
    """Parameter control: a Cauchy draw of scale 0.1, cut off at 1, and drawn again until it is positive."""
    f = 0.0
    while f <= 0:
        f = min(1.0, mu_f + 0.1 * draw_cauchy(rng))
    return f


@inlined
def make_trial(
    de: State, i: int, pbest: Floats, r1: Floats, r2: Floats, weight: float, coins: Any, limit: Any, midpoint: bool
) -> None:
    """Mutation current-to-pbest/1 and binomial crossover for member `i`, with its F.

    `weight` multiplies the step toward pbest. The variables whose coin is below `limit` come from the mutant. One that
    leaves the box is put on the bound, or with `midpoint` halfway from its parent to the bound.
    """
    parent = de.members[np.uint64(i)]
    trial = de.trials[np.uint64(i)]
    f = de.f[np.uint64(i)]
    for d in range(trial.size):
        own = parent[d]
        low = de.lower[d]
        high = de.upper[d]
        mutant = own + f * (weight * (pbest[d] - own) + r1[d] - r2[d])
        if midpoint:
            mutant = mutant if mutant >= low else (own + low) / 2
            mutant = mutant if mutant <= high else (own + high) / 2
        else:
            mutant = clip(mutant, low, high)
        trial[d] = mutant if coins[d] < limit else own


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


@compiled
def shrink(de: State, size: int) -> None:
    """Population size reduction: keep the first `size` of `order`. The last member takes each row that falls free."""
    if de.size <= size:
        return
    places = np.empty(de.size, np.int64)
    for place in range(de.size):
        places[de.order[place]] = place
    while de.size > size:
        de.size -= 1
        last = de.size
        dropped = de.order[last]
        copy_row(de.members, last, de.members, dropped)
        de.values[dropped] = de.values[last]
        de.violations[dropped] = de.violations[last]
        places[dropped] = places[last]
        de.order[places[last]] = dropped
