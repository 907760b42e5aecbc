"""`Run`: the caller evaluates, a batch at a time."""

import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lcaopt._api import checkpoint as _checkpoint
from lcaopt._api.execute import extras_of
from lcaopt._api.identity import require_room
from lcaopt._api.stored_classes import rebuild, require_same
from lcaopt._engine.front_search import open_search
from lcaopt._engine.outcome import result_of
from lcaopt._engine.resuming import resume
from lcaopt._loading.registry import label_of
from lcaopt._loading.resolve import get_optimizer, get_problem, is_problem
from lcaopt._model.capabilities import follows_equalities
from lcaopt._model.constraints import Constraint, make_constraints, require_arguments
from lcaopt._model.labelled import by_row_number
from lcaopt._model.objective import Breaches, Objective
from lcaopt._model.optimizer import CONSTRAINTS
from lcaopt._model.problem import Problem
from lcaopt._model.result import Result
from lcaopt._model.senses import in_order, make_senses
from lcaopt._model.space import Space, make_space
from lcaopt._model.tolerance import with_tolerances, worst_constraint, worst_value
from lcaopt._model.violation import add_excess
from lcaopt._support.checks import InputError, whole
from lcaopt._support.constants import DEFAULT_OPTIMIZER, UNLIMITED
from lcaopt._support.files import StrPath
from lcaopt._support.staleness import refresh
from lcaopt._support.values import Floats, as_floats, as_rows

_GIVE_AGAIN = (
    "this run has constraints, and a checkpoint holds no code; give them again, as in "
    "Run.load(path, constraints=...) or Run.load(path, problem=...)"
)
_TOLD = Constraint(id, (), np.array([-np.inf]), np.zeros(1), label="the constraint given to tell()")


