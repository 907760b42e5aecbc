"""Error values and stray cells, in workbooks and in the same tables as text."""

import csv
import zipfile

import openpyxl
import pytest

from lcaopt import InputError
from lcaopt._studies.measures import settings_of
from lcaopt.benchmark import load_runs

ROWS = [["problem", "run", "A", "B"], ["F1", 1, 1.5, 2.25], ["F1", 2, 2.5, 3.25]]
ERRORS = ["#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#N/A", "#SPILL!", "#CALC!", "#GETTING_DATA"]
ERRORS += ["#ZAHL!", "#NV", "#¡DIV/0!", "Err:502"]


def workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def test_every_error_value_is_a_failed_run(tmp_path):
    rows = [*ROWS, *(["F1", run, 1.0, error] for run, error in enumerate(ERRORS, 3))]
    book = workbook(rows)
    for cell in book.active["D"][len(ROWS) :]:
        cell.data_type = "e"
    book.save(tmp_path / "runs.xlsx")
    with (tmp_path / "runs.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)
    for name in ("runs.xlsx", "runs.csv"):
        statuses = load_runs(tmp_path / name).query("algorithm == 'B'")["status"]
        assert statuses.tolist() == ["ok", "ok", *["failed"] * len(ERRORS)]


def test_an_error_value_is_no_name(tmp_path):
    workbook([*ROWS, ["#REF!", 3, 1, 2]]).save(tmp_path / "runs.xlsx")
    with pytest.raises(InputError, match="line 4: problem is the error #REF!"):
        load_runs(tmp_path / "runs.xlsx")


@pytest.mark.parametrize("address", ["XFD1048576", "XFD1", "XFD3", "A5000", "C5000"])
def test_a_stray_cell_is_left_out_and_named(tmp_path, address):
    book = workbook(ROWS)
    book.active[address] = 7
    book.create_sheet("Notes")["XFD90000"] = "x"
    book.save(tmp_path / "runs.xlsx")
    runs = load_runs(tmp_path / "runs.xlsx")
    assert runs["best"].tolist() == [1.5, 2.5, 2.25, 3.25]
    assert f"far from the table are left out: {address}." in settings_of(runs)["caution"]


def test_a_damaged_workbook_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "runs.xlsx", "w") as archive:
        archive.writestr("notes.txt", "no workbook")
    with pytest.raises(InputError, match="as a workbook"):
        load_runs(tmp_path / "runs.xlsx")
