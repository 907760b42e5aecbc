"""The findings, the tables and the tornado plot of a sensitivity analysis."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments._cases.report import CaseReport
from experiments._cases.vocabulary import Vocabulary
from lcaopt import Problem
from lcaopt._plotting.style import BLUE, RED, new_figure, plain
from lcaopt._support.parameters import parameters_of
from lcaopt._support.variations import numeric_parameters
from lcaopt._support.wording import counted, listed

_MOST_SHOWN = 5  # variables; the CSV file has all
_MOST_PRINTED = 2
_MOST_BARS = 25
_ROUNDING = 1e-9  # as a share of the best value


def report_sensitivity(model: Problem, table: pd.DataFrame, out: Path) -> CaseReport:
    """Print the findings, and return the report that holds them."""
    baseline = table.attrs["baseline"]
    report = CaseReport(f"Sensitivity of {model.name}", out, _words(table), numeric_parameters(model))
    effects = (table["best"] - baseline["best"]).abs().groupby(table["parameter"], sort=False).max().dropna()
    least = _ROUNDING * abs(baseline["best"])
    ranked = effects[effects > least].sort_values(ascending=False, kind="stable").index.tolist()
    report.findings(_findings(table, ranked, effects.index[effects <= least].tolist()))
    report.note(_method(model, table, effects[ranked]))

    variables = list(baseline)[1:]
    left_out = [name for variable in variables[_MOST_SHOWN:] for name in (variable, f"{variable}_change")]
    report.print_table(pd.DataFrame([baseline]), "The unchanged model.", hidden=left_out)
    report.add_table("baseline", pd.DataFrame([baseline]), "The unchanged model.", hidden=left_out)
    if ranked:
        caption = "The best value at the largest fall and the largest rise of each parameter that the model takes."
        report.figure("tornado", _tornado(table, ranked[:_MOST_BARS]), caption)
    caption = "The best value and decision at each change of a parameter, and how far they move, in percent."
    if left_out:
        caption += f" Only the first {_MOST_SHOWN} variables are shown; sensitivity.csv has all."
    pairs = [name for result in baseline for name in (result, f"{result}_change") if name in table]
    shown = table[["parameter", "change", "value", *pairs]]
    narrow = shown[["parameter", "change", "value", "best", "best_change", *variables[:_MOST_PRINTED]]]
    more = " The report has more of the decision." if len(variables) > _MOST_PRINTED else ""
    report.print_table(narrow, f"The best value at each change of a parameter.{more}")
    report.add_table("sensitivity", shown, caption, hidden=left_out)
    report.data("sensitivity", table)
    noted = table[table["note"] != ""]
    report.note([f"{row.parameter} {row.change:+g}%: {row.note}." for row in noted.itertuples()])
    return report


def _words(table: pd.DataFrame) -> Vocabulary:
    baseline = table.attrs["baseline"]
    changes = [f"{name}_change" for name in baseline]
    headers = {name: name for name in baseline} | {"best": "Best value", "change": "Change (%)"}
    numbers = [name for name, value in baseline.items() if isinstance(value, int | float)]
    formats = dict.fromkeys(["value", *numbers], ".6g") | dict.fromkeys(changes, "+z.2f")
    return Vocabulary({}, headers | dict.fromkeys(changes, "(%)"), formats | {"change": "+g", "best": ",.8g"})


def _findings(table: pd.DataFrame, ranked: list[str], without_effect: list[str]) -> list[str]:
    best = table.attrs["baseline"]["best"]
    sentences = [f"The best value of the unchanged model is {best:,.8g}."]
    for place, name in zip(("most", "next most", "third most"), ranked, strict=False):
        rows = table[table["parameter"] == name]
        row = rows.loc[(rows["best"] - best).abs().idxmax()]
        effect = f"{abs(row['best_change']):.3g}%" if best else f"{abs(row['best']):.3g}"
        verb = "raises" if row["best"] > best else "lowers"
        sentences.append(f"It depends {place} on {name}: a change of {row['change']:+g}% {verb} it by {effect}.")
    if without_effect:
        sentences.append(f"These changes of {listed(without_effect)} do not move it.")
    if refused := table["best"].isna().sum():
        sentences.append(f"There is no answer in {counted(refused, 'row')}; the reasons stand below the table.")
    return sentences


def _method(model: Problem, table: pd.DataFrame, effects: pd.Series) -> list[str]:
    spread = table.attrs["spread"]
    sentences = ["Each model was solved exactly."]
    if spread is not None:
        sentences = [
            "The model has no exact method. Each changed model was searched afresh and from the best decision of the "
            "unchanged one, and that one from all their decisions."
        ]
    if spread and (unsure := effects.index[effects < spread].tolist()):
        sentences.append(
            f"Independent searches of the unchanged model differed by {spread:.3g}, which is more than the effect of "
            f"{listed(unsure)}; a larger --max-evals makes those surer."
        )
    arrays = [name for name, value in parameters_of(model).items() if isinstance(value, np.ndarray | list | tuple)]
    if arrays:
        sentences.append(f"Only single numbers were moved, and so not {listed(arrays)}.")
    return sentences


def _tornado(table: pd.DataFrame, names: list[str]) -> Figure:
    best = table.attrs["baseline"]["best"]
    solved = table.dropna(subset="best")
    figure, [ax] = new_figure(panel_size=(7.0, 1.5 + 0.34 * len(names)))
    for sign, offset, color, label in ((-1, -0.2, BLUE, "The parameter falls"), (1, 0.2, RED, "The parameter rises")):
        side = solved[sign * solved["change"] > 0].sort_values("change", ascending=sign < 0)
        rows = (
            side.drop_duplicates("parameter").set_index("parameter").reindex(names).reset_index().dropna(subset="best")
        )
        if len(rows):
            lengths = rows["best_change"] if best else rows["best"]
            bars = ax.barh(rows.index + offset, lengths, 0.38, color=color, label=label)
            ax.bar_label(bars, [f"{change:+g}%" for change in rows["change"]], padding=2, fontsize=7)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set_yticks(range(len(names)), [plain(name) for name in names])
    ax.set(ylim=(len(names) - 0.4, -0.6), xlabel="Change in the best value" + (" (%)" if best else ""))
    ax.use_sticky_edges = False
    ax.margins(x=0.1)
    ax.grid(axis="y", visible=False)
    figure.legend(frameon=False, fontsize=9, ncols=2, loc="outside lower center")
    return figure
