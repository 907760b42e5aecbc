"""The one test of "unchanged" sees every change that can alter a run, and is the same in every process."""

import importlib.metadata
import shutil
import site
from dataclasses import dataclass
from pathlib import Path

import cloudpickle
import pytest

import lcaopt
from lcaopt._hashing import references
from lcaopt._hashing.fingerprint import fingerprints

MODEL = """
import dataclasses, functools, os, pathlib
import pandas as pd
import lcaopt
from parts import deep

def figure(name):
    return float(os.environ.get(name, 1))

@dataclasses.dataclass
class Rates:
    tax: float

TABLE, RATES = pd.DataFrame({"cost": [figure("TABLE")]}), Rates(figure("RATES"))
NAMES, SCALED = {"a", "b", "c", figure("NAMES")}, functools.partial(pow, figure("SCALED"))
deep.LEVEL = figure("LEVEL")

@dataclasses.dataclass(frozen=True)
class Model(lcaopt.Problem):
    variables = (lcaopt.Real("x", 0, figure("BOUND")),)

    def __post_init__(self):
        object.__setattr__(self, "loaded", figure("LOADED"))

    def kernel_data(self):
        return lcaopt.State(scale=figure("DATA"))

    @staticmethod
    def kernel(x, p):
        return TABLE.cost[0] + RATES.tax + len(NAMES) + SCALED(2) + deep.LEVEL + deep.late()
"""


def test_each_thing_that_a_model_reads_counts(python, tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "__init__.py").touch()
    (tmp_path / "parts" / "deep.py").write_text("def late():\n    from . import deeper\n    return deeper.VALUE\n")
    (tmp_path / "parts" / "deeper.py").write_text("VALUE = 1")
    (tmp_path / "model.py").write_text(MODEL)
    script = """
        import os, pathlib, importlib, model
        from lcaopt._hashing.fingerprint import fingerprints
        def show():
            problem = importlib.reload(model).Model()
            before = fingerprints([problem])
            problem.evaluate([0])
            assert fingerprints([problem]) == before
            print(*before)
        show()
        for name in os.environ["CHANGES"].split():
            os.environ[name] = "2"
            show()
            del os.environ[name]
        pathlib.Path("parts/deeper.py").write_text("VALUE = 2")
        show()
        pathlib.Path("parts/deeper.py").write_text("VALUE = 1")
    """
    prints = python(script, CHANGES="TABLE RATES NAMES SCALED LEVEL BOUND LOADED DATA", PYTHONHASHSEED="1").split()
    assert len(set(prints)) == 10
    assert python(script, CHANGES="", PYTHONHASHSEED="2").split() == [prints[0], prints[-1]]


@pytest.mark.parametrize(
    ("package", "affected"),
    [
        ("pymoo", {"pymoo_de", "pymoo_cmaes"}),
        ("pygmo", {"pygmo_sade"}),
        ("ioh", {"bbob"}),
        ("numba", {"lca", "pymoo_de", "pymoo_cmaes", "pygmo_sade", "bbob"}),
    ],
)
def test_an_upgraded_library_changes_those_that_use_it(monkeypatch, package, affected):
    pytest.importorskip("pygmo")
    items = {name: lcaopt.get_optimizer(name) for name in ("lca", "pymoo_de", "pymoo_cmaes", "pygmo_sade")}
    items["bbob"] = lcaopt.get_problem("lcaopt.adapters.ioh:BBOB")
    before = fingerprints(list(items.values()))
    version = importlib.metadata.version
    monkeypatch.setattr(importlib.metadata, "version", lambda name: "99" if name == package else version(name))
    after = fingerprints(list(items.values()))
    assert {name for name, old, new in zip(items, before, after, strict=True) if old != new} == affected


def test_a_change_to_the_engine_changes_all(python, tmp_path):
    shutil.copytree(Path(lcaopt.__file__).parent, tmp_path / "lcaopt", ignore=shutil.ignore_patterns("__pycache__"))
    script = "import lcaopt; from lcaopt._hashing.fingerprint import fingerprints; print(*fingerprints([lcaopt.DE()]))"
    assert python(script) == fingerprints([lcaopt.DE()])[0]
    (ledger,) = tmp_path.glob("lcaopt/**/*ledger.py")
    ledger.write_text(ledger.read_text() + "\nCHANGED = True\n")
    assert python(script) != fingerprints([lcaopt.DE()])[0]


def test_pickling_a_class_leaves_its_fingerprint():
    """From Python 3.14 on, the function that makes a class's annotations leads to all that pickle adds to the class."""

    @dataclass(frozen=True)
    class Shop:
        scale: float = 1.0

    before = fingerprints([Shop()])
    assert fingerprints([cloudpickle.loads(cloudpickle.dumps(Shop()))]) == before


def test_a_script_under_the_folder_of_python_is_the_users(tmp_path, monkeypatch):
    monkeypatch.setattr(site, "getsitepackages", lambda: [str(tmp_path), str(tmp_path / "Lib" / "site-packages")])
    assert not references.is_library(str(tmp_path / "study.py"))
    assert references.is_library(str(tmp_path / "Lib" / "site-packages" / "peer.py"))
