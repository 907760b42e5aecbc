"""The adaptive league: seasons of a run of CMA-ES, followed by an adaptive differential evolution.

The differential evolution is near to L-SHADE, and departs from it in these ways:

- The difference in a mutation runs from the loser to the winner of a match, and there is no archive.
- F and CR are drawn around one pair of means, as in JADE, with no memory. The draw of CR is triangular, not normal.
- Successes are weighted by CR + 0.1 and not by their gain, so that only the order of the values matters.
- A mutant is clipped to the box.
"""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._model.ranking import alike, sort_indices
from lcaopt._support.checks import choice, number
from lcaopt._support.values import Floats
from lcaopt.optimizers._covariance import cma_search
from lcaopt.optimizers._differential import adaptive_de
from lcaopt.optimizers._league.adaptive_lca_v1 import from_version_1
from lcaopt.optimizers._league.round_robin import opponent
from lcaopt.optimizers._shared.draws import below, exact_cauchy
from lcaopt.optimizers._shared.population import clip, scatter

MECHANISMS = ("camp", "mirroring", "league", "matches", "contenders", "learning", "relegation", "seasons")

_MOST_POINTS = 500
_FIRST_SEASON = 2_000  # evaluations per variable
_FIRST_SIGMA = 0.2
_BREAK, _SAMPLING, _CMA, _DE = range(4)


@dataclass(frozen=True)
class AdaptiveLCA:
    """A league that sets its own size and steps from the budget and from what succeeds. It needs no tuning.

    Attributes:
        league_scale: Multiplies the first population of the differential evolution (N_init).
        camp_scale: Multiplies the population of CMA-ES (lambda).
        contenders: The share of the best members that the others move toward (p).
        learning_rate: How fast the means of F and CR follow recent successes (c).
        without: One mechanism to leave out, for an ablation; by default "nothing".
    """

    league_scale: float = 1.0
    camp_scale: float = 1.0
    contenders: float = 0.11
    learning_rate: float = 0.2
    without: str = "nothing"

    ranges: ClassVar[dict[str, Any]] = {
        "league_scale": (0.3, 3.0),
        "camp_scale": (0.3, 3.0),
        "contenders": (0.05, 0.5),
        "learning_rate": (0.02, 0.5),
    }

    state_version: ClassVar[int] = 2
    migrate: ClassVar[Any] = staticmethod(from_version_1)

    def __post_init__(self) -> None:
        number("league_scale", self.league_scale, above=0, at_most=100)
        number("camp_scale", self.camp_scale, above=0, at_most=100)
        number("contenders", self.contenders, above=0, at_most=1)
        number("learning_rate", self.learning_rate, at_least=0, at_most=1)
        choice("without", self.without, ("nothing", *MECHANISMS))

    def init(self, task: Task, rng: Generator) -> State:
        """The State of a new run, with one part for CMA-ES and one for the differential evolution."""
        n = task.dimension
        separable = n > 100 or (n > 1 and task.max_evals < 20 * n**2)  # too few evaluations to learn a whole matrix
        return State(
            cma=cma_search.cma_part(
                task, _MOST_POINTS, separable=separable, mirrored=self.without != "mirroring", simplified=True
            ),
            de=adaptive_de.de_part(task, _MOST_POINTS),
            use_cma=self.without != "camp",
            use_de=self.without != "league",
            use_matches=self.without != "matches",
            use_reduction=self.without != "relegation",
            use_seasons=self.without != "seasons",
            de_scale=float(self.league_scale),
            cma_scale=float(self.camp_scale),
            p=1.0 if self.without == "contenders" else float(self.contenders),
            c=0.0 if self.without == "learning" else float(self.learning_rate),
            mu_f=0.0,
            mu_cr=0.0,
            season=0,
            phase=_BREAK,
            left=task.max_evals,
            left_after_starts=task.max_evals - task.starts,
            left_at_first_week=0,
            left_at_end=0,  # of the season
            first_size=0,
            cma_size=0,
            week=0,
            coins=np.zeros(n),
            places=np.zeros(_MOST_POINTS),
            won=np.zeros(_MOST_POINTS, np.bool_),
        )

    @staticmethod
    @compiled
    def ask(state: State, rng: Generator) -> Floats:
        """Random points at the start of a season, then generations of CMA-ES, and then the league's trial points."""
        de = state.de
        if state.phase == _BREAK:
            plan_season(state)
        if state.phase == _SAMPLING:
            return scatter(de.trials[: de.size], de.lower, de.upper, rng)
        if state.phase == _CMA:
            cma_search.sample(state.cma, rng)
            return state.cma.points[: state.cma.size]
        play_matches(state, rng)
        make_trials(state, rng)
        return de.trials[: de.size]

    @staticmethod
    @compiled
    def tell(state: State, rng: Generator, points: Floats, values: Floats, violations: Floats) -> None:
        """Update the part that is at work, and decide whether the next one takes over."""
        de = state.de
        state.left -= len(points)
        if state.phase == _CMA:
            # Its result stays out of the population, which it would draw into the same valley.
            cma_search.update(state.cma, values, violations)
            if cma_is_over(state.cma, values, violations):
                state.phase = _DE if state.use_de and state.left > state.left_at_end else _BREAK
                state.left_at_first_week = state.left
            return
        if state.phase == _DE:
            adapt_means(state, values, violations)
        adaptive_de.select(de, points, values, violations)
        end_week(state)
        if state.phase == _DE:
            state.phase = _BREAK if state.use_seasons and season_is_over(state) else _DE
        elif state.left <= state.left_after_starts:  # the sampling goes on until all the user's points are evaluated
            state.phase = _CMA if state.use_cma else _DE
            state.left_at_first_week = state.left
            cma_search.start(state.cma, de.members[de.order[0]], _FIRST_SIGMA, state.cma_size)


