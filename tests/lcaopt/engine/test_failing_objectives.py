"""Objectives that raise, crash or hang."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from unittest import mock

import numba
import numpy as np
import psutil
import pytest

from lcaopt import InputError, minimize
from lcaopt._parallel import pool

BOX = [(-3, 5)] * 3
RUN = {"max_evals": 120, "seed": 2}


def bowl(x):
    return np.sum((x - 0.7) ** 2, axis=-1)


def with_holes(x):
    return np.nan if x[0] > 4 else bowl(x)


def raising(x):
    if np.any(x[..., 0] > 4):
        raise ValueError("no\nconvergence")
    return bowl(x)


@numba.njit
def compiled_raising(x):
    if x[0] > 4:
        raise ValueError("no\nconvergence")
    return np.sum((x - 0.7) ** 2)


@pytest.fixture(scope="module")
def reference():
    return minimize(with_holes, BOX, "random", record=True, **RUN)


@pytest.mark.parametrize(
    ("f", "options"),
    [
        (raising, {}),
        (compiled_raising, {}),
        (compiled_raising, {"constraints": numba.njit(lambda x: np.array([-1.0]))}),
        (raising, {"constraints": lambda x: -1.0}),
        (raising, {"workers": 2}),
        (raising, {"workers": map}),
        (raising, {"workers": 2, "timeout": 3600}),
    ],
)
def test_an_exception_carries_the_result_so_far(reference, f, options):
    values = reference.table()["value"].to_numpy()
    before = values[: np.isnan(values).argmax()]
    with pytest.raises(ValueError, match="no\nconvergence") as caught:
        minimize(f, BOX, "random", **RUN, **options)
    result = caught.value.result
    assert result.nfev == len(before) > 0
    assert result.fun == pytest.approx(before.min())
    assert result.message == "The run was ended by ValueError."


@pytest.mark.parametrize("options", [{}, {"constraints": lambda x: -1.0}, {"errors": "skip"}])
def test_an_exception_reaches_the_caller_as_it_is(options):
    class Mine(BaseException):
        result = "mine"

    for error in (Mine(), SystemExit(3), *[StopIteration()] * ("errors" not in options)):

        def f(x, error=error):
            raise error

        with pytest.raises(type(error)) as caught:
            minimize(f, BOX, **options)
        assert caught.value is error
    assert Mine().result == "mine"


@pytest.mark.parametrize(
    ("f", "options"),
    [
        (raising, {}),
        (compiled_raising, {}),
        (raising, {"vectorized": True}),
        (raising, {"workers": 2}),
        (raising, {"workers": ThreadPoolExecutor(2).map}),
    ],
)
def test_a_skipped_error_counts_as_an_undefined_point(reference, f, options):
    result = minimize(f, BOX, "random", errors="skip", record=True, **RUN, **options)
    assert result.table()["value"].tolist() == pytest.approx(reference.table()["value"].tolist(), nan_ok=True)
    assert result.failures == reference.table()["value"].isna().sum() > 1
    assert result.first_error == "ValueError: no convergence"
    assert f"{result.failures} evaluations failed, the first with ValueError" in result.message


def test_an_exception_with_its_own_arguments_comes_whole_from_a_worker():
    class SolverError(Exception):
        def __init__(self, code, log):
            super().__init__(f"exit {code}")
            self.log = log

    def f(x):
        raise SolverError(3, "no mesh")

    with pytest.raises(SolverError, match=r"^exit 3$") as caught:
        minimize(f, BOX, workers=2)
    assert caught.value.log == "no mesh"


def test_ctrl_c_is_not_skipped_when_it_comes_as_another_error():
    def f(x):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise SystemError from None

    with pytest.raises(KeyboardInterrupt) as caught:
        minimize(f, BOX, errors="skip")
    assert caught.value.result.nfev == 0


def test_the_local_method_goes_on_when_a_constraint_raises():
    result = minimize(bowl, BOX, constraints=lambda x: 3 - raising(x), errors="skip", max_evals=600, seed=1)
    assert result.failures > 0
    assert result.fun == pytest.approx(3, abs=1e-5)


def test_a_run_in_which_all_fails_says_so():
    result = minimize(lambda x: {}["key"], BOX, errors="skip", max_evals=20)
    assert not result.success
    assert "the objective failed" in result.message
    assert "20 evaluations failed, the first with KeyError: 'key'" in result.message


@pytest.fixture
def hung(tmp_path, monkeypatch):
    """Time stands still, except for a worker that has written its process number to this file: it is an hour late."""
    path = tmp_path / "pids"
    path.touch()
    watched = threading.local()
    wait = pool._Process._wait

    def wait_and_note(process, timeout):
        watched.pid = str(process._process.pid)
        watched.is_first_reading = True
        return wait(process, timeout)

    def now():
        if not hasattr(watched, "pid"):  # it is the run's own thread
            return 3600.0 * bool(path.read_text())
        is_late = watched.pid in path.read_text().split() and not watched.is_first_reading
        watched.is_first_reading = False
        return 3600.0 * is_late

    monkeypatch.setattr(pool._Process, "_wait", wait_and_note)
    monkeypatch.setattr("lcaopt._support.clock.now", now)
    return path


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_a_hung_or_crashed_evaluation_is_ended_with_what_it_started(hung, workers):
    def f(x):
        if x[0] == 1:
            program = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
            hung.write_text(f"{os.getpid()} {program.pid}")
            sum(range(10**15))  # it never gives up the GIL
        if x[0] == 2:
            os._exit(9)
        return bowl(x)

    x0 = [[0, 0, 0], [1, 0, 0], [2, 0, 0]]
    result = minimize(f, BOX, "random", x0=x0, timeout=600, errors="skip", workers=workers, record=True, **RUN)
    assert result.table()["value"].isna().tolist() == [False, True, True, *[False] * 117]
    assert result.failures == 2
    assert result.first_error == "TimeoutError: the evaluation took longer than 600 s"
    for pid in map(int, hung.read_text().split()):
        with suppress(psutil.NoSuchProcess):
            while psutil.Process(pid).status() != psutil.STATUS_ZOMBIE:  # a killed process takes a moment to end
                time.sleep(0.01)


@pytest.mark.slow
def test_starting_and_compiling_do_not_count_against_the_timeout():
    f = numba.njit(lambda x: np.median(x))
    setups = []
    run = pool._Process.run

    def note(process, call, timeout):
        result = run(process, call, timeout)
        if timeout is None:
            setups.append(run(process, lambda: len(f.overloads), None))
        return result

    with mock.patch.object(pool._Process, "run", note):
        assert minimize(f, BOX, "random", timeout=600, max_evals=5).failures == 0
    assert setups == [1]  # the worker had compiled it before the first job with a time limit


def test_with_a_timeout_no_evaluation_starts_after_max_time(hung):
    def f(x):
        hung.write_text(str(os.getpid()))
        time.sleep(600)

    result = minimize(f, BOX, "lca", timeout=600, max_time=60)
    assert (result.nfev, result.failures) == (1, 1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"errors": "ignore"}, "raise, skip"),
        ({"timeout": 0}, "above 0"),
        ({"timeout": 1, "workers": map}, "a pool of yours"),
        ({"patience": 0}, "at least 1"),
        ({"cache": "yes"}, "true or false"),
        ({"noisy": True, "cache": True}, "leave out one"),
        ({"noisy": True, "target": 0}, "no target"),
        ({"noisy": True, "max_evals": 9}, "at least 10"),
    ],
)
def test_a_bad_option_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        minimize(bowl, BOX, **options)
