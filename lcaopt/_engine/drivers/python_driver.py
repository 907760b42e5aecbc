"""The driver for runs in which something is plain Python."""

from collections.abc import Callable

import numpy as np

from lcaopt._engine.drivers.monitor import Monitor
from lcaopt._engine.evaluation import Evaluate, Evaluation, Evaluations
from lcaopt._engine.search import Search
from lcaopt._model.objective import Objective
from lcaopt._support import clock
from lcaopt._support.values import Floats, as_number


def drive(
    search: Search,
    objective: Objective,
    monitor: Monitor,
    evaluate: Evaluate | None,
    until: Callable[[], bool] | None = None,
) -> None:
    """Run until the run or a phase ends, the monitor says stop, or `until` says that the compiled driver can go on.

    Without `evaluate` it calls the objective itself, which must then be vectorized or have no constraints.
    """
    monitor.time_limit.start()
    while not search.done:
        points = search.ask()
        if not len(points):
            return
        if evaluate:
            _gather(search, evaluate, points)
        elif objective.vectorized:
            search.tell(*objective.batch(points))
        else:
            _call_each(search, objective, points, monitor.time_limit.deadline)
        if monitor.should_stop() or search.is_phase_over or (until and until()):
            return


def _gather(search: Search, evaluate: Evaluate, points: Floats) -> None:
    found: dict[int, Evaluation] = {}
    try:
        evaluate(points, found.__setitem__)
    finally:  # after an exception too, what was evaluated counts, since it may have taken hours
        in_order: list[Evaluation] = []
        while len(in_order) in found:
            in_order.append(found[len(in_order)])
        tell_evaluations(search, in_order)


def tell_evaluations(search: Search, evaluations: list[Evaluation]) -> None:
    if evaluations:
        search.tell(*Evaluations.of(evaluations), [evaluation.error for evaluation in evaluations if evaluation.error])


def _call_each(search: Search, objective: Objective, points: Floats, deadline: float | None) -> None:
    """The commonest case, with nothing in the loop that it does not need."""
    function = objective.function
    args = objective.args
    values: list[float] = []
    try:
        for x in points:
            value = function(x, *args) if args else function(x)
            values.append(value if isinstance(value, float) else as_number(value))
            if deadline and clock.now() > deadline:
                break
    finally:
        if values:
            search.tell(np.fromiter(values, float, len(values)), np.zeros(len(values)))
