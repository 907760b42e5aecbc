"""`minimize`, `maximize`, `pareto` and `solve`: from their arguments to an objective in a space."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Unpack

from lcaopt._api.execute import RunOptions, execute
from lcaopt._api.identity import Subject
from lcaopt._loading.resolve import get_problem, is_problem
from lcaopt._model.constraints import make_constraints, require_arguments
from lcaopt._model.front import Front
from lcaopt._model.naming import constraint_by_name, objective_by_name
from lcaopt._model.objective import Objective
from lcaopt._model.result import Result
from lcaopt._model.senses import are_several, make_senses
from lcaopt._model.space import make_space
from lcaopt._support.checks import InputError, flag, unknown
from lcaopt._support.constants import DEFAULT_OPTIMIZER


class FunctionOptions(RunOptions, total=False):
    args: Any
    integrality: Any
    vectorized: bool
    by_name: bool


def minimize(
    f: Callable[..., Any], bounds: Any, optimizer: Any = DEFAULT_OPTIMIZER, **options: Unpack[FunctionOptions]
) -> Result:
    """Search for the lowest value of `f` within `bounds`, and return the best point evaluated.

    Args:
        f: `f(x, *args)`, plain or compiled with Numba. If it, the constraints and the optimizer are all compiled,
            so is the whole run, which then releases the GIL.
        bounds: A list of `(low, high)` pairs and of variables such as `Real`, or a `scipy.optimize.Bounds`.
        optimizer: An instance, or anything else that `get_optimizer` takes, such as `"lca"`.
        max_evals: The budget. By default 2,000 per variable and at least 10,000, or no limit if `max_time` is given.
        seed: Decides the whole run. By default one is drawn, and reported in the result.
        args: Further arguments of `f`. The constraints do not get them.
        x0: A point, or several, to evaluate first.
        integrality: True for each variable that must be whole.
        constraints: A function whose values must all be at most zero, a SciPy constraint, or a list of these.
        equality_tolerance: How far an equality may be missed. By default about 1e-8 of its size.
        vectorized: `f` and the constraints take an `(n, dimension)` array, and return a value or a row per point.
        by_name: `f` takes each variable as an argument of that name, and so does a constraint that names some.
        workers: A number of processes to evaluate in, -1 for all cores, or a function like `map`.
        target: Stop after the batch in which a feasible point is this good.
        max_time: Stop after this many seconds.
        callback: Gets the result so far after each batch, and stops the run by returning True.
        progress: Show a progress bar on standard error.
        checkpoint: A file in which the run is saved as it goes. The same call again goes on from it.
        force_resume: Go on from the checkpoint even if the problem's values or constraints have changed.
        errors: "skip" makes a point undefined if its evaluation raises, and goes on. By default "raise".
        timeout: End an evaluation after this many seconds, and count it as undefined. It runs in another process.
        cache: Evaluate no point twice.
        patience: Stop after this many evaluations without an improvement.
        record: Keep every evaluation, for `result.table()`.
        noisy: Spend the end of the budget on choosing a point and on measuring its mean, with a standard error.

    Raises:
        InputError: An argument is wrong. Nothing has been evaluated.
        KeyboardInterrupt: On Ctrl-C. Its attribute `result` has the result so far, as has that of any
            exception from `f`.
    """
    return _optimize_function(f, bounds, optimizer, "min", options)


def maximize(
    f: Callable[..., Any], bounds: Any, optimizer: Any = DEFAULT_OPTIMIZER, **options: Unpack[FunctionOptions]
) -> Result:
    """Search for the highest value of `f`. The arguments are those of `minimize`."""
    return _optimize_function(f, bounds, optimizer, "max", options)


def pareto(
    f: Callable[..., Any],
    bounds: Any,
    optimizer: Any = DEFAULT_OPTIMIZER,
    *,
    senses: Sequence[str] | Mapping[str, str] | None = None,
    **options: Unpack[FunctionOptions],
) -> Front:
    """Search for the best trade-offs among several objectives.

    Args:
        f: `f(x, *args)` returns a value for each objective. If vectorized, it returns a row for each point, or a tuple
            of columns.
        senses: "min" or "max" for each objective, in a list, or in a dictionary by the objectives' names.
        front_size: The most points that the front may have, 100 by default.

    The other arguments are those of `minimize`, except `target`, `patience` and `noisy`.
    """
    return _optimize_function(f, bounds, optimizer, make_senses(senses), options)  # type: ignore[no-any-return]


def solve(problem: Any, optimizer: Any = DEFAULT_OPTIMIZER, **options: Unpack[RunOptions]) -> Result | Any:
    """Optimise a `Problem`, or anything else that `get_problem` takes, in its own sense.

    The options are those of `minimize`, less `args`, `integrality`, `vectorized` and `by_name`, which the problem
    settles. Any `constraints` are added to its own. A problem with several objectives gives a `Front`.
    """
    _refuse_unknown(options, RunOptions)
    problem = get_problem(problem)
    space = problem._space
    objective = problem._objective(options.get("constraints"))
    options["equality_tolerance"] = problem._tolerance_or(options.get("equality_tolerance"))
    return execute(objective, space, optimizer, problem._senses or problem.sense, options, problem)


def _optimize_function(f: Any, bounds: Any, optimizer: Any, sense: Any, options: FunctionOptions) -> Any:
    _refuse_unknown(options, FunctionOptions)
    if not callable(f):
        advice = "; use lcaopt.solve" if is_problem(f) else ""
        raise InputError(f"f must be a function of a point, got {f!r:.80}{advice}")
    space = make_space(bounds, options.get("integrality"))
    args = options.get("args", ())
    args = args if type(args) is tuple else (args,)
    vectorized = flag("vectorized", options.get("vectorized", False))
    constraints = make_constraints(options.get("constraints"), space)
    subject = Subject(f, args, options.get("constraints"))
    if flag("by_name", options.get("by_name", False)):
        f = objective_by_name(f, space, args, vectorized)
        constraints = tuple(constraint_by_name(rule, space, vectorized) for rule in constraints)
    for rule in constraints:
        require_arguments(rule)
    objective = Objective(f, args, vectorized, constraints, names=tuple(sense) if are_several(sense) else ())
    return execute(objective, space, optimizer, sense, options, subject)


def _refuse_unknown(options: RunOptions, accepted: type) -> None:
    for name in options:
        if name == "senses":
            raise InputError("senses goes with lcaopt.pareto, or is an attribute of a Problem")
        if name not in accepted.__annotations__:
            raise unknown("argument", name, accepted.__annotations__)
