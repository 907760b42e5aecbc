"""The centre-bias audit: does an algorithm do better only because the optimum is in the middle of the box?"""

from collections.abc import Callable
from concurrent.futures import Executor
from pathlib import Path

import numpy as np
import pandas as pd

from lcaopt import get_problem
from lcaopt._studies.labels import Specs, label_problems
from lcaopt._studies.measures import anytime_gaps, gaps, groups
from lcaopt._studies.statistics import mann_whitney, tied_ranks
from lcaopt._studies.unshifted import SUFFIX, with_unshifted
from lcaopt._support.constants import LEVEL, PRECISION
from lcaopt.benchmark._running.plan import Budget, Runs
from lcaopt.benchmark._running.study import run_study

TOLERATED = 10.0  # a shift moves the optimum toward the edges, which costs an honest algorithm a little too


def audit_centre_bias(
    problems: Specs,
    algorithms: Specs,
    *,
    runs: Runs = 10,
    max_evals: Budget = 10_000,
    seed: int = 1,
    jobs: int | None = None,
    executor: Executor | None = None,
    store: str | Path | None = None,
    logs: str | Path | None = None,
    progress: Callable[[float, float], None] | None = None,
) -> pd.DataFrame:
    """Test whether algorithms do better when the optimum is at the centre of the box.

    Args:
        problems: As for `run_study`. Each that has a field `shifted` is run both ways.
        algorithms: Optimizers or their names, in a list or in a mapping from labels.
        runs: How many runs of each, as for `run_study`.
        max_evals: The budget of a run, or a function that gives it for a problem.
        seed: Decides the seeds of all runs.
        jobs: How many runs at a time; by default one per core.
        executor: Any `concurrent.futures` executor, to use instead of local workers.
        store: An SQLite file that takes runs as they finish. Those already in it are not done again.
        logs: A folder for logs, as for `run_study`.
        progress: It is called with the evaluations done and the number to do.

    Returns:
        A row for each algorithm. It has the `ratio` of its median gaps, shifted over centred, on the median problem;
        the `p` of a rank test; and whether it is `biased`: a ratio above 10 that is significant. The gaps are those at
        the end or those averaged over the run, whichever give the larger ratio.
    """
    both = with_unshifted(label_problems(problems, get_problem))
    table = run_study(
        both,
        algorithms,
        runs=runs,
        max_evals=max_evals,
        seed=seed,
        jobs=jobs,
        executor=executor,
        store=store,
        logs=logs,
        progress=progress,
    )
    return centre_bias(table)


def centre_bias(runs: pd.DataFrame) -> pd.DataFrame:
    """The audit of a table with unshifted problems in it."""
    # With a generous budget every run ends at the optimum, and a bias shows only in how soon it got there.
    measures = [gaps(runs), anytime_gaps(runs)] if "curve" in runs else [gaps(runs)]
    logs = np.log10(np.clip(measures, PRECISION, 1e100))
    rows = []
    for name, own in groups(runs, "algorithm"):
        cells = {problem: own[part] for problem, part in groups(runs.iloc[own], "problem")}
        pairs = [(cells[problem + SUFFIX], cells[problem]) for problem in cells if problem + SUFFIX in cells]
        if pairs:
            contrasts = [_contrast([(log[centred], log[shifted]) for centred, shifted in pairs]) for log in logs]
            ratio, p = max(contrasts)
            rows.append((name, ratio, p, ratio > TOLERATED and p < LEVEL))
    return pd.DataFrame(rows, columns=["algorithm", "ratio", "p", "biased"])


def _contrast(samples: list[tuple[np.ndarray, np.ndarray]]) -> tuple[float, float]:
    """The ratio of gaps and its p-value, from each problem's logarithms of gaps, centred and shifted.

    A pull toward the centre helps everywhere, whereas a shift may trap an honest algorithm on a few deceptive problems.
    So the ratio is the median over the problems.
    """
    centred_ranks = []
    shifted_ranks = []
    for centred, shifted in samples:
        ranks = tied_ranks([*centred, *shifted]) / (len(centred) + len(shifted) + 1)  # comparable across problems
        centred_ranks += list(ranks[: len(centred)])
        shifted_ranks += list(ranks[len(centred) :])
    loss = np.median([np.median(shifted) - np.median(centred) for centred, shifted in samples])
    return float(10**loss), mann_whitney(centred_ranks, shifted_ranks).p


def audit_verdict(audit: pd.DataFrame) -> list[str]:
    sentences = []
    for name, ratio, _, biased in audit[audit["ratio"] > TOLERATED].itertuples(index=False):
        finding = f"its gaps are {ratio:.3g} times as large when the optimum is moved off the centre"
        if biased:
            sentences.append(f"{name} is biased toward the centre of the box: {finding}.")
        else:
            sentences.append(f"The audit cannot clear {name}: {finding}, but that is not significant. Use more runs.")
    return sentences or ["The audit finds no algorithm biased toward the centre of the box."]
