import csv
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar
from scipy.stats import poisson

import lcaopt
from problems import LotInspection

REFERENCE = list(csv.DictReader((Path(__file__).parents[1] / "data/lot_reference.csv").read_text("utf-8").splitlines()))


def by_policy(m, lot, price, n=0):
    """The five profits as the paper writes them."""
    linear = m.demand == "linear"
    demand = (
        np.maximum(0, m.demand_scale - m.demand_slope * price) if linear else m.demand_scale * price**-m.demand_slope
    )
    r = m.defect_rate
    ci = m.inspection_cost
    cr = m.replacement_cost
    cd = m.defect_cost
    good = {"full_discard": lot * (1 - r), "sample_discard": lot - n * r}.get(m.policy, lot)
    quality = {
        "none": cd * r,
        "full_replace": ci + cr * r,
        "full_discard": ci / (1 - r),
        "sample_replace": (n * ci + cd * (lot - n) * r + cr * n * r) / lot,
        "sample_discard": (n * ci + cd * (lot - n) * r) / good,
    }[m.policy]
    return demand * price - demand * m.order_cost / good - m.holding_cost * good / 2 - demand * quality


def random_model(rng):
    """Prices from 0.01 to 10,000 and demand from 100 to 100 million, with costs in proportion."""
    price = 10 ** rng.uniform(-2, 4)
    demand = 10 ** rng.uniform(2, 8)
    linear = rng.random() < 0.5
    slope = demand / price if linear else rng.uniform(1.1, 5)
    return LotInspection(
        policy=str(rng.choice(LotInspection.policies, p=[0.1, 0.1, 0.1, 0.35, 0.35])),
        demand="linear" if linear else "isoelastic",
        demand_scale=2 * demand if linear else demand * price**slope,
        demand_slope=slope,
        order_cost=price * 10 ** rng.uniform(-1, 2),
        holding_cost=price * 10 ** rng.uniform(-3, -0.5),
        defect_cost=price * 10 ** rng.uniform(-1, 0.5),
        inspection_cost=price * 10 ** rng.uniform(-3, -0.5),
        replacement_cost=price * 10 ** rng.uniform(-2, -0.5),
        defect_rate=rng.uniform(0.01, 0.4),
        max_sample_share=10 ** rng.uniform(-2, 0),
    )


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: f"{row['example']}-{row['policy']}")
def test_reference_optima(row):
    changes = {"defect_cost": 50} if row["example"].endswith("50") else {}
    problem = LotInspection.example(row["example"].split("_")[0], policy=row["policy"], **changes)
    best = problem.exact()
    assert best.fun == pytest.approx(float(row["optimal_profit"]), rel=1e-9)
    assert best.variables["lot_size"] == pytest.approx(float(row["lot_size"]), abs=5.1e-4)
    assert best.variables["price"] == pytest.approx(float(row["price"]), abs=6e-5)
    assert best.variables.get("sample_size", 0) == int(row["sample_size"])
    assert problem.violation(best.x) == 0


@given(st.integers(0, 2**32), st.floats(0.2, 5), st.floats(0.5, 2), st.integers(1, 50))
def test_kernel_agrees_with_the_five_formulas(seed, lots, prices, sample_size):
    model = random_model(np.random.default_rng(seed))
    best = model.exact()
    x = [best.x[0] * lots + sample_size, best.x[1] * prices, sample_size][: len(best.x)]
    assert model.evaluate(x) == pytest.approx(by_policy(model, *x), rel=1e-10, abs=1e-12 * best.fun)


@pytest.mark.parametrize("seed", range(25))
def test_exact_is_not_beaten_inside_or_far_outside_the_search_ranges(seed):
    model = random_model(np.random.default_rng(seed))
    best = model.exact()
    assert all(v.low <= value <= v.high for v, value in zip(model.variables, best.x, strict=True))
    assert model.violation(best.x) == 0

    # LCA crawls along an active constraint, since it scales its step in each variable separately.
    on_constraint = best.variables.get("sample_size", 1) > 1
    for optimizer, runs, gap in [("lca", 10, 1e-4 if on_constraint else 1e-6), ("adaptive_lca", 3, 1e-6)]:
        found = max(lcaopt.solve(model, optimizer, max_evals=20_000, seed=run).fun for run in range(runs))
        assert best.fun * (1 - gap) <= found <= best.fun * (1 + 1e-12)

    lots, prices = np.meshgrid(best.x[0] * np.geomspace(1e-6, 1e6, 301), best.x[1] * np.geomspace(1e-3, 1e3, 301))
    largest = np.floor(model.max_sample_share * lots) if len(best.x) == 3 else np.ones_like(lots)
    for sample in (np.ones_like(lots), np.ceil(largest / 2), largest):
        allowed = largest >= 1
        assert by_policy(model, lots[allowed], prices[allowed], sample[allowed]).max() <= best.fun * (1 + 1e-12)


