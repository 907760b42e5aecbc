"""The random numbers of a run: a NumPy generator whose commonest methods are inlined into compiled kernels.

Both kinds of kernel advance the same four words of SFC64 state, so a run has one stream, and it can be saved.
"""

from typing import Any

import numpy as np
from numba.core import types
from numba.extending import intrinsic, overload_method, register_jitable, register_model, typeof_impl

from lcaopt._jit.state import AddressModel, AddressType

_INLINE = {"forceinline": True, "_nrt": True}


class RngType(AddressType):
    def __init__(self) -> None:
        super().__init__("rng")


register_model(RngType)(AddressModel)


class Rng(np.random.Generator):
    """Compiled kernels have `random`, `uniform`, `integers`, `normal` and `standard_normal`; plain ones have all."""

    _numba_type_ = RngType()

    def __init__(self, seed: int) -> None:
        super().__init__(np.random.SFC64(seed))
        self._address = self.bit_generator.ctypes.state_address  # NumPy keeps the four words first


@typeof_impl.register(Rng)
def _typeof(rng: Rng, context: Any) -> RngType:
    return rng._numba_type_  # or else Numba would take it for any other Generator


@intrinsic
def _words(typing_context: Any, rng: Any) -> Any:
    pointer = types.CPointer(types.uint64)
    return pointer(rng), lambda context, builder, _, args: builder.inttoptr(args[0], context.get_value_type(pointer))


@register_jitable(**_INLINE)
def _step(a: Any, b: Any, c: Any, counter: Any) -> tuple[Any, Any, Any, Any, Any]:
    bits = a + b + counter
    turned = (c << np.uint64(24)) | (c >> np.uint64(40))
    return bits, b ^ (b >> np.uint64(11)), c + (c << np.uint64(3)), turned + bits, counter + np.uint64(1)


@register_jitable(**_INLINE)
def _unit(bits: Any) -> float:
    return np.int64(bits >> np.uint64(11)) * 2.0**-53


@register_jitable(**_INLINE)
def _short_unit(bits: Any) -> Any:
    return np.float32(np.int32(np.uint32(bits) >> np.uint32(8))) * np.float32(2.0**-24)


@register_jitable(**_INLINE)
def _draw(rng: Any) -> float:
    words = _words(rng)
    bits, words[0], words[1], words[2], words[3] = _step(words[0], words[1], words[2], words[3])
    return _unit(bits)


@register_jitable(**_INLINE)
def _fill(rng: Any, out: Any) -> Any:
    words = _words(rng)
    flat = out.flat
    a = words[0]  # in registers for the whole block
    b = words[1]
    c = words[2]
    counter = words[3]
    if out.itemsize == 8:
        for i in range(out.size):
            bits, a, b, c, counter = _step(a, b, c, counter)
            flat[i] = _unit(bits)
    else:  # two float32 from each draw, as in NumPy
        for pair in range(out.size >> 1):
            bits, a, b, c, counter = _step(a, b, c, counter)
            flat[2 * pair] = _short_unit(bits)
            flat[2 * pair + 1] = _short_unit(bits >> np.uint64(32))
        if out.size & 1:
            bits, a, b, c, counter = _step(a, b, c, counter)
            flat[out.size - 1] = _short_unit(bits)
    words[0] = a
    words[1] = b
    words[2] = c
    words[3] = counter
    return out


def _absent(argument: Any) -> bool:
    return argument is None or isinstance(argument, types.NoneType | types.Omitted)


@overload_method(RngType, "random", strict=False, jit_options=_INLINE)
def _random(rng: Any, size: Any = None, dtype: Any = None, out: Any = None) -> Any:
    if not _absent(out):
        return lambda rng, size=None, dtype=None, out=None: _fill(rng, out)
    if _absent(size):
        return lambda rng, size=None, dtype=None, out=None: _draw(rng)
    if _absent(dtype):
        return lambda rng, size=None, dtype=None, out=None: _fill(rng, np.empty(size))
    return lambda rng, size=None, dtype=None, out=None: _fill(rng, np.empty(size, dtype))


@overload_method(RngType, "uniform", strict=False, jit_options=_INLINE)
def _uniform(rng: Any, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
    if _absent(size) and any(isinstance(bound, types.Array) for bound in (low, high)):
        return lambda rng, low=0.0, high=1.0, size=None: low + (high - low) * rng.random((high - low).shape)
    return lambda rng, low=0.0, high=1.0, size=None: low + (high - low) * rng.random(size)


@overload_method(RngType, "integers", strict=False, jit_options=_INLINE)
def _integers(rng: Any, low: Any, high: Any = None, size: Any = None) -> Any:
    if _absent(high):
        return lambda rng, low, high=None, size=None: rng.integers(0, low, size)
    if _absent(size):
        return lambda rng, low, high=None, size=None: low + int(_draw(rng) * (high - low))
    return lambda rng, low, high=None, size=None: low + (rng.random(size) * (high - low)).astype(np.int64)


@overload_method(RngType, "standard_normal", strict=False, jit_options=_INLINE)
def _standard_normal(rng: Any, size: Any = None) -> Any:
    def box_muller(rng: Any, size: Any = None) -> Any:
        return np.sqrt(-2.0 * np.log(1.0 - rng.random(size))) * np.cos(2.0 * np.pi * rng.random(size))

    return box_muller


@overload_method(RngType, "normal", strict=False, jit_options=_INLINE)
def _normal(rng: Any, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
    if _absent(size) and any(isinstance(argument, types.Array) for argument in (loc, scale)):
        return lambda rng, loc=0.0, scale=1.0, size=None: loc + scale * rng.standard_normal((loc + scale).shape)
    return lambda rng, loc=0.0, scale=1.0, size=None: loc + scale * rng.standard_normal(size)
