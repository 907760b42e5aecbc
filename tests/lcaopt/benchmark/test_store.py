import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import lcaopt
from lcaopt import InputError, State
from lcaopt.benchmark import load_runs, run_study

DATA = Path(__file__).parents[2] / "data"
PLUGINS = DATA / "benchmark_plugins.py"
Hill, Climber = type(lcaopt.get_problem(f"{PLUGINS}:Hill")), type(lcaopt.get_optimizer(f"{PLUGINS}:Climber"))


@pytest.fixture
def study(tmp_path):
    """Runs a study on one store, and returns its table and how many runs were really started."""
    diary = tmp_path / "diary"

    def run(algorithms=None, problem=None, **options):
        diary.write_text("")
        algorithms = {
            name: lcaopt.get_optimizer(a, diary=str(diary)) for name, a in (algorithms or {"a": Climber}).items()
        }
        options = {"runs": 3, "max_evals": 60, "jobs": 1, "store": tmp_path / "runs.sqlite"} | options
        return run_study([problem or Hill()], algorithms, **options), len(diary.read_text().splitlines())

    return run


def test_only_what_is_missing_is_done(study, tmp_path):
    first, started = study()
    assert started == 3
    again, started = study()
    assert started == 0
    assert_frame_equal(again, first, check_exact=True)
    left = []
    assert study(runs=5, announce=lambda *counts: left.append(counts))[1] == 2
    assert left == [(2, 120)]
    both, started = study({"a": Climber, "b": Climber(pull=0.1)}, runs=4)
    assert started == 4
    assert_frame_equal(load_runs(tmp_path), both, check_exact=True)


@pytest.mark.parametrize(
    "change", [{"max_evals": 61}, {"seed": 2}, {"problem": Hill(height=7)}, {"algorithms": {"a": Climber(pull=0.1)}}]
)
def test_a_changed_setting_is_run_anew(study, change):
    study()
    assert study(**change)[1] == 3


def test_a_changed_source_is_run_anew(study, tmp_path):
    plugin = Path(shutil.copy(PLUGINS, tmp_path / "edited_plugin.py"))
    before, _ = study({"a": f"{plugin}:Climber"})
    plugin.write_text(plugin.read_text().replace("step=0.3", "step=0.01"))
    after, started = study({"a": f"{plugin}:Climber"})
    assert started == 3
    assert list(after["best"]) != list(before["best"])


def test_a_model_whose_data_file_changed_is_run_anew(study, tmp_path):
    @dataclass(frozen=True)
    class FromFile(Hill):
        def kernel_data(self):
            return State(height=float((tmp_path / "height").read_text()))

    for height, expected in (("50", 3), ("50", 0), ("40", 3)):
        (tmp_path / "height").write_text(height)
        assert study(problem=FromFile())[1] == expected


def test_parameters_that_a_repr_hides_are_told_apart(study):
    @dataclass(frozen=True)
    class WithTable(Climber):
        table: object = None

    tables = [pd.Series([0] * 500 + [middle] + [0] * 500) for middle in (1, 2, 2)]
    assert [study({"a": WithTable(table=table)})[1] for table in tables] == [3, 3, 0]


def test_an_optimizer_that_is_no_dataclass_is_told_apart_by_its_attributes(tmp_path):
    class Plain:
        ask, tell = staticmethod(Climber.ask), staticmethod(Climber.tell)

        def __init__(self, pull):
            self.pull = pull

        def init(self, task, rng):
            return Climber(self.pull).init(task, rng)

    options = {"runs": 1, "max_evals": 40, "store": tmp_path / "runs.sqlite"}
    assert (
        run_study([Hill], [Plain(0.0)], **options)["best"][0] != run_study([Hill], [Plain(0.5)], **options)["best"][0]
    )


def test_failed_runs_are_kept_for_the_report_and_tried_again(study, tmp_path):
    runs, _ = study({"a": f"{PLUGINS}:Faulty"}, runs=8)
    failures = (runs["status"] == "failed").sum()
    assert 0 < failures < 8
    assert_frame_equal(load_runs(tmp_path), runs)
    assert study({"a": f"{PLUGINS}:Faulty"}, runs=8)[1] == failures


def test_two_studies_can_share_a_store(tmp_path):
    def run(store):
        return run_study([Hill], [Climber], runs=60, max_evals=20, jobs=1, store=store).drop(columns="seconds")

    with ThreadPoolExecutor(2) as threads:
        for runs in threads.map(run, [tmp_path / "runs.sqlite"] * 2):
            assert_frame_equal(runs, run(None))
    with closing(sqlite3.connect(tmp_path / "runs.sqlite")) as db:
        assert db.execute("SELECT count(*) FROM runs").fetchone() == (60,)
        assert db.execute("PRAGMA integrity_check").fetchone() == ("ok",)


def test_the_sample_of_version_1_opens():
    runs = load_runs(DATA / "formats" / "runs_v1.sqlite")
    expected = load_runs(DATA / "formats" / "runs_v1.csv")
    assert len(runs) == 8
    assert_frame_equal(runs.drop(columns=["x", "curve"]), expected, check_exact=True, check_dtype=False)
    for row in runs[runs["status"] == "ok"].itertuples():
        assert row.curve[-1] == row.best == Hill().evaluate(row.x)


@pytest.mark.parametrize(
    ("statement", "words"),
    [("PRAGMA user_version = 2", "format version 2"), ("PRAGMA application_id = 7", "not a store of lcaopt")],
)
def test_a_newer_or_foreign_store_is_refused_and_left_alone(study, tmp_path, statement, words):
    store = Path(shutil.copy(DATA / "formats" / "runs_v1.sqlite", tmp_path / "runs.sqlite"))
    with closing(sqlite3.connect(store)) as db:
        db.execute(statement)
    before = store.read_bytes()
    with pytest.raises(InputError, match=words):
        study()
    assert store.read_bytes() == before


def test_a_cut_store_is_refused(tmp_path):
    (tmp_path / "runs.sqlite").write_bytes((DATA / "formats" / "runs_v1.sqlite").read_bytes()[:5000])
    with pytest.raises(InputError, match="cannot use the store"):
        load_runs(tmp_path)
