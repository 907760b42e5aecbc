"""All that a benchmark found, as tables ready to be shown."""

from dataclasses import dataclass

import pandas as pd

from lcaopt._studies.measures import (
    TARGET_SPAN,
    pooled_results,
    require_results_table,
    settings_of,
    summaries,
    time_limits,
)
from lcaopt._studies.unshifted import is_unshifted
from lcaopt._support.constants import LEVEL, PRECISION, SUCCESS, TARGET_COUNT
from lcaopt._support.wording import counted, listed, power_of_ten
from lcaopt._tables.formatting import CaptionedTable
from lcaopt.benchmark._analysis.audit import TOLERATED, audit_verdict, centre_bias
from lcaopt.benchmark._analysis.comparison import Comparison, compare
from lcaopt.benchmark._analysis.percent import has_percents, percent_tables, percent_verdict
from lcaopt.benchmark._analysis.pooled_fronts import as_ranked, front_verdict, ranked_by_scaled, with_front_indicators
from lcaopt.benchmark._analysis.summary import overview, scores_by_dimension
from lcaopt.benchmark._analysis.times import time_tables, time_verdict
from lcaopt.benchmark._running.table import has_only_fronts


@dataclass(frozen=True, eq=False)
class Findings:
    runs: pd.DataFrame
    compared: pd.DataFrame  # without the audit's centred runs
    ranked: pd.DataFrame  # those, with the values that the tests take
    comparison: Comparison
    precision: float
    scope: str
    headlines: list[CaptionedTable]
    verdict: list[str]


def analyse(runs: pd.DataFrame, level: float = LEVEL, precision: float = PRECISION) -> Findings:
    require_results_table(runs)
    runs = with_front_indicators(runs)
    unshifted = is_unshifted(runs)
    compared = runs[~unshifted] if unshifted.any() else runs
    ranked = as_ranked(compared, is_measured=True)
    comparison = compare(ranked, level=level, precision=precision)
    ranking = _ranking(compared, comparison)
    headlines = [ranking]
    verdict = list(comparison.verdict)
    is_bbob = compared["family"].str.startswith("bbob_").all()
    problems_per_dimension = compared.groupby("dimension")["problem"].nunique()
    full_dimensions = (problems_per_dimension > 3).sum()
    if "score" in ranking.frame and (is_bbob or full_dimensions > 1):
        headlines.append(_scores(compared, list(ranking.frame["algorithm"]), "BBOB score" if is_bbob else "Score"))
    real = compared[~summaries(compared)]
    if has_percents(real):
        order = [name for name in ranking.frame["algorithm"] if name in set(real["algorithm"])]
        headlines += percent_tables(real, order)
        verdict += percent_verdict(real)
    headlines += time_tables(real)
    verdict += time_verdict(real) + front_verdict(compared)
    if unshifted.any():
        audit = centre_bias(runs)
        headlines.append(_audit(audit))
        verdict += audit_verdict(audit)
    if caution := settings_of(runs).get("caution"):
        verdict.append(caution)
    return Findings(runs, compared, ranked, comparison, precision, _scope(compared), headlines, verdict)


def _scope(runs: pd.DataFrame) -> str:
    def span(values: pd.Series, noun: str) -> str:
        low = int(values.min())
        high = int(values.max())
        return counted(high, noun) if low == high else f"{low:,} to {counted(high, noun)}"

    pooled = pooled_results(runs)["problem"]
    problems = counted(pooled.nunique(), "problem")
    if pooled.nunique() < runs["problem"].nunique():
        problems += f" ({span(runs['problem'].groupby(pooled).nunique(), 'instance')} each, pooled)"
    budget = f" of {span(runs['budget'], 'evaluation')}" if runs["budget"].notna().all() else ""
    if (limits := time_limits(runs)).notna().all():
        seconds = f"{limits.min():g}" + (f" to {limits.max():g}" if limits.nunique() > 1 else "")
        budget += f" or at most {seconds} s" if budget else f" of {seconds} s"
    counts = runs["count"].where(summaries(runs), 1) if "is_summary" in runs else pd.Series(1, runs.index)
    sizes = counts.groupby([pooled, runs["algorithm"]]).sum(min_count=1)
    repeats = span(sizes, "run") if sizes.notna().all() else "an unknown number of runs"
    scope = f"{counted(runs['algorithm'].nunique(), 'algorithm')} on {problems}, with {repeats}{budget} each."
    if "front" in runs:
        scope += " With several objectives, a run's value is its hypervolume."
    if scaled := ranked_by_scaled(runs):
        scope += f" On {listed(scaled, most=3)}, the tests and ranks take it on objectives scaled by the pooled front."
    return scope


