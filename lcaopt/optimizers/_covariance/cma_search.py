"""CMA-ES as a part of an optimizer: one search, from a start to where it converges or stalls.

It is the active (mu/mu_w, lambda) strategy of Hansen, "The CMA Evolution Strategy: A Tutorial" (arXiv:1604.00772),
whose steps are named beside each part. It departs from the tutorial in these ways:

- It samples with a Cholesky factor of C in place of B D, and so needs no eigenvectors. The path of sigma then takes the
  draws z themselves (Krause, Arbones and Igel, 2016).
- It searches the unit cube, reflected at its faces, so that every point is in the box. A parabola rounds each fold
  off, as in the `cma` package, so that an optimum on a bound is a smooth one.
- c_sigma has the denominator n + mu_eff + 3, where the tutorial has n + mu_eff + 5.
- sigma grows at most by a factor e in a generation.
- If `separable`, C is a diagonal with faster learning rates, after Ros and Hansen (2008).
- If `mirrored`, points come in pairs on opposite sides of the mean.
- If `simplified`, as in `adaptive_lca`, it has no h_sigma, no limit alpha_mu_eff and no parabolas, and uses Box and
  Muller's draws.
"""

import math

import numpy as np
from numpy.random import Generator

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._model.ranking import alike, better, sort_indices
from lcaopt._support.values import Floats
from lcaopt.optimizers._covariance.matrices import add_outer_products, cholesky, multiply_by_triangle, padded
from lcaopt.optimizers._shared.draws import box_muller
from lcaopt.optimizers._shared.population import clip

_BEND = 0.05  # the share of a range, at each end, that the parabola takes


def cma_part(task: Task, most_points: int, *, separable: bool, mirrored: bool, simplified: bool) -> State:
    """The state of a search with up to `most_points` in a generation. `start` begins one."""
    n = task.dimension
    return State(
        lower=task.lower.copy(),
        upper=task.upper.copy(),
        separable=separable,
        mirrored=mirrored,
        simplified=simplified,
        size=0,  # lambda
        generation=0,
        mean=np.zeros(n),
        sigma=0.0,
        covariance=padded(1 if separable else n, n),  # the upper triangle of C, or its diagonal as the first row
        factor=padded(1 if separable else n, n),  # likewise, with factor.T @ factor == C
        p_sigma=np.zeros(n),
        p_c=np.zeros(n),
        z=padded(most_points, n),
        y=padded(most_points, n),
        points=np.zeros((most_points, n)),
        order=np.zeros(most_points, np.int64),
        weights=np.zeros(most_points),
        mu_eff=0.0,
        c_1=0.0,
        c_mu=0.0,
        best_median=0.0,  # of a generation's values
        best_median_violation=0.0,
        stalled=0,  # generations since that improved
        z_w=np.zeros(n),  # from here on, room for the sums of one update
        y_w=np.zeros(n),
        steps=padded(0 if separable else most_points + 1, n),
        weighted_steps=padded(0 if separable else most_points + 1, n),
    )


@compiled
def start(cma: State, point: Floats, sigma: float, size: int) -> None:
    """Begin a search at a point of the box. `sigma` is a share of each variable's range."""
    cma.size = size
    cma.sigma = sigma
    cma.generation = 0
    cma.stalled = 0
    cma.best_median = math.inf
    cma.best_median_violation = math.inf
    for i in range(len(cma.covariance)):
        for d in range(cma.mean.size):
            entry = 1.0 if i == (0 if cma.separable else d) else 0.0
            cma.covariance[i, d] = entry
            cma.factor[i, d] = entry
    for d in range(cma.mean.size):
        width = cma.upper[d] - cma.lower[d]
        share = (point[d] - cma.lower[d]) / width if width > 0 else 0.5
        cma.mean[d] = share if cma.simplified else _unbend(share)
        cma.p_sigma[d] = 0.0
        cma.p_c[d] = 0.0
    _set_weights(cma)


