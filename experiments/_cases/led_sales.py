"""Fitting the demand of an LED model to a company's monthly sales, by least squares.

A few years of sales seldom tell all the parameters apart. So the least certain one is held at its guess and the others
are fitted again, for as long as that fits about as well by an F test.
"""

import copy
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import optimize, stats

from experiments._cases.led_advice import PRACTICE
from experiments._cases.monthly_sales import Sales, read_sales
from lcaopt import InputError
from lcaopt._support.variations import numeric_parameters
from problems import LedWarranty

VAGUE = 0.5  # a standard error above this share of its parameter says next to nothing

_STARTS = 24
_WIDEST = 12.0  # by which the logarithm of a parameter may differ from its guess


class Fit(NamedTuple):
    sales: Sales
    model: LedWarranty
    """With the guesses."""
    values: dict[str, float]
    """Of the parameters that were fitted."""
    errors: dict[str, float]
    held: list[str]
    """Those that stay at their guesses, since the data cannot tell them."""
    predicted: np.ndarray
    guessed: np.ndarray
    """The sales that the guesses predict."""


class _Solution(NamedTuple):
    values: dict[str, float]
    squares: float
    shares: dict[str, float]  # the standard errors, as shares of the values


def fit_to_sales(model: LedWarranty, path: Path, encoding: str | None, given: Sequence[str]) -> Fit:
    """The parameters that the user has `given` are not fitted."""
    sales = read_sales(path, encoding)
    reals = [name for name, value in numeric_parameters(model).items() if isinstance(value, float)]
    names = [name for name in reals if model._shapes_demand(name) and name not in given]
    sensitivities = {"price_sensitivity": sales.prices, "warranty_sensitivity": sales.warranties}
    names += [name for name, column in sensitivities.items() if _varies(column) and name not in given]
    _require_enough(model, sales, names)
    full = best = _solve(model, sales, names, {})
    held: list[str] = []
    while vague := [name for name, share in best.shares.items() if share > VAGUE and len(best.values) > 1]:
        trials = {
            name: _solve(model, sales, [other for other in best.values if other != name], best.values) for name in vague
        }
        name = min(trials, key=lambda name: trials[name].squares)
        if _is_worse(trials[name], full, sales):
            break
        best = trials[name]
        held.append(name)
    held += [name for name in sensitivities if name not in names and name not in given]
    errors = {
        name: np.inf if _could_be_double(model, sales, best, name) else best.shares[name] * abs(value)
        for name, value in best.values.items()
    }
    return Fit(sales, model, best.values, errors, held, predict(model, sales, best.values), predict(model, sales, {}))


def predict(model: LedWarranty, sales: Sales, values: dict[str, float]) -> np.ndarray:
    """The model's checks are passed over, since a fit may try values on its way that the model refuses."""
    changed = copy.copy(model)
    vars(changed).update(values)
    return np.maximum(0, changed._curve(sales.months) + _shift(changed, sales))  # type: ignore[no-any-return]


def _shift(model: LedWarranty, sales: Sales) -> np.ndarray:
    prices = model._prices(model.min_price, sales.months) if sales.prices is None else sales.prices
    warranties = PRACTICE[0] if sales.warranties is None else sales.warranties
    return model.warranty_sensitivity * warranties - model.price_sensitivity * (prices - model.min_price)  # type: ignore[no-any-return]


def _varies(column: np.ndarray | None) -> bool:
    return column is not None and bool(np.ptp(column) > 0.01 * column.max())


def _require_enough(model: LedWarranty, sales: Sales, names: list[str]) -> None:
    if not names:
        raise InputError("every parameter of the demand is given, so there is nothing to fit; leave out --sales")
    if len(sales.sets) < len(names) + 2:
        raise InputError(f"{sales.source} has {len(sales.sets)} months of sales, and the fit needs {len(names) + 2}")
    shift = np.median(_shift(model, sales))
    if shift >= np.median(sales.sets) and "warranty_sensitivity" not in names:
        raise InputError(
            f"price_sensitivity and warranty_sensitivity alone would sell {shift:,.0f} sets a month, and "
            f"{sales.source} has about {np.median(sales.sets):,.0f}; --set those two and min_price for your market"
        )


def _solve(model: LedWarranty, sales: Sales, names: list[str], known: dict[str, float]) -> _Solution:
    """In the logarithms of the parameters over their guesses, from several starts."""
    guesses = np.array([getattr(model, name) or 1.0 for name in names])
    size = sales.sets.mean()

    def values_at(logarithms: np.ndarray) -> dict[str, float]:
        return dict(zip(names, (guesses * np.exp(logarithms)).tolist(), strict=True))

    def residuals(logarithms: np.ndarray) -> np.ndarray:
        values = values_at(logarithms)
        first, most = (values.get(name, getattr(model, name)) for name in ("initial_demand", "market_potential"))
        try:
            with np.errstate(all="ignore"):
                misses = (predict(model, sales, values) - sales.sets) / size
        except InputError:  # the curve is undefined there
            misses = np.full(len(sales.sets), 1e6)
        return np.append(np.clip(misses, -1e6, 1e6), 1e3 * max(0.0, np.log(first / most) + 1e-3))

    ratio = size / max(predict(model, sales, {}).mean(), 1e-9 * size)
    is_amount = np.abs(guesses) > 0.1 * size / ratio  # such as market_potential, which grows with the sales
    centre = np.where(is_amount, np.log(ratio), 0.0)
    starts = [centre, *(centre + np.random.default_rng(0).normal(0, 1, (_STARTS, len(names))))]
    if known:
        starts.insert(0, np.log(np.array([known[name] for name in names]) / guesses))
    limits = (centre - _WIDEST, centre + _WIDEST)
    fits = [optimize.least_squares(residuals, np.clip(start, *limits), bounds=limits, max_nfev=80) for start in starts]
    found = min(fits, key=lambda fit: fit.cost)
    squares = float(found.fun[:-1] @ found.fun[:-1])
    shares = _standard_errors(found.jac[:-1], squares / (len(sales.sets) - len(names)))
    return _Solution(values_at(found.x), squares, dict(zip(names, shares.tolist(), strict=True)))


def _could_be_double(model: LedWarranty, sales: Sales, best: _Solution, name: str) -> bool:
    """A standard error looks only nearby. So it can be small for a peak in the last month that is only noise."""
    others = [other for other in best.values if other != name]
    if best.shares[name] > VAGUE or not others:
        return False
    doubled = copy.copy(model)
    vars(doubled)[name] = 2 * best.values[name]
    return not _is_worse(_solve(doubled, sales, others, best.values), best, sales)


def _standard_errors(jacobian: np.ndarray, variance: float) -> np.ndarray:
    """Infinite for a parameter that can change, together with others, and leave the predictions as they are."""
    _, strengths, directions = np.linalg.svd(jacobian, full_matrices=False)
    is_flat = strengths <= 1e-6 * strengths.max()
    errors = np.sqrt(variance * ((directions[~is_flat] / strengths[~is_flat, np.newaxis]) ** 2).sum(axis=0))
    return np.where((np.abs(directions[is_flat]) > 1e-3).any(axis=0), np.inf, errors)


def _is_worse(smaller: _Solution, full: _Solution, sales: Sales) -> bool:
    fewer = len(full.values) - len(smaller.values)
    freedom = len(sales.sets) - len(full.values)
    variance = max(full.squares / freedom, 1e-12)
    return bool(stats.f.sf((smaller.squares - full.squares) / fewer / variance, fewer, freedom) < 0.05)
