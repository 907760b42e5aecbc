"""What the case studies say in words, checked against slow and obvious searches of the models."""

import html
import itertools
import re

import numpy as np
import pandas as pd
import pytest

from experiments import led_case, lot_case, perishable_case, prorata_case
from experiments._cases.bounds import Bound, bound_sentences
from experiments._cases.published import published
from problems import LedWarranty, LotInspection, PerishablePricing, prorata

QUICK = ["--runs", "2", "--max-evals", "300", "--algorithms", "lca", "--jobs", "1"]
LED = ["--life-cycle", "22", "--support", "24", *QUICK]
NUMBER = r"-?\d[\d,]*(?:\.\d+)?"


@pytest.fixture
def figures(monkeypatch):
    """Keeps each figure instead of drawing it, which would take most of the time."""
    kept = []
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda figure, *args, **kwargs: kept.append(figure))
    return kept


@pytest.fixture
def command(tmp_path, capsys, figures):
    """Runs a command with these parameters, and returns what it printed."""

    def run(module, options, **changes):
        assignments = [f"--set={name}={value}" for name, value in changes.items()]
        assert module.main([*options, *assignments, "--out", str(tmp_path)]) == 0
        return capsys.readouterr().out

    return run


def numbers(pattern, text):
    """The numbers that stand for each # in the pattern."""
    match = re.search(pattern.replace("#", f"({NUMBER})"), text)
    assert match, text
    return [float(number.replace(",", "")) for number in match.groups()]


def best_on_grid(problem, bases, extensions):
    price, _, _, extra = problem.variables
    grid = itertools.product(np.linspace(price.low, price.high, 61), bases, extensions, [extra.low, extra.high])
    return max(grid, key=problem.evaluate)


@pytest.mark.parametrize(
    "changes",
    [{}, {"failure_rate": 0.02}, {"price_sensitivity": 12}, {"min_base_warranty": 3, "max_base_warranty": 6}],
    ids=str,
)
def test_the_led_recommendation_is_the_best_decision_on_a_grid(command, changes):
    printed = command(led_case, LED, **changes)
    problem = LedWarranty(**changes)
    months = [range(int(variable.low), int(variable.high) + 1) for variable in problem.variables[1:3]]
    best = best_on_grid(problem, *months)
    *decision, profit = numbers(
        "sell the set at # with a base warranty of # months, .* of # months at #, for a profit of #", printed
    )
    assert decision == pytest.approx(best, abs=0.5)
    assert profit == pytest.approx(problem.evaluate(decision), rel=1e-6)

    today = LedWarranty(**changes | {"min_base_warranty": 18, "max_base_warranty": 18})
    practice = today.evaluate(best_on_grid(today, [18], [12]))
    direction = "more" if profit > practice else "less"
    difference, percent = numbers(rf"That is # \(#%\) {direction} than today's practice", printed)
    assert difference == pytest.approx(abs(profit - practice), abs=1e-4 * profit)
    assert percent == pytest.approx(100 * abs(profit / practice - 1), abs=0.02)

    ends = {
        f"{end}_{variable.name}"
        for variable, value in zip(problem.variables, decision, strict=True)
        for end, bound in [("min", variable.low), ("max", variable.high)]
        if value == bound
    }
    assert set(re.findall(r"bound of .* \((\w+)\)", printed)) == ends


@pytest.mark.parametrize(
    ("changes", "sentence"),
    [
        ({"unit_cost": 2000}, "the smallest loss is"),
        ({"unit_cost": 2000, "max_price": 3000}, "it is best to sell nothing"),
        ({"min_extended_warranty": 0, "max_extended_warranty": 0}, "offer no extended warranty"),
        ({"min_base_warranty": 18, "max_base_warranty": 18}, "The base warranty is fixed at 18 months"),
    ],
    ids=str,
)
def test_the_led_recommendation_in_unusual_cases(command, changes, sentence):
    assert sentence in command(led_case, LED, **changes)


def test_the_papers_higher_profit_is_explained_beside_the_figure(command, tmp_path):
    command(led_case, LED)
    page = html.unescape((tmp_path / "report.html").read_text(encoding="utf-8"))
    [caption] = [text for text in re.findall(r"<figcaption>(.*?)</figcaption>", page, re.S) if "by scenario" in text]
    row = next(row for row in published("led") if row["algorithm"] == "lca")
    problem = LedWarranty()
    earned = problem.evaluate([float(row[variable.name]) for variable in problem.variables])
    assert numbers("lies #% above", caption) == pytest.approx([100 * (3465115 / 3445686.3 - 1)], abs=0.005)
    assert numbers("earns #% less", caption) == pytest.approx([100 * (1 - earned / 3445686.3)], abs=0.005)
    assert "paper's best" not in command(led_case, LED, unit_cost=450)


def test_the_decisions_on_a_bound_are_bold(command, tmp_path):
    command(led_case, LED)
    table = (tmp_path / "decisions.tex").read_text(encoding="utf-8")
    assert re.findall(r"bf\W*([\d.]+)", table) == ["660.00", "22", "110.00"]


