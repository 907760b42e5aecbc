"""One iteration of the large neighbourhood search.

1. Measure the slopes at the current point, unless the model has proved exact or measuring has had its share.
2. Change some whole variables, in one of the ways of `proposals.py`. The way that has paid best is the likeliest.
3. Polish the real variables.
4. Accept the new point as annealing would.
"""

import math
from typing import Any

import numpy as np

from lcaopt._jit.rng import Rng
from lcaopt._jit.state import State
from lcaopt._support.values import Floats
from lcaopt.optimizers._linear import highs
from lcaopt.optimizers._linear.linearisation import Point, Steps, evaluate, measure_slopes, predict
from lcaopt.optimizers._linear.polish import Polish
from lcaopt.optimizers._linear.proposals import Proposals
from lcaopt.optimizers._linear.region import Region

NEIGHBOURHOOD, RANDOM_BEST, RANDOM_AMOUNTS = range(3)

_MEASURING_SHARE = 0.25  # of the evaluations
_FIRST_ACCEPTANCE = 0.2  # the share of worse points that is accepted; it falls to a tenth of that
_MOST_VISITED = 300


def new_memory(x: Floats) -> dict[str, Any]:
    """What lasts from one iteration to the next. Its arrays and lists are replaced, and never changed in place."""
    return {
        "x": x,
        "values": None,  # the outputs at x, once it is evaluated
        "violation": math.inf,
        "best_value": math.inf,  # among the feasible points
        "temperature": 0.0,
        "penalty": 0.0,  # for a unit of black-box violation
        "slopes": None,
        "slopes_at": x,
        "measuring": 0,  # evaluations that slopes have taken
        "has_amounts": True,  # whether there are real variables beside the whole ones
        "is_exact": False,  # whether the model has predicted every value so far
        "is_solved": False,  # whether HiGHS has also proved its optimum
        "is_new": True,  # whether x is the best point, and the model has not yet been asked for a better one
        "free_share": 0.3,  # of the whole variables, in a neighbourhood
        "visited": [],  # checksums of the whole variables of the latest points
        "gains": np.ones(3),  # how often each way has improved on the current point
        "costs": np.full(3, 0.01),  # and the share of the budget that it has taken
        "work": 0.0,
    }


