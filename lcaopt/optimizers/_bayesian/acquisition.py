"""What an evaluation is expected to gain, given normal predictions. Lower values are better."""

import math

import numpy as np

from lcaopt._support.values import Floats

Prediction = tuple[Floats, Floats]  # a mean and a standard deviation for each candidate


def log_expected_improvement(level: float | Floats, prediction: Prediction) -> Floats:
    """The logarithm of the mean of `max(level - value, 0)`. It stays exact far into the tail (Ament et al., 2023)."""
    from scipy.special import erfcx

    mean, deviation = prediction
    z = np.clip((level - mean) / deviation, -1e6, 1e6)
    distance = np.abs(z)
    beyond = np.maximum(1 - distance * math.sqrt(math.pi / 2) * erfcx(distance / math.sqrt(2)), 1e-13)
    tail = np.log(beyond) - (z**2 + math.log(2 * math.pi)) / 2  # for a mean so far above the level
    return np.log(deviation) + np.where(z > 0, np.log(distance + np.exp(tail) + 1e-300), tail)  # type: ignore[no-any-return]


def log_chance_of_feasibility(prediction: Prediction) -> Floats:
    from scipy.special import log_ndtr

    mean, deviation = prediction
    return log_ndtr(np.clip(-mean / deviation, -1e6, 1e6))  # type: ignore[no-any-return]


def expected_hypervolume_improvement(front: Floats, reference: Floats, predictions: list[Prediction]) -> Floats:
    """It is exact for objectives that are independent. The points of the front must lie below the reference."""
    corners = np.vstack((front, reference))
    below = [
        np.exp(log_expected_improvement(column[:, np.newaxis], prediction))
        for column, prediction in zip(corners.T, predictions, strict=True)
    ]
    return _undominated(corners, below, np.arange(len(front)), len(reference) - 1)


def _undominated(corners: Floats, below: list[Floats], rows: np.ndarray, last: int) -> Floats:
    """The gain in the objectives up to `last`, where only these rows dominate. It is summed over slices of that one."""
    rows = rows[np.argsort(corners[rows, last], kind="stable")]
    thicknesses = np.maximum(np.diff(below[last][np.append(rows, -1)], axis=0, prepend=0), 0)
    if last == 1:
        sections = np.minimum.accumulate(below[0][np.append(-1, rows)])
    else:
        sections = np.array([_undominated(corners, below, rows[:count], last - 1) for count in range(len(rows) + 1)])
    return (thicknesses * sections).sum(axis=0)  # type: ignore[no-any-return]