def test_bounds_are_counted_and_a_few_places_are_named():
    top = Bound("x", "x is at the top")
    bottom = Bound("y", "y is at the bottom")
    assert bound_sentences("abc", [[bottom, top], [top], [top]]) == [
        "x is at the top in all 3 scenarios.",
        "y is at the bottom in 1 of 3 scenarios (a).",
    ]
    assert bound_sentences("ab", [[], []]) == ["No decision sits on a bound."]


@pytest.mark.parametrize(
    ("defect_cost", "policy", "action", "bound"),
    [(15, "none", "inspect nothing", "lower"), (50, "full_replace", "inspect every unit and replace", "upper")],
)
def test_the_recommended_policy_follows_the_cost_of_a_defect(command, defect_cost, policy, action, bound):
    printed = command(lot_case, QUICK, defect_cost=defect_cost)
    lot, price, profit = numbers(f"best to {action}.* lots of # units and sell at #, for a profit of #", printed)
    assert profit == pytest.approx(LotInspection(policy=policy, defect_cost=defect_cost).evaluate([lot, price]))
    optima = sorted(LotInspection(policy=rule, defect_cost=defect_cost).optimum for rule in LotInspection.policies)
    assert numbers("That is # per year more than the next", printed) == pytest.approx(
        [optima[-1] - optima[-2]], rel=1e-3
    )
    assert re.findall(r"sample is at its (\w+) bound", printed) == [bound]


def test_the_lot_curves_use_most_of_their_axis(command, figures):
    command(lot_case, ["--policy", "none", "--algorithms", "lca", "--runs", "2", "--jobs", "1"])
    [ax] = {ax for figure in figures for ax in figure.axes if ax.get_xlabel() == "Evaluations"}
    evaluations, gaps = ax.lines[0].get_data()
    end = evaluations[np.argmin(gaps)], gaps.min()
    assert (ax.transData - ax.transAxes).transform(end)[0] > 0.5


@pytest.mark.parametrize(
    ("changes", "bounds"), [({}, "No decision sits on a bound"), ({"trend": 0.5, "max_cycle": 2}, "(max_cycle)")]
)
def test_the_perishable_recommendation_earns_what_it_says(command, changes, bounds):
    printed = command(perishable_case, ["--backlog", "exponential", *QUICK], **changes)
    quantity, cycle, price, profit, stockout = numbers(
        "order # units every # periods and sell at #, for a profit of # per period.* after # periods", printed
    )
    problem = PerishablePricing(**changes)
    assert profit == pytest.approx(problem.evaluate([price, stockout, cycle]), rel=1e-5)
    assert quantity == pytest.approx(problem.order_quantity([price, stockout, cycle]), rel=1e-3)
    assert bounds in printed


def test_a_sweep_to_no_limit_names_and_draws_that_value(command, figures):
    printed = command(prorata_case, ["--sweep", "max_failures=3,none"])
    unlimited = prorata.buyer_price(risk_aversion=0.01)
    assert numbers("and # with max_failures = none", printed) == pytest.approx([unlimited], abs=0.005)
    [line] = figures[-1].axes[0].lines
    assert np.isfinite(line.get_xydata()).all()


def test_a_sweep_names_the_values_at_which_the_best_is_a_loss(command):
    assert LedWarranty(22, 24, failure_rate=0.2).optimum < 0 < LedWarranty(22, 24, failure_rate=0.002).optimum
    printed = command(led_case, [*LED, "--sweep", "failure_rate=0.002,0.2"])
    assert "With failure_rate = 0.2, even the best is a loss." in printed


def test_a_changed_lowest_price_is_said_to_move_the_demand(command):
    assert "changes the market too" in command(led_case, LED, min_price=550)
    assert "changes the market too" not in command(led_case, LED)


def test_the_prorata_range_suits_every_buyer_and_producer_shown(command):
    printed = command(prorata_case, ["--risk-aversion", "0.01,0.05"], length=2)
    terms = {"risk_aversion": [0.01, 0.05], "length": 2}
    expected = [max(prorata.producer_price(**terms)), min(prorata.buyer_price(**terms))]
    assert numbers("at their mean.* between # and #", printed) == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(
    ("module", "options", "file", "column", "header"),
    [
        (led_case, [*LED, "--sweep", "unit_cost=450"], "decisions", "base_warranty", "Base warranty (months)"),
        (lot_case, QUICK, "policies", "lot_size", "Lot size (units)"),
        (perishable_case, QUICK, "decisions", "stockout_time", "Stockout time (periods)"),
        (prorata_case, [], "summary", "buyer_price", "Buyer's highest price (currency)"),
    ],
)
def test_readers_get_words_and_programs_get_code_names(command, tmp_path, module, options, file, column, header):
    printed = command(module, options)
    page = html.unescape((tmp_path / "report.html").read_text(encoding="utf-8"))
    headers = re.findall(r"<th\b[^>]*>(.*?)</th>", page)
    assert header in headers
    assert not [words for words in headers if "_" in words]
    assert column in pd.read_csv(tmp_path / f"{file}.csv")
    assert max(map(len, re.findall(r"^-+$", printed, re.MULTILINE))) <= 80
