"""Four textbook models as papers print them: binaries, amounts and linear constraints, on seeded data.

Each optimum is proved: by a mixed-integer program, with tangents to the squares, by dynamic programming, or by trying
every subset.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lcaopt import Binary, Problem, Real, State, compiled
from lcaopt._support.checks import number, whole
from lcaopt._support.values import Floats


def _rows(blocks: list[Any], lower: Any = -np.inf, upper: Any = np.inf) -> Any:
    """A linear constraint whose matrix has these blocks side by side."""
    from scipy import optimize, sparse

    return optimize.LinearConstraint(sparse.hstack([sparse.csr_array(np.atleast_2d(b)) for b in blocks]), lower, upper)


@dataclass(frozen=True)
class FacilityLocation(Problem):
    """Open some sites, and share each customer's demand among them. Congestion costs the square of a site's load."""

    congestion: float = 0.0
    sites: int = 8
    customers: int = 25

    equality_tolerance = 1e-8  # with more, a run could beat the optimum by serving less
    _optima = ("optimum",)

    def __post_init__(self) -> None:
        number("congestion", self.congestion, at_least=0)
        whole("sites", self.sites, at_least=1, at_most=200)
        whole("customers", self.customers, at_least=1, at_most=500)

    @property
    def name(self) -> str:
        return "facilities_congested" if self.congestion else "facilities"

    @property
    def optimum(self) -> float | None:
        known: dict[Any, float] = {(0, 8, 25): 2433.70835, (5, 8, 25): 4247.21}
        return known.get((self.congestion, self.sites, self.customers))

    @property
    def variables(self) -> list[Binary | Real]:
        return [Binary("open", size=self.sites), Real("share", 0, 1, size=self.sites * self.customers)]

    @cached_property
    def _tables(self) -> State:
        rng = np.random.default_rng(10)
        demand = rng.integers(5, 36, self.customers).astype(float)
        sizes = rng.uniform(10, 160, self.sites)
        capacity = np.rint(sizes * 3 * demand.sum() / sizes.sum())
        opening = rng.uniform(0, 90, self.sites) + rng.uniform(25, 28, self.sites) * np.sqrt(capacity)
        sites, customers = np.split(rng.random((self.sites + self.customers, 2)), [self.sites])
        serving = 10 * np.linalg.norm(sites[:, np.newaxis] - customers, axis=2) * demand
        return State(
            demand=demand, capacity=capacity, opening=opening, serving=serving, congestion=1.0 * self.congestion
        )

    def kernel_data(self) -> State:
        return self._tables

    @staticmethod
    @compiled
    def kernel(x: Floats, p: State) -> float:
        sites, customers = p.serving.shape
        cost = 0.0
        for i in range(sites):
            load = 0.0
            for j in range(customers):
                share = x[sites + i * customers + j]
                load += share * p.demand[j]
                cost += share * p.serving[i, j]
            cost += x[i] * p.opening[i] + p.congestion * load**2 / p.capacity[i]
        return cost

    @property
    def linear_constraints(self) -> list[Any]:
        tables = self._tables
        each_served = _rows([np.zeros((self.customers, self.sites)), *[np.eye(self.customers)] * self.sites], 1, 1)
        within_capacity = _rows([-np.diag(tables.capacity), np.kron(np.eye(self.sites), tables.demand)], upper=0)
        return [each_served, within_capacity]


@dataclass(frozen=True)
class LotSizing(Problem):
    """Meet the demand of 24 periods, with costs for set-ups, for stock, and for a power of each amount that is made."""

    power: float = 1.0

    variables = (Binary("set_up", size=24), Real("made", 0, 300, size=24))
    _optima = ("optimum",)

    @property
    def name(self) -> str:
        return "lot_sizing" if self.power == 1 else "lot_sizing_concave"

    @property
    def optimum(self) -> float | None:
        return {1.0: 24425.0, 0.7: 8971.2698}.get(self.power)

    def kernel_data(self) -> State:
        rng = np.random.default_rng(11)
        demand = rng.integers(20, 181, 24).astype(float)
        return State(demand=demand, set_up=rng.integers(200, 601, 24).astype(float), power=float(self.power))

    @staticmethod
    @compiled
    def kernel(x: Floats, p: State) -> float:
        cost = 0.0
        stock = 0.0
        for t in range(24):
            made = x[24 + t]
            stock += made - p.demand[t]
            cost += x[t] * p.set_up[t] + stock + 8 * made**p.power
        return cost

    @property
    def linear_constraints(self) -> list[Any]:
        no_shortage = _rows([np.zeros((24, 24)), np.tri(24)], lower=self.kernel_data().demand.cumsum())
        only_after_set_up = _rows([-300 * np.eye(24), np.eye(24)], upper=0)
        return [no_shortage, only_after_set_up]


@dataclass(frozen=True)
class SparsePortfolio(Problem):
    """The least variance with 5 of 40 assets, each with at least 1%, and a return that 70% of the assets miss."""

    name = "portfolio"
    optimum = 1.08206267
    equality_tolerance = 1e-8
    variables = (Binary("held", size=40), Real("weight", 0, 1, size=40))
    _optima = ("optimum",)

    def kernel_data(self) -> State:
        rng = np.random.default_rng(9)
        factors = np.column_stack((rng.uniform(0.5, 1.5, 40), rng.normal(0, 0.7, (40, 3))))
        covariance = factors @ factors.T + np.diag(rng.uniform(1, 4, 40))
        return State(covariance=covariance, returns=0.5 * factors[:, 0] + rng.uniform(0, 1, 40))

    @staticmethod
    @compiled
    def kernel(x: Floats, p: State) -> float:
        variance = 0.0
        for i in range(40):
            for j in range(40):
                variance += x[40 + i] * p.covariance[i, j] * x[40 + j]
        return variance

    @property
    def linear_constraints(self) -> list[Any]:
        returns = self.kernel_data().returns
        return [
            _rows([np.ones(40), np.zeros(40)], 5, 5),
            _rows([np.zeros(40), np.ones(40)], 1, 1),
            _rows([np.zeros(40), returns], lower=np.quantile(returns, 0.7)),
            _rows([-np.eye(40), np.eye(40)], upper=0),
            _rows([-0.01 * np.eye(40), np.eye(40)], lower=0),
        ]


@dataclass(frozen=True)
class Assignment(Problem):
    """Give each of 40 jobs to one of 5 agents of limited capacity, with a binary for each pair."""

    name = "assignment"
    optimum = 748.0
    variables = (Binary("assigned", size=40 * 5),)
    _optima = ("optimum",)

    def kernel_data(self) -> State:
        rng = np.random.default_rng(6)
        needs = rng.integers(5, 26, (40, 5)).astype(float)
        return State(needs=needs, costs=rng.integers(10, 51, 40 * 5).astype(float))

    @staticmethod
    @compiled
    def kernel(x: Floats, p: State) -> float:
        return (p.costs * x).sum()  # type: ignore[no-any-return]

    @property
    def linear_constraints(self) -> list[Any]:
        needs = self.kernel_data().needs
        each_once = _rows([np.kron(np.eye(40), np.ones(5))], 1, 1)
        within_capacity = _rows([np.diag(job) for job in needs], upper=np.floor(0.8 * needs.sum(axis=0) / 5))
        return [each_once, within_capacity]
