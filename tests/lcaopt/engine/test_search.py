"""What passes between a run and its optimizer, and what the result says of how the run went."""

import math
from dataclasses import dataclass, field

import numpy as np
import pytest
from scipy.optimize import Bounds

from lcaopt import InputError, Integer, Run, State, compiled, minimize

INF, NAN = math.inf, math.nan
BOX = [(0, 1)] * 2


@dataclass(frozen=True)
class Spy:
    """Random search, two points at a time, that keeps each task and each batch of values that it is given."""

    tasks: list = field(default_factory=list)
    heard: list = field(default_factory=list)

    def init(self, task, rng):
        self.tasks.append(task)
        return State(points=np.zeros((2, task.dimension)), constrained=task.constrained, heard=self.heard)

    @staticmethod
    def ask(state, rng):
        return rng.random(state.points.shape)

    @staticmethod
    def tell(state, rng, points, values, violations):
        state.heard.append((state.constrained, values.tolist()))


def spy_with(**members):
    return type("Odd", (Spy,), {name: staticmethod(member) for name, member in members.items()})()


def step(run, values, constraints=None):
    points = run.ask()
    run.tell(values, constraints)
    return points


@pytest.mark.parametrize(
    ("dimension", "given", "budget"), [(1, None, 10_000), (7, None, 14_000), (1, 1, 1), (1, 10**30, 2**62)]
)
def test_the_budget_has_a_default_and_a_ceiling(dimension, given, budget):
    spy = Spy()
    Run([(0, 1)] * dimension, spy, max_evals=given)
    assert spy.tasks[0].max_evals == budget


def test_the_task_describes_the_run():
    spy = Spy()
    Run([(0, 1), Integer("count", 2, 5)], spy, x0=[[0, 2], [1, 3], [1, 4]], constraints=lambda x: x[0])
    (task,) = spy.tasks
    assert (task.integer.tolist(), task.starts, task.constrained) == ([False, True], 3, True)


def test_drawn_seeds_have_32_bits():
    assert max(Run(BOX, Spy()).result().seed for _ in range(40)).bit_length() == 32


def test_a_sense_that_was_read_from_text_counts():
    run = Run(BOX, Spy(), sense="MIN".lower())
    step(run, [1, 2])
    assert run.result().fun == 1


@pytest.mark.parametrize(("name", "value"), [("sense", "lowest"), ("target", "1"), ("target", [1])])
def test_a_bad_sense_or_target_is_named(name, value):
    with pytest.raises(InputError, match=f"{name} must be"):
        Run(BOX, Spy(), **{name: value})


@pytest.mark.parametrize(
    ("error", "expected", "message"),
    [
        (MemoryError(), InputError, "Odd in 2 variables needs more memory"),
        (ValueError("array is too big; it would not fit"), InputError, "needs more memory"),
        (ValueError("Maximum allowed dimension exceeded"), InputError, "needs more memory"),
        (ValueError("its own fault"), ValueError, "^its own fault$"),
    ],
)
def test_only_a_lack_of_memory_in_init_is_reported_as_one(error, expected, message):
    def init(task, rng):
        raise error

    with pytest.raises(expected, match=message):
        Run(BOX, spy_with(init=init))


def test_a_state_that_would_fill_the_memory_is_refused():
    petabyte = np.broadcast_to(0.0, 10**15 // 8)
    with pytest.raises(InputError, match=r"needs 2,000,000\.0 GB"):
        Run(BOX, spy_with(init=lambda task, rng: State(own=petabyte, rivals=petabyte, week=0)))


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"init": lambda task, rng: {"week": 0}}, r"Odd\.init must return an lcaopt\.State, got \{'week': 0\}"),
        ({"ask": lambda state, rng: np.zeros(2)}, r"Odd\.ask must return an array of shape"),
        ({"ask": lambda state, rng: np.zeros((2, 2, 2))}, r"Odd\.ask must return an array of shape"),
        ({"tell": lambda *args: State()}, r"Odd\.tell must change the State"),
        ({"tell": lambda *args: np.zeros(2)}, r"Odd\.tell must change the State"),
    ],
)
def test_a_member_that_returns_the_wrong_thing_is_named(members, message):
    with pytest.raises(InputError, match=message):
        minimize(sum, BOX, spy_with(**members), max_evals=6)


def test_tell_may_return_the_state_that_it_was_given():
    assert minimize(sum, BOX, spy_with(tell=lambda state, *args: state), max_evals=6).nfev == 6


def test_ask_and_tell_may_be_plain_methods():
    class Methods(Spy):
        def ask(self, state, rng):
            return [[0.25, 0.5]]

        def tell(self, state, rng, points, values, violations):
            self.heard.extend(values)

    spy = Methods()
    minimize(sum, BOX, spy, max_evals=3)
    assert spy.heard == [0.75, 0.75]


@pytest.mark.parametrize("member", ["ask", "tell"])
def test_a_compiled_member_must_be_static(member):
    forgetful = type("Forgetful", (Spy,), {member: compiled(getattr(Spy, member))})
    with pytest.raises(InputError, match=r"put @staticmethod above .* of Forgetful"):
        Run(BOX, forgetful())


@pytest.mark.parametrize("members", [{"ask": lambda state, rng: state.lost}, {"tell": lambda s, r, p, f, v: s.lost}])
def test_a_member_that_does_not_compile_is_found_before_the_first_ask(members):
    with pytest.raises(InputError, match="does not compile"):
        Run(BOX, spy_with(**{name: compiled(member) for name, member in members.items()}))


def test_starting_points_do_not_need_a_writable_batch():
    spy = spy_with(ask=lambda state, rng: np.frombuffer(bytes(32)).reshape(2, 2))
    assert Run(BOX, spy, x0=[1, 1]).ask().tolist() == [[1, 1], [0, 0]]


