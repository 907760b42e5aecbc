"""What a tuning found, in numbers and in words."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from lcaopt import LCA, Optimizer, get_optimizer
from lcaopt._support.constants import LEVEL
from lcaopt._support.wording import listed
from tuning._factors import PAPER_LEVELS
from tuning._setup import Setup, front_problems
from tuning._taguchi.analysis import Analysis
from tuning._taguchi.interactions import label
from tuning._taguchi.study import TaguchiStudy

if TYPE_CHECKING:
    from tuning._confirmation.runs import Confirmation
    from tuning._optuna.study import OptunaStudy

_NOTABLE = 6.0  # dB, which is a factor of 2 in the response


@dataclass(frozen=True, eq=False)
class Outcome:
    """The content of a `Tuning`, which is all that its report needs."""

    setup: Setup
    taguchi: TaguchiStudy | None
    optuna: OptunaStudy | None
    fresh: Confirmation
    held_out: Confirmation | None = None

    @property
    def choices(self) -> dict[str, Optimizer]:
        """Each tuner's saved setting, under "taguchi" or "optuna"."""
        return {tuner: self.fresh.settings[tuner] for tuner in self.fresh.saved}

    @property
    def optimizer(self) -> Optimizer:
        """The saved setting; of two, the one with the smaller gap on fresh seeds."""
        return self.choices[_better_tuner(self.fresh)]

    @property
    def verdict(self) -> list[str]:
        """The findings in plain sentences."""
        sentences = list(self.fresh.verdict)
        if self.held_out:
            sentences += self.held_out.verdict
        sentences += _about_hypervolumes(self)
        if self.taguchi and self.optuna:
            if self.fresh.summary.set_index("setting")["gap"][list(self.choices)].nunique() > 1:
                better = _better_tuner(self.fresh).title()
                sentences.append(f"Of the two saved settings, {better}'s has the smaller gap on fresh seeds.")
            sentences.append(f"Taguchi took {len(self.taguchi.runs):,} runs and Optuna {len(self.optuna.runs):,}.")
        if self.taguchi:
            sentences += _compare_with_paper(self.taguchi)
            sentences += _compare_with_best_row(self.fresh)
            sentences += interaction_findings(self.taguchi.analysis)
            sentences += self.taguchi.notes
        if self.optuna:
            sentences += self.optuna.notes
        return sentences


def _better_tuner(fresh: Confirmation) -> str:
    gaps = fresh.summary.set_index("setting")["gap"]
    return min(fresh.saved, key=gaps.get)


def interaction_findings(analysis: Analysis) -> list[str]:
    """How much the interactions that were asked for matter, and whether that could be chance."""
    if not analysis.interactions:
        return []
    anova = analysis.anova()
    names = sorted(map(label, analysis.interactions), key=lambda name: -anova["Share"][name])
    shares = listed((f"{anova['Share'][name]:.1%} for {name}" for name in names), most=4)
    significant = [name for name in names if anova["p"][name] != "" and anova["p"][name] < LEVEL]
    if anova["p"][names[0]] == "":
        test = "No residual is left to test against."
    elif significant:
        test = f"Significant at the {LEVEL:.0%} level: {listed(significant)}."
    else:
        test = f"That could be chance: no interaction is significant at the {LEVEL:.0%} level."
    return [f"In the {len(analysis.ratios)} rows, the share of the variation is {shares}. {test}"]


def _about_hypervolumes(outcome: Outcome) -> list[str]:
    """What the gap means with several objectives, and how many runs tie because they have no hypervolume."""
    import pandas as pd

    names = front_problems(outcome.setup.problems)
    if not names:
        return []
    fresh = outcome.fresh.runs
    if fresh.loc[fresh["problem"].isin(names), "optimum"].notna().all():
        gap = "the share of the known front's hypervolume that it lacks"
    else:
        gap = "measured from the known front's hypervolume, or else from the largest that was seen"
    sentences = [f"With several objectives, a run's value is its hypervolume, and its gap is {gap}."]
    stages = [stage for stage in (outcome.taguchi, outcome.optuna, outcome.fresh) if stage]
    runs = pd.concat([stage.runs[["problem", "algorithm", "best"]] for stage in stages])
    copies = [tuner for tuner, saved in outcome.fresh.saved.items() if saved == "start"]
    runs = runs[runs["problem"].isin(names) & ~runs["algorithm"].isin(copies)]
    with_ties = runs.loc[runs["best"] == 0, "problem"]
    runs = runs[runs["problem"].isin(with_ties)]
    if len(runs):
        sentences.append(
            f"On {listed(runs['problem'].unique(), most=3)}, {(runs['best'] == 0).sum():,} of {len(runs):,} runs found "
            "no point better than the reference point. Their hypervolume is 0, so they all tie; more evaluations "
            "would tell them apart."
        )
    return sentences


def _compare_with_best_row(fresh: Confirmation) -> list[str]:
    """The best levels need not have been run together, so they may do worse than a row that was."""
    ratios = fresh.summary.set_index("setting")["ratio"].rename({"taguchi": fresh.saved["taguchi"]})
    if not {"main effects", "best row"} <= set(ratios.index) or ratios["main effects"] > ratios["best row"] - _NOTABLE:
        return []
    return [
        f"On fresh seeds the design's best row has a ratio of {ratios['best row']:.1f} dB, and the choice by main "
        f"effects only {ratios['main effects']:.1f} dB. So the effects do not add up: some factors may interact."
    ]


def _compare_with_paper(study: TaguchiStudy) -> list[str]:
    names = [name for name in PAPER_LEVELS if name in study.analysis.design]
    choice = study.candidates.get("main effects")
    if type(choice) is not LCA or not names:
        return []
    paper = get_optimizer("lca_case_study")
    values = {name: (getattr(choice, name), getattr(paper, name)) for name in names}
    agreed = sum(ours == theirs for ours, theirs in values.values())
    details = ", ".join(f"{name} {ours:g} (paper {theirs:g})" for name, (ours, theirs) in values.items())
    return [f"The choice by main effects agrees with the LED paper's on {agreed} of {len(names)} factors: {details}."]
