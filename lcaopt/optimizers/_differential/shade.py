"""What L-SHADE and jSO share: a memory of the F and CR that succeeded, an archive, and a population that shrinks."""

import math

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.rng import fill_with_shorts
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._model.ranking import partition_indices
from lcaopt._support.checks import number, whole
from lcaopt._support.values import Floats
from lcaopt.optimizers._differential import adaptive_de
from lcaopt.optimizers._shared.draws import another, below
from lcaopt.optimizers._shared.population import clip, copy_row

TERMINAL = -1.0  # in the memory of CR: from now on this entry gives CR = 0
FEWEST = 4  # N_min
_COIN_SIDES = 2**16


def check_shade(population_size: int, memory_size: int, archive_rate: float, p: float) -> None:
    if population_size != 0:
        whole("population_size", population_size, at_least=FEWEST)
    whole("memory_size", memory_size, at_least=2)
    number("archive_rate", archive_rate, at_least=0, at_most=100)
    number("p", p, above=0, at_most=1)


def shade_state(task: Task, size: int, archive_rate: float, p: float, memory_f: Floats, memory_cr: Floats) -> State:
    size = max(FEWEST, min(int(size), task.max_evals))  # members beyond the budget would never be evaluated
    de = adaptive_de.de_part(task, size)
    de.size = size  # as `adaptive_de.start` does, without a kernel to compile for it
    de.order[:] = np.arange(size)
    de.values[:] = de.violations[:] = np.inf
    return State(
        de=de,
        first_size=size,  # N_init
        last_size=FEWEST,
        max_evals=task.max_evals,
        nfe=0,
        p=float(p),
        memory_f=memory_f,
        memory_cr=memory_cr,
        k=0,  # the entry of the memory that is written next
        archive_rate=float(archive_rate),
        archive=np.zeros((round(archive_rate * size), task.dimension)),
        archived=0,
        coins=np.zeros(4 * math.ceil(task.dimension / 4), np.uint16),  # they are drawn four at a time
        winners=np.zeros(size, np.int64),
    )


@inlined
def draw_cr(rng: Generator, mean: float) -> float:
    return 0.0 if mean == TERMINAL else clip(mean + 0.1 * rng.standard_normal(), 0.0, 1.0)


@compiled
def pick_pbest(state: State, p: float) -> int:
    """Bring the best share `p` of the members, and at least two, to the front of `order`, and say how many they are."""
    de = state.de
    count = max(2, round(p * de.size))
    partition_indices(de.order, de.values, de.violations, de.size, count)
    return count


@inlined
def make_trial(state: State, rng: Generator, i: int, pbest: int, weight: float) -> None:
    """The trial of member `i`. x_r1 is another member, and x_r2 a third from the members and the archive together."""
    de = state.de
    r1 = another(rng, de.size, i, i, i)
    r2 = another(rng, de.size + state.archived, i, r1, r1)
    source = de.members if r2 < de.size else state.archive
    row = np.uint64(r2 if r2 < de.size else r2 - de.size)
    fill_with_shorts(rng, state.coins)
    state.coins[np.uint64(below(rng, de.lower.size))] = 0  # j_rand: one variable always comes from the mutant
    limit = np.int32(max(1.0, de.cr[i] * _COIN_SIDES))
    x = de.members
    adaptive_de.make_trial(de, i, x[np.uint64(pbest)], x[np.uint64(r1)], source[row], weight, state.coins, limit, True)


@compiled
def end_generation(
    state: State, rng: Generator, points: Floats, values: Floats, violations: Floats
) -> tuple[float, float]:
    """Archive, select and shrink. It returns the means of the F and CR that succeeded, or zeros if none did."""
    de = state.de
    count = 0
    if state.nfe > 0:
        for i in range(de.size):
            state.winners[count] = i
            count += adaptive_de.improves(de, i, values, violations)
    means = _lehmer_means(de, state.winners[:count], values, violations)
    _archive_parents(state, rng, count)
    adaptive_de.select(de, points, values, violations)
    state.nfe += len(points)
    _reduce(state)
    return means


@inlined
def _lehmer_means(de: State, winners: np.ndarray, values: Floats, violations: Floats) -> tuple[float, float]:
    """The weighted Lehmer means. A trial's weight is what it gained in violation, or at equal violation in value."""
    sum_f = sum_f_squared = sum_cr = sum_cr_squared = 0.0
    for i in winners:
        gain = de.violations[i] - violations[i] if violations[i] < de.violations[i] else de.values[i] - values[i]
        weight = clip(gain, 1e-290, 1e290)
        sum_f += weight * de.f[i]
        sum_f_squared += weight * de.f[i] ** 2
        sum_cr += weight * de.cr[i]
        sum_cr_squared += weight * de.cr[i] ** 2
    if sum_f == 0:
        return 0.0, 0.0
    return sum_f_squared / sum_f, sum_cr_squared / sum_cr if sum_cr > 0 else TERMINAL


@inlined
def _archive_parents(state: State, rng: Generator, count: int) -> None:
    """Each parent that lost goes into the archive, in place of a random entry once that is full."""
    room = _archive_size(state)
    for i in state.winners[:count]:
        if state.archived < room:
            copy_row(state.de.members, i, state.archive, state.archived)
            state.archived += 1
        elif room > 0:
            copy_row(state.de.members, i, state.archive, below(rng, room))


@inlined
def _archive_size(state: State) -> int:
    return min(len(state.archive), math.floor(state.archive_rate * state.de.size + 0.5))


@inlined
def _reduce(state: State) -> None:
    """Linear population size reduction, from N_init to N_min over the budget."""
    de = state.de
    planned = state.first_size + (state.last_size - state.first_size) * min(1.0, state.nfe / state.max_evals)
    size = math.floor(planned + 0.5)
    if size < de.size:
        partition_indices(de.order, de.values, de.violations, de.size, size)
        adaptive_de.shrink(de, size)
        state.archived = min(state.archived, _archive_size(state))
