"""The evaluations that Bayesian optimisation learns from, as a State with a row for each."""

import numpy as np

from lcaopt._jit.state import State
from lcaopt._model.ranking import Indices
from lcaopt._pareto.dominance import crowding_distances, pareto_ranks
from lcaopt._space.space import Mask
from lcaopt._support.values import Floats

MOST_POINTS = 300

_NO_VALUE = 1e150  # a violation above this marks a point that is undefined or was not evaluated


def no_observations(dimension: int, objectives: int) -> State:
    return State(
        points=np.empty((0, dimension)),  # in the unit cube
        values=np.empty((0, objectives)),
        violations=np.empty(0),
        g=np.empty((0, 0)),  # of the constraints that are not linear; NaN where one is not known
    )


def add(seen: State, points: Floats, values: Floats, violations: Floats, g: Floats) -> None:
    width = max(g.shape[1], seen.g.shape[1])
    seen.points = np.vstack((seen.points, points))
    seen.values = np.vstack((seen.values, values.reshape(len(points), -1)))
    seen.violations = np.concatenate((seen.violations, violations))
    seen.g = np.vstack(
        [rows if rows.shape[1] == width else np.full((len(rows), width), np.nan) for rows in (seen.g, g)]
    )
    if len(seen.points) > MOST_POINTS:
        _forget_some(seen)


def _forget_some(seen: State) -> None:
    """The better half of what there is room for stays, and the rest is thinned evenly."""
    order = best_first(seen)
    half = MOST_POINTS // 2
    others = np.linspace(half, len(order) - 1, 4 * half // 5, endpoint=False).astype(np.int64)
    kept = np.sort(np.concatenate((order[:half], order[others])))
    for name in ("points", "values", "violations", "g"):
        setattr(seen, name, getattr(seen, name)[kept])


def is_defined(seen: State) -> Mask:
    has_value = (seen.violations < _NO_VALUE) & np.isfinite(seen.values).all(axis=1)
    for values in seen.values.T:
        has_value &= ~_is_penalty(values, has_value)
    return has_value  # type: ignore[no-any-return]


def _is_penalty(values: Floats, has_value: Mask) -> Mask:
    """Users often return a huge constant for a failure. A smooth model would then see nothing else."""
    is_largest = has_value & (values == values[has_value].max(initial=-np.inf))
    others = values[has_value & ~is_largest] / 2
    if len(others) < 3 or others.min() == others.max():
        return np.zeros(len(values), bool)
    factor = 20 if is_largest.sum() > 1 else 1e4
    return is_largest & ((values / 2 - others.max()) / factor > np.ptp(others))  # type: ignore[no-any-return]


def best_first(seen: State) -> Indices:
    if seen.values.shape[1] == 1:
        return np.lexsort((seen.values[:, 0], seen.violations))
    ranks = pareto_ranks(seen.values, seen.violations)
    return np.lexsort((-crowding_distances(seen.values, ranks), ranks))


def show_an_equality(g: Floats) -> bool:
    """Whether two columns of g are the two sides of a narrow band, so that their sum is the same at every point."""
    g = g[(np.abs(g) < 1e150).all(axis=1)][:10, :200]
    if len(g) < 3:
        return False
    sums = np.abs(g[:, :, np.newaxis] + g[:, np.newaxis]).max(axis=0)
    return bool((sums < 0.01 * np.ptp(g, axis=0)).any())
