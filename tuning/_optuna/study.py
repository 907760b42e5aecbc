"""Optuna as a tuner: seeded TPE proposes settings, and Wilcoxon's test stops the poor ones early."""

import math
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import optuna
import pandas as pd
from optuna.exceptions import UpdateFinishedTrialError
from optuna.trial import FrozenTrial, TrialState

import lcaopt
from lcaopt import InputError, Optimizer
from lcaopt._hashing.fingerprint import fingerprints
from lcaopt._support.parameters import parameters_of, with_parameters
from lcaopt._support.wording import counted
from tuning._factors import Domain, contains, is_logarithmic, rejection
from tuning._optuna.database import StorageError, without_waiting
from tuning._optuna.heartbeat import has_owner, heartbeat, is_stale
from tuning._optuna.storage import open_storage, open_study
from tuning._responses import FAILURE_SCORE, failure_notes, scores
from tuning._setup import RUN_COLUMNS, Progress, Setup, pilot_values, run

FINISHED = (TrialState.COMPLETE, TrialState.PRUNED)
TRIAL_COLUMNS = ("trial", "outcome", "runs", "score")
SMALLEST_BATCH = 5  # runs; Wilcoxon's test can say little about fewer runs
SLOW_TESTS = range(9, 14)  # for these numbers of pairs, SciPy tries every pattern of signs: slower than the runs
MOST_TRIALS_WITHOUT_RUNS = 30


@dataclass(frozen=True)
class Budget:
    """The search ends at the first of these. Trials and runs count over the whole study, seconds in this process."""

    trials: float = math.inf
    runs: float = math.inf
    seconds: float = math.inf


@dataclass(frozen=True, eq=False)
class OptunaStudy:
    """The trials of a search, and what they say.

    Attributes:
        optimizer: The saved setting. Until the runs on fresh seeds have selected one, it is the start.
        trials: One row for each trial: its number, outcome, runs, score and parameters.
        importances: Each parameter's share of the importance. It is empty where the trials cannot tell.
        runs: The results table of the trials.
        notes: Remarks for the verdict.
        candidates: The setting to confirm, under "best trial".
    """

    optimizer: Optimizer
    trials: pd.DataFrame
    importances: dict[str, float]
    runs: pd.DataFrame
    notes: list[str]
    candidates: dict[str, Optimizer]


def run_optuna(
    setup: Setup, budget: Budget, location: str | Path | None, pruning: bool, progress: Progress | None
) -> OptunaStudy:
    notes: list[str] = []
    with _without_optuna_messages(), open_storage(location, notes) as storage:
        study = open_study(storage, _study_settings(setup, budget, pruning), notes)
        earlier = len(study.get_trials(deepcopy=False, states=FINISHED))
        if earlier:
            notes.append(f"The study was resumed, with {counted(earlier, 'trial')} already finished.")
        if "pilots" not in study.user_attrs:  # stored, because a noisy objective would give each process its own
            study.set_user_attr("pilots", pilot_values(setup))
        notes.extend(_Search(study, setup, budget, pruning).finish(progress))
        return _summarise(study, setup, notes)


def _study_settings(setup: Setup, budget: Budget, pruning: bool) -> dict[str, Any]:
    """All that decides a trial's score. The number of trials does not, so a study can be extended."""
    algorithm, *problems = fingerprints([setup.optimizer, *setup.problems.values()])
    return {
        "algorithm": algorithm,
        "problems": list(zip(setup.problems, problems, strict=True)),
        "factors": repr(sorted(setup.factors.items())),
        **{name: getattr(setup, name) for name in ("runs", "max_evals", "response", "seed")},
        "pruning": pruning,
        "budget of runs": str(budget.runs),
        "lcaopt version": lcaopt.__version__,
    }


@contextmanager
def _without_optuna_messages() -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)


