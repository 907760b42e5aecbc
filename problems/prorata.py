"""What a pro-rata warranty is worth to a risk-averse buyer and producer (Nasrollahi and Asgharizadeh; Nasrollahi).

Every parameter may be an array; they broadcast. With plain numbers the result is a float.
"""

import math
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lcaopt import InputError
from lcaopt._studies.limits import require_fit
from lcaopt._support.checks import advises_on_names, flag, number, whole

__all__ = ["DealRange", "buyer_price", "deal_range", "expected_cost", "producer_price"]

_FITTED_PRODUCER_SHARE = 14.768
_MAX_FAILURES = 100_000
_BYTES_PER_RESULT = 64  # with the intermediate arrays
_LIMITS: dict[str, dict[str, float]] = {
    "length": {"above": 0},
    "failure_shape": {"above": 0},
    "net_inflation": {},
    "uptake": {"above": 0, "at_most": 1},
    "return_share": {"at_least": 0, "at_most": 1},
}
"""Any other parameter is at least 0."""


class DealRange(NamedTuple):
    """The range of prices that suit both sides.

    Attributes:
        lowest: The producer's least price.
        highest: The buyer's highest price.
        possible: Whether any price lies between them.
    """

    lowest: Any
    highest: Any
    possible: Any


@dataclass
class _Terms:
    """The parameters that all the formulas take as keywords, checked and made arrays."""

    risk_aversion: Any
    length: Any = 3.0
    failure_scale: Any = 0.325
    failure_shape: Any = 2.0
    net_inflation: Any = 0.1
    repair_price: Any = 30.0
    repair_cost: Any = 20.0
    producer_share: Any = None
    failure_age: Any = None
    uptake: Any = 0.8
    return_share: Any = 0.1
    max_failures: Any = None

    @classmethod
    def among(cls, arguments: dict[str, Any]) -> "_Terms":
        terms = cls(**{field.name: arguments[field.name] for field in fields(cls)})
        size = math.prod(terms.shape)  # shapes that clash are named here, and not by NumPy in the middle of a formula
        require_fit(_BYTES_PER_RESULT * size, f"parameters that broadcast to {size:,} results", "use smaller arrays")
        return terms

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            left_out = value is None and field.default is None
            if not left_out:
                setattr(self, field.name, _checked(field.name, value))

    @property
    def shape(self) -> tuple[int, ...]:
        shapes = {name: value.shape for name, value in vars(self).items() if value is not None and value.ndim}
        try:
            return np.broadcast_shapes(*shapes.values())
        except ValueError:
            raise InputError(f"the parameters' shapes do not broadcast together: {shapes}") from None

    @property
    def failures(self) -> Any:
        """m, the mean number of failures under warranty."""
        return (self.failure_scale * self.length) ** self.failure_shape

    @property
    def money(self) -> np.ndarray:
        """E, the factor by which inflation less interest scales money."""
        return np.exp(self.net_inflation * self.length)

    @property
    def earning(self) -> Any:
        """a, what a failure that the warranty does not cover earns the producer."""
        return self.money * self.return_share * (self.repair_price - self.repair_cost)

    @property
    def claim(self) -> Any:
        """ct, the producer's part of a repair."""
        if self.failure_age is not None:
            if self.producer_share is not None:
                raise InputError("give producer_share or failure_age, not both: each sets the other")
            if np.any(self.failure_age > self.length):
                raise InputError("failure_age must be at most the warranty's length")
            return self.repair_cost * (1 - self.failure_age / self.length)
        share = np.float64(_FITTED_PRODUCER_SHARE) if self.producer_share is None else self.producer_share
        if np.any(share > self.repair_cost):
            raise InputError(
                f"producer_share ({share.max():g}) is a part of repair_cost and cannot exceed it; "
                "lower it, or give failure_age instead"
            )
        return share

    @property
    def saving(self) -> Any:
        """E c, what the warranty saves the buyer at each failure."""
        return self.money * (self.repair_price - self.repair_cost + self.claim)

    @property
    def net_claim(self) -> Any:
        """What a failure costs the producer, over the customers with a warranty and those without."""
        return self.uptake * self.money * self.claim - (1 - self.uptake) * self.earning

    def result(self, values: np.ndarray) -> Any:
        values = np.where(self.failures == 0, 0.0, values)
        return np.broadcast_to(values, self.shape).copy() if self.shape else float(values)


