"""The annealing of `auto`. It has more moves than `Annealing`, and its temperature follows the size and the budget."""

import math
from dataclasses import dataclass

from numpy.random import Generator

from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt.optimizers._local import neighbours
from lcaopt.optimizers._local.annealing import Annealing, count_moves
from lcaopt.optimizers._shared import genomes

_AMPLE = 5  # evaluations for each possible move of an order; with fewer it has no time to cool, and so starts cooler
_AMPLE_FOR_SELECTIONS = 50
_PENALTY_RISE = 300  # the least sum of the penalty's gains over a cycle


@dataclass(frozen=True)
class LearningAnnealing(Annealing):
    """It finds out whether integers are labels, and whether the value of an order lies in its links or its places."""

    def init(self, task: Task, rng: Generator) -> State:
        state = super().init(task, rng)
        state.warms_schedules = True
        if (task.kinds == "binary").any():  # in a short run the penalty would otherwise rise too late to matter
            state.penalty_gain = min(max(state.penalty_gain, _PENALTY_RISE / state.cycle_length), 0.3)
        if task._moves:  # they know where to look, so only an ample budget changes anything
            state.first_acceptance *= min(max(task.max_evals / task.dimension / 400, 1.0), 2.5)
        elif task.permutations or task.selections:
            ample = _AMPLE if task.permutations else _AMPLE_FOR_SELECTIONS
            share = min(1.0, task.max_evals / count_moves(task, state.moves) / ample)
            state.first_acceptance *= max(math.sqrt(share), 0.25)
            state.last_acceptance *= max(share, 0.2)
        return state

    def _own_moves(self, task: Task) -> list[int]:
        moves = super()._own_moves(task)
        if any(entries.stop - entries.start > 3 for entries in task.permutations):
            moves += [neighbours.LINKING, neighbours.SWAPPING]
        if (genomes.genome(task).kinds == genomes.INTEGER)[task.lower < task.upper].any():
            moves.append(neighbours.RELABELLING)
        return moves
