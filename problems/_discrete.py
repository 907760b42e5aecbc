"""What the problems of orders and subsets share: they are given by tables, and are measured in percent."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from lcaopt import InputError, Problem
from lcaopt._support.checks import number
from lcaopt._support.parameters import parameters_of


class DiscreteProblem(Problem):
    """A frozen dataclass with `eq=False`, whose fields are arrays, names, and `name` and `best_known`."""

    usual_max_evals = 100_000
    report_percent = True

    best_known: float | None

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> tuple[Any, ...]:
        values = parameters_of(self).values()
        return tuple((each.shape, each.tobytes()) if isinstance(each, np.ndarray) else each for each in values)

    def _keep(self, **checked: Any) -> None:
        """Put checked values in the place of those given. Arrays become read-only, like the rest of the problem."""
        for field, value in checked.items():
            if isinstance(value, np.ndarray):
                value = np.ascontiguousarray(value)
                value.flags.writeable = False
            object.__setattr__(self, field, value)

    def _keep_description(self, default_name: str, source: Any = None) -> None:
        """Check `name` and `best_known`. Without a name, a problem is called after the file that is its `source`."""
        if not isinstance(self.name, str):
            raise InputError(f"name must be text, got {self.name!r:.80}")
        if isinstance(source, str | os.PathLike):
            default_name = Path(source).stem
        self._keep(name=self.name or default_name)
        if self.best_known is not None:
            self._keep(best_known=number("best_known", self.best_known))
