"""The parts of the contract that take a process of their own to show."""

import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import lcaopt
from tests.registered import ours

OURS = ours("compiled", "checkpoints")
PRELUDE = f"""
        import numba, numpy as np, lcaopt
        OURS, BOX = {OURS}, [(-1, 2)] * 3
        @numba.njit
        def bowl(x):
            return x[0] ** 2 + x[1] ** 2 + x[2] ** 2
"""
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals, fork and getrusage")


def test_importing_loads_no_heavy_library(python):
    script = """
        import sys, lcaopt, problems
        import lcaopt.benchmark._running.work  # as a worker does
        lcaopt.solve(problems.LedWarranty(), max_evals=5000)
        heavy = {"scipy.stats", "scipy.optimize", "pandas", "matplotlib", "pymoo", "optuna", "rich", "loky", "ioh"}
        print(sorted(heavy & set(sys.modules)))
    """
    assert python(script) == "[]"


@pytest.mark.slow
def test_a_second_start_compiles_nothing_and_a_new_function_compiles_only_itself(python):
    script = """
        from numba.core import event
        import problems
        with event.install_recorder("numba:compile") as recorder:
            for name in OURS:
                lcaopt.solve(problems.LedWarranty(life_cycle=len(name) + 20), name, max_evals=300)
                lcaopt.minimize(bowl, BOX, name, max_evals=300)
        print({entry.data["dispatcher"].__name__ for _, entry in recorder.buffer} - {"int_power_impl"})
    """
    python(PRELUDE + script)
    assert python(PRELUDE + script) == "{'bowl'}"


@pytest.mark.slow
@posix
def test_memory_does_not_grow_with_the_budget(python):
    script = """
        import resource, sys
        @numba.njit
        def ever_better(x, count):
            assert not np.isnan(x[0] + x[1] + x[2])
            count[0] += 1
            return bowl(x) - 1e-9 * count[0]
        def peak_after(budget):
            for name in OURS:
                result = lcaopt.minimize(ever_better, BOX, name, args=np.zeros(1), max_evals=budget, seed=1)
                assert len(result.history) <= 2048
                lcaopt.minimize(lambda X: X[:, 0] ** 2, BOX, name, vectorized=True, max_evals=budget // 20, seed=1)
            return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        small = peak_after(100_000)
        print(peak_after(4_000_000) - small)
    """
    assert float(python(PRELUDE + script)) < 2  # megabytes; a byte an evaluation would be 4


@pytest.mark.slow
@posix
def test_a_process_can_fork_after_a_run(python):
    script = """
        import multiprocessing
        def both(name):
            return [lcaopt.minimize(f, BOX, name, max_evals=500, seed=1).fun for f in (bowl, bowl.py_func)]
        expected = [both(name) for name in OURS]
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(pool.map(both, OURS) == expected)
    """
    assert python(PRELUDE + script) == "True"


@pytest.mark.slow
@posix
def test_ctrl_c_ends_a_run_with_the_result_so_far(tmp_path):
    script = """if True:
        from lcaopt._api.execute import execute
        from lcaopt._engine.options import Options
        from lcaopt._model.objective import Objective
        from lcaopt._space.space import make_space

        # Unlike a callback, a milestone leaves the run in its compiled loop.
        options = Options(10**12, milestones={5000: lambda result: print("running", flush=True)})
        for name in OURS:
            for f in (bowl, bowl.py_func):
                lcaopt.minimize(f, BOX, name, max_evals=100)
                try:
                    execute(Objective(f), make_space(BOX), name, "min", options, None)
                except KeyboardInterrupt as interrupt:
                    result = interrupt.result
                    print(result.nfev > 0, result.fun == bowl(result.x), result.message, flush=True)
    """
    source = f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\nif True:{PRELUDE}{script}"
    with subprocess.Popen([sys.executable, "-c", source], stdout=subprocess.PIPE, text=True, cwd=tmp_path) as child:
        for _ in range(2 * len(OURS)):
            assert child.stdout.readline() == "running\n"
            child.send_signal(signal.SIGINT)
            assert child.stdout.readline() == "True True The run was interrupted.\n"


@pytest.mark.slow
def test_it_runs_with_nowhere_to_cache(python, tmp_path):
    """Files stand where the cache folders would go, which stops even a user who may write anywhere."""
    shutil.copytree(Path(lcaopt.__file__).parent, tmp_path / "lcaopt", ignore=shutil.ignore_patterns("__pycache__"))
    for folder in [path.parent for path in tmp_path.glob("lcaopt/**/__init__.py")]:
        (folder / "__pycache__").touch()
    blocked = str(tmp_path / "lcaopt" / "__pycache__")
    script = """
        assert lcaopt.__file__.startswith(__file__.removesuffix("script.py"))
        print([lcaopt.minimize(f, BOX, "lca", max_evals=3000, seed=1).fun < 1e-6 for f in (bowl, bowl.py_func)])
    """
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"), blocked)
    assert python(PRELUDE + script, NUMBA_CACHE_DIR="", **homes) == "[True, True]"
    assert not list(tmp_path.glob("**/*.nbi"))


