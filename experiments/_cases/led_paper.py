"""The LED paper's results beside ours, and why they differ."""

import pandas as pd

from experiments._cases.published import published
from experiments._cases.vocabulary import span
from lcaopt._support.wording import counted
from problems import LedWarranty

PAPER_ALGORITHMS = {"lca_case_study": "lca", "dynamic_pso": "dynamic_pso"}
_OF_THE_CURVE = ("market_potential", "initial_demand", "peak_month", "growth_rate")

Rows = dict[tuple[str, str], dict[str, str]]


def paper_algorithms(labels: pd.Series) -> pd.Series:
    """The paper's name for each algorithm that it ran. A label may be in any letter case, as a name may."""
    return labels.str.casefold().map(PAPER_ALGORITHMS)


def led_scenario(row: dict[str, str]) -> LedWarranty:
    """The model behind a published row."""
    return LedWarranty(life_cycle=int(row["life_cycle"]), support=int(row["support"]))


def paper_rows(problems: list[LedWarranty]) -> Rows:
    """The published results, by scenario and algorithm, for the scenarios whose parameters are all the paper's."""
    rows = {}
    for row in published("led"):
        scenario = led_scenario(row)
        if scenario in problems:
            rows[scenario.name, row["algorithm"]] = row
    return rows


def paper_profits(row: dict[str, str] | None) -> dict[str, float]:
    return {} if row is None else {"paper_best": float(row["best_profit"]), "paper_mean": float(row["mean_profit"])}


def why_above(problems: list[LedWarranty], paper: Rows) -> list[str]:
    """Why the paper's best profit can exceed an exact optimum, with the evidence. Empty if it never does."""
    compared = [(problem, paper[problem.name, "lca"]) for problem in problems if (problem.name, "lca") in paper]
    excesses = []
    shortfalls = []
    outside = 0
    for problem, row in compared:
        printed = float(row["best_profit"])
        if printed <= problem.optimum:
            continue
        decision = {variable: float(row[variable.name]) for variable in problem.variables}
        excesses.append(printed / problem.optimum - 1)
        shortfalls.append(1 - problem.evaluate(list(decision.values())) / problem.optimum)
        outside += any(not variable.low <= value <= variable.high for variable, value in decision.items())
    if not excesses:
        return []
    where = f" in {len(excesses)} of the {len(compared)} scenarios that it reports" if len(compared) > 1 else ""
    sentences = [
        f"The paper's best profit lies {_percents(excesses)} above our exact optimum{where}.",
        f"The two come from different models: the paper does not print {len(LedWarranty.calibrated)} of its "
        "parameters, and our fitted values match its profits only roughly.",
    ]
    if min(shortfalls) > 0:
        sentences.append(
            f"It did not find a better decision: in our model, what it chose earns {_percents(shortfalls)} less than "
            "our optimum."
        )
    if outside:
        sentences.append(f"In {counted(outside, 'scenario')} its decision also lies outside its own bounds.")
    return sentences


def calibration(problem: LedWarranty, compared: bool) -> str:
    fitted = [name for name in problem.calibrated if getattr(problem, name) == getattr(LedWarranty, name)]
    if problem._replaces("demand_curve"):
        fitted = [name for name in fitted if problem._shapes_demand(name) or name not in _OF_THE_CURVE]
    if not fitted:
        return "Every parameter that is calibrated by default has been replaced by yours."
    consequence = " So agreement with the paper is a fit, not a confirmation." if compared else ""
    return f"Calibrated to the paper's results, not published: {', '.join(fitted)}.{consequence}"


def _percents(shares: list[float]) -> str:
    return span(f"{min(shares):.2%}", f"{max(shares):.2%}")
