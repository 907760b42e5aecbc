"""The books of a run, on points and values that each test lays down itself."""

import math
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

from lcaopt import InputError, Integer, Run, State, compiled, maximize, minimize

INF, NAN = math.inf, math.nan
PLANE = [(-100, 100)] * 2


@dataclass(frozen=True)
class Script:
    """Proposes the given batches in turn, and writes down each value and violation that it is told."""

    batches: Any
    heard: Any = None

    def init(self, task, rng):
        return State(batches=np.array(self.batches, dtype=float), turn=0, heard=self.heard)

    @staticmethod
    def ask(state, rng):
        return state.batches[state.turn % len(state.batches)].copy()

    @staticmethod
    def tell(state, rng, points, values, violations):
        state.turn += 1
        if state.heard is not None:
            state.heard.extend(zip(values, violations, strict=True))


class CompiledScript(Script):
    ask = staticmethod(compiled(Script.ask))

    @staticmethod
    @compiled
    def tell(state, rng, points, values, violations):
        state.turn += 1


def first(x):
    return x[0]


def second(x):
    return x[1]


compiled_first = compiled(first)
compiled_second = compiled(second)


@pytest.fixture(params=["compiled", "python", "stepped"])
def play(request):
    """Run through batches of points. A point's first number is its value, and its second is its constraint."""

    def play(batches, sense="min", **options):
        options = {"max_evals": len(batches) * len(batches[0]), **options}
        search = minimize if sense == "min" else maximize
        if request.param == "compiled":
            return search(compiled_first, PLANE, CompiledScript(batches), constraints=compiled_second, **options)
        if request.param == "python":
            return search(first, PLANE, Script(batches), constraints=second, **options)
        run = Run(PLANE, Script(batches), constraints=second, sense=sense, **options)
        while not run.done:
            run.tell(run.ask()[:, 0])
        return run.result()

    return play


@pytest.mark.parametrize(
    ("sense", "values"),
    [("min", [9, 5, 3, 1]), ("min", [9, -1, -3, -5]), ("max", [-9, 1, 3, 5]), ("max", [-9, -5, -3, -1])],
)
@pytest.mark.parametrize("passed", [False, True])
def test_the_run_ends_with_the_first_batch_that_is_as_good_as_the_target(play, sense, values, passed):
    target = (values[1] + values[2]) / 2 if passed else values[2]
    result = play([[(value, 0), (values[0], 0)] for value in values], sense, target=target)
    assert (result.fun, result.nfev, result.nit) == (values[2], 6, 3)
    assert result.message == "The target was reached."


@pytest.mark.parametrize(("sense", "good"), [("min", -7), ("max", 7)])
def test_only_a_feasible_point_reaches_the_target(play, sense, good):
    batches = [[(good, 1)], [(good, 1e-300)], [(0, 0)], [(good, 0)], [(2 * good, 0)]]
    result = play(batches, sense, target=good / 2)
    assert (result.fun, result.nfev, result.success) == (good, 4, True)

    result = play(batches[:2], sense, target=good / 2)
    assert not result.success
    assert result.message.startswith("The budget of 2 evaluations was used, but no feasible point was found")


def test_the_history_has_each_improvement_in_the_users_sense_and_no_tie(play):
    result = play([[(9, 3), (8, 2), (9, 4)], [(1, 0), (1, -1), (9, 0.5)], [(0, 0), (2, -1), (2, -2)]], "max")
    assert np.array(result.history).tolist() == [[1, 9, 3], [2, 8, 2], [4, 1, 0], [8, 2, 0]]
    assert result.x.tolist() == [2, -1]


def test_a_large_batch_counts_once(play):
    result = play([[(2, 0)] * 300, [(1, 0)] * 300])
    assert (result.fun, result.nfev, result.nit) == (1, 600, 2)


def test_starting_points_take_the_first_places_and_no_more():
    run = Run([(0, 99)], Script([[[10], [20], [30]]]), x0=[[start] for start in range(8)], max_evals=13)
    asked = []
    while not run.done:
        asked.append(run.ask()[:, 0].tolist())
        run.tell(asked[-1])
    assert asked == [[0, 1, 2], [3, 4, 5], [6, 7, 30], [10, 20, 30], [10]]


