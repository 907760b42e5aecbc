"""Price a pro-rata warranty for a risk-averse buyer and producer, and find where they can agree."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from experiments._cases.published import published
from experiments._cases.scenarios import Params, read_changes, scenario_values, split_values
from experiments._cases.sweep import Sweeps, plan_sweeps, report_sweeps, setting
from experiments._cases.vocabulary import Vocabulary, amount
from lcaopt import InputError
from lcaopt._cli import cli
from lcaopt._support.checks import unknown
from lcaopt._support.parameters import parameter_fields, with_parameters
from lcaopt._support.wording import counted, listed
from problems import prorata

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

RISK_AVERSIONS = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3)
SWEEP_RISK_AVERSION = 0.01
PRICES = {"buyer_price": "Buyer", "producer_price": "Producer", "with_claims_risk": "Producer, with claims risk"}
DEALS = {"deal": "at their mean, as in the paper", "deal_with_claims_risk": "as a risk"}
CUT_OFFS = {f"up_to_{count}": f"Up to {counted(count, 'failure')}" for count in range(1, 6)}
WORDS = Vocabulary(
    units={
        **dict.fromkeys([*PRICES, *CUT_OFFS, "expected_cost"], "currency"),
        **dict.fromkeys(["repair_price", "repair_cost", "producer_share"], "currency"),
        **dict.fromkeys(["length", "failure_age"], "years"),
        **dict.fromkeys(["failure_scale", "net_inflation"], "per year"),
        "risk_aversion": "per unit of currency",
    },
    headers={
        "buyer_price": "Buyer's highest price",
        "producer_price": "Producer's least price",
        "with_claims_risk": "Least price with claims risk",
        "expected_cost": "Cost of the first failure",
        "deal": "Deal possible",
        "deal_with_claims_risk": "Deal possible with claims risk",
        **CUT_OFFS,
    },
    formats=dict.fromkeys(CUT_OFFS, ".2f"),
)


def prorata_case(
    *,
    risk_aversion: Annotated[
        str | None, cli.option(f"The buyer's, separated by commas. By default {','.join(map(str, RISK_AVERSIONS))}.")
    ] = None,
    producer_risk_aversion: Annotated[float | None, cli.option("One value. By default the buyer's.")] = None,
    assignments: cli.Assignments = None,
    params: Params = None,
    encoding: cli.Encoding = None,
    sweep: Sweeps = None,
    seed: Annotated[int, cli.option("Changes nothing: these formulas draw no random numbers.", show=False)] = 1,
    out: cli.Out = Path("results/prorata_case"),
) -> None:
    """Price a pro-rata warranty for a risk-averse buyer and producer, and find where they can agree.

    Sweeps draw a line for each risk aversion that you give, or else for 0.01.
    """
    changes = read_changes(params, assignments, encoding)
    given = scenario_values("risk_aversion", split_values(risk_aversion), changes, [])
    cases = [_terms(changes, {"risk_aversion": value}) for value in given or RISK_AVERSIONS]
    cases.sort(key=lambda terms: terms.risk_aversion)
    levels = [terms.risk_aversion for terms in cases] if given else [SWEEP_RISK_AVERSION]
    lines = {f"risk aversion {r:g}": partial(_terms, changes | {"risk_aversion": r}) for r in levels}
    sweeps = plan_sweeps(sweep, lines, ["risk_aversion"])
    rows = [_row(terms, producer_risk_aversion) for terms in cases]
    cli.prepare_out(out)

    import pandas as pd

    from experiments._cases.report import CaseReport

    parameters = {
        name: value for name, value in vars(cases[0]).items() if value is not None and name != "risk_aversion"
    }
    report = CaseReport("Pro-rata warranty: what it is worth to each side", out, WORDS, parameters)
    summary = pd.DataFrame(rows)
    report.findings(_recommend(summary))
    report.note(_notes(summary, cases[0]))
    answers = {deal: np.where(summary[deal], "yes", "no") for deal in DEALS}
    table = summary.drop(columns="expected_cost").assign(**answers)
    caption = "The most that the buyer should pay, and the least that the producer should ask."
    report.print_table(table, caption)
    report.add_table("summary", table, caption)
    report.figure("prices", _draw_prices(summary), "Prices by risk aversion. A deal is possible in the shaded range.")
    cut_off = _cut_off(cases)
    if cut_off is not None:
        caption = "The buyer's price cut off at 1 to 5 failures, as in the paper. Such a sum can be negative."
        report.print_table(cut_off, caption)
        report.add_table("cut_off", cut_off, caption)
    prices = partial(_prices, producer=producer_risk_aversion)
    held = ["risk_aversion"] if len(lines) == 1 else []
    report_sweeps(report, sweeps, held=held, outcome=prices, findings=_sweep_findings)
    cli.show_files(report.write())


def _terms(changes: dict[str, Any], more: dict[str, Any]) -> prorata._Terms:
    known = parameter_fields(prorata._Terms)
    for name in changes | more:
        if name not in known:
            raise unknown("parameter", name, known)
    terms = with_parameters(prorata._Terms, changes | more)
    for name, value in vars(terms).items():
        if np.ndim(value):
            raise InputError(f"{name} must be one number here; to try several, use --sweep {name}=v1,v2,...")
    _prices(terms)  # some mistakes show only in the formulas, which cost nothing
    return terms


def _deals(terms: prorata._Terms, producer: float | None) -> list[prorata.DealRange]:
    keywords: dict[str, Any] = vars(terms) | {"producer_risk_aversion": producer}
    return [prorata.deal_range(**keywords, claims_risk=claims_risk) for claims_risk in (False, True)]


def _prices(terms: prorata._Terms, producer: float | None = None) -> dict[str, float]:
    at_mean, at_risk = _deals(terms, producer)
    prices = dict(zip(PRICES, [at_mean.highest, at_mean.lowest, at_risk.lowest], strict=True))
    return prices | {"expected_cost": prorata.expected_cost(**vars(terms))}


def _row(terms: prorata._Terms, producer: float | None) -> dict[str, Any]:
    possible = {name: deal.possible for name, deal in zip(DEALS, _deals(terms, producer), strict=True)}
    return {"risk_aversion": terms.risk_aversion} | _prices(terms, producer) | possible


def _cut_off(cases: list[prorata._Terms]) -> "pd.DataFrame | None":
    """Our cut-off sums, each followed by the paper's if it has a row for the same parameters."""
    import pandas as pd

    paper = pd.DataFrame(published("prorata")).query("side == 'buyer' and table == 'risk'")
    rows = []
    for terms in cases:
        if terms.risk_aversion == 0:
            continue
        keywords = vars(terms) | {"max_failures": range(1, 6)}
        sources = {"ours": prorata.buyer_price(**keywords)}
        printed = paper[paper["risk_aversion"].astype(float) == terms.risk_aversion]
        if len(printed) and terms == prorata._Terms(terms.risk_aversion):
            sources["paper"] = printed["price"].astype(float)
        rows += [[terms.risk_aversion, source, *prices] for source, prices in sources.items()]
    return pd.DataFrame(rows, columns=["risk_aversion", "source", *CUT_OFFS]) if rows else None


