"""`--sweep`: how the answer of a model moves when one parameter does."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import cycle
from numbers import Real
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple

import numpy as np

from experiments._scenarios import split_values
from lcaopt import InputError, Problem
from lcaopt._support import cli
from lcaopt._support.parameters import parse_assignments

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from lcaopt.benchmark import Report

Sweeps = Annotated[
    list[str] | None, cli.option("Vary one parameter, as name=v1,v2,..., and draw the effect. May be repeated.")
]
Builder = Callable[[dict[str, Any]], Any]
"""Makes a model, given the parameters to change."""
Outcome = Callable[[Any], Mapping[str, float]]


class Sweep(NamedTuple):
    """A parameter, and for each line of the figure the model at each of its values."""

    parameter: str
    models: dict[str, list[Any]]


def plan_sweeps(options: list[str] | None, lines: Mapping[str, Builder], named_for: Sequence[str]) -> list[Sweep]:
    """Build every model now, so that a bad value is refused before any solving.

    `lines` are named for their values of the parameters `named_for`, so a sweep of one of those draws a single line.
    """
    sweeps: list[Sweep] = []
    for option in options or []:
        [(name, text)] = parse_assignments([option]).items()
        values = split_values(text) or []
        if "" in values:
            raise InputError(f"--sweep needs values separated by commas, as in {name}=1,2,3, got {option!r}")
        if any(sweep.parameter == name for sweep in sweeps):
            raise InputError(f"--sweep has {name} twice; give all its values in one")
        builders = {"exact": next(iter(lines.values()))} if name in named_for else lines
        models = {label: [build({name: value}) for value in values] for label, build in builders.items()}
        sweeps.append(Sweep(name, models))
    return sweeps


def exact_outcome(problem: Problem) -> dict[str, float]:
    best = problem.exact()
    return {**best.variables, "profit": best.fun}


def report_sweeps(
    report: "Report", sweeps: list[Sweep], units: Mapping[str, str], outcome: Outcome = exact_outcome
) -> None:
    """Print each sweep, and add its table and figure to the report."""
    for sweep in sweeps:
        table = _tabulate(sweep, outcome)
        name = f"sweep_{sweep.parameter}"
        caption = f"The effect of {sweep.parameter}, all else being equal."
        formats = {"profit": ",.2f"}
        print()
        cli.show_table(table.drop(columns="note", errors="ignore"), formats, caption)
        distinct_notes = dict.fromkeys(table.get("note", []))
        cli.say(*(f"Where a row is empty, {note}." for note in distinct_notes if note))
        report.heading(f"Sensitivity to {sweep.parameter}")
        report.table(name, table, caption, formats=formats)
        results = [column for column in table.columns[2:] if column != "note"]
        if results:
            report.figure(name, _draw(table, sweep.parameter, results, units), caption)


def _tabulate(sweep: Sweep, outcome: Outcome) -> "pd.DataFrame":
    import pandas as pd

    rows = []
    notes = []
    for label, models in sweep.models.items():
        for model in models:
            try:
                results = outcome(model)
                note = ""
            except InputError as error:  # that a value leaves no profit is a finding, not a mistake
                results = {}
                note = str(error)
            rows.append({"case": label, sweep.parameter: np.asarray(getattr(model, sweep.parameter)).item(), **results})
            notes.append(note)
    table = pd.DataFrame(rows)
    if "profit" in table:
        others = [column for column in table if column != "profit"]
        table = table[[*others, "profit"]]
    return table.assign(note=notes) if any(notes) else table


def _draw(table: "pd.DataFrame", parameter: str, results: list[str], units: Mapping[str, str]) -> "Figure":
    from lcaopt._support.style import add_legend, new_figure

    numeric = all(isinstance(value, Real) and not isinstance(value, bool) for value in table[parameter])
    table = table.sort_values(parameter, kind="stable") if numeric else table.astype({parameter: str})
    table[results] = table[results].where(table[results].abs() < 1e100)  # an axis cannot reach an overflow
    lines = overlapping_styles(table["case"].unique())
    figure, axes = new_figure(len(results), columns=2 if len(results) == 4 else 3, panel_size=(3.4, 2.7), sharex=True)
    for ax, result in zip(axes, results, strict=True):
        for label, rows in table.groupby("case", sort=False):
            style = lines[label] if numeric else lines[label] | {"linestyle": "none"}
            ax.plot(rows[parameter], rows[result], **style, markersize=5, linewidth=1.3)
        ax.set(xlabel=axis_label(parameter, units), ylabel=axis_label(result, units))
        ax.tick_params(labelbottom=True)
        _fit_axis(ax, "y", table[result])
        if numeric:
            _fit_axis(ax, "x", table[parameter])
        else:
            ax.margins(x=0.2)
            ax.tick_params(axis="x", labelrotation=30)
    add_legend(figure, lines)
    return figure


def _fit_axis(ax: "Axes", name: Literal["x", "y"], values: "pd.Series") -> None:
    """Logarithmic for values of very different sizes; otherwise plain numbers, whole if the values are."""
    from matplotlib.ticker import MaxNLocator, NullLocator

    axis = getattr(ax, f"{name}axis")
    values = values[np.isfinite(values)]
    if 0 < 100 * values.min() <= values.max():
        ax.set(**{f"{name}scale": "log"})
        axis.set_minor_locator(NullLocator())
    else:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=(values % 1 == 0).all(), min_n_ticks=1))
        ax.ticklabel_format(axis=name, useOffset=False, scilimits=(-4, 9) if name == "y" else (-3, 5))


def overlapping_styles(labels: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Styles for lines that often lie on top of each other: dashes and hollow markers let the lower ones show."""
    from lcaopt._support.style import LINES, styles

    dashed = zip(styles(labels).items(), cycle(LINES))
    return {label: style | {"linestyle": dashes, "fillstyle": "none"} for (label, style), dashes in dashed}


def axis_label(name: str, units: Mapping[str, str]) -> str:
    label = name.replace("_", " ").capitalize()
    return f"{label} ({units[name]})" if name in units else label
