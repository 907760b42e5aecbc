"""The table for a paper, and what the report says that its tests cannot show."""

import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from lcaopt.benchmark import Report, compare, load_runs, write_report


def table_of(tmp_path, results):
    rows = [(*key, run, value) for key, values in results.items() for run, value in enumerate(values, 1)]
    pd.DataFrame(rows, columns=["problem", "algorithm", "run", "best"]).to_csv(tmp_path / "in.csv", index=False)
    return load_runs(tmp_path / "in.csv")


def study(tmp_path, problems, algorithms, runs):
    rng = np.random.default_rng(1)
    keys = [(f"cec_f{p}_30d", f"algorithm_{a}") for p in range(problems) for a in range(algorithms)]
    return table_of(tmp_path, {key: rng.normal(10 + abs(int(key[1][-1]) - 0.6), 1, runs) for key in keys})


def test_marks_are_those_of_the_first_algorithms_tests_alone(tmp_path, capsys):
    runs = study(tmp_path, 3, 6, 5)
    write_report(runs, tmp_path, show=True)
    main = pd.read_csv(tmp_path / "main.csv", index_col=["problem", "algorithm"])
    for problem, rows in runs.groupby("problem"):
        mine, *others = (group["best"] for _, group in rows.groupby("algorithm"))
        p = np.array([stats.mannwhitneyu(mine, other).pvalue for other in others])
        holm = [max(min(1, (p >= each).sum() * each) for each in p if each <= own) for own in p]
        assert main.loc[problem, "p_holm"].iloc[1:].tolist() == pytest.approx(holm)
        means = rows.groupby("algorithm")["best"].mean()
        assert main.loc[problem, "is_best"].tolist() == (means == means.min()).tolist()
        assert f"({mine.std():.2e})".replace("-", "$-$") in (tmp_path / "main.tex").read_text()
    assert "3/0/0" in (tmp_path / "main.tex").read_text().split("wins/ties/losses")[1]
    printed = capsys.readouterr().out
    assert "for 15 pairs, so the table of pairs counts every problem as a tie" in printed
    assert "at least 6 runs" in printed
    assert "counts every problem" not in " ".join(compare(study(tmp_path, 3, 6, 6)).verdict)


def test_a_mean_without_its_failed_runs_is_starred_and_not_bold(tmp_path):
    write_report(table_of(tmp_path, {("f", "a"): [1, 1, np.nan], ("f", "b"): [2, 2, 2]}), tmp_path)
    row = next(line for line in (tmp_path / "main.tex").read_text().splitlines() if line.startswith("f &"))
    assert ["{*}1.00e+00" in row, *("textbf" in cell for cell in row.split("&")[1:])] == [True, False, True]


def test_the_precision_is_named_when_it_makes_a_tie(tmp_path):
    runs = table_of(tmp_path, {("f", "a"): 1e-12 * np.arange(9), ("f", "b"): 1e-10 + 1e-12 * np.arange(9)})
    assert "precision of a tie, 1e-08" in " ".join(compare(runs).verdict)
    assert "precision of a tie" not in " ".join(compare(runs, precision=0).verdict)


def test_a_published_mean_gets_welchs_test_beside_runs(tmp_path):
    mine = {"far": [3.1, 2.5, 2.9, 3.4], "rounded": [100.31, 100.32, 100.33, 100.32], "unknown": [1, 2, 3, 4]}
    printed = {"far": (4.25, 0.5, 30), "rounded": (100.0, 0.001, 30), "unknown": (9.0, 1.0, np.nan)}
    results = {(f, "mine"): values for f, values in mine.items()} | {
        (f, "paper"): row[:1] for f, row in printed.items()
    }
    runs = table_of(tmp_path, results)
    runs["is_summary"] = runs["algorithm"] == "paper"
    runs.loc[runs["is_summary"], ["std", "count"]] = [row[1:] for row in printed.values()]
    comparison = compare(runs)
    assert comparison.tests["outcome"].tolist() == ["win", "tie", "untested"]
    expected = stats.ttest_ind_from_stats(2.975, np.std(mine["far"], ddof=1), 4, 4.245, 0.5, 30, equal_var=False)
    assert comparison.tests["p"][0] == pytest.approx(expected.pvalue)
    assert comparison.places["mine"].tolist() == [1, 1.5, 1]
    assert "1 comparison on single problems could not be tested" in " ".join(compare(runs).verdict)
    write_report(runs, tmp_path)
    summary = pd.read_csv(tmp_path / "summary.csv", index_col=["problem", "algorithm"]).loc["far", "paper"]
    assert summary[["runs", "mean", "std"]].tolist() == [30, 4.25, 0.5]
    assert summary[["best", "median"]].isna().all()


