"""Where the constraints of a run came from, so that a loaded run never goes on without them unnoticed."""

from typing import Any, NamedTuple, Self

from lcaopt._loading.registry import describe
from lcaopt._model.constraints import listed
from lcaopt._model.objective import Objective
from lcaopt._model.problem import Problem


class ConstraintOrigin(NamedTuple):
    problem: dict[str, Any] | None
    added: int
    """How many were given as an argument. Version 1 says only whether there were any, as true or false."""
    equality_tolerance: float | None
    """None if each equality has one to suit its size."""
    guarded: bool = False
    """Whether one has `keep_feasible`."""
    told: bool = False
    """Whether values of others have been given to `tell`, or are to be."""
    by_name: bool = False
    """Whether a `Run` gives its points by name, to the caller and to the constraints."""

    @classmethod
    def of(cls, problem: Problem | None, constraints: object, rules: Objective, tolerance: float | None) -> Self:
        is_constrained = problem is not None and problem._objective().constraints
        return cls(
            describe(problem) if is_constrained else None, len(listed(constraints)), tolerance, bool(rules.guards)
        )

    def joined(self, other: Self) -> Self:
        return self._replace(
            problem=self.problem or other.problem,
            added=max(self.added, other.added),
            guarded=self.guarded or other.guarded,
        )
