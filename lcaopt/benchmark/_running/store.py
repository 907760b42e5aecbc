"""The SQLite file that holds finished runs, so that none is done twice."""

import hashlib
import json
import math
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from lcaopt import InputError
from lcaopt._hashing.fingerprint import fingerprints
from lcaopt._hashing.staleness import stale_functions
from lcaopt.benchmark._running.indicators import Indicators
from lcaopt.benchmark._running.plan import Cell, Entry
from lcaopt.benchmark._running.work import Outcome

VERSION = 1
APPLICATION_ID = int.from_bytes(b"LCAo", "big")
SCHEMA = (
    """CREATE TABLE runs (
        cell TEXT NOT NULL, run INTEGER NOT NULL, status TEXT NOT NULL, best REAL, violation REAL,
        evaluations INTEGER NOT NULL, seconds REAL NOT NULL, error TEXT NOT NULL, x BLOB NOT NULL, curve BLOB NOT NULL,
        PRIMARY KEY (cell, run))""",
    "CREATE TABLE study (id INTEGER PRIMARY KEY CHECK (id = 1), plan TEXT NOT NULL)",
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {VERSION}",
)
# These tables are made when they are first needed. A store without them, and a reader that ignores them, lose no run.
LOGS = """CREATE TABLE IF NOT EXISTS logs (
    cell TEXT NOT NULL, run INTEGER NOT NULL, log TEXT NOT NULL, PRIMARY KEY (cell, run))"""
OWN_LOGS = """CREATE TABLE IF NOT EXISTS own_logs (
    folder TEXT NOT NULL, labels TEXT NOT NULL, run INTEGER NOT NULL, cell TEXT NOT NULL,
    PRIMARY KEY (folder, labels, run))"""
FRONTS = """CREATE TABLE IF NOT EXISTS fronts (
    cell TEXT NOT NULL, run INTEGER NOT NULL, objectives INTEGER NOT NULL, points BLOB NOT NULL,
    PRIMARY KEY (cell, run))"""
PROCESSOR_TIMES = """CREATE TABLE IF NOT EXISTS processor_times (
    cell TEXT NOT NULL, run INTEGER NOT NULL, seconds REAL NOT NULL, PRIMARY KEY (cell, run))"""
FLOATS = np.dtype("<f8")


