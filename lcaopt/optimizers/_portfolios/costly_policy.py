"""How `auto` spends a budget that is small for the number of variables.

Bayesian optimisation comes first. If evaluations are left after its turn, SQP makes one search from the best point,
since it reaches the last digits more surely. Only SQP can follow an equality, so it takes over as soon as one shows.
The rest of a small budget goes back to Bayesian optimisation, and that of a larger one to the usual components.
"""

import numpy as np
from numpy.random import Generator

from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._model.portfolio import open_phase
from lcaopt._support.constants import UNLIMITED
from lcaopt.optimizers._bayesian import observations
from lcaopt.optimizers._bayesian.bayes import Bayes
from lcaopt.optimizers._portfolios import phases

_MOST_VARIABLES = 20
_FIRST_TURN = 100  # evaluations
_BOTH_TURNS = 200  # of Bayesian optimisation, if the budget is too small for the usual components to do much
_SMALL_BUDGET = 500


def can_take(task: Task, is_combinatorial: bool) -> bool:
    """Whether Bayesian optimisation can take the task, and ignores nothing that another component would use."""
    is_whole = (task.lower < task.upper) & (task.kinds != "real")
    if task._moves or Bayes._refusal(task) or (is_combinatorial and task.dimension > _MOST_VARIABLES):
        return False
    if task.linear is None or not task.linear.matrix[:, np.flatnonzero(is_whole)].nnz:
        return True
    has_equalities = (task.linear.lower >= task.linear.upper - 1e-3).any()
    return not (has_equalities or is_combinatorial or is_whole.sum() > 10)


def suits(task: Task, state: State) -> bool:
    """The limit of the budget is where the usual components alone do about as well."""
    is_free = task.lower < task.upper
    n = int(is_free.sum())
    is_whole = is_free & (task.kinds != "real")
    if not (0 < n <= _MOST_VARIABLES and can_take(task, state.is_combinatorial)):
        return False
    if task.noisy or state.is_combinatorial:
        return 8 <= task.max_evals <= min(300, 100 * n)
    if task.starts and not is_whole.any() and task.objectives == 1 and task.max_evals > max(100, 30 * n):
        return False  # SQP has time to follow the user's start
    return 8 <= task.max_evals < min(400 * n, 2_000) * (2 if is_whole.any() else 1)


def choose(state: State, rng: Generator, has_sqp: bool) -> bool:
    """Start the next phase, unless it is the turn of the usual components."""
    n = len(state.lower)
    left = state.round_left
    has_sqp = has_sqp and state.objectives == 1
    is_small = state.round_length <= _SMALL_BUDGET or state.objectives > 1
    share = left if state.noisy else (_BOTH_TURNS if is_small else _FIRST_TURN) - state.spent.get("bayes", 0)
    if "bayes" not in state.spent:
        has_room_for_sqp = has_sqp and left >= _FIRST_TURN + 5 * (n + 2)
        _bayes(state, rng, _FIRST_TURN if has_room_for_sqp else share).gives_way = has_sqp
    elif state.name == "bayes" and has_sqp and "sqp" not in state.spent:
        if observations.show_an_equality(state.bayes.seen):
            state.suits_bayes = False
            phases.sqp(state, rng, max(100 * n, left // 4), from_best=True)
        else:
            phases.sqp(state, rng, 100 * n, searches=1, from_best=True)
    elif share > 0:
        _bayes(state, rng, share)
    else:
        return False
    return True


def stream(state: State, rng: Generator) -> None:
    """Leave the rest of the run to Bayesian optimisation, which can propose points while others are waiting."""
    if state.name != "bayes":
        if state.phase.nfe:
            phases.close_phase(state)
        _bayes(state, rng, 1)
    state.component.gives_way = False
    state.component.is_over[0] = False
    state.phase = open_phase(len(state.lower), UNLIMITED)


def keep_observations(state: State, earlier: State, rng: Generator) -> bool:
    """Whether a new plan, for a budget that was raised, goes on with Bayesian optimisation and all that it has seen."""
    if earlier.phase.length == UNLIMITED:
        stream(state, rng)
    return state.name == "bayes" and Bayes._keep_observations(state.component, earlier.component, rng)


def _bayes(state: State, rng: Generator, length: int) -> State:
    """It goes on with what it had learnt, and with the best point of the components since."""
    state.component = phases.start(state, rng, "bayes", length, batch_size=state.batch_size)
    if state.bayes is not None:
        state.component = state.bayes
        state.component.gives_way = False
        state.component.is_over[0] = False
        state.bayes = None
    if state.result is not None and state.objectives == 1 and state.result != state.results.get("bayes"):
        violation, value = np.array(state.result)[:, np.newaxis]
        Bayes.tell(state.component, rng, state.best[np.newaxis], value, violation, np.empty((1, 0)))
    return state.component  # type: ignore[no-any-return]
