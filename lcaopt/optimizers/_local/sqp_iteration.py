"""One search by sequential quadratic programming, from a start to where it converges or fails.

It follows Powell, "A fast algorithm for nonlinearly constrained optimization calculations" (1978): a damped BFGS
matrix, and a line search on the exact penalty function. It departs from that in these ways:

- Gradients are forward differences, and central ones once those no longer give descent. They widen if rounding
  hides them.
- Where no constraint is active, the line search is nearly exact, since a gradient costs far more than a point does.
- It aims just inside each constraint, and a search that ends outside takes a few steps back in.

Steps and gradients are in shares of each variable's range. Only real variables move.
"""

import math

import numpy as np

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt._model.optimizer import Task
from lcaopt._support.values import Floats
from lcaopt.optimizers._local.moving_box import adapt_differences, follow_point, open_box_fields, open_step
from lcaopt.optimizers._local.quadratic_program import add_multiple, dot, program_part, solve
from lcaopt.optimizers._shared.population import clip

OVER, GRADIENT, LINE, RESTORATION = range(4)

_FORWARD_STEP = 1e-9
_CENTRAL_STEP = 3e-9
_WIDENINGS = (1.0, 1e3, 1e6, 1.0)  # of the differences; the last is for constraints under a constant objective
_FIRST_STEP = 3e4  # far beyond the box, since BFGS learns to shorten steps much faster than to lengthen them
_MARGIN = 1e-13  # by which it aims inside each constraint
_MOST_TRIES = 12  # of a line search


def local_part(task: Task, batch_size: int) -> State:
    free = np.flatnonzero((task.kinds == "real") & (task.lower < task.upper))
    size = len(free)
    most = 200 + 4 * min(size, 200)  # constraints; if there are more, each run of neighbours counts as its largest
    width = (task.upper - task.lower)[free]
    magnitude = np.maximum(np.abs(task.lower), np.abs(task.upper))[free]
    grain = np.maximum(1.0, magnitude / width)  # a variable's rounding error is 1e-16 times this share of its range
    return State(
        qp=program_part(size, most),
        lower=task.lower.copy(),
        upper=task.upper.copy(),
        **open_box_fields(task, free),
        free=free,
        width=width,
        grain=grain,
        batch_size=batch_size,
        points=np.zeros((max(2 * size, batch_size), task.dimension)),
        phase=OVER,
        left=task.max_evals,
        rival=math.inf,  # the best feasible value known; a search that cannot reach it gives up
        lacks_feasible=True,  # whether the run has no feasible point yet
        x=np.zeros(task.dimension),
        value=0.0,
        g=np.zeros(most),
        gradient=np.zeros(size),
        is_central=False,
        widenings=0,  # of the differences in this search
        first_step=0.0,  # of a new matrix
        is_fresh=True,  # whether the matrix has learnt nothing
        iteration=0,
        idle=0,  # iterations in a row that gained next to nothing
        weights=np.zeros(most),  # of the penalty
        has_step=False,
        y=np.zeros(size),  # minus the gradient of the Lagrangian before the step, and then its change
        is_bound=False,  # whether a constraint shapes the step
        merit=0.0,  # from here on, the line search
        slope=0.0,
        length=0.0,
        longest=0.0,
        tries=0,
        best_length=0.0,
        best_merit=0.0,
        best_x=np.zeros(task.dimension),
        best_value=0.0,
        best_g=np.zeros(most),
        trial_g=np.zeros(most),
    )


@inlined
def begin(local: State, points: Floats, values: Floats, constraints: Floats, i: int) -> None:
    """Start at point `i` of a batch."""
    local.qp.m = min(constraints.shape[1], local.g.size)
    _stand_at(local, points, values, constraints, i)
    follow_point(local, True)
    local.is_central = 2 * local.free.size <= local.batch_size
    local.widenings = 0
    is_bold = local.free.size <= 100 and not local.is_open  # meeting many bounds takes much time
    local.first_step = _FIRST_STEP if is_bold else 1.0
    local.has_step = False
    local.iteration = 0
    local.idle = 0
    is_defined = math.isfinite(local.value + _breach(local))
    local.phase = GRADIENT if is_defined and local.free.size > 0 else OVER


@inlined
def _stand_at(local: State, points: Floats, values: Floats, constraints: Floats, i: int) -> None:
    _copy(points[i], local.x)
    local.value = values[i]
    _read(local, constraints, i, local.g)


@inlined
def _copy(source: Floats, target: Floats) -> None:
    for d in range(source.size):
        target[d] = source[d]


