"""A results table from a store, or from a CSV file of results made anywhere."""

import json
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import pandas as pd

from lcaopt import InputError
from lcaopt._support.checks import choice
from lcaopt._support.constants import STORE_NAME
from lcaopt._support.measures import with_gaps, with_percents
from lcaopt._support.sheets import Sheet, read_sheet
from lcaopt._support.wording import TROUBLES
from lcaopt.benchmark._running.store import Store
from lcaopt.benchmark._running.table import SCALAR_COLUMNS, tabulate

REQUIRED = ("problem", "algorithm", "run", "best")
SENSES = {
    **dict.fromkeys(["min", "minimize", "minimise", "minimum"], "min"),
    **dict.fromkeys(["max", "maximize", "maximise", "maximum"], "max"),
}


def load_runs(path: str | Path, *, sense: str = "min") -> pd.DataFrame:
    """The results table of the last study in a store (or in the store's folder), or of a CSV file.

    A CSV file needs the columns problem, algorithm, run and best. `sense` holds for rows that state none.
    """
    sense = choice("sense", sense, ("min", "max"))
    path = Path(path, STORE_NAME) if Path(path).is_dir() else Path(path)
    try:
        with path.open("rb") as file:
            is_store = file.read(15) == b"SQLite format 3"
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; give a benchmark's folder or a CSV file") from error
    return _from_store(path) if is_store else _from_sheet(read_sheet(path, REQUIRED, guess_encoding=True), sense)


def _from_store(path: Path) -> pd.DataFrame:
    with closing(Store(path, create=False)) as store:
        cells, settings = store.last_study()
    finished = sum(len(outcomes) for _, _, outcomes in cells)
    planned = sum(len(numbers) for _, numbers, _ in cells)
    if not finished:
        raise InputError(f"{path} holds no finished run of its last study; run the benchmark again")
    if finished < planned:
        settings["caution"] = f"The study is unfinished: it has {finished:,} of its {planned:,} runs."
    return tabulate(cells, settings)


def _from_sheet(sheet: Sheet, sense: str) -> pd.DataFrame:
    runs = pd.DataFrame({name: _filled(sheet, name) for name in ("problem", "algorithm", "run")})
    _refuse_repeats(sheet, runs)
    if runs["run"].str.fullmatch(r"[0-9]{1,15}").all():
        runs["run"] = runs["run"].astype(int)
    best = sheet.numbers("best")
    runs["optimum"] = sheet.numbers("optimum") if "optimum" in sheet else np.nan
    runs["violation"] = sheet.numbers("violation") if "violation" in sheet else np.nan
    runs["sense"] = _senses(sheet)
    for name in ("optimum", "sense"):
        runs[name] = _one_per_problem(sheet, runs, name)
    cautions = []
    if runs["sense"].isna().any():
        cautions.append(f"{'Lower' if sense == 'min' else 'Higher'} values of best are taken to be better.")
    if sheet.encoding_guessed:
        cautions.append("The file was read as Windows-1252; if names look wrong, save it as UTF-8.")
    settings = {"source": str(sheet.path)}
    if cautions:
        settings["caution"] = " ".join(cautions)
    runs["sense"] = runs["sense"].fillna(sense)

    stated = np.array([text.lower() for text in _optional_texts(sheet, "status")])
    reasons = [np.isin(stated, list(TROUBLES)), runs["violation"] > 0, np.isnan(best), np.isinf(best)]
    runs["status"] = np.select(reasons, [stated, "infeasible", "failed", "not finite"], "ok")
    runs["best"] = np.where(runs["status"] == "ok", best, np.nan)

    ours = all(name in sheet for name in SCALAR_COLUMNS)  # in other people's files these names may mean anything
    runs["error"] = sheet.texts("error") if ours else ""
    runs["family"] = _filled(sheet, "family") if ours else runs["problem"]
    runs["scale"] = sheet.numbers("scale") if ours else np.nan
    for name in ("seed", "evaluations", "seconds", "dimension", "budget"):
        runs[name] = np.nan
        with suppress(InputError):  # no statistic depends on these
            values = pd.Series(sheet.numbers(name))
            is_whole = (values % 1 == 0) & (values.abs() < 2**53)
            runs[name] = values.astype(int) if is_whole.all() else values
    runs = with_gaps(runs)[SCALAR_COLUMNS]
    if "best_known" in sheet:
        with suppress(InputError):  # in other people's files it may mean something else
            stated_best = runs.assign(best_known=sheet.numbers("best_known"))
            runs = with_percents(runs, _one_per_problem(sheet, stated_best, "best_known"))
    runs.attrs["settings"] = json.dumps(settings)
    return runs


def _optional_texts(sheet: Sheet, name: str) -> list[str]:
    return sheet.texts(name) if name in sheet else [""] * len(sheet.rows)


def _filled(sheet: Sheet, name: str) -> list[str]:
    texts = [" ".join(text.split()) for text in sheet.texts(name)]  # or a no-break space would make a second name
    if "" in texts:
        raise sheet.error(texts.index(""), f"{name} is empty; fill it in on every row")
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
        if text and text.lower() not in SENSES:
            raise sheet.error(row, f"sense must be min or max, got {text!r}")
    return [SENSES.get(text.lower()) for text in texts]


def _one_per_problem(sheet: Sheet, runs: pd.DataFrame, name: str) -> pd.Series:
    """A column that belongs to the problem: stated on any of its rows, and the same wherever it is."""
    stated = runs[name].mask(runs[name].isin([np.inf, -np.inf]))
    first = stated.groupby(runs["problem"]).transform("first")
    differs = stated.notna() & (stated != first)
    if differs.any():
        row = int(differs.argmax())
        raise sheet.error(row, f"{runs['problem'][row]} has {name} {stated[row]} here and {first[row]} above")
    return first
