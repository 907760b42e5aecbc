"""The quality indicators of a front: hypervolume and IGD+. The problem alone settles them, before any run."""

from typing import Any, NamedTuple

import numpy as np

from lcaopt import Front, InputError, Problem, solve
from lcaopt._model.senses import Senses, one_for_each, signs_of
from lcaopt._pareto import thinning
from lcaopt._pareto.hypervolume import hypervolume, reference_beyond
from lcaopt._support.values import Floats, as_floats

_SAMPLE = 300  # random points, for a problem without a known front
_MOST_KNOWN = 2_000  # points of a known front that are kept for IGD+
_MOST_OBJECTIVES = 4  # for the hypervolume of a known front to be worked out


class Indicators(NamedTuple):
    """Plain data, with all values in the problem's own senses."""

    senses: Senses
    reference: list[float]
    origin: str
    """Where the reference point comes from."""
    known_front: list[list[float]] | None

    @property
    def is_sampled(self) -> bool:
        """Whether the reference point is only a guess from random points."""
        return self.origin.endswith("random points")

    def hypervolume(self, front: Front) -> float:
        return front.hypervolume(self.reference) if len(front) else np.nan

    def igd_plus(self, values: Floats | None) -> float:
        """With each objective scaled by its range on the known front."""
        import moocore

        if self.known_front is None or values is None or not np.isfinite(values).all(axis=1).any():
            return np.nan
        known = np.array(self.known_front)
        scale = signs_of(self.senses) / np.where(np.ptp(known, axis=0) > 0, np.ptp(known, axis=0), 1.0)
        return float(moocore.igd_plus(scale * values[np.isfinite(values).all(axis=1)], ref=scale * known))


def indicators_of(problem: Problem, label: str) -> tuple[Indicators, float | None, float]:
    """The indicators, the hypervolume of the known front if that can be had, and a volume of the usual size."""
    senses = problem._senses
    assert senses is not None
    signs = signs_of(senses)
    known = _known_costs(getattr(problem, "known_front", None), signs, label)
    seen = signs * _sample(problem) if known is None else known
    stated = getattr(problem, "reference_point", None)
    if stated is not None:
        reference = signs * one_for_each(f"the reference_point of {label}", stated, senses)
        origin = "the problem"
    elif len(seen) < 2 and known is None:
        raise InputError(f"{label} needs a reference_point, since {_SAMPLE} random points gave no finite values")
    else:
        reference = reference_beyond(seen)
        origin = f"{_SAMPLE} random points" if known is None else "the known front"
    box = float(np.prod(np.abs(reference - seen.min(axis=0)))) if len(seen) else 0.0
    volume = box if 0 < box < np.inf else 1.0
    if known is None:
        return Indicators(senses, (signs * reference).tolist(), origin, None), None, volume
    optimum = hypervolume(known, reference) if len(signs) <= _MOST_OBJECTIVES else None
    if optimum == 0:
        raise InputError(f"the reference_point of {label} must be worse than some of its front in every objective")
    kept = known[thinning.spread_out(known, _MOST_KNOWN)] if len(known) > _MOST_KNOWN else known
    return Indicators(senses, (signs * reference).tolist(), origin, (signs * kept).tolist()), optimum, volume


def _known_costs(front: Any, signs: Floats, label: str) -> Floats | None:
    if front is None:
        return None
    values = as_floats(f"the known_front of {label}", front)
    if values.ndim != 2 or values.shape[1] != len(signs) or not (len(values) and np.isfinite(values).all()):
        raise InputError(f"the known_front of {label} must have {len(signs)} finite values in each row")
    costs = signs * values
    return costs[thinning.is_nondominated(costs)]  # type: ignore[no-any-return]


def _sample(problem: Problem) -> Floats:
    """The values of random points. Infeasible ones count too, since a sample may have no others."""
    front: Any = solve(problem, "random", max_evals=_SAMPLE, seed=0, record=True, errors="skip")
    _, evaluations = front._origin.record
    return evaluations.values[np.isfinite(evaluations.values).all(axis=1)]  # type: ignore[no-any-return]
