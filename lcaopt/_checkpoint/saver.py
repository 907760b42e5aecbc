"""`checkpoint=`: keeping a file up to date while a run goes on, and going on from it.

Each evaluation is appended to the file's journal as it ends. Now and then a snapshot replaces the file. An optimizer
that cannot be saved has only a journal, and is led through it from the start.
"""

import os
from contextlib import suppress
from io import FileIO
from pathlib import Path
from typing import Any

from lcaopt._checkpoint import file_format, identity
from lcaopt._checkpoint.encoding import UnsavableError
from lcaopt._checkpoint.identity import ProblemIdentity
from lcaopt._checkpoint.journal import Journal, as_entries, checksum, evaluation_line, line
from lcaopt._checkpoint.origin import ConstraintOrigin
from lcaopt._engine import handing_out
from lcaopt._engine.evaluation import Deliver, Evaluate, Evaluation
from lcaopt._engine.search import Search
from lcaopt._model.objective import Objective
from lcaopt._model.problem import Problem
from lcaopt._model.tolerance import with_tolerances
from lcaopt._support import clock
from lcaopt._support.checks import InputError, warn
from lcaopt._support.constants import UNLIMITED
from lcaopt._support.files import retry_if_in_use, write_atomically
from lcaopt._support.values import Floats

_SHORTEST_PERIOD = 0.5  # seconds between snapshots
_LONGEST_GAP = 0.8  # seconds of work that a run without a journal may lose
_WORK_PER_SAVE = 5  # a period is at least so many times as long as a snapshot takes
_MANY_EVALUATIONS = 5_000  # in a period; a journal would then take a noticeable share of the time
_SYNC_PERIOD = 1.0  # seconds after which the journal is forced onto the disk
_KEPT_DIGESTS = 8


