"""`Run`: the caller evaluates, a batch at a time."""

from dataclasses import replace
from typing import Any, Generic, TypeVar, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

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
from lcaopt._api.execute import new_search, prepared, worst_at_best
from lcaopt._api.minimize import minimize
from lcaopt._checkpoint import file_format
from lcaopt._checkpoint.identity import require_room
from lcaopt._checkpoint.origin import ConstraintOrigin
from lcaopt._checkpoint.stored_classes import rebuild, require_same
from lcaopt._engine.options import Options
from lcaopt._engine.outcome import result_of
from lcaopt._engine.search import Search
from lcaopt._hashing.staleness import refresh
from lcaopt._loading.registry import label_of
from lcaopt._loading.resolve import OptimizerLike, ProblemLike, get_problem, is_problem
from lcaopt._model.constraints import Constraint, linear_part, make_constraints, require_arguments
from lcaopt._model.objective import Objective, Violations
from lcaopt._model.operators import Operators, ask_for_operators, make_operators
from lcaopt._model.problem import Problem
from lcaopt._model.senses import Senses, in_order, make_senses
from lcaopt._model.tolerance import worst_value
from lcaopt._model.violation import add_excess
from lcaopt._results.front import Front
from lcaopt._results.result import Result
from lcaopt._space.labelled import by_row_number
from lcaopt._space.space import Space, make_space
from lcaopt._support.checks import InputError, warn, whole
from lcaopt._support.constants import DEFAULT_OPTIMIZER, UNLIMITED
from lcaopt._support.files import StrPath
from lcaopt._support.values import Floats, as_floats, as_rows

_GIVE_AGAIN = (
    "this run has constraints, and a checkpoint holds no code; give them again, as in "
    "Run.load(path, constraints=...) or Run.load(path, problem=...)"
)
_TOLD = Constraint(id, (), np.array([-np.inf]), np.zeros(1), label="the constraint given to tell()")

Outcome = TypeVar("Outcome", Result, Front)


class _RunOptions(SharedOptions, total=False):
    integrality: ArrayLike | None
    sense: str | None