@advises_on_names
def buyer_price(
    *,
    risk_aversion: ArrayLike,
    length: ArrayLike = _Terms.length,
    failure_scale: ArrayLike = _Terms.failure_scale,
    failure_shape: ArrayLike = _Terms.failure_shape,
    net_inflation: ArrayLike = _Terms.net_inflation,
    repair_price: ArrayLike = _Terms.repair_price,
    repair_cost: ArrayLike = _Terms.repair_cost,
    producer_share: ArrayLike | None = None,
    failure_age: ArrayLike | None = None,
    uptake: ArrayLike = _Terms.uptake,
    return_share: ArrayLike = _Terms.return_share,
    max_failures: ArrayLike | None = None,
) -> Any:
    """The most that a buyer should pay for the warranty.

    Args:
        risk_aversion: The buyer's (r). 0 is risk-neutral.
        length: The warranty's length in years (W).
        failure_scale: The scale of the Weibull failure process, per year (lambda).
        failure_shape: Its shape (beta).
        net_inflation: Inflation less interest, per year (I).
        repair_price: The price of a repair to a buyer without a warranty (cb).
        repair_cost: The cost of a repair (cm).
        producer_share: The producer's part of that cost (ct). By default 14.768, which is fitted to the papers.
        failure_age: Instead, the age at a failure. The producer's part is then `repair_cost * (1 - age / length)`.
        uptake: It does not enter this formula.
        return_share: It does not enter this formula.
        max_failures: Cut the buyer's expectation off there, without renormalising it, as in the paper's tables.

    Returns:
        A float, or an array if a parameter is one. It is infinite where the price overflows.

    Example:
        >>> from problems import prorata
        >>> prorata.buyer_price(risk_aversion=0.01, length=[2, 3]).round(2).tolist()
        [14.93, 37.74]
    """
    terms = _Terms.among(locals())
    with np.errstate(all="ignore"):
        if terms.max_failures is None:
            return terms.result(terms.failures * _weighted(terms.saving, terms.risk_aversion))
        return terms.result(_cut_off_price(terms))


@advises_on_names
def producer_price(
    *,
    risk_aversion: ArrayLike,
    claims_risk: bool = False,
    length: ArrayLike = _Terms.length,
    failure_scale: ArrayLike = _Terms.failure_scale,
    failure_shape: ArrayLike = _Terms.failure_shape,
    net_inflation: ArrayLike = _Terms.net_inflation,
    repair_price: ArrayLike = _Terms.repair_price,
    repair_cost: ArrayLike = _Terms.repair_cost,
    producer_share: ArrayLike | None = None,
    failure_age: ArrayLike | None = None,
    uptake: ArrayLike = _Terms.uptake,
    return_share: ArrayLike = _Terms.return_share,
    max_failures: ArrayLike | None = None,
) -> Any:
    """The least that a producer should ask for the warranty.

    Args:
        risk_aversion: The producer's (r). 0 is risk-neutral.
        claims_risk: Take the claims as random too. The paper takes their mean, so its price falls as risk aversion
            rises.
        length: The warranty's length in years (W).
        failure_scale: The scale of the Weibull failure process, per year (lambda).
        failure_shape: Its shape (beta).
        net_inflation: Inflation less interest, per year (I).
        repair_price: The price of a repair to a buyer without a warranty (cb).
        repair_cost: The cost of a repair (cm).
        producer_share: The producer's part of that cost (ct). By default 14.768, which is fitted to the papers.
        failure_age: Instead, the age at a failure. The producer's part is then `repair_cost * (1 - age / length)`.
        uptake: The share of customers who buy the warranty (p).
        return_share: The share of uncovered repairs that the producer gets (k).
        max_failures: It must be None, since only the buyer's sum is cut off.

    Returns:
        A float, or an array if a parameter is one.
    """
    terms = _Terms.among(locals())
    if terms.max_failures is not None:
        raise InputError("max_failures cuts off the buyer's sum only; leave it out of the producer's price")
    with np.errstate(all="ignore"):
        earning = terms.earning
        net_claim = terms.net_claim
        if flag("claims_risk", claims_risk):
            # (exp(r net_claim) - exp(-r earning)) / r, with the larger exponential taken out to avoid inf - inf
            spread = net_claim + earning
            larger = np.maximum(net_claim, -earning)
            size = -np.exp(terms.risk_aversion * larger) * _weighted(-np.abs(spread), terms.risk_aversion)
            per_failure = np.where(spread == 0, 0.0, np.sign(spread) * size)
        else:
            per_failure = net_claim - _weighted(-earning, terms.risk_aversion)
        return terms.result(terms.failures * per_failure / terms.uptake)


