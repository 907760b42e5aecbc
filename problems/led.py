"""Price, base warranty and extended warranty of an LED television (Afsahi, Husseinzadeh Kashan, Ostadi and Zegordi)."""

import copy
import inspect
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import groupby
from statistics import NormalDist
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from lcaopt import InputError, Integer, Problem, Real, Solution, State
from lcaopt._support.checks import flag, number, whole
from problems._fields import check_fields
from problems._formulas import led_kernel, led_tables, led_variant
from problems._formulas.peaks import highest_points

__all__ = ["LedWarranty", "ProfitBreakdown"]

LIFE_CYCLES = (22, 24, 26, 28)
SUPPORTS = (24, 26, 28, 30, 32)
"""The paper studies each life cycle with each length of support."""
_MAX_MONTHS = 1200
_MAX_STEPS = 10**11  # of `exact`; a step is one month of sales at one point of the grids
_STEPS_PER_POINT = 60  # what a point costs besides its months


@dataclass(frozen=True, eq=False)
class ProfitBreakdown:
    """Where a decision's profit comes from. The monthly arrays count units, from month 1, and are of one length.

    Attributes:
        sales: Income from sets, less the cost of making them.
        extensions: Income from extended warranties.
        spares_sold: Income from the spares that are sold after a warranty.
        spares_cost: The cost of all spares, free and sold.
        uptake: The share of buyers who take the extended warranty.
        monthly_sales: The sets sold.
        monthly_free_spares: The spares that are supplied under warranty.
        monthly_sold_spares: The spares that are sold.
    """

    sales: float
    extensions: float
    spares_sold: float
    spares_cost: float
    uptake: float
    monthly_sales: np.ndarray
    monthly_free_spares: np.ndarray
    monthly_sold_spares: np.ndarray

    @property
    def profit(self) -> float:
        """The three incomes, less the cost of spares."""
        return self.sales + self.extensions + self.spares_sold - self.spares_cost


class _KernelOfClass:
    """The published kernel, or for a subclass that changes a part of the model, one that goes month by month."""

    def __get__(self, model: object, owner: "type[LedWarranty]") -> Any:
        return led_variant.kernels(owner.extension_uptake).profit if owner._goes_by_month() else led_kernel.profit


