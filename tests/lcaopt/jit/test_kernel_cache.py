"""Machine code on disk is used when all that went into it is unchanged, and never otherwise."""

import dis
import shutil
import tempfile
from pathlib import Path

import pytest

import lcaopt
from lcaopt import InputError
from lcaopt._hashing.references import codes_in, globals_in
from lcaopt._support import files

COUNT = """
        import os, numba, numpy as np, lcaopt
        from numba.core import event
        def counted(call):
            with event.install_recorder("numba:compile") as recorder:
                value = call()
            return f"{value}:{'compiled' if recorder.buffer else 'cached'}"
"""


@pytest.mark.slow
def test_a_change_to_the_ledger_reaches_the_driver_wherever_the_file_is(python, tmp_path):
    package = shutil.copytree(
        Path(lcaopt.__file__).parent, tmp_path / "lcaopt", ignore=shutil.ignore_patterns("__pycache__")
    )
    (ledger,) = package.rglob("ledger.py")
    moved = ledger.rename(package / "_books.py")
    for path in package.rglob("*.py"):
        path.write_text(path.read_text().replace("lcaopt._engine.ledger", "lcaopt._books"))
    script = """
        f = lcaopt.compiled(lambda x: x[0])
        print(counted(lambda: lcaopt.minimize(f, [lcaopt.Integer("n", 3, 3)], "random", max_evals=5).fun))
    """
    assert [python(COUNT + script) for _ in range(2)] == ["3.0:compiled", "3.0:cached"]
    moved.write_text(moved.read_text().replace("history[row, 1] = value", "history[row, 1] = value + 1"))
    assert python(COUNT + script) == "4.0:compiled"


@pytest.mark.slow
def test_each_thing_that_a_kernel_reads_counts(python, tmp_path):
    (tmp_path / "figures.py").write_text("import os\nRATE = float(os.environ['RATE'])\n")
    script = """
        import figures
        from numba.extending import overload, register_jitable
        def number(name):
            return float(os.environ[name])
        GLOBAL, TABLE, DEEP, JITABLE, OVERLOADED = map(number, ("GLOBAL", "TABLE", "DEEP", "JITABLE", "OVERLOADED"))
        TABLE = np.array([TABLE])
        deep = numba.njit(lambda: DEEP)
        jitable = register_jitable(lambda: JITABLE)
        def stub():
            pass
        overload(stub)(lambda: lambda: OVERLOADED)
        def make(enclosed):
            return lcaopt.compiled(lambda: GLOBAL + TABLE[0] + deep() + jitable() + stub() + figures.RATE + enclosed)
        print(counted(make(number("ENCLOSED"))))
    """
    ones = dict.fromkeys(["GLOBAL", "TABLE", "DEEP", "JITABLE", "OVERLOADED", "RATE", "ENCLOSED"], "1")
    assert python(COUNT + script, **ones) == "7.0:compiled"
    assert [python(COUNT + script, **ones | {name: "2"}) for name in ones] == ["8.0:compiled"] * 7
    assert python(COUNT + script, **ones) == "7.0:cached"


@pytest.mark.slow
@pytest.mark.parametrize("decorator", ["njit", "vectorize"])
def test_a_callee_that_froze_an_old_global_does_not_get_into_the_cache(python, decorator):
    script = f"""
        LEVEL = 1.0
        callee = numba.{decorator}(lambda x: x * LEVEL)
        if os.environ["EARLY"]:
            callee(1.0)
        LEVEL = 2.0
        print(lcaopt.compiled(lambda x: callee(x))(1.0))
    """
    assert [python(COUNT + script, EARLY=early) for early in ("yes", "")] == ["1.0", "2.0"]


