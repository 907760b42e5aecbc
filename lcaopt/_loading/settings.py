"""The settings file: an optimizer and its parameters, which any command takes as an algorithm."""

import json
import os
import sys
from pathlib import Path
from typing import Any

from lcaopt._loading.registry import describe
from lcaopt._model.optimizer import Optimizer
from lcaopt._support.checks import InputError, unknown, whole
from lcaopt._support.files import StrPath, write_atomically
from lcaopt._support.parameters import hides_parameters, is_opaque

FORMAT = "lcaopt-settings"
VERSION = 1
_KEYS = ("format", "version", "optimizer", "parameters")


def write_settings(optimizer: Optimizer, path: StrPath) -> None:
    if Path(path).suffix.lower() != ".json":
        raise InputError(f"the name of a settings file must end in .json, got {os.fspath(path)!r}")
    if hides_parameters(type(optimizer)):
        raise InputError(f"the parameters of {type(optimizer).__name__} cannot be listed; make it a frozen dataclass")
    description = describe(optimizer)
    for name, value in description["parameters"].items():
        if is_opaque(value):
            raise InputError(f"a settings file holds only numbers, text and lists, and {name} is none of these")
    reference = _reference(type(optimizer), Path(path)) if ":" in description["class"] else description["class"]
    content = {"format": FORMAT, "version": VERSION, "optimizer": reference, "parameters": description["parameters"]}
    write_atomically(path, (json.dumps(content, indent=2) + "\n").encode())


def _reference(owner: type, settings: Path) -> str:
    """`module:Name` for a class in a package; otherwise `file.py:Name`, relative to the settings file."""
    module = sys.modules.get(owner.__module__)
    file = getattr(module, "__file__", None)
    if file is None or getattr(module, "__package__", None) or "site-packages" in Path(file).parts:
        return f"{owner.__module__}:{owner.__qualname__}"
    try:
        file = os.path.relpath(Path(file).resolve(), settings.resolve().parent)
    except ValueError:  # on another Windows drive
        file = Path(file).resolve()
    return f"{Path(file).as_posix()}:{owner.__qualname__}"


def read_settings(content: dict[str, Any], folder: Path) -> tuple[str, dict[str, Any]]:
    """The optimizer that the content of a settings file in `folder` names, and its parameters."""
    reference = content.get("optimizer")
    parameters = content.get("parameters", {})
    if content.get("format", FORMAT) != FORMAT or not isinstance(reference, str) or not isinstance(parameters, dict):
        raise InputError('this is no settings file, which has "optimizer", a name, and "parameters", a table')
    version = whole("version", content.get("version", 1), at_least=1)
    if version > VERSION:
        raise InputError(f"its format is version {version}, and this lcaopt reads up to {VERSION}; upgrade lcaopt")
    for key in content:
        if key not in _KEYS:
            raise unknown("entry", key, _KEYS)
    if reference.lower().endswith((".json", ".toml")):
        raise InputError(f"optimizer must name an optimizer, not another settings file, got {reference!r}")
    file, _, name = reference.rpartition(":")
    if file.lower().endswith(".py"):
        reference = f"{_plugin_file(folder / file)}:{name}"
    return reference, parameters


def _plugin_file(expected: Path) -> Path:
    """A settings file is often copied out of its results folder, so look beside the user as well."""
    beside_user = Path(expected.name)
    if not expected.is_file() and beside_user.is_file():
        return beside_user
    return expected
