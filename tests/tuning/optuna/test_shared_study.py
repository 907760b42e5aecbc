"""Real processes that share a study, or are killed in one."""

import subprocess
import sys

import optuna
import pytest
from optuna.trial import TrialState

pytestmark = pytest.mark.slow

# Each process stops at one evaluation until the test lets it go on, so that the test decides what overlaps.
# However long it waits there, its silence never makes a trial stale.
GATED = """
import math, sys
from lcaopt import Problem, Real
from tuning import Setup, tune_optuna
from tuning._optuna import heartbeat

heartbeat.INTERVAL = 1e6
heartbeat.GRACE_PERIOD = math.inf

class Gated(Problem):
    variables, optimum = (Real("x", -1, 1),), 0.0

    @staticmethod
    def kernel(x, p):
        global calls
        calls += 1
        if calls == int(sys.argv[1]):
            print("waiting", flush=True)
            sys.stdin.readline()
        return abs(x[0])

calls = 0
tuning = tune_optuna(Setup("lca", Gated(), runs=1, fresh_runs=1, max_evals=200, jobs=1), trials=12, storage=sys.argv[2])
print(tuning.optuna.trials.to_csv())
"""


@pytest.fixture
def start(tmp_path):
    """Starts a tuning process, and returns it once it has stopped at the given evaluation."""
    (tmp_path / "gated.py").write_text(GATED, encoding="utf-8")
    processes = []

    def start(stop_at, storage):
        command = [sys.executable, "gated.py", str(stop_at), storage]
        process = subprocess.Popen(command, cwd=tmp_path, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        processes.append(process)
        assert process.stdout.readline() == "waiting\n"
        return process

    yield start
    for process in processes:
        with process:
            process.kill()


def finish(*processes):
    for process in processes:
        process.stdin.close()
    printed = [process.stdout.read() for process in processes]
    assert [process.wait() for process in processes] == [0] * len(processes)
    return printed


def stored_trials(path):
    storage = f"sqlite:///{path}"
    if path.suffix == ".log":
        storage = optuna.storages.JournalStorage(optuna.storages.journal.JournalFileBackend(str(path)))
    return optuna.load_study(study_name=None, storage=storage).trials


@pytest.mark.parametrize("name", ["shared.db", "shared.log"])
def test_two_processes_finish_one_study_together(start, tmp_path, name):
    one, other = finish(start(1, name), start(1, name))
    assert one == other
    trials = [trial for trial in stored_trials(tmp_path / name) if trial.state != TrialState.FAIL]
    assert [trial.state for trial in trials] == [TrialState.COMPLETE] * 12
    assert len({repr(trial.params) for trial in trials}) == 12
    assert len({trial.user_attrs["owner"]["pid"] for trial in trials}) == 2


def test_a_killed_study_resumes_and_ends_as_an_unbroken_one(start, tmp_path):
    killed = start(700, "killed.db")
    killed.kill()
    killed.wait()
    resumed, unbroken = finish(start(1, "killed.db"), start(1, "unbroken.db"))
    assert resumed == unbroken != ""
    states = [trial.state for trial in stored_trials(tmp_path / "killed.db")]
    assert states == [TrialState.COMPLETE] * 3 + [TrialState.FAIL] + [TrialState.COMPLETE] * 9