@pytest.mark.slow
def test_closures_from_different_processes_keep_their_own_code(python):
    script = """
        def make(c):
            return lcaopt.compiled(lambda: c)
        parts = [make(float(c)) for c in os.environ["PARTS"]]
        [part() for part in parts]
        first, last = parts[0], parts[-1]
        print(numba.njit(lambda: 10 * first() + last())())
    """
    assert [python(COUNT + script, PARTS=parts) for parts in ("1", "3", "13")] == ["11.0", "33.0", "13.0"]


@pytest.mark.slow
def test_a_damaged_entry_is_compiled_again_and_a_users_exception_stays_its_own(python, tmp_path):
    script = """
        class Spilt(Exception):
            pass
        @lcaopt.compiled
        def spill():
            raise Spilt
        try:
            spill()
        except Spilt:
            print(counted(lcaopt.compiled(lambda: 5)))
    """
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert [python(COUNT + script, **cache) for _ in range(2)] == ["5:compiled", "5:cached"]
    (entry,) = tmp_path.rglob("*.kernel")
    entry.write_bytes(entry.read_bytes()[:100])
    assert [python(COUNT + script, **cache) for _ in range(2)] == ["5:compiled", "5:cached"]


def test_the_globals_of_a_function_are_those_that_dis_finds():
    source = f"lambda x: [x.attribute + inner for _ in x] + [{', '.join(f'g{i}' for i in range(400))}]"
    code = eval(source).__code__
    steps = [step for part in codes_in(code) for step in dis.get_instructions(part)]
    assert set(globals_in(code)) == {step.argval for step in steps if step.opname == "LOAD_GLOBAL"}
    assert len(globals_in(code)) == 401


@pytest.mark.slow
def test_stored_kernels_keep_their_own_numba_helpers(python):
    script = """
        def make(c):
            @numba.njit
            def helper(n):  # it calls itself, so it is not inlined
                return c if n == 0 else helper(n - 1) + np.sin(n) * 0
            return lcaopt.compiled(lambda n: helper(n))
        print([make(float(c))(3) for c in os.environ["PARTS"]])
    """
    assert [python(COUNT + script, PARTS=parts) for parts in ("1", "2", "12")] == ["[1.0]", "[2.0]", "[1.0, 2.0]"]


@pytest.mark.slow
def test_a_module_that_is_handed_on_counts_too(python, tmp_path):
    (tmp_path / "figures.py").write_text("import os\nRATE = TAX = float(os.environ['RATE'])\n")
    script = """
        import figures
        helper = numba.njit(lambda module: module.RATE)
        print(lcaopt.compiled(lambda: helper(figures))(), lcaopt.compiled(lambda: getattr(figures, "TAX"))())
    """
    assert [python(COUNT + script, RATE=rate) for rate in "12"] == ["1.0 1.0", "2.0 2.0"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("np.sqrt(x).sum()", "5.0:cached False"),
        ("np.linalg.solve(np.diag(x), x).sum() + x @ x", "99.0:cached"),
        ("hash('abc') == hash('ab' + 'c'[: len(x)])", "True:cached True"),
    ],
)
def test_stored_code_loads_numbas_compiler_only_if_it_needs_a_symbol_of_it(python, expression, expected):
    script = f"""
        import sys
        kernel = lcaopt.compiled(lambda x: {expression})
        print(counted(lambda: kernel(np.array([4.0, 9.0]))), "numba.np.polynomial.polynomial_core" in sys.modules)
    """
    python(COUNT + script)
    assert python(COUNT + script).startswith(expected)


def test_a_folder_is_not_tested_with_tempfile_which_would_try_for_hours_on_windows(tmp_path, monkeypatch):
    def denied(*args, **kwargs):
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(tempfile, "_mkstemp_inner", lambda *args: pytest.fail("it would hang"))
    assert lcaopt.compiled(lambda: 1)._cache.cache_path.is_dir()
    monkeypatch.setattr(Path, "touch", denied)
    assert lcaopt.compiled(lambda: 1)._cache.cache_path is None
    with pytest.raises(InputError, match="Access is denied; choose another folder"):
        files.prepare_folder(tmp_path, "write to")
