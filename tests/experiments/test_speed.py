"""The speed command's bookkeeping. How fast anything is, is for the command itself to say."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import rosen

import lcaopt
from experiments import speed
from experiments._speed import comparisons, runs, time_split, timing
from experiments._speed.comparisons import Comparison, comparison_rows


@pytest.fixture
def taking(monkeypatch):
    """Makes runs that take the given seconds, on a clock of their own."""
    clock = [0.0]
    monkeypatch.setattr(timing, "perf_counter", lambda: clock[0])

    def make(*seconds):
        turns = iter(seconds)

        def timed_run():
            clock[0] += next(turns)
            return 1000, 7.0

        return timed_run

    return make


def test_the_ratio_is_against_the_fastest_peer_less_the_objective(taking):
    peers = {"slow": taking(0.9, 0.9, 0.9), "quick": taking(0.8, 0.5, 0.6)}
    (row,) = comparison_rows(
        Comparison("case", {"ours": taking(2, 0.3, 0.2)}, "numpy", peers, 2, taking(0.1, 0.1, 0.1)), 2
    )
    assert (row["peer"], row["ns"], row["ratio"]) == ("quick", pytest.approx(1e5), pytest.approx(4))
    assert (row["low"], row["high"]) == pytest.approx((0.4 / 0.2, 0.5 / 0.1))


def test_a_slow_peer_is_timed_once_and_compared_with_each_of_our_turns(taking):
    (row,) = comparison_rows(
        Comparison("case", {"ours": taking(9, 0.1, 0.2, 0.4)}, "numpy", {"slow": taking(4, 4)}, 2), 3
    )
    assert (row["ratio"], row["low"], row["high"]) == pytest.approx((40, 10, 40))


@pytest.mark.parametrize(
    ("peer", "expected"),
    [((0.4, 0.3), "1 of 1 targets are met"), ((0.4, 0.15), "Unclear: lca"), ((0.15, 0.15), "Missed: lca")],
)
def test_a_target_is_missed_only_if_no_turn_met_it(taking, peer, expected, monkeypatch, tmp_path, capsys):
    comparison = Comparison("case", {"lca": taking(1, 0.1, 0.1)}, "numpy", {"peer": taking(1, *peer)}, 2)
    monkeypatch.setattr(speed, "comparisons", lambda *_: [comparison])
    assert speed.main(["--only", "lca", "--repeats", "2", "--out", str(tmp_path)]) == 0
    assert expected in capsys.readouterr().out


@pytest.mark.slow
def test_every_side_spends_the_same_budget():
    pytest.importorskip("pygmo")
    pytest.importorskip("modcma")
    for comparison in comparisons.comparisons(450, 1, [10]):
        repeats = 10 if comparison.case == "LED case" or "cmaes" in comparison.ours else 1
        expected = 1000 if comparison.case.startswith("ZDT1") else 450 * repeats
        for name, timed_run in {**comparison.ours, **comparison.peers}.items():
            assert timed_run()[0] == pytest.approx(expected, rel=0.05), name


def test_every_optimizer_of_ours_has_a_comparison():
    ours = {getattr(lcaopt, name) for name in lcaopt.__all__ if hasattr(getattr(lcaopt, name), "ranges")}
    compared = {
        type(lcaopt.get_optimizer(name))
        for comparison in comparisons.comparisons(450, 1, [10])
        for name in comparison.ours
    }
    assert len(ours) > 15
    assert ours - compared == {lcaopt.LNS, lcaopt.Bayes}  # they spend time to save evaluations


def test_all_sides_minimise_the_same_function():
    points = np.random.default_rng(1).uniform(-5, 10, (4, 10))
    assert runs.rosenbrock_rows(points) == pytest.approx(rosen(points.T))
    assert [runs.rosenbrock(x) for x in points] == pytest.approx(rosen(points.T))
    assert time_split._objective_alone(points, 9) == (8, pytest.approx(2 * rosen(points.T).sum()))


@pytest.mark.slow
def test_a_missing_peer_is_skipped_with_a_note(tmp_path, capsys, monkeypatch):
    find = comparisons.importlib.util.find_spec
    monkeypatch.setattr(
        comparisons.importlib.util, "find_spec", lambda name, *rest: None if name == "pygmo" else find(name, *rest)
    )
    assert (
        speed.main(["--max-evals", "100", "--repeats", "1", "--only", "lca,overheads,split", "--out", str(tmp_path)])
        == 0
    )
    assert "pygmo is not installed" in capsys.readouterr().out
    assert {peer.split()[0] for peer in pd.read_csv(tmp_path / "summary.csv").peer} >= {"pymoo", "scipy"}
    assert pd.read_csv(tmp_path / "split.csv").variables.tolist() == [10, 30, 100]
