"""Trust-region steps in the real variables, from the best point.

A Gaussian process finds the right valley, but is slow to reach its bottom. These steps minimise a local model within a
box around the best point. Without constraints, the box turns and stretches with the model's curvature, so that it fits
a narrow valley. After a step that failed, the next may only fill a direction in which the model has no data.
"""

import numpy as np

from lcaopt._jit.state import State
from lcaopt._support.values import Floats
from lcaopt.optimizers._bayesian.cube import Cube, distances_to_nearest
from lcaopt.optimizers._bayesian.local_model import LocalModel
from lcaopt.optimizers._bayesian.observations import best_first, is_defined, show_an_equality

_FIRST_RADIUS = 0.2
_MOST_NEIGHBOURS = 90
_SHORTEST_STEP = 1e-7
_MARGIN = 1e-7  # by which it aims inside each constraint, as a share of that one's changes nearby
_LEARNING_RATE = 0.1  # of the box's shape; 0.5 would trust one model's curvature wholly


def new_region() -> State:
    return State(
        radius=_FIRST_RADIUS,
        axes=None,  # of the box, as columns, once it has learnt any; the longest has the length 1
        is_due=False,  # whether a local step comes next
        has_failed=False,  # whether the last did
        corrections=0,  # steps in a row that only a constraint has spoilt
        trial=None,  # the point of the step whose result is not yet judged
        promised=None,  # by how much its model said that the objective would fall, unless it only fills a direction
        length=0.0,  # of that step
        best=None,  # the best point when the results were last looked at
        best_result=None,  # its violation and value
    )


def judge(region: State, seen: State, pending: Floats) -> None:
    """Local steps go on for as long as they gain a tenth of what their model promised."""
    row = best_first(seen)[0]
    before = region.best_result
    result = [float(seen.violations[row]), float(seen.values[row, 0])]
    has_improved = before is not None and result < before
    has_result = region.trial is not None and distances_to_nearest(region.trial[np.newaxis], pending)[0] > 1e-9
    if has_result and region.promised is None:
        region.is_due = True
    elif has_result and not has_improved and region.corrections < 2 and _is_just_outside(region, seen, result[1]):
        region.is_due = True
        region.corrections += 1
    elif has_result:
        region.is_due = has_improved and (before[0] > 0 or before[1] - result[1] > 0.1 * region.promised)
        region.has_failed = not region.is_due
        region.corrections = 0
        wider = min(max(region.radius, 2 * region.length), 0.5)
        region.radius = wider if region.is_due else max(region.radius / 2, 1e-4)
    elif has_improved:
        region.radius = max(region.radius, min(float(np.abs(seen.points[row] - region.best).max()), _FIRST_RADIUS))
    if has_result:
        region.trial = None
    region.best = seen.points[row]
    region.best_result = result


def _is_just_outside(region: State, seen: State, best_value: float) -> bool:
    """Whether the trial kept its promise but broke a constraint. The model knows that point now, and can do better."""
    row = np.abs(seen.points - region.trial).max(axis=1).argmin()
    return bool(seen.violations[row] > 0 and best_value - seen.values[row, 0] > 0.1 * region.promised > 0)


def local_step(region: State, seen: State, cube: Cube, lengths: Floats, pending: Floats) -> Floats | None:
    """None if there is nothing to gain, or too few points share the best one's other variables.

    `lengths` are those of the objective's Gaussian process, which give the box its first shape.
    """
    best = best_first(seen)[0]
    centre = seen.points[best]
    is_real = cube.is_real
    outputs = np.hstack((seen.values, seen.g))
    is_usable = is_defined(seen) & (np.abs(outputs) < 1e150).all(axis=1)
    is_usable &= (seen.points[:, ~is_real] == centre[~is_real]).all(axis=1)
    if is_usable.sum() < is_real.sum() + 2 or not is_usable[best]:
        return None
    axes = np.diag(np.sqrt(lengths[is_real] / lengths[is_real].max())) if region.axes is None else region.axes
    offsets = np.linalg.solve(axes, (seen.points[is_usable] - centre)[:, is_real].T).T
    step = _filling_step(offsets, region.radius, axes, centre[is_real]) if region.has_failed else None
    region.has_failed = False
    region.promised = None
    if step is None:
        step = _model_step(region, cube, axes, centre, offsets, outputs[is_usable], outputs[best])
        usual_rise = np.median(np.abs(seen.values[is_defined(seen), 0] - seen.values[best, 0]))
        if seen.violations[best] == 0 and abs(region.promised) <= 1e-8 * usual_rise:
            return None
    point = centre.copy()
    point[is_real] += step
    point = cube.finished(np.where(np.abs(point - 0.5) > 0.5 - 1e-10, point > 0.5, point))
    if distances_to_nearest(point[np.newaxis], np.vstack((seen.points, pending)))[0] < _SHORTEST_STEP:
        return None
    region.trial = point
    return point


def _filling_step(offsets: Floats, radius: float, axes: Floats, centre: Floats) -> Floats | None:
    """A step in a direction along which the points nearby hardly differ, if there is one."""
    nearby = offsets[np.linalg.norm(offsets, axis=1) < 3 * radius] / radius
    spreads, directions = np.linalg.eigh(np.einsum("id,ie->de", nearby, nearby))
    if spreads[0] > 0.05:
        return None
    step = radius * axes @ directions[:, 0]
    return step if (np.abs(centre + step - 0.5) <= 0.5).all() else -step  # type: ignore[no-any-return]


def _model_step(
    region: State, cube: Cube, axes: Floats, centre: Floats, offsets: Floats, outputs: Floats, at_centre: Floats
) -> Floats:
    n = len(axes)
    distances = np.linalg.norm(offsets, axis=1)
    nearest = np.argsort(distances, kind="stable")[: min((n + 2) * (n + 3) // 2, _MOST_NEIGHBOURS)]
    reach = max(distances[nearest[-1]], _SHORTEST_STEP)
    changes = outputs[nearest] - at_centre
    units = np.abs(changes).max(axis=0)
    units[units == 0] = 1.0
    model = LocalModel(offsets[nearest] / reach, changes / units)
    stretch = reach * axes  # from an offset of the model to a step in the cube
    rows = np.vstack((cube.rows[:, cube.is_real] @ stretch, stretch, -stretch))
    limits = np.concatenate((cube.limits - cube.rows @ centre, 1 - centre[cube.is_real], centre[cube.is_real]))
    margin = 0.0 if show_an_equality(outputs[:, 1:]) else _MARGIN
    offset = model.minimum(at_centre[1:] / units[1:] + margin, rows, limits, region.radius / reach)
    region.promised = float(-model.values(offset)[0] * units[0])
    region.length = float(np.abs(offset).max() * reach)
    if len(at_centre) == 1:
        region.axes = _adapted(axes, model.curvature())
    return stretch @ offset  # type: ignore[no-any-return]


def _adapted(axes: Floats, curvature: Floats) -> Floats:
    sizes, directions = np.linalg.eigh(curvature)
    shares = np.maximum(np.abs(sizes) / (np.abs(sizes).max() + 1e-300), 0.01)
    directions, lengths, _ = np.linalg.svd(axes @ directions * shares**-_LEARNING_RATE)
    return directions * np.maximum(lengths / lengths.max(), 1e-4)  # type: ignore[no-any-return]
