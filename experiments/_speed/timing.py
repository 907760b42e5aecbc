"""Timing runs in turns, and the ratio of two times with its spread."""

from collections.abc import Callable, Mapping
from itertools import cycle, islice
from time import perf_counter
from typing import NamedTuple

_TIME_LIMIT = 3.0  # seconds; a run that has used more is not repeated

TimedRun = Callable[[], tuple[int, float]]  # returns its number of evaluations, and the value it reached


class Timing(NamedTuple):
    turns: list[float]  # nanoseconds per evaluation, in each turn
    value: float

    @property
    def best(self) -> float:
        return min(self.turns)

    def less(self, nanoseconds: float) -> "Timing":
        return Timing([max(1.0, turn - nanoseconds) for turn in self.turns], self.value)


class Estimate(NamedTuple):
    """A figure from the best times, and the lowest and the highest that a single turn gave."""

    value: float
    low: float
    high: float


def time_in_turns(timed_runs: Mapping[str, TimedRun], repeats: int) -> dict[str, Timing]:
    """They take turns, so that a busy moment on the machine falls on all alike."""
    timings = {}
    used = dict.fromkeys(timed_runs, 0.0)
    for name, timed_run in timed_runs.items():
        _, value = timed_run()  # this call compiles and imports
        timings[name] = Timing([], value)
    for _ in range(repeats):
        for name, timed_run in timed_runs.items():
            if used[name] < _TIME_LIMIT:
                began = perf_counter()
                evaluations, _ = timed_run()
                seconds = perf_counter() - began
                used[name] += seconds
                timings[name].turns.append(1e9 * seconds / evaluations)
    return timings


def ratio(above: Timing, below: Timing) -> Estimate:
    """One time over another. If one run had fewer turns, its times are used again."""
    count = max(len(above.turns), len(below.turns))
    pairs = islice(zip(cycle(above.turns), cycle(below.turns), strict=True), count)
    ratios = [first / second for first, second in pairs]
    return Estimate(above.best / below.best, min(ratios), max(ratios))


def duration(timing: Timing, unit: float = 1.0) -> Estimate:
    """`unit` is in nanoseconds."""
    return Estimate(timing.best / unit, timing.best / unit, max(timing.turns) / unit)
