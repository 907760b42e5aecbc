"""Tables of means, workbooks, several sources, and the tables that must be refused."""

from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from scipy import stats

from experiments import report
from lcaopt import InputError
from lcaopt._studies.measures import settings_of
from lcaopt.benchmark import compare, load_runs

RUNS = [["F1", "Mine", 1, 1.5], ["F1", "Mine", 2, 2.5], ["F1", "GWO", 1, 7.0], ["F1", "GWO", 2, 8.0]]
RUNS += [["F2", "Mine", 1, 3.5], ["F2", "Mine", 2, 4.5], ["F2", "GWO", 1, 9.0], ["F2", "GWO", 2, 6.0]]
MEANS = [["F1", "Mine", 1.5, 0.1], ["F1", "GWO", 20.0, 0.2], ["F2", "Mine", -3.0, 0.3], ["F2", "GWO", 0.004, 0.4]]
COLUMNS = ["problem", "algorithm", "run", "best"]


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text, name="table.csv", encoding="utf-8"):
    """A bar stands for the end of a line."""
    Path(name).write_text(text.replace("|", "\n"), encoding=encoding)
    return name


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("Fonction,Essai,Mine,GWO|F1,1,1.5,7|F1,2,2.5,8|F2,1,3.5,9|F2,2,4.5,6", "Essai is taken to number the runs"),
        ("Function,Run,Mine (s),GWO (s)|F1,1,1.5,7|,2,2.5,8|F2,1,3.5,9|,2,4.5,6", "merged"),
        ("Function,Run,Mine,GWO,gwo.|F1,1,1.5,7,|F1,2,2.5,8,|F2,1,3.5,,9|F2,2,4.5,,6", "GWO = gwo"),
        ("Function,Run,Mine,GWO,Time|F1,1,1.5,7,9|,2,2.5,8,9|F2,1,3.5,9,9|,2,4.5,6,9", "not used: Time"),
        ("Function,Run,Mine,GWO|F1,1,1.5,7|F1,2,2.5,8|Mean,,2,7.5|F2,1,3.5,9|F2,2,4.5,6", "line 4 (Mean)"),
        ("Function,Run,Mine,GWO|F1,1,1.5,7|,2,2.5,8|F2,1,3.5,9|,2,4.5,6|Total,6,12,30", "line 6 (Total)"),
        ("Function,Run,Mine,GWO|F1,1,1.5,7|,2,2.5,8|,St. Dev.,1,1|F2,1,3.5,9|,2,4.5,6", "such as Mean and Std"),
    ],
)
def test_a_guess_is_right_and_is_owned_up_to(text, note):
    runs = load_runs(saved(text))
    assert runs[COLUMNS].values.tolist() == RUNS
    assert note in settings_of(runs)["caution"]


def test_names_that_differ_in_case_stay_apart_if_both_have_the_same_run():
    runs = load_runs(saved("problem,algorithm,run,best|f,DE,1,1|f,de,1,2"))
    assert list(runs["algorithm"]) == ["DE", "de"]


