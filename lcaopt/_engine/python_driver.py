"""The driver for runs in which something is plain Python."""

from collections.abc import Callable, Iterable
from time import perf_counter

import numpy as np

from lcaopt._engine.ledger import record
from lcaopt._engine.search import Search
from lcaopt._engine.watch import Watch
from lcaopt._model.objective import Objective
from lcaopt._model.violation import stack_rows
from lcaopt._support.values import Floats, as_number

Evaluate = Callable[[Floats], Iterable[tuple[float, float, Floats | None]]]


def drive(search: Search, objective: Objective, watch: Watch, in_parallel: Evaluate | None) -> None:
    watch.start()
    while not search.ledger.done:
        if search.change_stint():
            with watch.paused():
                search.compile()
        points = search.ask()
        if objective.vectorized and not in_parallel:
            search.tell(*objective.batch(points))
        else:
            _evaluate_each(search, objective, points, watch.deadline, in_parallel)
        if watch.should_stop(search):
            return


def _evaluate_each(
    search: Search, objective: Objective, points: Floats, deadline: float | None, in_parallel: Evaluate | None
) -> None:
    values: list[float] = []
    violations = np.zeros(len(points))
    rows: list[Floats | None] = []
    try:
        if in_parallel:
            for value, violation, g in in_parallel(points):
                violations[len(values)] = violation
                rows.append(g)
                values.append(value)
        elif objective.constraints:
            for x in points:
                value, violations[len(values)], g = objective(x)
                rows.append(g)
                values.append(value)
                if deadline and perf_counter() > deadline:
                    break
        else:  # the commonest case, with nothing in the loop that it does not need
            function = objective.function
            args = objective.args
            for x in points:
                value = function(x, *args) if args else function(x)
                values.append(value if isinstance(value, float) else as_number(value))
                if deadline and perf_counter() > deadline:
                    break
    except KeyboardInterrupt:  # what was evaluated counts, since it may have taken hours
        record(search.ledger, search.proposals, np.array(values, dtype=float), violations, len(values))
        raise
    g = stack_rows(rows) if objective.gives_g and objective.constraints else None
    search.tell(np.fromiter(values, float, len(values)), violations[: len(values)], g)
