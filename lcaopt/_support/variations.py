"""Moving one parameter of a model, and noting the values that the model refuses."""

from collections.abc import Callable, Mapping
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from lcaopt._support.checks import InputError, is_real
from lcaopt._support.parameters import parameter_fields, parameters_of, type_names

REFUSALS = (ValueError, ArithmeticError, AssertionError)  # the ways in which a user's model says no


class Variation(NamedTuple):
    """The model at one value of a parameter. If it refuses that value, there is none, and `note` has the reason."""

    value: Any
    model: Any
    note: str = ""


def numeric_parameters(model: Any) -> dict[str, float]:
    return {name: value for name, value in parameters_of(model).items() if is_real(value)}


def moved(model: Any, name: str, percent: float) -> float:
    """A parameter's value after this change. One that the model declares as whole stays whole."""
    value = getattr(model, name)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not is_real(value):
        raise InputError(f"{name} is no single number in this model, so it cannot move by a percentage")
    target = float(f"{value * (1 + percent / 100):.15g}")
    kinds = type_names(parameter_fields(model)[name])
    is_whole = isinstance(value, Integral) and "float" not in kinds
    if not is_whole:
        return target
    return int(value) + int(abs(target - value) + 0.5) * (1 if target > value else -1)


def varied(build: Callable[[dict[str, Any]], Any], name: str, value: Any) -> Variation:
    try:
        return Variation(value, build({name: value}))
    except REFUSALS as error:
        return Variation(value, None, reason_of(error))


def solved(variation: Variation, outcome: Callable[[Any], Mapping[str, Any]]) -> tuple[Mapping[str, Any], str]:
    """The results, or none and the reason. That a value leaves no profit is a finding, and not a mistake."""
    if variation.model is None:
        return {}, variation.note
    try:
        return outcome(variation.model), ""
    except REFUSALS as error:
        return {}, reason_of(error)


def reason_of(error: Exception) -> str:
    return str(error) if isinstance(error, ValueError) and str(error) else f"the model raised {error!r}"
