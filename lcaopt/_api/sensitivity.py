"""Sensitivity analysis: how the best value and the best decision move when one parameter does."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from lcaopt._api.minimize import solve
from lcaopt._loading.resolve import OptimizerLike, ProblemLike, get_optimizer, get_problem
from lcaopt._model.problem import Problem
from lcaopt._results.result import Result
from lcaopt._space.variables import Permutation
from lcaopt._support.checks import InputError, number, unknown
from lcaopt._support.constants import DEFAULT_OPTIMIZER
from lcaopt._support.parameters import parameters_of, with_parameters
from lcaopt._support.variations import Variation, moved, numeric_parameters, solved, varied

if TYPE_CHECKING:
    import pandas as pd

_OWN_COLUMNS = ("parameter", "change", "value", "best", "best_change", "note")
_BASE_RUNS = 3
_MOST_ROUNDS = 3
_SAME = 1e-11  # as a share of the value

Answer = dict[str, Any]  # `best`, and the point as `x`


def sensitivity(
    problem: ProblemLike,
    changes: Sequence[float] = (-20, -10, 10, 20),
    parameters: Sequence[str] | None = None,
    *,
    optimizer: OptimizerLike = DEFAULT_OPTIMIZER,
    max_evals: int | None = None,
    seed: int = 1,
    progress: Callable[[float, float], None] | None = None,
) -> "pd.DataFrame":
    """Move each numeric parameter of a model in turn, and solve the model again.

    A model with `exact()` is solved by that. Any other is searched afresh and from the best decision of the unchanged
    model, and that model from all their decisions in turn. So a lucky search is not taken for an effect.

    Args:
        problem: A dataclass `Problem` with one objective, or anything else that `get_problem` takes.
        changes: In percent. A parameter that is declared as `int` is rounded.
        parameters: The names of those to move. By default, all that are single numbers.
        optimizer: For a model that must be searched.
        max_evals: The budget of each search.
        seed: Decides the searches.
        progress: It is called with the number of models that are solved, and their total.

    Returns:
        A row for each parameter and change, with the columns `parameter`, `change`, `value`, `best`, and one for each
        variable. Those that end in `_change` are percentages of the unchanged model's answer, which is in
        `attrs["baseline"]`. A value that the model refuses has an empty row, with the reason in `note`.

    Example:
        >>> import lcaopt
        >>> table = lcaopt.sensitivity("led", [10], ["unit_cost"])
        >>> table[["parameter", "value", "best_change"]].round(1).values.tolist()
        [['unit_cost', 550.0, -25.7]]
    """
    model = get_problem(problem)
    if model._objectives > 1:
        raise InputError(f"sensitivity needs one objective, and {model.name} has {model._objectives}")
    percents = list(dict.fromkeys(number("each change", change) for change in np.atleast_1d(changes).tolist()))
    cases = [(name, percent) for name in _names(model, parameters) for percent in percents]
    if not cases:
        raise InputError("give at least one parameter and one change")
    variations = [varied(partial(with_parameters, model), name, moved(model, name, percent)) for name, percent in cases]
    tell = progress or (lambda done, total: None)
    try:
        base, answers, spread = _exact(model), _each(variations, _exact, tell), None
    except NotImplementedError:
        search = partial(solve, optimizer=get_optimizer(optimizer), max_evals=max_evals)
        base, answers, spread = _searched(model, variations, search, seed, tell)
    table = _table(model, base, cases, variations, answers)
    table.attrs["spread"] = spread
    return table


def _names(model: Problem, given: Sequence[str] | None) -> list[str]:
    if given is None and not numeric_parameters(model):
        raise InputError(
            f"{model.name} has no parameter that is a single number; its parameters are the fields of a dataclass"
        )
    names = list(numeric_parameters(model) if given is None else [given] if isinstance(given, str) else given)
    for name in names:
        if name not in parameters_of(model):
            raise unknown("parameter", name, numeric_parameters(model))
    return list(dict.fromkeys(names))


def _each(
    variations: list[Variation], outcome: Callable[[Problem], Answer], tell: Callable[[float, float], None]
) -> list[tuple[Any, str]]:
    answers = []
    for variation in variations:
        answers.append(solved(variation, outcome))
        tell(len(answers), len(variations))
    return answers


def _exact(model: Problem) -> Answer:
    best = model.exact()
    return {"best": best.fun, "x": best.x}


def _searched(
    model: Problem,
    variations: list[Variation],
    search: Callable[..., Any],
    seed: int,
    tell: Callable[[float, float], None],
) -> tuple[Answer, list[tuple[Any, str]], float]:
    """With the spread of the best values in independent searches of the unchanged model."""
    runs = [search(model, seed=seed + run) for run in range(_BASE_RUNS)]
    base = _best_of(model, [run.x for run in runs])
    spread = float(np.ptp([run.fun if run.success else math.inf for run in runs] + [base.fun]))
    found: dict[int, list[Any]] = {id(each.model): [] for each in variations}

    def outcome(changed: Problem) -> Answer:
        points = found[id(changed)]
        if not points:
            points.append(search(changed, seed=seed).x)
        if starts := _fitting(changed, [base.x]):
            points.append(search(changed, seed=seed, x0=starts).x)
        return _answer(_best_of(changed, points))

    for _ in range(_MOST_ROUNDS):
        answers = _each(variations, outcome, tell)
        before = base
        starts = _fitting(model, [base.x, *(answer["x"] for answer, _ in answers if answer)])
        leader = _best_of(model, starts)
        base = _best_of(model, [search(model, seed=seed, x0=leader.x).x, leader.x])
        if abs(base.fun - before.fun) <= 1e3 * _SAME * abs(base.fun):
            break
    preferring_base = partial(_preferring, base.x, found)
    again = [
        solved(each, preferring_base) if answer[0] else answer for each, answer in zip(variations, answers, strict=True)
    ]
    return _answer(base), again, spread


def _preferring(usual: Any, found: dict[int, list[Any]], model: Problem) -> Answer:
    """A decision changes only if that gains something, and not by the chance of a search on a flat objective."""
    best = _best_of(model, found[id(model)])
    for point in _fitting(model, [usual]):
        same = _evaluated(model, [point])
        loss = (same.fun - best.fun) * (-1 if model.sense == "max" else 1)
        if same.success and loss <= _SAME * abs(best.fun):
            return _answer(same)
    return _answer(best)


def _fitting(model: Problem, points: list[Any]) -> list[Any]:
    """The nearest points that this model's variables can take. A parameter may change their ranges, or their number."""
    space = model._space
    return [space.nearest(np.array(point, dtype=float)) for point in points if len(point) == space.dimension]


