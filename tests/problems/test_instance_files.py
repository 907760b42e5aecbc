"""The formats of TSPLIB, of Taillard and of the OR-Library."""

import dataclasses
import itertools
import math

import numpy as np
import pytest

from lcaopt import InputError, get_problem
from problems import FlowShop, Knapsack, Tour

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

RNG = np.random.default_rng(1)
POINTS = RNG.uniform(-80, 80, (9, 3)).round(2)
POINTS[:2] = [[0, 0, 0], [2.5, 0, 0]]  # TSPLIB rounds 2.5 up, whereas Python rounds it to the even number.


@pytest.fixture(params=[("utf-8", "\n"), ("utf-16", "\r\n")])
def saved(tmp_path, request):
    encoding, newline = request.param

    def save(*lines):
        (tmp_path / "file.txt").write_text("\n".join(lines), encoding=encoding, newline=newline)
        return tmp_path / "file.txt"

    return save


def spaced(*rows):
    return "\n".join(" " + "  ".join(map(str, row)) for row in rows)


def wrapped(numbers):
    return spaced(*(numbers[start : start + 7] for start in range(0, len(numbers), 7)))


def tsplib(rule, count, *lines, kind="TSP"):
    return "NAME: made up", f"TYPE : {kind}", f"DIMENSION: {count}", f"EDGE_WEIGHT_TYPE : {rule}", *lines, "EOF"


def nint(value):
    return int(value + 0.5)


def att(a, b):
    exact = math.dist(a, b) / math.sqrt(10)
    return nint(exact) + (nint(exact) < exact)


def geo(a, b):
    """By the chord between two points of a sphere, where TSPLIB has a formula of cosines."""

    def on_sphere(point):
        north, east = (3.141592 / 180 * (int(angle) + (angle - int(angle)) * 100 / 60) for angle in point)
        return math.cos(north) * math.cos(east), math.cos(north) * math.sin(east), math.sin(north)

    return int(6378.388 * 2 * math.asin(math.dist(on_sphere(a), on_sphere(b)) / 2) + 1)


RULES = {
    "EUC_2D EUC_3D": lambda a, b: nint(math.dist(a, b)),
    "MAN_2D MAN_3D": lambda a, b: nint(sum(abs(a - b))),
    "MAX_2D MAX_3D": lambda a, b: max(map(nint, abs(a - b))),
    "CEIL_2D": lambda a, b: math.ceil(math.dist(a, b)),
    "ATT": att,
    "GEO": geo,
}


@pytest.mark.parametrize("rules", RULES)
def test_each_distance_follows_tsplibs_definition(saved, rules):
    for rule in rules.split():
        points = POINTS[:, : 3 if rule.endswith("3D") else 2]
        nodes = spaced(*([number, *point] for number, point in enumerate(points, 1)))
        tour = Tour(saved(*tsplib(rule, len(points), "NODE_COORD_SECTION", nodes)))
        distances = dataclasses.replace(tour, name="copy").kernel_data().distances
        for one, other in itertools.permutations(range(len(points)), 2):
            assert distances[one, other] == RULES[rules](points[one], points[other])


def test_a_metric_overrules_the_files_rounding(saved):
    path = saved(*tsplib("EUC_2D", 2, "NODE_COORD_SECTION", "1 0 0", "2 1.0e+00 1"))
    assert Tour(path).evaluate([0, 1]) == 2
    assert Tour(path, metric="euclidean").evaluate([0, 1]) == 2 * math.sqrt(2)


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "9999 1 2 3 1 9999 4 5 2 4 9999 6 3 5 6 9999"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_each_layout_of_a_matrix(saved, layout, numbers):
    lines = f"EDGE_WEIGHT_FORMAT: {layout} ", "EDGE_WEIGHT_SECTION", wrapped(numbers.split())
    tour = Tour(saved(*tsplib("EXPLICIT", 4, *lines, "DISPLAY_DATA_SECTION", "1 0 0")))
    assert tour.distances.tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


def test_an_asymmetric_matrix_runs_from_rows_to_columns(saved):
    lines = "EDGE_WEIGHT_FORMAT: FULL_MATRIX", "EDGE_WEIGHT_SECTION", "0 1 50 60 0 2 4 70 0"
    assert Tour(distances=saved(*tsplib("EXPLICIT", 3, *lines, kind="ATSP"))).evaluate([0, 1, 2]) == 7


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (tsplib("EUC_2D", 1, "NODE_COORD_SECTION", "1 0 0", "DEMAND_SECTION", "1 0", kind="CVRP"), "TYPE CVRP"),
        (tsplib("XRAY1", 1, "NODE_COORD_SECTION", "1 0 0"), "EUC_2D"),
        (tsplib("EUC_2D", 2, "NODE_COORD_SECTION", "1 0 0"), "3 numbers in its NODE_COORD_SECTION, and needs 6"),
        (tsplib("EUC_2D", 1, "NODE_COORD_SECTION", "1 0 O"), "line 6"),
    ],
)
def test_what_is_no_tour_is_refused(saved, lines, words):
    with pytest.raises(InputError, match=words):
        Tour(saved(*lines))


