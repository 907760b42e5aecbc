"""What a user meets who writes an optimizer: the simple tell, helpers, errors that advise, and the checks."""

import warnings
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit

import lcaopt
from lcaopt import InputError, Run, State, best_first, better, compiled
from lcaopt._engine.drivers import python_driver
from lcaopt._model.ranking import fold_violations
from lcaopt.testing import check_optimizer

OUTCOMES = st.tuples(st.floats(allow_nan=False), st.just(0.0) | st.floats(0, 1e308))


def folded(value, violation):
    values = np.array([value])
    fold_violations(values, np.array([violation]))
    return values[0]


@given(OUTCOMES, OUTCOMES)
def test_folded_values_never_contradict_the_ranking(first, second):
    if better(*first, *second):
        assert folded(*first) <= folded(*second) < 1e154  # whose square is finite
    if first[1] < second[1] * 0.999:
        assert folded(*first) < folded(*second) < folded(np.inf, np.inf)
    if first[1] == 0 and first[0] <= 1e100:
        assert folded(*first) == first[0]


def test_best_first_sorts_a_population_in_python_and_in_a_kernel():
    values, violations = np.array([3.0, 1, 2, 0, 2]), np.array([0, 5.0, 0, 9, 0])
    assert best_first(values, violations).tolist() == [2, 4, 0, 1, 3]
    assert njit(lambda *results: best_first(*results))(values, violations).tolist() == [2, 4, 0, 1, 3]


@dataclass(frozen=True)
class Simple:
    def init(self, task, rng):
        return State(lower=task.lower, upper=task.upper, x=task.upper.copy(), value=np.inf, violation=np.inf, step=0.3)

    @staticmethod
    @compiled
    def ask(state, rng):
        points = np.empty((8, len(state.x)))
        for i in range(8):
            for d in range(len(state.x)):
                points[i, d] = Simple.inside(state.x[d] + state.step * rng.normal(), state, d)
        return points

    @staticmethod
    def inside(value, state, d):
        return min(max(value, state.lower[d]), state.upper[d])

    @staticmethod
    @compiled
    def tell(state, rng, points, values):
        i = np.argmin(values)
        state.step *= 1.2 if values[i] < state.value else 0.9
        if values[i] < state.value:
            move_to(state, points[i], values[i])


def move_to(state, point, value):
    for d in range(len(point)):
        state.x[d] = point[d]
    state.value = value


class Full(Simple):
    @staticmethod
    def tell(state, rng, points, values, violations):
        i = best_first(values, violations)[0]
        improved = better(values[i], violations[i], state.value, state.violation)
        state.step *= 1.2 if improved else 0.9
        if improved:
            move_to(state, points[i], values[i])
            state.violation = violations[i]


class Careless(Simple):
    @staticmethod
    def tell(state, rng, points, values, violations):
        Simple.tell(state, rng, points, values)


def test_the_simple_form_runs_as_the_full_one_on_every_driver(monkeypatch):
    f, g = njit(lambda x: np.nan if x[1] < 0.3 else -x[0] - x[1]), njit(lambda x: x[0] * x[0] + x[1] * x[1] - 1)
    options = {"bounds": [(0, 2)] * 2, "max_evals": 600, "seed": 1}
    expected = lcaopt.minimize(f, optimizer=Full(), constraints=g, **options)
    assert expected.fun == pytest.approx(-np.sqrt(2), abs=0.02)
    assert lcaopt.minimize(f.py_func, optimizer=Simple(), constraints=g, **options).history == expected.history
    run = Run(optimizer=Simple(), **options)
    while not run.done:
        points = run.ask()
        run.tell(list(map(f, points)), constraints=list(map(g, points)))
    assert run.result().history == expected.history
    monkeypatch.delattr(python_driver, "drive")
    assert lcaopt.minimize(f, optimizer=Simple(), constraints=g, **options).history == expected.history


@pytest.mark.slow
@pytest.mark.parametrize(("optimizer", "count"), [(Simple, 0), (Full, 0), ("random", 0), (Careless, 1)])
def test_ignoring_the_violations_draws_a_warning(optimizer, count):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        check_optimizer(optimizer, quick=True)
    assert sum("ignores its violations" in str(warning.message) for warning in caught) == count


