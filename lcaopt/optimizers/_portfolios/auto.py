"""The default optimizer: a portfolio of the others. This file is its policy, and `phases.py` starts the components."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

from numpy.random import Generator

from lcaopt._jit.state import State, fields_of
from lcaopt._model.optimizer import Task
from lcaopt._model.portfolio import task_from
from lcaopt._support.checks import choice, number, whole
from lcaopt.optimizers._local.sqp import SQP
from lcaopt.optimizers._portfolios import costly_policy, front_policy, linear_policy, open_bounds, phases

MECHANISMS = ("sqp", "cmaes", "lshade", "leader", "lns", "bayes")


@dataclass(frozen=True)
class Auto(phases.Phased):
    """The default. It gives SQP, CMA-ES and L-SHADE a turn each, and the rest of the budget to the one that did best.

    A small budget goes to `Bayes`, orders and subsets to annealing, linear constraints to `LNS`, and several objectives
    to NSGA-II and SMS-EMOA. It needs no tuning, and plans for its budget.

    Attributes:
        batch_size: Ask for about this many points at a time, or more. Set it to the number of workers.
        cma_share: The least share of the budget for the turn of CMA-ES.
        de_share: The share of what is then left for the turn of L-SHADE.
        without: One mechanism to leave out, for an ablation; by default "nothing".

    Example:
        >>> import lcaopt
        >>> auto = lcaopt.Auto(batch_size=4)
        >>> lcaopt.minimize(lambda x: sum((x - 1) ** 2), [(-5, 5)] * 2, auto, max_evals=100, seed=1).x.round(3)
        array([1., 1.])
    """

    batch_size: int = 1
    cma_share: float = 0.2
    de_share: float = 0.7
    without: str = "nothing"

    ranges: ClassVar[dict[str, Any]] = {"cma_share": (0.05, 0.6), "de_share": (0.2, 0.95)}
    capabilities: ClassVar[dict[str, Any]] = {"objectives": "any"}
    state_version: ClassVar[int] = 2
    _takes_our_moves: ClassVar[bool] = True

    def __post_init__(self) -> None:
        whole("batch_size", self.batch_size, at_least=1)
        number("cma_share", self.cma_share, above=0, at_most=1)
        number("de_share", self.de_share, above=0, at_most=1)
        choice("without", self.without, ("nothing", *MECHANISMS))

    def init(self, task: Task, rng: Generator) -> State:
        """The State of a new run, with its first component chosen."""
        state = phases.auto_state(task, int(self.batch_size))
        if task.linear is not None and self.without != "lns":
            linear_policy.find_first_point(state, rng)
        state.suits_bayes = self.without != "bayes" and costly_policy.suits(task)
        self._begin_phase(state, rng)
        return state

    @staticmethod
    def migrate(state: State, version: int) -> State:
        """Today's State for the `state` of a checkpoint with an earlier `version`.

        The newer mechanisms are off in it, since its journal can be read only by asking for the same points again.
        """
        fields = fields_of(state)
        fields["component"] = fields.pop("part")
        fields["phase"] = fields.pop("stint")
        task = {
            "linear": None,
            "selections": [],
            "_moves": 0,
            "_is_modified": False,
            "_reach": None,
            "max_evals": state.left,
        }
        policy = {"suits_annealing": False, "before": None, "annealer": "annealing", **open_bounds.fields(None)}
        return State(
            **fields,
            **task,
            **policy,
            **phases.linear_fields(),
            **phases.costly_fields(),
            **phases.front_fields(follows_fronts=False),
        )

    def _prepare_for(self, state: State, rng: Generator, count: int, is_untouched: bool) -> None:
        if state.name == "bayes" or (self.without != "bayes" and costly_policy.can_take(task_from(state))):
            costly_policy.stream(state, rng)
        elif count > state.batch_size:
            state.batch_size = count
            if is_untouched:
                self._begin_phase(state, rng)

    _keep_observations = staticmethod(costly_policy.keep_observations)

    def _follows_equalities(self, task: Task) -> bool:
        if self.without != "bayes" and costly_policy.needs_band(task):
            return False
        return task.objectives == 1 and self.without != "sqp" and SQP._follows_equalities(task)

    def _later_components(self, state: State) -> list[Any]:
        is_mostly_sqp = state.name == "sqp" and state.left < 2 * state.phase.length
        if state.noisy or state.objectives > 1 or is_mostly_sqp or state.first_point is not None or state.suits_bayes:
            return []
        if not state.is_combinatorial:
            names = ["cmaes", "lshade"]
        elif state.suits_sqp:
            names = ["annealing", "sqp"]
        else:
            return []
        return [phases.COMPONENTS[name] for name in names if name not in (state.credit, self.without)]

    def _choose(self, state: State, rng: Generator) -> None:
        if state.suits_bayes and costly_policy.choose(state, rng, state.suits_sqp and self.without != "sqp"):
            return
        if state.objectives > 1:
            front_policy.choose(state, rng, self.without)
        elif state.first_point is not None and (left := self._left_for_linear(state)) > 0:
            self._choose_with_matrix(state, rng, left)
        elif state.is_combinatorial or (state.noisy and state._moves):
            self._choose_for_orders_and_subsets(state, rng)
        elif state.noisy and self.without != "cmaes":
            self._choose_under_noise(state, rng)
        else:
            self._choose_for_numbers(state, rng)

    @staticmethod
    def _left_for_linear(state: State) -> int:
        """Where the other components have a chance, those that use the matrix get a third of a round as their turn."""
        if linear_policy.is_only_choice(state):
            return int(state.round_left)
        return 0 if state.noisy else int(state.round_left - 2 * state.round_length // 3)

    def _choose_with_matrix(self, state: State, rng: Generator, left: int) -> None:
        """With few whole variables the problem may be mostly smooth, and SQP is then the quickest."""
        whole = ((state.kinds != "real") & (state.lower < state.upper)).sum()
        is_small = whole == 0 or (whole <= 6 and len(state.lower) <= 30)
        if is_small and state.suits_sqp and self.without != "sqp" and "sqp" not in state.spent:
            phases.sqp(state, rng, max(100 * len(state.lower), left // 4) if whole == 0 else left // 6)
        else:
            linear_policy.choose(state, rng, left)

    def _choose_for_numbers(self, state: State, rng: Generator) -> None:
        n = len(state.lower)
        budget = state.round_length
        spent = state.spent
        has_sqp = state.suits_sqp and self.without != "sqp"
        reserve = budget // (12 if state.integer.any() else 50)  # to polish the best point and its neighbours
        room = state.round_left - (reserve if has_sqp and reserve >= 5 * n else 0)

        if room <= 0:
            phases.sqp(state, rng, state.round_left, from_best=True)
        elif has_sqp and "sqp" not in spent:
            self._begin_with_sqp(state, rng)
        elif state.starts > 0:
            phases.cmaes(state, rng, room, _population(n, 0), sigma=0.02)
        elif state.suits_annealing and "annealing" not in spent:
            phases.annealing(state, rng, min(room, 0.15 * budget), from_best=True)
        elif phases.leader(state) == "annealing":
            self._challenge_annealing(state, rng, room)
        elif state.suits_annealing and state.name == "cmaes" and not state.component.is_over[0]:
            phases.go_on(state, room)  # it has caught up
        elif spent.get("cmaes", 0) < self.cma_share * budget and self.without != "cmaes":
            length = min(room, math.ceil(self.cma_share * budget)) if _is_out_of_reach(state, room) else room
            size = max(_population(n, budget), 2 * state.population)
            phases.cmaes(state, rng, length, size, sigma=0.2, repair=True)
        elif "lshade" not in spent and room > 20 * n and self.without != "lshade" and not _is_out_of_reach(state, room):
            phases.lshade(state, rng, self.de_share * room)
        else:
            self._follow_the_leader(state, rng, room)

    def _challenge_annealing(self, state: State, rng: Generator, room: int) -> None:
        """CMA-ES starts slowly, so it goes on in short phases for as long as its pace would let it catch up."""
        length = min(room, state.round_length / 12)
        if "cmaes" not in state.spent and self.without != "cmaes":
            phases.cmaes(state, rng, length, _population(len(state.lower), state.round_length), sigma=0.2, repair=True)
        elif state.name == "cmaes" and phases.is_catching_up(state, "annealing"):
            phases.go_on(state, length)
        else:
            phases.annealing(state, rng, room, from_best=True)

    def _begin_with_sqp(self, state: State, rng: Generator) -> None:
        n = len(state.lower)
        budget = state.round_length
        if state.constrained:  # no other component can follow an equality
            phases.sqp(state, rng, max(100 * n, budget // 4))
        elif state.integer.any():  # each setting of the integer variables needs a search of its own
            phases.sqp(state, rng, max(100 * n, budget // 8))
        else:
            searches = 1 + budget // (200 * n)
            phases.sqp(state, rng, max(100 * n, budget // 50), searches=searches, gives_way=budget < 1_000 * n)

    def _follow_the_leader(self, state: State, rng: Generator, room: int) -> None:
        n = len(state.lower)
        leader = "lshade" if self.without == "leader" else phases.leader(state)
        if leader in linear_policy.CREDITS:
            linear_policy.choose(state, rng, room)
        elif leader == "sqp":
            phases.sqp(state, rng, room if len(state.spent) == 1 else max(100 * n, room // 2), from_best=True)
        elif self.without in ("cmaes", "leader"):
            phases.lshade(state, rng, room)
        elif leader == "cmaes":
            size = min(state.population, 2 * _population(n, room))
            phases.cmaes(state, rng, room, size, sigma=0.1, from_best=True)
        else:  # L-SHADE has found the best region, and CMA-ES searches around its point at all scales
            sigma = 0.1 * 0.01 ** rng.random()
            phases.cmaes(state, rng, room, _population(n, room), sigma=sigma, from_best=True, credit="lshade")

    def _choose_under_noise(self, state: State, rng: Generator) -> None:
        """CMA-ES keeps no best point, so luck cannot hold it back, and a large population averages the noise."""
        n = len(state.lower)
        generations = 20 + 4 * n
        size = min(max(_population(n, 0), state.round_length / generations), 4 * _population(n, state.round_length))
        sigma = 0.1 if state.starts > 0 else 0.2
        phases.cmaes(state, rng, state.round_left, max(size, 2 * state.population), sigma=sigma)

    def _choose_for_orders_and_subsets(self, state: State, rng: Generator) -> None:
        budget = state.round_length
        has_sqp = state.suits_sqp and self.without != "sqp"
        if state.starts > 0 and has_sqp:
            phases.sqp(state, rng, budget // 10, searches=1)
        elif state.starts > 0:
            phases.annealing(state, rng, budget // 20, only_descends=True)
        elif not has_sqp:
            phases.annealing(state, rng, state.round_left)
        elif "ga" not in state.spent:
            phases.ga(state, rng, 0.35 * state.round_left)
        elif "annealing" not in state.spent:
            phases.annealing(state, rng, 0.85 * state.round_left)
        else:
            phases.sqp(state, rng, state.round_left, from_best=True)


def _is_out_of_reach(state: State, room: int) -> bool:
    """Whether SQP leads under constraints, and `room` is too little for CMA-ES or L-SHADE to catch up with it."""
    return bool(state.constrained and phases.leader(state) == "sqp" and room < 1_000 * len(state.lower))


def _population(n: int, evaluations: int) -> float:
    """The usual population of CMA-ES, and a larger one where there are enough evaluations."""
    return (4 + 3 * math.log(n)) * math.sqrt(max(1, evaluations / (100 * n)))
