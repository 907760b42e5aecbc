"""The quadratic program of an SQP step, by the dual active-set method of Goldfarb and Idnani (1983).

It minimises `gradient @ d + d @ B @ d / 2` with `jacobian @ d <= limits` and `low <= d <= high`. B is given by a
factor of its inverse, `factor.T @ factor`. With `d = factor.T @ u`, that is a problem of least distance in u.
Constraint j is a row of the Jacobian for j < m; then come the upper bounds, and then the lower ones.
"""

import math

import numpy as np

from lcaopt._jit.compile import compiled, inlined
from lcaopt._jit.state import State
from lcaopt._support.values import Floats


def program_part(size: int, most_constraints: int) -> State:
    return State(
        size=size,
        m=0,
        factor=np.zeros((size, size)),
        jacobian=np.zeros((most_constraints, size)),
        norms=np.zeros(most_constraints),  # of its rows
        limits=np.zeros(most_constraints),
        low=np.zeros(size),
        high=np.zeros(size),
        u=np.zeros(size),  # from here on, the solution
        d=np.zeros(size),
        multipliers=np.zeros(most_constraints + 2 * size),
        count=0,
        active=np.zeros(size + 1, np.int64),
        normal=np.zeros(size),  # these two are room to work in
        shifts=np.zeros(size),
    )


@inlined
def dot(first: Floats, second: Floats) -> float:
    """In four sums, which the processor works on side by side."""
    a = b = c = d = 0.0
    groups = first.size // 4
    for k in range(groups):
        i = np.uint64(4 * k)
        a += first[i] * second[i]
        b += first[i + np.uint64(1)] * second[i + np.uint64(1)]
        c += first[i + np.uint64(2)] * second[i + np.uint64(2)]
        d += first[i + np.uint64(3)] * second[i + np.uint64(3)]
    for k in range(4 * groups, first.size):
        a += first[k] * second[k]
    return a + b + c + d


@inlined
def add_multiple(target: Floats, factor: float, source: Floats) -> None:
    for i in range(target.size):
        target[i] += factor * source[i]


@compiled
def solve(qp: State, gradient: Floats) -> bool:
    """Find `u`, `d` and the multipliers. It fails if the constraints contradict each other."""
    size = qp.size
    basis = np.empty((size, size))  # its first `count` rows are orthonormal, and span the active normals
    triangle = np.empty((size, size))  # row j has active normal j in that basis
    qp.count = 0
    for j in range(qp.multipliers.size):
        qp.multipliers[j] = 0.0
    for i in range(size):
        qp.u[i] = -dot(qp.factor[i], gradient)
    for _ in range(5 * (size + qp.m) + 10):
        worst, breach = _most_broken(qp)
        if worst < 0:
            return True
        if not _activate(qp, worst, breach, basis, triangle):
            return False
    return False


@inlined
def _most_broken(qp: State) -> tuple[int, float]:
    """Bring `d` up to date, and find the inactive constraint from which it is farthest, with its excess."""
    d = qp.d
    for i in range(qp.size):
        d[i] = 0.0
    for i in range(qp.size):
        add_multiple(d, qp.u[i], qp.factor[i])
    farthest = 1e-15 + 1e-11 * math.sqrt(dot(d, d))
    worst = -1
    worst_breach = 0.0
    for j in range(qp.m + 2 * qp.size):
        if j < qp.m:
            breach = dot(qp.jacobian[j], d) - qp.limits[j]
            distance = breach / qp.norms[j] if qp.norms[j] > 0 else 0.0
        else:
            i = (j - qp.m) % qp.size
            breach = distance = d[i] - qp.high[i] if j < qp.m + qp.size else qp.low[i] - d[i]
        if distance > farthest and qp.multipliers[j] == 0:
            farthest = distance
            worst = j
            worst_breach = breach
    return worst, worst_breach


@inlined
def _activate(qp: State, new: int, breach: float, basis: Floats, triangle: Floats) -> bool:
    """Raise the multiplier of a broken constraint until it holds, and drop those whose multipliers fall to zero."""
    normal = qp.normal
    shifts = qp.shifts
    while True:
        count = qp.count
        _find_normal(qp, new)
        whole = dot(normal, normal)
        for i in range(count):
            shifts[i] = dot(basis[i], normal)
            add_multiple(normal, -shifts[i], basis[i])
        rest = dot(normal, normal)
        is_independent = count < qp.size and rest > 1e-20 * whole
        if is_independent:
            for i in range(count):
                triangle[count, i] = shifts[i]
        step = breach / rest if is_independent else math.inf
        blocking = -1
        for i in range(count - 1, -1, -1):  # how fast each active multiplier falls
            shifts[i] /= triangle[i, i]
            for k in range(i):
                shifts[k] -= shifts[i] * triangle[i, k]
            if shifts[i] > 0 and qp.multipliers[qp.active[i]] < step * shifts[i]:
                step = qp.multipliers[qp.active[i]] / shifts[i]
                blocking = i
        if not step < math.inf:
            return False
        for i in range(count):
            qp.multipliers[qp.active[i]] -= step * shifts[i]
        qp.multipliers[new] += step
        if is_independent:
            add_multiple(qp.u, -step, normal)
            breach -= step * rest
        if blocking < 0:
            triangle[count, count] = math.sqrt(rest)
            for i in range(qp.size):
                basis[count, i] = normal[i] / triangle[count, count]
            qp.active[count] = new
            qp.count += 1
            return True
        _drop(qp, blocking, basis, triangle)


@inlined
def _find_normal(qp: State, j: int) -> None:
    for i in range(qp.size):
        if j < qp.m:
            qp.normal[i] = dot(qp.factor[i], qp.jacobian[j])
        else:
            qp.normal[i] = qp.factor[i, (j - qp.m) % qp.size] * (1.0 if j < qp.m + qp.size else -1.0)


@inlined
def _drop(qp: State, place: int, basis: Floats, triangle: Floats) -> None:
    """Take a constraint out of the active set. Givens rotations make the rest a triangle again."""
    qp.multipliers[qp.active[place]] = 0.0
    qp.count -= 1
    for j in range(place, qp.count):
        qp.active[j] = qp.active[j + 1]
        for i in range(j + 2):
            triangle[j, i] = triangle[j + 1, i]
    for j in range(place, qp.count):
        length = math.hypot(triangle[j, j], triangle[j, j + 1])
        cosine = triangle[j, j] / length
        sine = triangle[j, j + 1] / length
        for k in range(j, qp.count):
            first = triangle[k, j]
            triangle[k, j] = cosine * first + sine * triangle[k, j + 1]
            triangle[k, j + 1] = cosine * triangle[k, j + 1] - sine * first
        for i in range(qp.size):
            first = basis[j, i]
            basis[j, i] = cosine * first + sine * basis[j + 1, i]
            basis[j + 1, i] = cosine * basis[j + 1, i] - sine * first
