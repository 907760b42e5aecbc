import openpyxl
import pandas as pd
import pytest

from lcaopt import LCA, InputError
from tuning._commands import main
from tuning._factors import read_factors, resolve
from tuning._sheet import read_experiment

CLEAN = "oven,flour,y1,y2|180,rye,5.1,5.3|180,épeautre,7.9,8.2|220,rye,5.8,5.5|220,épeautre,9.0,8.7"
DESIGN = {"oven": [180, 180, 220, 220], "flour": ["rye", "épeautre", "rye", "épeautre"]}
RESPONSES = [[5.1, 5.3], [7.9, 8.2], [5.8, 5.5], [9.0, 8.7]]


@pytest.fixture
def read(tmp_path):
    """A bar stands for the end of a line."""

    def read_text(text, encoding="utf-8"):
        (tmp_path / "design.csv").write_text(text.replace("|", "\n"), encoding=encoding)
        notes = []
        design, responses = read_experiment(tmp_path / "design.csv", [], [], notes=notes)
        return design, responses.tolist(), " ".join(notes)

    return read_text


def with_column(name, *cells):
    return "|".join(f"{cell},{line}" for cell, line in zip([name, *cells], CLEAN.split("|"), strict=True))


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
@pytest.mark.parametrize("has_decimal_commas", [False, True])
@pytest.mark.parametrize(
    ("text", "note"),
    [
        (CLEAN, ""),
        (CLEAN.replace("220,rye", "220,RYE"), "rye / RYE"),
        (CLEAN.replace("180,é", ",é").replace("220,é", ",é"), "merged"),
        (CLEAN.replace("y2|", "y2|°C,,cm,cm|"), "units"),
        (CLEAN + "|Mean,,7.0,6.9|Std,,1.8,1.8", "lines 6 and 7"),
        (with_column("Exp No", 1, 2, 3, 4), "factors: Exp No"),
        (with_column("RunOrder", 3, 1, 4, 2), "factors: RunOrder"),
        (with_column("SNRA1", 14.3, 18.1, 15.0, 18.9), "factors: SNRA1"),
        (with_column("STDE1", 0.1, 0.2, 0.2, 0.1), "factors: STDE1"),
        (with_column("Remarks", "burnt", "", "burnt", ""), "factors: Remarks"),
    ],
)
def test_a_design_as_people_keep_it(read, text, note, has_decimal_commas, encoding):
    design, responses, notes = read(text.replace(",", ";").replace(".", ",") if has_decimal_commas else text, encoding)
    assert (design, responses) == (DESIGN, RESPONSES)
    assert note in notes
    assert ("Windows-1252" in notes) == (encoding == "cp1252")


def test_the_number_of_a_repeat_is_no_factor(read):
    design, responses, _ = read("oven,Rep,y|180,1,5|,2,6|,Mean,5.5|220,1,7|,2,8|,Mean,7.5")
    assert (design, responses) == ({"oven": [180, 180, 220, 220]}, [[5], [6], [7], [8]])


def test_levels_that_differ_only_in_case_may_be_the_whole_factor(read):
    assert read(with_column("allele", "a", "A", "A", "a"))[0]["allele"] == ["a", "A", "A", "a"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (with_column("additive", "salt", "", "", "salt"), "line 3: additive is empty, which may be a level"),
        (CLEAN + "|,,7.0,6.9", "line 6: the row has no levels"),
    ],
)
def test_an_ambiguous_design_is_refused(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


def test_commas_in_a_list_of_levels_are_refused_only_where_they_could_be_decimal(tmp_path):
    def levels(line):
        (tmp_path / "factors.toml").write_text(f"# Müller's\n[factors]\n{line}\n", encoding="cp1252")
        return resolve(LCA(), read_factors(tmp_path / "factors.toml"))

    with pytest.raises(InputError, match=r"line 3: retreat is ambiguous.*write \[0.2, 1.5\] or \[0, 2, 1, 5\]"):
        levels("retreat = [0,2, 1,5]")
    assert levels("retreat = [0.2,1.5, 2]") == {"retreat": [0.2, 1.5, 2]}
    assert levels("league_size = [10,20, 30,40]") == {"league_size": [10, 20, 30, 40]}


@pytest.mark.parametrize("arguments", ["design.csv --encoding cp1251", "design.xlsx --sheet Bread"])
def test_the_command_takes_a_code_page_or_a_sheet_and_shows_its_guesses(arguments, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *args, **kwargs: None)
    lines = with_column("Exp No", 1, 2, 3, 4).replace("épeautre", "пшеница").split("|")
    (tmp_path / "design.csv").write_text("\n".join(lines), encoding="cp1251")
    book = openpyxl.Workbook()
    bread = book.create_sheet("Bread")
    for line in lines:
        book.active.append([1, 2])
        bread.append(line.split(","))
    book.save("design.xlsx")
    assert main(["analyse", *arguments.split(), "--goal", "larger", "--out", "o"]) == 0
    for shown in (capsys.readouterr().out, (tmp_path / "o" / "report.html").read_text(encoding="utf-8")):
        assert "oven 220, flour пшеница" in shown
        assert "Not taken as factors: Exp No" in shown


def test_a_response_that_is_named_twice_is_refused(tmp_path):
    (tmp_path / "design.csv").write_text("oven,y1,y2\n180,1,3\n220,2,5\n", encoding="utf-8")
    with pytest.raises(InputError, match="named twice among y1, Y1, y2"):
        read_experiment(tmp_path / "design.csv", [], ["y1", "Y1", "y2"])


@pytest.mark.parametrize("columns", [["rep"], ["flour", "rep"]])
@pytest.mark.parametrize("name", ["design.csv", "design.xlsx"])
def test_a_pivot_table_with_margins_gives_the_design(name, columns, tmp_path):
    wide = pd.DataFrame(RESPONSES, index=pd.MultiIndex.from_frame(pd.DataFrame(DESIGN)), columns=[1, 2])
    runs = wide.rename_axis(columns="rep").stack().rename("y").reset_index()
    table = runs.pivot_table(["y"], [factor for factor in DESIGN if factor not in columns], columns, margins=True)
    (table.to_csv if name.endswith("csv") else table.to_excel)(tmp_path / name)
    design, responses = read_experiment(tmp_path / name, [], [])
    assert (design, responses.tolist()) == (DESIGN, RESPONSES)


def test_the_margins_under_a_header_of_one_row_are_no_level(read):
    design, responses, notes = read(CLEAN + "|All,,7.0,6.9")
    assert (design, responses) == (DESIGN, RESPONSES)
    assert "margins" in notes


def test_an_error_value_is_no_level(read):
    with pytest.raises(InputError, match="line 4: flour is the error #REF!"):
        read(CLEAN.replace("220,rye", "220,#REF!"))
