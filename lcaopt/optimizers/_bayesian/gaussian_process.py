"""Gaussian process regression with the Matérn 5/2 kernel (Rasmussen and Williams, 2006).

Its `parameters` are the logarithms of a length for each entry of a point, and last that of the noise's share of the
variance. The mean and the variance are those with the greatest likelihood. An entry that is a label adds the same
distance whenever two points differ in it.

The matrices are worked on by plain loops, since the results of LAPACK depend on its number of threads.
"""

import math

import numpy as np

from lcaopt._jit.compile import compiled, inlined
from lcaopt._space.space import Mask
from lcaopt._support.values import Floats


class GaussianProcess:
    def __init__(self, points: Floats, values: Floats, parameters: Floats, is_label: Mask) -> None:
        self.points = points
        self.values = values
        self.parameters = parameters
        self.is_label = is_label
        self.noise = math.exp(parameters[-1])
        self.factor = correlations(points, points, parameters, is_label)
        factorise(self.factor, self.noise)
        ones, whitened = self._whiten(np.column_stack((np.ones(len(values)), values))).T
        self.mean = (ones * whitened).sum() / (ones * ones).sum()
        self.residuals = whitened - self.mean * ones  # which are independent, if the model is right
        self.variance = max(np.mean(self.residuals**2), 1e-300)

    def _whiten(self, columns: Floats) -> Floats:
        solve_in_place(self.factor, columns)
        return columns

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of the function, without its noise, at each point."""
        whitened = self._whiten(correlations(self.points, points, self.parameters, self.is_label))
        unexplained = np.maximum(1 - np.einsum("ij,ij->j", whitened, whitened), 1e-14)
        return self.mean + np.einsum("i,ij->j", self.residuals, whitened), np.sqrt(self.variance * unexplained)

    def believing(self, points: Floats) -> "GaussianProcess":
        """The process that would follow if its predictions at these points came true."""
        values = np.concatenate((self.values, self.predict(points)[0]))
        process = GaussianProcess(np.vstack((self.points, points)), values, self.parameters, self.is_label)
        process.variance = self.variance
        return process

    def loss(self) -> tuple[float, Floats]:
        """Minus the logarithm of the likelihood, less a constant, and its gradient in the parameters."""
        count = len(self.values)
        loss = count / 2 * math.log(self.variance) + np.log(self.factor.diagonal()).sum()
        inverse_factor = self._whiten(np.eye(count))
        weights = np.einsum("i,ij->j", self.residuals, inverse_factor) / math.sqrt(self.variance)
        return loss, _gradient(self.points, self.parameters, self.is_label, inverse_factor, weights)


@inlined
def _squared_gap(first: float, second: float, is_label: bool) -> float:
    return 1.0 * (first != second) if is_label else (first - second) ** 2


@compiled
def correlations(points: Floats, others: Floats, parameters: Floats, is_label: Mask) -> Floats:
    """A row for each of the `points`, and a column for each of the `others`."""
    found = np.zeros((len(points), len(others)))
    column = np.empty(len(others))
    for d in range(points.shape[1]):
        weight = 5 * math.exp(-2 * parameters[d])
        for j in range(len(others)):
            column[j] = others[j, d]
        for i in range(len(points)):
            row = found[i]
            own = points[i, d]
            for j in range(row.size):
                row[j] += weight * _squared_gap(own, column[j], is_label[d])
    for i in range(len(points)):
        for j in range(len(others)):
            r = math.sqrt(found[i, j])
            found[i, j] = (1 + r + r * r / 3) * math.exp(-r)
    return found


@inlined
def _subtract(target: Floats, multiple: float, source: Floats) -> None:
    for j in range(target.size):
        target[j] -= multiple * source[j]


@compiled
def factorise(matrix: Floats, noise: float) -> None:
    """Replace the upper triangle by U, so that `U.T @ U` is the matrix with `noise` added to its diagonal."""
    for i in range(len(matrix)):
        row = matrix[i, i:]
        for k in range(i):
            _subtract(row, matrix[k, i], matrix[k, i:])
        pivot = math.sqrt(max(row[0], 0.0) + noise)
        for j in range(row.size):
            row[j] /= pivot
        row[0] = pivot


@compiled
def solve_in_place(factor: Floats, columns: Floats) -> None:
    """Replace the columns by `inv(U.T) @ columns`."""
    for i in range(len(factor)):
        row = columns[i]
        for k in range(i):
            _subtract(row, factor[k, i], columns[k])
        scale = 1 / factor[i, i]
        for j in range(row.size):
            row[j] *= scale


@compiled
def _gradient(points: Floats, parameters: Floats, is_label: Mask, inverse_factor: Floats, weights: Floats) -> Floats:
    """Half the sum of `(inv(K) - outer(weights, weights)) * dK`, for the change dK that each parameter makes."""
    count, dimension = points.shape
    gradient = np.zeros(dimension + 1)
    scales = np.empty(dimension)
    for d in range(dimension):
        scales[d] = 5 * math.exp(-2 * parameters[d])
    gaps = np.empty(dimension)
    row = np.empty(count)
    for i in range(count):
        for j in range(i + 1):
            row[j] = -weights[i] * weights[j]
        for k in range(i, count):
            _subtract(row[: i + 1], -inverse_factor[k, i], inverse_factor[k])
        gradient[dimension] += row[i] * math.exp(parameters[dimension]) / 2
        for j in range(i):
            total = 0.0
            for d in range(dimension):
                gaps[d] = scales[d] * _squared_gap(points[i, d], points[j, d], is_label[d])
                total += gaps[d]
            r = math.sqrt(total)
            slope = row[j] * (1 + r) * math.exp(-r) / 3
            for d in range(dimension):
                gradient[d] += slope * gaps[d]
    return gradient
