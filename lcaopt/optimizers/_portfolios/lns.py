"""The large neighbourhood search as an optimizer of its own. Its policy is in `linear_policy.py`."""

from dataclasses import dataclass
from typing import Any, ClassVar

from numpy.random import Generator

from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._support.checks import number
from lcaopt.optimizers._local.sqp import SQP
from lcaopt.optimizers._portfolios import linear_policy, phases


@dataclass(frozen=True)
class LNS(phases.Phased):
    """Large neighbourhood search, for binaries, integers and amounts under linear constraints.

    It measures the objective's slopes, and lets HiGHS change many variables at once so that the linear constraints
    still hold. Then it polishes the real variables. The objective and any other constraints stay black boxes. When
    HiGHS has had its share of the work, annealing that keeps the linear constraints uses the rest of the budget.

    Attributes:
        effort: A factor on the work that HiGHS may do. Raise it if the objective is slow, or you can wait longer.

    Example:
        >>> import lcaopt
        >>> from scipy.optimize import LinearConstraint
        >>> two_of_four = LinearConstraint([1, 1, 1, 1], 2, 2)
        >>> cost = lambda x: (x @ [4, 1, 3, 2]) ** 2
        >>> lcaopt.minimize(cost, [lcaopt.Binary("open", size=4)], "lns", constraints=two_of_four, max_evals=50).x
        array([0., 1., 0., 1.])
    """

    effort: float = 1.0

    ranges: ClassVar[dict[str, Any]] = {"effort": (0.25, 4.0)}

    def __post_init__(self) -> None:
        number("effort", self.effort, above=0, at_most=1e6)

    def init(self, task: Task, rng: Generator) -> State:
        """The State of a new run, with a point that meets the linear constraints."""
        state = phases.auto_state(task, batch_size=1)
        linear_policy.find_first_point(state, rng)
        self._begin_phase(state, rng)
        return state

    _follows_equalities = staticmethod(SQP._follows_equalities)

    def _choose(self, state: State, rng: Generator) -> None:
        linear_policy.choose(state, rng, state.round_left, self.effort)
