import math
import statistics

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from lcaopt import InputError
from tuning import analyse, orthogonal_array

L4 = {"a": [1, 1, 2, 2], "b": ["x", "y", "x", "y"]}


def design_for(levels, name=None):
    return {f"f{index}": column for index, column in enumerate(orthogonal_array(levels, name).rows.T)}


def has_no_nan(analysis):
    tables = analysis.anova(), analysis.response_table()
    return np.isfinite([*analysis.ratios, analysis.predicted]).all() and not any(t.isna().any().any() for t in tables)


@pytest.mark.parametrize(
    ("goal", "formula"),
    [
        ("smaller", lambda y: -10 * math.log10(statistics.mean(v**2 for v in y))),
        ("larger", lambda y: -10 * math.log10(statistics.mean(1 / v**2 for v in y))),
        ("nominal", lambda y: 10 * math.log10(statistics.mean(y) ** 2 / statistics.variance(y))),
    ],
)
def test_the_three_ratios_follow_their_formulas(goal, formula):
    responses = [[1, 2, 4], [10, 11, 9], [0.5, 0.25, 3], [7, 7, 8]]
    assert analyse(L4, responses, goal).ratios == pytest.approx([formula(line) for line in responses])


def test_known_effects_give_the_best_levels_the_shares_and_the_prediction():
    effects = {"f0": [3, -3, 1, -1], "f1": [-2, 0, 2, 0], "f2": [-1, -1, -1, 3], "f3": [0, 0, 0, 0]}  # in dB
    design = design_for([4] * 4)
    decibels = 40 + sum(np.take(effects[factor], column) for factor, column in design.items())
    analysis = analyse(design, 10 ** (decibels / 20), "larger")
    assert analysis.best == {"f0": 0, "f1": 2, "f2": 3, "f3": 0}
    assert analysis.shares == pytest.approx({"f0": 0.5, "f1": 0.2, "f2": 0.3, "f3": 0})  # variances 5, 2, 3, 0
    assert analysis.predicted == pytest.approx(48)
    table = analysis.response_table()
    assert list(table["f0"]) == pytest.approx([43, 37, 41, 39, 6, 1])
    assert list(table.loc["Rank"]) == [1, 2, 2, 4]
    assert analysis.notes == ("The levels 0, 1, 2, 3 of f3 tie; 0 was taken.",)


@given(st.lists(st.integers(2, 5), min_size=1, max_size=7), st.integers(0, 1000))
def test_an_additive_response_is_recovered_with_any_mix_of_levels(levels, seed):
    rng = np.random.default_rng(seed)
    design = design_for(levels)
    effects = {factor: rng.normal(size=count) for factor, count in zip(design, levels, strict=True)}
    parts = {factor: effects[factor][column] for factor, column in design.items()}
    analysis = analyse(design, 10 ** (-sum(parts.values()) / 20), "smaller")
    assert analysis.best == {factor: values.argmax() for factor, values in effects.items()}
    assert analysis.predicted == pytest.approx(sum(values.max() for values in effects.values()))
    total = sum(part.var() for part in parts.values())
    assert analysis.shares == pytest.approx({factor: part.var() / total for factor, part in parts.items()})


def test_anova_agrees_with_nested_least_squares():
    design = design_for([2, 3, 3, 4])
    analysis = analyse(pd.DataFrame(design), np.random.default_rng(1).lognormal(size=(16, 3)), "smaller")

    def residual(factors):
        model = pd.get_dummies(pd.DataFrame(design)[factors].astype(str)).to_numpy(float)
        return np.sum((model @ np.linalg.lstsq(model, analysis.ratios)[0] - analysis.ratios) ** 2)

    table = analysis.anova()
    error = residual(list(design))
    assert list(table.loc["Residual", ["DF", "SS"]]) == pytest.approx([7, error])
    for factor, df in zip(design, [1, 2, 2, 3], strict=True):
        squares = residual([other for other in design if other != factor]) - error
        f = squares / df / (error / 7)
        assert list(table.loc[factor, ["DF", "SS", "F", "p"]]) == pytest.approx([df, squares, f, stats.f.sf(f, df, 7)])


def test_a_saturated_design_has_shares_but_no_test():
    analysis = analyse(design_for([3] * 4), np.arange(1, 10), "smaller")
    assert sum(analysis.shares.values()) == pytest.approx(1)
    assert set(analysis.anova()["p"]) == {""}
    assert has_no_nan(analysis)


@pytest.mark.parametrize("goal", ["smaller", "larger", "nominal"])
@pytest.mark.parametrize("value", [0, 0.1, 1e-200, 1e200])
def test_equal_responses_are_called_equal(goal, value):
    analysis = analyse(L4, np.full((4, 3), value), goal)
    assert "cannot tell the levels apart" in analysis.notes[-1]
    assert analysis.shares == {"a": 0, "b": 0}
    assert has_no_nan(analysis)


@pytest.mark.parametrize(("goal", "best"), [("smaller", {"a": 2, "b": "y"}), ("larger", {"a": 1, "b": "x"})])
def test_a_zero_response_is_the_extreme_and_is_noted(goal, best):
    analysis = analyse(L4, [1, 1, 1, 0], goal)
    assert analysis.best == best
    assert "row 4" in analysis.notes[0]
    assert has_no_nan(analysis)


def test_a_missing_repeat_is_left_out_and_noted():
    analysis = analyse(L4, [[1, np.nan], [10, 10], [1, 1], [10, 10]], "smaller")
    assert analysis.ratios == pytest.approx([0, -20, 0, -20])
    assert "left out: 1" in analysis.notes[0]


def test_repeats_may_stand_below_each_other():
    beside = analyse(L4, [[1, 5], [2, 6], [3, 7], [4, 8]], "nominal")
    below = analyse({factor: column * 2 for factor, column in L4.items()}, range(1, 9), "nominal")
    assert below.effects == beside.effects


@pytest.mark.parametrize(
    ("design", "responses", "goal", "message"),
    [
        (L4, [1, -5, 2, 3], "smaller", "row 2 has the response -5"),
        (L4, [1, 2, np.inf, 3], "smaller", "row 3 has an infinite"),
        (L4, [1, 2, 3, np.nan], "larger", "row 4 has no response"),
        (L4, [1, 2, 3], "smaller", "each of 4 rows"),
        (L4, [1, 2, 3, "high"], "smaller", "must be numbers"),
        (L4, [1, 2, 3, 4], "nominal", "at least two responses"),
        (L4, [1, 2, 3, 4], "biggest", "goal"),
        ({"a": [1, 1, 2], "b": [1, 2, 1]}, [1, 2, 3], "smaller", "not orthogonal.*a=1 meets b=1"),
        ({"a": [1, 1, 2], "b": [1, 2]}, [1, 2, 3], "smaller", "a has 3, b has 2"),
        ({"a": [1, 1]}, [1, 2], "smaller", "two levels"),
        ({"a": [1, np.nan]}, [1, 2], "smaller", "row 2 has no level"),
        ({"a": pd.array([1, None], dtype="Int64")}, [1, 2], "smaller", "row 2 has no level"),
        ({"a": 1}, [1], "smaller", "a needs one level for each row"),
        ({"a": [[1], [2]]}, [1, 2], "smaller", "must be a number or a word, but row 1 has"),
        ([[1, 2]], [1], "smaller", "design must map"),
    ],
)
def test_what_would_mislead_is_refused(design, responses, goal, message):
    with pytest.raises(InputError, match=message):
        analyse(design, responses, goal)
