"""What Windows does otherwise, imitated on any system."""

import itertools
import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from lcaopt import InputError, get_optimizer
from tuning import analyse, tune_optuna
from tuning._commands import main
from tuning._optuna.storage import open_storage

DENIED = PermissionError(13, "Access is denied")
SMALL = "--algorithm de --problems sphere_2d --factor mutation=0.4,0.6 --runs 1 --fresh-runs 1 --max-evals 60 --jobs 1"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def open_files(folder):
    return [Path(file.path) for file in psutil.Process().open_files() if Path(file.path).is_relative_to(folder)]


def test_a_torn_journal_goes_on_without_links_and_with_every_other_access_denied(setup, tmp_path, monkeypatch):
    path = tmp_path / "study.log"
    unbroken = tune_optuna(setup(), trials=2, storage=path).optuna.trials
    path.write_bytes(path.read_bytes()[:-20])
    Path(f"{path}.lock").touch()

    def deny_every_other(name):
        action = getattr(Path, name)
        denials = itertools.cycle([True, False])

        def denied(file, *arguments, **options):
            is_guarded = file.suffix == ".lock" or (file == path and arguments != ("rb",))
            if is_guarded and next(denials):
                raise DENIED
            return action(file, *arguments, **options)

        monkeypatch.setattr(Path, name, denied)

    for name in ("touch", "unlink", "lstat", "open"):
        deny_every_other(name)
    monkeypatch.delattr(os, "symlink")
    with path.open("rb") as reader:  # so the journal must not be replaced
        assert tune_optuna(setup(), trials=2, storage=path).optuna.trials.equals(unbroken)
        assert os.path.samestat(os.fstat(reader.fileno()), path.stat())
    assert {file.name for file in tmp_path.iterdir()} == {"study.log", "study.log.damaged-1"}


def test_a_folder_that_stays_denied_is_an_error_in_a_line(setup, monkeypatch):
    def deny(*arguments, **options):
        raise DENIED

    monkeypatch.setattr(Path, "touch", deny)
    with pytest.raises(InputError, match=r"cannot open the storage study\.log: Access is denied"):
        tune_optuna(setup(), storage="study.log")


@pytest.mark.parametrize("storage", ["study.db", "sqlite:///study.db"])
def test_a_database_is_closed_so_that_it_can_be_moved_or_deleted(setup, tmp_path, storage):
    tune_optuna(setup(), trials=1, storage=storage)
    assert open_files(tmp_path) == []
    Path("study.db").write_bytes(b"my notes, " * 20)
    with pytest.raises(InputError, match="not a database"):
        tune_optuna(setup(), trials=1, storage=storage)
    assert open_files(tmp_path) == []


@pytest.mark.skipif(os.name == "nt", reason="these paths would lead out of the test's folder")
@pytest.mark.parametrize(
    "name", [r"C:\Users\zoë@lab\study.log", "C://runs/study.log", r"\\server\share\study.log", r"D:\50% (new)\a.log"]
)
def test_a_path_with_a_drive_or_a_server_is_no_url(name):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    with open_storage(name, []):
        assert Path(name).is_file()


def test_a_url_with_two_slashes_before_its_drive_gets_advice(setup):
    with pytest.raises(InputError, match="three slashes go before a drive"):
        tune_optuna(setup(), storage=r"sqlite://C:\runs\study.db")


def test_a_suffix_in_capitals_names_a_database_unless_the_file_is_a_journal(setup):
    with open_storage("NEW.DB", []):
        assert Path("NEW.DB").read_bytes().startswith(b"SQLite")
    tune_optuna(setup(), trials=2, storage="old.log")
    Path("old.log").rename("OLD.DB")
    assert len(tune_optuna(setup(), trials=1, storage="OLD.DB").optuna.trials) == 2


def test_paths_are_levels_and_no_interval(setup):
    assert setup(factors={"mood": r"C:\calm.txt,D:/keen.txt"}).factors == {"mood": [r"C:\calm.txt", "D:/keen.txt"]}


def test_the_advice_is_quoted_for_the_command_prompt(monkeypatch):
    monkeypatch.setattr("tuning._taguchi.confounding.sys", type("sys", (), {"platform": "win32"}))
    design = {"oven heat": [1, 1, 2, 2], "flour": [1, 2, 1, 2]}
    assert analyse(design, [10, 1, 2, 10], "larger").notes[-1].endswith('add --interaction "oven heat:flour".')


def test_a_table_that_is_open_in_excel_does_not_cost_the_tuning(monkeypatch, capsys):
    replace = os.replace

    def deny_the_open_one(file, target):
        if Path(target).parts[-2:] == ("out", "summary.csv"):
            raise DENIED
        return replace(file, target)

    monkeypatch.setattr(os, "replace", deny_the_open_one)
    monkeypatch.setattr("lcaopt.benchmark.Report.figure", lambda *arguments: None)
    assert main(["taguchi", *SMALL.split(), "--out", "out"]) == 0
    assert "summary.csv cannot be replaced; it may be open in another program" in capsys.readouterr().out
    assert get_optimizer("out/report-2/taguchi.json").mutation in (0.4, 0.5, 0.6)
    assert Path("out/report-2/summary.csv").is_file()


ON_WINDOWS = """
import multiprocessing, signal, sys
from concurrent.futures import ProcessPoolExecutor
import optuna
from tuning import Setup, compare_tuners

if __name__ == "__main__":
    sys.modules["fcntl"] = None
    del signal.SIGKILL
    open("factors.toml", "w", encoding="utf-16").write("# Gr\\xf6\\xdfe\\r\\nmutation = [0.4, 0.6]")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        problems = {"Gr\\xf6\\xdfe": "sphere_2d", "\\u03b1": "ackley_2d"}
        setup = Setup("de", problems, "factors.toml", runs=1, fresh_runs=1, max_evals=60, executor=pool)
        compare_tuners(setup, storage="study.log").write("out")
"""


@pytest.mark.slow
def test_a_study_needs_no_fork_fcntl_sigkill_or_utf_8():
    Path("study.py").write_text(ON_WINDOWS, encoding="ascii")
    ascii_only = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    subprocess.run([sys.executable, "study.py"], env=os.environ | ascii_only, check=True)
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "Problems: Größe." in page
    assert "Problems: \N{GREEK SMALL LETTER ALPHA}." in page