@inlined
def _set_weights(cma: State) -> None:
    """The default parameters: the better half of a generation gets positive weights, and the worse half negative."""
    weights = cma.weights
    n = cma.mean.size
    m = 1 if cma.separable else n  # the entries of C that are learnt for each variable
    positive = negative = positive_squares = negative_squares = 0.0
    for i in range(cma.size):
        weights[i] = math.log((cma.size + 1) / 2 / (i + 1))
        positive += max(weights[i], 0.0)
        negative -= min(weights[i], 0.0)
        positive_squares += max(weights[i], 0.0) ** 2
        negative_squares += min(weights[i], 0.0) ** 2
    mu_eff = positive**2 / positive_squares
    c_1 = 2 / ((n + 1.3) * (m + 1.3) + mu_eff)
    c_mu = min(1 - c_1, 2 * (mu_eff - 1.75 + 1 / mu_eff) / ((n + 2) * (m + 2) + mu_eff))
    alpha_mu = 1 + c_1 / c_mu
    alpha_mu_eff = math.inf if cma.simplified else 1 + 2 * negative**2 / negative_squares / (mu_eff + 2)
    alpha_positive_definite = (1 - c_1 - c_mu) / (m * c_mu)
    alpha = min(alpha_mu, alpha_mu_eff, alpha_positive_definite)
    for i in range(cma.size):
        weights[i] *= 1 / positive if weights[i] > 0 else alpha / negative
    cma.mu_eff = mu_eff
    cma.c_1 = c_1
    cma.c_mu = c_mu


@compiled
def sample(cma: State, rng: Generator) -> None:
    """Sample a new population into `points`: z is standard normal, y has covariance C, and x = mean + sigma y."""
    z = cma.z
    y = cma.y
    n = cma.mean.size
    draws = (cma.size + 1) // 2 if cma.mirrored else cma.size
    for i in range(draws):
        if cma.simplified:
            for d in range(n):
                z[i, d] = box_muller(rng)
        else:
            rng.standard_normal(out=z[i, :n])
    if cma.separable:
        for i in range(draws):
            for d in range(n):
                y[i, d] = cma.factor[0, d] * z[i, d]
    else:
        multiply_by_triangle(z, draws, cma.factor, n, y)
    if cma.mirrored:
        _mirror(z, cma.size)
        _mirror(y, cma.size)
    sigma = cma.sigma
    simplified = cma.simplified
    for i in range(cma.size):
        for d in range(n):
            x = cma.mean[d] + sigma * y[i, d]
            share = _reflect(x) if simplified else _bend(x)
            cma.points[i, d] = cma.lower[d] + share * (cma.upper[d] - cma.lower[d])


@compiled
def repair(cma: State) -> None:
    """After `sample`: reflect the points that left the box, and learn from the steps that they then made.

    A fold of the box attracts a wide search, and this does not. As for any injected point (Hansen, arXiv:1110.4181), a
    step is cut to a length that a normal draw could have.
    """
    n = cma.mean.size
    longest = math.sqrt(n) + 2 * n / (n + 2)
    for i in range(cma.size):
        y = cma.y[i]
        z = cma.z[i]
        was_outside = False
        for d in range(n):
            x = cma.mean[d] + cma.sigma * y[d]
            if not 0 <= x <= 1:
                was_outside = True
                x = _reflect(x)
                y[d] = (x - cma.mean[d]) / cma.sigma
            cma.points[i, d] = cma.lower[d] + x * (cma.upper[d] - cma.lower[d])
        if was_outside:
            length = _whiten(cma, y, z)
            if length > longest:
                for d in range(n):
                    y[d] *= longest / length
                    z[d] *= longest / length


@inlined
def _whiten(cma: State, y: Floats, z: Floats) -> float:
    """Find the draw z that gives the step y, and return its length."""
    n = cma.mean.size
    for d in range(n):
        z[d] = y[d]
    squares = 0.0
    for d in range(n):
        row = cma.factor[0 if cma.separable else d]
        entry = z[d] / row[d]
        z[d] = entry
        squares += entry**2
        if not cma.separable:
            rest = z[d + 1 : n]
            shares = row[d + 1 : n]
            for j in range(rest.size):
                rest[j] -= entry * shares[j]
    return math.sqrt(squares)


