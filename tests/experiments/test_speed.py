"""The speed command's bookkeeping. How fast anything is, is for the command itself to say."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import rosen

from experiments import _races, speed
from experiments._races import Race, race_rows


def test_the_ratio_is_against_the_fastest_peer_less_the_objective(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(_races, "perf_counter", lambda: clock[0])

    def taking(*seconds):
        turns = iter(seconds)

        def contestant():
            clock[0] += next(turns)
            return 1000, 7.0

        return contestant

    peers = {"slow": taking(0.9, 0.9, 0.9), "quick": taking(0.8, 0.5, 0.6)}
    (row,) = race_rows(Race("case", {"ours": taking(2, 0.3, 0.2)}, "numpy", peers, 2, taking(0.1, 0.1, 0.1)), 2)
    assert (row["peer"], row["ns"], row["ratio"]) == ("quick", pytest.approx(1e5), pytest.approx(4))


def test_every_contestant_spends_the_same_budget():
    pytest.importorskip("pygmo")
    pytest.importorskip("modcma")
    for race in _races.races(450, 1):
        runs = 10 if race.case == "LED case" else 1
        if "cmaes" in race.ours:
            runs = 100 // int(race.case.split()[1])
        expected = 450 * runs
        for name, contestant in {**race.ours, **race.peers}.items():
            assert contestant()[0] == pytest.approx(expected, rel=0.05), name


def test_all_sides_minimise_the_same_function():
    points = np.random.default_rng(1).uniform(-5, 10, (4, 10))
    assert _races._rosenbrock_rows(points) == pytest.approx(rosen(points.T))
    assert [_races.rosenbrock(x) for x in points] == pytest.approx(rosen(points.T))


def test_a_missing_peer_is_skipped_with_a_note(tmp_path, capsys, monkeypatch):
    find = _races.importlib.util.find_spec
    monkeypatch.setattr(
        _races.importlib.util, "find_spec", lambda name, *rest: None if name == "pygmo" else find(name, *rest)
    )
    assert speed.main(["--max-evals", "100", "--repeats", "1", "--only", "lca,overheads", "--out", str(tmp_path)]) == 0
    assert "pygmo is not installed" in capsys.readouterr().out
    assert {peer.split()[0] for peer in pd.read_csv(tmp_path / "summary.csv").peer} >= {"pymoo", "scipy"}
