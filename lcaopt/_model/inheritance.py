"""A subclass that changes one of our models does not inherit the answers of that model.

A model of ours lists them: in `_optima` the members that tell what is best, and in `_details` those that describe a
point. Where a subclass has changed what they rest on, and does not define them itself, they decline.
"""

import inspect
from collections.abc import Callable
from typing import Any, NoReturn

from lcaopt._support.checks import InputError

_VALUE = ("kernel", "kernel_data")
_RESTS_ON = {
    "_details": _VALUE,
    "_optima": (
        *_VALUE,
        "variables",
        "constraints",
        "equalities",
        "linear_constraints",
        "equality_tolerance",
        "sense",
        "senses",
    ),
}


class ChangedModelError(InputError, NotImplementedError):
    """A method was inherited from a model for which it holds, by one for which it does not."""


def is_our_model(problem: type) -> bool:
    return "_optima" in vars(problem)


def is_from_our_model(problem: type, member: str) -> bool:
    definer = _definer(problem, member)
    return definer is not None and is_our_model(definer)


def withdraw_answers(problem: type) -> None:
    for model in problem.__mro__[1:]:
        for listing, foundations in _RESTS_ON.items():
            changed = [name for name in foundations if _member(problem, name) is not _member(model, name)]
            for name in vars(model).get(listing, ()) if changed else ():
                if _definer(problem, name) in model.__mro__:
                    setattr(problem, name, _substitute(problem, model, name, changed[0]))


def _member(owner: type, name: str) -> Any:
    member = inspect.getattr_static(owner, name, None)
    return member.__func__ if isinstance(member, staticmethod) else member


def _definer(problem: type, name: str) -> type | None:
    return next((owner for owner in problem.__mro__ if name in vars(owner)), None)


def _substitute(problem: type, model: type, name: str, changed: str) -> Any:
    if not inspect.isfunction(_member(model, name)):
        return _Unknown(name)
    return _declining(
        f"{problem.__name__} has its own `{changed}`, so {model.__name__}.{name}() does not hold for it; "
        f"define {name}() in {problem.__name__}, or search with lcaopt.solve"
    )


def _declining(message: str) -> Callable[..., NoReturn]:
    def decline(self: object, *args: object, **kwargs: object) -> NoReturn:
        raise ChangedModelError(message)

    return decline


class _Unknown:
    """An attribute that is None. An optimum is still known if the user gives it, or defines `exact()`."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __get__(self, problem: Any, owner: type) -> float | None:
        if problem is None:
            raise AttributeError(self.name)  # or a dataclass would take this for the default of a field
        if self.name != "optimum":
            return None
        best_known = getattr(problem, "best_known", None)
        return exact_value(problem) if best_known is None else float(best_known)


def exact_value(problem: Any) -> float | None:
    """That of `exact()`, or None if the problem has no such method or declines."""
    try:
        return float(problem.exact().fun)
    except NotImplementedError:
        return None
