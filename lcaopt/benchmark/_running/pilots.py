"""The short, uncounted runs that make a time limit fair."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from lcaopt import GWO, JSO, LSHADE, Problem, Run
from lcaopt._api.execute import execute_problem
from lcaopt._engine.options import Options
from lcaopt._hashing.content_hash import ContentHash
from lcaopt._hashing.references import is_library_class
from lcaopt._support import clock
from lcaopt.benchmark._running.plan import Cell

_WARM_UP = 0.02  # seconds
_PILOT_SHARE = 0.1  # of the time limit
_SHORTEST_PILOT = 0.05  # seconds; in a shorter one, setting up would pass for slow evaluations
_TWO_BUDGETS = (1_000_000, 2_000_000)


def plans_by_budget(optimizer: Any, problem: Problem) -> bool:
    """Whether its search narrows as the budget is spent, so that without one it would never settle.

    Our other algorithms do without a budget. A user's is taken to need one if its first state depends on it.
    """
    if isinstance(optimizer, LSHADE | JSO | GWO):
        return True
    if is_library_class(type(optimizer)):
        return False
    digests = set()
    with suppress(Exception):  # the runs record it
        for budget in _TWO_BUDGETS:
            content = ContentHash()
            content.add(Run(problem, optimizer, max_evals=budget, seed=0)._search.proposer.state)
            digests.add(content.digest())
    return len(digests) > 1


def ready_for_time_limit(cell: Cell, problem: Problem, optimizer: Any) -> Cell:
    """The cell with the budget to run it by: for an optimizer that plans, the evaluations that fit in the time.

    A moment of a run comes first, so that importing a library or compiling an objective is not charged to the limit.
    """
    assert cell.max_time is not None
    with suppress(Exception, SystemExit):  # the runs record it
        _pilot(cell, problem, optimizer, min(_WARM_UP, _PILOT_SHARE * cell.max_time))
        if cell.has_pilot:
            seconds = max(_PILOT_SHARE * cell.max_time, min(_SHORTEST_PILOT, cell.max_time))
            fitting = round(cell.max_time * _pilot(cell, problem, optimizer, seconds))
            return replace(cell, budget=min(cell.budget, max(1, fitting)))
    return cell


def _pilot(cell: Cell, problem: Problem, optimizer: Any, seconds: float) -> float:
    """Run for so long, and return the evaluations per second."""
    start = clock.now()
    result = execute_problem(problem, optimizer, Options(cell.budget, 0, max_time=seconds, is_compared=True))
    return float(result.nfev / max(clock.now() - start, 1e-9))
