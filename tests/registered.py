"""The registered optimizers by what they declare, so that a new one joins the tests by itself."""

import pytest

from lcaopt import Auto, InputError, get_optimizer
from lcaopt._jit.compile import is_compiled
from lcaopt._loading.registry import OPTIMIZERS
from lcaopt._model.capabilities import capabilities_of

QUICK_AUTO = "auto(without=bayes)"


def ours(*needs, objectives="one"):
    """The names of those that take "one" or "several" objectives and have what the test needs.

    Bayesian optimisation takes milliseconds for each point, so it is left out, also of `auto`. It has tests of its own.

    A need is "constraints", "integers", "checkpoints", "ranges", or "compiled" for the compiled driver.
    """
    names = [name for name, reference in OPTIMIZERS.built_in.items() if not isinstance(reference, str)]
    names = [QUICK_AUTO if name == "auto" else name for name in names if name != "bayes"]
    return [name for name in names if _suits(get_optimizer(name), needs, objectives)]


def peers(*needs, objectives="one"):
    """Likewise those of other libraries, as cases for `parametrize`. A library that is missing makes a skip."""
    names = [name for name, reference in OPTIMIZERS.built_in.items() if isinstance(reference, str)]
    return [_case(name) for name in names if _suits(OPTIMIZERS.find(name), needs, objectives)]


def _suits(optimizer, needs, objectives):
    declared = capabilities_of(optimizer)
    has = vars(declared) | {
        "ranges": hasattr(optimizer, "ranges"),
        "compiled": is_compiled(optimizer.ask) or isinstance(optimizer, Auto),
    }
    return declared.objectives in (objectives, "any") and all(has[need] for need in needs)


def _case(name):
    try:
        get_optimizer(name)
    except InputError as error:
        return pytest.param(name, marks=pytest.mark.skip(reason=str(error)))
    return name
