"""The names that installed packages have registered."""

from functools import cache


@cache
def installed(kind: str) -> dict[str, str]:
    """The `module:Name` behind each name, for the kind "optimizer" or "problem"."""
    from importlib.metadata import entry_points

    return {entry.name: f"{entry.module}:{entry.attr}" for entry in entry_points(group=f"lcaopt.{kind}s")}
