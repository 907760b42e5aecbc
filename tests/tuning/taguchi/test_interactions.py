import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from lcaopt import InputError
from tuning import analyse, compare_tuners, orthogonal_array, tune_taguchi
from tuning._commands import main

TIMES = " \N{MULTIPLICATION SIGN} "


def every_pair(factors):
    return list(itertools.combinations(range(factors), 2))


def named(rows):
    return dict(zip("abcdefgh", rows.T.tolist(), strict=False))


def with_ratios(design, ratios, interactions=()):
    """One response for each row, whose larger-is-better ratio is the given one."""
    return analyse(design, 10 ** (np.asarray(ratios) / 20), "larger", interactions=interactions)


def model_matrix(rows, terms):
    """A constant, and an indicator for each combination of levels in each term."""
    columns = [np.ones(len(rows))]
    for term in terms:
        cells = rows[:, list(term)]
        columns += [(cells == cell).all(axis=1) for cell in np.unique(cells, axis=0)]
    return np.column_stack(columns)


def least_squares(rows, terms, values):
    """The fitted values, and the number of parameters."""
    matrix = model_matrix(rows, terms)
    coefficients, _, rank, _ = np.linalg.lstsq(matrix, values, rcond=1e-9)
    return matrix @ coefficients, rank


def assert_orthogonal(levels, pairs, rows):
    """Each effect's contrasts, as products of centred indicators in whole numbers, are orthogonal to all others."""
    assert [sorted(set(column)) for column in rows.T.tolist()] == [list(range(count)) for count in levels]
    indicators = [np.eye(count, dtype=np.int64)[column] for count, column in zip(levels, rows.T, strict=True)]
    effects = [len(rows) * own - own.sum(axis=0) for own in indicators]
    effects += [np.einsum("ri,rj->rij", effects[a], effects[b]).reshape(len(rows), -1) for a, b in pairs]
    assert not any((one.T @ other).any() for one, other in itertools.combinations(effects, 2))


@pytest.mark.parametrize(
    ("levels", "pairs", "name"),
    [
        ([2] * 2, [(0, 1)], "L4"),
        ([2] * 6, [(4, 5)], "L8"),
        ([2] * 4, every_pair(3), "L8"),
        ([2] * 4, [(0, 1), (2, 3)], "L16"),  # in L8, any two lines meet
        ([2] * 10, [(0, 1), (2, 3), (4, 5), (6, 7), (8, 9)], "L16"),
        ([2] * 5, every_pair(5), "L16"),  # these four are the largest designs of resolution V
        ([2] * 6, every_pair(6), "L32"),
        ([2] * 8, every_pair(8), "L64"),
        ([2] * 11, every_pair(11), "L128"),
        ([2] * 7, every_pair(7), "L64"),
        ([2] * 12, [(0, other) for other in range(1, 12)], "L24"),
        ([3] * 7, every_pair(3), "L27"),
        ([3] * 5, every_pair(5), "L81"),
        ([3] * 7 + [2], [(3, 7)], "L18"),
        ([2, 2, 2, 3], [(0, 3)], "L12"),
        ([4, 2, 2, 2], [(0, 1), (0, 2)], "L16"),
        ([2, 2, 3, 3], every_pair(4), "L36"),
        ([4] * 4, every_pair(3), "L64"),
        ([4] * 4, [(0, 1), (2, 3)], "L256"),
        ([2, 3, 4, 5], [(0, 1)], "L50"),
        ([5] * 4, every_pair(3), "L125"),
    ],
)
def test_the_smallest_array_that_keeps_the_interactions_apart_is_chosen(levels, pairs, name):
    array = orthogonal_array(levels, interactions=pairs)
    assert array.name == name
    assert_orthogonal(levels, pairs, array.rows)


@settings(max_examples=40, deadline=None)
@given(st.lists(st.integers(2, 5), min_size=4, max_size=7), st.sets(st.sampled_from(every_pair(3)), min_size=1))
def test_any_mix_of_levels_keeps_its_interactions_apart(levels, pairs):
    assert_orthogonal(levels, pairs, orthogonal_array(levels, interactions=pairs).rows)


