"""The point with the most expected improvement, times its chance of being feasible and defined."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from lcaopt._jit.state import State
from lcaopt._pareto.thinning import is_nondominated, spread_out
from lcaopt._support.values import Floats
from lcaopt.optimizers._bayesian import acquisition, surrogates
from lcaopt.optimizers._bayesian.cube import Cube, distances_to_nearest
from lcaopt.optimizers._bayesian.gaussian_process import GaussianProcess
from lcaopt.optimizers._bayesian.observations import best_first, is_defined

_MOST_CONSTRAINTS = 8  # with a process of their own; more are merged
_LARGEST_FRONT = 25  # for three objectives, whose hypervolume takes the square of it
_CANDIDATES = 600
_REFINEMENTS = (-0.5, -0.8, -1.2, -1.6)  # the power of ten of the longest step in each round
_NEAREST = 1e-4  # to a known point, as a share of the ranges

Score = Callable[[Floats], Floats]


def global_step(state: State, cube: Cube, pending: Floats, rng: Generator) -> Floats:
    """Predictions stand in for the results at the points that are `pending` (Ginsbourger et al., 2010)."""
    seen = state.seen
    objectives = objective_processes(state, cube)
    constraints = _constraint_processes(state, cube)
    is_feasible = seen.violations[is_defined(seen)] == 0
    if len(pending):
        will_be_feasible = np.ones(len(pending), bool)
        for process in constraints:
            will_be_feasible &= process.predict(pending)[0] <= 0
        is_feasible = np.append(is_feasible, will_be_feasible)
        objectives = [process.believing(pending) for process in objectives]
        constraints = [process.believing(pending) for process in constraints]
    improvement = _improvement(objectives, is_feasible, cube.task.noisy)
    taken = pending if cube.task.noisy else np.vstack((seen.points, pending))

    def score(points: Floats) -> Floats:
        total = improvement(points) - 1e15 * (distances_to_nearest(points, taken) < _NEAREST)
        for process in constraints:
            total += acquisition.log_chance_of_feasibility(process.predict(points))
        return total - 1e22 * cube.linear_violations(points)

    centres = seen.points[best_first(seen)[: 5 if len(objectives) == 1 else 30]]
    return _maximise(score, cube, centres, rng)


def objective_processes(state: State, cube: Cube) -> list[GaussianProcess]:
    """A warp would move a front, and under noise it would aim at another point than that with the best mean."""
    seen = state.seen
    rows = is_defined(seen)
    warps = surrogates.PLAIN if cube.task.noisy or cube.task.objectives > 1 else surrogates.FOR_OBJECTIVES
    return [
        _process(state, cube, f"objective_{k}", seen.points[rows], values, warps)
        for k, values in enumerate(seen.values[rows].T)
    ]


def _process(
    state: State, cube: Cube, name: str, points: Floats, values: Floats, warps: tuple[str, ...]
) -> GaussianProcess:
    memory = state.fits.setdefault(name, {})
    return surrogates.surrogate(memory, points, values, cube.is_label, warps, cube.task.noisy)


def _constraint_processes(state: State, cube: Cube) -> list[GaussianProcess]:
    """One for each constraint that has been broken, and one for failure if an evaluation has failed."""
    seen = state.seen
    has_value = is_defined(seen)
    is_known = has_value & ~np.isnan(seen.g).any(axis=1)
    g = np.clip(seen.g[is_known], -1e150, 1e150)
    columns = np.flatnonzero((g > 0).any(axis=0))
    processes = []
    for group in np.array_split(columns, min(len(columns), _MOST_CONSTRAINTS)) if len(columns) else ():
        values = (g[:, group] / np.abs(g[:, group]).mean(axis=0)).max(axis=1)
        name = f"constraint_{group[0]}"
        processes.append(_process(state, cube, name, seen.points[is_known], values, surrogates.FOR_CONSTRAINTS))
    if not has_value.all():
        failures = np.where(has_value, -1.0, 1.0)
        processes.append(_process(state, cube, "failure", seen.points, failures, surrogates.PLAIN))
    return processes


def _improvement(objectives: list[GaussianProcess], is_feasible: np.ndarray, is_noisy: bool) -> Score:
    """As a logarithm. Until some point is feasible, only the chance of feasibility counts."""
    first = objectives[0]
    if not is_feasible.any():
        return lambda points: np.zeros(len(points))
    if len(objectives) == 1:
        level = (first.predict(first.points)[0] if is_noisy else first.values)[is_feasible].min()
        return lambda points: acquisition.log_expected_improvement(level, first.predict(points))
    values = np.column_stack([process.values for process in objectives])[is_feasible]
    front = values[is_nondominated(values)]
    deviations = np.array([process.values.std() for process in objectives])
    reference = front.max(axis=0) + 0.1 * np.ptp(front, axis=0) + deviations + 1e-12
    if len(objectives) > 2 and len(front) > _LARGEST_FRONT:
        front = front[spread_out(front, _LARGEST_FRONT)]

    def improvement(points: Floats) -> Floats:
        predictions = [process.predict(points) for process in objectives]
        return np.log(acquisition.expected_hypervolume_improvement(front, reference, predictions) + 1e-300)  # type: ignore[no-any-return]

    return improvement


def _maximise(score: Score, cube: Cube, centres: Floats, rng: Generator) -> Floats:
    """Among points drawn everywhere and near the centres, and then in ever shorter steps from the best of those."""
    anywhere = cube.valid(rng.random((_CANDIDATES // 2, cube.dimension)))
    points = np.vstack((anywhere, cube.around(rng, centres, _CANDIDATES // 2, (-2.5, -0.5))))
    scores = score(points)
    for longest in _REFINEMENTS:
        best = np.argsort(-scores, kind="stable")[:5]
        nearby = cube.around(rng, points[best], _CANDIDATES // 6, (longest - 1.5, longest))
        points = np.vstack((points[best], nearby))
        scores = np.concatenate((scores[best], score(nearby)))
    return points[scores.argmax()]  # type: ignore[no-any-return]
