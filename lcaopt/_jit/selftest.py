"""A test, once in a process, of the parts of Numba and NumPy that we use and that they do not promise to keep."""

import warnings
from functools import cache
from typing import Any

import numba
import numpy as np

from lcaopt._jit.calls import NUMBER, bind, call_for_number
from lcaopt._jit.compile import compiled, is_compiled
from lcaopt._jit.rng import Rng, next_half_word, next_unit
from lcaopt._jit.state import State

_VERSIONS = f"Numba {numba.__version__} and NumPy {np.__version__}"


@compiled
def _callee(x: Any, state: State) -> float:
    if x[0] < 0:
        raise ArithmeticError
    state.calls += 1
    return x[1] * state.table[1, 2]


@compiled
def _call(address: int, x: Any, state: State) -> float:
    return call_for_number(address, (x, state))


@compiled
def _draw(state: State, rng: Any) -> float:
    state.calls += 1
    return state.table[1, 2] + next_unit(rng) + next_half_word(rng)


def _new_state() -> State:
    return State(calls=0, table=np.arange(6.0).reshape(2, 3))


@cache
def require_shared_memory() -> None:
    """Compiled kernels must see a State and a generator as Python does. No kernel can run without that."""
    if not is_compiled(_draw):  # the compiler is switched off
        return
    state = _new_state()
    rng = Rng(1)
    twin = np.random.Generator(np.random.SFC64(1))
    expected = 5 + twin.random() + int(twin.integers(2**32))
    advice = f"lcaopt's compiled kernels do not work with {_VERSIONS}; upgrade lcaopt, or set NUMBA_DISABLE_JIT=1"
    try:
        agrees = _draw(state, rng) == expected and rng.integers(2**32) == twin.integers(2**32) and state.calls == 1
    except Exception as error:
        raise RuntimeError(advice) from error
    if not agrees:
        raise RuntimeError(advice)


@cache
def calls_by_address_work() -> bool:
    """Whether the compiled driver can be used. If it cannot, this warns once."""
    if not is_compiled(_callee):
        return False
    try:
        _try_calls()
    except Exception as error:
        warnings.warn(
            f"lcaopt cannot call compiled functions by address with {_VERSIONS} ({error!r:.200}), "
            "so it calls them from Python. The results are the same, but runs are slower; upgrade lcaopt",
            RuntimeWarning,
            stacklevel=2,
        )
        return False
    return True


def _try_calls() -> None:
    state = _new_state()
    call = bind(_callee, (state,), NUMBER)
    if call is None:
        raise LookupError("the address was not found")
    address = call.addresses[0]
    if _call(address, np.array([1.0, 3.0]), state) != 15 or state.calls != 1:
        raise ValueError("the call gave a wrong value")
    try:
        _call(address, np.array([-1.0, 3.0]), state)
    except ArithmeticError:
        return
    raise ValueError("the call lost an exception")
