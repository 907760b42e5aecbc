"""At which counts of evaluations a study keeps a run's best value."""

from functools import lru_cache

import numpy as np


@lru_cache(maxsize=256)
def checkpoints(budget: int) -> np.ndarray:
    """The counts of evaluations at which a run's best value is kept: enough for a linear and a logarithmic axis.

    Stored curves depend on these, so a change needs a new version of the store.
    """
    even = [step * budget // 50 for step in range(1, 51)]  # these products can overflow NumPy's integers
    counts = np.concatenate([np.geomspace(1, budget, 50), even])
    return np.unique(np.rint(counts).clip(1, budget).astype(np.int64))
