"""The League Championship Algorithm, as Husseinzadeh Kashan published it (2009, 2014)."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.rng import fill_with_singles
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._model.ranking import better
from lcaopt._support.checks import InputError, choice, number, whole
from lcaopt._support.values import Floats
from lcaopt.optimizers._league.round_robin import opponent
from lcaopt.optimizers._shared.population import clip, copy_rows, keep_improvements, population, scatter

Unsigned = NDArray[np.uint32]


@dataclass(frozen=True)
class LCA:
    """The League Championship Algorithm.

    Teams play a match a week, and then move away from teams that lost and toward teams that won.

    Attributes:
        league_size: The number of teams (L), even and at least 4.
        retreat: The size of a step away from a loser (psi1).
        approach: The size of a step toward a winner (psi2).
        pc: Below 1. The higher, the fewer variables change in a week; 0 makes every number equally likely.
        min_changes: The fewest variables that change (q0). With fewer variables than this, all do.
        variant: Steps are measured between the teams' "best" formations, or their most "recent" ones.

    Example:
        >>> import lcaopt
        >>> league = lcaopt.LCA(league_size=10)
        >>> lcaopt.minimize(lambda x: sum((x - 1) ** 2), [(-5, 5)] * 2, league, max_evals=2000, seed=1).x.round(2)
        array([1., 1.])
    """

    league_size: int = 30
    retreat: float = 0.2
    approach: float = 1.0
    pc: float = 0.3
    min_changes: int = 1
    variant: str = "best"

    ranges: ClassVar[dict[str, Any]] = {
        "league_size": range(10, 101, 2),
        "retreat": (0.1, 2.0),
        "approach": (0.1, 2.0),
        "pc": (-1.0, 0.95),
        "variant": ["best", "recent"],
    }

    def __post_init__(self) -> None:
        size = whole("league_size", self.league_size)
        if size < 4 or size % 2:
            advice = "4" if size < 4 else f"{size - 1} or {size + 1}"
            raise InputError(f"league_size must be an even number of at least 4, got {size}; try {advice}")
        number("retreat", self.retreat, at_least=0)
        number("approach", self.approach, at_least=0)
        number("pc", self.pc, below=1)
        whole("min_changes", self.min_changes, at_least=1)
        choice("variant", self.variant, ("best", "recent"))

    def init(self, task: Task, rng: Generator) -> State:
        """The State of a new run, before the first week."""
        size = int(self.league_size)
        recent = self.variant == "recent"
        return State(
            **population(task, size),
            pull=np.array([-self.retreat, self.approach], float),  # of a team that lost, and of one that won
            change_table=change_table(self.pc, int(self.min_changes), task.dimension),
            use_recent=recent,
            recent=np.zeros((size if recent else 0, task.dimension)),
            won=np.zeros(size, np.uint8),
            played=np.zeros(size, np.uint32),  # unsigned indices need no test for a minus sign
            scouted=np.zeros(size, np.uint32),
            variables=np.arange(task.dimension, dtype=np.uint32),
            first_change=np.zeros(size + 1, np.int64),
            draws=np.zeros((size * task.dimension, 3), np.float32),
        )

    @staticmethod
    @compiled
    def ask(state: State, rng: Generator) -> Floats:
        """Each team's formation for this week, or at first random ones."""
        if state.iteration == 0:
            return scatter(state.points, state.lower, state.upper, rng)
        plan_week(state, rng)
        change_formations(state, rng)
        return state.points

    @staticmethod
    @compiled
    def tell(state: State, rng: Generator, points: Floats, values: Floats, violations: Floats) -> None:
        """Keep each team's best formation, and play the week's matches."""
        size = len(points)
        week = state.iteration % (size - 1)
        keep_improvements(state, points, values, violations)
        ideal = state.best_values[state.leader], state.best_violations[state.leader]
        if state.use_recent:
            copy_rows(points, state.recent)
        for team in range(size):
            rival = state.played[team] = opponent(team, week, size)
            if team < rival:
                chance = match_odds((values[team], violations[team]), (values[rival], violations[rival]), ideal)
                state.won[team] = rng.random() < chance
                state.won[rival] = not state.won[team]


CASE_STUDY = LCA(league_size=50, retreat=1.5, approach=0.2, pc=0.9, variant="recent")


