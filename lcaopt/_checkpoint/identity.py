"""Whether a call has the problem that its checkpoint was saved for."""

import math
from collections.abc import Iterator, Sequence
from enum import Enum
from numbers import Number
from types import CodeType
from typing import Any, NamedTuple

import numpy as np

from lcaopt._checkpoint.encoding import Encoder
from lcaopt._checkpoint.journal import Journal
from lcaopt._checkpoint.stored_classes import require_same
from lcaopt._checkpoint.stored_space import describe_space
from lcaopt._engine.best import BestFront
from lcaopt._engine.evaluation import Evaluate, Evaluation
from lcaopt._engine.search import Search
from lcaopt._hashing.content_hash import ContentHash
from lcaopt._hashing.staleness import stale_functions
from lcaopt._loading.registry import describe
from lcaopt._model.constraints import Constraint
from lcaopt._model.problem import Problem
from lcaopt._parallel.packing import GENERATORS
from lcaopt._space.space import Space
from lcaopt._space.variables import Choice
from lcaopt._support.checks import InputError, warn
from lcaopt._support.constants import UNLIMITED
from lcaopt._support.parameters import parameters_of
from lcaopt._support.values import Floats

OTHER_CALL = (
    "to go on, call it as it was saved, or give another file and start from its best point, with "
    "x0=lcaopt.Run.load(path).result().x"
)
OTHER_PROBLEM = "to go on all the same, add force_resume=True, or give another file to start again"

_LARGEST_DENSE = 10**7  # entries
_SAME_VALUE = 1e-4  # as a share of it; a simulator's last digits may differ from one start to the next
_SAME_BESIDE_USUAL = 1e-5  # the same for a value near zero, as a share of the first values of the run


class ProblemIdentity(NamedTuple):
    """What a call optimises, as the user gave it."""

    function: Any
    data: Any
    """Its `args`, or what a problem declares."""
    constraints: Any
    terms: str = ""
    """The digest that `with_terms` gives. Unlike that of code, it changes only if the problem does."""

    @classmethod
    def of(cls, problem: Problem, constraints: Any) -> "ProblemIdentity":
        data = (type(problem).__name__, parameters_of(problem), problem.kernel_data())
        return cls(problem.kernel, data, (problem.constraints, problem.equalities, constraints))

    def with_terms(self, space: Space, rules: Sequence[Constraint]) -> "ProblemIdentity":
        """The terms are the constraints' limits and matrices, and the names of the options that are objects."""
        options = [option for variable, _ in space.parts if isinstance(variable, Choice) for option in variable.options]
        objects = [option for option in options if isinstance(option, Enum) or not isinstance(option, str | Number)]
        limits = [(rule.lower, rule.upper, _entries(rule.matrix)) for rule in rules]
        terms = _digest(limits, [_name_of(option) for option in objects])
        return self._replace(data=(self.data, objects) if objects else self.data, terms=terms)

    def digest(self) -> str:
        """Of the code and of all that it reads."""
        code = (self.function, self.data, self.constraints)
        return _digest(*code, *stale_functions(*code))  # one that is out of date is not what its globals say

    def core(self) -> str:
        """The same without the counters and switches that the function reads."""
        content = _WithoutSwitches()
        content.add(self.function)
        return _digest(content.digest(), self.data, self.constraints)


def _entries(matrix: Any) -> Any:
    """Version 2 had the digest of every matrix in its dense form, which a large sparse one cannot take."""
    if not hasattr(matrix, "toarray"):
        return matrix
    if math.prod(matrix.shape) <= _LARGEST_DENSE:
        return matrix.toarray()
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data


def _name_of(option: Any) -> str:
    names = (getattr(option, attribute, None) for attribute in ("__name__", "name"))
    return next((name for name in names if isinstance(name, str)), "")


class _WithoutGenerators(ContentHash):
    """A generator stands elsewhere in every run, and that makes no other problem."""

    def _add_instance(self, value: Any) -> None:
        if not isinstance(value, GENERATORS):
            super()._add_instance(value)


class _WithoutSwitches(_WithoutGenerators):
    def _add(self, value: Any) -> None:
        if isinstance(value, CodeType):
            self._write(_digest(value))
        if not (value is None or isinstance(value, int | str) or (isinstance(value, float) and math.isinf(value))):
            super()._add(value)


def _digest(*values: Any) -> str:
    content = _WithoutGenerators()
    content.add(*values)
    return content.digest()[:32]


