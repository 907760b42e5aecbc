import re
import subprocess
import sys

import pandas as pd
import pytest

import lcaopt
from problems import suites
from tuning import _setup
from tuning._commands import main
from tuning._sheet import read_experiment

SMALL = ["--dims", "2", "--runs", "1", "--fresh-runs", "3", "--max-evals", "200", "--jobs", "1"]
EXPERIMENT = """Run,Speed,Tool,y1,y2
1,0.5,<b>$x_$ & 5%,10.5,9.5
2,0.5,=1+1,20.5,19.5
3,1.5,<b>$x_$ & 5%,100.5,99.5
4,1.5,=1+1,200.5,199.5
"""
PLUGIN = """
from dataclasses import dataclass
import numpy as np
from lcaopt import State

@dataclass(frozen=True)
class Shrink:
    score: float = 1.0
    ranges = {"score": (0.1, 1.0)}

    def init(self, task, rng):
        return State(reach=self.score * task.upper)

    @staticmethod
    def ask(state, rng):
        return rng.uniform(-state.reach, state.reach, (50, len(state.reach)))

    @staticmethod
    def tell(state, rng, points, values, violations):
        pass
"""


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def has_nan(folder, printed):
    page = re.sub(r"base64,[^\"]*", "", (folder / "report.html").read_text(encoding="utf-8"))
    return bool(re.search(r"\bnan\b", printed + page, re.IGNORECASE))


@pytest.mark.slow
def test_taguchi_repeats_the_papers_study_and_writes_a_settings_file(tmp_path, capsys):
    assert main(["taguchi", "--runs", "1", "--fresh-runs", "1", "--max-evals", "300"]) == 0
    printed = capsys.readouterr().out
    out = tmp_path / "results" / "taguchi"
    assert re.search(r"pc \S+ \(paper 0.9\).*paper 1.5.*paper 0.2.*league_size \d+ \(paper 50\)", printed)
    runs = pd.read_csv(out / "runs.csv")
    assert {"problem", "algorithm", "run", "seed", "best", "gap", "evaluations", "seconds"} <= set(runs)
    summary = pd.read_csv(out / "summary.csv").set_index("setting")
    assert runs["stage"].value_counts().to_dict() == {"taguchi": 16 * 20, "fresh": len(summary) * 20}
    design = pd.read_csv(out / "design.csv")
    saved = lcaopt.get_optimizer(out / "taguchi.json")
    by_main_effects = summary.loc["main effects" if "main effects" in summary.index else "taguchi"]
    for factor in ("pc", "retreat", "approach", "league_size"):
        assert getattr(saved, factor) == summary.loc["taguchi", factor]
        assert by_main_effects[factor] == design.groupby(factor)["S/N (dB)"].mean().idxmax()
    assert not has_nan(out, printed)


@pytest.mark.slow
def test_optuna_tunes_a_users_optimizer_and_resumes(tmp_path, capsys):
    (tmp_path / "shrink.py").write_text(PLUGIN, encoding="utf-8")
    command = ["optuna", "--algorithm", "shrink.py:Shrink", "--problems", "sphere(shifted=false)", *SMALL, "--out", "o"]
    assert main([*command, "--trials", "1"]) == 0
    assert main([*command, "--trials", "12"]) == 0
    printed = capsys.readouterr().out
    assert "resumed" in printed
    assert lcaopt.get_optimizer("o/optuna.json").score < 0.4
    assert len(pd.read_csv("o/trials.csv")) == 12
    assert {"history.png", "importance.pdf", "optuna.db"} <= {path.name for path in (tmp_path / "o").iterdir()}
    assert not has_nan(tmp_path / "o", printed)


@pytest.mark.slow
def test_compare_sets_four_settings_side_by_side(tmp_path, capsys):
    options = ["--problems", "sphere", "--held-out", "rastrigin,spring", "--factor", "pc=-1,0.5", "--factor", "retreat"]
    assert main(["compare", *options, *SMALL, "--out", "o"]) == 0
    assert list(pd.read_csv("o/summary.csv")["setting"][:4]) == ["paper", "defaults", "taguchi", "optuna"]
    stages = pd.read_csv("o/runs.csv").groupby("stage")
    assert stages.size()["taguchi"] == stages.size()["optuna"] == 8
    assert set(stages.get_group("held_out")["problem"]) == {"rastrigin_2d", "spring"}
    assert {lcaopt.get_optimizer(f"o/{name}.json").pc for name in ("taguchi", "optuna")} <= {-1, 0.5}
    assert not has_nan(tmp_path / "o", capsys.readouterr().out)


