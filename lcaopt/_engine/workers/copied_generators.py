"""Noticing that workers draw from copies of one random generator, so that their noise repeats."""

import hashlib
import pickle
import random
import warnings
from types import FunctionType
from typing import Any

import numpy as np

from lcaopt._hashing.references import names_in, reachable
from lcaopt._parallel.packing import GENERATORS


def generators_of(objective: Any) -> list[Any]:
    """The generators that an objective may draw from. Those that it seeds itself are meant to repeat."""
    found = list(reachable(objective))
    if any(isinstance(value, FunctionType) and "seed" in names_in(value.__code__) for value in found):
        return [value for value in found if isinstance(value, np.random.Generator)]  # these have no such method
    own = [value for value in found if isinstance(value, GENERATORS) and not isinstance(value, random.SystemRandom)]
    return [*own, np.random, random]


def position(generator: Any) -> bytes:
    """A digest of where a generator stands in its stream."""
    if isinstance(generator, np.random.Generator):
        generator = generator.bit_generator
    if isinstance(generator, np.random.BitGenerator):
        state = generator.state
    else:
        state = generator.get_state() if hasattr(generator, "get_state") else generator.getstate()
    return hashlib.sha256(pickle.dumps(state)).digest()


class CopyDetector:
    """Warns once if a worker has drawn from a position at which the parent or another worker also stood."""

    def __init__(self, objective: Any, has_one_worker: bool = False) -> None:
        """A lone worker takes the parent's place, so only one that replaces it can repeat anything."""
        self.objective = objective
        self.seen: set[bytes] | None = set() if has_one_worker else None
        self.warned = False

    def note(self, positions: list[bytes]) -> None:
        if self.seen is None:
            self.seen = set(map(position, generators_of(self.objective)))
        if not self.warned and self.seen.intersection(positions):
            self.warned = True
            warnings.warn(
                "the workers draw from copies of one random generator, so they repeat each other's noise; make a new "
                "generator in each call, or give each worker its own in the initializer of a pool",
                RuntimeWarning,
                stacklevel=2,
            )
        self.seen.update(positions)
