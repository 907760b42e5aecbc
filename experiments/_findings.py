"""What the benchmark and report commands share: the options of the statistics, and showing the findings."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from lcaopt._cli import cli
from lcaopt._support.checks import number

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


def present(runs: "pd.DataFrame", out: Path, level: float, precision: float, also: tuple[Path, ...] = ()) -> int:
    """Print the findings and write the report. The exit status is 1 if every run failed."""
    from lcaopt.benchmark import write_report

    files = write_report(runs, out, level=level, precision=precision, show=True)
    cli.show_files([*files, *also])
    return 1 if (runs["status"] == "failed").all() else 0
