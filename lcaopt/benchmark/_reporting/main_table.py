"""The table that journals print: mean and deviation by problem and algorithm, with tests against the first."""

import numpy as np
import pandas as pd

from lcaopt._studies.measures import pooled_results, summaries
from lcaopt._support.wording import listed, power_of_ten
from lcaopt._tables.formatting import Grid, format_value
from lcaopt.benchmark._analysis.cautions import too_few_runs
from lcaopt.benchmark._analysis.comparison import Comparison
from lcaopt.benchmark._analysis.errors import NEGLIGIBLE, as_errors, on_competitions
from lcaopt.benchmark._analysis.samples import Sample, beats, samples_of
from lcaopt.benchmark._analysis.summary import summarize
from lcaopt.benchmark._reporting.report import Report

MARKS = {"win": "+", "tie": "=", "loss": "-"}

_BEFORE_MARK = "\N{NO-BREAK SPACE}"
_NO_MARK = "\N{FIGURE SPACE}"
_DECIMALS = range(2, 9)


def add_main_table(
    report: Report, runs: pd.DataFrame, comparison: Comparison, tests: pd.DataFrame, precision: float
) -> None:
    """`tests` are those of the first algorithm."""
    names = list(runs["algorithm"].unique())
    samples = samples_of(pooled_results(runs))
    against = tests.drop(columns="algorithm").rename(columns={"rival": "algorithm"})
    table = summarize(runs)[["problem", "algorithm", "runs", "valid", "mean", "std"]]
    table = table.merge(against, how="left", on=["problem", "algorithm"])
    pairs = zip(table["problem"], table["algorithm"], strict=True)
    table["is_best"] = [_is_best(samples[problem], name, precision) for problem, name in pairs]
    table = _with_errors(table, runs)
    report.data("main", table)

    sentences = ["The mean result and, in brackets, its standard deviation over the runs, with the best mean in bold."]
    if (table[table["is_best"]].groupby("problem")["mean"].nunique() > 1).any():
        rounding = ", or than the rounding of a published mean," if summaries(runs).any() else ""
        sentences.append(f"Means that are closer than the precision of {precision:g}{rounding} count as equal.")
    if "error_mean" in table:
        sentences.append(
            "On the CEC functions the result is the error: a run's best value minus the optimum, or 0 if that is under "
            f"{power_of_ten(NEGLIGIBLE)}."
        )
        has_error = table["error_mean"].notna()
        table["mean"] = table["mean"].mask(has_error, table["error_mean"])
        table["std"] = table["std"].mask(has_error, table["error_std"])
    if (runs["family"] != runs["problem"]).any():
        sentences.append("Where instances are pooled, values are measured from each instance's optimum.")
    if (table["valid"] < table["runs"]).any():
        sentences.append("A star marks a mean that leaves out invalid runs.")
    if tests["p"].notna().any():
        method = (
            "Welch's test where only means are known, otherwise Mann-Whitney's"
            if summaries(runs).any()
            else "Mann-Whitney test"
        )
        correction = f", with Holm's correction for its {len(names) - 1} rivals" if len(names) > 2 else ""
        sentences.append(
            f"A plus says that {names[0]} is significantly better than that algorithm, a minus that it is worse, and = "
            f"that no difference is shown ({method}{correction}, at the {100 * comparison.level:g}% level)."
        )
    significant = _significant_pairs(table)
    decimals = _decimals(significant)
    if hidden := _look_alike(significant, decimals):
        problems = listed(dict.fromkeys(hidden), most=3)
        sentences.append(f"On {problems}, a significant difference does not show in the digits of the means.")
    sentences += too_few_runs(samples, tests, comparison.level, "this table")
    if len(comparison.ranks) > 1:
        sentences.append(f"Ranks are by {'mean' if summaries(runs).any() else 'median'}.")
    report._show("main", _grid(table, names, comparison.ranks, decimals), " ".join(sentences))


def _with_errors(table: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    """An optimum of 600 would take up all the digits that are printed."""
    chosen = on_competitions(runs)
    if not chosen.any():
        return table
    errors = summarize(as_errors(runs[chosen]))[["problem", "algorithm", "mean", "std"]]
    errors = errors.rename(columns={"mean": "error_mean", "std": "error_std"})
    return table.merge(errors, how="left", on=["problem", "algorithm"])


def _is_best(sample: dict[str, Sample], name: str, precision: float) -> bool:
    """An algorithm with an invalid run has an infinite mean cost, and so is never best."""
    own = sample[name]
    is_beaten = any(beats(other, own, precision) for other in sample.values())
    return len(sample) > 1 and float(own.costs.mean()) < np.inf and not is_beaten


def _grid(table: pd.DataFrame, names: list[str], ranks: pd.Series, decimals: int) -> Grid:
    spec = f".{decimals}e"
    rows: list[list[str]] = []
    bold = set()
    for problem, entries in table.groupby("problem", sort=False):
        means = [marked("-")] * len(names)
        deviations = [""] * len(names)
        for entry in entries.itertuples():
            column = names.index(entry.algorithm)
            star = "*" if pd.notna(entry.runs) and 0 < entry.valid < entry.runs else ""
            means[column] = marked(star + format_value(entry.mean, spec), MARKS.get(entry.outcome, _NO_MARK))
            deviations[column] = f"({format_value(entry.std, spec)})"
            if entry.is_best:
                bold.add((len(rows), 1 + column))
        rows += [[" ".join(str(problem).split()), *means], ["", *deviations]]
    foot = []
    if table["p"].notna().any():
        counts = table.value_counts(["algorithm", "outcome"])
        tallies = ["/".join(str(counts.get((name, outcome), 0)) for outcome in MARKS) for name in names[1:]]
        foot.append(["wins/ties/losses", *map(marked, ["", *tallies])])
    if len(ranks) > 1:
        foot.append(["mean rank", *(marked(f"{ranks[name]:.2f}") for name in names)])
    numeric = [False, *[True] * len(names)]
    return Grid(["problem", *names], rows + foot, numeric, frozenset(bold), block=2, foot=len(foot))


def marked(text: str, mark: str = _NO_MARK) -> str:
    """Every cell has room for a mark, so that the digits line up."""
    return f"{text}{_BEFORE_MARK}{mark}"


def _decimals(pairs: list[tuple[str, float, float]]) -> int:
    """The fewest with which the first algorithm's mean looks different from each that differs significantly.

    A tenth of them may look alike, or one close pair would widen the whole table.
    """
    for decimals in _DECIMALS:
        if len(_look_alike(pairs, decimals)) <= len(pairs) // 10:
            return decimals
    return _DECIMALS[0]


def _significant_pairs(table: pd.DataFrame) -> list[tuple[str, float, float]]:
    """For each significant difference: the problem, the rival's mean and the first algorithm's."""
    first = table[table["algorithm"] == table["algorithm"].iloc[0]].set_index("problem")["mean"]
    decided = table[table["outcome"].isin(["win", "loss"])]
    pairs = zip(decided["problem"], decided["mean"], decided["problem"].map(first), strict=True)
    return [(problem, a, b) for problem, a, b in pairs if np.isfinite([a, b]).all()]


def _look_alike(pairs: list[tuple[str, float, float]], decimals: int) -> list[str]:
    """The problem of each pair whose two means are printed as the same number."""
    return [problem for problem, a, b in pairs if f"{a:.{decimals}e}" == f"{b:.{decimals}e}"]
