"""The result of a search so far, and the words that say how it ended."""

import math
from typing import Any, NamedTuple

import numpy as np

from lcaopt._engine import judge
from lcaopt._engine.front_search import FrontSearch
from lcaopt._engine.ledger import has_reached_target
from lcaopt._engine.search import Search
from lcaopt._model.front import Front
from lcaopt._model.result import History, Origin, Result
from lcaopt._support.values import Floats


class _Best(NamedTuple):
    x: Floats
    history: Floats
    """Its last row has the point's value and violation."""
    fault: str | None
    standard_error: float | None = None
    remark: str = ""


def result_of(search: Search, stopped_by: str | None = None) -> Result | Any:
    """A `Front` for several objectives."""
    return _front_of(search, stopped_by) if isinstance(search, FrontSearch) else _result_of(search, stopped_by)


def _front_of(search: FrontSearch, stopped_by: str | None) -> Front:
    ledger = search.ledger
    fault = None
    if ledger.nfev == 0:
        fault = "nothing has been evaluated"
    elif not ledger.saw_finite:
        fault = "no point had a value for every objective"
    elif ledger.best_violation > 0:
        fault = f"no feasible point was found; the least violation was {ledger.best_violation:.3g}"
    return Front(
        senses=dict(search.sense),
        success=fault is None,
        message=_message(search, stopped_by, fault),
        nfev=ledger.nfev,
        nit=ledger.nit,
        seed=search.seed,
        failures=search.failures,
        first_error=search.first_error,
        _archive=search.archive,
        _size=search.extras.front_size,
        _space=search.space,
        _origin=_origin(search),
    )


def _result_of(search: Search, stopped_by: str | None) -> Result:
    ledger = search.ledger
    best = _judged(search) if search.extras.noisy else _recorded(search)
    evaluations, values, violations = best.history.T.copy()
    x = search.space.typed(best.x.copy())
    return Result(
        x=x,
        fun=float(values[-1]) if len(values) else math.nan,
        variables=search.space.by_name(x),
        violation=float(violations[-1]) if len(values) else math.inf,
        success=best.fault is None,
        message=_message(search, stopped_by, best.fault, best.remark),
        nfev=ledger.nfev,
        nit=ledger.nit,
        seed=search.seed,
        history=History(evaluations.astype(np.int64), values, violations),
        standard_error=best.standard_error,
        failures=search.failures,
        first_error=search.first_error,
        _origin=_origin(search),
    )


def _origin(search: Search) -> Origin:
    if search.log is None or not search.extras.record:
        return Origin(search.label)
    return Origin(search.label, (search.space, search.log.evaluations()))


def _message(search: Search, stopped_by: str | None, fault: str | None, remark: str = "") -> str:
    sentences = [f"{stopped_by or _status(search)}{f', but {fault}' if fault else ''}.", remark]
    if fault and search.ledger.best_violation > 0:
        sentences.insert(1, search.worst_constraint)
    if search.failures == 1:
        sentences.append(f"One evaluation failed, with {search.first_error}")
    elif search.failures:
        sentences.append(f"{search.failures:,} evaluations failed, the first with {search.first_error}")
    return " ".join(filter(None, sentences))


def _status(search: Search) -> str:
    ledger = search.ledger
    if not search.done:
        return "The run is not finished"
    if ledger.done and has_reached_target(ledger):
        return "The target was reached"
    if search.cache is not None and search.cache.is_full:
        return f"The space is used up: each of its {ledger.nfev:,} points was evaluated"
    match search.ended_by:
        case "space":
            return "The space is used up: no new point could be found"
        case "patience":
            return f"The patience ran out: {search.patience or 0:,} evaluations brought no improvement"
        case "time":
            return "The time limit was reached"
    return f"The budget of {ledger.max_evals:,} evaluations was used"


def _recorded(search: Search) -> _Best:
    ledger = search.ledger
    return _Best(ledger.best_x, ledger.history[: ledger.improvements], _fault(search))


def _judged(search: Search) -> _Best:
    """The history is that of the single values of the search, and ends with the answer."""
    ledger = search.ledger
    recorded = _recorded(search)
    verdict = None if search.case is None else judge.verdict(search.case)
    if search.case is None or verdict is None:
        remark = "The candidates were not yet compared, so fun is one noisy value, and probably too good."
        return recorded._replace(standard_error=math.nan, remark=remark if ledger.nfev else "")
    searched = recorded.history[recorded.history[:, 0] <= search.case.start]
    history = np.vstack((searched, [ledger.nfev, ledger.sign * verdict.value, verdict.violation]))
    fault = recorded.fault
    if fault is None and not verdict.value < math.inf:
        fault = "the chosen point had no finite mean when it was evaluated again"
    elif fault is None and verdict.violation > 0:
        fault = "the chosen point broke a constraint when it was evaluated again"
    x = search.decoded(verdict.proposal[np.newaxis])[0]
    remark = f"The value is the mean of {verdict.count:,} fresh evaluations." if verdict.count > 1 else ""
    return _Best(x, history, fault, verdict.standard_error, remark)


def _fault(search: Search) -> str | None:
    ledger = search.ledger
    if ledger.nfev == 0:
        return "nothing has been evaluated"
    _, value, _ = ledger.history[ledger.improvements - 1]
    if math.isnan(value) and ledger.best_violation < math.inf:
        return "no point that keeps to the keep_feasible constraints had a value; this one breaks them least"
    if not ledger.saw_finite:
        culprit = (
            "the objective failed or was NaN or infinite" if search.failures else "the objective was NaN or infinite"
        )
        if search.constrained:
            culprit += ", or a constraint was NaN,"
        return f"no finite value was seen: {culprit} at every point"
    if ledger.best_violation > 0:
        return "no feasible point was found; this one violates the constraints least"
    return "no feasible point had a finite value" if ledger.best_value == math.inf else None
