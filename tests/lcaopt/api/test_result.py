"""A result as a table, as a figure and as text."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest

import lcaopt
from lcaopt import Choice, InputError, Integer, Permutation, Real, maximize, minimize


@pytest.mark.parametrize("workers", [1, map])
def test_the_table_has_every_evaluation_by_name(workers):
    variables = [Real("value", 0, 1), Integer("k", 0, 5), Choice("c", ["a", (1, 2)]), Permutation("p", 2)]
    calls = []

    def f(value, k, c, p):
        calls.append([value, k, c, *p, value + k, max(0, k - 3)])
        return value + k

    options = {"max_evals": 25, "seed": 1, "by_name": True, "constraints": lambda k: k - 3, "workers": workers}
    result = maximize(f, variables, "lca(league_size=10)", record=True, **options)
    table = pickle.loads(pickle.dumps(result)).table()
    assert list(table) == ["batch", "value", "k", "c", "p[0]", "p[1]", "value_", "violation"]
    assert table["batch"].tolist() == [1] * 10 + [2] * 10 + [3] * 5
    assert table.drop(columns="batch").to_numpy().tolist() == calls
    assert table["k"].dtype == np.int64
    assert table.loc[result.history.evaluations[-1], "value_"] == result.fun


def test_a_table_from_a_callback_stays_as_it_was():
    results = []
    final = lcaopt.solve("spring", "lca", max_evals=900, seed=1, record=True, callback=results.append)
    assert results[2].table().equals(final.table().head(results[2].nfev))


def test_a_table_needs_a_record():
    with pytest.raises(InputError, match="record=True"):
        minimize(np.sum, [(0, 1)], max_evals=5).table()


def test_results_share_axes():
    first, second = (minimize(lambda x: x @ x, [(-1, 2)] * 2, "lca", max_evals=2000, seed=seed) for seed in (1, 2))
    ax = first.plot()
    assert second.plot(ax, label="$5") is ax
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["lca", r"\$5"]
    assert ax.lines[1].get_xydata().tolist() == [*np.array(second.history)[:, :2].tolist(), [2000, second.fun]]
    assert ax.lines[0].get_color() != ax.lines[1].get_color()
    assert ax.get_yscale() == "log"
    minimize(lambda x: -1.0, [(0, 1)], max_evals=5).plot(ax)
    assert ax.get_yscale() == "linear"
    minimize(np.sum, [(0, 1)], constraints=lambda x: 1.0, max_evals=5).plot(ax)
    assert ax.get_legend().get_texts()[-1].get_text() == "auto (no feasible value)"
    ax.figure.canvas.draw()
    plt.close(ax.figure)


def test_a_result_prints_in_a_few_lines_however_large():
    variables = [Choice("<b>", ["<i>"]), Real("many", 0, 1, size=500), *[(0, 1)] * 500]
    result = minimize(lambda x: 1.5, variables, "random", max_evals=1200, seed=3)
    lines = str(result).splitlines()
    assert len(lines) < 14
    assert max(map(len, lines)) <= 100
    assert "  fun:       1.5" in lines
    assert "490 more" in " ".join(str(result).split())
    assert "&lt;b&gt;=&#x27;&lt;i&gt;&#x27;" in result._repr_html_()