@dataclass
class _Search:
    study: optuna.Study
    setup: Setup
    budget: Budget
    pruning: bool

    def finish(self, progress: Progress | None) -> list[str]:
        """Run trials until the budget is spent, by this process and by any others on the same study."""
        start = time.monotonic()
        while True:
            for trial in self.study.get_trials(deepcopy=False, states=[TrialState.RUNNING]):
                if is_stale(trial):
                    self._recover(trial)
            trials = self.study.get_trials(deepcopy=False, states=[*FINISHED, TrialState.RUNNING])
            finished = [trial for trial in trials if trial.state in FINISHED]
            spent = [len(_scores(trial)) for trial in finished]
            share = max(len(finished) / self.budget.trials, sum(spent) / self.budget.runs)
            if any(spent):
                share = max(share, (time.monotonic() - start) / self.budget.seconds)
            if progress:
                progress(min(share, 1.0), 1.0)
            if share >= 1:
                return []
            if len(spent) >= MOST_TRIALS_WITHOUT_RUNS and not any(spent[-MOST_TRIALS_WITHOUT_RUNS:]):
                return [
                    f"The search ended early: {MOST_TRIALS_WITHOUT_RUNS} trials in a row brought no new, valid setting."
                ]
            # A trial without an owner may be stale, and would then shift the seeds of the trials that follow it.
            if len(trials) < self.budget.trials and all(
                has_owner(trial) or trial.state in FINISHED for trial in trials
            ):
                self._try_one(self.budget.runs - sum(spent))
            else:
                time.sleep(0.2)  # other processes hold the last trials, and may die before they finish

    def _try_one(self, runs_left: float) -> None:
        trial = self.study.ask()
        try:
            with heartbeat(trial):
                self._run_trial(trial, runs_left)
        except UpdateFinishedTrialError:
            pass  # another process thought that this one had died, and has queued the trial again
        except BaseException:
            with without_waiting(), suppress(StorageError):  # failing that, the trial becomes stale
                self._recover(trial)
            raise

    def _run_trial(self, trial: optuna.Trial, runs_left: float) -> None:
        position = sum(other.state != TrialState.FAIL for other in self._before(trial))
        if position >= self.budget.trials:  # another process took the last one a moment sooner
            self.study.tell(trial, state=TrialState.FAIL, skip_if_finished=True)
            return
        self.study.sampler = self._sampler(position)
        parameters = {name: _suggest(trial, name, domain) for name, domain in self.setup.factors.items()}
        runs: dict[str, list[Any]] = {}
        if any(other.params == trial.params and other.state != TrialState.FAIL for other in self._before(trial)):
            outcome = "repeat"
        elif rejection(self.setup.optimizer, parameters):
            outcome = "invalid"
        else:
            outcome, runs = self._run_setting(with_parameters(self.setup.optimizer, parameters), runs_left)
        trial.set_user_attr("result", {"outcome": outcome, "runs": runs})
        self._tell_result(trial)

    def _tell_result(self, trial: optuna.Trial | FrozenTrial) -> None:
        result = trial.user_attrs["result"]
        if result["outcome"] in ("repeat", "cut"):
            self.study.tell(trial.number, state=TrialState.PRUNED, skip_if_finished=True)
        else:  # a pruned trial is told its mean so far, as Optuna advises for this pruner, so that TPE learns
            score = float(np.mean(result["runs"].get("score", FAILURE_SCORE)))
            self.study.tell(trial.number, score, skip_if_finished=True)

    def _recover(self, trial: optuna.Trial | FrozenTrial) -> None:
        """Finish a trial that was broken off if its result is stored, and otherwise have it run again."""
        try:
            if "result" in trial.user_attrs:
                self._tell_result(trial)
                return
            self.study.tell(trial.number, state=TrialState.FAIL)
        except StorageError:  # which is a ValueError too
            raise
        except (UpdateFinishedTrialError, ValueError):  # another process was quicker
            return
        if len(trial.params) == len(self.setup.factors):  # with only some fixed, the sampler would draw other values
            self.study.enqueue_trial(trial.params)

    def _before(self, trial: optuna.Trial) -> list[FrozenTrial]:
        return [other for other in self.study.get_trials(deepcopy=False) if other.number < trial.number]

    def _sampler(self, position: int) -> optuna.samplers.BaseSampler:
        """A seed for each trial: processes then propose different settings, and a resumed study goes on unchanged."""
        seed = int(np.random.SeedSequence([self.setup.seed, position]).generate_state(1)[0])
        sampler = optuna.samplers.TPESampler(seed=seed, multivariate=True, constant_liar=True)
        if position > 0:
            return sampler
        start = parameters_of(self.setup.optimizer)
        inside = {name: start[name] for name, domain in self.setup.factors.items() if contains(domain, start[name])}
        return optuna.samplers.PartialFixedSampler(inside, sampler)

    def _run_setting(self, optimizer: Optimizer, runs_left: float) -> tuple[str, dict[str, list[Any]]]:
        """Run a setting on all problems, a few rounds at a time, until it is done or has clearly lost."""
        setup = self.setup
        pilots = self.study.user_attrs["pilots"]
        rounds = int(min(setup.runs, runs_left / len(setup.problems)))
        step = math.ceil(SMALLEST_BATCH / len(setup.problems)) if self.pruning else rounds
        runs: dict[str, list[Any]] = {column: [] for column in (*RUN_COLUMNS, "score")}
        for first in range(1, rounds + 1, step):
            if self._should_prune(runs["score"]):
                return "pruned", runs
            batch = run(setup, {"trial": optimizer}, range(first, min(first + step, rounds + 1)))
            batch["score"] = scores(batch, setup.response, pilots)
            for column, values in runs.items():
                values.extend(batch[column].tolist())
        outcome = "complete" if rounds == setup.runs else "cut"
        return outcome, runs

    def _should_prune(self, so_far: list[float]) -> bool:
        """Ask Optuna's pruner, on a study in memory: reporting each run to a database takes longer than the run."""
        if not so_far or len(so_far) in SLOW_TESTS:
            return False
        best = _best(self.study)
        if best is None:
            return False
        reference_study = optuna.create_study()
        reference_study.add_trial(
            optuna.trial.create_trial(value=best.value, intermediate_values=dict(enumerate(_scores(best))))
        )
        own = optuna.trial.create_trial(state=TrialState.RUNNING, intermediate_values=dict(enumerate(so_far)))
        return optuna.pruners.WilcoxonPruner().prune(reference_study, own)


