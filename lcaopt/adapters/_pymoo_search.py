"""Step any pymoo algorithm from outside, with our evaluations in place of its own."""

import copy
from collections.abc import Generator
from typing import Any

import numpy as np
from pymoo.algorithms.base.local import LocalSearch
from pymoo.core import variable
from pymoo.core.individual import Individual
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.problems.static import StaticProblem

from lcaopt import InputError, Task
from lcaopt.adapters import _cma_setup
from lcaopt.adapters._peer import Search
from lcaopt.adapters._pymoo_orders import with_keys, with_orders
from lcaopt.adapters._pymoo_problems import pymoo_variables
from lcaopt.adapters._pymoo_seeding import seeded

_MOST_IDLE_STEPS = 1000


class _BoxProblem(Problem):
    """What the algorithm knows of the problem: the box, and whether there is a violation to take into account."""

    def _evaluate(self, x: Any, out: Any, *args: Any, **kwargs: Any) -> None:
        raise InputError("this pymoo algorithm calls the problem itself; it must propose its points in _infill instead")


def search(template: Any, box: Task, rng: np.random.Generator) -> Search:
    """One run of a copy of `template`, until the budget is spent or it gives up."""
    if not _is_a(template, "CMAES", "SimpleCMAES"):
        return _steps(_set_up(template, box, box.constrained, rng), box, scalar=False)
    if box.dimension == 1:
        return _cma_setup.without_spare_variable(search(template, _cma_setup.with_spare_variable(box), rng))
    # pymoo's CMA-ES counts all infeasible points as equally bad, so it does better on scores that rank them.
    algorithm = _set_up(template, box, False, rng)
    options = algorithm.options if _is_a(algorithm, "CMAES") else algorithm.opts
    options.update(_cma_setup.isolated_options(rng))
    if algorithm.normalize:
        options.setdefault("minstd", _cma_setup.least_steps(box))
    return _steps(algorithm, box, scalar=True)


def _is_a(algorithm: Any, *names: str) -> bool:
    """`isinstance` by name, because importing pymoo's CMA-ES also imports cma and pyplot."""
    return any(cls.__name__ in names and cls.__module__.startswith("pymoo.") for cls in type(algorithm).__mro__)


def _set_up(template: Any, box: Task, constrained: bool, rng: np.random.Generator) -> Any:
    algorithm = copy.deepcopy(template)
    counts = {"n_obj": box.objectives, "n_ieq_constr": int(constrained)}
    if isinstance(algorithm, MixedVariableGA) or _is_a(algorithm, "Optuna"):
        variables = pymoo_variables((f"x{i}" for i in range(box.dimension)), box.lower, box.upper, box.kinds)
        problem = _BoxProblem(vars=variables, **counts)
    else:
        problem = _BoxProblem(n_var=box.dimension, xl=box.lower, xu=box.upper, **counts)
    # A local search stops by its own rule and is started again. A population goes on to the end of the budget.
    stop = {} if isinstance(algorithm, LocalSearch) else {"termination": ("n_eval", box.max_evals)}
    seed = int(rng.integers(1, 2**31))
    try:
        with seeded(np.random.default_rng([seed, 1])):
            return algorithm.setup(problem, seed=seed, **stop)
    except Exception as error:
        if type(error) not in (Exception, AssertionError):  # with these, pymoo refuses a problem
            raise
        raise InputError(f"pymoo's {type(algorithm).__name__} does not take this problem: {error}") from error


def _steps(algorithm: Any, box: Task, scalar: bool) -> Search:
    """pymoo's own `run`, with a `yield` where that evaluates."""
    spare = np.random.default_rng([algorithm.seed, 2])
    idle = 0
    while algorithm.has_next() and idle < _MOST_IDLE_STEPS:
        with seeded(spare):
            infills = algorithm.infill()
        fresh = [member for member in _members(infills) if "F" not in member.evaluated]
        idle = 0 if fresh else idle + 1
        if fresh:
            yield from _evaluate(algorithm, Population(fresh), box, scalar)
        with seeded(spare):
            _advance(algorithm, infills)


def _members(infills: Any) -> Any:
    """An algorithm may propose nothing, one individual or a population."""
    if infills is None:
        return []
    return [infills] if isinstance(infills, Individual) else infills


def _evaluate(algorithm: Any, members: Any, box: Task, scalar: bool) -> Search:
    problem = algorithm.problem
    names = list(getattr(problem, "vars", ()))
    proposed = np.array([[member.X[name] for name in names] if names else member.X for member in members], dtype=float)
    keyed = with_keys(proposed, box.permutations)
    told = yield keyed
    for row in np.flatnonzero((told.points != keyed).any(axis=1)):
        point = with_orders(told.points[row], proposed[row], box.permutations)
        members[row].X = _like(members[row].X, point, problem)
    outcome = {"F": (told.scores() if scalar else _finite(told.values)).reshape(len(members), -1)}
    if problem.n_ieq_constr:
        outcome["G"] = _finite(told.violations)[:, None]
    algorithm.evaluator.eval(StaticProblem(problem, **outcome), members)


def _finite(values: np.ndarray) -> np.ndarray:
    return np.clip(values, -1e300, 1e300)


def _like(original: Any, point: np.ndarray, problem: Any) -> Any:
    """`point` in the form that the algorithm's operators expect: a dictionary, or floats, integers or booleans."""
    if isinstance(original, dict):
        pairs = zip(problem.vars.items(), point, strict=True)
        return {name: _as_kind(value, kind) for (name, kind), value in pairs}
    return point if original.dtype.kind == "f" else np.rint(point).astype(original.dtype)


def _as_kind(value: float, kind: Any) -> Any:
    if isinstance(kind, variable.Real):
        return value
    return bool(round(value)) if isinstance(kind, variable.Binary) else round(value)


def _advance(algorithm: Any, infills: Any) -> None:
    """pymoo's CMA-ES takes any exception for the end of its run, so a Ctrl-C in there is noted and raised again."""
    strategy = getattr(algorithm, "es", None)
    if not isinstance(strategy, Generator):
        algorithm.advance(infills=infills)
        return
    recorder = _InterruptRecorder(strategy)
    algorithm.es = recorder
    algorithm.advance(infills=infills)
    algorithm.es = strategy
    if recorder.interrupt:
        raise recorder.interrupt


class _InterruptRecorder:
    def __init__(self, strategy: Generator[Any, Any, Any]) -> None:
        self.strategy = strategy
        self.interrupt: KeyboardInterrupt | None = None

    def send(self, values: Any) -> Any:
        try:
            return self.strategy.send(values)
        except KeyboardInterrupt as interrupt:
            self.interrupt = interrupt
            raise
