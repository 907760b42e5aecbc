"""What pandas makes of some runs must give those runs again, or their means and deviations."""

import itertools

import numpy as np
import pandas as pd
import pytest

from lcaopt import InputError
from lcaopt._studies.measures import settings_of
from lcaopt.benchmark import load_runs

KEYS = ["problem", "algorithm"]
RUNS = pd.DataFrame(itertools.product(["F1", "F2"], ["GWO", "Mine"], [1, 2, 3]), columns=[*KEYS, "run"])
RUNS[["best", "seconds"]] = np.random.default_rng(1).uniform(1, 9, (len(RUNS), 2)).round(4)
GROUPS = RUNS.groupby(KEYS)
SUMMARY = GROUPS["best"].agg(["mean", "std"])


def pivot(index, columns, values="best", **options):
    return RUNS.pivot_table(values, index, columns, **options)


TABLES_OF_RUNS = {
    "two levels": pivot("run", KEYS),
    "two levels, turned": pivot("run", KEYS[::-1], margins=True),
    "runs across": pivot("problem", ["algorithm", "run"], margins=True, margins_name="Avg"),
    "three levels": pivot("run", KEYS, ["best", "seconds"], margins=True),
    "one level": pivot(["problem", "run"], "algorithm", margins=True),
    "merged runs": pivot(["run", *KEYS], None),
}
TABLES_OF_MEANS = {
    "statistics above": pivot("problem", "algorithm", aggfunc=["mean", "std"], margins=True),
    "statistics below": SUMMARY.unstack().swaplevel(axis=1).sort_index(axis=1),
    "problems across": pivot("algorithm", "problem", ["best", "seconds"], aggfunc=["min", "mean", "std"]),
    "agg": GROUPS.agg({"best": ["mean", "std"], "seconds": "mean"}),
    "named agg": GROUPS.agg(mean_best=("best", "mean"), std_best=("best", "std")),
    "describe": GROUPS.describe(),
    "describe a pivot": pivot("run", KEYS).describe(),
}


def forms(table, folder):
    yield table
    table.to_excel(folder / "table.xlsx")
    yield folder / "table.xlsx"
    versions = [table, table.reset_index()] if all(table.index.names) else [table]
    if table.columns.nlevels > 1:
        versions.append(table.rename_axis(index=[None] * table.index.nlevels))
    for version in versions:
        version.to_csv(folder / "table.csv")
        yield folder / "table.csv"


@pytest.mark.parametrize("name", TABLES_OF_RUNS)
def test_a_pivot_of_runs_gives_the_runs(name, tmp_path):
    for source in forms(TABLES_OF_RUNS[name], tmp_path):
        runs = load_runs(source).sort_values([*KEYS, "run"])
        assert runs[[*KEYS, "run", "best"]].values.tolist() == RUNS.drop(columns="seconds").values.tolist()


@pytest.mark.parametrize("name", TABLES_OF_MEANS)
def test_a_summary_gives_the_means_and_deviations(name, tmp_path):
    for source in forms(TABLES_OF_MEANS[name], tmp_path):
        means = load_runs(source).set_index(KEYS).sort_index()
        assert means.index.tolist() == SUMMARY.index.tolist()
        np.testing.assert_allclose(means[["best", "std"]], SUMMARY)


def test_the_names_of_the_levels_decide_and_not_the_look_of_their_labels(tmp_path):
    swapped = RUNS.rename(columns={"problem": "algorithm", "algorithm": "problem"})
    swapped.pivot_table("best", "problem", "algorithm", ["mean", "std"]).to_csv(tmp_path / "table.csv")
    assert set(load_runs(tmp_path / "table.csv")["algorithm"]) == {"F1", "F2"}


def test_dimensions_and_numbered_problems_may_be_levels():
    runs = RUNS.assign(problem=RUNS["problem"].str[1].astype(int))
    both = pd.concat([runs.assign(dim=10), runs.assign(dim=30)])
    table = both.pivot_table("best", "algorithm", ["dim", "problem"])
    assert set(load_runs(table)["problem"]) == {"1_10d", "1_30d", "2_10d", "2_30d"}


def test_a_pivot_has_gaps_for_runs_that_were_not_made():
    runs = load_runs(RUNS[:-1].pivot_table("best", "run", KEYS))
    assert runs["status"].tolist() == ["ok"] * (len(RUNS) - 1)


def test_what_is_left_out_is_named():
    table = pivot("problem", "algorithm", ["best", "seconds"], aggfunc=["mean"], margins=True)
    caution = settings_of(load_runs(table))["caution"]
    assert "margins, called All" in caution
    assert "not those under seconds" in caution


def test_a_pivot_without_means_is_refused():
    with pytest.raises(InputError, match="no column named best or mean"):
        load_runs(pivot("problem", "algorithm", aggfunc=["min", "max"]))


@pytest.mark.parametrize(
    "text",
    [
        "Function,Mine,GWO|F1,1,2|F2,3,4|Score,90,80",
        "Algorithm,Mine,GWO|F1,1,2|F2,3,4",
        "Average of best,Column Labels|Row Labels,Mine,GWO,Grand Total|F1,1,2,1.5|F2,3,4,3.5|Grand Total,2,3,2.5",
        "Function,Mine,GWO|F1,1,2|Multimodal|F2,3,4",
        "Function,Mine,,GWO,|,Mean,Std,Mean,Std|Unimodal|F1,1,0,2,0|Multimodal|F2,3,0,4,0",
        "Table 1,final|Function,Mine,,GWO,|,Mean,Std,Mean,Std|,kg,kg,kg,kg|F1,1,0,2,0|Multimodal|F2,3,0,4,0",
    ],
)
def test_footers_titles_and_sections_are_no_levels_and_no_problems(text, tmp_path):
    (tmp_path / "table.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
    expected = [["F1", "Mine", 1], ["F1", "GWO", 2], ["F2", "Mine", 3], ["F2", "GWO", 4]]
    assert load_runs(tmp_path / "table.csv")[[*KEYS, "best"]].values.tolist() == expected
