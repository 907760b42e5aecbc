"""From one draw to a method of the compiled generator, with NumPy's rules for `size` and for arrays as parameters."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np
from numba.core import types
from numba.core.registry import cpu_target
from numba.extending import overload, overload_method

from lcaopt._jit.rng import INLINE, RngType

METHODS: list[str] = []


def absent(argument: Any) -> bool:
    return argument is None or isinstance(argument, types.NoneType | types.Omitted)


def typed_method(choose: Callable[..., Any]) -> None:
    """Register a function that gets the types of a method's arguments, and returns the code for them."""
    METHODS.append(choose.__name__)
    overload_method(RngType, choose.__name__, strict=False, jit_options=INLINE)(choose)


def method(body: Callable[..., Any]) -> None:
    """Register a method that has the same code for all types."""
    typed_method(wraps(body)(lambda *arguments, **keywords: body))


def draw(one: Any, rng: Any, size: Any, first: Any, second: Any) -> Any:
    """`one(rng, first, second)`, or an array of such draws if there is a size or a parameter is an array."""
    raise NotImplementedError("this exists in compiled code only")


@overload(draw, strict=False, jit_options=INLINE)
def _draw(one: Any, rng: Any, size: Any, first: Any, second: Any) -> Any:
    are_numbers = all(isinstance(parameter, types.Number | types.Boolean) for parameter in (first, second))
    if are_numbers and absent(size):
        return lambda one, rng, size, first, second: one(rng, first, second)
    numbers = [getattr(parameter, "dtype", parameter) for parameter in (first, second)]
    result = one.get_call_type(cpu_target.typing_context, (rng, *numbers), {}).return_type

    def with_numbers(one: Any, rng: Any, size: Any, first: Any, second: Any) -> Any:
        out = np.empty(size, result)
        flat = out.flat
        for i in range(out.size):
            flat[i] = one(rng, first, second)
        return out

    def with_arrays(one: Any, rng: Any, size: Any, first: Any, second: Any) -> Any:
        zeros = _zeros_for(size, np.asarray(first), np.asarray(second))
        firsts = (zeros + np.asarray(first)).ravel()
        seconds = (zeros + np.asarray(second)).ravel()
        if firsts.size != zeros.size or seconds.size != zeros.size:
            raise ValueError("size is not compatible with the shape of the parameters")
        out = np.empty(zeros.shape, result)
        flat = out.flat
        for i in range(out.size):
            flat[i] = one(rng, firsts[i], seconds[i])
        return out

    return with_numbers if are_numbers else with_arrays


def _zeros_for(size: Any, first: Any, second: Any) -> Any:
    raise NotImplementedError("this exists in compiled code only")


@overload(_zeros_for, strict=False)
def _zeros(size: Any, first: Any, second: Any) -> Any:
    if absent(size):
        return lambda size, first, second: np.zeros((first + second).shape, np.int8)
    return lambda size, first, second: np.zeros(size, np.int8)
