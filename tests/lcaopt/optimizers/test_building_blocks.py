"""The parts that optimizers are built from, against NumPy and the papers' formulas."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lcaopt import Task
from lcaopt._jit.rng import Rng
from lcaopt._model.ranking import sort_indices
from lcaopt.optimizers._covariance import cma_search


def unit_task(n):
    return Task(np.zeros(n), np.ones(n), np.zeros(n, bool), 10_000, False)


@given(count=st.integers(0, 300), seed=st.integers(0, 1000))
def test_sorting_is_numpys_stable_sort(count, seed):
    rng = np.random.default_rng(seed)
    values, violations = rng.choice([-np.inf, 0, 1, 2, 3, np.inf], count), rng.choice([0, 0, 1.5, np.inf], count)
    order = np.arange(count)
    sort_indices(order, values, violations, count)
    assert order.tolist() == np.lexsort((values, violations)).tolist()


class Tutorial:
    """Hansen's update in matrix notation, with the departures that the module lists."""

    def __init__(self, n, size, mean, sigma):
        raw = np.log((size + 1) / 2) - np.log(np.arange(1, size + 1))
        good, bad = raw[: size // 2], raw[size // 2 :]
        self.mu_eff = mu_eff = good.sum() ** 2 / (good**2).sum()
        self.c_1 = 2 / ((n + 1.3) ** 2 + mu_eff)
        self.c_mu = min(1 - self.c_1, 2 * (0.25 + mu_eff + 1 / mu_eff - 2) / ((n + 2) ** 2 + mu_eff))
        alpha = min(
            1 + self.c_1 / self.c_mu,
            1 + 2 * bad.sum() ** 2 / (bad**2).sum() / (mu_eff + 2),
            (1 - self.c_1 - self.c_mu) / (n * self.c_mu),
        )
        self.weights = np.concatenate([good / good.sum(), -alpha * bad / bad.sum()])
        self.mean, self.sigma, self.covariance = mean, sigma, np.eye(n)
        self.p_sigma, self.p_c, self.generation = np.zeros(n), np.zeros(n), 0

    def update(self, sorted_points):
        n, mu, mu_eff, w = len(self.mean), len(sorted_points) // 2, self.mu_eff, self.weights
        c_sigma, c_c = (mu_eff + 2) / (n + mu_eff + 3), (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)
        d_sigma = 1 + 2 * max(0, np.sqrt((mu_eff - 1) / (n + 1)) - 1) + c_sigma
        expected_length = np.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n**2))
        y = (sorted_points - self.mean) / self.sigma
        z = np.linalg.solve(np.linalg.cholesky(self.covariance), y.T).T
        self.generation += 1
        self.mean = self.mean + self.sigma * w[:mu] @ y[:mu]
        self.p_sigma = (1 - c_sigma) * self.p_sigma + np.sqrt(c_sigma * (2 - c_sigma) * mu_eff) * w[:mu] @ z[:mu]
        length = np.linalg.norm(self.p_sigma)
        self.sigma *= np.exp(min(1, c_sigma / d_sigma * (length / expected_length - 1)))
        h_sigma = length / np.sqrt(1 - (1 - c_sigma) ** (2 * self.generation)) < (1.4 + 2 / (n + 1)) * expected_length
        self.p_c = (1 - c_c) * self.p_c + h_sigma * np.sqrt(c_c * (2 - c_c) * mu_eff) * w[:mu] @ y[:mu]
        w_circle = w * np.where(w >= 0, 1, n / (z**2).sum(axis=1))
        kept = 1 + self.c_1 * (1 - h_sigma) * c_c * (2 - c_c) - self.c_1 - self.c_mu * w.sum()
        rank_one, rank_mu = np.outer(self.p_c, self.p_c), (w_circle * y.T) @ y
        self.covariance = kept * self.covariance + self.c_1 * rank_one + self.c_mu * rank_mu
        return h_sigma


@pytest.mark.parametrize(("n", "size", "mirrored"), [(1, 6, False), (3, 7, True), (10, 10, False), (21, 40, True)])
def test_cma_follows_the_tutorial(n, size, mirrored):
    cma, rng = cma_search.cma_part(unit_task(n), 50, separable=False, mirrored=mirrored, simplified=False), Rng(1)
    cma_search.start(cma, np.full(n, 0.5), 1e-5, size)
    tutorial, h_sigma = Tutorial(n, size, np.full(n, 0.5), 1e-5), set()
    for _ in range(25):
        cma_search.sample(cma, rng)
        points = cma.points[:size].copy()
        values = ((points - 0.501) ** 2) @ np.arange(1.0, n + 1)
        cma_search.update(cma, values, np.zeros(size))
        assert cma_search.factorise(cma)
        h_sigma.add(tutorial.update(points[np.argsort(values)]))
    assert cma.mean == pytest.approx(tutorial.mean, rel=1e-8)
    assert cma.sigma == pytest.approx(tutorial.sigma, rel=1e-5)
    assert np.triu(cma.covariance[:n, :n]) == pytest.approx(np.triu(tutorial.covariance), rel=1e-4, abs=1e-7)
    assert h_sigma == {True, False}
