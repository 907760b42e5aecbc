"""The perishable model's integrals, compiled, for a demand that starts the cycle at one unit per unit of time.

The closed forms are written as divided differences of exp, which stay accurate where rates vanish or cancel.
"""

import math

import numpy as np

from lcaopt import State, compiled

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)


@compiled
def exp_slope(a: float, b: float) -> float:
    """The divided difference (exp(a) - exp(b)) / (a - b), and its limit."""
    spread = abs(a - b)
    return math.exp(max(a, b)) * (-math.expm1(-spread) / spread if spread > 0 else 1.0)


@compiled
def exp_curvature(a: float, b: float, c: float) -> float:
    """The second divided difference of exp at three points, and its limits."""
    low = min(a, b, c)
    middle = max(min(a, b), min(max(a, b), c))
    high = max(a, b, c)
    if high - low > 0.1:
        return (exp_slope(high, middle) - exp_slope(middle, low)) / (high - low)
    total = term = power = 0.5
    for order in range(3, 12):
        power *= (middle - low) / order
        term = term * (high - low) / order + power
        total += term
    return math.exp(low) * total


@compiled
def stock_needed(start: float, stockout: float, trend: float, decay: float) -> float:
    """The stock at `start` that lasts until `stockout`."""
    span = stockout - start
    return span * exp_slope(trend * start, trend * stockout + decay * span)


@compiled
def backlog(start: float, cycle: float, p: State) -> tuple[float, float]:
    """The demand between `start` and the next delivery that waits for it, and the sum of its waiting times."""
    span = cycle - start
    if p.hyperbolic and p.impatience > 0:
        waiting, waited = hyperbolic_backlog(span, cycle, p.trend, p.impatience)
    else:
        last = p.trend * cycle
        first = p.trend * start - p.impatience * span
        waiting = span * exp_slope(last, first)
        waited = span * span * exp_curvature(last, first, first)
    return p.backlog_share * waiting, p.backlog_share * waited


@compiled
def hyperbolic_backlog(span: float, cycle: float, trend: float, impatience: float) -> tuple[float, float]:
    """Gauss-Legendre over the wait, on panels so short that neither demand nor patience changes much across one."""
    reach = 1 / abs(trend) if trend != 0 else math.inf
    # Demand below exp(-45) of its peak adds nothing, and leaving it out bounds the number of panels.
    if trend < 0:
        left = max(0.0, span - 45 * reach)
        end = span
    else:
        left = 0.0
        end = min(span, 45 * reach)
    waiting = waited = 0.0
    for _ in range(1000):
        right = min(end, left + 5 * reach, 3 * left + 2 / impatience)
        if not right > left:
            break
        half = (right - left) / 2
        for node in range(len(_NODES)):
            wait = left + half * (1 + _NODES[node])
            share = half * _WEIGHTS[node] * math.exp(trend * (cycle - wait)) / (1 + impatience * wait)
            waiting += share
            waited += share * wait
        left = right
    return waiting, waited


@compiled
def sales_and_cost(stockout: float, cycle: float, p: State) -> tuple[float, float]:
    """The units sold in a cycle, and all its costs but the order's."""
    fresh = p.trend * stockout
    decayed = (p.trend + p.decay) * stockout
    from_stock = stockout * exp_slope(0.0, fresh)
    waiting, waited = backlog(stockout, cycle, p)
    lost = max(0.0, (cycle - stockout) * exp_slope(fresh, p.trend * cycle) - waiting)
    sales = from_stock + waiting
    cost = p.unit_cost * sales + p.backlog_cost * waited + p.lost_sale_cost * lost
    # What decays is `decay` times the stock held, so buying it is one more cost of holding.
    keeping_cost = p.holding_cost + p.unit_cost * p.decay
    if keeping_cost > 0:
        cost += keeping_cost * stockout * stockout * exp_curvature(0.0, fresh, decayed)
    return sales, cost


@compiled
def profit(x: np.ndarray, p: State) -> float:
    """The profit per unit of time."""
    price = x[0]
    stockout = min(x[1], x[2])
    cycle = x[2]
    sales, cost = sales_and_cost(stockout, cycle, p)
    demand = max(0.0, p.demand_scale - p.demand_slope * price)
    return (demand * (price * sales - cost) - p.order_cost) / cycle


@compiled
def runs_out_in_time(x: np.ndarray, p: State) -> np.ndarray:
    """The stockout time less the cycle, which must be at most zero."""
    return np.array((x[1] - x[2],))


@compiled
def sales_and_costs(stockouts: np.ndarray, cycles: np.ndarray, p: State) -> tuple[np.ndarray, np.ndarray]:
    sales = np.empty(len(cycles))
    costs = np.empty(len(cycles))
    for row in range(len(cycles)):
        sales[row], costs[row] = sales_and_cost(stockouts[row], cycles[row], p)
    return sales, costs
