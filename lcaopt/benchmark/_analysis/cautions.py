"""What the tests on single problems cannot show, so that a tie is not read as a finding."""

import numpy as np
import pandas as pd

from lcaopt._studies.statistics import runs_needed
from lcaopt._support.wording import counted, listed
from lcaopt.benchmark._analysis.samples import Samples


def cautions(samples: Samples, tests: pd.DataFrame, level: float, precision: float) -> list[str]:
    return [
        *_on_precision(samples, precision),
        *_on_summaries(samples, tests),
        *too_few_runs(samples, tests, level, "the table of pairs"),
    ]


def too_few_runs(samples: Samples, tests: pd.DataFrame, level: float, table: str) -> list[str]:
    every = [each for sample in samples.values() for each in sample.values()]
    if tests.empty or (tests["p_holm"] < level).any() or any(each.is_summary for each in every):
        return []
    most = int(max(each.size for each in every))
    pairs = int(tests["problem"].value_counts().min())
    needed = runs_needed(pairs, level)
    if most >= needed:
        return []
    correction = f" after Holm's correction for {pairs} pairs" if pairs > 1 else ""
    return [
        f"With {counted(most, 'run')} each, no test on a single problem can be significant{correction}, so {table} "
        f"counts every problem as a tie. A significant result takes at least {needed} runs."
    ]


def _on_precision(samples: Samples, precision: float) -> list[str]:
    tied = []
    for problem, sample in samples.items():
        medians = np.array([np.median(each.costs) for each in sample.values()])
        if (np.diff(np.unique(medians[np.isfinite(medians)])) <= precision).any():
            tied.append(problem)
    if not tied:
        return []
    return [
        f"On {listed(tied, most=3)}, some results differ by less than the precision of a tie, {precision:g}, and count "
        "as equal; --precision changes that."
    ]


def _on_summaries(samples: Samples, tests: pd.DataFrame) -> list[str]:
    names = {name: None for sample in samples.values() for name, each in sample.items() if each.is_summary}
    if not names:
        return []
    sentences = [f"Only means are known of {listed(names, most=5)}, so the ranks on those problems are by mean."]
    tested = tests["p"][tests["algorithm"].isin(names) | tests["rival"].isin(names)].notna()
    if tested.any():
        sentences.append(
            "Their tests on single problems are Welch's, which assumes roughly normal results and so is less safe than "
            "a rank test. A difference within the rounding of a printed mean is a tie."
        )
    if not tested.all():
        sentences.append(
            f"{counted(int((~tested).sum()), 'comparison')} on single problems could not be tested. A test needs "
            "valid results, their deviations and the number of runs, which --runs gives."
        )
    return sentences