@inlined
def _mirror(rows: Floats, count: int) -> None:
    """Spread the first half of the rows out, so that each is followed by its negative."""
    for i in range(count - 1, 0, -1):
        sign = -1.0 if i % 2 else 1.0
        source = rows[i // 2]
        target = rows[i]
        for d in range(target.size):
            target[d] = sign * source[d]


@inlined
def _reflect(share: float) -> float:
    return abs(share - 2 * np.floor(share / 2 + 0.5))


@inlined
def _bend(x: float) -> float:
    """From any number to a share of the range. It is the number itself between the parabolas."""
    x = _reflect((x + _BEND) * (1 / (1 + 2 * _BEND))) * (1 + 2 * _BEND) - _BEND
    if x < _BEND:
        return (x + _BEND) ** 2 * (0.25 / _BEND)
    return 1 - (1 + _BEND - x) ** 2 * (0.25 / _BEND) if x > 1 - _BEND else x


@inlined
def _unbend(share: float) -> float:
    if share < _BEND:
        return 2 * math.sqrt(_BEND * max(share, 0.0)) - _BEND
    return 1 + _BEND - 2 * math.sqrt(_BEND * max(1 - share, 0.0)) if share > 1 - _BEND else share


@compiled
def update(cma: State, values: Floats, violations: Floats) -> None:
    """Learn from the results of a generation. `factorise` then brings the new C into the sampling."""
    rank(cma, values, violations)
    move_mean(cma)
    adapt(cma, values, violations)


@inlined
def rank(cma: State, values: Floats, violations: Floats) -> None:
    for i in range(cma.size):
        cma.order[i] = i
    sort_indices(cma.order, values, violations, cma.size)


@inlined
def adapt(cma: State, values: Floats, violations: Floats) -> None:
    """The rest of an update, once `z_w` and `y_w` hold the step of the mean."""
    cma.generation += 1
    lost = _cumulate(cma)
    _adapt_covariance(cma, lost)
    median = cma.order[cma.size // 2]
    cma.stalled += 1
    if better(values[median], violations[median], cma.best_median, cma.best_median_violation):
        cma.best_median = values[median]
        cma.best_median_violation = violations[median]
        cma.stalled = 0


@inlined
def move_mean(cma: State) -> None:
    """Selection and recombination: the mean moves by the weighted steps of the better half."""
    z_w = cma.z_w
    y_w = cma.y_w
    for d in range(z_w.size):
        z_w[d] = y_w[d] = 0.0
    for place in range(cma.size // 2):
        weight = cma.weights[place]
        z = cma.z[cma.order[place]]
        y = cma.y[cma.order[place]]
        for d in range(z_w.size):
            z_w[d] += weight * z[d]
            y_w[d] += weight * y[d]
    sigma = cma.sigma
    for d in range(y_w.size):
        cma.mean[d] += sigma * y_w[d]


@inlined
def _cumulate(cma: State) -> float:
    """Step-size control, and the path of C. It returns delta(h_sigma), the variance that a halted path loses."""
    n = cma.mean.size
    mu_eff = cma.mu_eff
    c_sigma = (mu_eff + 2) / (n + mu_eff + 3)
    d_sigma = 1 + c_sigma + 2 * max(0.0, math.sqrt((mu_eff - 1) / (n + 1)) - 1)
    c_c = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)

    gain = math.sqrt(c_sigma * (2 - c_sigma) * mu_eff)
    squares = 0.0
    for d in range(n):
        cma.p_sigma[d] = (1 - c_sigma) * cma.p_sigma[d] + gain * cma.z_w[d]
        squares += cma.p_sigma[d] ** 2
    length = math.sqrt(squares / n) / (1 - 1 / (4 * n) + 1 / (21 * n**2))  # over E|N(0, I)|
    cma.sigma *= math.exp(min(1.0, c_sigma / d_sigma * (length - 1)))

    h_sigma = cma.simplified or length / math.sqrt(1 - (1 - c_sigma) ** (2.0 * cma.generation)) < 1.4 + 2 / (n + 1)
    gain = math.sqrt(c_c * (2 - c_c) * mu_eff) if h_sigma else 0.0
    for d in range(n):
        cma.p_c[d] = (1 - c_c) * cma.p_c[d] + gain * cma.y_w[d]
    return 0.0 if h_sigma else c_c * (2 - c_c)


@inlined
def _adapt_covariance(cma: State, lost: float) -> None:
    """Covariance matrix adaptation: the rank-one update from the path, and the rank-mu update from the steps."""
    n = cma.mean.size
    total = 0.0
    for place in range(cma.size):
        total += cma.weights[place]
    kept = 1 - cma.c_1 - cma.c_mu * total + cma.c_1 * lost
    entries = cma.covariance[: 1 if cma.separable else n].flat
    for k in range(len(entries)):
        entries[k] *= kept
    _note_term(cma, 0, cma.c_1, cma.p_c)
    for place in range(cma.size):
        i = cma.order[place]
        weight = cma.c_mu * cma.weights[place]
        if weight < 0:  # a long bad step must not push harder than a short one
            z = cma.z[i]
            squares = 0.0
            for d in range(n):
                squares += z[d] ** 2
            weight *= n / squares
        _note_term(cma, place + 1, weight, cma.y[i])
    if not cma.separable:
        add_outer_products(cma.covariance, n, cma.steps, cma.weighted_steps, cma.size + 1)


@inlined
def _note_term(cma: State, term: int, weight: float, step: Floats) -> None:
    """The term `weight * step * step.T` of C. A diagonal takes it at once, and a matrix all terms together."""
    if cma.separable:
        for d in range(cma.mean.size):
            cma.covariance[0, d] += weight * step[d] * step[d]
    else:
        steps = cma.steps[term]
        weighted_steps = cma.weighted_steps[term]
        for d in range(cma.mean.size):
            steps[d] = step[d]
            weighted_steps[d] = weight * step[d]


@compiled
def limit_deviations(cma: State, least: Floats, most: float) -> float:
    """Scale each variable so that its standard deviation is within the limits.

    It returns the largest deviation among the variables that are free and have no lower limit.
    """
    n = cma.mean.size
    largest = 0.0
    for d in range(n):
        row = 0 if cma.separable else d
        deviation = cma.sigma * math.sqrt(cma.covariance[row, d])
        wanted = clip(deviation, least[d], most)
        if wanted != deviation and deviation > 0:
            rescale(cma, d, wanted / deviation)
        if least[d] == 0 and cma.lower[d] < cma.upper[d]:
            largest = max(largest, wanted)
    return largest


@inlined
def rescale(cma: State, d: int, scale: float) -> None:
    """Multiply the standard deviation of one variable."""
    row = 0 if cma.separable else d
    for i in range(row + 1):
        cma.covariance[i, d] *= scale
        cma.factor[i, d] *= scale
    for j in range(d, d + 1 if cma.separable else cma.mean.size):
        cma.covariance[row, j] *= scale
    cma.p_c[d] *= scale


@compiled
def factorise(cma: State) -> bool:
    """Bring the factor up to date with C. It fails once the search is too narrow or too wide for floats."""
    n = cma.mean.size
    if cma.separable:
        for d in range(n):
            cma.factor[0, d] = math.sqrt(max(cma.covariance[0, d], 0.0))
    elif not cholesky(cma.covariance, n, cma.factor):
        return False
    sound = True
    for d in range(n):
        sound &= 0 < cma.sigma * cma.factor[0 if cma.separable else d, d] < 1e100
    return sound


@inlined
def has_converged(cma: State, values: Floats, violations: Floats) -> bool:
    """Whether the results that `update` last got are all alike."""
    return alike(values, violations, cma.order[0], cma.order[cma.size - 1])
