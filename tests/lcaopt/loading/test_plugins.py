"""Users' own optimizers and problems: finding them, storing their settings, and checking them."""

import json
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest

import lcaopt
from lcaopt import LCA, InputError, get_optimizer, get_problem, save_settings
from lcaopt._hashing.fingerprint import fingerprints
from lcaopt._support.parameters import split_specs
from lcaopt.testing import check_optimizer

SAMPLES = Path(__file__).parents[2] / "data" / "formats"
PLUGIN = """
from __future__ import annotations
from dataclasses import dataclass
import numpy as np
from lcaopt import Problem, Real, State, compiled

@dataclass(frozen=True)
class Darts:
    count: int = 10

    def init(self, task, rng):
        return State(lower=task.lower, upper=task.upper, count=self.count)

    @staticmethod
    @compiled
    def ask(state, rng):
        return rng.uniform(state.lower, state.upper, (state.count, state.lower.size))

    @staticmethod
    @compiled
    def tell(state, rng, points, values, violations):
        pass

@dataclass(frozen=True)
class Dip(Problem):
    at: float = 1.0
    variables = [Real("x", 0, 4)]

    @staticmethod
    def kernel(x, p):
        return abs(x[0] - p.at)
"""


def fingerprint(item):
    return fingerprints([item])[0]


@pytest.fixture
def plugin(tmp_path):
    path = tmp_path / "my file.py"
    path.write_text(PLUGIN, encoding="utf-8-sig")
    return path


def test_a_file_gives_an_optimizer_and_a_problem(plugin):
    result = lcaopt.solve(f"{plugin}:Dip(at=3)", f"{plugin}:Darts(count=20)", max_evals=2000, seed=1)
    assert result.x == pytest.approx([3], abs=0.01)
    assert result.nit == 100
    check_optimizer(f"{plugin}:Darts", quick=True)


def test_an_edited_file_is_loaded_again_and_has_a_new_digest(plugin):
    before = fingerprint(get_optimizer(f"{plugin}:Darts"))
    plugin.write_text(PLUGIN.replace("= 10", "= 11"))
    assert get_optimizer(f"{plugin}:Darts").count == 11
    assert fingerprint(get_optimizer(f"{plugin}:Darts")) != before


def test_a_constant_from_a_neighbour_is_part_of_the_digest_and_never_another_folders(plugin, tmp_path):
    (other := tmp_path / "other").mkdir()
    for folder in (tmp_path, other):
        (folder / "darts_figures.py").write_text("COUNT = 3")
        (folder / plugin.name).write_text(PLUGIN + "from darts_figures import COUNT")
    darts = get_optimizer(f"{plugin}:Darts")
    before = fingerprint(darts)
    (tmp_path / "darts_figures.py").write_text("COUNT = 4")
    assert fingerprint(darts) != before
    with pytest.raises(InputError, match="another module has that name"):
        get_optimizer(f"{other / plugin.name}:Darts")


def test_a_file_that_is_already_imported_is_not_loaded_again(python, tmp_path):
    (tmp_path / "darts.py").write_text(PLUGIN)
    assert python("import darts, lcaopt; print(lcaopt.get_optimizer('darts.py:Darts') == darts.Darts())") == "True"


def test_a_users_compiled_function_never_keeps_an_old_global(python):
    script = """
        import os, lcaopt
        AT = float(os.environ["AT"])
        print(lcaopt.compiled(lambda: AT)())
    """
    assert [python(script, AT=at) for at in ("1", "3")] == ["1.0", "3.0"]


class Plain:
    init, ask, tell = staticmethod(lcaopt.DE().init), staticmethod(lcaopt.DE.ask), staticmethod(lcaopt.DE.tell)

    def __init__(self, step=0.1):
        self.step = step


def test_parameters_that_cannot_be_listed_are_never_replaced_by_defaults(tmp_path):
    lcaopt.Run([(0, 1)], Plain(2.0)).save(tmp_path / "run.npz")
    with pytest.raises(InputError, match="pass it"):
        lcaopt.Run.load(tmp_path / "run.npz")
    with pytest.raises(InputError, match="make it a frozen dataclass"):
        save_settings(Plain(2.0), tmp_path / "plain.json")


def test_entry_points_register_names(python, tmp_path):
    (tmp_path / "darts.py").write_text(PLUGIN)
    (info := tmp_path / "darts-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: darts\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[lcaopt.optimizers]\ndarts = darts:Darts\n[lcaopt.problems]\ndip = darts:Dip\n"
    )
    assert python("import lcaopt; print(lcaopt.solve('dip', 'darts', max_evals=50).nit)") == "5"


