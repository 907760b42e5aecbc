"""The part of a report for problems with several objectives: indicators, reference points and the fronts."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lcaopt._plotting.fronts import draw_front, space_ticks
from lcaopt._plotting.style import Style, add_legend, new_figure, plain
from lcaopt._studies.measures import groups
from lcaopt.benchmark._analysis.pooled_fronts import INDICATORS, points_beyond, pooled_fronts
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
    if runs["points"].notna().any():
        _add_indicators(report, runs)
        _add_pooled_fronts(report, runs)
    beyond = points_beyond(runs)
    rows = [(problem, _as_text(each.reference), each.origin, beyond[problem]) for problem, each in by_problem.items()]
    caption = (
        "The reference points of the unscaled hypervolume, the column best of runs.csv. They are set in advance: one "
        "that the problem does not state lies a tenth of each objective's range beyond its worst value. Points beyond "
        "it add nothing to that hypervolume."
    )
    table = pd.DataFrame(rows, columns=["problem", "reference point", "from", "points beyond"])
    report.table("reference_points", table, caption)
    if runs["igd_plus"].notna().any():
        _add_distances(report, runs)
    valid = runs[runs["status"] == "ok"]
    if len(valid):
        report.data("fronts", _all_points(valid))
    problems = list(valid["problem"].unique())[: _MOST_PANELS * _MOST_FIGURES]
    caption = "The front of each algorithm's median run."
    if any(each.known_front is not None for each in by_problem.values()):
        caption += " Where the front is known, points beyond the reference point are left out."
    for page, start in enumerate(range(0, len(problems), _MOST_PANELS), 1):
        chosen = {problem: by_problem[problem] for problem in problems[start : start + _MOST_PANELS]}
        report.figure("fronts" if page == 1 else f"fronts_{page}", _figure(valid, chosen, lines), caption)


def _as_text(point: Iterable[float]) -> str:
    return ", ".join(f"{value:.6g}" for value in point)


def _add_indicators(report: Report, runs: pd.DataFrame) -> None:
    cells = runs.groupby(["problem", "algorithm"], sort=False)
    table = cells[list(INDICATORS)].median().reset_index()
    by_problem = table.groupby("problem")
    bold = pd.DataFrame({name: table[name] == by_problem[name].transform(best) for name, best in INDICATORS.items()})
    caption = (
        "Medians over the runs, with the best in bold. Each objective is scaled from 0 to 1 by the pooled front. "
        "Higher is better for the hypervolume and the number of points. Lower is better for IGD+, the distance from "
        "the pooled front; for spacing, the deviation of the distances between neighbours; and for spread, which also "
        "counts the distances to the pooled front's ends. runs.csv has each run's values."
    )
    if runs["points"].isna().any():
        table.insert(2, "valid", cells["points"].count().to_numpy())
        caption += " Runs without a valid result are left out."
    formats = {"scaled_hypervolume": ".4f", "pooled_igd_plus": ".2e", "spacing": ".2e", "spread": ".3f", "points": "g"}
    headers = {"scaled_hypervolume": "hypervolume", "pooled_igd_plus": "IGD+"}
    report.table("front_indicators", table, caption, formats=formats, bold=bold.drop(columns="points"), headers=headers)


def _add_pooled_fronts(report: Report, runs: pd.DataFrame) -> None:
    by_problem = indicators_by_problem(runs)
    rows = []
    for problem, pooled in pooled_fronts(runs).items():
        for k, (name, sense) in enumerate(by_problem[problem].senses.items()):
            ends = [pooled.unscaled(share)[k] for share in (0.0, 1.0, pooled.reference)]
            rows.append((problem, f"{name} ({sense})", *ends, pooled.reference[k]))
    table = pd.DataFrame(rows, columns=["problem", "objective", "at 0", "at 1", "reference", "scaled reference"])
    caption = (
        "The scales. The pooled front holds the points of all runs that no other dominates; its best value in an "
        "objective is 0 and its worst is 1. The reference point lies 0.1 beyond the worst point that any run returned, "
        "so it cuts off none. Other runs give other scales, so compare these indicators only within one report."
    )
    report.table("pooled_fronts", table, caption, formats={"scaled reference": ".3f"})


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
    names_height = 1.0 if any(len(each.senses) > 3 for each in by_problem.values()) else 0.0  # they are slanted
    size = (6.4, 4.0 + names_height) if len(by_problem) == 1 else (4.2, 3.4 + names_height)
    figure, axes = new_figure(len(by_problem), columns=2, panel_size=size)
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
        measure = "scaled_hypervolume" if indicators.is_sampled else "best"
        for algorithm, rows in groups(own, "algorithm"):
            front = own.iloc[rows].sort_values(measure, kind="stable")["front"].iloc[(len(rows) - 1) // 2]
            if indicators.known_front is not None:
                front = front[(signs * front <= signs * indicators.reference).all(axis=1)]
            draw_front(ax, front, names, markersize=3, fillstyle="none", markeredgewidth=0.6, **lines[algorithm])
        space_ticks(ax, names)
        ax.set_title(plain(problem), fontsize=10)
    markers = {name: style | {"linestyle": "none", "fillstyle": "none"} for name, style in lines.items()}
    has_known = any(each.known_front is not None and len(each.senses) <= 3 for each in by_problem.values())
    add_legend(figure, markers | ({"known front": _KNOWN} if has_known else {}))
    return figure
