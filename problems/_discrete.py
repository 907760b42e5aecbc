"""What the problems of orders and subsets share: they are given by tables, and are measured in percent."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from lcaopt import InputError, Problem
from lcaopt._support.checks import number
from lcaopt._support.parameters import parameters_of
from lcaopt._support.wording import counted, listed
from problems._input.table import Names, Table


class DiscreteProblem(Problem):
    """A frozen dataclass without its own `eq` and `repr`. Its fields are arrays, names, `name` and `best_known`."""

    usual_max_evals = 100_000
    report_percent = True

    best_known: float | None
    _headings: Names = None
    """The headings of the coordinates or of the weights."""
    _notes: tuple[str, ...] = ()
    _stated_optimum: float | None = None
    """What the problem's file states. It is no parameter, so that a changed copy of the problem has none."""

    def __repr__(self) -> str:
        parts = [self._summary(), *self._notes]
        if self.best_known is not None:
            parts.append(f"best known {self.best_known:.12g}")
        elif self._stated_optimum is not None:
            parts.append(f"the file's best value is {self._stated_optimum:.12g}")
        return f"<{type(self).__name__} {self.name!r}: {'; '.join(parts)}>"

    def _summary(self) -> str:
        raise NotImplementedError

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

    def _keep_notes(self, table: Table) -> None:
        """Keep what was done to the table for printing, and warn of what was guessed."""
        for doubt in table.doubts:
            warnings.warn(f"{type(self).__name__} {self.name!r}: {doubt}", stacklevel=4)
        notes = [*table.notes, *(doubt.partition(";")[0] for doubt in table.doubts)]
        self._keep(_notes=tuple(dict.fromkeys(notes)))

    def _keep_description(self, default_name: str, source: Any = None, title: str = "") -> None:
        """Check `name` and `best_known`. A problem without a name takes its `title` in a file, or the file's name."""
        if not isinstance(self.name, str):
            raise InputError(f"name must be text, got {self.name!r:.80}")
        if isinstance(source, str | os.PathLike):
            default_name = Path(source).stem
        self._keep(name=self.name or title or default_name)
        if self.best_known is not None:
            self._keep(best_known=number("best_known", self.best_known))


def described(count: int, noun: str, names: Names, most: int = 3) -> str:
    """As "6 jobs (table, chair, shelf and 3 more)"."""
    number = f"{count:,} cities" if noun == "city" and count != 1 else counted(count, noun)
    return f"{number} ({listed(names, most)})" if names else number