def _evaluated(model: Problem, points: list[Any]) -> Result:
    return solve(model, "auto(without=bayes)", x0=points, max_evals=len(points), seed=0)


def _best_of(model: Problem, points: list[Any]) -> Result:
    best = _evaluated(model, points)
    if not best.success:
        fault = best.message.partition(", but ")[2].replace("; this one violates the constraints least", "")
        raise InputError(f"the search of {model.name} failed: {fault.removesuffix('.')}")
    return best


def _answer(result: Result) -> Answer:
    return {"best": result.fun, "x": result.x}


def _without_rounding(model: Problem, x: Any) -> Any:
    """A search gives 1e-13 for a zero, and a percentage of that would mean nothing."""
    space = model._space
    sizes = np.where(space.scales > 0, space.scales, np.minimum(space.upper - space.lower, 1.0))
    return np.where((np.abs(x) < 1e-9 * sizes) & (space.lower <= 0) & (space.upper >= 0), 0, x)


def _columns(model: Problem, answer: Answer) -> dict[str, Any]:
    """A column for each entry, but one for a whole order. A variable with a name of ours gets an underscore."""
    values = model._layout.by_name(_without_rounding(model, answer["x"]))
    columns = {"best": answer["best"]}
    for variable, _ in model._layout.parts:
        value = values[variable.name]
        if isinstance(variable, Permutation):
            entries = {variable.name: str(value.tolist())}
        elif variable.size is None:
            entries = {variable.name: value}
        else:
            entries = dict(zip(variable._entry_names(), np.ravel(value).tolist(), strict=True))
        columns |= {f"{name}_" if name in _OWN_COLUMNS else name: entry for name, entry in entries.items()}
    return columns


def _table(
    model: Problem,
    base: Answer,
    cases: list[tuple[str, float]],
    variations: list[Variation],
    answers: list[tuple[Any, str]],
) -> "pd.DataFrame":
    import pandas as pd

    baseline = _columns(model, base)
    rows = []
    for (name, percent), variation, (answer, note) in zip(cases, variations, answers, strict=True):
        if percent and variation.value == getattr(model, name):
            note = "it is zero, and so does not move" if variation.value == 0 else "it rounds to its present value"
        results = _columns(variation.model, answer) if answer else dict.fromkeys(baseline, math.nan)
        rows.append({"parameter": name, "change": percent, "value": variation.value, **results, "note": note})
    table = pd.DataFrame(rows)
    table["value"] = table["value"].astype(float)
    labels = {variable.name for variable, _ in model._layout.parts if variable._kind == "choice"}
    for name, usual in baseline.items():
        if isinstance(usual, int | float) and name.partition("[")[0] not in labels and f"{name}_change" not in table:
            percents = 100 * (table[name] - usual) / (abs(usual) or math.nan)
            table[f"{name}_change"] = percents.mask(table[name] == usual, 0.0)
    table = table[[*table.columns.drop("note"), "note"]]
    table.attrs["baseline"] = baseline
    return table
