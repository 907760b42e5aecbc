"""`check_optimizer` passes sound optimizers, and says what is wrong with broken ones."""

from dataclasses import dataclass, field

import numpy as np
import pytest
from numba import njit

import lcaopt
from lcaopt import State
from lcaopt.testing import check_optimizer


@dataclass(frozen=True)
class Climber:
    """A sound optimizer in plain NumPy."""

    def init(self, task, rng):
        return State(lower=task.lower, upper=task.upper, centre=rng.uniform(task.lower, task.upper), step=1)

    @staticmethod
    def ask(state, rng):
        noise = state.step * rng.standard_t(5, (8, len(state.centre)))
        return np.clip(state.centre + noise, state.lower, state.upper)

    @staticmethod
    def tell(state, rng, points, values, violations):
        state.centre = points[np.lexsort((values, violations))[0]]
        state.step *= 0.95


class LeavesTheBox(Climber):
    @staticmethod
    def ask(state, rng):
        return state.centre + rng.normal(size=(8, len(state.centre)))


class UsesGlobalNumbers(Climber):
    @staticmethod
    def ask(state, rng):
        return np.random.uniform(state.lower, state.upper, (8, len(state.lower)))  # noqa: NPY002


@njit
def hidden_draw():
    return np.random.random()  # noqa: NPY002


class UsesNumbasGlobalNumbers(Climber):
    @staticmethod
    def ask(state, rng):
        return [state.lower + hidden_draw() * (state.upper - state.lower)]


@dataclass(frozen=True)
class KeepsState(Climber):
    runs: list = field(default_factory=list)

    def init(self, task, rng):
        self.runs.append(1)
        rng.random(len(self.runs))
        return super().init(task, rng)


class KeepsStateOnItself(Climber):
    def init(self, task, rng):
        type(self).asked = 0
        return super().init(task, rng)

    def ask(self, state, rng):
        type(self).asked += 1
        return [state.lower + (state.upper - state.lower) / self.asked]


class ReturnsItsState(Climber):
    @staticmethod
    def tell(state, rng, points, values, violations):
        return State(lower=state.lower, upper=state.upper, centre=points[0], step=1)


class HalfCompiled(Climber):
    """Sound: it replaces the array that ask returned, keeps a growing archive, and has a float32."""

    def init(self, task, rng):
        points = rng.uniform(task.lower, task.upper, (6, task.dimension))
        return State(points=points, archive=np.zeros(0), share=np.float32(0.3))

    ask = staticmethod(njit(lambda state, rng: state.points))

    @staticmethod
    def tell(state, rng, points, values, violations):
        state.points, state.archive = None, np.append(state.archive, values)[-100:]
        ahead = lcaopt.better(values, violations, values[::-1], violations[::-1])
        state.share *= np.float32(0.99)
        state.points = points + state.share * ~ahead[:, None] * (points[::-1] - points)


class DividesByTheWidth(Climber):
    def init(self, task, rng):
        state = super().init(task, rng)
        state.step = 1 / float((task.upper - task.lower).min())
        return state


@pytest.mark.slow
@pytest.mark.parametrize("name", [Climber, HalfCompiled])
def test_sound_optimizers_pass_the_checks(name):
    assert check_optimizer(name) is None


@pytest.mark.parametrize(
    ("broken", "message"),
    [
        (LeavesTheBox, "outside the box"),
        (UsesGlobalNumbers, "used NumPy's or Python's global random numbers"),
        (UsesNumbasGlobalNumbers, "two runs with one seed differ"),
        (KeepsState, "keeps state between runs"),
        (KeepsStateOnItself, "they share state"),
        (ReturnsItsState, "must change the State"),
        (DividesByTheWidth, "fixed variables .* But ZeroDivisionError"),
    ],
)
def test_broken_optimizers_fail_them(broken, message):
    with pytest.raises(AssertionError, match=message):
        check_optimizer(broken(), quick=True)


def test_points_outside_the_box_are_one_failure():
    with pytest.raises(AssertionError, match="fails 1 of the checks"):
        check_optimizer(LeavesTheBox(), quick=True)
