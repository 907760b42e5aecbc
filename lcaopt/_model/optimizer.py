"""What an optimizer is, and what it is told about the problem."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from lcaopt._jit.state import State
from lcaopt._model.linear import LinearConstraints
from lcaopt._support.checks import InputError
from lcaopt._support.values import Floats


@dataclass(frozen=True, eq=False)
class Task:
    """What an optimizer is told about a run: above all, the box to minimise in.

    Attributes:
        lower: The lower end of the box in each entry. A fixed variable has no width.
        upper: Its upper end. An integer entry reaches half a step beyond its bounds.
        integer: True for each entry that the engine rounds.
        max_evals: The budget.
        constrained: Whether there are constraints.
        starts: How many of the first points asked for will be replaced by the user's starting points.
        kinds: For each entry: "real", "integer", "binary", "choice", "permutation" or "selection". A log variable
            counts as real, and one with a step as the integer that counts its steps.
        permutations: The entries of each permutation. They are keys from 0 to 1, and it is the order that sorts them.
        noisy: Whether the user has said that the same point gives different values.
        objectives: Their number. With several, `tell` gets a row of values for each point.
        linear: The linear constraints, as a sparse `matrix` with its `lower` and `upper` limits, or None. They count
            among the violations too. One that involves a permutation or a log variable is left out.
        selections: The entries of each permutation with `take`. The whole part of each is a thing. The engine replaces
            one that stands twice.
    """

    lower: Floats
    upper: Floats
    integer: NDArray[np.bool_]
    max_evals: int
    constrained: bool
    starts: int = 0
    kinds: NDArray[np.str_] = None  # type: ignore[assignment]
    permutations: tuple[slice, ...] = ()
    noisy: bool = False
    objectives: int = 1
    linear: LinearConstraints | None = None
    selections: tuple[slice, ...] = ()
    _moves: int = 0
    """How many the user has given. `_engine/modifying.py` says how an optimizer with `_takes_moves` uses them."""
    _is_modified: bool = False
    """Whether there are moves or a repair."""
    _reach: Floats | None = None
    """How far beyond the box an optimizer may go where bounds are open; see `_space/reach.py`."""

    def __post_init__(self) -> None:
        if self.kinds is None:
            object.__setattr__(self, "kinds", np.where(self.integer, "integer", "real"))

    @property
    def dimension(self) -> int:
        """The number of entries of a point."""
        return len(self.lower)


class Optimizer(Protocol):
    """A frozen dataclass of parameters with `init`, `ask` and `tell` is an optimizer; it need not inherit.

    `ask` and `tell` are static, and either plain Python or `@compiled`. All that changes lives in the State, and all
    chance comes from `rng`. The class attributes below are optional.

    Attributes:
        ranges: What the tuners may try: for each parameter a `range` of integers, a `(low, high)` interval or a list
            of choices.
        capabilities: A dictionary of what the optimizer can take, as in `{"constraints": False}`.
        state_version: It counts the changes to the fields of the State, from 1. `migrate(state, version)` then returns
            today's State for one of an earlier version, so that old checkpoints go on.

    Example:
        >>> from dataclasses import dataclass
        >>> import lcaopt
        >>> @dataclass(frozen=True)
        ... class Sampling:
        ...     size: int = 10
        ...
        ...     def init(self, task, rng):
        ...         return lcaopt.State(lower=task.lower, upper=task.upper, shape=(self.size, task.dimension))
        ...
        ...     @staticmethod
        ...     def ask(state, rng):
        ...         return rng.uniform(state.lower, state.upper, state.shape)
        ...
        ...     @staticmethod
        ...     def tell(state, rng, points, values):
        ...         pass
        >>> lcaopt.minimize(lambda x: abs(x[0] - 1), [(-5, 5)], Sampling(), max_evals=500, seed=1).x.round(1)
        array([1.])
    """

    def init(self, task: Task, rng: np.random.Generator) -> State:
        """Begin a run. This is always plain Python.

        Args:
            task: The box, the budget and what else is known of the problem.
            rng: The run's one source of random numbers.

        Returns:
            The State that `ask` and `tell` get, with the parameters that they need.
        """

    @property
    def ask(self) -> Callable[..., Any]:
        """`ask(state, rng)` returns the points to evaluate next, an `(n, dimension)` array inside the box."""

    @property
    def tell(self) -> Callable[..., Any]:
        """`tell(state, rng, points, values)` learns from them.

        Read `points` here, since the user's starting points may have replaced some. Lower values are better, and the
        constraints are already ranked in them. NaN never arrives: such a point has an infinite value.

        With a fifth parameter, `violations`, it gets the objective's own values, and must heed the violations itself.
        A violation of 0 is feasible, and an undefined point has an infinite one.

        With a sixth, `constraints`, it also gets a row for each point with the constraints' values, as g <= 0.

        An optimizer that declares `capabilities = {"objectives": "several"}` gets a row of `values` for each point.
        """


VALUES, VIOLATIONS, CONSTRAINTS = 1, 2, 3  # how many arrays of results a `tell` takes, by the name of the last


def results_taken(optimizer: Any) -> int:
    """VALUES, VIOLATIONS or CONSTRAINTS. A parameter for the last must have no default."""
    tell = getattr(optimizer.tell, "py_func", optimizer.tell)
    if inspect.isfunction(tell) and tell.__code__.co_argcount == 5:
        return VIOLATIONS
    try:
        signature = inspect.signature(tell)
    except ValueError:  # it is built in
        return VIOLATIONS
    for count in (VIOLATIONS, VALUES, CONSTRAINTS):
        with suppress(TypeError):
            signature.bind("state", "rng", "points", *range(count))
            if count != CONSTRAINTS or next(iter(signature.parameters)) != "self":
                return count
    raise InputError(
        f"{type(optimizer).__name__}.tell must be a @staticmethod of (state, rng, points, values), got {signature}"
    )
