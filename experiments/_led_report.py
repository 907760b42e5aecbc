"""The tables and figures of the LED study."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from experiments._case_study import FORMATS, best_of_runs, by_method, report_runs, show_and_report
from experiments._published import published
from experiments._sweep import axis_label
from lcaopt._support import cli
from lcaopt._support.constants import SUCCESS
from lcaopt._support.style import PALETTE, add_legend, new_figure, styles
from lcaopt._support.wording import counted, power_of_ten
from lcaopt.benchmark import Report
from problems import LedWarranty

PRACTICE = (18, 12)
"""The months of base and extended warranty that the company offers."""
PAPER_ALGORITHMS = {"lca_case_study": "lca", "dynamic_pso": "dynamic_pso"}
UNITS = {
    "life_cycle": "months",
    "support": "months",
    "base_warranty": "months",
    "extended_warranty": "months",
    "price": "currency",
    "extended_price": "currency",
    "profit": "currency",
}
_PARTS = ("sales", "extensions", "spares_sold", "spares_cost", "profit")
_FORMATS = {
    **FORMATS,
    **dict.fromkeys(["optimum", "paper_best", "paper_mean", "practice", *_PARTS], ",.0f"),
    "price": ".2f",
    "extended_price": ".2f",
    "uptake": ".1%",
}


def report_study(problems: list[LedWarranty], runs: pd.DataFrame, verdict: list[str], out: Path) -> Report:
    """Print the findings, and return the report that holds them."""
    report = Report("LED television: price and warranty", out)
    first = problems[0]
    decisions = _decisions(problems)
    summary = _summary(problems, runs)
    verdict = [*verdict, _gain(decisions), _calibration(first, "paper_best" in decisions)]
    losing = (decisions["optimum"] <= 0).sum()
    if losing:
        verdict.insert(0, f"No decision makes a profit in {losing} of {counted(len(decisions), 'scenario')}.")
    report.verdict(verdict)

    report.heading("The best decisions")
    caption = (
        f"The exact optimum, and its gain over warranties of {PRACTICE[0]} + {PRACTICE[1]} months at their best prices."
    )
    show_and_report(report, "decisions", decisions, caption, _FORMATS)
    caption = (
        "Profit by scenario: the exact optimum, the company's warranties at their best prices, and any paper figure."
    )
    report.figure("profit_by_scenario", _by_scenario(decisions), caption)
    report.table("breakdown", _breakdown(problems), "Where the profit of each optimum comes from.", formats=_FORMATS)
    where = f"{first.life_cycle} months of sales and {first.support} of support"
    caption = f"Profit at the best prices for each pair of warranties, with {where}. The star is the optimum."
    report.figure("warranty_lengths", _over_warranties(first), caption)
    report.figure("monthly", _monthly(first), f"Sales and spares at the optimum, with {where}.")

    report.heading("The algorithms")
    cli.show_table(_profits(summary), title="Best and mean profit of each algorithm, and the gap of its best.")
    caption = (
        "Each algorithm's best decision, its best and mean profit, "
        f"and the share of runs within {power_of_ten(SUCCESS)} of the optimum."
    )
    report.table("summary", summary, caption, formats=_FORMATS)
    report_runs(report, runs)
    cli.say(*verdict)
    return report


def _paper_figures(problems: list[LedWarranty]) -> dict[tuple[str, str], dict[str, float]]:
    """The published profits, by scenario and algorithm, for the scenarios whose parameters are all the paper's."""
    figures = {}
    for row in published("led"):
        scenario = LedWarranty(life_cycle=int(row["life_cycle"]), support=int(row["support"]))
        if scenario in problems:
            profits = {"paper_best": float(row["best_profit"]), "paper_mean": float(row["mean_profit"])}
            figures[scenario.name, row["algorithm"]] = profits
    return figures


def _decisions(problems: list[LedWarranty]) -> pd.DataFrame:
    paper = _paper_figures(problems)
    rows = []
    for problem in problems:
        best = problem.exact()
        practice = problem.best_prices(*PRACTICE).fun
        row = {"life_cycle": problem.life_cycle, "support": problem.support, **best.variables, "optimum": best.fun}
        if paper:
            row["paper_best"] = paper.get((problem.name, "lca"), {}).get("paper_best", np.nan)
        row["practice"] = practice
        row["gain"] = best.fun / practice - 1 if practice > 0 else np.nan
        rows.append(row)
    return pd.DataFrame(rows)


