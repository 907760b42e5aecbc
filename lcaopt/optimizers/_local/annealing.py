"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983), with the moves of `neighbours.py`.

The temperature needs no setting. It is steered so that the share of uphill moves that are accepted follows a schedule.
That share is lower where many moves change nothing. At the end it only descends, from the best point.
A constraint is a penalty, whose weight is steered so that the search stays near the edge of the feasible region.
"""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._model.ranking import better
from lcaopt._support.checks import number, whole
from lcaopt._support.constants import UNLIMITED
from lcaopt._support.values import Floats
from lcaopt.optimizers._local import neighbours
from lcaopt.optimizers._shared import genomes
from lcaopt.optimizers._shared.move_shares import OWN, draw_move, has_choice, reward_move, share_fields
from lcaopt.optimizers._shared.population import copy_row, scatter

_MOST_CYCLES = 8
_STEERING_GAIN = 1e-4
_PENALTY_GAIN = 0.002
_FEASIBLE_SHARE = 0.02  # of the time; the best points lie on the edge, and short cuts between them lie outside


@dataclass(frozen=True)
class Annealing:
    """Simulated annealing: one point that moves, and accepts a worse neighbour less and less often.

    It plans for its budget.

    Attributes:
        first_acceptance: The share of uphill moves that are accepted at the start.
        last_acceptance: The same at the end.
        batch_size: The number of neighbours tried at a time, of which the best counts. More than 1 suits workers.
    """

    first_acceptance: float = 0.06
    last_acceptance: float = 0.005
    batch_size: int = 1

    ranges: ClassVar[dict[str, Any]] = {"first_acceptance": (0.01, 0.5), "last_acceptance": (0.0005, 0.05)}
    _takes_moves: ClassVar[bool] = True

    def __post_init__(self) -> None:
        number("first_acceptance", self.first_acceptance, above=0, below=1)
        number("last_acceptance", self.last_acceptance, above=0, below=1)
        whole("batch_size", self.batch_size, at_least=1)

    def init(self, task: Task, rng: Generator) -> State:
        """The State of a new run, with moves that suit the kinds of variable."""
        size = int(self.batch_size)
        moves = neighbours.neighbourhood(task, size, self._own_moves(task))
        return State(
            moves=moves,
            **share_fields(task, size, self._own_moves(task)),
            is_modified=task._is_modified,
            warms_schedules=False,
            is_placed=False,  # whether a portfolio has put the first point into `points`
            lower=task.lower,
            upper=task.upper,
            first_acceptance=float(self.first_acceptance),
            last_acceptance=float(self.last_acceptance),
            starts=max(1, task.starts),  # points still to be evaluated before the first move
            nfe=0,
            cycle_start=0,
            cycle_length=cycle_length(task, moves),
            growth=1 if task.max_evals < UNLIMITED else 2,
            quench=0.99 - 0.3 * float(np.mean(task.kinds == "real")),  # after this share of a cycle, it only descends
            is_quenching=False,
            genes=np.zeros((2, task.dimension)),  # the current point, and the best
            value=math.inf,
            violation=math.inf,
            best_value=math.inf,
            best_violation=math.inf,
            temperature=0.0,
            penalty=0.0,
            penalty_gain=_PENALTY_GAIN,  # with which it rises
            is_noisy=bool(task.noisy),
            checks=0,  # fresh evaluations of the current point, of which `value` is the mean
            unchecked=0,  # steps since the last
            uphill=0,  # moves that have steered the temperature
            neighbours=np.zeros((size, task.dimension)),
            points=np.zeros((size, task.dimension)),
        )

    def _own_moves(self, task: Task) -> list[int]:
        return [OWN, neighbours.REPLACING] if task.selections else [OWN]

    @staticmethod
    @compiled
    def ask(state: State, rng: Generator) -> Floats:
        """Neighbours of the current point. Under noise it is sometimes that point again."""
        state.wanted_moves[:] = OWN
        if state.is_placed:
            state.is_placed = False
            return state.points
        if state.starts > 0:
            return scatter(state.points, state.lower, state.upper, rng)
        if is_checking(state):
            repeat_current(state)
        else:
            propose(state, rng)
        return state.points

    @staticmethod
    @compiled
    def tell(state: State, rng: Generator, points: Floats, values: Floats, violations: Floats) -> None:
        """Accept or reject the best neighbour, and follow the cooling schedule."""
        if state.starts > 0:
            keep_best_start(state, points, values, violations)
        elif is_checking(state):
            check_current(state, values, violations)
        else:
            for i in range(len(points) if state.is_modified else 0):
                genomes.read(state.moves.genome, points[i], state.neighbours[i])
            step(state, rng, values, violations)
        state.nfe += len(points)
        follow_schedule(state)


def count_moves(task: Task, moves: State) -> int:
    """Roughly, how many neighbours a point has."""
    replacements = int(task.upper[moves.selected].sum())
    return replacements + len(moves.orders) ** 2 + len(moves.choices) ** 2 + 30 * len(moves.numbers) + 1


def cycle_length(task: Task, moves: State) -> int:
    """A budget that is long for the number of moves is split, since several short searches then beat a long one."""
    enough = math.ceil(5 * count_moves(task, moves) ** 1.3)
    if task.max_evals == UNLIMITED:
        return enough
    return math.ceil(task.max_evals / min(max(1, task.max_evals // enough), _MOST_CYCLES))


@inlined
def propose(state: State, rng: Generator) -> None:
    for i in range(len(state.points)):
        copy_row(state.genes, 0, state.neighbours, i)
        neighbours.move(state.moves, rng, i, state.neighbours[i], state.temperature, draw_move(state, rng, i))
        genomes.express(state.moves.genome, state.neighbours[i], state.points[i])


@inlined
def is_checking(state: State) -> bool:
    """Under noise a point is often accepted for its luck, and its neighbours could then not match it."""
    return state.is_noisy and state.unchecked >= state.checks  # type: ignore[no-any-return]


@inlined
def repeat_current(state: State) -> None:
    for i in range(len(state.points)):
        genomes.express(state.moves.genome, state.genes[0], state.points[i])


@inlined
def check_current(state: State, values: Floats, violations: Floats) -> None:
    for i in range(len(values)):
        if violations[i] < math.inf:
            state.checks += 1
            is_first = state.checks == 1 or not math.isfinite(state.value)
            state.value = values[i] if is_first else state.value + (values[i] - state.value) / state.checks
            state.violation = violations[i]
    state.checks = max(1, state.checks)
    state.unchecked = 0


@inlined
def keep_best_start(state: State, points: Floats, values: Floats, violations: Floats) -> None:
    for i in range(len(points)):
        if not better(state.value, state.violation, values[i], violations[i]):
            genomes.read(state.moves.genome, points[i], state.neighbours[i])
            keep_if_best(state, i, values[i], violations[i])
            go_to(state, i, values[i], violations[i])
    state.starts -= len(points)


@inlined
def go_to(state: State, i: int, value: float, violation: float) -> None:
    copy_row(state.neighbours, i, state.genes, 0)
    state.value = value
    state.violation = violation
    state.checks = 0


@inlined
def keep_if_best(state: State, i: int, value: float, violation: float) -> None:
    if not better(state.best_value, state.best_violation, value, violation):
        copy_row(state.neighbours, i, state.genes, 1)
        state.best_value = value
        state.best_violation = violation


@inlined
def step(state: State, rng: Generator, values: Floats, violations: Floats) -> None:
    """Metropolis's rule: accept a rise with the chance exp(-rise / temperature)."""
    best = 0
    least = math.inf
    state.unchecked += 1
    for i in range(len(values)):
        keep_if_best(state, i, values[i], violations[i])
        rise = rise_to(state, values[i], violations[i])
        if has_choice(state) and abs(rise) < 1e-13 * abs(state.value):  # as from a sum in another order
            rise = 0.0
        chance = 1.0 if rise <= 0 else acceptance(state, rise)
        if has_choice(state) and math.isfinite(rise):
            reward_move(state, i, chance * abs(rise))
        neighbours.learn(state.moves, i, rise, values[i] - state.value, chance)
        if 0 < rise < math.inf and neighbours.is_jump(state.moves, i):
            steer_temperature(state, rise, chance)
        if rise < least:
            best = i
            least = rise
    if least <= 0 or rng.random() < acceptance(state, least):
        go_to(state, best, values[best], violations[best])
    steer_penalty(state)


