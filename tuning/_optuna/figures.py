"""The figures of a tuning: Optuna's history, and the importance of the parameters."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from lcaopt._plotting.style import BLUE, GREY, RED, Style, add_legend, new_figure, plain
from tuning._responses import FAILURE_SCORE


def history(trials: pd.DataFrame, label: str) -> Figure:
    figure, (ax,) = new_figure()
    lines: dict[str, Style] = {
        "complete": {"color": BLUE, "marker": "o", "linestyle": "none", "markersize": 4},
        "pruned": {"color": GREY, "marker": "x", "linestyle": "none", "markersize": 4},
        "best so far": {"color": RED},
    }
    score = trials["score"].astype(float)
    score = score.where(score < FAILURE_SCORE**0.5)  # a raw objective with failed runs would flatten the rest
    for outcome in ("complete", "pruned"):
        ax.plot(trials["trial"], score.where(trials["outcome"] == outcome), **lines[outcome])
    best = np.fmin.accumulate(score.where(trials["outcome"] == "complete").to_numpy())
    ax.step(trials["trial"], best, where="post", **lines["best so far"])
    ax.set(xlabel="Trial", ylabel=label, xlim=(0, len(trials) + 1))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    add_legend(figure, lines)
    return figure


def importance(shares: Mapping[str, float]) -> Figure:
    figure, (ax,) = new_figure(panel_size=(6.4, 1.0 + 0.4 * len(shares)))
    bars = ax.barh(range(len(shares)), list(shares.values()), color=BLUE)
    ax.bar_label(bars, [f"{share:.0%}" for share in shares.values()], padding=3, fontsize=9)
    ax.set_yticks(range(len(shares)), map(plain, shares))
    ax.invert_yaxis()
    ax.margins(x=0.1)
    ax.xaxis.set_major_formatter(PercentFormatter(1.0, decimals=0))
    ax.set_xlabel("Share of the importance")
    return figure
