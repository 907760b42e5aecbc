"""Score the default beside the best peers, on small budgets, competitions' suites and constrained problems."""

import importlib.util
import itertools
from pathlib import Path
from typing import Annotated

from experiments._quality.errors import failure_notes, study_errors
from experiments._quality.rows import PEERS, ROWS
from experiments._selection import chosen_names
from lcaopt import InputError, Run, get_optimizer
from lcaopt._cli import cli
from lcaopt._studies.labels import label_algorithms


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
    cli.prepare_out(out)
    for name, optimizer in itertools.product(chosen, ours.values()):
        Run(ROWS[name].problems(1)[0], optimizer, seed=0)  # it refuses what would fail every run of the row
    import pandas as pd

    from lcaopt._studies.measures import targets_reached
    from lcaopt.benchmark import Report

    studies = []
    for name in chosen:
        row = ROWS[name]
        theirs = {peer: PEERS[peer] for peer in row.peers if peers and peer not in ours}
        study = study_errors(name, row.problems, ours | theirs, runs or row.runs, row.max_evals, seed, jobs)
        studies.append(study.assign(row=name).sort_values("run", kind="stable"))
    results = pd.concat(studies, ignore_index=True)
    errors = results[["row", "algorithm", "run", "problem", "error"]]
    finished = errors.dropna()
    scores = finished.assign(score=targets_reached(finished["error"]))
    table = scores.pivot_table("score", "row", "algorithm", sort=False).rename_axis(columns=None).reset_index()

    report = Report("The default beside the best peers", out, {"seed": seed})
    caption = "The share of targets reached. A peer runs only where it is among the best."
    formats = dict.fromkeys(table.columns[1:], ".3f")
    notes = failure_notes(results)
    report.verdict(notes)
    report.table("summary", table, caption, formats=formats)
    report.data("errors", errors)
    cli.show_table(table, formats, caption)
    cli.say(*notes)
    cli.show_files(report.write())


main = cli.main_of(quality)

if __name__ == "__main__":
    raise SystemExit(main())