@pytest.mark.parametrize("fault", ["state.uper.size", "open('file').read()", "undefined_name"])
def test_a_kernel_that_does_not_compile_points_at_the_users_line(plugin, fault):
    plugin.write_text(PLUGIN.replace("        pass", f"        count = 1\n        count += {fault}"))
    line = PLUGIN.splitlines().index("        pass") + 2
    with pytest.raises(InputError, match=rf"Darts.tell does not compile, at .*my file.py, line {line}: "):
        lcaopt.minimize(sum, [(0, 1)], f"{plugin}:Darts")


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("{}:Dart", "did you mean 'Darts'"),
        ("{}", "say which optimizer"),
        ("{}:Dip", "lacks init, ask, tell"),
        ("{}:Darts(cuont=3)", "did you mean 'count'"),
        ("{}:Darts(count=many)", "count must be a number, got 'many'"),
        ("{}:Darts(count=2.5)", "count must be a whole number"),
        ("missing.py:Darts", "cannot read missing.py"),
        ("no_such_module:Darts", "cannot import"),
    ],
)
def test_a_wrong_reference_is_explained(plugin, spec, message):
    with pytest.raises(InputError, match=message):
        get_optimizer(spec.format(plugin))


def test_a_file_that_fails_to_load_names_the_line(plugin):
    plugin.write_text("x = 1\ny = (\n")
    with pytest.raises(InputError, match="line 2: SyntaxError"):
        get_problem(f"{plugin}:Dip")


def test_lists_split_outside_brackets():
    assert split_specs("a, lca(pc=0.5,variant=recent),") == ["a", "lca(pc=0.5,variant=recent)"]


def test_settings_round_trip_with_a_plugin_beside_them(plugin, tmp_path):
    save_settings(get_optimizer(f"{plugin}:Darts", count=7), tmp_path / "darts.json")
    moved = shutil.copytree(tmp_path, tmp_path / "moved", ignore=shutil.ignore_patterns("moved"))
    plugin.unlink()
    assert get_optimizer(moved / "darts.json").count == 7


def test_version_1_settings_still_open(tmp_path):
    expected = LCA(league_size=50, retreat=1.5, approach=0.2, pc=0.9, variant="recent")
    assert get_optimizer(SAMPLES / "settings_v1.json") == expected == get_optimizer("lca_case_study")
    save_settings(expected, tmp_path / "again.json")
    assert get_optimizer(tmp_path / "again.json") == expected


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("value", ["0.25", "0,25  # a quarter", '"0,25"'])
def test_settings_as_users_save_them(tmp_path, encoding, line_end, value):
    path = tmp_path / "mine.toml"
    path.write_bytes(line_end.join(['optimizer = "lca"', "[parameters]", f"pc = {value}", ""]).encode(encoding))
    assert get_optimizer(path) == LCA(pc=0.25)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"optimizer": "lca", "version": 2}, "version 2.*upgrade"),
        ({"pc": 0.5}, "no settings file"),
        ({"optimizer": "lca", "paramters": {}}, "did you mean 'parameters'"),
        ({"optimizer": "lca", "parameters": {"retreat": "1,500"}}, "write 1500 or 1.500"),
        ('{"optimizer": "lca", "optimizer": "de"}', "given twice"),
        ('{"optimizer": ', "not valid JSON.*line 1"),
    ],
)
def test_bad_settings_are_explained(tmp_path, content, message):
    (path := tmp_path / "bad.json").write_text(content if isinstance(content, str) else json.dumps(content))
    with pytest.raises(InputError, match=message):
        get_optimizer(path)


def test_the_digest_follows_the_values_that_the_code_reads(python, tmp_path):
    (tmp_path / "model.py").write_text(
        "import os, numpy as np\nTABLE = np.array([float(os.environ['COST'])])\n"
        "def cost(): return TABLE[0]\nclass Model:\n    kernel = staticmethod(lambda x, p: cost())\n"
    )
    script = "import model; from lcaopt._hashing.fingerprint import fingerprints; print(fingerprints([model.Model()]))"
    first, again, other = (python(script, COST=cost) for cost in ("1", "1", "2"))
    assert first == again != other


def test_classes_from_one_factory_have_their_own_digests():
    def factory(k):
        class Model:
            kernel = staticmethod(lambda x, p: k)

        return Model()

    assert fingerprint(factory(0)) == fingerprint(factory(0)) != fingerprint(factory(100))


def test_a_float_is_never_rounded_into_an_integer_field(plugin):
    plugin.write_text(PLUGIN.replace("        pass", "        state.count *= 0.9"))
    line = PLUGIN.splitlines().index("        pass") + 1
    with pytest.raises(InputError, match=f"line {line}: state.count is a whole number"):
        lcaopt.minimize(sum, [(0, 1)], f"{plugin}:Darts")


def test_a_plugins_own_value_error_is_an_input_error():
    @dataclass(frozen=True)
    class Fussy(lcaopt.RandomSearch):
        def __post_init__(self):
            raise ValueError("mu is too large")

    with pytest.raises(InputError, match="Fussy: mu is too large"):
        get_optimizer(Fussy)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"kernel": lambda self, x: 0}, "must be a @staticmethod"),
        ({"kernel": staticmethod(lambda x, p: 0), "constraint": staticmethod(lambda x, p: 0)}, "would be ignored"),
        ({}, "needs `kernel`"),
    ],
)
def test_slips_in_a_problem_class_are_explained(members, message):
    with pytest.raises(InputError, match=message):
        lcaopt.solve(type("Model", (lcaopt.Problem,), {"variables": [lcaopt.Real("x", 0, 1)], **members}))
