"""Lot size, price and inspection policy for lots with defectives (Safarnezhad, Aminnayeri and Ghasemy Yaghin).

All five policies have one form. With G units of a lot put on sale and n sampled, the yearly profit is

    D(p) (p - unit - (order_cost + n sample) / G) - holding_cost G / 2

and only `unit`, `sample` and G differ between them. The kernel and both solvers work on that form.
"""

import bisect
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from lcaopt import InputError, Integer, Problem, Real, Solution, State, compiled
from lcaopt._support.checks import choice, number, whole
from problems._fields import check_fields
from problems._formulas.lot_economics import Economics, NoProfitError

__all__ = ["LotInspection"]

_ISOELASTIC_EXAMPLE = {
    "demand_scale": 10_000.0,
    "demand_slope": 1.5,
    "inspection_cost": 5.0,
    "replacement_cost": 6.0,
    "aql": 0.1,
}
_REACH = 2
"""The search ranges reach this factor either side of the scale of the lot."""
_MAX_SAMPLE = 2**50
_MAX_GIVEN_SAMPLE = 2**60


class _Plan(NamedTuple):
    profit: float
    stock: float
    price: float
    sample_size: int


@compiled
def _profit(x: np.ndarray, p: State) -> float:
    """The yearly profit."""
    lot_size = x[0]
    price = x[1]
    sample_size = x[2] if p.sampling else 0.0
    stock = p.kept_share * lot_size - p.discarded_per_sample * sample_size
    if p.linear:
        demand = max(0.0, p.demand_scale - p.demand_slope * price)
    else:
        demand = p.demand_scale * price**-p.demand_slope
    cost = p.unit_cost + (p.order_cost + sample_size * p.sample_cost) / stock
    return demand * (price - cost) - p.holding_cost * stock / 2


@compiled
def _sample_limit(x: np.ndarray, p: State) -> np.ndarray:
    return np.array((x[2] - p.max_sample_share * x[0],))


