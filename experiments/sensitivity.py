"""Move each parameter of a model by some percent, and show how its best value and decision follow."""

from pathlib import Path
from typing import Annotated

import lcaopt
from experiments._cases.scenarios import Params, read_changes, split_values
from lcaopt import InputError
from lcaopt._cli import cli
from lcaopt._support.decimals import doubt_about_list

Changes = Annotated[str, cli.option("In percent, separated by commas.", allow_leading_hyphen=True)]


def sensitivity(
    *,
    problem: Annotated[str, cli.option("A name such as led, file.py:Name or module:Name.")],
    changes: Changes = "-20,-10,10,20",
    parameters: Annotated[str | None, cli.option("Those to move, separated by commas. By default all numbers.")] = None,
    assignments: cli.Assignments = None,
    params: Params = None,
    encoding: cli.Encoding = None,
    algorithm: Annotated[str, cli.option("For a model that has no exact method.")] = "auto",
    max_evals: Annotated[int | None, cli.count("Evaluations in each search. By default as in lcaopt.solve.")] = None,
    seed: cli.Seed = 1,
    out: cli.Out = Path("results/sensitivity"),
) -> None:
    """Move each parameter of a model by some percent, and show how its best value and decision follow.

    The model is solved exactly if it can be, and otherwise searched so that chance is not taken for an effect.
    """
    model = lcaopt.get_problem(problem, **read_changes(params, assignments, encoding))
    percents = _percents(changes)
    cli.prepare_out(out)
    with cli.progress("Solving") as advance:
        table = lcaopt.sensitivity(
            model,
            percents,
            split_values(parameters),
            optimizer=algorithm,
            max_evals=max_evals,
            seed=seed,
            progress=advance,
        )

    from experiments._cases.sensitivity_report import report_sensitivity

    cli.show_files(report_sensitivity(model, table, out).write())


def _percents(text: str) -> list[float]:
    try:
        percents = [float(word.removesuffix("%")) for word in split_values(text) or []]
    except ValueError:
        raise InputError(f"--changes needs percentages separated by commas, such as -10,10, got {text!r}") from None
    if doubt_about_list(text):
        raise InputError(f"--changes {text} seems to have decimal commas; use points, as in -2.5,2.5")
    return percents


main = cli.main_of(sensitivity)

if __name__ == "__main__":
    cli.defer_garbage_collection()
    raise SystemExit(main())
