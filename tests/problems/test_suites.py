import importlib.util
import pickle
import subprocess
import sys

import pytest

from experiments import benchmark
from lcaopt import InputError
from lcaopt.adapters.ioh import BBOB
from problems.classic import Classic
from problems.engineering import Spring
from problems.suites import SUITES, select, suite


def names(problems):
    return [problem.name for problem in problems]


@pytest.mark.parametrize(
    ("name", "size"),
    [("papers", 3), ("classic", 12), ("engineering", 4), ("bbob", 24), ("constrained", 22), ("discrete", 26)],
)
def test_each_member_has_its_own_name_and_an_optimum_and_survives_pickling(name, size):
    problems = suite(name)
    assert len(set(names(problems))) == size
    assert all(isinstance(problem.optimum, float) for problem in problems)
    assert pickle.loads(pickle.dumps(problems)) == problems


def test_a_suite_comes_in_every_dimension_and_instance():
    expected = {BBOB(function, dimension, i) for function in range(1, 25) for dimension in (2, 5) for i in (6, 7)}
    assert set(suite("bbob", dims=[2, 5], instances=range(6, 8))) == expected


@pytest.mark.skipif(importlib.util.find_spec("minionpy") is None, reason="minionpy is not installed")
def test_each_suite_of_a_mixture_has_its_own_dimensions_unless_they_are_given():
    mixed = names(select("cec2022,classic", "cec2017_f5"))
    assert mixed[:2] == ["cec2022_f1_10d", "cec2022_f1_20d"]
    assert mixed[24:] == [*names(suite("classic", dims=10)), "cec2017_f5_10d"]
    assert {problem.dimension for problem in select("cec2022,classic", dims=20)} == {20}


def test_the_help_names_every_suite(capsys):
    assert benchmark.main(["--help"]) == 0
    printed = capsys.readouterr().out
    assert [name for name in SUITES if name not in printed] == []


def test_a_size_in_the_name_or_the_parameters_wins_over_dims():
    chosen = select(problems="levy, ackley_30d, sphere(dimension=4, shifted=false), spring, bbob_f3_i2", dims=[2, 3])
    assert chosen == [
        Classic("levy", 2),
        Classic("levy", 3),
        Classic("ackley", 30),
        Classic("sphere", 4, shifted=False),
        Spring(),
        BBOB(3, 2, 2),
        BBOB(3, 3, 2),
    ]


def test_the_names_in_a_table_select_the_same_problems_again():
    problems = select("classic,engineering,bbob", dims=7, instances=[1, 3])
    assert select(problems=names(problems)) == problems


def test_a_problem_named_twice_is_there_once():
    assert select("engineering", ["spring", Spring, Spring()]) == suite("engineering")


def test_a_users_problem_takes_dims_and_those_of_one_name_are_told_apart(tmp_path):
    path = tmp_path / "own_bowl.py"
    path.write_text(
        "from dataclasses import dataclass\nfrom lcaopt import Problem\n"
        "@dataclass(frozen=True)\nclass Bowl(Problem):\n    dimension: int = 1\n    depth: float = 1.0\n"
    )
    assert names(select(problems=[f"{path}:Bowl"], dims=[2, 3])) == ["Bowl(dimension=2)", "Bowl(dimension=3)"]
    assert names(select(problems=f"{path}:Bowl,{path}:Bowl(depth=2)")) == ["Bowl(depth=1.0)", "Bowl(depth=2.0)"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "no problem was chosen"),
        ({"suite": "clasic"}, "'classic'"),
        ({"problems": "rastrign"}, "'rastrigin'"),
        ({"problems": "perishible"}, "'perishable'"),
        ({"problems": "zzz"}, "speed_reducer, bbob_f1 to bbob_f24, .* g1 to g24"),
        ({"problems": "bbob"}, "is a suite"),
        ({"problems": "sphere(dimensions=3)"}, "'dimension'"),
        ({"suite": "bbob", "dims": [1]}, "at least 2"),
        ({"suite": "classic", "dims": []}, "empty"),
        ({"suite": "engineering", "dims": [5]}, "leave it out"),
    ],
)
def test_mistakes_are_named(arguments, words):
    with pytest.raises(InputError, match=words):
        select(**arguments)


def test_choosing_problems_and_peers_imports_no_heavy_library():
    script = (
        "import sys, lcaopt, problems.suites as s; s.select('classic,bbob,constrained,discrete');"
        "[lcaopt.get_optimizer(name) for name in ('pymoo_de', 'pymoo_cmaes', 'bipop_cmaes')];"
        "sys.exit(bool({'ioh', 'pymoo', 'cma', 'matplotlib', 'pandas', 'minionpy', 'scipy.stats'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
