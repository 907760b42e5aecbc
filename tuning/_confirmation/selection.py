"""Which setting a tuner saves: the best of its candidates on fresh seeds, or the start if none is better."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from lcaopt._studies.statistics import Test, wilcoxon
from lcaopt._support.constants import LEVEL
from lcaopt._support.wording import listed
from tuning._confirmation.wording import NAMES, p_in_words

LogGaps = Mapping[str, np.ndarray]
"""By setting, the logarithm of each run's gap. The runs at one position share their problem and their seed."""

TIE = 1e-9  # in the logarithm of the gap


class Selection(NamedTuple):
    name: str
    reason: str
    """Whole sentences."""


def paired_test(logs: LogGaps, name: str, rival: str) -> Test:
    return wilcoxon(logs[name], logs[rival], tolerance=TIE)


def gap_ratio(logs: LogGaps, name: str, rival: str) -> float:
    return float(10 ** np.mean(logs[name] - logs[rival]))


def select(logs: LogGaps, start: str, candidates: list[str]) -> Selection:
    """The setting with the smallest mean gap, unless the test finds it worse than the start. A tie keeps the start."""
    if not candidates:
        return Selection(start, "The tuning proposed no other setting.")
    worse = [name for name in candidates if _is_worse(logs, name, start)]
    winner = start
    for name in candidates:
        if name not in worse and logs[name].mean() < logs[winner].mean() - TIE:
            winner = name

    def gap_of(name: str) -> str:
        return f"{10 ** logs[name].mean():.3g}"

    others = listed(f"{gap_of(name)} for {NAMES[name]}" for name in [start, *candidates] if name != winner)
    sentences = [f"On fresh seeds its gap is {gap_of(winner)}, against {others}."]
    for name in worse:
        if logs[name].mean() < logs[winner].mean():
            sentences.append(f"A few runs give {NAMES[name]} its smaller gap: {_test_in_words(logs, name, start)}.")
    return Selection(winner, " ".join(sentences))


def check_held_out(selection: Selection, logs: LogGaps, start: str) -> Selection:
    """The problems left out can only reject a winner. If they ranked the candidates, they would be no fair test."""
    name = selection.name
    if not _is_worse(logs, name, start):
        return selection
    reason = (
        f"The winner on fresh seeds was {NAMES[name]}, but on the problems left out it has "
        f"{gap_ratio(logs, name, start):.3g} times the gap, and {_test_in_words(logs, name, start)}. "
        "To use it on the tuned problems alone, take its parameters from the table."
    )
    return Selection(start, reason)


def _is_worse(logs: LogGaps, name: str, start: str) -> bool:
    """No correction for several tests is made here, since it would only make a worse setting easier to save."""
    test = paired_test(logs, name, start)
    return test.p < LEVEL and test.effect < 0.5


def _test_in_words(logs: LogGaps, name: str, start: str) -> str:
    p = p_in_words(paired_test(logs, name, start).p)
    return f"Wilcoxon's test finds it worse than the start ({p} before Holm's correction)"
