"""The volume that a front dominates. Lower is better in every objective."""

import numpy as np

from lcaopt._support.values import Floats

REFERENCE = 1.1  # for a front that spans 0 to 1

_MOST_EXACT = 7  # objectives; with more, a hypervolume is estimated
_MOST_FOR_MOOCORE = 31  # objectives
_SAMPLES = 20_000  # for a hypervolume of more, which is then within about 1%


def hypervolume(values: Floats, reference: Floats) -> float:
    import moocore

    inside = values[(values < reference).all(axis=1)]
    if not len(inside) or np.isinf(inside).any():
        return np.inf if len(inside) else 0.0
    halves = reference / 2 - inside.min(axis=0) / 2  # of the sides of the box, which is measured as a unit cube
    points = (inside / 2 - reference / 2) / halves
    is_affordable = values.shape[1] <= _MOST_EXACT or len(inside) <= 20
    if values.shape[1] > _MOST_FOR_MOOCORE:
        share = _sampled_volume(-points)
    else:
        share = (moocore.hypervolume if is_affordable else moocore.hv_approx)(points, ref=np.zeros(len(halves)))
    mantissas, exponents = np.frexp(halves)
    with np.errstate(over="ignore"):
        return float(np.ldexp(share * mantissas.prod(), exponents.sum() + len(halves)))


def _sampled_volume(corners: Floats) -> float:
    """The volume of the union of the boxes from zero to these corners, by the estimate of Karp and Luby (1983).

    A point is drawn from one of the boxes, and counts for one over the number of boxes that hold it.
    """
    volumes = corners.prod(axis=1)
    if not volumes.any():
        return 0.0
    rng = np.random.default_rng(0)
    boxes = rng.choice(len(corners), _SAMPLES, p=volumes / volumes.sum())
    samples = corners[boxes] * rng.random((_SAMPLES, corners.shape[1]))
    holders = sum((samples <= corner).all(axis=1) for corner in corners)
    return float(volumes.sum() * np.mean(1 / holders))


def reference_beyond(values: Floats) -> Floats:
    """The usual reference point: a tenth of each objective's range beyond its worst value."""
    worst = values.max(axis=0)
    ranges = np.ptp(values, axis=0)
    is_constant = ranges <= 1e-14 * np.abs(worst)
    return worst + (REFERENCE - 1) * np.where(is_constant, np.maximum(1, np.abs(worst)), ranges)  # type: ignore[no-any-return]
