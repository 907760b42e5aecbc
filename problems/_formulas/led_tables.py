"""What the replaceable parts of an LED model give, as checked tables by month."""

from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np

from lcaopt import InputError

_SPARE_MONTHS = 120  # beyond the search ranges, for which a table of a model with `honour_tail` reaches


def tabulated(model: Any, name: str, months: np.ndarray, *before: float) -> np.ndarray:
    """A method's value in each month. It gets them as an array, or else one at a time."""
    method: Callable[..., Any] = getattr(model, name)
    months = months.astype(float)
    try:
        values = np.broadcast_to(np.asarray(method(*before, months), dtype=float), months.shape)
    except (TypeError, ValueError):  # it is written for one number, with `math` or an `if`
        values = np.array([method(*before, month) for month in months.tolist()], dtype=float)
    if not np.isfinite(values).all():
        month = months[~np.isfinite(values)][0]
        raise InputError(f"{type(model).__name__}.{name} must give a finite number, and does not for month {month:g}")
    return values.copy()


def failure_chances(model: Any, oldest: int) -> np.ndarray:
    """By age, from 0."""
    chances = tabulated(model, "failure_by_age", np.arange(1, oldest + 1))
    for age in np.flatnonzero((chances < 0) | (chances > 1))[:1] + 1:
        raise InputError(
            f"{type(model).__name__}.failure_by_age must give a chance from 0 to 1, and gives {chances[age - 1]:.3g} "
            f"at the age of {age} months"
        )
    return np.append(0.0, chances)


def price_line(model: Any) -> tuple[np.ndarray, np.ndarray]:
    """For each month, the factor on the launch price and the amount that is added."""
    months = np.arange(1, model.life_cycle + 1)
    low = model.min_price
    width = max(model.max_price - low, 1.0)
    shares = np.array([0, 1, 0.13, 0.37, 0.71, 0.9])
    at_low, at_high, *between = (tabulated(model, "price_path", months, low + share * width) for share in shares)
    factors = (at_high - at_low) / width
    is_linear = np.allclose(between, at_low + np.outer(shares[2:] * width, factors), rtol=1e-9, atol=1e-9 * width)
    if not is_linear or (factors < 0).any():
        raise InputError(
            f"{type(model).__name__}.price_path must be a share of the launch price plus an amount, both of which may "
            "depend on the month, as in price * 0.99**month - 2"
        )
    return factors, at_low - factors * low


def variant_tables(model: Any) -> dict[str, Any]:
    """The fields that `led_variant.py` reads."""
    months = np.arange(1, model.life_cycle + 1)
    last = model._last_month + (_SPARE_MONTHS if model.honour_tail else 0)
    chances = failure_chances(model, last)
    factors, offsets = price_line(model)
    return {
        "potential": tabulated(model, "demand_curve", months),
        "price_factors": factors,
        "price_offsets": offsets,
        "making_cost": model.unit_cost * (1 + model.cost_inflation) ** months,
        "chances": chances,
        "deviations": np.sqrt(chances * (1 - chances)),
        "inflation": (1 + model.spare_inflation) ** np.arange(last + 1),
        "quantile_in": NormalDist().inv_cdf(model.service_in_warranty),
        "quantile_out": NormalDist().inv_cdf(model.service_out_of_warranty),
    }


def monthly_units(model: Any, sales: np.ndarray, share: float, base: int, extension: int) -> np.ndarray:
    """A row of the sets sold in each month, one of the free spares, and one of the sold spares."""
    horizon = model.life_cycle + model.support
    pooled_after = model.life_cycle + base + extension
    count = max(horizon, pooled_after) if model.honour_tail else horizon
    chances = failure_chances(model, count)
    quantile_in, quantile_out = map(NormalDist().inv_cdf, (model.service_in_warranty, model.service_out_of_warranty))

    def spares(means: np.ndarray, variances: np.ndarray, quantile: float) -> np.ndarray:
        return np.maximum(0, means + quantile * np.sqrt(variances) - 0.5)  # type: ignore[no-any-return]

    units = np.zeros((3, count))
    sets, free, sold = units
    sets[: model.life_cycle] = sales
    all_means, all_variances = np.zeros((2, count))
    for month, cohort in enumerate(sales, start=1):
        chance = np.concatenate((np.zeros(month), chances[1 : count - month + 1]))
        means = cohort * chance
        variances = means * (1 - chance)
        base_end = month + base
        extended_end = base_end + extension
        for row, part, quantile, months in (
            (free, 1.0, quantile_in, slice(month, base_end)),
            (free, share, quantile_in, slice(base_end, extended_end)),
            (sold, 1 - share, quantile_out, slice(base_end, extended_end)),
            (sold, 1.0, quantile_out, slice(extended_end, pooled_after)),
        ):
            row[months] += spares(part * means[months], part * variances[months], quantile)
        all_means += means
        all_variances += variances
    sold[pooled_after:] = spares(all_means, all_variances, quantile_out)[pooled_after:]
    sold[horizon:] = 0
    return units
