import csv
import math
from pathlib import Path

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import poisson

from lcaopt import InputError
from problems.prorata import buyer_price, deal_range, expected_cost, producer_price

DATA = Path(__file__).parents[1] / "data"
REFERENCE = list(csv.DictReader((DATA / "prorata_reference.csv").read_text("utf-8").splitlines()))
FAILURES = 0.975**2
MONEY = math.exp(0.3)
COUNTS = np.arange(120)
CHANCES = poisson.pmf(COUNTS, FAILURES)


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: f"{row['side']}-{row['risk_aversion']}")
def test_reference_prices(row):
    terms = {name: float(row[name]) for name in ("risk_aversion", "producer_share")}
    if row["side"] == "buyer":
        price = buyer_price(**terms)
    else:
        price = producer_price(**terms, claims_risk=row["side"].endswith("risk"))
    assert price == pytest.approx(float(row["price"]), rel=1e-9)


@given(st.floats(1e-3, 0.05), st.floats(0, 20), st.integers(0, 30))
def test_the_buyer_is_indifferent_at_the_price(risk, share, cut):
    utilities = CHANCES * np.exp(risk * MONEY * (10 + share) * COUNTS)
    terms = {"risk_aversion": risk, "producer_share": share}
    assert math.exp(risk * buyer_price(**terms)) == pytest.approx(utilities.sum(), rel=1e-10)
    assert math.exp(risk * buyer_price(**terms, max_failures=cut)) == pytest.approx(
        utilities[: cut + 1].sum(), rel=1e-10
    )


@given(st.floats(1e-3, 0.05), st.floats(0.1, 1), st.floats(0, 1), st.floats(0, 60))
def test_the_producer_who_bears_the_claims_risk_is_indifferent_at_the_price(risk, uptake, returning, repair_price):
    terms = {"uptake": uptake, "return_share": returning, "repair_price": repair_price}
    price = producer_price(risk_aversion=risk, claims_risk=True, **terms)
    earning = MONEY * returning * (repair_price - 20)
    with_warranty = uptake * (price - MONEY * 14.768 * COUNTS) + (1 - uptake) * earning * COUNTS
    assert CHANCES @ np.exp(-risk * with_warranty) == pytest.approx(
        CHANCES @ np.exp(-risk * earning * COUNTS), rel=1e-10
    )


@pytest.mark.parametrize("risk", [0, 1e-320, 1e-14])
def test_the_risk_neutral_limit(risk):
    assert buyer_price(risk_aversion=risk) == pytest.approx(FAILURES * MONEY * 24.768, rel=1e-11)
    for claims_risk in (False, True):
        price = producer_price(risk_aversion=risk, claims_risk=claims_risk)
        assert price == pytest.approx(FAILURES * MONEY * (14.768 + 1), rel=1e-11)


def test_overflow_gives_infinity_but_the_cut_off_sum_stays_finite():
    assert buyer_price(risk_aversion=100) == producer_price(risk_aversion=100, claims_risk=True) == math.inf
    assert buyer_price(risk_aversion=1e6, max_failures=5) == pytest.approx(5 * MONEY * 24.768)
    assert buyer_price(risk_aversion=100, failure_scale=0) == 0


def test_arrays_broadcast():
    risks = [0.1, 0.5, 1]
    cuts = [1, 4]
    table = buyer_price(risk_aversion=np.array(risks)[:, None], max_failures=cuts)
    assert table.tolist() == [[buyer_price(risk_aversion=risk, max_failures=cut) for cut in cuts] for risk in risks]
    assert producer_price(risk_aversion=0.5, length=[2, 3])[1] == producer_price(risk_aversion=0.5)


def test_the_age_at_failure_sets_the_producers_share():
    assert buyer_price(risk_aversion=0.01, failure_age=0.75) == buyer_price(risk_aversion=0.01, producer_share=15)


@pytest.mark.parametrize(("scale", "shape"), [(0.325, 2), (1e-6, 3), (0.3, 0.002), (50, 1), (2, 40), (0.2, 0.5)])
def test_expected_cost_is_the_integral_of_the_distribution(scale, shape):
    kink = [1 / scale] if 1 / scale < 3 else []
    area = mpmath.quad(lambda age: -mpmath.expm1(-((scale * age) ** shape)), [0, *kink, 3])
    assert expected_cost(failure_scale=scale, failure_shape=shape) == pytest.approx(
        20 * float(area) / 3, rel=1e-9, abs=0
    )


def test_a_deal_needs_the_buyer_above_the_producer():
    deal = deal_range(risk_aversion=0.001, producer_risk_aversion=[0.05, 0.1], claims_risk=True)
    assert deal.highest == pytest.approx(32.31980198)
    assert deal.lowest == pytest.approx([29.83157297, 46.60749308])
    assert deal.possible.tolist() == [True, False]


def test_a_deal_is_judged_even_where_both_prices_overflow():
    deal = deal_range(risk_aversion=100, producer_risk_aversion=[100, 1000], claims_risk=True)
    assert np.isinf([deal.highest, *deal.lowest]).all()
    assert deal.possible.tolist() == [True, False]


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"risk_aversion": [0.1, -1]}, "risk_aversion"),
        ({"risk_aversion": None}, "risk_aversion"),
        ({"length": [1, math.nan]}, "length"),
        ({"length": "long"}, "length"),
        ({"lenght": 2}, "length"),
        ({"uptake": 0}, "uptake"),
        ({"max_failures": 1.5}, "max_failures"),
        ({"max_failures": 3, "risk_aversion": 0}, "risk-neutral"),
        ({"failure_age": 1, "producer_share": 3}, "not both"),
        ({"failure_age": 4}, "failure_age"),
        ({"repair_cost": 10}, "producer_share"),
        ({"length": [1, 2], "repair_price": [30, 40, 50]}, "broadcast"),
    ],
)
def test_a_bad_parameter_is_named(terms, message):
    with pytest.raises(InputError, match=message):
        deal_range(**{"risk_aversion": 0.1, **terms})
