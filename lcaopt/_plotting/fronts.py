"""Drawing points that have several objectives."""

import math
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from lcaopt._plotting.style import GREY, plain
from lcaopt._support.values import Floats

_CHARACTERS = {2: 42, 3: 18}  # that fit along an axis, by the number of objectives


def draw_front(ax: Any, values: Floats, names: list[str], **style: Any) -> None:
    """A scatter for two or three objectives, and parallel coordinates for more. Infinite values are left out."""
    values = values[np.isfinite(values).all(axis=1)]
    if len(names) > 3:
        _draw_parallel(ax, values, names, style["color"], style.get("label"))
        return
    ax.plot(*values.T, **{"marker": "o", "markersize": 3.5, **style, "linestyle": "none"})
    for axis, name in zip("xyz", names, strict=False):
        getattr(ax, f"set_{axis}label")(plain(name), fontsize=9)
    if len(names) == 3:
        ax.view_init(25, 45)
        ax.set_box_aspect(None, zoom=0.85)  # or the labels fall outside the figure
        ax.locator_params(nbins=4)
        ax.tick_params(labelsize=8)


def space_ticks(ax: Any, names: list[str]) -> None:
    """Give finished axes, half a page wide, no more ticks than have room."""
    objectives = len(names)
    if objectives > 3:
        labels = [plain(name if len(name) <= 24 else f"{name[:14]}...{name[-7:]}") for name in names]
        ax.set_xticklabels(labels, rotation=45, rotation_mode="anchor", horizontalalignment="right", fontsize=8)
        for text in ax.texts:
            text.set(fontsize=7, rotation=90 if objectives > 6 else 0)
        ax.set_ylim((-0.45, 1.45) if objectives > 6 else (-0.12, 1.12))
        return
    if objectives == 3:
        ax.set_box_aspect(None, zoom=0.78)  # the layout leaves no room for the labels of three axes
    for name in "xyz"[:objectives]:
        axis = getattr(ax, f"{name}axis")
        low, high = sorted(getattr(ax, f"get_{name}lim")())
        size = math.floor(math.log10(max(abs(low), abs(high))))
        power = 0 if -2 <= size <= 3 else 3 * (size // 3)
        margin = 0.12 * (high - low) if objectives == 3 else 0.0  # where two axes meet, their labels would too
        locator = MaxNLocator(6 if objectives == 2 else 4, steps=[1, 2, 5, 10])
        candidates = locator.tick_values(low + margin, high - margin)
        step = candidates[1] - candidates[0]
        decimals = max(0, power - math.floor(math.log10(step) + 1e-6))
        ticks = [tick for tick in candidates if low + margin <= tick <= high - margin]
        labels = [f"{tick / 10.0**power:z.{decimals}f}" for tick in ticks]
        width = max(map(len, labels), default=0)
        room = _CHARACTERS[objectives] * step / (high - low)
        is_upright = name == "xyz"[objectives - 1]
        stride = 1 if is_upright else max(1, min(math.ceil((width + 2) / room), len(ticks) - 1))
        axis.set_ticks(ticks[::stride], labels[::stride])
        if power:  # matplotlib's own multiplier would stand on top of the label
            gap = " " if objectives == 2 or is_upright else "\n"
            axis.set_label_text(f"{axis.get_label_text()},{gap}in units of 1e{power}")
        if objectives == 3:
            axis.labelpad = 2.0 * width + (7 if power and not is_upright else 0)


def _draw_parallel(ax: Any, values: Floats, names: list[str], color: str, label: str | None) -> None:
    """Each objective has its own scale, which all fronts on these axes share, so the earlier ones are drawn again."""
    (line,) = ax.plot([], [], color=color, linewidth=0.8, alpha=0.6, label=label)
    line.front_values = values
    lines = [line for line in ax.lines if hasattr(line, "front_values")]
    every = np.vstack([line.front_values for line in lines])
    low, high = (every.min(axis=0), every.max(axis=0)) if len(every) else np.zeros((2, len(names)))
    places = np.arange(len(names))
    for line in lines:
        shares = (line.front_values - low) / np.where(high > low, high - low, 1.0)
        broken = np.column_stack((shares, np.full(len(shares), np.nan)))  # a NaN ends each point's line
        line.set_data(np.tile([*places, np.nan], len(shares)), broken.ravel())
    for text in [text for text in ax.texts if text.get_gid() == "scale"]:
        text.remove()
    for place in places:
        for height, value, side in ((-0.02, low[place], "top"), (1.02, high[place], "bottom")):
            ax.text(place, height, f"{value:.3g}", ha="center", va=side, fontsize=8, gid="scale")
    ax.vlines(places, 0, 1, color=GREY, linewidth=0.8)
    ax.set(xlim=(-0.4, len(names) - 0.6), ylim=(-0.12, 1.3), yticks=[])
    ax.set_xticks(places, [plain(name, max(6, 60 // len(names))) for name in names])
    ax.spines["left"].set_visible(False)
    ax.grid(False)
