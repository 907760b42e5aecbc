import csv
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

import lcaopt
from problems import PerishablePricing

DATA = Path(__file__).parents[1] / "data"
REFERENCE = list(csv.DictReader((DATA / "perishable_reference.csv").read_text("utf-8").splitlines()))
TINY = st.sampled_from([0, 1e-12, 1e-6])
BACKLOGS = st.sampled_from(["exponential", "hyperbolic"])


def integral(f, start, end, points=None):
    return quad(f, start, end, epsabs=0, epsrel=1e-12, limit=200, points=points)[0] if end - start > 1e-200 else 0


def by_quadrature(m, price, stockout, cycle):
    """Profit, order quantity and the size of the largest term, straight from the integrals."""
    late = cycle - stockout

    def demand(t):
        return (m.demand_scale - m.demand_slope * price) * math.exp(m.trend * t)

    def waits(x):
        return m.backlog_share * (
            math.exp(-m.impatience * x) if m.backlog == "exponential" else 1 / (1 + m.impatience * x)
        )

    def stock(t):
        return integral(lambda u: demand(u) * math.exp(m.decay * (u - t)), t, stockout)

    def over_waits(f):
        return integral(lambda x: demand(cycle - x) * f(x), 0, late, late * np.geomspace(1e-6, 0.5, 7))

    backlog = over_waits(waits)
    terms = [
        price * (integral(demand, 0, stockout) + backlog),
        -m.order_cost,
        -m.unit_cost * (stock(0) + backlog),
        -m.holding_cost * integral(stock, 0, stockout),
        -m.backlog_cost * over_waits(lambda x: waits(x) * x),
        -m.lost_sale_cost * (over_waits(lambda x: 1) - backlog),
    ]
    return sum(terms) / cycle, stock(0) + backlog, max(map(abs, terms)) / cycle


def random_model(rng):
    """Money, demand and the unit of time each over several orders of magnitude."""
    price = 10 ** rng.uniform(-1, 4)
    demand = 10 ** rng.uniform(1, 6)
    rate = 10 ** rng.uniform(-2, 2)
    return PerishablePricing(
        demand_scale=demand * rate,
        demand_slope=demand * rate / price,
        trend=-rate * rng.choice([0, 10 ** rng.uniform(-3, 0.3)]),
        decay=rate * 10 ** rng.uniform(-3, 0.5),
        backlog=str(rng.choice(["exponential", "hyperbolic"])),
        impatience=rate * 10 ** rng.uniform(-2, 1.5),
        backlog_share=rng.choice([1, rng.uniform(0.5, 1)]),
        unit_cost=price * rng.uniform(0.05, 0.6),
        order_cost=price * demand * 10 ** rng.uniform(-6, -2.3),
        holding_cost=price * rate * 10 ** rng.uniform(-3, -0.5),
        backlog_cost=price * rate * 10 ** rng.uniform(-3, 0),
        lost_sale_cost=price * 10 ** rng.uniform(-3, 0),
    )


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: row["example"])
def test_reference_figures(row):
    rates = {name: float(row[name]) for name in ("trend", "decay", "impatience")}
    problem = PerishablePricing(backlog=row["backlog"], **rates)
    for best in (problem.exact(), problem.paper_method()):
        assert best.fun == pytest.approx(float(row["optimal_profit"]), rel=1e-9)
        assert best.x[0] == pytest.approx(float(row["price"]), abs=6e-5)
        assert best.x[1:] == pytest.approx([float(row["stockout_time"]), float(row["cycle"])], abs=6e-7)
        assert problem.order_quantity(best.x) == pytest.approx(float(row["order_quantity"]), abs=6e-4)
    assert problem.evaluate([550, 0.2, 0.5]) == pytest.approx(float(row["profit_at_550_0.2_0.5"]), abs=5.1e-6)


@settings(max_examples=300)
@given(
    decay=TINY | st.floats(1e-3, 5),
    impatience=TINY | st.floats(1e-3, 5) | st.sampled_from([50, 3000]),
    offset=TINY | TINY.map(lambda rate: -rate) | st.floats(-12, 6),
    cancels=st.sampled_from(["nothing", "decay", "impatience"]),
    backlog=BACKLOGS,
    backlog_share=st.floats(0, 1),
    price=st.floats(201, 999),
    share=st.floats(1e-6, 0.9999) | st.just(1),
    cycle=st.floats(1e-4, 6),
)
def test_kernel_agrees_with_quadrature(decay, impatience, offset, cancels, backlog, backlog_share, price, share, cycle):
    trend = offset - {"nothing": 0, "decay": decay, "impatience": min(impatience, 5)}[cancels]
    model = PerishablePricing(
        trend=trend, decay=decay, impatience=impatience, backlog=backlog, backlog_share=backlog_share
    )
    x = [price, share * cycle, cycle]
    profit, order_quantity, size = by_quadrature(model, *x)
    assert model.evaluate(x) == pytest.approx(profit, abs=1e-11 * size)
    assert model.order_quantity(x) == pytest.approx(order_quantity, rel=1e-10)


