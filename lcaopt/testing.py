"""The contract of a run as checks that any optimizer can be put through.

from lcaopt.testing import check_optimizer

def test_my_optimizer():
    check_optimizer(MyOptimizer())
"""

import json
import random
import tempfile
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import numba
import numpy as np

from lcaopt._api.minimize import maximize, minimize, pareto
from lcaopt._api.run import Run
from lcaopt._jit.compile import as_python, compile_for, compiled, is_compiled, with_bounds_checks
from lcaopt._jit.explain import CompileError
from lcaopt._jit.state import State
from lcaopt._loading.resolve import OptimizerLike, get_optimizer
from lcaopt._model.capabilities import Capabilities, capabilities_of
from lcaopt._model.optimizer import CONSTRAINTS, VALUES, VIOLATIONS, Optimizer, Task, results_taken
from lcaopt._model.portfolio import Portfolio
from lcaopt._support.checks import InputError
from lcaopt._support.values import Floats

__all__ = ["check_optimizer"]

_BOX = [(-5.0, 3.0), (1.0, 4.0), (-0.5, 0.25)]  # lopsided, so that a fixed box of the optimizer's own cannot fit
_OBJECTIVES = {"one": (1,), "several": (2, 3), "any": (1, 2)}


def check_optimizer(optimizer: OptimizerLike, *, quick: bool = False) -> None:
    """Check that an optimizer keeps the contract of a run. What its `capabilities` rule out is not tried.

    Compiled kernels run with bounds checks. A `tell` that takes violations and ignores them draws a warning.

    Args:
        optimizer: An instance, or anything else that `get_optimizer` takes.
        quick: Make the runs short, and leave out those with 2,000 variables and with a converged population. An
            optimizer that cannot be saved, and does not declare so, passes only with this.

    Raises:
        AssertionError: It lists every way in which the optimizer breaks the contract.

    Example:
        >>> from lcaopt.testing import check_optimizer
        >>> check_optimizer("random", quick=True)
    """
    optimizer = get_optimizer(optimizer)
    for objectives in _OBJECTIVES[capabilities_of(optimizer).objectives]:
        _check(_Setup(optimizer, 250 if quick else 1_000, quick, objectives))


def _check(setup: "_Setup") -> None:
    name = type(setup.optimizer).__name__
    quick = setup.quick
    failures: list[tuple[str, Exception]] = []
    for check in _CHECKS if quick else _CHECKS + _LONG_CHECKS:
        try:
            check(setup)
        except CompileError as error:  # every other check would say the same
            raise AssertionError(str(error)) from None
        except _OutOfRangeError as error:  # the other checks could crash, or blame what it overwrote
            raise AssertionError(f"{error}{_line_out_of_range(check, setup)} The check: {check.__doc__}") from None
        except Exception as error:
            if isinstance(error, _OutsideError) and any(isinstance(earlier, _OutsideError) for _, earlier in failures):
                continue  # many checks stop at this one fault
            cause = error if isinstance(error, AssertionError) else f"{type(error).__name__}: {error}"
            failures.append((f"- {check.__doc__} But {cause}", error))
    if failures:
        setting = f" with {setup.objectives} objectives" if setup.objectives > 1 else ""
        lines = [f"{name} fails {len(failures)} of the checks{setting}:", *(line for line, _ in failures)]
        raise AssertionError("\n".join(lines)) from failures[0][1]
    if _ignores_violations(setup):
        warnings.warn(
            f"{name}.tell ignores its violations, so it will do badly under constraints. Leave that parameter out, and "
            "the values come with the constraints already ranked; or compare with lcaopt.better and lcaopt.best_first",
            stacklevel=3,
        )


class _OutOfRangeError(Exception):
    """A compiled kernel used an index that its array does not have."""


class _OutsideError(AssertionError):
    """A point was outside the box."""


def _line_out_of_range(check: Callable[["_Setup"], None], setup: "_Setup") -> str:
    """Numba names no line, so make the same run in plain Python."""
    try:
        with np.errstate(all="ignore"):
            check(replace(setup, prepare=as_python))
    except IndexError as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        return f" At {frame.filename}, line {frame.lineno}: {error}, in `{frame.line}`."
    except Exception:  # it does not run the same way
        return ""
    return ""


def _ignores_violations(setup: "_Setup") -> bool:
    """Whether its points follow the objective, and are the same whichever of them are feasible."""
    if not (setup.can.constraints and results_taken(setup.optimizer) != VALUES):
        return False
    _, free = setup.run(constraints=lambda x: -1.0)
    _, bound = setup.run(constraints=lambda x: x[0] + 2)
    _, opposite = setup.run(constraints=lambda x: -1.0, search=maximize)
    return np.array_equal(free, bound) and not np.array_equal(free, opposite)


def _require(condition: Any, otherwise: str) -> None:
    if not condition:
        raise AssertionError(otherwise)


@compiled
def _bowl(x: Floats) -> float:
    total = 0.0
    for value in x:
        total += (value - 0.7) ** 2
    return total


