"""Compare algorithms on a suite of problems, with the tests, tables and figures for a paper."""

import math
import sys
from collections import Counter
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

from experiments._cluster import dask_executor
from experiments._dry_run import dry_run
from experiments._findings import Group, Level, Precision, present, read_groups
from lcaopt import InputError, Problem, get_optimizer, get_problem
from lcaopt._cli import cli
from lcaopt._studies.groups import assign_groups
from lcaopt._studies.labels import label_algorithms, label_problems
from lcaopt._studies.limits import dimension_of, require_study
from lcaopt._studies.unshifted import with_unshifted
from lcaopt._support.catalogue import load_catalogue
from lcaopt._support.checks import number, whole
from lcaopt._support.constants import LEVEL, PRECISION, STORE_NAME, UNLIMITED
from lcaopt._support.wording import counted
from lcaopt.benchmark import run_study

ALGORITHMS = "auto,adaptive_lca,lca,dynamic_pso,pymoo_pso,pymoo_de,pymoo_ga"
ALGORITHMS_FOR_FRONTS = "auto,nsga2,nsga3,sms_emoa,pymoo_nsga2,pymoo_nsga3"
# For a problem without `usual_runs` or `usual_max_evals`:
RUNS = 10
EVALS_PER_DIM = 2000
# When no problems are chosen:
QUICK_DIMS = [5]
QUICK_EVALS_PER_DIM = 400


def benchmark(
    *,
    suite: cli.Suite = None,
    problems: cli.Problems = None,
    dims: cli.Dims = None,
    instances: cli.Instances = None,
    algorithms: cli.Algorithms = ALGORITHMS,
    runs: Annotated[
        int | None,
        cli.count(
            "Runs on each problem. By default a competition's own, or 10 shared among the instances.", at_most=UNLIMITED
        ),
    ] = None,
    max_evals: Annotated[int | None, cli.count("Evaluations in a run.", at_most=UNLIMITED)] = None,
    evals_per_dim: Annotated[
        int | None, cli.count("Or: evaluations per variable. By default a competition's own budget, or 2000.")
    ] = None,
    max_time: Annotated[
        float | None,
        cli.option("Seconds in a run. Evaluations are then unlimited, unless you give their number too."),
    ] = None,
    cpu_time: Annotated[bool, cli.option("Add a table of processor seconds, as --max-time does.", negative=())] = False,
    group: Group = None,
    audit: Annotated[bool, cli.option("Also test for a bias toward the centre of the box.", negative=())] = False,
    logs: Annotated[bool, cli.option("Write BBOB runs to OUT/ioh, for IOHanalyzer.")] = True,
    level: Level = LEVEL,
    precision: Precision = PRECISION,
    jobs: cli.Jobs = None,
    scheduler: Annotated[str | None, cli.option("The address of a Dask scheduler, to use its workers.")] = None,
    seed: cli.Seed = 1,
    out: cli.Out = Path("results/benchmark"),
) -> int:
    """Compare algorithms on a suite of problems, with the tests, tables and figures for a paper.

    With no problems chosen, it takes a quick look: the classic suite in 5 variables, at 400 evaluations per variable.
    Problems with several objectives have other algorithms by default.
    Finished runs are kept in OUT, so repeating the command does only the missing runs.
    """
    load_catalogue()  # says so if a user's problems.py is in the way of the next line
    from problems.suites import select_for_runs

    if max_evals and evals_per_dim:
        raise InputError("give --max-evals or --evals-per-dim, not both")
    if max_time is not None:
        number("--max-time", max_time, above=0)
    has_only_time = max_time is not None and not (max_evals or evals_per_dim)
    groups = read_groups(group)
    dimensions = cli.whole_numbers("--dims", dims)
    if suite is None and problems is None:
        suite = "classic"
        dimensions = dimensions or QUICK_DIMS
        evals_per_dim = evals_per_dim or QUICK_EVALS_PER_DIM
    optimizers = label_algorithms(algorithms, get_optimizer)
    numbers = cli.whole_numbers("--instances", instances)
    selected = select_for_runs(suite, problems, dimensions, numbers, runs=len(optimizers) * (runs or 1))
    chosen = label_problems(selected, get_problem)
    if algorithms == ALGORITHMS and all(problem._senses for problem in chosen.values()):
        optimizers = label_algorithms(ALGORITHMS_FOR_FRONTS, get_optimizer)
    elif algorithms == ALGORITHMS and any(problem._senses for problem in chosen.values()):
        raise InputError("some problems have one objective and some several; study them apart, or give --algorithms")
    families = {name: getattr(problem, "family", name) for name, problem in chosen.items()}
    most_instances = max(Counter(families.values()).values())
    grid = with_unshifted(chosen) if audit else chosen
    if groups:
        assign_groups(groups, families)  # a mistake should show before the runs

    def repeats(problem: Problem) -> int:
        if runs:
            return runs
        return _usual(problem, "usual_runs") or math.ceil(RUNS / most_instances)

    def budget(problem: Problem) -> int:
        if has_only_time:
            return UNLIMITED
        if max_evals:
            return max_evals
        if not evals_per_dim and (usual := _usual(problem, "usual_max_evals")):
            return usual
        evaluations = (evals_per_dim or EVALS_PER_DIM) * dimension_of(problem)
        return whole("--evals-per-dim times the number of variables", evaluations, at_most=UNLIMITED)

    def announce(runs_left: int, evaluations_left: int) -> None:
        all_runs = len(optimizers) * sum(map(repeats, grid.values()))
        evaluations = len(optimizers) * sum(repeats(problem) * budget(problem) for problem in grid.values())
        whole_work, left = counted(evaluations, "evaluation"), counted(evaluations_left, "evaluation")
        if max_time is not None:
            whole_work, left = (f"up to {round(count * max_time, 3):,.10g} s" for count in (all_runs, runs_left))
        size = f"The study has {counted(all_runs, 'run')}, with {whole_work} in all."
        if stored := all_runs - runs_left:
            cli.say(size, f"{stored:,} of the {all_runs:,} runs were already in the store, leaving {left}.")
        else:
            cli.say(f"{size} None is stored yet.")
        sys.stdout.flush()  # in a pipe too, this should be seen before the runs and not after them

    require_study(grid.values(), len(optimizers) * min(map(repeats, grid.values())))
    cli.prepare_out(out)
    dry_run(chosen.values(), optimizers.values())

    cluster = nullcontext((None, None)) if scheduler is None else dask_executor(scheduler)
    with cluster as (executor, threads), cli.progress("Running") as advance:
        table = run_study(
            grid,
            optimizers,
            runs=repeats,
            max_evals=budget,
            seed=seed,
            jobs=jobs or threads,
            executor=executor,
            store=out / STORE_NAME,
            logs=out / "ioh",
            write_logs=logs,
            announce=announce,
            progress=advance,
            max_time=max_time,
            cpu_time=cpu_time,
        )
    folders = [folder for folder in (out / "ioh", out / "ioh_earlier") if any(folder.glob("*"))]
    return present(table, out, level, precision, (out / STORE_NAME, *folders), groups)


def _usual(problem: Problem, attribute: str) -> int | None:
    stated = getattr(problem, attribute, None)
    return None if stated is None else whole(f"{attribute} of {problem.name}", stated, at_least=1, at_most=UNLIMITED)


main = cli.main_of(benchmark)

if __name__ == "__main__":
    raise SystemExit(main())
