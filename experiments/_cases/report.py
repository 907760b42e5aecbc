"""A case study's report, which goes to the terminal as well as to the page, in the words of its model."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from experiments._cases.bounds import Bound
from experiments._cases.vocabulary import Vocabulary
from lcaopt._cli import cli
from lcaopt._plotting.convergence import convergence
from lcaopt._support.constants import PRECISION, SUCCESS
from lcaopt._support.wording import counted, power_of_ten
from lcaopt.benchmark import Report

_LIKE_SIZES = 10  # an average of profits that differ by more than this factor says nothing
_ROUNDING = 1e-13  # a smaller gap comes from floating point, and could rank a mean above the best
_GAP = (
    "A gap is the distance from the exact optimum as a share of it, "
    f"and a run within {power_of_ten(SUCCESS)} is at the optimum."
)


class CaseReport(Report):
    def __init__(self, title: str, out: Path, words: Vocabulary, settings: Mapping[str, Any] | None = None) -> None:
        super().__init__(title, out, settings)
        self.words = words

    def findings(self, sentences: Sequence[str]) -> None:
        self.verdict(sentences)
        cli.say(*sentences)
        print()

    def note(self, sentences: Sequence[str]) -> None:
        if sentences:
            self.text(" ".join(sentences))
            cli.say(*sentences)
            print()

    def add_table(
        self,
        name: str,
        table: pd.DataFrame,
        caption: str,
        *,
        hidden: Sequence[str] = (),
        bounds: Sequence[list[Bound]] = (),
    ) -> None:
        """A table in words. Its CSV file has the code names, and the `hidden` columns too. `bounds` are by row."""
        shown = self._in_words(table, hidden)
        bold = None
        if any(bounds):
            met = [{bound.column for bound in row} for row in bounds]
            bold = pd.DataFrame({column: [column in row for row in met] for column in shown})
            caption += " A decision in bold sits on a bound."
        self.table(name, shown, caption, formats=self.words.number_formats(), bold=bold, headers=self._headers(shown))
        if not shown.equals(table):
            self.data(name, table)

    def print_table(self, table: pd.DataFrame, caption: str, *, hidden: Sequence[str] = ()) -> None:
        shown = self._in_words(table, hidden)
        cli.show_table(shown, self.words.number_formats(), caption, headers=self._headers(shown))

    def algorithms(
        self, summary: pd.DataFrame, runs: pd.DataFrame, verdict: Sequence[str], *, hidden: Sequence[str] = ()
    ) -> None:
        """The section on how near each algorithm came. `summary` has a row for each scenario and algorithm."""
        self.heading("The algorithms")
        overview = _overview(summary, runs)
        scenarios = summary["problem"].nunique()
        averaged = f", averaged over {counted(scenarios, 'scenario')}" if scenarios > 1 else ""
        caption = f"The best and the mean of each algorithm's runs{averaged}. {_GAP}"
        self.print_table(overview, caption)
        self.verdict(verdict)
        cli.say(*verdict)
        self.add_table("algorithms", overview, caption)
        self.runs(runs)
        caption = (
            "The gap to the exact optimum as a share of it: median and quartiles over all runs of all scenarios. "
            f"Both axes are logarithmic, and smaller gaps are drawn at {power_of_ten(PRECISION)}."
        )
        curves = convergence(runs, pooled=True, log_evaluations=True)
        # Written as in the text and the tables. Typeset powers would also load a parser and embed a second font.
        curves.axes[0].yaxis.set_major_formatter(lambda gap, _: "1" if gap == 1 else power_of_ten(gap))
        self.figure("convergence", curves, caption)
        caption = f"The best decision that each method found in each scenario, and its best and mean profit. {_GAP}"
        self.add_table("summary", summary, caption, hidden=hidden)

    def _in_words(self, table: pd.DataFrame, hidden: Sequence[str]) -> pd.DataFrame:
        shown = table.drop(columns=list(hidden), errors="ignore")
        texts = shown.select_dtypes(exclude="number")
        return shown.assign(**{name: [self.words.cell(name, value) for value in texts[name]] for name in texts})

    def _headers(self, table: pd.DataFrame) -> dict[str, str]:
        return {name: self.words.label(name) for name in table}


def _overview(summary: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    """One row per method. An average is empty if the method has no result in some scenario."""
    method = "method" if "method" in summary else "algorithm"
    averages = summary.groupby(method, sort=False)[["best", "mean", "gap", "success"]].agg(
        lambda values: values.mean(skipna=False)
    )
    mean_gaps = runs[runs["status"] == "ok"].groupby(["algorithm", "problem"])["gap"].mean().groupby("algorithm").mean()
    averages.insert(3, "mean_gap", mean_gaps.reindex(averages.index).where(averages["mean"].notna()))
    gaps = ["gap", "mean_gap"]
    averages[gaps] = averages[gaps].mask(averages[gaps] < _ROUNDING, 0)
    sizes = runs["optimum"].abs()
    if sizes.max() > _LIKE_SIZES * sizes.min():
        averages = averages.drop(columns=["best", "mean"])
    return averages.reset_index()
