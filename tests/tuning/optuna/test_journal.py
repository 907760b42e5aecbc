"""A journal after a kill, a full disk or a power cut."""

import errno
import itertools
import os
from pathlib import Path

import optuna
import pytest
from optuna.storages.journal import JournalFileBackend

from lcaopt import InputError
from tuning import tune_optuna
from tuning._optuna.journal import Journal
from tuning._optuna.study import Budget, run_optuna

RECORDS = [b'{"op_code":0,"worker_id":"w"}\n', b'{"op_code":10,"worker_id":"w","a":{"b":"\xc3\xa9"}}\n']
NEW = b'{"op_code":2,"worker_id":"v"}\n'


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    return tmp_path / "study.log"


@pytest.fixture
def search(setup, path):
    return lambda trials: run_optuna(setup(runs=1), Budget(trials=trials), path, True, None)


def append(journal):
    journal.append_logs([{"op_code": 2, "worker_id": "v"}])


@pytest.mark.parametrize("zeros", [0, 1, 4096])
def test_a_cut_at_any_byte_keeps_every_whole_record_and_sets_the_rest_aside(path, zeros):
    backup = Path(f"{path}.damaged-1")
    content = b"".join(RECORDS)
    for size in range(len(content) + 1):
        cut = content[:size] + bytes(zeros)
        path.write_bytes(cut)
        backup.unlink(missing_ok=True)
        notes = []
        append(Journal(path, notes))
        ends = itertools.accumulate(map(len, RECORDS))
        whole = b"".join(record for record, end in zip(RECORDS, ends, strict=True) if end <= size + (zeros == 0))
        assert path.read_bytes() == whole + NEW
        assert (backup.read_bytes() if notes else b"") == cut[len(whole) :]


@pytest.mark.slow
def test_a_study_that_is_cut_in_any_record_ends_as_the_unbroken_one(search, path):
    unbroken = search(2)
    lines = path.read_bytes().splitlines(keepends=True)
    for count, line in enumerate(lines):
        kept = b"".join(lines[:count])
        path.write_bytes(kept + line[:-20])
        resumed = search(2)
        assert resumed.trials.equals(unbroken.trials), line
        whole = kept.count(b'"result"')  # the seconds show that these trials were not run again
        assert list(resumed.runs["seconds"][:whole]) == list(unbroken.runs["seconds"][:whole])
        assert len(optuna.storages.JournalStorage(JournalFileBackend(str(path))).get_all_studies()) == 1


def test_a_trial_whose_end_is_lost_is_finished_without_waiting(setup, path, clock):
    tune_optuna(setup(), trials=2, storage=path)
    path.write_bytes(path.read_bytes()[:-20])
    Path(f"{path}.damaged-1").write_bytes(b"mine")
    tuning = tune_optuna(setup(), trials=3, storage=path)
    assert len(tuning.optuna.trials) == 3
    assert clock.elapsed == 0
    assert f"its end is in {path}.damaged-2" in " ".join(tuning.verdict)
    assert Path(f"{path}.damaged-1").read_bytes() == b"mine"


def test_a_record_that_another_process_left_unfinished_is_not_appended_to(path):
    path.write_bytes(RECORDS[0])
    journal = Journal(path, [])
    path.write_bytes(RECORDS[0] + RECORDS[1][:25])
    assert len(list(journal.read_logs(0))) == 1
    append(journal)
    assert [record["op_code"] for record in journal.read_logs(1)] == [2]


def test_a_journal_that_was_extended_after_the_cut_goes_on(search, path):
    unbroken = search(2)
    lines = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(b"".join(lines)[:-20] + lines[0] + lines[3])  # as a resumed study of the first release left it
    assert search(2).runs.equals(unbroken.runs)


def test_damage_before_finished_trials_is_refused_and_left_alone(search, path):
    search(2)
    lines = path.read_bytes().splitlines(keepends=True)
    lines[3] = bytes(30) + lines[3][30:]
    path.write_bytes(b"".join(lines))
    with pytest.raises(InputError, match=r"line 4 of the journal .* is damaged"):
        search(3)
    assert path.read_bytes() == b"".join(lines)
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    "content",
    [b"x", b"\n", b"{}", b'{"op_code": 7, "note": "mine"}\n', b'{"op_code": "mine', bytes(100) + b"data", b'{\0"\0'],
)
def test_a_file_that_is_no_journal_is_refused_and_left_alone(path, content):
    path.write_bytes(content)
    with pytest.raises(InputError, match="not an Optuna journal"):
        Journal(path, [])
    assert path.read_bytes() == content
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("kind", ["file", "link"])
def test_a_lock_of_a_killed_process_is_removed_after_five_seconds(path, clock, kind):
    lock = Path(f"{path}.lock")
    if kind == "file":
        lock.touch()
    elif os.name == "nt":
        pytest.skip("a symbolic link needs a privilege")
    else:
        lock.symlink_to("nowhere")
    append(Journal(path, []))
    assert clock.elapsed == pytest.approx(5, abs=0.1)
    assert path.read_bytes() == NEW
    assert list(path.parent.iterdir()) == [path]


def test_a_lock_that_other_processes_keep_taking_is_waited_for(path, clock, monkeypatch):
    lock = Path(f"{path}.lock")
    lock.touch()

    def others_work(seconds):
        clock.elapsed += 1
        os.utime(lock, (clock.time(), clock.time()))
        if clock.elapsed == 20:
            lock.unlink()

    monkeypatch.setattr(clock, "sleep", others_work)
    Journal(path, [])
    assert clock.elapsed == 20


def test_a_full_disk_ends_the_study_in_a_line_and_it_resumes(search, path, monkeypatch):
    def fail(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    first = search(1)
    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"cannot write to .*No space left.*are kept"):
        patch.setattr(os, "fsync", fail)
        search(2)
    assert search(2).runs["seconds"][0] == first.runs["seconds"][0]
