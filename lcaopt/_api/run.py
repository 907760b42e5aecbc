"""`Run`: the caller evaluates, a batch at a time."""

from dataclasses import replace
from typing import Any, Generic, TypeVar, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lcaopt._api import one_by_one
from lcaopt._api.arguments import (
    Bounds,
    Constraints,
    Moves,
    Points,
    Repair,
    SensesLike,
    SeveralObjectives,
    SharedOptions,
    explain_like,
)
from lcaopt._api.execute import new_search, prepared, with_defaults_of, worst_at_best
from lcaopt._api.minimize import minimize
from lcaopt._api.run_rules import allows_best_point, operators_of, require_same_matrix, rules_of
from lcaopt._api.told import read_constraints, read_values
from lcaopt._checkpoint import file_format
from lcaopt._checkpoint.identity import require_room
from lcaopt._checkpoint.origin import ConstraintOrigin
from lcaopt._checkpoint.stored_classes import rebuild, require_same
from lcaopt._engine.evaluation import Evaluations
from lcaopt._engine.options import Options
from lcaopt._engine.outcome import result_of
from lcaopt._engine.search import Search
from lcaopt._hashing.staleness import refresh
from lcaopt._loading.registry import label_of
from lcaopt._loading.resolve import OptimizerLike, ProblemLike, get_problem, is_problem
from lcaopt._model.constraints import Constraint
from lcaopt._model.objective import Objective, Violations
from lcaopt._model.operators import ask_for_operators
from lcaopt._model.problem import Problem
from lcaopt._model.senses import Senses, make_senses
from lcaopt._model.tolerance import worst_value
from lcaopt._model.violation import add_excess
from lcaopt._results.front import Front
from lcaopt._results.result import Result
from lcaopt._space.space import make_space
from lcaopt._support.checks import InputError, flag, warn, whole
from lcaopt._support.constants import DEFAULT_OPTIMIZER, UNLIMITED
from lcaopt._support.files import StrPath
from lcaopt._support.values import Floats

_GIVE_AGAIN = (
    "this run has constraints, and a checkpoint holds no code; give them again, as in "
    "Run.load(path, constraints=...) or Run.load(path, problem=...)"
)
_TOLD = Constraint(id, (), np.array([-np.inf]), np.zeros(1), label="the constraint given to tell()")
_NO_VIOLATIONS = Violations(np.empty(0), np.empty((0, 0)))

Outcome = TypeVar("Outcome", Result, Front)


class _RunOptions(SharedOptions, total=False):
    integrality: ArrayLike | None
    sense: str | None
    by_name: bool


