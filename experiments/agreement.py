"""Show that our published algorithms perform as well as independent implementations of them."""

import importlib.util
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from experiments._rivals import Counted, Rival, cma_bipop, minion, pygmo_algorithm
from experiments._selection import chosen_names
from lcaopt import InputError, solve
from lcaopt._cli import cli
from lcaopt._support.constants import LEVEL, PRECISION
from lcaopt.adapters.ioh import BBOB

if TYPE_CHECKING:
    import pandas as pd

DIMENSION = 10
FUNCTIONS = range(1, 25)
_NO_EARLY_STOP = {"x_tol": -1.0, "bound_strategy": "reflect-random"}  # the repair that is nearest to the midpoint


class Pair(NamedTuple):
    package: str
    rival: Rival | str


PAIRS = {
    "cmaes": Pair("cma", cma_bipop),
    "lshade": Pair("minionpy", minion("LSHADE", population_size=18 * DIMENSION, **_NO_EARLY_STOP)),
    "jso": Pair("minionpy", minion("jSO", population_size=182, **_NO_EARLY_STOP)),
    "ga": Pair("pymoo", "pymoo_ga"),
    "gwo": Pair("pygmo", pygmo_algorithm("gwo", 30, 1)),
    "abc": Pair("pygmo", pygmo_algorithm("bee_colony", 25, 2, limit=25 * DIMENSION)),
}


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
    import loky
    import pandas as pd

    from lcaopt.benchmark import Report

    with loky.ProcessPoolExecutor(jobs, env={"OPENBLAS_NUM_THREADS": "1"}) as pool, cli.progress("Running") as advance:
        futures = [pool.submit(_both, name, f, runs, max_evals, seed) for name in names for f in FUNCTIONS]
        rows = []
        for done, future in enumerate(futures, 1):
            rows += future.result()
            advance(done, len(futures))
    errors = pd.DataFrame(rows, columns=["algorithm", "function", "instance", "ours", "theirs"])
    table = pd.DataFrame([_judge(name, errors[errors["algorithm"] == name]) for name in names])

    report = Report("Agreement with other implementations", out, {"runs": runs, "max_evals": max_evals, "seed": seed})
    caption = (
        "The share of targets reached, Wilcoxon's test of it over the functions, and the functions on which a "
        "Mann-Whitney test with Holm's correction finds ours better or worse."
    )
    formats = {"our score": ".3f", "their score": ".3f", "p": ".2g"}
    skipped = [f"{PAIRS[name].package} is not installed, so {name} is skipped." for name in missing]
    report.verdict(skipped)
    report.table("summary", table, caption, formats=formats)
    report.data("errors", errors)
    cli.show_table(table, formats, caption)
    cli.say(*skipped)
    cli.show_files(report.write())


def _both(name: str, function: int, runs: int, max_evals: int, seed: int) -> list[tuple[Any, ...]]:
    """The errors of our algorithm and of its rival, on each instance of a function."""
    rival = PAIRS[name].rival
    rows = []
    for instance in range(1, runs + 1):
        problem = BBOB(function, DIMENSION, instance)
        own_seed = (100_000 * seed + 1000 * function + instance) % 2**31
        ours = solve(problem, name, max_evals=max_evals, seed=own_seed).fun
        if isinstance(rival, str):
            theirs = solve(problem, rival, max_evals=max_evals, seed=own_seed).fun
        else:
            objective = Counted(problem, max_evals)
            rival(objective, own_seed)
            theirs = objective.best
        rows.append((name, function, instance, ours - problem.optimum, theirs - problem.optimum))
    return rows


def _judge(name: str, errors: "pd.DataFrame") -> dict[str, Any]:
    from lcaopt._studies.measures import targets_reached
    from lcaopt._studies.statistics import holm, mann_whitney, wilcoxon

    scores = errors.assign(ours=targets_reached(errors["ours"]), theirs=targets_reached(errors["theirs"]))
    means = scores.groupby("function")[["ours", "theirs"]].mean()
    tests = {f: mann_whitney(rows["ours"], rows["theirs"], PRECISION) for f, rows in errors.groupby("function")}
    differing = [f for f, p in zip(tests, holm([test.p for test in tests.values()]), strict=True) if p < LEVEL]
    return {
        "algorithm": name,
        "against": PAIRS[name].package,
        "our score": means["ours"].mean(),
        "their score": means["theirs"].mean(),
        "p": wilcoxon(means["ours"], means["theirs"]).p,
        "better on": " ".join(f"f{f}" for f in differing if tests[f].effect > 0.5) or "none",
        "worse on": " ".join(f"f{f}" for f in differing if tests[f].effect < 0.5) or "none",
    }


def main(argv: Sequence[str] | None = None) -> int:
    return cli.run(agreement, argv, name="python -m experiments.agreement")


if __name__ == "__main__":
    raise SystemExit(main())
