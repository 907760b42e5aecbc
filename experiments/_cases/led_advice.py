"""What the LED study recommends, in words."""

import pandas as pd

from experiments._cases.bounds import Bound, bound_sentences
from experiments._cases.vocabulary import amount, span
from lcaopt._support.wording import counted, listed
from problems import LedWarranty

PRACTICE = (18, 12)
"""The months of base and extended warranty that the paper's company offers."""
_TODAY = "today's practice"
_PRACTICE_IS = f"the paper's company offers {PRACTICE[0]} + {PRACTICE[1]} months, taken here at their best prices"
_NEAR = 1e-6  # of a range; the exact solver may end on its probe just inside a bound
_ROUNDING = 1e-12


def scenario_name(problem: LedWarranty) -> str:
    return f"{problem.life_cycle} + {problem.support}"


def scenario_words(problem: LedWarranty) -> str:
    return f"{counted(problem.life_cycle, 'month')} of sales and {problem.support:,} of support"


def recommend(problems: list[LedWarranty], decisions: pd.DataFrame) -> list[str]:
    """The decision for the first scenario, and how far the others differ from it. `decisions` has a row for each."""
    first = problems[0]
    sentences = [_decision(first), _against_practice(decisions["optimum"][0], decisions["practice"][0])]
    losing = (decisions["optimum"] <= 0).sum()
    if losing:
        sentences.insert(0, f"No decision makes a profit in {losing} of {counted(len(decisions), 'scenario')}.")
    if len(problems) > 1:
        sentences += [_spread(decisions), _gains(decisions)]
    return sentences


def on_bounds(problem: LedWarranty) -> list[Bound]:
    """The best decision's variables that are at an end of their range, except those that make no difference."""
    if _sells_nothing(problem):
        return []
    best = problem.exact().variables
    bounds = []
    for variable in problem.variables:
        name = variable.name
        if name == "extended_price" and best["extended_warranty"] == 0:
            continue
        near = _NEAR * (variable.high - variable.low)
        if variable.low == variable.high:
            state = f"is fixed at {_quantity(name, variable.low)} (min_{name} and max_{name})"
        elif best[name] >= variable.high - near:
            state = f"is at its upper bound of {_quantity(name, variable.high)} (max_{name})"
        elif best[name] <= variable.low + near:
            state = f"is at its lower bound of {_quantity(name, variable.low)} (min_{name})"
        else:
            continue
        bounds.append(Bound(name, f"The {name.replace('_', ' ')} {state}"))
    return bounds


def bounds_advice(problems: list[LedWarranty], bounds: list[list[Bound]]) -> list[str]:
    sentences = bound_sentences([scenario_words(problem) for problem in problems], bounds)
    if any(bounds):
        sentences.append("There the range decides, and a wider one may earn more; --set moves a bound by its name.")
    is_met = any("(min_price)" in bound.statement for met in bounds for bound in met)
    if is_met or any(problem.min_price != LedWarranty.min_price for problem in problems):
        sentences.append("Demand is measured from min_price, so changing that bound changes the market too.")
    return sentences


def _sells_nothing(problem: LedWarranty) -> bool:
    best = problem.exact()
    return best.fun == 0 and not problem.breakdown(best.x).monthly_sales.any()


def _quantity(name: str, value: float) -> str:
    return counted(int(value), "month") if name.endswith("warranty") else amount(value)


def _decision(problem: LedWarranty) -> str:
    where = f"With {scenario_words(problem)}"
    best = problem.exact()
    price, base, extension, extended_price = best.x
    if _sells_nothing(problem):
        return f"{where}, it is best to sell nothing, as happens at a price of {amount(price)}."
    warranty = f"a base warranty of {counted(int(base), 'month')}" if base else "no base warranty"
    offer = "no extended warranty"
    if extension:
        offer = f"an extended warranty of {counted(int(extension), 'month')} at {amount(extended_price)}"
    decision = f"sell the set at {amount(price)} with {warranty}, and offer {offer}"
    if best.fun < 0:
        return f"{where}, the smallest loss is {amount(-best.fun)}: {decision}."
    return f"{where}, {decision}, for a profit of {amount(best.fun)}."


def _against_practice(optimum: float, practice: float) -> str:
    difference = abs(optimum - practice)
    if difference <= _ROUNDING * abs(optimum):
        return f"That is the same as {_TODAY}: {_PRACTICE_IS}."
    share = f" ({difference / practice:.2%})" if practice > 0 else ""
    more, less = ("more", "less") if optimum > 0 else ("better", "worse")
    if optimum > practice:
        return f"That is {amount(difference)}{share} {more} than {_TODAY}: {_PRACTICE_IS}."
    return (
        f"That is {amount(difference)}{share} {less} than {_TODAY}: {_PRACTICE_IS}. "
        "Those months lie outside the ranges searched."
    )


def _spread(decisions: pd.DataFrame) -> str:
    def money(name: str) -> str:
        return span(amount(decisions[name].min()), amount(decisions[name].max()))

    def months(name: str) -> str:
        longest = decisions[name].max()
        return span(str(decisions[name].min()), str(longest)) + (" month" if longest == 1 else " months")

    parts = [
        f"the best price is {money('price')}",
        f"the base warranty {months('base_warranty')}",
        f"the extended warranty {months('extended_warranty')}",
        f"the profit {money('optimum')}",
    ]
    return f"Over the {counted(len(decisions), 'scenario')}, {listed(parts)}."


def _gains(decisions: pd.DataFrame) -> str:
    gains = decisions["gain"].dropna()
    if gains.empty:
        return f"No gain can be stated as a share, since {_TODAY} makes no profit in any of them."
    shares = span(f"{gains.min():z.2%}", f"{gains.max():z.2%}")
    where = (
        f", in the {counted(len(gains), 'scenario')} where that makes a profit" if len(gains) < len(decisions) else ""
    )
    outside = " It is negative where today's months, outside the ranges searched, are better."
    return f"The gain over {_TODAY} is {shares}{where}.{outside if gains.min() < -1e-9 else ''}"
