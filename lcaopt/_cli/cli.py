"""What all commands share: their options, their output, and how they end on a mistake or on Ctrl-C."""

import atexit
import gc
import os
import re
import shutil
import sys
import textwrap
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import cyclopts
from numba.core import event

from lcaopt._cli.secrets import hide_secrets, looks_like_address
from lcaopt._studies.limits import MAX_PROBLEMS
from lcaopt._support.checks import InputError, whole
from lcaopt._support.constants import UNLIMITED, VERSION
from lcaopt._support.files import prepare_folder
from lcaopt._support.notice import CompileNotice
from lcaopt._tables.formatting import format_table

if TYPE_CHECKING:
    import pandas as pd

Command = Callable[..., int | None]

_OBJECTS_PER_COLLECTION = 100_000
_PIPE_WIDTH = 100  # characters, for a table with headers in words
_FOLD_WIDTH = 16  # characters; a column of text is never folded to less


def option(help: str, **settings: Any) -> cyclopts.Parameter:
    return cyclopts.Parameter(help=help, **settings)


def count(help: str, at_least: int = 1, at_most: int | None = None) -> cyclopts.Parameter:
    """An option that takes a whole number, such as 5000 or 1e6. Left to itself, cyclopts would round 2.5."""

    def convert(kind: Any, tokens: Sequence[cyclopts.Token]) -> int:
        value: Any = tokens[0].value
        with suppress(ValueError):
            value = int(value) if value.lstrip("-").isdigit() else float(value)
        return whole(tokens[0].keyword or "the value", value, at_least=at_least, at_most=at_most)

    return option(help, converter=convert)


Seed = Annotated[int, count("Decides every random number.", at_least=0)]
Out = Annotated[Path, option("The folder for the results.")]
Encoding = Annotated[str | None, option("The code page of the text files that you give, such as cp1250 or gbk.")]
Jobs = Annotated[int | None, count("Runs at a time. By default, one per core.")]
Runs = Annotated[int, count("Runs of each algorithm on each problem.", at_most=UNLIMITED)]
MaxEvals = Annotated[int, count("Evaluations in a run.", at_most=UNLIMITED)]
Algorithms = Annotated[
    str, option("Separated by commas: names, file.py:Name, module:Name, 'lca(league_size=50)' or settings files.")
]
Suite = Annotated[
    str | None,
    option(
        "With commas: papers, classic, engineering, bbob, cec2017, cec2022, constrained, discrete, printed, zdt, dtlz."
    ),
]
Problems = Annotated[str | None, option("Separated by commas: names, file.py:Name or module:Name.")]
Dims = Annotated[str | None, option("Numbers of variables, such as 2,5,10, for problems that come in several.")]
Instances = Annotated[str | None, option("BBOB instances, such as 1-5.")]
Assignments = Annotated[list[str] | None, option("A parameter, as name=value. May be repeated.", name="--set")]


def whole_numbers(name: str, text: str | None) -> list[int] | None:
    """The distinct numbers of an option such as "2,5,6-9"."""
    if text is None:
        return None
    numbers: dict[int, None] = {}
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d+)\s*(?:-\s*(\d+)\s*)?", part)
        if match and any(float(end) > UNLIMITED for end in match.groups("0")):
            raise InputError(f"{name} takes numbers of at most {UNLIMITED}, got {part.strip()}")
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else None
        if not span:
            raise InputError(f"{name} must be whole numbers or rising ranges, such as 2,5,6-9, got {text!r}")
        numbers |= dict.fromkeys(span[: MAX_PROBLEMS + 1])
        if len(numbers) > MAX_PROBLEMS:
            raise InputError(f"{name} takes at most {MAX_PROBLEMS:,} numbers, and {text!r} has more")
    return list(numbers)


def run(commands: Command | Mapping[str, Command], argv: Sequence[str] | None, *, name: str, help: str = "") -> int:
    """Parse the arguments, call the command and return the exit status."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a name may hold characters that the console lacks
    tokens = list(sys.argv[1:] if argv is None else argv)
    try:
        app = _application(commands, name, help)
        command, arguments, _ = app.parse_args(tokens, print_error=False, exit_on_error=False)
        with event.install_listener("numba:compile", CompileNotice()), _warnings_as_lines(tokens):
            status = command(*arguments.args, **arguments.kwargs)
        sys.stdout.flush()
        return status or 0
    except cyclopts.CycloptsError as error:
        cause = error.__cause__
        return _complain(str(cause) if isinstance(cause, InputError) else f"{error} See {name} --help.", tokens)
    except InputError as error:
        return _complain(str(error), tokens)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        if isinstance(error, OSError) and error.filename is not None:
            return _complain(f"{error.filename2 or error.filename}: {error.strerror}", tokens)
        trace = traceback.format_exc()
        hidden = hide_secrets(trace, tokens)
        if hidden == trace:
            raise
        print(hidden, end="", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130


def main_of(experiment: Command) -> Callable[..., int]:
    """The function `main(argv=None)` of the command in `experiments` that has the same name."""
    return lambda argv=None: run(experiment, argv, name=f"python -m experiments.{experiment.__name__}")


@contextmanager
def _warnings_as_lines(tokens: Sequence[str]) -> Iterator[None]:
    """A command's user has no use for the line of our code that a warning points at."""

    def as_line(message: object, *place: object, **more: object) -> str:
        return f"warning: {' '.join(hide_secrets(str(message), tokens).split())}\n"

    usual = warnings.formatwarning
    warnings.formatwarning = as_line
    try:
        yield
    finally:
        warnings.formatwarning = usual


