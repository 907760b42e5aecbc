"""A database server's passwords and restarts. SQLite stands in for the server, and fails as PostgreSQL does."""

import shlex
import socket
import sqlite3

import optuna
import pandas as pd
import pytest
import sqlalchemy
from optuna.trial import TrialState
from sqlalchemy.engine.default import DefaultDialect

from lcaopt import InputError
from tuning import tune_optuna
from tuning._commands import main
from tuning._optuna import database
from tuning._optuna.heartbeat import heartbeat
from tuning._optuna.storage import open_storage, open_study


@pytest.fixture
def address():
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{silent.getsockname()[1]}"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def study():
    with open_storage("study.db", []) as storage:
        yield open_study(storage, {}, [])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--storage postgress://me:hunter2@HOST/db", "postgress"),
        ("--storage=postgresql:/me:hunter2@HOST", "has the form"),
        ("--storage me:hunter2@HOST", "has the form"),
        ("--storage ' postgresql://me:hunter2@HOST/db'", "has the form"),
        ("--storage postgresql://me:hunter2@HOSTx/db", "port must be a number"),
        ("--storage postgresql://me:a@hunter2@HOST/db", "an @ in a password must be written as %40"),
        ("--storage postgresql://me@HOST/db?password=a@hunter2", "an @ in a password must be written as %40"),
        ("--storage postgress://me:{hunter2}%@HOST/db", "postgress"),
        ("--storage postgresql://me:open hunter2@HOST/db", "--help"),
        ("--storag=postgresql://me:hunter2@HOST/db", "--storag"),
        ("postgresql://me:hunter2@HOST/db", "--help"),
        ("--password=hunter2", "--password"),
        ("--trials postgresql://me:hunter2@HOST/db", "whole number"),
        ("--algorithm postgresql://me:hunter2@HOST/db", "error"),
        ("--out postgresql://me:hunter2@HOST/db", "given as --storage"),
    ],
)
def test_a_mistake_does_not_show_the_password(arguments, words, address, tmp_path, capsys):
    assert main(["optuna", "--problems", "sphere", *shlex.split(arguments.replace("HOST", address))]) == 2
    printed = capsys.readouterr()
    (line,) = printed.err.splitlines()
    assert words in line
    assert "hunter2" not in f"{printed} {list(tmp_path.rglob('*'))}"


def test_a_drivers_error_is_neither_quoted_with_the_password_nor_chained(setup, address, monkeypatch):
    def refuse(url, **options):
        raise TypeError(f"cannot use {url}")

    monkeypatch.setattr(sqlalchemy.engine, "create_engine", refuse)
    with pytest.raises(InputError) as caught:
        tune_optuna(setup(), storage=f"postgresql://me:{{hunter2%@{address}/db")
    assert str(caught.value) == f"cannot open the storage: cannot use postgresql://me:***@{address}/db"
    assert caught.value.__context__ is None


@pytest.mark.parametrize(
    ("url", "misread"),
    [
        ("x://me:a@b/c=d@127.0.0.1/db", True),
        ("x://me:a@b?c@127.0.0.1/db", True),
        ("x://me@127.0.0.1?password=a@b", True),
        ("x://me@127.0.0.1/db?password=a@b", False),
        ("x://me@example:a/b:#?c=%40@127.0.0.1/db?user=d@e", False),
    ],
)
def test_an_at_sign_is_refused_only_where_it_would_change_the_host(url, misread):
    assert (sqlalchemy.make_url(url).host != "127.0.0.1") == misread
    assert bool(database._mistake_in(url)) == misread


def test_braces_in_a_url_are_taken_as_they_are(setup, tmp_path):
    tune_optuna(setup(), trials=1, storage="sqlite:///a{b}{%.db")
    assert [path.name for path in tmp_path.iterdir()] == ["a{b}{%.db"]


