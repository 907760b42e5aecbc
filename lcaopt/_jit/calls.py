"""Calling one kernel from another by its address, so that the caller is compiled once for all callees.

The call uses Numba's own convention, so an exception in the callee reaches Python as it is. A State is passed as its
address, which is all that a kernel compiled for that State expects.
"""

import ctypes
from functools import lru_cache
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numba
import numpy as np
from numba.core import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.errors import ForceLiteralArg, NumbaError
from numba.extending import intrinsic, overload

from lcaopt._jit.compile import compile_for, is_compiled
from lcaopt._jit.fields import has_python_block
from lcaopt._jit.rng import Rng
from lcaopt._jit.state import State, kind_of
from lcaopt._support.checks import InputError

NUMBER = types.float64
VECTOR = types.float64[::1]
INTEGERS = types.int64[::1]
MATRIX = types.float64[:, ::1]
NOTHING = types.none

_found: WeakKeyDictionary[Any, tuple[int, tuple[Any, ...]]] = WeakKeyDictionary()  # by entry point
_address_of_builtin = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object)(
    ("PyCFunction_GetFunction", ctypes.pythonapi)
)


def _caller(result_type: Any, parameter_types: tuple[Any, ...] | None = None) -> Any:
    """`call(address, arguments)` for a callee of these types. By default its parameters are those of the arguments."""

    @intrinsic
    def call(typing_context: Any, address: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            convention = context.call_conv
            wanted = parameter_types or tuple(arguments)
            unpacked = [
                context.cast(builder, builder.extract_value(values[1], i), arguments[i], wanted[i])
                for i in range(len(wanted))
            ]
            callee = builder.inttoptr(values[0], convention.get_function_type(result_type, wanted).as_pointer())
            status, result = convention.call_function(builder, callee, result_type, wanted, unpacked)
            with builder.if_then(status.is_error, likely=False):
                convention.return_status_propagate(builder, status)
            return result

        return result_type(address, arguments), generate

    return call


call_for_number = _caller(NUMBER)
call_for_vector = _caller(VECTOR)
call_for_matrix = _caller(MATRIX)
call_for_nothing = _caller(NOTHING)


def address_of(function: Any, argument_types: tuple[Any, ...], result_type: Any) -> int:
    """Where the machine code starts, or 0 if it does not take and return exactly these types."""
    result = _overload_for(function, argument_types)
    if result is None or result.signature.return_type != result_type:
        return 0
    address, parameters = _machine_code(result)
    return address if parameters == argument_types else 0


def _overload_for(function: Any, argument_types: tuple[Any, ...]) -> Any:
    """The compile result that a direct call with these types would run, or None if that is not certain."""
    if function.targetoptions.get("forceobj"):
        return None
    try:
        if function.py_func.__code__.co_argcount != len(argument_types):
            _, argument_types = function.fold_argument_types(argument_types, {})  # for defaults and *args
        if not function._can_compile and argument_types not in function.overloads:  # it has explicit signatures
            chosen = function.typingctx.resolve_overload(
                function.py_func, function.nopython_signatures, argument_types, {}, False, unsafe_casting=False
            )
            argument_types = chosen.args
    except (NumbaError, TypeError, AttributeError):
        return None
    try:
        result = compile_for(function, tuple(argument_types))
    except InputError as error:
        if isinstance(error.__context__, ForceLiteralArg):  # it is compiled anew for each value of an argument
            return None
        raise
    return None if result.objectmode or isinstance(result.signature.return_type, types.Optional) else result


def _parameters(result: Any) -> tuple[Any, ...]:
    """The types that the machine code takes: it has the defaults built in, and takes `*args` one by one."""
    flat: list[Any] = []
    for parameter in result.signature.args:
        if isinstance(parameter, types.StarArgTuple | types.StarArgUniTuple):
            flat += parameter
        elif not isinstance(parameter, types.Omitted):
            flat.append(parameter)
    return tuple(flat)


def _machine_code(result: Any) -> tuple[int, tuple[Any, ...]]:
    """The address of a compile result, or 0 if it cannot be called by one, and the types of its parameters."""
    if result.entry_point not in _found:
        keeps_points = has_python_block(result.fndesc.typemap)  # it may, and the driver uses their memory again
        _found[result.entry_point] = 0 if keeps_points else _look_up(result), _parameters(result)
    return _found[result.entry_point]


def _look_up(result: Any) -> int:
    """The address of a function's symbol, or 0 if a later function has taken its name.

    Functions that different processes put in the cache can have the same symbol, and a look-up finds the one that was
    loaded last. Numba noted the address of the wrapper for Python while that was still right, so it shows the change.
    """
    find = result.library.get_pointer_to_function
    names = result.fndesc
    with global_compiler_lock:
        if find(names.llvm_cpython_wrapper_name) != _address_of_builtin(result.entry_point):
            return 0
        return int(find(names.llvm_func_name))


class Call(NamedTuple):
    """A compiled function of a point: `f(x, data)`, or `f(x)` if the address of the data is 0."""

    addresses: tuple[int, int]
    owners: tuple[Any, ...]  # of the memory at those addresses


def bind(
    function: Any, args: tuple[Any, ...], result_type: Any, point_type: Any = VECTOR, takes_rng: bool = False
) -> Call | None:
    """Prepare `function(x, *args)` or `function(x, rng, *args)` for the compiled driver.

    It returns None if only Python can make that call.
    """
    if not is_compiled(function):
        return None
    leading = (point_type, Rng._numba_type_) if takes_rng else (point_type,)
    state = args[0] if len(args) == 1 and isinstance(args[0], State) else None
    if state is not None:
        given = (*leading, state._numba_type_)
    elif kind_of(args, []) is None:
        return None
    else:
        try:
            given = (*leading, *map(numba.typeof, args))
        except (NumbaError, ValueError, NotImplementedError):  # such as a long double
            return None
    result = _overload_for(function, given)
    address, parameters = (0, ()) if result is None else _machine_code(result)
    if not address:
        return None
    owners = (result,) if state is None else (result, state._block)
    returned = result.signature.return_type
    if returned == result_type and parameters == given and (state is not None or not args):
        return Call((address, 0 if state is None else state._address), owners)
    if state is not None:  # which is passed as its address
        args = (state._address,)
        parameters = (*parameters[:-1], types.int64)
    data = State(function=address, args=args)
    adapter = _adapter(parameters, returned, result_type, takes_rng)
    address = address_of(adapter, (*leading, data._numba_type_), result_type)
    return Call((address, data._address), (*owners, adapter, data._block)) if address else None


@lru_cache(maxsize=256)
def _adapter(parameter_types: tuple[Any, ...], returned: Any, result_type: Any, takes_rng: bool) -> Any:
    """A function of the driver's signature that calls one of another signature. All with the same types share it."""
    call = _caller(returned, parameter_types)
    convert = {NUMBER: _as_number, VECTOR: _as_vector, NOTHING: _as_nothing}[result_type]
    if takes_rng:
        return numba.njit(lambda x, rng, data: convert(call(data.function, (x, rng, *data.args))))
    return numba.njit(lambda x, data: convert(call(data.function, (x, *data.args))))


def _as_nothing(value: Any) -> Any:
    """Exists in compiled code only."""


@overload(_as_nothing, strict=False)
def _nothing(value: Any) -> Any:
    if isinstance(value, types.NoneType | types.Number | types.Boolean):
        return lambda value: None
    return lambda value: 0.0  # it may be a new point: the Python driver makes the call, and looks


def _as_number(value: Any) -> Any:
    """Exists in compiled code only."""


def _as_vector(values: Any) -> Any:
    """Exists in compiled code only."""


@overload(_as_number, strict=False)
def _number(value: Any) -> Any:
    if isinstance(value, types.Array) and value.ndim == 0:
        return lambda value: value.item() * np.float64(1.0)
    if isinstance(value, types.Integer | types.Float | types.Boolean):
        return lambda value: value * np.float64(1.0)
    return lambda value: None  # no number: the Python driver makes the call, and says what is wrong


@overload(_as_vector, strict=False)
def _vector(values: Any) -> Any:
    if isinstance(values, types.BaseTuple):
        entries = tuple(values)
    else:
        entries = (values.dtype if isinstance(values, types.Array | types.List) else values,)
    if not all(isinstance(entry, types.Integer | types.Float) for entry in entries):
        return lambda values: None  # as above
    if isinstance(values, types.Array):
        return lambda values: values.astype(np.float64).ravel()
    if isinstance(values, types.BaseTuple | types.List):
        return lambda values: np.array(values, np.float64)
    return lambda values: np.full(1, values, np.float64)
