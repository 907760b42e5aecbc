"""A benchmark's report: the results section of a paper."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from lcaopt._cli import cli
from lcaopt._plotting.convergence import MOST_PANELS, convergence
from lcaopt._plotting.style import Style, styles
from lcaopt._studies.groups import assign_groups
from lcaopt._studies.measures import (
    TARGET_SPAN,
    anchored,
    pool_instances,
    require_results_table,
    signs,
    summaries,
    time_limits,
    with_spent_budgets,
)
from lcaopt._studies.statistics import nemenyi_distance
from lcaopt._support.constants import LEVEL, PRECISION, TARGET_COUNT
from lcaopt._support.wording import counted, listed, power_of_ten
from lcaopt.benchmark._analysis.comparison import Comparison, compare_with_first
from lcaopt.benchmark._analysis.findings import Findings, analyse
from lcaopt.benchmark._analysis.pooled_fronts import ranked_by_scaled
from lcaopt.benchmark._analysis.summary import summarize
from lcaopt.benchmark._analysis.verdict import both_ways, problems_needed
from lcaopt.benchmark._reporting.errors_section import add_competition_errors
from lcaopt.benchmark._reporting.figures import box_plots, critical_differences, target_shares
from lcaopt.benchmark._reporting.first_section import add_p_values
from lcaopt.benchmark._reporting.fronts_section import add_fronts
from lcaopt.benchmark._reporting.groups_section import add_groups
from lcaopt.benchmark._reporting.main_table import add_main_table
from lcaopt.benchmark._reporting.report import Report
from lcaopt.benchmark._running.table import has_only_fronts, indicators_by_problem

MOST_PAGES = 4
PAGE_HEIGHT = 8.4  # inches
P_VALUES = {"p": ".2g", "p_holm": ".2g", "effect": ".2f"}


def write_report(
    runs: pd.DataFrame,
    out: str | Path,
    *,
    title: str = "Benchmark",
    level: float = LEVEL,
    precision: float = PRECISION,
    show: bool = False,
    groups: Mapping[str, str | Sequence[str]] | None = None,
) -> list[Path]:
    """Write all the tables, figures and findings of a results table.

    Args:
        runs: A results table, from `run_study` or `load_runs`.
        out: The folder for the files. Open `report.html` in it first.
        title: That of the report.
        level: The significance level of the tests.
        precision: Results whose gaps are this close are ties.
        show: Also print the ranking and the verdict, as the benchmark command does.
        groups: For results by group: the problems of each, by name or by a pattern such as "ta0*". It takes the place
            of a column `group` in `runs`.

    Returns:
        The files that were written.

    Example:
        >>> import pandas as pd
        >>> from lcaopt.benchmark import load_runs, write_report
        >>> means = pd.DataFrame({"problem": ["F1", "F2"], "Mine": [1.5, 3.0], "GWO": [2.0, 2.5]})
        >>> files = write_report(load_runs(means), "my_report", groups={"smooth": "F1", "rugged": "F2"})
        >>> [path.name for path in files if path.stem == "by_group"]
        ['by_group.png', 'by_group.pdf', 'by_group.csv', 'by_group.tex']
    """
    if groups is not None:
        require_results_table(runs)
        runs = _with_groups(runs, groups)
    with cli.progress("Writing the report") if show else nullcontext():
        findings = analyse(runs, level, precision)
        files = _write(findings, out, title)
    if show:
        cli.say(findings.scope, "")
        for table in findings.headlines:
            cli.show_table(table.frame, table.formats, table.title)
        cli.say(*findings.verdict)
    return files


def _with_groups(runs: pd.DataFrame, groups: Mapping[str, str | Sequence[str]]) -> pd.DataFrame:
    by_problem = assign_groups(groups, dict(zip(runs["problem"], runs["family"], strict=True)))
    return runs.assign(group=pd.Categorical(runs["problem"].map(by_problem), categories=list(map(str, groups))))


def _write(findings: Findings, out: str | Path, title: str) -> list[Path]:
    runs = findings.compared
    comparison = findings.comparison
    lines = styles(runs["algorithm"].unique())
    report = Report(title, out, {"level of the tests": comparison.level, "precision of a tie": findings.precision})
    report.runs(findings.runs)
    report.text(findings.scope)
    report.verdict(findings.verdict)
    for table in findings.headlines:
        report.table(table.name, table.frame, table.caption, formats=table.formats)
    tests, pairs = compare_with_first(findings.ranked, comparison.level, findings.precision)
    add_main_table(report, findings.ranked, comparison, tests, findings.precision)
    add_p_values(report, tests, pairs, comparison)
    add_groups(report, findings.ranked, comparison, lines)
    if len(comparison.tests):
        _across_problems(report, comparison, lines)
    _each_problem(report, runs, comparison, findings.precision)
    _spread(report, findings.ranked[~summaries(runs)], lines)
    add_fronts(report, runs, lines)
    timed = runs[[isinstance(curve, np.ndarray) for curve in runs["curve"]]] if "curve" in runs else runs[:0]
    has_no_curve = time_limits(timed).notna() & timed["problem"].isin(indicators_by_problem(runs))
    timed = timed[~has_no_curve]
    if (timed["status"] == "ok").any():
        _over_time(report, timed, {name: lines[name] for name in timed["algorithm"].unique()})
    _invalid_runs(report, runs)
    add_competition_errors(report, runs)
    return report.write()


def _across_problems(report: Report, comparison: Comparison, lines: dict[str, Style]) -> None:
    report.heading("Across problems")
    problems, algorithms = comparison.places.shape
    pairs = _in_order_of_rank(comparison)
    caption = "Each algorithm against each rival. Wins, ties and losses count problems, by the tests on each."
    if not comparison.tests["outcome"].isin(["win", "loss"]).any():
        caption += " No such test is significant, and the findings above say if there were too few runs for that."
    if problems < problems_needed(len(pairs), comparison.level):
        pairs = pairs.drop(columns=["p", "p_holm", "outcome"])
        caution = " There are too few problems for these tests to tell any apart."
    else:
        caution = ""
        caption += (
            " The p-values and the outcome are those of Wilcoxon's signed-rank test on the problems' medians (means "
            "where those are equal; as logarithms of the gap if all optima are known), before and after Holm's "
            f"correction, at the {100 * comparison.level:g}% level."
        )
    if comparison.friedman_p is not None:
        report.text(
            f"Friedman's test that all {algorithms} algorithms rank alike on the {problems} problems gives "
            f"p = {comparison.friedman_p:.2g}. A pair is said to differ only if this is significant too."
        )
    if problems > 1:
        report.figure(
            "critical_difference",
            critical_differences(comparison, nemenyi_distance(algorithms, problems, comparison.level), lines),
            "Critical-difference diagram. A bar joins algorithms that the Wilcoxon tests with Holm's correction do not "
            f"tell apart.{caution} Nemenyi's distance is given for reference.",
        )
    report.table("pairs", pairs, caption, formats=P_VALUES)


def _in_order_of_rank(comparison: Comparison) -> pd.DataFrame:
    """Each pair once, with the algorithm of better rank first."""
    order = comparison.ranks.index if len(comparison.ranks) else comparison.places.columns
    pairs = both_ways(comparison.pairs).set_index(["algorithm", "rival"])
    return pairs.loc[list(combinations(order, 2))].reset_index()


def _each_problem(report: Report, runs: pd.DataFrame, comparison: Comparison, precision: float) -> None:
    report.heading("Each problem")
    summary = summarize(runs)
    caption = "Results in each problem's own sense, with the best median in bold."
    caption += _on_fixed_reference(runs)
    has_means = summaries(runs).any()
    if has_means:
        caption += " A printed mean has no median, and takes no part in that."
    if (runs["family"] != runs["problem"]).any():
        caption += " Where instances are pooled, values are measured from each instance's optimum."
    if (summary["valid"] < summary["runs"]).any():
        caption += " Best, mean and std are over the valid runs; the other columns count invalid runs as the worst."
    else:
        del summary["valid"]
    if runs["optimum"].isna().all():
        summary = summary.drop(columns=["median_gap", "success"])
    elif has_only_fronts(runs):
        del summary["success"]
    formats = dict.fromkeys(["best", "mean", "median"], f".{_digits(summary)}g")
    formats |= {"std": ".3g", "median_gap": ".2g", "success": ".0%"}
    report.table("summary", summary, caption, formats=formats, bold=_best_medians(summary, runs, precision))
    if len(comparison.tests):
        report.data("tests", comparison.tests)
    if len(comparison.tests) and len(comparison.ranks):
        leader = comparison.ranks.index[0]
        caption = (
            f"{leader}, first by mean rank, against each rival: the Mann-Whitney p-value, the same with Holm's "
            "correction over all pairs on that problem, and the Vargha-Delaney effect, which is the chance that one of "
            "its runs beats one of the rival's. tests.csv has all pairs."
        )
        if has_means:
            caption += " With a printed mean the test is Welch's, and the effect assumes normal results."
        tests = both_ways(comparison.tests)
        leaders_tests = tests[tests["algorithm"] == leader].drop(columns="algorithm")
        leaders_tests["effect"] = leaders_tests["effect"].mask(leaders_tests["outcome"] == "untested")
        report.table("leader", leaders_tests, caption, formats=P_VALUES)


def _on_fixed_reference(runs: pd.DataFrame) -> str:
    scaled = ranked_by_scaled(runs)
    if not scaled:
        return ""
    return f" On {listed(scaled, most=3)}, this is the unscaled hypervolume, whose reference point was set in advance."


def _digits(summary: pd.DataFrame) -> int:
    """Enough significant digits to tell the medians apart: profits of a million may differ in the eighth."""
    medians = summary.groupby("problem")["median"]
    spread = (medians.max() - medians.min()) / medians.max().abs().clip(lower=1.0)
    narrowest = spread[spread > PRECISION].min()
    return 5 if np.isnan(narrowest) else int(np.clip(2 - np.floor(np.log10(narrowest)), 5, 10))


def _best_medians(summary: pd.DataFrame, runs: pd.DataFrame, precision: float) -> pd.DataFrame:
    facts = anchored(pool_instances(runs.drop(columns="curve", errors="ignore"))).drop_duplicates("problem")
    facts = facts.set_index("problem").loc[summary["problem"]]
    cost = summary["median"] * signs(facts) / facts["scale"].to_numpy()
    lowest = cost.groupby(summary["problem"]).transform("min")
    return (cost <= lowest + precision).to_frame("median")


def _spread(report: Report, runs: pd.DataFrame, lines: dict[str, Style]) -> None:
    if not (runs["status"] == "ok").any():
        return
    families = runs["family"].unique()
    panels = 3 * max(1, int(PAGE_HEIGHT / (0.85 + 0.15 * runs["algorithm"].nunique())))
    drawn = families[: MOST_PAGES * panels]
    floor = power_of_ten(PRECISION)
    caption = (
        "Box plots of the valid runs: the median, the quartiles, and lines to the best and the worst run. Gaps below "
        f"{floor} are drawn at {floor}."
    )
    for page, start in enumerate(range(0, len(drawn), panels), 1):
        figure = box_plots(runs[runs["family"].isin(drawn[start : start + panels])], lines)
        report.figure("boxes" if page == 1 else f"boxes_{page}", figure, caption)
    if len(drawn) < len(families):
        report.text(f"Box plots are drawn for the first {len(drawn)} of {len(families):,} problems.")


def _over_time(report: Report, runs: pd.DataFrame, lines: dict[str, Style]) -> None:
    report.heading("Over time")
    is_timed = bool(time_limits(runs).notna().any())
    note = _on_fixed_reference(runs)
    if is_timed:
        runs = with_spent_budgets(runs)
        note += " Under a time limit runs end at different counts, and each keeps its last value from there on."
    goal = "the optimum" if runs["optimum"].notna().all() else "the optimum, or the best value seen where it is unknown"
    caption = (
        "The share of targets reached, averaged over runs and problems (the empirical distribution of run lengths). "
        f"There are {TARGET_COUNT} targets, {TARGET_SPAN} off {goal}."
    )
    report.figure("ecdf", target_shares(runs, lines), caption + note)
    families = runs["family"].unique()
    floor = power_of_ten(PRECISION)
    caption = f"The median gap to {goal}, with a band between the quartiles. Gaps below {floor} are drawn at {floor}."
    drawn = families[: MOST_PAGES * MOST_PANELS]
    for page, start in enumerate(range(0, len(drawn), MOST_PANELS), 1):
        on_page = runs["family"].isin(drawn[start : start + MOST_PANELS])
        figure = convergence(runs[on_page], lines=lines, log_evaluations=is_timed)
        report.figure("convergence" if page == 1 else f"convergence_{page}", figure, caption + note)
    if len(drawn) < len(families):
        report.text(f"Convergence is drawn for the first {len(drawn)} of {len(families):,} problems.")


def _invalid_runs(report: Report, runs: pd.DataFrame) -> None:
    invalid = runs[runs["status"] != "ok"]
    if len(invalid):
        table = invalid.groupby(["problem", "algorithm", "status"], sort=False).agg(
            runs=("run", "size"), first_run=("run", "first"), first_error=("error", "first")
        )
        report.heading("Runs without a valid result")
        caption = f"{counted(len(invalid), 'run')} without a valid result. They rank last in every statistic."
        report.table("invalid", table.reset_index(), caption)
