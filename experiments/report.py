"""Redraw a benchmark's report from its store, or compare results from elsewhere in a CSV file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

from experiments._findings import Level, Precision, present
from lcaopt import InputError
from lcaopt._support import cli
from lcaopt._support.constants import LEVEL, PRECISION, REPORT_TABLES


def report(
    source: Annotated[
        Path, cli.option("A benchmark's folder or store, or a CSV file with problem, algorithm, run and best.")
    ] = Path("results/benchmark"),
    *,
    sense: Annotated[Literal["min", "max"], cli.option("For the rows of a CSV file that state no sense.")] = "min",
    level: Level = LEVEL,
    precision: Precision = PRECISION,
    seed: Annotated[int, cli.option("Changes nothing: a report draws no random numbers.", show=False)] = 1,
    out: cli.Out = Path("results/report"),
) -> int:
    """Redraw a benchmark's report from its store, or compare results from elsewhere in a CSV file."""
    from lcaopt.benchmark import load_runs

    runs = load_runs(source, sense=sense)

    tables = [table for pattern in REPORT_TABLES for table in out.glob(f"{pattern}.csv")]
    tables += [out / f"{name}.csv" for name in REPORT_TABLES if "*" not in name]  # a file system may ignore case
    if any(table.exists() and table.samefile(source) for table in tables):
        raise InputError(f"the report would overwrite {source}; choose another --out")
    cli.prepare_out(out)
    return present(runs, out, level, precision)


def main(argv: Sequence[str] | None = None) -> int:
    return cli.run(report, argv, name="python -m experiments.report")


if __name__ == "__main__":
    raise SystemExit(main())
