"""The benchmark gives the same runs.csv on any workers, whichever process is killed on the way."""

import json
import shutil
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

import pandas as pd
import psutil
import pytest
from pandas.testing import assert_frame_equal

from experiments import benchmark
from lcaopt.benchmark import Report

PLUGINS = Path(__file__).parents[1] / "data" / "benchmark_plugins.py"
RUNS = 24
STUDY = ["--problems", "mine.py:Hill", "--runs", str(RUNS), "--max-evals", "100"]

# Dask would look for its own address along the route to a public host; these tests keep to the loopback.
DASK = "import distributed.utils as u; u._get_ip = lambda *a, **k: '127.0.0.1'; import dask.__main__ as m; m.main()"
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Report, "figure", lambda *args: None)  # slow, and tested with the report writer
    shutil.copy(PLUGINS, "mine.py")
    Path("diary").touch()


def slow_study():
    return [*STUDY, "--algorithms", f"mine.py:Climber(pause=0.1, diary={Path('diary').resolve()})", "--out", "slow"]


def diary():
    """The process and the first point of each run that was started."""
    return [line.split() for line in Path("diary").read_text().splitlines()]


def wait_until(condition):
    deadline = time.monotonic() + 900
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def assert_same_as_one_job():
    assert benchmark.main([*STUDY, "--algorithms", "mine.py:Climber", "--jobs", "1", "--out", "plain"]) == 0
    slow, plain = (pd.read_csv(f"{out}/runs.csv", dtype=str) for out in ("slow", "plain"))
    assert set(plain["status"]) == {"ok"}
    assert_frame_equal(slow.drop(columns=["algorithm", "seconds"]), plain.drop(columns=["algorithm", "seconds"]))


@contextmanager
def started(*arguments, **options):
    with subprocess.Popen([sys.executable, *arguments], stderr=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def run_and_kill_a_worker(*options):
    def kill():
        wait_until(lambda: len({process for process, _ in diary()}) == 2)
        (worker,) = [child for child in psutil.Process().children(recursive=True) if child.pid == int(diary()[-1][0])]
        worker.kill()

    with ThreadPoolExecutor(1) as threads:
        killed = threads.submit(kill)
        assert benchmark.main([*slow_study(), *options]) == 0
        killed.result()
    assert len(diary()) > RUNS  # so the kill did cost a run


@pytest.mark.slow
def test_a_local_worker_is_killed():
    run_and_kill_a_worker("--jobs", "2")
    assert_same_as_one_job()


@pytest.mark.slow
def test_a_dask_worker_is_killed(tmp_path_factory):
    pytest.importorskip("distributed")
    elsewhere = tmp_path_factory.mktemp("cluster")  # where the workers cannot find mine.py
    record = elsewhere / "scheduler.json"
    with started("-c", DASK, "scheduler", *LOOPBACK, "--port", "0", "--scheduler-file", record, cwd=elsewhere):
        wait_until(lambda: record.exists() and record.read_text().strip().endswith("}"))
        address = json.loads(record.read_text())["address"]
        worker = ["-c", DASK, "worker", address, *LOOPBACK, "--no-nanny", "--nthreads", "1", "--local-directory", "."]
        with started(*worker, cwd=elsewhere), started(*worker, cwd=elsewhere):
            from distributed import Client

            with Client(address, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=900)
            run_and_kill_a_worker("--scheduler", address)
    assert_same_as_one_job()


@pytest.mark.slow
def test_the_command_is_killed_and_started_again():
    def alive(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    with started("-m", "experiments.benchmark", *slow_study(), "--jobs", "2") as command:
        wait_until(lambda: len(diary()) >= 16)
        children = psutil.Process(command.pid).children(recursive=True)
    assert len(children) >= 2
    wait_until(lambda: not any(map(alive, children)))
    with closing(sqlite3.connect("slow/runs.sqlite")) as db:
        (kept,) = db.execute("SELECT count(*) FROM runs").fetchone()
    assert 0 < kept < RUNS

    Path("diary").write_text("")
    assert benchmark.main([*slow_study(), "--jobs", "1"]) == 0
    assert len(diary()) == RUNS - kept
    assert_same_as_one_job()
