"""What the text files of published instances share: lines of numbers, and a choice among several instances."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from lcaopt import InputError
from lcaopt._support.decimals import PLAIN_NUMBER
from lcaopt._support.files import read_any_text
from lcaopt._support.wording import listed
from lcaopt._tables.workbooks import is_workbook

_TITLE = re.compile(r"[#\s]*(?:instance|problem)\s+(\S+?)(?:\.dat)?\s*", re.IGNORECASE)


class Line(NamedTuple):
    number: int
    text: str
    values: list[float]
    """Empty unless the line holds only numbers, and perhaps a comment."""
    title: str
    """The name of the instance, if a line above gives one, as "instance car1" does."""


@dataclass
class InstanceFile:
    """The lines of a file, which are used up from the first to the last."""

    path: Path
    lines: list[Line]
    position: int = 0

    def error(self, line: Line, message: str) -> InputError:
        return InputError(f"{self.path}, line {line.number}: {message}")

    def skip_preface(self) -> None:
        """In a file that names its instances, the text above the first name may have an example."""
        self.position = next((place for place, line in enumerate(self.lines) if line.title), 0)

    def ahead(self) -> Iterator[Line]:
        """The lines of numbers that are not used up."""
        return (self.lines[place] for place in range(self.position, len(self.lines)) if self.lines[place].values)

    def next_line(self) -> Line | None:
        line = next(self.ahead(), None)
        if line is not None:
            self.position = self.lines.index(line, self.position) + 1
        return line

    def take(self, count: int, start: Line, what: str) -> list[float]:
        """The `count` numbers that follow the line `start`, however they are spread over whole lines."""
        values: list[float] = []
        while len(values) < count and self.position < len(self.lines):
            line = self.lines[self.position]
            if line.title != start.title:
                break
            if not line.values and line.text[0].isdigit():
                raise self.error(line, f"{line.text[:60]!r} must hold only numbers; correct it")
            values += line.values
            self.position += 1
        if len(values) != count:
            raise self.error(start, f"{what} need {count:,} numbers, and {len(values):,} follow; check the sizes")
        return values

    def choose(self, titles: Sequence[str], which: int | str | None) -> tuple[int, str]:
        """The position of the chosen instance, and a name for it."""
        numbers = {str(number): number - 1 for number in range(1, len(titles) + 1)}
        names = {title.casefold(): position for position, title in enumerate(titles) if title}
        key = "1" if which is None and len(titles) == 1 else str(which).strip().casefold().removesuffix(".dat")
        position = (numbers | names).get(key)
        if position is None:
            by_name = f", or by name: {listed(filter(None, titles), most=6)}" if names else ""
            found = f"holds {len(titles)} instances" if which is None else f"has no instance {which!r}"
            raise InputError(f"{self.path} {found}; choose with which=, by number from 1 to {len(titles)}{by_name}")
        if len(titles) == 1:
            return position, self.path.stem
        return position, titles[position] or f"{self.path.stem}_{position + 1}"


def open_text(given: object, sheet: str | int | None) -> InstanceFile | None:
    """The lines of `given` that are not empty, if it is the path of a text file."""
    if not isinstance(given, str | os.PathLike) or sheet is not None or is_workbook(Path(given)):
        return None
    lines = []
    title = ""
    for number, text in enumerate(read_any_text(given)[0].split("\n"), 1):
        if match := _TITLE.fullmatch(text):
            title = match[1]
        words = re.split("#|//", text)[0].split()
        values = list(map(float, words)) if all(map(PLAIN_NUMBER.fullmatch, words)) else []
        if text.strip():
            lines.append(Line(number, text.strip(), values, title))
    return InstanceFile(Path(given), lines)


def are_sizes(values: Sequence[float]) -> bool:
    return all(value >= 1 and value.is_integer() for value in values)


def refuse_choice(which: int | str | None) -> None:
    if which is not None:
        raise InputError(f"which={which!r} is for a file of several instances, and this is one table; leave it out")
