import time
from collections import namedtuple
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import optimize

from lcaopt import DE, InputError
from lcaopt.adapters.scipy import as_method

BOX = [(-3, 3)] * 2


def bowl(x, centre=1.0):
    return np.sum((x - centre) ** 2)


def run(fun=bowl, x0=(0, 0), bounds=BOX, **arguments):
    return optimize.minimize(fun, x0, bounds=bounds, method=as_method(DE(), max_evals=6000, seed=1), **arguments)


@pytest.mark.parametrize("bounds", [BOX, optimize.Bounds(-3, 3), [(-3, 3)], np.array(BOX)])
def test_the_result_is_scipys_own_kind(bounds):
    result = run(optimize.rosen, bounds=bounds)
    assert isinstance(result, optimize.OptimizeResult)
    assert (result.success, result.status, result.nfev) == (True, 0, 6000)
    assert result.x == pytest.approx([1, 1], abs=1e-3)


def test_args_options_and_a_returned_gradient():
    result = run(lambda x, c: (bowl(x, c), 2 * (x - c)), args=(1.7,), jac=True, options={"integrality": [1, 0]})
    assert result.x == pytest.approx([2, 1.7], abs=1e-4)


def test_x0_is_evaluated_after_clipping():
    assert run(x0=[1, 7], options={"maxfev": 1}).x.tolist() == [1, 3]


@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "ineq", "fun": lambda x, most: most - x[0] - 2 * x[1], "args": (1,)},
        [{"type": "eq", "fun": lambda x: x[0] + 2 * x[1] - 1}, {"type": "ineq", "fun": lambda x: x[0] - 0.8}],
        optimize.LinearConstraint([[1, 2]], ub=1),
        [optimize.NonlinearConstraint(lambda x: x @ x, 0, 1)],
    ],
)
def test_constraints_mean_what_they_do_to_slsqp(constraints):
    expected = optimize.minimize(bowl, [0, 0], bounds=BOX, constraints=constraints, method="SLSQP")
    assert run(constraints=constraints).x == pytest.approx(expected.x, abs=5e-3)


def test_both_forms_of_callback_and_both_ways_to_stop():
    points, results = [], []

    def stop_at_third(intermediate_result):
        results.append(intermediate_result)
        if len(results) == 3:
            raise StopIteration

    assert run(callback=points.append, options={"maxiter": 3}).nit == run(callback=stop_at_third).nit == 3
    assert [bowl(x) for x in points] == [result.fun for result in results]


def ending(result):
    return result.status, result.success, result.message


def stop_at_a_point(x):
    raise StopIteration


def stop_at_a_result(intermediate_result):
    raise StopIteration


@pytest.mark.parametrize(
    "arguments",
    [
        {"callback": stop_at_a_point},
        {"callback": stop_at_a_result},
        {"callback": stop_at_a_point, "options": {"maxiter": 1}},
        {"options": {"maxiter": 3}},
        {"callback": lambda x: True, "options": {"maxiter": 3}},
    ],
)
def test_a_run_that_is_cut_short_ends_as_powells_does(arguments):
    expected = optimize.minimize(optimize.rosen, [-1, 0], bounds=BOX, method="Powell", **arguments)
    result = run(optimize.rosen, **arguments)
    assert ending(result) == ending(expected)
    assert result.nit == expected.nit


def test_stop_iteration_counts_in_the_last_batch_too():
    assert run(callback=stop_at_a_point, options={"maxfev": 50}).status == 99


@pytest.mark.parametrize("options", [{"maxiter": 1, "target": 100}, {"maxiter": 1000}, {"maxiter": np.inf, "disp": 0}])
def test_a_maxiter_that_cuts_nothing_short_is_no_failure(options):
    result = run(options=options)
    assert (result.status, result.success) == (0, True)


def test_an_infeasible_result_says_so_at_maxiter_too():
    impossible = {"type": "ineq", "fun": lambda x: x[0] - 9}
    assert run(constraints=impossible).status == 1
    assert "exceeded. Also, no feasible point" in run(constraints=impossible, options={"maxiter": 2}).message


def test_a_named_tuple_of_args_is_unpacked_and_a_list_is_not():
    centre = namedtuple("Centre", "a b")(1, 2)
    assert run(lambda x, a, b: bowl(x, [a, b]), args=centre).x == pytest.approx([1, 2], abs=1e-4)
    assert run(bowl, args=[1, 2]).x == pytest.approx([1, 2], abs=1e-4)


@pytest.mark.parametrize("container", [np.array, iter])
def test_constraints_may_come_in_any_iterable(container):
    limits = [{"type": "ineq", "fun": lambda x, i: 0.5 - x[i], "args": [i]} for i in range(2)]
    assert run(constraints=container(limits)).x == pytest.approx([0.5, 0.5], abs=1e-3)


def test_a_returned_gradient_does_not_mix_up_the_values_of_threads():
    class Pair(tuple):
        def __getitem__(self, index):
            time.sleep(0)  # lets another thread in
            return super().__getitem__(index)

    calls = []

    def with_gradient(x):
        calls.append(x)
        return Pair((bowl(x), 2 * (x - 1)))

    options = {"maxfev": 2000, "integrality": [1, 1]}  # whole numbers, so that points recur
    with ThreadPoolExecutor(4) as pool:
        result = run(with_gradient, jac=True, options={**options, "workers": pool.map})
    assert len(calls) == result.nfev
    assert (result.x.tolist(), result.fun) == ([1, 1], 0)


def test_basinhopping_can_use_it():
    local = {"method": as_method("lca", max_evals=1500, seed=1), "bounds": BOX}
    assert optimize.basinhopping(bowl, [0, 0], niter=1, minimizer_kwargs=local).fun < 1e-4


def test_tol_is_not_ignored_in_silence():
    with pytest.warns(optimize.OptimizeWarning, match="tol"):
        run(tol=1e-3)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"bounds": None}, "lacks a bound"),
        ({"bounds": [(0, 1), (0, None)]}, "x1"),
        ({"bounds": [(0, 1)] * 3}, "3 pairs"),
        ({"options": {"max_eval": 5}}, "max_evals"),
    ],
)
def test_mistakes_are_named(arguments, words):
    with pytest.raises(InputError, match=words):
        run(**arguments)
