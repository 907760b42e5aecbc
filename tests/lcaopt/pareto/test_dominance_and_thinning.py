"""Sorting, hypervolume and the archive, against moocore and against the definitions."""

import moocore
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from lcaopt import crowding_distances, pareto_ranks
from lcaopt._pareto import thinning
from lcaopt._pareto.archive import Archive
from lcaopt._pareto.contributions import contribution, open_meter
from lcaopt._pareto.dominance import rank_fronts
from lcaopt._pareto.hypervolume import hypervolume, reference_beyond
from lcaopt._support.simplex import reference_directions

QUICK = settings(max_examples=150, deadline=None, derandomize=True, database=None)
NUMBERS = st.one_of(st.sampled_from([-np.inf, np.inf, 0.0, -0.0]), st.integers(0, 4).map(float), st.floats(0, 4))


def sets(elements=NUMBERS, most_objectives=5):
    return arrays(
        float, st.tuples(st.integers(1, 45), st.integers(2, most_objectives)), elements=elements, fill=st.nothing()
    )


def dominated(values, others):
    return ((others[:, None] <= values).all(axis=2) & (others[:, None] < values).any(axis=2)).any(axis=0)


@QUICK
@given(sets())
def test_ranks_agree_with_moocore_and_with_peeling(values):
    ranks = pareto_ranks(values, np.zeros(len(values)))
    theirs = moocore.pareto_rank(np.clip(values, -9, 9) + 0.0)
    assert ranks.tolist() == (theirs - theirs.min()).tolist()
    for rank in range(ranks.max() + 1):
        rest = values[ranks >= rank]
        assert (~dominated(rest, rest)).tolist() == (ranks[ranks >= rank] == rank).tolist()
    firsts = [not (values[:i] == row).all(axis=1).any() for i, row in enumerate(values)]
    assert thinning.is_nondominated(values).tolist() == ((ranks == 0) & firsts).tolist()


@pytest.mark.parametrize("objectives", [2, 3, 4])
def test_large_sets_are_sorted_as_moocore_does(objectives):
    values = np.random.default_rng(1).lognormal(0, 3, (3000, objectives)).round(1)
    theirs = moocore.pareto_rank(values)
    assert pareto_ranks(values, np.zeros(3000)).tolist() == (theirs - theirs.min()).tolist()


def test_a_large_set_keeps_infeasible_points_and_copies_in_their_places():
    rng = np.random.default_rng(2)
    values = rng.dirichlet(np.ones(3), 2500).round(2)
    violations = rng.choice([0, 0, 0, 1, 2, np.nan], 2500)
    assert pareto_ranks(values, violations).tolist() == rank_fronts(values, violations, False).tolist()


def test_infeasible_points_follow_by_violation_and_nan_is_last():
    values = np.array([[0, np.nan], [0, 0], [5, 5], [1, 1], [6, 6], [9, 0], [0, 0]])
    assert pareto_ranks(values, np.array([0, 2, 0, 1, 0, 1, np.nan])).tolist() == [4, 3, 0, 2, 1, 2, 4]


@pytest.mark.parametrize("objectives", [2, 3])
def test_crowding_distances_follow_the_definition(objectives):
    values = np.random.default_rng(1).random((80, objectives))
    ranks = pareto_ranks(values, np.zeros(80))
    expected = np.zeros(80)
    for rank in set(ranks):
        for column in values.T:
            rows = sorted(np.flatnonzero(ranks == rank), key=column.__getitem__)
            expected[[rows[0], rows[-1]]] = np.inf
            expected[rows[1:-1]] += (column[rows[2:]] - column[rows[:-2]]) / (np.ptp(column[rows]) or 1)
    assert crowding_distances(values, ranks) == pytest.approx(expected)
    with_infinity = np.array([[0, np.inf], [1, 4], [2, 3], [4, 0]])
    assert crowding_distances(with_infinity, np.zeros(4, int)).tolist() == [np.inf, np.inf, 1.75, np.inf]


@QUICK
@given(sets(st.one_of(st.integers(0, 4).map(float), st.floats(0, 4)), most_objectives=3))
def test_contributions_agree_with_moocore(values):
    reference = [3.5] * values.shape[1]
    meter = open_meter(len(values), values.shape[1], 3.5)
    order = np.argsort(values[:, -1])
    whole = moocore.hypervolume(values, ref=reference)
    for i in range(len(values)):
        rest = moocore.hypervolume(np.delete(values, i, axis=0), ref=reference) if len(values) > 1 else 0
        assert contribution(meter, values, i, order, len(values)) == pytest.approx(whole - rest, abs=1e-9)


