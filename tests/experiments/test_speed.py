"""The speed command's bookkeeping. How fast anything is, is for the command itself to say."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import rosen

import lcaopt
from experiments import speed
from experiments._speed import contestants, races, time_split, timing
from experiments._speed.races import Race, race_rows


@pytest.fixture
def taking(monkeypatch):
    """Makes contestants that take the given seconds, on a clock of their own."""
    clock = [0.0]
    monkeypatch.setattr(timing, "perf_counter", lambda: clock[0])

    def make(*seconds):
        turns = iter(seconds)

        def contestant():
            clock[0] += next(turns)
            return 1000, 7.0

        return contestant

    return make


def test_the_ratio_is_against_the_fastest_peer_less_the_objective(taking):
    peers = {"slow": taking(0.9, 0.9, 0.9), "quick": taking(0.8, 0.5, 0.6)}
    (row,) = race_rows(Race("case", {"ours": taking(2, 0.3, 0.2)}, "numpy", peers, 2, taking(0.1, 0.1, 0.1)), 2)
    assert (row["peer"], row["ns"], row["ratio"]) == ("quick", pytest.approx(1e5), pytest.approx(4))
    assert (row["low"], row["high"]) == pytest.approx((0.4 / 0.2, 0.5 / 0.1))


def test_a_slow_peer_is_timed_once_and_compared_with_each_of_our_turns(taking):
    (row,) = race_rows(Race("case", {"ours": taking(9, 0.1, 0.2, 0.4)}, "numpy", {"slow": taking(4, 4)}, 2), 3)
    assert (row["ratio"], row["low"], row["high"]) == pytest.approx((40, 10, 40))


@pytest.mark.parametrize(
    ("peer", "expected"),
    [((0.4, 0.3), "1 of 1 targets are met"), ((0.4, 0.15), "Unclear: lca"), ((0.15, 0.15), "Missed: lca")],
)
def test_a_target_is_missed_only_if_no_turn_met_it(taking, peer, expected, monkeypatch, tmp_path, capsys):
    race = Race("case", {"lca": taking(1, 0.1, 0.1)}, "numpy", {"peer": taking(1, *peer)}, 2)
    monkeypatch.setattr(speed, "races", lambda *_: [race])
    assert speed.main(["--only", "lca", "--repeats", "2", "--out", str(tmp_path)]) == 0
    assert expected in capsys.readouterr().out


@pytest.mark.slow
def test_every_contestant_spends_the_same_budget():
    pytest.importorskip("pygmo")
    pytest.importorskip("modcma")
    for race in races.races(450, 1, [10]):
        runs = 10 if race.case == "LED case" or "cmaes" in race.ours else 1
        expected = 1000 if race.case.startswith("ZDT1") else 450 * runs
        for name, contestant in {**race.ours, **race.peers}.items():
            assert contestant()[0] == pytest.approx(expected, rel=0.05), name


def test_every_optimizer_of_ours_has_a_race():
    ours = {getattr(lcaopt, name) for name in lcaopt.__all__ if hasattr(getattr(lcaopt, name), "ranges")}
    raced = {type(lcaopt.get_optimizer(name)) for race in races.races(450, 1, [10]) for name in race.ours}
    assert len(ours) > 15
    assert ours <= raced


def test_all_sides_minimise_the_same_function():
    points = np.random.default_rng(1).uniform(-5, 10, (4, 10))
    assert contestants.rosenbrock_rows(points) == pytest.approx(rosen(points.T))
    assert [contestants.rosenbrock(x) for x in points] == pytest.approx(rosen(points.T))
    assert time_split._objective_alone(points, 9) == (8, pytest.approx(2 * rosen(points.T).sum()))


@pytest.mark.slow
def test_a_missing_peer_is_skipped_with_a_note(tmp_path, capsys, monkeypatch):
    find = races.importlib.util.find_spec
    monkeypatch.setattr(
        races.importlib.util, "find_spec", lambda name, *rest: None if name == "pygmo" else find(name, *rest)
    )
    assert (
        speed.main(["--max-evals", "100", "--repeats", "1", "--only", "lca,overheads,split", "--out", str(tmp_path)])
        == 0
    )
    assert "pygmo is not installed" in capsys.readouterr().out
    assert {peer.split()[0] for peer in pd.read_csv(tmp_path / "summary.csv").peer} >= {"pymoo", "scipy"}
    assert pd.read_csv(tmp_path / "split.csv").variables.tolist() == [10, 30, 100]
