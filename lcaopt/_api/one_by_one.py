"""What `Run` does for `ask(n)` and `tell(points=...)`, and what it says when that cannot be done."""

import numpy as np

from lcaopt._engine import handing_out
from lcaopt._engine.evaluation import Evaluation, Evaluations
from lcaopt._engine.search import Search
from lcaopt._model.objective import Objective
from lcaopt._support.checks import InputError
from lcaopt._support.values import Floats
from lcaopt._support.wording import counted


def split_batch(search: Search, rules: Objective, points: Floats) -> None:
    """These points, which plain `ask()` gave as a batch, wait each by itself from here on."""
    search.pending.is_in_use = True
    search.pending.add(points)
    for point in points.astype(float):
        _settle_if_forbidden(search, rules, point)


def ask_some(search: Search, rules: Objective, count: int) -> Floats:
    handing_out.prepare(search, count)
    before = len(search.pending)
    while len(search.pending) < before + count and handing_out.hand_out(search) is not None:
        _settle_if_forbidden(search, rules, search.pending.points[-1])
    points = search.pending.points[before:].copy()
    if len(points) < count and not (len(points) and handing_out.is_at_end(search)) and not search.done:
        search.pending.keep_first(before)
        raise _too_many(search, count, len(points), before)
    return points


def _settle_if_forbidden(search: Search, rules: Objective, point: Floats) -> None:
    """A point that breaks a constraint with `keep_feasible` counts, and is never shown."""
    guarded = rules.violations_of(search.space.typed(point[np.newaxis]), rules.guards)
    if guarded.violations[0] != 0:
        value = np.full(() if search.objectives == 1 else search.objectives, np.nan)
        handing_out.settle(search, point, point, Evaluation(value, -guarded.violations[0]))


def tell_each(search: Search, points: Floats, results: Evaluations) -> None:
    """Those that stand for waiting points come first, since that may close a batch and make room for the others."""
    asked = search.pending.asked_for(points)
    is_as_asked = all(own is not None and (own == point).all() for own, point in zip(asked, points, strict=True))
    if not is_as_asked:  # finite differences, for one, could not bear that
        handing_out.prepare(search, 1)
    if unasked := sum(point is None for point in asked):
        _require_room_for(search, unasked, len(search.pending) - len(points) + unasked)
    for row in sorted(range(len(points)), key=lambda row: asked[row] is None):
        evaluation = Evaluation(results.values[row], results.violations[row], results.g[row])
        handing_out.settle(search, asked[row], points[row], evaluation)


def give_up(search: Search, points: Floats) -> None:
    asked = [point for point in search.pending.asked_for(points) if point is not None]
    if len(asked) < len(points):
        raise InputError(f"give_up() got {counted(len(points) - len(asked), 'point')} that run.waiting does not list")
    for point in asked:
        handing_out.give_up(search, point)


def _too_many(search: Search, count: int, left: int, waiting: int) -> InputError:
    if handing_out.is_at_end(search) or handing_out.streams(search):
        return InputError(f"no more points can be asked for until the {waiting} that wait are told or given up")
    advice = f"ask for {left} or fewer" if left else f"first tell() the {waiting} that wait"
    return InputError(
        f"{search.proposer.name} works in whole batches here, and this one has {counted(left, 'point')} left, not "
        f'{count}; {advice}, or use "bayes", which can give any number'
    )


def _require_room_for(search: Search, unasked: int, still_waiting: int) -> None:
    room = handing_out.room_for_unasked(search, still_waiting)
    if unasked <= room:
        return
    found = f"tell() got {counted(unasked, 'point')} that no waiting point is near to"
    if still_waiting and not handing_out.streams(search):
        raise InputError(
            f"{found}, and {search.proposer.name} works in whole batches; first tell() or give_up() the "
            f"{still_waiting} that wait"
        )
    raise InputError(
        f"{found}, and the budget has room for {room}; earlier data count too, so give a larger max_evals"
        + (", or give_up() waiting points" if still_waiting else "")
    )