@inlined
def win_probability(own: float, rival: float, ideal: float) -> float:
    """Chance of winning a match: the nearer a team is to the ideal value, the likelier."""
    own_gap = own / 4 - ideal / 4  # quarters cannot overflow
    rival_gap = rival / 4 - ideal / 4
    total = own_gap + rival_gap
    if 0 < total < math.inf:
        return rival_gap / total
    if own == rival or (math.isfinite(own) and math.isfinite(rival)):
        return 0.5
    return 1.0 if own < rival else 0.0


@inlined
def match_odds(own: tuple[float, float], rival: tuple[float, float], ideal: tuple[float, float]) -> float:
    """Chance of winning, from (value, violation) pairs: feasible beats infeasible, and like plays like."""
    if own[1] == 0 and rival[1] == 0:
        return win_probability(own[0], rival[0], ideal[0])
    if own[1] > 0 and rival[1] > 0:
        return win_probability(own[1], rival[1], ideal[1])
    return 1.0 if better(*own, *rival) else 0.0


def change_table(pc: float, min_changes: int, dimension: int) -> tuple[Floats, Unsigned]:
    """For each q the chance that at most q variables change, a geometric law on `min_changes..dimension`.

    With it comes a guide: the least q that a draw in each of 256 equal intervals can give.
    """
    fewest = min(min_changes, dimension)
    logarithms = math.log1p(-pc) * np.arange(dimension - fewest + 1)
    odds = np.zeros(dimension + 1)
    odds[fewest:] = np.cumsum(np.exp(logarithms - logarithms.max()))
    odds /= odds[-1]
    return odds, odds.searchsorted(np.arange(256) / 256, side="right").astype(np.uint32)


@inlined
def number_of_changes(table: tuple[Floats, Unsigned], draw: float) -> int:
    odds, guide = table
    count = int(guide[np.uint32(draw * guide.size)])
    while odds[count] <= draw:
        count += 1
    return count


@inlined
def plan_week(state: State, rng: Generator) -> None:
    """For each team: whom its next opponent has just played, and how many of its variables will change."""
    size = len(state.points)
    first_change = state.first_change
    next_week = state.iteration % (size - 1)
    for team in range(size):
        state.scouted[team] = state.played[opponent(team, next_week, size)]
        first_change[team + 1] = first_change[team] + number_of_changes(state.change_table, rng.random())


@compiled
def change_formations(state: State, rng: Generator) -> None:
    """Change a few variables of each team's best formation.

    Each step below is one loop over the changes of all teams. A loop for each team would end at a random count, which
    the processor cannot predict. And in one loop for all steps, it would wait for each step of the shuffle.
    """
    count = state.first_change[-1]
    draws = state.draws[:count]
    fill_with_singles(rng, draws)
    teams = np.zeros(count, np.uint32)
    variables = np.empty(count, np.uint32)
    choose_variables(state, draws, teams, variables)
    copy_rows(state.best, state.points)
    take_steps(state, state.recent if state.use_recent else state.best, draws, teams, variables)


@inlined
def choose_variables(state: State, draws: Floats, teams: Unsigned, variables: Unsigned) -> None:
    """Write the team and the variable of each change. A team's variables come from the first steps of a shuffle."""
    order = state.variables
    first_change = state.first_change
    for team in range(len(state.points)):  # every team has a change
        teams[np.uint64(first_change[team])] = team
    latest = np.uint32(0)
    for change in range(len(teams)):
        latest = max(latest, teams[change])
        teams[change] = latest
        taken = change - first_change[latest]
        variables[change] = taken + int(draws[change, 0] * (order.size - taken))  # so far, a place in the order
    for change in range(len(teams)):
        front = np.uint32(change - first_change[teams[change]])
        place = variables[change]
        d = order[place]
        order[place] = order[front]
        order[front] = d
        variables[change] = d


@compiled
def take_steps(state: State, formations: Floats, draws: Floats, teams: Unsigned, variables: Unsigned) -> None:
    """Move the chosen variables, guided by two other teams.

    The team has just met `played`, and its next opponent has just met `scouted`. It retreats from each of the two
    that lost, and approaches each that won: the four strategies S/T, S/O, W/T and W/O.
    """
    points = state.points
    pull = np.empty(len(points))
    for team in range(len(points)):
        pull[team] = state.pull[state.won[team]]
    for change in range(len(teams)):
        team = teams[change]
        d = variables[change]
        own = formations[team, d]
        played = state.played[team]
        scouted = state.scouted[team]
        step = draws[change, 1] * pull[scouted] * (formations[scouted, d] - own)
        step += draws[change, 2] * pull[played] * (formations[played, d] - own)
        points[team, d] = clip(points[team, d] + step, state.lower[d], state.upper[d])
