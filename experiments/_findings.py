"""What the benchmark and report commands share: the options of the statistics, and showing the findings."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from lcaopt import InputError
from lcaopt._cli import cli
from lcaopt._support.checks import number
from lcaopt._support.parameters import split_specs

if TYPE_CHECKING:
    import pandas as pd

Level = Annotated[
    float,
    cli.option("The significance level of the tests.", validator=lambda _, x: number("--level", x, above=0, below=1)),
]
Precision = Annotated[
    float,
    cli.option(
        "Results whose gaps are this close are ties.", validator=lambda _, x: number("--precision", x, at_least=0)
    ),
]
Group = Annotated[
    list[str] | None,
    cli.option(
        "Also give results by groups of problems, such as 'small=ta001,ta01*'. Repeat it for each.", negative=()
    ),
]


def read_groups(texts: list[str] | None) -> dict[str, list[str]] | None:
    groups: dict[str, list[str]] = {}
    for text in texts or ():
        name, _, members = (part.strip() for part in text.partition("="))
        if not (name and members):
            raise InputError(f"--group must be a name and its problems, such as 'small=ta001,ta01*', got {text!r}")
        groups.setdefault(name, []).extend(split_specs(members))
    return groups or None


def present(
    runs: "pd.DataFrame",
    out: Path,
    level: float,
    precision: float,
    also: tuple[Path, ...] = (),
    groups: dict[str, list[str]] | None = None,
) -> int:
    """Print the findings and write the report. The exit status is 1 if every run failed."""
    from lcaopt.benchmark import write_report

    files = write_report(runs, out, level=level, precision=precision, show=True, groups=groups)
    cli.show_files([*files, *also])
    return 1 if (runs["status"] == "failed").all() else 0
