import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from lcaopt import InputError
from tuning import Setup, tune_optuna
from tuning._optuna.storage import open_storage, open_study
from tuning._optuna.study import _summarise

SAMPLE = Path(__file__).parents[2] / "data" / "formats" / "optuna_study_v1.log"


@pytest.mark.parametrize("name", ["odd #50%.db", "study.log"])
@pytest.mark.slow
def test_a_study_done_in_two_parts_is_the_unbroken_one(setup, tmp_path, name):
    tune_optuna(setup(), trials=5, storage=tmp_path / name)
    resumed = tune_optuna(setup(), trials=13, storage=tmp_path / name)
    pd.testing.assert_frame_equal(resumed.optuna.trials, tune_optuna(setup(), trials=13).optuna.trials)
    assert "5 trials already finished" in " ".join(resumed.verdict)
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize("change", ["runs", "max_evals", "response", "seed", "factors", "problems", "algorithm"])
@pytest.mark.slow
def test_trials_made_under_other_settings_are_kept_apart(setup, line, dial, tmp_path, change):
    changes = {
        "response": {"response": "anytime"},
        "factors": {"factors": {"a": (0, 1)}},
        "problems": {"problems": line(offset=1.0)},
        "algorithm": {"optimizer": dial(mood="still")},
    }
    storage = tmp_path / "study.log"
    tune_optuna(setup(), trials=3, storage=storage)
    other = tune_optuna(setup(**changes.get(change, {change: 4})), trials=1, storage=storage)
    assert len(other.optuna.trials) == 1
    assert f"differs in {change}." in " ".join(other.verdict)
    assert len(tune_optuna(setup(), trials=1, storage=storage).optuna.trials) == 3


def test_the_stored_sample_still_opens(tmp_path):
    storage = shutil.copy(SAMPLE, tmp_path)
    records = [json.loads(line) for line in SAMPLE.read_text(encoding="utf-8").splitlines()]
    settings = records[1]["user_attr"]["lcaopt"]["settings"]
    notes = []
    with open_storage(storage, notes) as opened:
        found = _summarise(open_study(opened, settings, notes), Setup("lca", "sphere"), notes)
    assert notes == []
    assert list(found.trials["outcome"]) == ["complete", "complete"]
    assert list(found.runs["evaluations"]) == [100, 100]
    assert found.trials.loc[0, "league_size"] == 30


def test_a_newer_format_is_refused(setup, tmp_path):
    newer = tmp_path / "study.log"
    newer.write_bytes(SAMPLE.read_bytes().replace(b'"version":1', b'"version":2'))
    with pytest.raises(InputError, match="upgrade lcaopt"):
        tune_optuna(setup(), storage=newer)


@pytest.mark.parametrize("name", ["notes.txt", "notes.db"])
def test_a_foreign_file_is_refused_and_left_alone(setup, tmp_path, name):
    (tmp_path / name).write_bytes(b"my notes, " * 20)
    with pytest.raises(InputError, match=r"not an Optuna journal|cannot open the storage"):
        tune_optuna(setup(), storage=tmp_path / name)
    assert (tmp_path / name).read_bytes() == b"my notes, " * 20