@pytest.mark.slow
def test_it_runs_with_the_compiler_switched_off_for_debugging(python):
    script = """
        print(all(lcaopt.minimize(bowl, BOX, name, max_evals=1500, seed=1).fun < 0.2 for name in OURS))
    """
    assert python(PRELUDE + script, NUMBA_DISABLE_JIT="1") == "True"


@pytest.mark.slow
def test_a_run_loaded_in_another_process_ends_as_the_unbroken_one(python, tmp_path):
    expected = []
    for name in OURS:
        run = lcaopt.Run([(-1, 2)] * 3, name, max_evals=6000, seed=5)
        while not run.done:
            run.tell([x[0] ** 2 + x[1] ** 2 + x[2] ** 2 for x in run.ask()])
            if run.result().nit == 9:
                run.save(tmp_path / f"{name}.npz")
        expected.append(run.result().x.tolist())
    script = """
        runs = [lcaopt.Run.load(f"{name}.npz") for name in OURS]
        for run in runs:
            while not run.done:
                run.tell([bowl.py_func(x) for x in run.ask()])
        print([run.result().x.tolist() for run in runs])
    """
    assert python(PRELUDE + script) == str(expected)


def test_importing_works_beside_a_users_own_problems_and_experiments(python, tmp_path):
    (tmp_path / "problems.py").write_text("raise SystemExit('the wrong module')")
    (tmp_path / "experiments").mkdir()
    (tmp_path / "experiments" / "__init__.py").write_text("raise SystemExit('the wrong package')")
    script = """
        import lcaopt.benchmark, lcaopt.testing
        run = lcaopt.Run(BOX)
        run.save("run.npz")
        print(lcaopt.minimize(bowl, BOX, max_evals=100).nfev, lcaopt.Run.load("run.npz").done)
    """
    assert python(PRELUDE + script) == "100 False"


def test_a_ctrl_c_that_something_swallows_still_ends_the_run(python):
    script = """
        import contextlib, signal
        signal.signal(signal.SIGINT, signal.default_int_handler)

        def swallows(x):
            with contextlib.suppress(KeyboardInterrupt):
                signal.raise_signal(signal.SIGINT)
            return 1.0

        try:
            lcaopt.minimize(swallows, BOX, "random", max_evals=500)
        except KeyboardInterrupt as interrupt:
            print(interrupt.result.nfev)
    """
    assert python(PRELUDE + script) == "50"


@pytest.mark.slow
@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_an_objective_in_a_worker_may_have_a_pool_of_its_own(python, method):
    script = f"""
        import multiprocessing, lcaopt
        from concurrent.futures import ProcessPoolExecutor

        def load_case(value):
            return (value - 0.3) ** 2

        def total(x):
            with multiprocessing.Pool(1) as pool, ProcessPoolExecutor(1) as executor:
                return pool.apply(load_case, x[:1]) + executor.submit(load_case, x[1]).result()

        if __name__ == "__main__":
            multiprocessing.set_start_method({method!r})
            print(lcaopt.minimize(total, [(0, 2)] * 2, "de", x0=[1.3, 0.3], max_evals=1, timeout=3600).fun)
    """
    assert python(script) == "1.0"


@pytest.mark.slow
def test_a_run_or_a_study_in_a_pool_of_yours_may_have_workers(python):
    script = """
        import multiprocessing, lcaopt
        from lcaopt.benchmark import run_study

        def one_seed(seed):
            result = lcaopt.minimize(lambda x: x @ x, [(-1, 1)] * 2, "de", max_evals=10, seed=seed, timeout=3600)
            return result.nfev, len(run_study(["bbob_f1_2d"], ["de"], runs=2, max_evals=10, jobs=2))

        if __name__ == "__main__":
            with multiprocessing.Pool(1) as pool:
                print(pool.map(one_seed, [1]))
    """
    assert python(script) == "[(10, 2)]"


def test_a_notebook_without_widgets_shows_the_progress(monkeypatch):
    shown = []
    output = SimpleNamespace(update=lambda content, raw: shown.append(content))
    ipython = SimpleNamespace(
        get_ipython=lambda: SimpleNamespace(kernel=object()), display=SimpleNamespace(display=lambda *a, **k: output)
    )
    monkeypatch.setitem(sys.modules, "IPython", ipython)
    lcaopt.minimize(lambda x: 7.0, [(0, 1)], "de", max_evals=300, progress=True)
    assert shown[-1] == {
        "text/plain": "300/300 best 7",
        "text/html": '<progress value="300" max="300"></progress> 300/300 best 7',
    }
