"""A comparison's findings in plain sentences, with what it cannot show."""

import math

import numpy as np
import pandas as pd

from lcaopt._studies.measures import summaries
from lcaopt._studies.statistics import holm, runs_needed
from lcaopt._support.wording import counted, listed, troubles


def verdict(
    runs: pd.DataFrame,
    tests: pd.DataFrame,
    pairs: pd.DataFrame,
    places: pd.DataFrame,
    friedman_p: float | None,
    level: float,
    cautions: list[str],
) -> list[str]:
    problems = runs["problem"].nunique()
    if not (runs["status"] == "ok").any():
        findings = ["No run gave a valid result, so nothing can be concluded."]
    elif pairs.empty:
        findings = [f"{places.columns[0]} is the only algorithm, so there is nothing to compare it with."]
    elif tests.empty:
        findings = ["No two algorithms were run on the same problem, so they cannot be compared."]
    elif _are_equal(tests, places):
        findings = ["The results are equal, within the precision of a tie, so no algorithm can be called better."]
    elif len(places) >= problems_needed(len(pairs), level):
        findings = _across_problems(pairs, places, friedman_p, level)
    else:
        needed = problems_needed(len(pairs), level)
        findings = _on_each_problem(runs, tests, level)
        findings.append(
            f"{counted(len(places), 'problem')} cannot show which algorithm is better in general: "
            f"with {len(places.columns)} algorithms, a test across problems needs at least {needed}."
        )
    if len(places) < problems:
        findings.append(
            f"{problems - len(places)} of {counted(problems, 'problem')} lack results for some algorithm, "
            "and are left out of the ranks and of the tests across problems."
        )
    return findings + cautions + troubles(runs)


def _are_equal(tests: pd.DataFrame, places: pd.DataFrame) -> bool:
    """Where a pair could not be tested, only the ranks on that problem can show that it is equal."""
    untested = tests["problem"][tests["p"].isna()]
    has_equal_ranks = (places.nunique(axis=1) == 1).all()
    return bool((tests["effect"] == 0.5).all() and has_equal_ranks and untested.isin(places.index).all())


def both_ways(table: pd.DataFrame) -> pd.DataFrame:
    """A table of tests with each pair twice: as `algorithm` sees it, and as its rival does."""
    turned = table.rename(columns={"algorithm": "rival", "rival": "algorithm", "wins": "losses", "losses": "wins"})
    turned["outcome"] = turned["outcome"].replace({"win": "loss", "loss": "win"})
    if "effect" in turned:
        turned["effect"] = 1 - turned["effect"]
    return pd.concat([table, turned]).sort_index(kind="stable").reset_index(drop=True)


def _wins(table: pd.DataFrame) -> pd.DataFrame:
    both = both_ways(table)
    return both[both["outcome"] == "win"]


def problems_needed(pairs: int, level: float) -> int:
    """Winning all of n problems has a p-value of 2 / 2**n, which Holm's correction multiplies by the pairs."""
    return math.floor(math.log2(2 * pairs / level)) + 1


def _across_problems(pairs: pd.DataFrame, places: pd.DataFrame, friedman_p: float | None, level: float) -> list[str]:
    ranks = places.mean().sort_values(kind="stable")
    leaders = list(ranks.index[np.isclose(ranks, ranks.iloc[0])])
    has = "has" if len(leaders) == 1 else "share"
    sentences = [f"{listed(leaders)} {has} the best mean rank over {len(places)} problems, {ranks.iloc[0]:.2f}."]
    if friedman_p is not None and friedman_p >= level:
        return [*sentences, f"No difference is significant: the ranks may be chance (Friedman's p = {friedman_p:.2g})."]
    won = _wins(pairs)
    for name in ranks.index:
        beaten = won[won["algorithm"] == name]
        if len(beaten):
            rivals = listed(rival for rival in ranks.index if rival in set(beaten["rival"]))
            sentences.append(f"{name} is significantly better than {rivals} ({_p_bound(beaten)}).")
    method = "Wilcoxon's signed-rank test across problems"
    if len(pairs) > 1:
        method += ", with Holm's correction"
    if won.empty:
        return [*sentences, _nothing(pairs, level, method)]
    return [*sentences, _closing(len(won) < len(pairs), level, method)]


def _p_bound(tests: pd.DataFrame) -> str:
    relation = "=" if tests["p_holm"].nunique() == 1 else "at most"
    return f"p {relation} {tests['p_holm'].max():.2g}"


def _closing(undecided: bool, level: float, method: str) -> str:
    if undecided:
        return f"No other difference is significant at the {100 * level:g}% level ({method})."
    return f"The level of significance is {100 * level:g}% ({method})."


def _nothing(tests: pd.DataFrame, level: float, method: str) -> str:
    relation = "=" if tests["p_holm"].nunique() == 1 else "at least"
    p = f"p {relation} {tests['p_holm'].min():.2g}"
    return (
        f"No difference is significant at the {100 * level:g}% level ({method}; {p}), "
        "which does not show that the algorithms are equally good."
    )


def _on_single_runs(runs: pd.DataFrame) -> list[str]:
    if runs.value_counts(["problem", "algorithm"]).max() > 1 or summaries(runs).any():
        return []
    return ["With one run each, nothing can be concluded about any single problem."]


def _on_each_problem(runs: pd.DataFrame, tests: pd.DataFrame, level: float) -> list[str]:
    """Findings on single problems. Any of them would make the verdict, so all are corrected together."""
    if single := _on_single_runs(runs):
        return single
    tests = tests.dropna(subset="p")
    if tests.empty:
        return []
    method = "Welch's or Mann-Whitney's test" if summaries(runs).any() else "Mann-Whitney test"
    if len(tests) > 1:
        method += ", with Holm's correction over all problems and pairs"
    corrected = tests.assign(p_holm=holm(tests["p"]))
    won = _wins(corrected[corrected["p_holm"] < level])
    sentences = []
    for name, own in won.groupby("algorithm", sort=False):
        rivals_by_place: dict[str, list[str]] = {}
        for rival, where in own.groupby("rival", sort=False)["problem"]:
            rivals_by_place.setdefault(listed(where, most=3), []).append(str(rival))
        claims = "; and than ".join(f"{listed(rivals)} on {where}" for where, rivals in rivals_by_place.items())
        sentences.append(f"{name} is significantly better than {claims} ({_p_bound(own)}).")
    if sentences:
        return [*sentences, _closing(len(won) < len(tests), level, method)]
    sentences = [_nothing(corrected, level, method)]
    most = int(runs.value_counts(["problem", "algorithm"]).max())
    needed = runs_needed(len(tests), level)
    if most < needed and not summaries(runs).any():
        scope = f" among {len(tests)} tests" if len(tests) > 1 else ""
        sentences.append(f"{most} runs each are too few for a significant difference{scope}; it takes {needed}.")
    return sentences
