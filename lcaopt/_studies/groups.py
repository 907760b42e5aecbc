"""The user's groups of problems, given by names and patterns."""

from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase

from lcaopt._support.checks import InputError
from lcaopt._support.wording import listed


def assign_groups(groups: Mapping[str, str | Sequence[str]], families: Mapping[str, str]) -> dict[str, str]:
    """The group of each problem that has one. `families` gives each problem's family, which a pattern may name too."""
    if not isinstance(groups, Mapping) or not groups:
        raise InputError(
            f"groups must map names to problems, as in {{'small': ['ta001', 'ta01*']}}, got {groups!r:.80}"
        )
    assigned: dict[str, str] = {}
    for name, patterns in groups.items():
        for problem in _members(str(name), patterns, families):
            if assigned.setdefault(problem, str(name)) != str(name):
                raise InputError(f"{problem} is in the groups {assigned[problem]} and {name}; put it in one")
    by_family: dict[str, str | None] = {}
    for problem, family in families.items():
        if by_family.setdefault(family, assigned.get(problem)) != assigned.get(problem):
            raise InputError(f"the instances of {family} count as one problem, so put them all in the same group")
    return assigned


def _members(name: str, patterns: str | Sequence[str], families: Mapping[str, str]) -> list[str]:
    patterns = [patterns] if isinstance(patterns, str) else patterns
    if not (isinstance(patterns, Sequence) and patterns and all(isinstance(each, str) for each in patterns)):
        raise InputError(f"the group {name} must be a list of problems' names or patterns, got {patterns!r:.80}")
    members = []
    for pattern in patterns:
        found = [problem for problem, family in families.items() if pattern in (problem, family)]
        found = found or [problem for problem in families if fnmatchcase(problem.casefold(), pattern.casefold())]
        if not found:
            raise InputError(
                f"{pattern!r} in the group {name} fits no problem; the study has {listed(families, most=8)}"
            )
        members += found
    return members
