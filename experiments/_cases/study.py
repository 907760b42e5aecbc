"""What the case studies share: metaheuristics run on a model's scenarios, and judged against its exact optimum."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from experiments._dry_run import dry_run
from lcaopt import LCA, DynamicPSO, InputError, Problem, Solution, get_optimizer
from lcaopt._cli import cli
from lcaopt._studies.labels import label_algorithms
from lcaopt._studies.limits import require_size, require_study
from lcaopt._support.constants import SUCCESS

if TYPE_CHECKING:
    import pandas as pd


@dataclass
class CaseStudy:
    """The settings of a study, checked before anything is solved."""

    algorithms: str
    runs: int
    max_evals: int
    seed: int
    jobs: int | None

    def __post_init__(self) -> None:
        self.optimizers = label_algorithms(self.algorithms, get_optimizer)

    def require_room(self, scenarios: int, dimension: int) -> None:
        """Refuse too many scenarios before their models are built."""
        require_size(scenarios, scenarios * dimension, len(self.optimizers) * self.runs)

    def run(self, problems: list[Any]) -> "pd.DataFrame":
        from lcaopt.benchmark import run_study

        require_study(problems, len(self.optimizers) * self.runs)
        dry_run(problems, self.optimizers.values())
        with cli.progress("Solving") as advance:
            runs = run_study(
                problems,
                self.optimizers,
                runs=self.runs,
                max_evals=self.max_evals,
                seed=self.seed,
                jobs=self.jobs,
                progress=advance,
            )
        if not (runs["status"] == "ok").any():
            raise InputError(f"no run gave a valid result; the first was {runs['status'][0]} {runs['error'][0]}")
        return runs

    def verdict(self, runs: "pd.DataFrame") -> list[str]:
        """How often each algorithm reached the optimum, and a test of LCA against dynamic PSO, or else of all."""
        from lcaopt._support.wording import counted, power_of_ten, troubles
        from lcaopt.benchmark import summarize

        sentences = [
            f"{name} came within {power_of_ten(SUCCESS)} of the exact optimum in {(rows['success'] > 0).sum()} of "
            f"{counted(len(rows), 'scenario')}, and in {rows['success'].mean():.1%} of its runs."
            for name, rows in summarize(runs).groupby("algorithm", sort=False)
        ]
        pair = [self._first(LCA), self._first(DynamicPSO)]
        if None in pair:
            return sentences + _comparison(runs)
        in_pair = runs["algorithm"].isin(pair)
        test = " ".join(_comparison(runs[in_pair]))
        return [*sentences, f"LCA against PSO: {test}", *troubles(runs[~in_pair])]

    def _first(self, kind: type) -> str | None:
        return next((name for name, optimizer in self.optimizers.items() if type(optimizer) is kind), None)


def _comparison(runs: "pd.DataFrame") -> list[str]:
    """The benchmark's verdict, without what it says of an option and a table that the case studies do not have."""
    from lcaopt.benchmark import compare

    absent = ("--precision", "the table of pairs")
    return [sentence for sentence in compare(runs).verdict if not any(name in sentence for name in absent)]


def best_of_runs(problems: list[Any], runs: "pd.DataFrame") -> "pd.DataFrame":
    """For each scenario and algorithm: the best decision, the best and mean profit, and their gaps to the optimum."""
    import pandas as pd

    from lcaopt.benchmark import summarize

    by_name = {problem.name: problem for problem in problems}
    valid = runs[runs["status"] == "ok"].sort_values("best", kind="stable")
    decisions = {(run.problem, run.algorithm): run.x for run in valid.itertuples()}  # the highest profit comes last
    rows = []
    for row in summarize(runs).itertuples():
        problem = by_name[row.problem]
        x = decisions.get((row.problem, row.algorithm))
        variables = dict.fromkeys(problem.exact().variables) if x is None else problem.solution(x).variables
        rows.append(
            {
                "problem": row.problem,
                "algorithm": row.algorithm,
                **variables,
                "best": row.best,
                "mean": row.mean,
                "optimum": problem.optimum,
                "gap": _gap(problem, row.best),
                "mean_gap": _gap(problem, row.mean),
                "success": row.success,
            }
        )
    return pd.DataFrame(rows)


def side_by_side(problems: list[Any], runs: "pd.DataFrame") -> "pd.DataFrame":
    """For each scenario: the exact optimum, the paper's method, and the best run of each algorithm."""
    import pandas as pd

    searched = best_of_runs(problems, runs).drop(columns=["optimum", "mean_gap"]).to_dict("records")
    rows = []
    for problem in problems:
        rows.append(_solved(problem, "exact", problem.exact()))
        try:
            rows.append(_solved(problem, "paper_method", problem.paper_method()))
        except InputError:  # its conditions need not have a solution, and the other methods still deserve a row
            rows.append({"problem": problem.name, "algorithm": "paper_method"})
        rows += [row for row in searched if row["problem"] == problem.name]
    table = pd.DataFrame(rows)
    last = ["best", "mean", "gap", "success", "violation"]
    first = [column for column in table if column not in last]
    table = table[first + last].rename(columns={"algorithm": "method"})
    return table if table["violation"].any() else table.drop(columns="violation")


def _solved(problem: Problem, method: str, solution: Solution) -> dict[str, Any]:
    measures = {"best": solution.fun, "gap": _gap(problem, solution.fun), "violation": problem.violation(solution.x)}
    return {"problem": problem.name, "algorithm": method, **solution.variables, **measures}


def _gap(problem: Problem, profit: float) -> float:
    return abs(problem.optimum - profit) / max(1, abs(problem.optimum))
