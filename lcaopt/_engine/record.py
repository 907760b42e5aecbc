"""Every evaluation of a run, in one array that grows."""

from typing import Any

import numpy as np

from lcaopt._jit.state import State
from lcaopt._results.recorded import Recorded
from lcaopt._support.checks import InputError
from lcaopt._support.memory import fits, limit_in_words
from lcaopt._support.values import Floats

_FIRST_ROWS = 256
_LATEST_NUMBERS = 2**21  # that a record keeps at least, if it need not be whole


class Record:
    """A row has the batch, the violation, the values and the point. Rows are only added, so a view stays true."""

    def __init__(self, dimension: int, objectives: int, is_whole: bool) -> None:
        self.dimension = dimension
        self.is_whole = is_whole
        self._rows = np.empty((0, 2 + objectives + dimension))
        self._count = 0

    @property
    def rows(self) -> Floats:
        return self._rows[: self._count]

    def saved(self) -> dict[str, Any]:
        return {"log": self.rows}

    def restore(self, saved: State) -> None:
        if saved.log is None:  # as version 2 has it, where nothing was recorded
            return
        if saved.log.shape[1:] != self._rows.shape[1:]:
            raise ValueError("log")
        self._rows = saved.log
        self._count = len(saved.log)

    def add(self, batch: int, points: Floats, values: Floats, violations: Floats) -> None:
        if self._count + len(points) > len(self._rows):
            self._make_room(len(points))
        count = self._count + len(points)
        new = self._rows[self._count : count]
        new[:, 0] = batch
        new[:, 1] = np.where(np.isnan(violations), np.inf, np.abs(violations))
        new[:, 2 : -self.dimension] = values.reshape(len(points), -1)
        new[:, -self.dimension :] = points
        self._count = count

    def _make_room(self, more: int) -> None:
        width = self._rows.shape[1]
        kept = self.rows if self.is_whole else self._latest_rows()
        size = max(2 * (len(kept) + more), _FIRST_ROWS)
        if not fits(8 * size * width):
            raise InputError(
                f"the record of {len(kept):,} evaluations has outgrown the memory limit of {limit_in_words()}; "
                "leave out record=True, or use a smaller budget"
            )
        self._rows = np.empty((size, width))
        self._rows[: len(kept)] = kept
        self._count = len(kept)

    def _latest_rows(self) -> Floats:
        return self.rows[-max(_FIRST_ROWS, _LATEST_NUMBERS // self._rows.shape[1]) :]

    def evaluations(self, only_latest: bool = False) -> Recorded:
        rows = self._latest_rows() if only_latest else self.rows
        values = rows[:, 2 : -self.dimension]
        return Recorded(
            rows[:, 0], rows[:, -self.dimension :], values if values.shape[1] > 1 else rows[:, 2], rows[:, 1]
        )
