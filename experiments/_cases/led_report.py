"""The tables and figures of the LED study."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from experiments._cases.led_advice import PRACTICE, bounds_advice, on_bounds, recommend, scenario_name, scenario_words
from experiments._cases.led_paper import Rows, calibration, paper_algorithms, paper_profits, paper_rows, why_above
from experiments._cases.report import CaseReport
from experiments._cases.study import best_of_runs
from experiments._cases.sweep import Sweep, report_sweeps
from experiments._cases.vocabulary import Vocabulary
from lcaopt._cli import cli
from lcaopt._plotting.style import PALETTE, add_legend, new_figure, styles
from problems import LedWarranty

if TYPE_CHECKING:
    from experiments._cases.led_sales import Fit

_PARTS = ("sales", "extensions", "spares_sold", "spares_cost", "profit")
_WARRANTIES = (
    *("base_warranty", "min_base_warranty", "max_base_warranty"),
    *("extended_warranty", "min_extended_warranty", "max_extended_warranty"),
)
_PRICES = ("price", "min_price", "max_price", "extended_price", "min_extended_price", "max_extended_price")
WORDS = Vocabulary(
    units={
        **dict.fromkeys(["problem", "life_cycle", "support", *_WARRANTIES], "months"),
        **dict.fromkeys(["practice", "unit_cost", "spare_cost", "spare_price", *_PRICES, *_PARTS], "currency"),
        **dict.fromkeys(["failure_rate", "growth_rate", "cost_inflation", "spare_inflation"], "per month"),
        **dict.fromkeys(["market_potential", "initial_demand"], "sets per month"),
        "price_decline": "currency per month",
        "price_sensitivity": "sets per month per unit of price",
        "warranty_sensitivity": "sets per month per month of warranty",
        "uptake_sensitivity": "months per unit of price",
    },
    headers={
        "problem": "Life cycle + support",
        "optimum": "Optimal profit",
        "practice": "Profit of today's practice",
        "gain": "Gain over today",
        "uptake": "Buyers who extend",
        "sales": "Margin on sets",
        "extensions": "Extensions sold",
        "spares_cost": "Cost of spares",
    },
    formats={
        **dict.fromkeys(["practice", *_PARTS], ",.0f"),
        "price": ".2f",
        "extended_price": ".2f",
        "uptake": ".1%",
        "gain": "z.2%",
        "guess": ".4g",
        "estimate": ".5g",
        "standard_error": ".2g",
    },
)


def report_study(
    problems: list[LedWarranty],
    sweeps: list[Sweep],
    runs: pd.DataFrame,
    verdict: list[str],
    out: Path,
    fit: "Fit | None" = None,
) -> CaseReport:
    """Print the findings, and return the report that holds them."""
    words = WORDS.naming({problem.name: scenario_name(problem) for problem in problems})
    report = CaseReport("LED television: price and warranty", out, words)
    first = problems[0]
    paper = paper_rows(problems)
    decisions = _decisions(problems, paper)
    bounds = [on_bounds(problem) for problem in problems]
    report.findings(recommend(problems, decisions))
    report.note(bounds_advice(problems, bounds))

    if fit is not None:
        from experiments._cases.led_sales_report import report_fit

        report_fit(report, fit, max(problem.life_cycle for problem in problems))
    report.heading("The best decisions")
    today = f"today's practice of {PRACTICE[0]} + {PRACTICE[1]} months at their best prices"
    caption = f"The best decision, its profit, and the gain over {today}."
    narrow = decisions.drop(columns=["life_cycle", "support"])
    narrow.insert(0, "problem", [problem.name for problem in problems])
    report.print_table(narrow, caption, hidden=["paper_best", "practice"])
    report.add_table("decisions", decisions, caption, bounds=bounds)
    explanation = why_above(problems, paper)
    shown = f"Profit by scenario: the exact optimum, and {today}."
    if paper:
        shown = f"Profit by scenario: the exact optimum, {today}, and the paper's best."
    report.figure("profit_by_scenario", _by_scenario(decisions), " ".join([shown, *explanation]))
    cli.say(*explanation)
    report.note([calibration(first, bool(paper))])
    report.add_table("breakdown", _breakdown(problems), "Where the profit of each optimum comes from.")
    where = scenario_words(first)
    caption = f"Profit at the best prices for each pair of warranties, with {where}. The star is the optimum."
    report.figure("warranty_lengths", _over_warranties(first), caption)
    report.figure("monthly", _monthly(first), f"Sales and spares at the optimum, with {where}.")

    report_sweeps(report, sweeps, held=["life_cycle", "support"], on_bounds=on_bounds)
    summary = _summary(problems, runs, paper)
    report.algorithms(summary, runs, verdict, hidden=["optimum", "paper_best", "paper_mean"])
    if "paper_best" in summary:
        both = summary.dropna(subset="paper_best")[["problem", "algorithm", "best", "paper_best", "mean", "paper_mean"]]
        report.add_table("paper", both, "Our profits beside the paper's, for the algorithms that it ran.")
    return report


def _decisions(problems: list[LedWarranty], paper: Rows) -> pd.DataFrame:
    rows = []
    for problem in problems:
        best = problem.exact()
        practice = problem.best_prices(*PRACTICE).fun
        row = {"life_cycle": problem.life_cycle, "support": problem.support, **best.variables, "optimum": best.fun}
        if paper:
            row["paper_best"] = paper_profits(paper.get((problem.name, "lca"))).get("paper_best", np.nan)
        row["practice"] = practice
        row["gain"] = best.fun / practice - 1 if practice > 0 else np.nan
        rows.append(row)
    return pd.DataFrame(rows)


def _summary(problems: list[LedWarranty], runs: pd.DataFrame, paper: Rows) -> pd.DataFrame:
    summary = best_of_runs(problems, runs)
    keys = zip(summary["problem"], paper_algorithms(summary["algorithm"]), strict=True)
    return summary.join(pd.DataFrame([paper_profits(paper.get(key)) for key in keys]))


def _breakdown(problems: list[LedWarranty]) -> pd.DataFrame:
    rows = []
    for problem in problems:
        parts = problem.breakdown(problem.exact().x)
        scenario = {"life_cycle": problem.life_cycle, "support": problem.support}
        rows.append(scenario | {part: getattr(parts, part) for part in ("uptake", *_PARTS)})
    return pd.DataFrame(rows)


def _by_scenario(decisions: pd.DataFrame) -> Figure:
    marks = {"optimum": "Exact optimum", "practice": "Today's practice", "paper_best": "Paper's best, by LCA"}
    marks = {column: label for column, label in marks.items() if column in decisions}
    lines = styles(marks.values())
    figure, [ax] = new_figure(panel_size=(8.4, 3.8))
    decisions = decisions.sort_values(["life_cycle", "support"], ignore_index=True)
    for _, rows in decisions.groupby("life_cycle"):
        for column, label in marks.items():
            ax.plot(rows.index, rows[column], **lines[label], markersize=4, linewidth=1.2)
    ticks = decisions.iloc[:: 1 + len(decisions) // 25]
    ax.set_xticks(ticks.index, [f"{row.life_cycle}\n{row.support}" for row in ticks.itertuples()])
    ax.set(xlabel="Life cycle, and below it support (months)", ylabel=WORDS.label("profit"))
    ax.yaxis.set_major_formatter("{x:,.10g}")
    add_legend(figure, lines)
    return figure


def _over_warranties(problem: LedWarranty) -> Figure:
    table = pd.DataFrame(problem._best_by_warranties, columns=[*problem.exact().variables, "profit"])
    grid = table.pivot(index="extended_warranty", columns="base_warranty", values="profit")
    figure, [ax] = new_figure()
    edges = [np.append(months - 0.5, months[-1] + 0.5) for months in (grid.columns, grid.index)]
    cells = ax.pcolormesh(edges[0], edges[1], grid.to_numpy(), cmap="viridis", rasterized=grid.size > 10_000)
    figure.colorbar(cells, label=WORDS.label("profit"), format="{x:,.10g}")
    ax.plot(*problem.exact().x[1:3], "*", color="white", markeredgecolor="black", markersize=15)
    ax.set(xlabel=WORDS.label("base_warranty"), ylabel=WORDS.label("extended_warranty"))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return figure


def _monthly(problem: LedWarranty) -> Figure:
    parts = problem.breakdown(problem.exact().x)
    edges = np.arange(len(parts.monthly_sales) + 1) + 0.5
    figure, (sales, spares) = new_figure(2, panel_size=(4.2, 3.2))
    sales.stairs(parts.monthly_sales, edges, color=PALETTE[0], fill=True)
    spares.stairs(
        parts.monthly_free_spares, edges, baseline=None, color=PALETTE[1], linewidth=1.5, label="Free, under warranty"
    )
    spares.stairs(
        parts.monthly_sold_spares, edges, baseline=None, color=PALETTE[2], linewidth=1.5, linestyle="--", label="Sold"
    )
    sales.set(xlabel="Month", ylabel="Sales (sets per month)")
    spares.set(xlabel="Month", ylabel="Spares (parts per month)")
    spares.legend(frameon=False, fontsize=9, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
    return figure
