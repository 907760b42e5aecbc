"""What has happened in a run since its last snapshot: lines of JSON after the archive, in the same file.

A list is an evaluation: its number from 0, a checksum of its point, its value, its violation, its row of g and its
error. An object is an event. A last line that is cut short does not count.
"""

import json
import zlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lcaopt._engine import handing_out
from lcaopt._engine.drivers.python_driver import tell_evaluations
from lcaopt._engine.evaluation import Evaluation
from lcaopt._engine.search import Search
from lcaopt._support.values import Floats

_END_OF_ARCHIVE = b"PK\x05\x06"  # JSON escapes these bytes, so the last of them in a file is the archive's
_END_LENGTH = 22


def split(content: bytes) -> tuple[bytes, bytes]:
    """The archive, and the whole lines after it."""
    end = content.rfind(_END_OF_ARCHIVE)
    if end < 0:
        return content, b""
    end += _END_LENGTH
    return content[:end], content[end : content.rfind(b"\n") + 1]


def line(entry: Any) -> bytes:
    return json.dumps(entry, separators=(",", ":")).encode() + b"\n"


def evaluation_line(number: int, checksum: int, evaluation: Evaluation) -> bytes:
    return line([number, checksum, *as_entries(evaluation)])


def as_entries(evaluation: Evaluation) -> list[Any]:
    g = None if evaluation.g is None else evaluation.g.tolist()
    return [np.asarray(evaluation.value).tolist(), float(evaluation.violation), g, evaluation.error]


def _from_entries(value: Any, violation: float, g: list[float] | None, error: str | None) -> Evaluation:
    return Evaluation(value, float(violation), None if g is None else np.array(g, dtype=float), error)


def checksum(x: Floats) -> int:
    return zlib.crc32(x.tobytes())


@dataclass
class Journal:
    evaluations: dict[int, tuple[int, Evaluation]] = field(default_factory=dict)
    """By the number of the evaluation, with the checksum of its point."""
    events: list[dict[str, Any]] = field(default_factory=list)
    """Each has the number of evaluations `at` which it came, and is a `resume`, a `time_up`, the start of
    an `asynchronous` run, or a `point` of such a run with its `result`.
    """
    objective: dict[str, Any] | None = None
    """The latest account of the objective."""
    length: int = 0
    """The bytes of the lines that could be read. A power cut can leave others after them."""

    @classmethod
    def read(cls, lines: bytes) -> "Journal":
        journal = cls()
        for text in lines.splitlines(keepends=True):
            try:
                journal._add(json.loads(text))
            except (ValueError, TypeError, KeyError):
                break
            journal.length += len(text)
        return journal

    def _add(self, entry: Any) -> None:
        if isinstance(entry, list):
            number, point, *result = entry
            self.evaluations[number] = point, _from_entries(*result)
        elif "objective" in entry:
            self.objective = entry["objective"]
        else:
            self.events.append(entry | {"at": int(entry["at"])})

    def find(self, number: int, x: Floats) -> Evaluation | None:
        point, evaluation = self.evaluations.get(number, (None, None))
        return evaluation if evaluation is not None and point == checksum(x) else None

    def replay(self, search: Search) -> bool:
        """Bring a search up to date. False if it asks for other points than the journal has."""
        events = list(self.events)
        while True:
            while events and events[0]["at"] <= search.ledger.nfev:
                if not _repeat(events.pop(0), search):
                    return False
            nfev = search.ledger.nfev
            if search.done or nfev not in self.evaluations:
                return True
            evaluations = []
            for number, x in enumerate(search.ask()[: events[0]["at"] - nfev if events else None], nfev):
                if (evaluation := self.find(number, x)) is None:
                    break
                evaluations.append(evaluation)
            if not evaluations:
                return False
            tell_evaluations(search, evaluations)


def _repeat(event: dict[str, Any], search: Search) -> bool:
    if "point" in event:
        point = search.space.valid_points("its journal", event["point"])[0]
        return handing_out.repeat(search, point, _from_entries(*event["result"]))
    if "resume" in event:
        handing_out.recall(search)
        search.resume(*event["resume"])
    elif "asynchronous" in event:
        handing_out.prepare(search, int(event["asynchronous"]))
    else:
        search.stages.end_early("time")
    return True
