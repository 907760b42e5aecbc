import multiprocessing
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest
from numba import njit
from scipy import optimize

import lcaopt
from lcaopt import LCA, InputError, Integer, Problem, Real, minimize
from lcaopt._engine.drivers import python_driver
from tests.registered import QUICK_AUTO

BOX = [(-2, 3)] * 3
SHORT = {"optimizer": QUICK_AUTO, "max_evals": 400, "seed": 3}


def bowl(x):
    return x[0] * x[0] + x[1] * x[1] + x[2] * x[2]


fast_bowl = njit(bowl)


@pytest.fixture
def compiled_only(monkeypatch):
    monkeypatch.delattr(python_driver, "drive")


def test_every_form_of_bounds_gives_the_same_run():
    forms = [BOX, np.array(BOX), optimize.Bounds([-2] * 3, 3), [Real(name, -2, 3) for name in "abc"], iter(BOX)]
    assert len({minimize(bowl, form, **SHORT).fun for form in forms}) == 1


def test_integer_bounds_shrink_to_whole_numbers():
    result = minimize(lambda x: x[0] - x[1], [(0.5, 3.7)] * 2, integrality=True, **SHORT)
    assert result.variables == {"x0": 1, "x1": 3}


def test_vectorized_functions_give_the_same_run():
    plain = minimize(bowl, BOX, constraints=lambda x: (1 - x[0], 0.5 - x[1]), **SHORT)
    for constraints in (lambda X: (1 - X[:, 0], 0.5 - X[:, 1]), lambda X: list([1, 0.5] - X[:, :2])):
        assert (
            minimize(lambda X: bowl(X.T), BOX, vectorized=True, constraints=constraints, **SHORT).history
            == plain.history
        )


@pytest.mark.usefixtures("compiled_only")
def test_compiled_functions_of_any_signature_stay_compiled():
    expected = minimize(fast_bowl, BOX, **SHORT).fun
    assert minimize(njit("float64(float64[:])")(bowl), BOX, **SHORT).fun == expected
    assert minimize(njit(lambda x, scale=1.0: scale * fast_bowl(x)), BOX, **SHORT).fun == expected
    assert minimize(njit(lambda x: np.float32(x[0] > 0)), BOX, **SHORT).fun == 0
    assert minimize(njit(lambda x: int(x[0] > 0) + 4), BOX, **SHORT).fun == 4
    shifted = njit(lambda x, pair, table, on: fast_bowl(x) + on * pair[0] * table[1, 1])
    assert minimize(shifted, BOX, args=((0.0, 1), np.ones((4, 4))[::2, ::2], True), **SHORT).fun == expected


def test_args_that_only_python_can_pass_still_work():
    f = njit(lambda x, word: fast_bowl(x) + len(word))
    assert minimize(f, BOX, args=("four",), max_evals=3000, seed=1).fun == pytest.approx(4)


@pytest.mark.usefixtures("compiled_only")
def test_an_exception_built_in_compiled_code_keeps_its_values():
    @njit
    def f(x):
        if x[0] > 0:
            raise ValueError("bad point", x.size)
        return x[0]

    with pytest.raises(ValueError, match="bad point") as caught:
        minimize(f, BOX)
    assert caught.value.args == ("bad point", 3)


@pytest.mark.parametrize(
    "constraints",
    [
        optimize.LinearConstraint([[1, 1, 1]], 3, np.inf),
        optimize.NonlinearConstraint(lambda x: [x.sum(), x[0]], [3, -np.inf], [8, 2]),
        {"type": "ineq", "fun": lambda x, least: x.sum() - least, "args": (3,)},
        [optimize.Bounds([1, 1, -2], 3), lambda x: 1 - x[2]],
    ],
)
def test_scipy_constraints(constraints):
    result = minimize(bowl, BOX, constraints=constraints, max_evals=6000, seed=1)
    assert result.x == pytest.approx([1, 1, 1], abs=1e-3)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-2])
def test_an_equality_holds_to_its_tolerance(tolerance):
    plane = [optimize.LinearConstraint([1, 1, 1], 3, 3), optimize.NonlinearConstraint(fast_bowl, 0, 9)]
    result = minimize(fast_bowl, BOX, constraints=plane, max_evals=50_000, seed=1, equality_tolerance=tolerance)
    assert result.success
    assert result.fun == pytest.approx((3 - tolerance) ** 2 / 3, abs=1e-7)


