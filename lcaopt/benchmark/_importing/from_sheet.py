"""A results table from a CSV file, a workbook or a pandas table of results made anywhere."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from lcaopt import InputError
from lcaopt._support.constants import UNLIMITED
from lcaopt._support.decimals import is_missing
from lcaopt._support.wording import TROUBLES, listed
from lcaopt._tables.headings import heading_key, tidy
from lcaopt._tables.sheets import Sheet
from lcaopt.benchmark._importing.entries import Entry, Result, read_results
from lcaopt.benchmark._importing.header import has_own_names, read_headed
from lcaopt.benchmark._importing.layout import FACTS, Layout, find_layout
from lcaopt.benchmark._importing.printed import split_printed
from lcaopt.benchmark._running.table import SCALAR_COLUMNS

SUMMARY_COLUMNS = ["std", "count", "is_summary"]
_SENSES = {
    **dict.fromkeys(["min", "minimize", "minimise", "minimum"], "min"),
    **dict.fromkeys(["max", "maximize", "maximise", "maximum"], "max"),
}
_STATUSES = {  # how each may begin
    "failed": r"fail|error|crash|abort|exception|killed|invalid",
    "infeasible": r"(in|un|not |non ?)feasible",
    "not finite": r"not finite",
    "ok": r"(ok|success(ful)?|succeeded|done|finished|completed?|converged|feasible|optimal|solved|valid)$",
}
_TRUTHS = {"true": True, "1": True, "wahr": True, "false": False, "0": False, "falsch": False, "": False}


def from_sheet(
    given: Path | pd.DataFrame, encoding: str | None, sheet: str | int | None, stem: str
) -> tuple[pd.DataFrame, list[str]]:
    """The runs and means of a file, and the notes on how it was read. Gaps, and all that it does not state, are NaN."""
    table, groups, is_stacked = read_headed(given, encoding, sheet)
    layout = find_layout(table, groups, stem)
    layout.is_wide |= is_stacked
    notes = [*table.notes, *layout.notes]
    is_ours = all(name in table for name in SCALAR_COLUMNS)  # in other people's files these names may mean anything
    results = read_results(table, layout, notes, is_ours=is_ours)
    facts = _facts(table, layout).take(result.entry.row for result in results)

    runs = pd.DataFrame(
        {
            "problem": [result.entry.problem for result in results],
            "algorithm": [result.entry.algorithm for result in results],
            "run": ["1" if result.is_summary else result.entry.run for result in results],
        }
    )
    if runs["run"].str.fullmatch(r"[0-9]{1,15}").all():
        runs["run"] = runs["run"].astype(int)
    _refuse_repeats(facts, runs)
    best, deviations = _values(table, results, notes)
    runs["optimum"] = facts.numbers("optimum") if "optimum" in facts else np.nan
    runs["violation"] = facts.numbers("violation") if "violation" in facts else np.nan
    runs["sense"] = _senses(facts)
    for name in ("optimum", "sense"):
        runs[name] = _one_per_problem(facts, runs, name)

    stated = _statuses(facts, notes)
    reasons = [np.isin(stated, list(TROUBLES)), runs["violation"] > 0, np.isnan(best), np.isinf(best)]
    runs["status"] = np.select(reasons, [stated, "infeasible", "failed", "not finite"], "ok")
    runs["best"] = np.where(runs["status"] == "ok", best, np.nan)
    runs["gap"] = np.nan
    runs["error"] = facts.texts("error") if is_ours else ""
    runs["family"] = _families(facts) if is_ours else runs["problem"]
    runs["scale"] = facts.numbers("scale") if is_ours else np.nan
    times = [name for name in ("max_time", "cpu_seconds") if name in facts]
    for name in ("seed", "evaluations", "seconds", "dimension", "budget", *times):
        runs[name] = np.nan
        with suppress(InputError):  # no statistic depends on these
            values = pd.Series(facts.numbers(name)).replace([np.inf, -np.inf], np.nan)
            is_whole = (values % 1 == 0) & (values.abs() < 2**53)
            runs[name] = values.astype(int) if is_whole.all() else values
    runs = runs[[*SCALAR_COLUMNS, *times]].copy()
    if "group" in facts:
        runs["group"] = [tidy(text) or None for text in facts.texts("group")]
    if is_ours and "scaled_hypervolume" in facts and runs["optimum"].isna().any():
        notes.append("This file has no fronts, so runs are ranked by best; give the store for the scaled hypervolume.")
    if "best_known" in facts:
        with suppress(InputError):  # in other people's files it may mean something else
            stated_best = runs.assign(best_known=facts.numbers("best_known"))
            runs["best_known"] = _one_per_problem(facts, stated_best, "best_known")
    return _with_summaries(runs, table, facts, results, deviations, notes), notes


def _facts(sheet: Sheet, layout: Layout) -> Sheet:
    """The sheet with only those columns named that say something about each result in their row."""
    if has_own_names(sheet.columns):
        return sheet
    names = [""] * len(sheet.columns) if layout.is_wide else list(sheet.columns)
    for role, position in layout.labels.items():
        is_about_problem = role in FACTS and not any(column.problem for column in layout.values[1:])
        names[position] = role if is_about_problem or role in ("count", "sense") else ""
    for column in layout.values:
        names[column.position] = ""
    return replace(sheet, columns=names)


def _values(sheet: Sheet, results: list[Result], notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """The results and their deviations, read together because they share a decimal mark."""
    values = []
    deviations = {}
    bracketed = []
    doubtful = []
    for index, result in enumerate(results):
        entry = result.entry
        column = sheet.columns[entry.position]
        if not result.is_summary:
            values.append((entry.row, column, entry.text))
            continue
        printed = split_printed(entry.text)
        values.append((entry.row, column, printed.value))
        if other := result.deviation:
            deviations[index] = (other.row, sheet.columns[other.position], split_printed(other.text).value)
        elif printed.deviation:
            deviations[index] = (entry.row, column, printed.deviation)
            if printed.is_bracketed:
                bracketed.append((entry, printed.deviation))
            if "e" in printed.deviation.lower() and "e" not in printed.value.lower():
                doubtful.append(entry)
    _check_lone_powers(sheet, doubtful, notes)
    if bracketed:
        ranks = {str(rank) for rank in range(1, len({result.entry.algorithm for result in results}) + 1)}
        entry = bracketed[0][0]
        if all(re.sub(r"[.,]5$", "", text) in ranks for _, text in bracketed):
            raise sheet.error(entry.row, f"{entry.text!r} may hold a rank or a deviation; write deviations after ±")
        notes.append("A number in brackets after a mean is taken to be its standard deviation.")
    numbers = sheet.parse([*values, *deviations.values()])
    spreads = np.full(len(results), np.nan)
    spreads[list(deviations)] = numbers[len(values) :]
    for index, (row, _, text) in deviations.items():
        if spreads[index] < 0:
            raise sheet.error(row, f"the standard deviation {text} is negative; is it a mean?")
    return numbers[: len(values)], spreads


def _check_lone_powers(sheet: Sheet, entries: list[Entry], notes: list[str]) -> None:
    """In "9.1±0.4e-05", the power of ten may be that of both numbers. A deviation with its own starts with 1 to 9."""
    for entry in entries:
        if re.match(r"0?[.,]0*[1-9]", split_printed(entry.text).deviation):
            remedy = "give each its own, or write it as (9.1 ± 0.4)e-05"
            raise sheet.error(entry.row, f"in {entry.text!r}, the power of ten may be that of both numbers; {remedy}")
    if entries:
        notes.append(f"In cells such as {entries[0].text}, the power of ten is taken to be the deviation's alone.")


def _with_summaries(
    runs: pd.DataFrame, sheet: Sheet, facts: Sheet, results: list[Result], deviations: np.ndarray, notes: list[str]
) -> pd.DataFrame:
    is_summary = np.array([result.is_summary for result in results])
    if "is_summary" in facts:
        is_summary |= _truths(facts)
    if not is_summary.any():
        return runs
    if "is_summary" in facts and "std" in facts:
        deviations = np.where(np.isnan(deviations), facts.numbers("std"), deviations)
    counts = facts.numbers("count") if "count" in facts else np.full(len(runs), np.nan)
    counts = np.where(is_summary, counts, np.nan)
    given = {index: result.count for index, result in enumerate(results) if result.count}
    counts[list(given)] = sheet.parse([(entry.row, "the count", entry.text) for entry in given.values()])
    if any(sheet.columns[entry.position].casefold() == "n" for entry in given.values()):
        notes.append("The column n is taken to be the number of runs; if it is the size of the problem, call it dim.")
    is_faulty = ~np.isnan(counts) & ~(np.isfinite(counts) & (counts >= 1) & (counts == np.floor(counts)))
    if is_faulty.any():
        row = int(is_faulty.argmax())
        raise facts.error(row, f"the number of runs must be a whole number of at least 1, got {counts[row]:g}")
    if (counts > UNLIMITED).any():
        row = int(np.nanargmax(counts))
        raise facts.error(row, f"{counts[row]:g} is too large for a number of runs")
    crowded = is_summary & runs.duplicated(["problem", "algorithm"], keep=False).to_numpy()
    if crowded.any():
        row = int(crowded.argmax())
        raise facts.error(row, f"{runs['algorithm'][row]} on {runs['problem'][row]} has a mean beside other rows")
    return runs.assign(std=np.where(is_summary, deviations, np.nan), count=counts, is_summary=is_summary)


def _truths(sheet: Sheet) -> np.ndarray:
    texts = sheet.texts("is_summary")
    for row, text in enumerate(texts):
        if text.lower() not in _TRUTHS:
            raise sheet.error(row, f"is_summary must be True or False, got {text!r}")
    return np.array([_TRUTHS[text.lower()] for text in texts])


def _optional_texts(sheet: Sheet, name: str) -> list[str]:
    return sheet.texts(name) if name in sheet else [""] * len(sheet.rows)


def _statuses(sheet: Sheet, notes: list[str]) -> np.ndarray:
    """Each row's status in our words. It is empty where the table's word is not known."""
    texts = _optional_texts(sheet, "status")
    words = {
        text: next((status for status, pattern in _STATUSES.items() if re.match(pattern, heading_key(text))), "")
        for text in dict.fromkeys(texts)
    }
    if unknown := [text for text, status in words.items() if not status and not is_missing(text)]:
        remedy = "If they are not, write failed or infeasible."
        notes.append(f"Runs with the status {listed(unknown, most=5)} count as valid. {remedy}")
    return np.array([words[text] for text in texts])


def _families(sheet: Sheet) -> list[str]:
    texts = [tidy(text) for text in sheet.texts("family")]
    if "" in texts:
        raise sheet.error(texts.index(""), "family is empty; fill it in on every row")
    return texts


def _refuse_repeats(sheet: Sheet, runs: pd.DataFrame) -> None:
    repeated = runs.duplicated()
    if repeated.any():
        row = int(repeated.argmax())
        problem, algorithm, run = runs.iloc[row]
        raise sheet.error(row, f"run {run} of {algorithm} on {problem} is given twice; give each run its own number")


def _senses(sheet: Sheet) -> list[str | None]:
    texts = _optional_texts(sheet, "sense")
    for row, text in enumerate(texts):
        if text and text.lower() not in _SENSES:
            raise sheet.error(row, f"sense must be min or max, got {text!r}")
    return [_SENSES.get(text.lower()) for text in texts]


def _one_per_problem(sheet: Sheet, runs: pd.DataFrame, name: str) -> pd.Series:
    """A column that belongs to the problem: stated on any of its rows, and the same wherever it is."""
    stated = runs[name].mask(runs[name].isin([np.inf, -np.inf]))
    first = stated.groupby(runs["problem"]).transform("first")
    differs = stated.notna() & (stated != first)
    if differs.any():
        row = int(differs.argmax())
        raise sheet.error(row, f"{runs['problem'][row]} has {name} {stated[row]} here and {first[row]} above")
    return first
