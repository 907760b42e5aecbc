"""The bookkeeping of the quality and agreement commands. How good anything is, is for the commands to say."""

import itertools
import os

import numpy as np
import pandas as pd
import pytest

from experiments import agreement, quality
from experiments._quality.pairs import PAIRS, Pair
from experiments._quality.rows import PEERS, ROWS, Row
from lcaopt.adapters._callbacks import CallbackPeer
from lcaopt.adapters.ioh import BBOB

pytest.importorskip("minionpy")


def test_the_score_is_the_share_of_targets_that_the_errors_reach(tmp_path):
    options = ["--rows", "bbob_5d_200", "--algorithms", "random", "--runs", "1", "--jobs", "1"]
    assert quality.main([*options, "--out", str(tmp_path)]) == 0
    errors = pd.read_csv(tmp_path / "errors.csv")
    summary = pd.read_csv(tmp_path / "summary.csv").iloc[0]
    assert errors["algorithm"].value_counts().to_dict() == {"random": 24, "SLSQP": 24}
    for name, own in errors.groupby("algorithm")["error"]:
        assert summary[name] == pytest.approx(np.mean(own.to_numpy()[:, None] <= np.logspace(2, -8, 51)))
    assert errors.query("algorithm == 'SLSQP'")["error"].iloc[0] < 1e-8  # on the sphere


@pytest.mark.parametrize(
    ("options", "advice"), [("--rows bbob_5d_20", "bbob_5d_200"), ("--algorithms nsga2", "needs several objectives")]
)
def test_a_mistake_is_one_clear_line(options, advice, tmp_path, capsys):
    assert quality.main([*options.split(), "--out", str(tmp_path)]) == 2
    assert advice in capsys.readouterr().err


@pytest.mark.slow
def test_a_peer_that_crashes_its_process_is_left_out_and_named(tmp_path, monkeypatch, capsys):
    class Crashing(CallbackPeer):
        def _optimize(self, evaluate, box, rng):
            if box.dimension == 3:
                os._exit(1)
            evaluate(rng.uniform(box.lower, box.upper, (10, box.dimension)))

    monkeypatch.setitem(PEERS, "crashing", Crashing())
    monkeypatch.setitem(ROWS, "two", Row(lambda run: [BBOB(1, 2, run), BBOB(1, 3)], 30, 2, ("crashing",)))
    assert quality.main(["--rows", "two", "--algorithms", "random", "--jobs", "1", "--out", str(tmp_path)]) == 0
    errors = pd.read_csv(tmp_path / "errors.csv")
    assert list(errors["run"]) == [1] * 4 + [2] * 4
    crashed = errors.loc[errors["error"].isna(), ["algorithm", "problem"]]
    assert crashed.to_numpy().tolist() == [["crashing", "bbob_f1_3d_i1"]] * 2
    assert "left out: 2.\nThe first is crashing on bbob_f1_3d_i1" in capsys.readouterr().out


def test_agreement_puts_each_run_beside_the_other_librarys(tmp_path, monkeypatch):
    monkeypatch.setitem(PAIRS, "gwo", Pair("numpy", "gwo"))
    monkeypatch.setitem(PAIRS, "abc", Pair("numpy", "random"))
    options = ["--algorithms", "gwo,abc", "--runs", "2", "--max-evals", "500", "--jobs", "1"]
    assert agreement.main([*options, "--out", str(tmp_path)]) == 0
    errors = pd.read_csv(tmp_path / "errors.csv", index_col=["algorithm", "function", "instance"])
    assert list(errors.index) == list(itertools.product(["gwo", "abc"], range(1, 25), [1, 2]))
    assert errors.query("algorithm == 'gwo'").eval("ours == theirs").all()
    same, better = pd.read_csv(tmp_path / "summary.csv").to_dict("records")
    assert same["p"] == 1
    assert better["our score"] > better["their score"]
