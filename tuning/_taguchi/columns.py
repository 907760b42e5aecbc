"""The search for columns of a linear array that keep factors and their interactions apart.

The columns of such an array are the points of a projective space. The interaction of two columns lies in the other
points of the line through them, and effects that share no point are orthogonal.
"""

import itertools
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from tuning._taguchi.constructions import field, linear_columns, linear_forms

Pairs = tuple[tuple[int, int], ...]
"""Interactions, as the positions of their two factors."""
Points = frozenset[int]

MOST_TRIES = 300_000  # places in one array; to prove that a nearly full one has no room may take hours


def linear_designs(counts: Sequence[int], pairs: Pairs, size: int) -> Iterator[np.ndarray]:
    """A design of `size` rows over each field in which the search finds one."""
    for order, power in itertools.product((2, 3, 4, 5), range(2, size.bit_length())):
        if order**power != size or max(counts) > (4 if order == 2 else order):
            continue
        places = _Search(counts, pairs, order, power).run()
        if places is None:
            continue
        table = linear_columns(order, linear_forms(order, power))
        columns = []
        for factor, count in enumerate(counts):
            first, *others = sorted(places[factor])
            column = 2 * table[:, first] + table[:, others[0]] if others else table[:, first]
            columns.append(column % count)
        yield np.column_stack(columns)


@cache
def _lines(order: int, power: int) -> list[list[Points]]:
    """For any two points, the other points of their line: Taguchi's triangular table."""
    add, multiply = field(order)
    forms = np.array(linear_forms(order, power))
    digits = order ** np.arange(power)
    point_of = np.zeros(order**power, dtype=int)
    for scale in range(1, order):
        point_of[multiply[scale, forms] @ digits] = np.arange(len(forms))
    sums = [point_of[add[forms[:, None], multiply[scale, forms]] @ digits] for scale in range(1, order)]
    return [[frozenset(points) for points in row] for row in np.stack(sums, axis=-1).tolist()]


class _Search:
    """Backtracking over the factors. Each takes a point; in a two-level array, a wider factor takes a line."""

    def __init__(self, counts: Sequence[int], pairs: Pairs, order: int, power: int) -> None:
        self.lines = _lines(order, power)
        self.spans = [(order**rank - 1) // (order - 1) for rank in range(power + 1)]
        self.wide = [count > order for count in counts]
        self.partners = [{a + b - factor for a, b in pairs if factor in (a, b)} for factor in range(len(counts))]
        widths = [3 if wide else 1 for wide in self.wide]
        self.needed = sum(widths) + sum(widths[a] * widths[b] * (order - 1) for a, b in pairs)
        self.places: dict[int, Points] = {}
        self.tries = 0

    def run(self) -> dict[int, Points] | None:
        """Each factor's points, if there is room."""
        if self.needed <= self.spans[-1] and self._place(self._sequence(), frozenset(), frozenset()):
            return self.places
        return None

    def _sequence(self) -> list[int]:
        """The factors that are hardest to place come first, so that a dead end shows early."""
        sequence: list[int] = []

        def difficulty(factor: int) -> tuple[bool, bool, int, int]:
            partners = self.partners[factor]
            return bool(partners), self.wide[factor], len(partners.intersection(sequence)), len(partners)

        for _ in self.wide:
            sequence.append(max((factor for factor in range(len(self.wide)) if factor not in sequence), key=difficulty))
        return sequence

    def _place(self, factors: list[int], taken: Points, shared: Points) -> bool:
        """`taken` holds the effects so far. `shared` holds all interactions, asked for or not, and is best avoided."""
        if not factors:
            return True
        factor, *rest = factors
        partners = [self.places[other] for other in self.partners[factor] if other in self.places]
        places = sorted(self._free_places(factor, taken), key=lambda place: len(place & shared))
        self.tries += len(places)
        for place in places:
            if self.tries > MOST_TRIES:
                return False
            joint = [point for other in partners for point in self._interaction(place, other)]
            if not taken.isdisjoint(joint) or len(set(joint)) < len(joint):
                continue
            crossings = [self._interaction(place, other) for other in self.places.values()]
            self.places[factor] = place
            if self._place(rest, taken.union(place, joint), shared.union(*crossings)):
                return True
            del self.places[factor]
        return False

    def _free_places(self, factor: int, taken: Points) -> Iterator[Points]:
        """All points beyond the span of those taken are alike, so one stands for them. It is offered first."""
        span = next(size for size in self.spans if size > max(taken, default=-1))
        beyond = [point for point in self.spans[:-1] if point >= span]
        inside = [point for point in reversed(range(span)) if point not in taken]
        if not self.wide[factor]:
            yield from (frozenset([point]) for point in beyond[:1] + inside)
            return
        if len(beyond) > 1:
            yield self.lines[beyond[0]][beyond[1]] | {beyond[0], beyond[1]}
        for one, other in itertools.combinations(beyond[:1] + inside, 2):
            (third,) = self.lines[one][other]
            if third not in taken and (third < other or one == span):  # each line once
                yield frozenset([one, other, third])

    def _interaction(self, place: Points, other: Points) -> list[int]:
        return [point for one in place for two in other for point in self.lines[one][two]]
