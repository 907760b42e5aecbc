"""Moving the real variables of a point while the whole ones stay, by simplicial decomposition (von Hohenbalken, 1977).

Each pass measures the slopes, and a linear program gives the corner that they point to. The point then goes to the best
mixture of the corners so far. Every mixture meets the linear constraints.
"""

import math
from collections.abc import Callable

import numpy as np

from lcaopt._support.values import Floats
from lcaopt.optimizers._linear import highs
from lcaopt.optimizers._linear.linearisation import Point, Steps, evaluate, measure_slopes, predict, program_for
from lcaopt.optimizers._linear.region import Region
from lcaopt.optimizers._linear.simplex import Simplex

_MOST_PASSES = 12
_MOST_NEWTON_STEPS = 9
_MANY_ENTRIES = 120  # with more that can move, only the most promising get a slope


class Polish:
    """`slopes` are those of an earlier point. `penalty` is the price of a unit of black-box violation."""

    def __init__(
        self,
        region: Region,
        point: Point,
        slopes: Floats,
        penalty: float,
        solve: Callable[[highs.Program], highs.Answer],
    ) -> None:
        self.region = region
        self.point = point
        self.slopes = slopes.copy()
        self.penalty = penalty
        self.multiplier = 0.0  # the largest of a black-box constraint
        self._solve = solve
        self._lower, self._upper = region.with_fixed(region.is_integer | ~region.is_ordered, point.x)
        self._radius = 1.0  # of the trust region, as a share of each range
        self._simplex = Simplex(point)

    def run(self, level: float, best_value: float) -> Steps[Point]:
        """It gives up on a point that will not come below `level`, and works harder as it nears `best_value`."""
        for _ in range(_MOST_PASSES if (self._lower < self._upper).any() else 0):
            before = self._merit(self.point)
            corner = yield from self._next_corner()
            if corner is None:
                break
            promised = self._merit(Point(corner, predict(self.point, self.slopes, corner), self.point.violation))
            if before - promised <= 1e-7 * abs(before):
                break
            vertex = yield from evaluate(corner)
            if self._radius == 1 and min(promised, self._merit(vertex)) > level:  # slopes bound a convex objective
                break
            yield from self._mix_with(vertex)
            after = self._merit(self.point)
            is_slow = 0 < before - after < max(0.3 * (after - level), 0.03 * (after - best_value))
            if is_slow and (self.point.violation == 0 or after > level):
                break
        if self.point.violation > 0 and self._merit(self.point) <= level:
            yield from self._return_inside()
        return self.point

    def _return_inside(self) -> Steps[None]:
        """Newton's method on the broken black-box constraints. No mixture quite meets a curved equality."""
        for step in range(_MOST_NEWTON_STEPS):
            point = self.point
            entries = np.flatnonzero((self._lower < point.x) & (point.x < self._upper))
            is_broken = point.values[1:] > 0
            if not (is_broken.any() and 0 < len(entries) <= _MANY_ENTRIES and self.region.holds(point.x)):
                return
            if step % 3 == 0:
                self.slopes[:, entries] = yield from measure_slopes(self.region, point, entries, 1e-7, False)
            x = self.region.cleaned(self._newton_step(entries, is_broken))
            moved = yield from evaluate(x)
            if not (moved.is_like(point) and moved.violation < point.violation):
                return
            self.point = moved

    def _newton_step(self, entries: np.ndarray, is_broken: np.ndarray) -> Floats:
        """The shortest that ends just inside them, and stays on the rows that are at their limits."""
        region = self.region
        x = self.point.x.copy()
        values = region.matrix @ x
        is_tight = np.minimum(values - region.row_lower, region.row_upper - values) <= 1e-9 * region.rows.least_sizes
        rows = region.matrix[is_tight][:, entries]
        rows = rows[np.diff(rows.indptr) > 0].toarray()
        system = np.vstack((self.slopes[0, entries, 1:].T[is_broken], rows)) * region.width[entries]
        changes = np.append(-1.001 * self.point.values[1:][is_broken], np.zeros(len(rows)))
        sizes = np.maximum(np.abs(system).max(axis=1), 1e-300)
        x[entries] += region.width[entries] * np.linalg.lstsq(system / sizes[:, np.newaxis], changes / sizes)[0]
        return x

    def _merit(self, point: Point) -> float:
        if not point.is_like(self.point) or (point.violation > 0 and not self.region.holds(point.x)):
            return math.inf
        return float(point.values[0] + self.penalty * np.maximum(point.values[1:], 0).sum())

    def _next_corner(self) -> Steps[Floats | None]:
        x = self.point.x
        entries = self._promising_entries()
        self.slopes[:, entries] = yield from measure_slopes(self.region, self.point, entries, 1e-7, is_two_sided=False)
        reach = np.zeros(x.size)
        reach[entries] = self._radius * self.region.width[entries]
        bounds = np.maximum(self._lower, x - reach), np.minimum(self._upper, x + reach)
        answer = self._solve(program_for(self.region, self.point, self.slopes, *bounds))
        if answer.x is None:
            return None
        count = len(self.point.values) - 1
        if count and not answer.x[-count:].any():
            self.multiplier = max(self.multiplier, float(np.abs(answer.duals[-count:]).max()))
            self.penalty = max(self.penalty, 3 * self.multiplier)
        return self.region.cleaned(answer.x[: x.size])

    def _promising_entries(self) -> np.ndarray:
        """Those that are off their bounds, and then those that cost least to bring in, by the last slopes."""
        x = self.point.x
        entries = np.flatnonzero(self._lower < self._upper)
        is_inside = (self._lower < x) & (x < self._upper)
        count = max(_MANY_ENTRIES, 3 * int((x[entries] > self._lower[entries]).sum()) // 2)
        if len(entries) <= count:
            return entries
        duals = self._solve(program_for(self.region, self.point, self.slopes, self._lower, self._upper)).duals
        reduced = self.slopes[:, :, 0].mean(axis=0) - duals[: self.region.matrix.shape[0]] @ self.region.matrix
        prices = np.where(is_inside | (x > self._lower), -np.inf, reduced * self.region.width)
        return np.sort(entries[np.argsort(prices[entries], kind="stable")[:count]])

    def _mix_with(self, vertex: Point) -> Steps[None]:
        mixture = None
        if vertex.is_like(self.point) and (yield from self._simplex.add(vertex)):
            mixture = yield from self._best_mixture(np.zeros(len(vertex.values) - 1))
            if mixture.violation > 0 and mixture.is_like(self.point):  # aim further inside, by the model's error
                mixture = yield from self._best_mixture(1.5 * np.maximum(mixture.values[1:], 0))
        best = min(self.point, mixture or vertex, vertex, key=self._merit)
        if best is self.point:
            self._radius /= 4
        if best is not mixture or not self._simplex.shrink():
            self._simplex = Simplex(best)
        self.point = best

    def _best_mixture(self, margins: Floats) -> Steps[Point]:
        return (yield from evaluate(self.region.cleaned(self._simplex.best_mixture(margins))))
