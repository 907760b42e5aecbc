import csv
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from importlib.machinery import ModuleSpec
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lcaopt import InputError
from lcaopt._plotting.convergence import convergence
from lcaopt._plotting.style import KNOWN, styles
from lcaopt.benchmark import Report, run_study, write_report
from lcaopt.benchmark._reporting.figures import target_shares

PLUGINS = Path(__file__).parents[2] / "data" / "benchmark_plugins.py"
NAMES = ["<b>a_b & 50%</b>", "=1+1", "[*] $\\x{ #~^ \N{GREEK SMALL LETTER LAMDA} é 中", "_" + "a long name " * 9 + "!"]
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.links = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture(scope="module")
def runs():
    algorithms = dict(zip(NAMES, ["lca", "random", f"{PLUGINS}:Climber", f"{PLUGINS}:Faulty"], strict=True))
    problems = {"@hill $": f"{PLUGINS}:Hill", "impossible": f"{PLUGINS}:Impossible"}
    return run_study(problems, algorithms, runs=5, max_evals=200, jobs=1)


@pytest.fixture(scope="module")
def folder(runs, tmp_path_factory):
    out = tmp_path_factory.mktemp("report")
    assert set(write_report(runs, out)) == set(out.iterdir())
    return out


def pdflatex(path):
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", path.name]
    done = subprocess.run(command, cwd=path.parent, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    return done.stdout


def test_the_page_stands_alone_and_shows_names_as_text(folder):
    page = Page(folder / "report.html")
    assert set(NAMES) <= set(page.texts)
    assert "b" not in page.tags
    assert len(page.links) == 5
    assert all(link.startswith("data:") for link in page.links)
    assert any(text.startswith("RuntimeError: out of <b>luck</b> (") for text in page.texts)
    assert np.__version__ in page.texts
    assert any(text.startswith("LCA(league_size=30") for text in page.texts)
    assert not {"nan", "NaN", "inf", "None"} & set(" ".join(page.texts).split())


def test_no_csv_cell_is_a_formula_and_values_keep_every_digit(folder, runs):
    for path in folder.glob("*.csv"):
        with path.open(newline="", encoding="utf-8-sig") as file:
            assert not [cell for row in csv.reader(file) for cell in row if cell[:1] in ("=", "@")]
    written = pd.read_csv(folder / "runs.csv", dtype=str)
    assert np.array_equal(written["best"].astype(float), runs["best"], equal_nan=True)


@needs_latex
def test_the_latex_compiles_alone_and_inside_a_paper(folder):
    assert r"\textless{}b\textgreater{}a\_b \& 50\%\textless{}/b" in (folder / "summary.tex").read_text()
    assert "Overfull" not in pdflatex(folder / "report.tex")
    body = r"\input{summary}\input{ranking}\typeout{the paper goes on}"
    paper = rf"\documentclass{{article}}\usepackage{{booktabs,graphicx}}\begin{{document}}{body}\end{{document}}"
    (folder / "paper.tex").write_text(paper)
    assert "the paper goes on" in pdflatex(folder / "paper.tex")


@needs_latex
def test_a_long_table_of_every_kind_of_character_compiles(tmp_path):
    characters = "".join(map(chr, range(1, 0x2300)))
    report = Report("Characters", tmp_path)
    report.table(
        "all", pd.DataFrame({"text": [characters[i : i + 30] for i in range(0, 0x2300, 30)]}), characters[:200]
    )
    assert "too large" not in pdflatex(tmp_path / "all.tex")


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("mysql://me:s3cr@t@localhost/db", "mysql://me:***@localhost/db"),
        ("postgresql://me@localhost/db?password=s3cret", "postgresql://me@localhost/db?password=***"),
    ],
)
def test_the_command_line_is_recorded_without_passwords(tmp_path, monkeypatch, url, shown):
    monkeypatch.setattr(sys.modules["__main__"], "__spec__", ModuleSpec("tuning.__main__", None))
    monkeypatch.setattr(sys, "argv", ["", "optuna", "--storage", url])
    *_, page = Report("", tmp_path).write()
    assert f"python -m tuning optuna --storage '{shown}'" in Page(page).texts


def test_a_name_cannot_leave_the_folder(tmp_path):
    with pytest.raises(InputError, match="letters, digits"):
        Report("", tmp_path).data("../x", pd.DataFrame())


def test_figures_end_at_the_final_results(runs):
    own = runs[(runs["problem"] == "@hill $") & (runs["algorithm"] == "=1+1")]
    (median,) = convergence(own).axes[0].lines
    assert tuple(median.get_xydata()[-1]) == pytest.approx((200, own["gap"].median()))
    (shares,) = target_shares(own, styles(["=1+1"])).axes[0].lines
    reached = [gap <= 10 ** (2 - step / 5) for gap in own["gap"] for step in range(51)]
    assert shares.get_ydata()[-1] == pytest.approx(np.mean(reached))


def test_an_algorithm_keeps_its_colour_and_no_two_look_alike():
    assert styles(["lca"])["lca"] == styles(["mine", "de", "lca"])["lca"]
    assert len({style["color"] for style in styles([*KNOWN[3:8], *"abcdefg"]).values()}) == 12
    for names in (["lca", "lshade"], ["auto", "nsga2", "lca"], [*KNOWN, "nsga2", *map(str, range(40))]):
        assert len({style["color"].lower() for style in styles(names).values()}) == len(names)
    assert styles(["lshade", "mine", "lca"])["lca"] == styles(["lca"])["lca"]
    assert len({tuple(style.values()) for style in styles(map(str, range(28))).values()}) == 28


def test_runs_that_were_read_from_a_csv_file_are_written_as_they_were(tmp_path):
    runs = run_study(["sphere"], ["random"], runs=2, max_evals=20, seed=1)
    Report("First", tmp_path / "first").runs(runs)
    first = pd.read_csv(tmp_path / "first" / "runs.csv")
    Report("Second", tmp_path / "second").runs(first)
    assert list(pd.read_csv(tmp_path / "second" / "runs.csv")["x"]) == list(first["x"])


def test_no_table_is_cut_off_at_some_height(folder):
    assert "max-height" not in (folder / "report.html").read_text(encoding="utf-8")


def test_a_long_header_is_broken_between_words_and_never_in_one(tmp_path):
    Report("Levels", tmp_path).table("levels", pd.DataFrame({"recombination": [0.5], "population_size": [20]}), "")
    latex = (tmp_path / "levels.tex").read_text(encoding="utf-8")
    assert "recombination &" in latex
    assert r"population\_\\size" in latex
