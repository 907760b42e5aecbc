"""Fitting a Gaussian process to one output: its lengths, its noise, and a warp of the values (Snelson et al., 2004)."""

import math
from typing import Any

import numpy as np

from lcaopt._space.space import Mask
from lcaopt._support.values import Floats
from lcaopt.optimizers._bayesian.gaussian_process import GaussianProcess

PLAIN = ("none",)
FOR_OBJECTIVES = ("none", "log", "steep_log")
FOR_CONSTRAINTS = ("none", "arcsinh")  # these keep the sign

_GROWTH = 1.1  # of the data, after which the parameters are fitted again
_LOG_OFFSETS = {"log": 1.0, "steep_log": 0.1}  # as shares of the way from the least value to the median


def surrogate(
    memory: dict[str, Any], points: Floats, values: Floats, is_label: Mask, warps: tuple[str, ...], is_noisy: bool
) -> GaussianProcess:
    """A process for the values over their largest size. `memory` keeps the last fit, and is empty at first."""
    values = values / (np.abs(values).max() or 1.0)
    if len(values) >= _GROWTH * memory.get("count", 0) or memory["age"] >= 0.2 * len(values):
        start = memory.get("parameters", _prior(len(is_label), is_noisy)[0])
        fits = [(*_fit(points, values, is_label, warp, is_noisy, start), warp) for warp in warps]
        _, parameters, warp = min(fits, key=lambda fit: fit[0])
        memory.update(count=len(values), age=0, parameters=parameters, warp=warp)
    memory["age"] += 1
    return GaussianProcess(points, warped(values, memory["warp"])[0], memory["parameters"], is_label)


def warped(values: Floats, warp: str) -> tuple[Floats, float]:
    """The new values, and the sum of the logarithms of the warp's slopes, which belongs to the likelihood."""
    if warp == "none":
        return values, 0.0
    if warp == "arcsinh":
        scale = np.quantile(np.abs(values), 0.25) + 1e-100
        return np.arcsinh(values / scale), -np.log(np.hypot(values, scale)).sum()
    rises = values - values.min()
    logarithms = np.log(rises + _LOG_OFFSETS[warp] * (np.median(rises) or rises.mean() or 1.0))
    return logarithms, -logarithms.sum()


def _prior(dimension: int, is_noisy: bool) -> tuple[Floats, Floats]:
    """The means and standard deviations of the parameters. Lengths grow with the dimension (Hvarfner et al., 2024)."""
    means = np.append(np.full(dimension, math.log(0.25 * math.sqrt(dimension))), math.log(0.03 if is_noisy else 1e-7))
    return means, np.append(np.ones(dimension), 2.5 if is_noisy else 4.0)


def _fit(
    points: Floats, values: Floats, is_label: Mask, warp: str, is_noisy: bool, start: Floats
) -> tuple[float, Floats]:
    """The most probable parameters that a few steps from `start` find, with their loss."""
    from scipy.optimize import minimize

    means, deviations = _prior(len(is_label), is_noisy)
    targets, log_slopes = warped(values, warp)
    if np.ptp(targets) == 0:
        return math.inf, start

    def loss(parameters: Floats) -> tuple[float, Floats]:
        value, gradient = GaussianProcess(points, targets, parameters.copy(), is_label).loss()
        scores = (parameters - means) / deviations
        return float(value - log_slopes + scores @ scores / 2), gradient + scores / deviations

    bounds = [(-4.5, 4.5)] * len(is_label) + [(-23.0, 3.0 if is_noisy else -2.0)]
    found = minimize(loss, start, method="L-BFGS-B", jac=True, bounds=bounds, options={"maxfun": 12})
    return float(found.fun), found.x
