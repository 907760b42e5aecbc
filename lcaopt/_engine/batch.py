"""The batch that a run has in hand."""

from typing import Any

import numpy as np

from lcaopt._engine.evaluation import Evaluations
from lcaopt._jit.state import State
from lcaopt._model.ranking import Indices
from lcaopt._support.values import Floats


class Batch:
    """The ledger counts how many of `new` are evaluated."""

    def __init__(self, dimension: int) -> None:
        self.proposals = np.empty((0, dimension))  # in the search box, as the optimizer will be told them
        self.points = self.proposals  # the same as the user's variables, after any move and repair
        self.new = self.proposals  # those of the points that are to be evaluated: all, unless the cache knows some
        self.rows: Indices | None = None  # where each of `new` stood at first, if their order has changed
        self.told: Evaluations | None = None  # the results that the optimizer has not yet heard
        self.restarts = self.proposals  # points of the box that are to take the places of the next proposals

    def put_restarts_in(self, proposals: Floats) -> None:
        if len(self.restarts):
            proposals[: len(self.restarts)] = self.restarts[: len(proposals)]
            self.restarts = self.restarts[len(proposals) :]

    def hold(self, proposals: Floats, points: Floats, told: Evaluations | None) -> None:
        self.proposals = proposals
        self.points = self.new = points
        self.rows = None
        self.told = told

    def keep_only(self, rows: list[int]) -> None:
        self.new = self.points[rows]

    def add(self, told: Evaluations) -> None:
        self.told = told if self.told is None else self.told.then(told)

    def bring_forward(self, place: int, by: int) -> None:
        """Move a point of `new` so many places forward, to `place`. The others keep their order."""
        self._rotate(place, place + by + 1, 1)

    def send_back(self, place: int, end: int) -> None:
        self._rotate(place, end, -1)

    def _rotate(self, start: int, stop: int, shift: int) -> None:
        order = np.arange(len(self.new))
        order[start:stop] = np.roll(order[start:stop], shift)
        self.new = self.new[order]
        self.rows = order if self.rows is None else self.rows[order]

    def replace(self, place: int, point: Floats, proposal: Floats, has_cache: bool) -> None:
        """Another point was evaluated than that of `new`. With a cache, it stands for all that were equal to that."""
        assert self.rows is not None
        if not np.array_equal(self.new[place], point):
            rows = (self.points == self.new[place]).all(axis=1) if has_cache else self.rows[place]
            self.proposals = self.proposals.copy()
            self.proposals[rows] = proposal
            self.points[rows] = self.new[place] = point

    def close(self) -> Evaluations | None:
        """The results, in the order of the proposals if the batch is whole."""
        told = self.told
        self.told = None
        if told is None or self.rows is None or len(told.values) < len(self.rows):
            return told
        order = np.argsort(self.rows)
        return Evaluations(*(results[order] for results in told))

    def restart_from(self, points: Floats) -> None:
        self.told = None
        self.restarts = points

    def saved(self) -> dict[str, Any]:
        told = None if self.told is None else list(self.told)
        return {"points": self.points, "batch": self.new, "waiting": self.restarts, "told": told, "rows": self.rows}

    def restore(self, saved: State) -> None:
        self.points = saved.points
        self.new = saved.batch
        self.rows = saved.rows
        self.restarts = saved.waiting
        self.told = None if saved.told is None else Evaluations(*saved.told)
