"""A results table from stores, and from CSV files, workbooks and pandas tables of results made anywhere."""

import json
import os
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path

import pandas as pd

from lcaopt import InputError
from lcaopt._studies.measures import settings_of, signs, with_gaps, with_percents
from lcaopt._support.checks import choice, whole
from lcaopt._support.constants import STORE_NAME, UNLIMITED
from lcaopt._support.files import read_bytes
from lcaopt._support.wording import listed
from lcaopt._tables.workbooks import has_sheet, is_workbook
from lcaopt.benchmark._importing.from_sheet import SUMMARY_COLUMNS, from_sheet
from lcaopt.benchmark._importing.joining import Source, join
from lcaopt.benchmark._running.store import Store
from lcaopt.benchmark._running.table import tabulate

_FAR_BEYOND = 0.01  # rounding does not take a result this share beyond the optimum


def load_runs(
    path: str | Path | pd.DataFrame,
    *others: str | Path | pd.DataFrame,
    sense: str = "min",
    encoding: str | None = None,
    sheet: str | int | Sequence[str | int] | None = None,
    runs: int | None = None,
) -> pd.DataFrame:
    """Read results from stores, CSV files, workbooks and pandas tables.

    Args:
        path: A store or its folder, which gives its last study, or a table of runs or of means.
        *others: More of these, to compare with the first.
        sense: "min" or "max", for the problems whose sense no source states.
        encoding: The code page of the CSV files.
        sheet: One or more sheets of the workbooks, by name or by number from 1.
        runs: The number of runs behind each mean, in a table of means that does not state it.

    Returns:
        One results table, like that of `run_study`.

    Example:
        >>> import pandas as pd
        >>> from lcaopt.benchmark import load_runs
        >>> means = pd.DataFrame({"problem": ["F1", "F2"], "Mine": [1.5, 3.0], "GWO": [2.0, 2.5]})
        >>> load_runs(means, runs=30)["best"].tolist()
        [1.5, 2.0, 3.0, 2.5]
    """
    sense = choice("sense", sense, ("min", "max"))
    count = None if runs is None else whole("runs", runs, at_least=1, at_most=UNLIMITED)
    givens = [_source(each) for each in (path, *others)]
    paths = [each for each in givens if isinstance(each, Path)]
    stores = [each for each in paths if _is_store(each)]
    for position, each in enumerate(paths):
        if any(each.samefile(earlier) for earlier in paths[:position]):
            raise InputError(f"{each} is given twice; to read several sheets of a workbook, repeat --sheet")
    sheets = _sheets(paths, sheet)
    if stores and not others:
        return _from_store(paths[0])

    sources = []
    for position, given in enumerate(givens, 1):
        if isinstance(given, Path):
            sources += [_read(given, part, encoding, is_store=given in stores) for part in sheets.get(given) or [None]]
        else:
            stem = f"table {position}" if others else "table"
            sources.append(Source(f"pandas {stem}", stem, *from_sheet(given, None, None, stem)))
    if len(sources) == 1:
        notes = sources[0].notes
        table = sources[0].runs
    else:
        notes = [f"{source.name}: {' '.join(source.notes)}" for source in sources if source.notes]
        table = join(sources, notes)
    if table["sense"].isna().any():
        notes.insert(0, f"{'Lower' if sense == 'min' else 'Higher'} values of best are taken to be better.")
    table = with_gaps(table.assign(sense=table["sense"].astype(object).fillna(sense).astype(str)))
    if "best_known" in table:
        table = with_percents(table, table["best_known"])
    _note_impossible(table, notes)
    if "is_summary" in table:
        table = _with_counts(table, count, notes)
    elif count is not None:
        notes.append("No source is a table of means, so the number of runs that was given is not used.")
    settings = {"source": ", ".join(source.name for source in sources)}
    if notes:
        settings["caution"] = " ".join(notes)
    table.attrs["settings"] = json.dumps(settings)
    return table


