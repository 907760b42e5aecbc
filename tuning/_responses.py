"""From a table of runs to the numbers that the tuners work on."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lcaopt import InputError
from lcaopt._studies.measures import anytime_gaps, costs, gaps, groups, references, scales, signs, valid
from lcaopt._support.constants import PRECISION
from tuning._setup import Response
from tuning._taguchi.analysis import signal_to_noise

FAILURE_FACTOR = 10.0
FAILURE_SCORE = 1e30


def responses(runs: pd.DataFrame, response: Response, pilots: Mapping[str, float]) -> np.ndarray:
    """Each run's response: positive, finite, and the smaller the better.

    A maximised objective is inverted, which turns the smaller-is-better ratio into the larger-is-better one.
    A run without a valid result counts as `FAILURE_FACTOR` times the worst on its problem.
    """
    if response == "objective":
        values = np.maximum(runs["best"].to_numpy(float), 1e-100) ** signs(runs)
    else:
        pilot_costs = signs(runs) * runs["problem"].map(pilots).to_numpy(float)
        best_known = signs(runs) * np.fmin(references(runs), pilot_costs)
        values = _gaps(runs.assign(optimum=best_known), response)
    is_valid = valid(runs) & np.isfinite(values)
    worst = pd.Series(np.where(is_valid, values, np.nan)).groupby(runs["problem"].to_numpy()).transform("max")
    return np.where(is_valid, values, FAILURE_FACTOR * worst.fillna(1.0).clip(upper=1e300).to_numpy())


def _gaps(runs: pd.DataFrame, response: Response) -> np.ndarray:
    return anytime_gaps(runs) if response == "anytime" else np.maximum(gaps(runs), PRECISION)


def ratios(runs: pd.DataFrame, values: np.ndarray) -> np.ndarray:
    """Each setting's signal-to-noise ratio, averaged over the problems so that the scale of none of them matters."""
    settings = runs["algorithm"].nunique()
    by_problem = [values[rows].reshape(settings, -1) for _, rows in groups(runs, "problem")]
    return np.asarray(np.mean([signal_to_noise(lines, "smaller")[0] for lines in by_problem], axis=0))


def scores(runs: pd.DataFrame, response: Response, pilots: Mapping[str, float]) -> np.ndarray:
    """Each run's score for Optuna, the lower the better: the logarithm of its gap, or its raw cost.

    A trial's score can never be revised, so it does not depend on other runs: without an optimum the gap is measured
    from the pilot's value, and a run that beats the pilot continues on the same logarithmic scale.
    """
    if response == "objective":
        return np.minimum(costs(runs), FAILURE_SCORE)
    unknown = runs["optimum"].isna().to_numpy()
    pilot_optima = runs["problem"].map(pilots).astype(float)
    runs = runs.assign(optimum=runs["optimum"].fillna(pilot_optima).fillna(0.0))
    improvement = np.where(unknown, (references(runs) - costs(runs)) / scales(runs), 0.0)
    return np.log10(np.minimum(_gaps(runs, response), FAILURE_SCORE) / np.maximum(improvement / PRECISION, 1.0))


def failure_notes(runs: pd.DataFrame, stage: str, *, required: bool = True) -> list[str]:
    """Says how many runs had no valid result. If none had one and one is `required`, that is an error."""
    invalid = runs[~valid(runs)]
    if invalid.empty:
        return []
    first = invalid.iloc[0]
    example = f"{first['algorithm']} on {first['problem']}: {first['error'] or first['status']}"
    if required and len(invalid) == len(runs):
        raise InputError(f"none of the {len(runs)} {stage} runs gave a valid result; the first was {example}")
    return [
        f"{len(invalid)} of {len(runs)} {stage} runs gave no valid result, and count as worse than any that did. "
        f"The first was {example}"
    ]
