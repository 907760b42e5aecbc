"""The search box as a unit cube, and how valid points of it are drawn."""

import numpy as np
from numpy.random import Generator

from lcaopt._model.optimizer import Task
from lcaopt._model.random_keys import pick_things
from lcaopt._support.values import Floats

_SWEEPS = 8  # over the linear constraints, for a candidate
_FINAL_SWEEPS = 500
_ROUNDING = 2e-16


class Cube:
    """An entry with few values stands in the middle of its value's share. The keys of a permutation are its places."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.dimension = task.dimension
        self.width = task.upper - task.lower
        self.is_free = self.width > 0
        self.is_real = self.is_free & (task.kinds == "real")
        self.is_label = np.isin(task.kinds, ("choice", "binary", "selection"))
        self.levels = np.where(task.integer | (task.kinds == "selection"), np.round(self.width), 0)
        self.rows = np.empty((0, task.dimension))
        """The linear constraints, as `rows @ u <= limits`."""
        self.limits = np.empty(0)
        if task.linear is not None:
            matrix = task.linear.matrix.toarray()
            at_corner = (matrix * task.lower).sum(axis=1)
            limits = np.concatenate((task.linear.upper - at_corner, at_corner - task.linear.lower))
            rows = np.vstack((matrix, -matrix)) * self.width
            sizes = np.abs(rows).sum(axis=1) + np.abs(np.tile(at_corner, 2))
            is_kept = np.isfinite(limits) & (sizes > 0)
            self.rows = rows[is_kept] / sizes[is_kept, np.newaxis]
            self.limits = limits[is_kept] / sizes[is_kept]

    def from_box(self, points: Floats) -> Floats:
        return self.snapped((points - self.task.lower) / np.where(self.is_free, self.width, 1.0))

    def to_box(self, points: Floats) -> Floats:
        task = self.task
        return np.where(points == 1, task.upper, np.minimum(task.lower + points * self.width, task.upper))

    def snapped(self, points: Floats) -> Floats:
        points = np.clip(points, 0, 1) * self.is_free
        for entries in self.task.permutations:
            places = np.argsort(np.argsort(points[:, entries], kind="stable"))
            points[:, entries] = (places + 0.5) / places.shape[1]
        for entries in self.task.selections:
            count = int(self.width[entries.start])
            things = np.ascontiguousarray(points[:, entries] * count)
            for keys in things:
                pick_things(keys, count, np.empty(count, np.int64))
            points[:, entries] = (things + 0.5) / count
        is_whole = self.levels > 0
        levels = self.levels[is_whole]
        points[:, is_whole] = (np.minimum(np.floor(points[:, is_whole] * levels), levels - 1) + 0.5) / levels
        return points

    def valid(self, points: Floats, sweeps: int = _SWEEPS) -> Floats:
        """Points nearby that the variables can take. They meet the linear constraints, if projections can do that."""
        if (self.rows[:, ~self.is_real] != 0).any():
            points = self._projected(np.clip(points, 0, 1), self.is_free & ~self.is_label, sweeps)
        return self._projected(self.snapped(points), self.is_real, sweeps)

    def finished(self, point: Floats) -> Floats:
        """The same for the one point that is to be evaluated, as exactly as rounding allows."""
        return self.valid(point[np.newaxis], _FINAL_SWEEPS)[0]  # type: ignore[no-any-return]

    def _projected(self, points: Floats, may_move: np.ndarray, sweeps: int) -> Floats:
        for _ in range(sweeps if len(self.rows) else 0):
            has_moved = False
            for row, limit in zip(self.rows, self.limits, strict=True):
                excess = (points * row).sum(axis=1) - limit
                outside = np.flatnonzero(excess > _ROUNDING)
                if outside.size:
                    has_room = may_move & np.where(row > 0, points[outside] > 0, points[outside] < 1)
                    directions = row * has_room
                    lengths = excess[outside] / ((directions * row).sum(axis=1) + 1e-300)
                    points[outside] = np.clip(points[outside] - lengths[:, np.newaxis] * directions, 0, 1)
                    has_moved |= directions.any()
            if not has_moved:
                break
        return points

    def linear_violations(self, points: Floats) -> Floats:
        """What is left after `valid`, without the little that more sweeps would remove."""
        excess = np.einsum("id,rd->ir", points, self.rows) - self.limits
        return np.where(excess > 1e-6, excess, 0.0).sum(axis=1)  # type: ignore[no-any-return]

    def latin_hypercube(self, rng: Generator, count: int) -> Floats:
        strata = np.argsort(rng.random((count, self.dimension)), axis=0)
        return self.valid((strata + rng.random(strata.shape)) / count)

    def around(self, rng: Generator, centres: Floats, count: int, exponents: tuple[float, float]) -> Floats:
        """Normal steps from the centres, in all entries or in a few, whose sizes lie between these powers of ten."""
        points = centres[rng.integers(len(centres), size=count)]
        steps = rng.standard_normal(points.shape) * 10 ** rng.uniform(*exponents, (count, 1))
        shares = np.where(rng.random((count, 1)) < 0.5, min(0.3, 3 / self.dimension), 1.0)
        points = points + steps * (rng.random(points.shape) < shares)
        jumps = self.is_label | (self.task.kinds == "permutation")
        is_redrawn = jumps & (rng.random(points.shape) < min(0.15, 1.5 / max(1, jumps.sum())))
        return self.valid(np.where(is_redrawn, rng.random(points.shape), points))


def distances_to_nearest(points: Floats, others: Floats) -> Floats:
    """By the entry that differs most."""
    from scipy.spatial.distance import cdist

    return cdist(points, others, "chebyshev").min(axis=1, initial=np.inf)  # type: ignore[no-any-return]
