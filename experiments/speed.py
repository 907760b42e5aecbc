"""Time our optimizers and those of pygmo, pymoo, SciPy and cma side by side."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from experiments._overheads import Measure, overheads
from experiments._races import race_rows, races
from lcaopt._support import cli
from lcaopt._support.checks import choice
from lcaopt._support.parameters import split_specs

_FORMATS = {"ns": ",.0f", "peer ns": ",.0f", "value": ".3g", "peer value": ".3g", "ratio": ",.2f", "target": ".3g"}


def speed(
    *,
    max_evals: Annotated[int, cli.count("Evaluations in a run.", at_least=100, at_most=10**9)] = 100_000,
    repeats: Annotated[int, cli.count("Timings of each contestant; the best counts.")] = 7,
    only: Annotated[str | None, cli.option("Optimizers to time, or 'overheads', separated by commas.")] = None,
    seed: cli.Seed = 1,
    out: cli.Out = Path("results/speed"),
) -> None:
    """Time our optimizers and those of pygmo, pymoo, SciPy and cma side by side.

    All run in this process, on one thread, taking turns. Keep the machine otherwise idle.
    """
    cli.prepare_out(out)
    import pandas as pd
    from threadpoolctl import threadpool_limits

    from lcaopt.benchmark import Report

    rows = []
    missing = set()
    schedule = list(races(max_evals, seed % 2**31))
    known = [*dict.fromkeys(name for race in schedule for name in race.ours), "overheads"]
    chosen = known if only is None else [choice("--only", name.lower(), known) for name in split_specs(only)]
    schedule = [
        race._replace(ours={name: race.ours[name] for name in chosen if name in race.ours}) for race in schedule
    ]
    schedule = [race for race in schedule if race.ours]
    with threadpool_limits(1), cli.progress("Timing") as advance:
        measures = overheads(max_evals, seed, repeats) if "overheads" in chosen else []
        costs = pd.DataFrame(measures, columns=Measure._fields)
        for number, race in enumerate(schedule, 1):
            advance(number, len(schedule) + 1)
            timed = race_rows(race, repeats)
            rows += timed
            if not timed:
                missing.add(race.package)
    table = pd.DataFrame(rows) if rows else pd.DataFrame(columns=["ratio", "target"])

    lost = table[table.ratio < table.target]
    exceeded = costs[(costs.value > costs.at_most) | (costs.value < costs.at_least)]
    targets = len(table) + len(costs)
    met = targets - len(lost) - len(exceeded)
    verdict = [f"{met} of {targets} targets are met."]
    verdict += [
        f"Missed: {row.ours} against {row.peer} ({row.case}), {row.ratio:.1f} times." for row in lost.itertuples()
    ]
    verdict += [f"Missed: {row.measure}, {row.value:.3g}." for row in exceeded.itertuples()]
    verdict += [f"{package} is not installed, so its rows are skipped." for package in sorted(missing)]

    report = Report("Speed", out, settings={"max_evals": max_evals, "repeats": repeats, "seed": seed})
    report.verdict(verdict)
    caption = "Nanoseconds an evaluation and the value reached, against the fastest peer. The ratio is theirs to ours."
    report.table("summary", table, caption, formats=_FORMATS)
    report.table("overheads", costs, "Fixed costs and scaling.", formats={"value": ".3g"})
    if len(table):
        cli.show_table(table, _FORMATS, caption)
    if len(costs):
        cli.show_table(costs, {"value": ".3g"})
    cli.say(*verdict)
    cli.show_files(report.write())


def main(argv: Sequence[str] | None = None) -> int:
    return cli.run(speed, argv, name="python -m experiments.speed")


if __name__ == "__main__":
    raise SystemExit(main())
