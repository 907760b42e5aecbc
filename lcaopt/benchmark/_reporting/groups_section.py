"""The part of a report that gives the results by size and by the user's groups, with interval plots."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lcaopt._plotting.style import Style, add_legend, new_figure, plain
from lcaopt._studies.measures import pooled_results, summaries, valid
from lcaopt._support.constants import PRECISION
from lcaopt._support.wording import counted, listed, power_of_ten
from lcaopt.benchmark._analysis.comparison import Comparison
from lcaopt.benchmark._analysis.groupings import GroupResults, group_results, groupings
from lcaopt.benchmark._reporting.report import Report

_MOST_PANELS = 24


def add_groups(report: Report, runs: pd.DataFrame, comparison: Comparison, lines: dict[str, Style]) -> None:
    runs = pooled_results(runs)
    for grouping in groupings(runs, comparison.places.index):
        results = group_results(runs, grouping, comparison.places, comparison.level)
        report.heading(f"By {grouping.kind}")
        grouped = {problem for problems in grouping.problems.values() for problem in problems}
        if others := [problem for problem in runs["problem"].unique() if problem not in grouped]:
            report.text(f"Left out, for lack of a {grouping.kind} or of some algorithm: {listed(others, most=8)}.")
        name = f"by_{grouping.kind}"
        meaning = _meaning(results, runs, comparison.level)
        if results.table["mean"].notna().any():
            shown = f" Only the first {_MOST_PANELS} are drawn." if len(grouping.problems) > _MOST_PANELS else ""
            caption = f"Interval plots by {grouping.kind}, each on its own scale; lower is better. {meaning}{shown}"
            report.figure(name, interval_plots(results, lines), caption)
        table = results.table
        is_best = np.isclose(table["mean rank"], table.groupby("group")["mean rank"].transform("min"))
        measure = "percent" if results.in_percent else "gap"
        formats = dict.fromkeys([measure, "low", "high"], ".3f" if results.in_percent else ".2e")
        report.table(
            name,
            table.rename(columns={"group": grouping.kind, "mean": measure}),
            f"Results by {grouping.kind}, with the best mean rank in bold. {meaning}",
            formats=formats | {"mean rank": ".2f"},
            bold=pd.DataFrame({"mean rank": is_best}),
        )


def _meaning(results: GroupResults, runs: pd.DataFrame, level: float) -> str:
    floor = power_of_ten(PRECISION)
    if results.in_percent:
        measure = "The mean percent from the best known value"
    else:
        measure = f"The geometric mean of the gap (taken as at least {floor})"
    source = "the runs on these problems" if results.is_over_runs else "the problems"
    text = f"{measure}, with its {100 * (1 - level):g}% confidence interval from the spread of {source}."
    if (runs["optimum"].isna() & (runs["best_known"].isna() if "best_known" in runs else True)).any():
        text += " Where no optimum is stated, the best value seen stands in."
    if results.is_over_runs and summaries(runs).any():
        text += " A printed mean gets no interval."
    if not valid(runs).all():
        text += " Invalid runs are left out; with no valid run on some problem, there is no mean."
    return text


def interval_plots(results: GroupResults, lines: dict[str, Style]) -> Figure:
    """A panel for each group, since a percent at one size may be a hundred times that at another."""
    panels = list(results.table.groupby("group", sort=False))[:_MOST_PANELS]
    columns = 2 if len(panels) == 4 else min(3, len(panels))
    figure, axes = new_figure(len(panels), columns, (8.4 / max(columns, 1.4), 2.6))
    for number, (ax, (group, rows)) in enumerate(zip(axes, panels, strict=True)):
        for place, row in enumerate(rows.itertuples()):
            style: Style = lines[row.algorithm] | {"linestyle": "none"}
            margins = [[max(0.0, row.mean - row.low)], [max(0.0, row.high - row.mean)]]
            ax.errorbar([place], [row.mean], margins if row.low < row.high else None, capsize=3, markersize=5, **style)
        if not results.in_percent and rows["mean"].notna().any():
            ends = np.log10(rows[["mean", "low", "high"]].to_numpy())
            ax.set_yscale("log")
            bottom, top = np.floor(np.nanmin(ends)), np.floor(np.nanmax(ends)) + 1  # so two ticks have labels
            ax.set_ylim(10 ** (bottom - 0.05 * (top - bottom)), 10 ** (top + 0.05 * (top - bottom)))
            ax.minorticks_off()
        ax.set(xlim=(-0.6, len(rows) - 0.4), xticks=[])
        ax.set_title(plain(f"{group} ({counted(rows['problems'].iloc[0], 'problem')})", 32), fontsize=10)
        if number % columns == 0:
            ax.set_ylabel("From the best known (%)" if results.in_percent else "Gap")
    add_legend(figure, {name: style | {"linestyle": "none"} for name, style in lines.items()})
    return figure
