"""What every wrapped optimizer of another library shares: `init`, `ask` and `tell` around a Python generator."""

import importlib.util
from collections.abc import Generator
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, NamedTuple, TypeGuard

import numpy as np

from lcaopt import InputError, State, Task
from lcaopt._model.ranking import fold_violations


def free_part(task: Task, constrained: bool, max_evals: int) -> Task:
    """A task without its fixed variables, on whose zero width the peers divide by zero."""
    free = task.lower < task.upper
    fixed_before = np.cumsum(~free).tolist()  # no key of a permutation is fixed
    permutations = tuple(
        slice(entries.start - fixed_before[entries.start], entries.stop - fixed_before[entries.start])
        for entries in task.permutations
    )
    entries = {name: getattr(task, name)[free] for name in ("lower", "upper", "integer")}
    entries["kinds"] = np.where(task.kinds == "selection", "real", task.kinds)[free]
    return Task(
        **entries, max_evals=max_evals, constrained=constrained, permutations=permutations, objectives=task.objectives
    )


class Told(NamedTuple):
    """A batch as it was evaluated. The points differ from those proposed where `x0` or the bounds changed them."""

    points: np.ndarray
    values: np.ndarray
    violations: np.ndarray
    constraints: np.ndarray = np.empty((0, 0))
    """For a peer whose `tell` takes them, a row for each point, as g <= 0."""

    def scores(self) -> np.ndarray:
        """One finite number per point, in the engine's order, for peers that cannot take constraints or infinity."""
        scores = self.values.copy()
        fold_violations(scores, self.violations)
        return np.clip(scores, -1e200, 1e200)


Search = Generator[np.ndarray, Told, None]


@dataclass(frozen=True)
class Peer:
    """An optimizer written as one generator, `_search`, which is started afresh whenever it gives up."""

    capabilities: ClassVar[dict[str, Any]] = {"checkpoints": False}  # a generator cannot be stored without pickle

    def _search(self, box: Task, rng: np.random.Generator) -> Search:
        """Yield batches of points, and receive each one's outcome."""
        raise NotImplementedError

    def _check_memory(self, dimension: int) -> None:
        """Refuse a size that cannot fit, before anything is allocated."""

    def init(self, task: Task, rng: np.random.Generator) -> State:
        """The State of a new run, which holds the library's search."""
        self._check_memory(task.dimension)
        start = partial(self._batches, task, np.random.default_rng(rng.integers(2**63)))
        return State(start=start, batches=start(), told=None)

    @staticmethod
    def ask(state: State, rng: np.random.Generator) -> np.ndarray:
        """The library's next batch of points."""
        try:
            with np.errstate(all="ignore"):  # a converged peer divides zero by zero
                return state.batches.send(state.told)
        except KeyboardInterrupt:  # it has ended the generator, and a stepped run may be asked again
            state.batches = state.start()
            state.told = None
            raise

    @staticmethod
    def tell(
        state: State, rng: np.random.Generator, points: np.ndarray, values: np.ndarray, violations: np.ndarray
    ) -> None:
        """Keep the results, which the library gets at the next `ask`."""
        state.told = Told(points.copy(), values.copy(), violations.copy())

    def _batches(self, task: Task, rng: np.random.Generator) -> Search:
        """The batches of one search after another, for ever, with the fixed variables put back."""
        free = task.lower < task.upper
        while not free.any():
            yield np.tile(task.lower, (100, 1))
        spent = 0
        constrained = task.constrained
        while True:
            box = free_part(task, constrained, task.max_evals - spent)
            search = self._search(box, rng)
            proposed = next(search, None)
            if not _usable(proposed):
                raise InputError(f"{self!r} proposes no points to start from; check its sampling and its termination")
            while _usable(proposed):
                points = np.tile(task.lower, (len(proposed), 1))
                points[:, free] = np.clip(proposed, box.lower, box.upper)
                told = yield points
                spent += len(points)
                if not constrained and ((told.violations > 0) & np.isfinite(told.violations)).any():
                    constrained = True  # a stepped run has told of constraints, and this search was set up without
                    break
                try:
                    proposed = search.send(told._replace(points=told.points[:, free]))
                except StopIteration:
                    break


def _usable(points: np.ndarray | None) -> TypeGuard[np.ndarray]:
    return points is not None and len(points) > 0 and not np.isnan(points).any()


def require_package(package: str, optimizer: str) -> None:
    """Say what to install, without paying for the import."""
    if importlib.util.find_spec(package) is None:
        raise InputError(f"{optimizer} needs the {package} package, which is missing; try: pip install {package}")