@pytest.mark.parametrize("backlog", ["exponential", "hyperbolic"])
def test_the_stock_curve_obeys_its_differential_equation(backlog):
    model = PerishablePricing(backlog=backlog, decay=0.5, impatience=3)
    x = [600, 0.4, 1.0]
    step = 1e-6
    times = np.array([0.1, 0.3, 0.5, 0.9])
    slopes = (model.stock(x, times + step) - model.stock(x, times - step)) / (2 * step)
    demand = 200 * np.exp(-0.98 * times)
    waiting = np.exp(-3 * (1 - times)) if backlog == "exponential" else 1 / (1 + 3 * (1 - times))
    assert slopes == pytest.approx(np.where(times < 0.4, -demand - 0.5 * model.stock(x, times), -demand * waiting))
    assert model.stock(x, 0.4) == 0
    with pytest.raises(lcaopt.InputError, match="times must lie"):
        model.stock(x, [1.5])


@pytest.mark.parametrize("seed", range(15))
def test_exact_is_not_beaten_inside_or_far_outside_the_search_ranges(seed):
    rng = np.random.default_rng(seed)
    model = random_model(rng)
    best = model.exact()
    assert all(v.low <= value <= v.high for v, value in zip(model.variables, best.x, strict=True))

    on_constraint = best.x[1] > 0.99 * best.x[2]
    for optimizer, runs, gap in [("lca", 10, 2e-3 if on_constraint else 1e-6), ("adaptive_lca", 3, 1e-6)]:
        found = max(lcaopt.solve(model, optimizer, max_evals=20_000, seed=run).fun for run in range(runs))
        assert best.fun * (1 - gap) <= found <= best.fun * (1 + 1e-12)

    for cycle in best.x[2] * 10 ** rng.uniform(-4, 4, 300):
        x = [best.x[0] * rng.uniform(0.9, 1.2), cycle * rng.random() ** 3, cycle]
        assert not model.evaluate(x) > best.fun


def test_what_holds_lca_back_on_the_constraint_is_that_it_runs_diagonally():
    model = PerishablePricing(backlog_share=0.5)
    price, _, cycle = model.variables
    data = model.kernel_data()

    def by_share(x):
        return model.kernel(np.array([x[0], x[1] * x[2], x[2]]), data)

    along_an_axis = lcaopt.maximize(by_share, [price, (0, 1), cycle], optimizer="lca", max_evals=20_000, seed=1)
    diagonal = lcaopt.solve(model, "lca", max_evals=20_000, seed=1)
    assert 1 - along_an_axis.fun / model.optimum < 1e-12 < 1e-8 < 1 - diagonal.fun / model.optimum


def test_without_decay_trend_or_impatience_it_is_the_textbook_lot_with_backorders():
    model = PerishablePricing(trend=0, decay=0, impatience=0)
    price, stockout, cycle = model.exact().x
    assert stockout / cycle == pytest.approx(80 / (40 + 80), rel=1e-5)
    assert cycle == pytest.approx(math.sqrt(2 * 250 * (40 + 80) / (40 * 80 * (500 - 0.5 * price))), rel=1e-5)


def test_when_customers_leave_at_once_stock_never_runs_out_early():
    _, stockout, cycle = PerishablePricing(backlog_share=0.5).exact().x
    assert stockout == cycle


def test_growing_demand_has_a_maximum_when_lost_sales_outweigh_it_or_the_cycle_is_capped():
    slow = PerishablePricing(trend=0.04)
    assert lcaopt.solve(slow, "de", max_evals=10_000, seed=1).fun == pytest.approx(slow.exact().fun, rel=1e-9)
    fast = PerishablePricing(trend=0.1)
    assert by_quadrature(fast, 900, 1, 200)[0] > 1e4 * replace(fast, max_cycle=2).exact().fun
    assert replace(fast, trend=0.5, max_cycle=2).exact().x[2] == 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"unit_cost": 1000}, "make a profit"),
        ({"order_cost": 1e5}, "make a profit"),
        ({"order_cost": 7.5e4}, "make a profit"),
        ({"order_cost": 1e7, "trend": 0}, "make a profit"),
        ({"max_cycle": 1e-4}, "make a profit"),
        ({"trend": 0.1}, "no maximum"),
        ({"trend": 3, "backlog": "hyperbolic"}, "no maximum"),
        ({"trend": 0, "decay": 0, "holding_cost": 0}, "no maximum"),
        ({"trend": 0, "impatience": 0, "backlog_cost": 0}, "no maximum"),
        ({"order_cost": 0}, "no maximum"),
        ({"decay": -1}, "decay"),
        ({"backlog": "linear"}, "backlog"),
    ],
)
def test_parameters_without_an_answer_say_why(changes, message):
    with pytest.raises(lcaopt.InputError, match=message):
        PerishablePricing(**changes).exact()
    with pytest.raises(lcaopt.InputError, match=message):
        lcaopt.solve(PerishablePricing(**changes), "lca", max_evals=10)