class Iteration:
    """It works on a copy of the memory, so that it can be done again from the same one after a load.

    `spent` counts the evaluations of this phase, and `progress` goes from 0 to 1 over it.
    """

    def __init__(self, region: Region, memory: dict[str, Any], seed: int, spent: int, progress: float) -> None:
        self.region = region
        self.memory = State(**memory)
        self.rng = Rng(seed)
        self.spent = spent
        self.progress = progress
        self.proposals = Proposals(region, self.memory, self.rng, self._solve)
        self.memory.has_amounts = bool(self.proposals.is_real.any() and self.proposals.is_whole.any())
        self.way: int | None = None

    @property
    def current(self) -> Point:
        return Point(self.memory.x, self.memory.values, self.memory.violation)

    def run(self) -> Steps[None]:
        memory = self.memory
        if memory.values is None:
            self._go_to((yield from evaluate(memory.x)))
        if not self.current.is_like(self.current):
            return self._go_to((yield from evaluate(self._random_point())))
        is_first = memory.slopes is None or memory.slopes.shape[2] != len(memory.values)
        if is_first or self._is_time_to_measure():
            yield from self._measure(0.4 if is_first else self.rng.choice([1e-3, 0.1, 0.4]))
        x, is_proved = self.proposals.best_of_model() if is_first else ((yield from self._propose()), False)
        if x is None:  # each iteration evaluates something, so that a run ends
            return self._go_to((yield from evaluate(memory.x)))
        candidate = yield from evaluate(x)
        memory.is_exact = (memory.is_exact or is_first) and self._was_predicted(candidate)
        memory.is_solved = memory.is_exact and is_proved and candidate.violation == 0
        if candidate.is_like(self.current):
            yield from self._try(candidate)

    def _solve(self, program: highs.Program, nodes: int = 0, is_quick: bool = True) -> highs.Answer:
        answer = highs.solve(program, nodes, is_quick)
        self.memory.work += answer.work
        return answer

    def _random_point(self) -> Floats:
        """It takes the place of a point at which the objective is undefined."""
        costs = self.rng.standard_normal(self.memory.x.size) / np.maximum(self.region.width, 1e-100)
        corner = self._solve(self.region.program(costs), 1).x
        if corner is None:
            return self.memory.x  # type: ignore[no-any-return]
        inner = self.region.cleaned(corner + self.rng.random() * ~self.region.is_integer * (self.memory.x - corner))
        return inner if self.region.holds(inner) else self.region.cleaned(corner)

    def _is_time_to_measure(self) -> bool:
        memory = self.memory
        has_moved = not np.array_equal(memory.slopes_at, memory.x)
        is_affordable = memory.measuring < _MEASURING_SHARE * self.spent or not memory.has_amounts
        return not memory.is_exact and is_affordable and (has_moved or self.rng.random() < 0.1)

    def _measure(self, share: float) -> Steps[None]:
        memory = self.memory
        entries = np.flatnonzero(self.region.is_free)
        slopes = np.zeros((2, memory.x.size, len(memory.values)))
        slopes[:, entries] = yield from measure_slopes(self.region, self.current, entries, share, is_two_sided=True)
        memory.slopes = slopes
        memory.slopes_at = memory.x
        memory.measuring += len(entries)

    def _propose(self) -> Steps[Floats | None]:
        proposals = self.proposals
        if not proposals.is_whole.any():
            return proposals.other_corner()
        if self.memory.is_exact or not proposals.is_real.any():
            return proposals.best_in_neighbourhood()
        rates = self.memory.gains / self.memory.costs
        self.way = int(self.rng.choice(3, p=0.05 + 0.85 * rates / rates.sum()))
        if self.way == RANDOM_BEST:
            return (yield from proposals.best_of_random_changes())
        return (
            proposals.best_in_neighbourhood()
            if self.way == NEIGHBOURHOOD
            else proposals.random_change_with_best_amounts()
        )

    def _was_predicted(self, point: Point) -> bool:
        current = self.current
        slopes = self.memory.slopes
        if not (point.is_like(current) and np.allclose(slopes[0], slopes[1], rtol=1e-6, atol=0)):
            return False
        sizes = np.abs(current.values) + np.abs(point.x - current.x) @ np.abs(slopes[0])
        return bool((np.abs(predict(current, slopes, point.x) - point.values) <= 1e-9 * sizes).all())

    def _try(self, candidate: Point) -> Steps[None]:
        """Until there is a feasible point, only the violation counts."""
        memory = self.memory
        value = memory.values[0]
        level = value - memory.temperature * math.log(1 - self.rng.random()) if memory.violation == 0 else math.inf
        if not memory.is_exact:
            memory.visited = [*memory.visited[-_MOST_VISITED:], self.proposals.checksum(candidate.x)]
            penalty = memory.penalty if memory.violation == 0 and memory.penalty else 1e6 * (abs(value) or 1.0)
            polish = Polish(self.region, candidate, memory.slopes, penalty, self._solve)
            candidate = yield from polish.run(level, memory.best_value)
            memory.penalty = max(0.9 * memory.penalty, 3 * polish.multiplier)
        if candidate.violation > memory.violation:
            return
        rise = candidate.values[0] - value
        if self.way is not None and (candidate.violation < memory.violation or rise < -1e-6 * abs(value)):
            memory.gains = memory.gains + (np.arange(3) == self.way)
        if level < math.inf and rise > 1e-9 * abs(value):
            wanted = _FIRST_ACCEPTANCE * (1 - 0.9 * self.progress)
            is_accepted = candidate.values[0] <= level
            memory.temperature = (memory.temperature or 0.1 * rise) * math.exp(0.3 * (wanted - is_accepted))
        if candidate.values[0] <= level:
            self._go_to(candidate)

    def _go_to(self, point: Point) -> None:
        memory = self.memory
        memory.x, memory.values, memory.violation = point
        value = float(point.values[0])
        if point.violation == 0 and value < memory.best_value:
            memory.is_new = value < memory.best_value - 1e-6 * abs(value)
            memory.best_value = value

    def charge(self, share: float) -> None:
        """Note the share of the budget that this iteration has taken."""
        if self.way is not None:
            self.memory.costs = self.memory.costs + share * (np.arange(3) == self.way)
