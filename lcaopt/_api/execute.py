"""One call of `minimize` or its kin, once its objective is known: set up the search, pick a driver, and run."""

from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from lcaopt._checkpoint.identity import ProblemIdentity
from lcaopt._checkpoint.saver import Saver
from lcaopt._engine import handing_out
from lcaopt._engine.drivers import compiled_driver, python_driver
from lcaopt._engine.drivers.monitor import Monitor
from lcaopt._engine.evaluation import Evaluate, Evaluation, in_this_process
from lcaopt._engine.options import Options
from lcaopt._engine.outcome import result_of
from lcaopt._engine.search import Search, Structure
from lcaopt._hashing.staleness import refresh
from lcaopt._jit.explain import CompileError
from lcaopt._jit.threads import turn_for
from lcaopt._loading.registry import label_of
from lcaopt._loading.resolve import OptimizerLike, get_optimizer, get_problem
from lcaopt._model.capabilities import follows_equalities, usable_operators
from lcaopt._model.constraints import linear_part, with_linear_outside
from lcaopt._model.objective import Inspect, Inspection, Objective, inspect_here
from lcaopt._model.operators import Operators
from lcaopt._model.optimizer import CONSTRAINTS
from lcaopt._model.problem import Problem
from lcaopt._model.senses import Senses
from lcaopt._model.tolerance import with_tolerances, worst_constraint
from lcaopt._results.front import Front
from lcaopt._results.result import Result
from lcaopt._space.space import Space
from lcaopt._support.values import Floats

if TYPE_CHECKING:
    from lcaopt._engine.workers.dispatch import Dispatcher


def execute_problem(given: object, optimizer: OptimizerLike, options: Options) -> Any:
    problem = get_problem(given)
    space = problem._space
    options = with_defaults_of(problem, options)
    operators = problem._operators(options.moves, options.repair)
    objective = replace(problem._objective(options.constraints), operators=operators)
    return execute(objective, space, optimizer, problem._sense, options, problem)


def with_defaults_of(problem: Problem, options: Options) -> Options:
    """A problem's `x0` counts only where it is needed, since a model with bounds may have a parameter of that name."""
    space = problem._space
    needs_start = space.is_open.any() or space.scales.any()
    x0 = getattr(problem, "x0", None) if needs_start and options.x0 is None else options.x0
    return replace(options, x0=x0, equality_tolerance=problem._tolerance_or(options.equality_tolerance))


def execute(
    objective: Objective,
    space: Space,
    optimizer: OptimizerLike,
    sense: str | Senses,
    options: Options,
    given: Problem | ProblemIdentity,
) -> Any:
    """A `Result` or a `Front`. `given` is the problem as the user gave it, by which a checkpoint knows it."""
    search = new_search(objective, space, optimizer, sense, options)
    refresh(search.proposer.optimizer, objective.args, *objective.functions, *objective.operators.functions)
    saver = None if options.checkpoint is None else Saver(search, objective, given)
    search = saver.search if saver else search
    inspect = partial(_inspect_elsewhere, options) if options.evaluates_elsewhere else inspect_here
    objective = replace(objective, skips_errors=options.errors == "skip", operators=Operators())  # workers need none
    objective = prepared(objective, search, saver.tolerance if saver else options.equality_tolerance, inspect)
    monitor = Monitor(search, options, label_of(search.proposer.optimizer), saver)
    has_failed = False
    try:
        with monitor.watching():
            search.proposer.compile()
            with _evaluator(objective, space, monitor) as elsewhere:
                if elsewhere and options.asynchronous:
                    _drive_asynchronously(search, monitor, elsewhere, saver)
                else:
                    _drive(search, objective, monitor, elsewhere, saver)
                if elsewhere:
                    elsewhere.idle_watch.decide()
    except CompileError as error:
        raise error.with_traceback(None) from None  # the message has the line that matters
    except BaseException as error:
        has_failed = not monitor.interrupts.has_arrived
        _attach_result(error, monitor)
        raise
    finally:
        if saver:
            saver.close(has_failed)
        search.proposer.precompiler.stop()
    return result_of(search, monitor.label, monitor.stopped_by, worst_at_best(objective, search, inspect)[1])


def new_search(
    objective: Objective, space: Space, optimizer: OptimizerLike, sense: str | Senses, options: Options
) -> Search:
    linear = linear_part(objective.constraints, space, options.equality_tolerance)
    chosen = get_optimizer(optimizer)
    structure = Structure(bool(objective.constraints), linear, usable_operators(chosen, objective.operators))
    return Search(space, chosen, sense, options, structure)


