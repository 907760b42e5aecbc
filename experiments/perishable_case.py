"""Price and replenish perishable goods: exactly, by the paper's method and by metaheuristics."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from experiments._cases.bounds import Bound, bound_sentences
from experiments._cases.published import published
from experiments._cases.scenarios import Params, Variant, model_and_changes, read_changes, scenario_values, split_values
from experiments._cases.study import CaseStudy, side_by_side
from experiments._cases.sweep import Sweeps, overlapping_styles, plan_sweeps, report_sweeps
from experiments._cases.vocabulary import Vocabulary, amount
from lcaopt._cli import cli
from lcaopt._support.parameters import with_parameters
from problems import PerishablePricing

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

WORDS = Vocabulary(
    units={
        **dict.fromkeys(["price", "unit_cost", "order_cost", "lost_sale_cost"], "currency"),
        **dict.fromkeys(["stockout_time", "cycle", "max_cycle", "violation"], "periods"),
        **dict.fromkeys(["trend", "decay", "impatience"], "per period"),
        **dict.fromkeys(["holding_cost", "backlog_cost"], "currency per unit per period"),
        "order_quantity": "units",
        "demand_scale": "units per period",
        "profit": "currency per period",
    },
    headers={"problem": "Backlog", "case": "Backlog"},
    formats={"stockout_time": ".4g", "cycle": ".4g"},
)
_NEAR = 1e-6  # of the cycle


def perishable_case(
    *,
    backlog: Annotated[
        str | None, cli.option("The backlog functions. By default both: exponential,hyperbolic.")
    ] = None,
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
    out: cli.Out = Path("results/perishable_case"),
) -> None:
    """Price and replenish perishable goods: exactly, by the paper's method and by metaheuristics.

    Each backlog function is a scenario.
    """
    model, changes = model_and_changes(problem, PerishablePricing, read_changes(params, assignments, encoding))
    backlogs = scenario_values("backlog", split_values(backlog), changes, PerishablePricing.backlogs)
    problems = [with_parameters(model, changes | {"backlog": shape}) for shape in backlogs]
    lines = {problem.backlog: partial(with_parameters, problem) for problem in problems}
    sweeps = plan_sweeps(sweep, lines, ["backlog"])
    study = CaseStudy(algorithms, runs, max_evals, seed, jobs)
    outcomes = [{"backlog": problem.backlog, "source": "exact", **_outcome(problem)} for problem in problems]
    cli.prepare_out(out)

    table = study.run(problems)

    from experiments._cases.report import CaseReport

    words = WORDS.naming({problem.name: problem.backlog for problem in problems})
    report = CaseReport("Perishable goods: price and replenishment", out, words)
    bounds = [_on_bounds(problem) for problem in problems]
    report.findings([_advice(problem) for problem in problems])
    report.note(bound_sentences([f"{problem.backlog} backlog" for problem in problems], bounds))

    report.heading("The best decision")
    decisions = _with_paper(outcomes, problems)
    paper_rows = len(decisions) - len(problems)
    caption = "The best decision and its order quantity."
    report.print_table(decisions, caption)
    report.add_table("decisions", decisions, caption, bounds=[[]] * paper_rows + bounds)
    report.figure("stock", _draw_stock(problems), "Stock over one cycle at the optimum. Below zero it is the backlog.")
    report_sweeps(report, sweeps, outcome=_outcome, on_bounds=_on_bounds)
    report.algorithms(side_by_side(problems, table), table, study.verdict(table))
    cli.show_files(report.write())


def _outcome(problem: PerishablePricing) -> dict[str, float]:
    best = problem.exact()
    return best.variables | {"order_quantity": problem.order_quantity(best.x), "profit": best.fun}


def _advice(problem: PerishablePricing) -> str:
    best = _outcome(problem)
    stocked = best["stockout_time"] / best["cycle"]
    if stocked >= 1 - _NEAR:
        stock = "Never run out of stock."
    elif stocked <= _NEAR:
        stock = "Keep no stock, and serve only the customers who wait."
    else:
        stock = (
            f"Let the stock run out after {best['stockout_time']:.4g} periods, or {100 * stocked:.4g}% of the cycle."
        )
    return (
        f"With {problem.backlog} backlog, order {best['order_quantity']:,.6g} units every {best['cycle']:.4g} periods "
        f"and sell at {amount(best['price'])}, for a profit of {amount(best['profit'])} per period. {stock}"
    )


def _on_bounds(problem: PerishablePricing) -> list[Bound]:
    """The price is never on a bound, since neither end of its range makes a profit."""
    _, stockout, cycle = problem.exact().x
    bounds = []
    if problem.max_cycle is not None and cycle >= (1 - _NEAR) * problem.max_cycle:
        bounds.append(Bound("cycle", "The cycle is at its upper bound (max_cycle)"))
    if stockout >= (1 - _NEAR) * cycle:
        bounds.append(Bound("stockout_time", "The stockout time is at its upper bound (the end of the cycle)"))
    elif stockout <= _NEAR * cycle:
        bounds.append(Bound("stockout_time", "The stockout time is at its lower bound of 0"))
    return bounds


def _with_paper(outcomes: list[dict[str, Any]], problems: list[PerishablePricing]) -> "pd.DataFrame":
    import pandas as pd

    example = PerishablePricing()
    if example in problems:
        figures = {name: float(value) for name, value in published("perishable")[0].items()}
        outcomes = [{"backlog": example.backlog, "source": "paper", **figures}, *outcomes]
    return pd.DataFrame(outcomes)


def _draw_stock(problems: list[PerishablePricing]) -> "Figure":
    from lcaopt._plotting.style import add_legend, new_figure

    figure, [ax] = new_figure()
    lines = overlapping_styles(problem.backlog for problem in problems)
    for problem in problems:
        x = problem.exact().x
        times = np.union1d(np.linspace(0, x[2], 200), x[1])
        ax.plot(times, problem.stock(x, times), **lines[problem.backlog], markevery=[0, -1])
    ax.axhline(0, color="black", linewidth=0.8)
    ax.set(xlabel="Time since the delivery (periods)", ylabel="Stock (units)")
    add_legend(figure, lines)
    return figure


main = cli.main_of(perishable_case)

if __name__ == "__main__":
    cli.defer_garbage_collection()
    raise SystemExit(main())
