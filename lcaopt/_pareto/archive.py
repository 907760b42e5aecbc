"""The non-dominated points of a run, in bounded memory. Lower is better in every objective.

New points are only appended. When the room is full, the dominated ones are dropped, and the rest are thinned if they
are too many. A point that is thinned out leaves a dominance bound, which keeps out later points that it dominates.
So no evaluated point ever dominates a member.
"""

from typing import NamedTuple

import numpy as np

from lcaopt._pareto.thinning import is_nondominated, most_valuable, spread_out
from lcaopt._space.space import Mask
from lcaopt._support.values import Floats

_USUAL_MEMBERS = 4_096
_MOST_NUMBERS = 2**20  # in their points, unless the size of the front asks for more


class Archive(NamedTuple):
    points: Floats
    values: Floats
    checked: int
    """So many of the first rows are members. The others are new."""
    dominance_bounds: Floats

    def nondominated(self) -> Mask:
        """Which rows are certain not to be dominated by any point that was evaluated."""
        found = is_nondominated(self.values)
        if not len(self.dominance_bounds):
            return found
        new = self.checked + np.flatnonzero(found[self.checked :])
        beaten = self.values[: self.checked][~found[: self.checked]]
        # A point that dominates a member is safe, since whatever dominated it would have dominated that member.
        found[new] = ~_are_covered(self.values[new], self.dominance_bounds) | _are_covered(-self.values[new], -beaten)
        return found

    def front(self, size: int) -> np.ndarray:
        """The rows of a front of at most this size."""
        rows = np.flatnonzero(self.nondominated())
        return rows[most_valuable(self.values[rows], size)]

    def tidied(self, most: int) -> "Archive":
        """An archive of members alone, and of at most about so many."""
        rows = np.flatnonzero(self.nondominated())
        dominance_bounds = self.dominance_bounds
        if len(rows) > most:
            kept = spread_out(self.values[rows], most // 2)
            dominance_bounds = _merged(np.vstack((dominance_bounds, self.values[np.delete(rows, kept)])), 2 * most)
            rows = rows[kept]
        return Archive(self.points[rows], self.values[rows], len(rows), dominance_bounds)


def most_members(front_size: int, dimension: int) -> int:
    return max(8 * front_size, 256, min(_USUAL_MEMBERS, _MOST_NUMBERS // dimension))


def _are_covered(values: Floats, others: Floats) -> Mask:
    """For points that do not dominate each other, whether one of `others` is at least as good in all objectives."""
    return ~is_nondominated(np.vstack((others, values)))[len(others) :]


def _merged(dominance_bounds: Floats, most: int) -> Floats:
    """Two neighbours give way to the corner that dominates both, so that a dominance bound can only grow."""
    dominance_bounds = dominance_bounds[is_nondominated(dominance_bounds)]
    while len(dominance_bounds) > most:
        dominance_bounds = dominance_bounds[_by_neighbourhood(dominance_bounds)]
        dominance_bounds = np.minimum.reduceat(dominance_bounds, np.arange(0, len(dominance_bounds), 2))
    return dominance_bounds


def _by_neighbourhood(values: Floats) -> np.ndarray:
    """An order in which each pair is close together. It halves each part along one objective after another."""
    order = np.arange(len(values))
    length = 2 ** int(np.ceil(np.log2(len(values))))
    depth = 0
    while length > 2:
        order = order[np.lexsort((values[order, depth % values.shape[1]], np.arange(len(values)) // length))]
        length //= 2
        depth += 1
    return order
