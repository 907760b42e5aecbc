"""The compiled driver gives what a direct call of the user's function gives, or leaves the call to Python."""

import numba
import numpy as np
import pytest
from numba import njit

import lcaopt
from lcaopt import State
from lcaopt._engine.drivers import python_driver
from lcaopt._jit import selftest

BOX = [(0.1, 5)] * 2
SHORT = {"optimizer": "de", "max_evals": 120, "seed": 1}
TABLE = np.arange(1.0, 7.0).reshape(3, 2) / 7


def called_directly(f, *args):
    return lcaopt.minimize(lambda x: f(x, *args), BOX, **SHORT).history


@pytest.mark.parametrize(
    ("f", "args"),
    [
        (njit(lambda x, a: np.float32(x[0]) * a), (np.float32(0.1),)),
        (njit(lambda x, pair: np.float32(x[0]) * pair[0] + pair[1]), ((np.float32(0.1), np.int8(-3)),)),
        (njit(lambda x, a, b: x[0] * (a - b)), (np.uint64(1), np.uint64(2))),
        (njit(lambda x, a: x[0] * ~a), (np.uint8(5),)),
        (njit(lambda x, table: (table.T.reshape(-1)[:2] * x).sum()), (np.asfortranarray(TABLE),)),
        (njit(lambda x, p: (p.table.T.reshape(-1)[:2] * x).sum()), (State(table=np.asfortranarray(TABLE)),)),
        (njit(lambda x, table: table[1, 1] * x[0]), (np.broadcast_to(TABLE[0], (4, 2)),)),
        (njit(lambda x, *more: x[0] * more[1] + more[0]), (2, 0.3)),
        (njit(lambda x, a, b=3, c=None: x[0] * a + b), (True,)),
        (njit(lambda x, p, scale=2: np.float32(x[0] * p.a * scale)), (State(a=0.3),)),
        (njit("float32(float64[:], float64)")(lambda x, a: x[0] / a), (3,)),
        (njit(lambda x, a: (x[0] + a) - a, fastmath=True), (1e16,)),
    ],
)
def test_arguments_keep_their_types(f, args, monkeypatch):
    expected = called_directly(f, *args)
    monkeypatch.delattr(python_driver, "drive")
    assert lcaopt.minimize(f, BOX, args=args, **SHORT).history == expected


@pytest.mark.parametrize(
    ("f", "args"),
    [
        (njit(lambda x, n: x[0] * numba.literally(n)), (3,)),
        (njit(lambda x, a: x[0] * a), (np.uint64(2**63 + 5),)),
        (njit(lambda x, a: x[0] * a.imag), (2j,)),
        (njit(["float64(float64[:], int64)"])(lambda x, a: x[0] * a), (2.9,)),
    ],
)
def test_what_only_python_can_pass_is_passed_by_python(f, args):
    assert lcaopt.minimize(f, BOX, args=args, **SHORT).history == called_directly(f, *args)


def test_a_function_with_a_python_block_may_keep_its_points():
    kept = []

    def keep(x):
        kept.append(x)

    @njit
    def f(x):
        with numba.objmode():
            keep(x)
        return x[0]

    result = lcaopt.minimize(f, BOX, **SHORT)
    assert len({x.tobytes() for x in kept}) > 100
    assert min(x[0] for x in kept) == result.fun


@pytest.mark.slow
def test_functions_from_the_cache_with_one_symbol_are_told_apart(python, tmp_path):
    (tmp_path / "model.py").write_text(
        "import numba\n"
        "def make(centre):\n"
        "    @numba.njit(cache=True)\n"
        "    def f(x, scale=1.0):\n"
        "        return scale * (x[0] - centre) ** 2\n"
        "    return f\n"
    )
    script = """
        import os, numpy, lcaopt, model
        functions = [model.make(float(centre)) for centre in os.environ["CENTRES"]]
        for f in functions:
            f(numpy.zeros(1))
        print([round(lcaopt.minimize(f, [(-5, 5)], "de", seed=1, max_evals=2000).x[0]) for f in functions])
    """
    assert [python(script, CENTRES=centres) for centres in ("1", "3", "13")] == ["[1]", "[3]", "[1, 3]"]


@pytest.fixture
def untested():
    checks = (selftest.calls_by_address_work, selftest.require_shared_memory)
    for check in checks:
        check.cache_clear()
    yield
    for check in checks:
        check.cache_clear()


@pytest.mark.usefixtures("untested")
@pytest.mark.parametrize("replacement", [lambda *parts: 0, lambda *parts: parts[0].renamed_in_a_new_numba])
def test_changed_internals_give_a_warning_and_the_same_result(monkeypatch, replacement):
    f = njit(lambda x: x[0] * x[1])
    monkeypatch.setattr("lcaopt._jit.calls._look_up", replacement)
    monkeypatch.setattr("lcaopt._jit.calls._found", {})
    with pytest.warns(RuntimeWarning, match="calls them from Python"):
        assert lcaopt.minimize(f, BOX, **SHORT).history == called_directly(f)


@pytest.mark.usefixtures("untested")
def test_a_generator_that_is_laid_out_otherwise_stops_the_run(monkeypatch):
    words = np.ones(4, np.uint64)

    class Moved(selftest.Rng):
        def __init__(self, seed):
            super().__init__(seed)
            self._address = words.ctypes.data

    monkeypatch.setattr(selftest, "Rng", Moved)
    with pytest.raises(RuntimeError, match="NUMBA_DISABLE_JIT"):
        lcaopt.minimize(sum, BOX)
