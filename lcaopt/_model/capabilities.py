"""What an optimizer declares that it can do. That picks its checks, and the problems that it is refused for."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from lcaopt._model.operators import Operators
from lcaopt._model.optimizer import Task
from lcaopt._studies.objectives import mismatch
from lcaopt._support.checks import InputError, choice, flag, unknown, warn, whole
from lcaopt._support.constants import UNLIMITED


@dataclass(frozen=True)
class Capabilities:
    """The entries of an optimizer's `capabilities`, with the defaults for those that it leaves out."""

    constraints: bool = True
    integers: bool = True
    checkpoints: bool = True
    min_variables: int = 1
    max_variables: int = UNLIMITED
    objectives: str = "one"

    def refusal(self, task: Task) -> str | None:
        """Why an optimizer with these capabilities cannot take a task, if it cannot."""
        if reason := mismatch(self.objectives, task.objectives):
            return reason
        if task.constrained and not self.constraints:
            return "takes no constraints"
        if not self.integers and task.integer.any():
            return "takes no integer variables"
        if task.dimension < self.min_variables:
            return f"needs at least {self.min_variables:,} variables, and this problem has {task.dimension:,}"
        if task.dimension > self.max_variables:
            return f"takes at most {self.max_variables:,} variables, and this problem has {task.dimension:,}"
        return None


_DEFAULTS = Capabilities()


class UnsupportedError(InputError):
    """An optimizer was given a problem that it declares it cannot take."""


def capabilities_of(optimizer: Any) -> Capabilities:
    declared = getattr(optimizer, "capabilities", None)
    if declared is None:
        return _DEFAULTS
    name = type(optimizer).__name__
    if not isinstance(declared, Mapping):
        raise InputError(f'{name}.capabilities must be a dictionary, as in {{"constraints": False}}, got {declared!r}')
    known = [field.name for field in fields(Capabilities)]
    for key, value in declared.items():
        if key not in known:
            raise unknown(f"capability of {name}", key, known)
        what = f"the capability {key} of {name}"
        if key == "objectives":
            choice(what, value, ("one", "several", "any"))
        elif isinstance(getattr(_DEFAULTS, key), bool):
            flag(what, value)
        else:
            whole(what, value)
    return Capabilities(**declared)


def follows_equalities(optimizer: Any, task: Task) -> bool:
    """Whether it steps along an equality by its gradient, so that it needs no band around it."""
    return hasattr(optimizer, "_follows_equalities") and bool(optimizer._follows_equalities(task))


def takes_moves(optimizer: Any) -> bool:
    return bool(getattr(optimizer, "_takes_moves", False))


def usable_operators(optimizer: Any, operators: Operators) -> Operators:
    """A named optimizer keeps its runs on our models, so it gets their moves only if the call gives them."""
    if not operators.moves:
        return operators
    if operators.source == "our":
        return operators if getattr(optimizer, "_takes_our_moves", False) else operators._replace(moves=())
    if takes_moves(optimizer):
        return operators
    name = type(optimizer).__name__
    others = "auto, annealing, ga, lns, nsga2, nsga3 and sms_emoa can"
    if operators.source == "call":
        raise UnsupportedError(f"{name} cannot use moves; leave them out, or choose another optimizer: {others}")
    warn(f"{name} cannot use the problem's moves, and searches without them; {others}")
    return operators._replace(moves=())


def require_capable(optimizer: Any, task: Task) -> None:
    if reason := capabilities_of(optimizer).refusal(task):
        raise UnsupportedError(f"{type(optimizer).__name__} {reason}; choose another optimizer, such as the default")
