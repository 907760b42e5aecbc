"""Settings for every test: a compile cache of their own, and repeatable property tests."""

import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["NUMBA_CACHE_DIR"] = str(Path(__file__).parent.parent / ".numba_cache")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("repeatable", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("repeatable")


def pytest_collection_finish():
    """Otherwise Python searches all libraries and tests for cycles again and again, most of all as Numba compiles."""
    gc.freeze()
    gc.set_threshold(50_000)


class Clock:
    """It moves only when a test moves it, and by `tick` each time it is read."""

    def __init__(self):
        self.time = 1000.0
        self.tick = 0.0

    def __call__(self):
        self.time += self.tick
        return self.time

    def slow(self, f, seconds):
        """`f`, with each call taking so long."""

        def call(x):
            self.time += seconds
            return f(x)

        return call


@pytest.fixture
def clock(monkeypatch):
    """It stands in for the clock of time limits, timeouts and saving."""
    stand_in = Clock()
    monkeypatch.setattr("lcaopt._support.clock.now", stand_in)
    return stand_in


@pytest.fixture
def short_bayes(monkeypatch):
    """Bayesian optimisation goes through all its stages in a few evaluations, in this process."""
    monkeypatch.setattr("lcaopt.optimizers._bayesian.bayes.MOST_EVALUATIONS", 15)
    monkeypatch.setattr("lcaopt.optimizers._portfolios.costly_policy._FIRST_TURN", 15)
    monkeypatch.setattr("lcaopt.optimizers._portfolios.costly_policy._BOTH_TURNS", 25)
