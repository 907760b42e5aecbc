"""The options that pick some of a command's parts by name."""

import pytest

from experiments import agreement, quality, speed
from experiments._quality.pairs import PAIRS, Pair
from experiments._selection import chosen_names


def test_a_name_that_is_given_twice_counts_once():
    assert chosen_names("--algorithms", "gwo, ABC,GWO", ["abc", "ga", "gwo"]) == ["gwo", "abc"]


@pytest.mark.parametrize(("command", "option"), [(agreement, "--algorithms"), (quality, "--rows"), (speed, "--only")])
def test_an_empty_choice_is_refused(command, option, tmp_path, capsys):
    assert command.main([option, "", "--out", str(tmp_path)]) == 2
    assert f"{option} is empty; choose from" in capsys.readouterr().err


def test_agreement_without_any_other_library_says_what_to_install(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(PAIRS, "gwo", Pair("no_such_package", "random"))
    assert agreement.main(["--algorithms", "gwo", "--out", str(tmp_path)]) == 2
    assert "pip install no_such_package" in capsys.readouterr().err
