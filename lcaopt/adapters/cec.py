"""The functions of the CEC 2017 and CEC 2022 competitions, as the `minionpy` package computes them."""

import importlib.util
import inspect
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial, wraps
from typing import NamedTuple

import numpy as np

from lcaopt import InputError, Problem, Real, State
from lcaopt._support.checks import choice, whole

__all__ = ["CEC"]


class Competition(NamedTuple):
    optima: dict[int, int]  # by function
    budgets: dict[int, int]  # by dimension
    runs: int


COMPETITIONS = {
    2017: Competition(
        optima={function: 100 * function for function in range(1, 31) if function != 2},
        budgets={dimension: 10_000 * dimension for dimension in (10, 30, 50, 100)},
        runs=51,
    ),
    2022: Competition(
        optima=dict(enumerate((300, 400, 600, 800, 900, 1800, 2000, 2200, 2300, 2400, 2600, 2700), start=1)),
        budgets={10: 200_000, 20: 1_000_000},
        runs=30,
    ),
}


class _Loaded(threading.local):
    """The function whose data minionpy holds for this thread.

    minionpy keeps one function's shifts and rotations for each thread. It reads them again when the number or the
    dimension changes, but not when only the year does: it then returns wrong values, or reads past its arrays.
    """

    key: tuple[int, int, int] | None = None
    evaluate: Callable[[list[list[float]]], list[float]]

    def switch_to(self, year: int, function: int, dimension: int) -> None:
        if self.key == (year, function, dimension):
            return
        _intercept_direct_calls()
        self.unload()
        self.evaluate = _evaluator(year, function, dimension)
        self.evaluate([[0.0] * dimension])
        self.key = (year, function, dimension)

    def unload(self) -> None:
        """Make minionpy read the data of the next function. Only the first function of 2019 has 9 variables."""
        self.key = None
        _evaluator(2019, 1, 9)([[0.0] * 9])


_loaded = _Loaded()


def _evaluator(year: int, function: int, dimension: int) -> Callable[[list[list[float]]], list[float]]:
    """minionpy's compiled function, whose calls are not intercepted."""
    from minionpy import minionpycpp

    suite = getattr(minionpycpp, f"CEC{year}Functions")
    return partial(inspect.unwrap(suite.__call__), suite(function, dimension))


@cache
def _intercept_direct_calls() -> None:
    """Unload our data before a user's own call of a CEC function, so that neither side computes with the other's.

    minionpy cannot be asked which data it holds. To check a known value in each call would cost an evaluation, and
    would come after the read past its arrays.
    """
    from minionpy import minionpycpp

    for name, suite in vars(minionpycpp).items():
        if name.startswith("CEC"):
            suite.__call__ = _unloading_first(suite.__call__)


def _unloading_first(call: Callable[..., list[float]]) -> Callable[..., list[float]]:
    @wraps(call)
    def intercepted(*args: object, **kwargs: object) -> list[float]:
        if _loaded.key is not None:
            _loaded.unload()
        return call(*args, **kwargs)

    return intercepted


@dataclass(frozen=True)
class CEC(Problem):
    """A function of the CEC competition of 2017 or 2022, on [-100, 100]. It needs the extra `cec`.

    Attributes:
        year: 2017 or 2022.
        function: Its number in that competition. 2017 has no function 2.
        dimension: One of that competition's: 10, 30, 50 or 100 for 2017, and 10 or 20 for 2022.
    """

    year: int = 2017
    function: int = 1
    dimension: int = 10

    vectorized = True
    error_scale = 1.0  # the competitions measure absolute errors
    _reads_rows = True
    _optima = ("optimum",)

    def __post_init__(self) -> None:
        for name in ("year", "function", "dimension"):
            object.__setattr__(self, name, whole(name, getattr(self, name)))
        competition = COMPETITIONS[choice("year", self.year, tuple(COMPETITIONS))]
        whole(f"a function of CEC {self.year}", self.function, at_least=1, at_most=max(competition.optima))
        if self.function not in competition.optima:
            raise InputError(f"CEC {self.year} has no f{self.function}, since its organisers withdrew it")
        if self.dimension not in competition.budgets:  # minionpy may end the process when it has no data for one
            dimensions = ", ".join(map(str, competition.budgets))
            raise InputError(f"the dimension of CEC {self.year} must be one of {dimensions}, got {self.dimension}")
        if importlib.util.find_spec("minionpy") is None:
            raise InputError("the CEC functions need lcaopt's extra 'cec', which is missing; try: pip install minionpy")

    @property
    def name(self) -> str:
        """Such as "cec2017_f5_30d"."""
        return f"cec{self.year}_f{self.function}_{self.dimension}d"

    @property
    def variables(self) -> tuple[Real, ...]:
        """The reals x0, x1 and so on."""
        return tuple(Real(f"x{i}", -100, 100) for i in range(self.dimension))

    @property
    def optimum(self) -> float:
        """The function's least value, as the organisers state it."""
        return float(COMPETITIONS[self.year].optima[self.function])

    @property
    def usual_max_evals(self) -> int:
        """The budget of a run in the competition."""
        return COMPETITIONS[self.year].budgets[self.dimension]

    @property
    def usual_runs(self) -> int:
        """The number of runs in the competition."""
        return COMPETITIONS[self.year].runs

    @staticmethod
    def kernel(x: np.ndarray, p: State) -> np.ndarray:
        """The value at each row of `x`."""
        if x.ndim != 2 or x.shape[1] != p.dimension:  # minionpy would read past the end of a short row
            raise InputError(f"x must have the shape (n, {p.dimension}), got {x.shape}")
        _loaded.switch_to(p.year, p.function, p.dimension)
        return np.array(_loaded.evaluate(x.tolist()))  # it reads lists about twice as fast as arrays
