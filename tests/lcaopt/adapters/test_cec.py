import csv
import pickle
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import lcaopt
from lcaopt import InputError
from lcaopt.adapters.cec import CEC
from problems.suites import suite

minionpy = pytest.importorskip("minionpy")

with (Path(__file__).parents[2] / "data" / "cec_reference.csv").open(encoding="utf-8") as file:
    REFERENCE = {  # from the organisers' C code
        (int(row["year"]), int(row["function"]), int(row["dimension"])): (float(row["value"]), float(row["optimum"]))
        for row in csv.DictReader(file)
    }


def probe(dimension):
    return 80 * np.sin(np.arange(1, dimension + 1))


def agrees(key):
    return CEC(*key).evaluate(probe(key[2])) == pytest.approx(REFERENCE[key][0], rel=1e-11)


def test_every_function_has_the_organisers_value_and_optimum():
    assert suite("cec2017") + suite("cec2022") == [CEC(*key) for key in sorted(REFERENCE)]
    for key, (_, optimum) in REFERENCE.items():
        assert agrees(key), key
        assert CEC(*key).optimum == optimum


IN_TURN = [(year, function, 10) for function in (1, *range(3, 13)) for year in (2017, 2022, 2017)]


def test_the_same_number_of_another_year_does_not_get_the_last_ones_data():
    assert [key for key in IN_TURN if not agrees(key)] == []


@pytest.mark.parametrize("year", [2014, 2019, 2020, 2022])
@pytest.mark.parametrize("function", [4, 9, 10])
def test_a_direct_call_of_another_year_does_not_change_our_value(year, function):
    direct = getattr(minionpy, f"CEC{year}Functions")
    assert agrees((2017, function, 10))
    for number in (5, function):  # the change of number makes minionpy read that year's data
        direct(number, 10)([[0.0] * 10])
    assert agrees((2017, function, 10))


@pytest.mark.parametrize("function", [1, 6, 11])
def test_our_calls_and_direct_ones_may_take_turns(function):
    direct = minionpy.CEC2022Functions(function, 10)
    for call in (direct, direct.cpp_func, direct):
        assert agrees((2017, function, 10))
        assert call([probe(10).tolist()]) == pytest.approx([REFERENCE[2022, function, 10][0]], rel=1e-11)


def test_threads_do_not_get_each_others_data():
    together = threading.Barrier(3)

    def wrong_ones(offset):
        wrong = []
        for key in IN_TURN[offset:] + IN_TURN[:offset]:
            together.wait(timeout=60)
            if not agrees(key):
                wrong.append(key)
        return wrong

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(wrong_ones, (0, 1, 5))) == [[], [], []]


def test_a_batch_is_its_points_one_by_one_and_a_used_problem_can_be_pickled():
    problem = CEC(2022, 7, 20)
    result = lcaopt.solve(problem, "de", max_evals=300, seed=1)
    assert pickle.loads(pickle.dumps(problem)).evaluate(result.x) == result.fun
    with pytest.raises(InputError, match=r"\(n, 20\)"):
        problem.kernel(np.zeros((2, 10)), problem.kernel_data())


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("cec2017_f2", "withdrew"),
        ("cec2017_f29_20d", "10, 30, 50, 100, got 20"),
        ("cec2022_f7_2d", "10, 20, got 2"),
        ("cec2022_f1(function=13)", "at most 12"),
        ("cec2022_f1(year=2020)", "2017, 2022"),
    ],
)
def test_what_the_competitions_lack_is_refused(name, words):
    with pytest.raises(InputError, match=words):
        lcaopt.get_problem(name)


def test_without_the_extra_only_the_cec_functions_are_refused(monkeypatch):
    monkeypatch.setitem(sys.modules, "minionpy", None)
    with pytest.raises(InputError, match="pip install minionpy"):
        suite("cec2022")
    assert len(suite("classic")) == 12
