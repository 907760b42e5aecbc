"""Counts that are too large are refused by name, and large ones within the limits work."""

import itertools

import numpy as np
import pytest

import tuning._commands
from experiments import benchmark, led_case, lot_case, speed
from lcaopt import InputError
from lcaopt._cli import cli
from lcaopt._studies import limits
from lcaopt._studies.curves import checkpoints
from lcaopt.benchmark import run_study
from problems import LedWarranty, LotInspection, prorata
from problems.classic import Classic
from problems.suites import select
from tuning import Setup
from tuning._factors import contains, spread

LONGEST = dict.fromkeys(["life_cycle", "support", "max_base_warranty", "max_extended_warranty"], 1200)
MEMORY = "the limit is 8.0 GB"
COUNT = f"at most {2**62}"


@pytest.fixture(autouse=True)
def on_a_machine_of_16_gb(monkeypatch, tmp_path):
    monkeypatch.setattr("lcaopt._support.memory.memory_limit", lambda: 8 * 10**9)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("command", "options", "words"),
    [
        (benchmark, "--runs 1000000000", MEMORY),
        (benchmark, "--problems sphere --instances 1-200000 --runs 1000", MEMORY),
        (benchmark, "--runs 1e300", COUNT),
        (benchmark, "--dims 1000000", MEMORY),
        (benchmark, "--dims 1-9999", MEMORY),
        (benchmark, "--problems sphere_99999999999d", MEMORY),
        (benchmark, "--dims 1" + "0" * 30, COUNT),
        (benchmark, "--instances 1-999999", "at most 200,000 numbers"),
        (benchmark, "--dims 1-200 --instances 1-200", "at most 200,000 problems, got 480,000"),
        (benchmark, f"--max-evals {2**63}", COUNT),
        (benchmark, "--problems sphere --algorithms de --evals-per-dim 1e18", "--evals-per-dim times"),
        (led_case, "--life-cycle 1-1200 --support 0-1200", "at most 200,000 problems"),
        (led_case, " ".join(f"--set {name}=1200" for name in LONGEST), "the limit is 1e+11"),
        (led_case, "--support 1-99 --set max_base_warranty=1200 --set max_extended_warranty=1200", MEMORY),
        (lot_case, "--runs 1e9", MEMORY),
        (speed, "--max-evals 1e19", "at most 1000000000"),
        (tuning._commands, "taguchi --fresh-runs 1e9", MEMORY),
        (tuning._commands, "taguchi --runs 50000", MEMORY),
        (tuning._commands, "optuna --runs 1e9", MEMORY),
        (tuning._commands, "taguchi --levels 1e12", "at most 5"),
        (tuning._commands, "optuna --factor league_size=4:1e30", COUNT),
    ],
)
def test_commands_name_the_limit(command, options, words, capsys):
    assert command.main(options.split()) == 2
    error = capsys.readouterr().err
    assert words in error
    assert error.count("\n") == 1


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: run_study([Classic()], "de", runs=10**9), MEMORY),
        (lambda: run_study([Classic()], "de", runs=range(2**70)), COUNT),
        (lambda: run_study([Classic()], "de", runs=range(2**63, 2**63 + 1)), COUNT),
        (lambda: run_study([Classic()], "de", max_evals=2**62 + 1), COUNT),
        (lambda: run_study(select("bbob"), "de", runs=50_000, logs="ioh"), MEMORY),
        (lambda: select("classic", instances=itertools.count(1)), "at most 200,000"),
        (lambda: Setup("de", "sphere", {"population_size": itertools.count(4)}), "at most 100,000"),
        (lambda: LedWarranty(**LONGEST).exact(), "1,411,335 pairs"),
        (lambda: LedWarranty(honour_tail=True).breakdown([600, 9e8, 10, 100]), "at most 1000000"),
        (lambda: LotInspection().acceptance_number(10**30), "sample_size"),
        (lambda: prorata.buyer_price(risk_aversion=np.ones((10**5, 1)), length=np.ones(10**5)), MEMORY),
    ],
)
def test_functions_name_the_limit(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_large_numbers_within_the_limits_are_taken():
    assert cli.whole_numbers("--dims", "1000000,1000000") == [1_000_000]
    assert len(cli.whole_numbers("--instances", "1-200000,5-9")) == 200_000
    assert select(problems="sphere", dims=10**6)[0].name == "sphere_1000000d"
    limits.require_study([Classic()], runs=2_000_000)
    assert spread(range(2**62), 2) == [0, 2**62 - 1]
    assert spread(range(3), 10**12) == [0, 1, 2]
    assert [contains(range(2**62), value) for value in (None, 0.5, 2.0**61)] == [False, False, True]


def test_checkpoints_of_the_largest_budget_do_not_overflow():
    counts = checkpoints(2**62)
    assert {1, 2**61, 2**62} <= set(counts.tolist())
    assert np.diff(counts).max() == pytest.approx(2**62 / 50)


def test_jobs_without_work_or_memory_are_not_started(monkeypatch):
    monkeypatch.setattr("loky.cpu_count", lambda: 4)
    assert [limits.useful_jobs(10**9, runs, local=True) for runs in (1, 9, 10**6)] == [4, 9, 40]
    assert limits.useful_jobs(500, 10**6, local=False) == 500
    assert list(run_study([Classic()], "de", runs=2, max_evals=10, jobs=10**30)["evaluations"]) == [10, 10]
