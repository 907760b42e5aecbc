"""Runs to be timed. Each library is called the way its own users would call it.

Each function returns the number of evaluations that it made, and the value that it reached.
"""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from lcaopt import compiled, minimize
from lcaopt._support.values import Floats

POPULATION = 50
LOW, HIGH = -5.0, 10.0  # the box of pygmo's Rosenbrock
FRONT_SIZE = 100
ZDT_REFERENCE = (1.1, 1.1)


class BudgetSpentError(Exception):
    """It ends a peer that has no exact limit on evaluations."""


@compiled
def rosenbrock(x: Floats) -> float:
    total = 0.0
    for d in range(x.size - 1):
        total += 100 * (x[d] ** 2 - x[d + 1]) ** 2 + (x[d] - 1) ** 2
    return total


def rosenbrock_rows(points: Floats) -> Any:
    return (100 * (points[:, :-1] ** 2 - points[:, 1:]) ** 2 + (points[:, :-1] - 1) ** 2).sum(axis=1)


def plain_sphere(x: Floats) -> Any:
    return x.dot(x)


def call_alone(f: Any, dimension: int, evaluations: int) -> tuple[int, float]:
    x = np.ones(dimension)
    for _ in range(evaluations):
        f(x)
    return evaluations, math.nan


def run_ours(f: Any, dimension: int, optimizer: Any, **options: Any) -> tuple[int, float]:
    result = minimize(f, [(LOW, HIGH)] * dimension, optimizer, **options)
    return result.nfev, result.fun


