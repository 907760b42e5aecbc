"""The best price and stock of a retailer who has a cost per unit and a cost per lot."""

import math
from dataclasses import dataclass

from lcaopt import InputError

_SMALLEST_STOCK = 1e-150


class NoProfitError(InputError):
    """Every decision loses money."""


@dataclass(frozen=True)
class Economics:
    """The profit D(p) (p - per_unit - per_lot / stock) - holding_cost stock / 2.

    At a given stock the best price has a closed form. What remains is a function of the stock with at most one peak,
    before which it may first dip below zero.
    """

    linear: bool
    scale: float
    slope: float
    holding_cost: float
    per_unit: float
    per_lot: float

    @property
    def choke_price(self) -> float:
        return self.scale / self.slope if self.linear else math.inf

    def demand(self, price: float) -> float:
        return max(0.0, self.scale - self.slope * price) if self.linear else self.scale * price**-self.slope

    def cost(self, stock: float) -> float:
        return self.per_unit + self.per_lot / stock

    def best_price(self, stock: float) -> float:
        cost = self.cost(stock)
        return (self.choke_price + cost) / 2 if self.linear else cost * self.slope / (self.slope - 1)

    def profit(self, stock: float) -> float:
        price = self.best_price(stock)
        return self.demand(price) * (price - self.cost(stock)) - self.holding_cost * stock / 2

    def best_stock(self, least: float) -> float:
        """The peak, or `least` if the profit only falls from there on. The profit may be negative at either."""
        if self.per_unit >= self.choke_price and self.per_lot >= 0:
            return least
        if self.holding_cost == 0:
            raise InputError("the profit has no maximum: with a holding_cost of 0 a larger lot is never worse")
        if self.per_lot <= 0:
            if least == 0:
                raise InputError("the profit has no maximum: with an order_cost of 0 a smaller lot always pays")
            if not self.linear and self.cost(least) <= 0:
                raise InputError("the profit has no maximum: nothing costs anything, so a lower price always pays")
            return least
        # Where the peak is a profit, the rise before it spans a factor above 2.7, so halving cannot step over it.
        low = self._ceiling()
        while low > max(least, _SMALLEST_STOCK):
            high = low
            low = high / 2
            if self._economic_stock(low) > low:
                for _ in range(60):
                    middle = (low + high) / 2
                    if self._economic_stock(middle) > middle:
                        low = middle
                    else:
                        high = middle
                return max(low, least)
        return least

    def alternate(self) -> float | None:
        """The stock at which the conditions for stock and price settle, taken in turn; None if they do not."""
        if self.per_lot <= 0:
            return None
        stock = self._ceiling()
        for _ in range(100_000):
            if stock < _SMALLEST_STOCK:
                break
            before = stock
            stock = self._economic_stock(before)
            if abs(stock - before) <= 1e-13 * stock:
                return stock
        return None

    def _economic_stock(self, stock: float) -> float:
        """The economic order quantity at the best price for `stock`. The profit rises where it exceeds `stock`."""
        return math.sqrt(2 * self.per_lot * self.demand(self.best_price(stock)) / self.holding_cost)

    def _ceiling(self) -> float:
        """A stock that the peak does not exceed."""
        if self.linear or self.per_unit > 0:
            ceiling = self._economic_stock(math.inf)
        elif self.slope < 2:  # the economic order quantity then grows as a power of the stock, below the first
            ceiling = self._economic_stock(1.0) ** (2 / (2 - self.slope))
        elif self.slope == 2 and self._economic_stock(1.0) <= 1:
            ceiling = 0.0
        else:
            raise InputError(
                "the profit has no maximum: units cost nothing and demand_slope is 2 or more, "
                "so a larger lot at a lower price always pays"
            )
        if math.isinf(ceiling):
            raise OverflowError
        return ceiling
