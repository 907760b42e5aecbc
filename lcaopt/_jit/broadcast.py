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
    are_numbers = _is_number(first) and _is_number(second)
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
        out = np.empty(_shape_for(size, first, second), result)
        firsts = _spread(first, out.shape, out.size)
        seconds = _spread(second, out.shape, out.size)
        flat = out.flat
        for i in range(out.size):
            flat[i] = one(rng, _entry(firsts, i), _entry(seconds, i))
        return out

    return with_numbers if are_numbers else with_arrays


# These three are written as loops, because NumPy's own broadcasting takes seconds to compile.


def _shape_for(size: Any, first: Any, second: Any) -> Any:
    raise NotImplementedError("this exists in compiled code only")


@overload(_shape_for, strict=False)
def _shape(size: Any, first: Any, second: Any) -> Any:
    if not absent(size):
        return lambda size, first, second: size
    if _is_number(first):
        return lambda size, first, second: np.asarray(second).shape
    if _is_number(second):
        return lambda size, first, second: np.asarray(first).shape
    return lambda size, first, second: np.broadcast_shapes(np.asarray(first).shape, np.asarray(second).shape)


def _spread(parameter: Any, shape: tuple[int, ...], count: int) -> Any:
    """A number as it is, or the `count` entries of an array that is broadcast to `shape`."""
    raise NotImplementedError("this exists in compiled code only")


@overload(_spread, strict=False)
def _spread_for(parameter: Any, shape: Any, count: Any) -> Any:
    def spread(parameter: Any, shape: tuple[int, ...], count: int) -> Any:
        array = np.asarray(parameter)
        if array.ndim > len(shape):
            raise ValueError("size is not compatible with the shape of the parameters")
        for axis in range(1, array.ndim + 1):
            if array.shape[-axis] != 1 and array.shape[-axis] != shape[-axis]:
                raise ValueError("size is not compatible with the shape of the parameters")
        entries = np.empty(count, array.dtype)
        flat = array.flat
        for i in range(count):
            rest = i
            place = 0
            stride = 1
            for axis in range(1, array.ndim + 1):
                if array.shape[-axis] > 1:
                    place += stride * (rest % shape[-axis])
                rest //= shape[-axis]
                stride *= array.shape[-axis]
            entries[i] = flat[place]
        return entries

    return (lambda parameter, shape, count: parameter) if _is_number(parameter) else spread


def _entry(entries: Any, i: int) -> Any:
    raise NotImplementedError("this exists in compiled code only")


@overload(_entry, strict=False, jit_options=INLINE)
def _entry_for(entries: Any, i: Any) -> Any:
    return (lambda entries, i: entries) if _is_number(entries) else (lambda entries, i: entries[i])


def _is_number(parameter: Any) -> bool:
    return isinstance(parameter, types.Number | types.Boolean)
