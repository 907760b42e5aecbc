"""Each published figure beside ours, with a mark that is computed from the two."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from experiments._cases.led_paper import led_scenario, paper_algorithms
from experiments._cases.lot_advice import lot_scenario, with_sign_slip
from experiments._cases.published import last_digit, published
from experiments._cases.study import best_of_runs
from lcaopt import Solution
from problems import LedWarranty, LotInspection, PerishablePricing, prorata

REPRODUCED = "reproduced"
ADJUSTED = "reproduced with a slip or fit"
NOT_REPRODUCED = "not reproduced"
MARKS = (REPRODUCED, ADJUSTED, NOT_REPRODUCED)
SAVING_BY_FAILURE_SCALE = {0.125: 23.700, 0.225: 24.314, 0.325: 25.034, 0.425: 25.762, 0.525: 26.446}
SAVING_BY_INFLATION = 25.09
"""What a failure saves the buyer, fitted to two tables that the value from the first table does not reproduce."""


class Reading(NamedTuple):
    """One way to compute a figure, and the slips or fitted values that it needs."""

    value: float
    needs: tuple[str, ...] = ()


def mark_figure(printed: str, readings: list[Reading], tolerance: float, *, whole: bool = False) -> dict[str, Any]:
    """Mark a figure by the first reading that agrees with it. The first reading of all is our own model's.

    Agreement is to one unit in the last digit printed, or within the share `tolerance`. A `whole` figure must be equal.
    """
    figure = float(printed)
    allowed = 0 if whole else max(last_digit(printed), tolerance * abs(figure))
    match = next((reading for reading in readings if abs(reading.value - figure) <= allowed), None)
    closest = match or min(readings, key=lambda reading: abs(reading.value - figure))
    if match is None:
        mark = NOT_REPRODUCED
    elif match.needs:
        mark = ADJUSTED
    else:
        mark = REPRODUCED
    return {
        "published": figure,
        "ours": readings[0].value,
        "adjusted": math.nan if closest is readings[0] else closest.value,
        "difference": closest.value / figure - 1,
        "mark": mark,
        "using": "; ".join(closest.needs),
    }


def led_scenarios() -> list[LedWarranty]:
    return list(dict.fromkeys(led_scenario(row) for row in published("led")))


def led_figures(runs: pd.DataFrame, tolerance: float) -> Iterator[dict[str, Any]]:
    """The paper's results for LCA and PSO, beside those of our `runs` of the same two."""
    ours = best_of_runs(led_scenarios(), runs).rename(columns={"best": "best_profit", "mean": "mean_profit"})
    ours = ours.assign(algorithm=paper_algorithms(ours["algorithm"])).set_index(["problem", "algorithm"])
    for row in published("led"):
        found = ours.loc[led_scenario(row).name, row["algorithm"]]
        case = f"{row['life_cycle']} + {row['support']} months, {row['algorithm']}"
        for quantity in ("price", "base_warranty", "extended_warranty", "extended_price", "best_profit", "mean_profit"):
            reading = Reading(float(found[quantity]), ("eight calibrated parameters",))
            is_profit = quantity.endswith("profit")
            share = tolerance if is_profit else 0  # a share of a price would span much of its range
            mark = mark_figure(row[quantity], [reading], share, whole=quantity.endswith("warranty"))
            kind = quantity.replace("_", " ") if is_profit else "decisions"
            group = f"{row['algorithm']}, {kind}"
            yield {"group": group, "case": case, "quantity": quantity, **mark}


def lot_figures(tolerance: float) -> Iterator[dict[str, Any]]:
    for row in published("lot"):
        problem = lot_scenario(row)
        case = f"{row['example']}, {row['policy']}"
        if row["changed"]:
            case += f", {row['changed']} {row['value']}"
        solutions = _lot_solutions(problem)
        for quantity in ("lot_size", "price", "sample_size", "acceptance_number", "profit"):
            if not row[quantity]:
                continue
            if quantity == "acceptance_number":
                readings = [Reading(problem.acceptance_number(int(row["sample_size"])), ("producer_risk fitted",))]
            else:
                readings = [Reading(_quantity(solution, quantity), needs) for solution, needs in solutions]
            mark = mark_figure(
                row[quantity], readings, tolerance, whole=quantity in ("sample_size", "acceptance_number")
            )
            inspection = "sampling" if row["sample_size"] else "no or full inspection"
            group = f"{row['example']}, {inspection}"
            yield {"group": group, "case": case, "quantity": quantity, **mark}


