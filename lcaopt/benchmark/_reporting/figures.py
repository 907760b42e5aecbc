"""The figures of a comparison: targets reached, box plots, and critical differences."""

from itertools import combinations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from lcaopt._plotting.convergence import draw_line, label_outer_axes
from lcaopt._plotting.style import Style, add_legend, new_figure, plain
from lcaopt._studies.curves import checkpoints
from lcaopt._studies.measures import anchored, gaps, gaps_at, groups, pool_instances, targets_reached, valid
from lcaopt._support.constants import PRECISION
from lcaopt.benchmark._analysis.comparison import Comparison


def target_shares(runs: pd.DataFrame, lines: dict[str, Style]) -> Figure:
    """The share of targets reached against evaluations (the ECDF): a panel per dimension, if each has many problems."""
    runs = anchored(pool_instances(runs))
    per_dimension = runs.groupby("dimension")["problem"].nunique()
    panels = [("", np.arange(len(runs)))]
    if per_dimension.min() > 3:
        panels = [(f"{dimension} variables", rows) for dimension, rows in sorted(groups(runs, "dimension"))]
    figure, axes = new_figure(len(panels), columns=2, panel_size=None if len(panels) == 1 else (4.2, 3.0))
    for ax, (title, rows) in zip(axes, panels, strict=True):
        part = runs.iloc[rows]
        counts = checkpoints(int(part["budget"].max()))
        for index, (name, own) in enumerate(groups(part, "algorithm")):
            own_runs = part.iloc[own]
            weights = 1 / own_runs.groupby("problem")["run"].transform("size")  # problems count alike, as in the score
            shares = np.average(targets_reached(gaps_at(own_runs, counts)), axis=0, weights=weights)
            draw_line(ax, counts, shares, lines[name], index / len(lines))
        top = min(1.02, max(0.1, 1.1 * ax.get_ylim()[1]))
        ax.set(xscale="log", xlim=(1, max(10, counts[-1])), ylim=(0, top))
        ax.set_title(title, fontsize=10)
    label_outer_axes(axes, "Evaluations", "Share of targets reached")
    add_legend(figure, lines)
    return figure


def box_plots(runs: pd.DataFrame, lines: dict[str, Style]) -> Figure:
    """A panel for each problem: of the gaps if its optimum is known, and else of the values."""
    runs = pool_instances(runs.drop(columns=["x", "curve"], errors="ignore"))
    names = [name for name in lines if name in set(runs["algorithm"])]
    panels = list(groups(runs, "problem"))
    columns = min(3, len(panels))
    figure, axes = new_figure(len(panels), columns, (8.4 / max(columns, 1.4), 0.85 + 0.15 * len(names)))
    for number, (ax, (problem, rows)) in enumerate(zip(axes, panels, strict=True)):
        _draw_boxes(ax, runs.iloc[rows], names, lines)
        ax.set_title(plain(problem, 28), fontsize=10, y=1.0)
        ax.set_ylim(len(names) - 0.5, -0.5)
        shown = [" ".join(plain(name, 24).split("\n")[:2]) for name in names] if number % columns == 0 else []
        ax.set_yticks(range(len(shown)), shown)
        ax.grid(False, axis="y")
    return figure


