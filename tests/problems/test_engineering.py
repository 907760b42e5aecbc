import itertools

import numpy as np
import pytest
from scipy.optimize import minimize

from lcaopt import Integer, solve
from problems.engineering import PressureVessel, SpeedReducer, Spring, WeldedBeam

# The designs and costs that the literature quotes, to its digits.
PUBLISHED = [
    (Spring(), (0.051689, 0.356718, 11.288966), 0.012665233),
    (WeldedBeam(), (0.205730, 3.470489, 9.036624, 0.205730), 1.724852),
    (PressureVessel(), (13, 7, 42.098446, 176.636596), 6059.714335),
    (SpeedReducer(), (3.5, 0.7, 17, 7.3, 7.715320, 3.350215, 5.286654), 2994.471066),
]
each_problem = pytest.mark.parametrize("problem", [row[0] for row in PUBLISHED], ids=lambda problem: problem.name)


@pytest.mark.parametrize(("problem", "design", "cost"), PUBLISHED)
def test_the_best_design_is_the_published_one(problem, design, cost):
    assert problem.best_design == pytest.approx(design, abs=1e-6)
    assert problem.optimum == pytest.approx(cost, rel=3e-7)
    assert problem.evaluate(problem.best_design) == pytest.approx(problem.optimum, rel=1e-14)
    assert problem.violation(problem.best_design) < 1e-14


def by_slsqp(problem, integers, rng):
    """The least feasible cost that SLSQP finds from a random start, with the integer variables held."""
    free = np.array([not isinstance(variable, Integer) for variable in problem.variables])
    lower, upper = np.array([(variable.low, variable.high) for variable in problem.variables], float)[free].T
    data = problem.kernel_data()

    def design(unit):
        x = np.empty(free.size)
        x[free] = lower + unit * (upper - lower)
        x[~free] = integers
        return x

    found = minimize(
        lambda unit: np.log(problem.kernel(design(unit), data)),
        rng.random(free.sum()),
        method="SLSQP",
        bounds=[(0, 1)] * free.sum(),
        constraints={"type": "ineq", "fun": lambda unit: -problem.constraints(design(unit), data)},
        options={"ftol": 1e-14, "maxiter": 200},
    )
    return np.exp(found.fun) if problem.violation(design(found.x)) < 1e-10 else np.inf


@pytest.mark.parametrize(
    ("problem", "integer_choices"),
    [
        (Spring(), [()] * 10),
        (WeldedBeam(), [()] * 10),
        (PressureVessel(), list(itertools.product(range(12, 20), range(6, 11)))),
        (SpeedReducer(), [(teeth,) for teeth in range(17, 29)] * 2),
    ],
)
def test_slsqp_finds_the_optimum_and_nothing_better(problem, integer_choices):
    rng = np.random.default_rng(1)
    best = min(by_slsqp(problem, integers, rng) for integers in integer_choices)
    assert best == pytest.approx(problem.optimum, rel=1e-9)


@each_problem
def test_differential_evolution_comes_near_and_never_below(problem):
    best = min(solve(problem, "de", max_evals=50_000, seed=seed).fun for seed in range(5))
    assert -1e-13 < best / problem.optimum - 1 < 1e-3
