"""The main-effects plot of a Taguchi analysis."""

from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure

from lcaopt._support.formatting import format_value
from lcaopt._support.style import BLUE, GREY, RED, Style, add_legend, new_figure, plain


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
        labels = [plain(str(level) if level is None else format_value(level), 20) for level in means]
        crowded = len(labels) * max(map(len, labels)) > 22
        if crowded:
            ax.set_xticks(range(len(labels)), labels, rotation=40, ha="right")
        else:
            ax.set_xticks(range(len(labels)), labels, rotation=0, ha="center")
        ax.set_xlim(-0.4, len(labels) - 0.6)
        ax.margins(y=0.1)
        ax.set_xlabel(plain(factor, 24))
        if position % columns == 0:
            ax.set_ylabel("Mean S/N ratio (dB)")
    add_legend(figure, lines)
    return figure
