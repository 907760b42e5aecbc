"""The commands that take a user's changed model or sales."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from experiments import led_case, lot_case, perishable_case, sensitivity
from experiments._cases.led_sales import fit_to_sales
from experiments._cases.monthly_sales import read_sales
from lcaopt import InputError
from problems import LedWarranty, LotInspection, PerishablePricing

QUICK = ["--algorithms", "lca", "--runs", "1", "--max-evals", "60", "--jobs", "1"]
TRUTH = {"market_potential": 5000.0, "initial_demand": 400.0, "peak_month": 9.4, "growth_rate": 0.35}
MODELS = """
from dataclasses import dataclass
from problems import LedWarranty, LotInspection, PerishablePricing

@dataclass(frozen=True)
class Flat(LedWarranty):
    life_cycle: int = 12
    level: float = 1000.0

    def demand_curve(self, month):
        return self.level

@dataclass(frozen=True)
class Lot(LotInspection):
    order_cost: float = 123.0

@dataclass(frozen=True)
class Fresh(PerishablePricing):
    decay: float = 0.01
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(MODELS)
    return tmp_path


def sales_file(folder, noise=0.0, seed=0, months=24, truth=TRUTH, **columns):
    k = np.arange(1, months + 1)
    most, first, peak, rate = truth.values()
    curve = most / (1 + (most / first - 1) * np.exp(-rate * np.minimum(k, peak)) + rate * np.maximum(k - peak, 0))
    slope = 6.0 if columns else 3.85
    sets = curve + 8.6 * 18 - slope * (columns.get("price", 600 - 0.01 * k) - 600)
    sets += np.random.default_rng(seed).normal(0, noise, months)
    pd.DataFrame({"month": k, "sales": sets, **columns}).to_csv(folder / "sales.csv", index=False)
    return folder / "sales.csv"


def test_the_fit_recovers_known_parameters(folder):
    prices = np.random.default_rng(1).uniform(560, 640, 24)
    fit = fit_to_sales(LedWarranty(), sales_file(folder, price=prices), None, given=[])
    assert fit.values == pytest.approx(TRUTH | {"price_sensitivity": 6.0}, rel=1e-5)
    assert fit.held == ["warranty_sensitivity"]


@pytest.mark.slow
def test_the_standard_errors_match_the_scatter_of_the_estimates(folder):
    fits = [fit_to_sales(LedWarranty(), sales_file(folder, 40, seed), None, given=[]) for seed in range(20)]
    scores = np.array([[(fit.values[name] - TRUTH[name]) / fit.errors[name] for name in TRUTH] for fit in fits])
    assert np.mean(np.abs(scores) < 2.09) > 0.8  # 95% are expected, with 20 degrees of freedom
    assert np.mean(np.abs(scores) < 0.69) < 0.7  # and 50%


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_sales_that_are_still_rising_do_not_tell_the_peak(folder, seed):
    truth = TRUTH | {"peak_month": 30.0}
    fit = fit_to_sales(LedWarranty(), sales_file(folder, 5, seed, months=10, truth=truth), None, given=[])
    assert fit.errors["peak_month"] > fit.values["peak_month"] > 9
    assert fit.values["growth_rate"] == pytest.approx(0.35, rel=0.05)


def test_the_fit_takes_the_parameters_of_a_users_curve_but_not_given_ones(folder):
    @dataclass(frozen=True)
    class Line(LedWarranty):
        start: float = 100.0
        slope: float = 1.0

        def demand_curve(self, month):
            return self.start + self.slope * month

    (folder / "sales.csv").write_text("sales\n" + "\n".join(str(700 + 30 * k) for k in range(1, 9)))
    model = Line(price_decline=0, warranty_sensitivity=0)
    assert fit_to_sales(model, folder / "sales.csv", None, []).values == pytest.approx({"start": 700, "slope": 30})
    assert list(fit_to_sales(model, folder / "sales.csv", None, ["slope"]).values) == ["start"]


