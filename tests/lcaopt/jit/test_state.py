import pickle

import numpy as np
import pytest
from numba import TypingError, njit

from lcaopt import State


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


def test_it_can_change_one_in_place():
    @njit
    def double(state):
        state.row *= 2

    double(state := State(row=np.ones(2)))
    assert state.row.tolist() == [2, 2]


def test_a_state_in_a_state_is_shared_too_and_may_move():
    @njit
    def step(state):
        state.part.count += 1
        return state.part.row[0] * state.part.count

    state = State(part=State(count=0, row=np.array([2.0])))
    assert (step(state), state.part.count) == (2, 1)
    state.part.row = np.array([5])
    assert (step(state), state.part.count) == (10, 2)
