"""Setting the parameters of an optimizer or a problem by name, from values or from typed text."""

import ast
import dataclasses
import inspect
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from lcaopt._support.checks import InputError, unknown, whole
from lcaopt._support.files import with_decimal_point

_WORDS = {"true": True, "false": False, "none": None, "null": None}


def parse_assignments(assignments: Iterable[str]) -> dict[str, str]:
    """`["a=1", "b=x"]` as `{"a": "1", "b": "x"}`."""
    parsed = {}
    for assignment in assignments:
        name, equals, value = assignment.partition("=")
        if not (equals and name.strip()):
            raise InputError(f"expected name=value, got {assignment!r}")
        parsed[name.strip()] = value.strip()
    return parsed


def parameter_fields(owner: Any) -> dict[str, dataclasses.Field[Any]]:
    if not dataclasses.is_dataclass(owner):
        return {}
    return {field.name: field for field in dataclasses.fields(owner) if field.init}


def parameters_of(instance: Any) -> dict[str, Any]:
    return {name: getattr(instance, name) for name in parameter_fields(instance)}


def hides_parameters(owner: type) -> bool:
    """Whether a class takes parameters that are no dataclass fields, so that a description of it would lack them."""
    return not dataclasses.is_dataclass(owner) and bool(inspect.signature(owner).parameters)


def type_names(field: dataclasses.Field[Any]) -> list[str]:
    """The words of a field's annotation, which may itself be text: `["float", "None"]` for `float | None`."""
    return re.findall(r"\w+", field.type.__name__ if type(field.type) is type else str(field.type))


def with_parameters(owner: Any, parameters: Mapping[str, Any]) -> Any:
    """An instance of a dataclass, or a copy of an instance, with these parameters."""
    fields = parameter_fields(owner)
    name = owner.__name__ if isinstance(owner, type) else type(owner).__name__
    for key in parameters:
        if key not in fields:
            raise unknown(f"{name} parameter", key, fields)
    values = {key: convert(fields[key], value) for key, value in parameters.items()}
    for key, field in fields.items() if isinstance(owner, type) else ():
        if key not in values and field.default is field.default_factory is dataclasses.MISSING:
            raise InputError(f"{name} needs a value for {key}, as in {name}({key}=...)")
    try:
        if isinstance(owner, type):
            return owner(**values)
        return dataclasses.replace(owner, **values) if values else owner
    except InputError:
        raise
    except ValueError as error:  # a plug-in's own check
        raise InputError(f"{name}: {error}") from error


def convert(field: dataclasses.Field[Any], value: Any) -> Any:
    kinds = type_names(field)
    if isinstance(value, str) and not {"str", "Literal"} & set(kinds) and not isinstance(field.default, str):
        try:
            value = _parse(with_decimal_point(value))
        except InputError as error:
            raise InputError(f"{field.name}: {error}") from error
        if kinds in (["int"], ["float"]) and not isinstance(value, int | float):
            raise InputError(f"{field.name} must be a number, got {value!r}")
    if isinstance(value, list) and "tuple" in kinds:
        return tuple(value)
    if isinstance(value, list) and {"ndarray", "NDArray"} & set(kinds):
        return np.array(value)
    if isinstance(value, float) and kinds == ["int"]:
        return whole(field.name, value)
    return float(value) if type(value) is int and kinds == ["float"] else value


def _parse(text: str) -> Any:
    text = text.strip()
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    for parser in (int, float, ast.literal_eval):
        try:
            return parser(text)
        except (ValueError, SyntaxError):
            continue
    return text


def split_specs(text: str) -> list[str]:
    """Split at the commas that are outside brackets."""
    parts, depth = [""], 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if character == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += character
    if depth:
        raise InputError(f"the brackets in {text!r} do not match")
    return [part.strip() for part in parts if part.strip()]


def as_plain_data(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [as_plain_data(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): as_plain_data(item) for key, item in value.items()}
    return value if value is None or isinstance(value, str | int | float) else {"repr": repr(value)}


def is_opaque(described: Any) -> bool:
    """Whether a described parameter was no plain data, so that it cannot be rebuilt from its description."""
    if isinstance(described, dict):
        return list(described) == ["repr"] or any(map(is_opaque, described.values()))
    return isinstance(described, list) and any(map(is_opaque, described))
