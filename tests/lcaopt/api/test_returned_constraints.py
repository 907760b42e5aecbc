"""`returns_constraints`: one call gives the value and the constraints."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import lcaopt
from lcaopt import InputError, Real, Run, minimize
from lcaopt.adapters.pymoo import to_pymoo

BOX = [(-5, 5)] * 2
SHORT = {"optimizer": "sqp", "max_evals": 60, "seed": 1}


def value(x):
    return np.sum(x**2, axis=-1)


def limits(x):
    return 1 - x[..., 0], x[..., 0] - x[..., 1]


def both(x):
    return value(x), limits(x)


@dataclass(frozen=True)
class Model(lcaopt.Problem):
    variables = (Real("x0", -5, 5), Real("x1", -5, 5))
    returns_constraints = True

    @staticmethod
    def kernel(x, p):
        return both(x)


@pytest.mark.parametrize("way", ["plain", "vectorized", "cache", "checkpoint", "threads", "beside others", "guarded"])
def test_it_is_the_run_with_separate_constraints_in_half_the_calls(way, tmp_path):
    calls = []

    def counted(x):
        calls.extend(np.atleast_2d(x))
        return both(x)

    other = {"beside others": [lambda x: x[1] - 4], "guarded": [NonlinearConstraint(np.sum, -3, 9, keep_feasible=True)]}
    others = other.get(way, [])
    options = SHORT | {"vectorized": way == "vectorized", "cache": way == "cache"}
    expected = minimize(value, BOX, constraints=[limits, *others], **options)
    with ThreadPoolExecutor(2) as pool:
        options |= {"checkpoint": {"checkpoint": tmp_path / "run.npz"}, "threads": {"workers": pool}}.get(way, {})
        result = minimize(counted, BOX, returns_constraints=True, constraints=others, **options)
    assert repr(result) == repr(expected)
    assert result.x == pytest.approx([1, 1], abs=1e-6)
    assert len(calls) == 60 or (way == "guarded" and len(calls) < 60)


def test_a_front_takes_it():
    options = {"senses": ["min", "max"], "optimizer": "nsga2", "max_evals": 400, "seed": 1}
    expected = lcaopt.pareto(lambda x: (value(x), x[1]), BOX, constraints=limits, **options)
    front = lcaopt.pareto(lambda x: ((value(x), x[1]), limits(x)), BOX, returns_constraints=True, **options)
    assert front.x.tolist() == expected.x.tolist()


def test_a_problem_takes_it_everywhere():
    model = Model()
    assert (model.evaluate([0, -2]), model.violation([0, -2])) == (4, 3)
    assert repr(lcaopt.solve(model, **SHORT)) == repr(minimize(value, BOX, constraints=limits, **SHORT))
    assert [each.tolist() for each in to_pymoo(model).evaluate(np.array([[0, -2.0]]))] == [[[4]], [[1, 2]]]
    run = Run(model, **SHORT)
    while not run.done:
        points = run.ask()
        run.tell(value(points), np.column_stack(limits(points)))
    assert run.result().x == pytest.approx([1, 1], abs=1e-6)
    run = Run(model, **SHORT)
    with pytest.warns(RuntimeWarning, match="no constraints for these"):
        run.tell(value(run.ask()))


def test_an_infeasible_run_makes_no_further_call_and_nan_is_a_failure():
    calls = []
    result = minimize(
        lambda x: calls.append(1) or (np.nan if x[0] < 0 else (1, 2)), BOX, returns_constraints=True, **SHORT
    )
    assert (len(calls), result.success, result.violation) == (60, False, 2)


@pytest.mark.parametrize(
    ("returned", "options", "words"),
    [
        (1.0, {"returns_constraints": True}, r"must return a pair \(value, g\)"),
        ((1.0, 2.0, 3.0), {"returns_constraints": True}, r"must return a pair \(value, g\)"),
        ((1.0, [True]), {"returns_constraints": True}, "not True or False"),
        ((1.0, 2.0), {}, "set returns_constraints"),
        ((1.0, [2.0, 3.0]), {}, "returns_constraints"),
    ],
)
def test_another_form_is_refused(returned, options, words):
    with pytest.raises(InputError, match=words):
        minimize(lambda x: returned, BOX, **SHORT, **options)
