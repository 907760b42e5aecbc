"""The parts of the published algorithms, against their formulas."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lcaopt import DE, LCA, PSO, DynamicPSO, InputError, Task, get_optimizer
from lcaopt._jit.rng import Rng
from lcaopt.optimizers._league.lca_operators import change_formations, change_table, match_odds, number_of_changes
from lcaopt.optimizers._league.round_robin import opponent

INF = math.inf


def started(optimizer, dimension, reach=100.0, seed=1):
    """The state and generator of an optimizer that has been told about points near zero, valued by their order."""
    rng = Rng(seed)
    box = np.full(dimension, reach)
    state = optimizer.init(Task(-box, box, np.zeros(dimension, bool), 10**6, False), rng)
    points = np.random.default_rng(seed).uniform(-1, 1, optimizer.ask(state, rng).shape)
    optimizer.tell(state, rng, points.copy(), np.arange(len(points), dtype=float), np.zeros(len(points)))
    return state, rng, points


def twin(rng):
    copy = np.random.Generator(np.random.SFC64())
    copy.bit_generator.state = rng.bit_generator.state
    return copy


@pytest.mark.parametrize("size", [4, 6, 8, 50])
def test_every_pair_meets_once_a_season(size):
    weeks = [[opponent(team, week, size) for team in range(size)] for week in range(size - 1)]
    assert all(week[rival] == team != rival for week in weeks for team, rival in enumerate(week))
    pairs = [(team, rival) for week in weeks for team, rival in enumerate(week) if team < rival]
    assert sorted(pairs) == list(itertools.combinations(range(size), 2))


@pytest.mark.parametrize(
    ("own", "rival", "ideal", "chance"),
    [
        ((2.0, 0.0), (4.0, 0.0), (1.0, 0.0), 0.75),
        ((-8.0, 0.0), (-6.0, 0.0), (-9.0, 0.0), 0.75),
        ((1.0, 0.0), (1.0, 0.0), (1.0, 0.0), 0.5),
        ((1.5e308, 0.0), (0.0, 0.0), (-1.5e308, 0.0), 1 / 3),
        ((1e300, 0.0), (INF, 0.0), (0.0, 0.0), 1),
        ((1.0, 0.0), (2.0, 0.0), (-INF, 0.0), 0.5),
        ((-INF, 0.0), (2.0, 0.0), (-INF, 0.0), 1),
        ((9.0, 0.0), (1.0, 0.1), (0.0, 0.0), 1),
        ((9.0, 1.0), (1.0, 3.0), (0.0, 0.0), 0.75),
        ((9.0, 5.0), (INF, INF), (9.0, 5.0), 1),
    ],
)
def test_match_odds(own, rival, ideal, chance):
    assert match_odds(own, rival, ideal) == pytest.approx(chance)
    assert match_odds(rival, own, ideal) == pytest.approx(1 - chance)


def test_teams_win_as_often_as_the_formula_says():
    state, rng, points = started(LCA(league_size=4), 2)
    wins = np.zeros(4)
    for _ in range(9000):
        LCA.tell(state, rng, points, np.arange(1.0, 5.0), np.zeros(4))
        wins += state.won
    expected = [np.mean([rival / (own + rival) for rival in range(1, 5) if rival != own]) for own in range(1, 5)]
    assert wins / 9000 == pytest.approx(expected, abs=0.02)


@given(st.sampled_from([-1.0, -0.2, 0.25, 0.9]), st.integers(1, 4), st.integers(4, 40), st.integers(1, 10**6 - 1))
def test_the_number_of_changes_is_the_papers(pc, fewest, dimension, millionths):
    draw = (millionths + 1 / math.pi) / 10**6
    expected = (
        math.ceil(math.log(1 - (1 - (1 - pc) ** (dimension - fewest + 1)) * draw) / math.log(1 - pc)) + fewest - 1
    )
    assert number_of_changes(change_table(pc, fewest, dimension), draw) == expected


def test_the_limits_of_the_number_of_changes():
    assert np.diff(change_table(0.0, 2, 5)[0]) == pytest.approx([0, 0.25, 0.25, 0.25, 0.25])
    assert np.diff(change_table(-1.0, 1, 5000)[0])[-3:] == pytest.approx([0.125, 0.25, 0.5])
    assert number_of_changes(change_table(0.3, 9, 4), 0.0) == 4


def test_changed_variables_are_geometric_in_number_and_uniform_in_place():
    state, rng, points = started(LCA(league_size=20_000, pc=0.5), 4)
    changed = LCA.ask(state, rng) != points
    assert np.bincount(changed.sum(axis=1)) / 20_000 == pytest.approx(np.array([0, 8, 4, 2, 1]) / 15, abs=0.015)
    assert changed.mean(axis=0) == pytest.approx([changed.mean()] * 4, abs=0.015)


@pytest.mark.parametrize("variant", ["best", "recent"])
@pytest.mark.parametrize(("team_won", "next_rival_won"), list(itertools.product([True, False], repeat=2)))
def test_the_four_moves(variant, team_won, next_rival_won):
    """The team is at zero, the one it played on the first axis, and the one its next rival played on the second."""
    state, rng, _ = started(LCA(league_size=4, retreat=0.5, approach=3.0, min_changes=2, variant=variant), 2)
    state.best[0] = 7
    formations = state.recent if variant == "recent" else state.best
    formations[:3] = [[0, 0], [1, 0], [0, 1]]
    state.won[1:3] = not team_won, not next_rival_won
    state.played[0], state.scouted[0], state.first_change[:] = 1, 2, [0, 2, 4, 6, 8]
    steps = []
    for _ in range(2000):
        change_formations(state, rng)
        steps.append(state.points[0] - state.best[0])
    shares = np.array(steps) / [-0.5 if team_won else 3.0, -0.5 if next_rival_won else 3.0]
    assert pytest.approx(np.array([[0, 0.5, 1]] * 2), abs=0.04) == np.quantile(shares, [0, 0.5, 1], axis=0).T


def test_each_team_reads_its_last_rival_and_its_next_rivals_last():
    state, rng, _ = started(LCA(league_size=6, min_changes=6), 6)
    for week in range(7):
        state.best[:] = np.eye(6)
        moves = LCA.ask(state, rng) - np.eye(6)
        for team in range(6):
            played = opponent(team, week % 5, 6)
            scouted = opponent(opponent(team, (week + 1) % 5, 6), week % 5, 6)
            assert set(np.flatnonzero(moves[team])) == {team, played, scouted}
            assert [moves[team, other] > 0 for other in (played, scouted)] == [state.won[played], state.won[scouted]]
        LCA.tell(state, rng, moves, np.arange(6.0) + 9, np.zeros(6))


@pytest.mark.parametrize("optimizer", [DynamicPSO(5, max_velocity=0.4), PSO(5, max_velocity=0.4)])
def test_swarms_follow_a_plain_second_implementation(optimizer):
    state, rng, x = started(optimizer, 3, reach=1.0)
    draws, v, best, best_values = twin(rng), np.zeros_like(x), x.copy(), np.arange(5.0)
    for _ in range(30):
        leader = best[best_values.argmin()]
        coefficients = [(0.7298, 1.49618, 1.49618)] * 5
        if isinstance(optimizer, DynamicPSO):
            coefficients = [
                (1 - (i - math.exp(-math.tan(jitter / 2))) / 5, u * math.e, math.e - u)
                for i, (u, jitter) in enumerate(draws.random((5, 2)), 1)
            ]
        for i, (w, c1, c2) in enumerate(coefficients):
            own, shared = draws.random((2, 3), np.float32).astype(float)
            pull = c1 * own * (best[i] - x[i]) + c2 * shared * (leader - x[i])
            v[i] = np.clip(w * v[i] + pull, -0.8, 0.8)
            x[i] += v[i]
            v[i, abs(x[i]) > 1] = 0
            x[i] = np.clip(x[i], -1, 1)
        points = optimizer.ask(state, rng)
        assert points == pytest.approx(x, abs=1e-9)
        values = ((points - [0.9, 0, -0.3]) ** 2).sum(axis=1)
        best[values < best_values], best_values = x[values < best_values], np.minimum(values, best_values)
        optimizer.tell(state, rng, points, values, np.zeros(5))


def test_de_mutates_with_three_other_members_and_crosses_at_its_rate():
    state, rng, members = started(DE(5, mutation=0.7, recombination=1.0), 3)
    for i, trial in enumerate(DE.ask(state, rng)):
        others = np.delete(members, i, axis=0)
        assert any(np.allclose(trial, a + 0.7 * (b - c)) for a, b, c in itertools.permutations(others, 3))
    state, rng, members = started(DE(2000, recombination=0.2), 10)
    crossed = DE.ask(state, rng) != members
    assert crossed.any(axis=1).all()
    assert crossed.mean() == pytest.approx(0.1 + 0.9 * 0.2, abs=0.01)


@pytest.mark.parametrize(
    "spec",
    ["lca(league_size=2)", "lca(pc=1)", "lca(variant=last)", "lca(retreat=nan)", "lca(min_changes=0)",
     "pso(swarm_size=1)", "dynamic_pso(max_velocity=0)", "de(population_size=3)", "random(batch_size=0)"],
)  # fmt: skip
def test_bad_parameters_are_named(spec):
    with pytest.raises(InputError, match=f"^{spec.partition('(')[2].partition('=')[0]} must be"):
        get_optimizer(spec)
