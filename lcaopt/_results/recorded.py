"""Points with their results, as arrays and as a table with the variables' names."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lcaopt._space.space import Space
from lcaopt._space.variables import Choice
from lcaopt._support.values import Floats

if TYPE_CHECKING:
    import pandas as pd


class Recorded(NamedTuple):
    batches: Floats
    points: Floats
    values: Floats
    violations: Floats

    def table(self, space: Space, objectives: list[str]) -> "pd.DataFrame":
        import pandas as pd

        variables = columns_of(space, self.points)
        columns = {free_name("batch", variables): self.batches.astype(np.int64), **variables}
        results = np.column_stack((self.values, self.violations)).T
        for name, column in zip([*objectives, "violation"], results, strict=True):
            columns[free_name(name, columns)] = column
        index = pd.RangeIndex(1, len(self.points) + 1, name=free_name("evaluation", variables))
        return pd.DataFrame(columns, index=index)


def columns_of(space: Space, points: Floats) -> dict[str, Any]:
    """A column for each entry of x. Whole variables are integers, and a choice has its options."""
    columns: dict[str, Any] = {}
    for variable, entries in space.parts:
        for d in range(entries.start, entries.stop):
            column: Any = points[:, d].astype(np.int64 if space.integer[d] else float)
            if isinstance(variable, Choice):
                column = np.fromiter(variable.options, object)[column]
            columns[space.names[d]] = column
    return columns


def free_name(name: str, taken: Iterable[str]) -> str:
    """The user's variables keep their names, and a column of ours that would clash gets an underscore."""
    while name in taken:
        name += "_"
    return name
