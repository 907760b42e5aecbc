"""What a worker has set up for itself stays its own, and its noise does not repeat."""

import _thread
import multiprocessing
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import pytest

import lcaopt

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs fork")

DRAWS = """
        import multiprocessing, random, threading, warnings
        from concurrent.futures import ProcessPoolExecutor
        import numpy as np, lcaopt
        fork = multiprocessing.get_context("fork")

        def draws(f, workers, **options):
            "How many of 200 values are distinct, and whether there was a warning."
            seen = []
            def recording(function, points):
                answers = list(workers(function, points))
                seen.extend(answer[0] for answer in answers)
                return answers
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                lcaopt.minimize(f, [(0, 1)], "de", max_evals=200, workers=recording, **options)
            return len(set(seen)), any("copies of one random generator" in str(w.message) for w in caught)
"""


def test_a_pools_globals_and_initializer_survive(python):
    script = """
        scale, settings, lock, table = 1.0, {"offset": 0.0}, threading.Lock(), np.zeros(1)

        def set_up():
            global scale, model
            scale, model = 10.0, abs
            settings["offset"] = 200.0

        def simulate(x):
            with lock:
                return model(-scale) + settings["offset"] + table[0]

        for make in (lambda: fork.Pool(2, set_up), lambda: ProcessPoolExecutor(2, fork, set_up)):
            with make() as pool:
                for level in (1.0, 2.0):
                    table = np.array([level])
                    for f in (simulate, lambda x: simulate(x)):
                        print(lcaopt.minimize(f, [(0, 1)], "de", max_evals=60, workers=pool.map).fun, end=" ")
    """
    assert python(DRAWS + script).split() == ["211.0", "211.0", "212.0", "212.0"] * 2


def test_a_generator_goes_on_from_batch_to_batch(python):
    script = """
        generator = np.random.default_rng(1)
        counter = np.zeros(1)

        def count(result):
            counter[0] += 1

        with fork.Pool(1) as pool:
            print(draws(lambda x: generator.random(), pool.map)[0])
            args = (random.Random(1), counter)
            print(draws(lambda x, rng, data: rng.random(), pool.map, args=args, callback=count)[0])
    """
    assert python(DRAWS + script).split() == ["200", "200"]


def test_copies_of_one_generator_draw_a_warning_and_nothing_else_does(python):
    script = """
        generator = np.random.default_rng(1)

        def set_up():
            global generator
            generator = np.random.default_rng()

        def common_numbers(x):
            np.random.seed(1)
            return np.random.random()

        for initializer, f in [
            (None, lambda x: generator.random()),
            (None, lambda x: np.random.random()),
            (set_up, lambda x: generator.random()),
            (None, lambda x: np.random.default_rng().random()),
            (None, common_numbers),
        ]:
            with fork.Pool(2, initializer) as pool:
                print(draws(f, pool.map)[1])
        other = np.random.default_rng(2)
        with warnings.catch_warnings(record=True) as caught:
            lcaopt.minimize(lambda x: other.random(), [(0, 1)], "de", max_evals=60, workers=2)
        print(len(caught))
    """
    assert python(DRAWS + script).split() == ["True", "True", "False", "False", "False", "1"]


def test_what_the_parent_changes_after_the_fork_reaches_the_workers(python):
    script = """
        cap, price = 5.0, 1.0

        def set_price(value):
            global price
            price = value

        def simulate(x):
            global table
            try:
                table
            except NameError:
                table = [100.0]
            return (cap or 0) + price + table[0]

        with fork.Pool(1) as pool:
            cap = None
            set_price(10.0)
            print(lcaopt.minimize(simulate, [(0, 1)], "de", max_evals=20, workers=pool.map).fun)
    """
    assert python(DRAWS + script) == "110.0"


@pytest.mark.slow
@pytest.mark.parametrize("way", ["workers", "timeout", "threads", "pool"])
def test_an_interrupt_does_not_wait_for_the_running_evaluation(tmp_path, way):
    """`interrupt_main` is how a notebook interrupts on Windows. It wakes no wait, and the evaluation never ends."""

    def endless(x):
        (tmp_path / "started").touch()
        while not (tmp_path / "over").exists():
            time.sleep(0.02)
        return 0.0

    def interrupt():
        while not (tmp_path / "started").exists():
            time.sleep(0.02)
        _thread.interrupt_main()

    pools = {"threads": ThreadPoolExecutor, "pool": multiprocessing.get_context("spawn").Pool}
    with pools.get(way, nullcontext)(2) as pool:
        options = {"workers": {"workers": 2}, "timeout": {"timeout": 3600}}.get(way) or {"workers": pool.map}
        threading.Thread(target=interrupt, daemon=True).start()
        with pytest.raises(KeyboardInterrupt) as caught:
            lcaopt.minimize(endless, [(0, 1)], "de", **options)
        (tmp_path / "over").touch()
    assert caught.value.result.nfev == 0