def test_any_proposal_becomes_a_point_inside_the_bounds():
    proposed = [(-9, -9), (9, 9), (NAN, NAN), (INF, -INF), (0.25, 0.49), (-0.5, 0.5), (1, -1.5), (1, -1.51)]
    points = Run([(-1, 2), Integer("count", -3, 4)], Script([proposed])).ask()
    assert points.tolist() == [[-1, -3], [2, 4], [-1, -3], [2, -3], [0.25, 0], [-0.5, 1], [1, -1], [1, -2]]


def test_a_wide_box_is_no_wrong_shape():
    assert Run([(0, 1)] * 300, Script(np.ones((1, 1, 300)))).ask().tolist() == [[1] * 300]


@pytest.mark.parametrize("shape", [(0, 2), (3, 1), (3, 3)])
@pytest.mark.parametrize(("script", "f"), [(Script, first), (CompiledScript, compiled_first)])
def test_a_batch_of_the_wrong_shape_is_refused(script, f, shape):
    with pytest.raises(InputError, match="at least one point, in an array of shape"):
        minimize(f, PLANE, script(np.zeros((1, *shape))), max_evals=5)


@pytest.mark.parametrize(("sense", "sign"), [("min", 1), ("max", -1)])
def test_the_optimizer_hears_values_to_minimise_and_never_nan(sense, sign):
    heard = []
    run = Run(PLANE, Script(np.zeros((1, 7, 2)), heard), sense=sense)
    run.ask()
    run.tell([3, 4, 5, NAN, NAN, NAN, 6], constraints=[-1, 0.5, INF, 0, 1, NAN, NAN])
    assert heard == [(sign * 3, 0), (sign * 4, 0.5), (sign * 5, sys.float_info.max), *[(INF, INF)] * 4]


def test_points_that_were_not_evaluated_rank_by_their_breach_between_the_infeasible_and_nan():
    heard = []
    breaches = [1e-300, 1e-40, 0.5, 2, 1e90, INF]
    kept = NonlinearConstraint(lambda x: breaches[int(x[0])] if x[0] >= 0 else 0, -INF, 0, keep_feasible=True)
    batch = [(-1, 1e140), *[(index, 0) for index in range(len(breaches))], (-2, 0)]
    run = Run([(-2, 9), (0, 1e140)], Script([batch], heard), constraints=[kept, second])
    assert run.ask()[:, 0].tolist() == [-1, -2]
    run.tell([5, NAN])
    values, violations = np.transpose(heard)
    assert values.tolist() == [5] + [INF] * 7
    assert (np.diff(violations) > 0).all()


@pytest.mark.parametrize(("value", "constraint", "violation"), [(NAN, 0, 0), (NAN, 2, 2), (4, NAN, INF)])
def test_the_first_point_stands_until_a_better_one_comes(value, constraint, violation):
    run = Run(PLANE, Script([[(1, 2), (3, 4)]]))
    run.ask()
    run.tell([value, NAN], constraints=[constraint, 0])
    result = run.result()
    assert result.x.tolist() == [1, 2]
    np.testing.assert_equal(np.array(result.history), [[1, value, violation]])


def improving(count, budget):
    """The history after `count` evaluations, each of which was an improvement."""
    run = Run([(0, 1)], Script(np.zeros((1, count, 1))), max_evals=budget)
    run.ask()
    evaluations = np.arange(1, count + 1)
    run.tell(-evaluations, constraints=9000 - evaluations)
    return run.result().history


def test_a_history_of_2048_improvements_is_whole():
    assert improving(2048, 5000).evaluations.tolist() == list(range(1, 2049))


@pytest.mark.parametrize("budget", [5003, 2**61 - 1])
def test_one_more_leaves_the_last_in_each_of_1024_logarithmic_steps(budget):
    last_in_step = {math.floor(1024 * math.log(count, budget)): count for count in range(1, 2049)}
    expected = [[count, -count, 9000 - count] for count in [*last_in_step.values(), 2049]]
    assert np.array(improving(2049, budget)).tolist() == expected
