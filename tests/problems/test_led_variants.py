"""Subclasses of the LED model that change one part, against a sum over every cohort and month."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import lcaopt
from lcaopt import InputError
from problems import LedWarranty

SMALL = {"life_cycle": 8, "support": 14, "min_base_warranty": 2, "max_base_warranty": 5}
SMALL |= {"min_extended_warranty": 0, "max_extended_warranty": 3, "max_price": 900, "min_extended_price": 0}


@dataclass(frozen=True)
class Changed(LedWarranty):
    shape: float = 1.7

    def failure_by_age(self, age):
        life = stats.weibull_min(self.shape, scale=60)
        return 1 - life.sf(age) / life.sf(age - 1)

    def demand_curve(self, month):
        return 900 if month < 4 else 500 + 20 * math.sqrt(month)

    def price_path(self, price, month):
        return price * 0.98**month - 1

    @staticmethod
    def extension_uptake(months, price, p):
        return 1 / (1 + math.exp((price - 20 * p.shape * months) / 10))


class Same(LedWarranty):
    def failure_by_age(self, age):
        return super().failure_by_age(age)


def by_the_equations(m, price, base, extension, extended_price):
    def spares(cohorts, service):
        mean = sum(sets * chance for sets, chance in cohorts)
        variance = sum(sets * chance * (1 - chance) for sets, chance in cohorts)
        return max(0, mean + NormalDist().inv_cdf(service) * math.sqrt(variance) - 0.5)

    share = m.extension_uptake(extension, extended_price, m) if extension else 0
    chances = [0, *m.failure_by_age(np.arange(1, 80))]
    sales = {}
    profit = 0
    for k in range(1, m.life_cycle + 1):
        paid = m.price_path(price, k)
        sales[k] = max(
            0, m.demand_curve(k) - m.price_sensitivity * (paid - m.min_price) + m.warranty_sensitivity * base
        )
        profit += sales[k] * (paid - m.unit_cost * (1 + m.cost_inflation) ** k + share * extended_price)
    horizon = m.life_cycle + m.support
    for t in range(1, 60):
        free = sold = 0
        if t > m.life_cycle + base + extension:
            sold = spares([(sets, chances[t - k]) for k, sets in sales.items()], m.service_out_of_warranty)
        for k, sets in sales.items() if t <= m.life_cycle + base + extension else ():
            if t > k:
                covered = 1 if t - k <= base else share if t - k <= base + extension else 0
                free += spares([(covered * sets, chances[t - k])], m.service_in_warranty)
                sold += spares([((1 - covered) * sets, chances[t - k])], m.service_out_of_warranty)
        free *= t <= horizon or m.honour_tail
        sold *= t <= horizon
        profit += (1 + m.spare_inflation) ** t * (m.spare_price * sold - m.spare_cost * (free + sold))
    return profit


decisions = st.tuples(st.floats(600, 900), st.integers(0, 15), st.integers(0, 9), st.floats(0, 110))


@settings(max_examples=25)
@given(decisions, st.booleans())
def test_the_profit_and_its_parts_follow_the_equations(x, honour_tail):
    model = Changed(**SMALL, honour_tail=honour_tail)
    assert model.evaluate(x) == pytest.approx(by_the_equations(model, *x), rel=1e-9, abs=1e-6)
    parts = model.breakdown(x)
    assert parts.profit == pytest.approx(model.evaluate(x))
    inflation = (1 + model.spare_inflation) ** np.arange(1, len(parts.monthly_sales) + 1)
    spares = parts.monthly_free_spares + parts.monthly_sold_spares
    assert parts.spares_cost == pytest.approx(model.spare_cost * inflation @ spares)
    assert parts.extensions == pytest.approx(parts.uptake * x[3] * parts.monthly_sales.sum())


@settings(max_examples=25)
@given(decisions, st.booleans())
def test_a_part_that_is_the_published_one_gives_its_profit(x, honour_tail):
    assert Same(honour_tail=honour_tail).evaluate(x) == pytest.approx(LedWarranty(honour_tail=honour_tail).evaluate(x))


def test_no_search_beats_the_exact_optimum_of_a_changed_model():
    model = Changed(**SMALL)
    found = lcaopt.solve(model, max_evals=20_000, seed=1)
    assert found.fun == pytest.approx(model.optimum, rel=1e-9)
    assert found.fun <= model.optimum * (1 + 1e-12)
    assert Same(**SMALL).exact().x == pytest.approx(LedWarranty(**SMALL).exact().x, rel=1e-6)


def test_a_demand_curve_alone_keeps_the_quick_kernel():
    class Flat(LedWarranty):
        def demand_curve(self, month):
            return 1000

    assert Flat.kernel is LedWarranty.kernel
    assert Flat(price_decline=0).breakdown([610, 0, 0, 90]).monthly_sales[:22] == pytest.approx(1000 - 38.5)
    assert Flat(price_decline=0, failure_rate=0, cost_inflation=0).evaluate([610, 0, 0, 90]) == pytest.approx(
        22 * 961.5 * 110
    )


@pytest.mark.parametrize(
    ("part", "function", "words"),
    [
        ("failure_by_age", lambda self, age: age / 10, "gives 1.1 at the age of 11 months"),
        ("demand_curve", lambda self, month: np.where(month == 3, np.nan, 1), "does not for month 3"),
        ("price_path", lambda self, price, month: np.maximum(price - month, 620), "a share of the launch price plus"),
        ("extension_uptake", lambda self, months, price: 0.5, "must be a @staticmethod"),
    ],
)
def test_a_part_that_makes_no_sense_is_named(part, function, words):
    with pytest.raises(InputError, match=words):
        type("Mine", (LedWarranty,), {part: function})().evaluate([620, 18, 12, 100])