def test_a_larger_array_can_be_named():
    rows = orthogonal_array([2] * 4, "L16", interactions=[(0, 1)]).rows
    assert len(np.unique(rows, axis=0)) == 16


@pytest.mark.parametrize(
    ("levels", "name", "pairs", "message"),
    [
        ([5] * 4, None, [(0, 1), (2, 3)], "up to 256 rows .* 4 factors of 5 levels with 2 interactions"),
        ([3] * 4, "L9", [(0, 1)], "nearest that does is L27"),
        ([3] * 4, None, [(1, 1)], "different positions"),
        ([3] * 4, None, (0, 1), "pairs"),
        ([3] * 4, None, [(0, 4)], "position"),
    ],
)
def test_an_array_that_cannot_be_had_is_refused(levels, name, pairs, message):
    with pytest.raises(InputError, match=message):
        orthogonal_array(levels, name, interactions=pairs)


@pytest.mark.parametrize(
    ("levels", "pairs"),
    [([2] * 5, [(0, 1), (2, 3)]), ([3] * 4, [(0, 1), (1, 2)]), ([2, 3, 4, 5], [(0, 1)]), ([3, 4, 4, 2], every_pair(3))],
)
def test_the_anova_is_that_of_a_least_squares_fit(levels, pairs):
    rows = orthogonal_array(levels, interactions=pairs).rows
    ratios = np.random.default_rng(1).normal(20, 5, len(rows))
    analysis = with_ratios(named(rows), ratios, [("abcde"[a], "abcde"[b]) for a, b in pairs])
    terms = [(factor,) for factor in range(len(levels))] + pairs
    fitted, parameters = least_squares(rows, terms, ratios)
    residual = np.sum((ratios - fitted) ** 2)
    spare = len(rows) - parameters
    anova = analysis.anova()
    assert list(anova.loc["Residual", ["DF", "SS"]]) == pytest.approx([spare, residual])
    for term in terms:
        others = [other for other in terms if not set(term) <= set(other)]
        without, fewer = least_squares(rows, others, ratios)
        within, more = least_squares(rows, [*others, term], ratios)
        squares = np.sum((within - without) ** 2)
        f = squares / (more - fewer) / (residual / spare)
        line = anova.loc[TIMES.join("abcde"[factor] for factor in term), ["DF", "SS", "F", "p"]]
        assert list(line) == pytest.approx([more - fewer, squares, f, stats.f.sf(f, more - fewer, spare)])
    assert [analysis.predict(row) for row in pd.DataFrame(named(rows)).to_dict("records")] == pytest.approx(fitted)


@pytest.mark.parametrize("seed", range(8))
def test_the_best_levels_have_the_highest_prediction_of_all(seed):
    rows = orthogonal_array([3, 2, 3, 2, 2], interactions=[(0, 1), (1, 2), (2, 3), (0, 3)]).rows
    ratios = np.random.default_rng(seed).normal(20, 5, len(rows))
    analysis = with_ratios(named(rows), ratios, ["a:b", "c:b", "c:d", "d:a"])
    settings = [dict(zip("abcde", row, strict=True)) for row in itertools.product(*analysis.effects.values())]
    assert analysis.best == max(settings, key=analysis.predict)


def test_an_interaction_overrules_the_main_effects():
    design = {"a": [0, 0, 1, 1], "b": [0, 1, 0, 1]}
    assert with_ratios(design, [10, 0, 8, 7]).best == {"a": 1, "b": 0}
    analysis = with_ratios(design, [10, 0, 8, 7], "all")
    assert analysis.best == {"a": 0, "b": 0}
    assert analysis.predicted == pytest.approx(10)
    assert analysis.predict({"a": 0}) == pytest.approx(5)
    assert analysis.notes == ("On average a is best at 1, but its interactions make 0 the better level.",)
    lines = analysis.interaction_plot().axes[0].lines
    assert np.concatenate([line.get_ydata() for line in lines]) == pytest.approx([10, 8, 0, 7, 10])


