import tracemalloc

import numpy as np
import pytest

from problems._formulas.peaks import highest_points

GRID = np.linspace(0, 1, 11)


def test_each_curve_gets_its_own_kinked_peak():
    tops = np.array([0.0, 1e-4, 0.3, 0.4567, 0.9999, 1.0])
    at, height = highest_points(lambda curve, x: 5 - np.abs(x - tops[curve]), GRID, len(tops))
    assert at == pytest.approx(tops, abs=1e-12)
    assert height == pytest.approx(5, abs=1e-12)


def test_a_peak_that_looks_lower_on_the_grid_is_followed_too():
    def two_peaks(_, x):
        return np.maximum(1 - 5 * (x - 0.2) ** 2, 1.1 - 10 * np.abs(x - 0.73))

    at, height = highest_points(two_peaks, GRID)
    assert (at[0], height[0]) == pytest.approx((0.73, 1.1), abs=1e-11)


def test_nan_counts_as_lowest():
    at, _ = highest_points(lambda _, x: np.where(x < 0.555, x, np.nan), GRID)
    assert at[0] == pytest.approx(0.555, abs=1e-12)


def test_noise_does_not_multiply_the_work():
    rng = np.random.default_rng(1)
    sizes = []

    def noise(_, x):
        sizes.append(len(x))
        return rng.random(len(x))

    highest_points(noise, GRID)
    assert sum(sizes) < 10_000


def test_a_grid_of_one_point():
    at, height = highest_points(lambda _, x: 2 * x, np.array([3.0, 3.0]))
    assert (at[0], height[0]) == (3, 6)


def test_many_curves_are_searched_in_little_memory():
    tops = np.linspace(0, 1, 4000)
    tracemalloc.start()
    at, _ = highest_points(lambda curve, x: 5 - np.abs(x - tops[curve]), np.linspace(0, 1, 1000), len(tops))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert at == pytest.approx(tops, abs=1e-12)
    assert peak < 8 * 4000 * 1000 / 2  # half of one array over all curves and points
