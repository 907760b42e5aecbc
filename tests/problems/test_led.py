import csv
import itertools
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

import lcaopt
from problems import LedWarranty

REFERENCE = list(csv.DictReader((Path(__file__).parents[1] / "data/led_reference.csv").read_text("utf-8").splitlines()))


def month_by_month(m, price, base, extension, extended_price):
    """The model as its equations read: every cohort in every month."""
    phi = m.market_potential / m.initial_demand - 1
    theta = 1 + phi * math.exp(-m.growth_rate * m.peak_month)
    uptake = math.exp(-m.uptake_sensitivity * extended_price / extension) if extension else 0
    delta = 1 - math.exp(-m.failure_rate)
    z_in, z_out = norm.ppf([m.service_in_warranty, m.service_out_of_warranty])

    def spares(sets, z):
        return max(0, sets * delta + z * math.sqrt(sets * delta * (1 - delta)) - 0.5)

    sales = {}
    profit = 0
    for k in range(1, m.life_cycle + 1):
        if k <= m.peak_month:
            potential = m.market_potential / (1 + phi * math.exp(-m.growth_rate * k))
        else:
            potential = m.market_potential / (m.growth_rate * (k - m.peak_month) + theta)
        asked = price - m.price_decline * k
        sales[k] = max(0, potential - m.price_sensitivity * (asked - m.min_price) + m.warranty_sensitivity * base)
        profit += (asked - m.unit_cost * (1 + m.cost_inflation) ** k + uptake * extended_price) * sales[k]

    horizon = m.life_cycle + m.support
    last_claim = m.life_cycle + base + extension
    months = []
    for t in range(1, (max(horizon, last_claim) if m.honour_tail else horizon) + 1):
        free = sold = 0
        for k, sets in sales.items():
            if 1 <= t - k <= base:
                free += spares(sets, z_in)
            elif base < t - k <= base + extension:
                free += spares(uptake * sets, z_in)
                sold += spares((1 - uptake) * sets, z_out)
            elif t - k > base + extension:
                sold += spares(sets, z_out)
        if t > last_claim:
            sold = spares(sum(sales.values()), z_out)
        if t > horizon:
            sold = 0
        profit += (1 + m.spare_inflation) ** t * (m.spare_price * sold - m.spare_cost * (free + sold))
        months.append((sales.get(t, 0), free, sold))
    return profit, np.array(months).T


def random_model(rng):
    """Small markets and wide ranges, so that sales and spares reach zero inside the box."""
    market = 10 ** rng.uniform(1.5, 5)
    return LedWarranty(
        life_cycle=int(rng.integers(1, 30)),
        support=int(rng.integers(0, 50)),
        spare_cost=rng.uniform(0, 600),
        spare_price=rng.uniform(0, 900),
        price_decline=rng.uniform(-1, 3),
        failure_rate=10 ** rng.uniform(-3.5, -1),
        uptake_sensitivity=10 ** rng.uniform(-2.5, 0),
        service_in_warranty=rng.uniform(0.2, 0.999),
        service_out_of_warranty=rng.uniform(0.2, 0.999),
        market_potential=market,
        initial_demand=market * rng.uniform(0.02, 1),
        peak_month=rng.uniform(0, 12),
        growth_rate=rng.uniform(0, 0.5),
        price_sensitivity=market * 10 ** rng.uniform(-3.5, -2),
        warranty_sensitivity=market * 10 ** rng.uniform(-4, -2),
        cost_inflation=rng.uniform(-0.01, 0.02),
        spare_inflation=rng.choice([0, rng.uniform(-0.02, 0.03)]),
        honour_tail=bool(rng.integers(2)),
        max_price=600 + 10 ** rng.uniform(1, 4.5),
        min_base_warranty=(base := int(rng.integers(0, 20))),
        max_base_warranty=base + 2,
        min_extended_warranty=(extension := int(rng.integers(0, 12))),
        max_extended_warranty=extension + 2,
        min_extended_price=rng.choice([0, 20]),
        max_extended_price=10 ** rng.uniform(1.5, 4.5),
    )


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: f"{row['life_cycle']}+{row['support']}")
def test_reference_figures(row):
    scenario = {"life_cycle": int(row["life_cycle"]), "support": int(row["support"])}
    problem = LedWarranty(**scenario)
    with_tail = LedWarranty(**scenario, honour_tail=True)
    best = problem.exact()
    assert best.fun == pytest.approx(float(row["optimal_profit"]), rel=1e-9)
    assert best.variables == pytest.approx({name: float(row[name]) for name in best.variables}, abs=6e-4)
    assert problem.evaluate([640, 18, 12, 100]) == pytest.approx(float(row["profit_at_640_18_12_100"]), rel=1e-9)
    tail_profit = float(row["profit_with_tail_at_640_18_15_100"])
    assert with_tail.evaluate([640, 18, 15, 100]) == pytest.approx(tail_profit, rel=1e-9)