def test_workers_change_nothing():
    shift = 0.25
    options = {"constraints": lambda x: 1 - x[0], "max_evals": 90, "seed": 1}
    alone = minimize(lambda x: x @ x + shift, BOX, **options).history
    with ThreadPoolExecutor(2) as threads, multiprocessing.get_context("spawn").Pool(1) as pool:
        for workers in (2, map, threads.map, pool.map):
            assert minimize(lambda x: x @ x + shift, BOX, workers=workers, **options).history == alone


def test_an_exception_in_a_worker_reaches_the_caller():
    def fail(x):
        raise KeyError(os.getpid())

    with pytest.raises(KeyError) as caught:
        minimize(fail, BOX, workers=2)
    assert caught.value.args[0] != os.getpid()


def test_an_interrupt_keeps_the_part_of_a_batch_that_was_evaluated():
    values = []

    def f(x):
        if len(values) == 40:
            raise KeyboardInterrupt
        values.append(-len(values))
        return values[-1]

    with pytest.raises(KeyboardInterrupt) as caught:
        minimize(f, BOX, "lca")
    assert (caught.value.result.nfev, caught.value.result.fun) == (40, -39)


@pytest.mark.parametrize("f", [bowl, fast_bowl])
def test_a_time_limit_alone_ends_the_run(f, clock):
    clock.tick = 0.001
    result = minimize(f, BOX, max_time=0.05)
    assert result.message == "The time limit of 0.05 s was reached."


def test_the_time_limit_does_not_wait_for_a_slow_batch(clock):
    assert minimize(clock.slow(bowl, 0.02), BOX, "lca", max_time=0.05).nfev == 3


def test_progress_goes_to_standard_error_and_only_when_asked(capsys):
    minimize(bowl, BOX, **SHORT)
    assert capsys.readouterr() == ("", "")
    minimize(bowl, BOX, progress=True, **SHORT)
    out, err = capsys.readouterr()
    assert not out
    assert "400/400" in err


def test_a_long_history_is_thinned_but_keeps_its_ends_and_its_shape():
    count = iter(range(1, 10**6))
    history = minimize(lambda x: -next(count), BOX, "random", max_evals=50_000).history
    assert len(history) <= 2048
    assert (history.evaluations[0], history.evaluations[-1]) == (1, 50_000)
    evaluations = np.arange(1, 50_001)
    assert -history.at(evaluations) == pytest.approx(evaluations, rel=0.03)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_evals": 0}, "max_evals must be a whole number of at least 1, got 0"),
        ({"max_evals": 10.5}, "max_evals must be a whole number, got 10.5"),
        ({"max_eval": 10}, "did you mean 'max_evals'"),
        ({"seed": -1}, "seed .* got -1"),
        ({"optimizer": "dynamic-pso"}, "did you mean 'dynamic_pso'"),
        ({"optimizer": 3}, "lacks init, ask, tell"),
        ({"optimizer": "lca(league_size=15)"}, "even number of at least 4, got 15; try 14 or 16"),
        ({"optimizer": LCA(league_size=10**12)}, r"limit of [\d.,]+ GB"),
        ({"bounds": []}, "bounds must be a list"),
        ({"bounds": (0, 1)}, "bounds must be a list"),
        ({"bounds": [Real("a", 0, 1), Real("a", 0, 1)]}, "two variables are called 'a'"),
        ({"bounds": [Integer("n", 0.2, 0.8)]}, "bounds of n.*no whole number"),
        ({"bounds": [(-1e308, 1e308)]}, "rescale"),
        ({"x0": [0, 0]}, "x0 must have 3 numbers"),
        ({"x0": [0, 9, 0]}, "x0 has 9.0 for x1; give a number from -2 to 3"),
        ({"x0": [0, 0.5, 0], "integrality": True}, "whole number"),
        ({"integrality": [True, False]}, "integrality"),
        ({"constraints": 3}, "constraints must be a function"),
        ({"constraints": optimize.LinearConstraint([1, 1], 0, 1)}, "2 columns; it needs 3"),
        ({"workers": 0}, "workers must be"),
        ({"workers": 2, "args": (threading.Lock(),)}, "use workers=1"),
        ({"target": np.nan}, "target"),
        ({"max_time": 0}, "max_time must be above 0"),
        ({"callback": 1}, "callback must be a function"),
        ({"vectorized": "yes"}, "vectorized must be true or false"),
    ],
)
def test_bad_arguments_fail_before_the_first_evaluation(options, message):
    with pytest.raises(InputError, match=message):
        minimize(lambda x: pytest.fail("evaluated"), **{"bounds": BOX, **options})


def test_a_population_that_would_only_just_be_allocated_is_refused_too(monkeypatch):
    monkeypatch.setattr("lcaopt._support.memory.memory_limit", lambda: 10**9)
    with pytest.raises(
        InputError, match=r"LCA in 1,000 variables needs 2.8 GB of memory, more than the limit of 1.0 GB"
    ):
        minimize(bowl, [(0, 1)] * 1000, LCA(league_size=100_000))


