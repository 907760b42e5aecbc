"""The optimizer and the problem that a checkpoint names. Nothing is imported merely because a file names it."""

import sys
from collections.abc import Callable
from contextlib import suppress
from functools import reduce
from typing import Any

from lcaopt._loading.registry import describe, optimizer_names, problem_names
from lcaopt._loading.resolve import get_optimizer
from lcaopt._model.problem import Problem
from lcaopt._support.catalogue import load_catalogue
from lcaopt._support.checks import InputError
from lcaopt._support.parameters import hides_parameters, is_opaque, parameter_fields, with_parameters


def rebuild(description: dict[str, Any], get: Callable[..., Any]) -> Any:
    """The optimizer or problem described, if its class is ours, registered or already imported; otherwise None."""
    found = description["class"]
    if ":" in found:
        module, _, name = found.partition(":")
        if module.startswith("problems.") and module not in sys.modules:
            with suppress(InputError):  # a user's package of that name is in the way, and is not imported
                load_catalogue()  # it imports all our problems, whatever the file names
        found = reduce(lambda owner, part: getattr(owner, part, None), name.split("."), sys.modules.get(module))
        is_optimizer = all(hasattr(found, member) for member in ("init", "ask", "tell"))
        if not (isinstance(found, type) and (is_optimizer or issubclass(found, Problem))):
            return None
    elif found not in optimizer_names() + problem_names():
        return None
    parameters = description["parameters"]
    if any(map(is_opaque, parameters.values())) or (isinstance(found, type) and hides_parameters(found)):
        return None
    instance = get(found, **parameters)
    return None if hides_parameters(type(instance)) else instance


def restore_optimizer(description: dict[str, Any], given: Any) -> Any:
    """`given` is the one that the user has passed, or None."""
    name = description["class"]
    if given is None:
        optimizer = rebuild(description, get_optimizer)
        if optimizer is None:
            raise InputError(
                f"its optimizer, {name}, cannot be rebuilt here; pass it, as in Run.load(path, optimizer=...)"
            )
        return optimizer
    return require_same(description, get_optimizer(given), defaults_adapt=True)


def require_same(description: dict[str, Any], instance: Any, defaults_adapt: bool = False) -> Any:
    """Refuse another class or other parameters than the saved ones. Those left at their defaults may be filled in."""
    found = describe(instance)
    name = type(instance).__name__
    if found["class"].rpartition(":")[2] != description["class"].rpartition(":")[2]:
        raise InputError(f"it was saved by {description['class']}, so it cannot go on with {name}")
    stored = {key: value for key, value in description["parameters"].items() if not is_opaque(value)}
    changed = {key: value for key, value in stored.items() if found["parameters"].get(key) != value}
    fields = parameter_fields(instance)
    for key, value in changed.items():
        if not (defaults_adapt and key in fields and found["parameters"][key] == fields[key].default):
            raise InputError(f"it was saved with {key}={value!r}, so it cannot go on with another {key} in {name}")
    return with_parameters(instance, changed)
