"""What comes back from evaluating points, and how they are evaluated in this process."""

import math
import traceback
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from lcaopt._jit.explain import is_from_compiling
from lcaopt._jit.state import State
from lcaopt._model.objective import Objective
from lcaopt._model.violation import stack_rows
from lcaopt._support.values import Floats

_LONGEST_ERROR = 500  # characters


class Evaluation(NamedTuple):
    """The outcome at one point."""

    value: Any
    violation: float
    g: Floats | None = None
    error: str | None = None
    """Why the evaluation failed, if it did and the run goes on."""


class Evaluations(NamedTuple):
    """The outcomes at several points."""

    values: Floats
    violations: Floats
    g: Floats

    @classmethod
    def of(cls, evaluations: Sequence[Evaluation]) -> "Evaluations":
        values = np.array([evaluation.value for evaluation in evaluations], dtype=float)
        violations = np.array([evaluation.violation for evaluation in evaluations], dtype=float)
        return cls(values, violations, stack_rows([evaluation.g for evaluation in evaluations]))

    def then(self, others: "Evaluations") -> "Evaluations":
        values = np.concatenate((self.values, others.values))
        violations = np.concatenate((self.violations, others.violations))
        return Evaluations(values, violations, stack_rows([*self.g, *others.g]))


class Failures:
    """The evaluations of a run that were skipped for an error, or ended by the timeout."""

    def __init__(self) -> None:
        self.count = 0
        self.first: str | None = None

    def add(self, errors: Sequence[str]) -> None:
        if errors:
            self.count += len(errors)
            self.first = self.first or errors[0]

    def saved(self) -> dict[str, Any]:
        return {"failures": self.count, "first_error": self.first}

    def restore(self, saved: State) -> None:
        self.count = saved.failures
        self.first = saved.first_error


Deliver = Callable[[int, Evaluation], None]
Evaluate = Callable[[Floats, Deliver], None]
"""It delivers each point's row and its evaluation, in any order. It may leave out the last points once time is up."""


def failure(objective: Objective, error: BaseException) -> Evaluation:
    """The evaluation for a point at which the objective is undefined, since its evaluation failed."""
    text = " ".join(traceback.format_exception_only(error)[0].split())
    value = objective.undefined(1).tolist()[0]
    violation = math.nan if objective.constraints else 0.0
    return Evaluation(value, violation, None, text[:_LONGEST_ERROR])


def attempt(objective: Objective, x: Floats) -> Evaluation:
    try:
        return Evaluation(*objective(x))
    except Exception as error:
        if not _is_skipped(objective, error):
            raise
        return failure(objective, error)


def _is_skipped(objective: Objective, error: Exception) -> bool:
    """A function that does not compile would fail at every point, and slowly."""
    return objective.skips_errors and not is_from_compiling(error)


def in_this_process(
    objective: Objective, is_late: Callable[[], bool], raise_if_interrupted: Callable[[], None]
) -> Evaluate:
    def evaluate(points: Floats, deliver: Deliver) -> None:
        evaluations = _all_at_once(objective, points) if objective.vectorized else None
        for row, x in enumerate(points):
            evaluation = evaluations[row] if evaluations else attempt(objective, x)
            if evaluation.error:  # it may be a Ctrl-C that Numba has turned into another error
                raise_if_interrupted()
            deliver(row, evaluation)
            if not evaluations and is_late():
                return

    return evaluate


def _all_at_once(objective: Objective, points: Floats) -> list[Evaluation] | None:
    """None if the call fails and errors are skipped. Only one point at a time can then show which are to blame."""
    try:
        values, violations, g = objective.batch(points)
    except Exception as error:
        if not _is_skipped(objective, error):
            raise
        return [failure(objective, error)] if len(points) == 1 else None
    return [Evaluation(*outcome) for outcome in zip(values.tolist(), violations.tolist(), g, strict=True)]
