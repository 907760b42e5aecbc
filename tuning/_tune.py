"""The three studies: Taguchi, Optuna, and both on equal terms. Each ends with runs on fresh seeds."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lcaopt import InputError, Problem
from lcaopt._support.checks import flag, number, whole
from tuning._interactions import Interactions, named_pairs
from tuning._outcome import Outcome
from tuning._setup import Progress, Setup, named_problems, require_room, stage_progress, variant
from tuning._taguchi import TaguchiStudy, plan_rows, run_taguchi

if TYPE_CHECKING:
    from tuning._optuna import OptunaStudy

DEFAULT_TRIALS = 50


@dataclass(frozen=True, eq=False)
class Tuning(Outcome):
    """What the tuners chose, and how their choices did. A part that the study did not have is None."""

    def write(self, out: str | Path) -> list[Path]:
        """Write the settings files, the tables, the figures and report.html into a folder."""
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
    """Tune with an orthogonal array: the smallest that holds the factors, or the one named by `array`.

    A range gets `levels` levels (4). LCA without factors or `levels` gets the levels of the LED paper.
    `interactions` are pairs of factors, or "all". The array keeps them apart, and the choice takes them into account.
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
    """Tune with Optuna, until the study has `trials` trials or `max_time` seconds have passed; by default 50 trials.

    `storage` is a database URL, an SQLite file (.db) or a journal file. A study there that was made under the same
    settings is continued, together with any other process that is working on it.
    """
    _require_setup(setup)
    if trials is not None:
        most: float = whole("trials", trials, at_least=1)
    elif max_time is None:
        most = DEFAULT_TRIALS
    else:
        most = math.inf
    seconds = math.inf if max_time is None else number("max_time", max_time, above=0)
    pruning = flag("pruning", pruning)

    from tuning._optuna import Budget, run_optuna

    study = run_optuna(setup, Budget(trials=most, seconds=seconds), storage, pruning, stage_progress(progress, 0, 0.85))
    return _confirm(setup, None, study, {}, stage_progress(progress, 0.85, 1))


def compare_tuners(
    setup: Setup,
    held_out: str | Problem | Iterable[Any] | None = None,
    *,
    levels: int | None = None,
    array: str | None = None,
    interactions: Interactions = (),
    storage: str | Path | None = None,
    progress: Progress | None = None,
) -> Tuning:
    """Tune both ways, Optuna with as many runs as Taguchi's array takes, and judge both on problems they never saw.

    Those are `held_out`, or else every third of the setup's problems. `levels`, `array` and `interactions` are
    as in `tune_taguchi`.
    """
    _require_setup(setup)
    tuned_on, unseen = _split(setup.problems, held_out)
    require_room(setup, [*tuned_on.values(), *unseen.values()])
    setup = variant(setup, problems=tuned_on)
    pairs = named_pairs(interactions, list(setup.factors))
    rows = plan_rows(setup, levels, array, pairs)

    from tuning._optuna import Budget, run_optuna

    taguchi = run_taguchi(setup, rows, stage_progress(progress, 0, 0.2), pairs)
    setup = variant(setup, response=taguchi.response)
    optuna = run_optuna(setup, Budget(runs=len(taguchi.runs)), storage, True, stage_progress(progress, 0.2, 0.65))
    return _confirm(setup, taguchi, optuna, unseen, stage_progress(progress, 0.65, 1))


def _require_setup(setup: object) -> None:
    if not isinstance(setup, Setup):
        raise InputError(f"a tuner takes a Setup, as in Setup('de', 'sphere'), got {setup!r}")


def _split(problems: dict[str, Problem], held_out: Any) -> tuple[dict[str, Problem], dict[str, Problem]]:
    """The problems to tune on, and those left out. Instances of one function stay on the same side."""

    def family(name: str, problem: Problem) -> str:
        return getattr(problem, "family", name)

    if held_out is None:
        families = list(dict.fromkeys(family(*item) for item in problems.items()))
        left_out = families[2::3] or families[1:]
        unseen = {name: problem for name, problem in problems.items() if family(name, problem) in left_out}
    else:
        unseen = named_problems(held_out)
    tuned_on = {name: problem for name, problem in problems.items() if name not in unseen}
    if not tuned_on or not unseen:
        raise InputError("comparing needs a problem to tune on and a different one to leave out; give two or more")
    return tuned_on, unseen


def _confirm(
    setup: Setup,
    taguchi: TaguchiStudy | None,
    optuna: OptunaStudy | None,
    held_out: dict[str, Problem],
    progress: Progress | None,
) -> Tuning:
    from tuning._confirmation import confirm

    studies: dict[str, TaguchiStudy | OptunaStudy | None] = {"taguchi": taguchi, "optuna": optuna}
    candidates = {tuner: study.candidates for tuner, study in studies.items() if study}
    fresh, on_held_out = confirm(setup, candidates, held_out, progress)
    if taguchi:
        taguchi = replace(taguchi, optimizer=fresh.settings["taguchi"])
    if optuna:
        optuna = replace(optuna, optimizer=fresh.settings["optuna"])
    return Tuning(setup, taguchi, optuna, fresh, on_held_out)
