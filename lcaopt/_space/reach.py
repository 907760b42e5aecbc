"""Variables without bounds, or with bounds that are huge beside their start.

An optimizer that has `_leaves_box` gets a box around the start, and a *reach*: a row with the lowest value to which it
may move each entry, one with the highest, and one with each entry's scale. The scale of an ordinary entry is 0.
"""

from dataclasses import replace

import numpy as np

from lcaopt._space.space import LARGEST_INTEGER, LARGEST_REAL, Mask, Space
from lcaopt._support.checks import InputError
from lcaopt._support.values import Floats

LOWEST, HIGHEST, SCALE = range(3)
FIRST_SIZES = 3.0  # scales that a new box reaches to each side

_HUGE = 1e5  # times the start, or 1; a range that is wider counts as open
_FARTHEST = 1e30  # times the same; an open variable that gets near there has run away


def around(space: Space, starts: Floats, name: str, leaves_box: bool) -> Space:
    """The space with its first box and its reach, if it needs them. `name` is that of the optimizer."""
    is_open = space.is_open
    if is_open.any() and not leaves_box:
        raise InputError(
            f"{name} searches a box, and {space.names[is_open.argmax()]} lacks a bound; give it the range in which you "
            "expect the answer, or choose auto, sqp or cmaes"
        )
    if not len(starts):
        for d in np.flatnonzero(is_open | (space.scales > 0))[:1]:
            cause = "lacks a bound" if is_open[d] else "has a scale"
            raise InputError(f"{space.names[d]} {cause}, so the search needs a start; give x0, or a Problem its `x0`")
        return space
    sizes = np.abs(starts).max(axis=0)
    is_huge = (space.upper / 2 - space.lower / 2 > _HUGE / 2 * np.maximum(sizes, 1.0)) & ~space.log & (space.steps == 0)
    is_wide = is_open | (is_huge & np.isin(space.kinds, ("real", "integer"))) | (space.scales > 0)
    if not (leaves_box and is_wide.any()):
        return space
    scales = np.where(space.scales > 0, space.scales, np.where(sizes > 0, sizes, 1.0))
    scales = np.where(space.log, 1.0, np.clip(scales, np.maximum(space.integer, 1e-9 * sizes), LARGEST_REAL / 10))
    lower, upper = farthest_points(space, starts)
    reach = np.vstack((*replace(space, lower=lower, upper=upper).search_limits(), scales * is_wide))
    first_box = box_around(reach, space.rounded, space.to_search_box(starts), FIRST_SIZES)
    return replace(space, reach=reach, first_box=first_box)


def farthest_points(space: Space, starts: Floats) -> tuple[Floats, Floats]:
    """The bounds, with a far limit in place of each that is open."""
    sizes = np.maximum(np.maximum(np.abs(starts).max(axis=0), space.scales), 1.0)
    far = np.minimum(sizes, LARGEST_REAL / _FARTHEST) * _FARTHEST
    far = np.where(space.integer, LARGEST_INTEGER, far)
    return np.where(np.isinf(space.lower), -far, space.lower), np.where(np.isinf(space.upper), far, space.upper)


def box_around(reach: Floats, is_rounded: Mask, points: Floats, sizes: float) -> tuple[Floats, Floats]:
    """It holds these points of the search box, and reaches so many times an entry's scale beyond them."""
    lowest, highest, scales = reach
    margins = sizes * scales
    lower = points.min(axis=0) - margins
    upper = points.max(axis=0) + margins
    lower = np.where(is_rounded, np.floor(lower) - 0.5, lower)
    upper = np.where(is_rounded, np.ceil(upper) + 0.5, upper)
    return np.where(scales > 0, np.maximum(lower, lowest), lowest), np.where(
        scales > 0, np.minimum(upper, highest), highest
    )
