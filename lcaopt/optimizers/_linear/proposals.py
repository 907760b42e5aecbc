"""Ways to change the whole variables of the current point, together with the amounts that depend on them."""

import math
import zlib
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from lcaopt._jit.state import State
from lcaopt._space.space import Mask
from lcaopt._support.values import Floats
from lcaopt.optimizers._linear import highs
from lcaopt.optimizers._linear.linearisation import Point, Steps, program_for, within_flips
from lcaopt.optimizers._linear.region import Region
from lcaopt.optimizers._linear.repair import repair, repair_state

_WHOLE_NODES = 200  # of branch and bound
_NODES = 50  # in a neighbourhood
_EASY_WORK = 40.0  # a neighbourhood that takes less is widened
_RANDOM_CHANGES = 30


class Proposals:
    """Each gives a point that meets the linear constraints, or None. `memory` is that of the iteration."""

    def __init__(self, region: Region, memory: State, rng: Generator, solve: Callable[..., highs.Answer]) -> None:
        self.region = region
        self.memory = memory
        self.rng = rng
        self._solve = solve
        self.is_whole = region.is_free & region.is_integer
        self.is_real = region.is_free & ~region.is_integer
        self._whole_entries = np.flatnonzero(self.is_whole)

    def checksum(self, x: Floats) -> int:
        return zlib.crc32(x[self.is_whole].tobytes())

    def best_of_model(self) -> tuple[Floats | None, bool]:
        """With every variable free, and whether it is proved to be the best."""
        answer = self._solve(self._program(*self._bounds(self.region.is_free), noise=0.0), _WHOLE_NODES, is_quick=False)
        return self._cleaned(answer.x), answer.is_proved and bool(self.region.is_ordered.all())

    def other_corner(self) -> Floats | None:
        """For a task without whole variables."""
        return self._cleaned(
            self._solve(self._program(*self._bounds(self.is_real), self.rng.choice([0.1, 0.3, 1.0]))).x
        )

    def best_in_neighbourhood(self) -> Floats | None:
        """Most of the whole variables that are in use stay. Unless the point is new, one variable is made to change."""
        memory = self.memory
        rng = self.rng
        x = memory.x
        is_idle = (x == self.region.lower) & (self.region.width == 1) & (rng.random() < 0.7)
        is_free = self.is_real | (self.is_whole & (is_idle | (rng.random(x.size) < memory.free_share)))
        lower, upper = self._bounds(is_free)
        if not memory.is_exact:
            reach = np.where(self.is_whole, rng.choice([1, 1, 2, 5]), np.inf)
            lower, upper = np.maximum(lower, x - reach), np.minimum(upper, x + reach)
        if not (memory.is_new or (memory.is_exact and rng.random() < 0.5)):
            d, value = self._one_change()
            lower[d] = upper[d] = value
        memory.is_new = False
        program = self._program(lower, upper, 0.0 if memory.is_exact else rng.choice([0.0, 0.1]))
        is_binary = self.is_whole & (self.region.width == 1) & (lower < upper)
        if not memory.is_exact and is_binary.any() and rng.random() < 0.75:
            program = within_flips(program, x, is_binary, int(rng.choice([1, 2, 3, 5])))
        answer = self._solve(program, _NODES)
        is_easy = answer.is_proved and answer.work < _EASY_WORK * math.sqrt(max(1, self.region.matrix.nnz / 1000))
        memory.free_share = min(1.0, max(0.01, memory.free_share * (1.15 if is_easy else 0.8)))
        return self._cleaned(answer.x)

    def best_of_random_changes(self) -> Steps[Floats | None]:
        """By their values, with the amounts as the repairs leave them."""
        points = [x for x, is_repaired in self._random_changes() if is_repaired]
        if len(points) < 2:
            return points[0] if points else None
        outputs = yield np.array(points)
        excesses = np.maximum(outputs.values[:, 1:], 0).sum(axis=1)
        if self.memory.violation > 0:
            return points[np.lexsort((outputs.values[:, 0], excesses))[0]]  # type: ignore[no-any-return]
        return points[int(np.argmin(outputs.values[:, 0] + np.minimum(excesses, 1e100) * self.memory.penalty))]

    def random_change_with_best_amounts(self) -> Floats | None:
        for x, _ in self._random_changes()[:1]:
            lower, upper = (np.where(self.is_whole, x, bound) for bound in self._bounds(self.is_real))
            return self._cleaned(self._solve(self._program(lower, upper, self.rng.choice([0.0, 0.1]))).x)
        return None

    def _random_changes(self) -> list[tuple[Floats, bool]]:
        """Points whose whole variables were not tried lately, each with whether its repair succeeded."""
        memory = self.memory
        region = self.region
        chains = repair_state(region, memory.slopes[:, :, 0].mean(axis=0))
        known = {self.checksum(memory.x), *memory.visited}
        found = {}
        for x in np.tile(memory.x, (_RANDOM_CHANGES, 1)):
            for _ in range(1 + (self.rng.random() < 0.3)):
                d, value = self._one_change()
                is_run = self.rng.random() < 0.3  # neighbouring entries are often the periods of one thing
                run = slice(d, d + 1 + int(is_run * self.rng.geometric(0.4)))
                x[run] = np.where(self.is_whole[run], np.clip(value, region.lower[run], region.upper[run]), x[run])
            is_repaired = repair(chains, self.rng, memory.x, x)
            if self.checksum(x) not in known:
                found[self.checksum(x), is_repaired] = x, is_repaired
        return list(found.values())

    def _one_change(self) -> tuple[int, float]:
        """A whole variable and a value next to its own. Half of the time it is one that is in use."""
        x = self.memory.x
        entries = self._whole_entries
        in_use = entries[x[entries] > self.region.lower[entries]]
        entries = in_use if len(in_use) and self.rng.random() < 0.5 else entries
        d = int(entries[int(self.rng.random() * len(entries))])
        goes_up = x[d] == self.region.lower[d] or (x[d] < self.region.upper[d] and self.rng.random() < 0.5)
        return d, x[d] + (1 if goes_up else -1)

    def _bounds(self, is_free: Mask) -> tuple[Floats, Floats]:
        x = self.memory.x
        return np.where(is_free, self.region.lower, x), np.where(is_free, self.region.upper, x)

    def _program(self, lower: Floats, upper: Floats, noise: float) -> highs.Program:
        """Noise in the objective's slopes makes it propose other points each time."""
        memory = self.memory
        slopes = memory.slopes.copy()
        slopes[:, :, 0] *= 1 + noise * self.rng.standard_normal(memory.x.size)
        return program_for(self.region, Point(memory.x, memory.values, memory.violation), slopes, lower, upper)

    def _cleaned(self, found: Floats | None) -> Floats | None:
        """HiGHS lets a whole variable be a little off, which a large coefficient turns into a real miss."""
        if found is None:
            return None
        x = self.region.cleaned(found[: self.memory.x.size])
        if self.region.holds(x):
            return x
        again = self._solve(self._program(*self.region.with_fixed(~self.is_real, x), noise=0.0)).x
        return None if again is None else self.region.cleaned(again[: x.size])
