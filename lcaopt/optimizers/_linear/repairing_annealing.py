"""Simulated annealing in which each move is followed by a chain of repairs, so that it keeps the linear constraints."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State, fields_of
from lcaopt._model.optimizer import Task
from lcaopt._support.values import Floats
from lcaopt.optimizers._linear.region import Region
from lcaopt.optimizers._linear.repair import repair, repair_state
from lcaopt.optimizers._local import neighbours
from lcaopt.optimizers._local.annealing import is_checking, repeat_current
from lcaopt.optimizers._local.learning_annealing import LearningAnnealing
from lcaopt.optimizers._shared import genomes
from lcaopt.optimizers._shared.move_shares import OWN, draw_move
from lcaopt.optimizers._shared.population import copy_row

_MOST_TRIES = 5  # moves, after which a point is evaluated although its repair has failed
_LEAST_STEP = 1e-4  # of a range; smaller ones would only gain from the tolerance of the equalities


@dataclass(frozen=True)
class RepairingAnnealing(LearningAnnealing):
    """It makes one cycle, from the point that the portfolio puts into `points`, or so many moves of `walk` away."""

    def init(self, task: Task, rng: Generator) -> State:
        fields = fields_of(super().init(task, rng)) | {"cycle_length": task.max_evals}
        return State(**fields, chains=repair_state(Region.of(task), np.zeros(task.dimension)), walk=0)

    @staticmethod
    @compiled
    def ask(state: State, rng: Generator) -> Floats:
        state.wanted_moves[:] = OWN
        if state.starts > 0:
            _walk(state, rng)
        elif is_checking(state):
            repeat_current(state)
        else:
            for i in range(len(state.points)):
                _move(state, rng, i, draw_move(state, rng, i))
        return state.points


@compiled
def _move(state: State, rng: Generator, i: int, wanted: int) -> bool:
    """Make point `i` a neighbour of the current point, and say whether it meets the linear constraints."""
    is_inside = False
    d = state.moves.marks[i, 0]
    if state.moves.kinds[i] == neighbours.STEP:  # that of the last move has just been adapted
        state.moves.steps[d] = max(state.moves.steps[d], _LEAST_STEP * (state.upper[d] - state.lower[d]))
    for _ in range(_MOST_TRIES):
        copy_row(state.genes, 0, state.neighbours, i)
        neighbours.move(state.moves, rng, i, state.neighbours[i], state.temperature, wanted)
        is_inside = repair(state.chains, rng, state.genes[0], state.neighbours[i])
        if is_inside:
            break
    genomes.express(state.moves.genome, state.neighbours[i], state.points[i])
    return is_inside


@inlined
def _walk(state: State, rng: Generator) -> None:
    """A random point that meets the linear constraints is found by moves that are not evaluated."""
    if state.walk == 0:
        return
    genomes.read(state.moves.genome, state.points[0], state.genes[0])
    for _ in range(state.walk):
        if _move(state, rng, 0, np.int64(OWN)):
            copy_row(state.neighbours, 0, state.genes, 0)
    repeat_current(state)
    state.walk = 0
