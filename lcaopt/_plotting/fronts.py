"""Drawing points that have several objectives."""

from typing import Any

import numpy as np

from lcaopt._plotting.style import GREY, plain
from lcaopt._support.values import Floats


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
