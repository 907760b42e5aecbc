"""A table in LaTeX. It is never shrunk: a wide one is split by columns, and a long one goes on in further floats."""

import math
import re
import textwrap

from lcaopt._tables.formatting import Grid
from lcaopt.benchmark._reporting.latex import escape, labels

# In points, for 8-point type on a page of the standard class with two columns, which is among the smallest.
COLUMN_WIDTH = 225
PAGE_WIDTH = 465
LINES_PER_PAGE = 46
_PADDING = 5

_CELL_CHARACTERS = 36  # a longer text is wrapped
_HEADER_CHARACTERS = 12
_MOST_LABELS = 3  # leading columns of text that are repeated in each part
_FLOATS_AT_A_TIME = 10  # LaTeX can hold only so many that wait for a page


def table(study: str, name: str, grid: Grid, caption: str) -> str:
    parts = [(columns, rows) for columns in _column_groups(grid) for rows in _row_groups(grid)]
    width = max(sum(_column_width(grid, c) for c in columns) for columns, _ in parts)
    environment = "table" if width <= COLUMN_WIDTH else "table*"
    slack = (COLUMN_WIDTH if width <= COLUMN_WIDTH else PAGE_WIDTH) - width
    gap = _PADDING + min(max(0.0, slack / len(parts[0][0])), _PADDING)
    floats = []
    for number, (columns, rows) in enumerate(parts):
        head = r"\addtocounter{table}{-1}\caption[]{Continued.}"
        if number == 0:
            head = (
                rf"\caption{{{escape(caption)}}}{labels('tab', study, name, repr((grid.rows, grid.header, caption)))}"
            )
        lines = [
            rf"\begin{{{environment}}}[!htbp]",
            r"\centering",
            head,
            rf"\smallskip\fontsize{{8}}{{9.6}}\selectfont\setlength{{\tabcolsep}}{{{gap / 2:.1f}pt}}",
            r"\def\bfdefault{b}",  # a bold that is no wider
            r"\makebox[\linewidth]{%",
            *_tabular(grid, columns, rows),
            rf"\end{{{environment}}}",
        ]
        if number % _FLOATS_AT_A_TIME == _FLOATS_AT_A_TIME - 1:
            lines.append(r"\clearpage")
        floats.append("\n".join(lines))
    return "\n".join(floats)


def _tabular(grid: Grid, columns: list[int], rows: range) -> list[str]:
    sides = ["r" if grid.numeric[c] else "l" for c in columns]
    header = [_stacked(_header_lines(grid, c), "b", side) for c, side in zip(columns, sides, strict=True)]
    lines = [rf"\begin{{tabular}}{{{''.join(sides)}}}", r"\toprule", " & ".join(header) + r" \\", r"\midrule"]
    for r in rows:
        if r == len(grid.rows) - grid.foot:
            lines.append(r"\midrule")
        lines.append(" & ".join(_cell(grid, r, c) for c in columns) + r" \\")
    return [*lines, r"\bottomrule", r"\end{tabular}}"]


def _cell(grid: Grid, r: int, c: int) -> str:
    text = grid.rows[r][c]
    if not grid.numeric[c]:
        body = _stacked(_wrapped(text), "t", "l")
    else:  # an exponent stays on the line, since a raised one would be in type under 7 points
        number, has_mark, mark = text.partition("\N{NO-BREAK SPACE}")
        body = "--" if number == "-" else escape(number).replace("-", "$-$")
        if has_mark:
            body += rf"\makebox[8pt][r]{{${mark.strip() or '{}'}$}}"
    return rf"\textbf{{{body}}}" if (r, c) in grid.bold else body


def _stacked(lines: list[str], anchor: str, side: str) -> str:
    body = r"\\".join(map(escape, lines))
    return body if len(lines) < 2 else rf"\begin{{tabular}}[{anchor}]{{@{{}}{side}@{{}}}}{body}\end{{tabular}}"


def _wrapped(text: str, characters: int = _CELL_CHARACTERS) -> list[str]:
    return textwrap.wrap(text, characters, max_lines=8, placeholder="...") if len(text) > characters else [text]


def _header_lines(grid: Grid, c: int) -> list[str]:
    longest = max((len(row[c]) for row in grid.rows), default=0)
    spaced = re.sub(r"(?<=[_=])|(?=\()", "\t", grid.header[c])  # a line may end at a tab, which is then dropped
    room = min(max(longest, _HEADER_CHARACTERS, *map(len, spaced.split())), _CELL_CHARACTERS)
    if len(grid.header[c]) <= room:
        return [grid.header[c]]
    lines = textwrap.wrap(spaced, room, expand_tabs=False, replace_whitespace=False, max_lines=8, placeholder="...")
    return [line.replace("\t", "") for line in lines]


def _column_width(grid: Grid, c: int) -> float:
    lines = {line for row in grid.rows for line in _wrapped(row[c])} | set(_header_lines(grid, c))
    return _PADDING + max(sum(map(_width, line)) for line in lines)


def _width(character: str) -> float:
    """About that of Computer Modern, in points."""
    if not character.isascii():
        if character.isspace():
            return 1.5
        return 36 if "U+" in escape(character) else 6.5
    if character in "mwMW%@":
        return 7.2 if character.islower() else 8.5
    if character.isupper() or character in "+-=<>&#":
        return 6.4
    if character in ".,:;!'|ijl":
        return 2.5
    if character in " ()[]_frst":
        return 3.4
    if character in "cez":
        return 3.8
    return 4.3 if character.isdigit() else 4.7


def _column_groups(grid: Grid) -> list[list[int]]:
    """As few groups as fit, of about the same size. Each starts with the columns that name the rows."""
    widths = [_column_width(grid, c) for c in range(len(grid.header))]
    labels = 1
    while labels < min(_MOST_LABELS, len(widths)) and not grid.numeric[labels] and sum(widths[: labels + 1]) < 200:
        labels += 1
    others = list(range(labels, len(widths)))
    for count in range(1, len(others) + 1):
        size = math.ceil(len(others) / count)
        groups = [[*range(labels), *others[start : start + size]] for start in range(0, len(others), size)]
        if size == 1 or all(sum(widths[c] for c in group) <= PAGE_WIDTH for group in groups):
            return groups
    return [list(range(len(widths)))]


def _row_groups(grid: Grid) -> list[range]:
    """Pages of about the same length. The foot stays with the last rows."""
    heights = [max(len(_wrapped(text)) for text in row) for row in grid.rows]
    pages = max(1, math.ceil(sum(heights) / LINES_PER_PAGE))
    room = min(LINES_PER_PAGE, math.ceil(sum(heights) / pages) + grid.block)
    starts = [0]
    for r in range(0, len(heights) - grid.foot, grid.block):
        if r > starts[-1] and sum(heights[starts[-1] : r + grid.block]) > room:
            starts.append(r)
    return [range(start, stop) for start, stop in zip(starts, [*starts[1:], len(heights)], strict=True)]
