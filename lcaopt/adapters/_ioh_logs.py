"""Logs in IOHprofiler's format: a JSON index, and beside it a data file with one block of lines for each run."""

import hashlib
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from lcaopt._support.files import write_atomically

AUTHOR = "lcaopt"  # every index that we write has this at the start of the algorithm's info
_FOLDER = re.compile(r"bbob_f\d+_\d+d(?P<single>_i\d+_run-?\d+)?")
_DATA_FILE = re.compile(r"data_f\d+_\w+/IOHprofiler_f\d+_DIM\d+\.dat")


@dataclass(frozen=True)
class Log:
    """The runs of one algorithm on one function in one dimension."""

    index: dict[str, Any]
    data: str

    @classmethod
    def read(cls, index_path: Path) -> Self:
        index = json.loads(index_path.read_text(encoding="utf-8"))
        (scenario,) = index["scenarios"]
        if not _DATA_FILE.fullmatch(scenario["path"]):
            raise ValueError(f"{index_path} names an unexpected data file")
        return cls(index, (index_path.parent / scenario["path"]).read_text(encoding="utf-8"))

    @classmethod
    def from_text(cls, text: str) -> Self:
        return cls(*json.loads(text))

    def to_text(self) -> str:
        return json.dumps([self.index, self.data])

    @property
    def scenario(self) -> dict[str, Any]:
        return self.index["scenarios"][0]

    @property
    def family(self) -> str:
        return f"bbob_f{self.index['function_id']}_{self.scenario['dimension']}d"

    @property
    def blocks(self) -> list[str]:
        """The lines of each run."""
        return [block for block in re.split(r"(?m)^(?=evaluations )", self.data) if block]

    def named(self, algorithm: str, info: str = AUTHOR) -> "Log":
        """The name goes in here, and not through ioh, which does not escape it in JSON."""
        return Log(self.index | {"algorithm": {"name": algorithm, "info": info}}, self.data)

    def files(self, folder: Path) -> tuple[Path, Path]:
        """The index and the data file."""
        name = f"IOHprofiler_f{self.index['function_id']}_{self.index['function_name']}.json"
        return folder / name, folder / self.scenario["path"]

    def write(self, folder: Path) -> None:
        index_path, data_path = self.files(folder)
        data_path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(data_path, self.data.encode())
        write_atomically(index_path, json.dumps(self.index).encode())


def merged(runs: Sequence[tuple[Log, int, int]]) -> Log:
    """One log from those of single runs, each with its number and seed.

    iohinspector numbers runs by their place in an index, and IOHanalyzer can take a second index with the same
    instances for a copy and drop it. So the runs of an algorithm on a function belong in one index.
    """
    first = runs[0][0]
    entries = [log.scenario["runs"][0] | {"run": run, "seed": seed} for log, run, seed in runs]
    index = first.index | {"run_attributes": ["run", "seed"], "scenarios": [first.scenario | {"runs": entries}]}
    return Log(index, "".join(log.data for log, _, _ in runs))


def folder_name(algorithm: str) -> str:
    """Legal on every system, and different for names that differ only in case or punctuation."""
    digest = hashlib.sha256(algorithm.encode("utf-8", "replace")).hexdigest()[:8]
    legal = re.sub(r"[^A-Za-z0-9_]+", "-", algorithm)[:40].strip("-")
    return f"{legal}_{digest}"


def is_single_run(folder: Path) -> bool:
    """Whether this is a folder that `BBOB.logged` makes, and not one that a study does."""
    match = _FOLDER.fullmatch(folder.name)
    return bool(match and match["single"])


def our_logs(root: Path) -> Iterator[tuple[Path, Log]]:
    """Each log that bears our name and lies where we would put it, with its folder."""
    for path in sorted(root.glob("*/bbob_f*/IOHprofiler_f*.json")):
        folder = path.parent
        try:
            log = Log.read(path)
            algorithm = log.index["algorithm"]
            signed = algorithm["info"].partition(",")[0] == AUTHOR
            in_place = folder.parent.name == folder_name(algorithm["name"]) and path == log.files(folder)[0]
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            continue
        if signed and in_place and _FOLDER.fullmatch(folder.name):
            yield folder, log
