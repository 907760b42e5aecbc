"""What a worker has set up for itself stays its own, and its noise does not repeat."""

import os

import pytest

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
