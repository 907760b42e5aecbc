"""Our optimizers as a `method=` of `scipy.optimize.minimize`."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, OptimizeResult, OptimizeWarning

from lcaopt import InputError, Result, get_optimizer, minimize
from lcaopt._api.arguments import Errors, Workers
from lcaopt._loading.resolve import OptimizerLike
from lcaopt._support.checks import advises_on_names, unknown, whole
from lcaopt._support.constants import DEFAULT_OPTIMIZER
from lcaopt._support.files import StrPath

__all__ = ["as_method"]

_SCIPY_NAMES = {"maxfev": "max_evals", "maxfun": "max_evals", "rng": "seed", "disp": "progress"}

# The status and the message of Nelder-Mead and Powell, SciPy's own methods without derivatives.
_ITERATION_LIMIT = (2, "Maximum number of iterations has been exceeded.")
_STOP_ITERATION = (99, "`callback` raised `StopIteration`.")


@advises_on_names
def as_method(
    optimizer: OptimizerLike = DEFAULT_OPTIMIZER,
    *,
    max_evals: int | None = None,
    seed: int | None = None,
    integrality: ArrayLike | None = None,
    target: float | None = None,
    max_time: float | None = None,
    workers: Workers | None = None,
    vectorized: bool | None = None,
    progress: bool | None = None,
    checkpoint: StrPath | None = None,
    errors: Errors | None = None,
    timeout: float | None = None,
    cache: bool | None = None,
    patience: int | None = None,
    noisy: bool | None = None,
    equality_tolerance: float | None = None,
    force_resume: bool | None = None,
    maxfev: int | None = None,
    maxfun: int | None = None,
    rng: int | None = None,
    disp: int | None = None,
    maxiter: int | None = None,
) -> Callable[..., OptimizeResult]:
    """One of our optimizers in the form that `scipy.optimize.minimize(..., method=)` takes.

    Each option may also be given in SciPy's `options=`, which then counts. None leaves it as in `lcaopt.minimize`.

    Args:
        optimizer: An instance, or anything else that `lcaopt.get_optimizer` takes.
        max_evals: The budget.
        seed: Decides the whole run.
        integrality: True for each variable that must be whole.
        target: Stop after the batch in which a feasible point is this good.
        max_time: Stop after this many seconds.
        workers: A number of processes to evaluate in, -1 for all cores, or a function like `map`.
        vectorized: The function takes an `(n, dimension)` array, and returns a value for each row.
        progress: Show a progress bar.
        checkpoint: A file in which the run is saved as it goes. The same call again goes on from it.
        errors: "skip" makes a point undefined if its evaluation raises, and goes on.
        timeout: End an evaluation after this many seconds, and count it as undefined.
        cache: Evaluate no point twice.
        patience: Stop after this many evaluations without an improvement.
        noisy: Spend the end of the budget on choosing a point and on measuring its mean.
        equality_tolerance: How far an equality may be missed.
        force_resume: Go on from the checkpoint even if the problem's values or constraints have changed.
        maxfev: SciPy's name for `max_evals`.
        maxfun: Another of SciPy's names for it.
        rng: SciPy's name for `seed`. It must be a whole number.
        disp: SciPy's name for `progress`.
        maxiter: Stop after this many batches of points.

    Returns:
        The method. With `auto`, `sqp` and `cmaes` it needs no `bounds`.

    Example:
        >>> from scipy.optimize import minimize, rosen
        >>> from lcaopt.adapters.scipy import as_method
        >>> minimize(rosen, [0, 0], bounds=[(-2, 2)] * 2, method=as_method(max_evals=300, seed=1)).x.round(2)
        array([1., 1.])
    """
    arguments = locals()
    return _Method(get_optimizer(optimizer), _translated({name: arguments[name] for name in _OPTIONS}))


_OPTIONS = list(inspect.signature(as_method).parameters)[1:]


def _translated(options: dict[str, Any]) -> dict[str, Any]:
    for name in options:
        if name not in _OPTIONS:
            raise unknown("option", name, _OPTIONS)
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
    """SciPy lets one pair stand for all variables, and None for no limit."""
    if bounds is None:
        bounds = Bounds()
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
