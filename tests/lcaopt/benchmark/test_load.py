import csv

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lcaopt import InputError
from lcaopt._studies.measures import settings_of
from lcaopt._tables.reader import read_sheet
from lcaopt._tables.sheets import write_csv
from lcaopt.benchmark import load_runs
from lcaopt.benchmark._analysis.findings import analyse

HEADER = "problem,algorithm,run,best\n"
CLEAN = HEADER + "f1,Müller,1,1234.5\nf1,NA,1,-2.5e-07\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def load(tmp_path):
    def read(content, **options):
        (tmp_path / "results.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_runs(tmp_path / "results.csv", **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", " ; "),
        GERMAN,
        GERMAN.replace("\n", "\r\n").encode("cp1252"),
        "sep=;\n" + GERMAN.replace("1234,5", "1.234,5"),
        GERMAN.replace("1234,5", "1\N{NO-BREAK SPACE}234,5").replace("-2", "\N{MINUS SIGN}2"),
        CLEAN.replace("1234.5", '"1,234.5"'),
        CLEAN.replace("1234.5", '"1234,5"').replace("-2.5e-07", '"-2,5E-07"'),
        "Results, final,,\n,,,\n" + CLEAN.replace("\n", ",,\n") + ",,,\n\n",
        'Best,Notes,RUN,Algorithm,Problem\n1234.5,"a, b\nc",1,Müller,f1\n-2.5e-07,,1,NA,f1',
    ],
)
def test_a_file_as_spreadsheets_save_it(load, content):
    rows = load(content)[["problem", "algorithm", "run", "best"]].values.tolist()
    assert rows == [["f1", "Müller", 1, 1234.5], ["f1", "NA", 1, -2.5e-07]]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        (HEADER, "no rows"),
        ("problem,algorithm,run,low,high\nf,a,1,2,3", "no column named best"),
        ("problem,algorithm,run,best,Best\nf,a,1,2,3", "one column named 'best'"),
        (HEADER + "f,a,1,2\nf,a,2,good", "line 3: best is 'good'"),
        (HEADER + "f,a,1,2,5", "line 2: 5 cells"),
        (HEADER + "f,a,1,2\n\nf,a,1,3", "line 4: run 1 of a on f is given twice"),
        (HEADER + "f,a,1,2\nf,a,01,3", "line 3: run 1 of a on f is given twice"),
        ("Function,Method,Fitness\nf,a,\nf,b,", "it has no column of numbers"),
        (HEADER + ",a,1,2\nf,a,2,3", "line 2: problem is empty"),
        (HEADER + 'f,a,1,"1,234"', "decimals or thousands"),
        (HEADER + 'f,a,1,"1,5"\nf,a,2,2.5', "line 3: best is '2.5'"),
        (HEADER + 'f,a,1,2\nf,"b,1,2\nf,c,1,3\n', "line 3: a double quote"),
        ("problem,algorithm,run,best,sense\nf,a,1,2,min\nf,a,2,2,max", "line 3: f has sense max"),
        ("problem,algorithm,run,best,sense\nf,a,1,2,up", "min or max"),
    ],
)
def test_a_mistake_is_named(load, content, words):
    with pytest.raises(InputError, match=words):
        load(content)


def test_a_guessed_encoding_is_owned_up_to(load):
    assert "Windows-1252" in settings_of(load(CLEAN.encode("cp1252")))["caution"]
    assert "Windows-1252" not in settings_of(load(CLEAN))["caution"]


def test_missing_and_infeasible_results_are_invalid_runs(load):
    runs = load("problem,algorithm,run,best,violation\nf,a,1,,\nf,a,2,NaN,\nf,a,3,-inf,\nf,a,4,1,0.1\nf,a,5,1,0")
    assert list(runs["status"]) == ["failed", "failed", "not finite", "infeasible", "ok"]
    assert runs["best"].count() == 1


def test_errors_in_the_place_of_values_get_a_caution(load):
    header = "problem,algorithm,run,best,optimum\n"
    assert "add the optimum" in settings_of(load(header + "cec2017_f5_10d,a,1,3.2,500"))["caution"]
    assert "add the optimum" not in settings_of(load(header + "cec2017_f5_10d,a,1,503.2,500"))["caution"]


def test_an_infinite_budget_is_an_unknown_one(load):
    runs = load("problem,algorithm,run,best,budget\nf,a,1,2,inf\nf,a,2,3,inf")
    assert analyse(runs).scope == "1 algorithm on 1 problem, with 2 runs each."


def test_sense_and_optimum_belong_to_the_problem(load):
    runs = load("problem,algorithm,run,best,sense,optimum\nf,a,1,9,Minimize,8\nf,b,1,10,,\ng,a,1,3,,", sense="max")
    assert list(runs["sense"]) == ["min", "min", "max"]
    assert list(runs["gap"][:2]) == [1 / 8, 2 / 8]


@given(st.text("=+-@'\",;1a \n", min_size=1).filter(lambda text: text == text.strip()), st.floats(allow_nan=False))
def test_names_and_numbers_come_back_and_no_cell_is_a_formula(tmp_path_factory, name, value):
    path = tmp_path_factory.mktemp("csv") / "table.csv"
    write_csv(pd.DataFrame({"name": [name], "value": [value]}), path)
    sheet = read_sheet(path, ["name", "value"])
    assert (sheet.texts("name"), list(sheet.numbers("value"))) == ([name], [value])
    with path.open(newline="", encoding="utf-8") as file:
        cell = list(csv.reader(file))[1][0]
    assert cell[0] not in "=+-@" or cell[1:].isdigit()
