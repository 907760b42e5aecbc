"""What keeps runs on different threads apart: their own work arrays, and turns at Numba's thread pool."""

import sys
import threading
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numba
import numpy as np

from lcaopt._hashing.references import reachable
from lcaopt._jit.compile import is_compiled
from lcaopt._jit.state import State, fields_of

_TURN = threading.RLock()


def in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def own_copy(value: Any) -> Any:
    """`value` with its own writable arrays, in States and tuples too. Arrays that shared memory still share it."""
    bases = {id(base): base for base in map(_base_of, _writable_arrays(value))}
    return _rebuilt(value, {key: base.copy(order="K") for key, base in bases.items()})


def _writable_arrays(value: Any) -> list[Any]:
    if isinstance(value, State):
        value = tuple(fields_of(value).values())
    if type(value) is tuple:
        return [array for item in value for array in _writable_arrays(item)]
    return [value] if isinstance(value, np.ndarray) and value.flags.writeable else []


def _base_of(array: Any) -> Any:
    base = array.base
    is_plain = type(array) is type(base) is np.ndarray and not array.dtype.hasobject
    return base if is_plain and base.flags.forc else array


def _rebuilt(value: Any, copies: dict[int, Any]) -> Any:
    if type(value) is tuple:
        return tuple(_rebuilt(item, copies) for item in value)
    if isinstance(value, State) and id(value) not in copies:
        copies[id(value)] = State(**{name: _rebuilt(item, copies) for name, item in fields_of(value).items()})
    if isinstance(value, np.ndarray) and id(value) not in copies and id(base := _base_of(value)) in copies:
        offset = value.ctypes.data - base.ctypes.data
        memory = copies[id(base)].ravel(order="K")
        view = np.ndarray(value.shape, value.dtype, memory, offset, value.strides)
        view.flags.writeable = value.flags.writeable
        return view
    return copies.get(id(value), value)


def turn_for(functions: list[Any]) -> AbstractContextManager[Any]:
    """A lock to hold while these functions run, if they use `parallel=True` on a pool that takes one caller at a time.

    Numba's own pool, the workqueue, aborts the process when a second thread enters it. TBB and OpenMP do not mind.
    """
    if threading.active_count() == 1:
        return nullcontext()
    found = list(reachable(*functions))
    if any(is_compiled(value) and value.targetoptions.get("parallel") for value in found):
        numba.get_num_threads()  # starts the pool, so that Numba has chosen one
    elif not any(map(_may_be_parallel_ufunc, found)):
        return nullcontext()
    try:
        return _TURN if numba.threading_layer() == "workqueue" else nullcontext()
    except ValueError:  # nothing has started a pool
        return nullcontext()


def _may_be_parallel_ufunc(value: Any) -> bool:
    """`vectorize(target="parallel")` gives a bare ufunc, which does not say where it came from."""
    if not isinstance(value, np.ufunc):
        return False
    return all(getattr(sys.modules.get(name), value.__name__, None) is not value for name in ("numpy", "scipy.special"))
