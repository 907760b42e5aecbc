"""The profit of a changed LED model, month by month. `led_kernel.py` sums the published one more quickly."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from lcaopt import State, compiled
from lcaopt._hashing.references import calling_users_code
from problems._formulas.led_kernel import spares


class Kernels(NamedTuple):
    """As in `led_kernel`."""

    profit_parts: Any
    profit: Any
    profits: Any


@compiled
def parts_at_share(x: np.ndarray, share: float, p: State) -> tuple[float, float, float, float]:
    """Margin on sets, income from extensions, income from spares, and the cost of all spares."""
    price, base_warranty, extended_warranty, extended_price = x[0], x[1], x[2], x[3]
    if not (0 <= base_warranty < 1e9 and 0 <= extended_warranty < 1e9):  # they index tables
        return math.nan, math.nan, math.nan, math.nan
    if not 0 <= share <= 1:
        raise ValueError("extension_uptake must return a share from 0 to 1")
    base = int(base_warranty)
    both = base + int(extended_warranty)
    horizon = p.life_cycle + p.support
    pooled_after = min(p.life_cycle + both, horizon)
    free_until = p.life_cycle + both if p.honour_tail else horizon
    if free_until >= p.chances.size:
        return math.nan, math.nan, math.nan, math.nan
    pooled = np.zeros((2, horizon + 1))  # the mean and the variance of the failures in each month without warranties

    margin = sets = free = sold = 0.0
    for month in range(1, p.life_cycle + 1):
        paid = p.price_factors[month - 1] * price + p.price_offsets[month - 1]
        shift = p.warranty_sensitivity * base_warranty - p.price_sensitivity * (paid - p.min_price)
        sales = max(0.0, p.potential[month - 1] + shift)
        margin += (paid - p.making_cost[month - 1]) * sales
        sets += sales

        base_end = month + base
        extended_end = month + both
        free += _band(p, month, sales, p.quantile_in, month, min(base_end, free_until))
        free += _band(p, month, share * sales, p.quantile_in, base_end, min(extended_end, free_until))
        sold += _band(p, month, (1 - share) * sales, p.quantile_out, base_end, min(extended_end, horizon))
        sold += _band(p, month, sales, p.quantile_out, extended_end, pooled_after)
        for later in range(pooled_after + 1, horizon + 1):
            pooled[0, later] += sales * p.chances[later - month]
            pooled[1, later] += sales * p.deviations[later - month] ** 2
    for later in range(pooled_after + 1, horizon + 1):
        sold += spares(pooled[0, later], p.quantile_out * math.sqrt(pooled[1, later])) * p.inflation[later]
    return margin, share * extended_price * sets, p.spare_price * sold, p.spare_cost * (free + sold)


@compiled
def _band(p: State, sold_in: int, sets: float, quantile: float, after: int, until: int) -> float:
    """The spares that some sets of one month need in the months after `after`, up to `until`, with inflation."""
    safety = quantile * math.sqrt(sets)
    total = 0.0
    for month in range(after + 1, until + 1):
        age = month - sold_in
        total += spares(sets * p.chances[age], safety * p.deviations[age]) * p.inflation[month]
    return total


@cache
def kernels(uptake: Callable[..., float]) -> Kernels:
    """For a model with this `extension_uptake`."""

    @compiled
    @calling_users_code
    def profit_parts(x: np.ndarray, p: State) -> tuple[float, float, float, float]:
        return parts_at_share(x, float(uptake(x[2], x[3], p)) if x[2] > 0 else 0.0, p)  # type: ignore[no-any-return]

    @compiled
    @calling_users_code
    def profit(x: np.ndarray, p: State) -> float:
        sales, extensions, spares_sold, spares_cost = profit_parts(x, p)
        return sales + extensions + spares_sold - spares_cost  # type: ignore[no-any-return]

    @compiled
    @calling_users_code
    def profits(decisions: np.ndarray, p: State) -> np.ndarray:
        values = np.empty(len(decisions))
        for row in range(len(decisions)):
            values[row] = profit(decisions[row], p)
        return values

    return Kernels(profit_parts, profit, profits)
