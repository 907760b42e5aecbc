"""The LED model's arithmetic, compiled. `p` holds the parameters and the tables of `LedWarranty.kernel_data`."""

import math

import numpy as np

from lcaopt import State, compiled

LONGEST_TAIL = 1_000_000  # months; the table of prices has an entry for each


@compiled
def uptake(extended_warranty: float, extended_price: float, sensitivity: float) -> float:
    """Share of buyers who take the extension."""
    return math.exp(-sensitivity * extended_price / extended_warranty) if extended_warranty > 0 else 0.0


@compiled
def spares(failures: float, safety_stock: float) -> float:
    """Spares to hold in a month: a normal quantile of the number of failures, with a continuity correction."""
    return max(0.0, failures + safety_stock - 0.5)


@compiled
def inflated_months(month: int, rate: float) -> float:
    """The sum of (1 + rate)^t over t = 1..month."""
    return (1 + rate) * math.expm1(month * math.log1p(rate)) / rate if rate != 0 else float(month)


@compiled
def profit_parts(
    price: float, base_warranty: float, extended_warranty: float, extended_price: float, p: State
) -> tuple[float, float, float, float]:
    """Margin on sets, income from extensions, income from spares, and the cost of all spares.

    A cohort needs the same number of spares in every month of a band of ages, so each band costs one difference of
    cumulative prices, and the whole is linear in the life cycle.
    """
    if not (0 <= base_warranty < 1e9 and 0 <= extended_warranty < 1e9):  # they index a table
        return math.nan, math.nan, math.nan, math.nan
    base = int(base_warranty)
    both = base + int(extended_warranty)
    horizon = p.life_cycle + p.support
    pooled_after = min(p.life_cycle + both, horizon)
    free_until = p.life_cycle + both if p.honour_tail else horizon
    if free_until > LONGEST_TAIL:
        return math.nan, math.nan, math.nan, math.nan
    demand = p.demand
    set_cost = p.set_cost
    cumulative = p.cumulative
    if free_until >= cumulative.size:  # a warranty beyond the search ranges, honoured in full
        cumulative = np.array([inflated_months(month, p.spare_inflation) for month in range(free_until + 1)])

    share = uptake(extended_warranty, extended_price, p.uptake_sensitivity)
    shift = p.warranty_sensitivity * base_warranty - p.price_sensitivity * (price - p.min_price)
    safety_in = p.safety_in_warranty
    safety_out = p.safety_out_of_warranty
    safety_extended = safety_in * math.sqrt(share)
    safety_declined = safety_out * math.sqrt(1 - share)

    margin = sets = free = sold = 0.0
    for month in range(1, p.life_cycle + 1):
        sales = max(0.0, demand[month - 1] + shift)
        failures = sales * p.failure_chance
        root = math.sqrt(sales)
        margin += (price - set_cost[month - 1]) * sales
        sets += sales

        base_end = cumulative[min(month + base, free_until)]
        extended_end = cumulative[min(month + both, free_until)]
        free += spares(failures, safety_in * root) * (base_end - cumulative[month])
        free += spares(share * failures, safety_extended * root) * (extended_end - base_end)

        base_end = min(base_end, cumulative[horizon])
        extended_end = min(extended_end, cumulative[horizon])
        sold += spares((1 - share) * failures, safety_declined * root) * (extended_end - base_end)
        sold += spares(failures, safety_out * root) * (cumulative[pooled_after] - extended_end)
    pool = spares(sets * p.failure_chance, safety_out * math.sqrt(sets))
    sold += pool * (cumulative[horizon] - cumulative[pooled_after])
    return margin, share * extended_price * sets, p.spare_price * sold, p.spare_cost * (free + sold)


@compiled
def profit(x: np.ndarray, p: State) -> float:
    """The maker's profit over the whole life of the model."""
    sales, extensions, spares_sold, spares_cost = profit_parts(x[0], x[1], x[2], x[3], p)
    return sales + extensions + spares_sold - spares_cost


@compiled
def profits(decisions: np.ndarray, p: State) -> np.ndarray:
    values = np.empty(len(decisions))
    for row in range(len(decisions)):
        values[row] = profit(decisions[row], p)
    return values