@advises_on_names
def deal_range(
    *,
    risk_aversion: ArrayLike,
    producer_risk_aversion: ArrayLike | None = None,
    claims_risk: bool = False,
    length: ArrayLike = _Terms.length,
    failure_scale: ArrayLike = _Terms.failure_scale,
    failure_shape: ArrayLike = _Terms.failure_shape,
    net_inflation: ArrayLike = _Terms.net_inflation,
    repair_price: ArrayLike = _Terms.repair_price,
    repair_cost: ArrayLike = _Terms.repair_cost,
    producer_share: ArrayLike | None = None,
    failure_age: ArrayLike | None = None,
    uptake: ArrayLike = _Terms.uptake,
    return_share: ArrayLike = _Terms.return_share,
    max_failures: ArrayLike | None = None,
) -> DealRange:
    """The prices that suit both sides.

    Args:
        risk_aversion: The buyer's (r). 0 is risk-neutral.
        producer_risk_aversion: By default the buyer's.
        claims_risk: Take the producer's claims as random too, and not at their mean.
        length: The warranty's length in years (W).
        failure_scale: The scale of the Weibull failure process, per year (lambda).
        failure_shape: Its shape (beta).
        net_inflation: Inflation less interest, per year (I).
        repair_price: The price of a repair to a buyer without a warranty (cb).
        repair_cost: The cost of a repair (cm).
        producer_share: The producer's part of that cost (ct). By default 14.768, which is fitted to the papers.
        failure_age: Instead, the age at a failure. The producer's part is then `repair_cost * (1 - age / length)`.
        uptake: The share of customers who buy the warranty (p).
        return_share: The share of uncovered repairs that the producer gets (k).
        max_failures: Cut the buyer's expectation off there, without renormalising it, as in the paper's tables.

    Returns:
        The two prices, and whether a deal is possible.

    Example:
        >>> from problems import prorata
        >>> prorata.deal_range(risk_aversion=0.01).possible
        True
    """
    terms = _Terms.among(locals())
    highest = buyer_price(**vars(terms))
    own = risk_aversion if producer_risk_aversion is None else producer_risk_aversion
    own = _checked("producer_risk_aversion", own)
    lowest = producer_price(**vars(replace(terms, risk_aversion=own, max_failures=None)), claims_risk=claims_risk)
    with np.errstate(all="ignore"):  # where both prices overflow, their logarithms still tell which is higher
        buyer = terms.risk_aversion * terms.saving - np.log(terms.risk_aversion)
        producer = own * terms.net_claim - np.log(own * terms.uptake)
    possible = np.where(np.isposinf(highest) & np.isposinf(lowest), buyer > producer, highest > lowest)
    return DealRange(lowest, highest, possible if possible.ndim else bool(possible))


