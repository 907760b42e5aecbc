"""The report writer: text, tables and figures as files for a paper, and as one self-contained page."""

import base64
import os
import platform
import re
import shlex
import sys
from collections.abc import Iterable, Mapping
from importlib import metadata, resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2
import numpy as np
import pandas as pd

import lcaopt
from lcaopt import InputError
from lcaopt._cli.secrets import hide_secrets
from lcaopt._studies.measures import settings_of
from lcaopt._support.files import write_atomically
from lcaopt._tables.formatting import Grid, format_table
from lcaopt._tables.sheets import write_csv
from lcaopt.benchmark._reporting import latex as _latex
from lcaopt.benchmark._reporting import latex_table as _latex_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LIBRARIES = (
    "numpy",
    "numba",
    "scipy",
    "pandas",
    "matplotlib",
    "pymoo",
    "ioh",
    "minionpy",
    "optuna",
    "cma",
    "pygmo",
    "distributed",
)
_SHOWN_AS = {"evaluations a run": "evaluations per run"}  # result stores hold the name on the left


class Report:
    """A report of your own, as files for a paper and as one self-contained page.

    Each table and figure is written as it is added, and `write` adds report.html and report.tex. All text is shown as
    given, never read as markup.

    Args:
        title: That of the page.
        out: The folder for the files.
        settings: Names and values to record, with the versions of the libraries.

    Example:
        >>> import pandas as pd
        >>> from lcaopt.benchmark import Report
        >>> report = Report("Prices", "my_report")
        >>> report.table("prices", pd.DataFrame({"size": [1, 2], "price": [9.5, 14.0]}), "The price by size.")
        >>> [path.name for path in report.write()]
        ['prices.csv', 'prices.tex', 'report.tex', 'report.html']
    """

    def __init__(self, title: str, out: str | Path, settings: Mapping[str, Any] | None = None) -> None:
        self._title = title
        self._out = Path(out)
        self._label = re.sub(r"[^A-Za-z0-9_-]+", "-", self._out.resolve().name)
        self._settings = dict(settings or {})
        self._study: dict[str, str] = {}
        self._blocks: list[dict[str, Any]] = []
        self._latex = [rf"\section*{{{_latex.escape(title)}}}"]
        self._files: list[Path] = []
        self._out.mkdir(parents=True, exist_ok=True)

    def heading(self, text: str) -> None:
        """Begin a section, with `text` as its heading."""
        self._blocks.append({"kind": "heading", "text": text})
        heading = rf"\subsection*{{{_latex.escape(text)}}}"
        if any(block["kind"] in ("table", "figure") for block in self._blocks):
            heading = r"\clearpage" + heading  # or they could float below it
        self._latex.append(heading)

    def text(self, text: str) -> None:
        """Add `text` as a paragraph."""
        self._blocks.append({"kind": "text", "text": text})
        self._latex.append(_latex.escape(text))

    def verdict(self, sentences: str | Iterable[str]) -> None:
        """Add one or more `sentences` as findings, set off from the rest."""
        sentences = [sentences] if isinstance(sentences, str) else list(sentences)
        self._blocks.append({"kind": "verdict", "sentences": sentences})
        self._latex.append("\n".join(map(_latex.escape, sentences)))

    def table(
        self,
        name: str,
        frame: pd.DataFrame,
        caption: str,
        *,
        formats: Mapping[str, str] | None = None,
        bold: pd.DataFrame | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> None:
        """Add a table, as name.csv at full precision and as name.tex.

        Args:
            name: That of its files: letters, digits, _ and - only.
            frame: The table. Its index is left out.
            caption: What it shows.
            formats: Maps columns to format specifications, such as ".2f".
            bold: True at the cells to stress.
            headers: Maps columns to the words that are shown in their place. The CSV file keeps their names.
        """
        grid = format_table(frame, formats, bold)
        self.data(name, frame)
        self._show(name, grid._replace(header=[(headers or {}).get(text, text) for text in grid.header]), caption)

    def _show(self, name: str, grid: Grid, caption: str) -> None:
        latex = _latex_table.table(self._label, name, grid, caption)
        self._save(name, "tex", _latex.document(latex).encode())
        self._blocks.append({"kind": "table", "name": name, "grid": grid, "caption": caption})
        self._latex.append(latex)

    def data(self, name: str, frame: pd.DataFrame) -> None:
        """Write a table as name.csv alone, for one that is too long to show.

        Args:
            name: That of the file, without its suffix.
            frame: The table. Its index is left out.
        """
        write_csv(frame, self._path(name, "csv"))

    def runs(self, runs: pd.DataFrame) -> None:
        """Write the results table `runs` as runs.csv. The page records the settings of its study."""
        self._study = {_SHOWN_AS.get(name, name): value for name, value in settings_of(runs).items()}
        flat = runs.drop(columns=["curve", "front"], errors="ignore")
        if "x" in flat:
            flat["x"] = [_as_text(x.tolist()) if isinstance(x, np.ndarray) else x for x in flat["x"]]
        self.data("runs", flat)

    def figure(self, name: str, figure: "Figure", caption: str) -> None:
        """Add a figure, as name.png and name.pdf.

        Args:
            name: That of its files: letters, digits, _ and - only.
            figure: A finished matplotlib figure.
            caption: What it shows.
        """
        from lcaopt._plotting.style import png_and_pdf

        png, pdf = png_and_pdf(figure)
        self._save(name, "png", png)
        self._save(name, "pdf", pdf)
        image = base64.b64encode(png).decode()
        width = round(100 * figure.get_figwidth())
        self._blocks.append({"kind": "figure", "name": name, "image": image, "width": width, "caption": caption})
        self._latex.append(_latex.figure(self._label, name, caption, image))

    def write(self) -> list[Path]:
        """Write report.html and report.tex.

        Returns:
            All the files of the report.
        """
        self._save("report", "tex", _latex.document("\n\n".join(self._latex)).encode())
        source = resources.files(__package__).joinpath("report.html").read_text(encoding="utf-8")
        template = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True).from_string(source)
        page = template.render(
            title=self._title,
            blocks=self._blocks,
            records={"Settings": _command() | self._settings | self._study, "Versions": _versions()},
            files=[path.name for path in self._files],
        )
        self._save("report", "html", page.encode(errors="replace"))
        return list(self._files)

    def _save(self, name: str, suffix: str, content: bytes) -> None:
        write_atomically(self._path(name, suffix), content)

    def _path(self, name: str, suffix: str) -> Path:
        if not re.fullmatch(r"[\w-]+", name, re.ASCII):
            raise InputError(f"name is used for files, so it must be letters, digits, _ and - only, got {name!r}")
        path = self._out / f"{name}.{suffix}"
        if path not in self._files:
            self._files.append(path)
        return path


def _as_text(point: list[float]) -> str:
    """Whole entries have no decimals, so that an order or a subset can be pasted into a program and index with."""
    return str([int(entry) if entry % 1 == 0 and abs(entry) < 2**53 else entry for entry in point])


def _command() -> dict[str, str]:
    """The command line, when one of our commands is what is running."""
    spec = getattr(sys.modules.get("__main__"), "__spec__", None)
    if spec is None or spec.name.split(".")[0] not in ("experiments", "tuning"):
        return {}
    words = [hide_secrets(word) for word in sys.argv[1:]]
    return {"command": shlex.join(["python", "-m", spec.name.removesuffix(".__main__"), *words])}


def _versions() -> dict[str, str]:
    versions = {"lcaopt": lcaopt.__version__, "Python": platform.python_version()}
    for library in LIBRARIES:
        try:
            versions[library] = metadata.version(library)
        except metadata.PackageNotFoundError:
            continue
    return versions | {"machine": f"{platform.system()} {platform.machine()}, {os.cpu_count()} logical cores"}
