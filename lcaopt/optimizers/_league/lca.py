"""The League Championship Algorithm, as Husseinzadeh Kashan published it (2009, 2014)."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import compiled
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._support.checks import InputError, choice, number, whole
from lcaopt._support.values import Floats
from lcaopt.optimizers._league import lca_variants
from lcaopt.optimizers._league.lca_operators import change_formations, change_table, match_odds, plan_week
from lcaopt.optimizers._league.round_robin import opponent
from lcaopt.optimizers._shared import variants
from lcaopt.optimizers._shared.population import copy_rows, keep_improvements, population, scatter


@dataclass(frozen=True)
class LCA:
    """The League Championship Algorithm.

    Teams play a match a week, and then move away from teams that lost and toward teams that won.

    A subclass may replace any of four operators by a static method, which is compiled. Each gets the published result
    as its last argument, and returns the one to use: `schedule(state, rng, opponents)`,
    `match(state, rng, team, rival, chance)`, `choose(state, rng, team, variables)` and
    `step(state, rng, team, d, step)`. The subclass's parameters are in the state.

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

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        variants.install(cls, LCA, lca_variants.UNCHANGED, lca_variants.kernels)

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
        state = State(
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
        return variants.with_variants_fields(state, self, LCA, task, **lca_variants.fields(size))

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
