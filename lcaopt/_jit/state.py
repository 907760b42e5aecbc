"""`State`: named numbers and arrays that Python and compiled code share.

Compiled code sees a State as one pointer to a block of 8-byte words: a word for a number; the address, shape and
strides for an array. So one driver, compiled once, can hand any State to any kernel. The Python object keeps the arrays
alive, so most kernels count no references to them. A kernel from which an array can escape does count them, on the
owner whose address is the block's first word.
"""

import ctypes
import hashlib
import struct
import threading
import weakref
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.core.runtime import _nrt_python as runtime
from numba.extending import (
    NativeValue,
    models,
    register_model,
    unbox,
)
from numba.np.numpy_support import from_dtype

from lcaopt._jit.digest import extensions_digest

_PACKING = threading.RLock()
WORD = ir.IntType(64)
NUMBERS = {"?": types.boolean, "q": types.int64, "d": types.float64}  # by struct format
_FORMATS: dict[type, str] = {
    bool: "?",
    np.bool_: "?",
    int: "q",
    float: "d",
    **{np.dtype(code).type: "q" for code in np.typecodes["AllInteger"]},
    **{np.dtype(code).type: "d" for code in np.typecodes["Float"]},
}

_DTYPES = frozenset(map(np.dtype, "?fdFD" + np.typecodes["AllInteger"]))

# From NumPy's C interface. Packing a State is a large part of a short run, and `array.ctypes.data` is slow.
_DATA_OFFSET = object.__basicsize__  # the address of an array's data follows the header of the object
_C_CONTIGUOUS = 0x1
_F_CONTIGUOUS = 0x2
_ALIGNED = 0x100
_WRITEABLE = 0x400
_pointer_at = ctypes.c_size_t.from_address


class State:
    """Named values that Python and compiled kernels share, read and assigned as attributes.

    Compiled kernels see the numbers, the numeric arrays, other States and tuples of these. They may assign to a number,
    and write into an array or a State but not replace it. Plain Python kernels may assign anything.

    Args:
        **fields: The first value of each field.

    Example:
        >>> import numpy as np
        >>> import lcaopt
        >>> state = lcaopt.State(iteration=0, values=np.zeros(2))
        >>> state.iteration += 1
        >>> state
        State(iteration=1, values=array([0., 0.]))
    """

    # Numba reads `_numba_type_` and `_address` on every call. They are slots, filled on first use, and not
    # properties, because it would swallow a Ctrl-C that arrived in a property.
    __slots__ = ("__weakref__", "_address", "_block", "_fields", "_numba_type_")
    _address: int
    _block: "_Block | None"
    _fields: dict[str, Any]
    _numba_type_: "StateType"

    def __init__(self, **fields: object) -> None:
        object.__setattr__(self, "_fields", fields)
        object.__setattr__(self, "_block", None)

    def __getattr__(self, name: str) -> Any:
        block = self._block
        if block is not None and name in block.numbers:
            reader, offset = block.numbers[name]
            return reader.unpack_from(block.words, offset)[0]
        if name in self._fields:
            return self._fields[name]
        if name in ("_address", "_numba_type_"):
            self._pack()
            return getattr(self, name)
        raise AttributeError(f"this State has no field {name!r}; it has {', '.join(self._fields) or 'none'}")

    def __setattr__(self, name: str, value: Any) -> None:
        block = self._block
        if block is not None and name in block.numbers and kind_of(value, []) == block.numbers[name][0].format:
            writer, offset = block.numbers[name]
            writer.pack_into(block.words, offset, value)
        elif block is not None:
            self._unpack()
        self._fields[name] = value

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (fields_of(self),)

    def __repr__(self) -> str:
        return f"State({', '.join(f'{name}={value!r}' for name, value in fields_of(self).items())})"

    def _pack(self) -> None:
        with _PACKING:  # threads share a problem's State, and none may be left with the address of a dropped block
            block = self._block or _Block(self._fields)
            object.__setattr__(self, "_block", block)
            object.__setattr__(self, "_address", ctypes.addressof(block.words))
            object.__setattr__(self, "_numba_type_", block.type)
            for part in block.parts:
                part.holders.add(self)

    def _unpack(self) -> None:
        """Leave the block. So must each State that holds this one, since its own block has the old address."""
        block = self._block
        if block is None:
            return
        self._fields.update(fields_of(self))
        del self._address, self._numba_type_
        object.__setattr__(self, "_block", None)
        for holder in list(block.holders):
            holder._unpack()


def fields_of(state: State) -> dict[str, Any]:
    """The current value of every field."""
    return {name: getattr(state, name) for name in state._fields}


def _restore(fields: dict[str, Any]) -> State:
    return State(**fields)


