"""The confirmation runs: the tuners' candidates beside the start, on seeds that the tuners never saw."""

import itertools
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lcaopt import LCA, InputError, Optimizer, Problem, get_optimizer
from lcaopt._studies.measures import groups, valid
from lcaopt._studies.statistics import holm
from lcaopt._support.constants import LEVEL
from lcaopt._support.parameters import as_plain_data, parameters_of
from lcaopt.benchmark import compare
from tuning._confirmation.selection import Selection, check_held_out, gap_ratio, paired_test, select
from tuning._confirmation.wording import NAMES, findings, saved_in_words
from tuning._responses import failure_notes, ratios, responses
from tuning._setup import Progress, Setup, pilot_values, run, stage_progress, variant

Settings = dict[str, Optimizer]


@dataclass(frozen=True, eq=False)
class Confirmation:
    """How the settings did on fresh seeds.

    The setting that a tuner saves has the tuner's name, "taguchi" or "optuna". A candidate that was not saved is
    called "main effects", "best row" or "best trial".

    Attributes:
        summary: By setting: the geometric mean of the gap, the signal-to-noise ratio, and the number of runs without
            a valid result.
        tests: By pair of settings: the ratio of their gaps, the problems won, tied and lost, p, and the outcome.
        helped: By tuner: whether its saved setting is significantly better than the start.
        runs: The results table, as from `lcaopt.benchmark.run_study`.
        verdict: The findings, as sentences.
        settings: The optimizer behind each row of the summary. The start is the first.
        saved: By tuner: which setting it saves, "main effects", "best row", "best trial" or "start".
    """

    summary: pd.DataFrame
    tests: pd.DataFrame
    helped: dict[str, bool]
    runs: pd.DataFrame
    verdict: list[str]
    settings: Settings
    saved: dict[str, str]


def confirm(
    setup: Setup, candidates: Mapping[str, Settings], held_out: dict[str, Problem], progress: Progress | None
) -> tuple[Confirmation, Confirmation | None]:
    """Run each tuner's candidates and select one. Returns the results on the setup's problems and on `held_out`."""
    baselines = _baselines(setup.optimizer)
    start = next(iter(baselines))
    distinct = {tuner: _distinct(own, setup.optimizer) for tuner, own in candidates.items()}
    settings = baselines | {name: setting for own in distinct.values() for name, setting in own.items()}
    share = len(setup.problems) / (len(setup.problems) + len(held_out))
    runs = _run_fresh(setup, settings, stage_progress(progress, 0, share))
    logs = _log_gaps(runs, _gaps(setup, runs))
    selections = {tuner: select(logs, start, list(own)) for tuner, own in distinct.items()}

    on_held_out = None
    if held_out:
        other_setup = variant(setup, problems=held_out)
        winners = baselines | {name: settings[name] for name, _ in selections.values()}
        other_runs = _run_fresh(other_setup, winners, stage_progress(progress, share, 1))
        other_logs = _log_gaps(other_runs, _gaps(other_setup, other_runs))
        selections = {tuner: check_held_out(own, other_logs, start) for tuner, own in selections.items()}
        on_held_out = _evaluate(other_setup, other_runs, winners, distinct, selections, "on the problems left out")

    fresh = _evaluate(setup, runs, settings, distinct, selections, "on fresh seeds")
    return replace(fresh, verdict=fresh.verdict + _explain(fresh, candidates, selections)), on_held_out


def _baselines(start: Optimizer) -> Settings:
    """The untuned settings, the start first. If the start equals "defaults" or "paper", it takes that name."""
    known = {}
    with suppress(InputError):  # a parameter may have no default
        known["defaults"] = get_optimizer(type(start))
    if type(start) is LCA:
        known["paper"] = get_optimizer("lca_case_study")
    start_name = next((name for name in known if _same(known[name], start)), "start")
    return {start_name: start, **known}


def _same(one: Optimizer, other: Optimizer) -> bool:
    return type(one) is type(other) and as_plain_data(parameters_of(one)) == as_plain_data(parameters_of(other))


def _distinct(candidates: Settings, start: Optimizer) -> Settings:
    distinct: Settings = {}
    for name, setting in candidates.items():
        if not any(_same(setting, other) for other in (start, *distinct.values())):
            distinct[name] = setting
    return distinct


def _run_fresh(setup: Setup, settings: Settings, progress: Progress | None) -> pd.DataFrame:
    return run(setup, settings, range(setup.runs + 1, setup.runs + setup.fresh_runs + 1), progress)


def _gaps(setup: Setup, runs: pd.DataFrame) -> np.ndarray:
    return responses(runs, "anytime" if setup.response == "anytime" else "gap", pilot_values(setup))


def _log_gaps(runs: pd.DataFrame, gaps: np.ndarray) -> dict[str, np.ndarray]:
    return {name: np.log10(gaps[rows]) for name, rows in groups(runs, "algorithm")}