def test_a_wide_table_is_split_and_keeps_every_cell(tmp_path):
    frame = pd.DataFrame(np.arange(10**6, 10**6 + 3000).reshape(100, 30)).add_prefix("c").rename_axis("name")
    Report("Wide", tmp_path).table("wide", frame.add_prefix("row", axis=0).reset_index(), "All.")
    text = (tmp_path / "wide.tex").read_text()
    assert sorted(map(int, re.findall(r"\b100\d{4}\b", text))) == list(range(10**6, 10**6 + 3000))
    assert text.count("row99 &") == 3
    assert "resizebox" not in text


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_two_studies_go_into_a_paper_with_two_columns(tmp_path):
    for folder, runs in (("one/out", study(tmp_path, 29, 8, 3)), ("two/out", study(tmp_path, 2, 2, 3))):
        write_report(runs, tmp_path / folder)
    inputs = "".join(rf"\input{{{folder}/out/{name}}}" for folder in ("one", "two") for name in ("main", "summary"))
    opening = r"\documentclass[twocolumn]{article}\usepackage{booktabs,graphicx}\begin{document}\ref{tab:out:main}"
    (tmp_path / "paper.tex").write_text(opening + inputs + r"\end{document}")
    for _ in range(2):
        log = subprocess.run(
            ["pdflatex", "-interaction=nonstopmode", "paper"], cwd=tmp_path, capture_output=True
        ).stdout
    assert not re.search(rb"Warning|Overfull|^!", log, re.MULTILINE)
    assert not re.search(rb"cm[a-z]+[56]\.pfb", log.replace(b"\n", b""))


def test_a_papers_rounding_does_not_tie_the_other_algorithms_with_each_other(tmp_path):
    values = {"mine": [1100.1, 1100.2], "rival": [1104.0, 1104.1], "paper": [1100.0]}
    runs = table_of(tmp_path, {(f"f{number}", name): own for number in range(8) for name, own in values.items()})
    runs = runs.assign(is_summary=runs["algorithm"] == "paper", std=1.0, count=30)
    comparison = compare(runs)
    assert comparison.ranks.to_dict() == {"mine": 1.5, "paper": 2, "rival": 2.5}
    assert comparison.pairs["p"].tolist() == pytest.approx([stats.wilcoxon(np.ones(8)).pvalue, 1, 1])
    write_report(runs, tmp_path)
    assert pd.read_csv(tmp_path / "main.csv")["is_best"].tolist() == [True, False, True] * 8
    assert "rounding of a published mean, count as equal" in (tmp_path / "main.tex").read_text()


def test_the_caption_names_a_significant_difference_that_the_digits_hide(tmp_path):
    noise = 1e-8 * np.arange(9)
    runs = table_of(tmp_path, {("f", "a"): 3000 + noise, ("f", "b"): 3000 + 1e-6 + noise})
    write_report(runs, tmp_path, precision=0)
    assert "On f, a significant difference does not show" in (tmp_path / "main.tex").read_text()


def test_the_first_algorithms_p_values_are_corrected_for_its_own_comparisons(tmp_path, monkeypatch):
    monkeypatch.setattr(Report, "figure", lambda *args: None)
    runs = study(tmp_path, 8, 5, 5)
    write_report(runs, tmp_path)
    medians = runs.pivot_table("best", "problem", "algorithm", "median")
    p = np.array([stats.wilcoxon(medians["algorithm_0"], medians[rival]).pvalue for rival in medians.columns[1:]])
    across = pd.read_csv(tmp_path / "p_values_across.csv")
    assert across["p"].tolist() == pytest.approx(p)
    assert across["p_holm"].tolist() == pytest.approx(
        [max(min(1, (p >= q).sum() * q) for q in p[p <= own]) for own in p]
    )
    assert across["outcome"].tolist()[-2:] == ["win", "win"]
    assert set(compare(runs).pairs["outcome"]) == {"tie"}  # eight problems are too few for all ten pairs

    each = pd.read_csv(tmp_path / "p_values.csv")
    assert each["p_holm"].tolist() == pd.read_csv(tmp_path / "main.csv")["p_holm"].dropna().tolist()
    assert f"{each['p_holm'].iloc[-1]:.2e}".replace("-", "$-$") in (tmp_path / "p_values.tex").read_text()


def test_cec_functions_are_printed_as_errors_and_main_csv_keeps_the_values(tmp_path, monkeypatch):
    monkeypatch.setattr(Report, "figure", lambda *args: None)
    noise = 0.01 * np.arange(-2, 3)
    results = {"a": 600.75 + noise, "b": 601.25 + noise, "c": 600 + 1e-9 + 0 * noise}
    runs = table_of(tmp_path, {(f, name): own for f in ("cec2017_f6_10d", "mine") for name, own in results.items()})
    write_report(runs.assign(optimum=600.0), tmp_path)
    rows = {line.split(" &")[0]: line for line in (tmp_path / "main.tex").read_text().splitlines()}
    cells = rows[r"cec2017\_f6\_10d"].replace("$-$", "-")
    assert [float(text) for text in re.findall(r"\d\.\d+e.\d\d", cells)] == [0.75, 1.25, 0]
    assert "e+02" in rows["mine"]
    main = pd.read_csv(tmp_path / "main.csv")
    assert main["mean"].tolist() == pytest.approx([600.75, 601.25, 600] * 2)
    assert main["error_mean"].tolist() == pytest.approx([0.75, 1.25, 0, *[np.nan] * 3], nan_ok=True)