class Run(Generic[Outcome]):
    """A run that you step yourself, with `ask` and `tell`, and that can be saved between any two calls.

    The same seed gives the same result as in `minimize`.

    Args:
        bounds: The variables, as `minimize` takes them, or a `Problem`.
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
        bounds: Bounds | ProblemLike,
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
        bounds: Bounds | ProblemLike,
        optimizer: OptimizerLike = ...,
        *,
        senses: None = None,
        **options: Unpack[_RunOptions],
    ) -> None: ...
    def __init__(
        self,
        bounds: Bounds | ProblemLike | SeveralObjectives,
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
        target: float | None = None,
        sense: str | None = None,
        senses: SensesLike | None = None,
        front_size: int | None = None,
    ) -> None:
        options = Options.among(locals())
        problem = get_problem(bounds) if is_problem(bounds) else None
        if problem is not None and integrality is not None:
            raise InputError("integrality goes with bounds; a problem declares its own Integer variables")
        space = make_space(bounds, integrality) if problem is None else problem._space
        if problem is not None:
            options = replace(options, equality_tolerance=problem._tolerance_or(equality_tolerance))
        rules = replace(_rules_of(problem, constraints, space), operators=_operators_of(problem, moves, repair))
        search = new_search(rules, space, optimizer, _aims(problem, sense, senses), options)
        self._begin(
            search,
            rules,
            ConstraintOrigin.of(problem, constraints, rules, options.equality_tolerance),
            lacks_rules=False,
        )
        search.proposer.compile()

    def _begin(self, search: Search, rules: Objective, origin: ConstraintOrigin, lacks_rules: bool) -> None:
        refresh(search.proposer.optimizer, *rules.functions, *search.structure.operators.functions)
        self._search = search
        self._rules = prepared(rules, search, origin.equality_tolerance)
        self._origin = origin
        self._lacks_rules = lacks_rules
        self._may_repeat = self._waiting
        self._guarded: Violations | None = None
        self._worst_told = (0.0, "")

    @property
    def done(self) -> bool:
        """Whether the budget is used or the target is reached."""
        return bool(self._search.done)

    @property
    def _waiting(self) -> bool:
        return bool(self._search.ledger.settled < self._search.ledger.due and not self.done)

    def ask(self) -> Floats:
        """The points to evaluate next.

        Returns:
            An `(n, dimension)` array, with integer variables already rounded. Points that break a constraint with
            `keep_feasible` are left out, so the last batch can be empty.
        """
        if self.done:
            raise InputError("the run is done, so there is nothing to ask; call result()")
        search = self._search
        if self._waiting and not self._may_repeat:
            raise InputError(f"ask() was called twice; first tell() the {self._allowed().sum()} values it waits for")
        self._require_guards()
        if search.structure.operators.source == "checkpoint":
            ask_for_operators()
        if not self._waiting:
            search.ask()
        self._may_repeat = True  # until the points are handed over, since a constraint may raise
        while not self._allowed().any() and self._has_more_after(len(self._allowed())):
            self._settle(np.empty(0), Violations(np.empty(0), np.empty((0, 0))))
            search.ask()
        self._may_repeat = False
        return search.points()[self._allowed()]

    def _has_more_after(self, count: int) -> bool:
        search = self._search
        return not search.done and count < min(search.ledger.max_evals - search.ledger.nfev, search.room)

    def tell(self, values: ArrayLike, constraints: ArrayLike | None = None) -> None:
        """Give the results at the points last asked for.

        Args:
            values: One for each point, in their order, or a row for several objectives. NaN marks a failure.
            constraints: A value or a row for each point, feasible where all are at most zero. The run itself evaluates
                the constraints that it was given, or that its problem has.
        """
        if not self._waiting:
            raise InputError("no points are waiting for values; call ask() before tell()")
        self._require_guards()
        points = self._search.points()[self._allowed()]
        count = len(points)
        told = self._checked(self._as_floats(by_row_number(values)), count)
        if self._lacks_rules and constraints is None:
            raise InputError(f"{_GIVE_AGAIN}, or give their values to tell()")
        rows = (
            np.empty((count, 0)) if constraints is None else as_rows("constraints", by_row_number(constraints), count)
        )
        violations, g = self._rules.violations_of(points, self._rules.ordinary)
        add_excess(rows, np.full(1, -np.inf), np.zeros(1), violations)
        if constraints is None and self._origin.told:
            warn("tell() got constraints for earlier points and none for these, which therefore count as meeting them")
        if constraints is not None and not self._lacks_rules:
            self._search = self._search.with_constraints()
            self._origin = self._origin._replace(told=True)
        g = np.hstack((rows, g) if self._search.proposer.wants_linear_outside else (g, rows))
        self._settle(told, Violations(violations, g))
        self._may_repeat = self._waiting
        self._note_worst_told(points, rows)

    def _note_worst_told(self, points: Floats, rows: Floats) -> None:
        """While no point is feasible, keep what was told of the best one, since only the caller can work it out."""
        ledger = self._search.ledger
        if ledger.best_violation > 0:
            for row in np.flatnonzero((points == ledger.best_x).all(axis=1))[:1]:
                self._worst_told = worst_value(_TOLD, rows[row])

    def _as_floats(self, values: Any) -> Floats:
        """With several objectives, the columns or each row may be labelled with their names."""
        if self._search.objectives == 1:
            return as_floats("tell()", values)
        names = self._search.sense
        if isinstance(values, list | tuple):
            return as_floats("tell()", [in_order(row, names) for row in values])
        columns = in_order(values, names)
        return as_floats("tell()", values) if columns is values else as_floats("tell()", columns).T

    def _checked(self, values: Floats, count: int) -> Floats:
        objectives = self._search.objectives
        if objectives == 1 and values.shape not in ((count,), (count, 1)):
            raise InputError(f"tell() needs {count} values, one for each point asked, got shape {values.shape}")
        if objectives > 1 and values.shape != (count, objectives) and (count or values.size):
            raise InputError(
                f"tell() needs a row of {objectives} values for each of the {count} points asked, got shape "
                f"{values.shape}"
            )
        return values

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
        search, origin = file_format.load(path, optimizer, variables, _operators_of(model, moves, repair))[:2]
        if max_evals is not None:
            _extend(search, max_evals, path)
        if origin.problem is not None:
            model = rebuild(origin.problem, get_problem) if model is None else require_same(origin.problem, model)
        rules = _rules_of(model, constraints, search.space)
        given = ConstraintOrigin.of(model, constraints, rules, origin.equality_tolerance)
        lacks_rules = (origin.problem is not None and model is None) or given.added < origin.added
        _require_same_matrix(search, rules, origin.equality_tolerance, path)
        run = cls.__new__(cls)
        run._begin(search, rules, origin.joined(given), lacks_rules)
        if given.added > origin.added or (given.problem is not None and origin.problem is None):
            run._admit_new_rules(path)
        elif rules.constraints and not run._allows_best_point():
            warn(f"{path}: the best point so far breaks the constraints as they are now; the run keeps its old results")
        return run

    def _admit_new_rules(self, path: StrPath) -> None:
        """Constraints that the saved run did not have. The best point must not owe its place to their absence."""
        if not self._allows_best_point():
            raise InputError(
                f"{path}: the best point so far breaks constraints that the saved run did not have; start a new Run "
                "with them, and give it the old result as x0"
            )
        self._search = self._search.with_constraints()

    def _allows_best_point(self) -> bool:
        """Whether the constraints in hand are broken there no more than was recorded."""
        ledger = self._search.ledger
        rules = self._rules
        if not ledger.nfev or ledger.best_violation > 1e100:
            return True
        best = self._search.space.typed(self._search.best.found()[0])
        is_allowed = (rules.violations_of(best, rules.guards).violations == 0).all()
        most = ledger.best_violation * (1 + 1e-9)
        return bool(is_allowed and (rules.violations_of(best, rules.ordinary).violations <= most).all())


explain_like(minimize, Run)


def _require_same_matrix(search: Search, rules: Objective, tolerance: float | None, path: StrPath) -> None:
    stored = search.structure.linear
    given = linear_part(rules.constraints, search.space, tolerance)
    if stored is not None and given is not None and not stored._is_same(given):
        raise InputError(
            f"{path}: it was saved with other linear constraints; start a new Run, with the old result as x0"
        )


def _extend(search: Search, max_evals: int, path: StrPath) -> None:
    budget = min(whole("max_evals", max_evals, at_least=1), UNLIMITED)
    try:
        require_room(search, budget)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    search.resume(budget, search.ledger.target, search.stopping.patience)


def _rules_of(problem: Problem | None, constraints: Constraints, space: Space) -> Objective:
    if problem is not None:
        return problem._objective(constraints)
    rules = Objective(None, constraints=make_constraints(constraints, space))
    for rule in rules.constraints:
        require_arguments(rule)
    return rules


def _operators_of(problem: Problem | None, moves: Moves, repair: Repair) -> Operators:
    return make_operators(moves, repair, ()) if problem is None else problem._operators(moves, repair)


def _aims(problem: Problem | None, sense: str | None, senses: SensesLike | None) -> str | Senses:
    """The sense of a run, or its senses."""
    if sense is not None and senses is not None:
        raise InputError("give sense for one objective or senses for several, not both")
    if senses is not None:
        return make_senses(senses)
    return sense or ("min" if problem is None else problem._sense)