def test_the_estimate_for_many_objectives_follows_the_true_contributions():
    values = np.abs(np.random.default_rng(1).standard_normal((40, 5)))
    values /= np.linalg.norm(values, axis=1, keepdims=True)
    meter = open_meter(40, 5, 1.1)
    estimates = [contribution(meter, values, i, np.arange(40), 40) for i in range(40)]
    assert np.corrcoef(np.log(estimates), np.log(moocore.hv_contributions(values, ref=[1.1] * 5)))[0, 1] > 0.95


def test_hypervolume_takes_infinities_and_many_objectives():
    assert hypervolume(np.array([[1, np.inf], [2, 1], [5, 0]]), np.array([4, 4])) == 6
    assert hypervolume(np.array([[-np.inf, 1]]), np.array([4, 4])) == np.inf
    values = np.random.default_rng(1).random((25, 8))
    assert hypervolume(values, np.ones(8)) == pytest.approx(moocore.hypervolume(values, ref=[1] * 8), rel=0.02)


@pytest.mark.parametrize("objectives", [2, 3, 4])
def test_no_point_ever_dominates_a_member_of_a_small_archive(objectives):
    rng = np.random.default_rng(1)
    values = rng.dirichlet(np.ones(objectives), 4000) * (
        1 + rng.random((4000, 1)) * np.linspace(0.2, 0.01, 4000)[:, None]
    )
    archive = Archive(values[:0], values[:0], 0, values[:0])
    for new in np.split(values, 80):
        rows = np.vstack((archive.values, new))
        archive = archive._replace(points=rows, values=rows).tidied(40)
        assert len(archive.values) <= 40 and len(archive.dominance_bounds) <= 80
    assert not dominated(archive.values, values).any()
    assert moocore.hypervolume(archive.values, ref=[1.1] * objectives) > 0.75 * moocore.hypervolume(
        values, ref=[1.1] * objectives
    )


def test_thinning_keeps_the_extremes_and_is_not_misled_by_outliers():
    plane = np.random.default_rng(1).dirichlet(np.ones(3), 5000)
    values = np.vstack((plane, [[0, 0, 500], [0.4, 1e-9, 200]]))
    rows = thinning.most_valuable(values, 100)
    assert len(set(rows)) == 100
    assert values[rows].min(axis=0).tolist() == values.min(axis=0).tolist()
    lattice = reference_directions(3, 91)
    assert moocore.hypervolume(values[rows], ref=[1.1] * 3) > 0.99 * moocore.hypervolume(lattice, ref=[1.1] * 3)


def test_the_directions_are_those_of_the_paper():
    counts = [len(reference_directions(m, size)) for m, size in ((3, 92), (5, 212), (8, 156), (10, 276), (15, 136))]
    assert counts == [91, 210, 156, 275, 135]


@pytest.mark.parametrize("objectives", [2, 3])
def test_a_long_tail_is_not_taken_for_outliers(objectives):
    rng = np.random.default_rng(1)
    x = np.exp(rng.uniform(-4.6, 2.3, (4000, objectives - 1)))
    values = np.column_stack((x, 1 / x.prod(axis=1)))
    chosen = values[thinning.most_valuable(values, 100)]
    reference = reference_beyond(values)
    assert ((chosen[:, 0] > 1) & (chosen[:, 0] < 9)).sum() > 10
    assert moocore.hypervolume(chosen, ref=reference) > 0.995 * moocore.hypervolume(values, ref=reference)


def test_extreme_scales():
    assert thinning.is_nondominated(np.array([[np.inf, 1, 1], [np.finfo(float).max, 1, 1]])).tolist() == [False, True]
    scales = np.array([1e-200, 1e-200, 1e200, 1e200, 3])
    assert hypervolume(np.zeros((1, 5)), scales) == pytest.approx(3)
    flat = np.array([[0, 1, 1e17], [1, 0, 1e17]])
    assert hypervolume(flat, reference_beyond(flat)) == pytest.approx(0.21e16)
