"""Handing points out one by one, and taking their results in any order. `Run.ask(n)` and `asynchronous` rest on this.

An optimizer that *streams* can propose a point while others are pending, and learns from any result at once. It has a
method `_ask_beside(state, rng, pending, count)`. The final selection under noise streams too. Any other optimizer has a
batch open: its first unsettled points are then the pending ones, and the next batch comes only when this one is whole.
"""

import numpy as np

from lcaopt._engine.cache import keys_of
from lcaopt._engine.evaluation import Evaluation, Evaluations
from lcaopt._engine.ledger import resize_batch
from lcaopt._engine.search import Search
from lcaopt._support.checks import InputError
from lcaopt._support.values import Floats


def streams(search: Search) -> bool:
    return search.proposer.streams or search.selection.has_begun


def prepare(search: Search, count: int) -> None:
    """So many points are to be pending at a time. `auto` then changes to a component that streams, if it has one."""
    search.pending.is_in_use = True
    search.proposer.prepare_for(count, is_untouched=search.ledger.nfev == search.ledger.due == 0)
    _leave_batch(search)


def _leave_batch(search: Search) -> None:
    """What streams keeps no batch open. Starting points that were not handed out come again."""
    ledger = search.ledger
    if not streams(search):
        return
    search.stages.tell_the_stream()
    if ledger.nfev < len(ledger.starts):
        unused = search.batch.new[ledger.settled + len(search.pending) : ledger.due]
        search.batch.restart_from(np.vstack((search.space.to_search_box(unused), search.batch.restarts)))
    search.batch.hold(search.batch.new[:0], search.batch.new[:0], None)
    resize_batch(ledger, 0)


def hand_out(search: Search) -> Floats | None:
    """One more point, as the objective gets it. None if no more can be pending now."""
    if search.done or search.room <= len(search.pending):
        return None
    search.pending.is_in_use = True
    if not (streams(search) or search.pending):
        search.ask()
    if streams(search):
        _leave_batch(search)
        point = _new_point(search) if _make_room(search) else None
    else:
        point = next(iter(search.points()[len(search.pending) :]), None)
    if point is None:
        return None
    search.pending.add(point)
    return search.space.typed(search.pending.points[-1].copy())  # type: ignore[no-any-return]


def is_at_end(search: Search) -> bool:
    """Whether the pending points use up the budget or the patience, or the cache knows all other points."""
    pending = len(search.pending)
    cache = search.cache
    is_used_up = cache is not None and len(cache.known) + pending >= cache.size
    return bool(search.ledger.nfev + pending >= search.ledger.max_evals or search.room <= pending or is_used_up)


def _make_room(search: Search) -> bool:
    """If the pending points use up this stage of the budget, the next one begins without their results."""
    ledger = search.ledger
    if ledger.nfev + len(search.pending) >= ledger.max_evals and ledger.nfev and not search.selection.has_begun:
        search.stages.advance()
    return bool(ledger.nfev + len(search.pending) < ledger.max_evals)


def _new_point(search: Search) -> Floats | None:
    pending = search.space.to_search_box(search.pending.points)
    source = search.selection if search.selection.has_begun else search.proposer
    search.open_batch(source.ask_beside(pending))
    points = search.batch.new
    resize_batch(search.ledger, 0)
    search.batch.hold(points[:0], points[:0], None)
    cache = search.cache
    if cache is None:
        return points[0]  # type: ignore[no-any-return]
    if keys_of(points)[0] in cache.known or search.pending.row_of(points[0]) is not None:
        proposals = cache.unknown_proposals(len(pending) + 1, search.proposer.rng, search.repaired_points)
        points = search.repaired_points(proposals)
    if not (len(points) or len(pending)):
        search.stopping.stop("space")
    return next((point for point in points if search.pending.row_of(point) is None), None)


def room_for_unasked(search: Search, still_pending: int) -> int:
    """How many results can be taken at points that were never asked for, while so many others stay pending."""
    ledger = search.ledger
    if still_pending and not streams(search):
        return len(search.points()) - len(search.pending)
    end = ledger.max_evals if still_pending and search.selection.has_begun else search.stages.budgets[-1]
    return int(end - ledger.nfev - still_pending)


def settle(search: Search, asked: Floats | None, point: Floats, evaluation: Evaluation) -> None:
    """Record a result at `point`, which stands for the pending point `asked` or for none.

    In a batch, a point that was not asked for takes the place of the next one, as a starting point does.
    """
    if asked is None and not streams(search) and (asked := hand_out(search)) is None:
        raise InputError("the run is done, so it takes no more results")
    row = None if asked is None else search.pending.row_of(asked)
    proposals = search.space.to_search_box(point[np.newaxis])
    if streams(search):
        _leave_batch(search)
        if row is None:
            _make_room(search)
        search.batch.hold(proposals, point[np.newaxis], None)
        resize_batch(search.ledger, 1)
    else:
        assert row is not None
        search.batch.bring_forward(search.ledger.settled, row)
        search.batch.replace(search.ledger.settled, point, proposals[0], has_cache=search.cache is not None)
    if row is not None:
        search.pending.pop(row)
    errors = [evaluation.error] if evaluation.error else []
    search.tell(*Evaluations.of([evaluation]), errors, asked=point if asked is None else asked)


def give_up(search: Search, point: Floats) -> None:
    """A batch needs a result for each of its points, so this one goes to its end and is handed out again."""
    row = search.pending.row_of(point)
    assert row is not None
    _leave_batch(search)
    search.pending.pop(row)
    if not streams(search):
        ledger = search.ledger
        search.batch.send_back(ledger.settled + row, ledger.due)


def recall(search: Search) -> None:
    """The points that were pending when a run was saved are the next to be asked for."""
    if search.pending and search.proposer.streams and not search.selection.has_begun:
        _leave_batch(search)
        proposals = search.space.to_search_box(search.pending.points)
        search.batch.restart_from(np.vstack((proposals, search.batch.restarts)))
    search.pending.keep_first(0)
    search.pending.is_in_use = False


def repeat(search: Search, point: Floats, evaluation: Evaluation) -> bool:
    """Take a result from the journal, whose point may have been handed out after the snapshot. False if it cannot."""
    ledger = search.ledger
    while search.pending.row_of(point) is None:
        has_known_points = ledger.started < len(ledger.starts) or len(search.batch.restarts)
        if (streams(search) and not has_known_points) or hand_out(search) is None:
            break
    is_pending = search.pending.row_of(point) is not None
    if not (is_pending or (streams(search) and room_for_unasked(search, len(search.pending)) > 0)):
        return False
    settle(search, point if is_pending else None, point, evaluation)
    return True
