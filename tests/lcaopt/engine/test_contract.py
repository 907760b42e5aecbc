"""The contract of a run, for each of our optimizers on each driver, judged from a log that the objective keeps."""

import math
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numba import njit

import lcaopt
from lcaopt import InputError, Integer, Real, Run
from lcaopt._engine.drivers import compiled_driver, python_driver
from lcaopt._model.capabilities import UnsupportedError
from tests.registered import ours

BOX = [(-3.0, 5.0), (-2.0, 1.0), (0.5, 4.0)]
BOWL, HALF_NAN, ALL_NAN, PART_INF, PART_MINUS_INF, CONSTANT, NEGATIVE, RAISES, HUGE = range(9)


@njit
def logged(x, shape, log, count):
    value = 0.0
    for coordinate in x:
        value += (coordinate - 0.75) ** 2
    if shape == ALL_NAN or (shape == HALF_NAN and x[0] > 1):
        value = np.nan
    elif shape == PART_INF and x[0] < 0:
        value = np.inf
    elif shape == PART_MINUS_INF and x[0] > 4:
        value = -np.inf
    elif shape == CONSTANT:
        value = 7.0
    elif shape == NEGATIVE:
        value -= 1000
    elif shape == HUGE:
        value = 1.7e308 * np.sin(x[0])
    elif shape == RAISES and count[0] == 123:
        raise ZeroDivisionError("from the objective")
    if count[0] < len(log):
        for d in range(x.size):
            log[count[0], d] = x[d]
        log[count[0], -1] = value
    count[0] += 1
    x[:] = np.nan  # an objective may do as it likes with its argument
    return value


@njit
def at_least_two(x):
    return 2.0 - x[0]


@njit
def never_met(x):
    return (10.0 - x[0], x[1] + 2.5)


@njit
def nan_near_optimum(x):
    return np.array([np.nan if x[0] < 2 else -1.0])


@pytest.fixture(params=[*ours(), *(pytest.param(name, marks=pytest.mark.slow) for name in ("bayes", "auto"))])
def optimizer(request, short_bayes):
    return request.param


@pytest.fixture(params=["compiled", "python"])
def run(request, optimizer, monkeypatch):
    """Run on one driver, with the other taken away, and check what holds for every run."""
    if request.param == "compiled" and optimizer not in ours("compiled"):
        pytest.skip("it is plain Python")
    monkeypatch.delattr(python_driver if request.param == "compiled" else compiled_driver, "drive")
    f = logged if request.param == "compiled" else lambda *args: logged(*args)

    def run(shape=BOWL, bounds=BOX, search=lcaopt.minimize, max_evals=1500, seed=1, **options):
        log, count = np.zeros((max_evals, len(bounds) + 1)), np.zeros(1, int)
        try:
            result = search(f, bounds, optimizer, args=(shape, log, count), max_evals=max_evals, seed=seed, **options)
        except UnsupportedError as error:  # by its declared capabilities
            pytest.skip(str(error))
        assert result.nfev == count[0] <= max_evals
        points, values = log[: count[0], :-1], log[: count[0], -1]
        lower, upper = np.array([(b.low, b.high) if hasattr(b, "low") else b for b in bounds]).T
        assert ((lower <= points) & (points <= upper)).all()
        np.testing.assert_equal(result.fun, values[(points == result.x).all(axis=1)][0])
        return result, points, values

    return run


@pytest.mark.parametrize("budget", [1, 7, 5001])
def test_the_budget_is_spent_exactly_and_the_best_point_returned(run, budget):
    result, points, values = run(max_evals=budget)
    assert result.nfev == budget
    assert result.fun == values.min()
    assert (result.x == points[values.argmin()]).all()
    assert result.success


def test_the_history_is_the_running_best(run):
    result, _, values = run()
    assert (result.history.at(np.arange(1, len(values) + 1)) == np.minimum.accumulate(values)).all()


@pytest.mark.parametrize("shape", [HALF_NAN, PART_INF, PART_MINUS_INF, CONSTANT, NEGATIVE, HUGE])
@pytest.mark.parametrize(("search", "best"), [(lcaopt.minimize, np.nanmin), (lcaopt.maximize, np.nanmax)])
def test_odd_values_are_ordinary_input(run, shape, search, best):
    result, _, values = run(shape, search=search)
    assert result.fun == best(values)
    assert result.success
    assert result.nfev == 1500


@pytest.mark.parametrize(("shape", "optimum"), [(BOWL, 0), (HALF_NAN, 0), (PART_INF, 0), (NEGATIVE, -1000)])
@pytest.mark.slow
def test_the_search_makes_headway(run, optimizer, shape, optimum):
    tolerance = {"random": 0.3, "lca_case_study": 0.3, "gwo": 1e-3, "ga": 1e-3}.get(optimizer, 1e-5)
    assert run(shape, max_evals=5000)[0].fun - optimum < tolerance


def test_nan_everywhere_is_no_success(run):
    result, _, _ = run(ALL_NAN)
    assert math.isnan(result.fun)
    assert not result.success
    assert "no finite value" in result.message


def test_feasible_beats_infeasible(run):
    result, points, values = run(constraints=at_least_two)
    assert result.fun == values[points[:, 0] >= 2].min() > values.min()
    assert (result.violation, result.success) == (0, True)


