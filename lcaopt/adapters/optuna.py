"""Our optimizers as an Optuna sampler."""

import math
import threading
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution
from optuna.samplers import BaseSampler, RandomSampler
from optuna.search_space import IntersectionSearchSpace
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial, TrialState

from lcaopt import Choice, InputError, Integer, Real, Run, get_optimizer
from lcaopt._loading.resolve import OptimizerLike
from lcaopt._support.checks import whole
from lcaopt._support.constants import DEFAULT_OPTIMIZER

__all__ = ["Sampler"]

_Space = dict[str, BaseDistribution]

# Optuna takes wider logarithmic ranges than our variables do.
_LARGEST_INTEGER = 2**51
_LARGEST_REAL = 1e300


class Sampler(BaseSampler):
    """An Optuna sampler that draws the trials from one of our optimizers.

    The optimizer searches the parameters that all completed trials share. Others, and the first trial, are drawn at
    random.

    Args:
        optimizer: An instance, or anything else that `lcaopt.get_optimizer` takes.
        n_trials: The budget that the optimizer plans for. Past it, a new run starts from the best trial.
        seed: Decides the trials.

    Example:
        >>> import optuna
        >>> from lcaopt.adapters.optuna import Sampler
        >>> study = optuna.create_study(sampler=Sampler(n_trials=30, seed=1))
        >>> study.optimize(lambda trial: (trial.suggest_float("x", -5, 5) - 2) ** 2, n_trials=30)
        >>> round(study.best_params["x"], 2)
        2.0
    """

    def __init__(
        self, optimizer: OptimizerLike = DEFAULT_OPTIMIZER, *, n_trials: int = 1000, seed: int | None = None
    ) -> None:
        self._optimizer = get_optimizer(optimizer)
        self._n_trials = whole("n_trials", n_trials, at_least=2)
        self._seeds = np.random.SeedSequence(None if seed is None else whole("seed", seed, at_least=0))
        self._random = RandomSampler(seed=int(self._seeds.generate_state(1)[0]))
        self._lock = threading.Lock()
        self._study_name: str | None = None
        self._shared_space = IntersectionSearchSpace()
        self._search: _Search | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled sampler keeps its settings and starts again from the study's best trial."""
        kept = {name: getattr(self, name) for name in ("_n_trials", "_seeds", "_random")}
        return type(self), (self._optimizer,), kept

    def reseed_rng(self) -> None:
        """Reseed the draws of the parameters that the optimizer does not search. Optuna calls this for each thread."""
        self._random.reseed_rng()

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> _Space:
        """The parameters that all completed trials of the `study` share. Optuna calls this as a `trial` begins."""
        if len(study.directions) > 1:
            raise InputError(f"the study has {len(study.directions)} objectives, and this sampler optimises one")
        with self._lock:
            if study.study_name != self._study_name:
                self._study_name = study.study_name
                self._shared_space = IntersectionSearchSpace()
                self._search = None
            return {name: kind for name, kind in self._shared_space.calculate(study).items() if not kind.single()}

    def sample_relative(self, study: Study, trial: FrozenTrial, search_space: _Space) -> dict[str, Any]:
        """The optimizer's next point in the `search_space`, for this `trial` of the `study`."""
        if not search_space:
            return {}
        with self._lock:
            if self._search is None or self._search.space != search_space or self._search.run.done:
                # The trial number keeps apart the runs of a resumed study, and of processes that share one.
                seed = int(np.random.SeedSequence(self._seeds.entropy, spawn_key=(trial.number,)).generate_state(1)[0])
                self._search = _Search(study, search_space, self._optimizer, self._n_trials, seed)
            return self._search.assign(trial.number)

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        """A random value of `param_name` from its `param_distribution`, for this `trial` of the `study`."""
        return self._random.sample_independent(study, trial, param_name, param_distribution)

    def after_trial(self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None) -> None:
        """Tell the optimizer the `values` of a `trial` of the `study`. Any `state` but complete counts as worst."""
        with self._lock:
            if self._search is not None and study.study_name == self._study_name:
                self._search.collect(trial, values[0] if values and state == TrialState.COMPLETE else math.nan)


