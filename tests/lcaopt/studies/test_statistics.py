import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from lcaopt._studies.statistics import friedman, holm, mann_whitney, nemenyi_distance, tied_ranks, wilcoxon

samples = st.lists(st.sampled_from([-2.0, 0.0, 1.0, 1.5, 7.0, np.inf]), min_size=1, max_size=12)


@given(samples)
def test_ranks_agree_with_scipy(values):
    assert list(tied_ranks(values)) == list(stats.rankdata(values))


def test_close_values_tie_without_forming_a_chain():
    assert list(tied_ranks([0.0, 0.6, 1.2, 1.8, 5.0], tolerance=1.0)) == [1.5, 1.5, 3.5, 3.5, 5.0]


def test_mann_whitney_by_counting_all_assignments():
    a, b = [1.1, 2.3, 2.9, 6.0], [2.5, 4.0, 6.5, 7.1, 9.0]

    def wins(first):
        return sum(x < y for x in first for y in set(a + b) - set(first))

    as_extreme = [abs(wins(first) - 10) >= abs(wins(a) - 10) for first in itertools.combinations(a + b, 4)]
    assert mann_whitney(a, b) == pytest.approx((np.mean(as_extreme), 17 / 20))


@given(samples, samples)
def test_mann_whitney_with_ties_and_failures(a, b):
    p, effect = mann_whitney(a, b)
    assert effect == pytest.approx(np.mean([(x < y) + (x == y) / 2 for x in a for y in b]))
    expected = stats.mannwhitneyu(np.minimum(a, 99), np.minimum(b, 99)).pvalue if len({*a, *b}) > 1 else 1.0
    assert p == pytest.approx(expected)


def test_differences_below_the_tolerance_are_no_evidence():
    a, b = 1e-12 * np.arange(10), 1e-12 * np.arange(10, 20)
    assert mann_whitney(a, b).p < 0.001
    assert mann_whitney(a, b, 1e-8) == wilcoxon(a, b, 1e-8) == (1.0, 0.5)


def test_wilcoxon_on_darwins_plants():
    """Fisher's differences in height between crossed and self-fertilised plants: 24 of 120 ranks are negative."""
    differences = np.array([6, 8, 14, 16, 23, 24, 28, 29, 41, -48, 49, 56, 60, -67, 75.0])
    assert wilcoxon(np.zeros(15), differences) == pytest.approx((0.041259765625, 96 / 120))


def test_wilcoxon_counts_a_failure_as_the_largest_loss_and_two_as_a_tie():
    a, b = [np.inf, np.inf, 1, 1, 1, 1], [np.inf, 0, 2, 3, 4, 5]
    assert wilcoxon(a, b) == pytest.approx((stats.wilcoxon([-99, 1, 2, 3, 4]).pvalue, 10 / 15))


@pytest.mark.parametrize("size", [1, 2, 7, 10, 14, 40])
def test_wilcoxon_agrees_with_scipy_when_sizes_tie(size):
    differences = np.random.default_rng(size).choice([-2.0, -1, 1, 2, 3], size)
    expected = stats.wilcoxon(differences).pvalue if size > 1 else 1.0
    assert wilcoxon(np.zeros(size), differences).p == pytest.approx(expected)


@pytest.mark.parametrize("size", [2, 8, 9, 14, 20, 50, 51, 300])
@pytest.mark.parametrize("decimals", [0, 12], ids=["ties", "no ties"])
@pytest.mark.parametrize("shift", [0, 0.5, 3])
def test_the_p_values_are_scipys_on_both_sides_of_each_change_of_method(size, decimals, shift):
    rng = np.random.default_rng(size)
    a = rng.normal(0, 3, size).round(decimals)
    b = rng.normal(3 * shift, 3, size + 3).round(decimals)
    assert mann_whitney(a, b).p == pytest.approx(stats.mannwhitneyu(a, b).pvalue, rel=1e-10, abs=0)
    differences = (b[:size] - a)[b[:size] != a]
    assert wilcoxon(a, b[:size]).p == pytest.approx(stats.wilcoxon(differences).pvalue, rel=1e-10, abs=0)


def test_holm_by_hand():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert list(holm([0.9, 0.6])) == [1.0, 1.0]


def test_friedman_by_hand():
    """Rank sums of 5, 8 and 11 on four problems: 12 / 48 * 210 - 48 = 4.5, on two degrees of freedom."""
    assert friedman([[1, 5, 9], [10, 20, np.inf], [3, 2, 8], [0.1, 0.3, 0.2]]) == pytest.approx((4.5, np.exp(-2.25)))
    assert friedman(np.ones((4, 3))) == (0.0, 1.0)


def test_nemenyi_distance_of_demsars_example():
    assert nemenyi_distance(algorithms=4, problems=14) == pytest.approx(1.25, abs=0.005)
