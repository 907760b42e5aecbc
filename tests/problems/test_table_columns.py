"""Which rows and columns of a table are data. The tests take a warning that they do not expect for an error."""

import dataclasses
import itertools
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lcaopt import InputError, get_problem
from problems import FlowShop, Knapsack, Tour

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

TIMES = pd.DataFrame({"drill": [12, 5, 9], "saw": [7, 11, 4]}, index=["chair", "shelf", "table"])
TIMES = TIMES.rename_axis(index="job", columns="machine")
OPERATIONS = TIMES.stack().rename("time").reset_index()
ITEMS = pd.DataFrame({"profit": [60, 100, 120], "money": [10, 20, 30], "staff": [4, 3, 6]}, index=list("abc"))


@pytest.fixture
def saved(tmp_path):
    """A bar stands for the end of a line."""

    def save(text):
        (tmp_path / "table.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
        return tmp_path / "table.csv"

    return save


def forms(table, folder):
    table.to_csv(folder / "table.csv")
    table.to_excel(folder / "table.xlsx")
    return table, folder / "table.csv", folder / "table.xlsx"


def assert_is_the_shop(shop):
    assert (shop.jobs, shop.machines) == (tuple(TIMES.index), tuple(TIMES.columns))
    assert shop.times.tolist() == TIMES.values.tolist()


@pytest.mark.parametrize(
    "table",
    [
        TIMES.reset_index(),
        TIMES.reset_index().assign(notes=["rush", None, None]).rename(index={0: 7}),
        OPERATIONS,
        OPERATIONS.pivot_table("time", "job", "machine", margins=True),
        OPERATIONS.pivot_table(["time"], "job", "machine", ["sum"], margins=True, margins_name="Grand Total"),
        OPERATIONS.pivot_table(["time"], "machine", "job", margins=True),
        OPERATIONS.groupby(["job", "machine"]).agg({"time": ["sum"]}),
    ],
)
def test_what_pandas_makes_of_the_times_gives_the_times(table, tmp_path):
    for source in forms(table, tmp_path):
        assert_is_the_shop(FlowShop(source))


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (
            "job,Release_Time,drill,saw,due date|chair,0,12,7,40|shelf,2,5,11,30|table,1,9,4,9",
            "'due date'",
        ),
        ("job,drill,saw,Dauer|chair,12,7,19|shelf,5,11,16|table,9,4,13", "'Dauer', as the sum"),
        ("job,drill,saw|chair,12,7|shelf,5,11|table,9,4|Average,8.7,7.3", "'Average'"),
        ("job,drill,saw|,min,min|chair,12,7|shelf,5,11|table,9,4", "units"),
        ("machine,chair,shelf,table|drill,12,5,9|saw,7,11,4", "a job from each column"),
    ],
)
def test_a_guess_about_a_shop_is_right_and_is_told(saved, text, doubt):
    with pytest.warns(UserWarning, match=doubt) as told:
        shop = FlowShop(saved(text))
    assert_is_the_shop(shop)
    assert told[0].filename == __file__
    assert doubt in repr(shop)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("lot,drill,saw|101,4,2|102,3,4|103,7,7", "took 'lot' for a machine"),
        ("job,M1,M2,shift|a,4,2,1|b,3,4,1|c,7,7,2", "took 'shift' for a machine"),
        ("job,M1,M10,M2|a,4,2,1|b,3,4,1|c,7,7,2", "order of their numbers"),
        ("12 5 9|7 11 4", "jobs_in='columns'"),
        ("3 2|12 7|5 11|9 4", "not as the sizes"),
    ],
)
def test_what_may_be_no_time_is_told(saved, text, doubt):
    with pytest.warns(UserWarning, match=doubt):
        FlowShop(saved(text))


