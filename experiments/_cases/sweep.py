"""`--sweep`: how the answer of a model moves when one parameter does."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import cycle
from numbers import Real
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple

import numpy as np

from experiments._cases.bounds import Bound, bound_sentences
from experiments._cases.scenarios import split_values
from experiments._cases.vocabulary import Vocabulary, amount
from lcaopt import InputError, Problem
from lcaopt._cli import cli
from lcaopt._support.checks import number, unknown
from lcaopt._support.decimals import doubt_about_list
from lcaopt._support.parameters import parameters_of, parse_assignments
from lcaopt._support.variations import Variation, moved, solved, varied
from lcaopt._support.wording import listed

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from experiments._cases.report import CaseReport

Sweeps = Annotated[
    list[str] | None,
    cli.option("Vary one parameter, as name=v1,v2 or name=-10%,10%, and draw the effect. May be repeated."),
]
Builder = Callable[[dict[str, Any]], Any]
"""Makes a model, given the parameters to change."""
Outcome = Callable[[Any], Mapping[str, float]]
Findings = Callable[["pd.DataFrame", str], list[str]]
"""Sentences on the table of a sweep, given the name of its parameter."""

_DECIMAL_COMMAS = re.compile(r"\d,0\d|^-?0,\d+,-?0,\d")  # as in "1,05" or "0,2,0,4"


class Sweep(NamedTuple):
    """A parameter, and for each line of the figure the model at each of its values."""

    parameter: str
    variations: dict[str, list[Variation]]


def plan_sweeps(options: list[str] | None, lines: Mapping[str, Builder], named_for: Sequence[str]) -> list[Sweep]:
    """Build every model now, so that a bad value is refused before any solving.

    `lines` are named for their values of the parameters `named_for`, so a sweep of one of those draws a single line.
    """
    sweeps: list[Sweep] = []
    for option in options or []:
        [(name, text)] = parse_assignments([option]).items()
        values = split_values(text) or []
        if "" in values or ":" in text:
            raise InputError(f"--sweep needs values separated by commas, as in {name}=1,2,3, got {option!r}")
        if doubt_about_list(text) or _DECIMAL_COMMAS.search(text):
            raise InputError(f"--sweep {option} seems to have decimal commas; use points, as in {name}=0.5,1.5")
        if any(sweep.parameter == name for sweep in sweeps):
            raise InputError(f"--sweep has {name} twice; give all its values in one")
        builders = {"exact": next(iter(lines.values()))} if name in named_for else lines
        variations = {label: [_variation(build, name, value) for value in values] for label, build in builders.items()}
        sweeps.append(Sweep(name, variations))
    return sweeps


def _variation(build: Builder, name: str, text: str) -> Variation:
    """A value that the user has typed must be right. One that a percentage leads to may be refused."""
    if not text.endswith("%"):
        model = build({name: text})
        return Variation(getattr(model, name), model)
    try:
        percent = number("a percentage", float(text.removesuffix("%")))
    except ValueError:
        raise InputError(f"--sweep {name} has {text!r}, which is no percentage such as -10%") from None
    usual = build({})
    if name not in parameters_of(usual):
        raise unknown("parameter", name, parameters_of(usual))
    return varied(build, name, moved(usual, name, percent))


def exact_outcome(problem: Problem) -> dict[str, float]:
    best = problem.exact()
    return {**best.variables, "profit": best.fun}


def setting(parameter: str, value: Any) -> str:
    """A parameter's value, as the user would give it."""
    value = np.asarray(value).item()
    text = f"{value:.10g}" if isinstance(value, float) else str(value).lower()
    return f"{parameter} = {text}"


def profit_range(table: "pd.DataFrame", parameter: str) -> list[str]:
    """For each line of a sweep, where its profit is highest and lowest."""
    sentences = []
    for label, rows in table.dropna(subset="profit").groupby("case", sort=False):
        subject = f"In the {label} case, the best profit" if table["case"].nunique() > 1 else "The best profit"
        ordered = rows.sort_values("profit", kind="stable")
        lowest, highest = (amount(profit) for profit in ordered["profit"].iloc[[0, -1]])
        at_lowest, at_highest = (setting(parameter, value) for value in ordered[parameter].iloc[[0, -1]])
        if len(rows) == 1:
            sentences.append(f"{subject} is {highest} with {at_highest}.")
        elif lowest == highest:
            sentences.append(f"{subject} is {highest} at each value that was solved.")
        else:
            sentences.append(f"{subject} runs from {lowest} with {at_lowest} up to {highest} with {at_highest}.")
    losses = table.loc[table["profit"] < 0, parameter].unique()
    if len(losses):
        sentences.append(f"With {listed(setting(parameter, value) for value in losses)}, even the best is a loss.")
    return sentences


