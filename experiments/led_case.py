"""Repeat the LED warranty study, and measure each algorithm against the exact optimum."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

from experiments._cases.scenarios import Params, Variant, model_and_changes, read_changes, scenario_values
from experiments._cases.study import CaseStudy
from experiments._cases.sweep import Sweeps, plan_sweeps
from lcaopt._cli import cli
from lcaopt._studies.limits import require_fit
from lcaopt._support.parameters import with_parameters
from problems.led import LIFE_CYCLES, SUPPORTS, LedWarranty


def led_case(
    *,
    life_cycle: Annotated[str | None, cli.option("Months of sales. By default 22,24,26,28.")] = None,
    support: Annotated[str | None, cli.option("Months of spares after that. By default 24,26,28,30,32.")] = None,
    problem: Variant = None,
    assignments: cli.Assignments = None,
    params: Params = None,
    sales: Annotated[
        Path | None, cli.option("A table of your monthly sales, to which the demand curve is fitted.")
    ] = None,
    encoding: cli.Encoding = None,
    sweep: Sweeps = None,
    algorithms: cli.Algorithms = "lca_case_study,dynamic_pso,random,adaptive_lca,auto",
    runs: cli.Runs = 10,
    max_evals: cli.MaxEvals = 5000,
    jobs: cli.Jobs = None,
    seed: cli.Seed = 1,
    out: cli.Out = Path("results/led_case"),
) -> None:
    """Repeat the LED warranty study, and measure each algorithm against the exact optimum.

    Each life cycle with each length of support is a scenario. Sweeps start from the first.
    """
    typed = read_changes(params, assignments, encoding)
    model, changes = model_and_changes(problem, LedWarranty, typed)
    life_cycles = scenario_values("life_cycle", cli.whole_numbers("--life-cycle", life_cycle), changes, LIFE_CYCLES)
    supports = scenario_values("support", cli.whole_numbers("--support", support), changes, SUPPORTS)
    study = CaseStudy(algorithms, runs, max_evals, seed, jobs)
    study.require_room(len(life_cycles) * len(supports), dimension=4)
    scenarios: list[dict[str, Any]] = [{"life_cycle": t, "support": g} for t in life_cycles for g in supports]
    fit = None
    if sales is not None:
        from experiments._cases.led_sales import fit_to_sales

        fit = fit_to_sales(with_parameters(model, changes | scenarios[0]), sales, encoding, given=list(typed))
        changes = changes | fit.values
    problems = [with_parameters(model, changes | scenario) for scenario in scenarios]
    sweeps = plan_sweeps(sweep, {problems[0].name: partial(with_parameters, problems[0])}, ["life_cycle", "support"])
    tables = sum(problem._table_bytes for problem in problems)
    require_fit(tables, f"{len(problems):,} scenarios", "use fewer, or narrow the ranges of the warranties")
    for scenario in problems:
        scenario._require_solvable()
    cli.prepare_out(out)

    table = study.run(problems)

    from experiments._cases.led_report import report_study

    report = report_study(problems, sweeps, table, study.verdict(table), out, fit)
    cli.show_files(report.write())


main = cli.main_of(led_case)

if __name__ == "__main__":
    cli.defer_garbage_collection()
    raise SystemExit(main())