@given(st.integers(0, 2**32), st.floats(600, 900), st.integers(0, 40), st.integers(0, 30), st.floats(0, 300))
def test_kernel_and_breakdown_agree_with_the_double_loop(seed, price, base, extension, extended_price):
    model = random_model(np.random.default_rng(seed))
    x = [price, base, extension, extended_price]
    profit, months = month_by_month(model, *x)
    parts = model.breakdown(x)
    rounding = 1e-11 * (abs(parts.sales) + parts.spares_cost + 1)
    assert model.evaluate(x) == pytest.approx(profit, abs=rounding)
    assert parts.profit == pytest.approx(profit, abs=rounding)
    monthly = [parts.monthly_sales, parts.monthly_free_spares, parts.monthly_sold_spares]
    np.testing.assert_allclose(monthly, months, rtol=1e-9, atol=1e-9)
    prices = (1 + model.spare_inflation) ** np.arange(1, months.shape[1] + 1)
    assert parts.spares_sold == pytest.approx(model.spare_price * prices @ months[2], abs=rounding)
    assert parts.spares_cost == pytest.approx(model.spare_cost * prices @ (months[1] + months[2]), abs=rounding)


@pytest.mark.parametrize("seed", [*range(10), 105, 254, 342])
def test_no_search_beats_exact_on_unusual_parameters(seed):
    """The last three seeds have their optimum on a low peak between two kinks."""
    model = random_model(np.random.default_rng(seed))
    best = model.exact()
    found = max(lcaopt.solve(model, "de", max_evals=10_000, seed=run).fun for run in range(3))
    assert found <= best.fun + 1e-10 * max(1, abs(best.fun))
    assert best.fun == pytest.approx(month_by_month(model, *best.variables.values())[0], rel=1e-9, abs=1e-6)
    assert all(v.low <= value <= v.high for v, value in zip(model.variables, best.x, strict=True))


def test_best_prices_beat_a_grid_even_outside_the_search_ranges():
    model = LedWarranty(max_price=900, max_extended_price=900, honour_tail=True)
    best = model.best_prices(36, 24)
    grid = itertools.product(np.linspace(600, 900, 40), np.linspace(90, 900, 40))
    on_grid = max(model.evaluate([price, 36, 24, extra]) for price, extra in grid)
    assert on_grid <= best.fun <= on_grid * 1.001
    assert list(best.x[1:3]) == [36, 24]


def test_fixed_variables():
    model = LedWarranty(max_price=600, max_base_warranty=16, max_extended_warranty=10, max_extended_price=90)
    assert list(model.exact().x) == [600, 16, 10, 90]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("failure_rate", -1),
        ("life_cycle", 0),
        ("life_cycle", 2.5),
        ("support", 10**9),
        ("service_in_warranty", 1),
        ("unit_cost", math.nan),
        ("initial_demand", 5000),
        ("min_price", 700),
        ("spare_inflation", 1e6),
        ("honour_tail", "perhaps"),
    ],
)
def test_a_bad_parameter_is_named(name, value):
    with pytest.raises(lcaopt.InputError, match=name):
        LedWarranty(**{name: value})


def test_solving_imports_nothing_heavy():
    script = (
        "import sys, lcaopt, problems; lcaopt.solve(problems.LedWarranty(), 'random', max_evals=10, seed=1);"
        "print([name for name in ('scipy.stats', 'scipy.special', 'pandas', 'matplotlib') if name in sys.modules])"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.strip() == "[]"


def test_the_longest_led_model_is_solved_for_given_warranties():
    problem = LedWarranty(life_cycle=1200, support=1200, max_base_warranty=1200, max_extended_warranty=1200)
    best = problem.best_prices(1200, 1200)
    grid = itertools.product(np.linspace(600, 660, 7), [1200], [1200], np.linspace(90, 110, 5))
    assert best.fun >= max(problem.evaluate(x) for x in grid)
    assert math.isnan(LedWarranty(honour_tail=True).evaluate([600, 9e8, 10, 100]))
