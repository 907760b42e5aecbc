"""The best that a run has found: one point, which the ledger keeps, or with several objectives a Pareto front."""

import math
from typing import Any

import numpy as np

from lcaopt._engine.ledger import close_if_settled, record, record_batch
from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt._model.senses import Senses, signs_of
from lcaopt._pareto.archive import Archive, most_members
from lcaopt._support.memory import require_memory
from lcaopt._support.values import Floats


class BestPoint:
    buffer: State | None = None

    def __init__(self, ledger: State) -> None:
        self.ledger = ledger

    def record(self, points: Floats, values: Floats, violations: Floats) -> None:
        """Settle the next points of the batch, and turn their results into what the optimizer is told."""
        record_batch(self.ledger, points, values, violations)

    def tidy(self) -> None:
        """It is called whenever the compiled loop has returned."""

    def found(self) -> tuple[Floats, Floats, Floats]:
        """The points of the result so far, as rows, with their values in the user's sense and their violations."""
        last = self.ledger.history[self.ledger.improvements - 1]
        return self.ledger.best_x[np.newaxis].copy(), last[1:2], last[2:]

    def saved(self) -> dict[str, Any]:
        return {"archive": None}

    def restore(self, saved: State) -> None:
        """The ledger has all."""


class BestFront(BestPoint):
    """The ledger keeps only the least violation. Compiled code appends points to a buffer, and Python tidies that."""

    buffer: State

    def __init__(self, ledger: State, senses: Senses, size: int) -> None:
        super().__init__(ledger)
        self.signs = signs_of(senses)
        self.size = size
        self._most = most_members(size, ledger.best_x.size)
        nothing = np.empty((0, len(senses)))
        self._refill(Archive(np.empty((0, ledger.best_x.size)), nothing, 0, nothing))

    @property
    def archive(self) -> Archive:
        """Its arrays are views that stay as they are."""
        count = self.buffer.count
        return self._tidied._replace(points=self.buffer.points[:count], values=self.buffer.values[:count])

    def _refill(self, archive: Archive) -> None:
        count, dimension = archive.points.shape
        objectives = len(self.signs)
        rows = archive.checked + 2 * self._most
        require_memory(8 * rows * (dimension + objectives), "a front of this size")
        points = np.empty((rows, dimension))
        values = np.empty((rows, objectives))
        points[:count] = archive.points
        values[:count] = archive.values
        members = values[: archive.checked if objectives == 2 else 0]
        sorted_front = np.ascontiguousarray(members[np.argsort(members[:, 0])].T)
        self.buffer = State(points=points, values=values, count=count, sorted_front=sorted_front, signs=self.signs)
        self._tidied = archive

    def record(self, points: Floats, values: Floats, violations: Floats) -> None:
        done = 0
        while done < len(values):
            done += _record_rows(self.ledger, self.buffer, points, values[done:], violations[done:])
            self.tidy()

    def tidy(self) -> None:
        """The buffer is full at the same evaluation on both drivers, so they keep the same points."""
        if self.buffer.count == len(self.buffer.values):
            self._refill(self.archive.tidied(self._most))

    def found(self) -> tuple[Floats, Floats, Floats]:
        archive = self.archive
        if not len(archive.values):
            x, _, violations = super().found()
            return x, np.empty((1, 0)), violations
        rows = archive.front(self.size)
        return archive.points[rows], self.signs * archive.values[rows], np.zeros(len(rows))

    def saved(self) -> dict[str, Any]:
        return {"archive": list(self.archive)}

    def restore(self, saved: State) -> None:
        self._refill(Archive(*saved.archive))


@compiled
def _record_rows(ledger: State, buffer: State, points: Floats, values: Floats, violations: Floats) -> int:
    """Settle the next points, as far as the buffer has room, and return how many."""
    count = min(len(values), len(buffer.values) - buffer.count)
    for k in range(count):
        violations[k] = record_row(ledger, buffer, points[ledger.settled], values[k], violations[k])
    close_if_settled(ledger)
    return count


@inlined
def record_row(ledger: State, buffer: State, point: Floats, row: Floats, violation: float) -> float:
    """Settle the next point of the batch. Its row and the violation returned are then for the optimizer."""
    value = 0.0  # to the ledger, all points that are defined have the same value
    for k in range(row.size):
        row[k] *= buffer.signs[k]
        value = math.nan if math.isnan(row[k]) else value
    value, violation = record(ledger, point, value, violation)
    if value == math.inf:
        for k in range(row.size):
            row[k] = math.inf
    elif violation == 0 and not _is_dominated(buffer.sorted_front, row):
        for d in range(point.size):
            buffer.points[buffer.count, d] = point[d]
        for k in range(row.size):
            buffer.values[buffer.count, k] = row[k]
        buffer.count += 1
    return violation


@inlined
def _is_dominated(sorted_front: Floats, row: Floats) -> bool:
    """With two objectives, a binary search among the members keeps most points out of the buffer."""
    length = sorted_front.shape[1]
    if length == 0:
        return False
    place = np.uint64(0)
    while length > 1:
        half = length // 2
        place += np.uint64(half * (sorted_front[0, place + np.uint64(half)] <= row[0]))
        length -= half
    return (sorted_front[0, place] <= row[0]) & (sorted_front[1, place] <= row[1])  # type: ignore[no-any-return]