def run_pygmo(name: str, evaluations: int, seed: int, dimension: int) -> tuple[int, float]:
    import pygmo

    size = _usual_population(dimension) if name == "cmaes" else POPULATION
    options: dict[str, Any] = {"gen": evaluations // size - 1, "seed": seed}
    if name in ("de", "sade", "cmaes"):
        options |= {"ftol": 0, "xtol": 0}
    if name == "cmaes":
        options["sigma0"] = 0.2
    if name == "sga":  # the operators of our GA
        options |= {"crossover": "sbx", "eta_c": 15, "mutation": "polynomial", "param_m": 20, "m": 1 / dimension}
    if name == "bee_colony":  # its generation has two tries for each source
        options |= {"gen": round((evaluations - size) / (2 * size)), "limit": size * dimension}
    first = pygmo.population(pygmo.rosenbrock(dimension), size, seed=seed)
    population = pygmo.algorithm(getattr(pygmo, name)(**options)).evolve(first)
    return population.problem.get_fevals(), population.champion_f[0]


def _usual_population(dimension: int) -> int:
    return int(4 + 3 * math.log(dimension))


def run_modcma(form: str, evaluations: int, seed: int, dimension: int) -> tuple[int, float]:
    """Its C++ strategy, which calls the objective through Python."""
    from modcma import c_maes

    c_maes.utils.set_seed(seed)
    modules = c_maes.Modules()
    modules.matrix_adaptation = getattr(c_maes.options.MatrixAdaptationType, form)
    box = {"lb": np.full(dimension, LOW), "ub": np.full(dimension, HIGH)}
    settings = c_maes.Settings(dimension, modules, budget=evaluations, sigma0=0.2 * (HIGH - LOW), **box)
    strategy = c_maes.ModularCMAES(c_maes.Parameters(settings))
    strategy.run(rosenbrock)
    return strategy.p.stats.evaluations, strategy.p.stats.global_best.y


def run_pymoo(name: str, evaluations: int, seed: int, f: Any, box: tuple[Floats, Floats]) -> tuple[int, float]:
    from pymoo import optimize
    from pymoo.algorithms.soo.nonconvex import de, pso
    from pymoo.core.problem import Problem

    problem = Problem(n_var=len(box[0]), xl=box[0], xu=box[1])
    problem._evaluate = lambda points, out, *args, **kwargs: out.update(F=f(points))
    algorithm = {"PSO": pso.PSO, "DE": de.DE}[name](pop_size=POPULATION)
    result = optimize.minimize(problem, algorithm, ("n_evals", evaluations), seed=seed, copy_algorithm=False)
    return result.algorithm.evaluator.n_eval, result.F[0]


def scipy_de(updating: str, evaluations: int, seed: int, f: Any, vectorized: bool) -> tuple[int, float]:
    from scipy.optimize import differential_evolution

    settings = {"popsize": POPULATION // 10, "maxiter": evaluations // POPULATION - 1, "tol": 0, "polish": False}
    result = differential_evolution(
        f, [(LOW, HIGH)] * 10, seed=seed, updating=updating, vectorized=vectorized, **settings
    )
    return POPULATION * (result.nit + 1), result.fun


def run_cma(evaluations: int, seed: int) -> tuple[int, float]:
    """One run until it converges, without bounds, which would cost it time."""
    import cma

    options = {"seed": seed + 1, "verbose": -9, "maxfevals": evaluations}
    strategy = cma.CMAEvolutionStrategy(np.full(10, (LOW + HIGH) / 2), 0.2 * (HIGH - LOW), options)
    while not strategy.stop():
        points = strategy.ask()
        strategy.tell(points, [rosenbrock(x) for x in points])
    return strategy.countevals, strategy.best.f


def pygmo_random(evaluations: int, seed: int, dimension: int) -> tuple[int, float]:
    """Populations that are drawn and evaluated, and never evolved."""
    import pygmo

    problem = pygmo.problem(pygmo.rosenbrock(dimension))
    size = min(evaluations, 1_000)
    best = min(pygmo.population(problem, size, seed=seed + k).champion_f[0] for k in range(evaluations // size))
    return evaluations // size * size, best


def scipy_slsqp(evaluations: int, seed: int, dimension: int) -> tuple[int, float]:
    """With finite differences, and started again while budget is left."""
    from scipy import optimize

    rng = np.random.default_rng(seed)
    values: list[float] = []

    def objective(x: Floats) -> float:
        if len(values) == evaluations:
            raise BudgetSpentError
        values.append(rosenbrock(x))
        return values[-1]

    with suppress(BudgetSpentError):
        while True:
            start = rng.uniform(LOW, HIGH, dimension)
            optimize.minimize(objective, start, method="SLSQP", bounds=[(LOW, HIGH)] * dimension)
    return len(values), min(values)


def pygmo_on_zdt1(name: str, evaluations: int, seed: int) -> tuple[int, float]:
    import moocore
    import pygmo

    options = {
        "nsga2": {"cr": 0.9, "eta_c": 15, "m": 1 / 30, "eta_m": 20},
        "nsga3": {"cr": 1.0, "eta_c": 30, "mut": 1 / 30, "eta_mut": 20, "divisions": FRONT_SIZE - 2},
    }
    first = pygmo.population(pygmo.zdt(1, 30), FRONT_SIZE, seed=seed)
    algorithm = getattr(pygmo, name)(gen=evaluations // FRONT_SIZE - 1, seed=seed, **options[name])
    population = pygmo.algorithm(algorithm).evolve(first)
    return population.problem.get_fevals(), moocore.hypervolume(population.get_f(), ref=ZDT_REFERENCE)


def pymoo_on_zdt1(name: str, evaluations: int, seed: int) -> tuple[int, float]:
    import moocore
    from pymoo import optimize
    from pymoo.algorithms.moo import nsga2, sms
    from pymoo.problems.multi.zdt import ZDT1

    algorithm = {"NSGA2": nsga2.NSGA2, "SMSEMOA": sms.SMSEMOA}[name](FRONT_SIZE)
    result = optimize.minimize(ZDT1(), algorithm, ("n_evals", evaluations), seed=seed, copy_algorithm=False)
    return result.algorithm.evaluator.n_eval, moocore.hypervolume(result.F, ref=ZDT_REFERENCE)
