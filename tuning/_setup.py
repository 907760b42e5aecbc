"""What is tuned, on which problems and at what cost: everything that the two tuners share."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from lcaopt import Optimizer, Problem, get_optimizer, get_problem
from lcaopt._studies.labels import label_problems
from lcaopt._studies.limits import require_study
from lcaopt._studies.objectives import require_objectives
from lcaopt._support.catalogue import load_catalogue
from lcaopt._support.checks import choice, whole
from lcaopt._support.constants import DEFAULT_OPTIMIZER, UNLIMITED
from lcaopt._support.names import is_pyomo
from lcaopt.benchmark import run_study
from tuning._factors import FactorValues, read_factors, resolve

if TYPE_CHECKING:
    import pandas as pd

Response = Literal["gap", "anytime", "objective"]
Progress = Callable[[float, float], None]
ProblemSpec = Problem | type[Problem] | str
Problems = ProblemSpec | Iterable[ProblemSpec] | Mapping[str, ProblemSpec]

PILOT_LENGTH = 10  # in ordinary runs
MOST_CONFIRMED = 6  # settings on fresh seeds: the start, the defaults, the paper's, two of Taguchi and one of Optuna
RUN_COLUMNS = [
    "problem",
    "algorithm",
    "run",
    "seed",
    "best",
    "gap",
    "evaluations",
    "seconds",
    "status",
    "error",
    "sense",
]


class Setup:
    """An optimizer to tune, and the experiment to tune it with. Everything is checked here, before any run.

    Each argument is kept as an attribute of the same name, with names and files resolved.

    Args:
        optimizer: The starting setting, as anything that `lcaopt.get_optimizer` takes.
        problems: Problems or their names: in a list, in a mapping from labels, or separated by commas.
        factors: The parameters to tune, as a mapping or as the path of a TOML file. A list gives levels or choices, a
            `range` whole numbers, a pair a real interval, and None the range that the optimizer declares. By default,
            all of the optimizer's `ranges`.
        runs: The runs of a setting on each problem. All settings share the seeds.
        fresh_runs: The runs on each problem, on other seeds, that decide which setting is saved.
        max_evals: The budget of a run.
        response: What is made small: the final "gap", the "anytime" gap over the whole run, or the raw "objective".
        seed: Decides every run and the sampler.
        jobs: How many runs are done at a time. By default, one per core.
        executor: Where the runs are done, as in `lcaopt.benchmark.run_study`.

    Raises:
        InputError: An argument is wrong, or the optimizer refuses a value of a factor.

    Example:
        >>> from tuning import Setup
        >>> setup = Setup("de", "sphere_2d,rastrigin_2d", {"mutation": (0.3, 0.9), "population_size": [10, 20]})
        >>> list(setup.problems)
        ['sphere_2d', 'rastrigin_2d']
    """

    def __init__(
        self,
        optimizer: Optimizer | type[Optimizer] | str | Path,
        problems: Problems,
        factors: Mapping[str, FactorValues] | str | Path | None = None,
        *,
        runs: int = 5,
        fresh_runs: int = 20,
        max_evals: int = 5000,
        response: Response = "gap",
        seed: int = 1,
        jobs: int | None = None,
        executor: Executor | None = None,
    ) -> None:
        self.optimizer = get_optimizer(optimizer)
        self.problems = named_problems(problems)
        for problem in self.problems.values():
            require_objectives(self.optimizer, problem)
        self.factors = resolve(self.optimizer, read_factors(factors) if isinstance(factors, str | Path) else factors)
        self.runs = whole("runs", runs, at_least=1, at_most=UNLIMITED)
        self.fresh_runs = whole("fresh_runs", fresh_runs, at_least=1, at_most=UNLIMITED)
        require_within_limits(self, self.problems.values())
        self.max_evals = whole("max_evals", max_evals, at_least=1, at_most=UNLIMITED)
        self.response: Response = choice("response", response, ("gap", "anytime", "objective"))
        self.seed = whole("seed", seed, at_least=0)
        self.jobs = None if jobs is None else whole("jobs", jobs, at_least=1)
        self.executor = executor
        self._own_factors = factors is not None
        self._pilots: dict[str, float] = {}


def require_within_limits(setup: Setup, problems: Collection[Problem]) -> None:
    """Refuse these problems if the setup's runs on them would pass the limits of a study."""
    require_study(problems, setup.runs + MOST_CONFIRMED * setup.fresh_runs)


def front_problems(problems: Mapping[str, Problem]) -> list[str]:
    """The names of the problems with several objectives, on which a run's value is its hypervolume."""
    return [name for name, problem in problems.items() if problem._objectives > 1]


def has_only_fronts(setup: Setup) -> bool:
    return len(front_problems(setup.problems)) == len(setup.problems)


def variant(setup: Setup, **changes: object) -> Setup:
    changed = copy.copy(setup)
    vars(changed).update(changes)
    return changed


def named_problems(problems: Problems) -> dict[str, Problem]:
    if isinstance(problems, Mapping):
        return label_problems(problems, get_problem)
    specs = problems if isinstance(problems, Iterable) and not is_pyomo(problems) else [problems]
    load_catalogue()  # says so if a user's problems.py is in the way of the next line
    from problems.suites import select

    return label_problems(select(problems=specs), get_problem)


def run(
    setup: Setup, settings: Mapping[str, Optimizer | str], runs: range, progress: Progress | None = None
) -> pd.DataFrame:
    """The results of these runs of each setting on each of the setup's problems."""
    return run_study(
        setup.problems,
        settings,
        runs=runs,
        max_evals=setup.max_evals,
        seed=setup.seed,
        jobs=setup.jobs,
        executor=setup.executor,
        progress=progress,
    )


def stage_progress(progress: Progress | None, start: float, end: float) -> Progress | None:
    """A stage's progress, as a part of the whole."""
    if progress is None:
        return None
    return lambda done, total: progress(start + (end - start) * done / total, 1.0)


def pilot_values(setup: Setup) -> dict[str, float]:
    """For each problem without a known optimum, a stand-in: what one long run reaches, if it finds anything."""
    unknown = {name: problem for name, problem in setup.problems.items() if problem.optimum is None}
    missing = {name: problem for name, problem in unknown.items() if name not in setup._pilots}
    if missing:
        longer = variant(setup, problems=missing, max_evals=min(PILOT_LENGTH * setup.max_evals, UNLIMITED))
        pilots = run(longer, {"pilot": DEFAULT_OPTIMIZER}, range(1))
        setup._pilots.update(zip(pilots["problem"], pilots["best"], strict=True))
    return {name: setup._pilots[name] for name in unknown if math.isfinite(setup._pilots[name])}
