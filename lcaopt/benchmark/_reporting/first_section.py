"""The p-values of the first algorithm against each other one, on each problem and across problems."""

import pandas as pd

from lcaopt._tables.formatting import Grid, format_value
from lcaopt.benchmark._analysis.comparison import Comparison
from lcaopt.benchmark._analysis.verdict import problems_needed
from lcaopt.benchmark._reporting.main_table import MARKS, marked
from lcaopt.benchmark._reporting.report import Report


def add_p_values(report: Report, tests: pd.DataFrame, pairs: pd.DataFrame, comparison: Comparison) -> None:
    if tests.empty:
        return
    first = tests["algorithm"].iloc[0]
    rivals = list(pairs["rival"])
    report.heading(f"{first} against each other algorithm")
    correction = f", with Holm's correction for these {len(rivals)} comparisons only" if len(rivals) > 1 else ""
    level = f"at the {100 * comparison.level:g}% level"
    if tests["p"].notna().any():
        caption = (
            f"The p-values of {first} against each other algorithm on each problem, from the tests of the main "
            f"table{correction}. A plus says that {first} is significantly better {level}, a minus that it is worse, "
            "and = that no difference is shown. The CSV file also has the uncorrected values and the effects."
        )
        report.data("p_values", tests)
        report._show("p_values", _grid(tests, rivals), caption)
    problems = len(comparison.places)
    if problems > 1:
        caption = (
            f"{first} against each other algorithm across {problems} problems, by Wilcoxon's signed-rank "
            f"test{correction}. The outcome is that of {first}, {level}. Wins, ties and losses count the tests on each "
            "problem."
        )
        if problems < (needed := problems_needed(len(rivals), comparison.level)):
            caption += f" No outcome can be significant with fewer than {needed} problems."
        formats = {"p": ".2g", "p_holm": ".2g"}
        report.table("p_values_across", pairs, caption, formats=formats, headers={"p_holm": "corrected p"})


def _grid(tests: pd.DataFrame, rivals: list[str]) -> Grid:
    rows = []
    for problem, own in tests.groupby("problem", sort=False):
        tested = own.dropna(subset="p").itertuples()
        cells = {test.rival: marked(format_value(test.p_holm, ".2e"), MARKS[test.outcome]) for test in tested}
        rows.append([format_value(problem), *(cells.get(rival, marked("-")) for rival in rivals)])
    return Grid(["problem", *rivals], rows, [False, *[True] * len(rivals)], frozenset())