def _draw_boxes(ax: Axes, runs: pd.DataFrame, names: list[str], lines: dict[str, Style]) -> None:
    """All boxes of a panel are three collections of lines, which are drawn much faster than matplotlib's own boxes."""
    has_optimum = runs["optimum"].notna().all()
    values = gaps(runs).clip(PRECISION) if has_optimum else runs["best"].to_numpy(float)
    is_drawn = valid(runs)
    if not is_drawn.any():
        ax.text(0.5, 0.5, "no valid result", transform=ax.transAxes, ha="center", fontsize=9)
        return
    is_wide = has_optimum and values[is_drawn].max() > 20 * values[is_drawn].min()
    present = [name for name in names if (is_drawn & (runs["algorithm"] == name)).any()]
    samples = [values[is_drawn & (runs["algorithm"] == name)] for name in present]
    low, first, median, third, high = np.array([np.quantile(each, [0, 0.25, 0.5, 0.75, 1]) for each in samples]).T
    places = np.array([names.index(name) for name in present])
    colors = [lines[name]["color"] for name in present]
    if is_wide:
        ax.set_xscale("log")
    ax.hlines(places, low, high, colors=colors, linewidth=1)
    ax.hlines(places, first, third, colors=colors, linewidth=7, alpha=0.7)
    ax.vlines(median, places - 0.42, places + 0.42, colors="black", linewidth=1.2)
    ax.xaxis.set_major_locator(LogLocator(numticks=4) if is_wide else MaxNLocator(3))
    ax.xaxis.set_minor_locator(NullLocator())
    if not is_wide:
        ax.xaxis.set_major_formatter(lambda value, _: f"{value:.{_digits(ax)}g}")
    ax.set_xlabel("Gap to the optimum" if has_optimum else "Best value", fontsize=9, labelpad=1)


def _digits(ax: Axes) -> int:
    """Enough to tell the ticks apart."""
    low, high = ax.get_xlim()
    return int(np.clip(3 + np.log10(max(abs(low), abs(high)) / (high - low)), 3, 12))


def cliques(comparison: Comparison) -> list[tuple[int, int]]:
    """The longest stretches of the ranking, by first and last position, in which no two algorithms differ."""
    order = list(comparison.ranks.index)
    decided = comparison.pairs[comparison.pairs["outcome"] != "tie"]
    differ = {frozenset(pair) for pair in zip(decided["algorithm"], decided["rival"], strict=True)}
    found: list[tuple[int, int]] = []
    for first in range(len(order)):
        last = len(order) - 1
        while any(frozenset(pair) in differ for pair in combinations(order[first : last + 1], 2)):
            last -= 1
        if last > first and (not found or last > found[-1][1]):
            found.append((first, last))
    return found


def critical_differences(comparison: Comparison, distance: float, lines: dict[str, Style]) -> Figure:
    """Demsar's diagram: algorithms on an axis of mean rank, with bars joining those that do not differ."""
    ranks = comparison.ranks
    bars = cliques(comparison)
    count = len(ranks)
    left = (count + 1) // 2  # the better half is labelled on the left
    labels = [plain(f"{name} ({rank:.2f})", 30) for name, rank in ranks.items()]
    step = 0.1 + 0.15 * max(label.count("\n") + 1 for label in labels)  # heights are in inches
    first = 0.3 + 0.1 * len(bars)
    depth = first + step * (left - 0.5)
    figure, (ax,) = new_figure(panel_size=(8.4, depth + 0.85))
    ax.set(xlim=(1, count), ylim=(depth, 0), xticks=range(1, count + 1, 1 + count // 20), yticks=[])
    ax.grid(False)
    ax.spines[["left", "bottom"]].set_visible(False)
    ax.spines["top"].set_visible(True)
    ax.xaxis.tick_top()
    title = f"Mean rank (1 is best). Bars: ties in Wilcoxon's test. Nemenyi's critical difference is {distance:.2f}."
    ax.set_title(title, fontsize=10)
    for position, (name, rank) in enumerate(ranks.items()):
        on_left = position < left
        height = first + step * (position if on_left else count - 1 - position)
        edge = 1 - 0.02 * (count - 1) if on_left else count + 0.02 * (count - 1)
        ax.plot([rank, rank, edge], [0, height, height], color=lines[name]["color"], linewidth=1.3, clip_on=False)
        ax.annotate(
            labels[position],
            (edge, height),
            xytext=(-4 if on_left else 4, 0),
            textcoords="offset points",
            ha="right" if on_left else "left",
            va="center",
            fontsize=9,
            annotation_clip=False,
        )
    for row, ends in enumerate(bars):
        span = ranks.iloc[list(ends)].to_numpy() + np.array([-0.005, 0.005]) * (count - 1)
        ax.plot(span, [0.15 + 0.1 * row] * 2, color="#333333", linewidth=3.5, solid_capstyle="round", clip_on=False)
    return figure