def perishable_figures(tolerance: float) -> Iterator[dict[str, Any]]:
    problem = PerishablePricing()
    best = problem.exact()
    ours = best.variables | {"order_quantity": problem.order_quantity(best.x), "profit": best.fun}
    for quantity, printed in published("perishable")[0].items():
        mark = mark_figure(printed, [Reading(ours[quantity], ("exp(-0.2 x) for the printed exp(0.2 x)",))], tolerance)
        yield {"group": "the example", "case": "the example", "quantity": quantity, **mark}


def prorata_figures(side: str, tolerance: float) -> Iterator[dict[str, Any]]:
    rows = [row for row in published("prorata") if row["side"] == side]
    for row in rows:
        terms = {name: float(text) for name, text in row.items() if text and name not in ("side", "table", "price")}
        readings = _buyer_readings(row["table"], terms) if side == "buyer" else _producer_readings(terms)
        same_table = [other for other in rows if other["table"] == row["table"]]
        varied = [name for name in terms if len({other[name] for other in same_table}) > 1]
        case = ", ".join(f"{name} {row[name]}" for name in varied)
        group = "by " + row["table"].replace("_", " ")
        yield {"group": group, "case": case, "quantity": "price", **mark_figure(row["price"], readings, tolerance)}


def _quantity(solution: Solution, name: str) -> Any:
    return solution.fun if name == "profit" else solution.variables[name]


def _lot_solutions(problem: LotInspection) -> list[tuple[Solution, tuple[str, ...]]]:
    needs = ("demand_scale 50000 for the printed 5e7",) if problem.demand == "linear" else ()
    solutions: list[tuple[Solution, tuple[str, ...]]] = [(problem.exact(), needs)]
    if problem.policy.startswith("sample"):
        solutions.append((problem.paper_method(), (*needs, "the last sample size of the loop, not the best")))
    if problem.policy == "full_replace" and problem.demand == "linear":
        solutions.append((with_sign_slip(problem).exact(), (*needs, "replacement cost subtracted, not added")))
    return solutions


def _buyer_readings(table: str, terms: dict[str, Any]) -> list[Reading]:
    price = prorata.buyer_price(**terms)
    model = prorata._Terms(**terms)
    readings = [Reading(price, ("producer_share fitted",))]
    if table == "risk":
        without_zero = (
            price + math.log1p(-math.exp(-model.failures - model.risk_aversion * price)) / model.risk_aversion
        )
        return [*readings, Reading(without_zero, ("producer_share fitted", "the term for no failure left out"))]
    saving = SAVING_BY_INFLATION if table == "inflation" else SAVING_BY_FAILURE_SCALE[terms["failure_scale"]]
    refitted = prorata.buyer_price(**terms, producer_share=saving - (model.repair_price - model.repair_cost))
    return [*readings, Reading(refitted, (f"a saving of {saving:g} per failure, fitted to this table",))]


def _producer_readings(terms: dict[str, Any]) -> list[Reading]:
    slipped_terms = terms | {"risk_aversion": 1 - terms["risk_aversion"]}
    model = prorata._Terms(**slipped_terms)
    # The term for no failure is this share of the expectation E[exp(-r a N)].
    no_failure = math.exp(-model.failures * math.exp(-model.risk_aversion * model.earning))
    slipped = prorata.producer_price(**slipped_terms) - math.log1p(-no_failure) / (model.risk_aversion * model.uptake)
    return [
        Reading(prorata.producer_price(**terms), ("producer_share fitted",)),
        Reading(slipped, ("producer_share fitted", "1 - r for r", "the term for no failure left out")),
    ]