@pytest.mark.parametrize("policy", ["sample_replace", "sample_discard"])
@pytest.mark.parametrize("demand", LotInspection.demands)
def test_exact_agrees_with_trying_every_sample_size(policy, demand):
    model = LotInspection.example(demand, policy=policy, defect_cost=70, holding_cost=12, max_sample_share=0.3)

    def best_at(n):
        def at_price(price):
            least = n / model.max_sample_share
            lot = minimize_scalar(lambda lot: -by_policy(model, lot, price, n), bounds=(least, 5000)).x
            return -max(by_policy(model, lot, price, n), by_policy(model, least, price, n))

        return -minimize_scalar(at_price, bounds=(10, 900)).fun

    best = model.exact()
    size = best.variables["sample_size"]
    profits = {n: best_at(n) for n in {*range(1, 3 * size, 1 + size // 8), size - 1, size, size + 1}}
    assert max(profits, key=profits.get) == size
    assert profits[size] == pytest.approx(best.fun, rel=1e-9)


def test_a_sample_of_many_millions():
    model = LotInspection("sample_replace", demand_scale=5e16, demand_slope=5e13, defect_cost=50)
    lot_size, price, sample_size = model.exact().x
    assert sample_size == pytest.approx(0.1 * math.sqrt(2 * 80 * (5e16 - 5e13 * price) / 5), abs=1)
    assert lot_size == pytest.approx(10 * sample_size, rel=1e-15)
    assert replace(model, defect_cost=30).paper_method().variables["sample_size"] > 1e8


@pytest.mark.parametrize(
    ("changes", "published"),
    [
        ({}, [891.6996, 503.0449]),
        ({"policy": "sample_replace"}, [1518.4615, 503.07639, 152]),
        ({"policy": "sample_discard"}, [1725.2373, 503.0850, 173]),
        ({"policy": "sample_discard", "defect_cost": 50}, [321.6376, 505.0158, 35]),
    ],
)
def test_the_papers_method_gives_its_published_decisions(changes, published):
    assert LotInspection(**changes).paper_method().x == pytest.approx(published, abs=2e-3)


def test_the_papers_method_at_the_best_sample_size_is_exact():
    model = LotInspection.example("isoelastic", policy="sample_discard")
    assert model.paper_method(sample_size=1).x == pytest.approx(model.exact().x, rel=1e-10)


@given(st.integers(1, 10**7), st.floats(0, 0.5), st.floats(1e-6, 0.9))
def test_acceptance_number_is_the_smallest_that_protects_the_producer(sample_size, aql, risk):
    count = LotInspection(aql=aql, producer_risk=risk).acceptance_number(sample_size)
    assert poisson.sf(count, sample_size * aql) <= risk < poisson.sf(count - 1, sample_size * aql)


def test_policies_are_ranked_and_those_that_lose_money_left_out():
    assert next(iter(LotInspection().compare_policies())) == "none"
    assert next(iter(LotInspection(defect_cost=50).compare_policies())) == "full_replace"
    assert list(LotInspection(defect_cost=1e5).compare_policies()) == ["full_replace", "full_discard"]
    with pytest.raises(lcaopt.InputError, match="make a profit"):
        LotInspection(order_cost=1e12).compare_policies()


@pytest.mark.parametrize(
    ("demand", "changes", "message"),
    [
        ("linear", {"defect_cost": 5000}, "make a profit"),
        ("linear", {"order_cost": 1e10}, "make a profit"),
        ("linear", {"holding_cost": 0}, "no maximum"),
        ("linear", {"order_cost": 0}, "no maximum"),
        ("isoelastic", {"demand_slope": 1}, "no maximum"),
        ("isoelastic", {"demand_slope": 6}, "make a profit"),
        ("isoelastic", {"demand_slope": 2.5, "defect_rate": 0}, "no maximum"),
        ("isoelastic", {"demand_slope": 2, "defect_rate": 0}, "no maximum"),
        ("isoelastic", {"demand_slope": 2, "defect_rate": 0, "order_cost": 1e4}, "make a profit"),
        ("isoelastic", {"demand_slope": 1.9999, "defect_rate": 0}, "floating point"),
        ("linear", {"policy": "sample"}, "policy"),
        ("linear", {"defect_rate": 1}, "defect_rate"),
    ],
)
def test_parameters_without_an_answer_say_why(demand, changes, message):
    with pytest.raises(lcaopt.InputError, match=message):
        LotInspection.example(demand, **changes).exact()
    with pytest.raises(lcaopt.InputError, match=message):
        lcaopt.solve(LotInspection.example(demand, **changes), "lca", max_evals=10)


def test_free_units_with_mildly_elastic_demand_have_a_closed_form():
    best = LotInspection.example("isoelastic", defect_rate=0).exact()
    assert best.x[0] == pytest.approx((2 * 80 * 10_000 * 240**-1.5 / 5) ** 2)


def test_free_orders_make_the_smallest_lot_that_can_be_sampled_best():
    best = LotInspection("sample_replace", order_cost=0, defect_cost=50).exact()
    assert (best.x[0], best.x[2]) == pytest.approx((10, 1))