def _suggest(trial: optuna.Trial, name: str, domain: Domain) -> Any:
    if isinstance(domain, range):
        return trial.suggest_int(name, domain[0], domain[-1], step=domain.step)
    if isinstance(domain, tuple):
        return trial.suggest_float(name, *domain, log=is_logarithmic(domain))
    return trial.suggest_categorical(name, domain)


def _scores(trial: FrozenTrial) -> list[float]:
    return list(trial.user_attrs["result"]["runs"].get("score", []))


def _best(study: optuna.Study) -> FrozenTrial | None:
    """The best of the trials that did all their runs; the earliest of equals, so that a tie keeps the start."""
    trials = study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
    complete = [trial for trial in trials if trial.user_attrs["result"]["outcome"] == "complete"]
    return min(complete, key=lambda trial: trial.values[0], default=None)


def _summarise(study: optuna.Study, setup: Setup, notes: list[str]) -> OptunaStudy:
    best = _best(study)
    if best is None:
        raise InputError("the optimizer refused every setting that was proposed; narrow the factors' ranges")
    rows = []
    tables = []
    for number, trial in enumerate(study.get_trials(deepcopy=False, states=FINISHED), start=1):
        result = trial.user_attrs["result"]
        own = _scores(trial)
        score = np.mean(own) if own else None
        rows.append([number, result["outcome"], len(own), score, *(trial.params[name] for name in setup.factors)])
        if own:
            tables.append(pd.DataFrame(result["runs"]).assign(algorithm=f"trial {number}"))
    # A space tells a factor called "score", for example, from our own column of that name.
    factor_columns = [f"{name} " if name in TRIAL_COLUMNS else name for name in setup.factors]
    trials = pd.DataFrame(rows, columns=[*TRIAL_COLUMNS, *factor_columns])
    runs = pd.concat(tables, ignore_index=True)
    notes += failure_notes(runs, "Optuna")
    invalid = (trials["outcome"] == "invalid").sum()
    if invalid:
        notes.append(f"The optimizer refused the parameters of {counted(invalid, 'trial')}; such trials rank last.")
    importances = {}
    if trials["score"].count() > 1 and trials["score"].nunique() == 1:
        notes.append("Every trial has the same score, so this experiment cannot tell the settings apart.")
    elif trials["score"].count() >= 10:
        evaluator = optuna.importance.PedAnovaImportanceEvaluator()
        importances = optuna.importance.get_param_importances(study, evaluator=evaluator)
    candidates = {"best trial": with_parameters(setup.optimizer, best.params)}
    return OptunaStudy(setup.optimizer, trials, importances, runs, notes, candidates)
