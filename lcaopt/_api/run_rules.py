"""The constraints, moves and repair that a `Run` applies itself, and whether they fit a run that was saved."""

from dataclasses import replace

from lcaopt._api.arguments import Constraints, Moves, Repair
from lcaopt._engine.search import Search
from lcaopt._model.constraints import linear_part, make_constraints, require_arguments
from lcaopt._model.naming import constraint_by_name
from lcaopt._model.objective import Objective
from lcaopt._model.operators import Operators, make_operators
from lcaopt._model.problem import Problem
from lcaopt._space.space import Space
from lcaopt._support.checks import InputError
from lcaopt._support.files import StrPath


def rules_of(problem: Problem | None, constraints: Constraints, space: Space, by_name: bool) -> Objective:
    """The constraints that a kernel returns are not among them, since only the caller evaluates that."""
    if problem is not None:
        rules = problem._objective(constraints)
        return replace(rules, constraints=tuple(rule for rule in rules.constraints if not rule.is_returned))
    given = make_constraints(constraints, space)
    if by_name:
        given = tuple(constraint_by_name(rule, space, vectorized=False) for rule in given)
    for rule in given:
        require_arguments(rule)
    return Objective(None, constraints=given)


def operators_of(problem: Problem | None, moves: Moves, repair: Repair, named: Space | None) -> Operators:
    """`named` is the space, if they take its variables by name."""
    return make_operators(moves, repair, (), named) if problem is None else problem._operators(moves, repair)


def require_same_matrix(search: Search, rules: Objective, tolerance: float | None, path: StrPath) -> None:
    stored = search.structure.linear
    given = linear_part(rules.constraints, search.space, tolerance)
    if stored is not None and given is not None and not stored._is_same(given):
        raise InputError(
            f"{path}: it was saved with other linear constraints; start a new Run, with the old result as x0"
        )


def allows_best_point(search: Search, rules: Objective) -> bool:
    """Whether these constraints are broken there no more than was recorded."""
    ledger = search.ledger
    if not ledger.nfev or ledger.best_violation > 1e100:
        return True
    best = search.space.typed(search.best.found()[0])
    is_allowed = (rules.violations_of(best, rules.guards).violations == 0).all()
    most = ledger.best_violation * (1 + 1e-9)
    return bool(is_allowed and (rules.violations_of(best, rules.ordinary).violations <= most).all())
