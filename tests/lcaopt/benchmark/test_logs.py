import json
import shutil
import sqlite3
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

from lcaopt import InputError, solve
from lcaopt.adapters.ioh import BBOB
from lcaopt.benchmark import load_runs, run_study

PROBLEMS = [BBOB(1, 2, 1), BBOB(1, 2, 2), BBOB(8, 3, 1)]
PLUGINS = Path(__file__).parents[2] / "data" / "benchmark_plugins.py"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def study(**changes):
    options = {"problems": PROBLEMS, "algorithms": "de,random", "runs": 2, "max_evals": 60, "jobs": 1}
    return run_study(**options | {"store": "runs.sqlite", "logs": "ioh"} | changes)


def logged_runs(folder="ioh"):
    """The facts of each run in the folder, with its best value and its length taken from the data file."""
    runs = []
    for path in Path(folder).rglob("IOH*.json"):
        index = json.loads(path.read_text())
        (scenario,) = index["scenarios"]
        blocks = (path.parent / scenario["path"]).read_text().split("evaluations raw_y\n")[1:]
        for entry, block in zip(scenario["runs"], blocks, strict=True):
            problem = BBOB(index["function_id"], scenario["dimension"], entry["instance"])
            rows = [list(map(float, line.split())) for line in block.splitlines()]
            best = problem.optimum + min(value for _, value in rows)
            runs.append((problem.name, index["algorithm"]["name"], entry["run"], entry["seed"], rows[-1][0], best))
    return sorted(runs)


def assert_logs_are(table, folder="ioh"):
    columns = ["problem", "algorithm", "run", "seed", "evaluations", "best"]
    expected = sorted(table.loc[table["status"] != "failed", columns].values.tolist())
    found = logged_runs(folder)
    assert [list(run[:-1]) for run in found] == [run[:-1] for run in expected]
    assert [run[-1] for run in found] == pytest.approx([run[-1] for run in expected], abs=1e-8)


@pytest.mark.parametrize(
    "change",
    [
        {"max_evals": 90},
        {"seed": 2},
        {"runs": 1},
        {"runs": 3, "jobs": 2},
        {"algorithms": "de"},
        {"algorithms": {"renamed": "de", "copy": "de"}},
        {"algorithms": {"de": "de(mutation=0.3)"}},
        {"algorithms": f"de,{PLUGINS}:Faulty(rate=1)"},
        {"problems": PROBLEMS[1:2]},
    ],
)
def test_logs_follow_the_study_there_and_back(change):
    first = study()
    assert_logs_are(study(**change))
    assert study().attrs["reused"] == 12
    assert_logs_are(first)
    assert not Path("ioh_earlier").exists()


def test_the_runs_on_a_function_share_an_index():
    study()
    sizes = [len(json.loads(path.read_text())["scenarios"][0]["runs"]) for path in Path("ioh").rglob("*.json")]
    assert sorted(sizes) == [2, 2, 4, 4]


def test_a_stored_run_without_a_log_is_done_again_and_a_lost_log_is_restored():
    study(logs=None, runs=1)
    table = study()
    assert table.attrs["reused"] == 0
    assert list(load_runs("runs.sqlite")["seconds"]) == list(table["seconds"])
    next(Path("ioh").rglob("*.dat")).write_text("damaged")
    assert study().attrs["reused"] == 12
    assert_logs_are(table)
    shutil.rmtree("ioh")
    assert study().attrs["reused"] == 12
    assert_logs_are(table)
    with closing(sqlite3.connect("runs.sqlite")) as store:
        assert store.execute("PRAGMA user_version").fetchone() == (1,)


def test_without_recording_logs_stay_only_while_they_match():
    table = study()
    study(write_logs=False)
    assert_logs_are(table)
    study(write_logs=False, runs=3)
    assert list(Path("ioh").iterdir()) == []
    assert study().attrs["reused"] == 12
    assert_logs_are(table)


def test_logs_that_no_store_has_are_set_aside():
    first = study(store=None)
    assert_logs_are(study(store=None, seed=2))
    assert_logs_are(first, "ioh_earlier/1")
    with PROBLEMS[0].logged("ioh", "de", 7) as problem:
        solve(problem, "de", max_evals=10, seed=1)
    assert_logs_are(study(store=None, seed=2))
    assert [path.parent.name for path in Path("ioh_earlier/2").rglob("*.json")] == ["bbob_f1_2d_i1_run7"]


def test_files_of_others_stay():
    first = study()
    ours = next(Path("ioh").glob("random*"))
    shutil.copytree(ours, "ioh/copy")
    notes = [ours / "bbob_f1_2d" / name for name in ("notes.txt", "IOHprofiler_f1_mine.json")]
    for note in notes:
        note.write_text("[1]")
    study(algorithms="de")
    assert [note.read_text() for note in notes] == ["[1]", "[1]"]
    assert_logs_are(first[first["algorithm"] == "random"], "ioh/copy")


@dataclass(frozen=True)
class SelfLogging(BBOB):
    @contextmanager
    def logged(self, folder, algorithm, run):
        with super().logged(folder, algorithm, run) as problem:
            yield problem
        (folder / f"{algorithm}_{run}.txt").write_text("mine")


def test_a_problem_with_its_own_logs_is_run_again_when_they_are_not_current():
    def reused(**changes):
        return study(problems=[SelfLogging(1, 2)], algorithms="de", **changes).attrs["reused"]

    assert [reused(logs=None), reused(), reused(), reused(max_evals=90), reused(), reused()] == [0, 0, 2, 0, 0, 2]
    shutil.rmtree("ioh")
    assert reused() == 0
    assert sorted(path.name for path in Path("ioh").glob("*.txt")) == ["de_1.txt", "de_2.txt"]
    indexes = [json.loads(path.read_text()) for path in sorted(Path("ioh").rglob("*.json"))]
    assert [index["algorithm"]["info"] for index in indexes] == ["lcaopt, run 1", "lcaopt, run 2"]


def test_a_folder_that_cannot_be_written_is_refused():
    Path("ioh").write_text("a file")
    with pytest.raises(InputError, match="cannot write logs"):
        study()