class _Search:
    """A run whose batches are assigned to trials one point at a time, and told when the last point is back."""

    def __init__(self, study: Study, space: _Space, optimizer: Any, max_evals: int, seed: int) -> None:
        self.space = space
        self.constrained = False
        best = _best_trial(study, space)
        self.run = Run(
            [_variable(f"x{i}", kind) for i, kind in enumerate(space.values())],
            optimizer=optimizer,
            max_evals=max_evals,
            seed=seed,
            x0=None if best is None else [_encode(kind, best.params[name]) for name, kind in space.items()],
            sense="max" if study.direction == StudyDirection.MAXIMIZE else "min",
        )
        self._ask()
        if best is not None:  # x0 is the first row, and its value is known
            self._record(self.waiting.popleft(), best, best.values[0])

    def assign(self, number: int) -> dict[str, Any]:
        """The next point, or none (so that the trial is random) while the rest of the batch is still running."""
        if not self.waiting:
            return {}
        row = self.waiting.popleft()
        self.assigned[number] = row
        return self._parameters(row)

    def collect(self, trial: FrozenTrial, value: float) -> None:
        row = self.assigned.pop(trial.number, None)
        if row is None:
            if not self.waiting:
                self.finished_meanwhile += 1
            if self.finished_meanwhile > max(len(self.points), 10):  # the missing trials may never be told
                self._tell()
        elif self._was_overridden(row, trial):
            self.waiting.appendleft(row)
        else:
            self._record(row, trial, value)

    def _was_overridden(self, row: int, trial: FrozenTrial) -> bool:
        """Whether the trial used other values than it was assigned, as one does that was enqueued with some fixed."""
        fixed = trial.system_attrs.get("fixed_params", {})
        return any(name in fixed and fixed[name] != value for name, value in self._parameters(row).items())

    def _parameters(self, row: int) -> dict[str, Any]:
        return {name: _decode(kind, x) for (name, kind), x in zip(self.space.items(), self.points[row], strict=True)}

    def _record(self, row: int, trial: FrozenTrial, value: float) -> None:
        self.values[row] = value
        self.violations[row] = _violation(trial)
        if getattr(trial, "constraints", None):
            self.constrained = True
        if not self.waiting and not self.assigned:
            self._tell()

    def _tell(self) -> None:
        if not self.run.done:
            self.run.tell(self.values, self.violations if self.constrained else None)
            self.assigned.clear()
        if not self.run.done:
            self._ask()

    def _ask(self) -> None:
        self.points = self.run.ask()
        self.values = np.full(len(self.points), np.nan)
        self.violations = np.zeros((len(self.points), 1))
        self.waiting = deque(range(len(self.points)))
        self.assigned: dict[int, int] = {}
        self.finished_meanwhile = 0


def _violation(trial: FrozenTrial) -> float:
    """The total by which a trial breaks what it declared with `set_constraint`, which older Optunas lack."""
    return sum(max(value, 0.0) for value in getattr(trial, "constraints", {}).values())


def _best_trial(study: Study, space: _Space) -> FrozenTrial | None:
    sign = -1 if study.direction == StudyDirection.MAXIMIZE else 1
    trials = [
        trial
        for trial in study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
        if all(trial.distributions.get(name) == kind for name, kind in space.items())
    ]
    return min(trials, key=lambda trial: (_violation(trial), sign * trial.values[0]), default=None)


def _variable(name: str, kind: Any) -> Real | Integer | Choice:
    """Choices and steps are searched by their index."""
    if isinstance(kind, CategoricalDistribution):
        return Choice(name, range(len(kind.choices)))
    if kind.log:
        is_whole = not isinstance(kind, FloatDistribution) and kind.high <= _LARGEST_INTEGER
        return (Integer if is_whole else Real)(name, kind.low, min(kind.high, _LARGEST_REAL), log=True)
    if kind.step is None:
        return Real(name, kind.low, kind.high)
    return Integer(name, 0, round((kind.high - kind.low) / kind.step))


def _encode(kind: Any, value: Any) -> float:
    if isinstance(kind, CategoricalDistribution):
        return kind.to_internal_repr(value)
    value = min(max(value, kind.low), kind.high)  # an enqueued trial may lie outside
    if kind.log:
        return min(value, _LARGEST_REAL)
    return value if kind.step is None else round((value - kind.low) / kind.step)


def _decode(kind: Any, x: float) -> Any:
    if isinstance(kind, CategoricalDistribution):
        return kind.choices[int(x)]
    value = x if kind.log or kind.step is None else kind.low + int(x) * kind.step
    value = min(max(value, kind.low), kind.high)
    return float(value) if isinstance(kind, FloatDistribution) else round(value)
