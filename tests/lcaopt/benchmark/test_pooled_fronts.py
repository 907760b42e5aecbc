"""The indicators for a model whose front is not known."""

from itertools import combinations

import moocore
import numpy as np
import pandas as pd
import pytest
from pymoo.indicators.igd_plus import IGDPlus
from pymoo.indicators.spacing import SpacingIndicator

from lcaopt._plotting.fronts import draw_front, space_ticks
from lcaopt._plotting.style import new_figure
from lcaopt.benchmark import Report, compare, write_report
from lcaopt.benchmark._analysis.pooled_fronts import pool, spread, with_front_indicators
from lcaopt.benchmark._running.indicators import Indicators
from lcaopt.benchmark._running.plan import Cell
from lcaopt.benchmark._running.table import tabulate
from lcaopt.benchmark._running.work import Outcome, failure

SIGNS = np.array([1, -1])
REFERENCE = [600.0, -0.06]  # it cuts off both ends of the front


def front(low, high, points):
    shares = np.linspace(low, high, points)
    return np.column_stack((1000 * shares, -0.1 * (1 - shares)))


def study(origin="300 random points"):
    """`narrow` is better inside the reference point, and `wide` on the whole front."""
    indicators = Indicators({"cost": "min", "profit": "max"}, REFERENCE, origin, None)
    cells = []
    for name, ends in {"narrow": (0.4, 0.6), "wide": (0.0, 1.0)}.items():
        cell = Cell("model", name, "max", None, 1.0, "model", 2, 1, 1, indicators=indicators)
        outcomes = {6: failure(cell, "lost")}
        for run in range(1, 6):
            values = front(*ends, 10 + run)
            volume = moocore.hypervolume(values, ref=REFERENCE, maximise=[False, True])
            outcomes[run] = Outcome("ok", volume, 0.0, 1, 1.0, "", np.zeros(2), np.array([volume]), front=values)
        cells.append((cell, range(1, 7), outcomes))
    return tabulate(cells, {})


@pytest.mark.parametrize("objectives", [2, 3])
def test_the_indicators_are_those_of_moocore_and_pymoo(objectives):
    rng = np.random.default_rng(objectives)
    signs = np.array([1, -1, 1][:objectives])
    costs = [moocore.filter_dominated(rng.random((60, objectives)) + shift) for shift in (0, 0.05, 2)]
    best = moocore.filter_dominated(np.vstack(costs))
    scaled = [(each - best.min(axis=0)) / np.ptp(best, axis=0) for each in (*costs, best)]
    reference = np.vstack(scaled).max(axis=0) + 0.1
    values = [signs * each * [1e6, 1e-4, 1][:objectives] for each in costs]
    pooled = pool(values, signs)
    for own, expected in zip(values, scaled, strict=False):
        volume, distance, spacing, _, points = pooled.measure(own)
        assert volume == pytest.approx(moocore.hypervolume(expected, ref=reference))
        assert volume > pooled.measure(own[1:])[0]
        assert distance == pytest.approx(IGDPlus(scaled[-1])(expected))
        assert spacing == pytest.approx(SpacingIndicator()(expected) * np.sqrt(points / (points - 1)))


def test_spread_is_zero_for_even_points_from_end_to_end_and_else_debs_formula():
    line = np.array([[x, 1 - x] for x in np.linspace(0, 1, 11)])
    assert spread(line, line) == pytest.approx(0, abs=1e-12)
    assert spread(np.eye(3), np.eye(3)) == pytest.approx(0, abs=1e-12)
    # In tenths: 1 and 3 to the ends, and steps of 1 and 5, whose mean is 3.
    assert spread(line[[7, 1, 2]], line) == pytest.approx((1 + 3 + 2 + 2) / (1 + 3 + 2 * 3))


def test_a_pooled_front_of_one_point_still_ranks_the_runs():
    fronts = [np.array([[1.0, 5.0]]), np.array([[3.0, 5.0]])]
    first, second = map(pool(fronts, SIGNS).measure, fronts)
    assert first == pytest.approx((1.21, 0, np.nan, np.nan, 1), nan_ok=True)
    assert second[:2] == pytest.approx((0.11, 1))


def test_a_guessed_reference_point_does_not_decide_the_ranks_but_a_stated_one_does():
    assert compare(study()).ranks.index[0] == "wide"
    assert compare(study("the problem")).ranks.index[0] == "narrow"


def test_the_report_adds_columns_and_leaves_best_as_it_was(tmp_path, monkeypatch):
    monkeypatch.setattr(Report, "figure", lambda *args: None)
    runs = study()
    write_report(runs, tmp_path)
    written = pd.read_csv(tmp_path / "runs.csv")
    assert written["best"].tolist() == pytest.approx(runs["best"].tolist(), nan_ok=True)
    assert written["points"].fillna(0).tolist() == [11, 12, 13, 14, 15, 0] * 2
    medians = with_front_indicators(runs).groupby("algorithm")["scaled_hypervolume"].median()
    assert pd.read_csv(tmp_path / "front_indicators.csv")["scaled_hypervolume"].tolist() == pytest.approx(list(medians))
    assert pd.read_csv(tmp_path / "pooled_fronts.csv")["reference"].tolist() == pytest.approx([1100, -0.11])
    assert pd.read_csv(tmp_path / "ranking.csv")["algorithm"].tolist() == ["wide", "narrow"]


@pytest.mark.parametrize(("start", "width"), [(0, 9e5), (1234567, 0.5), (-3e-7, 1e-7), (-9000, 800), (5, 0)])
def test_ticks_do_not_overlap_and_say_their_values(start, width):
    figure, (ax,) = new_figure(panel_size=(4.2, 3.4))
    draw_front(ax, start + width * np.eye(2), ["cost", "risk"])
    space_ticks(ax, ["cost", "risk"])
    figure.draw_without_rendering()
    labels = ax.get_xticklabels()
    assert len(labels) > 1
    assert not any(a.get_window_extent().overlaps(b.get_window_extent()) for a, b in combinations(labels, 2))
    unit = float(ax.get_xlabel().partition("units of ")[2] or 1)
    assert [unit * float(label.get_text()) for label in labels] == pytest.approx(ax.get_xticks(), rel=1e-12)
