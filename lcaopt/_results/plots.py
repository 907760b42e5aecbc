"""The figures that a result draws. They are pyplot's, so a notebook shows them."""

import numpy as np
from matplotlib.axes import Axes

from lcaopt._plotting.fronts import draw_front
from lcaopt._plotting.style import PALETTE, plain, style_axes, styles
from lcaopt._support.checks import InputError
from lcaopt._support.values import Floats

_WIDE_RANGE = 100  # a ratio of values that calls for a logarithmic axis


def plot_convergence(
    ax: Axes | None, name: str, evaluations: np.ndarray, values: Floats, standard_error: float | None
) -> Axes:
    ax = ax or new_axes()
    color = free_color(ax, name)
    values = np.where(np.isfinite(values), values, np.nan)
    label = plain(name) + (" (no feasible value)" if np.isnan(values).all() else "")
    ax.step(evaluations, values, where="post", color=color, label=label, marker=".", markevery=[-1])
    if standard_error is not None and standard_error > 0:
        ax.errorbar(evaluations[-1], values[-1], 2 * standard_error, color=color, marker="o", markersize=4, capsize=3)
    ax.set_xlabel(ax.get_xlabel() or "Evaluations")
    ax.set_ylabel(ax.get_ylabel() or "Best value so far")
    _scale_to_fit(ax)
    ax.legend(frameon=False)
    return ax


def new_axes(projection: str | None = None) -> Axes:
    import matplotlib.pyplot as plt

    _, ax = plt.subplots(figsize=(6.4, 4.0), layout="constrained", subplot_kw={"projection": projection})
    if projection is None:
        style_axes(ax)
    return ax  # type: ignore[no-any-return]


def free_color(ax: Axes, name: str) -> str:
    """An optimizer's usual colour, unless a line of these axes has it already."""
    taken = [line.get_color() for line in ax.lines]
    colors = [styles([name])[name]["color"], *PALETTE]
    return str(next((color for color in colors if color not in taken), PALETTE[len(taken) % len(PALETTE)]))


def _scale_to_fit(ax: Axes) -> None:
    """Logarithmic over a wide range of positive values. A value of 0 needs a linear part to be seen."""
    values = np.concatenate([np.asarray(line.get_ydata(), dtype=float) for line in ax.lines])
    positive = values[values > 0]
    if (values < 0).any():
        ax.set_yscale("linear")
    elif len(positive) and positive.max() > _WIDE_RANGE * positive.min():
        if (values == 0).any():
            ax.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(positive.min())))
        else:
            ax.set_yscale("log")


def plot_front(ax: Axes | None, name: str, values: Floats, senses: dict[str, str]) -> Axes:
    if ax is not None and (ax.name == "3d") != (len(senses) == 3):
        raise InputError('a front is drawn on axes with projection="3d" if it has three objectives, and only then')
    ax = ax or new_axes("3d" if len(senses) == 3 else None)
    if vars(ax).setdefault("front_objectives", len(senses)) != len(senses):
        raise InputError("these axes have a front with another number of objectives")
    names = [f"{objective} ({sense})" for objective, sense in senses.items()]
    draw_front(ax, values, names, label=plain(name), color=free_color(ax, name))
    ax.legend(frameon=False)
    return ax
