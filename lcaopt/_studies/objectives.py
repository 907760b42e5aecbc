"""Refusing a study whose every run of some algorithm would fail for the number of objectives."""

from collections.abc import Mapping
from typing import Any

from lcaopt._support.checks import InputError


def mismatch(takes: str, objectives: int) -> str | None:
    """Why an optimizer that takes "one", "several" or "any" objectives cannot take this many, if it cannot."""
    if objectives > 1 and takes == "one":
        return f"optimises one objective, and this problem has {objectives}"
    if objectives == 1 and takes == "several":
        return "needs several objectives, as in lcaopt.pareto, and this problem has one"
    return None


def require_objectives(optimizer: Any, problem: Any) -> None:
    declared = getattr(optimizer, "capabilities", None)
    takes = declared.get("objectives", "one") if isinstance(declared, Mapping) else "one"
    if reason := mismatch(takes, problem._objectives):
        raise InputError(f"{problem.name}: {type(optimizer).__name__} {reason}; choose another optimizer, such as auto")