@advises_on_names
def expected_cost(
    *,
    risk_aversion: ArrayLike = 0.0,
    length: ArrayLike = _Terms.length,
    failure_scale: ArrayLike = _Terms.failure_scale,
    failure_shape: ArrayLike = _Terms.failure_shape,
    net_inflation: ArrayLike = _Terms.net_inflation,
    repair_price: ArrayLike = _Terms.repair_price,
    repair_cost: ArrayLike = _Terms.repair_cost,
    producer_share: ArrayLike | None = None,
    failure_age: ArrayLike | None = None,
    uptake: ArrayLike = _Terms.uptake,
    return_share: ArrayLike = _Terms.return_share,
    max_failures: ArrayLike | None = None,
) -> Any:
    """What the first failure costs the producer on average.

    It takes the same terms as the prices do, but depends on only four of them.

    Args:
        risk_aversion: It does not enter this formula.
        length: The warranty's length in years (W).
        failure_scale: The scale of the Weibull failure process, per year (lambda).
        failure_shape: Its shape (beta).
        net_inflation: It does not enter this formula.
        repair_price: It does not enter this formula.
        repair_cost: The cost of a repair (cm).
        producer_share: It does not enter this formula.
        failure_age: It does not enter this formula.
        uptake: It does not enter this formula.
        return_share: It does not enter this formula.
        max_failures: It does not enter this formula.

    Returns:
        A float, or an array if a parameter is one.
    """
    from scipy.special import gammainc, gammaln, hyp1f1

    terms = _Terms.among(locals())
    with np.errstate(all="ignore"):
        failures = terms.failures
        order = 1 + 1 / terms.failure_shape
        # mu / W is an incomplete gamma function. Its series is sound for few failures, and its logarithm for many.
        few = failures * np.exp(-failures) * hyp1f1(1, order + 1, np.minimum(failures, order)) / order
        many = np.exp(gammaln(order) - np.log(terms.failure_scale * terms.length)) * gammainc(order, failures)
        return terms.result(terms.repair_cost * (-np.expm1(-failures) - np.where(failures <= order, few, many)))


def _checked(name: str, value: Any) -> Any:
    try:
        values = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} must be a number or a rectangular array of numbers, got {value!r}") from None
    if values.dtype.kind not in "iuf" or values.size == 0:
        to_check = values.ravel().tolist()
    elif name == "max_failures":
        to_check = np.unique(values).tolist()
    else:
        to_check = [values.min().item(), values.max().item()]
    for entry in to_check:
        if name == "max_failures":
            whole(name, entry, at_least=0, at_most=_MAX_FAILURES)
        else:
            number(name, entry, **_LIMITS.get(name, {"at_least": 0}))
    return values.astype(float)[()]


def _weighted(amount: np.ndarray, risk_aversion: np.ndarray) -> np.ndarray:
    """(exp(r amount) - 1) / r, and its limit at r = 0: the sure sum that is worth one expected failure."""
    exponent = risk_aversion * amount
    return np.where(np.abs(exponent) > 1e-17, np.expm1(exponent) / risk_aversion, amount)


def _cut_off_price(terms: _Terms) -> np.ndarray:
    if np.any(terms.risk_aversion == 0):
        raise InputError("max_failures needs a risk_aversion above 0: the cut-off sum has no risk-neutral limit")
    growth = np.log(terms.failures) + terms.risk_aversion * terms.saving
    log_term = log_sum = np.zeros(terms.shape)
    for count in range(1, int(terms.max_failures.max(initial=0)) + 1):
        log_term = log_term + growth - np.log(count)
        log_sum = np.where(count <= terms.max_failures, np.logaddexp(log_sum, log_term), log_sum)
    return (log_sum - terms.failures) / terms.risk_aversion
