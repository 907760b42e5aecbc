"""The Gantt chart of a flow shop."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from lcaopt._plotting.style import PALETTE, add_legend, new_figure, plain

_BAR_HEIGHT = 0.7
_CHARACTER_WIDTH = 0.07  # inches, in a bar's label
_MARGIN = 1.2  # inches of the figure's width that are not the axis of time


def gantt(starts: np.ndarray, times: np.ndarray, jobs: Sequence[Any], machines: Sequence[Any]) -> Figure:
    """`starts` and `times` have a row for each job, in the order of the schedule.

    A bar shows its job's name if that fits. There is a legend if each job has a colour of its own.
    """
    makespan = float((starts + times).max())
    width = float(np.clip(0.25 * (len(jobs) + len(machines)), 8.4, 16))
    figure, (ax,) = new_figure(panel_size=(width, min(1.1 + 0.38 * len(machines), 16)))
    inches_per_time = (width - _MARGIN) / (makespan or 1)
    colours = [PALETTE[place % len(PALETTE)] for place in range(len(jobs))]
    for machine in range(len(machines)):
        spans = list(zip(starts[:, machine], times[:, machine], strict=True))
        band = (machine - _BAR_HEIGHT / 2, _BAR_HEIGHT)
        ax.broken_barh(spans, band, facecolors=colours, edgecolor="white", linewidth=min(0.6, 30 / len(jobs)))
        for job, colour, (start, time) in zip(jobs, colours, spans, strict=True):
            label = plain(job, 1000)
            if _CHARACTER_WIDTH * (len(label) + 0.3) <= time * inches_per_time:
                ax.text(start + time / 2, machine, label, ha="center", va="center", fontsize=7, color=_ink_on(colour))
    ax.set_yticks(range(len(machines)), [plain(machine, 20) for machine in machines])
    ax.set(xlim=(0, makespan or 1), ylim=(len(machines) - 0.5, -0.5), xlabel="Time", ylabel="Machine")
    ax.grid(False, axis="y")
    ax.set_title(f"Makespan {makespan:,.10g}", fontsize=10)
    if len(jobs) <= len(PALETTE):
        swatch = {"linewidth": 7, "solid_capstyle": "butt"}
        add_legend(figure, {str(job): swatch | {"color": colour} for job, colour in zip(jobs, colours, strict=True)})
    return figure


def _ink_on(colour: str) -> str:
    brightness = np.dot(to_rgb(colour), (0.299, 0.587, 0.114))
    return "black" if brightness > 0.55 else "white"
