"""The moves that `Tour`, `FlowShop` and `Knapsack` bring. None of them counts as an evaluation."""

import numpy as np
from numpy.random import Generator

from lcaopt import State, compiled

NEAREST = 8  # cities, among which a move of a tour chooses
_REMOVED_JOBS = 4


def nearest_cities(distances: np.ndarray) -> np.ndarray:
    """A row for each city, nearest first. Both directions count."""
    apart = distances + distances.T
    np.fill_diagonal(apart, np.inf)
    return np.ascontiguousarray(np.argsort(apart, axis=1, kind="stable")[:, : max(1, min(NEAREST, len(apart) - 1))])


@compiled
def two_opt(x: np.ndarray, rng: Generator, p: State) -> None:
    """Reverse a stretch of a tour, so that a city comes next to one that is near it."""
    first, last = _near_pair(x, rng, p)
    first, last = min(first, last), max(first, last)
    if rng.random() < 0.5:
        _reverse(x, first + 1, last)
    else:
        _reverse(x, first, last - 1)


@compiled
def or_opt(x: np.ndarray, rng: Generator, p: State) -> None:
    """Move up to three cities in a row, so that the one at their end comes next to a city that is near it."""
    place, near = _near_pair(x, rng, p)
    way = 1 if rng.random() < 0.5 else -1
    end = min(max(place + way * int(3 * rng.random()), 0), x.size - 1)
    first, last = min(place, end), max(place, end)
    if first <= near <= last:
        return
    goes_after = rng.random() < 0.5
    if goes_after == (place == first):  # the reversals below turn it once more
        _reverse(x, first, last)
    if near < first:
        _reverse(x, near + goes_after, first - 1)
        _reverse(x, near + goes_after, last)
    else:
        _reverse(x, last + 1, near - 1 + goes_after)
        _reverse(x, first, near - 1 + goes_after)


@compiled
def _near_pair(x: np.ndarray, rng: Generator, p: State) -> tuple[int, int]:
    """The places of a random city and of one that is near it. The nearer ones are the likelier."""
    place = int(x.size * rng.random())
    city = p.nearest[int(x[place]), int(p.nearest.shape[1] * rng.random() ** 2)]
    near = 0
    for k in range(x.size):
        near += k * (x[k] == city)
    return place, near


@compiled
def _reverse(x: np.ndarray, first: int, last: int) -> None:
    for k in range((last - first + 1) // 2):
        left, right = np.uint64(first + k), np.uint64(last - k)
        x[left], x[right] = x[right], x[left]


@compiled
def reinsert_jobs(x: np.ndarray, rng: Generator, p: State) -> None:
    """Take a few jobs out, and put each back where the makespan is least (Ruiz and Stützle, 2007)."""
    count = 1 + int(min(_REMOVED_JOBS, x.size) * rng.random())
    for length in range(x.size, x.size - count, -1):
        _shift(x, int(length * rng.random()), length - 1)
    for length in range(x.size - count, x.size):
        _shift(x, length, _best_place(x, length, p.times, p.tails, p.free_at, rng))


@compiled
def _shift(x: np.ndarray, source: int, target: int) -> None:
    job = x[source]
    way = 1 if target > source else -1
    for place in range(source, target, way):
        x[place] = x[place + way]
    x[target] = job


@compiled
def _best_place(
    x: np.ndarray, length: int, times: np.ndarray, tails: np.ndarray, heads: np.ndarray, rng: Generator
) -> int:
    """For the job `x[length]` among those before it. All places together cost three makespans (Taillard, 1990)."""
    machines = times.shape[1]
    for machine in range(machines):
        tails[length, machine] = heads[machine] = 0.0
    for place in range(length - 1, -1, -1):
        tail = 0.0
        for machine in range(machines - 1, -1, -1):
            tail = tails[place, machine] = max(tail, tails[place + 1, machine]) + times[int(x[place]), machine]
    best = ties = 0
    least = np.inf
    for place in range(length + 1):
        finish = makespan = head = 0.0
        for machine in range(machines):
            finish = max(finish, heads[machine]) + times[int(x[length]), machine]
            makespan = max(makespan, finish + tails[place, machine])
            head = heads[machine] = max(head, heads[machine]) + times[int(x[place]), machine]
        ties = 1 if makespan < least else ties + (makespan == least)
        if makespan <= least and ties * rng.random() < 1:
            best, least = place, makespan
    return best


def items_by_use(profits: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """By falling profit for their size. `shares` has a row for each limit, with the share of it that each item takes.

    A limit counts in the size by its price, which is raised for as long as the items that pay would exceed it.
    """
    prices = np.full(len(shares), np.abs(profits).sum() / max(shares.sum(), 1e-100) + 1e-100)
    for step in range(1, 201):
        excesses = shares @ (profits > prices @ shares) - 1
        prices *= np.exp(np.clip(excesses, -1, 1) / step**0.5)
    return np.argsort(-profits / np.maximum(prices @ shares, 1e-100), kind="stable")


@compiled
def flip_and_refill(x: np.ndarray, rng: Generator, p: State) -> None:
    """Flip an item or two, drop the least useful until all fits, and add the most useful (Chu and Beasley, 1998)."""
    flipped = int(x.size * rng.random()), int(x.size * rng.random())
    flipped = flipped if rng.random() < 0.5 else (flipped[0], flipped[0])
    for item, value in [(item, 1 - x[item]) for item in flipped]:
        x[item] = value
    room = p.limits.copy()
    for item in range(x.size):
        _take_room(room, p.weights, item, x[item])
    for item in p.by_use[::-1]:
        if x[item] and item not in flipped and room.min() < 0:
            x[item] = 0.0
            _take_room(room, p.weights, item, -1.0)
    for item in p.by_use:
        if not x[item] and item not in flipped and p.profits[item] > 0 and _fits(room, p.weights, item):
            x[item] = 1.0
            _take_room(room, p.weights, item, 1.0)


@compiled
def _take_room(room: np.ndarray, weights: np.ndarray, item: int, amount: float) -> None:
    for limit in range(room.size):
        room[limit] -= amount * weights[item, limit]


@compiled
def _fits(room: np.ndarray, weights: np.ndarray, item: int) -> bool:
    fits = True
    for limit in range(room.size):
        fits &= weights[item, limit] <= room[limit]
    return fits
