"""An optimizer that is made of others, each of which works for a phase.

Its policy is plain Python and runs only between phases. Within one, the compiled driver calls the component's kernels
itself. So a run is as fast as its components, and compiles only those that it uses.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import fields
from functools import cache
from typing import Any

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import compiled
from lcaopt._jit.state import State
from lcaopt._model.linear import LinearConstraints
from lcaopt._model.optimizer import Task, results_taken
from lcaopt._model.random_keys import block_table
from lcaopt._model.ranking import alike, best_of, better
from lcaopt._support.values import Floats

NO_SIGNAL = np.zeros(1, np.bool_)

results_taken_by = cache(results_taken)  # for the class of a component


class Portfolio(ABC):
    """Its State has the fields `component`, the State of the component at work, and `phase`, from `open_phase`.

    A component is an optimizer whose `tell` takes violations. It may end its phase by setting `is_over[0]`.
    If the linear constraints contradict each other, the field `least_violating` has the point that misses them least.
    """

    @staticmethod
    @abstractmethod
    def _current_component(state: State) -> Any:
        """The component's class."""

    @abstractmethod
    def _later_components(self, state: State) -> list[Any]:
        """The classes of the other components that this run is likely to need, so that they can be compiled ahead."""

    @staticmethod
    @abstractmethod
    def _new_component(state: State, rng: Generator) -> State:
        """The State with which the component at work began."""

    @abstractmethod
    def _next_phase(self, state: State, rng: Generator) -> None:
        """Learn from the phase that is over, and set `component` and `phase` for another."""

    def _prepare_for(self, state: State, rng: Generator, count: int, is_untouched: bool) -> None:  # noqa: B027
        """So many points are to be pending at a time. `is_untouched` says that none has been asked for yet."""

    def ask(self, state: State, rng: Generator) -> Floats:
        """The points of the component at work, after a change of component if its phase is over."""
        if state.phase.is_over:
            self._next_phase(state, rng)
        return self._current_component(state).ask(state.component, rng)  # type: ignore[no-any-return]

    def tell(
        self, state: State, rng: Generator, points: Floats, values: Floats, violations: Floats, constraints: Floats
    ) -> None:
        """Pass the results on to the component at work, and decide whether its phase is over."""
        component = self._current_component(state)
        results = (values, violations, constraints)[: results_taken_by(component)]
        component.tell(state.component, rng, points, *results)
        scores = values if values.ndim == 1 else violations  # several objectives have no best point
        follow(state.phase, signal_of(state.component), points, scores, violations)


def task_fields(task: Task) -> dict[str, Any]:
    """A task as fields of a State, which a checkpoint can hold."""
    return vars(task) | {
        "constrained": bool(task.constrained),
        "permutations": block_table(task.permutations).tolist(),
        "selections": block_table(task.selections).tolist(),
        "linear": None if task.linear is None else task.linear.as_state(),
    }


def task_from(state: State, **changes: Any) -> Task:
    """The task whose fields a State has."""
    plain = {field.name: getattr(state, field.name) for field in fields(Task)}
    for name in ("permutations", "selections"):
        plain[name] = tuple(slice(*entries) for entries in plain[name])
    plain["linear"] = None if state.linear is None else LinearConstraints.from_state(state.linear)
    return Task(**plain | changes)


def signal_of(component: State) -> Any:
    return component._fields.get("is_over", NO_SIGNAL)


def open_phase(dimension: int, length: int, patience: int = 0) -> State:
    """A phase ends with the batch that brings it to `length` evaluations.

    With `patience`, it also ends after so many batches in a row whose results are all alike.
    """
    return State(
        length=length,
        patience=patience,
        nfe=0,
        flat=0,
        is_over=False,
        best=np.zeros(dimension),
        value=math.inf,
        violation=math.inf,
    )


@compiled
def follow(phase: State, signal: Any, points: Floats, values: Floats, violations: Floats) -> None:
    """Keep a phase's books after a batch."""
    best = best_of(values, violations)
    worst = 0
    for i in range(1, len(points)):
        if better(values[worst], violations[worst], values[i], violations[i]):
            worst = i
    if phase.nfe == 0 or better(values[best], violations[best], phase.value, phase.violation):
        phase.value = values[best]
        phase.violation = violations[best]
        for d in range(phase.best.size):
            phase.best[d] = points[best, d]
    phase.nfe += len(points)
    phase.flat = phase.flat + 1 if alike(values, violations, best, worst) else 0
    phase.is_over = signal[0] or phase.nfe >= phase.length or 0 < phase.patience <= phase.flat
