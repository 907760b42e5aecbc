"""Unshifted problems, for the centre-bias audit: the same functions with their optimum at the centre."""

import dataclasses
from typing import TYPE_CHECKING, Any

from lcaopt._support.checks import InputError
from lcaopt._support.parameters import parameters_of

if TYPE_CHECKING:
    import pandas as pd

SUFFIX = "_centred"


def with_unshifted(labelled: dict[str, Any]) -> dict[str, Any]:
    unshifted = {
        label + SUFFIX: dataclasses.replace(problem, shifted=False)
        for label, problem in labelled.items()
        if parameters_of(problem).get("shifted")
    }
    if not unshifted:
        raise InputError(
            "the audit needs problems whose optimum can be moved to the centre; use the classic suite, or give your "
            "problem a dataclass field `shifted` that is True"
        )
    return labelled | unshifted


def is_unshifted(runs: "pd.DataFrame") -> "pd.Series":
    """Which runs are on the unshifted copy of another problem in the table."""
    return runs["problem"].isin([f"{label}{SUFFIX}" for label in runs["problem"].unique()])
