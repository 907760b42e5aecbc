"""The kernels of a subclass of `LCA` that replaces some of its operators.

They make the same draws as the published kernels, in the same order, but call an operator at each point where one may
differ. That takes more time, and so `LCA` itself has kernels without them.
"""

from typing import Any

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import compiled
from lcaopt._jit.rng import fill_with_singles
from lcaopt._jit.state import State
from lcaopt._model.ranking import Indices
from lcaopt._support.checks import InputError
from lcaopt._support.values import Floats
from lcaopt.optimizers._league.lca_operators import choose_variables, match_odds, number_of_changes, step_of
from lcaopt.optimizers._league.round_robin import opponent
from lcaopt.optimizers._shared.population import clip, copy_rows, keep_improvements, scatter
from lcaopt.optimizers._shared.variants import Operators


@compiled
def _same_opponents(state: State, rng: Generator, opponents: Indices) -> Indices:
    return opponents


@compiled
def _same_chance(state: State, rng: Generator, team: int, rival: int, chance: float) -> float:
    return chance


@compiled
def _same_variables(state: State, rng: Generator, team: int, variables: Indices) -> Indices:
    return variables


@compiled
def _same_step(state: State, rng: Generator, team: int, d: int, step: float) -> float:
    return step


UNCHANGED = {"schedule": _same_opponents, "match": _same_chance, "choose": _same_variables, "step": _same_step}


def fields(size: int) -> dict[str, Any]:
    return {"opponents": np.zeros(size, np.int64), "values": np.zeros(size), "violations": np.zeros(size)}


def kernels(schedule: Any, match: Any, choose: Any, step: Any) -> Operators:
    def ask(state: State, rng: Generator) -> Floats:
        """Each team's formation for this week, or at first random ones."""
        _keep_pairs(state, schedule(state, rng, _round_robin(state)))
        if state.iteration == 0:
            return scatter(state.points, state.lower, state.upper, rng)
        draws, variables = _plan_week(state, rng)
        formations = state.recent if state.use_recent else state.best
        copy_rows(state.best, state.points)
        for team in range(len(state.points)):
            first, stop = state.first_change[team], state.first_change[team + 1]
            for k, d in enumerate(_as_numbers(choose(state, rng, team, variables[first:stop]))):
                if not 0 <= d < state.lower.size:
                    raise InputError("choose must return the numbers of some variables, counted from 0")
                if first + k < stop:
                    weights = draws[first + k, 1], draws[first + k, 2]
                else:
                    weights = np.float32(rng.random()), np.float32(rng.random())
                moved = state.best[team, d] + step(state, rng, team, d, step_of(state, formations, weights, team, d))
                state.points[team, d] = clip(moved, state.lower[d], state.upper[d])
        return state.points

    def tell(state: State, rng: Generator, points: Floats, values: Floats, violations: Floats) -> None:
        """Keep each team's best formation, and play the week's matches."""
        keep_improvements(state, points, values, violations)
        ideal = state.best_values[state.leader], state.best_violations[state.leader]
        if state.use_recent:
            copy_rows(points, state.recent)
        for team in range(len(points)):
            state.values[team] = values[team]
            state.violations[team] = violations[team]
        for team in range(len(points)):
            rival = state.played[team] = state.opponents[team]
            if team < rival:
                chance = match_odds((values[team], violations[team]), (values[rival], violations[rival]), ideal)
                chance = match(state, rng, team, rival, chance)
                state.won[team] = rng.random() < chance
                state.won[rival] = not state.won[team]

    return {"ask": ask, "tell": tell}


@compiled
def _as_numbers(chosen: Any) -> Indices:
    """From the numbers of some variables, or from True or False for each."""
    entries = np.asarray(chosen)
    is_mask = isinstance(entries.dtype.type(0), bool)
    return np.flatnonzero(entries) if is_mask else entries.astype(np.int64)


@compiled
def _round_robin(state: State) -> Indices:
    size = len(state.points)
    opponents = np.empty(size, np.int64)
    for team in range(size):
        opponents[team] = opponent(team, state.iteration % (size - 1), size)
    return opponents


@compiled
def _keep_pairs(state: State, opponents: Indices) -> None:
    size = len(state.points)
    for team in range(size):
        rival = opponents[team] if len(opponents) == size else -1
        if not (0 <= rival < size and rival != team and opponents[rival] == team):
            raise InputError("schedule must return each team's opponent, so that the teams form pairs")
        state.opponents[team] = rival


@compiled
def _plan_week(state: State, rng: Generator) -> tuple[Any, Indices]:
    """The draws and the variable of each change that the published operators would make."""
    first_change = state.first_change
    for team in range(len(state.points)):
        state.scouted[team] = state.played[state.opponents[team]]
        first_change[team + 1] = first_change[team] + number_of_changes(state.change_table, rng.random())
    draws = state.draws[: first_change[-1]]
    fill_with_singles(rng, draws)
    variables = np.empty(len(draws), np.uint32)
    choose_variables(state, draws, np.zeros(len(draws), np.uint32), variables)
    return draws, variables.astype(np.int64)
