"""What the runs cost in processor time, and whether a time limit was the same for all."""

import pandas as pd

from lcaopt._studies.measures import pooled_results, time_limits
from lcaopt._support.wording import counted, listed
from lcaopt._tables.formatting import CaptionedTable

_FAIR_SHARE = 0.8  # of its time, that a run should have had a processor
_OVERRUN = 1.5  # times the limit


def time_tables(runs: pd.DataFrame) -> list[CaptionedTable]:
    if "cpu_seconds" not in runs or runs["cpu_seconds"].isna().all():
        return []
    runs = pooled_results(runs[runs["status"] != "failed"])
    title = "Processor seconds of a run: the median"
    caption = f"{title}. They include the objective. A worker's first run also loads or compiles the code."
    tables = [_medians(runs, "cpu_seconds", ".3f", title, caption)]
    if time_limits(runs).notna().any():
        title = "Evaluations within the time limit: the median"
        tables.append(_medians(runs, "evaluations", ",.0f", title, f"{title}."))
    return tables


def _medians(runs: pd.DataFrame, column: str, spec: str, title: str, caption: str) -> CaptionedTable:
    """A row for each problem and a column for each algorithm, with their average below."""
    medians = runs.groupby(["problem", "algorithm"])[column].median().unstack()
    medians = medians.reindex(index=runs["problem"].unique(), columns=runs["algorithm"].unique())
    if len(medians) > 1:
        medians = pd.concat([medians, medians.mean(skipna=False).to_frame("average").T])
    table = medians.rename_axis(index="problem", columns=None).reset_index(allow_duplicates=True)
    return CaptionedTable(column, table, dict.fromkeys(medians.columns, spec), title, caption)


def time_verdict(runs: pd.DataFrame) -> list[str]:
    runs = runs[runs["status"] != "failed"]
    sentences = []
    if "cpu_seconds" in runs and (unknown := int(runs["cpu_seconds"].isna().sum())):
        sentences.append(f"No processor time was recorded for {unknown:,} of the {counted(len(runs), 'run')}.")
    limits = time_limits(runs)
    if limits.isna().all():
        return sentences
    kinds = limits.groupby(runs["problem"], sort=False).nunique(dropna=False)
    if (kinds > 1).any():
        sentences.append(f"On {listed(kinds.index[kinds > 1], most=3)}, the runs did not all have the same time limit.")
    timed = runs[limits.notna()]
    if len(spent := timed[timed["evaluations"] >= timed["budget"]]):
        sentences.append(
            f"{counted(len(spent), 'run')} of {listed(spent['algorithm'].unique(), most=5)} used up the evaluations "
            "before the time, so the times are not equal."
        )
    shares = (timed["seconds"] / timed["max_time"]).groupby(timed["algorithm"], sort=False).median()
    early = shares[(shares < _FAIR_SHARE) & ~shares.index.isin(spent["algorithm"])]
    if len(early):
        sentences.append(
            f"The median run of {listed(early.index, most=5)} ended early, after as little as {early.min():.0%} of the "
            "time, so the times are not equal."
        )
    if len(late := shares[shares > _OVERRUN]):
        sentences.append(
            f"The median run of {listed(late.index, most=5)} took up to {late.max():.1f} times the limit, since a step "
            "that has begun is finished. A longer limit is fairer."
        )
    if "cpu_seconds" in timed and (starved := int((timed["cpu_seconds"] < _FAIR_SHARE * timed["seconds"]).sum())):
        sentences.append(
            f"{starved:,} of {counted(len(timed), 'run')} had a processor for under {_FAIR_SHARE:.0%} of their time. "
            "Unless the objective waits for another program, the machine was busy: use fewer --jobs and a new --out."
        )
    return sentences