def taillard(times, upper_bound):
    caption = "number of jobs, number of machines, initial seed, upper bound and lower bound :"
    return caption, spaced([*times.shape, 12345, upper_bound, 1]), "processing times :", spaced(*times.T)


def or_library(times):
    return spaced(times.shape), spaced(*([each for pair in enumerate(job) for each in pair] for job in times))


@pytest.mark.parametrize("shape", [(5, 3), (4, 4), (6, 3), (2, 5)])
def test_one_of_several_flow_shops_is_chosen(saved, shape):
    first, second = RNG.integers(1, 99, (2, *shape))
    path = saved(*taillard(first, 600), *taillard(second, 700))
    with pytest.raises(InputError, match="2 instances; choose with which="):
        FlowShop(path)
    shop = get_problem(f"problems:FlowShop(times={path}, which=2)")
    assert (shop.name, shop.times.tolist(), shop.optimum) == ("file_2", second.tolist(), 700)
    assert dataclasses.replace(shop, times=shop.times + 1).optimum is None

    rule = " +++++++++++++++++++++++++++++"
    lines = ["For example:", "2 2", rule, " instance car1", rule, " Carlier 11x5 instance", *or_library(first)]
    path = saved(*lines, rule, " instance reC05", rule, " Reeves 20x5 type C", *or_library(second), " END OF DATA")
    assert FlowShop(path, which=1).times.tolist() == first.tolist()
    assert FlowShop(path, which="rec05") == FlowShop(second, name="reC05")
    with pytest.raises(InputError, match=r"no instance 3.*car1 and reC05"):
        FlowShop(path, which=3)


def test_a_file_of_taillards_has_the_best_value_that_is_known_today(saved):
    times = FlowShop("ta041").times.astype(int)
    assert FlowShop(saved(*taillard(times, 3025))).optimum == 2991


def test_the_sizes_tell_the_side_unless_they_are_equal(saved):
    times = [[12, 7, 15], [5, 11, 6], [9, 4, 8], [14, 13, 10]]
    for rows in (times, np.transpose(times)):
        assert FlowShop(saved("4 3", spaced(*rows))).times.tolist() == times
    assert FlowShop(saved(or_library(np.array(times))[1])).times.tolist() == times
    with pytest.raises(InputError, match="jobs_in="):
        FlowShop(saved("3 3", spaced(*times[:3])))
    assert FlowShop(saved("3 3", spaced(*times[:3])), jobs_in="rows").times.tolist() == times[:3]


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["2 2", "0 5 1 6", "1 7 0 8"], "job shop"),
        (["Nb of jobs, Nb of Machines, Time seed, Machine seed", "2 2 1 1", "Times", "1 2", "3 4"], "job shops"),
        (["3 2", "0 5 1 6", "0 7 1 8"], "line 1: 3 jobs on 2 machines need 12 numbers, and 8 follow"),
        (["3 2", "0 5 1 6", "0 7 1 B", "0 7 1 8"], "line 3"),
    ],
)
def test_what_is_no_flow_shop_is_refused(saved, lines, words):
    with pytest.raises(InputError, match=words):
        FlowShop(saved(*lines))


def test_one_of_several_knapsacks_is_chosen(saved):
    profits = [6, 10, 12.5]
    weights = [[1, 2, 3], [4, 3, 0]]
    mknap1 = wrapped([*profits, *weights[0], *weights[1], 5, 6])
    mknap2 = "2 3 // 2 knapsacks, 3 objects", spaced(profits, [5, 6], *weights), "", "22.5"
    files = [
        ([" 2", " 1 1 0", "7 8 9", " 3 2 22.5", mknap1], 2),
        (["3 2 0", mknap1], None),
        (["An example:", *mknap2, "problem PB1.DAT", "++++", "1 1", "7 9 8", "7", "problem PB2.DAT", *mknap2], "pb2"),
        (mknap2, None),
    ]
    for lines, which in files:
        knapsack = Knapsack(saved(*lines), which=which)
        assert knapsack == Knapsack(profits, weights, [5, 6], name=knapsack.name)
        assert knapsack.optimum == 22.5
    assert Knapsack(saved(*mknap2), limits=[1, 6]).optimum == 6
    with pytest.raises(InputError, match="2 instances"):
        Knapsack(saved(*files[0][0]))
    with pytest.raises(InputError, match="3 instances are stated, and 2 follow"):
        Knapsack(saved("3", *files[0][0][1:]), which=1)
