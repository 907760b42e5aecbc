"""One call of `minimize` or its kin, once its problem is known: check the options, pick a driver, and run."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import partial
from typing import Any, TypedDict

from lcaopt._api.checkpoint import Sources
from lcaopt._api.identity import Subject
from lcaopt._api.saver import Saver, tolerance_to_go_on_with
from lcaopt._engine import compiled_driver, python_driver
from lcaopt._engine.answers import Answer, Evaluate, in_this_process
from lcaopt._engine.front_search import open_search
from lcaopt._engine.outcome import result_of
from lcaopt._engine.search import Extras, Search
from lcaopt._engine.watch import Watch
from lcaopt._jit.explain import CompileError
from lcaopt._jit.threads import turn_for
from lcaopt._loading.registry import label_of
from lcaopt._loading.resolve import get_optimizer
from lcaopt._model.capabilities import follows_equalities
from lcaopt._model.front import Front
from lcaopt._model.objective import Inspection, Objective, inspect_here
from lcaopt._model.optimizer import CONSTRAINTS
from lcaopt._model.problem import Problem
from lcaopt._model.result import Result
from lcaopt._model.senses import are_several
from lcaopt._model.space import Space
from lcaopt._model.tolerance import with_tolerances, worst_constraint
from lcaopt._support.checks import InputError, choice, flag, number, whole
from lcaopt._support.constants import UNLIMITED
from lcaopt._support.files import StrPath
from lcaopt._support.staleness import refresh
from lcaopt._support.values import Floats

MOST_WORKERS = 1024


class RunOptions(TypedDict, total=False):
    max_evals: int | None
    seed: int | None
    x0: Any
    constraints: Any
    equality_tolerance: float | None
    workers: int | Callable[..., Any]
    target: float | None
    max_time: float | None
    callback: Callable[[Result], Any] | None
    progress: bool
    checkpoint: StrPath | None
    errors: str
    timeout: float | None
    cache: bool
    patience: int | None
    record: bool
    noisy: bool
    front_size: int | None
    force_resume: bool


def execute(
    objective: Objective, space: Space, optimizer: Any, sense: Any, options: RunOptions, given: Problem | Subject
) -> Result | Any:
    watch = Watch(options.get("max_time"), options.get("callback"), options.get("progress", False))
    workers, timeout = _checked_workers(options)
    objective.skips_errors = choice("errors", options.get("errors", "raise"), ("raise", "skip")) == "skip"
    max_evals = options.get("max_evals")
    search = open_search(
        space,
        get_optimizer(optimizer),
        sense=sense,
        constrained=bool(objective.constraints),
        max_evals=UNLIMITED if max_evals is None and watch.max_time else max_evals,
        seed=options.get("seed"),
        x0=options.get("x0"),
        target=options.get("target"),
        patience=options.get("patience"),
        extras=extras_of(sense, options),
    )
    search.label = label_of(search.optimizer)
    objective.gives_g = search.results_taken == CONSTRAINTS
    refresh(search.optimizer, objective.args, *objective.functions)
    inspect = inspect_here if workers == 1 and timeout is None else partial(_inspect_elsewhere, workers, timeout)
    stated = options.get("equality_tolerance")
    if stated is None and options.get("checkpoint") is not None:
        stated = tolerance_to_go_on_with(options["checkpoint"], objective)
    as_stated = objective if stated is None else with_tolerances(objective, space, stated)
    saver = None if options.get("checkpoint") is None else _saver(search, as_stated, stated, options, given)
    is_tight = follows_equalities(search.optimizer, search.task)
    objective = with_tolerances(objective, space, None, is_tight, inspect) if stated is None else as_stated
    if saver:
        search = saver.search
        watch.saver = saver
    watch.follow(search)
    has_failed = False
    try:
        with watch.whole_interrupts(), watch.showing_progress(search):
            search.compile()
            with _evaluator(objective, space, watch, workers, timeout) as evaluate:
                _drive(search, objective, watch, evaluate, saver)
    except CompileError as error:
        raise error.with_traceback(None) from None  # the message has the line that matters
    except BaseException as error:
        has_failed = not watch.was_interrupted
        _attach_result(error, search)
        raise
    finally:
        if saver:
            saver.close(has_failed)
        if search.head_start:
            search.head_start.stop()
    if search.constrained and search.ledger.best_violation > 0:
        _, search.worst_constraint = worst_constraint(objective, space.typed(search.ledger.best_x), inspect)
    return result_of(search, watch.stopped_by)


def extras_of(sense: Any, options: RunOptions) -> Extras:
    record, cache, noisy = (flag(name, options.get(name, False)) for name in ("record", "cache", "noisy"))
    if options.get("front_size") is None:
        return Extras(record, cache, noisy)
    if not are_several(sense):
        raise InputError("front_size needs several objectives, as in lcaopt.pareto")
    return Extras(record, cache, noisy, options["front_size"])  # type: ignore[arg-type]


def _checked_workers(options: RunOptions) -> tuple[Any, float | None]:
    workers = options.get("workers", 1)
    if not callable(workers) and whole("workers", workers, at_most=MOST_WORKERS) != -1 and workers < 1:
        raise InputError(f"workers must be a count of at least 1, -1 for all cores, or a map, got {workers}")
    if options.get("timeout") in (None, math.inf):
        return workers, None
    if callable(workers):
        raise InputError("timeout cannot end an evaluation in a pool of yours; give workers as a number of processes")
    return workers, number("timeout", options["timeout"], above=0)


def _saver(
    search: Search, objective: Objective, tolerance: float | None, options: RunOptions, given: Problem | Subject
) -> Saver:
    constraints = options.get("constraints")
    problem = given if isinstance(given, Problem) else None
    subject = Subject.of(given, constraints) if isinstance(given, Problem) else given
    sources = Sources.of(problem, constraints, objective, tolerance)
    subject = subject._replace(constraints=(subject.constraints, tolerance))
    subject = subject.with_terms(search.space, objective.constraints)
    named = [name for name, value in options.items() if value is not None]
    return Saver(
        options["checkpoint"], search, sources, subject, named, flag("force_resume", options.get("force_resume", False))
    )


def _attach_result(error: BaseException, search: Search) -> None:
    """An exception that has a `result` of its own keeps it."""
    why = "was interrupted" if isinstance(error, KeyboardInterrupt) else f"was ended by {type(error).__name__}"
    if not hasattr(error, "result") or isinstance(error.result, Result | Front):
        with suppress(AttributeError):  # it is frozen
            error.result = result_of(search, f"The run {why}")  # type: ignore[attr-defined]


def _evaluator(
    objective: Objective, space: Space, watch: Watch, workers: Any, timeout: float | None
) -> AbstractContextManager[Evaluate | None]:
    """None stands for this process, in which the run may be compiled."""
    if workers == 1 and timeout is None:
        return nullcontext()
    from lcaopt._engine.workers import parallel

    return parallel(workers, timeout, objective, space.typed(space.lower), watch.is_late, watch.callback is not None)


def _inspect_elsewhere(workers: Any, timeout: float | None, inspection: Inspection, points: Floats) -> list[Any]:
    """Constraints that a run keeps out of this process may hang, crash, or need what a worker has set up."""
    from lcaopt._engine.workers import parallel

    found: dict[int, Answer] = {}
    with parallel(workers, timeout, inspection, points[0], lambda: False, may_change=False) as evaluate:
        evaluate(points, found.__setitem__)
    return [found[row].value for row in sorted(found) if found[row].error is None]


def _drive(search: Search, objective: Objective, watch: Watch, elsewhere: Evaluate | None, saver: Saver | None) -> None:
    is_plain = not (elsewhere or saver or objective.skips_errors or search.extras.noisy)
    has_short_cut = is_plain and (objective.vectorized or (search.objectives == 1 and not objective.constraints))
    may_compile = not (elsewhere or objective.skips_errors or search.extras.need_points)
    evaluate = elsewhere or in_this_process(objective, watch.is_late, watch.raise_if_interrupted)

    def is_ready() -> bool:
        return search.is_between_batches and (saver is None or saver.is_quick)

    (ask, _), (tell, _) = search.kernels()[:2]
    with nullcontext() if elsewhere else turn_for([ask, tell, *objective.functions]):
        if saver:
            saver.begin(evaluate)
            evaluate = saver.journaled(evaluate)
        while not (search.done or watch.stopped_by):
            changed = search.change_stint()
            with watch.paused():
                if changed:
                    search.compile()
                program = compiled_driver.link(search, objective) if may_compile else None
            if program and is_ready():
                compiled_driver.drive(search, program, watch)
            else:
                until = is_ready if program else None
                python_driver.drive(search, objective, watch, None if has_short_cut else evaluate, until)
    watch.save()