class Run:
    """A run that you step yourself, with `ask` and `tell`, and that can be saved between any two calls.

    It takes bounds or a `Problem`. `sense` is "min" or "max", by default the problem's own or else "min". With
    `senses`, as in `pareto`, each point has a row of values and the result is a `Front`. The other arguments are those
    of `minimize`, and the same seed gives the same result.
    """

    def __init__(
        self,
        bounds: Any,
        optimizer: Any = DEFAULT_OPTIMIZER,
        *,
        max_evals: int | None = None,
        seed: int | None = None,
        x0: Any = None,
        integrality: Any = None,
        constraints: Any = None,
        equality_tolerance: float | None = None,
        target: float | None = None,
        sense: str | None = None,
        senses: Any = None,
        front_size: int | None = None,
    ) -> None:
        problem = get_problem(bounds) if is_problem(bounds) else None
        if problem is not None and integrality is not None:
            raise InputError("integrality goes with bounds; a problem declares its own Integer variables")
        space = make_space(bounds, integrality) if problem is None else problem._space
        if problem is not None:
            equality_tolerance = problem._tolerance_or(equality_tolerance)
        rules = _rules_of(problem, constraints, space)
        aims = _aims(problem, sense, senses)
        self._search = open_search(
            space,
            get_optimizer(optimizer),
            sense=aims,
            constrained=bool(rules.constraints),
            max_evals=max_evals,
            seed=seed,
            x0=x0,
            target=target,
            extras=extras_of(aims, {"front_size": front_size}),
        )
        self._search.label = label_of(self._search.optimizer)
        self._constrain(rules, equality_tolerance)
        self._search.compile()
        self._sources = _checkpoint.Sources.of(problem, constraints, self._rules, equality_tolerance)
        self._lacks_rules = False
        self._may_repeat = False
        self._guarded: Breaches | None = None
        self._rules.gives_g = self._search.results_taken == CONSTRAINTS

    def _constrain(self, rules: Objective, tolerance: float | None) -> None:
        search = self._search
        refresh(search.optimizer, *rules.functions)
        self._rules = with_tolerances(rules, search.space, tolerance, follows_equalities(search.optimizer, search.task))
        self._worst_told = (0.0, "")

    @property
    def done(self) -> bool:
        """Whether the budget is used or the target is reached."""
        return bool(self._search.done)

    @property
    def _waiting(self) -> bool:
        return bool(self._search.ledger.settled < self._search.ledger.due and not self.done)

    def ask(self) -> Floats:
        """The points to evaluate next, an `(n, dimension)` array. Integer variables are already rounded.

        Points that break a constraint with `keep_feasible` are left out, so the last batch can be empty.
        """
        if self.done:
            raise InputError("the run is done, so there is nothing to ask; call result()")
        search = self._search
        if self._waiting and not self._may_repeat:
            raise InputError(f"ask() was called twice; first tell() the {self._allowed().sum()} values it waits for")
        self._require_guards()
        if not self._waiting:
            search.ask()
        self._may_repeat = True  # until the points are handed over, since a constraint may raise
        while not self._allowed().any() and self._has_more_after(len(self._allowed())):
            self._settle(np.empty(0), Breaches(np.empty(0), np.empty((0, 0))))
            search.ask()
        self._may_repeat = False
        return search.points()[self._allowed()]

    def _has_more_after(self, count: int) -> bool:
        search = self._search
        return not search.done and count < min(search.ledger.max_evals - search.ledger.nfev, search.room)

    def tell(self, values: ArrayLike, constraints: ArrayLike | None = None) -> None:
        """Give the values at the points last asked for, in their order. Use NaN where an evaluation failed.

        `constraints` has a value or a row for each point, feasible where all are at most zero. The constraints
        that the run was given, or its problem has, it evaluates itself.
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
        violations, g = self._rules.breaches(points, self._rules.ordinary)
        add_excess(rows, np.full(1, -np.inf), np.zeros(1), violations)
        if constraints is None and self._sources.told:
            warnings.warn(
                "tell() got constraints for earlier points and none for these, which therefore count as meeting them",
                RuntimeWarning,
                stacklevel=2,
            )
        if constraints is not None and not self._lacks_rules:
            self._search = self._search.with_constraints()
            self._sources = self._sources._replace(told=True)
        self._settle(told, Breaches(violations, np.hstack((g, rows))))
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
        if self._sources.guarded and not self._rules.guards:
            raise InputError(f"{_GIVE_AGAIN}; those with keep_feasible decide which points may be evaluated")

    def _allowed(self) -> NDArray[np.bool_]:
        """Which points of the open batch keep to the constraints with `keep_feasible`."""
        if self._guarded is None:
            self._guarded = self._rules.breaches(self._search.points(), self._rules.guards)
        return self._guarded.violations == 0  # type: ignore[no-any-return]

    def _settle(self, values: Floats, breaches: Breaches) -> None:
        """Close the batch with the results at its allowed points."""
        allowed = self._allowed()
        assert self._guarded is not None
        row = () if self._search.objectives == 1 else (self._search.objectives,)
        all_values = np.full((len(allowed), *row), np.nan)
        all_values[allowed] = values.reshape(-1, *row)
        breaches = self._guarded.then(breaches)
        self._guarded = None
        self._search.tell(all_values, *breaches)

    def result(self) -> Result | Any:
        """The result so far, or the `Front` for several objectives."""
        search = self._search
        if search.constrained and search.ledger.nfev and search.ledger.best_violation > 0:
            worst = worst_constraint(self._rules, search.space.typed(search.ledger.best_x))
            is_known = self._worst_told[1] or not (self._sources.told or self._lacks_rules)
            search.worst_constraint = max(worst, self._worst_told)[1] if is_known else ""
        return result_of(search)

    def save(self, path: StrPath) -> None:
        """Write a checkpoint. An existing file is replaced only once the new one is whole."""
        _checkpoint.save(self._search, self._sources, path)

    @classmethod
    def load(
        cls,
        path: StrPath,
        *,
        optimizer: Any = None,
        problem: Any = None,
        constraints: Any = None,
        bounds: Any = None,
        max_evals: int | None = None,
    ) -> Self:
        """Go on from a checkpoint. If it was saved after `ask`, you may `tell`, or `ask` for those points again.

        A checkpoint holds no code, and loading runs none that it names. So `optimizer` and a constrained `problem`
        are needed if their classes are neither registered nor imported, and `constraints` if the run had any.
        `bounds` or `problem` is needed if a `Choice` has options that are not plain data. A larger `max_evals`
        extends the run, even if it was done.
        """
        run = cls.__new__(cls)
        if problem is not None and bounds is None:
            bounds = get_problem(problem).variables
        run._search, run._sources = _checkpoint.load(path, optimizer, bounds)[:2]
        if max_evals is not None:
            run._extend(max_evals, path)
        sources = run._sources
        if problem is None and sources.problem is not None:
            problem = rebuild(sources.problem, get_problem)
        elif problem is not None:
            problem = get_problem(problem)
            if sources.problem is not None:
                require_same(sources.problem, problem)
        run._constrain(_rules_of(problem, constraints, run._search.space), sources.equality_tolerance)
        given = _checkpoint.Sources.of(problem, constraints, run._rules, sources.equality_tolerance)
        run._lacks_rules = (sources.problem is not None and problem is None) or given.added < sources.added
        run._sources = sources.joined(given)
        run._may_repeat = run._waiting
        run._guarded = None
        run._rules.gives_g = run._search.results_taken == CONSTRAINTS
        if given.added > sources.added or (given.problem is not None and sources.problem is None):
            run._admit_new_rules(path)
        return run

    def _extend(self, max_evals: int, path: StrPath) -> None:
        search = self._search
        budget = min(whole("max_evals", max_evals, at_least=1), UNLIMITED)
        try:
            require_room(search, budget)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        resume(search, budget, search.ledger.target, search.patience)

    def _admit_new_rules(self, path: StrPath) -> None:
        """Constraints that the saved run did not have. The best point must not owe its place to their absence."""
        ledger = self._search.ledger
        rules = self._rules
        if ledger.nfev:
            best = self._search.space.typed(self._search.best()[0])
            is_allowed = (rules.breaches(best, rules.guards).violations == 0).all()
            most = ledger.best_violation * (1 + 1e-9)
            if not (is_allowed and (rules.breaches(best, rules.ordinary).violations <= most).all()):
                raise InputError(
                    f"{path}: the best point so far breaks constraints that the saved run did not have; start a new "
                    "Run with them, and give it the old result as x0"
                )
        self._search = self._search.with_constraints()


def _rules_of(problem: Problem | None, constraints: Any, space: Space) -> Objective:
    if problem is not None:
        return problem._objective(constraints)
    rules = Objective(None, constraints=make_constraints(constraints, space))
    for rule in rules.constraints:
        require_arguments(rule)
    return rules


def _aims(problem: Problem | None, sense: Any, senses: Any) -> Any:
    """The sense of a run, or its senses."""
    if sense is not None and senses is not None:
        raise InputError("give sense for one objective or senses for several, not both")
    if senses is not None:
        return make_senses(senses)
    return sense or ("min" if problem is None else problem._senses or problem.sense)
