from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from lcaopt import DE, LCA, InputError, RandomSearch, get_optimizer
from tests.registered import ours
from tuning import Setup
from tuning._factors import parse_factors, spread
from tuning._taguchi.study import plan_rows

SAMPLE = Path(__file__).parent.parent / "data" / "formats" / "factors_v1.toml"
IN_SAMPLE = {
    "pc": [-1, 0.25, 0.9],
    "retreat": (0.2, 1.4),
    "league_size": range(10, 51, 20),
    "variant": ["best", "recent"],
    "approach": LCA.ranges["approach"],
}


def domains(factors, optimizer="lca"):
    return Setup(optimizer, "sphere", factors).factors


def levels(setup, count=None):
    rows = plan_rows(setup, count, None)
    return {name: list(dict.fromkeys(row[name] for row in rows)) for name in rows[0]}


def test_a_file_and_options_give_the_same_factors():
    options = ["pc=-1,0.25,0.9", "retreat=0.2:1.4", "league_size=10:50:20", "variant=best, recent", "approach"]
    assert domains(SAMPLE) == domains(parse_factors(options)) == IN_SAMPLE


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_as_windows_saves_it(tmp_path, encoding):
    path = tmp_path / "factors.toml"
    path.write_text(SAMPLE.read_text(encoding="utf-8"), encoding=encoding, newline="\r\n")
    assert domains(path) == IN_SAMPLE


def test_semicolons_allow_decimal_commas():
    assert domains({"pc": "0,25; 0,6"}) == {"pc": [0.25, 0.6]}


def test_a_pair_of_numpy_numbers_is_a_range_too():
    factors = {"pc": tuple(np.array([0.25, 0.75])), "league_size": tuple(np.array([10, 20]))}
    assert domains(factors) == {"pc": (0.25, 0.75), "league_size": range(10, 21, 2)}


def test_a_range_of_league_sizes_keeps_the_declared_step():
    assert domains({"league_size": (10, 20)}) == {"league_size": range(10, 21, 2)}


def test_lca_gets_the_papers_levels_unless_a_number_of_levels_is_given():
    setup = Setup("lca", "sphere")
    assert levels(setup) == {
        "pc": [-1, 0.25, 0.6, 0.9],
        "retreat": [0.2, 0.5, 1, 1.5],
        "approach": [0.2, 0.5, 1, 1.5],
        "league_size": [10, 20, 30, 50],
    }
    assert levels(setup, 2)["pc"] == list(LCA.ranges["pc"])


@pytest.mark.parametrize("name", [*ours("ranges"), "pymoo_de", "pymoo_cmaes"])
@pytest.mark.parametrize("count", [2, 5])
def test_the_declared_ranges_of_our_optimizers_make_a_valid_design(name, count):
    not_tuned = {"variant"} if isinstance(get_optimizer(name), LCA) else set()
    assert set(levels(Setup(name, "sphere"), count)) == set(get_optimizer(name).ranges) - not_tuned


@pytest.mark.parametrize(
    ("domain", "expected"),
    [
        ((0.0, 1.0), [0, 0.333, 0.667, 1]),
        ((1e-4, 0.1), [1e-4, 1e-3, 1e-2, 0.1]),
        (range(10, 101, 2), [10, 40, 70, 100]),
        (range(2), [0, 1]),
        (["a", "b"], ["a", "b"]),
    ],
)
def test_levels_are_spread_over_a_range(domain, expected):
    assert spread(domain, 4) == expected


@pytest.mark.parametrize(
    ("factors", "message"),
    [
        ({"league_size": [10, 15]}, "league_size cannot be 15.*try 14 or 16"),
        ({"league_size": "10:50:5"}, "league_size cannot be 15"),
        ({"pc": (0, 1)}, "pc cannot be 1.0"),
        ({"variant": "best,recnet"}, "did you mean 'recent'"),
        ({"leage_size": [10, 20]}, "did you mean 'league_size'"),
        ({"pc": "0.5"}, "at least two levels"),
        ({"pc": "0.5,0.50"}, "level 0.5 twice"),
        ({"pc": "low,high"}, "must be a number"),
        ({"pc": [[0.1], [0.2]]}, "a level of pc must be"),
        ({"pc": "0.9:0.1"}, "must rise"),
        ({"pc": "0:nan"}, "finite"),
        ({"pc": "0:0.9:0.1"}, "only whole numbers take a step"),
        ({"pc": {"from": 0, "to": 0.5}}, "low, high"),
        ({"league_size": "10:20.5"}, "whole number"),
        ({"min_changes": None}, "declares no range"),
        ({}, "no factors"),
    ],
)
def test_bad_factors_are_refused_when_the_setup_is_made(factors, message):
    with pytest.raises(InputError, match=message):
        domains(factors)


def test_an_optimizer_without_ranges_needs_factors():
    with pytest.raises(InputError, match="give values for some of batch_size"):
        domains(None, RandomSearch())


@pytest.mark.parametrize(
    ("text", "message"), [("version = 2", "upgrade lcaopt"), ("runs = 3\n[factors]\npc = [0, 0.5]", "runs outside")]
)
def test_a_newer_or_misplaced_entry_in_a_file_is_refused(tmp_path, text, message):
    (tmp_path / "factors.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        domains(tmp_path / "factors.toml")


def test_levels_that_depend_on_each_other_are_judged_in_their_rows():
    @dataclass(frozen=True)
    class Ordered(DE):
        low: int = 1
        high: int = 2

        def __post_init__(self):
            if self.low >= self.high:
                raise ValueError("low must be below high")

    assert len(plan_rows(Setup(Ordered(), "sphere", {"low": [3, 4], "high": [5, 6]}), None, None)) == 4
    with pytest.raises(InputError, match=r"row 3 .* low must be below high"):
        plan_rows(Setup(Ordered(), "sphere", {"low": [3, 5], "high": [5, 6]}), None, None)