def _ranking(runs: pd.DataFrame, comparison: Comparison) -> CaptionedTable:
    table = overview(runs).rename(columns={"microseconds": "us/eval"})
    if has_only_fronts(runs):  # no front of some points comes within a target of the whole one
        shares = (runs["best"].fillna(0) / runs["optimum"]).groupby([runs["algorithm"], runs["problem"]]).mean()
        table = table.drop(columns=["score", "success"])
        table.insert(0, "hypervolume", shares.groupby("algorithm").mean())
    if scaled := ranked_by_scaled(runs):
        own = runs[runs["problem"].isin(scaled)]
        volumes = own["scaled_hypervolume"].fillna(0).groupby([own["algorithm"], own["problem"]]).mean()
        table.insert(0, "scaled hypervolume", volumes.groupby("algorithm").mean())
    table.insert(0, "mean rank", comparison.ranks)
    table = table.sort_values("mean rank", kind="stable").dropna(axis=1, how="all").reset_index()
    if not table["invalid"].any():
        del table["invalid"]
    meanings = {
        "mean rank": "Ranks are by median result on each problem, with equal medians ranked by mean; 1 is best.",
        "hypervolume": "Hypervolume is given as the mean share of the known front's hypervolume, where there is one.",
        "scaled hypervolume": "Scaled hypervolume is the mean over the problems that are ranked by it.",
        "score": f"Score is the share of {TARGET_COUNT} targets reached, {TARGET_SPAN} off the optimum.",
        "success": f"Success is the share of runs within {power_of_ten(SUCCESS)} of the optimum.",
        "us/eval": "us/eval is the median time of an evaluation in microseconds, the objective included.",
        "invalid": "Invalid runs failed, or found no feasible point or no finite value.",
    }
    if summaries(runs).any():
        meanings["mean rank"] = (
            "Ranks are by mean on a problem with a printed mean, and otherwise by median; 1 is best."
        )
    caption = " ".join(["The algorithms over all problems.", *(meanings[name] for name in table if name in meanings)])
    formats = {"mean rank": ".2f", "hypervolume": ".3f", "score": ".3f", "success": ".0%", "us/eval": ",.2f"}
    return CaptionedTable("ranking", table, formats | {"scaled hypervolume": ".4f"}, "", caption)


def _scores(runs: pd.DataFrame, order: list[str], measure: str) -> CaptionedTable:
    table = scores_by_dimension(runs).reindex(order).rename(columns=lambda dimension: f"{dimension:g} variables")
    caption = f"{measure} by dimension: the share of targets reached, averaged over the runs and the functions."
    return CaptionedTable("scores", table.reset_index(), dict.fromkeys(table.columns, ".3f"), measure, caption)


def _audit(audit: pd.DataFrame) -> CaptionedTable:
    caption = (
        "Centre-bias audit. The ratio is the median gap with the optimum shifted over that with it centred, on the "
        "median problem; at the end or averaged over the run, whichever is larger. An algorithm is biased if the ratio "
        f"is above {TOLERATED:g} and a Mann-Whitney test on the ranks within each problem is significant at the "
        f"{100 * LEVEL:g}% level."
    )
    table = audit.assign(biased=audit["biased"].map({True: "yes", False: "no"}))
    title = "Centre-bias audit (gap shifted / centred)"
    return CaptionedTable("audit", table, {"ratio": ".3g", "p": ".2g"}, title, caption)
