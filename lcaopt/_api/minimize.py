"""`minimize`, `maximize`, `pareto` and `solve`: from their arguments to an objective in a space."""

from collections.abc import Callable
from typing import Any, Unpack, overload

from numpy.typing import ArrayLike

from lcaopt._api.arguments import (
    Bounds,
    Constraints,
    Errors,
    Function,
    Moves,
    Points,
    Repair,
    SensesLike,
    SeveralObjectives,
    SolveOptions,
    Workers,
    explain_like,
)
from lcaopt._api.execute import execute, execute_problem
from lcaopt._checkpoint.identity import ProblemIdentity
from lcaopt._engine.options import Options
from lcaopt._loading.resolve import OptimizerLike, ProblemLike, is_problem
from lcaopt._model.constraints import RETURNED, make_constraints, require_arguments
from lcaopt._model.naming import constraint_by_name, objective_by_name
from lcaopt._model.objective import Objective
from lcaopt._model.operators import make_operators
from lcaopt._model.senses import Senses, are_several, make_senses
from lcaopt._results.front import Front
from lcaopt._results.result import Result
from lcaopt._space.space import make_space
from lcaopt._support.checks import InputError, advises_on_names, flag
from lcaopt._support.constants import DEFAULT_OPTIMIZER
from lcaopt._support.files import StrPath


@advises_on_names
def minimize(
    f: Function,
    bounds: Bounds | None = None,
    optimizer: OptimizerLike = DEFAULT_OPTIMIZER,
    *,
    max_evals: int | None = None,
    seed: int | None = None,
    x0: Points | None = None,
    constraints: Constraints = None,
    equality_tolerance: float | None = None,
    moves: Moves = None,
    repair: Repair = None,
    args: object = (),
    integrality: ArrayLike | None = None,
    vectorized: bool = False,
    by_name: bool = False,
    returns_constraints: bool = False,
    target: float | None = None,
    patience: int | None = None,
    max_time: float | None = None,
    callback: Callable[[Result], object] | None = None,
    progress: bool = False,
    workers: Workers = 1,
    asynchronous: bool | int = False,
    timeout: float | None = None,
    errors: Errors = "raise",
    checkpoint: StrPath | None = None,
    force_resume: bool = False,
    record: bool = False,
    cache: bool = False,
    noisy: bool = False,
    front_size: int | None = None,
) -> Result:
    """Search for the lowest value of `f` within `bounds`, and return the best point evaluated.

    Args:
        f: `f(x, *args)`, plain or compiled with Numba. If it, the constraints and the optimizer are all compiled,
            so is the whole run, which then releases the GIL.
        bounds: A list of `(low, high)` pairs and of variables such as `Real`, or a `scipy.optimize.Bounds`. None
            stands for no bound, or for no bounds at all. The search then needs `x0`.
        optimizer: An instance, or anything else that `get_optimizer` takes, such as `"lca"`.
        max_evals: The budget. By default 2,000 per variable and at least 10,000, or no limit if `max_time` is given.
        seed: Decides the whole run. By default one is drawn, and reported in the result.
        x0: A point, or several, to evaluate first. A point may be a dictionary or a pandas Series by name.
        constraints: A function whose values must all be at most zero, a SciPy constraint, or a list of these.
        equality_tolerance: How far an equality may be missed. By default it suits the size of each.
        moves: Functions `move(x, rng)` that change a point in place, into a promising neighbour. `auto`, `annealing`
            and the genetic algorithms use them beside their own. They replace those of a problem.
        repair: `repair(x)` changes each point in place before it is evaluated. The result has the repaired point.
        args: Further arguments of `f`. The constraints do not get them.
        integrality: True for each variable that must be whole.
        vectorized: `f` and the constraints take an `(n, dimension)` array, and return a value or a row per point.
        by_name: `f` takes each variable as an argument of that name, and so does a constraint that names some.
        returns_constraints: `f` returns `(value, g)`, where the values of `g` must all be at most zero. So one
            simulation gives both.
        target: Stop after the batch in which a feasible point is this good. It needs one objective.
        patience: Stop after this many evaluations without an improvement. It needs one objective.
        max_time: Stop after this many seconds.
        callback: Gets the result so far after each batch, and stops the run by returning True.
        progress: Show a progress bar.
        workers: A number of processes to evaluate in, -1 for all cores, a `concurrent.futures.Executor`, or a function
            like `map`.
        asynchronous: Keep so many evaluations running, or with True one for each worker. The run then depends on
            timing, and not on the seed alone.
        timeout: End an evaluation after this many seconds, and count it as undefined. It runs in another process.
        errors: "skip" makes a point undefined if its evaluation raises, and goes on.
        checkpoint: A file in which the run is saved as it goes. The same call again goes on from it.
        force_resume: Go on from the checkpoint even if the problem's values or constraints have changed.
        record: Keep every evaluation, for `result.table()`.
        cache: Evaluate no point twice.
        noisy: Spend the end of the budget on choosing a point and on measuring its mean. It needs one objective.
        front_size: The most points that a Pareto front may have, 100 by default. It needs several objectives.

    Returns:
        The best point, with its value and how the run went.

    Raises:
        InputError: An argument is wrong. Nothing has been evaluated.
        KeyboardInterrupt: On Ctrl-C. Its attribute `result` has the result so far, as has that of any
            exception from `f`.

    Example:
        >>> import lcaopt
        >>> result = lcaopt.minimize(lambda x: (x[0] - 1) ** 2 + (x[1] - 2) ** 2, [(-5, 5), (-5, 5)], seed=1)
        >>> result.x.round(3)
        array([1., 2.])
    """
    return _optimize_function("min", locals())  # type: ignore[no-any-return]


