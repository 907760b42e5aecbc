"""The interactions that a user asks for, and their names."""

import itertools
import re
from collections.abc import Iterable, Sequence

from lcaopt import InputError
from lcaopt._support.checks import unknown

Pair = tuple[str, str]
Interactions = str | Iterable[str | Sequence[str]] | None
"""Pairs of factors, each as ("a", "b") or as "a:b"; or "all"."""

SEPARATOR = re.compile("[:*\N{MULTIPLICATION SIGN}]| x ")


def label(pair: Pair) -> str:
    return " \N{MULTIPLICATION SIGN} ".join(pair)


def named_pairs(interactions: Interactions, factors: Sequence[str]) -> list[Pair]:
    """The distinct pairs, in the order given and with the factors' own spelling."""
    if interactions is None:
        return []
    if isinstance(interactions, str) or not isinstance(interactions, Iterable):
        interactions = [interactions]
    pairs: dict[frozenset[str], Pair] = {}
    for given in interactions:
        for first, second in _read(given, factors):
            if first == second:
                raise InputError(f"an interaction takes two different factors, got {first} twice")
            pairs.setdefault(frozenset([first, second]), (first, second))
    return list(pairs.values())


def _read(given: str | Sequence[str], factors: Sequence[str]) -> list[Pair]:
    if len(factors) < 2:
        raise InputError(f"an interaction takes two factors, and the only one is {factors[0]}")
    if isinstance(given, str):
        if given.strip().casefold() == "all":
            return list(itertools.combinations(factors, 2))
        for match in SEPARATOR.finditer(given):  # each is tried, since a factor's name may hold one too
            first = _find(given[: match.start()], factors)
            second = _find(given[match.end() :], factors)
            if first and second:
                return [(first, second)]
        parts = given.split(",")
        if len(parts) > 1 and all(SEPARATOR.search(part) for part in parts):
            return [pair for part in parts for pair in _read(part, factors)]
        names = SEPARATOR.split(given)
        example = f"{factors[0]}:{factors[1]}"
    else:
        names = list(map(str, given)) if isinstance(given, Iterable) else []
        example = repr([(factors[0], factors[1])])
    if len(names) != 2:
        raise InputError(f"an interaction is between two factors, as in {example}, got {given!r}")
    return [(_factor(names[0], factors), _factor(names[1], factors))]


def _factor(name: str, factors: Sequence[str]) -> str:
    found = _find(name, factors)
    if found is None:
        raise unknown("factor", name.strip(), factors)
    return found


def _find(name: str, factors: Sequence[str]) -> str | None:
    """The factor of that name, in any case if that leaves no doubt."""
    for spelling in (name, name.strip()):
        if spelling in factors:
            return spelling
    alike = [factor for factor in factors if factor.casefold() == name.strip().casefold()]
    return alike[0] if len(alike) == 1 else None
