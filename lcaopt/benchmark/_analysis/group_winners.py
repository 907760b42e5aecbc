"""Whether the algorithm with the best mean rank also leads at each size, and in each of the user's groups."""

import numpy as np
import pandas as pd

from lcaopt._studies.statistics import van_elteren
from lcaopt._support.wording import counted, listed
from lcaopt.benchmark._analysis.groupings import Grouping, group_results, groupings, has_split_problems
from lcaopt.benchmark._analysis.samples import Sample, Samples


def changes_of_winner(
    runs: pd.DataFrame, samples: Samples, places: pd.DataFrame, level: float, precision: float
) -> list[str]:
    sentences = []
    if has_split_problems(runs):
        sentences.append("The column group differs within a problem, so there are no results by group.")
    if len(places) > 1 and len(places.columns) > 1:
        for grouping in groupings(runs, places.index):
            sentences += _changes(runs, grouping, samples, places, level, precision)
    return sentences


def _changes(
    runs: pd.DataFrame, grouping: Grouping, samples: Samples, places: pd.DataFrame, level: float, precision: float
) -> list[str]:
    winner = places.mean().idxmin()
    leaders = {}
    for group, problems in grouping.problems.items():
        ranks = places.loc[problems].mean()
        if not np.isclose(ranks[winner], ranks.min()):
            leaders[group] = ranks.idxmin()
    if not leaders:
        return []
    results = group_results(runs, grouping, places, level)
    means = results.table.set_index(["group", "algorithm"])["mean"]
    chances = len(grouping.problems) * (len(places.columns) - 1)  # any rival might have led in any group
    changes = []
    doubtful = []
    for group, leader in leaders.items():
        problems = grouping.problems[group]
        test = van_elteren([_values(samples[each][leader], samples[each][winner]) for each in problems], precision)
        p = min(1.0, chances * test.p)
        members = problems[0] if len(problems) == 1 else counted(len(problems), "problem")
        place = f"{'with' if grouping.kind == 'size' else 'in'} {group} ({members})"
        if p < level and test.effect > 0.5:
            distances = _distances(leader, winner, means[group], results.in_percent)
            changes.append(f"{place[0].upper()}{place[1:]}, {leader} is better than {winner} (p = {p:.2g}){distances}.")
        else:
            doubtful.append(f"{leader} {place}")
    subject = "size" if grouping.kind == "size" else "the group"
    sentences = []
    if changes:
        has = "shares" if np.isclose(places.mean(), places.mean().min()).sum() > 1 else "has"
        sentences = [f"The winner changes with {subject}, although {winner} {has} the best mean rank.", *changes]
    if doubtful:
        opening = "Also ahead" if changes else f"The winner may change with {subject}. Ahead"
        sentences.append(f"{opening} of {winner} by mean rank, but not significantly: {listed(doubtful, most=5)}.")
    return sentences


def _values(a: Sample, b: Sample) -> tuple[np.ndarray, np.ndarray]:
    """Runs cannot be ranked among printed means, so their own mean stands in."""
    if a.is_summary or b.is_summary:
        return a.costs.mean(keepdims=True), b.costs.mean(keepdims=True)
    return a.costs, b.costs


def _distances(leader: str, winner: str, means: pd.Series, in_percent: bool) -> str:
    if means[[leader, winner]].isna().any():
        return ""
    if in_percent:
        return f": on average {means[leader]:.3g}% from the best known value, against {means[winner]:.3g}%"
    return f": its gap has a geometric mean of {means[leader]:.2g}, against {means[winner]:.2g}"
