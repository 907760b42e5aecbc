"""The points that were handed out one by one, and have no result yet. `handing_out.py` works on them."""

from typing import Any

import numpy as np

from lcaopt._jit.state import State
from lcaopt._space.space import Space
from lcaopt._support.values import Floats

_NEAR = 0.1  # of each range; a point that was set within this of a pending one stands for it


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
        """For each of these, the pending point that it stands for, if any. The nearest pairs are matched first."""
        asked: list[Floats | None] = [None] * len(points)
        distances = self._distances(points)
        while distances.size and distances.min() <= _NEAR:
            told, row = np.unravel_index(distances.argmin(), distances.shape)
            asked[told] = self.points[row]
            distances[told] = distances[:, row] = np.inf
        return asked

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
