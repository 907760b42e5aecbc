"""Redraw a benchmark's report from its store, or compare results from several stores, CSV files and workbooks."""

from pathlib import Path
from typing import Annotated, Literal

from experiments._findings import Group, Level, Precision, present, read_groups
from lcaopt import InputError
from lcaopt._cli import cli
from lcaopt._support.constants import LEVEL, PRECISION, REPORT_TABLES, UNLIMITED


def report(
    source: Annotated[
        Path, cli.option("A benchmark's folder or store, or a CSV file or workbook of runs or of means.")
    ] = Path("results/benchmark"),
    *others: Annotated[Path, cli.option("More of these, to compare in the same report.")],
    sense: Annotated[Literal["min", "max"], cli.option("For the problems whose sense no source states.")] = "min",
    encoding: cli.Encoding = None,
    sheet: Annotated[list[str] | None, cli.option("A workbook's sheet, by name or number. May be repeated.")] = None,
    runs: Annotated[int | None, cli.count("The runs behind each mean, in a table of means.", at_most=UNLIMITED)] = None,
    level: Level = LEVEL,
    precision: Precision = PRECISION,
    seed: Annotated[int, cli.option("Changes nothing: a report draws no random numbers.", show=False)] = 1,
    out: cli.Out = Path("results/report"),
    group: Group = None,
) -> int:
    """Redraw a benchmark's report from its store, or compare results from several stores, CSV files and workbooks."""
    from lcaopt.benchmark import load_runs

    groups = read_groups(group)
    results = load_runs(source, *others, sense=sense, encoding=encoding, sheet=sheet, runs=runs)

    tables = [table for pattern in REPORT_TABLES for table in out.glob(f"{pattern}.csv")]
    tables += [out / f"{name}.csv" for name in REPORT_TABLES if "*" not in name]  # a file system may ignore case
    for given in (source, *others):
        if any(table.exists() and table.samefile(given) for table in tables):
            raise InputError(f"the report would overwrite {given}; choose another --out")
    cli.prepare_out(out)
    return present(results, out, level, precision, groups=groups)


main = cli.main_of(report)

if __name__ == "__main__":
    raise SystemExit(main())
