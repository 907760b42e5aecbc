"""A model of the objective and the constraints near one point, and its minimum.

It interpolates by cubic radial basis functions with a quadratic part (Wild, Regis and Shoemaker, 2008).
"""

from typing import Any

import numpy as np

from lcaopt._support.values import Floats

_QUADRATIC = 1e3  # the weight of that part, which makes the model nearly a quadratic where the data allow it


class LocalModel:
    """An interpolant for each column of `values`, at `offsets` that lie within the unit ball."""

    def __init__(self, offsets: Floats, values: Floats) -> None:
        from scipy.linalg import lstsq
        from scipy.spatial.distance import cdist

        self.offsets = offsets
        linear = np.column_stack((np.ones(len(offsets)), offsets))
        kernel = cdist(offsets, offsets) ** 3 + _QUADRATIC * np.einsum("id,jd->ij", offsets, offsets) ** 2
        size = linear.shape[1]
        system = np.block([[kernel, linear], [linear.T, np.zeros((size, size))]])
        right = np.vstack((values, np.zeros((size, values.shape[1]))))
        self.weights = lstsq(system, right, cond=1e-15, lapack_driver="gelsy", check_finite=False)[0]

    def values(self, offset: Floats) -> Floats:
        distances = np.sqrt(((offset - self.offsets) ** 2).sum(axis=1))
        basis = np.concatenate((distances**3 + _QUADRATIC * (self.offsets @ offset) ** 2, [1.0], offset))
        return basis @ self.weights  # type: ignore[no-any-return]

    def jacobian(self, offset: Floats) -> Floats:
        gaps = offset - self.offsets
        cubic = 3 * np.sqrt((gaps**2).sum(axis=1, keepdims=True)) * gaps
        quadratic = 2 * _QUADRATIC * (self.offsets @ offset)[:, np.newaxis] * self.offsets
        count = len(gaps)
        return self.weights[:count].T @ (cubic + quadratic) + self.weights[count + 1 :].T  # type: ignore[no-any-return]

    def curvature(self) -> Floats:
        """The Hessian of the first column, as a mean over the inner part of the ball."""
        steps = 0.3 * np.eye(self.offsets.shape[1])
        changes = np.array([self.jacobian(step)[0] - self.jacobian(-step)[0] for step in steps]) / 0.6
        return (changes + changes.T) / 2  # type: ignore[no-any-return]

    def minimum(self, g: Floats, rows: Floats, limits: Floats, radius: float) -> Floats:
        """The first column is the change of the objective, and the others are those of the constraints from `g`.

        The offset also keeps `rows @ offset <= limits`, and no entry is larger than `radius`.
        """
        from scipy.optimize import minimize

        n = self.offsets.shape[1]
        constraints: dict[str, Any] = {
            "type": "ineq",
            "fun": lambda offset: np.append(-g - self.values(offset)[1:], limits + 1e-12 - rows @ offset),
            "jac": lambda offset: -np.vstack((self.jacobian(offset)[1:], rows)),
        }
        found = minimize(
            lambda offset: self.values(offset)[0],
            np.zeros(n),
            method="SLSQP",
            jac=lambda offset: self.jacobian(offset)[0],
            bounds=[(-radius, radius)] * n,
            constraints=constraints,
            options={"ftol": 1e-12, "maxiter": 40},
        )
        return np.nan_to_num(found.x)  # type: ignore[no-any-return]
