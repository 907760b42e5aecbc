"""An optimizer whose result is a known function of its parameters, so that the right choice is known."""

import queue
from dataclasses import dataclass
from datetime import datetime
from typing import ClassVar

import numpy as np
import pytest

from lcaopt import InputError, Problem, Real, State


@dataclass(frozen=True)
class Line(Problem):
    """The value is `offset` plus x, or minus x if it is maximised: x is the distance from the optimum."""

    name: str = "line"
    offset: float = 0.0
    sense: str = "min"
    known: bool = True
    variables = (Real("x", 0, 100),)

    @property
    def optimum(self):
        return self.offset if self.known else None

    @staticmethod
    def kernel(x, p):
        return p.offset + (x[0] if p.sense == "min" else -x[0])


@dataclass(frozen=True)
class Dial:
    """Always asks for the point 10 ** ((a - 1) ** 2 + b / 2 - 4), times noise. The best is a = 1, b = 0."""

    a: float = 0.0
    b: int = 2
    mood: str = "calm"
    ranges: ClassVar = {"a": (-0.5, 1.75), "b": range(4)}

    def __post_init__(self):
        if self.mood == "picky" and (self.a, self.b) == (1, 0):
            raise InputError("a picky dial refuses a = 1 with b = 0")

    def init(self, task, rng):
        if self.mood == "broken" or (self.mood == "fragile" and self.a == 1):
            raise RuntimeError("the dial broke")
        x = 10 ** ((self.a - 1) ** 2 + self.b / 2 - 4) * rng.uniform(0.9, 1.1)
        return State(x={"perfect": 0.0, "deaf": 0.5}.get(self.mood, x))

    @staticmethod
    def ask(state, rng):
        return np.array([[state.x]])

    @staticmethod
    def tell(state, rng, points, values, violations):
        pass


class Clock:
    """Stands in for the module `time`. It moves only when something sleeps, and a heart beats only at `beat`."""

    def __init__(self):
        self.start = 1e9
        self.elapsed = 0.0
        self.wake_ups = queue.Queue()
        self.asleep = queue.Queue()

    def time(self):
        return self.start + self.elapsed

    def start_date(self, trial):
        return datetime.fromtimestamp(self.start)

    def monotonic(self):
        return self.elapsed

    def sleep(self, seconds):
        self.elapsed += seconds

    def beat(self):
        """Let one interval pass for the heartbeat's thread, and wait until it has done its work."""
        self.asleep.get()
        self.wake_ups.put("timeout")
        self.asleep.put(self.asleep.get())

    def wait(self, seconds):
        """This and `set` stand in for the event on which the heartbeat's thread waits."""
        self.asleep.put(True)
        if self.wake_ups.get() == "set":
            self.asleep.get()
            return True
        self.sleep(seconds)
        return False

    def set(self):
        self.wake_ups.put("set")


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    clock = Clock()
    for module in ("study", "heartbeat", "database", "journal"):
        monkeypatch.setattr(f"tuning._optuna.{module}.time", clock)
    monkeypatch.setattr("lcaopt._support.files.time", clock)
    monkeypatch.setattr("optuna.storages._rdb.storage.time", clock)  # it pauses before it repeats a write
    monkeypatch.setattr("tuning._optuna.heartbeat.Event", lambda: clock)
    # Optuna stamps a trial with the real date, which is replaced here where the trial is read.
    monkeypatch.setattr("optuna.trial.FrozenTrial.datetime_start", property(clock.start_date, lambda *_: None))
    return clock


@pytest.fixture
def line():
    return Line


@pytest.fixture
def dial():
    return Dial


@pytest.fixture
def setup():
    from tuning import Setup

    def make(optimizer=None, problems=None, factors=None, **options):
        options = {"runs": 2, "fresh_runs": 10, "max_evals": 3, "jobs": 1, **options}
        return Setup(optimizer or Dial(), problems or Line(), factors, **options)

    return make