@advises_on_names
def maximize(
    f: Function,
    bounds: Bounds | None = None,
    optimizer: OptimizerLike = DEFAULT_OPTIMIZER,
    *,
    max_evals: int | None = None,
    seed: int | None = None,
    x0: Points | None = None,
    constraints: Constraints = None,
    equality_tolerance: float | None = None,
    moves: Moves = None,
    repair: Repair = None,
    args: object = (),
    integrality: ArrayLike | None = None,
    vectorized: bool = False,
    by_name: bool = False,
    returns_constraints: bool = False,
    target: float | None = None,
    patience: int | None = None,
    max_time: float | None = None,
    callback: Callable[[Result], object] | None = None,
    progress: bool = False,
    workers: Workers = 1,
    asynchronous: bool | int = False,
    timeout: float | None = None,
    errors: Errors = "raise",
    checkpoint: StrPath | None = None,
    force_resume: bool = False,
    record: bool = False,
    cache: bool = False,
    noisy: bool = False,
    front_size: int | None = None,
) -> Result:
    """Search for the highest value of `f` within `bounds`, and return the best point evaluated.

    Args:
        f: `f(x, *args)`, plain or compiled with Numba.

    Returns:
        The best point, with its value and how the run went.

    Example:
        >>> import lcaopt
        >>> revenue = lambda price: price * (100 - 2 * price)
        >>> lcaopt.maximize(revenue, [lcaopt.Integer("price", 1, 50)], by_name=True, max_evals=500, seed=1).variables
        {'price': 25}
    """
    return _optimize_function("max", locals())  # type: ignore[no-any-return]