class Store:
    """Runs, filed under a digest of all that decides them, and the plan of the study that was begun last."""

    def __init__(self, path: str | Path, *, create: bool = True) -> None:
        self.path = Path(path)
        self._keys: dict[Entry, str] = {}
        self._stale: set[int] = set()  # problems and optimizers whose machine code is out of date
        with self._explained():
            if create:
                self.path.parent.mkdir(parents=True, exist_ok=True)
            self._db = sqlite3.connect(self.path, timeout=120, isolation_level=None)
        try:
            with self._transaction(write=create):
                self._check_format(create)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._db.close()

    def begin(self, entries: list[Entry], settings: dict[str, str]) -> dict[Entry, dict[int, Outcome]]:
        """Record a study's plan, and return the runs that it need not do. Failed runs get another chance."""
        items = {id(item): item for entry in entries for item in (entry.problem, entry.optimizer)}
        digests = dict(zip(items, fingerprints(list(items.values())), strict=True))
        self._keys = {entry: _key(entry, digests) for entry in entries}
        self._stale = {number for number, item in items.items() if stale_functions(item)}
        cells = [{"key": self._keys[entry], **vars(entry.cell)} for entry in entries]
        # The facts that follow are kept beside the cells, where an earlier version of lcaopt ignores them.
        in_percent = sorted({entry.cell.problem for entry in entries if entry.cell.report_percent})
        indicators = {entry.cell.problem: entry.cell.indicators._asdict() for entry in entries if entry.cell.indicators}
        time_limits = {entry.cell.problem: entry.cell.max_time for entry in entries if entry.cell.max_time}
        for cell in cells:
            del cell["report_percent"], cell["indicators"], cell["max_time"], cell["has_pilot"]
        runs = max((entry.runs for entry in entries), key=len)
        other_runs = {entry.cell.problem: _ends(entry.runs) for entry in entries if entry.runs != runs}
        plan = {
            "cells": cells,
            "runs": _ends(runs),
            "other_runs": other_runs,
            "in_percent": in_percent,
            "yardsticks": indicators,
            "time_limits": time_limits,
            "settings": settings,
        }
        with self._transaction(write=True):
            self._db.execute("INSERT OR REPLACE INTO study VALUES (1, ?)", (json.dumps(plan),))
        found = {}
        for entry in entries:
            stored = self._outcomes(self._keys[entry], entry.runs)
            found[entry] = {run: outcome for run, outcome in stored.items() if outcome.status != "failed"}
        return found

    def add(self, entry: Entry, outcomes: dict[int, Outcome]) -> None:
        if self._stale & {id(entry.problem), id(entry.optimizer)}:
            return
        rows = [(self._keys[entry], run, *_as_row(outcome)) for run, outcome in outcomes.items()]
        logs = [(self._keys[entry], run, outcome.log) for run, outcome in outcomes.items() if outcome.log is not None]
        with self._transaction(write=True):
            # Another command may have finished the same run meanwhile. Only a failure gives way, or a run without
            # a log to one that has it.
            for key, run, log in logs:
                self._db.execute(LOGS)
                if self._db.execute("INSERT OR IGNORE INTO logs VALUES (?, ?, ?)", (key, run, log)).rowcount:
                    self._db.execute("DELETE FROM runs WHERE cell = ? AND run = ?", (key, run))
            self._db.executemany(
                "DELETE FROM runs WHERE cell = ? AND run = ? AND status = 'failed'", [row[:2] for row in rows]
            )
            self._db.executemany("INSERT OR IGNORE INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", rows)
            for run, outcome in outcomes.items():
                if outcome.front is not None:
                    front = (self._keys[entry], run, outcome.front.shape[1], outcome.front.astype(FLOATS).tobytes())
                    self._db.execute(FRONTS)
                    self._db.execute("INSERT OR IGNORE INTO fronts VALUES (?, ?, ?, ?)", front)
            self._add_processor_times(self._keys[entry], outcomes)

    def _add_processor_times(self, key: str, outcomes: dict[int, Outcome]) -> None:
        """A time is kept only if its run is the one in the store, which the run's own seconds show."""
        times = [(each.cpu_seconds, key, run, each.seconds) for run, each in outcomes.items() if each.cpu_seconds >= 0]
        self._db.execute(PROCESSOR_TIMES)
        self._db.executemany(
            "INSERT OR REPLACE INTO processor_times "
            "SELECT cell, run, ? FROM runs WHERE cell = ? AND run = ? AND seconds = ?",
            times,
        )

    def logs(self, entry: Entry) -> dict[int, str]:
        return dict(self._if_present("logs", "SELECT run, log FROM logs WHERE cell = ?", self._keys[entry]))

    def all_logs(self) -> Iterator[str]:
        return (log for (log,) in self._if_present("logs", "SELECT log FROM logs"))

    def add_own_logs(self, folder: Path, entry: Entry, runs: list[int]) -> None:
        """Note that a problem has logged these runs itself, over any of another setting with the same labels."""
        rows = [(folder.as_uri(), _labels(entry), run, self._keys[entry]) for run in runs]
        with self._transaction(write=True):
            self._db.execute(OWN_LOGS)
            self._db.executemany("INSERT OR REPLACE INTO own_logs VALUES (?, ?, ?, ?)", rows)

    def own_logs(self, folder: Path, entry: Entry) -> set[int]:
        query = "SELECT run FROM own_logs WHERE folder = ? AND labels = ? AND cell = ?"
        rows = self._if_present("own_logs", query, folder.as_uri(), _labels(entry), self._keys[entry])
        return {run for (run,) in rows}

    def forget_own_logs(self, folder: Path) -> None:
        with self._transaction(write=True):
            if self._has_table("own_logs"):
                self._db.execute("DELETE FROM own_logs WHERE folder = ?", (folder.as_uri(),))

    def last_study(self) -> tuple[list[tuple[Cell, range, dict[int, Outcome]]], dict[str, str]]:
        """The study that was begun last: each cell with its run numbers and finished runs, and the settings."""
        with self._explained():
            row = self._db.execute("SELECT plan FROM study").fetchone()
        if row is None:
            raise InputError(f"{self.path} holds no study yet; run the benchmark first")
        plan = json.loads(row[0])
        in_percent = set(plan.get("in_percent", ()))
        indicators = {problem: Indicators(**fields) for problem, fields in plan.get("yardsticks", {}).items()}
        cells = []
        for facts in plan["cells"]:
            key = facts.pop("key")
            runs = range(*plan.get("other_runs", {}).get(facts["problem"], plan["runs"]))
            cell = Cell(
                **facts,
                report_percent=facts["problem"] in in_percent,
                indicators=indicators.get(facts["problem"]),
                max_time=plan.get("time_limits", {}).get(facts["problem"]),
            )
            cells.append((cell, runs, self._outcomes(key, runs)))
        return cells, plan["settings"]

    def _outcomes(self, key: str, runs: range) -> dict[int, Outcome]:
        query = "SELECT run, status, best, violation, evaluations, seconds, error, x, curve FROM runs WHERE cell = ?"
        with self._explained():
            outcomes = {run: _from_row(row) for run, *row in self._db.execute(query, (key,)) if run in runs}
        query = "SELECT run, objectives, points FROM fronts WHERE cell = ?"
        for run, objectives, points in self._if_present("fronts", query, key):
            if run in outcomes:
                outcomes[run] = outcomes[run]._replace(
                    front=np.frombuffer(points, FLOATS).reshape(-1, objectives).copy()
                )
        query = "SELECT run, seconds FROM processor_times WHERE cell = ?"
        for run, seconds in self._if_present("processor_times", query, key):
            if run in outcomes:
                outcomes[run] = outcomes[run]._replace(cpu_seconds=seconds)
        return outcomes

    def _if_present(self, table: str, query: str, *values: str) -> Iterator[Any]:
        """The rows of a query on a table that the store need not have."""
        with self._explained():
            if self._has_table(table):
                yield from self._db.execute(query, values)

    def _has_table(self, name: str) -> bool:
        return self._db.execute("SELECT 1 FROM sqlite_master WHERE name = ?", (name,)).fetchone() is not None

    def _check_format(self, create: bool) -> None:
        if create and not self._db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
            for statement in SCHEMA:
                self._db.execute(statement)
        if self._db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
            raise InputError(f"{self.path} is not a store of lcaopt runs; move it away or choose another folder")
        version = self._db.execute("PRAGMA user_version").fetchone()[0]
        if version > VERSION:
            raise InputError(f"{self.path} has format version {version}, and this lcaopt reads {VERSION}; upgrade it")

    @contextmanager
    def _transaction(self, *, write: bool) -> Iterator[None]:
        with self._explained(), self._db:
            self._db.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            yield

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            raise InputError(f"cannot use the store {self.path}: {error}") from error


