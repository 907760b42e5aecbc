"""Show that our published algorithms perform as well as independent implementations of them."""

import importlib.util
from pathlib import Path
from typing import Annotated

from experiments._quality.errors import failure_notes, study_errors
from experiments._quality.pairs import DIMENSION, PAIRS, compare_pair
from experiments._selection import chosen_names
from lcaopt import InputError, Problem
from lcaopt._cli import cli
from lcaopt.adapters.ioh import BBOB

FUNCTIONS = range(1, 25)


def agreement(
    *,
    algorithms: Annotated[str, cli.option("Ours, separated by commas.")] = ",".join(PAIRS),
    runs: Annotated[int, cli.count("Runs on each function, each on another instance.", at_most=1000)] = 15,
    max_evals: cli.MaxEvals = 20_000,
    jobs: cli.Jobs = None,
    seed: cli.Seed = 1,
    out: cli.Out = Path("results/agreement"),
) -> None:
    """Show that our published algorithms perform as well as independent implementations of them.

    Both sides run at the same settings on the 24 BBOB functions in 10 variables.
    """
    names = chosen_names("--algorithms", algorithms, list(PAIRS))
    missing = [name for name in names if importlib.util.find_spec(PAIRS[name].package) is None]
    names = [name for name in names if name not in missing]
    if not names:
        packages = " ".join(dict.fromkeys(PAIRS[name].package for name in missing))
        raise InputError(f"no library to compare with is installed; try: pip install {packages}")
    cli.prepare_out(out)
    import pandas as pd

    from lcaopt.benchmark import Report

    notes = [f"{PAIRS[name].package} is not installed, so {name} is skipped." for name in missing]
    sides = []
    for name in names:
        theirs = f"{name} of {PAIRS[name].package}"
        study = study_errors(name, _problems, {name: name, theirs: PAIRS[name].peer}, runs, max_evals, seed, jobs)
        notes += failure_notes(study)
        study["function"] = study["problem"].str.extract(r"_f(\d+)_").astype(int)
        side_by_side = study.pivot(index=["function", "run"], columns="algorithm", values="error")
        sides.append(side_by_side[[name, theirs]].set_axis(["ours", "theirs"], axis=1))
    errors = pd.concat(sides, keys=names, names=["algorithm", "function", "instance"]).reset_index()
    table = pd.DataFrame([compare_pair(name, errors[errors["algorithm"] == name].dropna()) for name in names])

    report = Report("Agreement with other implementations", out, {"runs": runs, "max_evals": max_evals, "seed": seed})
    caption = (
        "The share of targets reached, Wilcoxon's test of it over the functions, and the functions on which a "
        "Mann-Whitney test with Holm's correction finds ours better or worse."
    )
    formats = {"our score": ".3f", "their score": ".3f", "p": ".2g"}
    report.verdict(notes)
    report.table("summary", table, caption, formats=formats)
    report.data("errors", errors)
    cli.show_table(table, formats, caption)
    cli.say(*notes)
    cli.show_files(report.write())


def _problems(instance: int) -> list[Problem]:
    return [BBOB(function, DIMENSION, instance) for function in FUNCTIONS]


main = cli.main_of(agreement)

if __name__ == "__main__":
    raise SystemExit(main())