@inlined
def plan_season(state: State) -> None:
    """Each season may be twice as long as the last, and a longer one has larger populations."""
    n = state.de.lower.size
    length = (_FIRST_SEASON * n) << min(state.season, 6)
    if state.left < 1.5 * length or not state.use_seasons:
        length = state.left
    state.phase = _SAMPLING
    state.season += 1
    state.left_at_end = state.left - length
    state.first_size = even(state.de_scale * 0.2 * math.sqrt(float(length) * min(n, 30)), 8)
    growth = math.sqrt(max(1.0, length / (200 * n)))
    state.cma_size = even(state.cma_scale * (4 + 3 * math.log(n)) * growth, 6)
    state.mu_f = state.mu_cr = 0.5
    adaptive_de.start(state.de, state.first_size)


@inlined
def even(count: float, fewest: int) -> int:
    return max(fewest, 2 * int(min(count, _MOST_POINTS) / 2))


@inlined
def cma_is_over(cma: State, values: Floats, violations: Floats) -> bool:
    if cma_search.has_converged(cma, values, violations) or cma.stalled > 20 + 60 * cma.mean.size / cma.size:
        return True
    return not cma_search.factorise(cma)


@inlined
def play_matches(state: State, rng: Generator) -> None:
    """The odds come from places in the standings, so that rescaling the objective changes nothing."""
    size = state.de.size
    week = state.week % (size - 1)
    for team in range(size):
        rival = opponent(team, week, size)
        if team < rival:
            own = state.places[team] ** 3
            other = state.places[rival] ** 3
            state.won[team] = rng.random() < (other / (own + other) if state.use_matches else 0.5)
            state.won[rival] = not state.won[team]


@inlined
def make_trials(state: State, rng: Generator) -> None:
    """Each member steps toward one of the best, and along the line from the loser to the winner of a match."""
    de = state.de
    week = state.week % (de.size - 1)
    for i in range(de.size):
        de.f[i] = adaptive_de.draw_f(rng, state.mu_f, exact_cauchy)
        de.cr[i] = clip(state.mu_cr + 0.25 * (rng.random() - rng.random()), 0.0, 1.0)
        pbest = de.order[below(rng, max(2, int(state.p * de.size)))]
        home = below(rng, de.size)
        away = opponent(home, week, de.size)
        winner, loser = (home, away) if state.won[home] else (away, home)
        rng.random(out=state.coins)
        state.coins[below(rng, state.coins.size)] = -1.0  # j_rand: one variable always comes from the mutant
        x = de.members
        adaptive_de.make_trial(de, i, x[pbest], x[winner], x[loser], 1.0, state.coins, de.cr[i], False)


@inlined
def adapt_means(state: State, values: Floats, violations: Floats) -> None:
    """Follow the Lehmer mean of the successful F and the mean of their CR. Bold trials succeed less, and count more."""
    de = state.de
    sum_w = sum_cr = sum_f = sum_f_squared = 0.0
    for i in range(de.size):
        if adaptive_de.improves(de, i, values, violations):
            w = de.cr[i] + 0.1
            sum_w += w
            sum_cr += w * de.cr[i]
            sum_f += w * de.f[i]
            sum_f_squared += w * de.f[i] ** 2
    if sum_f > 0:
        state.mu_f += state.c * (sum_f_squared / sum_f - state.mu_f)
        state.mu_cr += state.c * (sum_cr / sum_w - state.mu_cr)


@inlined
def end_week(state: State) -> None:
    """Linear population size reduction, so that four are left when the season ends; and the new standings."""
    de = state.de
    sort_indices(de.order, de.values, de.violations, de.size)
    if state.phase == _DE and state.use_reduction:
        to_come = (state.left - state.left_at_end) / max(1, state.left_at_first_week - state.left_at_end)
        adaptive_de.shrink(de, even(5 + (state.first_size - 4) * to_come, 4))
    for place in range(de.size):
        state.places[de.order[place]] = place + 1
    state.week += 1


@inlined
def season_is_over(state: State) -> bool:
    de = state.de
    return state.left <= state.left_at_end or alike(de.values, de.violations, de.order[0], de.order[de.size - 1])
