"""The batch that a run has in hand."""

from typing import Any

import numpy as np

from lcaopt._engine.evaluation import Evaluations
from lcaopt._jit.state import State
from lcaopt._support.values import Floats


class Batch:
    """All its points are in the search box. The ledger counts how many of `new` are evaluated."""

    def __init__(self, dimension: int) -> None:
        self.proposals = np.empty((0, dimension))  # as the optimizer made them
        self.new = self.proposals  # those that are to be evaluated: all, unless the cache knows some
        self.told: Evaluations | None = None  # the results that the optimizer has not yet heard
        self.restarts = self.proposals  # points that are to take the places of the next proposals

    def open(self, proposals: Floats) -> None:
        if len(self.restarts):
            proposals[: len(self.restarts)] = self.restarts[: len(proposals)]
            self.restarts = self.restarts[len(proposals) :]
        self.hold(proposals, None)

    def hold(self, proposals: Floats, told: Evaluations | None) -> None:
        self.proposals = self.new = proposals
        self.told = told

    def keep_only(self, rows: list[int]) -> None:
        self.new = self.proposals[rows]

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
        return {"batch": self.new, "waiting": self.restarts, "told": None if self.told is None else list(self.told)}

    def restore(self, saved: State) -> None:
        self.new = saved.batch
        self.restarts = saved.waiting
        self.told = None if saved.told is None else Evaluations(*saved.told)
