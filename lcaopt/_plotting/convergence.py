"""The figure of convergence, which benchmarks, tunings and case studies all draw."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator, NullLocator

from lcaopt._plotting.style import Style, add_legend, new_figure, plain, styles
from lcaopt._studies.curves import checkpoints
from lcaopt._studies.measures import anchored, gaps_at, groups, pool_instances
from lcaopt._support.constants import PRECISION

MOST_PANELS = 24
_INFINITE_GAP = 1e100  # stands in for an infinite gap while quantiles are interpolated


def convergence(
    runs: pd.DataFrame, *, pooled: bool = False, lines: dict[str, Style] | None = None, log_evaluations: bool = False
) -> Figure:
    """The median gap and its quartiles over time: a panel for each of the first 24 problems, or one for all.

    `log_evaluations` spreads out the start of the runs, for problems that are solved long before the budget ends.
    """
    lines = lines or styles(runs["algorithm"].unique())
    known = runs["optimum"].notna().all()
    runs = anchored(pool_instances(runs))
    panels = [("", np.arange(len(runs)))] if pooled else list(groups(runs, "problem"))[:MOST_PANELS]
    figure, axes = new_figure(len(panels), columns=_columns_for(len(panels)))
    for ax, (title, rows) in zip(axes, panels, strict=True):
        _draw_convergence(ax, runs.iloc[rows], lines)
        _fit_evaluations(ax, int(runs["budget"].iloc[rows].max()), log_evaluations)
        if log_evaluations and len(panels) > 1:
            ax.xaxis.set_major_formatter(EngFormatter(sep=""))  # a small panel has no room for 100,000
        ax.set_title(plain(title, 30 if len(panels) > 1 else 70), fontsize=10, y=1.0)
    if len(axes) > 1:
        y_label = "Gap"
    elif known:
        y_label = "Gap to the optimum"
    else:
        y_label = "Gap to the optimum or best value seen"
    label_outer_axes(axes, "Evaluations", y_label)
    add_legend(figure, lines)
    return figure


def _columns_for(panels: int) -> int:
    if panels == 4:
        return 2
    return 3 if panels < 10 else 4


def _draw_convergence(ax: Axes, runs: pd.DataFrame, lines: dict[str, Style]) -> None:
    counts = checkpoints(int(runs["budget"].max()))
    shown = [np.empty(0)]
    for index, (name, rows) in enumerate(groups(runs, "algorithm")):
        quartiles = np.quantile(
            gaps_at(runs.iloc[rows], counts).clip(PRECISION, _INFINITE_GAP), [0.25, 0.5, 0.75], axis=0
        )
        low, median, high = np.where(quartiles < _INFINITE_GAP / 10, quartiles, np.nan)
        ax.fill_between(counts, low, high, color=lines[name]["color"], alpha=0.15, linewidth=0)
        draw_line(ax, counts, median, lines[name], index / len(lines))
        shown += [low, high, median]
    values = np.concatenate(shown)
    if np.isnan(values).all():
        ax.text(0.5, 0.5, "too few valid results", transform=ax.transAxes, ha="center", fontsize=9)
        values = np.ones(1)
    # Whole decades at both ends give every panel two labelled ticks, without the minor ones that are slow to draw.
    bottom = np.floor(np.log10(np.nanmin(values)))
    top = np.ceil(np.log10(np.nanmax(values)))
    margin = 0.03 * max(top - bottom, 1)
    ax.set_ylim(10 ** (bottom - margin), 10 ** (max(top, bottom + 1) + margin))
    ax.set_yscale("log")
    ax.yaxis.set_major_locator(LogLocator(numticks=6))
    ax.yaxis.set_minor_locator(NullLocator())


def _fit_evaluations(ax: Axes, budget: int, logarithmic: bool) -> None:
    if logarithmic and budget >= 10:
        ax.set_xscale("log")
        ax.set_xlim(1, budget)
        ax.xaxis.set_minor_locator(NullLocator())
        ax.xaxis.set_major_formatter("{x:,.0f}")
    else:
        ax.set_xlim(0, budget)
        ax.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 2.5, 5, 10]))
        ax.xaxis.set_major_formatter(EngFormatter(sep="") if budget >= 10_000 else "{x:.0f}")


def draw_line(ax: Axes, x: np.ndarray, y: np.ndarray, style: Style, stagger: float) -> None:
    """A line with a few markers, staggered so that lines on top of each other can both be seen."""
    spacing = (0.05 + 0.25 * stagger, 0.25) if np.isfinite(y).sum() > 1 else None
    ax.plot(x, y, **style, linewidth=1.3, markersize=4, markevery=spacing)


def label_outer_axes(axes: list[Axes], x_label: str, y_label: str) -> None:
    grid = axes[0].get_gridspec()
    columns = grid.ncols if grid else 1
    for ax in axes[-columns:]:
        ax.set_xlabel(x_label)
    for ax in axes[::columns]:
        ax.set_ylabel(y_label)
