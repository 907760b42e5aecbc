"""Tables as users hold them and as spreadsheets save them."""

import pandas as pd
import pytest

from lcaopt import InputError, get_problem
from problems import FlowShop, Tour

TIMES = [[5, 2.5], [5, 2.5], [1, 4]]  # two jobs are alike, and neither may be lost
JOBS = ("a", "b", "c")
MACHINES = ("saw", "oven")


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        path = tmp_path / "plant.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return save


@pytest.mark.parametrize(
    ("text", "jobs", "machines"),
    [
        ("5,2.5\n5,2.5\n1,4", None, None),
        ("5;2,5\r\n5;2,5\r\n1;4\r\n", None, None),
        ("# made by hand\n 5  2.5\n 5  2.5 \n 1  4\n", None, None),
        ("Times of the north plant\nsaw oven\na 5 2.5\nb 5 2.5\nc 1 4", JOBS, MACHINES),
        ("\t1\t2\n7\t5\t2.5\n8\t5\t2.5\n9\t1\t4", ("7", "8", "9"), ("1", "2")),
        ("saw,oven\n5,2.5\n5,2.5\n1,4", None, MACHINES),
        ("Job A,5,2.5\nJob B,5,2.5\nJob C,1,4", ("Job A", "Job B", "Job C"), None),
        ("a,5,2.5\nb,5,2.5\nc,1,4", JOBS, None),
        ("\ufeffpart\tsaw\toven\na\t5\t2.5\nb\t5\t2.5\nc\t1\t4", JOBS, MACHINES),
        ("sep=;\nWeek 12, in hours;;;\n\n;saw;oven;\na;5;2,5;\nb;5;2,5;\nc;1;4;\n;;;", JOBS, MACHINES),
        ('Job No.,1,2\n7,5,"2,5"\n8,5,"2,5"\n9,1,4', ("7", "8", "9"), ("1", "2")),
        (",job,saw,oven,Total\n,a,5,2.5,7.5\n,b,5,2.5,7.5\n,c,1,4,5\n,Total,11,9,20", JOBS, MACHINES),
    ],
)
def test_a_file_is_read_however_it_was_saved(saved, text, jobs, machines):
    assert FlowShop(saved(text)) == FlowShop(TIMES, jobs=jobs, machines=machines, name="plant")


def test_a_pandas_table_has_its_names_in_the_index_or_in_a_column(tmp_path):
    expected = FlowShop(TIMES, jobs=JOBS, machines=MACHINES)
    frame = pd.DataFrame(TIMES, index=JOBS, columns=MACHINES)
    frame.to_csv(tmp_path / "flow_shop_3x2.csv")
    for table in (frame, frame.reset_index(), frame.convert_dtypes(), pd.read_csv(tmp_path / "flow_shop_3x2.csv")):
        assert FlowShop(table) == expected
    assert get_problem(f"problems:FlowShop(times={tmp_path / 'flow_shop_3x2.csv'})") == expected
    assert FlowShop(pd.DataFrame(TIMES)) == FlowShop(TIMES)


def test_the_decimal_mark_of_one_column_holds_for_the_others(saved):
    assert FlowShop(saved("job\tsaw\toven\na\t2,5\t1.500\nb\t1\t4")).times.tolist() == [[2.5, 1500], [1, 4]]


def test_a_guessed_encoding_is_told(saved):
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert FlowShop(saved("job;Säge\na;1\nb;2", "cp1252")).machines == ("Säge",)


def test_distances_are_matched_by_name_and_cities_may_be_numbered(saved):
    tour = Tour(distances=saved("from/to,b,a,c\na,1,,50\nb,-,60,2\nc,70,4,"))
    assert tour.cities == JOBS
    assert tour.evaluate([0, 1, 2]) == 7
    assert Tour(distances=saved(",1,50\n60,,2\n4,70,")).evaluate([0, 1, 2]) == 7
    assert Tour(distances=saved(",1,2,3\n1,,1,50\n2,60,,2\n3,4,70,")).evaluate([0, 1, 2]) == 7
    assert Tour(saved("id,x,y\n1,0,0\n2,3,0\n3,3,4")).evaluate([0, 1, 2]) == 12


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "is empty"),
        ("job,saw\n", "no rows"),
        ("job,saw,oven\na,1,2\nb,3", "no number in row 'b', column 'oven'"),
        ("job,saw,oven\na,1,2\nb,3,4 h", "line 3: column 3 is '4 h'"),
        ("saw,oven\n1,2\nl0,4\n5,6", "line 3: column 1 is 'l0'"),
        ("job,saw\na,1\n,2", "line 3: the name"),
        ("1,2,3\n7,8,5", "header or a row of data"),
        ("lot,saw\n1,7\n2,7\n3,7\n4,7\n5,7", "names or data"),
    ],
)
def test_what_is_wrong_or_could_be_read_in_two_ways_is_refused(saved, text, words):
    with pytest.raises(InputError, match=words):
        FlowShop(saved(text))


def test_a_faulty_cell_of_a_pandas_table_is_named():
    with pytest.raises(InputError, match="no number in row 'b', column 'oven'"):
        FlowShop(pd.DataFrame({"job": ["a", "b"], "oven": pd.array([1, None], dtype="Int64")}))
    with pytest.raises(InputError, match="column 'oven'"):
        FlowShop(pd.DataFrame({"saw": [1, 2], "oven": [1, "long"]}))