@advises_on_names
def pareto(
    f: Function,
    bounds: Bounds | None = None,
    optimizer: OptimizerLike = DEFAULT_OPTIMIZER,
    *,
    senses: SensesLike | None = None,
    max_evals: int | None = None,
    seed: int | None = None,
    x0: Points | None = None,
    constraints: Constraints = None,
    equality_tolerance: float | None = None,
    moves: Moves = None,
    repair: Repair = None,
    args: object = (),
    integrality: ArrayLike | None = None,
    vectorized: bool = False,
    by_name: bool = False,
    returns_constraints: bool = False,
    target: float | None = None,
    patience: int | None = None,
    max_time: float | None = None,
    callback: Callable[[Front], object] | None = None,
    progress: bool = False,
    workers: Workers = 1,
    asynchronous: bool | int = False,
    timeout: float | None = None,
    errors: Errors = "raise",
    checkpoint: StrPath | None = None,
    force_resume: bool = False,
    record: bool = False,
    cache: bool = False,
    noisy: bool = False,
    front_size: int | None = None,
) -> Front:
    """Multi-objective optimisation: search for the Pareto front, the best trade-offs among several objectives.

    Args:
        f: `f(x, *args)` returns a value for each objective. If vectorized, it returns a row for each point, or a tuple
            of columns.
        senses: "min" or "max" for each objective, in a list, or in a dictionary by the objectives' names.

    Returns:
        The feasible points that no other dominates.

    Example:
        >>> import lcaopt
        >>> distances = lambda x: (x[0] ** 2, (x[0] - 2) ** 2)
        >>> front = lcaopt.pareto(distances, [(-5, 5)], senses=["min", "min"], max_evals=2000, seed=1)
        >>> front.compromise().x.round(1)
        array([1.])
    """
    return _optimize_function(make_senses(senses), locals())  # type: ignore[no-any-return]


@overload
def solve(problem: SeveralObjectives, optimizer: OptimizerLike = ..., **options: Unpack[SolveOptions]) -> Front: ...  # type: ignore[overload-overlap]
@overload
def solve(problem: ProblemLike | object, optimizer: OptimizerLike = ..., **options: Unpack[SolveOptions]) -> Result: ...
@advises_on_names
def solve(
    problem: ProblemLike | object,
    optimizer: OptimizerLike = DEFAULT_OPTIMIZER,
    *,
    max_evals: int | None = None,
    seed: int | None = None,
    x0: Points | None = None,
    constraints: Constraints = None,
    equality_tolerance: float | None = None,
    moves: Moves = None,
    repair: Repair = None,
    target: float | None = None,
    patience: int | None = None,
    max_time: float | None = None,
    callback: Callable[[Any], object] | None = None,
    progress: bool = False,
    workers: Workers = 1,
    asynchronous: bool | int = False,
    timeout: float | None = None,
    errors: Errors = "raise",
    checkpoint: StrPath | None = None,
    force_resume: bool = False,
    record: bool = False,
    cache: bool = False,
    noisy: bool = False,
    front_size: int | None = None,
) -> Result | Front:
    """Optimise a problem in its own sense.

    Args:
        problem: A `Problem`, or anything else that `get_problem` takes, such as `"led"` or a pymoo problem.
        constraints: They are added to the problem's own, and take single points.

    Returns:
        A `Result`, or a `Front` if the problem has several objectives.

    Example:
        >>> import lcaopt
        >>> round(lcaopt.solve("spring", max_evals=3000, seed=1).fun, 5)
        0.01267
    """
    return execute_problem(problem, optimizer, Options.among(locals()))  # type: ignore[no-any-return]


for _function in (maximize, pareto, solve):
    explain_like(minimize, _function)


def _optimize_function(sense: str | Senses, arguments: dict[str, Any]) -> Any:
    f = arguments["f"]
    if not callable(f):
        advice = "; use lcaopt.solve" if is_problem(f) else ""
        raise InputError(f"f must be a function of a point, got {f!r:.80}{advice}")
    options = Options.among(arguments)
    space = make_space(arguments["bounds"], arguments["integrality"], options.x0)
    args = arguments["args"] if type(arguments["args"]) is tuple else (arguments["args"],)
    vectorized = flag("vectorized", arguments["vectorized"])
    constraints = make_constraints(options.constraints, space)
    identity = ProblemIdentity(f, args, options.constraints)
    by_name = flag("by_name", arguments["by_name"])
    operators = make_operators(options.moves, options.repair, args, space if by_name else None)
    if by_name:
        f = objective_by_name(f, space, args, vectorized)
        constraints = tuple(constraint_by_name(rule, space, vectorized) for rule in constraints)
    for rule in constraints:
        require_arguments(rule)
    if flag("returns_constraints", arguments["returns_constraints"]):
        constraints = (RETURNED, *constraints)
    objective = Objective(
        f, args, vectorized, constraints, names=tuple(sense) if are_several(sense) else (), operators=operators
    )
    return execute(objective, space, arguments["optimizer"], sense, options, identity)
