"""The three studies: Taguchi, Optuna, and both on equal terms. Each ends with runs on fresh seeds."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from lcaopt import InputError, Problem
from lcaopt._support.checks import flag, number, whole
from tuning._outcome import Outcome
from tuning._setup import Problems, Progress, Setup, named_problems, require_within_limits, stage_progress, variant
from tuning._taguchi.interactions import Interactions, named_pairs
from tuning._taguchi.study import TaguchiStudy, plan_rows, run_taguchi

if TYPE_CHECKING:
    from tuning._optuna.study import OptunaStudy

DEFAULT_TRIALS = 50


@dataclass(frozen=True, eq=False)
class Tuning(Outcome):
    """What the tuners chose, and how their choices did. A part that the study did not have is None.

    Attributes:
        optimizer: The saved setting. Of two tuners' settings, it is the one with the smaller gap on fresh seeds.
        choices: Each tuner's saved setting, under "taguchi" or "optuna".
        verdict: The findings, as sentences.
        setup: What was tuned, and on which problems.
        taguchi: The design's `analysis` and `runs`.
        optuna: The search's `trials`, `importances` and `runs`.
        fresh: The runs on fresh seeds: `summary`, `tests`, `runs` and `settings`, and for each tuner what it `saved`
            and whether that `helped`.
        held_out: The same on the problems that `compare_tuners` left out of the tuning.
    """

    def write(self, out: str | Path) -> list[Path]:
        """Write the settings files, the tables, the figures and report.html.

        Args:
            out: The folder, which is made if need be. Files of the same names are replaced.

        Returns:
            The files that were written. The first are taguchi.json and optuna.json, or one of them.
        """
        from tuning._reports import write_tuning

        return write_tuning(self, Path(out))


def tune_taguchi(
    setup: Setup,
    *,
    levels: int | None = None,
    array: str | None = None,
    interactions: Interactions = (),
    progress: Progress | None = None,
) -> Tuning:
    """Tune with an orthogonal array.

    The choice by main effects, the design's best row and the start are then run on fresh seeds, and the best is saved.

    Args:
        setup: What to tune, and on which problems.
        levels: How many levels are spread across a range, from 2 to 5. By default 4, except that LCA without factors
            gets the levels of the LED paper.
        array: The name of an array, such as "L18". By default, the smallest that holds the factors.
        interactions: Pairs of factors, or "all". The array keeps them apart, and the choice takes them into account.
        progress: Is called as `progress(done, total)` while the study runs.

    Returns:
        The saved setting and the findings. Nothing is written until you call its `write`.

    Raises:
        InputError: An argument is wrong, no array holds the factors, or no run gave a valid result.

    Example:
        >>> from tuning import Setup, tune_taguchi
        >>> setup = Setup("de", "sphere_2d", {"population_size": [10, 100]}, runs=2, max_evals=400, jobs=1)
        >>> tuning = tune_taguchi(setup)
        >>> tuning.optimizer.population_size, tuning.fresh.helped
        (10, {'taguchi': True})
    """
    _require_setup(setup)
    pairs = named_pairs(interactions, list(setup.factors))
    study = run_taguchi(setup, plan_rows(setup, levels, array, pairs), stage_progress(progress, 0, 0.6), pairs)
    return _confirm(variant(setup, response=study.response), study, None, {}, stage_progress(progress, 0.6, 1))


def tune_optuna(
    setup: Setup,
    *,
    trials: int | None = None,
    max_time: float | None = None,
    storage: str | Path | None = None,
    pruning: bool = True,
    progress: Progress | None = None,
) -> Tuning:
    """Tune with Optuna's TPE sampler.

    The best trial and the start are then run on fresh seeds, and the better one is saved.

    Args:
        setup: What to tune, and on which problems.
        trials: The trials in the whole study. By default 50, or no limit if `max_time` is given.
        max_time: The seconds after which this process starts no new trial.
        storage: A database URL, an SQLite file (.db) or a journal file. A study there that was made under the same
            settings is continued, together with any other process that is working on it. By default none is kept.
        pruning: Stop a trial once it is clearly behind the best.
        progress: Is called as `progress(done, total)` while the study runs.

    Returns:
        The saved setting and the findings. No report is written until you call its `write`.

    Raises:
        InputError: An argument is wrong, the storage cannot be used, or no run gave a valid result.

    Example:
        >>> from tuning import Setup, tune_optuna
        >>> setup = Setup("de", "sphere_2d", {"population_size": range(10, 51)}, runs=2, max_evals=400, jobs=1)
        >>> tuning = tune_optuna(setup, trials=5)
        >>> len(tuning.optuna.trials), tuning.optimizer.population_size < 50
        (5, True)
    """
    _require_setup(setup)
    most = DEFAULT_TRIALS if max_time is None else math.inf
    if trials is not None:
        most = whole("trials", trials, at_least=1)
    seconds = math.inf if max_time is None else number("max_time", max_time, above=0)
    pruning = flag("pruning", pruning)

    from tuning._optuna.study import Budget, run_optuna

    study = run_optuna(setup, Budget(trials=most, seconds=seconds), storage, pruning, stage_progress(progress, 0, 0.85))
    return _confirm(setup, None, study, {}, stage_progress(progress, 0.85, 1))


def compare_tuners(
    setup: Setup,
    held_out: Problems | None = None,
    *,
    levels: int | None = None,
    array: str | None = None,
    interactions: Interactions = (),
    storage: str | Path | None = None,
    progress: Progress | None = None,
) -> Tuning:
    """Tune both ways on equal budgets, and test both results on problems that the tuners never saw.

    Optuna gets as many runs as Taguchi's array takes. A winner that is significantly worse than the start on the
    problems left out is not saved.

    Args:
        setup: What to tune, and on which problems.
        held_out: The problems to leave out of the tuning. By default, every third of the setup's.
        levels: How many levels are spread across a range, as in `tune_taguchi`.
        array: The name of an array, as in `tune_taguchi`.
        interactions: Pairs of factors, or "all", as in `tune_taguchi`.
        storage: Where Optuna's study is kept, as in `tune_optuna`.
        progress: Is called as `progress(done, total)` while the study runs.

    Returns:
        Each tuner's saved setting and the findings. No report is written until you call its `write`.

    Raises:
        InputError: An argument is wrong, no problem is left to tune on or to leave out, or no run gave a valid result.

    Example:
        >>> from tuning import Setup, compare_tuners
        >>> setup = Setup("de", "sphere_2d", {"population_size": [10, 100]}, runs=2, max_evals=400, jobs=1)
        >>> tuning = compare_tuners(setup, held_out="ackley_2d")
        >>> list(tuning.choices), tuning.held_out.helped["taguchi"]
        (['taguchi', 'optuna'], True)
    """
    _require_setup(setup)
    tuned_on, left_out = _split(setup.problems, held_out)
    require_within_limits(setup, [*tuned_on.values(), *left_out.values()])
    setup = variant(setup, problems=tuned_on)
    pairs = named_pairs(interactions, list(setup.factors))
    rows = plan_rows(setup, levels, array, pairs)

    from tuning._optuna.study import Budget, run_optuna

    taguchi = run_taguchi(setup, rows, stage_progress(progress, 0, 0.2), pairs)
    setup = variant(setup, response=taguchi.response)
    optuna = run_optuna(setup, Budget(runs=len(taguchi.runs)), storage, True, stage_progress(progress, 0.2, 0.65))
    return _confirm(setup, taguchi, optuna, left_out, stage_progress(progress, 0.65, 1))


def _require_setup(setup: object) -> None:
    if not isinstance(setup, Setup):
        raise InputError(f"a tuner takes a Setup, as in Setup('de', 'sphere'), got {setup!r}")


def _split(problems: dict[str, Problem], held_out: Problems | None) -> tuple[dict[str, Problem], dict[str, Problem]]:
    """The problems to tune on, and those left out. Instances of one function stay on the same side."""

    def family(name: str, problem: Problem) -> str:
        return getattr(problem, "family", name)

    if held_out is None:
        families = list(dict.fromkeys(family(*item) for item in problems.items()))
        held_families = families[2::3] or families[1:]
        left_out = {name: problem for name, problem in problems.items() if family(name, problem) in held_families}
    else:
        left_out = named_problems(held_out)
    tuned_on = {name: problem for name, problem in problems.items() if name not in left_out}
    if not tuned_on or not left_out:
        raise InputError("comparing needs a problem to tune on and a different one to leave out; give two or more")
    return tuned_on, left_out


def _confirm(
    setup: Setup,
    taguchi: TaguchiStudy | None,
    optuna: OptunaStudy | None,
    held_out: dict[str, Problem],
    progress: Progress | None,
) -> Tuning:
    from tuning._confirmation.runs import confirm

    studies: dict[str, TaguchiStudy | OptunaStudy | None] = {"taguchi": taguchi, "optuna": optuna}
    candidates = {tuner: study.candidates for tuner, study in studies.items() if study}
    fresh, on_held_out = confirm(setup, candidates, held_out, progress)
    if taguchi:
        taguchi = replace(taguchi, optimizer=fresh.settings["taguchi"])
    if optuna:
        optuna = replace(optuna, optimizer=fresh.settings["optuna"])
    return Tuning(setup, taguchi, optuna, fresh, on_held_out)
