"""Choosing among an optimizer's own moves and the user's. Each gets a share by the square of what it has lately paid.

The user's moves have the numbers from 0, and the engine applies them; see `_engine/modifying.py`. An optimizer's own
have negative numbers.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import inlined
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task

OWN = -1

_EVEN_SHARE = 0.15  # of the draws, whatever the moves pay
_MEMORY = 1_000  # tries of one move


def share_fields(task: Task, batch_size: int, own: Sequence[int] = (OWN,)) -> dict[str, Any]:
    numbers = np.array([*own, *range(task._moves)], np.int64)
    shares = State(
        numbers=numbers,
        pay=np.zeros(len(numbers)),  # for one try, on average
        tries=np.zeros(len(numbers), np.int64),
        drawn=np.zeros(batch_size, np.int64),  # for each point of the batch, the place of its move in `numbers`
    )
    return {"shares": shares, "wanted_moves": np.full(batch_size, OWN, np.int64)}


@inlined
def has_choice(state: State) -> bool:
    return state.shares.numbers.size > 1  # type: ignore[no-any-return]


@inlined
def draw_move(state: State, rng: Generator, i: int) -> int:
    """The number of a move for point `i` of the batch."""
    shares = state.shares
    if not has_choice(state):
        return OWN
    most = 1e-300
    for pay in shares.pay:
        most = max(most, pay)
    total = 0.0
    for pay in shares.pay:
        total += (pay / most) ** 2
    draw = rng.random()
    place = 0
    for k in range(shares.numbers.size - 1):
        even = 1 / shares.numbers.size
        draw -= _EVEN_SHARE * even + (1 - _EVEN_SHARE) * ((shares.pay[k] / most) ** 2 / total if total > 0 else even)
        place += draw >= 0
    shares.drawn[i] = place
    state.wanted_moves[i] = shares.numbers[place]
    return shares.numbers[place]  # type: ignore[no-any-return]


@inlined
def reward_move(state: State, i: int, pay: float) -> None:
    shares = state.shares
    place = shares.drawn[i]
    shares.tries[place] += 1
    shares.pay[place] += (min(pay, 1e300) - shares.pay[place]) / min(shares.tries[place], _MEMORY)
