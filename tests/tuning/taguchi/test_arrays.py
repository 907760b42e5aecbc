import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lcaopt import InputError
from tuning import orthogonal_array
from tuning._taguchi.arrays import catalogue


@pytest.mark.parametrize("table", catalogue(), ids=lambda table: f"L{len(table)}x{table.shape[1]}")
def test_every_pair_of_levels_occurs_equally_often_in_every_pair_of_columns(table):
    for left, right in itertools.combinations(table.T.tolist(), 2):
        pairs = Counter(zip(left, right, strict=True))
        assert len(pairs) == (max(left) + 1) * (max(right) + 1) >= 4
        assert len(set(pairs.values())) == 1


@given(st.lists(st.integers(2, 5), min_size=1, max_size=20))
def test_any_mix_of_levels_gets_proportional_frequencies(levels):
    columns = orthogonal_array(levels).rows.T.tolist()
    assert [sorted(set(column)) for column in columns] == [list(range(count)) for count in levels]
    for left, right in itertools.combinations(columns, 2):
        pairs = Counter(zip(left, right, strict=True))
        for one, other in itertools.product(set(left), set(right)):
            assert pairs[one, other] * len(left) == left.count(one) * right.count(other)


@pytest.mark.parametrize(
    ("levels", "name"),
    [
        ([5], "L5"),
        ([2, 3], "L6"),
        ([2] * 3, "L4"),
        ([2] * 7, "L8"),
        ([4, 2, 2, 2, 2], "L8"),
        ([3] * 4, "L9"),
        ([2, 3, 3, 3], "L9"),
        ([2] * 11, "L12"),
        ([2] * 15, "L16"),
        ([4] * 5, "L16"),
        ([4] * 2 + [2] * 9, "L16"),
        ([2] + [3] * 7, "L18"),
        ([5] * 6, "L25"),
        ([3] * 13, "L27"),
        ([2] + [4] * 9, "L32"),
        ([2] + [5] * 11, "L50"),
        ([2] + [3] * 25, "L54"),
        ([4] * 21, "L64"),
        ([3] * 40, "L81"),
        ([5] * 31, "L125"),
    ],
)
def test_the_smallest_array_is_chosen(levels, name):
    assert orthogonal_array(levels).name == name


@pytest.mark.parametrize(
    ("levels", "printed"),
    [
        ([3] * 4, "1111 1222 1333 2123 2231 2312 3132 3213 3321"),
        ([4] * 4, "1111 1222 1333 1444 2123 2214 2341 2432 3134 3243 3312 3421 4142 4231 4324 4413"),
    ],
)
def test_l9_and_l16_are_those_of_the_textbooks(levels, printed):
    assert ["".join(map(str, row + 1)) for row in orthogonal_array(levels).rows] == printed.split()


def test_four_factors_in_l8_are_free_of_two_factor_interactions():
    signs = 2 * orthogonal_array([2] * 4).rows.T - 1
    assert all(np.sum(a * b * c) == 0 for a, b, c in itertools.combinations(signs, 3))


def test_a_larger_array_can_be_named_to_avoid_dummy_levels():
    rows = orthogonal_array([2, 3, 3, 3, 3], "l18").rows
    assert [np.bincount(column).tolist() for column in rows.T] == [[9, 9]] + [[6, 6, 6]] * 4


@pytest.mark.parametrize(
    ("levels", "name", "message"),
    [
        ([6, 3, 3], None, "nearest is L25, which holds 2 factors of 3 levels and 1 factor of 5 levels"),
        ([5] * 32, None, "nearest is L125, which holds 31 factors of 5 levels"),
        ([4] * 4, "L9", "nearest that does is L16"),
        ([3] * 4, "L19", "nearest that does is L18"),
        ([3] * 4, "big", "try L9"),
        ([3, 1], None, "number of levels"),
        ([], None, "no factors"),
        (3, None, "levels must list"),
        ([3] * 4, 19, "nearest that does is L18"),
    ],
)
def test_a_request_that_nothing_fits_names_the_nearest(levels, name, message):
    with pytest.raises(InputError, match=message):
        orthogonal_array(levels, name)