def prepared(
    objective: Objective, search: Search, tolerance: float | None, inspect: Inspect = inspect_here
) -> Objective:
    """The objective as this search needs it: with tolerances, and with the constraints' values if it asks for them."""
    proposer = search.proposer
    first_task = replace(proposer.task, max_evals=search.stages.budgets[0], starts=len(search.ledger.starts))
    is_tight = follows_equalities(proposer.optimizer, first_task) and not search.options.is_compared
    objective = replace(objective, gives_g=proposer.results_taken == CONSTRAINTS)
    if proposer.wants_linear_outside:
        objective = replace(objective, constraints=with_linear_outside(objective.constraints, search.space))
    return with_tolerances(objective, search.space, tolerance, is_tight, inspect)


def worst_at_best(objective: Objective, search: Search, inspect: Inspect = inspect_here) -> tuple[float, str]:
    """If no point is feasible, the most by which the best one misses a constraint, and a sentence about it."""
    ledger = search.ledger
    if not (objective.constraints and ledger.nfev and ledger.best_violation > 0):
        return 0.0, ""
    return worst_constraint(objective, search.space.typed(ledger.best_x), inspect)


def _attach_result(error: BaseException, monitor: Monitor) -> None:
    """An exception that has a `result` of its own keeps it."""
    why = "was interrupted" if isinstance(error, KeyboardInterrupt) else f"was ended by {type(error).__name__}"
    if not hasattr(error, "result") or isinstance(error.result, Result | Front):
        with suppress(AttributeError):  # it is frozen
            error.result = result_of(monitor.search, monitor.label, f"The run {why}")  # type: ignore[attr-defined]


def _evaluator(objective: Objective, space: Space, monitor: Monitor) -> AbstractContextManager["Dispatcher | None"]:
    """None stands for this process, in which the run may be compiled."""
    if not monitor.options.evaluates_elsewhere:
        return nullcontext()
    from lcaopt._engine.workers.dispatch import parallel

    return parallel(objective, monitor.options, space.typed(space.lower), monitor.is_late)


def _inspect_elsewhere(options: Options, inspection: Inspection, points: Floats) -> list[Any]:
    """Constraints that a run keeps out of this process may hang, crash, or need what a worker has set up."""
    from lcaopt._engine.workers.dispatch import parallel

    found: dict[int, Evaluation] = {}
    with parallel(inspection, options, points[0], is_late=lambda: False) as evaluate:
        evaluate(points, found.__setitem__)
    return [found[row].value for row in sorted(found) if found[row].error is None]


def _drive_asynchronously(search: Search, monitor: Monitor, workers: "Dispatcher", saver: Saver | None) -> None:
    from lcaopt._engine.drivers import asynchronous_driver

    if saver:
        saver.begin(workers)
        saver.note_asynchronous(workers.at_once)
    handing_out.prepare(search, workers.at_once)
    asynchronous_driver.drive(search, monitor, workers, saver.note_point if saver else None)
    monitor.save()


def _drive(
    search: Search, objective: Objective, monitor: Monitor, elsewhere: Evaluate | None, saver: Saver | None
) -> None:
    """Each phase of the optimizer runs on the compiled driver if it can, and else on the Python driver."""
    is_plain = not (elsewhere or saver or objective.skips_errors or search.selection.is_needed)
    has_short_cut = is_plain and (objective.vectorized or (search.objectives == 1 and not objective.constraints))
    may_compile = not (elsewhere or objective.skips_errors or search.options.keeps_points)
    evaluate = elsewhere or in_this_process(objective, monitor.is_late, monitor.interrupts.raise_if_arrived)

    def is_ready() -> bool:
        return search.is_between_batches and (saver is None or saver.is_quick)

    operators = search.structure.operators
    (ask, _), (tell, _) = search.proposer.kernels()[:2]
    with nullcontext() if elsewhere else turn_for([ask, tell, *objective.functions, *operators.functions]):
        if saver:
            saver.begin(evaluate)
            evaluate = saver.journaled(evaluate)
        while not (search.done or monitor.stopped_by):
            search.change_phase()
            with monitor.time_limit.paused():
                search.proposer.compile()
                program = compiled_driver.link(search, objective) if may_compile else None
            if program and is_ready():
                compiled_driver.drive(search, program, monitor)
            else:
                until = is_ready if program else None
                python_driver.drive(search, objective, monitor, None if has_short_cut else evaluate, until)
    monitor.save()
