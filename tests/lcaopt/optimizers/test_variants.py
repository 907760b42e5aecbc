"""Subclasses of LCA and of the swarms that replace one operator."""

from dataclasses import dataclass

import numpy as np
import pytest

import lcaopt
from lcaopt import LCA, PSO, DynamicPSO, InputError, Run, minimize
from lcaopt._engine.drivers import python_driver

pytestmark = pytest.mark.slow  # most of its time goes into compiling

BOX = [(-5, 5)] * 6
SHORT = {"max_evals": 600, "seed": 1}
FACTOR = 1.0


@lcaopt.compiled
def bowl(x):
    return np.sum((x - 1) ** 2)


def weeks(optimizer, count):
    """The points and the State of each of the first batches."""
    run = Run(BOX, optimizer, **SHORT)
    for _ in range(count):
        points = run.ask()
        yield points, run._search.proposer.state
        run.tell(list(map(bowl, points)))


@dataclass(frozen=True)
class Scaled(LCA):
    share: float = 1.0

    @staticmethod
    def step(state, rng, team, d, step):
        return FACTOR * state.share * step


@pytest.mark.parametrize("options", [{}, {"variant": "recent", "pc": -0.5, "league_size": 8}])
def test_an_operator_that_changes_nothing_gives_the_run_of_lca_and_stays_compiled(options, monkeypatch):
    monkeypatch.delattr(python_driver, "drive")
    assert repr(minimize(bowl, BOX, Scaled(**options), **SHORT)) == repr(minimize(bowl, BOX, LCA(**options), **SHORT))


def test_a_step_gets_the_variants_parameters():
    (first, _), (second, _) = weeks(Scaled(share=0.0), 2)
    assert second.tolist() == first.tolist()


def test_a_global_that_changes_is_not_kept(monkeypatch):
    before = minimize(bowl, BOX, Scaled(), **SHORT)
    monkeypatch.setitem(globals(), "FACTOR", 0.0)
    assert (
        minimize(bowl, BOX, Scaled(), **SHORT).fun == minimize(bowl, BOX, "lca", max_evals=30, seed=1).fun != before.fun
    )


def test_a_variant_of_a_variant_runs_in_other_processes_and_from_a_checkpoint(tmp_path):
    from lcaopt.benchmark import run_study

    class Fair(Scaled):
        @staticmethod
        def match(state, rng, team, rival, chance):
            return 0.5

    (first, _), (second, _) = weeks(Fair(share=0.0), 2)
    assert second.tolist() == first.tolist()
    runs = [run_study(["g6"], {"fair": Fair()}, runs=2, max_evals=300, jobs=jobs) for jobs in (1, 2)]
    assert (runs[1]["status"] != "error").all() and runs[0]["best"].equals(runs[1]["best"])
    run = Run(BOX, Fair(), **SHORT)
    while not run.done:
        run.tell(list(map(bowl, run.ask())))
        run.save(tmp_path / "run.npz")
        run = Run.load(tmp_path / "run.npz", optimizer=Fair)
    assert repr(run.result()) == repr(minimize(bowl, BOX, Fair(), **SHORT))


@dataclass(frozen=True)
class Strict(LCA):
    """Neighbours always meet, the better always wins, and the first three variables always change."""

    offset: int = 1
    count: int = 3

    @staticmethod
    def schedule(state, rng, opponents):
        return np.arange(len(opponents)) ^ state.offset

    @staticmethod
    def match(state, rng, team, rival, chance):
        return state.values[team] < state.values[rival]

    @staticmethod
    def choose(state, rng, team, variables):
        return np.arange(state.count)


def test_the_schedule_the_match_and_the_choice_can_be_replaced():
    batches = weeks(Strict(), 2)
    first, _ = next(batches)
    second, state = next(batches)
    values = np.array(list(map(bowl, first)))
    assert state.won.tolist() == (values < values[np.arange(30) ^ 1]).tolist()
    assert (first != second).mean(axis=0) == pytest.approx([1, 1, 1, 0, 0, 0])


@pytest.mark.parametrize(
    ("options", "words"), [({"offset": 0}, "form pairs"), ({"count": 7}, "numbers of some variables")]
)
def test_what_an_operator_returns_is_checked(options, words):
    with pytest.raises(InputError, match=words):
        minimize(bowl, BOX, Strict(**options), **SHORT)


def test_the_choice_may_be_a_mask():
    class Masked(LCA):
        @staticmethod
        def choose(state, rng, team, variables):
            return np.arange(6) > 3

    (first, _), (second, _) = weeks(Masked(), 2)
    assert (first != second).any(axis=0).tolist() == [False] * 4 + [True] * 2


def test_the_coefficients_of_a_swarm_can_be_replaced():
    class Constant(DynamicPSO):
        @staticmethod
        def coefficients(state, rng, particle, inertia, cognitive, social):
            return 0.5 * state.iteration / state.max_evals, 0, social

    class Slow(PSO):
        @staticmethod
        def coefficients(state, rng, particle, inertia, cognitive, social):
            return 0.4, cognitive, social

    *_, (_, state) = weeks(Constant(), 2)
    assert state.coefficients[:, :2].tolist() == [[0.5 / 600, 0]] * 40
    assert repr(minimize(bowl, BOX, Slow(), **SHORT)) == repr(minimize(bowl, BOX, PSO(inertia=0.4), **SHORT))


@pytest.mark.parametrize(
    ("members", "words"),
    [
        (
            {"step": lambda self, state, rng, team, d, step: step},
            r"must be a @staticmethod of \(state, rng, team, d, step\)",
        ),
        ({"match": staticmethod(lambda state, team: 1)}, "must be a @staticmethod of"),
        ({"steps": staticmethod(lambda state, rng, team, d, step: step)}, "never be called; did you mean 'step'"),
    ],
)
def test_a_mistake_in_an_operator_is_named(members, words):
    with pytest.raises(InputError, match=words):
        type("Mine", (LCA,), members)


def test_a_subclass_with_a_parameter_or_kernels_of_its_own_is_left_alone():
    @dataclass(frozen=True)
    class Tagged(LCA):
        step: float = 0.1

    class Own(LCA):
        ask = staticmethod(lambda state, rng: LCA.ask(state, rng))

        def step(self):
            pass

    assert Tagged.ask is LCA.ask and Own.tell is LCA.tell
