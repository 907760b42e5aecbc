"""Setting the parameters of an optimizer or a problem by name, from values or from typed text."""

import ast
import copy
import dataclasses
import inspect
import sys
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from lcaopt._support.checks import InputError, unknown, whole
from lcaopt._support.decimals import with_decimal_point
from lcaopt._support.type_hints import resolve_type_names

_WORDS = {"true": True, "false": False, "none": None, "null": None}
_FIELDS = "__lcaopt_fields__"  # the fingerprint passes over a name of this form
_TYPE_NAMES = "lcaopt_type_names"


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
    """The fields that a dataclass, or the class of an instance, takes as arguments.

    Their types are resolved once and kept on the class. So they travel with it to a worker, which may not have the
    module that defines their aliases.
    """
    cls = owner if isinstance(owner, type) else type(owner)
    if not dataclasses.is_dataclass(cls):
        return {}
    if _FIELDS not in vars(cls):
        fields = {field.name: _with_type_names(field, cls) for field in dataclasses.fields(cls) if field.init}
        setattr(cls, _FIELDS, fields)
    return dict(vars(cls)[_FIELDS])


def _with_type_names(field: dataclasses.Field[Any], cls: type) -> dataclasses.Field[Any]:
    """A copy of a field that carries its type names, as the module that declares it means them."""
    holders = [base for base in cls.__mro__ if field in vars(base).get("__dataclass_fields__", {}).values()]
    module = sys.modules.get(holders[-1].__module__)
    names = resolve_type_names(field, getattr(module, "__dict__", {}))
    resolved = copy.copy(field)
    resolved.metadata = MappingProxyType({**field.metadata, _TYPE_NAMES: names})
    return resolved


def parameters_of(instance: Any) -> dict[str, Any]:
    return {name: getattr(instance, name) for name in parameter_fields(instance)}


def hides_parameters(owner: type) -> bool:
    """Whether a class takes parameters that are not dataclass fields, so that its description would lack them."""
    return not dataclasses.is_dataclass(owner) and bool(inspect.signature(owner).parameters)


def type_names(field: dataclasses.Field[Any]) -> list[str]:
    """The types that one of the `parameter_fields` takes: `["float", "None"]` for `float | None`."""
    return list(field.metadata[_TYPE_NAMES])


def with_parameters(owner: Any, parameters: Mapping[str, Any]) -> Any:
    """An instance of a dataclass, or a copy of an instance, with these parameters."""
    fields = parameter_fields(owner)
    name = owner.__name__ if isinstance(owner, type) else type(owner).__name__
    for key in parameters:
        if key not in fields:
            raise unknown(f"{name} parameter", key, fields)
    values = {key: convert(fields[key], value) for key, value in parameters.items()}
    required = inspect.signature(owner).parameters.values() if isinstance(owner, type) and fields else ()
    missing = [each.name for each in required if each.name in fields.keys() - values and each.default is each.empty]
    if missing:
        raise InputError(f"{name} needs a value for {missing[0]}, as in {name}({missing[0]}=...)")
    try:
        if isinstance(owner, type):
            return owner(**values)
        return dataclasses.replace(owner, **values) if values else owner
    except InputError:
        raise
    except ValueError as error:  # a plug-in's own check
        raise InputError(f"{name}: {error}") from error


def call_with(function: Any, parameters: Mapping[str, Any]) -> Any:
    """What a function makes of these parameters, which may be typed text. One that needs more stays as it is."""
    signature = inspect.signature(function)
    for name in parameters.keys() - signature.parameters:
        raise unknown(f"{function.__name__} parameter", name, signature.parameters)
    if any(each.default is each.empty and name not in parameters for name, each in signature.parameters.items()):
        return function
    return function(**{name: _parse(value) if isinstance(value, str) else value for name, value in parameters.items()})


def convert(field: dataclasses.Field[Any], value: Any) -> Any:
    """`value`, which may be typed text, as the type that the field takes."""
    kinds = type_names(field)
    takes_text = "str" in kinds or "Literal" in kinds or isinstance(field.default, str)
    if isinstance(value, str) and not takes_text:
        try:
            value = _parse(with_decimal_point(value))
        except InputError as error:
            raise InputError(f"{field.name}: {error}") from error
        if kinds in (["int"], ["float"]) and not isinstance(value, int | float):
            raise InputError(f"{field.name} must be a number, got {value!r}")
    if isinstance(value, list) and "tuple" in kinds:
        return tuple(value)
    if isinstance(value, list) and ("ndarray" in kinds or "NDArray" in kinds):
        return np.array(value)
    if isinstance(value, float) and kinds == ["int"]:
        return whole(field.name, value)
    if type(value) is int and kinds == ["float"]:
        return float(value)
    return value


def _parse(text: str) -> Any:
    text = text.strip()
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    for parser in (int, float, ast.literal_eval):
        try:
            return parser(text)
        except (ValueError, SyntaxError, TypeError):
            continue
    return text


def split_specs(text: str) -> list[str]:
    """Split at the commas that are outside brackets."""
    parts = [""]
    depth = 0
    for character in text:
        if character in "([":
            depth += 1
        elif character in ")]":
            depth -= 1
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
    """Whether a described parameter was not plain data, so that it cannot be rebuilt from its description."""
    if isinstance(described, dict):
        return list(described) == ["repr"] or any(map(is_opaque, described.values()))
    return isinstance(described, list) and any(map(is_opaque, described))
