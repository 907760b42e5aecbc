"""A study whose results are errors: how far each run ends from the optimum."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from lcaopt import Optimizer, Problem
from lcaopt._cli import cli
from lcaopt.benchmark import run_study

if TYPE_CHECKING:
    import pandas as pd


def study_errors(
    name: str,
    problems_of: Callable[[int], list[Problem]],
    algorithms: Mapping[str, Optimizer | str],
    runs: int,
    max_evals: int,
    seed: int,
    jobs: int | None,
) -> "pd.DataFrame":
    """The results table, in which `problems_of(run)` says on which problems a run of that number is made.

    Its `error` is on the problem's own scale. That is infinite without a feasible point, and NaN if the run failed.
    `failure` then says why.
    """
    from lcaopt._studies.measures import costs, references, scales

    problems: dict[str, Problem] = {}
    numbers: dict[str, range] = {}
    for run in range(1, runs + 1):
        for problem in problems_of(run):
            first = numbers[problem.name].start if problem.name in numbers else run
            numbers[problem.name] = range(first, run + 1)
            problems[problem.name] = problem
    with cli.progress(f"Running {name}") as advance:
        table = run_study(
            problems,
            algorithms,
            runs=lambda problem: numbers[problem.name],
            max_evals=max_evals,
            seed=seed,
            jobs=jobs,
            progress=advance,
        )
    table = table.assign(failure=table["error"], error=(costs(table) - references(table)) / scales(table))
    table["error"] = table["error"].mask(table["status"] == "failed")
    return table


def failure_notes(table: "pd.DataFrame") -> list[str]:
    failed = table[table["status"] == "failed"]
    if failed.empty:
        return []
    first = failed.iloc[0]
    return [
        f"Runs that crashed their process or raised an error are left out: {len(failed)}.",
        f"The first is {first['algorithm']} on {first['problem']}: {first['failure']}.",
    ]
