"""Taguchi's method as a tuner: run the rows of an orthogonal array, and take the best levels."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from lcaopt import LCA, InputError, Optimizer
from lcaopt._support.checks import whole
from lcaopt._support.constants import PRECISION
from lcaopt._support.parameters import parameters_of, with_parameters
from tuning._factors import PAPER_LEVELS, rejection, spread
from tuning._setup import Progress, Response, Setup, has_only_fronts, pilot_values, run
from tuning._taguchi.analysis import TIE, Analysis, analyse_ratios
from tuning._taguchi.arrays import orthogonal_array
from tuning._taguchi.interactions import Pair

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_LEVELS = 4

Rows = list[dict[str, Any]]


@dataclass(frozen=True, eq=False)
class TaguchiStudy:
    """The runs of an orthogonal array, and what they say.

    Attributes:
        optimizer: The saved setting. Until the runs on fresh seeds have selected one, it is the start.
        analysis: The main effects. Its `best` is the choice by main effects.
        response: The response that was analysed, which is the gap where the raw objective would mislead.
        runs: The results table of the design's rows.
        notes: Remarks for the verdict.
        candidates: The settings to confirm, under "main effects" and "best row".
    """

    optimizer: Optimizer
    analysis: Analysis
    response: Response
    runs: pd.DataFrame
    notes: list[str]
    candidates: dict[str, Optimizer]


def plan_rows(setup: Setup, levels: int | None, array: str | None, pairs: Sequence[Pair] = ()) -> Rows:
    """The parameters of each row of the design, all of which the optimizer accepts."""
    if type(setup.optimizer) is LCA and not setup._own_factors and levels is None:
        values = PAPER_LEVELS
    else:
        count = whole("levels", DEFAULT_LEVELS if levels is None else levels, at_least=2)
        declared = getattr(setup.optimizer, "ranges", {})
        values = {
            name: spread(domain, count, declared=domain == declared.get(name)) for name, domain in setup.factors.items()
        }
    names = list(values)
    positions = [(names.index(first), names.index(second)) for first, second in pairs]
    table = orthogonal_array([len(own) for own in values.values()], array, interactions=positions).rows
    rows = [{name: values[name][level] for name, level in zip(values, row, strict=True)} for row in table]
    for position, row in enumerate(rows, start=1):
        if reason := rejection(setup.optimizer, row):
            raise InputError(f"row {position} of the design, {row}, is not a valid setting: {reason}")
    return rows


def run_taguchi(setup: Setup, rows: Rows, progress: Progress | None, pairs: Sequence[Pair] = ()) -> TaguchiStudy:
    from tuning._responses import failure_notes, ratios, responses

    settings = {f"row {number}": with_parameters(setup.optimizer, row) for number, row in enumerate(rows, start=1)}
    runs = run(setup, settings, range(1, setup.runs + 1), progress)
    notes = failure_notes(runs, "Taguchi")
    only_fronts = has_only_fronts(setup)
    response = setup.response
    if response == "objective" and _misleads_ratios(runs):
        response = "gap"
        trouble = "hypervolumes are 0" if only_fronts else "objective values are not positive"
        notes.append(f"Some {trouble}, which the ratios would misjudge, so the gap was used.")
    design = {name: [row[name] for row in rows] for name in rows[0]}
    row_ratios = ratios(runs, responses(runs, response, pilot_values(setup)))
    analysis = analyse_ratios(design, row_ratios, prefer=parameters_of(setup.optimizer), pairs=pairs)
    notes += analysis.notes
    highest = -20 * math.log10(PRECISION)
    if response != "objective" and analysis.predicted > highest + TIE:
        notes.append(
            f"The predicted ratio, {analysis.predicted:.1f} dB, is above the {highest:.0f} dB of runs that all reach "
            "the optimum, so the effects do not add up here. The anytime response tells such settings apart."
        )
    best_row = rows[row_ratios.argmax()]
    proposals = {"main effects": analysis.best, "best row": best_row}
    if row_ratios.max() - row_ratios.min() <= TIE:
        proposals = {}
        if not only_fronts:
            advice = " The anytime response, or fewer evaluations, may show differences."
        elif (runs["best"] > 0).any():
            advice = " These parameters may have no effect when there are several objectives."
        else:
            advice = ""
        notes.append(f"The starting setting is kept.{advice}")
    elif reason := rejection(setup.optimizer, analysis.best):
        proposals = {"best row": best_row}
        notes.append(
            f"The best levels are not a valid setting together ({reason}), so only the best row was taken to the "
            "fresh seeds."
        )
    candidates = {name: with_parameters(setup.optimizer, levels) for name, levels in proposals.items()}
    return TaguchiStudy(setup.optimizer, analysis, response, runs, notes, candidates)


def _misleads_ratios(runs: pd.DataFrame) -> bool:
    """A ratio squares the objective values, and inverts those that are maximised."""
    negative = runs["best"] < 0
    maximised_zero = (runs["best"] == 0) & (runs["sense"] == "max")
    return bool((negative | maximised_zero).any())
