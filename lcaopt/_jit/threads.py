"""What keeps runs on different threads apart: their own work arrays, and turns at Numba's thread pool."""

import threading
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numba
import numpy as np

from lcaopt._jit.compile import is_compiled
from lcaopt._jit.state import State, fields_of
from lcaopt._support.references import reachable

_TURN = threading.RLock()


def in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def own_copy(value: Any, copies: dict[int, Any]) -> Any:
    """`value` with its own writable arrays, as another process would get it. `copies` holds those already made."""
    if type(value) is tuple:
        return tuple(own_copy(item, copies) for item in value)
    if isinstance(value, np.ndarray) and value.flags.writeable and id(value) not in copies:
        copies[id(value)] = value.copy(order="K")
    if isinstance(value, State) and id(value) not in copies:
        copies[id(value)] = State(**{name: own_copy(item, copies) for name, item in fields_of(value).items()})
    return copies.get(id(value), value)


def turn_for(functions: list[Any]) -> AbstractContextManager[Any]:
    """A lock to hold while these functions run, if they use `parallel=True` on a pool that takes one caller at a time.

    Numba's own pool, the workqueue, aborts the process when a second thread enters it. TBB and OpenMP do not mind.
    """
    if threading.active_count() == 1:
        return nullcontext()
    if not any(is_compiled(value) and value.targetoptions.get("parallel") for value in reachable(*functions)):
        return nullcontext()
    numba.get_num_threads()  # starts the pool, so that Numba has chosen one
    return _TURN if numba.threading_layer() == "workqueue" else nullcontext()