def _recommend(summary: "pd.DataFrame") -> list[str]:
    """For each view of the producer's claims: the prices that suit both sides, and at which risk aversions."""
    sentences = []
    for (name, how), least in zip(DEALS.items(), ["producer_price", "with_claims_risk"], strict=True):
        opening = f"With the producer's claims taken {how},"
        deals = summary[summary[name]]
        if deals.empty:
            sentences.append(f"{opening} no deal is possible at any risk aversion shown.")
            continue
        where = "a risk aversion of " + listed(f"{value:g}" for value in deals["risk_aversion"])
        if len(deals) == len(summary) > 1:
            where = "every risk aversion shown"
        lowest = deals[least].max()
        highest = deals["buyer_price"].min()
        if lowest < highest:
            sentences.append(f"{opening} set the price {_between(lowest, highest)}: that suits both sides at {where}.")
            continue
        ends = [
            f"{_between(row[least], row['buyer_price'])} at {row['risk_aversion']:g}"
            for _, row in deals.iloc[[0, -1]].drop_duplicates().iterrows()
        ]
        sentences.append(f"{opening} a deal is possible at {where}. Set the price {', and '.join(ends)}.")
    return sentences


def _between(lowest: float, highest: float) -> str:
    if np.isinf(lowest):
        return "higher than a floating-point number can hold"
    return f"above {amount(lowest)}" if np.isinf(highest) else f"between {amount(lowest)} and {amount(highest)}"


def _sweep_findings(table: "pd.DataFrame", parameter: str) -> list[str]:
    """For each line of a sweep, how far the buyer's price moves."""
    sentences = []
    for label, rows in table.groupby("case", sort=False):
        subject = f"At {label}, the buyer" if table["case"].nunique() > 1 else "The buyer"
        ends = rows.sort_values("buyer_price", kind="stable").iloc[[0, -1]]
        lowest, highest = ("any price" if np.isinf(price) else amount(price) for price in ends["buyer_price"])
        at_lowest, at_highest = (setting(parameter, value) for value in ends[parameter])
        if lowest == highest:
            sentences.append(f"{subject} should pay up to {highest} at each value shown.")
        else:
            sentences.append(f"{subject} should pay up to {lowest} with {at_lowest}, and {highest} with {at_highest}.")
    return sentences


def _notes(summary: "pd.DataFrame", terms: prorata._Terms) -> list[str]:
    sentences = [f"The first failure costs the producer {amount(summary['expected_cost'].iloc[0])} on average."]
    if terms.producer_share is None and terms.failure_age is None:
        sentences.append(
            f"Neither paper prints producer_share; its value of {terms.claim:g} is fitted to their tables."
        )
    return sentences


def _draw_prices(summary: "pd.DataFrame") -> "Figure":
    from lcaopt._plotting.style import add_legend, new_figure, styles

    lines = styles(PRICES.values())
    figure, [ax] = new_figure()
    prices = summary[list(PRICES)].where(lambda price: price.abs() < 1e100)
    for column, label in PRICES.items():
        ax.plot(summary["risk_aversion"], prices[column], **lines[label], markersize=4, linewidth=1.3)
    buyer = prices["buyer_price"]
    producer = prices["producer_price"]
    ax.fill_between(summary["risk_aversion"], producer, buyer, where=buyer > producer, color="#e4e4e4", alpha=0.6)
    ax.set(xlabel="Risk aversion (per unit of currency)", ylabel="Price (currency)")
    if summary["risk_aversion"].min() > 0:
        ax.set_xscale("log")
    if 0 < 50 * prices.min(axis=None) < prices.max(axis=None):
        ax.set_yscale("log")
    add_legend(figure, lines)
    return figure


main = cli.main_of(prorata_case)

if __name__ == "__main__":
    cli.defer_garbage_collection()
    raise SystemExit(main())