PLUGIN = """
import math
import numpy as np
import scipy.special
from lcaopt import State, compiled
SIZES = [1, 2]
def helper(x, i):
    return x[i, 0]
class Slip:
    def init(self, task, rng):
        return State(x=np.tile(task.lower, (4, 1)), mode="greedy")
    @staticmethod
    @compiled
    def ask(state, rng):
        x = state.x
        print({})
        return x
    tell = staticmethod(lambda state, rng, points, values: None)
"""


@pytest.mark.parametrize(
    ("expression", "advice"),
    [
        ("x.mean(axis=0)", r"x.sum\(axis=0\) / len"),
        ("np.mean(x, 0)", r"x.sum\(axis=0\) / len"),
        ("x.min(axis=0)", r"np.min\(x\[:, d\]\) for d in"),
        ("np.std(x, axis=0)", r"np.std\(x\[:, d\]\) for d in"),
        ("np.linalg.norm(x, axis=1)", r"np.linalg.norm\(x\[:, d\]\)"),
        ("np.vstack([x, x])", r"np.vstack\(\(a, b\)\)"),
        ("np.array([row for row in x])", "fill its rows"),
        ("np.tile(x[0], (2, 1))", "no np.tile"),
        ("x.astype(float)", "write np.float64"),
        ("np.finfo(float).eps", "write np.float64"),
        ("np.zeros(3, dtype=bool)", "write np.bool_"),
        ("state.mode == 'greedy'", "turn text into a number"),
        ("state.xx", "did you mean 'x'"),
        ("rng.dirichlet(x[0])", "has only beta, binomial"),
        ("SIZES[0]", "make SIZES a tuple"),
        ("scipy.special.gamma(1.5)", "math.gamma"),
    ],
)
def test_an_idiom_that_numba_lacks_gets_its_line_and_what_to_write(tmp_path, expression, advice):
    (path := tmp_path / "slip.py").write_text(PLUGIN.format(expression))
    with pytest.raises(InputError, match=f"slip.py, line 16: .*{advice}") as caught:
        lcaopt.minimize(sum, [(0, 1)], f"{path}:Slip")
    assert expression in str(caught.value)
    assert len(str(caught.getrepr(style="native")).splitlines()) < 20


def test_a_plain_helper_of_a_numba_function_is_to_be_decorated(tmp_path):
    source = PLUGIN.format("helper(x, 0)").replace("@compiled", "@numba.njit").replace("import math", "import numba")
    (path := tmp_path / "slip.py").write_text(source)
    with pytest.raises(InputError, match="decorate helper with"):
        lcaopt.minimize(sum, [(0, 1)], f"{path}:Slip")


@pytest.mark.parametrize(("expression", "line"), [("x[0, 1]", 16), ("helper(x, 4)", 8)])
def test_an_index_out_of_range_is_reported_as_that(tmp_path, expression, line):
    """The first is out of range only with a single variable."""
    (path := tmp_path / "slip.py").write_text(PLUGIN.format(expression))
    with pytest.raises(AssertionError, match=rf"Slip.ask uses an index out of range. At .*slip.py, line {line}: "):
        check_optimizer(f"{path}:Slip", quick=True)


def test_a_helper_follows_its_globals_and_may_call_itself():
    def factorial(n):
        return scale if n < 2 else n * factorial(n - 1)

    for scale in (1, 2):
        assert compiled(lambda n: factorial(n))(5) == 120 * scale


@pytest.mark.slow
def test_a_second_process_compiles_nothing_of_a_users_optimizer(python, tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN.format("helper(x, 0) + rng.normal()").replace("print", "x[0, 0] = "))
    script = """
        import lcaopt
        from numba.core import event
        with event.install_recorder("numba:compile") as recorder:
            lcaopt.minimize(sum, [(0, 1)], "mine.py:Slip", max_evals=9)
        print(bool(recorder.buffer))
    """
    assert [python(script) for _ in range(2)] == ["True", "False"]
