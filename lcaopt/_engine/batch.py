"""The batch that a run has in hand."""

from typing import Any

import numpy as np

from lcaopt._engine.evaluation import Evaluations
from lcaopt._jit.state import State
from lcaopt._support.values import Floats


class Batch:
    """The ledger counts how many of `new` are evaluated."""

    def __init__(self, dimension: int) -> None:
        self.proposals = np.empty((0, dimension))  # in the search box, as the optimizer will be told them
        self.points = self.proposals  # the same as the user's variables, after any move and repair
        self.new = self.proposals  # those of the points that are to be evaluated: all, unless the cache knows some
        self.told: Evaluations | None = None  # the results that the optimizer has not yet heard
        self.restarts = self.proposals  # points of the box that are to take the places of the next proposals

    def put_restarts_in(self, proposals: Floats) -> None:
        if len(self.restarts):
            proposals[: len(self.restarts)] = self.restarts[: len(proposals)]
            self.restarts = self.restarts[len(proposals) :]

    def hold(self, proposals: Floats, points: Floats, told: Evaluations | None) -> None:
        self.proposals = proposals
        self.points = self.new = points
        self.told = told

    def keep_only(self, rows: list[int]) -> None:
        self.new = self.points[rows]

    def add(self, told: Evaluations) -> None:
        self.told = told if self.told is None else self.told.then(told)

    def close(self) -> Evaluations | None:
        told = self.told
        self.told = None
        return told

    def restart_from(self, points: Floats) -> None:
        self.told = None
        self.restarts = points

    def saved(self) -> dict[str, Any]:
        told = None if self.told is None else list(self.told)
        return {"points": self.points, "batch": self.new, "waiting": self.restarts, "told": told}

    def restore(self, saved: State) -> None:
        self.points = saved.points
        self.new = saved.batch
        self.restarts = saved.waiting
        self.told = None if saved.told is None else Evaluations(*saved.told)
