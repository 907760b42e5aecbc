"""Time our optimizers and those of pygmo, pymoo, SciPy, cma and modcma side by side."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from experiments._selection import chosen_names
from experiments._speed.comparisons import Comparison, comparison_rows, comparisons
from experiments._speed.overheads import overheads
from experiments._speed.time_split import time_split
from lcaopt._cli import cli
from lcaopt._support.checks import whole

if TYPE_CHECKING:
    import pandas as pd

_RATIOS = dict.fromkeys(("ratio", "low", "high"), ",.2f")
_COMPARISON_FORMATS = {"ns": ",.0f", "peer ns": ",.0f", "value": ".3g", "peer value": ".3g", "target": ".3g", **_RATIOS}
_COST_FORMATS = dict.fromkeys(("value", "low", "high"), ".3g")
_SPLIT_FORMATS = dict.fromkeys(("objective", "engine", "lca", "dynamic_pso"), ".0f")
_SPREAD = "Low and high are the lowest and the highest figure from a single turn."
_COMPARISONS = (
    f"Nanoseconds per evaluation and the value reached. The ratio is the fastest peer's time over ours. {_SPREAD}"
)
_COSTS = f"Fixed costs and scaling. {_SPREAD}"
_SPLIT = "Nanoseconds per evaluation in the objective, in the engine and in each of two optimizers."


def speed(
    *,
    max_evals: Annotated[int, cli.count("Evaluations in a run.", at_least=100, at_most=10**9)] = 100_000,
    repeats: Annotated[int, cli.count("Timings of each run; the best counts.")] = 7,
    only: Annotated[
        str | None, cli.option("What to time, separated by commas: optimizers, 'overheads' or 'split'.")
    ] = None,
    dims: Annotated[str, cli.option("Numbers of variables for the comparisons against compiled peers.")] = "10,30,100",
    seed: cli.Seed = 1,
    out: cli.Out = Path("results/speed"),
) -> None:
    """Time our optimizers and those of pygmo, pymoo, SciPy, cma and modcma side by side.

    All run in this process, on one thread, taking turns. Keep the machine otherwise idle.
    """
    dimensions = [whole("--dims", n, at_least=2, at_most=10_000) for n in cli.whole_numbers("--dims", dims) or ()]
    cli.prepare_out(out)
    import pandas as pd
    from threadpoolctl import threadpool_limits

    from lcaopt.benchmark import Report

    every_comparison = list(comparisons(max_evals, seed % 2**31, dimensions))
    known = [*dict.fromkeys(name for comparison in every_comparison for name in comparison.ours), "overheads", "split"]
    chosen = known if only is None else chosen_names("--only", only, known)
    schedule = list(_comparisons_of(chosen, every_comparison))
    rows = []
    missing = set()
    with threadpool_limits(1), cli.progress("Timing") as advance:
        measures = list(overheads(max_evals, seed, repeats)) if "overheads" in chosen else []
        split = pd.DataFrame(time_split(max_evals, seed, dimensions, repeats) if "split" in chosen else [])
        for number, comparison in enumerate(schedule, 1):
            advance(number, len(schedule) + 1)
            timed = comparison_rows(comparison, repeats)
            rows += timed
            if not timed:
                missing.add(comparison.package)
    table = pd.DataFrame(rows) if rows else pd.DataFrame(columns=["ratio", "target"])
    costs = pd.DataFrame(
        [(name, value, at_most, at_least, low, high) for name, (value, low, high), at_most, at_least in measures],
        columns=["measure", "value", "at_most", "at_least", "low", "high"],
    )
    verdict = _verdict(table, costs)
    verdict += [f"{package} is not installed, so its rows are skipped." for package in sorted(missing)]

    report = Report("Speed", out, settings={"max_evals": max_evals, "repeats": repeats, "seed": seed})
    report.verdict(verdict)
    for name, rows, caption, formats in (
        ("summary", table, _COMPARISONS, _COMPARISON_FORMATS),
        ("overheads", costs, _COSTS, _COST_FORMATS),
    ):
        if len(rows):
            report.table(name, rows, caption, formats=formats)
            cli.show_table(rows, formats, caption)
        else:  # so that no earlier table of that name is taken for this run's
            report.data(name, rows)
    if len(split):
        report.table("split", split, _SPLIT, formats=_SPLIT_FORMATS)
        cli.show_table(split, _SPLIT_FORMATS, _SPLIT)
    cli.say(*verdict)
    cli.show_files(report.write())


def _comparisons_of(chosen: Sequence[str], every_comparison: Sequence[Comparison]) -> Iterator[Comparison]:
    for comparison in every_comparison:
        ours = {name: run for name, run in comparison.ours.items() if name in chosen}
        if ours:
            yield comparison._replace(ours=ours)


def _verdict(table: "pd.DataFrame", costs: "pd.DataFrame") -> list[str]:
    """A target is missed only if no turn met it. Otherwise the machine may have been busy."""
    lines = []
    for row in table[table.ratio < table.target].itertuples():
        word = "Missed" if row.high < row.target else "Unclear"
        figures = f"{row.ratio:.2f} times ({row.low:.2f} to {row.high:.2f}), for a target of {row.target:.3g}"
        lines.append(f"{word}: {row.ours} against {row.peer} ({row.case}), {figures}.")
    for row in costs[(costs.value > costs.at_most) | (costs.value < costs.at_least)].itertuples():
        word = "Missed" if row.low > row.at_most or row.high < row.at_least else "Unclear"
        lines.append(f"{word}: {row.measure}, {row.value:.3g} ({row.low:.3g} to {row.high:.3g}).")
    targets = table.target.count() + len(costs.dropna(subset=["at_most", "at_least"], how="all"))
    return [f"{targets - len(lines)} of {targets} targets are met.", *lines] if targets else []


main = cli.main_of(speed)

if __name__ == "__main__":
    raise SystemExit(main())