def _source(given: object) -> Path | pd.DataFrame:
    if isinstance(given, pd.DataFrame):
        return given
    if isinstance(given, pd.Series):
        return given.to_frame("best" if given.name is None else given.name)
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"a source of results must be a path or a pandas table, got a {type(given).__name__}")
    return Path(given, STORE_NAME) if Path(given).is_dir() else Path(given)


def _is_store(path: Path) -> bool:
    try:
        return read_bytes(path, 15) == b"SQLite format 3"
    except InputError as error:
        raise InputError(f"{error}; give a benchmark's folder, a CSV file or a workbook") from error


def _sheets(
    paths: list[Path], sheet: str | int | Sequence[str | int] | None
) -> Mapping[Path, Sequence[str | int | None]]:
    """For each workbook, those of the chosen sheets that it has."""
    chosen = [sheet] if isinstance(sheet, str | int) else list(dict.fromkeys(sheet or ()))
    books = [path for path in paths if is_workbook(path)]
    if chosen and not books:
        raise InputError(f"there is no workbook among the sources, so no sheet {chosen[0]!r}; leave --sheet out")
    found = {book: [name for name in chosen if has_sheet(book, name)] for book in books}
    for name in chosen:
        if not any(name in names for names in found.values()):
            found[books[0]].insert(0, name)  # reading it fails, with a list of the sheets
    return found


def _read(path: Path, sheet: str | int | None, encoding: str | None, *, is_store: bool) -> Source:
    stem = path.resolve().parent.name if path.stem == "runs" else path.stem
    if is_store:
        runs = _from_store(path)
        caution = settings_of(runs).get("caution")
        return Source(str(path), stem, runs, [caution] if caution else [])
    if sheet is None:
        return Source(str(path), stem, *from_sheet(path, encoding, None, stem))
    return Source(f"{path}, sheet {sheet}", str(sheet), *from_sheet(path, encoding, sheet, str(sheet)))


def _from_store(path: Path) -> pd.DataFrame:
    with closing(Store(path, create=False)) as store:
        cells, settings = store.last_study()
    finished = sum(len(outcomes) for _, _, outcomes in cells)
    planned = sum(len(numbers) for _, numbers, _ in cells)
    if not finished:
        raise InputError(f"{path} holds no finished run of its last study; run the benchmark again")
    if finished < planned:
        unfinished = f"The study is unfinished: it has {finished:,} of its {planned:,} runs."
        settings["caution"] = f"{unfinished} {settings.get('caution', '')}".strip()
    return tabulate(cells, settings)


def _note_impossible(runs: pd.DataFrame, notes: list[str]) -> None:
    """Papers often print the error, which is the value minus the optimum, where our runs have the value."""
    lead = signs(runs) * (runs["optimum"] - runs["best"])
    beyond = runs[lead > _FAR_BEYOND * runs["optimum"].abs().clip(lower=1.0)]
    if not beyond.empty:
        algorithms = listed(beyond["algorithm"].unique(), most=3)
        notes.append(
            f"Results of {algorithms} lie beyond the optimum of {listed(beyond['problem'].unique(), most=3)}. "
            "If they are errors and not values, the comparison is wrong: add the optimum to them. "
            "If the other direction is the better one, say so with --sense."
        )


def _with_counts(runs: pd.DataFrame, count: int | None, notes: list[str]) -> pd.DataFrame:
    """The table with the columns of the summaries last, and with `count` where their source states none."""
    is_summary = runs["is_summary"].eq(True)
    counts = runs["count"]
    if count is not None:
        if (counts.dropna() != count).any():
            notes.append(f"Where a table states its number of runs, that is used and not {count}.")
        counts = counts.mask(is_summary & counts.isna(), count)
    ordered = runs[[*runs.columns.drop(SUMMARY_COLUMNS), *SUMMARY_COLUMNS]]
    return ordered.assign(count=counts, is_summary=is_summary)