def _evaluate(
    setup: Setup,
    runs: pd.DataFrame,
    settings: Settings,
    candidates: Mapping[str, Settings],
    selections: Mapping[str, Selection],
    where: str,
) -> Confirmation:
    """The tables and the findings, in which each saved setting has the name of its tuner."""
    untuned = [name for name in settings if not any(name in own for own in candidates.values())]
    start = untuned[0]
    saved = {tuner: "start" if name == start else name for tuner, (name, _) in selections.items()}
    sources = {name: name for name in untuned}
    pairs = []
    for tuner, selection in selections.items():
        pairs += [(tuner, rival) for rival in sources]
        sources[tuner] = selection.name
    for tuner, own in candidates.items():
        # Every candidate is tested against the start, so that Holm's correction covers the choice among them.
        rivals = [start] if saved[tuner] == "start" else [start, tuner]
        for name in own:
            if name in settings and name != saved[tuner]:
                pairs += [(name, rival) for rival in rivals]
                sources[name] = name

    notes = failure_notes(runs, "fresh", required=False)
    runs = _relabelled(runs, sources)
    gaps = _gaps(setup, runs)
    summary = pd.DataFrame(
        {
            "setting": list(sources),
            "gap": [10 ** logs.mean() for logs in _log_gaps(runs, gaps).values()],
            "ratio": ratios(runs, responses(runs, setup.response, pilot_values(setup))),
            "invalid": [int(np.sum(~valid(runs)[rows])) for _, rows in groups(runs, "algorithm")],
        }
    )
    tests = _tests(runs, gaps, pairs)
    against_start = tests[tests["rival"] == start].set_index("setting")
    helped = {tuner: bool(against_start["outcome"][tuner] == "better") for tuner in saved}
    verdict = []
    for tuner in saved:
        effect = "helped" if helped[tuner] else "did not help"
        verdict.append(
            f"{tuner.title()} tuning {effect} {where}: {findings(tests, tuner, saved[tuner], candidates[tuner])}"
        )
    # Wilcoxon's p for n pairs is at least 2 / 2**n, and Holm's correction multiplies it by the number of tests.
    fewest = math.floor(math.log2(2 * len(pairs) / LEVEL)) + 1
    if len(runs) / len(sources) < fewest and (tests["p_holm"] >= LEVEL).all():
        verdict.append(f"With fewer than {fewest} fresh runs no difference can be significant; use more of them.")
    by_label = {label: settings[name] for label, name in sources.items()}
    return Confirmation(summary, tests, helped, runs, verdict + notes, by_label, saved)


def _relabelled(runs: pd.DataFrame, sources: Mapping[str, str]) -> pd.DataFrame:
    """The runs of each source under its label, ordered as a study orders them: by problem, setting and run."""
    rows = runs.groupby(["problem", "algorithm"]).indices
    blocks = [(label, rows[problem, name]) for problem in runs["problem"].unique() for label, name in sources.items()]
    relabelled = runs.iloc[np.concatenate([own for _, own in blocks])].reset_index(drop=True)
    return relabelled.assign(algorithm=[label for label, own in blocks for _ in own])


def _tests(runs: pd.DataFrame, gaps: np.ndarray, pairs: list[tuple[str, str]]) -> pd.DataFrame:
    """Wilcoxon's test over the runs, which share seeds and so are paired, beside the benchmark's count by problem."""
    comparison = compare(runs.assign(best=gaps, optimum=0.0, scale=1.0, sense="min", status="ok"))
    by_problem = comparison.pairs.set_index(["algorithm", "rival"])
    logs = _log_gaps(runs, gaps)
    results = [paired_test(logs, name, rival) for name, rival in pairs]
    rows = []
    corrected = holm([result.p for result in results])
    for (name, rival), result, p_holm in zip(pairs, results, corrected, strict=True):
        if p_holm >= LEVEL:
            outcome = "no difference"
        elif result.effect > 0.5:
            outcome = "better"
        else:
            outcome = "worse"
        counts = by_problem.loc[(rival, name), ["losses", "ties", "wins"]]  # they are the rival's
        rows.append((name, rival, gap_ratio(logs, name, rival), *counts, result.p, p_holm, outcome))
    columns = ["setting", "rival", "gap_ratio", "wins", "ties", "losses", "p", "p_holm", "outcome"]
    return pd.DataFrame(rows, columns=columns)


def _explain(fresh: Confirmation, candidates: Mapping[str, Settings], selections: Mapping[str, Selection]) -> list[str]:
    """Which setting each tuner saves and why, and what that selection does to the figures."""
    start = next(iter(fresh.settings.values()))
    verdict = []
    for tuner, selection in selections.items():
        sentences = [f"{tuner.title()} saves {saved_in_words(fresh.saved[tuner])}.", selection.reason]
        for (first, one), (second, other) in itertools.combinations({"start": start, **candidates[tuner]}.items(), 2):
            if _same(one, other):
                sentences.append(f"{NAMES[second].capitalize()} is the same as {NAMES[first]}.")
        verdict.append(" ".join(sentences))
    if set(fresh.saved.values()) != {"start"}:
        verdict.append(
            "The fresh seeds that measure a saved setting also picked it, so its gap there may be optimistic. "
            "The tests against the start allow for that. For an unbiased gap, run a benchmark with another seed."
        )
    return verdict