def report_sweeps(
    report: "CaseReport",
    sweeps: list[Sweep],
    *,
    held: Sequence[str] = (),
    outcome: Outcome = exact_outcome,
    findings: Findings = profit_range,
    on_bounds: Callable[[Any], list[Bound]] | None = None,
) -> None:
    """Print each sweep, and add it to the report. `held` names the parameters that tell which scenario is swept."""
    for sweep in sweeps:
        parameter = sweep.parameter
        table = _tabulate(sweep, outcome)
        results = [column for column in table.columns[2:] if column != "note"]
        notes = list(table.get("note", [""] * len(table)))
        models = [variation.model for line in sweep.variations.values() for variation in line]
        sentences = findings(table, parameter) if results else []
        bounds: list[list[Bound]] = []
        if on_bounds and results:
            bounds = [[] if note else on_bounds(model) for model, note in zip(models, notes, strict=True)]
            sentences += bound_sentences(_row_names(table, sweep, report.words), bounds, "row")
        sentences += [f"Where a row is empty, {note}." for note in dict.fromkeys(notes) if note]

        name = f"sweep_{parameter}"
        built = next(filter(None, models), None)
        scenario = [setting(other, getattr(built, other)) for other in held if built and other != parameter]
        caption = f"The effect of {parameter}" + (f", with {' and '.join(scenario)}." if scenario else ".")
        hidden = ["note"] if len(sweep.variations) > 1 else ["note", "case"]
        report.heading(f"Sensitivity to {parameter}")
        report.print_table(table, caption, hidden=hidden)
        report.findings(sentences)
        report.add_table(name, table, caption, hidden=hidden, bounds=bounds)
        if results:
            report.figure(name, _draw(table, parameter, results, report.words), caption)


def _row_names(table: "pd.DataFrame", sweep: Sweep, words: Vocabulary) -> list[str]:
    names = [setting(sweep.parameter, value) for value in table[sweep.parameter]]
    if len(sweep.variations) == 1:
        return names
    return [f"{words.cell('case', label)} with {name}" for label, name in zip(table["case"], names, strict=True)]


def _tabulate(sweep: Sweep, outcome: Outcome) -> "pd.DataFrame":
    import pandas as pd

    rows = []
    notes = []
    for label, variations in sweep.variations.items():
        for variation in variations:
            results, note = solved(variation, outcome)
            rows.append({"case": label, sweep.parameter: np.asarray(variation.value).item(), **results})
            notes.append(note)
    table = pd.DataFrame(rows)
    values = [row[sweep.parameter] for row in rows]
    if None in values:  # among numbers, pandas turns it into NaN
        table[sweep.parameter] = pd.Series(values, dtype=object)
    if "profit" in table:
        others = [column for column in table if column != "profit"]
        table = table[[*others, "profit"]]
    return table.assign(note=notes) if any(notes) else table


def _draw(table: "pd.DataFrame", parameter: str, results: list[str], words: Vocabulary) -> "Figure":
    from lcaopt._plotting.style import add_legend, new_figure, plain

    numeric = all(isinstance(value, Real) and not isinstance(value, bool) for value in table[parameter])
    table = table.assign(case=[words.cell("case", label) for label in table["case"]])
    lines = overlapping_styles(table["case"].unique())
    if numeric:
        table = table.sort_values(parameter, kind="stable")
    else:
        table[parameter] = [str(words.cell(parameter, value)) for value in table[parameter]]
    table[results] = table[results].where(table[results].abs() < 1e100)  # an axis cannot reach an overflow
    figure, axes = new_figure(len(results), columns=2 if len(results) == 4 else 3, panel_size=(3.4, 2.7), sharex=True)
    for ax, result in zip(axes, results, strict=True):
        for label, rows in table.groupby("case", sort=False):
            style = lines[label] if numeric else lines[label] | {"linestyle": "none"}
            ax.plot(rows[parameter], rows[result], **style, markersize=5, linewidth=1.3)
        ax.set(xlabel=plain(words.label(parameter), 36), ylabel=plain(words.label(result), 28))
        ax.tick_params(labelbottom=True)
        _fit_axis(ax, "y", table[result])
        if numeric:
            _fit_axis(ax, "x", table[parameter])
        else:
            ax.margins(x=0.2)
            ax.tick_params(axis="x", labelrotation=30)
    if len(lines) > 1:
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
    from lcaopt._plotting.style import LINES, styles

    dashed = zip(styles(labels).items(), cycle(LINES))
    return {label: style | {"linestyle": dashes, "fillstyle": "none"} for (label, style), dashes in dashed}
