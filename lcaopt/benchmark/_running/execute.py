"""Deal a study's runs out to workers in batches, and carry on when a worker dies."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future

from lcaopt._parallel.pool import first_finished
from lcaopt.benchmark._running.plan import Entry
from lcaopt.benchmark._running.work import Outcome, failure
from lcaopt.benchmark._running.workers import Workers

LARGEST_BATCH = 500

Batch = tuple[Entry, list[int]]


def execute(pending: dict[Entry, list[int]], workers: Workers) -> Iterator[tuple[Entry, dict[int, Outcome]]]:
    """Yield outcomes by run number as they arrive, each exactly once.

    When a worker dies, any running batch may have been the cause. Those batches are tried again with nothing beside
    them, and a single run that then kills its worker has failed.
    """
    queue = deque(pending.items())
    retries: deque[Batch] = deque()
    running: dict[Future, Batch] = {}
    unfinished = sum(map(len, pending.values()))
    try:
        while unfinished:
            is_alone = bool(retries) and not running
            if is_alone:
                batch = retries.popleft()
                running[workers.submit(*batch)] = batch
            while queue and len(running) < workers.window and not (retries or is_alone):
                share = max(1, unfinished // (2 * workers.window))
                batch = _take(queue, min(share, LARGEST_BATCH))
                running[workers.submit(*batch)] = batch
            for future in first_finished(running):
                entry, runs = running.pop(future)
                error = future.exception()
                if error is None or not workers.is_death(error):
                    outcomes = future.result()
                elif is_alone and len(runs) == 1:
                    outcomes = [failure(entry.cell, "the run ended its worker process (a crash, or out of memory)")]
                elif is_alone:
                    retries.extend((entry, [run]) for run in runs)
                    continue
                else:
                    retries.append((entry, runs))
                    continue
                if len(outcomes) < len(runs):
                    queue.appendleft((entry, runs[len(outcomes) :]))
                unfinished -= len(outcomes)
                yield entry, dict(zip(runs, outcomes, strict=False))
    finally:
        for future in running:
            future.cancel()


def _take(queue: deque[Batch], size: int) -> Batch:
    """The next batch. Sizes shrink as the study goes on, so that all workers finish together."""
    entry, runs = queue.popleft()
    if len(runs) > size:
        queue.appendleft((entry, runs[size:]))
    return entry, runs[:size]
