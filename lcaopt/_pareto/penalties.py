"""Recognising the large values that users return for a failed evaluation."""

import numpy as np

from lcaopt._support.values import Floats

_PENALTY_RATIO = 20


def without_penalties(values: Floats) -> Floats:
    """The values, with infinity in place of each that stands for a failure, as 1e6 does beside values near 1."""
    # With three or more objectives, a search finds outliers of its own, which the thinning deals with.
    least_ratio = _PENALTY_RATIO if values.shape[1] == 2 else _PENALTY_RATIO * 100
    penalties = [_least_penalty(column[np.isfinite(column)], least_ratio) for column in values.T]
    return np.where(values >= penalties, np.inf, values)


def _least_penalty(values: Floats, least_ratio: float) -> float:
    """The first value above a gap that is many times as wide as the range of those below it, or infinity."""
    ordered = np.sort(values) / 2
    ranges = (ordered - ordered[:1])[:-1]
    gaps = np.diff(ordered)
    counts = np.arange(1, len(ordered))  # of the values below each gap
    is_constant = (ordered[1:] == ordered[-1:]) & (len(ordered) - counts > 1)  # several have the very same penalty
    ratios = np.maximum(np.where(is_constant, _PENALTY_RATIO, least_ratio), 100 * _PENALTY_RATIO / counts)
    is_spread = ranges[counts // 2] > 1e-3 * ranges  # and they do not merely crowd towards the best, at all scales
    is_enough = (2 * counts >= len(ordered)) | is_constant
    (places,) = np.nonzero((gaps / ratios > ranges) & is_spread & is_enough)
    return 2 * float(ordered[places[0] + 1]) if len(places) else np.inf
