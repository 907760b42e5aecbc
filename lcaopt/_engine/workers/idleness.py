"""Noticing that workers stand idle for most of a run, because its batches are too small or too uneven."""

import statistics

from lcaopt._support.checks import warn

_EARLIEST = 30  # batches, after which it is said without waiting for the end of the run
_SHORTEST_EVALUATION = 0.005  # seconds; quicker ones gain little from workers anyway
_SHORTEST_RUN = 0.5  # seconds


class IdleWatch:
    """It goes by the times of the evaluations alone, so starting the workers does not count."""

    def __init__(self, workers: int | None) -> None:
        self.workers = workers or 1
        self._busy = 0.0
        self._spans: list[float] = []  # the least time that each batch can have taken
        self._is_decided = self.workers == 1

    def add_batch(self, seconds: list[float]) -> None:
        if seconds and not self._is_decided:
            self._busy += sum(seconds)
            self._spans.append(max(*seconds, sum(seconds) / self.workers))
            if len(self._spans) % _EARLIEST == 0:
                self.decide()
            self._is_decided |= len(self._spans) > 100 * _EARLIEST

    def decide(self) -> None:
        if self._is_decided or sum(self._spans) < _SHORTEST_RUN:
            return
        idle = 1 - self._busy / (self.workers * sum(self._spans))
        if idle > 0.499 and statistics.median(self._spans) > _SHORTEST_EVALUATION:
            self._is_decided = True
            warn(
                f"the {self.workers} workers stood idle for {idle:.0%} of the time, waiting for the optimizer's next "
                "batch; give asynchronous=True, or, for a run that the seed decides, an optimizer with larger batches "
                f'such as "auto(batch_size={self.workers})"'
            )
