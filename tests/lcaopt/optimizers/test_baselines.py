"""CMA-ES, L-SHADE, jSO, the GA, GWO and ABC against their papers' formulas."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lcaopt
from lcaopt import ABC, CMAES, GWO, JSO, LSHADE, Integer, Run
from lcaopt._jit.rng import Rng
from lcaopt._model.ranking import partition_indices
from lcaopt.benchmark import audit_centre_bias
from lcaopt.optimizers._differential import jso, shade
from lcaopt.optimizers._genetic.variation import polynomial_mutation, sbx
from lcaopt.optimizers._shared.draws import cauchy
from problems.suites import suite


def sphere(points):
    return ((points - 0.3) ** 2).sum(axis=1)


def stepped(optimizer, f=sphere, bounds=((0, 1),) * 5, **options):
    """Each batch with its values, and the State, before the batch is told."""
    run = Run(bounds, optimizer, seed=1, **options)
    while not run.done:
        points = run.ask()
        values = f(points)
        yield points, values, run._search.proposer.state
        run.tell(values)


@given(count=st.integers(1, 200), share=st.floats(0, 1), seed=st.integers(0, 99))
def test_a_partition_has_the_best_in_front(count, share, seed):
    rng = np.random.default_rng(seed)
    values, violations = rng.integers(0, 9, count) * 1.0, rng.choice([0, 0, np.inf], count)
    order, wanted = rng.permutation(count), int(share * count)
    partition_indices(order, values, violations, count, wanted)
    assert sorted(order) == list(range(count))
    pairs = list(zip(violations, values, strict=True))
    assert sorted(pairs[i] for i in order[:wanted]) == sorted(pairs)[:wanted]


def test_the_quick_cauchy_draw_is_the_tangent():
    rng = Rng(1)
    expected = np.tan(np.pi * (Rng(1).random(2000) - 0.5))
    assert [cauchy(rng) for _ in expected] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("optimizer", "first"), [(LSHADE(), 90), (JSO(), 90), (LSHADE(30), 30)])
def test_the_population_shrinks_linearly_and_keeps_its_best(optimizer, first):
    spent, best = 0, np.inf
    for points, values, state in stepped(optimizer, max_evals=5000):
        assert len(points) == min(np.floor(first - (first - 4) * spent / 5000 + 0.5), 5000 - spent)
        assert state.de.values[: state.de.size].min() == best
        spent, best = spent + len(points), min(best, values.min())
    assert state.de.size == 4


@pytest.mark.parametrize("optimizer", [LSHADE(), JSO()])
def test_the_memory_takes_the_weighted_lehmer_means(optimizer):
    expected, updates = None, 0
    for points, values, state in stepped(optimizer, max_evals=2000):
        de, memory = state.de, np.array([state.memory_f, state.memory_cr])
        if expected is not None:
            assert memory == pytest.approx(expected)
        gains = np.maximum(de.values[: len(points)] - values, 0)
        expected = memory.copy()
        if state.nfe and gains.any():
            drawn = np.array([de.f, de.cr])[:, : len(points)]
            means = (gains * drawn**2).sum(axis=1) / (gains * drawn).sum(axis=1)
            expected[:, state.k] = means if isinstance(optimizer, LSHADE) else (means + memory[:, state.k]) / 2
            updates += 1
        if isinstance(optimizer, JSO):
            expected[:, -1] = 0.9
    assert updates > 20


def test_a_cr_of_zero_is_terminal_and_then_one_variable_changes():
    run = Run([(0, 1)] * 5, LSHADE(memory_size=2), max_evals=10**6, seed=1)
    run.tell(sphere(run.ask()))
    state = run._search.proposer.state
    values = sphere(run.ask())
    state.de.cr[:] = 0
    run.tell(values)
    for _ in range(6):
        assert state.memory_cr[0] == shade.TERMINAL != state.memory_cr[1]
        run.tell(sphere(run.ask()))
    state.memory_cr[1] = shade.TERMINAL
    assert ((run.ask() != state.de.members).sum(axis=1) == 1).all()


def test_the_archive_holds_defeated_parents_and_a_trial_is_repaired_to_the_midpoint():
    defeated, repairs = set(), 0
    for points, values, state in stepped(LSHADE(), lambda points: points.sum(axis=1), max_evals=3000):
        parents = state.de.members[: len(points)]
        assert {row.tobytes() for row in state.archive[: state.archived]} <= defeated
        assert min(len(defeated), 4) <= state.archived <= round(2.6 * state.de.size)
        assert (points > 0).all() or parents.max() < 1e-9  # so near the bound, a difference can round to it
        if state.nfe:
            defeated |= {row.tobytes() for row in parents[values < state.de.values[: len(points)]]}
            repairs += (points == parents / 2).sum()
    assert repairs > 500


def test_a_trial_is_current_to_pbest_with_the_archive():
    steps = stepped(LSHADE(8, p=0.25), max_evals=10**6)
    from_archive = 0
    for _ in range(12):
        points, _, state = next(steps)
        x, pool = state.de.members, np.vstack([state.de.members, state.archive[: state.archived]])
        for i in range(8 if state.nfe else 0):
            best = x[np.argsort(state.de.values)[:2], None, None]
            mutants = x[i] + state.de.f[i] * (best - x[i] + x[:, None] - pool)
            mutants = np.where(mutants < 0, x[i] / 2, np.where(mutants > 1, (x[i] + 1) / 2, mutants))
            fits = (np.isclose(mutants, points[i], rtol=1e-12) | (points[i] == x[i])).all(axis=-1)
            assert any(len({i, r1, r2}) == 3 for _, r1, r2 in np.argwhere(fits))
            from_archive += not fits[:, :, :8].any()
    assert from_archive > 10


def test_the_schedule_of_jso():
    expected = [(0.7, 0.7, 0.7), (0.7, 0.7, 0.8), (0.6, 0.7, 0.8), (0.6, 0.7, 1.2), (0, 0.7, 1.2), (0, 1, 1.2)]
    assert [jso.schedule(spent) for spent in (0.1, 0.22, 0.3, 0.45, 0.55, 0.7)] == expected


@pytest.mark.parametrize("restarts", ["ipop", "bipop"])
def test_the_restarts_of_cmaes(restarts):
    searches = []
    for points, _, state in stepped(CMAES(restarts=restarts), bounds=[(0, 1)] * 2, max_evals=40_000):
        if state.cma.generation == 0:
            searches.append([state.cma.size, state.cma.sigma, 0])
        searches[-1][2] += len(points)
    large = [size for size, sigma, _ in searches if sigma == 0.2]
    assert large[:5] == [6, 12, 24, 48, 96]
    small = sum(spent for _, sigma, spent in searches if sigma < 0.2)
    assert small == 0 if restarts == "ipop" else 0.3 < small / 40_000 < 0.6


def test_cmaes_starts_at_the_best_x0_reaches_a_corner_and_keeps_integers_moving():
    steps = stepped(CMAES(sigma=1e-4), x0=[[0.9] * 5, [0.01] * 5, [1] * 5])
    assert len(next(steps)[0]) == 3
    assert next(steps)[0].mean() == pytest.approx(0.01, abs=1e-4)
    assert lcaopt.minimize(sum, [(0, 1)] * 5, "cmaes", max_evals=2500, seed=1).fun < 1e-9
    variables = [Integer(f"k{i}", -50, 50) for i in range(8)]
    assert lcaopt.minimize(lambda x: abs(x - 7).sum(), variables, CMAES(sigma=1e-4), max_evals=3000, seed=1).fun == 0


def test_repair_keeps_a_wide_search_off_the_faces_of_the_box():
    def share_at_the_faces(repair):
        points = Run([(0, 1)] * 5, CMAES(sigma=0.5, population_size=2000, repair=repair), seed=1).ask()
        assert np.all((points >= 0) & (points <= 1))
        return np.mean(np.abs(points - 0.5) > 0.49)

    assert share_at_the_faces(True) == pytest.approx(0.02, abs=0.005)  # that of uniform points
    assert share_at_the_faces(False) > 0.04
    result = lcaopt.minimize(lambda x: (x - 1.1) @ (x - 1.1), [(1, 2)] * 4, CMAES(repair=True), max_evals=4000, seed=1)
    assert result.x == pytest.approx(1.1, abs=1e-6)


def test_sbx_and_the_mutation_have_debs_densities():
    draws, eta = np.random.default_rng(1).random(5000), 2.0
    lower, upper = np.array([sbx(3.0, 1.0, -1e9, 1e9, eta, u) for u in draws]).T
    assert lower + upper == pytest.approx(4)

    def spread(beta):
        return np.where(beta <= 1, beta ** (eta + 1) / 2, 1 - beta ** -(eta + 1) / 2)

    assert stats.kstest((upper - lower) / 2, spread).pvalue > 0.01
    near_bound = np.array([sbx(3.0, 1.0, 0.5, 9.0, eta, u)[0] for u in draws])
    assert stats.kstest(2 - near_bound, lambda beta: spread(beta) / spread(1.5)).pvalue > 0.01
    steps = np.array([polynomial_mutation(0.3, 0.0, 1.0, eta, u) - 0.3 for u in draws])
    for side, room in ((-steps[steps < 0], 0.3), (steps[steps > 0], 0.7)):
        assert stats.kstest(side, lambda s, room=room: (1 - (1 - s) ** 3) / (1 - (1 - room) ** 3)).pvalue > 0.01


def test_a_wolf_moves_as_in_the_paper():
    seen = []
    for points, values, state in stepped(GWO(6), bounds=[(-9, 9)] * 5, max_evals=120):
        if seen:
            leaders = np.array([x for _, x in sorted(seen)[:3]])
            r, a = state.draws.astype(float), 2 - 2 * len(seen) / 120
            moved = leaders - (2 * a * r[1::2] - a) * np.abs(2 * r[::2] * leaders - seen[-1][1])
            assert points[-1] == pytest.approx(moved.mean(axis=0).clip(-9, 9))
        seen += zip(values, points.tolist(), strict=True)


def test_the_audit_flags_gwo_and_not_the_others():
    audit = audit_centre_bias(suite("classic", dims=10), ["gwo", "abc", "lshade"], runs=5, max_evals=6000, jobs=1)
    assert audit.set_index("algorithm")["biased"].to_dict() == {"gwo": True, "abc": False, "lshade": False}


def test_bees_change_one_variable_visit_by_fitness_and_abandon_a_spent_source():
    levels, visits, scouts = np.array([0.0, 1.0, 3.0, -1.0]), np.zeros(4), 0
    run = Run([(0, 1)] * 3, ABC(4, limit=3000), max_evals=10_000, seed=1)
    state = run._search.proposer.state
    run.ask()
    run.tell(levels)
    while not run.done:
        points = run.ask()
        visited = state.visited[: len(points)]
        changes = (points != state.sources[visited]).sum(axis=1)
        if changes.max() == 3:
            scouts += 1
            assert (visited.tolist(), state.failures[3] >= 3000) == ([3], True)
        else:
            assert changes.max() <= 1
            visits[visited] += 1
        run.tell(levels[visited])
    fitness = np.array([1, 1 / 2, 1 / 4, 2])
    assert visits / visits.sum() == pytest.approx((1 / 4 + fitness / fitness.sum()) / 2, abs=0.01)
    assert scouts == 1


@pytest.mark.slow
def test_the_agreement_command_sets_two_implementations_side_by_side(tmp_path):
    pytest.importorskip("pygmo")
    pytest.importorskip("minionpy")
    import pandas as pd

    from experiments import agreement

    assert agreement.main(["--runs", "1", "--max-evals", "200", "--jobs", "1", "--out", str(tmp_path)]) == 0
    summary = pd.read_csv(tmp_path / "summary.csv")
    assert len(summary) == 6
    assert summary["our score"].to_numpy() == pytest.approx(summary["their score"], abs=0.04)


def test_annealing_knows_the_value_of_its_point_when_the_starts_outlast_a_cycle():
    x0 = np.linspace(0, 1, 700)[:, np.newaxis]
    run = Run([(0, 1)], "annealing", max_evals=4000, seed=1, x0=x0)
    state = run._search.proposer.state
    assert state.cycle_length < len(x0)
    while not run.done:
        run.tell(sphere(run.ask()))
        if np.isfinite(state.value):
            assert state.value == sphere(state.genes)[0]
