"""Orthogonal arrays of strength two: how they are constructed, and which one holds a set of factors."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from lcaopt import InputError
from lcaopt._support.checks import whole

MAX_LEVELS = 5


@dataclass(frozen=True, eq=False)
class OrthogonalArray:
    """A plan of experiments. `rows[i, j]` is the level, counted from 0, of factor `j` in experiment `i`."""

    rows: np.ndarray

    @property
    def name(self) -> str:
        """The usual name, from the number of rows: L9, L16, ..."""
        return f"L{len(self.rows)}"


def orthogonal_array(levels: Sequence[int], name: str | None = None) -> OrthogonalArray:
    """The smallest array for factors with these numbers of levels, or the one called `name`, such as "L18".

    A factor that takes a column with more levels than its own repeats its first levels (dummy levels).
    """
    counts = [whole("a factor's number of levels", count, at_least=2) for count in levels]
    if not counts:
        raise InputError("there are no factors; give at least one")
    fits = _arrays_for(counts)
    if not fits:
        raise InputError(f"no orthogonal array holds {_in_words(counts)}; the nearest is {_nearest(counts)}")
    if name is None:
        return fits[0]
    size = name.strip().upper().removeprefix("L")
    if not size.isdecimal():
        raise InputError(f"an array is named by its rows, got {name!r}; try {fits[0].name}")
    nearest = min(fits, key=lambda array: abs(len(array.rows) - int(size)))
    if len(nearest.rows) != int(size):
        raise InputError(f"no array L{size} holds {_in_words(counts)}; the nearest that does is {nearest.name}")
    return nearest


def _arrays_for(counts: list[int]) -> list[OrthogonalArray]:
    """Every array that holds the factors: fewest rows first, then fewest unevenly tried factors."""
    if max(counts) > MAX_LEVELS:
        return []
    tables = list(catalogue())
    if math.prod(counts) <= len(tables[-1]):
        tables.insert(0, _full_factorial(counts))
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
    groups = []
    for levels in sorted(set(counts)):
        factors = counts.count(levels)
        noun = "factor" if factors == 1 else "factors"
        groups.append(f"{factors} {noun} of {levels} levels")
    return " and ".join(groups)


@cache
def catalogue() -> tuple[np.ndarray, ...]:
    """All the arrays that are built, each with all its columns, by number of rows."""
    powers = {2: range(2, 7), 3: range(2, 5), 4: range(2, 4), 5: range(2, 4)}
    tables = [_linear(levels, power) for levels in powers for power in powers[levels]]
    l8 = _develop(_binary_products(4) % 2, 2, _full_factorial([4]))
    l18 = _develop(_quadratic_differences(3), 3, _full_factorial([2, 3]))
    l32 = _develop(_binary_products(8) % 4, 4, l8)
    l50 = _develop(_quadratic_differences(5), 5, _full_factorial([2, 5]))
    l54 = _develop(_kronecker_sum(_quadratic_differences(3), _field(3)[1], 3), 3, l18)
    return tuple(sorted([*tables, l8, _paley(11), l18, l32, l50, l54], key=len))


def _full_factorial(counts: Sequence[int]) -> np.ndarray:
    return np.array(list(itertools.product(*map(range, counts))))


def _field(size: int) -> tuple[np.ndarray, np.ndarray]:
    """The addition and multiplication tables of the finite field with 2, 3, 4 or 5 elements."""
    elements = np.arange(size)
    if size == 4:
        return np.bitwise_xor.outer(elements, elements), _binary_products(4)
    return np.add.outer(elements, elements) % size, np.multiply.outer(elements, elements) % size


def _binary_products(size: int) -> np.ndarray:
    """Multiplication in the field with 4 or 8 elements: bits are a polynomial, and x^2 (or x^3) is x + 1."""
    elements = np.arange(size)
    products = np.zeros((size, size), dtype=int)
    shifted = elements
    for bit in range(size.bit_length() - 1):
        products ^= np.outer(shifted, (elements >> bit) & 1)
        shifted = np.where(2 * shifted < size, 2 * shifted, (2 * shifted) ^ (size + 3))
    return products


def _linear(levels: int, power: int) -> np.ndarray:
    """Rao and Hamming's array: rows are all the vectors over a field, columns the linear forms up to a factor."""
    add, multiply = _field(levels)
    vectors = _full_factorial([levels] * power)
    forms = [vector[::-1] for vector in vectors[1:] if vector[vector > 0][0] == 1]
    # Forms with an odd number of terms first: few factors then do not sit on the interaction of two others.
    forms.sort(key=lambda form: (np.count_nonzero(form) % 2 == 0, np.count_nonzero(form)))
    table = np.zeros((len(vectors), len(forms)), dtype=int)
    for coordinate, coefficients in zip(vectors.T, np.array(forms).T, strict=True):
        table = add[table, multiply[np.ix_(coordinate, coefficients)]]
    return table


def _paley(prime: int) -> np.ndarray:
    """Plackett and Burman's two-level array: a row of zeros, and the cyclic shifts of the squares modulo a prime."""
    squares = np.isin(np.arange(prime), np.arange(prime) ** 2 % prime).astype(int)
    return np.array([np.zeros(prime, dtype=int), *(np.roll(squares, shift) for shift in range(prime))])


def _quadratic_differences(prime: int) -> np.ndarray:
    """A difference matrix of twice `prime` rows and columns, for 3 and 5, modulo which 2 is not a square."""
    x, y = np.ogrid[:prime, :prime]
    half = pow(2, -1, prime)
    top = [x * y, x * y + half * half * x**2]
    bottom = [x * y + half * y**2, 2 * x * y + y**2 + half * x**2]
    return np.block([top, bottom]) % prime


def _kronecker_sum(left: np.ndarray, right: np.ndarray, levels: int) -> np.ndarray:
    return _field(levels)[0][np.kron(left, np.ones_like(right)), np.kron(np.ones_like(left), right)]


def _develop(differences: np.ndarray, levels: int, blocks: np.ndarray) -> np.ndarray:
    """Bose and Bush's array: each row of a difference matrix plus each level, beside a smaller array's row."""
    return np.hstack([blocks.repeat(levels, axis=0), _kronecker_sum(differences, _full_factorial([levels]), levels)])