def _key(entry: Entry, digests: dict[int, str]) -> str:
    """A digest of everything that decides a run, so that a stored one is reused only when nothing has changed."""
    cell = entry.cell
    facts: list[Any] = [
        cell.problem,
        cell.budget,
        cell.study_seed,
        digests[id(entry.problem)],
        digests[id(entry.optimizer)],
    ]
    if cell.indicators:
        facts += [cell.indicators.senses, cell.indicators.reference]
    if cell.max_time is not None:
        facts.append({"max_time": cell.max_time})
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:32]


def _ends(runs: range) -> list[int]:
    return [runs.start, runs.stop, runs.step]


def _labels(entry: Entry) -> str:
    return json.dumps([entry.cell.problem, entry.cell.algorithm])


def _as_row(outcome: Outcome) -> tuple[Any, ...]:
    """The columns of the table `runs` that follow `cell` and `run`."""
    x = outcome.x.astype(FLOATS).tobytes()
    curve = outcome.curve.astype(FLOATS).tobytes()
    return *outcome[: Outcome._fields.index("x")], x, curve


def _from_row(row: list[Any]) -> Outcome:
    status, best, violation, evaluations, seconds, error, x, curve = row
    return Outcome(
        status=status,
        best=math.nan if best is None else best,  # SQLite has no NaN
        violation=math.nan if violation is None else violation,
        evaluations=evaluations,
        seconds=seconds,
        error=error,
        x=np.frombuffer(x, FLOATS).copy(),
        curve=np.frombuffer(curve, FLOATS).copy(),
    )
