"""The optimizer of a run, with its task, its State and the run's random numbers."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lcaopt._engine.evaluation import Evaluations
from lcaopt._engine.modifying import NO_WISHES
from lcaopt._engine.precompile import Precompiler
from lcaopt._jit.calls import MATRIX, VECTOR
from lcaopt._jit.compile import compile_for, is_compiled
from lcaopt._jit.rng import Rng
from lcaopt._jit.selftest import require_shared_memory
from lcaopt._jit.state import State, bytes_in
from lcaopt._model.capabilities import require_capable, takes_moves
from lcaopt._model.optimizer import VALUES, Optimizer, Task, results_taken
from lcaopt._model.portfolio import Portfolio, results_taken_by
from lcaopt._model.ranking import fold_violations_in
from lcaopt._support.checks import InputError
from lcaopt._support.memory import require_memory, too_large
from lcaopt._support.values import Floats, unmasked


class Kernels(NamedTuple):
    """The `ask` and `tell` that are at work, each with the Numba types of its arguments, and their State."""

    ask: tuple[Any, tuple[Any, ...]]
    tell: tuple[Any, tuple[Any, ...]]
    state: State
    results_taken: int


class Proposer:
    def __init__(self, optimizer: Optimizer, task: Task, seed: int) -> None:
        require_capable(optimizer, task)
        self.optimizer = optimizer
        self.task = task
        self.seed = seed
        self.constrained = task.constrained  # it becomes so later, if `Run.tell` brings constraints
        self.results_taken = results_taken(optimizer)
        self.rng = Rng(seed)
        self.state = self.initial_state(task, self.rng)
        self.precompiler = Precompiler()
        self._is_portfolio = isinstance(optimizer, Portfolio)

    @property
    def name(self) -> str:
        return type(self.optimizer).__name__

    @property
    def least_violating(self) -> Floats | None:
        """A point, if the optimizer has found that the linear constraints contradict each other."""
        return self.state.least_violating if self._is_portfolio else None

    def initial_state(self, task: Task, rng: Rng) -> State:
        what = f"{self.name} in {task.dimension:,} variables"
        try:
            state = self.optimizer.init(task, rng)
        except (MemoryError, ValueError) as error:
            if isinstance(error, MemoryError) or str(error).startswith(("array is too big", "Maximum allowed")):
                raise too_large(what) from error
            raise
        if not isinstance(state, State):
            raise InputError(f"{self.name}.init must return an lcaopt.State, got {state!r:.80}")
        # Arrays from np.zeros and np.empty take no memory until they are written, so this is in time.
        require_memory(bytes_in(state), what)
        return state

    def restart(self, max_evals: int, starts: int) -> None:
        self.task = replace(self.task, max_evals=max_evals, starts=starts)
        self.state = self.initial_state(self.task, self.rng)

    def keep_observations(self, max_evals: int) -> bool:
        """Whether the optimizer has made a plan for so many more evaluations that goes on from all its data."""
        if not self.streams:
            return False
        task = replace(self.task, max_evals=max_evals, starts=0)
        state = self.initial_state(task, self.rng)
        if not self.optimizer._keep_observations(state, self.state, self.rng):  # type: ignore[attr-defined]
            return False
        self.task = task
        self.state = state
        return True

    def raise_budget(self, max_evals: int) -> None:
        """For an optimizer that has made no plan for its budget."""
        self.task = replace(self.task, max_evals=max_evals)

    def add_constraints(self) -> None:
        require_capable(self.optimizer, replace(self.task, constrained=True))
        self.constrained = True

    def ask(self) -> Floats:
        proposals = self.optimizer.ask(self.state, self.rng)
        if np.ndim(proposals) != 2:
            raise InputError(f"{self.name}.ask must return an array of shape (n, dimension), got {proposals!r:.80}")
        proposals = np.ascontiguousarray(unmasked(proposals), dtype=float)
        # A compiled ask often returns a view of the State, which a plain tell may overwrite while it reads the points.
        at_risk = is_compiled(self.optimizer.ask) and not is_compiled(self.optimizer.tell)
        return proposals.copy() if at_risk or not proposals.flags.writeable else proposals  # type: ignore[no-any-return]

    @property
    def _at_work(self) -> tuple[Any, State]:
        """The optimizer and its State, or those of a portfolio's component."""
        if isinstance(self.optimizer, Portfolio):
            return self.optimizer._current_component(self.state), self.state.component
        return self.optimizer, self.state

    @property
    def streams(self) -> bool:
        """`handing_out.py` says what that is."""
        return hasattr(self._at_work[0], "_ask_beside")

    def prepare_for(self, count: int, is_untouched: bool) -> None:
        if isinstance(self.optimizer, Portfolio):
            self.optimizer._prepare_for(self.state, self.rng, count, is_untouched)

    def ask_beside(self, pending: Floats) -> Floats:
        optimizer, state = self._at_work
        return optimizer._ask_beside(state, self.rng, pending, 1)  # type: ignore[no-any-return]

    def favourites(self) -> Floats:
        """Under noise, the points that the optimizer's model takes to be the best, if it has one."""
        optimizer, state = self._at_work
        return optimizer._favourites(state) if self.streams else np.empty((0, self.task.dimension))  # type: ignore[no-any-return]

    def tell(self, proposals: Floats, told: Evaluations) -> None:
        if self.constrained and self.results_taken == VALUES:
            fold_violations_in(told.values, told.violations)
        results = (told.values, told.violations, np.ascontiguousarray(told.g))[: self.results_taken]
        returned = self.optimizer.tell(self.state, self.rng, proposals, *results)
        if returned is not None and returned is not self.state:
            raise InputError(f"{self.name}.tell must change the State that it is given; what it returns would be lost")

    @property
    def wants_linear_outside(self) -> bool:
        """Whether the values of the black-box constraints must stand together, so that it can tell them apart."""
        return self.task.linear is not None and (self._is_portfolio or self.streams)

    @property
    def wanted_moves(self) -> Any:
        """For each point of the last `ask`, the user's move that is to change it, or a negative number."""
        state = self.state.component if self._is_portfolio else self.state
        return state._fields.get("wanted_moves", NO_WISHES) if takes_moves(self.optimizer) else NO_WISHES

    @property
    def is_phase_over(self) -> bool:
        return self._is_portfolio and self.state.phase.is_over

    def next_phase(self) -> None:
        self.optimizer._next_phase(self.state, self.rng)  # type: ignore[attr-defined]

    def kernels(self) -> Kernels:
        """For a portfolio, they are those of the component at work."""
        optimizer, state = self._at_work
        taken = results_taken_by(optimizer) if self._is_portfolio else self.results_taken
        ask = optimizer.ask
        tell = optimizer.tell
        if any(is_compiled(getattr(kernel, "__func__", None)) for kernel in (ask, tell)):
            raise InputError(f"put @staticmethod above the compiled ask and tell of {self.name}")
        if not (is_compiled(ask) or is_compiled(tell)):
            return Kernels((ask, ()), (tell, ()), state, taken)
        common = (state._numba_type_, self.rng._numba_type_)
        results = (VECTOR if self.task.objectives == 1 else MATRIX, VECTOR, MATRIX)[:taken]
        return Kernels((ask, common), (tell, (*common, MATRIX, *results)), state, taken)

    def compile(self) -> None:
        """Compile the kernels that are at work, if this process has not got them yet."""
        missing = [
            (kernel, argument_types)
            for kernel, argument_types in self.kernels()[:2]
            if is_compiled(kernel) and argument_types not in kernel.overloads
        ]
        require_shared_memory()
        with self._precompiling() if missing else nullcontext():
            for kernel, argument_types in missing:
                compile_for(kernel, argument_types)

    def _precompiling(self) -> AbstractContextManager[None]:
        if not isinstance(self.optimizer, Portfolio):
            return nullcontext()
        self.precompiler.wait_for(self.optimizer._current_component(self.state))
        return self.precompiler.on_compiling(self.optimizer._later_components(self.state))

    def saved(self) -> dict[str, Any]:
        """The State and the generator have places of their own in a checkpoint."""
        return {"plan": [self.task.max_evals, self.task.starts]}

    def restore(self, saved: State) -> None:
        """The State is then a new one for the saved task, with which the stored one can be compared."""
        max_evals, starts = saved.plan
        if (max_evals, starts) != (self.task.max_evals, self.task.starts):
            self.restart(max_evals, starts)

    def take_over(self, state: State, rng: Rng) -> None:
        self.state = state
        self.rng = rng
