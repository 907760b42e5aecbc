"""Products and Cholesky factors of small matrices.

Every sum is taken in the order of the textbook's loops, so that the results are the same on any processor. A BLAS
would not promise that. The matrices are padded with zeros to whole tiles of 4 rows and 8 columns.
"""

import math

import numpy as np

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.lanes import LANES, load_lanes, store_lanes
from lcaopt._support.values import Floats

TILE_ROWS = 4


def padded(rows: int, columns: int) -> Floats:
    """A matrix of zeros with room for so many rows and columns."""
    return np.zeros((-(-rows // TILE_ROWS) * TILE_ROWS, -(-columns // LANES) * LANES))


@inlined
def add_tile(target: Floats, i: int, j: int, left: Floats, right: Floats, depth: int) -> None:
    """Add to the tile of `target` that starts at (i, j) the same tile of `left[:, :depth] @ right[:depth]`."""
    first = load_lanes(target, i, j)
    second = load_lanes(target, i + 1, j)
    third = load_lanes(target, i + 2, j)
    fourth = load_lanes(target, i + 3, j)
    row = np.uint64(i)  # an unsigned index needs no test for a minus sign
    for k in range(depth):
        lanes = load_lanes(right, k, j)
        first = first + left[row, k] * lanes
        second = second + left[row + np.uint64(1), k] * lanes
        third = third + left[row + np.uint64(2), k] * lanes
        fourth = fourth + left[row + np.uint64(3), k] * lanes
    store_lanes(target, first, i, j)
    store_lanes(target, second, i + 1, j)
    store_lanes(target, third, i + 2, j)
    store_lanes(target, fourth, i + 3, j)


@compiled
def multiply_by_triangle(rows: Floats, count: int, triangle: Floats, size: int, target: Floats) -> None:
    """The first `count` rows of `target` become those of `rows @ triangle`, for an upper triangle."""
    for i in range(0, count, TILE_ROWS):
        for j in range(0, size, LANES):
            for row in range(i, i + TILE_ROWS):
                for lane in range(LANES):
                    target[np.uint64(row), np.uint64(j + lane)] = 0.0
            add_tile(target, i, j, rows, triangle, min(j + LANES, size))


@compiled
def add_outer_products(target: Floats, size: int, left: Floats, right: Floats, count: int) -> None:
    """Add `left[:count].T @ right[:count]` to the upper triangle of `target`."""
    columns = left.T
    for i in range(0, size, TILE_ROWS):
        for j in range(i - i % LANES, size, LANES):
            add_tile(target, i, j, columns, right, count)


@compiled
def cholesky(matrix: Floats, size: int, factor: Floats) -> bool:
    """Find the upper triangle with `factor.T @ factor == matrix`. It fails if a pivot is too small for a float."""
    for i in range(size):
        start = i - i % LANES
        for j in range(start, size, LANES):
            rest = load_lanes(matrix, i, j)
            for k in range(i):
                rest = rest + -factor[k, i] * load_lanes(factor, k, j)
            store_lanes(factor, rest, i, j)
        if not factor[i, i] > 0:
            return False
        pivot = math.sqrt(factor[i, i])
        row = factor[i, start:size]
        for j in range(len(row)):
            row[j] = row[j] / pivot if start + j > i else 0.0
        factor[i, i] = pivot
    return True