@dataclass(frozen=True)
class LedWarranty(Problem):
    """Maximise a maker's profit over `price`, `base_warranty`, `extended_warranty` and `extended_price`.

    Times are in months and rates per month. The paper does not print the parameters named in `calibrated`; their
    defaults were fitted to its results.

    A subclass may replace `failure_by_age`, `demand_curve`, `price_path` or `extension_uptake`. All the other methods
    then hold for the changed model.

    Attributes:
        life_cycle: The months in which sets are sold (T).
        support: The months after that in which spares are supplied (g): free under warranty, and sold after it.
        unit_cost: The cost of making a set, before inflation (C0).
        spare_cost: The cost of a spare, before inflation (CS0).
        spare_price: The price of a spare, before inflation (V0).
        price_decline: By how much the price of a set falls in a month (q).
        failure_rate: That of a set (lambda).
        uptake_sensitivity: How fast the share that extends falls with the extension's price per month (alpha).
        service_in_warranty: The chance that the stock of spares covers the failures under warranty.
        service_out_of_warranty: The same after the warranty.
        market_potential: The monthly demand that the growth tends to (U).
        initial_demand: The monthly demand at the start (D0).
        peak_month: The month after which demand declines (eta).
        growth_rate: That of demand (gamma).
        price_sensitivity: The monthly demand that is lost for each unit of price (k1).
        warranty_sensitivity: The monthly demand that is gained for each month of base warranty (k2).
        cost_inflation: That of the cost of a set (v).
        spare_inflation: That of the cost and the price of a spare (tau).
        honour_tail: Also pay for the free spares that fall due after support ends. The paper does not.
        min_price: The lowest price allowed, and the one from which a higher price costs demand.
        max_price: The highest price allowed.
        min_base_warranty: The shortest base warranty.
        max_base_warranty: The longest base warranty.
        min_extended_warranty: The shortest extension.
        max_extended_warranty: The longest extension.
        min_extended_price: The lowest price of the extension.
        max_extended_price: The highest price of the extension.

    Example:
        >>> from problems import LedWarranty
        >>> best = LedWarranty(life_cycle=24).exact()
        >>> best.variables["base_warranty"], round(best.fun)
        (22, 3685364)
    """

    life_cycle: int = 22
    support: int = 24
    unit_cost: float = 500.0
    spare_cost: float = 180.0
    spare_price: float = 230.0
    price_decline: float = 0.01
    failure_rate: float = 0.004
    uptake_sensitivity: float = 0.02
    service_in_warranty: float = 0.9
    service_out_of_warranty: float = 0.85
    market_potential: float = 3300.0
    initial_demand: float = 750.0
    peak_month: float = 5.0
    growth_rate: float = 0.068
    price_sensitivity: float = 3.85
    warranty_sensitivity: float = 8.6
    cost_inflation: float = 0.0015
    spare_inflation: float = 0.013
    honour_tail: bool = False
    min_price: float = 600.0
    max_price: float = 660.0
    min_base_warranty: int = 16
    max_base_warranty: int = 22
    min_extended_warranty: int = 10
    max_extended_warranty: int = 15
    min_extended_price: float = 90.0
    max_extended_price: float = 110.0

    sense = "max"
    kernel = _KernelOfClass()
    _optima = ("exact", "warranty_table", "best_prices")
    _details = ("breakdown",)
    calibrated: ClassVar = (
        "market_potential",
        "initial_demand",
        "peak_month",
        "growth_rate",
        "price_sensitivity",
        "warranty_sensitivity",
        "cost_inflation",
        "spare_inflation",
    )

    def __post_init__(self) -> None:
        check_fields(self, whole, "life_cycle", at_least=1, at_most=_MAX_MONTHS)
        check_fields(self, whole, "support", "min_base_warranty", "max_base_warranty", at_least=0, at_most=_MAX_MONTHS)
        check_fields(self, whole, "min_extended_warranty", "max_extended_warranty", at_least=0, at_most=_MAX_MONTHS)
        check_fields(self, number, "unit_cost", "spare_cost", "spare_price", "failure_rate", at_least=0)
        check_fields(self, number, "min_price", "max_price", "min_extended_price", "max_extended_price", at_least=0)
        check_fields(self, number, "uptake_sensitivity", "price_sensitivity", "warranty_sensitivity", at_least=0)
        check_fields(self, number, "peak_month", "growth_rate", at_least=0)
        check_fields(self, number, "price_decline")
        check_fields(self, number, "market_potential", "initial_demand", above=0)
        check_fields(self, number, "service_in_warranty", "service_out_of_warranty", above=0, below=1)
        check_fields(self, number, "cost_inflation", "spare_inflation", above=-1)
        check_fields(self, flag, "honour_tail")
        for name in ("cost_inflation", "spare_inflation"):
            if math.log1p(getattr(self, name)) * self._last_month > math.log(1e100):
                raise InputError(f"{name} of {getattr(self, name):g} overflows; it is a share per month, such as 0.01")
        for name in ("price", "base_warranty", "extended_warranty", "extended_price"):
            _require_order(self, f"min_{name}", f"max_{name}")
        _require_order(self, "initial_demand", "market_potential")
        if inspect.ismethod(self.extension_uptake):
            raise InputError(
                "extension_uptake must be a @staticmethod of (months, price, p), where p has the parameters"
            )

    @property
    def name(self) -> str:
        """Such as "led_22_24", with the life cycle and the support."""
        return f"led_{self.life_cycle}_{self.support}"

    @property
    def variables(self) -> tuple[Real | Integer, ...]:
        """The two prices and the two warranties, each between its `min_` and `max_` parameters."""
        return (
            Real("price", self.min_price, self.max_price),
            Integer("base_warranty", self.min_base_warranty, self.max_base_warranty),
            Integer("extended_warranty", self.min_extended_warranty, self.max_extended_warranty),
            Real("extended_price", self.min_extended_price, self.max_extended_price),
        )

    def failure_by_age(self, age: np.ndarray) -> ArrayLike:
        """The chance that a set fails in the month in which it reaches an age. In the paper it is constant.

        Args:
            age: In months, from 1.

        Returns:
            A chance for each age.
        """
        return np.full(np.shape(age), -math.expm1(-self.failure_rate))

    def demand_curve(self, month: np.ndarray) -> ArrayLike:
        """The demand at the lowest price and without a warranty. In the paper it grows, and then slowly declines.

        Args:
            month: Counted from 1.

        Returns:
            The number of sets in each month.
        """
        room = self.market_potential / self.initial_demand - 1
        growth = 1 + room * np.exp(-self.growth_rate * np.minimum(month, self.peak_month))
        decline = self.growth_rate * np.maximum(month - self.peak_month, 0)
        return self.market_potential / (growth + decline)  # type: ignore[no-any-return]

    def price_path(self, price: float, month: np.ndarray) -> ArrayLike:
        """What a set costs its buyer. In the paper that falls by the same amount each month.

        Args:
            price: The launch price, which is the decision. The result must be linear in it.
            month: Counted from 1.

        Returns:
            The price in each month.
        """
        return price - self.price_decline * month

    @staticmethod
    def extension_uptake(months: float, price: float, p: State) -> float:
        """The share of buyers who take an extended warranty. It is compiled, and so is a static method.

        Args:
            months: The length of the extension, above zero.
            price: Its price.
            p: It has the model's parameters.

        Returns:
            A number from 0 to 1.
        """
        return math.exp(-p.uptake_sensitivity * price / months)

    @classmethod
    def _replaces(cls, *parts: str) -> bool:
        return any(getattr(cls, part) is not getattr(LedWarranty, part) for part in parts)

    @classmethod
    def _goes_by_month(cls) -> bool:
        return cls._replaces("failure_by_age", "price_path", "extension_uptake")

    def kernel_data(self) -> State:
        """The parameters, with tables of demand and costs by month."""
        months = np.arange(1, self.life_cycle + 1)
        return State(
            **asdict(self),
            demand=self._demand(),
            set_cost=self.unit_cost * (1 + self.cost_inflation) ** months + self.price_decline * months,
            cumulative=np.append(0.0, np.cumsum((1 + self.spare_inflation) ** np.arange(1, self._last_month + 1))),
            failure_chance=self._failure_chance,
            safety_in_warranty=self._safety(self.service_in_warranty),
            safety_out_of_warranty=self._safety(self.service_out_of_warranty),
            **(led_tables.variant_tables(self) if self._goes_by_month() else {}),
        )

    def exact(self) -> Solution:
        """The best decision, from every pair of warranties at its best prices."""
        table = self._best_by_warranties
        best_row = table[:, -1].argmax()
        return self.solution(table[best_row, :-1].copy())

    def warranty_table(self) -> list[Solution]:
        """The best decision for each allowed pair of base and extended warranty."""
        return [self.solution(row[:-1].copy()) for row in self._best_by_warranties]

    def best_prices(self, base_warranty: int, extended_warranty: int) -> Solution:
        """The best decision with two given warranties, which may lie outside the search ranges.

        Args:
            base_warranty: In months.
            extended_warranty: In months.

        Returns:
            These warranties at their best prices, with the profit.
        """
        base = whole("base_warranty", base_warranty, at_least=0, at_most=_MAX_MONTHS)
        extension = whole("extended_warranty", extended_warranty, at_least=0, at_most=_MAX_MONTHS)
        self._require_in_tables(base + extension)
        return self.solution(self._best_prices([base], [extension])[0, :-1])

    def breakdown(self, x: ArrayLike) -> ProfitBreakdown:
        """Where the profit of a decision comes from.

        Args:
            x: The decision, as `evaluate` takes it.

        Returns:
            The parts of the profit, with the sales and spares month by month.
        """
        price, base, extension, extended_price = self._point(x)
        base = whole("base_warranty", base, at_least=0)
        extension = whole("extended_warranty", extension, at_least=0)
        if self.honour_tail:
            last_month = self.life_cycle + base + extension
            whole("life_cycle plus both warranties", last_month, at_most=led_kernel.LONGEST_TAIL)
        self._require_in_tables(base + extension)
        decision = np.array([price, base, extension, extended_price], dtype=float)
        if self._goes_by_month():
            parts = led_variant.kernels(type(self).extension_uptake).profit_parts(decision, self._data)
        else:
            parts = led_kernel.profit_parts(*decision.tolist(), self._data)
        share = float(self.extension_uptake(float(extension), float(extended_price), self._data)) if extension else 0.0
        monthly = led_tables.monthly_units(self, self._sales(price, base), share, base, extension)
        return ProfitBreakdown(*parts, share, *monthly)  # type: ignore[call-arg]

    def _require_in_tables(self, both_warranties: int) -> None:
        if self._goes_by_month() and self.honour_tail and self.life_cycle + both_warranties >= self._data.chances.size:
            raise InputError(f"{both_warranties} months of warranty lie too far beyond this model's ranges; widen them")

    @cached_property
    def _best_by_warranties(self) -> np.ndarray:
        """A row for each pair of warranties: the best decision, and then its profit."""
        self._require_solvable()
        # Base warranties with the same grid of prices are searched together, which saves most of the calls.
        alike = groupby(self._bases, key=lambda base: self._price_grid(base).tobytes())
        return np.vstack([self._best_prices(list(bases), self._extensions) for _, bases in alike])

    def _require_solvable(self) -> None:
        """Refuse ranges over which `exact` would search for too long."""
        prices = sum(len(self._price_grid(base)) for base in self._bases)
        extended_prices = len(self._extended_price_grid(np.array(self._extensions)))
        months = self.life_cycle * (self._last_month // 4 if self._goes_by_month() else 1)
        steps = prices * len(self._extensions) * extended_prices * (months + _STEPS_PER_POINT)
        if steps > _MAX_STEPS:
            raise InputError(
                f"the exact optimum of {len(self._bases) * len(self._extensions):,} pairs of warranties over "
                f"{self.life_cycle:,} months takes {steps:.2g} steps, and the limit is {_MAX_STEPS:.0e}; "
                "narrow the ranges of the warranties or the prices, or shorten life_cycle"
            )

    @property
    def _table_bytes(self) -> int:
        """The memory that this model keeps once it is solved."""
        return 8 * (2 * self.life_cycle + self._last_month + 5 * len(self._bases) * len(self._extensions))

    @property
    def _bases(self) -> range:
        return range(self.min_base_warranty, self.max_base_warranty + 1)

    @property
    def _extensions(self) -> range:
        return range(self.min_extended_warranty, self.max_extended_warranty + 1)

    @property
    def _last_month(self) -> int:
        return self.life_cycle + max(self.support, self.max_base_warranty + self.max_extended_warranty)

    @property
    def _failure_chance(self) -> float:
        return -math.expm1(-self.failure_rate)

    def _safety(self, service: float) -> float:
        """Safety stock of N sets, over the square root of N."""
        return NormalDist().inv_cdf(service) * math.sqrt(self._failure_chance * (1 - self._failure_chance))

    def _demand(self) -> np.ndarray:
        """Monthly demand without a warranty, at the lowest launch price and on the paper's price path."""
        months = np.arange(1, self.life_cycle + 1)
        return self._curve(months) + self.price_sensitivity * self.price_decline * months

    def _curve(self, months: np.ndarray) -> np.ndarray:
        return led_tables.tabulated(self, "demand_curve", months)

    def _shapes_demand(self, name: str) -> bool:
        """Whether the demand curve depends on this parameter."""
        months = np.arange(1, self._last_month + 1)
        changed = copy.copy(self)
        vars(changed)[name] = 0.9 * getattr(self, name)
        return not np.array_equal(changed._curve(months), self._curve(months))

    def _prices(self, price: float, months: np.ndarray) -> np.ndarray:
        return led_tables.tabulated(self, "price_path", months, price)

    def _sales(self, price: float, base: int) -> np.ndarray:
        months = np.arange(1, self.life_cycle + 1)
        shift = self.warranty_sensitivity * base - self.price_sensitivity * (
            self._prices(price, months) - self.min_price
        )
        return np.maximum(0, self._curve(months) + shift)  # type: ignore[no-any-return]

    def _prices_without_sales(self, base: int) -> np.ndarray:
        """For each month, the launch price from which it sells nothing."""
        if not self._replaces("price_path"):
            return self.min_price + (self._demand() + self.warranty_sensitivity * base) / self.price_sensitivity
        data = self._data
        paid = self.min_price + (data.potential + self.warranty_sensitivity * base) / self.price_sensitivity
        follows = data.price_factors > 0
        return np.where(follows, (paid - data.price_offsets) / np.where(follows, data.price_factors, 1), np.inf)

    def _best_prices(self, bases: Sequence[int], extensions: Sequence[int]) -> np.ndarray:
        """A row for each pair of warranties: the best decision, and then its profit. The bases share a price grid."""
        data = self._data
        kernels: Any = led_variant.kernels(type(self).extension_uptake) if self._goes_by_month() else led_kernel
        base = np.repeat(np.array(bases, dtype=float), len(extensions))
        lengths = np.tile(np.array(extensions, dtype=float), len(bases))
        extended_prices = self._extended_price_grid(lengths)

        def best_extended_prices(row: np.ndarray, price: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            def profits(case: np.ndarray, extended_price: np.ndarray) -> np.ndarray:
                columns = price[case], base[row[case]], lengths[row[case]], extended_price
                return kernels.profits(np.column_stack(columns), data)

            return highest_points(profits, extended_prices, len(row))

        def best_profits(row: np.ndarray, price: np.ndarray) -> np.ndarray:
            return best_extended_prices(row, price)[1]

        prices, _ = highest_points(best_profits, self._price_grid(bases[0]), len(lengths))
        extras, _ = best_extended_prices(np.arange(len(lengths)), prices)
        decisions = np.column_stack([prices, base, lengths, extras])
        return np.column_stack([decisions, kernels.profits(decisions, data)])

    def _price_grid(self, base: int) -> np.ndarray:
        """Even steps over the prices that sell anything, and finer ones between those at which a month's sales end.

        Each of those prices is a kink, and can part two peaks. Points just beside it show the slope on either side.
        """
        if self.price_sensitivity == 0:
            return np.linspace(self.min_price, self.max_price, 25)
        kinks = np.clip(self._prices_without_sales(base), self.min_price, self.max_price)
        grid = np.union1d(np.linspace(self.min_price, kinks.max(), 25), kinks)
        if kinks.min() == self.max_price:
            return grid
        shares_of_a_step = [0, 1e-6, 0.25, 0.5, 0.75, 1 - 1e-6]
        finer = grid[:-1, None] + np.diff(grid)[:, None] * shares_of_a_step
        return np.append(finer, grid[-1])

    def _extended_price_grid(self, lengths: np.ndarray) -> np.ndarray:
        """Even steps, with finer ones at the low end where the range is so wide that uptake dies out within a step."""
        low = self.min_extended_price
        high = self.max_extended_price
        if self._replaces("extension_uptake"):  # of whose shape nothing is known
            return np.union1d(np.linspace(low, high, 33), low + (high - low) * np.geomspace(1e-4, 0.03, 8))
        grid = np.linspace(low, high, 13)
        if self.uptake_sensitivity == 0:
            return grid
        fine_step = max(lengths.min(), 1) / self.uptake_sensitivity / 16
        if grid[1] - low <= fine_step:
            return grid
        count = int(4 * math.log2(16 * (high - low) / fine_step))
        offsets = np.geomspace(fine_step / 16, high - low, count)
        return np.union1d(grid, low + offsets[:-1])


def _require_order(problem: LedWarranty, low: str, high: str) -> None:
    if getattr(problem, low) > getattr(problem, high):
        raise InputError(f"{low} must be at most {high} ({getattr(problem, high):g}), got {getattr(problem, low):g}")