class Server:
    """Refuses the next `refusals` statements. It goes down at commit number `fatal_commit`, which it still makes."""

    def __init__(self, monkeypatch):
        self.refusals = 0
        self.commits = 0
        self.fatal_commit = None
        execute = DefaultDialect.do_execute

        def do_execute(*arguments):
            if self.refusals > 0:
                self.refusals -= 1
                raise sqlite3.OperationalError("connection to server failed: Connection refused\n\tIs it running?")
            execute(*arguments)

        def do_commit(dialect, connection):
            wrote = connection.in_transaction
            connection.commit()
            self.commits += wrote
            if wrote and self.commits == self.fatal_commit:
                self.refusals = 7
                raise sqlite3.OperationalError("server closed the connection unexpectedly")

        monkeypatch.setattr(DefaultDialect, "do_execute", do_execute)
        monkeypatch.setattr(DefaultDialect, "do_commit", do_commit)
        monkeypatch.setattr(sqlalchemy.Engine, "name", "server")


@pytest.fixture
def server(monkeypatch):
    return Server(monkeypatch)


@pytest.mark.slow
@pytest.mark.parametrize("write", range(1, 7))  # a trial's start, owner, two parameters, result and end
def test_a_restart_at_any_write_costs_one_trial_at_most(setup, server, write):
    def plan_the_restart(done, total):
        if done > 0 and server.fatal_commit is None:
            server.fatal_commit = server.commits + write

    tuning = tune_optuna(setup(), trials=3, storage="study.db", progress=plan_the_restart)
    assert server.commits > server.fatal_commit
    assert len(tuning.optuna.trials) == 3
    stored = optuna.load_study(study_name=None, storage="sqlite:///study.db").trials
    assert sum(trial.state == TrialState.COMPLETE for trial in stored) >= 2
    assert all(trial.state.is_finished() for trial in stored)


def test_a_connection_that_breaks_while_the_trials_are_read_is_made_again(server, study, monkeypatch):
    study.tell(study.ask(), 7.0)
    execute = DefaultDialect.do_execute
    breaks = []

    def break_once(dialect, cursor, statement, *rest):
        if "FROM trials" in statement and not breaks:
            breaks.append(statement)
            raise sqlite3.OperationalError("server closed the connection unexpectedly")
        execute(dialect, cursor, statement, *rest)

    monkeypatch.setattr(DefaultDialect, "do_execute", break_once)
    monkeypatch.setattr(sqlalchemy.dialects.sqlite.dialect, "is_disconnect", lambda *_: True)
    assert [trial.value for trial in study.trials] == [7.0]
    assert breaks


def test_a_server_that_stays_away_ends_the_study_in_a_line_and_it_resumes(setup, server, clock, monkeypatch):
    monkeypatch.setattr(database, "RETRY_PAUSE", 30)

    def go_away(done, total):
        if done > 0.4:
            server.refusals = 10**9

    message = r"^the database has been unreachable for 300 seconds \(.*refused\); finished .*$"
    with pytest.raises(InputError, match=message):
        tune_optuna(setup(), trials=4, storage="study.db", progress=go_away)
    assert clock.elapsed == 300
    server.refusals = 0
    resumed = tune_optuna(setup(), trials=4, storage="study.db")
    assert "2 trials already finished" in " ".join(resumed.verdict)
    pd.testing.assert_frame_equal(resumed.optuna.trials, tune_optuna(setup(), trials=4).optuna.trials)


def test_the_heartbeat_outlives_a_restart(server, study, clock):
    with heartbeat(study.ask()):
        server.refusals = 2
        clock.beat()
        assert server.refusals == 0
        assert study.trials[0].user_attrs["owner"]["seen"] == clock.start
        clock.beat()
        assert study.trials[0].user_attrs["owner"]["seen"] == clock.start + 20


def test_ctrl_c_does_not_wait_for_the_server(setup, server, clock, monkeypatch):
    def interrupt(*arguments, **options):
        server.refusals = 10
        raise KeyboardInterrupt

    monkeypatch.setattr("tuning._setup.run_study", interrupt)
    with pytest.raises(KeyboardInterrupt):
        tune_optuna(setup(), storage="study.db")
    assert server.refusals == 8
    assert clock.elapsed == 0


def test_a_broken_file_is_not_waited_for(study, tmp_path):
    (tmp_path / "study.db").write_bytes(b"")
    with pytest.raises(InputError, match=r"the storage failed \(no such table"):
        study.get_trials()