@pytest.mark.parametrize(
    "text",
    [
        "Month;Units sold\n1;10,5\n2;20\n3;\n4;40\nTotal;70,5",
        "date,sales\n2024-11,10.5\n2024-12,20\n2025-02,40",
        "Sales of the new set\n\nsales,date\n40,01/02/2025\n20,01/12/2024\n10.5,01/11/2024",
        "year,month,sales\n2024,Nov,10.5\n2024,Dec,20\n2025,Feb,40",
        "date,sales\n45597,10.5\n45627,20\n45689,40",
        "month,sales\n0,10.5\n1,20\n3,40",
    ],
)
def test_sales_are_read_as_people_keep_them(folder, text):
    (folder / "sales.csv").write_text(text, encoding="utf-16")
    sales = read_sales(folder / "sales.csv", None)
    assert (sales.months.tolist(), sales.sets.tolist()) == ([1, 2, 4], [10.5, 20, 40])
    assert sales.notes


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("month,revenue\n1,5", "needs a column named sales"),
        ("month,sales,units\n1,5,5", "either could be the sales"),
        ("month,sales\n1,5\n1,6", "line 3: the month '1' stands twice"),
        ("month,sales\n1,5\n2,-6", "line 3: sales is '-6'"),
        ("month,sales\nspring,5\nautumn,6", "line 2: the month is 'spring'"),
        ("date,sales\n2024-11,about 5\n2024-12,6", "line 2: sales is 'about 5'"),
        ("month,sales\n1,500\n2,600", "has 2 months of sales, and the fit needs 6"),
        ("sales\n" + "20\n" * 9, "alone would sell 155 sets a month"),
    ],
)
def test_sales_that_cannot_be_fitted_are_refused(folder, text, words):
    (folder / "sales.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        fit_to_sales(LedWarranty(), folder / "sales.csv", None, [])


@pytest.mark.slow
def test_the_study_runs_with_the_fit(folder, capsys):
    assert led_case.main(["--sales", str(sales_file(folder)), "--life-cycle", "30", "--support", "24", *QUICK]) == 0
    optimum = pd.read_csv("results/led_case/decisions.csv")["optimum"][0]
    assert optimum == pytest.approx(LedWarranty(life_cycle=30, **TRUTH).optimum, rel=1e-5)
    assert "extended to month 30" in capsys.readouterr().out
    assert (folder / "results/led_case/sales_fit.png").exists()


@pytest.mark.slow
def test_the_led_study_takes_a_subclass_and_sweeps_in_percent(folder):
    sweeps = ["--sweep", "level=-10%,0%,1500", "--sweep", "service_in_warranty=0%,20%"]
    assert led_case.main(["--problem", "mine.py:Flat", "--support", "24", *sweeps, *QUICK]) == 0
    decisions = pd.read_csv("results/led_case/decisions.csv")
    assert decisions["life_cycle"].tolist() == [12] and "paper_best" not in decisions
    sweep = pd.read_csv("results/led_case/sweep_level.csv")
    assert sweep["level"].tolist() == [900, 1000, 1500]
    assert sweep["profit"][1] == decisions["optimum"][0]
    assert "below 1, got 1.08" in pd.read_csv("results/led_case/sweep_service_in_warranty.csv")["note"][1]


@pytest.mark.slow
def test_the_other_studies_take_a_subclass(folder):
    assert lot_case.main(["--problem", "mine.py:Lot", "--policy", "none", *QUICK]) == 0
    assert pd.read_csv("results/lot_case/policies.csv")["profit"][0] == pytest.approx(
        LotInspection(policy="none", order_cost=123).optimum
    )
    assert perishable_case.main(["--problem", "mine.py:Fresh", "--backlog", "exponential", *QUICK]) == 0
    assert pd.read_csv("results/perishable_case/decisions.csv")["profit"].tolist() == pytest.approx(
        [PerishablePricing(decay=0.01, backlog="exponential").optimum]
    )


def test_a_model_of_another_kind_is_refused(folder, capsys):
    assert lot_case.main(["--problem", "mine.py:Flat"]) == 2
    assert "must be a subclass of problems.LotInspection" in capsys.readouterr().err


def test_the_sensitivity_command_writes_its_table_and_plot(folder, capsys):
    options = ["--changes", "-10,10%", "--parameters", "level,failure_rate", "--set", "level=2000"]
    assert sensitivity.main(["--problem", "mine.py:Flat", *options]) == 0
    table = pd.read_csv("results/sensitivity/sensitivity.csv")
    assert list(table.columns[:5]) == ["parameter", "change", "value", "best", "price"]
    assert table["value"].tolist() == [1800, 2200, 0.0036, 0.0044]
    assert "It depends most on level" in capsys.readouterr().out
    assert all((folder / "results/sensitivity" / name).exists() for name in ("tornado.png", "sensitivity.tex"))


@pytest.mark.parametrize("changes", ["ten", "-2,5, 2,5"])
def test_changes_that_can_be_misread_are_refused(folder, changes, capsys):
    assert sensitivity.main(["--problem", "led", "--changes", changes]) == 2
    assert "--changes" in capsys.readouterr().err