def defer_garbage_collection() -> None:
    """For a process that runs one short command with figures, and ends.

    Nearly all of its objects belong to the libraries and live to the end. Python would search them for cycles again and
    again as they load, and several times more at exit.
    """
    gc.freeze()
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)


def _application(commands: Command | Mapping[str, Command], name: str, help: str) -> cyclopts.App:
    app = cyclopts.App(
        name=name,
        help=help or None,
        usage=f"Usage: {name} COMMAND [OPTIONS]" if isinstance(commands, Mapping) else None,
        version=VERSION,
        help_format="plaintext",
        default_parameter=cyclopts.Parameter(negative_iterable=(), negative_none=()),
    )
    if isinstance(commands, Mapping):
        for word, command in commands.items():
            app.command(command, name=word)
    else:
        app.default(commands)
    return app


def _complain(message: str, tokens: Sequence[str]) -> int:
    print("error:", " ".join(hide_secrets(message, tokens).split()), file=sys.stderr)
    return 2


def prepare_out(out: Path) -> None:
    """Make the folder for the results and prove that it can be written, before any time is spent."""
    if looks_like_address(str(out)) and not out.is_dir():
        raise InputError("--out must be a folder, and this looks like a URL; a database is given as --storage")
    prepare_folder(out, "write to --out")


@contextmanager
def progress(description: str) -> Iterator[Callable[[float, float], None]]:
    """A function `advance(done, total)` that moves a bar on a terminal, and does nothing in a pipe."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich import console
    from rich import progress as bars

    class TimeLeft(bars.TimeRemainingColumn):
        def render(self, task: bars.Task) -> Any:
            left = super().render(task)
            return "" if task.time_remaining is None else left + " left"

    with bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        TimeLeft(),
        console=console.Console(stderr=True),
        transient=True,
        refresh_per_second=4,
        speed_estimate_period=24 * 3600,  # slow and fast algorithms alternate, so the recent speed would mislead
        redirect_stdout=sys.stdout.isatty(),
    ) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def say(*lines: str) -> None:
    """Print sentences, wrapped between words on a terminal."""
    width = min(shutil.get_terminal_size().columns, 120)
    for line in lines:
        wrapped = textwrap.fill(line, width, break_on_hyphens=False, break_long_words=False)
        print(wrapped if sys.stdout.isatty() and len(line) > width else line)


def show_table(
    frame: "pd.DataFrame",
    formats: Mapping[str, str] | None = None,
    title: str | None = None,
    *,
    headers: Mapping[str, str] | None = None,
) -> None:
    """Print a table without its index. Names fold to fit a terminal; numbers are never cut.

    `headers` has words to show for the names of columns. They wrap, so that they do not widen the table.
    """
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    grid = format_table(frame, formats)
    rule = box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)
    table = Table(box=rule, show_edge=False, pad_edge=False, collapse_padding=True)
    narrowest = 0
    for position, (header, numeric) in enumerate(zip(grid.header, grid.numeric, strict=True)):
        widest = max((len(row[position]) for row in grid.rows), default=0)
        if headers and header in headers:
            header = _stacked(headers[header], widest)
        longest_word = max(map(len, header.split()), default=0)
        least_for_cells = widest if numeric else min(widest, _FOLD_WIDTH)
        least = max(least_for_cells, min(longest_word, _FOLD_WIDTH))
        table.add_column(Text(header), justify="right" if numeric else "left", overflow="fold", min_width=least)
        narrowest += least + 2
    for row in grid.rows:
        table.add_row(*map(Text, row))
    if sys.stdout.isatty():
        width = max(shutil.get_terminal_size().columns, narrowest)
    else:
        width = max(_PIPE_WIDTH, narrowest) if headers else 10_000
    if title:
        say(title)
    Console(width=width, highlight=False).print(table, crop=False)
    print()


def _stacked(header: str, widest_cell: int) -> str:
    """A header on lines no longer than its cells or its longest word."""
    width = max(widest_cell, *map(len, header.split()), 8)
    return "\n".join(textwrap.wrap(header, width, break_on_hyphens=False))


def show_files(files: Iterable[Path]) -> None:
    """Name the files that a command wrote, folder by folder, and the page to open."""
    folders: dict[Path, list[str]] = {}
    for path in files:
        folders.setdefault(path.parent, []).append(path.name)
    print()
    for folder, names in folders.items():
        say(f"Wrote to {folder}: {', '.join(names)}")
        if "report.html" in names:
            say(f"Open {folder / 'report.html'}")
