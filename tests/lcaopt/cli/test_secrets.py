import pytest
from hypothesis import given
from hypothesis import strategies as st

from lcaopt._cli import cli
from lcaopt._cli.secrets import hide_secrets, looks_like_address

FORMS = [
    "postgresql://me:{}@127.0.0.1:5432/db",
    "--storage=postgresql+psycopg://me:{}@127.0.0.1/db",
    "postgresql:/me:{}@127.0.0.1/db",
    "postgresql:///me:{}@127.0.0.1/db",
    "postgresql//me:{}@127.0.0.1/db",
    "postgresql://me@example:{}@127.0.0.1/db",
    "me:{}@127.0.0.1/db",
    "postgresql://me@127.0.0.1:5432/db?sslmode=require&password={}",
    *(f"x://127.0.0.1/db?{key}={{}}" for key in ("passwd", "PWD", "sslpassword", "token", "odbc_connect", "pasword")),
    "host=127.0.0.1 password={}",
    "--password={}",
]


@pytest.mark.parametrize("form", FORMS)
def test_only_the_secret_is_hidden(form):
    assert hide_secrets(form.format("hunter2")) == form.format("***")
    assert looks_like_address(form.format("hunter2"))


@pytest.mark.parametrize("form", FORMS)
@given(st.lists(st.sampled_from([*"@/:#?%&={}\\' \n", "QQQ"]), min_size=1, max_size=8).map("".join))
def test_a_secret_may_hold_any_character(form, secret):
    word = form.format(secret)
    assert "Q" not in hide_secrets(word)
    assert "Q" not in hide_secrets(f"got {word!r}, or {word}", [word])


def test_a_password_without_its_at_sign_is_hidden():
    assert hide_secrets("postgresql://me:hunter2/db") == "postgresql://me:***"


@pytest.mark.parametrize(
    "word",
    [
        "postgresql://me@127.0.0.1:5432/db?sslmode=require",
        "tcp://[::1]:8786",
        "sqlite:////data/12:30/me@home.db",
        "/data/12:30/me@home.db",
        r"C:\Users\me@home\study.db",
        "my_file.py:Mine",
        "--factor=pc=0:0.9",
        "R&D=1/study.db",
    ],
)
def test_a_word_without_a_secret_stays(word):
    assert hide_secrets(word) == word
    assert looks_like_address(word) == ("://" in word and not word.startswith("sqlite"))


def test_pieces_that_a_library_quotes_are_hidden():
    message = 'no host "ter2@127.0.0.1" for "open sesame"'
    assert hide_secrets(message, ["x://me:open%20sesame@ter2@127.0.0.1"]) == 'no host "***@127.0.0.1" for "*** ***"'


def test_a_traceback_is_shown_without_the_secret(capsys):
    def command(*, address: str):
        raise RuntimeError("a fault") from ValueError(address)

    assert cli.run(command, ["--address", "x://me:hunter2@127.0.0.1"], name="x") == 1
    assert "ValueError: x://me:***@127.0.0.1" in capsys.readouterr().err
    with pytest.raises(RuntimeError, match="a fault"):
        cli.run(command, ["--address", "x://127.0.0.1"], name="x")
