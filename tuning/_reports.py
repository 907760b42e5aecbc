"""The tables of a tuning or of an analysis, and the report that holds them."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from lcaopt import Optimizer, save_settings
from lcaopt._plotting.convergence import convergence
from lcaopt._studies.measures import settings_of
from lcaopt._support.parameters import parameters_of
from lcaopt._support.wording import listed
from lcaopt._tables.formatting import format_value
from lcaopt.benchmark import Report
from tuning._confirmation.runs import Confirmation
from tuning._confirmation.wording import saved_in_words
from tuning._factors import in_words
from tuning._optuna.figures import history, importance
from tuning._outcome import Outcome, interaction_findings
from tuning._setup import RUN_COLUMNS, Setup, has_only_fronts
from tuning._taguchi.analysis import Analysis
from tuning._taguchi.interactions import label

if TYPE_CHECKING:
    from tuning._optuna.study import OptunaStudy

RATIO = "S/N (dB)"
PREDICTED = "predicted S/N"
FORMATS = {
    RATIO: ".2f",
    PREDICTED: ".2f",
    "gap": ".3g",
    "gap left out": ".3g",
    "gap_ratio": ".3g",
    "p": ".3g",
    "p_holm": ".3g",
    "Delta": ".2f",
    "Share": ".1%",
}
SCORES = {"gap": "Mean log10 of the gap", "anytime": "Mean log10 of the anytime gap", "objective": "Mean cost"}


def summary(tuning: Outcome) -> pd.DataFrame:
    """One row per setting: its parameters, how it did on fresh seeds, and whether it is saved."""
    settings = tuning.fresh.settings
    parameters = pd.DataFrame([parameters_of(setting) for setting in settings.values()], dtype=object)
    differing = [name for name in parameters if parameters[name].map(repr).nunique() > 1]
    names = list(dict.fromkeys([*tuning.setup.factors, *differing]))
    fresh = tuning.fresh.summary
    results = fresh[["gap"]].copy()
    if tuning.held_out:
        results["gap left out"] = fresh["setting"].map(tuning.held_out.summary.set_index("setting")["gap"])
    elif tuning.taguchi:
        results[RATIO] = fresh["ratio"]
        results[PREDICTED] = [_prediction(tuning, setting) for setting in settings.values()]
    results["status"] = list(_statuses(tuning.fresh).values())
    return pd.concat([fresh["setting"], parameters[names], results], axis=1)


def _statuses(confirmation: Confirmation) -> dict[str, str]:
    """For each setting, what it is there for, or what became of it."""
    start = next(iter(confirmation.settings))
    statuses = dict.fromkeys(confirmation.settings, "not saved")
    statuses |= {name: "untuned" for name in ("defaults", "paper") if name in statuses}
    return statuses | {start: "start"} | {tuner: f"saved: {name}" for tuner, name in confirmation.saved.items()}


def _prediction(tuning: Outcome, setting: Optimizer) -> float | None:
    """The predicted ratio, for a setting that differs from the start only by levels of the design."""
    assert tuning.taguchi
    analysis = tuning.taguchi.analysis
    start = parameters_of(tuning.setup.optimizer)
    for name, value in parameters_of(setting).items():
        if name in analysis.effects:
            if value not in analysis.effects[name]:
                return None
        elif repr(value) != repr(start[name]):
            return None
    return analysis.predict({name: getattr(setting, name) for name in analysis.effects})


def effects(analysis: Analysis) -> pd.DataFrame:
    """One row per factor: its best level and its share of the variance. Then the same for each interaction."""
    table = analysis.response_table()
    rows = [
        (factor, format_value(level), table.loc["Delta", factor], table.loc["Rank", factor], analysis.shares[factor])
        for factor, level in analysis.best.items()
    ]
    for pair in analysis.interactions:
        levels = " with ".join(format_value(analysis.best[factor]) for factor in pair)
        rows.append((label(pair), levels, None, None, analysis.shares[label(pair)]))
    return pd.DataFrame(rows, columns=["Factor", "Best level", "Delta", "Rank", "Share"], dtype=object)


def analysis_verdict(analysis: Analysis, goal: str) -> list[str]:
    levels = ", ".join(f"{factor} {format_value(level)}" for factor, level in analysis.best.items())
    preferred = "best" if goal == "nominal" else "better"
    premise = "there is no other interaction" if analysis.interactions else "the effects add up"
    return [
        f"Where {goal} is {preferred}, the best levels are {levels}.",
        f"If {premise}, they give a ratio of {analysis.predicted:.2f} dB, against "
        f"{analysis.ratios.max():.2f} dB for the best row. Confirm that with a new experiment.",
        *interaction_findings(analysis),
        *analysis.notes,
    ]


def write_analysis(analysis: Analysis, goal: str, source: Path, out: Path) -> list[Path]:
    report = Report("Taguchi analysis", out, {"file": source, "goal": goal})
    report.verdict(analysis_verdict(analysis, goal))
    _add_analysis(report, analysis, "summary")
    return report.write()


def write_tuning(tuning: Outcome, out: Path) -> list[Path]:
    setup = tuning.setup
    tuners = " and ".join(name.title() for name in tuning.choices)
    report = Report(f"Tuning {type(setup.optimizer).__name__} with {tuners}", out, _settings(tuning))
    files = [out / f"{name}.json" for name in tuning.choices]
    report.verdict(tuning.verdict)
    gap = "anytime gap" if setup.response == "anytime" else "final gap"
    caption = f"The settings, and the geometric mean of their {gap} in {setup.fresh_runs} fresh runs on each problem."
    caption += f" Bold marks what is saved in {listed(path.name for path in files)}. The same runs picked it."
    table = summary(tuning)
    is_saved = pd.DataFrame({"setting": tuning.fresh.summary["setting"].isin(list(tuning.choices))})
    report.table("summary", table, caption, formats=FORMATS, bold=is_saved)
    if tuning.taguchi:
        report.heading(f"Taguchi's L{len(tuning.taguchi.analysis.ratios)} array")
        saved = tuning.fresh.saved["taguchi"]
        remark = f" The best levels are not saved: Taguchi saves {saved_in_words(saved)}."
        if tuning.taguchi.analysis.best.items() <= parameters_of(tuning.choices["taguchi"]).items():
            remark = " The best levels are saved."
        _add_analysis(report, tuning.taguchi.analysis, "factors", remark)
    if tuning.optuna:
        _add_search(report, tuning.optuna, setup, tuning.fresh.saved["optuna"])
    _add_confirmation(report, "fresh", "Fresh seeds", tuning.fresh)
    if tuning.held_out:
        _add_confirmation(report, "held_out", "Problems left out of the tuning", tuning.held_out)
    stages = {name: getattr(tuning, name) for name in ("taguchi", "optuna", "fresh", "held_out")}
    report.data("runs", pd.concat([own.runs[RUN_COLUMNS].assign(stage=name) for name, own in stages.items() if own]))
    written = report.write()
    for path, optimizer in zip(files, tuning.choices.values(), strict=True):
        save_settings(optimizer, path)  # last: it refuses a parameter that is not plain data
    return files + written


def _settings(tuning: Outcome) -> dict[str, Any]:
    setup = tuning.setup
    settings: dict[str, Any] = {
        "start": repr(setup.optimizer),
        "seed": setup.seed,
        "runs": setup.runs,
        "fresh_runs": setup.fresh_runs,
        "max_evals": setup.max_evals,
        "response": setup.response,
    }
    if tuning.optuna:
        settings |= {f"range of {name}": in_words(domain) for name, domain in setup.factors.items()}
    for confirmation in filter(None, (tuning.fresh, tuning.held_out)):
        settings |= {key: text for key, text in settings_of(confirmation.runs).items() if key.startswith("problem ")}
    return settings


def _add_analysis(report: Report, analysis: Analysis, name: str, remark: str = "") -> None:
    caption = "Main effects. A higher ratio is better."
    if analysis.interactions:
        caption += " The best levels take the interactions into account, so they need not be the highest here."
    report.figure("main_effects", analysis.main_effects(), caption + remark)
    if analysis.interactions:
        caption = "Interactions. Where two factors do not interact, the lines are parallel."
        report.figure("interaction_plot", analysis.interaction_plot(), caption + remark)
        report.data("interactions", _cell_means(analysis))
    caption = "Each factor's best level, and how much it matters."
    report.table(name, effects(analysis), caption + remark, formats=FORMATS)
    caption = "The mean signal-to-noise ratio in dB at each level, the levels in the order of the figure."
    report.table(
        "response_table", _flat(analysis.response_table()), caption, formats=dict.fromkeys(analysis.best, ".5g")
    )
    anova = analysis.anova()
    caption = "Analysis of variance of the ratios."
    residual = anova["SS"].iloc[-2]
    if not residual:
        caption += " No residual is left to test against, so there is no F and no p."
    report.table("anova", _flat(anova), caption, formats=FORMATS)
    rows = pd.DataFrame({"row": range(1, len(analysis.ratios) + 1)})
    design = pd.concat(
        [rows, pd.DataFrame(analysis.design, dtype=object), pd.Series(analysis.ratios, name=RATIO)], axis=1
    )
    caption = f"The design, and each row's signal-to-noise ratio. The best row is {analysis.ratios.argmax() + 1}."
    report.table("design", design, caption, formats={RATIO: ".2f"})


def _cell_means(analysis: Analysis) -> pd.DataFrame:
    rows = [(*pair, *levels, mean) for pair, means in analysis.interactions.items() for levels, mean in means.items()]
    return pd.DataFrame(
        rows, columns=["first factor", "second factor", "first level", "second level", RATIO], dtype=object
    )


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    return table.where(table != "", None).reset_index(allow_duplicates=True)


def _add_search(report: Report, study: "OptunaStudy", setup: Setup, saved: str) -> None:
    report.heading("Optuna's search")
    counts = ", ".join(f"{count} {outcome}" for outcome, count in study.trials["outcome"].value_counts().items())
    report.text(f"Trials: {counts}. The best trial's own score is too optimistic; report its result on fresh seeds.")
    score = SCORES[setup.response]
    if setup.response == "objective" and has_only_fronts(setup):
        score = "Minus the mean hypervolume"
    report.figure("history", history(study.trials, score), "Each trial's score. Lower is better.")
    if study.importances:
        caption = (
            "How closely the best trials gather in each parameter (PED-ANOVA). This is only a hint of what matters: "
            "the search also gathers in a parameter that has no effect."
        )
        report.figure("importance", importance(study.importances), caption)
    else:
        report.text("Estimating the importance of the parameters needs at least ten trials whose scores differ.")
    best = study.trials[study.trials["outcome"] == "complete"].sort_values("score", kind="stable").head(10)
    caption = f"The best trials. Optuna saves {saved_in_words(saved)}."
    report.table("best_trials", best.drop(columns=["outcome", "runs"]), caption)
    report.data("trials", study.trials)


def _add_confirmation(report: Report, name: str, title: str, confirmation: Confirmation) -> None:
    report.heading(title)
    report.text(f"Problems: {', '.join(confirmation.runs['problem'].unique())}.")
    caption = (
        "The settings in pairs: the ratio of their gaps, the problems won, tied and lost (Mann-Whitney), "
        "and Wilcoxon's test over all paired runs, with Holm's correction."
    )
    for tuner, saved in confirmation.saved.items():
        caption += f" The setting {tuner} is {saved_in_words(saved)}."
    report.table(f"{name}_tests", confirmation.tests, caption, formats=FORMATS)
    caption = "The median gap and its quartiles, over all runs on these problems."
    figure = convergence(_labelled_runs(confirmation), pooled=True)
    if "front" in confirmation.runs and confirmation.runs["front"].notna().all():
        figure.axes[0].set_ylabel("Gap in hypervolume")
    report.figure(f"{name}_convergence", figure, caption)


def _labelled_runs(confirmation: Confirmation) -> pd.DataFrame:
    """The runs under the names for a legend, which has to say what is saved wherever the figure is shown."""
    statuses = _statuses(confirmation)
    labels = {name: f"{name}, {status}" for name, status in statuses.items() if status not in (name, "untuned")}
    return confirmation.runs.assign(algorithm=confirmation.runs["algorithm"].replace(labels))