def test_analyse_reads_a_sheet_as_a_spreadsheet_saves_it_and_keeps_text_text(tmp_path, capsys):
    saved = "My experiment\n\n" + EXPERIMENT.replace(",", ";").replace(".", ",")
    (tmp_path / "mine.csv").write_text(saved, encoding="utf-16", newline="\r\n")
    assert main(["analyse", "mine.csv", "--goal", "larger", "--out", "o"]) == 0
    printed = capsys.readouterr().out
    assert "Speed 1.5, Tool =1+1" in printed
    summary = pd.read_csv("o/summary.csv")
    assert list(summary["Delta"]) == pytest.approx([20, 6.02], abs=0.05)
    assert summary["Best level"][1] == "'=1+1"
    assert "<b>$x" not in (tmp_path / "o" / "report.html").read_text(encoding="utf-8")
    assert not has_nan(tmp_path / "o", printed)


def test_row_numbers_and_remarks_are_no_factors_but_a_factor_may_be_called_row(tmp_path):
    lines = ["Run,Row,Tool,Remarks,Response", "1,1,caf\u00e9,,5", "2,1,b,,6", "3,2,cafe\u0301,,7", "4,2,b,,8"]
    (tmp_path / "mine.csv").write_text("\n".join(lines), encoding="utf-8")
    design, responses = read_experiment(tmp_path / "mine.csv", [], [])
    assert design == {"Row": [1, 1, 2, 2], "Tool": ["caf\u00e9", "b"] * 2}
    assert responses.tolist() == [[5], [6], [7], [8]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("taguchi --factor league_size=10,15", "try 14 or 16"),
        ("optuna --factor league_size=11:21", "try 10 or 12"),
        ("taguchi --factor pc=0,0.1,0.2,0.3,0.4,0.5", "the nearest is L5"),
        ("taguchi --array L9", "nearest that does is L16"),
        ("taguchi --factor pc --factor pc", "given twice"),
        ("taguchi --factors missing.toml", "cannot read"),
        ("taguchi --algorithm lcaa", "did you mean 'lca'"),
        ("taguchi --response speed", "anytime"),
        ("taguchi --levels 2.5", "whole number"),
        ("taguchi --runs 0", "at least 1"),
        ("taguchi --out mine.csv", "it is a file"),
        ("optuna --trials 0", "trials"),
        ("optuna --max-time -1", "max_time"),
        ("optuna --storage nosuchdatabase:///x", "cannot open the storage"),
        ("compare --problems sphere", "two or more"),
        ("analyse mine.csv", "--goal"),
        ("analyse mine.csv --goal larger --responses height", "no column named height"),
        ("analyse mine.csv --goal larger --responses y1", "not orthogonal"),
        ("analyse mine.csv --goal larger --out .", "could overwrite"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2_before_any_run(arguments, message, tmp_path, capsys, monkeypatch):
    (tmp_path / "mine.csv").write_text(EXPERIMENT, encoding="utf-8")
    monkeypatch.setattr(_setup, "run_study", lambda *_, **__: pytest.fail("a run was started"))
    assert main(arguments.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_too_many_runs_are_refused_before_the_problems_are_built(capsys, monkeypatch):
    monkeypatch.setattr(suites, "_expand", lambda *_: pytest.fail("a problem was built"))
    assert main(["taguchi", "--suite", "classic", "--runs", "1e12", "--fresh-runs", "2"]) == 2
    assert f"a study of {12 * (10**12 + 6 * 2):,} runs" in capsys.readouterr().err


def test_analyse_takes_a_seed_but_does_not_offer_one(tmp_path, capsys):
    (tmp_path / "mine.csv").write_text(EXPERIMENT, encoding="utf-8")
    assert main(["analyse", "mine.csv", "--goal", "larger", "--seed", "2"]) == 0
    assert main(["analyse", "--help"]) == 0
    printed = capsys.readouterr().out
    assert "--goal" in printed
    assert "--seed" not in printed


def test_help_lists_the_commands_without_the_heavy_imports():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "tuning", "--help"], capture_output=True, text=True
    )
    assert all(command in done.stdout for command in ("taguchi", "optuna", "compare", "analyse"))
    assert not re.search(r"\| +(pandas|optuna|matplotlib|scipy\.stats)$", done.stderr, re.MULTILINE)
