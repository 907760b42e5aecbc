"""Find the best lot size, price and inspection policy: exactly, by the paper's method and by metaheuristics."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from experiments._cases import lot_advice
from experiments._cases.bounds import bound_sentences
from experiments._cases.scenarios import Params, Variant, model_and_changes, read_changes, scenario_values, split_values
from experiments._cases.study import CaseStudy, side_by_side
from experiments._cases.sweep import Sweeps, exact_outcome, plan_sweeps, profit_range, report_sweeps
from experiments._cases.vocabulary import Vocabulary
from lcaopt._cli import cli
from lcaopt._support.parameters import with_parameters
from problems import LotInspection
from problems.lot import NoProfitError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

WORDS = Vocabulary(
    units={
        **dict.fromkeys(["lot_size", "sample_size", "acceptance_number", "violation"], "units"),
        **dict.fromkeys(["price", "order_cost", "defect_cost", "inspection_cost", "replacement_cost"], "currency"),
        **dict.fromkeys(["profit", "paper_profit"], "currency per year"),
        "holding_cost": "currency per unit per year",
    },
    headers={
        "case": "Policy",
        "paper_profit": "Paper's profit",
        "violation": "Excess sample",
        "aql": "Acceptable quality level",
    },
    formats={"paper_profit": ",.8g", "sample_size": ".0f", "acceptance_number": ".0f"},
    cells={"policy": lot_advice.POLICIES, "case": lot_advice.POLICIES},
)


def lot_case(
    *,
    demand: Annotated[
        str | None,
        cli.option("The paper's examples: linear, isoelastic. By default both; linear if you set parameters."),
    ] = None,
    policy: Annotated[str | None, cli.option(f"By default all of {', '.join(LotInspection.policies)}.")] = None,
    problem: Variant = None,
    assignments: cli.Assignments = None,
    params: Params = None,
    encoding: cli.Encoding = None,
    sweep: Sweeps = None,
    algorithms: cli.Algorithms = "lca,dynamic_pso,adaptive_lca,auto",
    runs: cli.Runs = 10,
    max_evals: cli.MaxEvals = 20_000,
    jobs: cli.Jobs = None,
    seed: cli.Seed = 1,
    out: cli.Out = Path("results/lot_case"),
) -> None:
    """Find the best lot size, price and inspection policy: exactly, by the paper's method and by metaheuristics.

    Each demand curve with each policy is a scenario. Sweeps draw every policy, for the first demand curve.
    """
    model, changes = model_and_changes(problem, LotInspection, read_changes(params, assignments, encoding))
    demands = scenario_values("demand", split_values(demand), changes, ["linear"] if changes else LotInspection.demands)
    policies = scenario_values("policy", split_values(policy), changes, LotInspection.policies)
    scenarios = [_model(model, changes, {"demand": curve, "policy": rule}) for curve in demands for rule in policies]
    lines = {rule: partial(_model, model, changes | {"demand": demands[0], "policy": rule}) for rule in policies}
    sweeps = plan_sweeps(sweep, lines, ["policy"])
    study = CaseStudy(algorithms, runs, max_evals, seed, jobs)
    problems, losses = _profitable(scenarios)
    cli.prepare_out(out)

    table = study.run(problems)

    from experiments._cases.report import CaseReport

    names = {problem.name: lot_advice.scenario_name(problem) for problem in problems}
    report = CaseReport("Lot size, price and inspection", out, WORDS.naming(names))
    bounds = [lot_advice.on_bounds(problem) for problem in problems]
    report.findings([*lot_advice.recommend(problems), *losses])
    report.note(bound_sentences(list(names.values()), bounds))

    report.heading("The policies")
    optima = _optima(problems)
    caption = "The best decision under each policy, which also says what becomes of the defectives found."
    report.print_table(optima, caption, hidden=["acceptance_number", "paper_profit"])
    report.add_table("policies", optima, caption, bounds=bounds)
    report.note(lot_advice.why_above(problems))
    report.figure("policies", _draw_policies(optima), "The profit that each policy gives up against the best one.")
    report_sweeps(report, sweeps, held=["demand"], findings=_sweep_findings, on_bounds=lot_advice.on_bounds)

    summary = side_by_side(problems, table)
    verdict = study.verdict(table)
    if "violation" in summary:
        verdict.append(
            "The paper's method ends on the first sample above the allowed share, so its plan is not allowed."
        )
    report.algorithms(summary, table, verdict)
    cli.show_files(report.write())


def _sweep_findings(table: "pd.DataFrame", parameter: str) -> list[str]:
    several_policies = table["case"].nunique() > 1
    return lot_advice.best_policies(table, parameter) if several_policies else profit_range(table, parameter)


def _model(model: type[LotInspection], changes: dict[str, Any], more: dict[str, Any]) -> LotInspection:
    """The paper's example for the demand curve, with the changes."""
    changes = changes | more
    return with_parameters(model.example(changes["demand"]), changes)


def _profitable(scenarios: list[LotInspection]) -> tuple[list[LotInspection], list[str]]:
    """The scenarios that can make a profit, and a sentence for each of the others."""
    problems = []
    losses = []
    for scenario in scenarios:
        try:
            scenario.exact()
            problems.append(scenario)
        except NoProfitError:
            action = lot_advice.ACTIONS[scenario.policy]
            losses.append(f"With {scenario.demand} demand, you cannot make a profit if you {action}.")
            if len(losses) == len(scenarios):
                raise
    return problems, losses


def _optima(problems: list[LotInspection]) -> "pd.DataFrame":
    import pandas as pd

    paper = {problem: float(printed) for problem, printed in lot_advice.paper_profits().items()}
    rows = []
    for problem in problems:
        best = exact_outcome(problem)
        if "sample_size" in best:
            best["acceptance_number"] = problem.acceptance_number(int(best["sample_size"]))
        rows.append({"demand": problem.demand, "policy": problem.policy, **best, "paper_profit": paper.get(problem)})
    columns = ["demand", "policy", "lot_size", "price", "sample_size", "acceptance_number", "profit", "paper_profit"]
    return pd.DataFrame(rows, columns=columns).dropna(axis="columns", how="all")


def _draw_policies(optima: "pd.DataFrame") -> "Figure":
    from lcaopt._plotting.style import PALETTE, new_figure

    figure, axes = new_figure(optima["demand"].nunique(), panel_size=(4.4, 2.8))
    for ax, (demand, rows) in zip(axes, optima.groupby("demand", sort=False), strict=True):
        given_up = rows["profit"].max() - rows["profit"]
        labels = [f"{amount:,.5g}" if amount else "best" for amount in given_up]
        ax.bar_label(
            ax.barh(rows["policy"].map(lot_advice.POLICIES), given_up, color=PALETTE[0]), labels, padding=3, fontsize=9
        )
        ax.set(xlabel="Profit given up (currency per year)", xlim=(0, 1.3 * given_up.max() or 1))
        ax.set_title(f"{demand.capitalize()} demand", fontsize=10)
        ax.locator_params(axis="x", nbins=4)
        ax.invert_yaxis()
    return figure


main = cli.main_of(lot_case)

if __name__ == "__main__":
    cli.defer_garbage_collection()
    raise SystemExit(main())