@dataclass(frozen=True)
class LotInspection(Problem):
    """Maximise a retailer's yearly profit over `lot_size`, `price` and, under a sampling policy, `sample_size`.

    The defaults are the paper's example with linear demand; `example("isoelastic")` gives its other one.

    Attributes:
        policy: One of `policies`: what is inspected, and whether the defectives found are replaced or discarded.
        demand: "linear", a - b p at the price p, or "isoelastic", a p^-b.
        demand_scale: a.
        demand_slope: b. With isoelastic demand it must be above 1.
        order_cost: The cost of ordering a lot (A).
        holding_cost: The cost of holding a unit for a year (h).
        defect_cost: The cost of a defective that a customer gets (cd).
        inspection_cost: The cost of inspecting a unit (ci).
        replacement_cost: The cost of replacing a defective (cr).
        defect_rate: The share of a lot that is defective (r).
        max_sample_share: The largest sample, as a share of the lot.
        aql: The acceptable quality level: the defect rate at which a lot should pass.
        producer_risk: The largest chance that such a lot fails (alpha).

    Example:
        >>> from problems import LotInspection
        >>> best = LotInspection(policy="full_replace").exact()
        >>> round(best.variables["lot_size"]), round(best.variables["price"], 2)
        (891, 503.54)
    """

    policy: str = "none"
    demand: str = "linear"
    demand_scale: float = 50_000.0
    demand_slope: float = 50.0
    order_cost: float = 80.0
    holding_cost: float = 5.0
    defect_cost: float = 30.0
    inspection_cost: float = 6.0
    replacement_cost: float = 5.0
    defect_rate: float = 0.2
    max_sample_share: float = 0.1
    aql: float = 0.02
    producer_risk: float = 0.075

    sense = "max"
    kernel = staticmethod(_profit)
    _optima = ("exact", "paper_method")
    policies: ClassVar = ("none", "full_replace", "full_discard", "sample_replace", "sample_discard")
    demands: ClassVar = ("linear", "isoelastic")

    def __post_init__(self) -> None:
        check_fields(self, choice, "policy", options=self.policies)
        check_fields(self, choice, "demand", options=self.demands)
        check_fields(self, number, "demand_scale", "demand_slope", above=0)
        check_fields(self, number, "order_cost", "holding_cost", "defect_cost", at_least=0)
        check_fields(self, number, "inspection_cost", "replacement_cost", at_least=0)
        check_fields(self, number, "defect_rate", "aql", at_least=0, below=1)
        check_fields(self, number, "max_sample_share", above=0, at_most=1)
        check_fields(self, number, "producer_risk", above=0, below=1)
        if self.demand == "isoelastic" and self.demand_slope <= 1:
            raise InputError(
                f"demand_slope must be above 1 with isoelastic demand, got {self.demand_slope:g}: "
                "otherwise a higher price always pays, and the profit has no maximum"
            )

    @classmethod
    def example(cls, demand: str = "linear", **parameters: Any) -> Self:
        """One of the paper's two examples.

        Args:
            demand: "linear" or "isoelastic".
            **parameters: Any of the model's parameters, to change them.

        Returns:
            The model.
        """
        if demand == "isoelastic":
            parameters = _ISOELASTIC_EXAMPLE | parameters
        return cls(demand=demand, **parameters)

    @property
    def name(self) -> str:
        """Such as "lot_linear_none", with the demand curve and the policy."""
        return f"lot_{self.demand}_{self.policy}"

    @property
    def variables(self) -> tuple[Real | Integer, ...]:
        """Ranges that follow the scale of the parameters. Raises `InputError` where there is no best decision."""
        scale = 2.0 ** round(math.log2(self._best_plan.stock))  # rounded, so that the box is not centred on the answer
        low = max(scale / _REACH, self._stock_per_sample)
        high = scale * _REACH
        costs = self._largest_samples if self._sample_cost < 0 else self._economics(1)
        highest_costs = self._economics(1 if self._sample_cost > 0 else 0)
        highest_price = min(2 * highest_costs.best_price(low), costs.choke_price)
        largest_sample = math.floor(high / self._stock_per_sample) if self._sampling else 0
        lot_size = Real("lot_size", self._lot_size(low, 1), self._lot_size(high, largest_sample))
        price = Real("price", costs.cost(high), highest_price)
        if not self._sampling:
            return lot_size, price
        return lot_size, price, Integer("sample_size", 1, min(largest_sample, _MAX_SAMPLE))

    @property
    def constraints(self) -> Callable[[np.ndarray, State], np.ndarray] | None:
        """Under a sampling policy, the limit of `max_sample_share` on the sample. Otherwise None."""
        return _sample_limit if self._sampling else None

    def kernel_data(self) -> State:
        """The demand curve, and the costs in the form that all policies share."""
        return State(
            linear=self.demand == "linear",
            sampling=self._sampling,
            demand_scale=self.demand_scale,
            demand_slope=self.demand_slope,
            order_cost=self.order_cost,
            holding_cost=self.holding_cost,
            max_sample_share=self.max_sample_share,
            unit_cost=self._unit_cost,
            sample_cost=self._sample_cost,
            kept_share=self._kept_share,
            discarded_per_sample=self._discarded_per_sample,
        )

    def exact(self) -> Solution:
        """The best decision. Raises `InputError` if none makes a profit, or if the profit has no maximum."""
        _, stock, price, sample_size = self._best_plan
        lot_size = self._lot_size(stock, sample_size)
        while sample_size > self.max_sample_share * lot_size:  # on the constraint, rounding must fall inside it
            lot_size = math.nextafter(lot_size, math.inf)
        return self._decision(lot_size, price, sample_size)

    def compare_policies(self) -> dict[str, Solution]:
        """The best decision under each policy that can make a profit, the best policy first."""
        solutions = {}
        for policy in self.policies:
            try:
                solutions[policy] = replace(self, policy=policy).exact()
            except NoProfitError as error:
                reason = error
        if not solutions:
            raise reason
        return dict(sorted(solutions.items(), key=lambda item: -item[1].fun))

    def paper_method(self, sample_size: int | None = None) -> Solution:
        """The paper's method, which alternates the first-order conditions for lot and price.

        Args:
            sample_size: By default, the one at which the paper's loop ends. That loop raises the sample until it
                passes `max_sample_share` of the lot.

        Returns:
            The last plan, as in the paper. It is seldom the best, and breaks the constraint by a unit or so.
        """
        self.exact()  # for its messages: the iteration has none of its own for a profit without a maximum
        if not self._sampling:
            sample_size = 0
        elif sample_size is None:
            sample_size = self._last_sample_size()
        else:
            sample_size = whole("sample_size", sample_size, at_least=1, at_most=_MAX_GIVEN_SAMPLE)
        costs = self._economics(sample_size)
        stock = costs.alternate()
        if stock is None:
            raise InputError(f"the paper's conditions have no solution at a sample size of {sample_size}; use exact()")
        return self._decision(self._lot_size(stock, sample_size), costs.best_price(stock), sample_size)

    def acceptance_number(self, sample_size: int) -> int:
        """The rule by which a lot is accepted.

        Args:
            sample_size: The number of units inspected.

        Returns:
            The most defectives that the sample may hold, so that a lot at the `aql` fails with at most `producer_risk`.
        """
        from scipy.special import pdtrc

        mean = whole("sample_size", sample_size, at_least=1, at_most=_MAX_GIVEN_SAMPLE) * self.aql
        counts = range(int(2 * mean) + 1000)
        return bisect.bisect_left(counts, True, key=lambda count: pdtrc(count, mean) <= self.producer_risk)

    def _variables_without_ranges(self) -> list[Any]:
        variables = [Real("lot_size", 0, 1), Real("price", 0, 1), Integer("sample_size", 0, 1)]
        return variables if self._sampling else variables[:2]

    @property
    def _sampling(self) -> bool:
        return self.policy.startswith("sample")

    @property
    def _unit_cost(self) -> float:
        """What inspection and defects cost for each unit sold, the sample aside."""
        if self.policy == "full_replace":
            return self.inspection_cost + self.replacement_cost * self.defect_rate
        if self.policy == "full_discard":
            return self.inspection_cost / (1 - self.defect_rate)
        return self.defect_cost * self.defect_rate

    @property
    def _sample_cost(self) -> float:
        """What one more sampled unit costs, less the defects that it keeps from customers. Negative where it pays."""
        if self.policy == "sample_replace":
            return self.inspection_cost + (self.replacement_cost - self.defect_cost) * self.defect_rate
        if self.policy == "sample_discard":
            return self.inspection_cost - self.defect_cost * self.defect_rate * (1 - self.defect_rate)
        return 0.0

    @property
    def _kept_share(self) -> float:
        return 1 - self.defect_rate if self.policy == "full_discard" else 1.0

    @property
    def _discarded_per_sample(self) -> float:
        return self.defect_rate if self.policy == "sample_discard" else 0.0

    @property
    def _stock_per_sample(self) -> float:
        """The least stock that the constraint allows for each sampled unit."""
        return 1 / self.max_sample_share - self._discarded_per_sample if self._sampling else 0.0

    def _lot_size(self, stock: float, sample_size: int) -> float:
        return (stock + self._discarded_per_sample * sample_size) / self._kept_share

    def _decision(self, lot_size: float, price: float, sample_size: int) -> Solution:
        return self.solution([lot_size, price, sample_size] if self._sampling else [lot_size, price])

    def _economics(self, sample_size: int) -> Economics:
        return Economics(
            linear=self.demand == "linear",
            scale=self.demand_scale,
            slope=self.demand_slope,
            holding_cost=self.holding_cost,
            per_unit=self._unit_cost,
            per_lot=self.order_cost + sample_size * self._sample_cost,
        )

    @property
    def _largest_samples(self) -> Economics:
        """The costs if the sample were always the largest allowed, and need not be whole."""
        per_unit = max(0.0, self._unit_cost + self._sample_cost / self._stock_per_sample)
        return replace(self._economics(0), per_unit=per_unit)

    @cached_property
    def _best_plan(self) -> _Plan:
        try:
            best = max(self._plan(sample_size) for sample_size in self._candidate_sample_sizes())
        except (OverflowError, ZeroDivisionError):
            raise InputError("the best lot or its profit is beyond floating point; check demand_slope") from None
        if best.profit <= 0:
            raise NoProfitError(
                "no lot size and price make a profit: the costs exceed what demand_scale and demand_slope can bring in"
            )
        return best

    def _candidate_sample_sizes(self) -> set[int]:
        """At a given stock the profit is linear in the sample size, so the best is 1 or the largest allowed.

        In the second case, the profit with fractional samples bounds the true one from above, meets it at every whole
        size, and has one peak. So the best size is next to that peak, however large the lot.
        """
        if self._sample_cost >= 0:
            return {1} if self._sampling else {0}
        peak = self._largest_samples.best_stock(self._stock_per_sample) / self._stock_per_sample
        if peak > _MAX_SAMPLE:
            raise OverflowError
        return {max(1, math.floor(peak)), math.ceil(peak)}

    def _plan(self, sample_size: int) -> _Plan:
        costs = self._economics(sample_size)
        stock = costs.best_stock(sample_size * self._stock_per_sample)
        if stock == 0:
            return _Plan(0.0, 0.0, math.inf, sample_size)
        return _Plan(costs.profit(stock), stock, costs.best_price(stock), sample_size)

    def _last_sample_size(self) -> int:
        """Where the paper's loop ends, found by bisection, since it may be millions of steps away."""

        def ends(sample_size: int) -> bool:
            stock = self._economics(sample_size).alternate()
            return stock is None or sample_size * self._stock_per_sample > stock

        beyond = 1
        while not ends(beyond):
            beyond *= 2
        last = bisect.bisect_left(range(beyond), True, lo=beyond // 2 + 1, key=ends)
        return last if self._economics(last).alternate() is not None else max(1, last - 1)
