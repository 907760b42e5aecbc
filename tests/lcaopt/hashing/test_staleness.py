"""A global or a helper that changes, as in a notebook, reaches the next run or is warned of."""

import sqlite3
from contextlib import closing

import numba
import numpy as np
import pytest
from numba.extending import register_jitable

import lcaopt
from lcaopt.benchmark import run_study

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

POINT = [(1, 1)]
SHOP = """
class Shop(lcaopt.Problem):
    variables = (lcaopt.Real("a", 1, 1),)

    def kernel_data(self):
        return lcaopt.State(rent=RENT)

    def exact(self):
        return self.solution([1])

    @staticmethod
    @{decorator}
    def kernel(x, p):
        return FEE + p.rent
"""


class Notebook(dict):
    def __init__(self, *cells):
        super().__init__(__name__="__main__", lcaopt=lcaopt, numba=numba, np=np, register_jitable=register_jitable)
        self.run(*cells)

    def run(self, *cells):
        for cell in cells:
            exec(cell, self)

    def lowest(self, **options):
        return lcaopt.minimize(self["f"], POINT, "random", max_evals=2, **options).fun


@pytest.mark.parametrize(
    ("first", "body", "change"),
    [
        ("A = 1.0", "A", "A = 3.0"),
        ("A = np.ones(2)", "A[0]", "A[0] = 3"),
        ("def g(): return 1.0", "g()", "def g(): return 3.0"),
        ("A = 1.0\ndef g(): return A", "g()", "A = 3.0"),
        ("A = 1.0\n@lcaopt.compiled\ndef g(): return A", "g()", "A = 3.0"),
        ("g = numba.njit(lambda: 1.0)", "g()", "g = numba.njit(lambda: 3.0)"),
        ("class Prices: A = 1.0", "Prices.A", "Prices.A = 3.0"),
    ],
)
def test_a_change_reaches_a_compiled_objective(first, body, change):
    notebook = Notebook(first, f"@lcaopt.compiled\ndef f(x): return x[0] * {body}")
    assert notebook.lowest() == 1
    notebook.run(change)
    assert notebook.lowest() == 3


def test_it_reaches_a_kernel_that_was_called_directly_or_that_plain_code_calls():
    notebook = Notebook("A = 1.0", "g = lcaopt.compiled(lambda: A); g()", "f = lambda x: g()", "A = 3.0")
    assert notebook.lowest() == 3
    notebook.run("A = 5.0", "f = lcaopt.compiled(lambda x: g()); f(np.ones(1))")
    assert notebook.lowest() == 5


def test_it_reaches_a_constraint_and_an_optimizer():
    notebook = Notebook(
        "A = 1.0",
        "limit = lcaopt.compiled(lambda x: A)",
        "class Fixed:\n"
        "    init = lambda self, task, rng: lcaopt.State()\n"
        "    ask = staticmethod(lcaopt.compiled(lambda state, rng: np.full((1, 1), A)))\n"
        "    tell = staticmethod(lambda state, rng, points, values: None)",
    )
    for value in (1.0, 3.0):
        notebook["A"] = value
        result = lcaopt.minimize(np.sum, [(0, 9)], notebook["Fixed"](), constraints=notebook["limit"], max_evals=1)
        assert (result.fun, result.violation) == (value, value)


@pytest.mark.parametrize(
    "cell",
    [
        "f = numba.njit(lambda x: A)",
        "g = numba.njit(lambda: A); f = lcaopt.compiled(lambda x: g())",
        "g = register_jitable(lambda: A); f = lcaopt.compiled(lambda x: g())",
    ],
)
def test_a_function_of_numbas_own_gets_a_warning(cell):
    notebook = Notebook("A = 1.5", cell, "f(np.ones(1))", "A = float('1.5')")
    assert notebook.lowest() == 1.5
    notebook.run("A = 3.0")
    with pytest.warns(RuntimeWarning, match="still uses the old one") as told:
        notebook.lowest()
    assert told[0].filename == __file__


def test_a_problem_forgets_its_data_and_its_optimum(tmp_path):
    notebook = Notebook("FEE = 10.0; RENT = 1.0", SHOP.format(decorator="lcaopt.compiled"))
    shop = notebook["Shop"]()
    for change, expected in (("", 11), ("FEE = 90.0", 91), ("RENT = 9.0", 99), ("FEE = 10.0; RENT = 1.0", 11)):
        notebook.run(change)
        runs = run_study([shop], ["random"], runs=1, max_evals=2, jobs=1, store=tmp_path / "runs.sqlite")
        assert runs["best"][0] == runs["optimum"][0] == expected
    assert runs.attrs["reused"] == 1
    notebook.run("FEE = 20.0")
    assert shop.evaluate([1]) == 21


def test_the_runs_of_a_stale_function_are_never_stored(tmp_path):
    notebook = Notebook("FEE = 10.0; RENT = 1.0", SHOP.format(decorator="numba.njit"))
    options = {"runs": 1, "max_evals": 2, "jobs": 1, "store": tmp_path / "runs.sqlite"}
    run_study([notebook["Shop"]()], ["random"], **options)
    notebook.run("FEE = 90.0")
    with pytest.warns(RuntimeWarning, match="still uses the old one"):
        run_study([notebook["Shop"]()], ["random"], **options)
    with closing(sqlite3.connect(options["store"])) as store:
        assert store.execute("SELECT count(*) FROM runs").fetchone() == (1,)


def test_nor_does_their_checkpoint_pass_for_that_of_the_new_function(tmp_path):
    notebook = Notebook("A = 1.0", "f = numba.njit(lambda x: A); f(np.ones(1))", "A = 3.0")
    with pytest.warns(RuntimeWarning, match="still uses the old one"):
        notebook.lowest(checkpoint=tmp_path / "run.npz")
    notebook.run("f = numba.njit(lambda x: A)")
    with pytest.raises(lcaopt.InputError, match="was 1, and is now 3"):
        notebook.lowest(checkpoint=tmp_path / "run.npz")


@pytest.mark.slow
def test_a_change_reaches_the_workers_that_an_earlier_study_left():
    notebook = Notebook("FEE = 10.0; RENT = 1.0", SHOP.format(decorator="lcaopt.compiled"))
    for fee in (10.0, 90.0):
        notebook["FEE"] = fee
        runs = run_study([notebook["Shop"]()], ["pymoo_de"], runs=4, max_evals=2, jobs=2)
        assert set(runs["best"]) == {fee + 1}
