import io
import re
import sys
from pathlib import Path

import numba
import pandas as pd
import pytest

from lcaopt import InputError
from lcaopt._cli import cli


class Terminal(io.StringIO):
    def isatty(self):
        return True


def command(*, runs: cli.Runs = 3, jobs: cli.Jobs = None, changes: cli.Assignments = None, out: cli.Out = Path()):
    """A command to test with."""
    cli.prepare_out(out)
    if changes == ["raise"]:
        raise InputError("two\nlines")
    if changes == ["interrupt"]:
        raise KeyboardInterrupt
    cli.say(f"{runs} {jobs} {changes}")


def test_options_reach_the_command(capsys):
    assert cli.run(command, ["--runs", "5", "--set", "a=1", "--set", "b=-2"], name="x") == 0
    assert capsys.readouterr() == ("5 None ['a=1', 'b=-2']\n", "")
    assert cli.run({"go": command}, ["go", "--jobs=2"], name="x") == 0
    assert capsys.readouterr().out == "3 2 None\n"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--runs", "0"], "--runs must be a whole number of at least 1, got 0"),
        (["--runs", "many"], "many"),
        (["--runs", "2.5"], "2.5"),
        (["--runs"], "--runs"),
        (["--rnus", "3"], "--rnus"),
        (["stray"], "stray"),
        (["--set", "raise"], "two lines"),
        (["--out", __file__], "it is a file"),
        (["--out", f"{__file__}/below"], "cannot write to --out"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(capsys, arguments, words):
    assert cli.run(command, arguments, name="x") == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert words in err


def test_ctrl_c_ends_without_a_traceback(capsys):
    assert cli.run(command, ["--set", "interrupt"], name="x") == 130
    assert capsys.readouterr().err == "Interrupted.\n"


def test_lists_and_ranges_of_numbers():
    assert cli.whole_numbers("--dims", "2, 5,6-9,5") == [2, 5, 6, 7, 8, 9]
    for text in ("", "9-6", "2.5", "-1", "2,,3"):
        with pytest.raises(InputError, match="--dims must"):
            cli.whole_numbers("--dims", text)


def test_an_ascii_console_gets_help_and_any_name(monkeypatch):
    def show():
        cli.show_table(pd.DataFrame({"name": ["[red]é[/red] :smile:"], "value": [float("nan")]}))

    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="ascii"))
    assert cli.run(show, [], name="x") == cli.run(command, ["--help"], name="x") == 0
    printed = sys.stdout.buffer.getvalue().decode()
    assert printed.splitlines()[2].split() == [r"[red]\xe9[/red]", ":smile:", "-"]
    assert "--runs" in printed
    assert r"\u" not in printed


def test_a_narrow_terminal_never_cuts_a_number(monkeypatch):
    monkeypatch.setattr(sys, "stdout", Terminal())
    monkeypatch.setenv("COLUMNS", "40")
    cli.show_table(pd.DataFrame({"name": ["x" * 60], "a": [123456789012], "b": [987654321098]}))
    assert re.search("123456789012 +987654321098", sys.stdout.getvalue())
    assert sys.stdout.getvalue().count("x") == 60


def test_a_header_in_words_wraps_and_does_not_widen_its_column(capsys):
    cli.show_table(pd.DataFrame({"wb": [22]}), headers={"wb": "Base warranty (months)"})
    assert capsys.readouterr().out.split("\n")[:5] == ["    Base", "warranty", "(months)", "--------", "      22"]


@pytest.mark.parametrize("stream", [Terminal, io.StringIO])
def test_progress_shows_on_a_terminal_only(monkeypatch, stream):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", stream())
    with cli.progress("Solving") as advance:
        advance(1, 4)
    assert ("25%" in sys.stderr.getvalue()) == bool(sys.stderr.getvalue()) == (stream is Terminal)


def test_compiling_is_announced_only_when_it_happens(capsys):
    function = numba.njit(lambda: 0)
    for notices in (1, 0):
        cli.run(lambda: function(), [], name="x")
        assert capsys.readouterr().out.count("Compiling") == notices
