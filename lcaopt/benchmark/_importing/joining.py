"""One results table from those of several sources."""

import json
import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from lcaopt import InputError
from lcaopt._support.wording import listed
from lcaopt._tables.headings import name_key

_ARRAYS = ("x", "curve", "front")
_ROUNDING = 1e-4  # by this share, a printed optimum may differ from the exact one


@dataclass
class Source:
    name: str  # as messages name it
    stem: str  # a short name, for an algorithm that two sources have
    runs: pd.DataFrame
    notes: list[str]


def join(sources: list[Source], notes: list[str]) -> pd.DataFrame:
    """All the rows, with one spelling for each name and the facts about each problem from whoever states them."""
    for role in ("problem", "algorithm"):
        _match_names(sources, role, notes)
    _note_unshared_problems(sources, notes)
    for position in range(1, len(sources)):
        _rename_repeated_algorithms(sources[position], sources[:position], notes)
    partial = [name for name in _ARRAYS if not all(name in source.runs for source in sources)]
    if "curve" in partial and any("curve" in source.runs for source in sources):
        notes.append("There are no figures over time, since not every source records how its runs went.")
    tables = [source.runs.drop(columns=partial, errors="ignore") for source in sources]
    runs = pd.concat(tables, ignore_index=True)
    runs = runs.iloc[runs["problem"].factorize()[0].argsort(kind="stable")].reset_index(drop=True)
    if len({table["run"].dtype.kind for table in tables}) > 1:
        runs["run"] = runs["run"].astype(str)
    for name in ("sense", "optimum", "best_known", "dimension"):
        if name in runs:
            runs[name] = runs["problem"].map(_agreed(sources, name, notes))
    runs["scale"] = runs["scale"].groupby(runs["problem"]).transform("first")
    families = runs["family"].where(runs["family"] != runs["problem"]).groupby(runs["problem"]).transform("first")
    runs["family"] = families.fillna(runs["problem"])
    runs.attrs = {"yardsticks": _joined_indicators(sources)} if "front" in runs else {}
    return runs


def _match_names(sources: list[Source], role: str, notes: list[str]) -> None:
    known: list[str] = []
    matches = []
    for source in sources:
        own = list(source.runs[role].unique())
        spelling = {name_key(name): name for name in reversed(known) if name not in own}
        renamed = {}
        for name in own:
            if name not in known and name_key(name) in spelling:
                renamed[name] = spelling.pop(name_key(name))
        source.runs[role] = source.runs[role].replace(renamed)
        if role == "problem":
            source.runs["family"] = source.runs["family"].replace(renamed)
        known += [name for name in own if name not in renamed]
        matches += [f"{new} = {old}" for old, new in renamed.items()]
    if matches:
        notes.append(f"Names of {role}s are matched across the sources: {listed(dict.fromkeys(matches), most=6)}.")


def _note_unshared_problems(sources: list[Source], notes: list[str]) -> None:
    for source in sources:
        others = [problem for other in sources if other is not source for problem in other.runs["problem"].unique()]
        own = source.runs["problem"].unique()
        if set(others).isdisjoint(own):
            notes.append(
                f"{source.name} shares no problem with the other sources: it has {listed(own, most=3)}, and they have "
                f"{listed(dict.fromkeys(others), most=3)}. Give a problem the same name everywhere."
            )
            if len(sources) == 2:
                return


def _rename_repeated_algorithms(source: Source, earlier: list[Source], notes: list[str]) -> None:
    """Rename an algorithm whose results cannot be more runs of the one that an earlier source has."""
    columns = ["problem", "algorithm", "run", "best", "is_summary", "max_time"]
    before = pd.concat([other.runs.reindex(columns=columns) for other in earlier]).astype({"run": str})
    rows = source.runs.reindex(columns=columns).astype({"run": str})
    taken = {*before["algorithm"], *rows["algorithm"]}
    for algorithm, own in rows.groupby("algorithm", sort=False):
        theirs = before[(before["algorithm"] == algorithm) & before["problem"].isin(own["problem"])]
        if theirs.empty:
            continue
        shared = pd.concat([theirs, own[own["problem"].isin(theirs["problem"])]])
        has_one_limit = (shared.groupby("problem")["max_time"].nunique(dropna=False) == 1).all()
        if (
            has_one_limit
            and not shared["is_summary"].eq(True).any()
            and not shared.duplicated(["problem", "run"]).any()
        ):
            notes.append(f"The runs of {algorithm} in {source.name} are added to those of the earlier sources.")
            continue
        label = f"{algorithm} ({source.stem})"
        while label in taken:
            label += "'"
        source.runs["algorithm"] = source.runs["algorithm"].replace({algorithm: label})
        notes.append(f"Two sources have {algorithm} on the same problem, so that of {source.name} is called {label}.")


def _agreed(sources: list[Source], name: str, notes: list[str]) -> dict[str, Any]:
    """For each problem, the value of the first source that states one. The others must not contradict it."""
    values: dict[str, Any] = {}
    first_sources: dict[str, str] = {}
    rounded = []
    for source in sources:
        if name not in source.runs:
            continue
        stated = source.runs[["problem", name]].dropna().drop_duplicates("problem")
        for problem, value in stated.itertuples(index=False):
            first = values.setdefault(problem, value)
            first_sources.setdefault(problem, source.name)
            if value == first:
                continue
            if name == "best_known" or (name == "optimum" and math.isclose(value, first, rel_tol=_ROUNDING)):
                rounded.append(problem)
                continue
            raise InputError(
                f"{problem} has {name} {first} in {first_sources[problem]} and {value} in {source.name}; "
                "correct one of them, or give the problems different names"
            )
    if rounded:
        notes.append(f"The sources differ on the {name} of {listed(rounded, most=3)}; the first one's is used.")
    return values


def _joined_indicators(sources: list[Source]) -> str:
    by_problem: dict[str, Any] = {}
    for source in sources:
        for problem, indicators in json.loads(source.runs.attrs.get("yardsticks", "{}")).items():
            if by_problem.setdefault(problem, indicators) != indicators:
                raise InputError(f"{source.name} measures the hypervolume of {problem} in another way than the others")
    return json.dumps(by_problem)