@pytest.mark.parametrize("returned", [None, "1.5", [1.0, 2.0], 1j])
def test_an_objective_must_return_a_number(returned):
    with pytest.raises(InputError, match="the objective must"):
        minimize(lambda x: returned, BOX)


@pytest.mark.parametrize(
    "f", [lambda x: None, lambda x: x, lambda x: (x[0], x[1]), lambda x: x[0] if x[0] > 9 else None]
)
def test_a_compiled_objective_must_return_a_number_too(f):
    with pytest.raises(InputError, match="the objective must"):
        minimize(njit(f), BOX)


def test_a_vectorized_objective_must_return_a_value_a_row():
    with pytest.raises(InputError, match="one value for each row"):
        minimize(lambda X: X.sum(), BOX, vectorized=True)


@dataclass(frozen=True)
class Fence(Problem):
    """The largest field behind a fence of whole panels on two sides, with a wall on the fourth."""

    length: float = 20
    weights: tuple[float, ...] = (2, 1)

    sense = "max"
    variables = (Integer("depth", 1, 20), Real("width", 0, 30))

    @staticmethod
    @njit
    def kernel(x, p):
        return x[0] * x[1]

    @staticmethod
    @njit
    def constraints(x, p):
        return p.weights[0] * x[0] + p.weights[1] * x[1] - p.length


@pytest.mark.usefixtures("compiled_only")
def test_a_problem_is_solved_in_its_own_sense_and_a_new_scenario_compiles_nothing():
    for length in (20, 28.0):
        result = lcaopt.solve(Fence(length), seed=1)
        assert result.variables == {"depth": length / 4, "width": pytest.approx(length / 2)}
    assert len(Fence.kernel.signatures) == 1


def test_a_problem_evaluates_single_points():
    assert Fence().evaluate([3, 4]) == Fence().evaluate({"width": 4, "depth": 3}) == 12
    assert [Fence().violation(x) for x in ([3, 4], [10, 4])] == [0, 4]
    assert Fence().optimum is None
    with pytest.raises(InputError, match=r"2 numbers per point \(depth, width\)"):
        Fence().evaluate([1, 2, 3])


def test_constraints_can_be_added_to_a_problems_own():
    assert lcaopt.solve(Fence(), constraints=lambda x: x[0] - 3, seed=1).fun == pytest.approx(3 * 14)


def test_a_problem_may_be_changed_and_have_any_field():
    @dataclass
    class Dip(Problem):
        name: str
        data: float
        variables = (Real("x", 0, 4),)
        kernel = staticmethod(lambda x, p: abs(x[0] - p.data))

    problem = Dip("dip", 1.0)
    assert problem.evaluate([0]) == 1
    problem.data = 3.0
    assert problem.evaluate([0]) == 3


@pytest.mark.usefixtures("compiled_only")
def test_a_callback_may_change_the_state_that_a_compiled_objective_reads():
    state = lcaopt.State(bonus=0.0)
    f = njit(lambda x, p: 1.0 - p.bonus)
    assert minimize(f, BOX, args=state, callback=lambda result: setattr(state, "bonus", 5.0), **SHORT).fun == -4


def test_only_true_from_a_callback_stops_the_run():
    assert minimize(bowl, BOX, callback=lambda result: 12, **SHORT).nfev == 400
    assert minimize(bowl, BOX, callback=lambda result: np.True_, **SHORT).nit == 1


@pytest.mark.parametrize("wrap", [lambda f: f, njit])
def test_a_constraint_that_answers_true_or_false_is_refused(wrap):
    with pytest.raises(InputError, match="not True or False"):
        minimize(fast_bowl, BOX, constraints=wrap(lambda x: x[0] >= 1))


def test_stop_iteration_is_an_exception_like_any_other(clock):
    values = iter(range(5))
    with pytest.raises(StopIteration):
        minimize(lambda x: next(values), BOX, constraints=lambda x: -1, max_time=5)


OFFSET = 0.0


@pytest.mark.parametrize("args", [(), (0.0,)])
def test_a_recompiled_function_is_the_one_that_runs(monkeypatch, args):
    f = njit((lambda x, extra: OFFSET + extra) if args else (lambda x: OFFSET))
    assert minimize(f, BOX, args=args, max_evals=1).fun == 0
    monkeypatch.setitem(globals(), "OFFSET", 4.0)
    f.recompile()
    assert minimize(f, BOX, args=args, max_evals=1).fun == 4
