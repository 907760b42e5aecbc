"""The points that were handed out one by one, and have no result yet. `handing_out.py` works on them."""

from typing import Any

import numpy as np

from lcaopt._jit.state import State
from lcaopt._space.space import Space
from lcaopt._support.checks import warn
from lcaopt._support.values import Floats

_NEAR = 0.1  # of each range; a point that was set within this of a pending one stands for it
_CLEARLY_NEAR = 0.04
_EQUAL = 1e-6  # as when it was written to a file with fewer digits


class Pending:
    """The points are as the objective gets them, in the order in which they were handed out."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self.points = np.empty((0, space.dimension))
        self.is_in_use = False  # whether points are handed out singly, so that the rest of an open batch is not out

    def __len__(self) -> int:
        return len(self.points)

    def add(self, points: Floats) -> None:
        self.points = np.vstack((self.points, points))

    def pop(self, row: int) -> Floats:
        point = self.points[row]
        self.points = np.delete(self.points, row, axis=0)
        return point  # type: ignore[no-any-return]

    def keep_first(self, count: int) -> None:
        self.points = self.points[:count]

    def row_of(self, point: Floats) -> int | None:
        rows = np.flatnonzero((self.points == point).all(axis=1))
        return int(rows[0]) if len(rows) else None

    def asked_for(self, points: Floats) -> list[Floats | None]:
        """For each of these, the pending point that it stands for, if any. The nearest pairs are matched first.

        If some are near to none, they are taken for other data, and only those that are equal to one stand for it.
        """
        distances = self._distances(points)
        pairs = {}
        while distances.size and distances.min() <= _NEAR:
            told, row = divmod(int(distances.argmin()), len(self))
            pairs[told] = row, distances[told, row]
            distances[told] = distances[:, row] = np.inf
        if len(pairs) < len(points):
            pairs = {told: (row, distance) for told, (row, distance) in pairs.items() if distance < _EQUAL}
        for told, (row, distance) in pairs.items():
            if distance > _CLEARLY_NEAR:
                shown = [self.space.by_name(x) for x in (points[told], self.points[row])]
                warn(f"the point {shown[0]} was taken to stand for {shown[1]}, which therefore waits no longer")
        return [self.points[pairs[told][0]] if told in pairs else None for told in range(len(points))]

    def _distances(self, points: Floats) -> Floats:
        """By the entry that differs most. Another option or order is always too far."""
        space = self.space
        lower, upper = space.search_box()
        has_order = np.isin(space.kinds, ("real", "integer")) & (lower < upper)
        scales = np.where(has_order, upper - lower, 1e-9)
        pending = space.to_search_box(self.points)
        rows = [(np.abs(pending - point) / scales).max(axis=1) for point in space.to_search_box(points)]
        return np.array(rows).reshape(len(points), len(pending))

    def saved(self) -> dict[str, Any]:
        return {"pending": self.points if self.is_in_use else None}

    def restore(self, saved: State) -> None:
        self.is_in_use = saved.pending is not None
        self.points = saved.pending if self.is_in_use else self.points
        if self.points.shape[1:] != (self.space.dimension,):
            raise ValueError("pending points")
