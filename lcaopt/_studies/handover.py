"""What passes between the commands and `lcaopt.benchmark`, beyond what its documented arguments and results say."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import pandas as pd


class Unlogged(NamedTuple):
    """As `logs=` of `run_study`: write no logs, and take out of this folder those that are not the study's."""

    folder: Path


class Workload(NamedTuple):
    """The size of a study, and how much of it the store already has."""

    runs: int
    evaluations: int
    stored_runs: int
    stored_evaluations: int


class Announced(NamedTuple):
    """As `progress=` of `run_study`: call `announce` once before the first run, and `advance` as usual."""

    announce: Callable[[Workload], None]
    advance: Callable[[float, float], None]


class Shown(NamedTuple):
    """A table with the name of its files, a title for the terminal and a caption for the report."""

    name: str
    frame: "pd.DataFrame"
    formats: dict[str, str]
    title: str
    caption: str


class ReportFiles(list[Path]):
    """The files of a benchmark's report, with the start of its page, which a command also prints."""

    def __init__(self, files: list[Path], scope: str, headlines: list[Shown], verdict: list[str]) -> None:
        super().__init__(files)
        self.scope = scope
        self.headlines = headlines
        self.verdict = verdict