def test_of_two_equal_optima_one_is_taken_whole():
    analysis = with_ratios({"a": [0, 0, 1, 1], "b": [0, 1, 0, 1]}, [0, 9, 9, 0], "a:b")
    assert analysis.best == {"a": 0, "b": 1}
    assert "tie" in analysis.notes[0]


@pytest.mark.parametrize(
    ("levels", "interactions", "message"),
    [
        ([2] * 3, "a:b", "design confounds the interaction a . b with c,"),
        ([3] * 4, "a:b", "design confounds the interaction a . b with c and d,"),
        ([3] * 3, "a:b", "partly confounds the interaction a . b with c,"),
        ([2] * 8, "a:b", "partly confounds"),
        ([2] * 4, "a:b,c:d", "confounds the interaction c . d with a . b"),
        ([2] * 4, "a:z", "unknown factor 'z'"),
        ([2] * 4, "a:a", "two different factors"),
        ([2] * 4, "a:b:c", "between two factors"),
        ([2] * 4, ("a", "b"), "between two factors"),
    ],
)
def test_an_interaction_that_cannot_be_estimated_is_refused(levels, interactions, message):
    rows = orthogonal_array(levels).rows
    with pytest.raises(InputError, match=message):
        with_ratios(named(rows), range(len(rows)), interactions)


@pytest.mark.parametrize("given", ["t:s:Feed", "T:S * feed", "t:s x Feed", [("t:s", "Feed"), ("Feed", "t:s")]])
def test_the_ways_to_name_an_interaction(given):
    analysis = with_ratios({"t:s": [0, 0, 1, 1], "Feed": [0, 1, 0, 1]}, [1, 2, 3, 5], given)
    assert list(analysis.interactions) == [("t:s", "Feed")]


def test_an_interaction_in_the_residual_is_pointed_out_with_its_aliases():
    rows = orthogonal_array([2] * 4).rows
    a, b, c, _ = 2 * rows.T - 1
    ratios = 20 + a + b + 2 * c + 2 * a * b  # the squares are as 1, 1, 4 and 4
    (note,) = with_ratios(named(rows), ratios).notes[1:]
    assert f"a{TIMES}b could hold 40% (this design cannot tell it from c{TIMES}d)" in note
    (note,) = with_ratios(named(rows), ratios, "a:b").notes[1:]
    assert note.startswith(f"Any effect of c{TIMES}d is credited")
    assert not any("residual" in note for note in with_ratios(named(rows), 20 + a + b + 0.1 * a * b).notes)


def test_the_tuners_run_the_larger_array(setup, dial, line):
    factors = {"a": [0, 1], "b": [2, 0], "mood": ["calm", "plain"]}
    assert len(tune_taguchi(setup(factors=factors)).taguchi.analysis.ratios) == 4
    both = setup(problems=[line("one"), line("two")], factors=factors)
    for tuning in (tune_taguchi(both, interactions=[("a", "b")]), compare_tuners(both, interactions=["a:b"])):
        assert len(tuning.taguchi.analysis.ratios) == 8
        assert tuning.taguchi.optimizer == dial(a=1, b=0)
        assert any(f"0.0% for a{TIMES}b" in sentence for sentence in tuning.verdict)


def test_the_command_reports_an_interaction(tmp_path, capsys):
    sheet = tmp_path / "bread.csv"
    sheet.write_text("oven,flour,y\n180,rye,10\n180,wheat,1\n220,rye,7\n220,wheat,6\n", encoding="utf-8")
    out = tmp_path / "out"
    assert main(["analyse", str(sheet), "--goal", "larger", "--interaction", "oven:flour", "--out", str(out)]) == 0
    assert "the best levels are oven 180, flour rye" in capsys.readouterr().out
    assert f"oven{TIMES}flour" in pd.read_csv(out / "anova.csv")["Source"].tolist()
    assert pd.read_csv(out / "interactions.csv")["S/N (dB)"].tolist() == pytest.approx(20 * np.log10([10, 1, 7, 6]))
    assert (out / "interaction_plot.pdf").exists()
