import os
import platform
from types import SimpleNamespace

import optuna
import psutil
import pytest
from optuna.trial import TrialState

from tuning import tune_optuna
from tuning._optuna.heartbeat import heartbeat, is_stale


def running_trial(**owner):
    return optuna.trial.create_trial(state=TrialState.RUNNING, user_attrs={"owner": owner} if owner else {})


def test_a_trial_of_another_machine_is_stale_after_a_minute_of_silence(clock):
    trial = running_trial(host="another machine", pid=1, seen=clock.time())
    clock.sleep(59)
    assert not is_stale(trial)
    clock.sleep(2)
    assert is_stale(trial)


def test_a_trial_without_an_owner_is_stale_after_ten_seconds(clock):
    clock.sleep(9)
    assert not is_stale(running_trial())
    clock.sleep(2)
    assert is_stale(running_trial())


@pytest.mark.parametrize(("began", "stale"), [(-5, False), (5, True), (None, True), (10**6, False)])
def test_a_trial_is_stale_at_once_if_its_process_is_gone_or_its_number_is_used_again(clock, monkeypatch, began, stale):
    def process(pid):
        if began is None:
            raise psutil.NoSuchProcess(pid)
        return SimpleNamespace(status=lambda: psutil.STATUS_RUNNING, create_time=lambda: clock.start + began)

    monkeypatch.setattr(psutil, "Process", process)
    trial = running_trial(host=platform.node(), pid=os.getpid(), seen=clock.time())
    clock.sleep(8)
    assert is_stale(trial) == stale


def test_a_long_trial_stays_alive_until_its_heartbeat_ends(clock):
    study = optuna.create_study()
    with heartbeat(study.ask()):
        for _ in range(12):
            clock.beat()
        assert clock.elapsed == 120
        assert not is_stale(study.trials[0])
    assert is_stale(study.trials[0])


def test_a_trial_that_was_taken_over_before_its_first_beat_is_dropped(setup, monkeypatch):
    ask = optuna.Study.ask

    def lose_the_first(study):
        trial = ask(study)
        if trial.number == 0:
            study.tell(trial, state=TrialState.FAIL)
        return trial

    unbroken = tune_optuna(setup(), trials=2).optuna.trials
    monkeypatch.setattr(optuna.Study, "ask", lose_the_first)
    assert tune_optuna(setup(), trials=2).optuna.trials.equals(unbroken)
