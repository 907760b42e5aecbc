"""The grid runner: every algorithm on every problem, several times."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import closing, nullcontext
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

from lcaopt import Problem, get_optimizer, get_problem
from lcaopt._studies.labels import Specs, label_algorithms, label_problems
from lcaopt._studies.limits import require_study, useful_jobs
from lcaopt._support.checks import flag, warn, whole
from lcaopt._support.constants import SUCCESS, UNLIMITED
from lcaopt._support.wording import listed
from lcaopt.benchmark._running.execute import execute
from lcaopt.benchmark._running.logs import LogFolder
from lcaopt.benchmark._running.pilots import plans_by_budget
from lcaopt.benchmark._running.plan import PROCESSOR_TIME, Budget, Entry, Runs, Seconds, plan, run_numbers
from lcaopt.benchmark._running.store import Store
from lcaopt.benchmark._running.work import Outcome, returns_log
from lcaopt.benchmark._running.workers import start_workers

if TYPE_CHECKING:
    import pandas as pd

_GAIN_FROM_TOLERANCE = 1e-2  # the share by which the band around an equality may improve on the optimum


class _Unstated(int):
    """A default budget, which gives way to a time limit as that of `minimize` does."""


_USUAL_BUDGET = _Unstated(10_000)


def run_study(
    problems: Specs,
    algorithms: Specs,
    *,
    runs: Runs = 10,
    max_evals: Budget = _USUAL_BUDGET,
    seed: int = 1,
    jobs: int | None = None,
    executor: Executor | None = None,
    store: str | Path | None = None,
    logs: str | Path | None = None,
    write_logs: bool = True,
    announce: Callable[[int, int], None] | None = None,
    progress: Callable[[float, float], None] | None = None,
    max_time: Seconds | None = None,
    cpu_time: bool = False,
) -> "pd.DataFrame":
    """Run every algorithm on every problem, several times.

    Args:
        problems: Problems or their names, in a list or in a mapping from labels.
        algorithms: Optimizers or their names, likewise.
        runs: How many runs of each, numbered from 1; a range of run numbers; or a function that gives either for a
            problem.
        max_evals: The budget of a run, or a function that gives it for a problem. With `max_time` there is none,
            unless you give one.
        seed: With the problem's label and the run's number, it decides a run's seed.
        jobs: How many runs at a time; by default one per core.
        executor: Any `concurrent.futures` executor, to use instead of local workers.
        store: An SQLite file that takes runs as they finish. Those already in it are not done again.
        logs: A folder for the logs of BBOB runs, for IOHanalyzer, and of problems with a method `logged`. It ends
            with the BBOB logs of this study alone, and a stored run without a log is done again.
        write_logs: False logs no run, and takes the logs out of `logs` unless they are exactly this study's.
        announce: It is called once before the first run, with the runs and the evaluations that are not in the store.
            A run with only a time limit counts as no evaluations.
        progress: It is called with the evaluations done and the number to do. With `max_time` it counts runs.
        max_time: The seconds that a run may take, or a function that gives them for a problem. Such a run depends on
            the machine, so its seed does not repeat it.
        cpu_time: Add the column `cpu_seconds`, from which the report makes a table. `max_time` implies it.

    Returns:
        The results table, with one row for each run. A run that raises is a row whose `status` is "failed".

    Example:
        >>> from lcaopt.benchmark import run_study
        >>> runs = run_study(["sphere_2d"], ["de", "random"], runs=2, max_evals=200, jobs=1)
        >>> runs[["algorithm", "run", "evaluations", "status"]]
          algorithm  run  evaluations status
        0        de    1          200     ok
        1        de    2          200     ok
        2    random    1          200     ok
        3    random    2          200     ok
    """
    optimizers = label_algorithms(algorithms, get_optimizer)
    labelled = label_problems(problems, get_problem)
    numbers = run_numbers(labelled, runs)
    jobs = None if jobs is None else whole("jobs", jobs, at_least=1)
    folder = None if logs is None else LogFolder(logs, record=flag("write_logs", write_logs))
    log_path = folder.path if folder and folder.record else None
    logged = sum(map(returns_log, labelled.values())) if log_path else 0
    mean_runs = math.ceil(Fraction(sum(map(len, numbers.values())), len(numbers)))
    require_study(labelled.values(), len(optimizers) * mean_runs, logged)
    if max_time is not None and max_evals is _USUAL_BUDGET:
        max_evals = UNLIMITED
    entries = plan(labelled, optimizers, numbers, max_evals, seed, max_time)
    if max_time is not None:
        entries = _with_pilots(entries)
    settings = {
        "seed": str(seed),
        "runs": ", ".join(map(str, sorted(set(map(len, numbers.values()))))) if callable(runs) else str(runs),
        **_budget_settings(entries, flag("cpu_time", cpu_time)),
        **{f"algorithm {label}": repr(optimizer)[:1000] for label, optimizer in optimizers.items()},
        **{f"problem {label}": repr(problem)[:1000] for label, problem in labelled.items()},
    }
    with closing(Store(store)) if store is not None else nullcontext() as kept:
        found: dict[Entry, dict[int, Outcome]] = {entry: {} for entry in entries}
        if kept:
            found = kept.begin(entries, settings)
        if folder:
            found = folder.begin(found, kept)
        pending = _pending(found)
        new_runs = sum(map(len, pending.values()))
        done = 0
        total = sum(_weight(entry) * len(todo) for entry, todo in pending.items())
        if announce:
            announce(new_runs, sum(_stated_budget(entry) * len(todo) for entry, todo in pending.items()))
        if progress and total:
            progress(done, total)
        if jobs:
            jobs = useful_jobs(jobs, new_runs, local=executor is None)
        with start_workers(pending, jobs, executor, log_path) as workers:
            for entry, outcomes in execute(pending, workers):
                if kept:
                    kept.add(entry, outcomes)
                if kept and folder:
                    folder.note(entry, outcomes, kept)
                found[entry].update(outcomes)
                done += _weight(entry) * len(outcomes)
                if progress:
                    progress(done, total)
        if folder:
            folder.finish(found, kept)

    from lcaopt.benchmark._running.table import tabulate

    table = tabulate([(entry.cell, entry.runs, found[entry]) for entry in entries], settings)
    table.attrs["reused"] = len(table) - new_runs
    _warn_of_beaten_optima(table, labelled)
    return table


def _with_pilots(entries: list[Entry]) -> list[Entry]:
    first = [entry for entry in entries if entry.cell.problem == entries[0].cell.problem]
    plans = {entry.cell.algorithm: plans_by_budget(entry.optimizer, entry.problem) for entry in first}
    return [replace(entry, cell=replace(entry.cell, has_pilot=plans[entry.cell.algorithm])) for entry in entries]


def _stated_budget(entry: Entry) -> int:
    return 0 if entry.cell.max_time and entry.cell.budget == UNLIMITED else entry.cell.budget


def _weight(entry: Entry) -> int:
    """What one run adds to the progress."""
    return 1 if entry.cell.max_time else entry.cell.budget


def _budget_settings(entries: list[Entry], cpu_time: bool) -> dict[str, str]:
    budgets = sorted(set(map(_stated_budget, entries)))
    settings = {"evaluations a run": ", ".join(str(budget or "no limit") for budget in budgets)}
    limits = sorted({entry.cell.max_time for entry in entries if entry.cell.max_time})
    if limits:
        settings["seconds per run"] = ", ".join(f"{seconds:g}" for seconds in limits)
    if limits or cpu_time:
        settings[PROCESSOR_TIME] = "reported"
    if names := dict.fromkeys(entry.cell.algorithm for entry in entries if entry.cell.has_pilot):
        settings["caution"] = (
            f"To plan the search of {listed(names)}, a pilot run estimated how many evaluations fit in the time."
        )
    return settings


def _warn_of_beaten_optima(table: "pd.DataFrame", problems: dict[str, Problem]) -> None:
    """A best known value may well be beaten, and so may the hypervolume of a sample of the true front."""
    from lcaopt._studies.measures import costs, references, scales

    table = table.assign(lead=(references(table) - costs(table)) / scales(table))
    for label, runs in table[table["lead"] > SUCCESS].groupby("problem"):
        problem = problems[label]
        has_equalities = any(rule.has_equalities for rule in problem._objective().constraints)
        is_within_tolerance = has_equalities and runs["lead"].max() < _GAIN_FROM_TOLERANCE
        if problem._senses is None and problem._has_exact_optimum and not is_within_tolerance:
            best = runs["best"].min() if problem.sense == "min" else runs["best"].max()
            warn(
                f"{label} claims the optimum {runs['optimum'].iloc[0]:.10g}, and a run found {best:.10g}, which is "
                "better; its gaps and scores are wrong until its `optimum` or `exact()` is corrected"
            )


def _pending(found: dict[Entry, dict[int, Outcome]]) -> dict[Entry, list[int]]:
    """The runs that are still to be done, for each entry that has any."""
    pending = {}
    for entry, outcomes in found.items():
        todo = [run for run in entry.runs if run not in outcomes]
        if todo:
            pending[entry] = todo
    return pending