@inlined
def _read(local: State, constraints: Floats, i: int, g: Floats) -> None:
    """The constraints at point `i`. They are infinite if they are undefined, or fewer than at the start."""
    m = local.qp.m
    count = constraints.shape[1]
    for j in range(m):
        g[j] = -math.inf if count >= m else math.inf
        for k in range(j * count // m, (j + 1) * count // m):
            g[j] = max(g[j], max(constraints[i, k], -1e300) if constraints[i, k] < math.inf else math.inf)


@inlined
def _breach(local: State) -> float:
    """The total violation at the current point."""
    total = 0.0
    for j in range(local.qp.m):
        total += max(local.g[j], 0.0)
    return total


@inlined
def propose(local: State) -> int:
    """Write the next points, and say how many they are."""
    size = local.free.size
    points = local.points
    if local.phase == GRADIENT:
        count = 2 * size if local.is_central else size
    else:
        count = local.batch_size if local.phase == LINE else 1
    for i in range(count):
        _copy(local.x, points[i])
        if local.phase == GRADIENT:
            _nudge(local, points[i], i % size, i >= size)
        else:
            _step(local, points[i], _length_of(local, i))
    return count


@inlined
def _nudge(local: State, point: Floats, k: int, is_second: bool) -> None:
    """Move one variable a little up, or for the second point down. At a bound both points lie on the inner side."""
    d = local.free[k]
    share = _CENTRAL_STEP if local.is_central else _FORWARD_STEP
    step = local.width[k] * min(0.1, share * _WIDENINGS[local.widenings] * math.sqrt(local.grain[k]))
    if local.is_open and local.scales[k] > 0:
        step = open_step(local, k) * _WIDENINGS[local.widenings]
    if point[d] + step > local.upper[d]:
        step *= -2 if is_second else -1
    elif is_second:
        step *= 2 if point[d] - step < local.lower[d] else -1
    point[d] = clip(point[d] + step, local.lower[d], local.upper[d])


@inlined
def _length_of(local: State, i: int) -> float:
    """A wide batch tries ever shorter steps, down to a thousandth."""
    return local.length * math.exp(-min(0.7, 7 / local.batch_size) * i)


@inlined
def _step(local: State, point: Floats, length: float) -> None:
    qp = local.qp
    for k in range(qp.size):
        d = local.free[k]
        point[d] = clip(point[d] + length * qp.d[k] * local.width[k], local.lower[d], local.upper[d])
        if length >= 1 and qp.multipliers[qp.m + k] > 0:  # exactly on the bound, whatever the rounding
            point[d] = local.upper[d]
        if length >= 1 and qp.multipliers[qp.m + qp.size + k] > 0:
            point[d] = local.lower[d]


@inlined
def learn(local: State, points: Floats, values: Floats, constraints: Floats) -> None:
    if local.phase == GRADIENT:
        _after_gradient(local, points, values, constraints)
    elif local.phase == LINE:
        _after_trials(local, points, values, constraints)
    else:
        _stand_at(local, points, values, constraints, 0)
        local.tries += 1
    if _must_return_now(local):
        local.tries = 0
        local.phase = RESTORATION
    if local.phase == RESTORATION and not _plan_restoration(local):
        local.phase = OVER


@inlined
def _must_return_now(local: State) -> bool:
    """Whether the search is outside, and its next batch would leave too few evaluations for the steps back in."""
    if local.phase == GRADIENT:
        needed = local.free.size * (2 if local.is_central else 1) + 3
    else:
        needed = 3 if local.phase == LINE and local.tries > 0 else 0
    return local.lacks_feasible and 0 < local.left < needed and local.iteration > 0 and _breach(local) > 0


@inlined
def _after_gradient(local: State, points: Floats, values: Floats, constraints: Floats) -> None:
    if not _differentiate(local, points, values, constraints) and not local.is_central:
        local.is_central = True  # the other side may be defined
        return
    if local.is_open and adapt_differences(local):
        return
    most_widenings = 3 if _breach(local) > 0 else 2
    if local.widenings < most_widenings and _is_lost_in_rounding(local, values):
        local.widenings += 1
        local.is_central = True
        local.has_step = False
        local.iteration = 0
        return
    if local.has_step:
        _update_matrix(local)
    if follow_point(local, False) or local.iteration == 0:
        _reset_matrix(local)
    local.has_step = False
    local.iteration += 1
    if not _plan_step(local):
        _recover(local)


@inlined
def _is_lost_in_rounding(local: State, values: Floats) -> bool:
    """Whether the objective did not change, or at a search's start only in its last few digits."""
    largest = 0.0
    for value in values:
        largest = max(largest, abs(value - local.value) if math.isfinite(value) else 0.0)
    least = 1e-12 if local.widenings == 0 else 1e-14  # the widest differences have errors of their own
    return largest == 0 or (local.iteration == 0 and largest < least * abs(local.value))


@compiled
def _differentiate(local: State, points: Floats, values: Floats, constraints: Floats) -> bool:
    """Find the gradient and the Jacobian. Where a variable has no defined neighbour, they are zero and it fails."""
    qp = local.qp
    is_complete = True
    for k in range(qp.size):
        d = local.free[k]
        local.gradient[k] = 0.0
        for j in range(qp.m):
            qp.jacobian[j, k] = 0.0
        first = _offset(local, points, values, constraints, k, d)
        second = _offset(local, points, values, constraints, k + qp.size, d) if local.is_central else 0.0
        is_complete &= first != 0 or second != 0
        for side in range(2):
            own, other = (second, first) if side else (first, second)
            if own == 0:
                continue
            weight = local.width[k] / own * (other / (other - own) if other != 0 and other != own else 1.0)
            i = k + side * qp.size
            local.gradient[k] += weight * (values[i] - local.value)
            _read(local, constraints, i, local.trial_g)
            for j in range(qp.m):
                qp.jacobian[j, k] += weight * (local.trial_g[j] - local.g[j])
    for j in range(qp.m):
        qp.norms[j] = math.sqrt(dot(qp.jacobian[j], qp.jacobian[j]))
    return is_complete


@inlined
def _offset(local: State, points: Floats, values: Floats, constraints: Floats, i: int, d: int) -> float:
    """How far point `i` is from the current one, or 0 if it is undefined."""
    _read(local, constraints, i, local.trial_g)
    is_defined = math.isfinite(values[i])
    for j in range(local.qp.m):
        is_defined &= local.trial_g[j] < math.inf
    return points[i, d] - local.x[d] if is_defined else 0.0


@inlined
def _steepness(local: State) -> float:
    """The length of the gradient, whose square may be too large or too small for a float."""
    length = 0.0
    for slope in local.gradient:
        length = math.hypot(length, slope)
    return length


@compiled
def _reset_matrix(local: State) -> None:
    """The multiple of the identity that gives a step of the length `first_step`."""
    steepness = _steepness(local)
    scale = math.sqrt(local.first_step / steepness) if 0 < steepness < math.inf else 1.0
    factor = local.qp.factor
    for i in range(len(factor)):
        for k in range(len(factor)):
            factor[i, k] = scale if i == k else 0.0
    for j in range(local.qp.m):
        local.weights[j] = 0.0
    local.is_fresh = True


@inlined
def _add_lagrangian_gradient(local: State, sign: float) -> None:
    add_multiple(local.y, sign, local.gradient)
    for j in range(local.qp.m):
        add_multiple(local.y, sign * local.qp.multipliers[j], local.qp.jacobian[j])


@compiled
def _update_matrix(local: State) -> None:
    """BFGS in product form, on the factor of the inverse. Powell's damping keeps the matrix positive definite."""
    qp = local.qp
    length = local.best_length
    _add_lagrangian_gradient(local, 1.0)
    expected = length**2 * dot(qp.u, qp.u)  # s B s
    found = length * dot(qp.d, local.y)  # s y
    if not local.is_open and local.first_step < _FIRST_STEP and local.is_fresh and abs(found) < 1e-2 * expected:
        local.first_step = _FIRST_STEP  # the problem is nearly linear, so its optimum does lie on many bounds
        _reset_matrix(local)
        return
    theta = 1.0
    if found < (0.2 if local.is_bound else 1e-6) * expected:
        theta = 0.8 * expected / (expected - found)
        found = 0.2 * expected
    mean = math.sqrt(found) * math.sqrt(expected)
    if not 0 < mean < math.inf:
        return
    for i in range(qp.size):
        u = length * qp.u[i]
        y = theta * dot(qp.factor[i], local.y) + (1 - theta) * u
        add_multiple(qp.factor[i], length * (u / mean - y / found), qp.d)
    local.is_fresh = False


@compiled
def _solve_step(local: State, gradient: Floats, margin: float, shrinkage: float) -> float:
    """Solve the quadratic program, and say which share of the violation its step removes, or 0 if there is none.

    If the linear constraints contradict each other, it multiplies the margin by `shrinkage` until none is left, and
    then asks for less.
    """
    qp = local.qp
    grain = 1.0
    for k in range(qp.size):
        d = local.free[k]
        qp.low[k] = (local.lower[d] - local.x[d]) / local.width[k]
        qp.high[k] = (local.upper[d] - local.x[d]) / local.width[k]
        grain = max(grain, local.grain[k])
    share = 1.0
    while share > 1e-3:
        for j in range(qp.m):
            qp.limits[j] = -local.g[j] * (share if local.g[j] > 0 else 1.0) - margin * grain * qp.norms[j]
        if solve(qp, gradient):
            return share
        if margin > 0:
            margin = margin * shrinkage if margin > _MARGIN else 0.0
        else:
            share *= 0.3
    return 0.0


@inlined
def _merit(local: State, value: float, g: Floats) -> float:
    for j in range(local.qp.m):
        value += local.weights[j] * max(g[j], 0.0) if g[j] < math.inf else math.inf
    return value


@compiled
def _plan_step(local: State) -> bool:
    """Find a direction in which the merit falls, and open a line search along it."""
    qp = local.qp
    share = _solve_step(local, local.gradient, _MARGIN, 0.0)
    if share == 0:
        return False
    local.is_bound = False
    for j in range(qp.m):
        multiplier = 1.5 * qp.multipliers[j]
        local.weights[j] = max(multiplier, (local.weights[j] + multiplier) / 2)
        local.is_bound |= multiplier > 0
    local.merit = _merit(local, local.value, local.g)
    local.slope = dot(local.gradient, qp.d) - share * (local.merit - local.value)
    local.longest = 1.0 if local.is_bound else math.inf
    for k in range(qp.size):
        local.y[k] = 0.0
        if abs(qp.d[k]) > 1e-15:
            local.longest = min(local.longest, max(1.0, (qp.high[k] if qp.d[k] > 0 else qp.low[k]) / qp.d[k]))
    _add_lagrangian_gradient(local, -1.0)
    local.length = 1.0
    local.best_length = 0.0
    local.best_merit = local.merit
    local.tries = 0
    local.phase = LINE
    return -math.inf < local.slope < -1e-16 * abs(local.merit) and dot(qp.d, qp.d) > 1e-30


@inlined
def _after_trials(local: State, points: Floats, values: Floats, constraints: Floats) -> None:
    merit = math.inf
    length = _length_of(local, len(points) - 1)
    has_gained = False
    for i in range(len(points)):
        _read(local, constraints, i, local.trial_g)
        trial = _merit(local, values[i], local.trial_g)
        if -math.inf < trial < min(local.best_merit, local.merit + 1e-4 * _length_of(local, i) * local.slope):
            has_gained = True
            local.best_merit = merit = trial
            local.best_length = length = _length_of(local, i)
            local.best_value = values[i]
            _copy(points[i], local.best_x)
            _copy(local.trial_g[: local.qp.m], local.best_g)
        elif not has_gained:
            merit = trial
    local.tries += 1
    rise = merit - local.merit - length * local.slope
    lowest = -local.slope * length**2 / (2 * rise) if rise > 0 else math.inf  # of the parabola
    if local.best_length == 0:
        local.length = clip(lowest, 0.05 * length, 0.5 * length)
        if local.tries > _MOST_TRIES or local.length**2 * dot(local.qp.d, local.qp.d) < 1e-26:
            _recover(local)
        return
    local.length = min(lowest, 10 * length, local.longest)
    is_near = 0.8 * length < local.length < 1.25 * length
    if is_near or local.is_bound or not has_gained or local.tries > _MOST_TRIES:
        _take_step(local)


@inlined
def _take_step(local: State) -> None:
    _copy(local.best_x, local.x)
    _copy(local.best_g[: local.qp.m], local.g)
    local.value = local.best_value
    local.has_step = True
    local.phase = GRADIENT
    gain = local.merit - local.best_merit
    distance = local.best_length * math.sqrt(dot(local.qp.d, local.qp.d))
    local.idle = local.idle + 1 if gain < 1e-14 * abs(local.merit) or distance < 1e-11 else 0
    local.is_central |= distance < 1e-8
    is_hopeless = local.iteration > 2 and 30 * max(gain, -local.slope) < local.value - local.rival
    if local.idle >= 2 or is_hopeless or local.left < local.free.size + 4:
        local.tries = 0
        local.phase = RESTORATION


@compiled
def _recover(local: State) -> None:
    """After a step that failed, try better gradients, and then a new matrix. If neither helps, the search ends."""
    is_flat = _steepness(local) == 0
    if not (local.is_central or is_flat or local.value > local.rival):
        local.is_central = True
        local.phase = GRADIENT
        return
    if not local.is_fresh:
        _reset_matrix(local)
        if _plan_step(local):
            return
    local.tries = 0
    local.phase = RESTORATION


@compiled
def _plan_restoration(local: State) -> bool:
    """The shortest step to the feasible side by the last Jacobian, with a wider margin at each try."""
    is_last_chance = local.lacks_feasible and local.left < 2 * local.free.size + 3
    if not 0 < _breach(local) < math.inf or (local.tries > 6 and not is_last_chance) or local.value > local.rival:
        return False
    for k in range(local.free.size):
        local.gradient[k] = 0.0
    _reset_matrix(local)
    local.length = 1.0
    margin = _MARGIN * 10.0 ** min(local.tries, 6)
    return _solve_step(local, local.gradient, margin, 0.1 if is_last_chance else 0.0) > 0