def kind_of(value: Any, words: list[Any]) -> Any:
    """A hashable account of how a value is laid out, or None if compiled code cannot see it. It adds to `words`."""
    if type(value) is np.ndarray:
        kind = _kind_of_array(value.dtype, value.ndim, value.flags.num)
        if kind is not None:
            words.append(_pointer_at(id(value) + _DATA_OFFSET).value)
            words += value.shape
            words += value.strides
        return kind
    code = _FORMATS.get(type(value))
    if code is not None and (code != "q" or -(2**63) <= value < 2**63):
        words.append(value)
        return code
    if type(value) is State:
        words.append(value._address)
        return value._numba_type_
    if type(value) is tuple:
        inner: list[Any] = []
        kinds = [kind_of(item, inner) for item in value]
        if None not in kinds:
            words += inner
            return "tuple", *kinds
    return None


@lru_cache(maxsize=1024)
def _kind_of_array(dtype: Any, dimensions: int, flags: int) -> Any:
    if dtype not in _DTYPES or not flags & _ALIGNED:
        return None
    order = "A"
    if flags & _C_CONTIGUOUS:
        order = "C"
    elif flags & _F_CONTIGUOUS:
        order = "F"
    return dtype, dimensions, order, not flags & _WRITEABLE


class _Block:
    """The words that compiled code reads. While it exists, it holds the current value of each number."""

    def __init__(self, fields: dict[str, Any]) -> None:
        words: list[Any] = []
        kinds = tuple([kind_of(value, words) for value in fields.values()])
        self.type, self.numbers, layout = _layout(tuple(fields), kinds)
        # A run may hold this block, and a caller one of its arrays, after the State has moved on.
        owner = runtime.meminfo_new(0, [value for value in fields.values() if type(value) in (np.ndarray, tuple)])
        self.owner = runtime._MemInfo(owner)
        self.words = ctypes.create_string_buffer(layout.pack(owner, *words))
        self.parts = [part._block for name in self.type.nested for part in states_in(fields[name])]

    @cached_property
    def holders(self) -> "weakref.WeakSet[State]":
        return weakref.WeakSet()


def states_in(value: Any) -> list[Any]:
    """The value if it is a State, or the States in a tuple."""
    if type(value) is tuple:
        return [state for item in value for state in states_in(item)]
    return [value] if isinstance(value, State) else []


def bytes_in(state: State) -> int:
    """The memory of the arrays of a State, and of the States in it."""
    total = 0
    for value in state._fields.values():
        if isinstance(value, np.ndarray):
            total += value.nbytes
        elif type(value) is State:
            total += bytes_in(value)
    return total


@cache
def _layout(names: tuple[str, ...], all_kinds: tuple[Any, ...]) -> tuple["StateType", dict[str, Any], struct.Struct]:
    kinds = [(name, kind) for name, kind in zip(names, all_kinds, strict=True) if kind is not None]
    unseen = tuple(name for name, kind in zip(names, all_kinds, strict=True) if kind is None)
    state_type = StateType(tuple((name, _numba_type(kind)) for name, kind in kinds), unseen)
    numbers = {name: (struct.Struct(kind), 8 * state_type.offsets[name]) for name, kind in kinds if kind in NUMBERS}
    codes = "".join(codes_of(field) for field in state_type.fields.values())
    return state_type, numbers, struct.Struct("=Q" + codes.replace("?", "?7x"))


def _numba_type(kind: Any) -> Any:
    if isinstance(kind, StateType):
        return kind
    if isinstance(kind, str):
        return NUMBERS[kind]
    if isinstance(kind[0], str):
        return types.BaseTuple.from_types([_numba_type(item) for item in kind[1:]])
    dtype, dimensions, order, readonly = kind
    return types.Array(from_dtype(dtype), dimensions, order, readonly=readonly)


def codes_of(field: Any) -> str:
    """One struct format character for each word of a field."""
    if isinstance(field, types.Array):
        return "Q" + "qq" * field.ndim
    if isinstance(field, StateType):
        return "Q"
    if isinstance(field, types.BaseTuple):
        return "".join(map(codes_of, field))
    return next(code for code, number in NUMBERS.items() if number == field)


class AddressType(types.Type):
    """A Python object that compiled code knows by the integer in its `_address`."""


class StateType(AddressType):
    def __init__(self, fields: tuple[tuple[str, Any], ...], unseen: tuple[str, ...]) -> None:
        self.fields = dict(fields)
        self.unseen = unseen
        self.nested = [name for name, field in fields if isinstance(field, StateType | types.BaseTuple)]
        self.offsets = {}
        offset = 1  # after the owner
        for name, field in fields:
            self.offsets[name] = offset
            offset += len(codes_of(field))
        # Numba tells types apart by name, in its cache and in symbols. So a new layout retires what it has cached.
        digest = hashlib.sha256(repr((fields, unseen)).encode() + extensions_digest()).hexdigest()[:12]
        super().__init__(f"State({', '.join(self.fields)})#{digest}")


@register_model(StateType)
class AddressModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: AddressType) -> None:
        super().__init__(manager, numba_type, WORD)


@unbox(AddressType)
def _unbox(numba_type: AddressType, value: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(value, "_address")
    word = c.pyapi.long_as_longlong(address)
    c.pyapi.decref(address)
    return NativeValue(word, is_error=c.pyapi.c_api_error())