def test_a_nan_constraint_ranks_last(run):
    result, points, values = run(constraints=nan_near_optimum)
    assert result.fun == values[points[:, 0] >= 2].min()


def test_without_a_feasible_point_the_least_violating_comes_back(run):
    result, points, _ = run(constraints=never_met)
    assert result.violation == ((10 - points[:, 0]) + (points[:, 1] + 2.5)).min()
    assert not result.success
    assert "no feasible point" in result.message


@pytest.mark.parametrize("bounds", [[(2, 2), (-1, 1)], [(2, 2)], [(-1, 1)], [(-1, 1)] * 2000, [(-1e150, 1e150)] * 2])
def test_any_box(run, bounds):
    result, _, values = run(bounds=bounds, max_evals=700)
    assert result.fun == values.min()
    assert result.nfev == 700


def test_integers_are_whole_and_named(run):
    result, points, _ = run(bounds=[Integer("teams", -4, 6), Real("price", 0, 1), Integer("fixed", 3, 3)])
    assert (points[:, 0] == np.round(points[:, 0])).all()
    assert result.variables == {"teams": 1, "price": result.x[1], "fixed": 3}
    assert [type(value) for value in result.variables.values()] == [int, float, int]


@pytest.mark.parametrize("optimizer", ["random"])
def test_each_integer_value_has_an_equal_share(run):
    _, points, _ = run(bounds=[(0, 2)], integrality=[True], max_evals=30_000)
    assert np.bincount(points[:, 0].astype(int)) / 30_000 == pytest.approx([1 / 3] * 3, abs=0.01)


@pytest.mark.parametrize("bad", [(1, 0), (0, -np.inf), (np.nan, 1)])
def test_bad_bounds_are_named(run, bad):
    with pytest.raises(InputError, match="bounds of price"):
        run(bounds=[Real("size", 0, 1), Real("price", *bad)])


def test_the_seed_decides_everything_and_global_generators_are_untouched(run):
    before = np.random.get_state(), random.getstate()  # noqa: NPY002
    first, again, other = run(seed=0), run(seed=0), run(seed=1)
    np.testing.assert_equal((np.random.get_state(), random.getstate()), before)  # noqa: NPY002
    assert first[0].seed == 0
    assert (first[1] == again[1]).all()
    assert (first[1] != other[1]).any()


def test_a_drawn_seed_repeats_the_run(run):
    result, points, _ = run(seed=None)
    assert (run(seed=result.seed)[1] == points).all()
    assert run(seed=None)[0].seed != result.seed


@pytest.mark.parametrize("count", [1, 3, 200])
def test_starting_points_come_first(run, count):
    starts = np.random.default_rng(1).uniform(0.5, 1, (count, 3))
    _, points, _ = run(x0=starts[0] if count == 1 else starts)
    assert (points[:count] == starts).all()


def test_the_target_ends_the_run(run):
    result, _, values = run(target=0.5, max_evals=5000)
    assert result.fun <= 0.5
    assert result.nfev - np.argmax(values <= 0.5) <= 100  # the widest batch
    assert "target" in result.message
    assert run(search=lcaopt.maximize, target=20)[0].nfev < 1500


def test_the_callback_sees_each_batch_and_can_stop(run):
    seen = []
    result, _, values = run(callback=lambda so_far: seen.append(so_far) or so_far.nit == 5)
    assert [so_far.nit for so_far in seen] == [1, 2, 3, 4, 5]
    assert [so_far.fun for so_far in seen] == [values[: so_far.nfev].min() for so_far in seen]
    assert result.nfev == seen[-1].nfev
    assert "callback" in result.message


def test_an_exception_reaches_the_caller_as_it_is(run):
    with pytest.raises(ZeroDivisionError, match=r"^from the objective$"):
        run(RAISES)


@pytest.mark.slow
def test_two_threads_do_not_disturb_each_other(run, optimizer):
    budget = 100 if optimizer == "bayes" else 10_000
    with ThreadPoolExecutor(2) as threads:
        together = list(threads.map(lambda seed: run(seed=seed, max_evals=budget)[1], range(4)))
    assert all((points == run(seed=seed, max_evals=budget)[1]).all() for seed, points in enumerate(together))


@pytest.mark.parametrize("name", ours("compiled", "constraints", "integers"))
@settings(max_examples=25)
@given(seed=st.integers(0, 2**64), budget=st.integers(1, 900), shape=st.integers(BOWL, NEGATIVE), bound=st.booleans())
def test_the_drivers_and_a_stepped_run_agree_to_the_bit(name, seed, budget, shape, bound):
    bounds = [*BOX, Integer("count", 0, 5)]
    options = {"max_evals": budget, "seed": seed, "constraints": [at_least_two, never_met][: 2 * bound]}
    logs = [(shape, np.zeros((budget, 5)), np.zeros(1, int)) for _ in range(3)]
    compiled = lcaopt.minimize(logged, bounds, name, args=logs[0], **options)
    plain = lcaopt.minimize(lambda x: logged(x, *logs[1]), bounds, name, **options)
    stepped = Run(bounds, name, **options)
    while not stepped.done:
        stepped.tell([logged(x, *logs[2]) for x in stepped.ask()])
    assert logs[0][1].tobytes() == logs[1][1].tobytes() == logs[2][1].tobytes()
    assert repr(compiled) == repr(plain) == repr(stepped.result())
    assert compiled.history == plain.history == stepped.result().history
