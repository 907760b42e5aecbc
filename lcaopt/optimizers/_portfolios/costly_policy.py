"""How `auto` spends a budget that is small for the number of variables.

Bayesian optimisation comes first. If evaluations are left after its turn, SQP makes one search from the best point,
since it reaches the last digits more surely. If the budget allows, SQP takes over as soon as an equality shows.
The rest of a small budget goes back to Bayesian optimisation, and that of a larger one to the usual components.
"""

import numpy as np
from numpy.random import Generator

from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._model.portfolio import open_phase, task_from
from lcaopt._space.space import Mask
from lcaopt._support.constants import UNLIMITED
from lcaopt.optimizers._bayesian.bayes import Bayes
from lcaopt.optimizers._portfolios import phases

_MOST_VARIABLES = 20
_FIRST_TURN = 100  # evaluations
_BOTH_TURNS = 200  # of Bayesian optimisation, if the budget is too small for the usual components to do much
_SMALL_BUDGET = 500


def can_take(task: Task) -> bool:
    """Whether Bayesian optimisation can take the task, with no need of the user's moves or of a larger box."""
    is_too_discrete = phases.is_combinatorial(task) and task.dimension > _MOST_VARIABLES
    return not (task._moves or task._reach is not None or Bayes._refusal(task) or is_too_discrete)


def suits(task: Task) -> bool:
    """The limit of the budget is where the usual components alone do about as well."""
    is_free = task.lower < task.upper
    n = int(is_free.sum())
    is_whole = is_free & (task.kinds != "real")
    if not (0 < n <= _MOST_VARIABLES and can_take(task)) or _suits_lns(task, is_whole):
        return False
    if task.noisy or phases.is_combinatorial(task):
        return 8 <= task.max_evals <= min(300, 100 * n)
    if task.starts and not is_whole.any() and task.objectives == 1 and task.max_evals > max(100, 30 * n):
        return False  # SQP has time to follow the user's start
    return 8 <= task.max_evals < min(400 * n, 2_000) * (2 if is_whole.any() else 1)


def _suits_lns(task: Task, is_whole: Mask) -> bool:
    """Rounding seldom meets linear constraints on many whole variables."""
    if task.linear is None or not task.linear.matrix[:, np.flatnonzero(is_whole)].nnz:
        return False
    return bool(phases.is_combinatorial(task) or is_whole.sum() > 6)


def needs_band(task: Task) -> bool:
    """Whether an equality is left to Bayesian optimisation, which cannot meet it as closely as SQP does."""
    has_whole = ((task.lower < task.upper) & (task.kinds != "real")).any()
    return suits(task) and task.max_evals <= (_SMALL_BUDGET if has_whole else _FIRST_TURN)


def choose(state: State, rng: Generator, has_sqp: bool) -> bool:
    """Start the next phase, unless it is the turn of the usual components."""
    n = len(state.lower)
    left = state.round_left
    has_sqp = has_sqp and state.objectives == 1
    is_small = state.round_length <= _SMALL_BUDGET or state.objectives > 1
    share = left if state.noisy else (_BOTH_TURNS if is_small else _FIRST_TURN) - state.spent.get("bayes", 0)
    if "bayes" not in state.spent:
        has_room_for_sqp = has_sqp and left >= _FIRST_TURN + 5 * (n + 2)
        _bayes(state, rng, _FIRST_TURN if has_room_for_sqp else share).gives_way = has_sqp and not needs_band(
            task_from(state)
        )
    elif state.name == "bayes" and has_sqp and "sqp" not in state.spent:
        if state.bayes.is_over[0]:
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
