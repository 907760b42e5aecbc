"""The best mixture of a few points, from a quadratic model of each output.

The values at the points and at the middle of each pair determine a quadratic. So a new point costs one evaluation for
each that is already there.
"""

import warnings

import numpy as np

from lcaopt._support.values import Floats
from lcaopt.optimizers._linear.linearisation import Point, Steps

_MOST_POINTS = 12


class Simplex:
    def __init__(self, point: Point) -> None:
        self.points = point.x[np.newaxis]
        self.weights = np.ones(1)  # of the best mixture so far
        self.forms = point.values.reshape(1, 1, -1)  # output k at the mixture w is `w @ forms[:, :, k] @ w`

    def add(self, point: Point) -> Steps[bool]:
        """It says whether the outputs were defined wherever they were needed."""
        middles = yield (self.points + point.x) / 2
        count = len(self.points)
        if middles.values.shape[1] != len(point.values) or not (np.abs(middles.values) < 1e100).all():
            return False
        forms = np.empty((count + 1, count + 1, len(point.values)))
        forms[:count, :count] = self.forms
        forms[count, count] = point.values
        forms[count, :count] = forms[:count, count] = 2 * middles.values - (self.forms.diagonal().T + point.values) / 2
        self.points = np.vstack((self.points, point.x))
        self.weights = np.append(self.weights, 0.0)
        self.forms = forms
        return True

    def best_mixture(self, margins: Floats) -> Floats:
        """The point at which the model is lowest, and meets its constraints by these margins."""
        from scipy.optimize import minimize

        start = self.weights
        spreads = np.ptp(self.forms, axis=(0, 1))
        shifts = np.append(start @ self.forms[:, :, 0] @ start, -margins)
        forms = ((self.forms - shifts) / np.where(spreads > 0, spreads, 1.0)).transpose(2, 0, 1)
        objective = forms[0]
        limits = forms[1:]
        rules = [{"type": "eq", "fun": lambda w: w.sum() - 1, "jac": np.ones_like}]
        if len(limits):
            rules.append({"type": "ineq", "fun": lambda w: -(limits @ w) @ w - 1e-9, "jac": lambda w: -2 * limits @ w})
        with warnings.catch_warnings(action="ignore"):
            found = minimize(
                lambda w: (w @ objective @ w, 2 * objective @ w),
                start,
                jac=True,
                method="SLSQP",
                bounds=[(0, 1)] * len(start),
                constraints=rules,
                options={"ftol": 1e-12, "maxiter": 30},
            )
        weights = np.where(found.x > 1e-9, found.x, 0.0)
        self.weights = weights / weights.sum() if weights.any() else start
        base = self.points[self.weights.argmax()]  # so that the entries on which the points agree stay exact
        return base + self.weights @ (self.points - base)  # type: ignore[no-any-return]

    def shrink(self) -> bool:
        """Drop the points that have no share in the mixture, and say whether that leaves room for another."""
        is_kept = self.weights > 0
        self.points = self.points[is_kept]
        self.weights = self.weights[is_kept]
        self.forms = self.forms[is_kept][:, is_kept]
        return len(self.points) < _MOST_POINTS