def paper_algorithms(labels: pd.Series) -> pd.Series:
    """The paper's name for each algorithm that it ran. A label may be in any letter case, as a name may."""
    return labels.str.casefold().map(PAPER_ALGORITHMS)


def _summary(problems: list[LedWarranty], runs: pd.DataFrame) -> pd.DataFrame:
    paper = _paper_figures(problems)
    summary = best_of_runs(problems, runs)
    keys = zip(summary["problem"], paper_algorithms(summary["algorithm"]), strict=True)
    return summary.join(pd.DataFrame([paper.get(key, {}) for key in keys]))


def _profits(summary: pd.DataFrame) -> pd.DataFrame:
    cells = [
        "-" if np.isnan(row.best) else f"{row.best:,.0f} {row.mean:,.0f} {row.gap:.0e}" for row in summary.itertuples()
    ]
    return by_method(summary.assign(cell=cells), "algorithm", "cell")


def _breakdown(problems: list[LedWarranty]) -> pd.DataFrame:
    rows = []
    for problem in problems:
        parts = problem.breakdown(problem.exact().x)
        scenario = {"life_cycle": problem.life_cycle, "support": problem.support}
        rows.append(scenario | {part: getattr(parts, part) for part in ("uptake", *_PARTS)})
    return pd.DataFrame(rows)


def _gain(decisions: pd.DataFrame) -> str:
    practice = f"the company's {PRACTICE[0]} + {PRACTICE[1]} months at their best prices"
    gains = decisions["gain"]
    if gains.isna().all():
        return f"No gain can be stated as a share, since {practice} make no profit."
    least = f"{gains.min():.2%}"
    most = f"{gains.max():.2%}"
    span = least if least == most else f"{least} to {most}"
    outside = " It is negative because those months lie outside the ranges searched." if gains.min() < -1e-9 else ""
    return f"The optimum gains {span} over {practice}.{outside}"


def _calibration(problem: LedWarranty, compared: bool) -> str:
    fitted = [name for name in problem.calibrated if getattr(problem, name) == getattr(LedWarranty, name)]
    if not fitted:
        return "Every parameter that is calibrated by default has been replaced by yours."
    consequence = " So agreement with the paper is a fit, not a confirmation." if compared else ""
    return f"Calibrated to the paper's results, not published: {', '.join(fitted)}.{consequence}"


def _by_scenario(decisions: pd.DataFrame) -> Figure:
    marks = {"optimum": "Exact optimum", "practice": "Company's warranties", "paper_best": "Paper's best, by LCA"}
    marks = {column: label for column, label in marks.items() if column in decisions}
    lines = styles(marks.values())
    figure, [ax] = new_figure(panel_size=(8.4, 3.8))
    decisions = decisions.sort_values(["life_cycle", "support"], ignore_index=True)
    for _, rows in decisions.groupby("life_cycle"):
        for column, label in marks.items():
            ax.plot(rows.index, rows[column], **lines[label], markersize=4, linewidth=1.2)
    ticks = decisions.iloc[:: 1 + len(decisions) // 25]
    ax.set_xticks(ticks.index, [f"{row.life_cycle}\n{row.support}" for row in ticks.itertuples()])
    ax.set(xlabel="Life cycle, and below it support (months)", ylabel=axis_label("profit", UNITS))
    ax.yaxis.set_major_formatter("{x:,.10g}")
    add_legend(figure, lines)
    return figure


def _over_warranties(problem: LedWarranty) -> Figure:
    table = pd.DataFrame(problem._best_by_warranties, columns=[*problem.exact().variables, "profit"])
    grid = table.pivot(index="extended_warranty", columns="base_warranty", values="profit")
    figure, [ax] = new_figure()
    edges = [np.append(months - 0.5, months[-1] + 0.5) for months in (grid.columns, grid.index)]
    cells = ax.pcolormesh(edges[0], edges[1], grid.to_numpy(), cmap="viridis", rasterized=grid.size > 10_000)
    figure.colorbar(cells, label=axis_label("profit", UNITS), format="{x:,.10g}")
    ax.plot(*problem.exact().x[1:3], "*", color="white", markeredgecolor="black", markersize=15)
    ax.set(xlabel=axis_label("base_warranty", UNITS), ylabel=axis_label("extended_warranty", UNITS))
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
    sales.set(xlabel="Month", ylabel="Sales (sets a month)")
    spares.set(xlabel="Month", ylabel="Spares (parts a month)")
    spares.legend(frameon=False, fontsize=9, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
    return figure
