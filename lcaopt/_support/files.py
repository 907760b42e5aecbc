"""Reading files as users really save them, and writing files that are never left half written."""

import codecs
import json
import os
import re
import time
import tomllib
import uuid
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from lcaopt._support.checks import InputError
from lcaopt._support.decimals import COMMA_NUMBER, doubt_about_list, with_decimal_point

StrPath = str | os.PathLike[str]
T = TypeVar("T")

_PAUSES = (0.01, 0.03, 0.1, 0.3, 1.0)  # seconds between the tries at a file that is in use
_MARKS = (  # UTF-32 first: its little-endian mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BARE_COMMA = re.compile(rf"^([^=#\n]+=[ \t]*)({COMMA_NUMBER.pattern})(?=[ \t]*(?:#|$))", re.MULTILINE)
_STRING_OR_COMMENT = re.compile(r""""(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*""")
_NAMED_LIST = re.compile(r"""([\w-]+)["']?\s*[=:]\s*\[([^\[\]]*)\]""")


def read_text(path: StrPath, encoding: str | None = None) -> str:
    """The text of a file, without a byte-order mark and with plain line ends.

    It is UTF-8, UTF-16 or UTF-32, or else in `encoding`. A byte-order mark overrules `encoding`.
    """
    raw = read_bytes(path)
    if encoding is None or raw.startswith((codecs.BOM_UTF8, *(mark for mark, _ in _MARKS))):
        encoding = _encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: this is not {encoding.upper()} text; save the file as UTF-8") from error
    except (LookupError, ValueError) as error:
        raise InputError(f"there is no encoding {encoding!r}; give one such as cp1250, cp1251 or gbk") from error
    return _plain_lines(text)


def read_any_text(path: StrPath, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text of a file, and a note if its encoding was guessed.

    What is not Unicode is read as Windows-1252, as Excel saves plain CSV in the West. A wrong guess garbles names and
    no numbers.
    """
    try:
        return read_text(path, encoding), []
    except InputError as error:
        if encoding or not isinstance(error.__cause__, UnicodeDecodeError) or 0 in read_bytes(path):
            raise
    text = read_bytes(path).removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="backslashreplace")
    note = "The file was read as Windows-1252; if names look wrong, give its encoding or save it as UTF-8."
    return _plain_lines(text), [note]


def read_bytes(path: StrPath, most: int = -1) -> bytes:
    try:
        with Path(path).open("rb") as file:
            return file.read(most)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error


def _plain_lines(text: str) -> str:
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    start = raw[:200]
    if start.count(0) > len(start) // 8:  # UTF-16 without a mark: Latin text has a zero in every other byte
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return "utf-8"


def read_mapping(path: StrPath, *, encoding: str | None = None, doubts: dict[str, str] | None = None) -> dict[str, Any]:
    """The names and values in a TOML or JSON file.

    A list that may hold decimal commas is refused. A caller that knows which values are whole numbers passes `doubts`
    instead, and finds in it the message for each such name.
    """
    text, guesses = read_any_text(path, encoding)
    text = text.replace("\xa0", " ")
    if not text.strip():
        raise InputError(f"{path} is empty")
    doubtful = _doubtful_lists(path, text)
    is_json = text.lstrip().startswith("{") or Path(path).suffix.lower() == ".json"
    try:
        content = json.loads(text, object_pairs_hook=_without_repeats) if is_json else _parse_toml(text)
    except (ValueError, RecursionError) as error:
        invalid = f"{path} is not valid {'JSON' if is_json else 'TOML'}: {error}"
        raise InputError("; ".join([invalid, *doubtful.values()])) from error
    if not isinstance(content, dict):
        raise InputError(f'{path} must hold names and values, as in {{"name": 1}}')
    if doubts is not None:
        doubts |= doubtful
    elif doubtful:
        raise InputError(next(iter(doubtful.values())))
    if guesses and not repr(content).isascii():  # in a comment, a wrong guess does no harm
        warnings.warn(f"{path}: {guesses[0]}", stacklevel=2)
    return content


def _doubtful_lists(path: StrPath, text: str) -> dict[str, str]:
    def without_prose(match: re.Match[str]) -> str:
        return match[0] if re.fullmatch(r"""["'][\w-]+["']""", match[0]) else ""

    code = _STRING_OR_COMMENT.sub(without_prose, text)
    doubts = {}
    for match in _NAMED_LIST.finditer(code):
        if doubt := doubt_about_list(match[2]):
            line = code.count("\n", 0, match.start()) + 1
            doubts[match[1]] = f"{path}, line {line}: {match[1]} {doubt}"
    return doubts


def _parse_toml(text: str) -> dict[str, Any]:
    """A bare `name = 0,5` is not valid TOML, so it can be read as a decimal comma without changing any valid file."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return tomllib.loads(_BARE_COMMA.sub(lambda match: match[1] + with_decimal_point(match[2]), text))


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for name, value in pairs:
        if name in content:
            raise ValueError(f"{name!r} is given twice")
        content[name] = value
    return content


def write_atomically(path: StrPath, content: bytes, has_one_writer: bool = False) -> None:
    """Afterwards the file has all of `content`; after a failure or a crash it is as it was.

    One writer always uses the same temporary file, so that one which a crash has left does not stay.
    """
    target = Path(path).resolve()
    token = uuid.uuid5(uuid.NAMESPACE_URL, ascii(target.name)) if has_one_writer else uuid.uuid4()
    partial = target.with_name(f".{token.hex}.partial")
    try:
        partial.unlink(missing_ok=True)
        with partial.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        retry_if_in_use(lambda: os.replace(partial, target))  # noqa: PTH105
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        with suppress(OSError):
            partial.unlink()


def retry_if_in_use(action: Callable[[], T]) -> T:
    """Windows denies access to a file while a virus scanner or a sync client has it open, which is seldom for long."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            return action()
        time.sleep(pause)
    return action()


def require_writable(folder: Path) -> None:
    """Make a folder and write a file in it, or raise an OSError.

    `tempfile` will not do: on Windows it takes a denied folder for a name in use, and tries two billion others.
    """
    folder.mkdir(parents=True, exist_ok=True)
    probe = folder / f".{uuid.uuid4().hex}.partial"
    probe.touch(exist_ok=False)
    with suppress(OSError):
        probe.unlink()


def prepare_folder(folder: Path, action: str) -> None:
    """Make a folder and prove that it can be written. `action` is for the error, as in "write logs to"."""
    try:
        require_writable(folder)
    except OSError as error:
        reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot {action} {folder}: {reason}; choose another folder") from error
