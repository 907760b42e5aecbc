"""A parameter's annotation decides how a typed value is converted, and what a kernel gets."""

import sys
from dataclasses import dataclass
from types import ModuleType

import cloudpickle
import numpy as np
import pytest

from lcaopt import InputError, Problem, get_problem
from lcaopt._support.parameters import parameter_fields, type_names, with_parameters

IMPORTS = """
from collections.abc import Callable, Sequence
from typing import Annotated, Any, Literal, Optional, Union
import numpy as np
import numpy.typing as npt
from numpy.typing import NDArray
"""
ALIASES = """
Rate = float
Count = int
Weights = tuple[float, ...]
"""
# An annotation, a typed value, the parameter that it gives, and what a kernel gets of that.
TABLE = [
    ("int", "1e2", 100, 100),
    ("float", "3", 3.0, 3.0),
    ("float", "0,5", 0.5, 0.5),
    ("bool", "true", True, True),
    ("str", "3", "3", "3"),
    ("Any", "3", 3, 3),
    ("np.float64", "3", 3, 3),
    ("int | None", "none", None, None),
    ("int | float", "3", 3, 3.0),
    ("float | None", "3", 3, 3.0),
    ("float | str", "3", "3", "3"),
    ("Optional[float]", "3", 3, 3.0),
    ("Optional['float']", "null", None, None),
    ("Union[int, str]", "3", "3", "3"),
    ("Literal['1', 'none']", "none", "none", "none"),
    ("Optional[Literal['1']]", "1", "1", "1"),
    ("Callable[[float], float] | None", "none", None, None),
    ("tuple", "[1, 2]", (1, 2), np.array([1, 2])),
    ("tuple[int, int]", "[1, 2]", (1, 2), np.array([1, 2])),
    ("tuple[float, ...]", "[1, 2]", (1, 2), np.array([1.0, 2.0])),
    ("tuple[float, ...] | None", "[1, 2]", (1, 2), np.array([1.0, 2.0])),
    ("list[float]", "[1, 2]", [1, 2], np.array([1.0, 2.0])),
    ("Sequence[float]", "[1, 2]", [1, 2], np.array([1.0, 2.0])),
    ("np.ndarray", "[1, 2]", np.array([1, 2]), np.array([1, 2])),
    ("np.ndarray | None", "[1, 2]", np.array([1, 2]), np.array([1, 2])),
    ("NDArray[np.float64]", "[0.5, 2]", np.array([0.5, 2.0]), np.array([0.5, 2.0])),
    ("npt.NDArray[np.float64]", "[0.5, 2]", np.array([0.5, 2.0]), np.array([0.5, 2.0])),
]
INDIRECT = [  # the words of these annotations do not tell
    ("Annotated[float, 'a str']", "3", 3.0, 3.0),
    ("Annotated[int, 'no float']", "1e2", 100, 100),
    ("Rate", "3", 3.0, 3.0),
    ("Rate | None", "3", 3, 3.0),
    ("Count", "1e2", 100, 100),
    ("Weights", "[1, 2]", (1, 2), np.array([1.0, 2.0])),
]
AS_TEXT = "from __future__ import annotations\n"
MODEL = """
import dataclasses, lcaopt

@dataclasses.dataclass(frozen=True)
class Model(lcaopt.Problem):
    value: {} = {}
"""


@pytest.fixture
def model(monkeypatch):
    """A problem with the one parameter `value`, in a module that starts with `head`."""

    def define(head, annotation, default=None):
        module = ModuleType("annotated_model")
        monkeypatch.setitem(sys.modules, module.__name__, module)
        exec(head + MODEL.format(annotation, default), vars(module))
        return module.Model

    return define


def check(owner, typed, parameter, in_kernel):
    problem = with_parameters(owner, {"value": typed})
    assert repr(problem.value) == repr(parameter)  # this tells 3 from 3.0, and a tuple from an array
    assert repr(problem.kernel_data().value) == repr(in_kernel)


@pytest.mark.parametrize("future", ["", AS_TEXT], ids=["as types", "as text"])
@pytest.mark.parametrize(("annotation", "typed", "parameter", "in_kernel"), TABLE + INDIRECT)
def test_an_annotation_decides_the_conversion(model, future, annotation, typed, parameter, in_kernel):
    check(model(future + IMPORTS + ALIASES, annotation), typed, parameter, in_kernel)


@pytest.mark.parametrize(("annotation", "typed", "parameter", "in_kernel"), TABLE)
def test_it_does_so_when_only_a_type_checker_sees_the_imports(model, annotation, typed, parameter, in_kernel):
    check(model(AS_TEXT, annotation), typed, parameter, in_kernel)


@pytest.mark.parametrize(
    ("default", "typed", "parameter", "in_kernel"),
    [
        ("1.0", "3", 3, 3.0),
        ("1.0", "none", None, None),
        ("1", "0.5", 0.5, 0.5),
        ("(0, 0)", "[1, 2]", (1, 2), np.array([1, 2])),
    ],
)
def test_the_default_stands_in_for_an_unknown_name_and_refuses_nothing(model, default, typed, parameter, in_kernel):
    check(model(AS_TEXT, "Unknown", default), typed, parameter, in_kernel)


def test_a_local_name_does_not_spoil_the_other_fields():
    class Local:
        pass

    @dataclass(frozen=True)
    class Model(Problem):
        part: "Local | None" = None
        count: "int" = 1

    with pytest.raises(InputError, match="count must be a whole number"):
        get_problem(Model, count=2.5)


def test_an_inherited_field_means_what_its_own_module_does(model):
    @dataclass(frozen=True)
    class Child(model(AS_TEXT + ALIASES, "Rate")):
        other: int = 1

    assert {name: type_names(field) for name, field in parameter_fields(Child).items()} == {
        "value": ["float"],
        "other": ["int"],
    }


def test_an_alias_holds_in_a_process_that_lacks_the_plugin_file(python, tmp_path):
    plugin = tmp_path / "rate model.py"
    plugin.write_text(AS_TEXT + ALIASES + MODEL.format("Rate", 1))
    (tmp_path / "model.pickle").write_bytes(cloudpickle.dumps(get_problem(f"{plugin}:Model")))
    plugin.unlink()
    assert python("import pickle; print(pickle.load(open('model.pickle', 'rb')).kernel_data().value)") == "1.0"


def test_text_that_python_cannot_build_is_not_a_number():
    with pytest.raises(InputError, match="dimension must be a number"):
        get_problem("sphere", dimension="{{}}")