def test_a_plain_tell_may_overwrite_the_array_that_a_compiled_ask_returned():
    def tell(state, rng, points, values, violations):
        state.points[:] = 1
        state.heard.append(points.max())

    spy = spy_with(ask=compiled(lambda state, rng: state.points), tell=tell)
    minimize(sum, BOX, spy, max_evals=5)
    assert spy.heard == [0, 1]


def test_a_plain_tell_gets_the_very_array_that_a_plain_ask_returned():
    def tell(state, rng, points, values, violations):
        state.heard.append(points is state.points)

    spy = spy_with(ask=lambda state, rng: state.points, tell=tell)
    minimize(sum, BOX, spy, max_evals=3)
    assert spy.heard == [True]


@pytest.mark.parametrize("budget", [3, 4])
def test_the_optimizer_does_not_hear_of_the_last_batch(budget):
    spy = Spy()
    minimize(lambda x: 7, BOX, spy, max_evals=budget)
    assert spy.heard == [(False, [7, 7])]


def test_nor_of_an_interrupted_one():
    def f(x):
        if values:
            return values.pop()
        raise KeyboardInterrupt

    spy = Spy()
    values = [3, 2, 1]
    with pytest.raises(KeyboardInterrupt) as caught:
        minimize(f, BOX, spy)
    assert spy.heard == [(False, [1, 2])]
    assert (caught.value.result.nfev, caught.value.result.nit) == (3, 1)


@pytest.mark.parametrize(("sense", "sign"), [("min", 1), ("max", -1)])
def test_constraints_in_the_first_tell_start_the_optimizer_again_on_the_same_terms(sense, sign):
    spy = Spy()
    run = Run(BOX, spy, sense=sense, target=sign * 3, max_evals=50, seed=0, x0=[1, 1])
    for value in (9, 3.5, 3):
        assert not run.done
        step(run, [sign * value, sign * 10], constraints=[0, 0])
    assert spy.heard == [(True, [9, 10]), (True, [3.5, 10])]
    assert [(task.constrained, task.max_evals, task.starts) for task in spy.tasks] == [(False, 50, 1), (True, 50, 1)]
    assert (run.result().message, run.result().seed) == ("The target was reached.", 0)


def test_it_does_not_start_again_if_it_would_have_asked_for_other_points():
    spy = spy_with(ask=lambda state, rng: np.full((2, 2), 0.75 if state.constrained else 0.25))
    run = Run(BOX, spy)
    step(run, [1, 2], constraints=[0, 0])
    assert run.result().x.tolist() == [0.25, 0.25]
    assert spy.heard == [(False, [1, 2])]


def test_nor_if_it_has_learnt_something_or_knew_of_constraints():
    late = Spy()
    run = Run(BOX, late)
    step(run, [1, 2])
    step(run, [3, 4], constraints=[0, 0])
    warned = Spy()
    step(Run(BOX, warned, constraints=lambda x: 0), [1, 2], constraints=[0, 0])
    assert len(late.tasks) == len(warned.tasks) == 1


def test_before_any_evaluation_the_result_has_no_point():
    result = Run(BOX, Spy()).result()
    np.testing.assert_equal((result.x, result.fun, result.violation), ([NAN, NAN], NAN, INF))
    assert (result.nit, len(result.history)) == (0, 0)
    assert result.message == "The run is not finished, but nothing has been evaluated."


def test_a_result_does_not_change_with_the_run():
    run = Run(BOX, Spy())
    points = step(run, [1, 2])
    early = run.result()
    step(run, [0, 0])
    assert early.x.tolist() == points[0].tolist()
    assert early.message == "The run is not finished."


NO_FEASIBLE = ", but no feasible point was found; this one violates the constraints least"
NO_FINITE = ", but no finite value was seen: the objective was NaN or infinite at every point"
NO_FINITE_OR_NAN = NO_FINITE.replace(" at every", ", or a constraint was NaN, at every")


@pytest.mark.parametrize(
    ("values", "constraints", "fault"),
    [
        ([1, NAN], None, ""),
        ([1, -INF], None, ""),
        ([INF, 1], [0, 0], ""),
        ([NAN, INF], None, NO_FINITE),
        ([-INF, -INF], None, NO_FINITE),
        ([NAN, NAN], [1, 1], NO_FINITE_OR_NAN),
        ([1, 1], [NAN, NAN], NO_FINITE_OR_NAN),
        ([1, 1], [0.5, 2], NO_FEASIBLE),
        ([NAN, 1], [1, INF], NO_FEASIBLE),
        ([1, INF], [1, 0], ", but no feasible point had a finite value"),
    ],
)
def test_the_message_says_why_a_run_is_no_success(values, constraints, fault):
    run = Run(BOX, Spy(), max_evals=2)
    step(run, values, constraints)
    result = run.result()
    assert result.message.partition(" The worst is")[0] == f"The budget of 2 evaluations was used{fault}."
    assert result.success == (not fault)


def test_the_message_knows_of_constraints_that_turned_up_late():
    run = Run(BOX, Spy(), max_evals=4)
    step(run, [NAN, NAN])
    step(run, [1, 1], constraints=[NAN, NAN])
    assert NO_FINITE_OR_NAN in run.result().message


def test_the_message_is_about_the_best_point_when_some_were_not_evaluated():
    spy = spy_with(ask=lambda state, rng: [[0.1, 0], [0.2, 0], [0.3, 0], [0.9, 0]])
    options = {"constraints": Bounds([0.5, 0], 1, keep_feasible=True), "max_evals": 4}
    assert "keep_feasible constraints had a value" in minimize(lambda x: NAN, BOX, spy, **options).message
    assert minimize(lambda x: 1, BOX, spy, **options).success