def test_the_user_names_the_columns_or_the_side(saved):
    text = "lot,saw,colour,drill|chair,7,3,12|shelf,11,1,5|table,4,2,9"
    assert_is_the_shop(FlowShop(saved(text), jobs="lot", machines=["drill", "saw"]))
    assert_is_the_shop(get_problem(f"problems:FlowShop(times={saved(text)}, machines=['drill', 'saw'])"))
    with pytest.raises(InputError, match="did you mean 'drill'"):
        FlowShop(saved(text), machines=["dril", "saw"])
    turned = saved(",chair,shelf,table|drill,12,5,9|saw,7,11,4")
    assert_is_the_shop(FlowShop(turned, jobs_in="columns"))
    assert_is_the_shop(FlowShop(turned, machines=["drill", "saw"]))
    assert_is_the_shop(dataclasses.replace(FlowShop(turned, jobs_in="columns"), name="copy"))
    assert_is_the_shop(FlowShop(TIMES.iloc[::-1, ::-1], jobs=TIMES.index, machines=TIMES.columns))
    assert FlowShop(TIMES, machines=["first", "second"]).times.tolist() == TIMES.values.tolist()


def test_labels_show_a_table_on_its_side(saved):
    shop = FlowShop(saved("Job,1,2,3,Total|Machine A,12,5,9,26|Machine B,7,11,4,22"))
    assert shop.times.tolist() == TIMES.values.tolist()
    assert repr(shop) == (
        "<FlowShop 'table': 3 jobs (1, 2 and 3) on 2 machines (Machine A and Machine B); "
        "read a job from each column; left out 'Total'>"
    )


def test_operations_in_several_orders_need_the_route():
    shuffled = OPERATIONS.iloc[[0, 1, 3, 2, 4, 5]]
    with pytest.raises(InputError, match="different orders"):
        FlowShop(shuffled)
    assert_is_the_shop(FlowShop(shuffled, machines=["drill", "saw"]))


def test_a_sheet_is_chosen(tmp_path):
    with pd.ExcelWriter(tmp_path / "plant.xlsx") as book:
        (TIMES + 1).to_excel(book, sheet_name="May")
        TIMES.to_excel(book, sheet_name="June")
    assert_is_the_shop(FlowShop(tmp_path / "plant.xlsx", sheet="June"))
    with pytest.raises(InputError, match="sheet="):
        FlowShop(tmp_path / "plant.xlsx")


@pytest.mark.filterwarnings("ignore::UserWarning")
@given(st.lists(st.lists(st.integers(0, 4), min_size=4, max_size=4), min_size=1, max_size=6))
def test_an_array_is_never_changed(rows):
    assert FlowShop(rows).times.tolist() == FlowShop(pd.DataFrame(rows)).times.tolist() == rows


@pytest.mark.parametrize(
    "text",
    [
        "city,x,y,demand|A,0,0,9|B,3,0,300|C,0,4,40|D,3,4,7",
        "CUST NO.,YCOORD.,XCOORD.,DEMAND,READY TIME,SERVICE TIME|0,0,0,1,2,3|1,0,3,4,5,6|2,4,0,7,8,9|3,4,3,1,1,1",
        ",id,east,north|0,11,0,0|1,12,3,0|2,13,0,4|3,14,3,4|Total,50,6,8",
        ",A,B,C,D|x,0,3,0,3|y,0,0,4,4",
    ],
)
def test_only_the_coordinates_are_read(saved, text):
    assert Tour(saved(text)).coordinates.tolist() == [[0, 0], [3, 0], [0, 4], [3, 4]]


def test_coordinates_with_other_headings_are_named_or_told(saved):
    path = saved("town,u,v,stock|A,0,0,9|B,3,0,300|C,3,4,40")
    assert Tour(path, columns=["u", "v"]).evaluate([0, 1, 2]) == 12
    with pytest.warns(UserWarning, match="took 'u', 'v' and 'stock' for coordinates"):
        Tour(path)


def test_latitude_and_longitude_give_kilometres_on_the_globe(saved):
    tour = Tour(saved("name,lon,lat,population|pole,0,90,0|gulf,0,0,5|ocean,90,0,7"))
    assert tour.evaluate([0, 1, 2]) == pytest.approx(3 / 4 * 2 * math.pi * 6371, rel=1e-5)
    assert dataclasses.replace(tour, name="copy").evaluate([0, 1, 2]) == tour.evaluate([0, 1, 2])
    with pytest.raises(InputError, match="latitude must be within 90"):
        Tour(saved("name,lat,lon|a,120,0|b,0,0"))