def require_room(saved: Search, max_evals: int) -> None:
    """A run without a budget can be given any that it has not passed."""
    if saved.stages.budgets[-1] < UNLIMITED and max_evals < saved.stages.budgets[-1]:
        raise InputError(f"it was saved with max_evals={saved.stages.budgets[-1]}, and a budget can only be raised")
    least = saved.ledger.nfev + saved.selection.fewest_evaluations
    if saved.stages.budgets[-1] == UNLIMITED and max_evals < least:
        raise InputError(
            f"it has {saved.ledger.nfev:,} evaluations already, so it needs max_time or a larger max_evals"
        )


def require_same_run(saved: Search, wanted: Search) -> None:
    """`wanted` is the search that the call would start if there were no checkpoint."""
    if difference := next(_differences(saved, wanted), None):
        raise InputError(f"it was saved {difference}")
    require_same(describe(saved.proposer.optimizer), wanted.proposer.optimizer)


def _differences(saved: Search, wanted: Search) -> Iterator[str]:
    if _variables(saved) != _variables(wanted):
        yield "for other variables or bounds"
    if repr(saved.sense) != repr(wanted.sense) and saved.objectives > 1:
        yield f"with senses={saved.sense}"
    if saved.sense != wanted.sense:
        yield "by a search for the " + ("lowest value" if saved.ledger.sign > 0 else "highest value")
    if saved.proposer.constrained != wanted.proposer.constrained:
        yield "with constraints" if saved.proposer.constrained else "without constraints"
    if saved.structure.operators.source == "checkpoint":
        yield "with moves or a repair"
    if wanted.options.seed is not None and saved.proposer.seed != wanted.proposer.seed:
        yield f"with seed={saved.proposer.seed}"
    if not np.array_equal(saved.ledger.starts, wanted.ledger.starts):
        yield "with another x0"
    for name, was in saved.options.lasting.items():
        if was != wanted.options.lasting[name] and not (name == "record" and was):
            yield f"with {name}={was}"


def _variables(search: Search) -> str:
    encoder = Encoder(search.proposer.rng, "")
    return _digest(describe_space(search.space, encoder), encoder.arrays)


def warn_of_change(doubt: str) -> None:
    warn(f"the problem's code or data have changed since the checkpoint was saved, and {doubt}")


def require_same_values(search: Search, journal: Journal, evaluate: Evaluate) -> str:
    """The objective has changed, or may have. It passes if it still gives what it gave at the best points.

    It returns words on a difference that is small enough to be noise, if there is one.
    """
    if search.ledger.nfev:
        points, values, violations = search.best.found()
    else:  # the first point has no evaluation yet, but workers have finished others
        row, (_, evaluation) = min(journal.evaluations.items())
        points = search.ask()[row:]
        values, violations = np.array([evaluation.value]), np.array([_as_reported(evaluation.violation)])
    best_rows = (
        np.argmin(search.best.signs * values, axis=0) if isinstance(search.best, BestFront) and values.size else [0]
    )
    history = np.abs(search.ledger.history[: min(search.ledger.improvements, 5)])
    usual_values = _usual(np.abs(values) if search.objectives > 1 else history[:, 1:2])
    usual_violation = _usual(history[:, 2:]).item() or 1.0
    noise = ""
    for row in dict.fromkeys(best_rows):
        found: dict[int, Evaluation] = {}
        evaluate(search.space.typed(points[row : row + 1]), found.__setitem__)
        now = found[0]
        if (
            not values.size
            and violations[row] in (0, math.inf)
            and now.violation == 0
            and not np.isnan(now.value).any()
        ):
            raise InputError(
                f"it was saved for another problem, which had no value where this one has; {OTHER_PROBLEM}"
            )
        for old, new, usual in zip(np.ravel(values[row]), np.ravel(now.value), usual_values, strict=False):
            noise = _compare("value", old, new, usual) or noise
        noise = _compare("violation", violations[row], _as_reported(now.violation), usual_violation) or noise
    return noise


def _usual(sizes: Floats) -> Floats:
    """The median of the finite sizes in each column, or 0."""
    columns = (column[np.isfinite(column)] for column in sizes.T)
    return np.array([np.quantile(column, 0.5, method="lower") if len(column) else 0.0 for column in columns])


def _compare(what: str, old: float, new: float, usual: float) -> str:
    difference = f"the {what} at its best point was {old:.10g}, and is now {new:.10g}"
    if not np.isclose(new, old, rtol=_SAME_VALUE, atol=_SAME_BESIDE_USUAL * usual, equal_nan=True):
        raise InputError(f"it was saved for another problem: {difference}; {OTHER_PROBLEM}")
    return "" if np.isclose(new, old, rtol=1e-9, atol=0, equal_nan=True) else difference


def _as_reported(violation: float) -> float:
    return math.inf if math.isnan(violation) else abs(violation)
