"""The part of a report for problems with several objectives: reference points, IGD+ and the fronts."""

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lcaopt._plotting.fronts import draw_front
from lcaopt._plotting.style import Style, add_legend, new_figure, plain
from lcaopt._studies.measures import groups
from lcaopt.benchmark._reporting.report import Report
from lcaopt.benchmark._running.indicators import Indicators
from lcaopt.benchmark._running.table import indicators_by_problem

_MOST_PANELS = 6  # in a figure
_MOST_FIGURES = 4
_KNOWN = {"color": "#c8c8c8", "marker": ".", "linestyle": "none"}


def add_fronts(report: Report, runs: pd.DataFrame, lines: dict[str, Style]) -> None:
    by_problem = indicators_by_problem(runs)
    if not by_problem:
        return
    runs = runs[runs["problem"].isin(by_problem)]
    report.heading("Fronts")
    rows = [
        (problem, ", ".join(f"{value:.6g}" for value in each.reference), each.origin)
        for problem, each in by_problem.items()
    ]
    caption = (
        "The reference points of the hypervolume. One that the problem does not state lies a tenth of each objective's "
        "range beyond its worst value."
    )
    report.table("reference_points", pd.DataFrame(rows, columns=["problem", "reference point", "from"]), caption)
    if runs["igd_plus"].notna().any():
        _add_distances(report, runs)
    valid = runs[runs["status"] == "ok"]
    if len(valid):
        report.data("fronts", _all_points(valid))
    problems = list(valid["problem"].unique())[: _MOST_PANELS * _MOST_FIGURES]
    caption = "The front of each algorithm's median run. Points beyond the reference point are left out."
    for page, start in enumerate(range(0, len(problems), _MOST_PANELS), 1):
        chosen = {problem: by_problem[problem] for problem in problems[start : start + _MOST_PANELS]}
        report.figure("fronts" if page == 1 else f"fronts_{page}", _figure(valid, chosen, lines), caption)


def _add_distances(report: Report, runs: pd.DataFrame) -> None:
    known = runs[runs.groupby("problem")["igd_plus"].transform("count") > 0]
    medians = known.fillna({"igd_plus": math.inf}).pivot_table("igd_plus", "problem", "algorithm", "median", sort=False)
    medians = medians.replace(math.inf, math.nan).rename_axis(columns=None)
    bold = medians.eq(medians.min(axis=1), axis=0).reset_index(drop=True)
    caption = (
        "The median IGD+, with the best in bold: how far the front falls short of the points of the known front, on "
        "average. Each objective is scaled by its range there, and lower is better."
    )
    table = medians.reset_index(allow_duplicates=True)
    report.table("igd_plus", table, caption, formats=dict.fromkeys(medians.columns, ".2e"), bold=bold)


def _all_points(runs: pd.DataFrame) -> pd.DataFrame:
    sizes = [len(front) for front in runs["front"]]
    values = np.full((sum(sizes), max(front.shape[1] for front in runs["front"])), np.nan)
    for stop, front in zip(np.cumsum(sizes), runs["front"], strict=True):
        values[stop - len(front) : stop, : front.shape[1]] = front
    labels = {name: np.repeat(runs[name].to_numpy(), sizes) for name in ("problem", "algorithm", "run")}
    return pd.DataFrame(labels | {f"f{k}": column for k, column in enumerate(values.T, 1)})


def _figure(runs: pd.DataFrame, by_problem: dict[str, Indicators], lines: dict[str, Style]) -> Figure:
    figure, axes = new_figure(len(by_problem), columns=2, panel_size=None if len(by_problem) == 1 else (4.2, 3.4))
    for flat, (problem, indicators) in zip(axes, by_problem.items(), strict=True):
        ax = flat
        if len(indicators.senses) == 3:
            ax = figure.add_subplot(flat.get_subplotspec(), projection="3d")
            flat.remove()
        names = [f"{name} ({sense})" for name, sense in indicators.senses.items()]
        signs = np.where(np.array(list(indicators.senses.values())) == "min", 1, -1)
        if indicators.known_front is not None and len(names) <= 3:
            draw_front(ax, np.array(indicators.known_front), names, markersize=2, **_KNOWN)
        own = runs[runs["problem"] == problem]
        for algorithm, rows in groups(own, "algorithm"):
            front = own.iloc[rows].sort_values("best", kind="stable")["front"].iloc[(len(rows) - 1) // 2]
            inside = front[(signs * front <= signs * indicators.reference).all(axis=1)]
            draw_front(ax, inside, names, markersize=3, fillstyle="none", markeredgewidth=0.6, **lines[algorithm])
        ax.set_title(plain(problem), fontsize=10)
    markers = {name: style | {"linestyle": "none", "fillstyle": "none"} for name, style in lines.items()}
    has_known = any(each.known_front is not None and len(each.senses) <= 3 for each in by_problem.values())
    add_legend(figure, markers | ({"known front": _KNOWN} if has_known else {}))
    return figure