def test_distances_are_matched_by_their_labels(tmp_path):
    one_way = [[0, 1, 50], [60, 0, 2], [4, 70, 0]]
    for names in ([0, 1, 2], ["ID", "NV", "UT"]):
        matrix = pd.DataFrame(one_way, index=names, columns=names)
        roads = matrix.rename_axis(index="from", columns="to").stack().rename("km").reset_index()
        with_margins = roads.pivot_table("km", "from", "to", margins=True)
        for table in (matrix.iloc[:, [2, 0, 1]], roads, with_margins):
            for source in forms(table, tmp_path):
                assert Tour(distances=source).distances.tolist() == one_way
    assert Tour(distances=matrix, cities=["UT", "ID"]).distances.tolist() == [[0, 4], [50, 0]]


def test_half_a_matrix_is_mirrored_and_strange_labels_are_refused(saved):
    with pytest.warns(UserWarning, match="way back"):
        assert Tour(distances=saved(",A,B,C|A|B,1|C,2,4")).distances.tolist() == [[0, 1, 2], [1, 0, 4], [2, 4, 0]]
    with pytest.raises(InputError, match="'Köln'"):
        Tour(distances=saved(",C,A,Koln|A,2,0,1|Köln,3,1,0|C,0,2,3"))


def choices(knapsack):
    """The profit of each subset that fits."""
    subsets = itertools.product((0, 1), repeat=3)
    return {x: np.dot(knapsack.profits, x) for x in subsets if (knapsack.weights @ x <= knapsack.limits).all()}


def test_a_knapsack_is_read_by_its_labels(saved, tmp_path):
    expected = choices(Knapsack([60, 100, 120], [[10, 20, 30], [4, 3, 6]], [50, 9]))
    limits = {"staff": 9, "money": 50}
    weights = ITEMS[["money", "staff"]]
    knapsacks = [
        Knapsack(ITEMS["profit"], weights[::-1], pd.Series(limits)),
        Knapsack(ITEMS["profit"], weights.T.iloc[:, ::-1], limits),
        Knapsack(saved("id,npv,money,staff|1,60,10,4|2,100,20,3|3,120,30,6|Total,280,60,13|capacity,,50,9")),
        Knapsack(saved(",a,b,c,limit|value,60,100,120,|money,10,20,30,50|staff,4,3,6,9")),
        Knapsack(ITEMS.rename(columns={"profit": "fun"}), limits=[9, 50], columns=["fun", "staff", "money"]),
        *(Knapsack(source, limits=limits) for source in forms(ITEMS, tmp_path)),
    ]
    assert [choices(knapsack) for knapsack in knapsacks] == [expected] * len(knapsacks)
    assert "3 items and 2 limits (staff <= 9 and money <= 50)" in repr(knapsacks[-1])


def test_sorted_profits_keep_their_weights():
    items = ITEMS.reset_index(drop=True)
    assert Knapsack(items["profit"][::-1], items["money"], 30).weights.tolist() == [[30, 20, 10]]


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Knapsack(ITEMS, limits=50), "1 number for the columns 'money' and 'staff'"),
        (lambda: Knapsack(ITEMS), "give limits="),
        (lambda: Knapsack(ITEMS.drop(columns="profit"), limits=5), "column called profit"),
        (lambda: Knapsack([1, 2]), "weights and limits"),
        (lambda: Knapsack(ITEMS["profit"], ITEMS["money"].set_axis(list("bax")), 5), "different labels"),
        (lambda: FlowShop(TIMES, which=2), "one table"),
        (lambda: FlowShop(TIMES, jobs_in="side"), "rows, columns"),
        (lambda: FlowShop(OPERATIONS.pivot_table("time", "job", "machine", ["min", "max"])), "side by side"),
        (lambda: Tour(pd.DataFrame(np.ones((5, 4)), columns=["x", "y", "lat", "lon"])), "columns="),
        (lambda: Tour(distances=1 - np.eye(3), metric="manhattan"), "is for coordinates"),
    ],
)
def test_what_is_unclear_is_refused(build, words):
    with pytest.raises(InputError, match=words):
        build()