@pytest.mark.parametrize(
    "text",
    [
        "Function,Algorithm,Mean,Std|F1,Mine,1.5E+00,1E-01|F1,GWO,20,0.2|F2,Mine,-3,0.3|F2,GWO,4E-03,0.4",
        "Function;Method;Best;Avg;SD|F1;Mine;1;1,5;0,1|;GWO;1;20;0,2|F2;mine;-4;-3;0,3|;gwo;0;0,004;0,4",
        "Function,Mine,,GWO,|,Mean,Std,Mean,Std|F1,1.5,0.1,20,0.2|F2,-3,0.3,0.004,0.4",
        "Function,Mine_mean,Mine_std,GWO_mean,GWO_std|F1,1.5,0.1,20,0.2|F2,-3,0.3,0.004,0.4",
        "Function,,Mine,GWO|F1,Mean,1.5,20|,Std,0.1,0.2|,Rank,1,2|F2,Mean,-3,0.004|,Std,0.3,0.4|Mean rank,,1,2",
        "Function,Mine,GWO|F1,1.5 ± 0.1,20 ± 0.2 +|F2,\N{MINUS SIGN}3 ± 0.3,4e-3 ± 0.4 ≈|w/t/l,,1/1/0",
        "Function,Mine,GWO|F1,1.5,20|,(0.1),(0.2)|F2,-3,0.004|,(0.3),(0.4)",
        "Function,Mine,GWO|F1,(15 ± 1)e-1,(2 ± 0.02)\N{MULTIPLICATION SIGN}10¹|F2,-3 ± 0.3,(0.04±4)E-01",
        "Function,Mine,GWO|,Best (mean ± SD),Best (mean ± SD)|F1,1.5±0.1,20±0.2|F2,-3±0.3,0.004±0.4|ARV,1,2|MAE,3,4",
        "Function,Method,Mean ± SD,Median (IQR)|F1,Mine,1.5±0.1,1 (2)|,GWO,20±0.2,|F2,Mine,-3±0.3,|,GWO,0.004±0.4,",
    ],
)
def test_means_as_papers_print_them(text):
    runs = load_runs(saved(text), runs=30)
    assert runs[["problem", "algorithm", "best", "std"]].values.tolist() == MEANS
    assert runs[["run", "count", "is_summary"]].values.tolist() == [[1, 30, True]] * 4


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("problem,algorithm,run,best|f,a,1,1|f,a,2,2|f,a,Ortalama,1.5", "line 4: 'Ortalama' could be a run or"),
        ("problem,algorithm,run,best|f,a,1,1|f,a,2,2|f,a,M,1.5", "line 4: 'M' could be a run or"),
        ("problem,algorithm,run,best|f,a,1,1|f,a,2,2|f,a,,1.5", "line 4: run is empty"),
        ("Function,Mine,GWO|F1,1.5,20|,0.1,0.2", "line 3: this could be a second run or a deviation"),
        ("Function,Mine,GWO|F1,1.5 (1),20 (2)", "a rank or a deviation"),
        ("Function,Algorithm,Mean ± SE|F1,Mine,1.5 ± 0.1", "no standard deviations"),
        ("Function,Mine,GWO|,Mean ± SE,Mean ± SE|F1,1.5±0.1,2.5±0.2", "'Mean ± SE' gives no standard deviations"),
        ("Function,Mine (Mean ± SE),GWO (Mean ± SE)|F1,1.5,20|,±0.1,±0.2", "no standard deviations"),
        ("Function,Mine,GWO|,Mean ± 95% CI,Mean ± 95% CI|F1,1.5±0.1,2.5±0.2", "no standard deviations"),
        ("Function,Mine,GWO|,Median (IQR),Median (IQR)|F1,1.5 (0.1),2.5 (0.2)", "no standard deviations"),
        ("Instance,Mine best (avg),GA best (avg)|ta1,1278 (1280.5),1290 (1301.2)", "no standard deviations"),
        ("Function,Mine,GWO|F1,9.1±0.4e-05,2.0±0.1e-01", "line 2: in '9.1±0.4e-05', the power of ten may be"),
        ("Function,Algorithm,Best,Worst,Median|F1,Mine,1,5,3|,GWO,0,9,6", "neither runs nor means"),
        ("Dataset,Method,Run,Accuracy|iris,Mine,1,95.1%", "line 2: '95.1%' has a percent sign"),
        ("Dataset,Mine,GWO|iris,95.2% ± 1.1%,91.0% ± 2.0%", "has a percent sign"),
        ("Function,Algorithm,Mean,Std|F1,Mine,1.5,-0.1", "line 2: the standard deviation -0.1 is negative"),
        ("Function,Method,Run,Fitness,Cost|F1,Mine,1,2,3", "Fitness and Cost could hold the results"),
        ("Function,Variant,Mine,GWO|F1,shifted,5,6|F1,rotated,7,8|F1,plain,9,4", "what 'Variant' tells apart"),
        ("Function;Run;Mine;GWO|F1;1;1,236;3,918", "decimals or thousands"),
    ],
)
def test_an_ambiguous_table_gets_one_line_and_status_2(text, words, capsys):
    assert report.main([saved(text)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line


def test_means_that_are_neither_tested_nor_ranked_are_not_called_equal():
    unequal = compare(load_runs(saved("Function,Mine,GWO,PSO|F1,1.5,20,-|F2,-,30,400")))
    equal = compare(load_runs(saved("Function,Mine,GWO,PSO|F1,1.5,1.5,1.5|F2,30,30,30")))
    assert "results are equal" not in " ".join(unequal.verdict)
    assert "results are equal" in equal.verdict[0]


def test_another_code_page():
    name = saved("problem,algorithm,run,best|f,Жизнь,1,2", encoding="cp1251")
    assert list(load_runs(name, encoding="cp1251")["algorithm"]) == ["Жизнь"]
    with pytest.raises(InputError, match="no encoding 'russian1'"):
        load_runs(name, encoding="russian1")


def test_the_sheet_of_a_workbook_is_chosen_and_never_guessed():
    book = openpyxl.Workbook()
    book.active.append(["Our results"])
    for name, rows in {"First": RUNS[:4], "Second": RUNS[4:]}.items():
        sheet = book.create_sheet(name)
        for row in [COLUMNS, *rows]:
            sheet.append(row)
        sheet.merge_cells("A2:A5")
    book.save("book.xlsx")
    for choice, expected in [("second", RUNS[4:]), (2, RUNS[:4]), (["First", "3"], RUNS)]:
        assert load_runs("book.xlsx", sheet=choice)[COLUMNS].values.tolist() == expected
    with pytest.raises(InputError, match="'First' and 'Second'; choose one with --sheet"):
        load_runs("book.xlsx")
    with pytest.raises(InputError, match="no sheet 'Third'"):
        load_runs("book.xlsx", sheet="Third")


def test_a_papers_means_stand_beside_runs_and_survive_the_report(monkeypatch):
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *args, **kwargs: None)
    ours = saved("Function,Run,DE|f1,1,1|,2,2|,3,3", "ours.csv")
    paper = saved("Function,Algorithm,Mean,Std|F1,DE,5.00001,2", "paper.csv")
    assert report.main([ours, paper, "--runs", "30", "--out", "out"]) == 0
    welch = stats.ttest_ind_from_stats(2, 1, 3, 5, 2, 30, equal_var=False).pvalue
    for tests in (pd.read_csv("out/tests.csv"), compare(load_runs("out/runs.csv")).tests):
        assert tests[["problem", "algorithm", "rival"]].values.tolist() == [["f1", "DE", "DE (paper)"]]
        assert tests["p"][0] == pytest.approx(welch, rel=1e-3)


def test_sources_that_contradict_each_other_are_refused():
    first = saved("problem,algorithm,run,best,sense|f,a,1,1,min", "first.csv")
    second = saved("problem,algorithm,run,best,sense|f,b,1,1,max", "second.csv")
    with pytest.raises(InputError, match=r"f has sense min in first\.csv and max in second\.csv"):
        load_runs(first, second)


def test_a_huge_number_of_runs_is_tested_and_an_impossible_one_is_refused():
    table = "problem,algorithm,mean,std,runs|f,a,1,0,{}|f,b,2,0,2"
    tests = compare(load_runs(saved(table.format("1e12"), "huge.csv"))).tests
    assert tests["p"].tolist() == [stats.mannwhitneyu([1] * 100_000, [2, 2]).pvalue]
    with pytest.raises(InputError, match=r"line 2: 1e\+30 is too large for a number of runs"):
        load_runs(saved(table.format("1e30"), "impossible.csv"))


@pytest.mark.parametrize(
    "text",
    [
        "Function,Mine,{}|F1,1.5,20|F2,-3,0.004",
        "Function,Mine,{}|F1,1.5±0.1,20±0.2|F2,-3±0.3,0.004±0.4",
        "Function,Mine,{}|F1,1278,1290|F2,1359,1365",
        "Function,Measure,Mine,{}|F1,Mean,1.5,20|,Std,0.1,0.2|F2,Mean,-3,0.004|,Std,0.3,0.4",
        "Function,Mine,,{},|,Mean,Std,Mean,Std|F1,1.5,0.1,20,0.2|F2,-3,0.3,0.004,0.4",
        "Function,Run,Mine,{}|F1,1,1.5,7.5|F1,2,2.5,8|F2,1,3.5,9|F2,2,4.5,6",
        "Run,F1,,F2,|,Mine,{0},Mine,{0}|1,1.5,7.5,3.5,9|2,2.5,8,4.5,6",
    ],
)
def test_an_algorithm_called_run_is_read_like_any_other(text):
    runs = load_runs(saved(text.format("RUN")))
    assert set(runs["algorithm"]) == {"Mine", "RUN"}
    pd.testing.assert_frame_equal(runs, load_runs(saved(text.format("GWO"))).replace("GWO", "RUN"))


def test_a_name_may_hold_a_word_that_is_known_as_a_heading():
    runs = load_runs(saved("Instance,Heuristic,Mean-shift PSO|a,10,12|b,20,23"))
    assert runs[["algorithm", "best"]].values.tolist()[:2] == [["Heuristic", 10], ["Mean-shift PSO", 12]]


def test_a_status_in_other_words_is_understood_or_named():
    words = ["Success", "", "FAIL", "Failed (timeout)", "error: no mesh", "crashed", "not_feasible", "time limit"]
    rows = [f"f,a,{run},0,{word}" for run, word in enumerate(words)]
    runs = load_runs(saved("|".join(["problem,algorithm,run,best,status", *rows])))
    assert runs["status"].tolist() == ["ok", "ok", *["failed"] * 4, "infeasible", "ok"]
    assert "Runs with the status time limit count as valid" in settings_of(runs)["caution"]


def test_a_power_of_ten_after_the_deviation_alone_is_owned_up_to():
    runs = load_runs(saved("Function,Mine,GWO|F1,300 ± 2.1e-14,9.1 ± 0.4"))
    assert runs[["best", "std"]].values.tolist() == [[300, 2.1e-14], [9.1, 0.4]]
    assert "taken to be the deviation's alone" in settings_of(runs)["caution"]


def test_a_stated_best_known_value_that_a_run_meets_is_no_stand_in(monkeypatch, capsys):
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *args, **kwargs: None)
    assert report.main([saved("problem,algorithm,run,best,best_known|f,a,1,1278,1278|f,b,1,1290,1278")]) == 0
    printed = capsys.readouterr().out
    assert "0.94" in printed
    assert "stands in" not in printed
