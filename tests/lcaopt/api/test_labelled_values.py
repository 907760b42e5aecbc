"""What has labels is read by them."""

import warnings
from collections import namedtuple

import numpy as np
import pandas as pd
import pytest

import lcaopt
from lcaopt import Choice, InputError, Real, Run, minimize
from problems import LedWarranty

pytestmark = pytest.mark.filterwarnings("error")

VARIABLES = [Real("width", 0, 10), Real("depth", 0, 10)]
START = {"depth": 8.0, "width": 1.0}
BOX = [(-5, 5)] * 2


def first_point(x0, variables=VARIABLES):
    return minimize(np.sum, variables, "random", x0=x0, max_evals=1).x.tolist()


@pytest.mark.parametrize(
    "x0",
    [
        pd.Series(START),
        [pd.Series(START)],
        pd.DataFrame([START]),
        pd.DataFrame([START]).T,
        pd.DataFrame([START | {"cost": 3}]),
        pd.DataFrame([START]).to_records(index=False),
        namedtuple("Point", START)(**START),
        pd.Series([8.0, 1.0], index=[1, 0]),
        pd.Series([1.0, 8.0]),
    ],
    ids=lambda x0: type(x0).__name__,
)
def test_a_labelled_start_is_read_by_name(x0):
    assert first_point(x0) == [1, 8]


def test_rows_of_a_record_are_starting_points():
    variables = [Choice("wood", ["oak", "ash"]), Choice("legs", [3, 1]), Real("sizes", 0, 1, size=2)]
    earlier = minimize(np.sum, variables, "random", max_evals=20, seed=1, record=True)
    best = earlier.table().nsmallest(1, "value")
    assert first_point(best[best.columns[::-1]], variables) == earlier.x.tolist()


def test_labels_that_are_not_the_variables_are_refused_or_told():
    with pytest.raises(InputError, match="lacks the variable width"):
        first_point(pd.Series({"depth": 8.0, "widht": 1.0}))
    with pytest.warns(RuntimeWarning, match="read in order"):
        assert first_point(pd.Series({"a": 8.0, "b": 1.0})) == [8, 1]
    tickers = pd.Series({"ABC": 0.8, "XYZ": 0.2})
    assert first_point(tickers, [(0, 1)] * 2) == first_point(tickers, [Real("weights", 0, 1, size=2)]) == [0.8, 0.2]


def test_a_problem_evaluates_a_series_by_name():
    decision = {"price": 610, "base_warranty": 18, "extended_warranty": 12, "extended_price": 100}
    assert LedWarranty().evaluate(pd.Series(decision)[::-1]) == LedWarranty().evaluate([610, 18, 12, 100])


def test_labelled_bounds_and_integrality_are_matched():
    low = pd.Series({"a": 1, "b": 5})
    assert first_point(None, [Real("amounts", low, low[::-1], size=2)]) == [1, 5]
    whole = pd.Series({"depth": True, "width": False})
    result = minimize(np.sum, VARIABLES, "random", integrality=whole, max_evals=1, seed=1)
    assert (result.x % 1 == 0).tolist() == [False, True]


def test_sorted_values_and_constraints_are_told_by_their_index():
    results = []
    for arrange in (np.asarray, lambda column: column.sort_values()):
        run = Run(BOX, "de", max_evals=50, seed=1)
        table = pd.DataFrame(run.ask())
        run.tell(arrange(table[0] ** 2), constraints=arrange(1 - table[1]))
        results.append(run.result().history)
    assert results[0] == results[1]


def test_a_sorted_table_of_several_objectives_is_told_by_index_and_column():
    run = Run(BOX, "nsga2", senses={"cost": "min", "risk": "min"}, max_evals=30, seed=1)
    run.tell(pd.DataFrame(run.ask(), columns=["cost", "risk"]).sort_values("cost")[["risk", "cost"]])
    assert run.result().fun.tolist() == run.result().x.tolist()


def test_a_shuffled_index_that_does_not_number_the_points_is_told():
    run = Run(BOX, "random", max_evals=3, seed=1)
    with pytest.warns(RuntimeWarning, match="sort_index"):
        run.tell(pd.Series(run.ask()[:, 0], index=[52, 50, 51]))


def test_a_vectorized_function_may_return_a_sorted_series():
    def column(number):
        return lambda points: pd.Series(points[:, number]).sort_values()

    result = minimize(column(0), BOX, "de", constraints=column(1), vectorized=True, max_evals=200, seed=1)
    assert result.fun == result.x[0] < -4
    assert result.x[1] <= 0


def nearest_with(constraint):
    def distance(width, depth):
        return (width - 5) ** 2 + (depth - 8) ** 2

    return minimize(distance, VARIABLES, by_name=True, constraints=constraint, max_evals=200, seed=1).x


@pytest.mark.parametrize(
    "function",
    [
        lambda width, most: most - width,
        lambda most, width: most - width,
        lambda x, most: most - x[0],
        lcaopt.compiled(lambda width, most: most - width),
    ],
)
def test_a_named_constraint_gets_its_own_args(function):
    assert nearest_with({"type": "ineq", "fun": function, "args": (3,)}) == pytest.approx([3, 8])


def test_args_that_could_be_a_variable_are_refused():
    with pytest.raises(InputError, match="cannot tell"):
        nearest_with({"type": "ineq", "fun": lambda width, depth: depth - width, "args": (3,)})


@pytest.mark.parametrize(
    "constraint", [lambda widht: widht - 3, lambda Width: Width - 3, lambda w: w - 3, lambda depth, widt=0: widt - 3]
)
def test_a_near_miss_of_a_name_is_told(constraint):
    with pytest.warns(RuntimeWarning, match="did you mean 'width'") as told:
        nearest_with(constraint)
    assert told[0].filename == __file__


def test_a_near_miss_beside_a_name_is_refused_and_a_point_is_no_miss():
    with pytest.raises(InputError, match="did you mean 'width'"):
        nearest_with(lambda widht, depth: widht - depth)
    with warnings.catch_warnings(action="error"):
        assert nearest_with(lambda x: x[0] - 3) == pytest.approx([3, 8])
