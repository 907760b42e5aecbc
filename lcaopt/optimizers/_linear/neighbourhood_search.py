"""The large neighbourhood search as a component: `ask` and `tell` around the iterations of `iteration.py`.

An iteration is a Python generator, which a checkpoint cannot hold. So the State has the memory from which it began, its
seed and the outputs that it was sent. After a load it is run again on those, and so comes to where it was.
"""

from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.random import Generator

from lcaopt._jit.state import State, fields_of
from lcaopt._model.optimizer import Task
from lcaopt._model.portfolio import task_fields, task_from
from lcaopt._support.values import Floats
from lcaopt.optimizers._linear.iteration import Iteration, new_memory
from lcaopt.optimizers._linear.linearisation import Outputs
from lcaopt.optimizers._linear.region import Region

_ROUGH_SHARE = 0.25  # of the work, for a model that is not exact and has no amounts, where annealing does better
_WORK_PER_BATCH = 0.5  # in the milliseconds of `highs.Answer.work`


@dataclass(frozen=True)
class NeighbourhoodSearch:
    """It ends its phase once it has done so much `work`, or has solved an exact model."""

    work: float

    def init(self, task: Task, rng: Generator) -> State:
        """The portfolio then puts its starting point into the memory."""
        return State(
            task=State(**task_fields(task)),
            most_work=self.work,
            memory=new_memory(task.lower),
            seed=int(rng.integers(2**62)),
            spent=0,  # evaluations before this iteration
            outputs=[],  # of this iteration
            is_over=np.zeros(1, np.bool_),
        )

    @staticmethod
    def ask(state: State, rng: Generator) -> Floats:
        running = _running.pop(state, None) or _Running(state, Region.of(task_from(state.task)))
        while not running.catch_up(state.outputs):
            _close_iteration(state, running.iteration, rng)
            running = _Running(state, running.iteration.region)
            if state.is_over[0]:
                return state.memory["x"][np.newaxis].copy()  # type: ignore[no-any-return]
        _running[state] = running  # only now, since an exception ends its generator
        return running.points.copy()

    @staticmethod
    def tell(
        state: State, rng: Generator, points: Floats, values: Floats, violations: Floats, constraints: Floats
    ) -> None:
        before, after = (0, 0) if state.task.linear is None else state.task.linear.columns_of_g
        black_boxes = constraints[:, before : max(before, constraints.shape[1] - after)]
        outputs = np.column_stack((values, np.maximum(black_boxes, -1e99)))
        state.outputs.append((points[:1].copy(), outputs, violations.copy()))


class _Running:
    def __init__(self, state: State, region: Region) -> None:
        progress = max(state.spent / state.task.max_evals, state.memory["work"] / state.most_work)
        self.iteration = Iteration(region, state.memory, state.seed, state.spent, min(progress, 1.0))
        self._steps = self.iteration.run()
        self._sent = -1
        self.points = np.empty((0, 0))

    def catch_up(self, outputs: list[Any]) -> bool:
        """Send the outputs that are new to it, and say whether it asks for more."""
        try:
            if self._sent < 0:
                self.points = next(self._steps)
                self._sent = 0
            for batch in outputs[self._sent :]:
                if len(batch[1]) != len(self.points):  # another version of HiGHS has led it elsewhere
                    return False
                self.points = self._steps.send(Outputs(*batch))
                self._sent += 1
        except StopIteration:
            return False
        return True


_running: WeakKeyDictionary[State, _Running] = WeakKeyDictionary()


def _close_iteration(state: State, iteration: Iteration, rng: Generator) -> None:
    evaluations = sum(len(values) for _, values, _ in state.outputs)
    iteration.memory.work += _WORK_PER_BATCH * len(state.outputs)
    work = iteration.memory.work - state.memory["work"]
    iteration.charge(evaluations / state.task.max_evals + work / state.most_work)
    memory = state.memory = fields_of(iteration.memory)
    state.spent += evaluations
    state.outputs = []
    state.seed = int(rng.integers(2**62))
    state.is_over[0] = not has_work_left(memory, state.most_work)


def has_work_left(memory: dict[str, Any], most_work: float) -> bool:
    share = 1.0 if memory["is_exact"] or memory["has_amounts"] else _ROUGH_SHARE
    return not memory["is_solved"] and memory["work"] < share * most_work
