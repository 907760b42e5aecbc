"""What the lot-size study recommends, in words, and why the paper prints higher profits."""

from dataclasses import replace
from typing import TYPE_CHECKING

from experiments._cases.bounds import Bound
from experiments._cases.published import last_digit, published
from experiments._cases.vocabulary import amount, span
from lcaopt._support.wording import counted
from problems import LotInspection

if TYPE_CHECKING:
    import pandas as pd

POLICIES = {
    "none": "no inspection",
    "full_replace": "inspect all, replace",
    "full_discard": "inspect all, discard",
    "sample_replace": "sample, replace",
    "sample_discard": "sample, discard",
}
ACTIONS = {
    "none": "inspect nothing",
    "full_replace": "inspect every unit and replace the defectives",
    "full_discard": "inspect every unit and discard the defectives",
    "sample_replace": "inspect a sample and replace its defectives",
    "sample_discard": "inspect a sample and discard its defectives",
}
_ROUNDING = 1e-12


def scenario_name(problem: LotInspection) -> str:
    return f"{problem.demand}: {POLICIES[problem.policy]}"


def recommend(problems: list[LotInspection]) -> list[str]:
    """For each demand curve: the best of the policies studied, and its lead."""
    sentences = []
    for demand in dict.fromkeys(problem.demand for problem in problems):
        same_demand = [problem for problem in problems if problem.demand == demand]
        best, *others = sorted(same_demand, key=lambda problem: -problem.optimum)
        sentences.append(_decision(best, chosen=bool(others)))
        if others:
            sentences.append(_lead(best, others))
    return sentences


def on_bounds(problem: LotInspection) -> list[Bound]:
    """Only the sample has bounds. The ranges of the lot and the price are chosen to hold the optimum."""
    best = problem.exact().variables
    if "sample_size" not in best:
        return []
    bounds = []
    if best["sample_size"] == 1:
        bounds.append(Bound("sample_size", "The sample is at its lower bound of 1 unit"))
    if best["sample_size"] + 1 > problem.max_sample_share * best["lot_size"]:
        share = f"{100 * problem.max_sample_share:g}% of the lot (max_sample_share)"
        bounds.append(Bound("sample_size", f"The sample is at its upper bound of {share}"))
    return bounds


def best_policies(sweep: "pd.DataFrame", parameter: str) -> list[str]:
    """Which policy earns most at each value of a sweep with a line for each policy."""
    solved = sweep.dropna(subset="profit")
    winners = solved.loc[solved.groupby(parameter, sort=False)["profit"].idxmax()].sort_index()
    sentences = []
    for policy, rows in winners.groupby("case", sort=False):
        values = " or ".join(value if isinstance(value, str) else f"{value:.10g}" for value in rows[parameter])
        profits = span(amount(rows["profit"].min()), amount(rows["profit"].max()))
        sentences.append(f"With {parameter} = {values} it is best to {ACTIONS[policy]}, for {profits} per year.")
    return sentences


def lot_scenario(row: dict[str, str]) -> LotInspection:
    """The model behind a published row."""
    change = {row["changed"]: float(row["value"])} if row["changed"] else {}
    return LotInspection.example(row["example"], policy=row["policy"], **change)


def paper_profits() -> dict[LotInspection, str]:
    """The published profits, as printed."""
    return {lot_scenario(row): row["profit"] for row in published("lot") if row["profit"]}


def with_sign_slip(problem: LotInspection) -> LotInspection:
    """Full inspection as the paper has it for linear demand, where replacing a defective earns money."""
    net_cost = problem.inspection_cost - problem.replacement_cost * problem.defect_rate
    return replace(problem, inspection_cost=net_cost, replacement_cost=0)


def why_above(problems: list[LotInspection]) -> list[str]:
    """A sentence for each published profit that exceeds our optimum, and one for those that only round up."""
    paper = paper_profits()
    sentences = []
    rounded = 0
    for problem in problems:
        if problem not in paper or float(paper[problem]) <= problem.optimum:
            continue
        printed = float(paper[problem])
        rounding = last_digit(paper[problem])
        if printed - problem.optimum <= rounding:
            rounded += 1
            continue
        reason = "its own formulas, as we read them, do not give that figure"
        if problem.policy == "full_replace" and abs(with_sign_slip(problem).optimum - printed) <= rounding:
            reason = "it subtracts the cost of replacements instead of adding it"
        sentences.append(
            f'With {problem.demand} demand and the policy "{POLICIES[problem.policy]}", the paper\'s profit of '
            f"{amount(printed)} lies above our exact optimum of {amount(problem.optimum)}: {reason}."
        )
    if rounded:
        sentences.append(f"In {counted(rounded, 'scenario')} the paper's profit is above ours only by its rounding.")
    return sentences


def _decision(problem: LotInspection, chosen: bool) -> str:
    best = problem.exact().variables
    action = ACTIONS[problem.policy]
    opening = f"it is best to {action}. Order" if chosen else f"if you {action}, order"
    sentence = (
        f"With {problem.demand} demand, {opening} lots of {best['lot_size']:,.6g} units and sell at "
        f"{amount(best['price'])}, for a profit of {amount(problem.optimum)} per year."
    )
    if "sample_size" not in best:
        return sentence
    size = int(best["sample_size"])
    allowed = counted(problem.acceptance_number(size), "defective")
    return f"{sentence} Sample {counted(size, 'unit')} of each lot, and accept the lot with at most {allowed}."


def _lead(best: LotInspection, others: list[LotInspection]) -> str:
    def over(other: LotInspection) -> str:
        lead = best.optimum - other.optimum
        if lead <= _ROUNDING * best.optimum:
            return "the same as"
        return f"{amount(lead)} per year more than"

    runner_up, *rest = others
    sentence = f"That is {over(runner_up)} the next best policy, which is to {ACTIONS[runner_up.policy]}"
    for other in rest:
        if other.policy == "none":
            sentence += f", and {over(other)} with no inspection"
    return f"{sentence}."
