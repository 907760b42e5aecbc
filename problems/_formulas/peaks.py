"""Deterministic global search along one variable, for many functions at once.

The exact solvers nest it to search two variables. Unlike a gradient method it is not stopped by kinks, and unlike a
single bracketing search it follows every peak that its first grid shows.
"""

from collections.abc import Callable

import numpy as np

Curves = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Given flat arrays of curve numbers and positions, the height of each curve at its position."""

_PRECISION = 1e-14
_PROBE = 1e-7
_BRANCHING_ROUNDS = 2
_MAX_ROUNDS = 30
_BLOCK = 2**16  # points of the first grids that are evaluated together
_QUARTERS = np.arange(4) / 4


def highest_points(curves: Curves, grid: np.ndarray, count: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Position and height of the maximum of each of `count` curves between the ends of `grid`. NaN counts as lowest."""
    best_at = np.full(count, grid.min(), dtype=float)
    best = np.full(count, -np.inf)
    first_points = _with_probes(grid)
    step = max(1, _BLOCK // len(first_points))
    for start in range(0, count, step):
        _climb(curves, np.arange(start, min(start + step, count)), first_points, best_at, best)
    return best_at, best


def _climb(curves: Curves, curve: np.ndarray, grid: np.ndarray, best_at: np.ndarray, best: np.ndarray) -> None:
    """Follow the peaks of the curves with these numbers, and write the highest of each into `best_at` and `best`."""
    points = np.tile(grid, (len(curve), 1))
    for round_number in range(_MAX_ROUNDS):
        heights = curves(np.repeat(curve, points.shape[1]), points.ravel()).reshape(points.shape)
        heights = np.where(np.isnan(heights), -np.inf, heights)
        rows = np.arange(len(curve))
        top = heights.argmax(axis=1)
        np.maximum.at(best, curve, heights[rows, top])
        leads = heights[rows, top] == best[curve]
        best_at[curve[leads]] = points[rows, top][leads]

        peaks = _unsettled_peaks(heights)
        if round_number >= _BRANCHING_ROUNDS:  # any deeper, side peaks are rounding noise and would multiply
            peaks &= np.arange(1, points.shape[1] - 1) == top[:, None]
        rows, left = np.nonzero(peaks)
        if not rows.size:
            break
        curve = curve[rows]
        points = _subdivided(points[rows, left, None], points[rows, left + 1, None], points[rows, left + 2, None])


def _with_probes(grid: np.ndarray) -> np.ndarray:
    """The sorted grid and a point just inside each end, which tells a peak on the end from one beside it."""
    grid = np.unique(grid).astype(float)
    if grid.size == 1:
        return grid
    after_first = grid[0] + _PROBE * (grid[1] - grid[0])
    before_last = grid[-1] - _PROBE * (grid[-1] - grid[-2])
    return np.union1d(grid, [after_first, before_last])


def _unsettled_peaks(heights: np.ndarray) -> np.ndarray:
    """Inner points that no neighbour exceeds, and around which the curve is not yet flat to rounding."""
    left = heights[:, :-2]
    middle = heights[:, 1:-1]
    right = heights[:, 2:]
    with np.errstate(invalid="ignore"):
        return (middle >= np.maximum(left, right)) & (middle - np.minimum(left, right) > _PRECISION * np.abs(middle))


def _subdivided(left: np.ndarray, middle: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.hstack([left + (middle - left) * _QUARTERS, middle + (right - middle) * _QUARTERS, right])
