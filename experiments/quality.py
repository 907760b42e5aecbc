"""Score the default beside the best peers, on small budgets, competitions' suites and constrained problems."""

import importlib.util
import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from experiments._rivals import Counted, minion, slsqp
from experiments._selection import chosen_names
from experiments._unseen import CEC2014, ManyAffine
from lcaopt import InputError, Problem, get_optimizer, solve
from lcaopt._cli import cli
from lcaopt._studies.labels import label_algorithms
from problems.suites import suite

PEERS = {
    "SLSQP": slsqp,
    "RCMAES": minion("RCMAES"),
    "ARRDE": minion("ARRDE"),
    "jSO": minion("jSO"),
    "L-SRTDE": minion("LSRTDE"),
}


class Row(NamedTuple):
    problems: Callable[[int], list[Problem]]
    """Those of a run, by its number."""
    max_evals: int
    runs: int
    peers: tuple[str, ...]


def _bbob(dimension: int) -> Callable[[int], list[Problem]]:
    return lambda run: suite("bbob", dims=dimension, instances=30 + run)


def _many_affine(dimension: int) -> Callable[[int], list[Problem]]:
    return lambda run: [ManyAffine(100 + 20 * run + number, dimension) for number in range(20)]


def _cec2014(run: int) -> list[Problem]:
    return [CEC2014(function=function) for function in range(1, 31)]


ROWS = {
    "bbob_5d_200": Row(_bbob(5), 200, 30, ("SLSQP",)),
    "bbob_10d_1000": Row(_bbob(10), 1_000, 15, ("SLSQP", "RCMAES")),
    "bbob_10d_20000": Row(_bbob(10), 20_000, 10, ("RCMAES", "ARRDE")),
    "cec2022_10d": Row(lambda run: suite("cec2022", dims=10), 200_000, 5, ("RCMAES", "ARRDE", "jSO")),
    "cec2017_30d": Row(lambda run: suite("cec2017", dims=30), 300_000, 2, ("RCMAES", "L-SRTDE")),
    "constrained_3000": Row(lambda run: suite("constrained"), 3_000, 5, ("SLSQP",)),
    "constrained_50000": Row(lambda run: suite("constrained"), 50_000, 3, ()),
    "ma_bbob_8d_600": Row(_many_affine(8), 600, 5, ("SLSQP", "RCMAES")),
    "ma_bbob_5d_10000": Row(_many_affine(5), 10_000, 5, ("RCMAES", "ARRDE")),
    "cec2014_10d_1500": Row(_cec2014, 1_500, 5, ("SLSQP", "RCMAES")),
    "cec2014_10d": Row(_cec2014, 100_000, 2, ("RCMAES", "ARRDE")),
}


class Trial(NamedTuple):
    row: str
    algorithm: str
    run: int
    problem: Problem
    seed: int


def quality(
    *,
    rows: Annotated[str, cli.option("The rows of the table, separated by commas.")] = ",".join(ROWS),
    algorithms: cli.Algorithms = "auto,adaptive_lca",
    peers: Annotated[bool, cli.option("Run each row's best peers too.")] = True,
    runs: Annotated[int | None, cli.count("Runs on each problem. By default each row's own.", at_most=1000)] = None,
    jobs: cli.Jobs = None,
    seed: cli.Seed = 1,
    out: cli.Out = Path("results/quality"),
) -> None:
    """Score the default beside the best peers, on small budgets, competitions' suites and constrained problems.

    The peers are SciPy's SLSQP and four of minionpy's. Each is started again while budget is left.
    """
    chosen = chosen_names("--rows", rows, list(ROWS))
    if importlib.util.find_spec("minionpy") is None:
        raise InputError("this command needs lcaopt's extra 'cec', which is missing; try: pip install minionpy")
    ours = label_algorithms(algorithms, get_optimizer)
    trials = [trial for name in chosen for trial in _trials(name, list(ours), peers, runs, seed)]
    cli.prepare_out(out)
    import pandas as pd

    from lcaopt._studies.measures import targets_reached
    from lcaopt.benchmark import Report

    found = {}
    with cli.progress("Running") as advance:
        for number, error in _errors(trials, ours, jobs):
            found[number] = error
            advance(len(found), len(trials))
    errors = pd.DataFrame(
        [(trial.row, trial.algorithm, trial.run, trial.problem.name, found[i]) for i, trial in enumerate(trials)],
        columns=["row", "algorithm", "run", "problem", "error"],
    )
    finished = errors.dropna()
    scores = finished.assign(score=targets_reached(finished["error"]))
    table = scores.pivot_table("score", "row", "algorithm", sort=False).rename_axis(columns=None).reset_index()

    report = Report("The default beside the best peers", out, {"seed": seed})
    caption = "The share of targets reached. A peer runs only where it is among the best."
    formats = dict.fromkeys(table.columns[1:], ".3f")
    crashes = len(errors) - len(finished)
    notes = [f"Runs that crashed their process are left out: {crashes}."] if crashes else []
    report.verdict(notes)
    report.table("summary", table, caption, formats=formats)
    report.data("errors", errors)
    cli.show_table(table, formats, caption)
    cli.say(*notes)
    cli.show_files(report.write())


def _trials(name: str, ours: list[str], with_peers: bool, runs: int | None, seed: int) -> Iterator[Trial]:
    row = ROWS[name]
    algorithms = [*ours, *(row.peers if with_peers else ())]
    for run in range(1, (runs or row.runs) + 1):
        for number, problem in enumerate(row.problems(run)):
            for algorithm in algorithms:
                yield Trial(name, algorithm, run, problem, (100_000 * seed + 100 * run + number) % 2**31)


def _errors(trials: list[Trial], ours: dict[str, object], jobs: int | None) -> Iterator[tuple[int, float]]:
    """Each trial's number and error. A peer can crash its process, and the error is then NaN."""
    import loky

    left = dict(enumerate(trials))
    suspects = 0  # how many of the next trials run alone, to find the one that crashed
    while left:
        numbers = list(left)[:1] if suspects else list(left)
        pool = loky.get_reusable_executor(jobs, env={"OPENBLAS_NUM_THREADS": "1"})
        futures = [pool.submit(_error, left[number], ours.get(left[number].algorithm)) for number in numbers]
        try:
            for number, future in zip(numbers, futures, strict=True):
                yield number, future.result()
                del left[number]
            suspects = max(0, suspects - 1)
        except loky.BrokenProcessPool:
            if len(numbers) == 1:
                yield numbers[0], math.nan
                del left[numbers[0]]
                suspects = 0
            else:
                suspects = jobs or loky.cpu_count()
        except BaseException:
            pool.shutdown(kill_workers=True)
            raise


def _error(trial: Trial, optimizer: Any) -> float:
    """How far the best feasible value is above the optimum, on the problem's own scale."""
    problem = trial.problem
    max_evals = ROWS[trial.row].max_evals
    if optimizer is None:
        objective = Counted(problem, max_evals)
        PEERS[trial.algorithm](objective, trial.seed)
        best = objective.best
    else:
        result = solve(problem, optimizer, max_evals=max_evals, seed=trial.seed)
        best = result.fun if result.success else math.inf
    return float((best - problem.optimum) / getattr(problem, "error_scale", max(1, abs(problem.optimum))))


def main(argv: Sequence[str] | None = None) -> int:
    return cli.run(quality, argv, name="python -m experiments.quality")


if __name__ == "__main__":
    raise SystemExit(main())
