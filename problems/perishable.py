"""Price and replenishment of goods that decay, with partial backlog (Nakhai and Maihami)."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from lcaopt import InputError, Problem, Real, Solution, State
from lcaopt._support.checks import choice, number
from problems._fields import check_fields
from problems._formulas import perishable_kernel
from problems._formulas.peaks import highest_points

__all__ = ["PerishablePricing"]

_Earnings = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From a cycle's sales and costs per unit of starting demand, what it earns before the cost of the order."""

_REACH = 10
"""The search range of the cycle reaches this factor either side of its scale."""
_SMALL_SHARES = np.geomspace(1e-12, 1 / 16, 10)
_STOCKED_SHARES = np.concatenate([[1e-42], _SMALL_SHARES, np.arange(2, 15) / 16, 1 - _SMALL_SHARES[5:], [1.0]])
"""Shares of the cycle with stock. The first is next to nothing even in the longest cycle that is searched."""
_NO_PROFIT = "no price and cycle make a profit"


@dataclass(frozen=True)
class PerishablePricing(Problem):
    """Maximise the profit per unit of time over `price`, `stockout_time` and `cycle`, with stockout_time <= cycle.

    Attributes:
        demand_scale: a, where demand at the price p starts at a - b p.
        demand_slope: b.
        trend: The rate at which demand grows within a cycle (lambda). Below zero, it falls.
        decay: The rate at which the stock decays (theta).
        backlog: How the share of customers who wait falls with the wait: "exponential" or "hyperbolic".
        impatience: How fast it falls (delta).
        backlog_share: That share at a wait of zero (k0).
        unit_cost: The cost of buying a unit (c).
        order_cost: The cost of an order (A).
        holding_cost: The cost of holding a unit for a period (h).
        backlog_cost: The cost of owing a unit for a period (s).
        lost_sale_cost: The cost of a sale that is lost (o).
        max_cycle: A longest cycle, such as a shelf life. The paper has none; growing demand usually needs one.

    Example:
        >>> from problems import PerishablePricing
        >>> PerishablePricing().exact().x.round(3).tolist()
        [600.748, 0.06, 0.078]
    """

    demand_scale: float = 500.0
    demand_slope: float = 0.5
    trend: float = -0.98
    decay: float = 0.08
    backlog: str = "exponential"
    impatience: float = 0.2
    backlog_share: float = 1.0
    unit_cost: float = 200.0
    order_cost: float = 250.0
    holding_cost: float = 40.0
    backlog_cost: float = 80.0
    lost_sale_cost: float = 120.0
    max_cycle: float | None = None

    sense = "max"
    kernel = staticmethod(perishable_kernel.profit)
    constraints = staticmethod(perishable_kernel.runs_out_in_time)
    _optima = ("exact", "paper_method")
    _details = ("stock", "order_quantity")
    backlogs: ClassVar = ("exponential", "hyperbolic")

    def __post_init__(self) -> None:
        check_fields(self, number, "demand_scale", "demand_slope", above=0)
        check_fields(self, number, "trend")
        check_fields(self, choice, "backlog", options=self.backlogs)
        check_fields(self, number, "backlog_share", at_least=0, at_most=1)
        check_fields(self, number, "decay", "impatience", "unit_cost", "order_cost", at_least=0)
        check_fields(self, number, "holding_cost", "backlog_cost", "lost_sale_cost", at_least=0)
        if self.max_cycle is not None:
            check_fields(self, number, "max_cycle", above=0)

    @property
    def name(self) -> str:
        """Such as "perishable_exponential", with the kind of backlog."""
        return f"perishable_{self.backlog}"

    @property
    def variables(self) -> tuple[Real, ...]:
        """Ranges that follow the scale of the parameters. Raises `InputError` where there is no best decision."""
        scale = 2.0 ** round(math.log2(self._best_times[1]))  # rounded, so that the box is not centred on the answer
        shortest = scale / _REACH
        longest = min(scale * _REACH, self._longest_cycle)
        return (
            Real("price", math.nextafter(self.unit_cost, math.inf), math.nextafter(self._choke_price, 0)),
            Real("stockout_time", shortest * _STOCKED_SHARES[0], longest),
            Real("cycle", shortest, longest),
        )

    def kernel_data(self) -> State:
        """The rates and the costs, and the kind of backlog."""
        rates_and_costs = {name: value for name, value in asdict(self).items() if name not in ("backlog", "max_cycle")}
        return State(**rates_and_costs, hyperbolic=self.backlog == "hyperbolic")

    def exact(self) -> Solution:
        """The best decision. Raises `InputError` if none makes a profit, or if the profit has no maximum."""
        return self.solution([self._best_price(*self._best_times), *self._best_times])

    def paper_method(self) -> Solution:
        """Solve for the times and for the price in turn, until the price moves by less than 1e-4."""
        cycle_range = self.variables[2]
        cycles = np.geomspace(cycle_range.low, cycle_range.high, 25)
        price = (self._choke_price + self.unit_cost) / 2
        for _ in range(1000):
            times = self._search(self._earnings_at(price), cycles)[:2]
            before = price
            price = self._best_price(*times)
            if abs(price - before) < 1e-4:
                break
        return self.solution([price, *times])

    def order_quantity(self, x: ArrayLike) -> float:
        """What each delivery must bring.

        Args:
            x: The decision, as `evaluate` takes it.

        Returns:
            The opening stock, plus the backlog of the cycle before.
        """
        opening, closing = self.stock(x, [0.0, self._point(x)[2]])
        return float(opening - closing)

    def stock(self, x: ArrayLike, times: ArrayLike) -> np.ndarray:
        """The stock on hand within a cycle.

        Args:
            x: The decision, as `evaluate` takes it.
            times: From 0 to the length of the cycle.

        Returns:
            The stock at each time. After the stockout it is negative, and is the backlog.
        """
        price, stockout, cycle = self._point(x)
        if not 0 <= stockout <= cycle:
            raise InputError(f"stockout_time must lie between 0 and the cycle of {cycle:g}, got {stockout:g}")
        times = np.asarray(times, dtype=float)
        if not np.all((times >= 0) & (times <= cycle)):
            raise InputError(f"times must lie between 0 and the cycle of {cycle:g}")
        data = self._data
        final_backlog, _ = perishable_kernel.backlog(stockout, cycle, data)

        def level(time: float) -> float:
            if time <= stockout:
                return perishable_kernel.stock_needed(time, stockout, self.trend, self.decay)
            return perishable_kernel.backlog(time, cycle, data)[0] - final_backlog

        return self._demand(price) * np.vectorize(level, otypes=[float])(times)

    def _variables_without_ranges(self) -> list[Any]:
        return [Real(name, 0, 1) for name in ("price", "stockout_time", "cycle")]

    @property
    def _choke_price(self) -> float:
        return self.demand_scale / self.demand_slope

    @property
    def _longest_cycle(self) -> float:
        """The user's limit, or the cycle over which the trend changes demand by all that floating point holds."""
        trend_limit = 500 / abs(self.trend) if self.trend else math.inf
        return min(self.max_cycle or math.inf, trend_limit)

    def _demand(self, price: float) -> float:
        return max(0.0, self.demand_scale - self.demand_slope * price)

    def _best_price(self, stockout: float, cycle: float) -> float:
        sales, cost = perishable_kernel.sales_and_cost(stockout, cycle, self._data)
        return (self._choke_price + cost / sales) / 2

    def _earnings_at(self, price: float) -> _Earnings:
        return lambda sales, cost: self._demand(price) * (price * sales - cost)

    def _best_earnings(self, sales: np.ndarray, cost: np.ndarray) -> np.ndarray:
        """Earnings at the best price. Where no price covers the cost they turn negative, to keep a slope to follow."""
        margin = self._choke_price - cost / sales
        margin[np.abs(margin) < 1e-12 * self._choke_price] = 0  # else a vast demand turns rounding into profit
        return self.demand_slope * sales * margin * np.abs(margin) / 4

    def _break_even_cycle(self) -> float:
        """No shorter cycle pays for its order, even if keeping stock cost nothing."""
        if self.unit_cost >= self._choke_price:
            raise InputError(
                f"{_NO_PROFIT}: demand ends at a price of {self._choke_price:g} (demand_scale / demand_slope), "
                f"and unit_cost is {self.unit_cost:g}"
            )
        if self.order_cost == 0:
            raise InputError("order_cost must be above 0, or cycles may shrink for ever and the profit has no maximum")
        cycle = self.order_cost / (self.demand_slope * (self._choke_price - self.unit_cost) ** 2 / 4)
        if self.trend * cycle <= -1:
            raise InputError(f"{_NO_PROFIT}: with this trend, demand dies away before it has paid the order_cost")
        return math.log1p(self.trend * cycle) / self.trend if abs(self.trend * cycle) > 1e-16 else cycle

    @cached_property
    def _best_times(self) -> tuple[float, float]:
        shortest = self._break_even_cycle()
        longest = min(self._longest_cycle, 1e30 * shortest)
        if longest <= shortest:
            raise InputError(f"{_NO_PROFIT}: max_cycle must be above {shortest:g} to pay the order_cost")
        cycles = np.geomspace(shortest, longest, int(3 * math.log2(longest / shortest)) + 8)
        if self.trend > 0:  # growth makes peaks about 1 / trend wide, wherever they are
            cycles = np.union1d(cycles, np.arange(shortest, longest, 2 / self.trend)[1:])
        stockout, cycle, profit = self._search(self._best_earnings, cycles)
        if profit <= 0:
            raise InputError(f"{_NO_PROFIT}: order_cost exceeds what any cycle can earn")
        if longest == self.max_cycle:
            return stockout, cycle
        _, _, profit_of_longest = self._search(self._best_earnings, cycles[-1:])
        if profit_of_longest >= profit * (1 - 1e-12):
            cause = "demand grows (trend > 0)" if self.trend > 0 else "keeping stock or a backlog costs nothing"
            raise InputError(f"the profit has no maximum: {cause}, and a longer cycle always pays; set a max_cycle")
        return stockout, cycle

    def _search(self, earnings: _Earnings, cycles: np.ndarray) -> tuple[float, float, float]:
        """The best stockout time, cycle and profit, with the cycle between the ends of `cycles`."""
        data = self._data

        def best_shares(cycle: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            def earned(row: np.ndarray, share: np.ndarray) -> np.ndarray:
                return earnings(*perishable_kernel.sales_and_costs(share * cycle[row], cycle[row], data))

            return highest_points(earned, _STOCKED_SHARES, len(cycle))

        def best_profits(row: np.ndarray, cycle: np.ndarray) -> np.ndarray:
            _, most_earned = best_shares(cycle)
            return (most_earned - self.order_cost) / cycle

        with np.errstate(all="ignore"):
            cycle, profit = highest_points(best_profits, cycles)
            share, _ = best_shares(cycle)
        return float(share[0] * cycle[0]), float(cycle[0]), float(profit[0])