@compiled
def _bowls(x: Floats, count: int) -> Floats:
    values = np.empty(count)
    for k in range(count):
        values[k] = _bowl(x + k)
    return values


class _Inspected:
    """An optimizer with its proposals checked, before the engine clips them and so hides the fault."""

    def __init__(self, optimizer: Optimizer, prepare: Callable[[Any], Any]) -> None:
        self.optimizer = optimizer
        self.kernels = {"ask": prepare(optimizer.ask), "tell": prepare(optimizer.tell)}
        self.capabilities = getattr(optimizer, "capabilities", None)
        tell = partial(self._call, "tell")
        self.tell = {  # the engine reads from the signature what to pass
            VALUES: lambda state, rng, points, values: tell(state, rng, points, values),
            VIOLATIONS: tell,
            CONSTRAINTS: lambda state, rng, points, values, violations, g: tell(
                state, rng, points, values, violations, g
            ),
        }[results_taken(optimizer)]

    def _call(self, name: str, *arguments: Any) -> Any:
        kernel = self.kernels[name]
        if not is_compiled(kernel):
            return kernel(*arguments)
        if not kernel.signatures:  # for the short form of any error
            compile_for(kernel, tuple(map(numba.typeof, arguments)))
        try:
            return kernel(*arguments)
        except IndexError:
            raise _OutOfRangeError(f"{type(self.optimizer).__name__}.{name} uses an index out of range.") from None

    def init(self, task: Task, rng: np.random.Generator) -> State:
        slack = 1e-12 * np.maximum(np.abs(task.lower), np.abs(task.upper))  # for rounding
        self.lower = task.lower - slack
        self.upper = task.upper + slack
        return self.optimizer.init(task, rng)

    def ask(self, state: State, rng: np.random.Generator) -> Any:
        points = self._call("ask", state, rng)
        if np.shape(points)[1:] == self.lower.shape:  # any other shape is the engine's to report
            inside = (self.lower <= points) & (points <= self.upper)
            if not inside.all():
                i, d = np.argwhere(~inside)[0]
                box = f"({self.lower[d]:.6g}, {self.upper[d]:.6g})"
                raise _OutsideError(f"ask gave {points[i][d]} for variable {d}, outside the box {box}; clip it.")
        return points


@dataclass(frozen=True)
class _Setup:
    optimizer: Optimizer
    budget: int
    quick: bool
    objectives: int
    prepare: Callable[[Any], Any] = with_bounds_checks  # makes the kernels that `run` uses

    @property
    def can(self) -> Capabilities:
        return capabilities_of(self.optimizer)

    @property
    def box(self) -> list[Any]:
        return self.sized(_BOX)

    def sized(self, entries: list[Any]) -> list[Any]:
        """These entries, one for each variable, repeated or cut to a number that the optimizer takes."""
        count = min(max(len(entries), self.can.min_variables), self.can.max_variables)
        return list(islice(cycle(entries), count))

    def run(self, f: Any = _bowl, bounds: Any = _BOX, search: Any = minimize, **options: Any) -> tuple[Any, Floats]:
        """A result, and every point evaluated. Whatever the objective, the points must be in the box and counted."""
        options = {"max_evals": self.budget, "seed": 1, **options}
        seen = []

        def recording(x: Floats) -> Any:
            seen.append(x.copy())
            return self.values(x, f)

        result = self.entry(search)(recording, self.sized(bounds), _Inspected(self.optimizer, self.prepare), **options)
        _require(len(seen) == result.nfev == options["max_evals"], f"{len(seen)} of {options['max_evals']} were made.")
        return result, np.array(seen)

    def values(self, x: Floats, f: Any = _bowl) -> Any:
        """The value of `f`, and those of other objectives that pull elsewhere."""
        return float(f(x)) if self.objectives == 1 else [float(f(x)), *_bowls(x, self.objectives)[1:]]

    def senses(self, search: Any = minimize) -> list[str] | None:
        return None if self.objectives == 1 else ["min" if search is minimize else "max"] * self.objectives

    def entry(self, search: Any = minimize) -> Any:
        return search if self.objectives == 1 else partial(pareto, senses=self.senses(search))

    def step(self, run: Run, batches: float = np.inf) -> Floats:
        seen = [np.empty((0, len(self.box)))]
        while not run.done and len(seen) <= batches:
            seen.append(run.ask())
            run.tell([self.values(x) for x in seen[-1]])
        return np.concatenate(seen)

    def start(self, seed: int = 1) -> Run:
        return Run(self.box, self.optimizer, max_evals=self.budget, seed=seed, senses=self.senses())


@contextmanager
def _global_seed(seed: int) -> Iterator[Callable[[], str]]:
    """Seed NumPy's and Python's global generators for a while, and give a function that shows their state."""
    saved = np.random.get_state(), random.getstate()  # noqa: NPY002
    np.random.seed(seed)  # noqa: NPY002
    random.seed(seed)
    try:
        yield lambda: json.dumps((np.random.get_state(), random.getstate()), default=np.ndarray.tolist)  # noqa: NPY002
    finally:
        np.random.set_state(saved[0])  # noqa: NPY002
        random.setstate(saved[1])


