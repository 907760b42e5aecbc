"""The settings and their tests, in words."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from lcaopt._support.constants import LEVEL

NAMES = {
    "start": "the starting setting",
    "defaults": "the defaults",
    "paper": "the paper's setting",
    "main effects": "the choice by main effects",
    "best row": "the design's best row",
    "best trial": "the best trial",
    "taguchi": "Taguchi's choice",
    "optuna": "Optuna's choice",
}


def saved_in_words(saved: str) -> str:
    return "the start, unchanged" if saved == "start" else NAMES[saved]


def p_in_words(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def findings(tests: pd.DataFrame, tuner: str, saved: str, candidates: Iterable[str]) -> str:
    """How a tuner's saved setting compares with the start and the others. If it is the start, how its candidates do."""
    first, *others = tests[tests["setting"] == tuner].itertuples()
    if saved == "start":
        sentences = [f"it keeps {NAMES[first.rival]}."]
        for test in tests[tests["setting"].isin(list(candidates))].itertuples():
            sentences.append(f"{NAMES[test.setting].capitalize()} is {_difference(test)}.")
    else:
        sentences = [
            f"{NAMES[saved]} is {_difference(first)}. That test is over all runs; tested on each problem alone, "
            f"it wins {first.wins}, ties {first.ties} and loses {first.losses}."
        ]
    if others:
        subject = "The start" if saved == "start" else "It"
        sentences.append(f"{subject} is {' and '.join(map(_relation, others))}.")
    return " ".join(sentences)


def _relation(test: Any) -> str:
    relation = "not significantly different from" if test.p_holm >= LEVEL else f"significantly {test.outcome} than"
    return f"{relation} {NAMES[test.rival]}"


def _difference(test: Any) -> str:
    return f"{_relation(test)} ({p_in_words(test.p_holm)}), with {test.gap_ratio:.3g} times the gap"
