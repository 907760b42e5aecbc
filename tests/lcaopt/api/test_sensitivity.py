"""Sensitivity analysis, against the formula of the economic order quantity."""

from dataclasses import dataclass

import numpy as np
import pytest

import lcaopt
from lcaopt import Choice, InputError, Real, sensitivity
from problems import LedWarranty


@dataclass(frozen=True)
class Orders(lcaopt.Problem):
    demand: float = 1200
    order_cost: float = 50.0
    holding_cost: float = 3.0
    colour: float = 7.0
    is_urgent: bool = False

    variables = (Real("quantity", 1, 2000), Real("value", 0, 1))

    @staticmethod
    def kernel(x, p):
        return p.demand * p.order_cost / x[0] + p.holding_cost * x[0] / 2


def test_the_order_quantity_follows_its_formula():
    table = sensitivity(Orders(), max_evals=2000)
    assert list(table.columns[:6]) == ["parameter", "change", "value", "best", "quantity", "value_"]
    assert table["parameter"].unique().tolist() == ["demand", "order_cost", "holding_cost", "colour"]
    for row in table.itertuples():
        p = vars(Orders()) | {row.parameter: row.value}
        assert row.value == pytest.approx(getattr(Orders, row.parameter) * (1 + row.change / 100))
        assert row.quantity == pytest.approx(np.sqrt(2 * p["demand"] * p["order_cost"] / p["holding_cost"]), rel=1e-6)
        assert row.best == pytest.approx(np.sqrt(2 * p["demand"] * p["order_cost"] * p["holding_cost"]), rel=1e-12)
        assert row.quantity_change == pytest.approx(row.quantity / 2 - 100, abs=1e-4)
    assert table.attrs["baseline"]["best"] == pytest.approx(600)


def test_a_poor_search_shows_no_effect_where_there_is_none():
    table = sensitivity(Orders(), parameters=["colour"], optimizer="random", max_evals=5)
    assert (table[["best_change", "quantity_change", "value__change"]] == 0).all(axis=None)
    assert table.attrs["spread"] > 1


def test_a_variable_that_does_not_matter_does_not_move():
    table = sensitivity(Orders(), [10], ["demand"], max_evals=2000)
    assert table["value_"][0] == table.attrs["baseline"]["value_"]


def test_a_zero_has_no_percentage_of_its_rounding():
    @dataclass(frozen=True)
    class Overflow(lcaopt.Problem):
        load: float = 9.0

        variables = (Real("own", 0, 10), Real("bought", -1, 10))
        kernel = staticmethod(lambda x, p: x[0] + 3 * x[1])
        constraints = staticmethod(lambda x, p: [p.load - x[0] - x[1], -x[1]])

    table = sensitivity(Overflow(), [-10, 25], max_evals=1000)
    assert table["bought"].tolist() == pytest.approx([0, 1.25])
    assert table["bought_change"].tolist() == pytest.approx([0, np.nan], nan_ok=True)


def test_an_exact_model_keeps_whole_parameters_and_explains_empty_rows():
    table = sensitivity("led", [-10, 20], ["life_cycle", "service_in_warranty"])
    assert table["value"].tolist() == [20, 26, 0.81, 1.08]
    assert table["best"][:2].tolist() == [LedWarranty(life_cycle=months).optimum for months in (20, 26)]
    assert table.iloc[3][["best", "price", "best_change"]].isna().all()
    assert table["note"].tolist()[2:] == ["", "service_in_warranty must be above 0 and below 1, got 1.08"]
    assert table.attrs["spread"] is None


@dataclass(frozen=True)
class Blend(lcaopt.Problem):
    least: float = 1.9
    count: int = 2
    offset: float = 0.0

    sense = "max"

    @property
    def variables(self):
        return [Real("share", 0, 1, size=self.count), Choice("metal", ["iron", "zinc"])]

    @staticmethod
    def kernel(x, p):
        return x[-1] - x[:-1] @ x[:-1]

    @staticmethod
    def constraints(x, p):
        return p.least - x[:-1].sum()


def test_infeasible_models_other_sizes_and_unmoved_values_are_told_apart():
    table = sensitivity(Blend(), [10, 50], optimizer="sqp", max_evals=300).set_index(["parameter", "change"])
    assert "no feasible point" in table["note"]["least", 10] and np.isnan(table["best"]["least", 10])
    assert table["note"]["count", 10] == "it rounds to its present value"
    assert table.loc[("count", 50), ["share[2]", "best"]].tolist() == pytest.approx([1.9 / 3, 1 - 1.9**2 / 3], abs=1e-5)
    assert table["note"]["offset", 10] == "it is zero, and so does not move"
    assert table["metal"].dropna().unique().tolist() == ["zinc"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("zdt1",), "needs one objective"),
        (("spring",), "no parameter that is a single number"),
        ((Orders(), [10], ["demnd"]), "demand"),
        ((Orders(), [10], ["is_urgent"]), "cannot move by a percentage"),
        ((Orders(), []), "at least one"),
    ],
)
def test_what_cannot_be_analysed_is_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        sensitivity(*arguments)