class Run(Generic[Outcome]):
    """A run that you step yourself, with `ask` and `tell`, and that can be saved between any two calls.

    With plain `ask()` and `tell(values)`, the same seed gives the same result as in `minimize`. For a laboratory,
    `ask(n)` gives points while others wait, and `tell(values, points=...)` takes results in any order.

    Args:
        bounds: The variables, as `minimize` takes them, or a `Problem`.
        by_name: Give each point as a dictionary by variable. Constraints may then take variables by name too.
        sense: "min" or "max". By default it is the problem's own, or else "min".
        senses: Those of several objectives, as in `pareto`. Each point then has a row of values, and the result is a
            `Front`.

    Example:
        >>> import lcaopt
        >>> run = lcaopt.Run([(-5, 5), (-5, 5)], max_evals=100, seed=1)
        >>> while not run.done:
        ...     points = run.ask()
        ...     run.tell([(x[0] - 1) ** 2 + (x[1] - 2) ** 2 for x in points])
        >>> run.result().x.round(3)
        array([1., 2.])
    """

    @overload
    def __init__(
        self: "Run[Front]",
        bounds: Bounds | ProblemLike | None = None,
        optimizer: OptimizerLike = ...,
        *,
        senses: SensesLike,
        **options: Unpack[_RunOptions],
    ) -> None: ...
    @overload
    def __init__(
        self: "Run[Front]", bounds: SeveralObjectives, optimizer: OptimizerLike = ..., **options: Unpack[_RunOptions]
    ) -> None: ...
    @overload
    def __init__(
        self: "Run[Result]",
        bounds: Bounds | ProblemLike | None = None,
        optimizer: OptimizerLike = ...,
        *,
        senses: None = None,
        **options: Unpack[_RunOptions],
    ) -> None: ...
    def __init__(
        self,
        bounds: Bounds | ProblemLike | SeveralObjectives | None = None,
        optimizer: OptimizerLike = DEFAULT_OPTIMIZER,
        *,
        max_evals: int | None = None,
        seed: int | None = None,
        x0: Points | None = None,
        integrality: ArrayLike | None = None,
        constraints: Constraints = None,
        equality_tolerance: float | None = None,
        moves: Moves = None,
        repair: Repair = None,
        by_name: bool = False,
        target: float | None = None,
        patience: int | None = None,
        record: bool = False,
        cache: bool = False,
        noisy: bool = False,
        sense: str | None = None,
        senses: SensesLike | None = None,
        front_size: int | None = None,
    ) -> None:
        options = Options.among(locals())
        problem = get_problem(bounds) if is_problem(bounds) else None
        if problem is not None and integrality is not None:
            raise InputError("integrality goes with bounds; a problem declares its own Integer variables")
        space = make_space(bounds, integrality, x0) if problem is None else problem._space
        if problem is not None:
            options = with_defaults_of(problem, options)
        by_name = flag("by_name", by_name)
        operators = operators_of(problem, moves, repair, space if by_name else None)
        rules = replace(rules_of(problem, constraints, space, by_name), operators=operators)
        search = new_search(rules, space, optimizer, _aims(problem, sense, senses), options)
        origin = ConstraintOrigin.of(problem, constraints, rules, options.equality_tolerance)
        is_told = problem is not None and bool(problem.returns_constraints)
        origin = origin._replace(told=is_told, by_name=by_name)
        self._begin(search.with_constraints() if is_told else search, rules, origin, lacks_rules=False)
        self._search.proposer.compile()

    def _begin(self, search: Search, rules: Objective, origin: ConstraintOrigin, lacks_rules: bool) -> None:
        refresh(search.proposer.optimizer, *rules.functions, *search.structure.operators.functions)
        self._search = search
        self._rules = prepared(rules, search, origin.equality_tolerance)
        self._origin = origin
        self._lacks_rules = lacks_rules
        self._may_repeat = self._has_open_batch or bool(search.pending)
        self._guarded: Violations | None = None
        self._worst_told = (0.0, "")

    @property
    def done(self) -> bool:
        """Whether the budget is used or the target is reached."""
        return bool(self._search.done)

    @property
    def waiting(self) -> Any:
        """The points that were asked for and have no result yet, oldest first and in the form that `ask` gives."""
        return self._shown(self._waiting_points())

    def _waiting_points(self) -> Floats:
        search = self._search
        return search.points()[self._allowed()] if self._has_open_batch else search.pending.points.copy()

    @property
    def _has_open_batch(self) -> bool:
        """Whether plain `ask()` has given a batch, or the rest of one, that waits as a whole."""
        search = self._search
        return bool(search.ledger.settled < search.ledger.due and not (self.done or search.pending.is_in_use))

    def _shown(self, points: Floats) -> Any:
        space = self._search.space
        points = space.typed(points)
        return [space.by_name(x) for x in points] if self._origin.by_name else points

    def ask(self, n: int | None = None) -> Any:
        """The points to evaluate next.

        Args:
            n: Exactly so many, also while others wait; fewer only at the end of the run. An optimizer that works in
                batches refuses more than its batch has left. By default you get the optimizer's next batch.

        Returns:
            An `(n, dimension)` array with integer variables already rounded, or with `by_name` a list of dictionaries.
            Points that break a constraint with `keep_feasible` are left out, so the last batch can be empty.
        """
        if self.done:
            raise InputError("the run is done, so there is nothing to ask; call result()")
        self._require_guards()
        if self._search.structure.operators.source == "checkpoint":
            ask_for_operators()
        if n is None:
            return self._shown(self._ask_batch())
        count = whole("n", n, at_least=1)
        self._go_one_by_one()
        self._may_repeat = False
        return self._shown(one_by_one.ask_some(self._search, self._rules, count))

    def _ask_batch(self) -> Floats:
        search = self._search
        if (self._has_open_batch or search.pending) and not self._may_repeat:
            raise InputError(
                f"ask() was called twice; first tell() the {len(self._waiting_points())} values it waits for, or call "
                "ask(n) for more points"
            )
        if not search.pending:
            search.pending.is_in_use = False
            search.ask()
            self._may_repeat = True  # until the points are handed over, since a constraint may raise
            while not self._allowed().any() and self._has_more_after(len(self._allowed())):
                self._settle(np.empty(0), _NO_VIOLATIONS)
                search.ask()
        self._may_repeat = False
        return self._waiting_points()

    def _go_one_by_one(self) -> None:
        search = self._search
        self._guarded = None
        one_by_one.split_batch(search, self._rules, search.points() if self._has_open_batch else search.points()[:0])

    def _has_more_after(self, count: int) -> bool:
        search = self._search
        return not search.done and count < min(search.ledger.max_evals - search.ledger.nfev, search.room)

    def tell(self, values: ArrayLike, constraints: ArrayLike | None = None, *, points: Points | None = None) -> None:
        """Give results.

        Args:
            values: One for each point, in their order, or a row for several objectives. NaN marks a failure.
            constraints: A value or a row for each point, feasible where all are at most zero. The run itself evaluates
                the constraints that it was given, or that its problem has.
            points: Where they were measured, in any form that `x0` takes; by default at all the waiting points. A point
                within a tenth of each range of a waiting one stands for it. Any other is new data, and counts against
                the budget too.
        """
        if points is None and not (self._has_open_batch or self._search.pending):
            raise InputError("no points are waiting for values; call ask() before tell(), or give them as points=")
        self._require_guards()
        space = self._search.space
        rows = self._waiting_points() if points is None else space.valid_points("points", points)
        told = read_values(self._search, values, len(rows), points)
        if self._lacks_rules and constraints is None:
            raise InputError(f"{_GIVE_AGAIN}, or give their values to tell()")
        g = read_constraints(constraints, len(rows), points)
        is_whole_batch = self._has_open_batch and np.array_equal(rows, self._waiting_points())
        violations = self._violations(space.typed(rows), g, is_whole_batch)
        if constraints is None and self._origin.told:
            warn("tell() got no constraints for these points, though the run has some, so they count as meeting them")
        if is_whole_batch:
            self._admit_constraints(constraints is not None)
            self._settle(told, violations)
        else:
            self._go_one_by_one()
            self._admit_constraints(constraints is not None)
            one_by_one.tell_each(self._search, rows, Evaluations(told, *violations))
        self._may_repeat = self._has_open_batch
        self._note_worst_told(rows, g)

    def _violations(self, points: Floats, told: Floats, are_allowed: bool) -> Violations:
        """Of the run's own constraints and the told ones. A point that was evaluated may break `keep_feasible` too."""
        rules = self._rules
        violations, g = rules.violations_of(points, rules.ordinary)
        add_excess(told, np.full(1, -np.inf), np.zeros(1), violations)
        g = np.hstack((told, g) if self._search.proposer.wants_linear_outside else (g, told))
        if are_allowed:
            return Violations(violations, g)
        guarded = rules.violations_of(points, rules.guards)
        return Violations(guarded.violations + violations, np.hstack((guarded.g, g)))

    def _admit_constraints(self, are_told: bool) -> None:
        if are_told and not self._lacks_rules:
            self._search = self._search.with_constraints()
            self._origin = self._origin._replace(told=True)

    def give_up(self, points: Points | None = None) -> None:
        """Take waiting points back, at no cost to the budget. An optimizer that works in batches offers them again.

        If a point cannot be evaluated at all, tell NaN for it instead, so that the search learns to avoid it.

        Args:
            points: Some of the waiting points, or by default all of them.
        """
        search = self._search
        self._go_one_by_one()
        one_by_one.give_up(
            search, search.pending.points if points is None else search.space.valid_points("points", points)
        )

    def _note_worst_told(self, points: Floats, rows: Floats) -> None:
        """While no point is feasible, keep what was told of the best one, since only the caller can work it out."""
        ledger = self._search.ledger
        if ledger.best_violation > 0:
            for row in np.flatnonzero((points == ledger.best_x).all(axis=1))[:1]:
                self._worst_told = worst_value(_TOLD, rows[row])

    def _require_guards(self) -> None:
        if self._origin.guarded and not self._rules.guards:
            raise InputError(f"{_GIVE_AGAIN}; those with keep_feasible decide which points may be evaluated")

    def _allowed(self) -> NDArray[np.bool_]:
        """Which points of the open batch keep to the constraints with `keep_feasible`."""
        if self._guarded is None:
            self._guarded = self._rules.violations_of(self._search.points(), self._rules.guards)
        return self._guarded.violations == 0  # type: ignore[no-any-return]

    def _settle(self, values: Floats, violations: Violations) -> None:
        """Close the batch with the results at its allowed points."""
        allowed = self._allowed()
        assert self._guarded is not None
        row: tuple[int, ...] = () if self._search.objectives == 1 else (self._search.objectives,)
        all_values = np.full((len(allowed), *row), np.nan)
        all_values[allowed] = values.reshape(-1, *row)
        violations = self._guarded.then(violations)
        self._guarded = None
        self._search.tell(all_values, *violations)

    def result(self) -> Outcome:
        """The result so far, or the `Front` for several objectives."""
        search = self._search
        is_known = self._worst_told[1] or not (self._origin.told or self._lacks_rules)
        _, worst = max(worst_at_best(self._rules, search), self._worst_told)
        worst = worst if is_known and search.ledger.best_violation > 0 else ""
        return result_of(search, label_of(search.proposer.optimizer), worst=worst)  # type: ignore[return-value]

    def save(self, path: StrPath) -> None:
        """Write a checkpoint. An existing file is replaced only once the new one is whole.

        Args:
            path: The file, such as "run.npz".
        """
        file_format.save(self._search, self._origin, path)

    @classmethod
    def load(
        cls,
        path: StrPath,
        *,
        optimizer: OptimizerLike | None = None,
        problem: ProblemLike | None = None,
        constraints: Constraints = None,
        moves: Moves = None,
        repair: Repair = None,
        bounds: Bounds | None = None,
        max_evals: int | None = None,
    ) -> "Run[Any]":
        """Go on from a checkpoint. If it was saved after `ask`, you may `tell`, or `ask` for those points again.

        A checkpoint holds no code, and loading runs none that it names. So you give again what it cannot rebuild.

        Args:
            path: A file that `save` or `checkpoint=` wrote.
            optimizer: It is needed if its class is neither registered nor imported.
            problem: Likewise, if it has constraints.
            constraints: They are needed if the run had any.
            moves: Likewise.
            repair: Likewise.
            bounds: They are needed, or `problem` is, if a `Choice` has options that are not plain data.
            max_evals: A larger budget extends the run, even if it was done.

        Returns:
            The run as it was saved.
        """
        model = None if problem is None else get_problem(problem)
        variables = model.variables if model is not None and bounds is None else bounds
        operators = operators_of(model, moves, repair, None)
        search, origin = file_format.load(path, optimizer, variables, operators)[:2]
        if origin.by_name and model is None and any(operators.counts):
            operators = operators_of(model, moves, repair, search.space)
            search, origin = file_format.load(path, optimizer, variables, operators)[:2]
        if max_evals is not None:
            _extend(search, max_evals, path)
        if origin.problem is not None:
            model = rebuild(origin.problem, get_problem) if model is None else require_same(origin.problem, model)
        rules = rules_of(model, constraints, search.space, origin.by_name)
        given = ConstraintOrigin.of(model, constraints, rules, origin.equality_tolerance)
        lacks_rules = (origin.problem is not None and model is None) or given.added < origin.added
        require_same_matrix(search, rules, origin.equality_tolerance, path)
        run = cls.__new__(cls)
        run._begin(search, rules, origin.joined(given), lacks_rules)
        if given.added > origin.added or (given.problem is not None and origin.problem is None):
            run._admit_new_rules(path)
        elif rules.constraints and not allows_best_point(search, run._rules):
            warn(f"{path}: the best point so far breaks the constraints as they are now; the run keeps its old results")
        return run

    def _admit_new_rules(self, path: StrPath) -> None:
        """Constraints that the saved run did not have. The best point must not owe its place to their absence."""
        if not allows_best_point(self._search, self._rules):
            raise InputError(
                f"{path}: the best point so far breaks constraints that the saved run did not have; start a new Run "
                "with them, and give it the old result as x0"
            )
        self._search = self._search.with_constraints()


explain_like(minimize, Run)


def _extend(search: Search, max_evals: int, path: StrPath) -> None:
    budget = min(whole("max_evals", max_evals, at_least=1), UNLIMITED)
    try:
        require_room(search, budget)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    search.pending.is_in_use |= search.done  # the rest of its last batch was never asked for
    search.resume(budget, search.ledger.target, search.stopping.patience)


def _aims(problem: Problem | None, sense: str | None, senses: SensesLike | None) -> str | Senses:
    """The sense of a run, or its senses."""
    if sense is not None and senses is not None:
        raise InputError("give sense for one objective or senses for several, not both")
    if senses is not None:
        return make_senses(senses)
    return sense or ("min" if problem is None else problem._sense)
