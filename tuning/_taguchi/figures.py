"""The main-effects plot and the interaction plot of a Taguchi analysis."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from lcaopt._plotting.style import BLUE, GREY, LINES, MARKERS, PALETTE, RED, Style, add_legend, new_figure, plain
from lcaopt._tables.formatting import format_value
from tuning._taguchi.interactions import Pair


def main_effects(effects: Mapping[str, Mapping[Any, float]], best_levels: Mapping[str, Any], overall: float) -> Figure:
    """`effects` has the mean ratio at each level of each factor, and `overall` is the mean of all rows."""
    panels = len(effects)
    columns = 3 if panels in (5, 6, 9) else 4
    figure, axes = new_figure(panels, columns, panel_size=(max(2.3, 5.5 / panels), 2.8), sharey=True)
    lines: dict[str, Style] = {
        "mean at the level": {"color": BLUE, "marker": "o"},
        "best level": {"color": RED, "marker": "D", "linestyle": "none"},
        "mean of all rows": {"color": GREY, "linestyle": "--", "linewidth": 1},
    }
    for position, (ax, (factor, means)) in enumerate(zip(axes, effects.items(), strict=True)):
        best = best_levels[factor]
        ax.axhline(overall, **lines["mean of all rows"])
        ax.plot(list(means.values()), **lines["mean at the level"])
        ax.plot(list(means).index(best), means[best], markersize=8, **lines["best level"])
        _label_levels(ax, factor, means)
        if position % columns == 0:
            ax.set_ylabel("Mean S/N ratio (dB)")
    add_legend(figure, lines)
    return figure


def interaction_plot(interactions: Mapping[Pair, Mapping[tuple[Any, Any], float]], best: Mapping[str, Any]) -> Figure:
    """A panel for each pair: the first factor along the axis, and a line for each level of the second."""
    panels = len(interactions)
    columns = 2 if panels <= 4 else 3
    figure, axes = new_figure(panels, columns, panel_size=(5.5 if panels == 1 else 3.7, 3.3), sharey=True)
    figure.set_layout_engine("constrained", hspace=0.08)  # keeps a legend apart from the axis label above it
    ring: Style = {"color": "black", "marker": "o", "markersize": 13, "fillstyle": "none", "linestyle": "none"}
    for position, (ax, ((first, second), means)) in enumerate(zip(axes, interactions.items(), strict=True)):
        along = list(dict.fromkeys(one for one, _ in means))
        across = list(dict.fromkeys(other for _, other in means))
        handles = []
        for index, other in enumerate(across):
            handles += ax.plot(
                [means[one, other] for one in along],
                color=PALETTE[index % len(PALETTE)],
                marker=MARKERS[index % len(MARKERS)],
                linestyle=LINES[index % len(LINES)],
                markersize=5,
            )
        ax.plot(along.index(best[first]), means[best[first], best[second]], **ring)
        _label_levels(ax, first, along)
        _legend_above(ax, second, handles, [_level_text(level) for level in across])
        if position % columns == 0:
            ax.set_ylabel("Mean S/N ratio (dB)")
    add_legend(figure, {"best levels": ring})
    return figure


def _legend_above(ax: Axes, factor: str, handles: list[Line2D], labels: list[str]) -> None:
    entry_width = 6 + max(map(len, labels))  # in characters, of which a panel holds about 42
    rows = math.ceil(len(labels) / max(1, 42 // entry_width))
    legend = ax.legend(
        handles,
        [" "] * len(labels),  # matplotlib would skip a label that starts with an underscore
        title=plain(factor, 36),
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=math.ceil(len(labels) / rows),
        frameon=False,
        fontsize=9,
        columnspacing=1,
        handletextpad=0.4,
        borderaxespad=0,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)


def _level_text(level: Any) -> str:
    return plain(str(level) if level is None else format_value(level), 20)


def _label_levels(ax: Axes, factor: str, levels: Iterable[Any]) -> None:
    labels = [_level_text(level) for level in levels]
    crowded = len(labels) * max(map(len, labels)) > 22
    if crowded:
        ax.set_xticks(range(len(labels)), labels, rotation=40, ha="right")
    else:
        ax.set_xticks(range(len(labels)), labels, rotation=0, ha="center")
    ax.set_xlim(-0.4, len(labels) - 0.6)
    ax.margins(y=0.1)
    ax.set_xlabel(plain(factor, 24))
