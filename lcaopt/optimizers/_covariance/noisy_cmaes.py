"""CMA-ES for a noisy objective. Once the noise hides its progress, it steps by the values and not by their ranks.

Ranks reward a point that is often good, or sometimes very good. So they miss the best average wherever the noise is
skewed, or its size depends on the point. A step that is linear in the values follows the gradient of the average, as
the plain search gradient of Wierstra and others (2014) does. Ranks are kept while progress is clear, since they cope
better with values of very different sizes.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._support.values import Floats
from lcaopt.optimizers._covariance import cma_search
from lcaopt.optimizers._covariance.cmaes import CMAES, keep_best_start, search_is_over

_MEAN_RATE = 0.6
_SIGMA_RATE = 0.15
_LEVEL_RATE = 0.3
_LARGEST_VALUE = 1e150  # that can be squared


@dataclass(frozen=True)
class NoisyCMAES(CMAES):
    """One search, as a part of `auto`."""

    def init(self, task: Task, rng: Generator) -> State:
        state = super().init(task, rng)
        return State(
            **state._fields,
            level=math.inf,  # a moving average of the generations' median values
            scores=np.zeros(len(state.cma.points)),  # by place in the ranking
        )

    @staticmethod
    @compiled
    def tell(state: State, rng: Generator, points: Floats, values: Floats, violations: Floats) -> None:
        if state.starts > 0:
            keep_best_start(state, points, values, violations)
            return
        cma = state.cma
        cma_search.rank(cma, values, violations)
        if _progress_is_clear(state, values, violations):
            cma_search.move_mean(cma)
            cma_search.adapt(cma, values, violations)
        else:
            scores = state.scores[: cma.size]
            _score(scores, cma.order, values, violations)
            _follow_the_scores(cma, scores, values, violations)
        state.is_over[0] = search_is_over(state, values, violations)


@inlined
def _is_usable(value: float, violation: float) -> bool:
    return violation == 0 and abs(value) < _LARGEST_VALUE


@inlined
def _progress_is_clear(state: State, values: Floats, violations: Floats) -> bool:
    """Whether the median has fallen by more than about one standard deviation of the generation's values."""
    cma = state.cma
    middle = cma.order[cma.size // 2]
    if not _is_usable(values[middle], violations[middle]):
        return True
    median = values[middle]
    deviation = median - values[cma.order[cma.size // 6]]
    fall = state.level - median
    state.level = state.level - _LEVEL_RATE * fall if state.level < math.inf else median
    return bool(fall > deviation)


@inlined
def _score(scores: Floats, order: np.ndarray, values: Floats, violations: Floats) -> None:
    """Scores with a sum of 0 and a sum of squares of 1. Higher is better.

    They begin as the ranks. The feasible points then share their scores out by value, with the same mean and variance.
    """
    size = scores.size
    unit = math.sqrt(12 / (size * (size**2 - 1.0)))
    for place in range(size):
        scores[place] = unit * ((size - 1) / 2 - place)
    count = 0
    while count < size and _is_usable(values[order[count]], violations[order[count]]):
        count += 1
    mean = squares = 0.0
    for place in range(count):
        mean += values[order[place]] / count
    for place in range(count):
        squares += (values[order[place]] - mean) ** 2
    if squares > 0:
        scale = math.sqrt(count * (count**2 - 1.0) / 12) / math.sqrt(squares)
        for place in range(count):
            scores[place] = unit * ((size - count) / 2 + scale * (mean - values[order[place]]))


@inlined
def _follow_the_scores(cma: State, scores: Floats, values: Floats, violations: Floats) -> None:
    """The mean and sigma take a gradient step. C is learnt as usual."""
    n = cma.mean.size
    for d in range(n):
        cma.z_w[d] = cma.y_w[d] = 0.0
    correlation = 0.0  # of a point's score with its squared distance from the mean
    for place in range(cma.size):
        i = cma.order[place]
        weight = scores[place] / math.sqrt(cma.mu_eff)  # pure noise then gives steps of the usual length
        for d in range(n):
            cma.z_w[d] += weight * cma.z[i, d]
            cma.y_w[d] += weight * cma.y[i, d]
            correlation += scores[place] * cma.z[i, d] ** 2 / math.sqrt(2 * n * cma.size)
    sigma = cma.sigma
    cma_search.adapt(cma, values, violations)
    cma.sigma = sigma * math.exp(_SIGMA_RATE * correlation)
    for d in range(n):
        cma.mean[d] += _MEAN_RATE * sigma * cma.y_w[d]
        cma.p_sigma[d] = 0.0  # these steps would mislead the usual control of sigma
