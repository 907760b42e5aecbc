"""The operators of the League Championship Algorithm: the match, the choice of variables, and the step."""

import math

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.rng import fill_with_singles
from lcaopt._jit.state import State
from lcaopt._model.ranking import better
from lcaopt._support.values import Floats
from lcaopt.optimizers._league.round_robin import opponent
from lcaopt.optimizers._shared.population import clip, copy_rows

Unsigned = NDArray[np.uint32]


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


@inlined
def step_of(state: State, formations: Floats, weights: tuple[float, float], team: int, d: int) -> float:
    """The same step for one variable of one team."""
    own = formations[team, d]
    played = state.played[team]
    scouted = state.scouted[team]
    step = weights[0] * state.pull[state.won[scouted]] * (formations[scouted, d] - own)
    return step + weights[1] * state.pull[state.won[played]] * (formations[played, d] - own)  # type: ignore[no-any-return]
