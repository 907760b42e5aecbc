"""How orthogonal arrays of strength two are constructed."""

import itertools
from collections.abc import Sequence
from functools import cache

import numpy as np


@cache
def catalogue() -> tuple[np.ndarray, ...]:
    """All the arrays that are built, each with all its columns, by number of rows."""
    powers = {2: range(2, 7), 3: range(2, 5), 4: range(2, 4), 5: range(2, 4)}
    tables = [_linear(levels, power) for levels in powers for power in powers[levels]]
    l8 = _develop(_binary_products(4) % 2, 2, full_factorial([4]))
    l18 = _develop(_quadratic_differences(3), 3, full_factorial([2, 3]))
    l32 = _develop(_binary_products(8) % 4, 4, l8)
    l50 = _develop(_quadratic_differences(5), 5, full_factorial([2, 5]))
    l54 = _develop(_kronecker_sum(_quadratic_differences(3), field(3)[1], 3), 3, l18)
    return tuple(sorted([*tables, l8, _paley(11), l18, l32, l50, l54], key=len))


def full_factorial(counts: Sequence[int]) -> np.ndarray:
    return np.array(list(itertools.product(*map(range, counts))))


def field(size: int) -> tuple[np.ndarray, np.ndarray]:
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


def linear_forms(levels: int, power: int) -> list[np.ndarray]:
    """The columns of Rao and Hamming's array: linear forms up to a factor, those of the first coordinates first."""
    return [vector[::-1] for vector in full_factorial([levels] * power)[1:] if vector[vector > 0][0] == 1]


def linear_columns(levels: int, forms: Sequence[np.ndarray]) -> np.ndarray:
    """The value of each form at all the vectors over a field."""
    add, multiply = field(levels)
    vectors = full_factorial([levels] * len(forms[0]))
    table = np.zeros((len(vectors), len(forms)), dtype=int)
    for coordinate, coefficients in zip(vectors.T, np.array(forms).T, strict=True):
        table = add[table, multiply[np.ix_(coordinate, coefficients)]]
    return table


def _linear(levels: int, power: int) -> np.ndarray:
    """Rao and Hamming's array, with all its columns."""
    forms = linear_forms(levels, power)
    # Forms with an odd number of terms first: few factors then do not sit on the interaction of two others.
    forms.sort(key=lambda form: (np.count_nonzero(form) % 2 == 0, np.count_nonzero(form)))
    return linear_columns(levels, forms)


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
    return field(levels)[0][np.kron(left, np.ones_like(right)), np.kron(np.ones_like(left), right)]


def _develop(differences: np.ndarray, levels: int, blocks: np.ndarray) -> np.ndarray:
    """Bose and Bush's array: each row of a difference matrix plus each level, beside a smaller array's row."""
    return np.hstack([blocks.repeat(levels, axis=0), _kronecker_sum(differences, full_factorial([levels]), levels)])
