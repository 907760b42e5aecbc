import os
import subprocess
import sys
from pathlib import Path

import pytest

import lcaopt
from lcaopt import LCA, InputError, get_optimizer, get_problem
from lcaopt._loading import registry
from lcaopt._plotting.style import styles
from lcaopt.adapters.ioh import BBOB
from lcaopt.benchmark import run_study
from problems import LedWarranty
from problems.classic import Classic
from problems.constrained import GProblem
from problems.engineering import Spring
from problems.suites import select, suite


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("rastrigin_30d", Classic("rastrigin", 30)),
        ("Rastrigin_3D_I2(shifted=false)", Classic("rastrigin", 3, 2, shifted=False)),
        ("schwefel_2_21", Classic("schwefel_2_21")),
        ("BBOB_f3_i7", BBOB(3, 10, 7)),
        (" spring() ", Spring()),
        ("G6", GProblem(6)),
        ("LED(life_cycle=24)", LedWarranty(life_cycle=24)),
    ],
)
def test_a_name_is_the_same_problem_in_the_library_and_in_commands(name, problem):
    assert get_problem(name) == problem
    assert select(problems=name) == [problem]


def test_every_way_in_takes_a_name_and_its_case_changes_no_label_or_seed():
    expected = lcaopt.solve(Classic("levy", 3), "de", max_evals=100, seed=1)
    assert lcaopt.solve("LEVY_3d", "DE", max_evals=100, seed=1).fun == expected.fun
    assert lcaopt.Run("levy_3d", "de").ask().shape[1] == get_problem("levy_5d", dimension=3).dimension == 3
    lower, upper = (run_study(names, "de", runs=2, max_evals=60, jobs=1) for names in ("levy_3d,g6", "Levy_3D,G6"))
    assert list(upper["problem"].unique()) == ["levy_3d", "g6"]
    assert upper[["seed", "best"]].equals(lower[["seed", "best"]])
    assert suite("BBOB") == suite("bbob")


def test_an_exact_match_wins_and_references_keep_their_case(monkeypatch):
    others = {"optimizer": {"LCA": "lcaopt:DE"}, "problem": {"Spring": "problems:LedWarranty"}}
    monkeypatch.setattr(registry, "installed", others.get)
    assert (get_optimizer("lca"), get_optimizer("LCA")) == (LCA(), lcaopt.DE())
    assert (get_problem("spring"), get_problem("Spring")) == (Spring(), LedWarranty())
    with pytest.raises(InputError, match="could be 'lca' or 'LCA'"):
        get_optimizer("Lca")
    with pytest.raises(InputError, match="did you mean 'LCA'"):
        get_optimizer("lcaopt:lca")


def test_our_names_need_no_package_metadata(monkeypatch):
    monkeypatch.setattr(registry, "installed", lambda kind: {})
    assert (get_problem("led"), get_problem("g6")) == (LedWarranty(), GProblem(6))


def test_a_registered_algorithm_keeps_its_colour_in_any_case():
    usual = styles(["de", "lca"])
    assert styles(["mine", "LCA"])["LCA"] == usual["lca"]
    both = styles(["DE", "de", "mine"])
    assert both["de"] == usual["de"]
    assert len({style["color"] for style in both.values()}) == 3


@pytest.fixture
def beside_own_problems(tmp_path):
    """Runs Python in a folder whose problems.py must not be run."""
    (tmp_path / "problems.py").write_text("raise SystemExit('it was run')")
    environment = os.environ | {"PYTHONPATH": str(Path(lcaopt.__file__).parents[1])}
    return lambda *arguments: subprocess.run(
        [sys.executable, *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True, check=False
    )


@pytest.mark.parametrize("command", ["experiments.benchmark", "tuning taguchi"])
def test_a_command_names_the_users_file_that_hides_our_problems(command, beside_own_problems):
    done = beside_own_problems("-m", *command.split())
    (line,) = done.stderr.splitlines()
    assert "problems.py hides lcaopt's package" in line
    assert done.returncode == 2


def test_another_packages_problem_is_found_although_ours_are_hidden(beside_own_problems, tmp_path):
    (info := tmp_path / "dips-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: dips\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[lcaopt.problems]\ndip = lcaopt.adapters.ioh:BBOB\n")
    done = beside_own_problems("-c", "from lcaopt import *; print(get_problem('dip_3d').name); solve('led')")
    assert done.stdout.strip() == "bbob_f1_3d_i1"
    assert "problems.py hides lcaopt's package" in done.stderr.splitlines()[-1]


@pytest.mark.parametrize("path", [r"C:\work\mine.py", "C:/work/mine.py", r"d:\work\mine"])
@pytest.mark.parametrize("get", [lcaopt.get_optimizer, lcaopt.get_problem])
def test_the_colon_of_a_drive_starts_no_name(get, path):
    with pytest.raises(InputError, match=r"mine.py:Name"):
        get(path)
