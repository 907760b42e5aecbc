"""How the `cma` package is run here, directly or inside pymoo."""

import math
from typing import Any

import numpy as np

from lcaopt import Task
from lcaopt._support.memory import require_memory
from lcaopt.adapters._peer import Search


def default_options() -> dict[str, Any]:
    """As cma ships them, whatever a user has put into `cma_default_options`. `minstd` is left to `least_steps`."""
    import cma

    return {name: value for name, value in cma.cma_default_options_().items() if name != "minstd"}


def isolated_options(rng: np.random.Generator) -> dict[str, Any]:
    """Options under which cma prints nothing, touches no file and leaves NumPy's global generator alone."""
    from cma.sigma_adaptation import CMAAdaptSigmaCSA

    return {
        "randn": lambda *shape: rng.standard_normal(shape),
        "seed": np.nan,
        "AdaptSigma": CMAAdaptSigmaCSA,  # the rule that cma prefers from 300 variables on draws global numbers,
        "CMA_mirrors": 0,  # and so does mirrored sampling
        "verbose": -9,
        "verb_disp": 0,
        "verb_log": 0,
        "signals_filename": "",
    }


def least_steps(box: Task) -> np.ndarray | float:
    """A floor under the step size of integer variables, in the unit cube, so that they do not freeze on a plateau."""
    if not box.integer.any():
        return 0.0
    least = np.where(box.integer, min(0.2, 2 / box.dimension), 0.0)
    return least / (box.upper - box.lower)


def with_spare_variable(box: Task) -> Task:
    """cma does not work in one variable, so it gets a second that nothing depends on."""
    lower = np.append(box.lower, 0.0)
    upper = np.append(box.upper, 1.0)
    integer = np.append(box.integer, False)
    return Task(lower, upper, integer, box.max_evals, box.constrained)


def without_spare_variable(search: Search) -> Search:
    """A search in the box of `with_spare_variable`, as seen from the box without."""
    points = next(search)
    while True:
        told = yield points[:, :1]
        try:
            points = search.send(told._replace(points=np.hstack([told.points, points[:, 1:]])))
        except StopIteration:
            return


def usual_population(dimension: int) -> int:
    return int(4 + 3 * math.log(dimension))


def check_memory(dimension: int, population: int) -> None:
    n_bytes = 8 * (8 * dimension**2 + population * (10 * dimension + 300))
    require_memory(n_bytes, f"CMA-ES with a population of {population} in {dimension} variables")
