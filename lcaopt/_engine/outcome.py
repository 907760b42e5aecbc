"""The result of a search so far, and the words that say how it ended."""

import math
from typing import Any, NamedTuple

import numpy as np

from lcaopt._engine.best import BestFront
from lcaopt._engine.ledger import decoded, has_reached_target, has_run_away
from lcaopt._engine.search import Search
from lcaopt._results.front import Front
from lcaopt._results.result import History, Origin, Result
from lcaopt._support.values import Floats


class _Best(NamedTuple):
    x: Floats
    history: Floats
    """Its last row has the point's value and violation."""
    fault: str | None
    standard_error: float | None = None
    remark: str = ""


def result_of(search: Search, label: str, stopped_by: str | None = None, worst: str = "") -> Result | Any:
    """A `Front` for several objectives. `worst` is a sentence on the constraint that its point misses most."""
    record = (search.space, search.record.evaluations()) if search.options.record else None
    shared = {
        "nfev": search.ledger.nfev,
        "nit": search.ledger.nit,
        "seed": search.proposer.seed,
        "failures": search.failures.count,
        "first_error": search.failures.first,
        "_origin": Origin(label, record),
    }
    if isinstance(search.best, BestFront):
        fault = _fault_of_front(search)
        return Front(
            senses=dict(search.sense),
            success=fault is None,
            message=_message(search, stopped_by, fault, worst),
            _archive=search.best.archive,
            _size=search.best.size,
            _space=search.space,
            **shared,
        )
    best = _selected(search) if search.selection.is_needed else _recorded(search)
    evaluations, values, violations = best.history.T.copy()
    x = search.space.typed(best.x.copy())
    return Result(
        x=x,
        fun=float(values[-1]) if len(values) else math.nan,
        variables=search.space.by_name(x),
        violation=float(violations[-1]) if len(values) else math.inf,
        success=best.fault is None,
        message=_message(search, stopped_by, best.fault, worst, best.remark),
        history=History(evaluations.astype(np.int64), values, violations),
        standard_error=best.standard_error,
        **shared,
    )


def _fault_of_front(search: Search) -> str | None:
    ledger = search.ledger
    if ledger.nfev == 0:
        return "nothing has been evaluated"
    if not ledger.saw_finite:
        return "no point had a value for every objective"
    if ledger.best_violation > 0:
        return f"no feasible point was found; the least violation was {ledger.best_violation:.3g}"
    decoder = ledger.decoder
    if decoder.open_entries.size:
        points = search.best.archive.points  # type: ignore[attr-defined]
        entries = points[:, decoder.open_entries]
        for x in points[((entries < decoder.far[:, 0]) | (entries > decoder.far[:, 1])).any(axis=1)][:1]:
            return _unbounded(search, x, "an objective improves")
    return None


def _message(search: Search, stopped_by: str | None, fault: str | None, *remarks: str) -> str:
    sentences = [f"{stopped_by or _status(search)}{f', but {fault}' if fault else ''}.", *remarks]
    failures = search.failures
    if failures.count == 1:
        sentences.append(f"One evaluation failed, with {failures.first}")
    elif failures.count:
        sentences.append(f"{failures.count:,} evaluations failed, the first with {failures.first}")
    return " ".join(filter(None, sentences))


def _status(search: Search) -> str:
    ledger = search.ledger
    if not search.done:
        return "The run is not finished"
    if ledger.done and has_reached_target(ledger):
        return "The target was reached"
    if has_run_away(ledger):
        return "The run was stopped"
    if search.proposer.least_violating is not None:
        return "The run ended at once, since the linear constraints contradict each other or the bounds"
    if search.cache is not None and search.cache.is_full:
        return f"The space is used up: each of its {ledger.nfev:,} points was evaluated"
    match search.stopping.reason:
        case "space":
            return "The space is used up: no new point could be found"
        case "patience":
            return f"The patience ran out: {search.stopping.patience or 0:,} evaluations brought no improvement"
        case "time":
            return "The time limit was reached"
    return f"The budget of {ledger.max_evals:,} evaluations was used"


def _recorded(search: Search) -> _Best:
    ledger = search.ledger
    return _Best(ledger.best_x, ledger.history[: ledger.improvements], _fault(search))


def _selected(search: Search) -> _Best:
    """The history is that of the single values of the search, and ends with the answer."""
    ledger = search.ledger
    recorded = _recorded(search)
    estimate = search.selection.estimate()
    if estimate is None:
        remark = "The candidates were not yet compared, so fun is one noisy value, and probably too good."
        return recorded._replace(standard_error=math.nan, remark=remark if ledger.nfev else "")
    searched = recorded.history[recorded.history[:, 0] <= search.selection.state.start]
    history = np.vstack((searched, [ledger.nfev, ledger.sign * estimate.value, estimate.violation]))
    fault = recorded.fault
    if fault is None and not estimate.value < math.inf:
        fault = "the chosen point had no finite mean when it was evaluated again"
    elif fault is None and estimate.violation > 0:
        fault = "the chosen point broke a constraint when it was evaluated again"
    x = decoded(ledger, estimate.proposal)[0]
    remark = f"The value is the mean of {estimate.samples:,} fresh evaluations."
    if estimate.samples < 2:
        remark = "There were too few fresh evaluations for a standard error." if fault is None else ""
    return _Best(x, history, fault, estimate.standard_error, remark)


def _unbounded(search: Search, x: Floats, trend: str) -> str:
    """It names the variable without a bound that has gone farthest, for the size of its start."""
    ledger = search.ledger
    entries = ledger.decoder.open_entries
    sizes = np.maximum(np.abs(ledger.starts).max(axis=0), 1.0)
    d = entries[(np.abs(x) / sizes)[entries].argmax()]
    return (
        f"the problem seems unbounded, or its optimum lies at infinity: {trend} without end as "
        f"{search.space.names[d]} goes to {x[d]:.3g}; a bound or a constraint may be missing"
    )


def _fault(search: Search) -> str | None:
    ledger = search.ledger
    if ledger.nfev == 0:
        return "nothing has been evaluated"
    if has_run_away(ledger) and not has_reached_target(ledger):
        return _unbounded(search, ledger.best_x, f"the objective {'falls' if ledger.sign > 0 else 'rises'}")
    _, value, _ = ledger.history[ledger.improvements - 1]
    if math.isnan(value) and ledger.best_violation < math.inf:
        return "no point that keeps to the keep_feasible constraints had a value; this one breaks them least"
    if not ledger.saw_finite:
        culprit = (
            "the objective failed or was NaN or infinite"
            if search.failures.count
            else "the objective was NaN or infinite"
        )
        if search.proposer.constrained:
            culprit += ", or a constraint was NaN,"
        return f"no finite value was seen: {culprit} at every point"
    if ledger.best_violation > 0:
        return "no feasible point was found; this one violates the constraints least"
    return "no feasible point had a finite value" if ledger.best_value == math.inf else None
