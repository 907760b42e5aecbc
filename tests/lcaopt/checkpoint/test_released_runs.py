"""People cite seeded runs and keep checkpoints, so both give what they gave when they were released."""

import json
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import lcaopt
from lcaopt import InputError, Integer, Run, State
from tests import interrupted_cases
from tests.registered import QUICK_AUTO
from tests.seeded_cases import outcome

DATA = Path(__file__).parents[2] / "data"
RELEASED = json.loads((DATA / "seeded_runs.json").read_text())
OUTCOMES = json.loads((DATA / "seeded_outcomes.json").read_text())
SINCE_VERSION_2 = ["auto", "cmaes", "lshade", "jso", "ga", "gwo", "abc", "annealing", "sqp"]


def ripples(x):
    d = x - 0.7
    return float(np.sum(np.arange(1, x.size + 1) * d * d + 3 * np.abs(d - np.round(d))))


def as_released(name):
    return QUICK_AUTO if name == "auto" else name


def rest_of(run):
    batches = []
    while not run.done:
        batches.append(run.ask())
        run.tell([ripples(x) for x in batches[-1]])
    return np.concatenate(batches)


@pytest.mark.parametrize("name", RELEASED)
def test_a_seed_gives_the_released_run(name):
    options = {"max_evals": 700, "seed": 7, "constraints": lambda x: 4 - x.sum(), "x0": [2] * 5}
    result = lcaopt.minimize(ripples, [Integer("k", -2, 6), *[(-3, 5)] * 4], as_released(name), **options)
    assert result.x == pytest.approx(RELEASED[name], rel=1e-9)


@pytest.mark.parametrize("run", OUTCOMES)
def test_a_seed_gives_the_released_run_on_every_kind_of_problem(run):
    optimizer, case, objectives = run.split()
    assert outcome(optimizer, case, int(objectives)) == pytest.approx(OUTCOMES[run], rel=1e-9)


@pytest.mark.parametrize(
    ("sample", "optimizer", "dimension", "budget"),
    [
        ("v1_adaptive_lca_league", "adaptive_lca", 2, 1500),
        ("v1_adaptive_lca_diagonal", "adaptive_lca", 9, 900),
        ("v2_adaptive_lca", "adaptive_lca", 9, 900),
        *((f"v2_{name}", name, 3, 900) for name in SINCE_VERSION_2),
    ],
)
def test_a_stored_checkpoint_goes_on_point_for_point(sample, optimizer, dimension, budget):
    """Each was saved between ask and tell."""
    rest = rest_of(Run.load(DATA / "formats" / f"checkpoint_{sample}.npz"))
    unbroken = rest_of(Run([(-3, 5)] * dimension, as_released(optimizer), max_evals=budget, seed=1))
    assert 100 < len(rest) < budget
    assert rest == pytest.approx(unbroken[-len(rest) :], abs=1e-9)


def walker(version, **members):
    field = "at" if version == 1 else "position"

    def ask(state, rng):
        setattr(state, field, getattr(state, field) + 1.0)
        return [[getattr(state, field)]]

    members |= {"init": lambda self, task, rng: State(**{field: 0.0}), "state_version": version}
    members |= {"ask": staticmethod(ask), "tell": staticmethod(lambda state, rng, points, values, violations: None)}
    return dataclass(frozen=True)(type("Walker", (), members))


def test_a_users_optimizer_migrates_its_own_state(tmp_path):
    path = tmp_path / "run.npz"
    run = Run([(0, 9)], walker(1))
    run.tell(run.ask()[:, 0])
    run.save(path)
    with pytest.raises(InputError, match="version 1 of the State of Walker, which needs a migrate"):
        Run.load(path, optimizer=walker(2))
    run = Run.load(path, optimizer=walker(2, migrate=staticmethod(lambda state, version: State(position=state.at))))
    assert run.ask().tolist() == [[2]]
    run.save(path)
    with pytest.raises(InputError, match=r"version 2 of the State.*upgrade"):
        Run.load(path, optimizer=walker(1))


def two_aims(x):
    return ripples(x), ripples(x - 2)


@pytest.mark.parametrize("name", ["nsga2", "nsga3", "sms_emoa"])
def test_a_stored_front_goes_on_as_its_seed_does(name):
    """The file has the first evaluations of this run, so both the format and the run for a seed are held."""
    run = Run.load(DATA / "formats" / f"checkpoint_v2_front_{name}.npz")
    assert 400 <= run.result().nfev < 900
    while not run.done:
        run.tell([two_aims(x) for x in run.ask()])
    unbroken = lcaopt.pareto(two_aims, [(-3, 5)] * 3, name, senses=["min", "min"], max_evals=900, seed=1)
    assert run.result().x == pytest.approx(unbroken.x, abs=1e-9)


def test_a_stored_front_of_the_default_goes_on():
    run = Run.load(DATA / "formats" / "checkpoint_v2_front_auto.npz")
    before = run.result()
    while not run.done:
        run.tell([two_aims(x) for x in run.ask()])
    assert 400 <= before.nfev < run.result().nfev == 900
    assert run.result().hypervolume([40, 40]) > before.hypervolume([40, 40])


@pytest.mark.filterwarnings("ignore:the problem's code or data have changed", "ignore:.* was saved with equality_tol")
@pytest.mark.parametrize("case", interrupted_cases.CASES)
def test_a_journal_of_the_released_default_keeps_every_evaluation(case, tmp_path):
    path = shutil.copy(DATA / "formats" / f"checkpoint_v2_killed_{case}.npz", tmp_path)
    made = interrupted_cases.CASES[case][2]
    assert Run.load(path).result().nfev == made
    calls = []
    result = interrupted_cases.call(case, path, lambda: calls.append(1))
    assert 0 <= len(calls) - (result.nfev - made) <= 3  # a changed objective is checked at its best points
    assert result.nfev >= 60


def test_a_stored_neighbourhood_search_goes_on():
    """Another version of HiGHS may lead it elsewhere, so only the end is checked."""
    problem = lcaopt.get_problem("lot_sizing_concave")
    run = Run.load(DATA / "formats" / "checkpoint_v3_lns.npz", problem=problem)
    before = run.result()
    while not run.done:
        run.tell([problem.evaluate(x) for x in run.ask()])
    assert 50 < before.nfev < run.result().nfev == 400
    assert problem.optimum - 1e-3 < run.result().fun <= before.fun