def _box(setup: _Setup) -> None:
    """Every point must be inside the box, even when the optimum is outside."""
    setup.run()
    setup.run(search=maximize)


def _budgets(setup: _Setup) -> None:
    """Any budget must work, also one below a population."""
    for max_evals in (1, 7, setup.budget + 1):
        setup.run(max_evals=max_evals)


def _variables(setup: _Setup) -> None:
    """One variable, fixed variables and integer variables must work."""
    setup.run(bounds=[(-1, 2)])
    setup.run(bounds=[(2, 2), (-1, 1)])
    setup.run(bounds=[(2, 2)])
    if setup.can.integers:
        setup.run(bounds=[(0, 2), (-1, 1)], integrality=setup.sized([True, False]))


def _values(setup: _Setup) -> None:
    """NaN, infinite, negative and constant values are ordinary input."""
    for odd in (np.nan, np.inf, -np.inf):
        setup.run(lambda x, odd=odd: odd if x[0] < -1 else _bowl(x))
    setup.run(lambda x: np.nan)
    setup.run(lambda x: 0.0)
    setup.run(lambda x: _bowl(x) - 1e3)


def _constraints(setup: _Setup) -> None:
    """Constraints must work, also when they are NaN or cannot be met."""
    if setup.can.constraints:
        setup.run(constraints=lambda x: np.nan if x[0] < -4 else 1 - x[0])
        setup.run(constraints=lambda x: 10 - x[0])


def _starts(setup: _Setup) -> None:
    """Starting points must be accepted."""
    setup.run(x0=[setup.sized([0.5, 1.0, 0.25]), setup.sized([3.0, 4.0, -0.5])])


def _global_generators(setup: _Setup) -> None:
    """All chance must come from the `rng` that the kernels are given."""
    with _global_seed(1) as show:
        before = show()
        setup.run()
        _require(show() == before, "the run used NumPy's or Python's global random numbers; draw from rng.")


def _seeds(setup: _Setup) -> None:
    """The seed must decide the whole run."""
    runs = []
    for seed in (0, 1, 0):
        with _global_seed(1):
            runs.append(setup.run(seed=seed)[1])
    _require(
        np.array_equal(runs[0], runs[2]),
        "two runs with one seed differ; the optimizer keeps state between runs, which belongs in the State that init "
        "makes anew, or it draws global random numbers, as np.random does in compiled code.",
    )


def _independence(setup: _Setup) -> None:
    """Two runs at once must not affect each other."""
    with _global_seed(1):
        alone = setup.step(setup.start())
    with _global_seed(1):
        run = setup.start()
        other = setup.start(seed=2)
        parts = []
        while not run.done:
            parts.append(setup.step(run, 1))
            setup.step(other, 1)
    _require(np.array_equal(alone, np.concatenate(parts)), "they share state; keep all that changes in the State.")


def _checkpoints(setup: _Setup) -> None:
    """A run that is saved and loaded must go on as the unbroken one does."""
    if not setup.can.checkpoints:
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "run.npz"
        run = setup.start()
        parts = [setup.step(run, 2)]
        try:
            run.save(path)
        except InputError:
            if setup.quick:
                return
            raise
        run = Run.load(path, optimizer=setup.optimizer)
        if not run.done:  # and once more, between ask and tell
            parts.append(run.ask())
            run.save(path)
            run = Run.load(path, optimizer=setup.optimizer)
            run.tell([setup.values(x) for x in parts[-1]])
        parts.append(setup.step(run))
    unbroken = setup.step(setup.start())
    _require(np.array_equal(unbroken, np.concatenate(parts)), "it differs; keep all that changes in the State.")


def _drivers(setup: _Setup) -> None:
    """The compiled and the Python driver must agree to the bit."""
    if not (is_compiled(setup.optimizer.ask) or isinstance(setup.optimizer, Portfolio)):
        return
    f, args = (_bowl, ()) if setup.objectives == 1 else (_bowls, (setup.objectives,))
    direct = setup.entry()(f, setup.box, setup.optimizer, args=args, max_evals=setup.budget, seed=1)
    stepped, _ = setup.run()
    agree = direct.history == stepped.history if setup.objectives == 1 else np.array_equal(direct.x, stepped.x)
    _require(agree, "they differ; does a kernel read an array from np.empty?")


def _many_variables(setup: _Setup) -> None:
    """2,000 variables must work."""
    setup.run(bounds=[(-1, 2)] * 2_000, max_evals=300)


def _convergence(setup: _Setup) -> None:
    """The points must stay numbers after the search has converged."""
    setup.run(bounds=_BOX[:2], max_evals=30_000)


_CHECKS = (
    _box,
    _budgets,
    _variables,
    _values,
    _constraints,
    _starts,
    _global_generators,
    _seeds,
    _independence,
    _checkpoints,
    _drivers,
)
_LONG_CHECKS = (_many_variables, _convergence)
