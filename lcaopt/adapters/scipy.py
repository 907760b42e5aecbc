"""Our optimizers as a `method=` of `scipy.optimize.minimize`."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import Bounds, OptimizeResult, OptimizeWarning

from lcaopt import InputError, Result, get_optimizer, minimize
from lcaopt._support.checks import unknown, whole
from lcaopt._support.constants import DEFAULT_OPTIMIZER

__all__ = ["as_method"]

_OPTIONS = (
    "max_evals",
    "seed",
    "integrality",
    "target",
    "max_time",
    "workers",
    "vectorized",
    "progress",
    "checkpoint",
    "errors",
    "timeout",
    "cache",
    "patience",
    "noisy",
    "equality_tolerance",
    "force_resume",
)
_SCIPY_NAMES = {"maxfev": "max_evals", "maxfun": "max_evals", "rng": "seed", "disp": "progress"}

# The status and the message of Nelder-Mead and Powell, SciPy's own methods without derivatives.
_ITERATION_LIMIT = (2, "Maximum number of iterations has been exceeded.")
_STOP_ITERATION = (99, "`callback` raised `StopIteration`.")


def as_method(optimizer: Any = DEFAULT_OPTIMIZER, **options: Any) -> Callable[..., OptimizeResult]:
    """`optimizer`, an instance or a name, in the form that `scipy.optimize.minimize(..., method=)` takes.

    `options`, here or in SciPy's `options=`, are those of `lcaopt.minimize`, and `maxiter`. SciPy's `maxfev`, `maxfun`,
    `rng` and `disp` are understood too.
    """
    return _Method(get_optimizer(optimizer), _translated(options))


def _translated(options: dict[str, Any]) -> dict[str, Any]:
    known = (*_OPTIONS, *_SCIPY_NAMES, "maxiter")
    for name in options:
        if name not in known:
            raise unknown("option", name, known)
    if isinstance(options.get("disp"), int):  # SciPy takes levels too
        options = options | {"disp": options["disp"] > 0}
    return {_SCIPY_NAMES.get(name, name): value for name, value in options.items() if value is not None}


@dataclass(frozen=True)
class _Method:
    optimizer: Any
    options: dict[str, Any]

    def __call__(
        self,
        fun: Callable[..., Any],
        x0: np.ndarray,
        args: tuple[Any, ...] = (),
        *,
        bounds: Any = None,
        constraints: Any = (),
        callback: Callable[..., Any] | None = None,
        jac: Any = None,
        hess: Any = None,
        hessp: Any = None,
        tol: float | None = None,
        **options: Any,
    ) -> OptimizeResult:
        if tol is not None:
            warnings.warn("lcaopt ignores tol: a run ends at max_evals, target or max_time", OptimizeWarning, 3)
        options = self.options | _translated(options)
        maxiter = options.pop("maxiter", np.inf)
        stopper = _Stopper(callback, maxiter)
        box = _box(bounds, len(x0))
        start = np.clip(x0, box.lb, box.ub)  # as SciPy's own bounded methods do
        result = minimize(
            _without_gradient(fun),
            box,
            optimizer=self.optimizer,
            args=tuple(args),  # SciPy unpacks a named tuple too
            x0=start,
            constraints=_listed(constraints),
            callback=None if callback is None and maxiter == np.inf else stopper,
            **options,
        )
        return stopper.conclude(result)


def _without_gradient(fun: Any) -> Callable[..., Any]:
    """For `jac=True`, SciPy wraps the function in a cache of its last call, which mixes up the values of threads."""
    return _ValueOnly(fun.fun) if type(fun).__name__ == "MemoizeJac" else fun


@dataclass(frozen=True)
class _ValueOnly:
    value_and_gradient: Callable[..., Any]

    def __call__(self, x: np.ndarray, *args: Any) -> Any:
        return self.value_and_gradient(x, *args)[0]


def _listed(constraints: Any) -> Any:
    """SciPy takes several constraints in any iterable."""
    if isinstance(constraints, Iterable) and not isinstance(constraints, Mapping):
        return list(constraints)
    return constraints or None


def _box(bounds: Any, dimension: int) -> Bounds:
    """SciPy lets one pair stand for all variables, and None for no limit, which the engine then refuses by name."""
    if bounds is None:
        raise InputError("lcaopt searches a box: give scipy.optimize.minimize finite bounds for every variable")
    if not isinstance(bounds, Bounds):
        pairs = [(-np.inf if low is None else low, np.inf if high is None else high) for low, high in bounds]
        bounds = Bounds(*np.reshape(pairs, (-1, 2)).T)
    if bounds.lb.size not in (1, dimension):
        raise InputError(f"x0 has {dimension} values, but bounds has {bounds.lb.size} pairs")
    return Bounds(np.broadcast_to(bounds.lb, dimension), np.broadcast_to(bounds.ub, dimension))


class _Stopper:
    """A callback of ours that calls one of SciPy's, in either of its two forms, and counts iterations."""

    def __init__(self, callback: Callable[..., Any] | None, maxiter: float) -> None:
        self.callback = callback
        self.wants_result = callback is not None and _parameter_names(callback) == {"intermediate_result"}
        self.maxiter = maxiter if maxiter == np.inf else whole("maxiter", maxiter, at_least=1)
        self.saw_stop_iteration = False

    def __call__(self, result: Result) -> bool:
        try:
            if self.callback is not None and self.wants_result:
                self.callback(intermediate_result=_for_scipy(result))
            elif self.callback is not None:
                self.callback(result.x.copy())
        except StopIteration:
            self.saw_stop_iteration = True
        return self.saw_stop_iteration or result.nit >= self.maxiter

    def conclude(self, result: Result) -> OptimizeResult:
        """The final result. `maxiter` counts only if it cut the run short of its target and its budget."""
        final = _for_scipy(result)
        if self.saw_stop_iteration:
            final.status, final.message = _STOP_ITERATION
        elif result.message.startswith("The callback stopped"):
            final.status, final.message = _ITERATION_LIMIT
            if fault := result.message.partition(", but ")[2]:
                final.message += f" Also, {fault}"
        final.success = final.status == 0
        return final


def _parameter_names(function: Callable[..., Any]) -> set[str]:
    try:
        return set(inspect.signature(function).parameters)
    except ValueError:  # some built-in functions have no signature
        return set()


def _for_scipy(result: Result) -> OptimizeResult:
    names = ("fun", "nfev", "nit", "success", "message", "violation", "seed", "standard_error", "failures")
    fields = {name: getattr(result, name) for name in names}
    return OptimizeResult(x=np.array(result.x), status=0 if result.success else 1, **fields)
