"""The evaluation cache: what is known at the points that were evaluated, and where others can be found."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.random import Generator

from lcaopt._engine.evaluation import Evaluation, Evaluations
from lcaopt._jit.state import State
from lcaopt._space.space import Space
from lcaopt._support.values import Floats

_DRAWS = 200  # random points that may turn out to be known, before the space is gone through in order
_MOST_REPEATS = 300  # known points in a row, after which the optimizer starts again


def keys_of(points: Floats) -> list[bytes]:
    return [x.tobytes() for x in points + 0.0]  # which turns -0.0 into 0.0


def distinct(points: Floats) -> Floats:
    """The first of each set of equal points, in their order."""
    first: dict[bytes, int] = {}
    for row, key in enumerate(keys_of(points)):
        first.setdefault(key, row)
    return points[list(first.values())]


class Cache:
    def __init__(self, space: Space) -> None:
        self.space = space
        self.known: dict[bytes, Evaluation] = {}
        self.size = _count_points(space)
        self.asked = 0  # points since the optimizer started
        self._repeats = 0  # the known ones among them since the last new one
        self._restarts = 0
        self._next_in_order = 0  # all points before this one are known

    @property
    def is_full(self) -> bool:
        return len(self.known) >= self.size

    @property
    def sees_only_repeats(self) -> bool:
        return self._repeats >= _MOST_REPEATS

    def admit(self, points: Floats) -> list[int]:
        """Count a batch of the optimizer, and say which of its rows must be evaluated."""
        rows = self._new_rows(points)
        self.asked += len(points)
        self._repeats = 0 if rows else self._repeats + len(points)
        return rows

    def note_restart(self) -> None:
        self.asked = 0
        self._repeats = 0

    def add(self, points: Floats, evaluations: Evaluations) -> None:
        rows = zip(
            keys_of(points), evaluations.values.tolist(), evaluations.violations.tolist(), evaluations.g, strict=True
        )
        for key, value, violation, g in rows:
            self.known[key] = Evaluation(value, violation, g.copy() if g.size else None)

    def _new_rows(self, points: Floats) -> list[int]:
        """The rows of the points that are not known. Of equal ones, only the first counts."""
        first: dict[bytes, int] = {}
        for row, key in enumerate(keys_of(points)):
            if key not in self.known:
                first.setdefault(key, row)
        return list(first.values())

    def evaluations(self, points: Floats) -> Evaluations:
        return Evaluations.of([self.known[key] for key in keys_of(points)])

    def saved(self) -> dict[str, Any]:
        points = np.frombuffer(b"".join(self.known)).reshape(-1, self.space.dimension)
        contents = [points, *Evaluations.of(list(self.known.values()))]
        return {"cache": contents, "asked": self.asked, "repeats": self._repeats, "restarts": self._restarts}

    def restore(self, saved: State) -> None:
        points, *evaluations = saved.cache
        self.add(points, Evaluations(*evaluations))
        self.asked = saved.asked
        self._repeats = saved.repeats
        self._restarts = saved.restarts

    def unknown_proposals(self, most: int, rng: Generator, points_of: Callable[[Floats], Floats]) -> Floats:
        """New points of the search box to restart from. Each restart gets more, so that the last corners are found."""
        self._restarts += 1
        if self.is_full:
            return np.empty((0, self.space.dimension))
        count = min(self._restarts, most)
        drawn = rng.uniform(*self.space.search_box(), (count + _DRAWS, self.space.dimension))
        found = drawn[self._new_rows(points_of(drawn))[:count]]
        if len(found) or self.size == math.inf:
            return found
        listed = self.space.to_search_box(np.array(list(self._unknown_in_order(count))))
        # A repair, or the logarithm of a huge integer, may hit a known point.
        return listed[self._new_rows(points_of(listed))]

    def _unknown_in_order(self, count: int) -> Iterator[Floats]:
        number = self._next_in_order
        while count and number < self.size:
            x = _point_numbered(self.space, number)
            if (x + 0.0).tobytes() not in self.known:
                count -= 1
                yield x
            elif number == self._next_in_order:
                self._next_in_order += 1
            number += 1


def _count_points(space: Space) -> float:
    """A whole number, or infinity if a real variable is free or any is open."""
    is_real = ~(space.integer | space.rounded) & (space.lower < space.upper)
    if is_real.any() or space.is_open.any():
        return math.inf
    return math.prod(_choices(space))


def _choices(space: Space) -> list[int]:
    """For each entry, how many values it can take once the entries before it are settled."""
    counts = [round(width) + 1 for width in (space.upper - space.lower) / _units(space)]
    for entries in space.permutations + space.selections:
        counts[entries] = [count - place for place, count in enumerate(counts[entries])]
    return counts


def _units(space: Space) -> Floats:
    return np.where(space.steps > 0, space.steps, 1.0)


def _point_numbered(space: Space, number: int) -> Floats:
    digits = []
    for count in _choices(space):
        number, digit = divmod(number, count)
        digits.append(digit)
    x = space.nearest(space.lower + digits * _units(space))
    for entries in space.permutations + space.selections:
        things = list(range(int(space.upper[entries.start]) + 1))
        x[entries] = [things.pop(digit) for digit in digits[entries]]
    return x