@inlined
def steer_penalty(state: State) -> None:
    gain = state.penalty_gain
    if state.best_violation > 0:  # nothing feasible is known yet
        state.penalty = min(1e100, state.penalty * (1 + 2 * gain))
    elif state.violation > 0:
        state.penalty = min(1e100, state.penalty * (1 + gain * _FEASIBLE_SHARE))
    else:
        state.penalty *= 1 - _PENALTY_GAIN * (1 - _FEASIBLE_SHARE)


@inlined
def rise_to(state: State, value: float, violation: float) -> float:
    """How much worse a point is than the current one, with its penalty. Infinities are only compared."""
    rise = value - state.value
    breach = violation - state.violation
    if not (math.isfinite(rise) and math.isfinite(breach)) or (state.is_quenching and breach != 0):
        if better(state.value, state.violation, value, violation):
            return math.inf
        return -math.inf if better(value, violation, state.value, state.violation) else 0.0
    if state.penalty < 1e-100 and breach != 0:
        state.penalty = abs(rise / breach) if rise != 0 else 1.0
    return rise + state.penalty * breach


@inlined
def acceptance(state: State, rise: float) -> float:
    return math.exp(-rise / state.temperature) if rise < 30 * state.temperature and not state.is_quenching else 0.0


@inlined
def steer_temperature(state: State, rise: float, chance: float) -> None:
    """Warm up by a little with each uphill move, and cool down in proportion to its chance."""
    if state.is_quenching:
        return
    share = (state.nfe - state.cycle_start) / state.cycle_length
    wanted = state.first_acceptance * (state.last_acceptance / state.first_acceptance) ** share
    if neighbours.has_plateaus(state.moves):  # it can cross those at a lower temperature
        wanted /= 3.5 if state.warms_schedules and neighbours.is_like_a_schedule(state.moves) else 8
    state.uphill += 1
    if state.temperature < 1e-300:
        state.temperature = rise / -math.log(wanted)
    gain = max(_STEERING_GAIN, 1 / (state.uphill + 100))
    state.temperature *= math.exp(max(-0.3, gain * (1 - chance / wanted)))


@inlined
def follow_schedule(state: State) -> None:
    """Each cycle starts afresh at a random point. In a run without a budget, each is twice as long as the last."""
    spent = state.nfe - state.cycle_start
    if spent >= state.cycle_length:
        state.cycle_start = state.nfe
        state.cycle_length *= state.growth
        state.starts = max(1, state.starts)  # the user's starting points may last longer than a cycle
        state.value = state.violation = state.best_value = state.best_violation = math.inf
        state.temperature = 0.0
        state.is_quenching = False
        state.uphill = 0
        neighbours.reset_steps(state.moves)
    elif spent >= state.quench * state.cycle_length and not state.is_quenching:
        state.is_quenching = True
        if state.is_noisy:
            return
        copy_row(state.genes, 1, state.genes, 0)
        state.value = state.best_value
        state.violation = state.best_violation
