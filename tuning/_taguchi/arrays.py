"""Which orthogonal array holds a set of factors, and the interactions that are asked for."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from lcaopt import InputError
from lcaopt._support.checks import whole
from lcaopt._support.wording import counted
from tuning._taguchi.columns import Pairs, linear_designs
from tuning._taguchi.constructions import catalogue, full_factorial

MAX_LEVELS = 5
MAX_ROWS = 256  # of an array with interactions


@dataclass(frozen=True, eq=False)
class OrthogonalArray:
    """A plan of experiments.

    Attributes:
        rows: `rows[i, j]` is the level, counted from 0, of factor `j` in experiment `i`.
        name: The usual name, such as "L9".
    """

    rows: np.ndarray

    @property
    def name(self) -> str:
        """The usual name, from the number of rows: L9, L16, ..."""
        return f"L{len(self.rows)}"


def orthogonal_array(
    levels: Sequence[int], name: str | None = None, *, interactions: Iterable[tuple[int, int]] = ()
) -> OrthogonalArray:
    """The smallest orthogonal array that holds these factors.

    A factor that takes a column with more levels than its own repeats its first levels (dummy levels).

    Args:
        levels: The number of levels of each factor, from 2 to 5.
        name: The array to use in place of the smallest, such as "L18".
        interactions: Pairs of positions in `levels`. Each is kept orthogonal to every factor and to the others.

    Returns:
        The array, with one column for each factor.

    Raises:
        InputError: No array holds the request. The message says what would fit.

    Example:
        >>> from tuning import orthogonal_array
        >>> array = orthogonal_array([2, 2, 2])
        >>> array.name, array.rows.shape
        ('L4', (4, 3))
    """
    if not np.iterable(levels):
        raise InputError(f"levels must list the number of levels of each factor, as in [3, 3, 2], got {levels!r}")
    counts = [whole("a factor's number of levels", count, at_least=2) for count in levels]
    if not counts:
        raise InputError("there are no factors; give at least one")
    pairs = _checked_pairs(interactions, len(counts))
    fits = _arrays_for(counts)
    if not fits:
        raise InputError(f"no orthogonal array holds {_in_words(counts)}; the nearest is {_nearest(counts)}")
    request = _in_words(counts)
    smallest = fits[0]
    if pairs:
        request += f" with {counted(len(pairs), 'interaction')}"
        found = _with_interactions(counts, pairs, near=0)
        if found is None:
            raise InputError(
                f"no array of up to {MAX_ROWS} rows was found that keeps apart {request}; "
                "ask for fewer interactions, or use fewer levels or factors"
            )
        smallest = found
    if name is None:
        return smallest
    size = str(name).strip().upper().removeprefix("L")
    if not size.isdecimal():
        raise InputError(f"an array is named by its rows, got {name!r}; try {smallest.name}")
    if pairs:
        nearest = _with_interactions(counts, pairs, near=int(size)) or smallest
    else:
        nearest = min(fits, key=lambda array: abs(len(array.rows) - int(size)))
    if len(nearest.rows) != int(size):
        raise InputError(f"no array L{size} holds {request}; the nearest that does is {nearest.name}")
    return nearest


def _checked_pairs(interactions: Iterable[tuple[int, int]], factors: int) -> Pairs:
    pairs = set()
    for pair in interactions:
        if np.shape(pair) != (2,) or pair[0] == pair[1]:
            raise InputError(f"interactions must be pairs of different positions, as in [(0, 1)], got {pair!r}")
        first, second = sorted(whole("a factor's position", end, at_least=0, at_most=factors - 1) for end in pair)
        pairs.add((first, second))
    return tuple(sorted(pairs))


def _with_interactions(counts: list[int], pairs: Pairs, near: int) -> OrthogonalArray | None:
    """Of the arrays that keep these interactions apart, the one whose number of rows is nearest to `near`."""
    for size in sorted(range(MAX_ROWS + 1), key=lambda size: abs(size - near)):
        rows = _of_size(tuple(counts), pairs, size)
        if rows is not None:
            return OrthogonalArray(rows.copy())
    return None


@lru_cache(maxsize=4096)
def _of_size(counts: tuple[int, ...], pairs: Pairs, size: int) -> np.ndarray | None:
    """The array of `size` rows that holds the factors and their interactions, with the fewest dummy levels."""
    freedom = sum(count - 1 for count in counts) + sum((counts[a] - 1) * (counts[b] - 1) for a, b in pairs)
    if size <= freedom:
        return None
    if size == math.prod(counts):
        return full_factorial(counts)
    if pairs:
        designs = [*linear_designs(counts, pairs, size), *_blocked(counts, pairs, size), *_crossed(counts, pairs, size)]
    else:
        assigned = [_assign(list(counts), table) for table in catalogue() if len(table) == size]
        designs = [rows for rows in assigned if rows is not None]
    return min(designs, key=_uneven_factors, default=None)


def _blocked(counts: tuple[int, ...], pairs: Pairs, size: int) -> Iterator[np.ndarray]:
    """In L18, L50 and L54, the interaction of the first two columns is orthogonal to all the other columns."""
    if len(pairs) > 1 or size not in (18, 50, 54):
        return
    table = next(table for table in catalogue() if len(table) == size)
    pair = sorted(pairs[0], key=lambda factor: counts[factor])
    others = [factor for factor in range(len(counts)) if factor not in pair]
    if counts[pair[0]] == 2 and max(counts) <= table.max() + 1 and len(counts) <= table.shape[1]:
        yield table[:, np.argsort([*pair, *others])] % counts


def _crossed(counts: tuple[int, ...], pairs: Pairs, size: int) -> Iterator[np.ndarray]:
    """Each row of one array with each row of another. An interaction between the two then needs no column."""
    for inner in _groups(counts, pairs):
        outer = [factor for factor in range(len(counts)) if factor not in inner]
        for inner_size in range(2, size // 2 + 1):
            if size % inner_size:
                continue
            left = _of_size(*_part(counts, pairs, inner), inner_size)
            if left is None:
                continue
            right = _of_size(*_part(counts, pairs, outer), size // inner_size)
            if right is not None:
                rows = np.hstack([left.repeat(len(right), axis=0), np.tile(right, (len(left), 1))])
                yield rows[:, np.argsort([*inner, *outer])]


def _groups(counts: tuple[int, ...], pairs: Pairs) -> Iterator[list[int]]:
    """Factors worth an array of their own: those with certain numbers of levels, or one in every interaction."""
    kinds = sorted(set(counts))
    for length in range(1, len(kinds)):
        for chosen in itertools.combinations(kinds[1:], length):
            yield [factor for factor, count in enumerate(counts) if count in chosen]
    for factor in pairs[0]:
        if all(factor in pair for pair in pairs):
            yield [factor]


def _part(counts: tuple[int, ...], pairs: Pairs, factors: list[int]) -> tuple[tuple[int, ...], Pairs]:
    """The request for these factors alone."""
    within = [(factors.index(a), factors.index(b)) for a, b in pairs if a in factors and b in factors]
    return tuple(counts[factor] for factor in factors), tuple(within)


def _arrays_for(counts: list[int]) -> list[OrthogonalArray]:
    """Every array that holds the factors: fewest rows first, then fewest unevenly tried factors."""
    if max(counts) > MAX_LEVELS:
        return []
    tables = list(catalogue())
    if math.prod(counts) <= len(tables[-1]):
        tables.insert(0, full_factorial(counts))
    assigned = [_assign(counts, table) for table in tables]
    fits = [rows for rows in assigned if rows is not None]
    fits.sort(key=lambda rows: (len(rows), _uneven_factors(rows)))
    return [OrthogonalArray(rows) for rows in fits]


def _uneven_factors(rows: np.ndarray) -> int:
    """How many factors have a level that is tried more often than another."""
    return sum(1 for column in rows.T if np.ptp(np.bincount(column)) > 0)


def _assign(counts: list[int], table: np.ndarray) -> np.ndarray | None:
    """Give each factor, the largest first, the smallest free column that can hold it."""
    free = list(table.T)
    rows = np.empty((len(table), len(counts)), dtype=int)
    for factor in sorted(range(len(counts)), key=lambda factor: -counts[factor]):
        count = counts[factor]
        large_enough = [index for index, column in enumerate(free) if column.max() + 1 >= count]
        if not large_enough:
            return None
        column = free.pop(min(large_enough, key=lambda index: free[index].max()))
        if count == 2 and column.max() == 3:  # four levels are worth three columns of two
            free += [column // 2, (column // 2) ^ (column % 2)]
        rows[:, factor] = column % count
    return rows


def _nearest(counts: list[int]) -> str:
    """The array for the closest request that can be met: fewer levels where that is enough, else fewer factors."""
    counts = sorted(min(count, MAX_LEVELS) for count in counts)
    fits = _arrays_for(counts)
    while not fits:
        counts.pop()
        fits = _arrays_for(counts)
    return f"{fits[0].name}, which holds {_in_words(counts)}"


def _in_words(counts: list[int]) -> str:
    return " and ".join(f"{counted(counts.count(size), 'factor')} of {size} levels" for size in sorted(set(counts)))
