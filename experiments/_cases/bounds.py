"""Saying which of the best decisions sit on a bound, where the bound decides and not the economics."""

from collections.abc import Sequence
from typing import NamedTuple

from lcaopt._support.wording import counted

_MOST_NAMED = 3


class Bound(NamedTuple):
    """A decision on a bound: its column in the tables, and a sentence that lacks only its full stop."""

    column: str
    statement: str


def bound_sentences(names: Sequence[str], bounds: Sequence[list[Bound]], noun: str = "scenario") -> list[str]:
    """A sentence for each bound that is met, the most frequent first. `bounds` has a list for each name."""
    places: dict[str, list[str]] = {}
    for name, met in zip(names, bounds, strict=True):
        for bound in met:
            places.setdefault(bound.statement, []).append(name)
    if not places:
        return ["No decision sits on a bound."]
    by_frequency = sorted(places.items(), key=lambda item: -len(item[1]))
    return [f"{statement}{_where(where, len(names), noun)}." for statement, where in by_frequency]


def _where(names: list[str], total: int, noun: str) -> str:
    if total == 1:
        return ""
    if len(names) == total:
        return f" in both {noun}s" if total == 2 else f" in all {counted(total, noun)}"
    named = f" ({'; '.join(names)})" if len(names) <= _MOST_NAMED else ""
    return f" in {len(names):,} of {counted(total, noun)}{named}"