class Saver:
    def __init__(self, wanted: Search, objective: Objective, given: Problem | ProblemIdentity) -> None:
        """`search` is then the one in the file, if there is one, and else `wanted`. Nothing is written yet.

        The file's seed, budget and equality tolerance stand in for those that the call leaves out.
        """
        options = wanted.options
        if not isinstance(options.checkpoint, str | os.PathLike) or not os.fspath(options.checkpoint):
            raise InputError(f"checkpoint must be the name of a file, such as 'run.npz', got {options.checkpoint!r}")
        self.name = options.checkpoint
        self.path = Path(self.name).resolve()  # the objective may change the working folder
        self.search = self.wanted = wanted
        self.budget = wanted.stages.budgets[-1]
        self.tolerance = options.equality_tolerance
        self.journal = Journal()
        self.is_quick = False
        """Whether evaluations are so quick that the compiled driver should take over, which keeps no journal."""
        self._has_snapshots = True
        self._sound_bytes = 0
        self._file: FileIO | None = None
        if self.path.exists() and (self.path.is_dir() or self.path.stat().st_size):
            self._load(objective)
        self._identify(objective, given)
        self._period = _SHORTEST_PERIOD
        self._saved_at = self._synced_at = clock.now()
        self._saved_nfev = self.search.ledger.nfev

    def _load(self, objective: Objective) -> None:
        wanted = self.wanted
        variables = [variable for variable, _ in wanted.space.parts]
        operators = wanted.structure.operators
        force = wanted.options.force_resume
        stored = file_format.load(
            self.name, wanted.proposer.optimizer, variables, operators, identity.OTHER_CALL, force
        )
        if wanted.options.max_evals is None and stored.search.stages.budgets[-1] < UNLIMITED:
            self.budget = stored.search.stages.budgets[-1]
        try:
            identity.require_same_run(stored.search, wanted)
            identity.require_room(stored.search, self.budget)
        except InputError as error:
            raise InputError(f"{self.name}: {error}; {identity.OTHER_CALL}") from error
        if self.tolerance is None and stored.origin.equality_tolerance is not None:
            self.tolerance = stored.origin.equality_tolerance
            if any(rule.has_equalities for rule in objective.constraints):
                warn(f"{self.name} was saved with equality_tolerance={self.tolerance:g}, and goes on with it")
        self.search = stored.search
        self.search.space = wanted.space
        self.journal = stored.journal
        self._has_snapshots = stored.has_snapshot
        self._sound_bytes = stored.sound_bytes

    def _identify(self, objective: Objective, given: Problem | ProblemIdentity) -> None:
        """Note what is optimised, and compare its limits with the file's. A default tolerance is no part of them."""
        space = self.search.space
        constraints = self.wanted.options.constraints
        problem = given if isinstance(given, Problem) else None
        identified = ProblemIdentity.of(given, constraints) if isinstance(given, Problem) else given
        rules = objective if self.tolerance is None else with_tolerances(objective, space, self.tolerance)
        self.origin = ConstraintOrigin.of(problem, constraints, objective, self.tolerance)
        self.identified = identified._replace(constraints=(identified.constraints, self.tolerance)).with_terms(
            space, rules.constraints
        )
        stored = self.journal.objective or {}
        if stored.get("terms", self.identified.terms) != self.identified.terms:
            self._refuse(
                "it was saved for another problem, with other constraints or other options to choose; "
                f"{identity.OTHER_PROBLEM}"
            )
        self._account: dict[str, Any] = {
            "digests": [],
            "cores": [],
            "failed": False,
            **stored,
            "terms": self.identified.terms,
        }

    def begin(self, evaluate: Evaluate) -> None:
        """Check the objective, and only then start to write."""
        search = self.search
        account = self._account
        if (search.ledger.nfev or self.journal.evaluations) and self.identified.digest() not in account["digests"]:
            if account["failed"] and self.identified.core() in account["cores"]:
                identity.warn_of_change("that is taken as the repair of its error; give another file if values differ")
            elif search.selection.is_needed:
                identity.warn_of_change("noise hides whether its values differ")
            else:
                self._check_values(evaluate)
        try:
            if search is self.wanted:
                self._create()
            else:
                self._reopen()
            self._note_objective(has_failed=False)
        except OSError as error:
            raise InputError(f"cannot write the checkpoint {self.name}: {error.strerror}") from error
        self._saved_at = clock.now()

    def _check_values(self, evaluate: Evaluate) -> None:
        try:
            noise = identity.require_same_values(self.search, self.journal, evaluate)
        except InputError as error:
            self._refuse(str(error))
            return
        doubt = "it was checked only where it was best; give another file if other values differ"
        identity.warn_of_change(f"{noise}, which is taken as noise; {doubt}" if noise else doubt)

    def _refuse(self, reason: str) -> None:
        if not self.wanted.options.force_resume:
            raise InputError(f"{self.name}: {reason}")
        warn(f"{self.name}: {reason.removesuffix(f'; {identity.OTHER_PROBLEM}')}; it goes on, and keeps its old values")

    def _create(self) -> None:
        try:
            content = file_format.snapshot(self.search, self.origin)
        except UnsavableError:
            self._has_snapshots = False
            content = file_format.header_only(self.search, self.origin)
        self._replace_file(content)

    def _reopen(self) -> None:
        self._open()
        retry_if_in_use(lambda: os.truncate(self.path, self._sound_bytes))
        wanted = self.wanted
        ends = (self.budget, wanted.ledger.target, wanted.options.patience)
        self._append(line({"at": self.search.ledger.nfev, "resume": ends}))
        handing_out.recall(self.search)
        self.search.resume(*ends)

    def journaled(self, evaluate: Evaluate) -> Evaluate:
        """It notes each evaluation, and gives those that workers had finished ahead of others when the run ended."""

        def evaluate_and_note(points: Floats, deliver: Deliver) -> None:
            first = self.search.ledger.nfev
            rows = []
            for row, x in enumerate(points):
                if (evaluation := self.journal.find(first + row, x)) is None:
                    rows.append(row)
                else:
                    deliver(row, evaluation)

            def note(index: int, evaluation: Evaluation) -> None:
                row = rows[index]
                point = checksum(points[row])
                self._append(evaluation_line(first + row, point, evaluation))
                deliver(row, evaluation)

            if rows:
                evaluate(points[rows], note)

        return evaluate_and_note

    def note_asynchronous(self, count: int) -> None:
        self._append(line({"at": self.search.ledger.nfev, "asynchronous": count}))

    def note_point(self, x: Floats, evaluation: Evaluation) -> None:
        """The points of an asynchronous run depend on timing, so the journal has them whole."""
        self._append(line({"at": self.search.ledger.nfev, "point": x.tolist(), "result": as_entries(evaluation)}))

    def note_time_up(self) -> None:
        self._append(line({"at": self.search.ledger.nfev, "time_up": True}))

    def _note_objective(self, has_failed: bool) -> None:
        for name, digest in (("digests", self.identified.digest()), ("cores", self.identified.core())):
            self._account[name] = list(dict.fromkeys([digest, *self._account[name]]))[:_KEPT_DIGESTS]
        self._account["failed"] = has_failed
        self._append(line({"objective": self._account}))

    def _append(self, content: bytes) -> None:
        assert self._file is not None
        if self._file.closed:
            self._open()
        while content:
            content = content[self._file.write(content) :]
        if clock.now() > self._synced_at + _SYNC_PERIOD:
            os.fsync(self._file.fileno())
            self._synced_at = clock.now()

    def save_if_due(self) -> None:
        is_busy = self.search.ledger.nfev - self._saved_nfev > _MANY_EVALUATIONS
        if clock.now() > self._saved_at + self._period or (is_busy and not self.is_quick and self._is_cheap):
            self.save()
            self.is_quick = self._is_cheap and (self.is_quick or is_busy)

    @property
    def _is_cheap(self) -> bool:
        return self._has_snapshots and self._period <= _LONGEST_GAP

    def save(self) -> None:
        nfev = self.search.ledger.nfev
        began = clock.now()
        if self._has_snapshots:
            try:
                self._write_snapshot()
            except UnsavableError:  # its State has taken in an object, so the journal goes on
                pass
            except PermissionError as error:
                warn(f"{self.name} could not be replaced ({error.strerror}); the run goes on, and tries again later")
        self._saved_nfev = nfev
        self._saved_at = clock.now()
        self._period = max(_SHORTEST_PERIOD, _WORK_PER_SAVE * (self._saved_at - began))

    def _write_snapshot(self) -> None:
        content = file_format.snapshot(self.search, self.origin)
        ahead = {
            number: entry for number, entry in self.journal.evaluations.items() if number >= self.search.ledger.nfev
        }
        lines = [evaluation_line(number, *entry) for number, entry in ahead.items()]
        self._replace_file(b"".join([content, line({"objective": self._account}), *lines]))
        self.journal.evaluations = ahead

    def _open(self) -> None:
        self._file = retry_if_in_use(lambda: FileIO(self.path, "a"))

    def _replace_file(self, content: bytes) -> None:
        if self._file is not None:
            self._file.close()
        try:
            write_atomically(self.path, content, has_one_writer=True)
        finally:
            if self.path.exists():
                self._open()

    def close(self, has_failed: bool) -> None:
        """The objective is noted as it is now too, since a run may have changed what it reads, such as a counter."""
        if self._file is None or self._file.closed:
            return
        with self._file, suppress(OSError):  # it must not hide the run's own result or error
            self._note_objective(has_failed)
            os.fsync(self._file.fileno())
