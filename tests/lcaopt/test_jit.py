import pickle

import numpy as np
import pytest
from numba import TypingError, njit
from scipy import stats

from lcaopt import State
from lcaopt._jit.rng import Rng


@njit
def advance(state):
    state.week += 1
    state.level *= 0.5
    state.open = not state.open
    state.table[1, 0] = state.week + state.pair[1]


def test_python_and_compiled_code_see_each_others_changes():
    state = State(week=1, level=3.0, open=True, table=np.zeros((2, 2)), pair=(0.5, 10), note="unseen")
    advance(state)
    assert (state.week, state.level, state.open, state.table[1, 0]) == (2, 1.5, False, 12)
    state.table = np.zeros((5, 6)).T
    advance(state := pickle.loads(pickle.dumps(state)))
    assert (state.week, state.level, state.open, state.table[1, 0], state.note) == (3, 0.75, True, 13, "unseen")


def test_states_that_differ_only_in_kind_do_not_share_code():
    half = njit(lambda state: state.value / 2)
    assert [half(State(value=value)) for value in (3, 3.0, True)] == [1.5, 1.5, 0.5]


def test_compiled_code_cannot_replace_an_array():
    @njit
    def replace(state):
        state.row = np.ones(3)

    with pytest.raises(TypingError, match=r"state.row\[:\] ="):
        replace(State(row=np.zeros(3)))


def test_compiled_draws_continue_numpys_stream():
    draw = njit(lambda rng: (rng.random(), rng.random((2, 2)), rng.random(out=np.empty(3)), rng.uniform(2.0, 4.0)))
    rng, reference = Rng(7), np.random.Generator(np.random.SFC64(7))
    np.testing.assert_equal(draw(rng), draw.py_func(reference))
    assert rng.random() == reference.random()


def test_compiled_distributions():
    @njit
    def draw(rng):
        one_by_one = np.array([rng.normal(3.0, 2.0) for _ in range(20_000)])
        return one_by_one, rng.normal(np.full(20_000, 3.0), 2.0), rng.integers(2, 7, 20_000), rng.integers(1)

    one_by_one, together, integers, zero = draw(Rng(1))
    assert min(stats.kstest(sample, stats.norm(3, 2).cdf).pvalue for sample in (one_by_one, together)) > 0.001
    assert stats.chisquare(np.bincount(integers - 2)).pvalue > 0.001
    assert (integers.max(), zero) == (6, 0)


def test_a_state_in_a_state_is_shared_too_and_may_move():
    @njit
    def step(state):
        state.part.count += 1
        return state.part.row[0] * state.part.count

    state = State(part=State(count=0, row=np.array([2.0])))
    assert (step(state), state.part.count) == (2, 1)
    state.part.row = np.array([5])
    assert (step(state), state.part.count) == (10, 2)
